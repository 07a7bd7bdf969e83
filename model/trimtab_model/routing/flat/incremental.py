"""Incremental SPF: the steps that update one destination's paths and loads when metrics change.

A change disturbs few routers. Only they get new distances and next hops, and only the difference
that they make is carried downstream. Traffic is by node, with or without a last axis for matrices.
"""

from typing import NamedTuple

import numpy as np

from trimtab_model.graph import UNREACHABLE, Floats, Graph, Ints
from trimtab_model.jit import inline_step
from trimtab_model.routing.flat.heap import new_heap, pop, push
from trimtab_model.routing.flat.spf import rank, settle_distances, shortest_paths_to, split_traffic

CALM = 0
_DISTURBED = 1  # some of its next hops change
_ADRIFT = 2  # its distance may change too


class Paths(NamedTuple):
    """Routing to one destination."""

    metrics: Ints
    distance: Ints
    fanout: Ints
    share: Floats


class Scratch(NamedTuple):
    """Working space, left clean by each change for the next."""

    state: Ints
    disturbed: Ints  # a list of nodes
    lost_share: Floats
    surplus: Floats  # traffic gained or lost, and not yet passed on
    queued: Ints
    pending: Ints  # a stack of links
    heap: Ints


def new_paths(metrics: Ints, node_count: int) -> Paths:
    distance, fanout = np.zeros((2, node_count), np.int64)
    return Paths(metrics.copy(), distance, fanout, np.zeros(len(metrics)))


def new_scratch(graph: Graph, *matrices: int) -> Scratch:
    size = len(graph.is_lan)
    state, disturbed, queued = np.zeros((3, size), np.int64)
    surplus, pending = np.zeros((size, *matrices)), np.zeros(2 * len(graph.tail), np.int64)
    return Scratch(state, disturbed, np.zeros(size), surplus, queued, pending, new_heap(graph))


@inline_step
def _add(total: Floats, at: int, traffic: Floats, node: int, factor: float) -> None:
    """Numba compiles only the branch that fits, so that one matrix pays for no loop."""
    if total.ndim == 1:
        total[at] += traffic[node] * factor
    else:
        for matrix in range(total.shape[1]):
            total[at, matrix] += traffic[node, matrix] * factor


@inline_step
def route_afresh(
    graph: Graph, paths: Paths, target: int, scratch: Scratch, flow: Floats, load: Floats
) -> None:
    """`flow` comes as what starts at each node, and what passes through is added."""
    order, share = scratch.disturbed, paths.share
    reached = shortest_paths_to(graph, paths.metrics, target, paths.distance, order, scratch.heap)
    for link in range(len(share)):
        share[link] = 0
    nodes = order[:reached]
    split_traffic(graph, paths.metrics, target, paths.distance, nodes, paths.fanout, share)
    for position in range(reached - 1, 0, -1):
        node = order[position]
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            link = graph.out_links[slot]
            if share[link] > 0:
                _add(flow, graph.head[link], flow, node, share[link])
                _add(load, link, flow, node, share[link])


@inline_step
def copy_paths(source: Paths, copy: Paths) -> None:
    for node in range(len(source.distance)):
        copy.distance[node], copy.fanout[node] = source.distance[node], source.fanout[node]
    for link in range(len(source.share)):
        copy.share[link] = source.share[link]


@inline_step
def copy_nodes(graph: Graph, source: Paths, copy: Paths, nodes: Ints, scratch: Scratch) -> None:
    """End a change by keeping or undoing it at the nodes that it disturbed."""
    for node in nodes:
        scratch.state[node], scratch.lost_share[node] = CALM, 0.0
        copy.distance[node], copy.fanout[node] = source.distance[node], source.fanout[node]
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            copy.share[graph.out_links[slot]] = source.share[graph.out_links[slot]]


@inline_step
def is_at_stake(graph: Graph, distance: Ints, target: int, link: int, metric: int) -> bool:
    """Whether at this metric the link would be on a shortest path to the target."""
    head = graph.head[link]
    onward = metric + distance[head]
    is_tight = onward <= distance[graph.tail[link]] and onward < UNREACHABLE
    return bool(is_tight and (head == target or graph.transit[head]))


@inline_step
def upstream(graph: Graph, metrics: Ints, distance: Ints, link: int, scratch: Scratch) -> Ints:
    """Mark and list the nodes that have a shortest path over a link that is at stake."""
    state, found, done, count = scratch.state, scratch.disturbed, 0, 1
    found[0], state[graph.tail[link]] = graph.tail[link], _ADRIFT
    while done < count:
        node = found[done]
        done += 1
        for slot in range(graph.in_start[node], graph.in_start[node + 1] * graph.transit[node]):
            feeder = graph.in_links[slot]
            before = graph.tail[feeder]
            if state[before] == CALM and distance[before] == distance[node] + metrics[feeder]:
                found[count], state[before] = before, _ADRIFT
                count += 1
    return found[:count]


