"""Areas as one graph, whose shortest paths are very nearly the routes that routers choose.

A router has a vertex in each of its areas, and each advertisement is a node of its own:

- A summary that passes a cost on joins a border router's vertex to the one where it has its route.
- A default route or a range is a dead end, which a link of the advertised cost leads to.

Each destination opens only the advertisements that routers use for it today. These attract traffic
but carry none, since a router forwards from the one vertex where it has its route. What does not
fit, such as a virtual link, is left to the exact engine's corrections.
"""

import numpy as np
from scipy.sparse import csr_array

from trimtab_model.graph import DOWN, UNREACHABLE, Floats, Graph, Ints, build_graph
from trimtab_model.jit import kernel
from trimtab_model.routing.kernels import (
    RANGE,
    AreaEngine,
    Records,
    explore,
    new_heap,
    pop,
    push,
    settle_distances,
    split_traffic,
)
from trimtab_solvers.weights.kernels.state import HANDS_OVER, PINNED, RANGE_PART
from trimtab_solvers.weights.scenarios import Scenarios
from trimtab_solvers.weights.search.layout import Layout

_DEAD_END = -1


class AreaLayout(Layout):
    """The network's links keep their positions, and the graph's other links follow them."""

    def __init__(self, scenarios: Scenarios, engine: AreaEngine) -> None:
        super().__init__(scenarios)
        vertices, routes = engine.vertices, _Routes(engine)
        size, row, advert = len(vertices.node), routes.row, routes.advert
        self._homes, self._nodes = routes.homes, vertices.node
        vertex, node = advert["vertex"].astype(np.int64), vertices.node[advert["vertex"]]
        home, cost = routes.homes[row, node], advert["cost"] + routes.added_cost
        passes_on = (advert["table"] == routes.tables[row, node]) & (advert["kind"] > RANGE)
        passes_on &= home != vertex
        is_end = (advert["kind"] < RANGE) & ~vertices.graph.is_lan[vertex]
        is_range = np.isin(advert["table"].astype(np.int64) * size + node, _highest_ranges(engine))
        is_range &= ~(passes_on | is_end)
        traits = (
            vertex,
            np.where(passes_on, home, _DEAD_END),
            np.where(passes_on, 0, cost),
            np.where(is_range, advert["table"], -1),
        )
        distinct, number = _distinct_columns(np.stack(traits)[:, ~is_end])
        at = vertex.copy()  # the node that stands for each advertisement
        at[~is_end] = size + number
        self._lay_out(engine, *distinct[:3])

        self._roles = np.full((len(self._homes), len(self.sibling)), PINNED, np.uint8)
        chosen = self._homes[:, vertices.node]
        self._roles[:, :size] = HANDS_OVER * ((chosen >= 0) & (chosen != np.arange(size)))
        self._roles[row[~passes_on], at[~passes_on]] = PINNED
        self._roles[row[passes_on], at[passes_on]] = 0
        self._ends = row[~passes_on], at[~passes_on], np.where(is_end, cost, 0)[~passes_on]
        self.targets = np.full(len(self._homes), len(self.sibling) - 1)
        self.targets[row[is_end]] = vertex[is_end]

        parts = np.zeros(is_range.sum(), RANGE_PART)
        parts["link"] = (len(vertices.graph.tail) + at - size)[is_range]
        parts["destination"], parts["node"] = row[is_range], np.maximum(home, 0)[is_range]
        self._add_ranges(engine, parts, routes.costs[row, node][is_range])

    def _lay_out(self, engine: AreaEngine, tails: Ints, heads: Ints, costs: Ints) -> None:
        """Add these advertisements to the vertices. A last, lone node is the target of the rest."""
        vertices, graph = engine.vertices, engine.vertices.graph
        size, onward = len(vertices.node), np.flatnonzero(heads != _DEAD_END)
        self.graph = build_graph(
            np.concatenate([graph.tail, tails, size + onward]),
            np.concatenate([graph.head, size + np.arange(len(tails)), heads[onward]]),
            np.pad(graph.is_lan, (0, len(tails) + 1)),
            np.pad(graph.transit, (0, len(tails) + 1), constant_values=True),
        )
        self.present = np.concatenate([engine.present.paths.arc_metrics, costs, 0 * onward])
        self.present[: len(self.scenarios.network.links)] = self.scenarios.network.metrics
        self._set_defaults()
        for node in np.unique(vertices.node[vertices.is_border]).tolist():
            self.sibling[vertices.of(node)] = np.roll(vertices.of(node), 1)
        for number, link in enumerate(self.scenarios.network.links):
            for area, metric in link.other_areas:
                self.original[arc := vertices.arc_of(number, area)] = number
                if metric is None:
                    self.copy[arc], self.copy[number] = self.copy[number], arc
        # A router with `max_paths` prefers its next hops in the order of the engine's.
        self.max_paths[:size] = vertices.nodes["max_paths"][vertices.node]
        preference = np.zeros(len(self.present), np.int64)
        preference[vertices.hops["arc"]] = np.arange(len(vertices.hops))
        self.graph.out_links[:] = np.lexsort((preference, self.graph.tail))

    def _add_ranges(self, engine: AreaEngine, parts: Records, distances: Ints) -> None:
        """A range's parts are the destinations that use it. `distances` are from its router."""
        area_of, farthest = engine.vertices.area, np.zeros(len(self.present), np.int64)
        np.maximum.at(farthest, parts["link"], distances)
        parts["added"] = (self.present - farthest)[parts["link"]]
        self.range_parts = parts = parts[np.lexsort((parts["link"], area_of[parts["node"]]))]
        areas = area_of[parts["node"]]
        parts["is_last"] = np.diff(areas * len(self.present) + parts["link"], append=-1) != 0
        own = self.padded(area_of[engine.vertices.graph.tail], -1)
        self.part_spans = np.array([areas.searchsorted(own), areas.searchsorted(own, "right")])

    def by_own_nodes(self, by_cell: Floats, filler: float) -> Floats:
        adverts = len(self.sibling) - len(self._nodes)
        own = np.pad(by_cell[:, self._nodes], ((0, 0), (0, adverts)), constant_values=filler)
        return np.ascontiguousarray(own)

    def fill(self, metrics: Ints, demand: Floats, cells: Records, load: Floats) -> None:
        rows, nodes, distances = self._ends
        cells["role"], cells["distance"] = self._roles, UNREACHABLE
        cells["distance"][rows, nodes] = distances
        waiting, (rows, nodes) = np.zeros(cells.shape), np.nonzero(self._homes >= 0)
        waiting[rows, self._homes[rows, nodes]] = demand[rows, nodes]
        lans_first = np.argsort(~self.graph.is_lan, kind="stable")
        graph, own = self.graph._replace(transit=self.graph.transit.copy()), np.zeros(len(load))
        _find_next_hops_and_send(
            graph,
            metrics,
            self.targets,
            lans_first,
            self.sibling,
            self.max_paths,
            waiting,
            cells,
            own,
        )
        np.add.at(load, self.original, own)


