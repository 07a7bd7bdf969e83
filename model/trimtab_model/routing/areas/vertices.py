"""Areas laid side by side as one graph, and the shortest paths within each.

As in RFC 2328 section 16.1, a router or LAN is a *vertex* of each area that it is in. An *arc* is a
link within one area. No arc joins two areas: only summaries cross a border.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from trimtab_model.addresses import block_of
from trimtab_model.elements import Protocol
from trimtab_model.graph import DOWN, UNREACHABLE, Bools, Graph, Ints, build_graph
from trimtab_model.igp import BorderRule, Prefix, PrefixKind
from trimtab_model.jit import kernel
from trimtab_model.network import Network
from trimtab_model.routing.flat.heap import new_heap
from trimtab_model.routing.flat.spf import shortest_paths_to

Records = Any  # a structured array, whose fields kernels read as attributes

BACKBONE = 0  # its position among the areas
# A router's role. ANCHORED is a border router with a neighbour in the backbone. It ignores the
# summaries of its other areas (RFC 3509).
INTERIOR, BORDER, ANCHORED = range(3)


def record(**fields: str) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


NODE = record(first_vertex="i4", end_vertex="i4", first_hop="i4", end_hop="i4", max_paths="i4")
# A way to one neighbour: a link, and if that leads into a LAN, the link `onward` out of it.
HOP = record(
    link="i4", onward="i4", arc="i4", onward_arc="i4", vertex="i4", after="i4", neighbour="i4"
)


class Paths(NamedTuple):
    """All that follows from one set of metrics, before any prefix is looked at."""

    arc_metrics: Ints
    distances: Ints  # from vertex `v` to vertex `s` of the same area at `row[s] + v`
    roles: Ints  # by node
    live: Bools  # by node: it has a link in service
    transit_areas: Bools  # those that a working virtual link crosses


class Vertices:
    def __init__(self, network: Network) -> None:
        self.network, igp, index = network, network.igp, network.router_index
        backbone = network.protocol.backbone
        self._usual_area = network.area_names[0] if len(network.area_names) == 1 else backbone
        arcs = list(_arcs(network))
        held = {
            (self.area_name(prefix), index[prefix.router])
            for prefix in igp.prefixes
            if prefix.kind is PrefixKind.INTERNAL and not prefix.link and prefix.router in index
        }
        unseen = {
            (area.name, index[border.router])
            for area in igp.areas
            for border in area.borders
            if area.missing and border.router in index
        }
        places = held | unseen | {(arc.area, end) for arc in arcs for end in (arc.tail, arc.head)}
        names = sorted({backbone, *(area for area, _ in places)}, key=network.area_order)
        self.areas = [igp.area(name) for name in names]
        position = {name: number for number, name in enumerate(names)}
        ordered = sorted(places, key=lambda place: (position[place[0]], place[1]))
        self.index = {place: vertex for vertex, place in enumerate(ordered)}
        self.area = np.array([position[name] for name, _ in ordered], np.int64)
        self.node = np.array([node for _, node in ordered], np.int64)
        self.area_start = np.searchsorted(self.area, np.arange(len(names) + 1))
        self.by_node = np.argsort(self.node, kind="stable")
        self.is_border = np.bincount(self.node, minlength=len(index))[self.node] > 1
        self.is_border &= ~network.graph.is_lan[self.node]
        self._held = np.array([place in held for place in ordered], np.bool_)
        self._unseen = np.array([place in unseen for place in ordered], np.bool_)
        self._lay_out(arcs)

    def area_name(self, prefix: Prefix) -> str:
        return prefix.area or self._usual_area

    def of(self, node: int) -> list[int]:
        first, end = self.nodes["first_vertex"][node], self.nodes["end_vertex"][node]
        return list(self.by_node[first:end].tolist())

    def arc_of(self, link: int, area: str) -> int:
        """The link's arc in this area, or else in its own."""
        return self._further_arcs.get((link, area), link)

    def _lay_out(self, arcs: list["_Arc"]) -> None:
        flat, vertex = self.network.graph, self.index
        self.graph = build_graph(
            np.array([vertex[arc.area, arc.tail] for arc in arcs], np.int64),
            np.array([vertex[arc.area, arc.head] for arc in arcs], np.int64),
            flat.is_lan[self.node],
            flat.transit[self.node] & ~self._overloaded_in_one_area(),
        )
        self._arc_link = np.array([arc.link for arc in arcs], np.int64)
        self._arc_metric = np.array([arc.metric for arc in arcs], np.int64)
        further = list(enumerate(arcs))[len(flat.tail) :]
        self._further_arcs = {(arc.link, arc.area): number for number, arc in further}
        self._virtual = [
            (number, vertex.get((arc.across, arc.tail), -1), vertex.get((arc.across, arc.head), -1))
            for number, arc in further
            if arc.across
        ]
        self.hops = self._hops()
        self.nodes = np.zeros(len(flat.is_lan), NODE)
        bounds = np.arange(len(self.nodes) + 1)
        vertices = np.searchsorted(self.node[self.by_node], bounds)
        hops = np.searchsorted(self.node[self.hops["vertex"]], bounds)
        self.nodes["first_vertex"], self.nodes["end_vertex"] = vertices[:-1], vertices[1:]
        self.nodes["first_hop"], self.nodes["end_hop"] = hops[:-1], hops[1:]
        unlimited = len(self.hops)
        limits = (min(router.max_paths or unlimited, unlimited) for router in self.network.routers)
        self.nodes["max_paths"] = list(limits)

    def _overloaded_in_one_area(self) -> Bools:
        routers = self.network.routers
        return np.array([a in routers[node].overloaded_in for a, node in self.index], np.bool_)

    def _hops(self) -> Records:
        """By router, and then by the neighbour's address, which decides under `max_paths`."""
        network, links, is_lan = self.network, self._arc_link.tolist(), self.graph.is_lan.tolist()
        tails, heads = self.graph.tail.tolist(), self.graph.head.tolist()
        leaving = defaultdict(list)
        for arc, tail in enumerate(tails):
            leaving[tail].append(arc)
        rows = []
        for arc, (link, tail, head) in enumerate(zip(links, tails, heads, strict=True)):
            if link >= 0 and not is_lan[tail]:
                rows.append((link, -1, arc, -1, tail, head, 0))
                beyond = (out for out in leaving[head] if heads[out] != tail)
                if is_lan[head]:
                    rows += [(link, links[out], arc, out, tail, heads[out], 0) for out in beyond]
        if any(router.max_paths for router in network.routers):
            rows.sort(key=lambda row: _neighbour(network, row[0] if row[1] < 0 else row[1]))
        hops = np.array(rows, HOP)
        hops["neighbour"] = self.node[hops["after"]]
        return hops[np.argsort(self.node[hops["vertex"]], kind="stable")]

    def rows_for(self, wanted: Bools) -> Ints:
        """Where the distances to each vertex start, for those wanted and those of the borders."""
        wanted = wanted | self.is_border
        sizes = np.diff(self.area_start)[self.area] * wanted
        return np.where(wanted, np.cumsum(sizes) - sizes - self.area_start[self.area], NO_ROW)

    def paths(self, metrics: Ints, row: Ints, known: Paths | None = None) -> Paths:
        """With `known`, only the distances that the other metrics can have changed are redone."""
        own = metrics[self._arc_link]
        arc_metrics = np.where((own == DOWN) | (self._arc_metric < 0), own, self._arc_metric)
        wanted = np.flatnonzero(row != NO_ROW)
        first, end = self.area_start[self.area[wanted]], self.area_start[self.area[wanted] + 1]
        jobs = np.stack([wanted, row[wanted], first, end], axis=1)
        distances = known.distances.copy() if known else np.empty((end - first).sum(), np.int64)
        before = known.arc_metrics if known else arc_metrics[:0]
        # The backbone comes last, since a virtual link costs what its way across an area does.
        split = np.searchsorted(wanted, self.area_start[1])
        _update_distances(self.graph, before, arc_metrics, jobs[split:], distances)
        transit = np.zeros(len(self.areas), np.bool_)
        for arc, near, far in self._virtual:
            arc_metrics[arc] = DOWN
            if min(near, far) >= 0 and distances[row[near] + far] < UNREACHABLE:
                arc_metrics[arc] = distances[row[far] + near]
                transit[self.area[near]] = True
        _update_distances(self.graph, before, arc_metrics, jobs[:split], distances)
        connected = self._unseen.copy()
        connected[self.graph.tail[arc_metrics != DOWN]] = True
        return Paths(arc_metrics, distances, self._roles(connected), self._any(connected), transit)

    def _any(self, vertices: Bools) -> Bools:
        return np.bincount(self.node[vertices], minlength=len(self.nodes)) > 0

    def _roles(self, connected: Bools) -> Ints:
        """RFC 3509 section 2. In IS-IS, an anchored router is one that sets the attached bit."""
        attached, in_backbone = (connected | self._held) & self.is_border, self.area == BACKBONE
        border = np.bincount(self.node[attached], minlength=len(self.nodes)) > 1
        rule, is_ospf = self.network.igp.border_rule, self.network.protocol is Protocol.OSPF
        if is_ospf and rule is BorderRule.STANDARD:
            return np.where(border, ANCHORED, INTERIOR)
        border &= self._any(in_backbone & (attached | (rule is BorderRule.IBM)))
        return border.astype(np.int64) + (border & self._any(in_backbone & connected))