@inline_step
def disturb(graph: Graph, old: Paths, new: Paths, waiting: int, scratch: Scratch) -> Ints:
    """Mark and list the nodes whose next hops change when `pending[:waiting]` grow dearer."""
    state, pending, count = scratch.state, scratch.pending, 0
    while waiting:
        waiting -= 1
        link = pending[waiting]
        node = graph.tail[link]
        first_time = state[node] == CALM
        if first_time:
            state[node], scratch.disturbed[count] = _DISTURBED, node
            count += 1
        if new.metrics[link] != old.metrics[link] or state[graph.head[link]] == _ADRIFT:
            scratch.lost_share[node] += new.share[link]
            new.share[link] = 0
        lost_all = state[node] != _ADRIFT and scratch.lost_share[node] > 1 - 1e-9
        if lost_all:
            state[node] = _ADRIFT
        # A LAN that merely loses a next hop still changes how the routers before it split.
        if lost_all or (first_time and graph.is_lan[node]):
            for slot in range(graph.in_start[node], graph.in_start[node + 1]):
                feeder = graph.in_links[slot]
                if old.share[feeder] > 0 and new.metrics[feeder] == old.metrics[feeder]:
                    pending[waiting] = feeder
                    waiting += 1
    return scratch.disturbed[:count]


@inline_step
def shorten(graph: Graph, metrics: Ints, distance: Ints, link: int, scratch: Scratch) -> None:
    """Update the distances after a link that is at stake grew cheaper."""
    tail = graph.tail[link]
    distance[tail] = distance[graph.head[link]] + metrics[link]
    size = push(scratch.heap, 0, distance[tail], tail)
    settle_distances(graph, metrics, distance, scratch.heap, size)


@inline_step
def lengthen(
    graph: Graph, metrics: Ints, distance: Ints, target: int, nodes: Ints, scratch: Scratch
) -> None:
    """Run Dijkstra among the marked nodes, from their neighbours whose distances stand."""
    heap, state, size = scratch.heap, scratch.state, 0
    for node in nodes:
        if state[node] == _ADRIFT:
            best = UNREACHABLE
            for slot in range(graph.out_start[node], graph.out_start[node + 1]):
                link = graph.out_links[slot]
                after = graph.head[link]
                if state[after] != _ADRIFT and (graph.transit[after] or after == target):
                    best = min(best, distance[after] + metrics[link])
            distance[node] = best
            if best < UNREACHABLE:
                size = push(heap, size, best, node)
    settle_distances(graph, metrics, distance, heap, size)


@inline_step
def split_again(graph: Graph, new: Paths, target: int, nodes: Ints) -> None:
    lans = 0
    for position, node in enumerate(nodes):
        if graph.is_lan[node]:  # splitting needs LANs first
            nodes[position], nodes[lans] = nodes[lans], node
            lans += 1
    split_traffic(graph, new.metrics, target, new.distance, nodes, new.fanout, new.share)


@inline_step
def _enqueue(heap: Ints, size: int, queued: Ints, node: int, node_rank: int) -> int:
    if not queued[node]:
        queued[node] = 1
        size = push(heap, size, -node_rank, node)
    return size


@inline_step
def shift(
    graph: Graph,
    old: Paths,
    new: Paths,
    nodes: Ints,
    scratch: Scratch,
    flow: Floats,
    load: Floats,
    keep: bool,
) -> int:
    """Take back what `nodes` sent, and send it the new way. Returns the number of nodes visited.

    The difference is added to `load`, and with `keep` to `flow` too.
    """
    surplus, heap, queued, size, visited = scratch.surplus, scratch.heap, scratch.queued, 0, 0
    distance, is_lan = new.distance, graph.is_lan
    for node in nodes:
        _add(surplus, node, flow, node, 1.0)
        size = _enqueue(heap, size, queued, node, rank(distance[node], is_lan[node]))
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            link = graph.out_links[slot]
            if old.share[link] > 0:
                after, share = graph.head[link], old.share[link]
                _add(load, link, flow, node, -share)
                _add(surplus, after, flow, node, -share)
                size = _enqueue(heap, size, queued, after, rank(distance[after], is_lan[after]))
        if keep:
            _add(flow, node, flow, node, -1.0)
    while size:
        node = heap[0, 1]
        size, queued[node], visited = pop(heap, size), 0, visited + 1
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            link = graph.out_links[slot]
            if new.share[link] > 0:
                after, share = graph.head[link], new.share[link]
                _add(load, link, surplus, node, share)
                _add(surplus, after, surplus, node, share)
                size = _enqueue(heap, size, queued, after, rank(distance[after], is_lan[after]))
        if keep:
            _add(flow, node, surplus, node, 1.0)
        _add(surplus, node, surplus, node, -1.0)
    return visited
