"""How link loads shift when links fail, found without routing the whole network again.

For one destination a failure disturbs few routers. Only they get new distances and next hops,
and only the difference that they make is carried downstream.
"""

from typing import NamedTuple

import numpy as np

from trimtab_model.borrowing import borrow
from trimtab_model.graph import DOWN, UNREACHABLE, Floats, Graph, Ints
from trimtab_model.jit import inline_step, kernel
from trimtab_model.routing.flat.heap import new_heap, pop, push
from trimtab_model.routing.flat.spf import rank, settle_distances, shortest_paths_to, split_traffic

_CALM, _DISTURBED, _CUT_OFF = 0, 1, 2


class _Paths(NamedTuple):
    """Routing to one destination."""

    metrics: Ints
    distance: Ints
    fanout: Ints
    share: Floats


class _Scratch(NamedTuple):
    """Per-node working space, left clean by each failure for the next."""

    state: Ints  # _DISTURBED: some next hops changed. _CUT_OFF: all are gone
    disturbed: Ints
    lost_share: Floats
    surplus: Floats  # traffic gained or lost, and not yet passed on
    queued: Ints
    pending: Ints
    heap: Ints
    # These two hold for one destination.
    order: Ints
    present: Floats  # all the traffic that starts at or passes through the node


class _Failures(NamedTuple):
    start: Ints
    links: Ints
    shift: Floats  # [failure, link]
    stranded: Floats


def load_shifts(
    graph: Graph, metrics: Ints, demand: Floats, failure_start: Ints, failure_links: Ints
) -> tuple[Floats, Floats]:
    """Per failure, the change in every link's load and the traffic that newly has no path.

    Failure `f` takes down `failure_links[failure_start[f]:failure_start[f + 1]]`.
    """
    count, nodes = len(failure_start) - 1, len(graph.is_lan)
    failures = _Failures(
        failure_start, failure_links, np.zeros((count, len(metrics))), np.zeros(count)
    )
    old, new = _new_paths(metrics, nodes), _new_paths(metrics, nodes)
    targets = np.flatnonzero(demand.any(axis=1))
    _try_failures(graph, demand, targets, failures, old, new, _new_scratch(graph))
    return failures.shift, failures.stranded


def _new_paths(metrics: Ints, node_count: int) -> _Paths:
    distance, fanout = np.zeros((2, node_count), np.int64)
    return _Paths(metrics.copy(), distance, fanout, np.zeros(len(metrics)))


def _new_scratch(graph: Graph) -> _Scratch:
    state, disturbed, queued, order = np.zeros((4, len(graph.is_lan)), np.int64)
    lost_share, surplus, present = np.zeros((3, len(graph.is_lan)))
    pending, heap = np.zeros(2 * len(graph.tail), np.int64), new_heap(graph)
    return _Scratch(state, disturbed, lost_share, surplus, queued, pending, heap, order, present)


@kernel
def _try_failures(
    graph: Graph,
    demand: Floats,
    targets: Ints,
    failures: _Failures,
    old: _Paths,
    new: _Paths,
    scratch: _Scratch,
) -> None:
    graph, failures, scratch = borrow(graph), borrow(failures), borrow(scratch)
    old, new, order, present = borrow(old), borrow(new), scratch.order, scratch.present
    for target in targets:
        reached = shortest_paths_to(graph, old.metrics, target, old.distance, order, scratch.heap)
        for link in range(len(old.share)):
            old.share[link] = 0
        nodes = order[:reached]
        split_traffic(graph, old.metrics, target, old.distance, nodes, old.fanout, old.share)
        _accumulate(graph, old.share, nodes, demand[target], present)
        _copy_paths(old, new)
        for failure in range(len(failures.stranded)):
            failed = failures.links[failures.start[failure] : failures.start[failure + 1]]
            carries = False
            for link in failed:
                carries |= old.share[link] > 0
            if carries:
                nodes, shift = _disturb(graph, old, new, failed, scratch), failures.shift[failure]
                _repair(graph, new, target, nodes, scratch)
                failures.stranded[failure] += _shift(graph, old, new, nodes, scratch, shift)
                _restore(graph, old, new, failed, nodes, scratch)


@inline_step
def _copy_paths(source: _Paths, copy: _Paths) -> None:
    for node in range(len(source.distance)):
        copy.distance[node], copy.fanout[node] = source.distance[node], source.fanout[node]
    for link in range(len(source.share)):
        copy.share[link] = source.share[link]


@inline_step
def _accumulate(graph: Graph, share: Floats, order: Ints, demand: Floats, present: Floats) -> None:
    """Set `present` to all the traffic that starts at or passes through each node."""
    for node in range(len(demand)):
        present[node] = demand[node]
    for position in range(len(order) - 1, 0, -1):
        node = order[position]
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            link = graph.out_links[slot]
            present[graph.head[link]] += present[node] * share[link]


