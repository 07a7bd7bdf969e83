"""Lay a network, its traffic and its routing out as the arrays that the kernels work on."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trimtab_model.graph import DOWN, Floats, Graph, Ints
from trimtab_model.jit import kernel
from trimtab_model.routing import DelayLimits, Forwarding, route
from trimtab_solvers.weights.kernels import state
from trimtab_solvers.weights.kernels.state import Fluid, Records, Routing, Search
from trimtab_solvers.weights.rules import Rules
from trimtab_solvers.weights.scenarios import Scenario, Scenarios


class Layout:
    """The graph on which a search takes shortest paths. Here it is the network's own."""

    def __init__(self, scenarios: Scenarios, *, routes: bool = True) -> None:
        """Unless it `routes`, it has no destinations, and the search is told its loads."""
        self.scenarios, self.graph = scenarios, scenarios.network.graph
        self.targets = scenarios.targets if routes else scenarios.targets[:0]
        self.present = scenarios.network.metrics
        self._set_defaults()

    def _set_defaults(self) -> None:
        """For a graph without areas. `state.LINK` and `state.NODE` say what these mean."""
        nodes, links = len(self.graph.is_lan), len(self.present)
        self.sibling, self.max_paths = np.arange(nodes), np.full(nodes, links)
        self.original, self.copy = np.arange(links), np.full(links, -1)
        self.range_parts = np.zeros(0, state.RANGE_PART)
        self.part_spans = np.zeros((2, links), np.int64)  # by link: first, end

    def padded(self, by_link: NDArray[Any], filler: float = 0) -> NDArray[Any]:
        """With a value for each link that the graph has beyond the network's."""
        return np.pad(by_link, (0, len(self.present) - len(by_link)), constant_values=filler)

    def by_own_nodes(self, by_cell: Floats, filler: float) -> Floats:
        """From `[destination, node]` of the network to that of the graph."""
        return by_cell

    def fill(self, metrics: Ints, demand: Floats, cells: Records, load: Floats) -> None:
        """Route one layer, and add its traffic to `load`."""
        if self.scenarios.is_plain:
            forwarding = self.scenarios.routing(metrics).forwarding  # as a rule, already known
        else:
            forwarding = route(self.graph, metrics, self.targets)
        _fill_cells(self.graph, forwarding, demand, cells, load)


def new_search(
    layout: Layout,
    rules: Rules,
    active: Sequence[Scenario],
    watched: Sequence[Scenario],
    metrics: Ints,
    slowest: Floats,
    control: Records,
    memos: Records,
) -> Search:
    """Route these metrics under each scenario. The last three arrays outlive a search."""
    scenarios, link_count, rows = layout.scenarios, len(metrics), len(layout.targets)
    layers = np.zeros(len(active) + len(watched), state.LAYER)
    layers["guards"][len(active) :] = True
    routing = _new_routing(layout, rules, len(layers))
    for layer, scenario in enumerate([*active, *watched]):
        demand, real = scenarios.demand_in(scenario), len(scenarios.network.links)
        failed = routing.metrics[layer]
        failed[:] = scenarios.metrics_under(metrics, scenario.failure)
        failed[failed[layout.original] == DOWN] = DOWN
        routing.load[layer, :real] = scenarios.network.background_under(failed[:real])
        cells = routing.cells[layer * rows : (layer + 1) * rows]
        layout.fill(failed, demand, cells, routing.load[layer])
        layers["offered"][layer] = demand.sum() or 1.0
        if scenarios.for_delivery and layer < len(active):
            layers["stranded"][layer] = scenarios.stranded(metrics[:real], scenario)
    first = routing.cells[:rows]
    splits = (first["fanout"] > 1) & (first["role"] != state.HANDS_OVER)
    routing.tally["ties"] = np.count_nonzero(splits & ~routing.nodes["is_lan"])
    routing.tally["dust"] = 1e-14 * routing.load.max(initial=0)
    return Search(
        parts=state.Parts(),
        routing=routing,
        fluid=_new_fluid(layout, active, slowest),
        control=control,
        layers=layers,
        trial_layers=layers.copy(),
        kept_load=routing.load.copy(),
        rerouted=np.zeros(len(layers), np.bool_),
        emphasis=np.ones(link_count),
        heat=np.zeros(len(layers) * link_count),
        memos=memos,
        fallback=metrics.copy(),
        best_value=np.full(state.REFUSED + 1, math.inf),
        best_metrics=np.zeros((state.REFUSED + 1, link_count), np.int64),
    )


def delay_limits(scenarios: Scenarios, rules: Rules, added_ms: float | None) -> Floats:
    """The most delay allowed for each `[destination, source]`, or no rows if there is no limit."""
    network = scenarios.network
    stated = DelayLimits(network, scenarios.series)
    if added_ms is None and not stated:
        return np.zeros((0, len(network.routers)))
    allowed = stated.by_cell(scenarios.destinations)
    if added_ms is None:
        return allowed
    now = scenarios.routing(network.metrics).longest(rules.delay_ms)
    in_demand = scenarios.envelope > 0
    return np.where(in_demand, np.minimum(now + added_ms + 1e-9, allowed), math.inf)


