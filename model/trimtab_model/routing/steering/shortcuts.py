"""IGP shortcuts, by the rule of RFC 3906, section 4.

A headend's first hop along one shortest path is its tunnel to the last of its endpoints on that
path, or the path's own first hop if there is none. An endpoint is thus always downstream of its
headend, so the tunnel can stand in the row as a virtual link, and it can close no loop.
"""

from typing import NamedTuple

import numpy as np

from trimtab_model.borrowing import borrow
from trimtab_model.graph import Bools, Graph, Ints
from trimtab_model.jit import inline_step, kernel
from trimtab_model.network import Network
from trimtab_model.routing.areas.vertices import Records, record
from trimtab_model.routing.forwarding import HOP_BY_HOP, Forwarding
from trimtab_model.routing.steering.lists import Tunnels

# A next hop. `onward` is the link out of a LAN, or -1. Tunnels are numbered after the links.
HOP = record(share="f8", link="i4", onward="i4", neighbour="i4")
_NODE = record(
    first="i4",  # its next hops are `hops[first:end]`
    end="i4",
    cursor="i4",
    is_clear="?",  # some path goes on from here without meeting another endpoint
    seen="i8",  # the last search that came here
    ends="i8",  # the last search in which it was an endpoint
)


class Shortcuts(NamedTuple):
    """Those of node `v` are `tunnel[start[v]:start[v + 1]]`."""

    start: Ints
    tunnel: Ints
    endpoint: Ints  # in the same order
    max_paths: Ints  # by node


class NextHops(NamedTuple):
    """Every router's next hops to one destination, with room to search them."""

    nodes: Records
    hops: Records
    stack: Ints
    searches: Ints  # one count


def shortcuts_of(network: Network, tunnels: Tunnels) -> Shortcuts:
    listed = np.flatnonzero(tunnels.is_shortcut & (tunnels.headend >= 0) & (tunnels.endpoint >= 0))
    listed = listed[np.argsort(tunnels.headend[listed], kind="stable")]
    start = tunnels.headend[listed].searchsorted(np.arange(len(network.routers) + 1))
    limits = np.array([router.max_paths or 2**62 for router in network.routers], np.int64)
    return Shortcuts(start, listed, tunnels.endpoint[listed], limits)


def most_hops(graph: Graph, shortcuts: Shortcuts) -> int:
    """That all routers together can have in one row."""
    beyond = np.diff(graph.out_start) * graph.is_lan
    return int((1 + beyond[graph.head]).sum()) + len(shortcuts.tunnel)


def new_next_hops(graph: Graph, room: int) -> NextHops:
    size = len(graph.is_lan)
    stack, searches = np.zeros(size + 1, np.int64), np.zeros(1, np.int64)
    return NextHops(np.zeros(size, _NODE), np.zeros(room, HOP), stack, searches)


@inline_step
def add_hop(hops: Records, used: int, link: int, onward: int, after: int, share: float) -> int:
    hop = hops[used]
    hop.link, hop.onward, hop.neighbour, hop.share = link, onward, after, share
    return used + 1


@inline_step
def first_hops(
    table: NextHops, shortcuts: Shortcuts, active: Bools, links: int, headend: int, used: int
) -> int:
    """Write the headend's hops, shortcuts included, from `hops[used]` on. Returns their end."""
    nodes, hops, first = table.nodes, table.hops, used
    table.searches[0] += 1
    search, own = table.searches[0], nodes[headend]
    for slot in range(shortcuts.start[headend], shortcuts.start[headend + 1]):
        if active[shortcuts.tunnel[slot]]:
            nodes[shortcuts.endpoint[slot]].ends = search
    _search_downstream(table, headend, search)
    one, looping, room = 1.0, 1.0, first + shortcuts.max_paths[headend]
    for slot in range(own.first, own.end):
        one, looping = min(one, hops[slot].share), looping - hops[slot].share
    for slot in range(shortcuts.start[headend], shortcuts.start[headend + 1]):
        tunnel, endpoint = shortcuts.tunnel[slot], shortcuts.endpoint[slot]
        end = nodes[endpoint]
        if end.seen == search and end.is_clear and active[tunnel] and used < room:
            used = add_hop(hops, used, links + tunnel, -1, endpoint, one)
    total = (used - first) * one + (looping if looping > 1e-9 else 0.0)
    for slot in range(own.first, own.end):
        hop = hops[slot]
        if nodes[hop.neighbour].is_clear and nodes[hop.neighbour].ends != search and used < room:
            used = add_hop(hops, used, hop.link, hop.onward, hop.neighbour, hop.share)
            total += hop.share
    for slot in range(first, used):
        hops[slot].share /= total
    return used


@inline_step
def _search_downstream(table: NextHops, origin: int, search: int) -> None:
    """Depth first, so that each node learns `is_clear` from its next hops."""
    nodes, stack, depth = table.nodes, table.stack, 1
    stack[0], nodes[origin].cursor = origin, nodes[origin].first
    while depth:
        node = nodes[stack[depth - 1]]
        if node.cursor == node.end:
            depth -= 1
            continue
        neighbour = table.hops[node.cursor].neighbour
        after = nodes[neighbour]
        if after.seen == search:
            node.is_clear |= after.is_clear and after.ends != search
            node.cursor += 1
        else:
            after.seen, after.cursor, after.is_clear = search, after.first, after.first == after.end
            stack[depth] = neighbour
            depth += 1


class _Scratch(NamedTuple):
    senders: Ints  # each after those that it feeds
    runs: Ints  # [LAN, 2]: the entries that it last sent on
    passed: Ints  # [node, word]: a bit for each node downstream
    wanted: Ints  # [node, word]: a bit for each of its endpoints


