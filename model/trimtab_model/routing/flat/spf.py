"""Shortest paths to one destination, and how each router splits traffic over them."""

from trimtab_model.graph import UNREACHABLE, Floats, Graph, Ints
from trimtab_model.jit import inline_step
from trimtab_model.routing.flat.heap import pop, push


@inline_step
def rank(distance: int, is_lan: bool) -> int:
    """A key that falls along every next hop. A LAN ties with the routers beyond it, so add one."""
    return 2 * distance + is_lan


@inline_step
def shortest_paths_to(
    graph: Graph, metrics: Ints, target: int, distance: Ints, order: Ints, heap: Ints
) -> int:
    """Fill `distance`, and `order` with the nodes that reach `target`, nearest first.

    Returns how many do. Walking `order` backwards visits every node before its next hops.
    """
    for node in range(len(distance)):
        distance[node] = UNREACHABLE
    distance[target] = 0
    size, reached = push(heap, 0, 0, target), 0
    while size:
        key, node = heap[0, 0], heap[0, 1]
        size = pop(heap, size)
        if key >> 1 != distance[node]:
            continue
        order[reached] = node
        reached += 1
        if not graph.transit[node] and node != target:
            continue
        for slot in range(graph.in_start[node], graph.in_start[node + 1]):
            link = graph.in_links[slot]
            before, through = graph.tail[link], distance[node] + metrics[link]
            if through < distance[before]:
                distance[before] = through
                size = push(heap, size, rank(through, graph.is_lan[before]), before)
    return reached


@inline_step
def settle_distances(graph: Graph, metrics: Ints, distance: Ints, heap: Ints, size: int) -> None:
    """Finish a partial Dijkstra from the `size` entries in `heap`, which are keyed by distance."""
    while size:
        key, node = heap[0, 0], heap[0, 1]
        size = pop(heap, size)
        if key == distance[node] and graph.transit[node]:
            for slot in range(graph.in_start[node], graph.in_start[node + 1]):
                link = graph.in_links[slot]
                before, through = graph.tail[link], key + metrics[link]
                if through < distance[before]:
                    distance[before] = through
                    size = push(heap, size, through, before)


@inline_step
def split_traffic(
    graph: Graph,
    metrics: Ints,
    target: int,
    distance: Ints,
    nodes: Ints,
    fanout: Ints,
    share: Floats,
) -> None:
    """Set `share` for every link out of `nodes`: the part of its tail's traffic that it takes.

    `fanout` receives each node's number of next hops. Every equal-cost router beyond a LAN is a
    next hop of its own, so a LAN must come before the routers that use it, as in `order`.
    """
    for node in nodes:
        first, last = graph.out_start[node], graph.out_start[node + 1]
        hops = 0
        for slot in range(first, last):
            link = graph.out_links[slot]
            after = graph.head[link]
            weight = 0
            on_path = distance[node] == distance[after] + metrics[link] < UNREACHABLE
            if on_path and node != target and (graph.transit[after] or after == target):
                weight = fanout[after] if graph.is_lan[after] and after != target else 1
            share[link] = weight
            hops += weight
        fanout[node] = hops
        if hops > 1:
            for slot in range(first, last):
                share[graph.out_links[slot]] /= hops
