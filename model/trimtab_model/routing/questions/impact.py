"""Whose traffic takes other paths in one network than in another, and the delay that it gains."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from hashlib import blake2b
from itertools import islice
from typing import NamedTuple

import numpy as np

from trimtab_model.graph import Bools, Floats, Ints
from trimtab_model.network import Network
from trimtab_model.routing.destinations import Destinations
from trimtab_model.routing.questions.branches import Branches
from trimtab_model.routing.questions.delays import ROUNDING_MS, link_delays
from trimtab_model.routing.routed import Routing
from trimtab_model.traffic import TrafficMatrix

_SAME = 1e-12  # fingerprints that differ by less were only added up in another order
_BRANCHES = 256  # equal-cost paths of one demand among which to look for one to show


@dataclass(frozen=True, slots=True)
class Way:
    """How one demand travels."""

    hops: tuple[str, ...]  # the nodes on one of its paths, none if it has no path
    links: tuple[str, ...]
    path_count: int
    delay_ms: float | None  # of the slowest path; None if that is unknown or it does not arrive


@dataclass(frozen=True, slots=True)
class Move:
    """A demand whose paths change. Each way shows a path that the other lacks, if it has one."""

    source: str
    target: str
    traffic_class: str
    rate_bps: float
    max_delay_ms: float | None
    before: Way
    after: Way


@dataclass(frozen=True)
class Impact:
    """Rates are those of the matrix in which most traffic moves. Delays are over all matrices."""

    rerouted_bps: float = 0.0  # the whole rate of each demand, even if only some paths change
    offered_bps: float = 0.0
    demand_count: int = 0
    # The most that a slowest path gains. None if only unknown delays could have made it above 0.
    max_added_delay_ms: float | None = 0.0
    unknown_delay_bps: float = 0.0  # the part of `rerouted_bps` whose gain is unknown
    by_class: tuple[tuple[str, float], ...] = ()  # `rerouted_bps`, if the demands have classes
    moves: tuple[Move, ...] = ()  # the one that gains most delay, and then the largest


def impact_of(
    before: Network, after: Network, series: Sequence[TrafficMatrix], most_moves: int = 0
) -> Impact:
    """The networks may differ in anything. A link is the same in both if its id is."""
    series = [matrix for matrix in series if matrix.rates_bps.any()]
    if not series or before == after:
        return Impact(offered_bps=max((matrix.total_bps for matrix in series), default=0.0))
    sides = _Side(before, series), _Side(after, series)
    fullest = slowest = _compare(*sides, series[0])
    is_unknown = fullest.is_unknown.any()
    for matrix in series[1:]:
        found = _compare(*sides, matrix)
        is_unknown |= found.is_unknown.any()
        fullest = found if found.rate > fullest.rate else fullest
        slowest = found if (found.most_added, found.rate) > slowest.rank else slowest
    moved, moves = fullest.moved, list[Move]()
    if most_moves:
        if slowest.most_added:
            worst = np.lexsort((slowest.moved.rates_bps, slowest.added.round(9)))[-1:]
            moves += _moves(sides, slowest.moved.take(worst))
        largest = moved.take(np.argsort(-moved.rates_bps, kind="stable")[:most_moves])
        listed = {(move.source, move.target, move.traffic_class) for move in moves}
        others = _moves(sides, largest)
        moves += [m for m in others if (m.source, m.target, m.traffic_class) not in listed]
    rates = [] if moved.classes is None else np.bincount(moved.classes, moved.rates_bps).tolist()
    by_class = (pair for pair in zip(moved.class_names, rates, strict=False) if pair[1])
    return Impact(
        rerouted_bps=fullest.rate,
        offered_bps=fullest.offered,
        demand_count=len(moved.rates_bps),
        max_added_delay_ms=slowest.most_added or (None if is_unknown else 0.0),
        unknown_delay_bps=float(moved.rates_bps[fullest.is_unknown].sum()),
        by_class=tuple(sorted(by_class, key=lambda pair: -pair[1])),
        moves=tuple(moves[:most_moves]),
    )


class _Side:
    """One of the two networks, routed."""

    def __init__(self, network: Network, series: Sequence[TrafficMatrix]) -> None:
        self.network, self.destinations = network, Destinations.of(network, series)
        senders = reduce(np.maximum, map(self.destinations.demand, series))
        self.routing = Routing.to(self.destinations, demand=senders)
        # Two ways of spreading a demand over links pay the same random charges only if they agree.
        self.fingerprints = self.routing.charges(np.array([_charge(k.id) for k in network.links]))
        self.link_delays = link_delays(network)

    @cached_property
    def delays(self) -> Floats:
        """Infinite where it is unknown, and NaN where the traffic does not arrive."""
        return np.where(self.routing.reaches(), self.routing.longest(self.link_delays), math.nan)

    def at(self, by_cell: Floats, traffic: TrafficMatrix) -> Floats:
        rows, sources = self.destinations.cells(traffic)
        return np.where(rows < 0, 0.0, by_cell[rows, sources])

    def paths(self, row: int, source: int) -> tuple[dict[tuple[str, ...], float], int]:
        """Some paths as the ids of their links, each with its delay, and how many there are."""
        links, branches = self.network.links, Branches.of(self.routing, row, source)
        return {
            tuple(links[k].id for k in branch.links): self.link_delays[list(branch.links)].sum()
            for branch in islice(branches, _BRANCHES)
        }, branches.count

    def way(self, link_ids: tuple[str, ...], count: int, delay: float) -> Way:
        links = [self.network.links[self.network.link_index[link]] for link in link_ids]
        hops = (links[0].source, *(link.target for link in links)) if links else ()
        return Way(hops, link_ids, count if links else 0, delay if math.isfinite(delay) else None)


def _charge(link_id: str) -> float:
    digest = blake2b(link_id.encode(errors="replace"), digest_size=8).digest()
    return 1 + int.from_bytes(digest) / 2**64


class _Comparison(NamedTuple):
    """Arrays are by demand of `moved`."""

    moved: TrafficMatrix
    added: Floats  # 0 where it is unknown
    is_unknown: Bools
    rate: float
    offered: float
    most_added: float

    @property
    def rank(self) -> tuple[float, float]:
        return self.most_added, self.rate


def _compare(before: _Side, after: _Side, traffic: TrafficMatrix) -> _Comparison:
    old, new = (side.at(side.fingerprints, traffic) for side in (before, after))
    moved = traffic.take((np.abs(new - old) > _SAME * (1 + old)) & (traffic.rates_bps > 0))
    old, new = (side.at(side.delays, moved) for side in (before, after))
    is_known = np.isfinite(old) & np.isfinite(new)
    added = np.subtract(new, old, out=np.zeros(len(old)), where=is_known)
    most = float(added.max(initial=0))
    rate, most = float(moved.rates_bps.sum()), most if most > ROUNDING_MS else 0.0
    return _Comparison(moved, added, np.isinf(old) | np.isinf(new), rate, traffic.total_bps, most)


def _moves(sides: tuple[_Side, _Side], traffic: TrafficMatrix) -> list[Move]:
    cells: list[tuple[Ints, Ints]] = [side.destinations.cells(traffic) for side in sides]
    delays, moves = [side.at(side.delays, traffic).tolist() for side in sides], []
    for index, (demand, name) in enumerate(zip(traffic, traffic.class_of_each, strict=True)):
        found = [
            side.paths(int(rows[index]), int(sources[index]))
            for side, (rows, sources) in zip(sides, cells, strict=True)
        ]
        ways = []
        for own, side in enumerate(sides):
            (paths, count), (others, _) = found[own], found[1 - own]
            _, _, shown = max((path not in others, delay, path) for path, delay in paths.items())
            ways.append(side.way(shown, count, delays[own][index]))
        limit = math.inf if traffic.max_delays_ms is None else float(traffic.max_delays_ms[index])
        stated = limit if limit < math.inf else None
        moves.append(Move(demand.source, demand.target, name, demand.rate_bps, stated, *ways))
    return moves
