"""Every router's next hops to every destination, computed once and reused for any traffic."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trimtab_model.borrowing import borrow
from trimtab_model.graph import UNREACHABLE, Floats, Graph, Ints
from trimtab_model.jit import inline_kernel, kernel
from trimtab_model.routing.flat.heap import new_heap
from trimtab_model.routing.flat.spf import shortest_paths_to, split_traffic

# Distances that say why a router drops a destination's traffic, as UNREACHABLE does for no route.
BLACK_HOLE = UNREACHABLE + 1
LOOP = UNREACHABLE + 2
HOP_BY_HOP = -1  # in place of a row's target


class Forwarding(NamedTuple):
    """One row per destination: the links towards it, each before those that it feeds.

    Row `r` is `links[start[r]:start[r + 1]]`, and `share` is the part of its tail's traffic that
    each takes. Arrays over demands are `[row, source]`.

    A row whose target is `HOP_BY_HOP` follows each router's own choice. Its traffic arrives at any
    node that has a distance and sends nothing on. A LAN may have several runs of links there, each
    of which passes on what has come since the last. What a router's shares leave out meets a loop.
    """

    targets: Ints
    distance: Ints  # [row, source]; UNREACHABLE or more where there is no path
    start: Ints
    links: NDArray[np.int32]
    share: Floats


def route(graph: Graph, metrics: Ints, targets: Ints | None = None) -> Forwarding:
    """Route to `targets`, or to every node, in which case row and node are the same."""
    if targets is None:
        targets = np.arange(len(graph.is_lan))
    nodes, links = len(graph.is_lan), len(metrics)
    # Room for the worst case. Pages that are never written are never really allocated.
    rows = Forwarding(
        targets,
        np.empty((len(targets), nodes), np.int64),
        np.zeros(len(targets) + 1, np.int64),
        np.empty(len(targets) * links, np.int32),
        np.empty(len(targets) * links),
    )
    order, fanout = np.empty((2, nodes), np.int64)
    _route(graph, rows, _Scratch(metrics, order, fanout, np.empty(links), new_heap(graph)))
    return rows._replace(links=rows.links[: rows.start[-1]], share=rows.share[: rows.start[-1]])


class _Scratch(NamedTuple):
    metrics: Ints
    order: Ints
    fanout: Ints
    share: Floats
    heap: Ints


@kernel
def _route(graph: Graph, rows: Forwarding, scratch: _Scratch) -> None:
    graph, rows, scratch = borrow(graph), borrow(rows), borrow(scratch)
    metrics, order, share, used = scratch.metrics, scratch.order, scratch.share, 0
    for row in range(len(rows.targets)):
        target, distance = rows.targets[row], rows.distance[row]
        reached = shortest_paths_to(graph, metrics, target, distance, order, scratch.heap)
        split_traffic(graph, metrics, target, distance, order[:reached], scratch.fanout, share)
        for position in range(reached - 1, 0, -1):
            node = order[position]
            for slot in range(graph.out_start[node], graph.out_start[node + 1]):
                link = graph.out_links[slot]
                if share[link] > 0:
                    rows.links[used], rows.share[used] = link, share[link]
                    used += 1
        rows.start[row + 1] = used


@kernel
def carry(
    graph: Graph, forwarding: Forwarding, demand: Floats, survival: Floats
) -> tuple[Floats, float]:
    """The load offered to each link and the total that arrives, if links pass `survival` on."""
    load = np.zeros(len(graph.tail))
    present = np.empty(len(graph.is_lan))
    delivered = 0.0
    for row, target in enumerate(forwarding.targets):
        for node in range(len(present)):
            present[node] = demand[row, node]
        if target == HOP_BY_HOP:
            _pass_on(graph, forwarding, row, survival, present, load)
            for node in range(len(present)):
                delivered += present[node] * (forwarding.distance[row, node] < UNREACHABLE)
            continue
        for entry in range(forwarding.start[row], forwarding.start[row + 1]):
            link = forwarding.links[entry]
            offered = present[graph.tail[link]] * forwarding.share[entry]
            load[link] += offered
            present[graph.head[link]] += offered * survival[link]
        delivered += present[target]
    return load, delivered


@inline_kernel
def _pass_on(
    graph: Graph, forwarding: Forwarding, row: int, survival: Floats, present: Floats, load: Floats
) -> None:
    """Leave in `present` only what nodes keep."""
    sender, sending = -1, 0.0
    for entry in range(forwarding.start[row], forwarding.start[row + 1]):
        link = forwarding.links[entry]
        if graph.tail[link] != sender:
            sender = graph.tail[link]
            sending, present[sender] = present[sender], 0.0
        offered = sending * forwarding.share[entry]
        load[link] += offered
        present[graph.head[link]] += offered * survival[link]


@kernel
def follow(graph: Graph, forwarding: Forwarding, row: int, demand: Floats) -> tuple[Floats, Floats]:
    """One row's traffic by source, as the load on each link and as what each node drops."""
    load, dropped = np.zeros(len(graph.tail)), demand.copy()
    _pass_on(graph, forwarding, row, np.ones(len(load)), demand.copy(), load)
    for link in range(len(load)):
        dropped[graph.head[link]] += load[link]
        dropped[graph.tail[link]] -= load[link]
    sends = np.zeros(len(demand), np.bool_)
    for entry in range(forwarding.start[row], forwarding.start[row + 1]):
        sends[graph.tail[forwarding.links[entry]]] = True
    rounding = 1e-12 * demand.sum()
    for node in range(len(demand)):
        arrives = forwarding.distance[row, node] < UNREACHABLE and not sends[node]
        if arrives or dropped[node] <= rounding:
            dropped[node] = 0
    return load, dropped


