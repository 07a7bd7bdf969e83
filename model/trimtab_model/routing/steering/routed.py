"""The questions of `Routing`, for traffic that policies and LSPs steer.

Everything stays linear. A tunnel is a virtual link in the rows of the destinations that use it.
Its load is then carried once, over the links of its lists and as legs of plain IGP traffic to their
waypoints, and what it passes on or charges comes from the transpose of those legs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from trimtab_model.graph import UNREACHABLE, Bools, Floats, Ints
from trimtab_model.routing.red import fixed_point
from trimtab_model.routing.routed import WHOLE, Routing
from trimtab_model.routing.steering.lists import LEG
from trimtab_model.routing.steering.walks import entries_used, running_products

if TYPE_CHECKING:
    from trimtab_model.routing.steering.engine import Choice

_NEXT_TO_NOTHING = 1e-200  # stands for a survival of 0, which a charge is divided by


class Ingress(NamedTuple):
    """Each entry sends a share of the demand `[row, headend]` into a tunnel."""

    row: Ints
    headend: Ints
    endpoint: Ints
    tunnel: Ints
    share: Floats


class Passage(NamedTuple):
    """What is left of a unit that enters a tunnel."""

    at_step: Floats
    at_end: Floats  # by tunnel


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
        self._cells = row_to[lists.target[self._legs]] * len(row_to) + lists.source[self._legs]
        self._lossless = Passage(choice.share[self._owner], choice.active.astype(np.float64))

    @cached_property
    def _rows(self) -> Routing:
        """The IGP's rows, with only the entries that some leg uses."""
        rows = self.igp.forwarding
        kept = entries_used(self.igp.graph, rows, self._by_cell(np.ones(len(self._legs))))
        start, links, share = kept.searchsorted(rows.start), rows.links[kept], rows.share[kept]
        return Routing(self.igp.graph, rows._replace(start=start, links=links, share=share))

    def passage(self, survival: Floats | None) -> Passage:
        if survival is None:
            return self._lossless
        passed_on = self._by_step(survival, self._rows.share_arriving(survival))
        before, whole = running_products(self.choice.lists.start, passed_on)
        at_end = np.bincount(self.tunnel, self.choice.share * whole, len(self.choice.active))
        return Passage(before * self._lossless.at_step, at_end)

    def loads(self, rates: Floats, passage: Passage, survival: Floats | None) -> Floats:
        """What these rates into the tunnels offer to each link."""
        offered = rates[self._step_tunnel] * passage.at_step
        load = self._rows.loads(self._by_cell(offered[self._legs]), survival)
        return load + np.bincount(self._links, offered[self._crossings], len(load))

    def charges(self, on_link: Floats, passage: Passage, survival: Floats | None) -> Floats:
        """The transpose of `loads`: what a unit that enters each tunnel pays in it."""
        crossing = on_link if survival is None else on_link * survival
        paid = self._by_step(crossing, self._rows.charges(on_link, survival=survival))
        return np.bincount(self._step_tunnel, paid * passage.at_step, len(passage.at_end))

    def longest(self, lengths: Floats) -> Floats:
        """By tunnel, the length of its longest way."""
        by_step = self._by_step(lengths, self._rows.longest(lengths))
        longest = np.zeros(len(self.choice.active))
        np.maximum.at(longest, self.tunnel, np.bincount(self._owner, by_step, len(self.tunnel)))
        return longest

    def lists_of(self, tunnel: int) -> Iterator[tuple[float, list[tuple[int, int, int]]]]:
        """Each that is in use, with its share and each step's source, target and link."""
        lists = self.choice.lists
        for each in range(*self.tunnel.searchsorted([tunnel, tunnel + 1]).tolist()):
            if share := float(self.choice.share[each]):
                own = slice(lists.start[each], lists.start[each + 1])
                source, target, link = (column[own].tolist() for column in lists[1:])
                yield share, list(zip(source, target, link, strict=True))

    def _by_cell(self, by_leg: Floats) -> Floats:
        distance = self.igp.distance
        summed = np.bincount(self._cells, by_leg, distance.size)
        return summed.astype(np.float64, copy=False).reshape(distance.shape)

    def _by_step(self, by_link: Floats, by_cell: Floats) -> Floats:
        values = np.zeros(len(self._owner))
        values[self._crossings] = by_link[self._links]
        values[self._legs] = by_cell.ravel()[self._cells]
        return values


