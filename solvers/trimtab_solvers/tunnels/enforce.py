"""Metrics that make SPF follow a confluent routing, with few changes.

Give each node a distance to the gateway. A link that must be taken has the difference of its
ends as its metric, and any other must be longer than that. So the protocol's range, and the wish
to keep a metric, are both bounds on differences. The range is imposed first. Then each metric is
kept unless that closes a negative cycle, so no single change can be left out.
"""

import numpy as np

from trimtab_model.graph import UNREACHABLE, Bools, Graph, Ints
from trimtab_model.jit import kernel
from trimtab_model.routing import route
from trimtab_solvers.tunnels.layout import Layout, loaded_nodes

_ORDERS = 24  # to try; which metrics are kept depends on which are asked first
_ORDERS_TIMES_LINKS = 24_000


def enforce(layout: Layout, exits: Ints) -> Ints | None:
    """None if no metrics do it, as when a LAN would have to pass over its nearest router."""
    graph, old = layout.graph, layout.metrics
    nodes = loaded_nodes(layout, exits)
    taken = np.zeros(len(old), np.bool_)
    taken[exits[nodes]] = True
    real = np.arange(len(old)) < layout.first_tunnel
    # Ties are harmless at a router that has no management traffic.
    margin = (np.isin(graph.tail, nodes) & ~taken).astype(np.int64)
    links = np.flatnonzero(taken | (layout.live & real))
    kept = np.array([np.where(taken, old, -UNREACHABLE), old - margin])

    # Tunnels start as long as they can be and still be taken, so as to attract the least.
    today = route(graph, old, np.array([layout.gateway])).distance[0]
    longest = np.clip(today - 1, 1, layout.max_metric)
    start = np.zeros(len(exits), np.int64)
    for node in nodes:
        link = exits[node]
        start[node] = start[graph.head[link]] + (old[link] if real[link] else longest[node])

    # A metric may be outside all that a plan can set. Change those only if need be.
    outside = real & ((taken & (old < layout.lowest)) | (old > layout.highest))
    free = layout.tunable & ~outside
    for settable in (free, free | (layout.tunable & taken)):
        allowed = np.array([np.where(taken, layout.lowest, -UNREACHABLE), layout.highest - margin])
        allowed = np.where(settable, allowed, kept)
        wishes = links[(settable & real & ~outside)[links]]
        distance = _keep_most(graph, start, links, allowed, wishes, kept, taken)
        if distance is not None:
            needed = distance[graph.tail] - distance[graph.head] + margin
            metrics = old.copy()
            avoided = np.where(needed > old, np.maximum(needed, layout.lowest), old)
            metrics[links] = np.where(taken, needed, avoided)[links]
            return metrics
    return None


def _keep_most(
    graph: Graph, start: Ints, links: Ints, allowed: Ints, wishes: Ints, kept: Ints, taken: Bools
) -> Ints | None:
    """Distances within `allowed` for all `links`, and within `kept` for most `wishes`."""
    bounds = np.repeat([[-UNREACHABLE], [UNREACHABLE]], len(taken), axis=1)
    start = start.copy()
    if not _impose(graph, start, bounds, links, allowed).all():
        return None
    order = wishes[np.argsort(~taken[wishes], kind="stable")]
    best, best_order, fewest = start, order, len(order) + 1
    random = np.random.default_rng(0)
    for _ in range(max(1, min(_ORDERS, _ORDERS_TIMES_LINKS // max(1, len(taken))))):
        distance = start.copy()
        held = _impose(graph, distance, bounds.copy(), order, kept)
        refused = order[~held]
        if len(refused) <= fewest:
            best, fewest = distance, len(refused)
            best_order = np.concatenate([order[held], refused])
        if not fewest:
            break
        # Ask first for some that were refused: one other change may stand in for several.
        first = np.zeros(len(order), np.bool_)
        first[-fewest:] = random.random(fewest) < 0.5
        order = np.concatenate([best_order[first], best_order[~first]])
    return best


@kernel
def _impose(graph: Graph, distance: Ints, bounds: Ints, links: Ints, wanted: Ints) -> Bools:
    """Narrow each link's `bounds` to `wanted` where the others allow, and say where they did.

    `distance[tail] - distance[head]` stays from `bounds[0]` to `bounds[1]` on every link.
    """
    held = np.ones(len(links), np.bool_)
    work = np.zeros((4, len(distance)), np.int64)
    for position, link in enumerate(links):
        tail, head = graph.tail[link], graph.head[link]
        least, most = wanted[0, link], wanted[1, link]
        if least > bounds[1, link] or most < bounds[0, link]:
            held[position] = False
        elif distance[tail] - distance[head] > most:
            held[position] = _lower(
                graph, distance, bounds, tail, distance[head] + most, head, work
            )
        elif distance[tail] - distance[head] < least:
            held[position] = _lower(
                graph, distance, bounds, head, distance[tail] - least, tail, work
            )
        if held[position]:
            bounds[0, link], bounds[1, link] = least, most
    return held


@kernel
def _lower(
    graph: Graph, distance: Ints, bounds: Ints, node: int, value: int, anchor: int, work: Ints
) -> bool:
    """Lower `node` to `value`, and others as the bounds demand, unless that reaches `anchor`."""
    queue, waiting, touched, drop = work[0], work[1], work[2], work[3]
    queue[0], touched[0], drop[node] = node, node, distance[node] - value
    first, last, count = 0, 1, 1
    while first < last and not drop[anchor]:
        node = queue[first % len(queue)]
        first += 1
        waiting[node] = 0
        entering = graph.in_start[node + 1] - graph.in_start[node]
        for step in range(entering + graph.out_start[node + 1] - graph.out_start[node]):
            if step < entering:
                link = graph.in_links[graph.in_start[node] + step]
                other, gap = graph.tail[link], bounds[1, link]
            else:
                link = graph.out_links[graph.out_start[node] + step - entering]
                other, gap = graph.head[link], -bounds[0, link]
            excess = distance[other] - (distance[node] - drop[node] + gap)
            if excess > drop[other]:
                if not drop[other]:
                    touched[count] = other
                    count += 1
                drop[other] = excess
                if not waiting[other]:
                    queue[last % len(queue)], waiting[other] = other, 1
                    last += 1
    possible = drop[anchor] == 0
    for node in touched[:count]:
        if possible:
            distance[node] -= drop[node]
        drop[node] = waiting[node] = 0
    return bool(possible)