@kernel
def _fill_cells(
    graph: Graph, forwarding: Forwarding, demand: Floats, cells: Records, load: Floats
) -> None:
    for row, target in enumerate(forwarding.targets):
        for node in range(demand.shape[1]):
            cells[row, node].distance = forwarding.distance[row, node]
            cells[row, node].flow = demand[row, node]
        for entry in range(forwarding.start[row], forwarding.start[row + 1]):
            link = forwarding.links[entry]
            sent = cells[row, graph.tail[link]].flow * forwarding.share[entry]
            cells[row, graph.head[link]].flow += sent
            load[link] += sent
        for entry in range(forwarding.start[row + 1] - 1, forwarding.start[row] - 1, -1):
            link = forwarding.links[entry]
            cell, head = cells[row, graph.tail[link]], graph.head[link]
            cell.hop = link
            cell.fanout += cells[row, head].fanout if graph.is_lan[head] and head != target else 1


def _new_routing(layout: Layout, rules: Rules, layer_count: int) -> Routing:
    scenarios, graph, padded = layout.scenarios, layout.graph, layout.padded
    node_count, link_count = len(graph.is_lan), len(graph.tail)
    links = np.zeros(link_count, state.LINK)
    links["tail"], links["head"], links["present"] = graph.tail, graph.head, layout.present
    links["twin"] = np.append(rules.next_twin, np.arange(len(rules.tunable), link_count))
    reverse = scenarios.network.reverse
    is_symmetric = (reverse >= 0) & (rules.leader == rules.leader[reverse])
    links["is_tied"] = padded(rules.sizes > 1 + is_symmetric)
    links["tunable"] = padded(rules.tunable)
    links["lowest"], links["highest"] = padded(rules.lowest, 1), padded(rules.highest, 1)
    links["delay"], links["original"], links["copy"] = (
        padded(rules.delay_ms),
        layout.original,
        layout.copy,
    )
    links["first_part"], links["end_part"] = layout.part_spans
    nodes = np.zeros(node_count, state.NODE)
    nodes["sibling"], nodes["max_paths"] = layout.sibling, layout.max_paths
    nodes["first_out"], nodes["end_out"] = graph.out_start[:-1], graph.out_start[1:]
    nodes["first_in"] = link_count + graph.in_start[:-1]
    nodes["end_in"] = link_count + graph.in_start[1:]
    nodes["is_lan"], nodes["transit"] = graph.is_lan, graph.transit
    arcs = np.zeros(2 * link_count, state.ARC)
    arcs["link"] = np.concatenate([graph.out_links, graph.in_links])
    arcs["node"] = np.concatenate([graph.head[graph.out_links], graph.tail[graph.in_links]])
    arcs["is_lan"], arcs["transit"] = graph.is_lan[arcs["node"]], graph.transit[arcs["node"]]
    cells = np.zeros((layer_count * len(layout.targets), node_count), state.CELL)
    most_twins = rules.sizes.max(initial=2) if len(layout.range_parts) else 2
    return Routing(
        links=links,
        nodes=nodes,
        arcs=arcs,
        per_capacity=padded(1 / scenarios.network.capacities),
        targets=layout.targets,
        turns=_fair_order(scenarios.demands[0].sum(axis=1)),
        cells=cells,
        metrics=np.zeros((layer_count, link_count), np.int64),
        load=np.zeros((layer_count, link_count)),
        # Room for the worst case. Pages that are never written are never really allocated.
        journal=np.empty(cells.size, state.JOURNAL),
        range_parts=layout.range_parts,
        old_metrics=np.empty(
            (most_twins * layer_count * (link_count + len(layout.range_parts)), 3), np.int64
        ),
        lists=np.zeros((3, node_count + 1), np.uint32),
        heap=np.zeros((link_count + node_count + 1, 2), np.int64),
        tally=np.zeros(1, state.TALLY),
    )


def _fair_order(volumes: Floats) -> Ints:
    """An order in which any first few destinations are a fair sample of large and small."""
    by_volume = np.argsort(volumes, kind="stable")
    return by_volume[np.argsort(np.arange(len(volumes)) * 0.6180339887 % 1, kind="stable")]


def _new_fluid(layout: Layout, active: Sequence[Scenario], slowest: Floats) -> Fluid:
    scenarios, network = layout.scenarios, layout.scenarios.network
    node_count, link_count = len(layout.graph.is_lan), len(layout.present)
    demand = worth = np.zeros((0, node_count))
    if settles := scenarios.for_delivery and scenarios.is_plain:
        demand = np.concatenate([scenarios.demand_in(scenario) for scenario in active])
        worth = np.concatenate([scenarios.worth_in(scenario) for scenario in active])
    rows = len(layout.targets) if settles else 1
    return Fluid(
        demand=demand,
        worth=worth,
        thresholds=layout.padded(scenarios.thresholds.astype(np.float64), 1),
        background=layout.padded(network.background / network.capacities),
        survival=np.ones((len(active), link_count)),
        slowest=slowest,
        hops=np.empty(rows * link_count, state.HOP),
        row_end=np.zeros(rows, np.int64),
        per_node=np.zeros(node_count),
        per_link=np.zeros((2, link_count)),
    )
