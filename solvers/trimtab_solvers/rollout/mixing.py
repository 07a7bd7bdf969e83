"""What can happen while some routers forward by one table and the rest by another."""

import numpy as np

from trimtab_model.graph import Bools, Floats, Graph, Ints
from trimtab_model.jit import kernel
from trimtab_model.routing import Forwarding
from trimtab_model.routing.kernels import LOOP

_SCRAMBLE = -7046029254386353131  # an odd multiplier, so that sums of links differ


@kernel
def mix(graph: Graph, first: Forwarding, second: Forwarding, watched: Bools) -> tuple[Bools, Bools]:
    """By row: whether any next hop differs, and whether packets can loop.

    Both are hop by hop from `watched[row]`, which holds every router that may differ.
    """
    rows, size = watched.shape
    differs, loops = np.zeros(rows, np.bool_), np.zeros(rows, np.bool_)
    longest = np.diff(first.start).max() + np.diff(second.start).max()
    hops, sums, sent = np.empty((longest, 2), np.int64), np.empty(size, np.int64), np.empty(size)
    for row in range(rows):
        sums[:], sent[:] = 0, 0.0
        count = _list_hops(graph, first, row, 1, hops, 0, sums, sent)
        count = _list_hops(graph, second, row, -1, hops, count, sums, sent)
        for node in range(size):
            if watched[row, node]:
                # The engine cuts the hops of a lasting loop. Here one begins or ends.
                caught = (first.distance[row, node] == LOOP) != (second.distance[row, node] == LOOP)
                loops[row] |= caught or abs(sent[node]) > 1e-9
                differs[row] |= sums[node] != 0 or loops[row]
        if differs[row] and not loops[row]:
            loops[row] = _has_cycle(hops[:count], size)
    return differs, loops


@kernel
def _list_hops(
    graph: Graph,
    forwarding: Forwarding,
    row: int,
    sign: int,
    hops: Ints,
    count: int,
    sums: Ints,
    sent: Floats,
) -> int:
    """Append pairs of routers. Tally each one's links in `sums`, and in `sent` what it loses."""
    router = -1
    for entry in range(forwarding.start[row], forwarding.start[row + 1]):
        link = np.int64(forwarding.links[entry])
        tail, head = graph.tail[link], graph.head[link]
        if not graph.is_lan[tail]:
            sent[tail] += sign * (forwarding.share[entry] - (tail != router))
            router = tail
        scrambled = (link + 1) * _SCRAMBLE
        sums[router] += sign * (scrambled ^ (scrambled >> 29)) * _SCRAMBLE
        hops[count, 0], hops[count, 1] = router, head
        count += not graph.is_lan[head]
    return count


@kernel
def _has_cycle(hops: Ints, size: int) -> bool:
    """By Kahn's algorithm."""
    feeders, latest = np.zeros(size, np.int64), np.full(size, -1)
    earlier, ready = np.empty(len(hops), np.int64), np.empty(size, np.int64)
    for hop in range(len(hops)):
        earlier[hop], latest[hops[hop, 0]] = latest[hops[hop, 0]], hop
        feeders[hops[hop, 1]] += 1
    waiting, left = 0, len(hops)
    for node in range(size):
        ready[waiting] = node
        waiting += feeders[node] == 0 and latest[node] >= 0
    while waiting:
        waiting -= 1
        hop = latest[ready[waiting]]
        while hop >= 0:
            after, hop, left = hops[hop, 1], earlier[hop], left - 1
            feeders[after] -= 1
            if feeders[after] == 0:
                ready[waiting] = after
                waiting += 1
    return left > 0