NO_ROW = -UNREACHABLE


class _Arc(NamedTuple):
    area: str
    tail: int
    head: int
    link: int  # -1 for a virtual link
    metric: int = -1  # -1 follows the link's
    across: str = ""  # a virtual link's transit area


def _arcs(network: Network) -> Iterator[_Arc]:
    """Each link in its own area comes first, so that arc and link have the same position."""
    index, protocol = network.router_index, network.protocol
    tails, heads = network.graph.tail.tolist(), network.graph.head.tolist()
    for number, link in enumerate(network.links):
        yield _Arc(network.area_of(link), tails[number], heads[number], number)
    for number, link in enumerate(network.links):
        for area, metric in link.other_areas:
            removed = protocol is Protocol.ISIS_WIDE and metric == protocol.drain_metric
            own = -1 if metric is None else DOWN if removed else metric
            yield _Arc(area, tails[number], heads[number], number, own)
    for transit in network.igp.areas:
        for ends in {frozenset(ends) for ends in transit.virtual_links}:
            if len(nodes := sorted(index[end] for end in ends if end in index)) == 2:
                for tail, head in (nodes, nodes[::-1]):
                    yield _Arc(protocol.backbone, tail, head, -1, across=transit.name)


def _neighbour(network: Network, link: int) -> tuple[tuple[int, ...], tuple[int, ...], str]:
    back, name = int(network.reverse[link]), network.links[link].target
    address = network.links[back].address.partition("/")[0] if back >= 0 else ""
    return block_of(address) or (), block_of(name) or (), name


@kernel
def _update_distances(
    graph: Graph, before: Ints, metrics: Ints, jobs: Ints, distances: Ints
) -> None:
    """Run SPF again towards each vertex whose distances a changed arc can affect.

    A job is the vertex, its row, and the bounds of its area. `before` is empty the first time.
    """
    changed = np.flatnonzero(before != metrics[: len(before)])
    distance, order = np.empty(len(graph.is_lan), np.int64), np.empty(len(graph.is_lan), np.int64)
    heap = new_heap(graph)
    for job in range(len(jobs)):
        vertex, row, first, end = jobs[job, 0], jobs[job, 1], jobs[job, 2], jobs[job, 3]
        stale = len(before) == 0
        for arc in changed:
            if first <= graph.tail[arc] < end:
                least = distances[row + graph.head[arc]] + min(before[arc], metrics[arc])
                stale |= least < UNREACHABLE and least <= distances[row + graph.tail[arc]]
        if stale:
            shortest_paths_to(graph, metrics, vertex, distance, order, heap)
            for other in range(first, end):
                distances[row + other] = distance[other]
