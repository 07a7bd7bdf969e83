"""A management domain as arrays, with every tunnel that could be built as one more link.

A plan is then one metric per link, and a tunnel that is not bought has the metric `DOWN`.
A confluent routing is one link per node, its *exit*, or `NONE`.
"""

from typing import NamedTuple

import numpy as np

from trimtab_model import Protocol
from trimtab_model.graph import DOWN, Bools, Floats, Graph, Ints, build_graph
from trimtab_model.jit import kernel
from trimtab_model.routing import route
from trimtab_model.routing.kernels import new_heap, shortest_paths_to, split_traffic
from trimtab_solvers.tunnels.assessment import ROUNDING, management_capacities, source_rates
from trimtab_solvers.tunnels.problem import TunnelsProblem

NONE = -1


class Layout(NamedTuple):
    graph: Graph
    gateway: int
    first_tunnel: int  # links from here on are tunnels
    max_metric: int
    rate: Floats  # by node; the rest are by link
    capacity: Floats
    cost: Floats
    metrics: Ints  # today's
    tunable: Bools
    lowest: Ints
    highest: Ints
    shortest: Bools  # on a shortest path to the gateway today
    live: Bools  # SPF could send traffic for the gateway this way, or could if it were bought
    usable: Bools  # live, and no drain that traffic avoids today


def build_layout(problem: TunnelsProblem) -> Layout:
    network, real = problem.network, problem.network.graph
    gateway = network.find_router(problem.gateway)
    barred = {gateway, *(real.tail[network.find_link(link)] for link in problem.installed)}
    sites = {
        node: source
        for source in problem.sources
        if (node := network.find_router(source.router)) not in barred and network.routers[node].up
    }
    count, nodes = len(network.links), np.array(sorted(sites), np.int64)
    tail = np.concatenate([real.tail, nodes])
    head = np.concatenate([real.head, np.full(len(nodes), gateway)])
    graph = build_graph(tail, head, real.is_lan, real.transit)
    metrics = np.concatenate([network.metrics, np.full(len(nodes), DOWN)])
    sizes = np.array([sites[node].tunnel_capacity_bps for node in nodes], np.float64)
    tunable = np.concatenate([[network.is_tunable(link) for link in range(count)], sizes > 0]) > 0
    shortest = np.zeros(len(tail), np.bool_)
    shortest[route(graph, metrics, np.array([gateway])).links] = True
    live = (metrics != DOWN) | tunable
    live &= (tail != gateway) & (graph.transit[head] | (head == gateway))
    # Whatever the metrics, a LAN that the gateway is on delivers there.
    beside_gateway = np.isin(tail, tail[shortest & (head == gateway)])
    lan_exits = graph.is_lan[tail] & ~beside_gateway
    max_metric = min(network.max_planned_metric, Protocol.OSPF.max_planned_metric)
    lowest, highest = np.ones(len(tail), np.int64), np.full(len(tail), max_metric, np.int64)
    for index, link in enumerate(network.links):
        lowest[index], highest[index] = problem.ranges.get(link.id, (1, max_metric))
    return Layout(
        graph=graph,
        gateway=gateway,
        first_tunnel=count,
        max_metric=max_metric,
        rate=source_rates(problem),
        capacity=np.concatenate([management_capacities(problem), sizes]),
        cost=np.concatenate([np.zeros(count), [sites[node].tunnel_cost for node in nodes]]),
        metrics=metrics,
        tunable=tunable,
        lowest=lowest,
        highest=np.clip(highest, lowest, np.maximum(lowest, max_metric)),
        shortest=shortest,
        live=live,
        usable=live & (tunable | shortest | lan_exits),
    )


class Flow(NamedTuple):
    """What `admit` works in and leaves behind. `share` is by link, the rest by node."""

    distance: Ints
    order: Ints
    heap: Ints
    fanout: Ints
    share: Floats
    present: Floats  # the traffic that arrives or starts here
    admitted: Floats  # the part of a source's rate that gets through


def new_flow(layout: Layout) -> Flow:
    nodes = len(layout.rate)
    distance, order, fanout = (np.zeros(nodes, np.int64) for _ in range(3))
    share, present, admitted = np.zeros(len(layout.metrics)), np.zeros(nodes), np.zeros(nodes)
    return Flow(distance, order, new_heap(layout.graph), fanout, share, present, admitted)


@kernel
def admit(layout: Layout, metrics: Ints, flow: Flow) -> float:
    """Run SPF, hold sources back in proportion until all fits, and return what is held back.

    Nothing passes a tie that the network does not have today: management traffic is a few large
    flows, which hashing would not split evenly.
    """
    graph, rate, capacity, shortest = layout.graph, layout.rate, layout.capacity, layout.shortest
    order, share, present, admitted = flow.order, flow.share, flow.present, flow.admitted
    reached = shortest_paths_to(graph, metrics, layout.gateway, flow.distance, order, flow.heap)
    split_traffic(
        graph, metrics, layout.gateway, flow.distance, order[:reached], flow.fanout, share
    )
    for node in range(len(rate)):
        present[node], admitted[node] = rate[node], 0.0
    for position in range(reached - 1, 0, -1):
        node = order[position]
        first, last = graph.out_start[node], graph.out_start[node + 1]
        sent = present[node]
        for slot in range(first, last):
            link = graph.out_links[slot]
            if 0 < share[link] < 1 and not shortest[link]:
                sent = 0.0
            elif sent * share[link] > capacity[link] * (1 + ROUNDING):
                sent = capacity[link] / share[link]
        admitted[node] = sent / present[node] if present[node] > 0 else 1.0
        for slot in range(first, last):
            link = graph.out_links[slot]
            present[graph.head[link]] += sent * share[link]
    admitted[layout.gateway] = 1.0
    for node in order[1:reached]:
        onward = 1.0
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            link = graph.out_links[slot]
            if share[link] > 0:
                onward = min(onward, admitted[graph.head[link]])
        admitted[node] *= onward
    held_back = 0.0
    for node in range(len(rate)):
        held_back += rate[node] * (1 - admitted[node])
    return held_back


class Routing(NamedTuple):
    exits: Ints
    rates: Floats  # what each node offers


def cost_of(layout: Layout, exits: Ints) -> float:
    return float(layout.cost[exits[exits != NONE]].sum())


def loaded_nodes(layout: Layout, exits: Ints) -> list[int]:
    """The nodes that send traffic which reaches the gateway, each after its next hop."""
    feeders: list[list[int]] = [[] for _ in exits]
    for node in np.flatnonzero(exits != NONE).tolist():
        feeders[layout.graph.head[exits[node]]].append(node)
    order = [layout.gateway]
    for node in order:
        order += feeders[node]
    loaded = layout.rate > 0
    for node in reversed(order[1:]):
        loaded[layout.graph.head[exits[node]]] |= loaded[node]
    return [node for node in order[1:] if loaded[node]]
