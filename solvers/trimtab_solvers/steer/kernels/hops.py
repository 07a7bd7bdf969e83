"""The model's rows as each router's next hops, with and without shortcuts."""

from trimtab_model.graph import UNREACHABLE, Graph, Ints
from trimtab_model.jit import inline_step, kernel
from trimtab_model.routing import Forwarding
from trimtab_model.routing.kernels import Records
from trimtab_solvers.steer.kernels.state import IS_SHORTCUT, NONE, Search, Shorts
from trimtab_solvers.weights.kernels.lean import part


@kernel
def list_hops(
    graph: Graph, rows: Forwarding, hops: Records, start: Ints, span: Shorts, exits: Shorts
) -> None:
    """Fill one topology's part of `Routes`, from `start[0]` on. A LAN's `span` is its entries."""
    used = start[0]
    for row in range(len(rows.targets)):
        for node in range(len(graph.is_lan)):
            exits[node, row] = node if rows.distance[row, node] < UNREACHABLE else NONE
        sender = NONE
        for entry in range(rows.start[row + 1] - 1, rows.start[row] - 1, -1):
            link = rows.links[entry]
            is_first, sender, after = graph.tail[link] != sender, graph.tail[link], graph.head[link]
            if graph.is_lan[sender]:
                span[row, sender, 0] = entry
                span[row, sender, 1] = entry + 1 if is_first else span[row, sender, 1]
                continue
            if is_first:
                span[row, sender, 0] = used
            crosses = graph.is_lan[after] and span[row, after, 1] > 0
            for way in range(span[row, after, 1] - span[row, after, 0] if crosses else 1):
                hop, beyond = hops[used], span[row, after, 0] + way
                hop.sender, hop.link = sender, link
                hop.onward = rows.links[beyond] if crosses else NONE
                hop.neighbour = graph.head[hop.onward] if crosses else after
                hop.share = rows.share[entry] * (rows.share[beyond] if crosses else 1.0)
                end = exits[hop.neighbour, row]
                agrees = used == span[row, sender, 0] or end == exits[sender, row]
                exits[sender, row], used = end if agrees else NONE, used + 1
            span[row, sender, 1] = used
        for node in range(len(graph.is_lan)):
            if graph.is_lan[node]:
                span[row, node, 0] = span[row, node, 1] = 0
        start[row + 1] = used


@inline_step
def _shortcut_between(search: Search, layer: int, headend: int, node: int) -> int:
    slot = int(search.slot_of[headend, node])
    is_up = slot >= 0 and search.active[layer, slot] and search.policies[slot, 0, IS_SHORTCUT]
    return slot if is_up else NONE


@part
def explore(search: Search, layer: int, row: int, headend: int) -> int:
    """Count the headend's endpoints downstream, and list them in `found`. Sets `is_clear`."""
    control, nodes, stack = search.control[0], search.scratch.nodes, search.scratch.stack
    span, depth, count = search.routes.span[search.topology[layer], row], 1, 0
    control.explorations += 1
    stack[0], nodes[headend].cursor = headend, span[headend, 0]
    while depth:
        node = nodes[stack[depth - 1]]
        if node.cursor == span[stack[depth - 1], 1]:
            depth -= 1
            continue
        neighbour = search.routes.hops[node.cursor].neighbour
        after, is_end = nodes[neighbour], _shortcut_between(search, layer, headend, neighbour) >= 0
        if after.seen == control.explorations:
            node.is_clear |= after.is_clear and not is_end
            node.cursor += 1
            continue
        after.seen, after.cursor = control.explorations, span[neighbour, 0]
        after.is_clear = span[neighbour, 0] == span[neighbour, 1]
        stack[depth], search.scratch.found[count] = neighbour, neighbour
        depth, count = depth + 1, count + is_end
    return count


@part
def next_hops(search: Search, layer: int, row: int, node: int) -> tuple[int, int]:
    """A range of `hops`, by RFC 3906 as in the model. It holds until the next call."""
    routes, nodes, topology = search.routes, search.scratch.nodes, search.topology[layer]
    first, end = int(routes.span[topology, row, node, 0]), int(routes.span[topology, row, node, 1])
    count = explore(search, layer, row, node) if search.shortcuts_at[node] else 0
    if not count:
        return first, end
    used, total = routes.spare, 0.0
    for endpoint in search.scratch.found[:count]:
        if nodes[endpoint].is_clear:
            hop, slot = routes.hops[used], search.slot_of[node, endpoint]
            hop.link, hop.onward, hop.neighbour = ~slot, NONE, endpoint
            hop.share = routes.copies[slot] if slot < len(routes.copies) else 1
            used, total = used + 1, total + hop.share
    for at in range(first, end):
        usual, hop = routes.hops[at], routes.hops[used]
        is_end = _shortcut_between(search, layer, node, usual.neighbour) >= 0
        if nodes[usual.neighbour].is_clear and not is_end:
            hop.link, hop.onward, hop.neighbour = usual.link, usual.onward, usual.neighbour
            hop.share, used, total = 1, used + 1, total + 1
    for at in range(routes.spare, used):
        routes.hops[at].share /= total
    return routes.spare, used


@inline_step
def may_pass(search: Search, topology: int, row: int, headend: int, endpoint: int) -> bool:
    """False if no path of this row from the headend runs through the endpoint."""
    distance, between = search.routes.distance, search.routes.row_to[endpoint]
    through = distance[topology, headend, between] + distance[topology, endpoint, row]
    return bool(through == distance[topology, headend, row])