@dataclass(frozen=True, eq=False, kw_only=True)
class SteeredRouting(Routing):
    """Its `forwarding` is still the IGP's alone."""

    overlay: Routing  # the rows with shortcuts in them, over the links and then the tunnels
    virtual: VirtualLinks
    ingress: Ingress

    @cached_property
    def distance(self) -> Ints:
        """The IGP's, but a policy can lead where that does not, and then its endpoint's counts."""
        distance, (row, headend, endpoint, _, _) = self.forwarding.distance, self.ingress
        if (cut_off := distance[row, headend] >= UNREACHABLE).any():
            distance = distance.copy()
            distance[row[cut_off], headend[cut_off]] = distance[row[cut_off], endpoint[cut_off]]
        return distance

    def rows(self, rows: Ints) -> Self:
        position, entry = np.nonzero(rows[:, np.newaxis] == self.ingress.row)
        ingress = Ingress(position, *(column[entry] for column in self.ingress[1:]))
        return replace(super().rows(rows), overlay=self.overlay.rows(rows), ingress=ingress)

    def carry(self, demand: Floats, survival: Floats | None = None) -> tuple[Floats, float]:
        passage = self.virtual.passage(survival)
        load, rates, arrived = self._carry_overlay(demand, passage, survival)
        return load + self.virtual.loads(rates, passage, survival), arrived

    def tunnel_rates(self, demand: Floats) -> Floats:
        """What enters each tunnel, before any loss."""
        return self._carry_overlay(demand, self.virtual.passage(None), None)[1]

    def unroutable(self, demand: Floats, arrived: float | None = None) -> float:
        # A valid list loses nothing, so only what happens in the rows counts.
        return self.overlay.unroutable(
            self._entered(demand, self.virtual.passage(None))[0], arrived
        )

    def _settle(self, demand: Floats, capacities: Floats, thresholds: Floats) -> Floats:
        return fixed_point(partial(self.loads, demand), capacities, thresholds)

    def trace(self, row: int, sent: Floats) -> tuple[Floats, Floats]:
        one, passage = self.rows(np.array([row])), self.virtual.passage(None)
        demand, rates = one._entered(sent[np.newaxis], passage)
        load, dropped = one.overlay.trace(0, demand[0])
        links = len(self.graph.tail)
        return load[:links] + self.virtual.loads(rates + load[links:], passage, None), dropped

    def entry(self, row: int, source: int) -> tuple[Routing, list[tuple[int, int, float]]]:
        ingress = self.ingress
        own = (ingress.row == row) & (ingress.headend == source)
        tunnel, end, share = (
            c[own].tolist() for c in (ingress.tunnel, ingress.endpoint, ingress.share)
        )
        return self.overlay, list(zip(tunnel, end, share, strict=True))

    def charges(
        self,
        on_link: Floats | None = None,
        on_arrival: Floats | None = None,
        survival: Floats | None = None,
    ) -> Floats:
        passage = self.virtual.passage(survival)
        passed_on = np.maximum(passage.at_end, _NEXT_TO_NOTHING)
        inside = np.zeros(len(passed_on))
        if on_link is not None:
            inside = self.virtual.charges(on_link, passage, survival)
            on_link = np.concatenate([on_link, inside / passed_on])
        survival = np.concatenate([self._or_lossless(survival), passed_on])
        paid = self.overlay.charges(on_link, on_arrival, survival)
        row, headend, endpoint, tunnel, share = self.ingress
        steered = share * (inside[tunnel] + passage.at_end[tunnel] * paid[row, endpoint])
        paid[row, headend] = 0
        np.add.at(paid, (row, headend), steered)
        return paid

    def reaches(self) -> Bools:
        return self.share_arriving() > WHOLE

    def longest(self, on_link: Floats) -> Floats:
        inside = self.virtual.longest(on_link)
        longest = self.overlay.longest(np.concatenate([on_link, inside]))
        row, headend, endpoint, tunnel, _ = self.ingress
        steered = inside[tunnel] + longest[row, endpoint]
        longest[row, headend] = 0
        np.maximum.at(longest, (row, headend), steered)
        return longest

    def _entered(self, demand: Floats, passage: Passage) -> tuple[Floats, Floats]:
        """The demand once ingress tunnels have brought theirs to the endpoints, and their rates."""
        row, headend, endpoint, tunnel, share = self.ingress
        if not len(row):
            return demand, np.zeros(len(passage.at_end))
        taken, moved = demand[row, headend] * share, demand.copy()
        moved[row, headend] = 0
        np.add.at(
            moved.reshape(-1), row * moved.shape[1] + endpoint, taken * passage.at_end[tunnel]
        )
        return moved, np.bincount(tunnel, taken, len(passage.at_end))

    def _carry_overlay(
        self, demand: Floats, passage: Passage, survival: Floats | None
    ) -> tuple[Floats, Floats, float]:
        """The load outside the tunnels, their rates, and the total that arrives."""
        (demand, rates), links = self._entered(demand, passage), len(self.graph.tail)
        survival = np.concatenate([self._or_lossless(survival), passage.at_end])
        load, arrived = self.overlay.carry(demand, survival)
        return load[:links], rates + load[links:], arrived
