"""Which records only repeat traffic that was counted where it came in."""

import numpy as np
from numpy.typing import NDArray

from trimtab_adapters.flows.places import Places
from trimtab_adapters.flows.records import Records
from trimtab_model.graph import Bools, Floats, Ints

_Places = NDArray[np.int32]

# Two routers whose counts of the same flows differ by more than this take their own samples.
_AGREEMENT = 0.01
# A stray flow that moved from one edge router to another must not condemn a whole interface.
_MIN_FLOWS, _MIN_SHARE = 3, 0.02
_CLOCK_SECONDS = 0.5  # by which two line cards may differ on one flow's times
_OVERLAP = 0.5


class Routes:
    """Distances from exporters, which need only tell which of two is upstream."""

    def __init__(self, places: Places, records: Records) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        network, size = places.network, len(places.network.routers)
        shortest: dict[tuple[int, int], int] = {}
        for link in sorted(network.links, key=lambda link: -link.metric):
            ends = network.router_index[link.source], network.router_index[link.target]
            if link.up:
                shortest[ends] = link.metric
        tails, heads = np.array(list(shortest), np.int32).reshape(-1, 2).T
        graph = csr_array((np.array(list(shortest.values()), float), (tails, heads)), (size, size))
        self._exporters = np.unique(records.ingress[records.ingress >= 0])
        to_routers = dijkstra(graph, indices=self._exporters)
        self._targets = np.union1d(records.egress[records.egress >= 0], self._exporters)
        self._distance = np.full((len(self._exporters), len(self._targets)), np.inf)
        for column, place in zip(self._distance.T, self._targets.tolist(), strict=True):
            exits = [(p.router, p.metric) for p in places.prefixes.get(place, ())]
            for router, metric in exits or [(places.names[place], 0)]:
                if (at := network.router_index.get(router)) is not None:
                    np.minimum(column, to_routers[:, at] + metric, out=column)

    def distance(self, exporters: _Places, places: _Places) -> Floats:
        rows = np.searchsorted(self._exporters, exporters)
        return self._distance[rows, np.searchsorted(self._targets, places)]

    def passes(self, exporters: _Places, others: _Places, places: _Places) -> Bools:
        """Whether a shortest path from each exporter to its place goes through the other."""
        detour = self.distance(exporters, others) + self.distance(others, places)
        return detour <= self.distance(exporters, places)


def find_twins(records: Records) -> tuple[Bools, bool]:
    """Second measurements of a flow by one router, among records that state no direction.

    Two that agree in bytes and times are one. If two merely begin and end together, each side
    of the router may have taken its own samples, and the second result says so.
    """
    twins = np.zeros(len(records.flow), np.bool_)
    # Samples of single packets last no time, and may well be alike.
    at = np.flatnonzero((records.end > records.start) & (records.flow != 0) & records.has_ports)
    keys = records.flow[at] ^ (records.ingress[at].astype(np.int64) << 32 | records.interface[at])
    order = np.lexsort((records.end[at], keys))
    at, same = at[order], np.diff(keys[order]) == 0
    start, end, sizes = records.start[at], records.end[at], records.bytes[at]
    shared = np.minimum(end[1:], end[:-1]) - np.maximum(start[1:], start[:-1])
    whole = np.maximum(end[1:], end[:-1]) - np.minimum(start[1:], start[:-1])
    equal = same & (shared > 0) & (whole - shared <= _CLOCK_SECONDS) & (np.diff(sizes) == 0)
    # A packet passes two meters at most, so a longer row of them has another cause.
    row = np.pad(equal, 1)
    twins[at[1:][equal & ~row[:-2] & ~row[2:]]] = True
    return twins, bool((same & ~equal & (shared > _OVERLAP * whole)).any())


