"""What failures change where the IGP takes every shortest path, and shortcuts lie over it.

Incremental SPF finds the routers whose next hops change. Only they and the headends upstream choose
again, and only the difference that this makes is carried downstream.
"""

from typing import NamedTuple

import numpy as np

from trimtab_model.borrowing import borrow
from trimtab_model.graph import DOWN, UNREACHABLE, Bools, Floats, Graph, Ints
from trimtab_model.jit import inline_step, kernel, step
from trimtab_model.routing.areas.vertices import Records, record
from trimtab_model.routing.flat import incremental as spf
from trimtab_model.routing.flat.heap import pop, push
from trimtab_model.routing.flat.incremental import Paths, Scratch
from trimtab_model.routing.flat.spf import rank
from trimtab_model.routing.steering.shortcuts import (
    NextHops,
    Shortcuts,
    add_hop,
    first_hops,
    most_hops,
    new_next_hops,
)

# Traffic that starts at a node only under one failure, or that then does not.
EXTRA = record(row="i8", failure="i8", node="i8", rate="f8")
_ROUTER = record(
    flow="f8",
    first="i4",  # the hops that it sends on, shortcuts included
    end="i4",
    intact_first="i4",
    intact_end="i4",
    igp_first="i4",  # of the intact network
    igp_end="i4",
    is_listed="?",
)


class Cases(NamedTuple):
    """Failure `f` takes down `links[start[f]:start[f + 1]]`."""

    start: Ints
    links: Ints
    active: Bools  # [failure, tunnel], and then a row for the intact network
    toggled_start: Ints
    toggled: Ints  # [change, 2]: a shortcut that is not as in the intact network, and its headend
    extras: Records  # by row, and then by failure


class Shifts(NamedTuple):
    load: Floats  # [failure, link or tunnel], and then a row for the intact network
    lost: Floats  # likewise


class _Work(NamedTuple):
    shortcuts: Shortcuts
    table: NextHops
    routers: Records
    listed: Ints  # the nodes that choose again
    used_in: Ints  # by tunnel, the last row that it served
    old: Paths
    new: Paths
    scratch: Scratch
    spare: Floats  # takes the traffic that SPF's own steps carry


def shifts_under(
    graph: Graph, metrics: Ints, shortcuts: Shortcuts, targets: Ints, demand: Floats, cases: Cases
) -> Shifts:
    """Loads and lost traffic under each failure."""
    size, (count, tunnels) = len(graph.is_lan), cases.active.shape
    work = _Work(
        shortcuts,
        new_next_hops(graph, 4 * most_hops(graph, shortcuts)),
        np.zeros(size, _ROUTER),
        np.zeros(size, np.int64),
        np.full(tunnels, -1),
        spf.new_paths(metrics, size),
        spf.new_paths(metrics, size),
        spf.new_scratch(graph),
        np.zeros(max(size, len(metrics))),
    )
    shifts = Shifts(np.zeros((count, len(metrics) + tunnels)), np.zeros(count))
    rows = np.union1d(np.flatnonzero(demand.any(axis=1)), cases.extras["row"])
    _try_failures(graph, rows, targets, demand, cases, work, shifts)
    return Shifts(shifts.load[:-1] + shifts.load[-1], shifts.lost[:-1] + shifts.lost[-1])


