"""One metric change at a time, under plain shortest paths: how distances and loads shift.

For one destination, a change matters only to the routers that have a shortest path over the
link at the lower of its two metrics. Their traffic is taken off the old paths and put on the new.
Everyone else forwards as before, and never through them.
"""

from typing import NamedTuple

import numpy as np

from trimtab_model.borrowing import borrow
from trimtab_model.graph import UNREACHABLE, Bools, Floats, Graph, Ints
from trimtab_model.jit import inline_step, kernel, step
from trimtab_model.routing.kernels import new_heap, pop, push, rank, settle_distances, split_traffic


class FlatState(NamedTuple):
    """A network in the middle of a rollout. `change_metric` updates it in place."""

    metrics: Ints
    distance: Ints  # [target, node]
    demand: Floats  # [matrix, target, source]
    load: Floats  # [link, matrix]


class Scratch(NamedTuple):
    affected: Ints  # a list of nodes
    is_affected: Bools
    downstream: Ints  # a list of nodes, with room for each twice
    seen: Bools
    fanout: Ints
    share: Floats
    present: Floats  # [node, matrix]
    heap: Ints


def new_scratch(graph: Graph, matrix_count: int) -> Scratch:
    size = len(graph.is_lan)
    return Scratch(
        affected=np.zeros(size, np.int64),
        is_affected=np.zeros(size, np.bool_),
        downstream=np.zeros(2 * size, np.int64),
        seen=np.zeros(size, np.bool_),
        fanout=np.zeros(size, np.int64),
        share=np.zeros(len(graph.tail)),
        present=np.zeros((size, matrix_count)),
        heap=new_heap(graph),
    )


@kernel
def change_metric(graph: Graph, routing: FlatState, scratch: Scratch, link: int, new: int) -> int:
    """Give a link that is in service a new metric. Returns the number of nodes visited."""
    graph, routing, scratch = borrow(graph), borrow(routing), borrow(scratch)
    metrics, old, size = routing.metrics, routing.metrics[link], len(graph.is_lan)
    visited = 0
    for target in range(size):
        if not is_at_stake(graph, routing, link, min(old, new), target):
            continue
        nodes = mark_affected(graph, routing, scratch, link, min(old, new), target)
        visited += size // 32  # a scan is cheap beside a visit
        visited += _send(graph, routing, scratch, target, nodes, -1.0)
        metrics[link] = new
        repair(graph, metrics, routing.distance[target], scratch, target, nodes)
        visited += _send(graph, routing, scratch, target, nodes, 1.0)
        metrics[link] = old
        for node in nodes:
            scratch.is_affected[node] = False
    metrics[link] = new
    return visited


@inline_step
def is_at_stake(graph: Graph, routing: FlatState, link: int, metric: int, target: int) -> bool:
    """Whether at this metric the link would be on a shortest path to the target."""
    head = graph.head[link]
    onward = metric + routing.distance[target, head]
    tight = onward <= routing.distance[target, graph.tail[link]] and onward < UNREACHABLE
    return bool(tight and (head == target or graph.transit[head]))


@inline_step
def mark_affected(
    graph: Graph, routing: FlatState, scratch: Scratch, link: int, metric: int, target: int
) -> Ints:
    """The nodes that would have such a path. The caller clears them from `is_affected`."""
    tail, distance, count = graph.tail[link], routing.distance[target], 0
    to_tail, onward = routing.distance[tail], metric + distance[graph.head[link]]
    for node in range(len(to_tail)):
        over_link = to_tail[node] + onward <= distance[node] and to_tail[node] < UNREACHABLE
        if over_link and (node == tail or graph.transit[tail]):
            scratch.affected[count], scratch.is_affected[node] = node, True
            count += 1
    return scratch.affected[:count]


@inline_step
def repair(
    graph: Graph, metrics: Ints, distance: Ints, scratch: Scratch, target: int, nodes: Ints
) -> None:
    """Run Dijkstra among `nodes`, starting from their neighbours whose distances stand."""
    heap, is_affected = scratch.heap, scratch.is_affected
    size = 0
    for node in nodes:
        best = UNREACHABLE
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            link = graph.out_links[slot]
            after = graph.head[link]
            if not is_affected[after] and (graph.transit[after] or after == target):
                best = min(best, distance[after] + metrics[link])
        distance[node] = best
        if best < UNREACHABLE:
            size = push(heap, size, best, node)
    settle_distances(graph, metrics, distance, heap, size)


@inline_step
def _downstream(
    graph: Graph, metrics: Ints, distance: Ints, scratch: Scratch, sources: Ints
) -> Ints:
    """`sources` and every node that their traffic can reach, nearest to the target first."""
    heap, seen, found = scratch.heap, scratch.seen, scratch.downstream
    size, first = 0, len(found)
    for node in sources:
        seen[node] = True
        size = push(heap, size, -rank(distance[node], graph.is_lan[node]), node)
    while size:
        node = heap[0, 1]
        size = pop(heap, size)
        first -= 1
        found[first], seen[node] = node, False
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            link = graph.out_links[slot]
            after = graph.head[link]
            if distance[node] == distance[after] + metrics[link] and not seen[after]:
                seen[after] = True
                size = push(heap, size, -rank(distance[after], graph.is_lan[after]), after)
    return found[first:]


@step
def _send(
    graph: Graph,
    routing: FlatState,
    scratch: Scratch,
    target: int,
    sources: Ints,
    sign: float,
) -> int:
    """Add or remove the load that `sources` send to `target`."""
    share = scratch.share
    distance, present, load = routing.distance[target], scratch.present, routing.load
    nodes = _downstream(graph, routing.metrics, distance, scratch, sources)
    split_traffic(graph, routing.metrics, target, distance, nodes, scratch.fanout, share)
    for node in sources:
        for matrix in range(load.shape[1]):
            present[node, matrix] = sign * routing.demand[matrix, target, node]
    for position in range(len(nodes) - 1, -1, -1):
        node = nodes[position]
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            link = graph.out_links[slot]
            if share[link] > 0:
                for matrix in range(load.shape[1]):
                    sent = present[node, matrix] * share[link]
                    load[link, matrix] += sent
                    present[graph.head[link], matrix] += sent
        for matrix in range(load.shape[1]):
            present[node, matrix] = 0
    return len(nodes)