@inline_step
def _disturb(graph: Graph, old: _Paths, new: _Paths, failed: Ints, scratch: _Scratch) -> Ints:
    """Fail the links, and return the nodes whose next hops change."""
    state, pending = scratch.state, scratch.pending
    waiting = count = 0
    for link in failed:
        if new.metrics[link] != DOWN and old.share[link] > 0:
            pending[waiting] = link
            waiting += 1
        new.metrics[link] = DOWN
    while waiting:
        waiting -= 1
        link = pending[waiting]
        node = graph.tail[link]
        first_time = state[node] == _CALM
        if first_time:
            state[node], scratch.disturbed[count] = _DISTURBED, node
            count += 1
        if new.metrics[link] == DOWN or state[graph.head[link]] == _CUT_OFF:
            scratch.lost_share[node] += new.share[link]
            new.share[link] = 0
        cut_off = state[node] != _CUT_OFF and scratch.lost_share[node] > 1 - 1e-9
        if cut_off:
            state[node] = _CUT_OFF
        # A LAN that merely loses a next hop still changes how the routers before it split.
        if cut_off or (first_time and graph.is_lan[node]):
            for slot in range(graph.in_start[node], graph.in_start[node + 1]):
                feeder = graph.in_links[slot]
                if old.share[feeder] > 0 and new.metrics[feeder] != DOWN:
                    pending[waiting] = feeder
                    waiting += 1
    return scratch.disturbed[:count]


@inline_step
def _repair(graph: Graph, new: _Paths, target: int, nodes: Ints, scratch: _Scratch) -> None:
    """Run Dijkstra among the nodes that were cut off, then split again at all of `nodes`."""
    distance, heap, state = new.distance, scratch.heap, scratch.state
    size = 0
    for node in nodes:
        if state[node] == _CUT_OFF:
            best = UNREACHABLE
            for slot in range(graph.out_start[node], graph.out_start[node + 1]):
                link = graph.out_links[slot]
                after = graph.head[link]
                if state[after] != _CUT_OFF and (graph.transit[after] or after == target):
                    best = min(best, distance[after] + new.metrics[link])
            distance[node] = best
            if best < UNREACHABLE:
                size = push(heap, size, best, node)
    settle_distances(graph, new.metrics, distance, heap, size)
    lans = 0
    for position, node in enumerate(nodes):
        if graph.is_lan[node]:  # splitting needs LANs first
            nodes[position], nodes[lans] = nodes[lans], node
            lans += 1
    split_traffic(graph, new.metrics, target, distance, nodes, new.fanout, new.share)


@inline_step
def _enqueue(heap: Ints, size: int, queued: Ints, node: int, node_rank: int) -> int:
    if not queued[node]:
        queued[node] = 1
        size = push(heap, size, -node_rank, node)
    return size


@inline_step
def _shift(
    graph: Graph, old: _Paths, new: _Paths, nodes: Ints, scratch: _Scratch, shift: Floats
) -> float:
    """Take back what `nodes` sent, send it the new way, and return what has no way left."""
    surplus, heap, queued, is_lan = scratch.surplus, scratch.heap, scratch.queued, graph.is_lan
    present, size, stranded = scratch.present, 0, 0.0
    for node in nodes:
        surplus[node] += present[node]
        size = _enqueue(heap, size, queued, node, rank(new.distance[node], is_lan[node]))
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            link = graph.out_links[slot]
            if old.share[link] > 0:
                after, sent = graph.head[link], present[node] * old.share[link]
                shift[link] -= sent
                surplus[after] -= sent
                size = _enqueue(heap, size, queued, after, rank(new.distance[after], is_lan[after]))
    while size:
        node = heap[0, 1]
        size = pop(heap, size)
        amount, surplus[node], queued[node] = surplus[node], 0.0, 0
        if new.distance[node] == UNREACHABLE:
            stranded += amount
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            link = graph.out_links[slot]
            if new.share[link] > 0:
                after, sent = graph.head[link], amount * new.share[link]
                shift[link] += sent
                surplus[after] += sent
                size = _enqueue(heap, size, queued, after, rank(new.distance[after], is_lan[after]))
    return stranded


@inline_step
def _restore(
    graph: Graph, old: _Paths, new: _Paths, failed: Ints, nodes: Ints, scratch: _Scratch
) -> None:
    for link in failed:
        new.metrics[link] = old.metrics[link]
    for node in nodes:
        scratch.state[node], scratch.lost_share[node] = _CALM, 0.0
        new.distance[node], new.fanout[node] = old.distance[node], old.fanout[node]
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            new.share[graph.out_links[slot]] = old.share[graph.out_links[slot]]
