"""A tunnel as one link: what it passes on, what it charges, and where its load really goes."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trimtab_model.graph import Bools, Floats, Ints
from trimtab_model.routing.forwarding import HOP_BY_HOP, Forwarding
from trimtab_model.routing.routed import Routing
from trimtab_model.routing.steering.lists import LEG, totals
from trimtab_model.routing.steering.walks import entries_used, running_products

if TYPE_CHECKING:
    from trimtab_model.routing.steering.engine import Choice


class Passage(NamedTuple):
    """What is left of a unit that enters a tunnel."""

    at_step: Floats
    at_end: Floats  # by tunnel


class _Legs:
    """The parts of the IGP's rows that legs use, as one row of a small graph of their own.

    RED asks for their loads many times over, and most cells of those rows carry no leg.
    """

    def __init__(self, igp: Routing, rows: Ints, sources: Ints) -> None:
        graph, forwarding, (_, size) = igp.graph, igp.forwarding, igp.distance.shape
        is_used = np.zeros(igp.distance.shape, np.bool_)
        is_used[rows, sources] = True
        kept = entries_used(graph, forwarding, is_used)
        self._links, self._link_count = forwarding.links[kept], len(graph.tail)
        first = np.repeat(np.arange(len(is_used)), np.diff(kept.searchsorted(forwarding.start)))
        tail, head = (first * size + end[self._links] for end in (graph.tail, graph.head))
        is_used.reshape(-1)[head] = True
        node = is_used.cumsum() - 1
        self._sources, self._size = node[rows * size + sources], int(np.count_nonzero(is_used))
        no_lans = np.zeros(self._size, np.bool_)
        row = Forwarding(
            np.array([HOP_BY_HOP]),
            np.zeros((1, self._size), np.int64),  # a valid leg arrives wherever it stops
            np.array([0, len(kept)]),
            np.arange(len(kept), dtype=np.int32),
            forwarding.share[kept],
        )
        self._row = Routing(graph._replace(tail=node[tail], head=node[head], is_lan=no_lans), row)

    def loads(self, rates: Floats, survival: Floats | None) -> Floats:
        demand = totals(self._sources, rates, self._size)
        by_entry = self._row.loads(demand[np.newaxis], self._by_entry(survival))
        return totals(self._links, by_entry, self._link_count)

    def share_arriving(self, survival: Floats) -> Floats:
        return np.asarray(self._row.share_arriving(survival[self._links]).take(self._sources))

    def charges(self, on_link: Floats, survival: Floats | None) -> Floats:
        paid = self._row.charges(on_link[self._links], survival=self._by_entry(survival))
        return np.asarray(paid.take(self._sources))

    def longest(self, on_link: Floats) -> Floats:
        return np.asarray(self._row.longest(on_link[self._links]).take(self._sources))

    def _by_entry(self, survival: Floats | None) -> Floats | None:
        return None if survival is None else survival[self._links]


class VirtualLinks:
    """The tunnels, in terms of the network's links."""

    def __init__(self, igp: Routing, row_to: Ints, tunnel: Ints, choice: "Choice") -> None:
        """`row_to` gives each waypoint's row in `igp`, and `tunnel` is by list."""
        self.igp, self.row_to, self.tunnel, self.choice = igp, row_to, tunnel, choice
        lists, self._owner = choice.lists, choice.lists.owner
        self._step_tunnel, is_used = tunnel[self._owner], choice.share[self._owner] > 0
        self._crossings = np.flatnonzero(is_used & (lists.link != LEG))
        self._links = lists.link[self._crossings]
        self._legs = np.flatnonzero(is_used & (lists.link == LEG))
        self._lossless = Passage(choice.share[self._owner], choice.active.astype(np.float64))

    @cached_property
    def _rows(self) -> _Legs:
        lists = self.choice.lists
        return _Legs(self.igp, self.row_to[lists.target[self._legs]], lists.source[self._legs])

    def seen_from(self, links: Bools) -> "VirtualLinks":
        """Without the legs that cross none of these links. Its loads are right on these alone."""
        fewer = copy(self)
        fewer._legs = self._legs[self._rows.charges(links.astype(np.float64), None) > 0]
        del fewer._rows
        return fewer

    def passage(self, survival: Floats | None) -> Passage:
        if survival is None:
            return self._lossless
        passed_on = self._by_step(survival, self._rows.share_arriving(survival), others=1.0)
        before, whole = running_products(self.choice.lists.start, passed_on)
        at_end = totals(self.tunnel, self.choice.share * whole, len(self.choice.active))
        return Passage(before * self._lossless.at_step, at_end)

    def loads(self, rates: Floats, passage: Passage, survival: Floats | None) -> Floats:
        """What these rates into the tunnels offer to each link."""
        offered = rates[self._step_tunnel] * passage.at_step
        load = self._rows.loads(offered[self._legs], survival)
        return load + totals(self._links, offered[self._crossings], len(load))

    def charges(self, on_link: Floats, passage: Passage, survival: Floats | None) -> Floats:
        """The transpose of `loads`: what a unit that enters each tunnel pays in it."""
        crossing = on_link if survival is None else on_link * survival
        paid = self._by_step(crossing, self._rows.charges(on_link, survival))
        return totals(self._step_tunnel, paid * passage.at_step, len(passage.at_end))

    def longest(self, lengths: Floats) -> Floats:
        """By tunnel, the length of its longest way."""
        by_step = self._by_step(lengths, self._rows.longest(lengths))
        longest = np.zeros(len(self.choice.active))
        np.maximum.at(longest, self.tunnel, totals(self._owner, by_step, len(self.tunnel)))
        return longest

    def lists_of(self, tunnel: int) -> Iterator[tuple[float, list[tuple[int, int, int]]]]:
        """Each that is in use, with its share and each step's source, target and link."""
        lists = self.choice.lists
        for each in range(*self.tunnel.searchsorted([tunnel, tunnel + 1]).tolist()):
            if share := float(self.choice.share[each]):
                own = slice(lists.start[each], lists.start[each + 1])
                source, target, link = (column[own].tolist() for column in lists[1:])
                yield share, list(zip(source, target, link, strict=True))

    def _by_step(self, by_link: Floats, by_leg: Floats, others: float = 0.0) -> Floats:
        values = np.full(len(self._owner), others)
        values[self._crossings], values[self._legs] = by_link[self._links], by_leg
        return values