@kernel
def _try_failures(
    graph: Graph,
    rows: Ints,
    targets: Ints,
    demand: Floats,
    cases: Cases,
    work: _Work,
    shifts: Shifts,
) -> None:
    graph, cases, work, shifts = borrow(graph), borrow(cases), borrow(work), borrow(shifts)
    demand, scratch, extra = borrow(demand), work.scratch, 0
    for row in rows:
        spare = _route_intact(graph, row, targets[row], demand[row], cases, work, shifts)
        for failure in range(len(cases.start) - 1):
            failed, size = cases.links[cases.start[failure] : cases.start[failure + 1]], 0
            nodes = _fail(graph, targets[row], failed, work)
            while extra < len(cases.extras):
                own = cases.extras[extra]
                if own.row != row or own.failure != failure:
                    break
                size, extra = _add_surplus(graph, work, size, own.node, own.rate), extra + 1
            count = _list_choosers(graph, row, nodes, cases, failure, work)
            if not (count or size):
                continue
            load, active = shifts.load[failure], cases.active[failure]
            size = _choose_again(graph, len(nodes), count, active, work, spare, size, load)
            shifts.lost[failure] += _pass_on_surplus(graph, work, size, load)
            for node in work.listed[:count]:
                router, own_hops = work.routers[node], work.table.nodes[node]
                router.first, router.end = router.intact_first, router.intact_end
                own_hops.first, own_hops.end = router.igp_first, router.igp_end
                router.is_listed = False
            for link in failed:
                work.new.metrics[link] = work.old.metrics[link]
            spf.copy_nodes(graph, work.old, work.new, nodes, scratch)


@step
def _route_intact(
    graph: Graph, row: int, target: int, demand: Floats, cases: Cases, work: _Work, shifts: Shifts
) -> int:
    """Returns the number of hops that this takes up in the table."""
    old, table, routers, links = work.old, work.table, work.routers, len(graph.tail)
    spf.route_afresh(graph, old, target, work.scratch, work.spare, work.spare)
    spf.copy_paths(old, work.new)
    used, reached, intact = 0, 0, len(cases.active) - 1
    for node in range(len(routers)):
        used = _list_hops(graph, old, node, table, used)
        router, own = routers[node], table.nodes[node]
        router.igp_first, router.igp_end, router.flow = own.first, own.end, demand[node]
        reached += old.distance[node] < UNREACHABLE
        shifts.lost[intact] += demand[node] * (old.distance[node] >= UNREACHABLE)
    for node in range(len(routers)):
        used, router = _choose(graph, node, cases.active[intact], work, used), routers[node]
        router.intact_first, router.intact_end = router.first, router.end
    for position in range(reached - 1, 0, -1):
        router = routers[work.scratch.disturbed[position]]
        for slot in range(router.first, router.end):
            hop = table.hops[slot]
            routers[hop.neighbour].flow += router.flow * hop.share
            _add_load(table.hops, slot, router.flow * hop.share, shifts.load[intact])
            if hop.link >= links:
                work.used_in[hop.link - links] = row
    return used


@inline_step
def _list_hops(graph: Graph, paths: Paths, node: int, table: NextHops, used: int) -> int:
    """Enter the node's IGP next hops in the table."""
    table.nodes[node].first = used
    for slot in range(graph.out_start[node], graph.out_start[node + 1]):
        link = graph.out_links[slot]
        after, share = graph.head[link], paths.share[link]
        if share > 0 and graph.is_lan[after] and paths.fanout[after]:
            for beyond in range(graph.out_start[after], graph.out_start[after + 1]):
                onward = graph.out_links[beyond]
                if paths.share[onward] > 0:
                    part = share * paths.share[onward]
                    used = add_hop(table.hops, used, link, onward, graph.head[onward], part)
        elif share > 0:
            used = add_hop(table.hops, used, link, -1, after, share)
    table.nodes[node].end = used
    return used


@step
def _choose(graph: Graph, node: int, active: Bools, work: _Work, used: int) -> int:
    router, own, shortcuts = work.routers[node], work.table.nodes[node], work.shortcuts
    router.first, router.end = own.first, own.end
    if own.first < own.end and shortcuts.start[node] < shortcuts.start[node + 1]:
        router.first = used
        used = first_hops(work.table, shortcuts, active, len(graph.tail), node, used)
        router.end = used
    return used


