"""A router that is down or cut off hands its traffic over to its `fallback` routers.

That moves demand between cells of `[row, source]` before anything is routed, so it works alike for
every engine. It is linear, and moving the same demand twice changes nothing.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from trimtab_model.addresses import block_of
from trimtab_model.graph import DOWN, Bools, Floats, Graph, Ints
from trimtab_model.network import Network

if TYPE_CHECKING:
    from trimtab_model.routing.destinations import Destinations

_REMEMBERED = 20_000  # sets of failed links, since a search sweeps the same ones again and again


@dataclass(frozen=True)
class Handover:
    """For some sources and some rows, those that stand in for each. False if there are none."""

    sources: Mapping[int, list[int]] = field(default_factory=dict)
    rows: Mapping[int, list[int]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.sources)

    def moved(self, demand: Floats) -> Floats:
        """`demand` is `[row, source]`, and may have a last axis for several matrices."""
        moved = demand.copy() if self else demand
        for view, takers_of in ((moved.swapaxes(0, 1), self.sources), (moved, self.rows)):
            for giver, takers in takers_of.items():
                view[takers] += view[giver] / len(takers)
                view[giver] = 0
        return moved

    def seen_by_givers(self, values: Floats, *, highest: bool = False) -> Floats:
        """The transpose of `moved`: each cell gets the mean of the cells that stand in for it."""
        seen = values.copy()
        for view, takers_of in ((seen.T, self.sources), (seen, self.rows)):
            for giver, takers in takers_of.items():
                view[giver] = view[takers].max(axis=0) if highest else view[takers].mean(axis=0)
        return seen


class Fallbacks:
    """A network's fallbacks by position. False if it has none."""

    def __init__(self, network: Network) -> None:
        self._network, known = network, network.label_index | network.router_index
        self._listed = {
            node: sorted({known[name] for name in router.fallback if name in known} - {node})
            for node, router in enumerate(network.routers)
            if router.fallback
        }
        self._takers_without = lru_cache(_REMEMBERED)(self._find_takers)

    def __bool__(self) -> bool:
        return bool(self._listed)

    def __reduce__(self) -> tuple[type["Fallbacks"], tuple[Network]]:
        return Fallbacks, (self._network,)

    def further_targets(self, targets: Iterable[str]) -> list[str]:
        """The routers that may stand in for any of these."""
        owners = {self._owner(target) for target in targets} if self else set()
        nodes = {node for owner in owners for node in self._listed.get(owner, ())}
        return [self._network.routers[node].name for node in sorted(nodes)]

    def with_classes(self, classes_to: Mapping[int, Iterable[str]]) -> dict[int, list[str]]:
        """By router, the classes that policies single out there or at its fallbacks."""
        return {
            node: list(
                dict.fromkeys(
                    name
                    for end in (node, *self._listed.get(node, ()))
                    for name in classes_to.get(end, ())
                )
            )
            for node in (*classes_to, *self._listed)
        }

    def takers(self, metrics: Ints) -> dict[int, list[int]]:
        """By each router that hands its traffic over while these links are `DOWN`."""
        return self._takers_without(np.flatnonzero(metrics == DOWN).tobytes()) if self else {}

    def handover(self, destinations: "Destinations", metrics: Ints) -> Handover:
        if not (takers := self.takers(metrics)):
            return Handover()
        class_of = {row: name for (_, name), row in destinations.class_rows.items()}
        routers, rows = self._network.routers, {}
        for row, owner in enumerate(destinations.owners):
            names = [routers[node].name for node in takers.get(owner, ())]
            # A row that is there only as a waypoint or a fallback has no traffic of its own.
            if names and all(name in destinations.row_of for name in names):
                rows[row] = [destinations.row_for(name, class_of.get(row, "")) for name in names]
        return Handover(takers, rows)

    def owners(self, targets_by_row: Iterable[list[str]]) -> list[int]:
        return [self._owner(targets[0]) for targets in targets_by_row]

    def _owner(self, target: str) -> int:
        """The one router that advertises the target, or -1."""
        network = self._network
        if (node := network.router_index.get(target, network.label_index.get(target))) is not None:
            return node
        if target in network.igp.exit_index:
            names = {*network.igp.exit_index[target].routers}
        elif block := block_of(target):
            _, prefixes = next(network.igp.table.matches(block), (block, []))
            names = {prefix.router for prefix in prefixes}
        else:
            return -1
        return network.router_index.get(names.pop(), -1) if len(names) == 1 else -1

    def _find_takers(self, down: bytes) -> dict[int, list[int]]:
        """Of a router's fallbacks, those in the largest part, if that is larger than its own."""
        is_up = np.ones(len(self._network.links), np.bool_)
        is_up[np.frombuffer(down, np.int64)] = False
        size, takers = _part_sizes(self._network.graph, is_up).tolist(), dict[int, list[int]]()
        for node in sorted(self._listed, key=lambda node: -size[node]):
            able = [other for other in self._listed[node] if other not in takers]
            if (largest := max((size[other] for other in able), default=0)) > size[node]:
                takers[node] = [other for other in able if size[other] == largest]
        return takers


def handovers(network: Network) -> dict[str, tuple[str, ...]]:
    """By each router that is down or cut off now, the fallbacks that carry its traffic."""
    names = [router.name for router in network.routers]
    takers = Fallbacks(network).takers(network.metrics)
    return {names[node]: tuple(names[other] for other in takers[node]) for node in sorted(takers)}


def _part_sizes(graph: Graph, is_up: Bools) -> Ints:
    """By node, the routers in its connected part, or 0 if it has no link that is up."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    count, tail, head = len(graph.is_lan), graph.tail[is_up], graph.head[is_up]
    passes = graph.transit[tail] & graph.transit[head]
    joined = coo_array((np.ones(passes.sum()), (tail[passes], head[passes])), (count, count))
    _, part = connected_components(joined, connection="strong")
    sizes: Ints = np.bincount(part[~graph.is_lan], minlength=count)[part]
    sizes *= np.bincount(tail, minlength=count) > 0
    # An overloaded router belongs to its neighbours' part, and joins no two.
    leaves = ~graph.transit[tail] & graph.transit[head]
    np.maximum.at(sizes, tail[leaves], sizes[head[leaves]])
    return sizes