def unroutable(
    graph: Graph, forwarding: Forwarding, demand: Floats, arrived: float | None = None
) -> float:
    """The traffic that has no path, or whose path ends in a black hole or a loop.

    `arrived` is what `carry` gives without loss, if that is known.
    """
    if (forwarding.targets != HOP_BY_HOP).all():
        return float(demand[forwarding.distance == UNREACHABLE].sum())
    if arrived is None:
        _, arrived = carry(graph, forwarding, demand, np.ones(len(graph.tail)))
    offered = float(demand.sum())
    lost = offered - arrived
    return lost if lost > 1e-12 * offered else 0.0


@kernel
def collect(
    graph: Graph, forwarding: Forwarding, survival: Floats, on_link: Floats, on_arrival: Floats
) -> Floats:
    """What a unit from each `[row, source]` pays on each link, and at the node that it reaches."""
    paid = np.zeros(forwarding.distance.shape)
    for row, target in enumerate(forwarding.targets):
        if target == HOP_BY_HOP:
            for node in range(len(on_arrival)):
                paid[row, node] = on_arrival[node] * (forwarding.distance[row, node] < UNREACHABLE)
        else:
            paid[row, target] = on_arrival[target]
        sender = -1
        for entry in range(forwarding.start[row + 1] - 1, forwarding.start[row] - 1, -1):
            link = forwarding.links[entry]
            if graph.tail[link] != sender:
                sender = graph.tail[link]
                paid[row, sender] = 0
            onward = on_link[link] + paid[row, graph.head[link]]
            paid[row, sender] += forwarding.share[entry] * survival[link] * onward
    return paid


def with_one_run_per_lan(graph: Graph, forwarding: Forwarding) -> Forwarding:
    """Each node's links together, for code that looks them up by node.

    Where routers differ in their next hops beyond one LAN, those of the last stand for all.
    """
    if not (graph.is_lan.any() and (forwarding.targets == HOP_BY_HOP).any()):
        return forwarding
    rows = np.repeat(np.arange(len(forwarding.targets)), np.diff(forwarding.start))
    cells = rows * len(graph.is_lan) + graph.tail[forwarding.links]
    runs = np.cumsum(np.diff(cells, prepend=-1) != 0)
    last = np.zeros(forwarding.distance.size, np.int64)
    np.maximum.at(last, cells, runs)
    kept = last[cells] == runs
    start = np.concatenate([[0], np.cumsum(kept)])[forwarding.start]
    return forwarding._replace(
        start=start, links=forwarding.links[kept], share=forwarding.share[kept]
    )


def rows_of(forwarding: Forwarding, rows: Ints) -> Forwarding:
    """These rows alone, in this order."""
    first, sizes = forwarding.start[rows], np.diff(forwarding.start)[rows]
    start = np.concatenate([[0], np.cumsum(sizes)])
    entries = np.repeat(first - start[:-1], sizes) + np.arange(start[-1])
    links, share = forwarding.links[entries], forwarding.share[entries]
    return Forwarding(forwarding.targets[rows], forwarding.distance[rows], start, links, share)