def with_shortcuts(
    graph: Graph, igp: Forwarding, shortcuts: Shortcuts, active: Bools
) -> Forwarding:
    """The rows with virtual links in them. Each router crosses a LAN by a run of its own."""
    size, most = len(graph.is_lan), most_hops(graph, shortcuts)
    passed, wanted = np.zeros((2, size, size // 64 + 1), np.int64)
    headends = np.repeat(np.arange(size), np.diff(shortcuts.start))
    np.bitwise_or.at(wanted, (headends, shortcuts.endpoint >> 6), 1 << (shortcuts.endpoint & 63))
    scratch = _Scratch(np.zeros(size, np.int64), np.zeros((size, 2), np.int64), passed, wanted)
    table, row = new_next_hops(graph, 2 * most), 0
    targets = np.full_like(igp.targets, HOP_BY_HOP) if graph.is_lan.any() else igp.targets
    room = 2 * (len(igp.links) + most)
    rows = Forwarding(
        targets, igp.distance, np.zeros_like(igp.start), np.empty(room, np.int32), np.empty(room)
    )
    while (row := _steer(graph, igp, shortcuts, active, table, scratch, rows, row)) < len(targets):
        rows = rows._replace(links=np.tile(rows.links, 2), share=np.tile(rows.share, 2))
    return rows._replace(links=rows.links[: rows.start[-1]], share=rows.share[: rows.start[-1]])


@kernel
def _steer(
    graph: Graph,
    igp: Forwarding,
    shortcuts: Shortcuts,
    active: Bools,
    table: NextHops,
    scratch: _Scratch,
    rows: Forwarding,
    first_row: int,
) -> int:
    """Fill `rows` from `first_row` on, and return the row at which they ran out of room."""
    graph, igp, shortcuts, table = borrow(graph), borrow(igp), borrow(shortcuts), borrow(table)
    scratch, rows, active = borrow(scratch), borrow(rows), borrow(active)
    for row in range(first_row, len(igp.targets)):
        used = rows.start[row]
        if used + len(table.hops) > len(rows.links):
            return row
        count, spare = _read_row(graph, igp, row, table, scratch)
        for entry in range(igp.start[row], igp.start[row + 1] * (igp.targets[row] != HOP_BY_HOP)):
            if graph.is_lan[graph.tail[igp.links[entry]]]:  # for what starts on the LAN itself
                rows.links[used], rows.share[used] = igp.links[entry], igp.share[entry]
                used += 1
        for position in range(count - 1, -1, -1):
            router, meets = scratch.senders[position], 0
            first, end = int(table.nodes[router].first), int(table.nodes[router].end)
            for word in range(scratch.passed.shape[1]):
                meets |= scratch.passed[router, word] & scratch.wanted[router, word]
            if meets:
                first = spare
                end = first_hops(table, shortcuts, active, len(graph.tail), router, spare)
            used = _write_hops(graph, table.hops, first, end, rows, used)
        rows.start[row + 1] = used
    return len(igp.targets)


@inline_step
def _read_row(
    graph: Graph, igp: Forwarding, row: int, table: NextHops, scratch: _Scratch
) -> tuple[int, int]:
    """Fill the table from a row. Returns the numbers of senders and of hops."""
    nodes, hops, runs, passed = table.nodes, table.hops, scratch.runs, scratch.passed
    for node in range(len(nodes)):
        nodes[node].first = nodes[node].end = runs[node, 0] = runs[node, 1] = 0
        for word in range(passed.shape[1]):
            passed[node, word] = 0
    count, used, end = 0, 0, igp.start[row + 1]
    while end > igp.start[row]:
        sender, first = graph.tail[igp.links[end - 1]], end - 1
        while first > igp.start[row] and graph.tail[igp.links[first - 1]] == sender:
            first -= 1
        if graph.is_lan[sender]:
            runs[sender, 0], runs[sender, 1], end = first, end, first
            continue
        nodes[sender].first, scratch.senders[count] = used, sender
        for entry in range(first, end):
            link, share = igp.links[entry], igp.share[entry]
            after = graph.head[link]
            if runs[after, 0] == runs[after, 1]:
                used = add_hop(hops, used, link, -1, after, share)
            for beyond in range(runs[after, 0], runs[after, 1]):
                onward, part = igp.links[beyond], share * igp.share[beyond]
                used = add_hop(hops, used, link, onward, graph.head[onward], part)
        for slot in range(nodes[sender].first, used):
            after = hops[slot].neighbour
            for word in range(passed.shape[1]):
                passed[sender, word] |= passed[after, word]
            passed[sender, after >> 6] |= 1 << (after & 63)
        nodes[sender].end, count, end = used, count + 1, first
    return count, used


@inline_step
def _write_hops(
    graph: Graph, hops: Records, first: int, end: int, rows: Forwarding, used: int
) -> int:
    """A router's links, and then a run for each LAN that it crosses."""
    for slot in range(first, end):
        rows.links[used], rows.share[used] = hops[slot].link, hops[slot].share
        used += 1
    for slot in range(first, end):
        if hops[slot].onward < 0:
            continue
        lan, run, total = graph.tail[hops[slot].onward], used, 0.0
        for other in range(first, end):
            if hops[other].onward >= 0 and graph.tail[hops[other].onward] == lan:
                if other < slot:  # its run is written already
                    break
                rows.links[used], rows.share[used] = hops[other].onward, hops[other].share
                used, total = used + 1, total + hops[other].share
        for entry in range(run, used):
            rows.share[entry] /= total
    return used