class _Routes:
    """What routers choose today. `homes`, `tables` and `costs` are `[row, node]`."""

    def __init__(self, engine: AreaEngine) -> None:
        database, routers = engine.database(engine.present), engine.routers(engine.present)
        vertices, adverts, scratch = engine.vertices, database.adverts, engine.scratch()
        everyone = np.ones(len(vertices.nodes), np.bool_)
        leaders, entries, self.costs = np.empty((3, len(engine.bounds), len(everyone)), np.int64)
        for row, (first, end) in enumerate(engine.bounds.tolist()):
            explore(database, routers, first, end, everyone, scratch)
            leaders[row], entries[row], self.costs[row] = (
                scratch.choices[name] for name in ("leader", "entry", "cost")
            )
        rows, nodes = np.nonzero(entries >= 0)
        leaders, area = leaders[rows, nodes], vertices.area[adverts["vertex"]]
        vertex_in = np.full((len(vertices.areas), len(everyone)), -1)
        vertex_in[vertices.area, vertices.node] = np.arange(len(vertices.node))
        self.homes, self.tables = np.full((2, *entries.shape), -1)
        self.homes[rows, nodes] = vertex_in[area[leaders], nodes]
        self.tables[rows, nodes] = adverts["table"][leaders]

        # An advertisement competes with those of the same prefix, area and preference.
        contest = (adverts["table"] * len(vertex_in) + area) * 256 + adverts["rank"]
        contest, count = np.unique(contest, return_inverse=True)[1], len(adverts) + 1
        usable = np.flatnonzero((adverts["kind"] != RANGE) & (adverts["cost"] < UNREACHABLE))
        rivals = csr_array((np.ones(len(usable)), (contest[usable], usable)), (count, count))
        first = np.unique(rows * count + contest[leaders], return_index=True)[1]
        which, rival = rivals[contest[leaders[first]]].nonzero()
        # These three list each advertisement that a row uses.
        self.row, self.advert = rows[first][which], adverts[rival]
        self.added_cost = routers.rib["added_cost"][entries[rows, nodes][first][which]]


