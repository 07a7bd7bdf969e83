"""Lay a network, its traffic and its routing out as the arrays that the kernels work on."""

import math
from collections.abc import Sequence

import numpy as np

from trimtab_model.graph import UNREACHABLE, Floats, Graph, Ints
from trimtab_model.jit import kernel
from trimtab_model.routing import Forwarding
from trimtab_solvers.weights.kernels import state
from trimtab_solvers.weights.kernels.state import Fluid, Records, Routing, Search
from trimtab_solvers.weights.rules import Rules
from trimtab_solvers.weights.scenarios import Scenario, Scenarios


def new_search(
    scenarios: Scenarios,
    rules: Rules,
    active: Sequence[Scenario],
    watched: Sequence[Scenario],
    metrics: Ints,
    slowest: Floats,
    control: Records,
    memos: Records,
) -> Search:
    """Route these metrics under each scenario. The last three arrays outlive a search."""
    link_count = len(metrics)
    layers = np.zeros(len(active) + len(watched), state.LAYER)
    layers["guards"][len(active) :] = True
    routing = _new_routing(scenarios, rules, len(layers))
    for layer, (failure, matrix) in enumerate([*active, *watched]):
        forwarding, demand = (
            scenarios.routing(metrics, failure).forwarding,
            scenarios.demands[matrix],
        )
        routing.metrics[layer] = scenarios.metrics_under(metrics, failure)
        cells = routing.cells[layer * len(demand) : (layer + 1) * len(demand)]
        _fill_cells(scenarios.network.graph, forwarding, demand, cells, routing.load[layer])
        layers["offered"][layer] = demand.sum() or 1.0
        if scenarios.for_delivery and layer < len(active):
            cut_off = forwarding.distance == UNREACHABLE
            layers["stranded"][layer] = scenarios.worth(matrix)[cut_off].sum()
    fanout = routing.cells["fanout"][: len(scenarios.targets)]
    routing.tally["ties"] = np.count_nonzero((fanout > 1) & ~routing.nodes["is_lan"])
    routing.tally["dust"] = 1e-14 * routing.load.max(initial=0)
    return Search(
        parts=state.Parts(),
        routing=routing,
        fluid=_new_fluid(scenarios, active, slowest),
        control=control,
        layers=layers,
        trial_layers=layers.copy(),
        kept_load=routing.load.copy(),
        rerouted=np.zeros(len(layers), np.bool_),
        emphasis=np.ones(link_count),
        heat=np.zeros(len(layers) * link_count),
        memos=memos,
        fallback=metrics.copy(),
        shelf_value=np.full(state.REFUSED + 1, math.inf),
        shelf_metrics=np.zeros((state.REFUSED + 1, link_count), np.int64),
    )


def delay_limits(scenarios: Scenarios, rules: Rules, added_ms: float | None) -> Floats:
    """The most delay allowed for each `[destination, source]`, or no rows if there is no limit."""
    network = scenarios.network
    if added_ms is None:
        return np.zeros((0, len(network.routers)))
    now = slowest_paths(
        network.graph, scenarios.routing(network.metrics).forwarding, rules.delay_ms
    )
    in_demand = scenarios.envelope > 0
    return np.where(in_demand, now + added_ms + 1e-9, math.inf)


@kernel
def slowest_paths(graph: Graph, forwarding: Forwarding, delay_ms: Floats) -> Floats:
    slowest = np.zeros(forwarding.distance.shape)
    for row in range(len(slowest)):
        sender = -1
        for entry in range(forwarding.start[row + 1] - 1, forwarding.start[row] - 1, -1):
            link = forwarding.links[entry]
            if graph.tail[link] != sender:  # a LAN may have a run of links for each of its routers
                sender = graph.tail[link]
                slowest[row, sender] = 0
            through = slowest[row, graph.head[link]] + delay_ms[link]
            slowest[row, graph.tail[link]] = max(slowest[row, graph.tail[link]], through)
    return slowest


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


def _new_routing(scenarios: Scenarios, rules: Rules, layer_count: int) -> Routing:
    network, graph = scenarios.network, scenarios.network.graph
    node_count, link_count = len(network.routers), len(network.links)
    links = np.zeros(link_count, state.LINK)
    links["tail"], links["head"], links["present"] = graph.tail, graph.head, network.metrics
    links["twin"], links["tunable"], links["delay"] = rules.twin, rules.tunable, rules.delay_ms
    nodes = np.zeros(node_count, state.NODE)
    nodes["first_out"], nodes["end_out"] = graph.out_start[:-1], graph.out_start[1:]
    nodes["first_in"] = link_count + graph.in_start[:-1]
    nodes["end_in"] = link_count + graph.in_start[1:]
    nodes["is_lan"], nodes["transit"] = graph.is_lan, graph.transit
    arcs = np.zeros(2 * link_count, state.ARC)
    arcs["link"] = np.concatenate([graph.out_links, graph.in_links])
    arcs["node"] = np.concatenate([graph.head[graph.out_links], graph.tail[graph.in_links]])
    arcs["is_lan"], arcs["transit"] = graph.is_lan[arcs["node"]], graph.transit[arcs["node"]]
    cells = np.zeros((layer_count * len(scenarios.targets), node_count), state.CELL)
    return Routing(
        links=links,
        nodes=nodes,
        arcs=arcs,
        per_capacity=1 / network.capacities,
        targets=scenarios.targets,
        turns=_fair_order(scenarios.demands[0].sum(axis=1)),
        cells=cells,
        metrics=np.zeros((layer_count, link_count), np.int64),
        load=np.zeros((layer_count, link_count)),
        # Room for the worst case. Pages that are never written are never really allocated.
        journal=np.empty(cells.size, state.JOURNAL),
        lists=np.zeros((3, node_count + 1), np.uint32),
        heap=np.zeros((link_count + node_count + 1, 2), np.int64),
        tally=np.zeros(1, state.TALLY),
    )


def _fair_order(volumes: Floats) -> Ints:
    """An order of which every beginning has its share of the large, and of the small."""
    by_volume = np.argsort(volumes, kind="stable")
    return by_volume[np.argsort(np.arange(len(volumes)) * 0.6180339887 % 1, kind="stable")]


def _new_fluid(scenarios: Scenarios, active: Sequence[Scenario], slowest: Floats) -> Fluid:
    node_count, link_count = len(scenarios.network.routers), len(scenarios.network.links)
    demand = worth = np.zeros((0, node_count))
    if scenarios.for_delivery:
        demand = np.concatenate([scenarios.demands[scenario.matrix] for scenario in active])
        worth = np.concatenate([scenarios.worth(scenario.matrix) for scenario in active])
    rows = len(scenarios.targets) if scenarios.for_delivery else 1
    return Fluid(
        demand=demand,
        worth=worth,
        thresholds=scenarios.thresholds.astype(np.float64),
        survival=np.ones((len(active), link_count)),
        slowest=slowest,
        hops=np.empty(rows * link_count, state.HOP),
        row_end=np.zeros(rows, np.int64),
        per_node=np.zeros(node_count),
        per_link=np.zeros((2, link_count)),
    )