@inline_step
def _fail(graph: Graph, target: int, failed: Ints, work: _Work) -> Ints:
    """Bring `work.new` up to date, and return the nodes whose IGP next hops change."""
    old, new, scratch, waiting = work.old, work.new, work.scratch, 0
    for link in failed:
        if old.share[link] > 0 and new.metrics[link] != DOWN:
            scratch.pending[waiting], waiting, new.metrics[link] = link, waiting + 1, DOWN
    if not waiting:
        return scratch.disturbed[:0]
    for link in failed:
        new.metrics[link] = DOWN
    nodes = spf.disturb(graph, old, new, waiting, scratch)
    spf.lengthen(graph, new.metrics, new.distance, target, nodes, scratch)
    spf.split_again(graph, new, target, nodes)
    return nodes


@inline_step
def _enlist(work: _Work, count: int, node: int) -> int:
    if work.routers[node].is_listed:
        return count
    work.routers[node].is_listed, work.listed[count] = True, node
    return count + 1


@inline_step
def _list_choosers(
    graph: Graph, row: int, nodes: Ints, cases: Cases, failure: int, work: _Work
) -> int:
    """List these nodes, then all upstream, and then the headends whose shortcuts come or go."""
    count, done = 0, 0
    for node in nodes:
        count = _enlist(work, count, node)
    while done < count and len(work.shortcuts.tunnel):
        node, done = work.listed[done], done + 1
        for slot in range(graph.in_start[node], graph.in_start[node + 1]):
            if work.old.share[graph.in_links[slot]] > 0:
                count = _enlist(work, count, graph.tail[graph.in_links[slot]])
    for change in range(cases.toggled_start[failure], cases.toggled_start[failure + 1]):
        tunnel = cases.toggled[change, 0]
        if work.used_in[tunnel] == row or cases.active[failure, tunnel]:
            count = _enlist(work, count, cases.toggled[change, 1])
    return count


@inline_step
def _choose_again(
    graph: Graph,
    disturbed: int,
    count: int,
    active: Bools,
    work: _Work,
    used: int,
    size: int,
    load: Floats,
) -> int:
    """Each listed node whose hops change takes back what it sent. Returns the heap's size."""
    hops = work.table.hops
    for node in work.listed[:disturbed]:
        used = _list_hops(graph, work.new, node, work.table, used)
    for node in work.listed[:count]:
        used, router = _choose(graph, node, active, work, used), work.routers[node]
        is_same = router.end - router.first == router.intact_end - router.intact_first
        for offset in range((router.end - router.first) * is_same):
            now, before = hops[router.first + offset], hops[router.intact_first + offset]
            is_same &= now.link == before.link and now.onward == before.onward
        if is_same or router.flow == 0:
            continue
        size = _add_surplus(graph, work, size, node, router.flow)
        for slot in range(router.intact_first, router.intact_end):
            taken = -router.flow * hops[slot].share
            _add_load(hops, slot, taken, load)
            size = _add_surplus(graph, work, size, hops[slot].neighbour, taken)
    return size


@inline_step
def _pass_on_surplus(graph: Graph, work: _Work, size: int, load: Floats) -> float:
    """Returns what is left at nodes that have no path."""
    scratch, hops, lost = work.scratch, work.table.hops, 0.0
    while size:
        node = scratch.heap[0, 1]
        size, surplus, router = pop(scratch.heap, size), scratch.surplus[node], work.routers[node]
        scratch.queued[node], scratch.surplus[node] = 0, 0.0
        lost += surplus * (work.new.distance[node] >= UNREACHABLE)
        for slot in range(router.first, router.end):
            _add_load(hops, slot, surplus * hops[slot].share, load)
            size = _add_surplus(graph, work, size, hops[slot].neighbour, surplus * hops[slot].share)
    return lost


@inline_step
def _add_surplus(graph: Graph, work: _Work, size: int, node: int, rate: float) -> int:
    scratch = work.scratch
    scratch.surplus[node] += rate
    if scratch.queued[node]:
        return size
    scratch.queued[node] = 1
    return push(scratch.heap, size, -rank(work.new.distance[node], graph.is_lan[node]), node)


@inline_step
def _add_load(hops: Records, slot: int, rate: float, load: Floats) -> None:
    load[hops[slot].link] += rate
    if hops[slot].onward >= 0:
        load[hops[slot].onward] += rate
