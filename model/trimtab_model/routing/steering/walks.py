"""Passes over rows and lists that need more than array arithmetic."""

import numpy as np

from trimtab_model.graph import UNREACHABLE, Bools, Floats, Graph, Ints
from trimtab_model.jit import kernel
from trimtab_model.routing.forwarding import Forwarding


@kernel
def running_products(start: Ints, factors: Floats) -> tuple[Floats, Floats]:
    """For each step the product of those before it in its list, and for each list that of all."""
    before, whole = np.empty(len(factors)), np.ones(len(start) - 1)
    for each in range(len(whole)):
        for at in range(start[each], start[each + 1]):
            before[at] = whole[each]
            whole[each] *= factors[at]
    return before, whole


@kernel
def only_exits(graph: Graph, forwarding: Forwarding) -> Ints:
    """As `[row, source]`: the one node at which all its paths end, or -1."""
    exits = np.full(forwarding.distance.shape, -1)
    for row in range(len(exits)):
        for node in range(len(graph.is_lan)):
            if forwarding.distance[row, node] < UNREACHABLE:
                exits[row, node] = node
        sender = -1
        for entry in range(forwarding.start[row + 1] - 1, forwarding.start[row] - 1, -1):
            link = forwarding.links[entry]
            onward = exits[row, graph.head[link]]
            if graph.tail[link] != sender:
                sender = graph.tail[link]
                exits[row, sender] = onward
            elif exits[row, sender] != onward:
                exits[row, sender] = -1
    return exits


@kernel
def entries_used(graph: Graph, forwarding: Forwarding, starts: Bools) -> Ints:
    """Those that carry any traffic that starts where `starts[row, source]` is true."""
    used, count = np.empty(len(forwarding.links), np.int64), 0
    for row in range(len(starts)):
        is_reached, sender, sends = starts[row].copy(), -1, False
        for entry in range(forwarding.start[row], forwarding.start[row + 1]):
            link = forwarding.links[entry]
            if graph.tail[link] != sender:  # a LAN's run takes only what has come since its last
                sender = graph.tail[link]
                sends, is_reached[sender] = is_reached[sender], False
            if sends:
                is_reached[graph.head[link]] = True
                used[count], count = entry, count + 1
    return used[:count]