def _distinct_columns(table: Ints) -> tuple[Ints, Ints]:
    """As `np.unique` with `axis=1` and its inverse, which is several times slower."""
    order = np.lexsort(table[::-1])
    ranked, is_new = table[:, order], np.ones(len(order), np.bool_)
    is_new[1:] = (ranked[:, 1:] != ranked[:, :-1]).any(axis=0)
    number = np.empty(len(order), np.int64)
    number[order] = is_new.cumsum() - 1
    return ranked[:, is_new], number


def _highest_ranges(engine: AreaEngine) -> Ints:
    """As `table * vertices + node`, the ranges that cost as much as their farthest part."""
    columns, vertices = engine.origins.columns, engine.vertices
    tables = engine.origins.adverts["table"].astype(np.int64)
    keys: Ints = tables * len(vertices.node) + vertices.node[columns.vertex]
    return keys[np.flatnonzero((columns.range >= 0) & (columns.metric == -1))]


@kernel
def _find_next_hops_and_send(
    graph: Graph,
    metrics: Ints,
    targets: Ints,
    lans_first: Ints,
    sibling: Ints,
    max_paths: Ints,
    waiting: Floats,
    cells: Records,
    load: Floats,
) -> None:
    """`cells` come with their roles and their pinned distances. `waiting` is the demand."""
    distance, fanout = np.empty(len(sibling), np.int64), np.zeros(len(sibling), np.int64)
    usable, share, heap = np.empty_like(metrics), np.zeros(len(metrics)), new_heap(graph)
    for row, target in enumerate(targets):
        own, size, transit = cells[row], 0, graph.transit[target]
        for link in range(len(metrics)):
            usable[link] = DOWN if own[graph.tail[link]].role == PINNED else metrics[link]
        for node in range(len(own)):
            distance[node] = own[node].distance
            size = push(heap, size, distance[node], node) if distance[node] < UNREACHABLE else size
        graph.transit[target] = True
        settle_distances(graph, usable, distance, heap, size)
        graph.transit[target], size = transit, 0
        split_traffic(graph, usable, target, distance, lans_first, fanout, share)
        for link in range(len(metrics)):
            if share[link]:
                own[graph.tail[link]].hop = link
        for node in range(len(own)):
            own[node].distance, own[node].fanout = distance[node], fanout[node]
            size = push(heap, size, -distance[node], node) if waiting[row, node] else size
        for _ in range(20 * len(own)):  # bounded, since traffic can meet a loop
            if not size:
                break
            node = heap[0, 1]
            size = pop(heap, size)
            amount, waiting[row, node] = waiting[row, node], 0.0
            own[node].flow += amount
            left = paths = min(fanout[node], max_paths[node])
            for link in graph.out_links[graph.out_start[node] : graph.out_start[node + 1]]:
                hops = min(int(share[link] * fanout[node] + 0.5), left)
                head, sent, left = graph.head[link], amount * hops / max(paths, 1), left - hops
                while own[head].role == HANDS_OVER:
                    head = sibling[head]
                if sent and not waiting[row, head]:
                    size = push(heap, size, -distance[head], head)
                waiting[row, head] += sent
                load[link] += sent