def find_copies(records: Records, places: Places, twins: Bools) -> Bools:
    """It also lends a flow's egress to those of its records that have none."""
    ports = records.ingress.astype(np.int64) << 32 | records.interface
    # What is measured on its way in is measured again on its way out.
    copies = twins | records.outbound & np.isin(ports, ports[~records.outbound])
    shared, flows = _seen_by_several(records, ~copies)
    if not len(shared):
        return copies
    ingress, egress = records.ingress[shared], records.egress[shared]
    lent = np.full(flows[-1] + 1, np.iinfo(np.int32).min, np.int32)
    np.maximum.at(lent, flows, egress)
    records.egress[shared] = egress = np.where(egress < 0, lent[flows], egress)

    routes, placed = Routes(places, records), (ingress >= 0) & (egress >= 0)
    remaining = np.where(ingress >= 0, 0.0, -1.0)
    remaining[placed] = routes.distance(ingress[placed], egress[placed])
    order = np.lexsort((ingress, -remaining, flows))
    shared, flows = shared[order], flows[order]
    while len(shared):
        # Each flow's first record is now from the exporter that is furthest from the egress.
        starts = np.flatnonzero(np.diff(flows, prepend=-1))
        first = np.repeat(shared[starts], np.diff(starts, append=len(flows)))
        original = records.ingress[shared] == records.ingress[first]
        repeats = ~original & _follows(records, routes, first, shared)
        copies[shared[repeats]] = True
        copies |= np.isin(ports, _core_ports(records, ports, shared, flows, original, repeats))
        shared, flows = (values[~original & ~repeats] for values in (shared, flows))
    return copies


def _seen_by_several(records: Records, counted: Bools) -> tuple[Ints, Ints]:
    """The records of flows that several routers export, and a rising number for each flow."""
    known = np.flatnonzero(counted & (records.flow != 0))
    keys = records.flow[known] ^ records.bin[known].astype(np.int64)
    order = np.argsort(keys)
    known, keys = known[order], keys[order]
    flows = np.cumsum(np.diff(keys, prepend=keys[:1]) != 0)
    differs = (np.diff(flows) == 0) & (np.diff(records.ingress[known]) != 0)
    shared = np.isin(flows, flows[1:][differs])
    return known[shared], flows[shared]


def _follows(records: Records, routes: Routes, first: Ints, later: Ints) -> Bools:
    """Without ports, traffic between the same addresses may well enter at two routers."""
    upstream, here, egress = records.ingress[first], records.ingress[later], records.egress[first]
    doubtful = ~records.has_ports[later] & (upstream >= 0) & (here >= 0) & (egress >= 0)
    follows = ~doubtful
    follows[doubtful] = routes.passes(upstream[doubtful], here[doubtful], egress[doubtful])
    return follows


def _core_ports(
    records: Records, ports: Ints, shared: Ints, flows: Ints, original: Bools, repeats: Bools
) -> Ints:
    """Interfaces on which nothing counts, since other routers' flows arrive there.

    Routers that sample each catch different small flows, so most copies have no original. Where
    the counts agree there is no such doubt, and a flow without an original is a new one.
    """
    sizes = records.bytes[shared]
    upstream = np.bincount(flows, sizes * original)
    here = repeats & (records.interface[shared] != 0)
    candidates, port = np.unique(ports[shared[here]], return_inverse=True)
    pairs, pair = np.unique(port * len(upstream) + flows[here], return_inverse=True)
    port, flow = np.divmod(pairs, len(upstream))
    seen = np.bincount(pair, sizes[here], len(pairs))
    differing = np.bincount(port, np.abs(seen - upstream[flow]))
    repeated = np.bincount(port, seen)
    on_them = np.isin(ports, candidates)
    total = np.bincount(np.searchsorted(candidates, ports[on_them]), records.bytes[on_them])
    is_common = (np.bincount(port) >= _MIN_FLOWS) & (repeated >= _MIN_SHARE * total)
    return candidates[is_common & (differing > _AGREEMENT * repeated)]


def may_hide_copies(records: Records, places: Places) -> bool:
    """Whether records without addresses come from a router on another's path to their egress."""
    blind = (records.flow == 0) & (records.ingress >= 0) & (records.egress >= 0)
    blind &= records.ingress != records.egress
    if not blind.any():
        return False
    routes, ingress, egress = Routes(places, records), records.ingress[blind], records.egress[blind]
    for place in np.unique(egress):
        exporters = np.unique(ingress[egress == place])
        one, other = exporters[np.argwhere(exporters[:, None] != exporters).T]
        if routes.passes(one, other, np.full(len(one), place)).any():
            return True
    return False
