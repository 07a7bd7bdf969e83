"""How large tunnels must be: why there is no plan, and what each size would cost."""

import math

import numpy as np

from trimtab_model import Network
from trimtab_solvers.limits import Run
from trimtab_solvers.tunnels.assessment import ROUNDING
from trimtab_solvers.tunnels.cheapest import cheapest_on_tree
from trimtab_solvers.tunnels.layout import NONE, Layout
from trimtab_solvers.tunnels.problem import Obstacle
from trimtab_solvers.tunnels.tree import Tree, shortest_path_tree

_MOST_SIZES = 10


def find_obstacle(network: Network, layout: Layout, tree: Tree, proved: bool) -> Obstacle | None:
    """None if the tree can carry everything, so that capacity is not what stands in the way."""
    jam = _jam(layout, tree)
    if jam is None:
        return None
    node, load = jam
    link = tree.up[node]
    # A source that fits none of its own links is an obstacle on the whole graph as well.
    widest = np.zeros(len(layout.rate))
    np.maximum.at(widest, layout.graph.tail[layout.usable], layout.capacity[layout.usable])
    if (layout.rate > widest).any():
        node = int(np.argmax(layout.rate - widest))
        own = np.flatnonzero((layout.usable & (layout.graph.tail == node))[: layout.first_tunnel])
        load, link, proved = layout.rate[node], int(own[np.argmax(layout.capacity[own])]), True
    tunnel = tree.tunnel[node]
    return Obstacle(
        router=network.routers[node].name,
        load_bps=float(load),
        link=network.links[link].id,
        link_capacity_bps=float(layout.capacity[link]),
        tunnel_capacity_bps=0.0 if tunnel == NONE else float(layout.capacity[tunnel]),
        sufficient_tunnel_bps=_least_size(_open_every_site(layout)),
        proved=proved,
    )


def cost_by_size(layout: Layout, tree: Tree, run: Run) -> tuple[tuple[float, float], ...]:
    """The cost on the tree if every tunnel had one size, from the least that will do."""
    sites = layout.usable & (np.arange(len(layout.usable)) >= layout.first_tunnel)
    bare = layout._replace(capacity=np.where(sites, 0.0, layout.capacity))
    least, total = _least_size(bare), float(layout.rate.sum())
    if not least:
        return ()
    growth = max(math.sqrt(2), (total / least) ** (1 / (_MOST_SIZES - 1)))
    sizes = [least, *(_round_up(least * growth**step, 2) for step in range(1, _MOST_SIZES))]
    points = []
    for size in sizes:
        found = cheapest_on_tree(bare._replace(capacity=np.where(sites, size, bare.capacity)), tree)
        if found is not None:
            points.append((size, found.cost))
        if size >= total or run.expired:
            break
    return tuple(points)


def _open_every_site(layout: Layout) -> Layout:
    return layout._replace(
        usable=layout.usable | (np.arange(len(layout.usable)) >= layout.first_tunnel)
    )


def _least_size(layout: Layout) -> float:
    """The least size that lets the tree carry everything if smaller tunnels are raised to it.

    0 if it does so already, or if no size will do.
    """
    tree = shortest_path_tree(layout)

    def suffices(size: float) -> bool:
        capacity = layout.capacity.copy()
        capacity[layout.first_tunnel :] = np.maximum(capacity[layout.first_tunnel :], size)
        return _jam(layout._replace(capacity=capacity), tree) is None

    low, high = 0.0, float(layout.rate.sum()) * 1.001
    if suffices(low) or not suffices(high):
        return 0.0
    while high - low > high * 1e-4:
        middle = (low + high) / 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return next(size for size in (_round_up(low, 3), _round_up(high, 3)) if suffices(size))


def _round_up(value: float, digits: int) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return math.ceil(value / unit) * unit


def _jam(layout: Layout, tree: Tree) -> tuple[int, float] | None:
    """A node that cannot send on its traffic even with every tunnel built, and that traffic."""
    capacity = [*(layout.capacity * (1 + ROUNDING / 2)).tolist(), -1.0]  # NONE has no room
    load, head = layout.rate.tolist(), layout.graph.head.tolist()
    room = [capacity[link] for link in tree.tunnel]
    for node in reversed(tree.order[1:]):
        parent = head[tree.up[node]]
        if load[node] <= room[node]:
            room[parent] = max(
                room[parent], min(room[node] - load[node], capacity[tree.down[node]])
            )
        elif load[node] <= capacity[tree.up[node]]:
            load[parent] += load[node]
        else:
            return node, load[node]
    return None
