"""Where RSVP-TE LSPs run: on their routes, or where constrained SPF places them.

They are admitted in order of priority, which is where preemption would end. One that holds a whole
strict route takes its turn by its hold priority, and the rest by their setup priority. Constrained
SPF takes the lowest TE metric, then the fewest hops, then at each router the link listed first.
"""

from typing import NamedTuple

import numpy as np

from trimtab_model.borrowing import borrow
from trimtab_model.graph import DOWN, UNREACHABLE, Bools, Floats, Graph, Ints
from trimtab_model.jit import inline_step, kernel, step
from trimtab_model.network import Network
from trimtab_model.routing.areas.vertices import Records, record
from trimtab_model.routing.flat.heap import new_heap, pop, push
from trimtab_model.routing.steering.lists import LEG, Lists, Tunnels

_LSP = record(
    bandwidth="f8",
    include_any="i8",
    include_all="i8",
    exclude_any="i8",
    headend="i8",
    endpoint="i8",
    has_route="?",
    is_dynamic="?",  # it has no route, or may leave it
)
_HOP_BITS = 14  # a cost is the TE metric, with the hops below it
_ROUNDING = 1e-12  # of a link's reservable bandwidth
_NO_PATH = -1


class _Signalling(NamedTuple):
    lsps: Records
    turns: Ints  # [turn, 2]: an LSP, and whether it is set up rather than held
    cost: Ints  # by link
    affinities: Ints
    unreserved: Floats
    is_contested: Bools  # by link: an LSP has been set up over it
    spans: Ints  # [LSP, 2]: its path within `links`
    links: Ints
    distance: Ints
    heap: Ints


class Rsvp:
    """It is built once, and serves any metrics."""

    def __init__(self, network: Network, tunnels: Tunnels) -> None:
        self._graph, self._routes, links = network.graph, tunnels.routes, network.links
        self._lsps = lsps = np.zeros(len(network.lsps), _LSP)
        for field in ("include_any", "include_all", "exclude_any"):
            lsps[field] = [getattr(lsp, field) for lsp in network.lsps]
        lsps["bandwidth"] = [lsp.bandwidth_bps for lsp in network.lsps]
        lsps["headend"] = tunnels.headend[len(network.policies) :]
        lsps["endpoint"] = tunnels.endpoint[len(network.policies) :]
        lsps["has_route"] = [bool(lsp.route) for lsp in network.lsps]
        lsps["is_dynamic"] = [not (lsp.route and lsp.pinned) for lsp in network.lsps]
        known = np.flatnonzero(np.minimum(lsps["headend"], lsps["endpoint"]) >= 0)
        setup = np.array([lsp.setup_priority for lsp in network.lsps])[known]
        hold = np.minimum(setup, np.array([lsp.hold_priority for lsp in network.lsps])[known])
        order = np.argsort(np.concatenate([2 * hold, 2 * setup + 1]), kind="stable")
        self._turns = np.stack([np.tile(known, 2)[order], order >= len(known)], axis=1)
        # These share a tree of shortest paths with their neighbours in the order.
        alike = ("endpoint", "include_any", "include_all", "exclude_any")
        self._by_tree = known[np.lexsort([lsps[field][known] for field in alike])]
        self._te_metric = np.array([-1 if k.te_metric is None else k.te_metric for k in links])
        self._affinities = np.array([link.affinities for link in links], np.int64)
        stated = np.array([np.nan if k.reservable_bps is None else k.reservable_bps for k in links])
        reservable = np.where(np.isnan(stated), network.capacities, stated) * (1 + _ROUNDING)
        self._reservable = np.where(self._graph.is_lan[self._graph.tail], np.inf, reservable)

    def unconstrained(self, metrics: Ints) -> Lists:
        """Each LSP's dynamic path if bandwidth were no limit. It holds when other links fail."""
        state = self._signalling(metrics)
        while not _find_trees(self._graph, state, self._by_tree):
            state = self._signalling(metrics, 2 * len(state.links))
        return self._paths(state)

    def place(self, metrics: Ints, unconstrained: Lists) -> Lists:
        """Each LSP's links. One that is down has none."""
        state = self._signalling(metrics)
        while not _admit(self._graph, state, self._routes, unconstrained):
            state = self._signalling(metrics, 2 * len(state.links))
        return self._paths(state)

    def _signalling(self, metrics: Ints, room: int = 0) -> _Signalling:
        graph, is_down = self._graph, metrics == DOWN
        metric = np.where(self._te_metric < 0, metrics * ~is_down, self._te_metric).astype(np.int64)
        cost = ((metric << _HOP_BITS) + 1) * ~graph.is_lan[graph.tail]
        return _Signalling(
            self._lsps,
            self._turns,
            np.where(is_down, DOWN, cost),
            self._affinities,
            self._reservable.copy(),
            np.zeros(len(metrics), np.bool_),
            np.zeros((len(self._lsps), 2), np.int64),
            np.empty(room or 8 * len(self._lsps) + 4 * len(graph.is_lan), np.int64),
            np.empty(len(graph.is_lan), np.int64),
            new_heap(graph),
        )

    def _paths(self, state: _Signalling) -> Lists:
        first, sizes = state.spans[:, 0], state.spans[:, 1] - state.spans[:, 0]
        start = np.concatenate([[0], np.cumsum(sizes)])
        links = state.links[np.repeat(first - start[:-1], sizes) + np.arange(start[-1])]
        return Lists(start, self._graph.tail[links], self._graph.head[links], links)


@inline_step
def _may_use(graph: Graph, state: _Signalling, number: int, link: int, bandwidth: float) -> bool:
    lsp, groups = state.lsps[number], state.affinities[link]
    suits = not groups & lsp.exclude_any and groups & lsp.include_all == lsp.include_all
    suits = suits and (not lsp.include_any or groups & lsp.include_any != 0)
    has_room = state.cost[link] != DOWN and state.unreserved[link] >= bandwidth
    return bool(has_room and (suits or graph.is_lan[graph.tail[link]]))


@step
def _spf(
    graph: Graph, state: _Signalling, lsp: int, bandwidth: float, source: int, target: int
) -> None:
    """Fill `distance` to the target, as far as the source, or for all if that is -1."""
    distance, heap = state.distance, state.heap
    for node in range(len(distance)):
        distance[node] = UNREACHABLE
    distance[target] = 0
    size = push(heap, 0, 0, target)
    while size and heap[0, 1] != source:
        key, node = heap[0, 0], heap[0, 1]
        size = pop(heap, size)
        if key != distance[node] or not (graph.transit[node] or node == target):
            continue
        for slot in range(graph.in_start[node], graph.in_start[node + 1]):
            link = graph.in_links[slot]
            before, through = graph.tail[link], key + state.cost[link]
            if through < distance[before] and _may_use(graph, state, lsp, link, bandwidth):
                distance[before] = through
                size = push(heap, size, through, before)


@step
def _descend(
    graph: Graph,
    state: _Signalling,
    lsp: int,
    bandwidth: float,
    source: int,
    target: int,
    used: int,
) -> int:
    """Append the path that `_spf` has found to `links`, and return its end."""
    distance, node = state.distance, source
    if distance[source] >= UNREACHABLE:
        return _NO_PATH
    while node != target:
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            link = graph.out_links[slot]
            after = graph.head[link]
            is_tight = distance[node] == distance[after] + state.cost[link]
            is_open = graph.transit[after] or after == target
            if is_tight and is_open and _may_use(graph, state, lsp, link, bandwidth):
                state.links[used], used, node = link, used + 1, after
                break
    return used


@kernel
def _find_trees(graph: Graph, state: _Signalling, order: Ints) -> bool:
    """False if `links` is too short."""
    graph, state = borrow(graph), borrow(state)
    used, tree = 0, (-1, 0, 0, 0)
    for number in order:
        lsp = state.lsps[number]
        if used + len(state.distance) > len(state.links):
            return False
        if tree != (lsp.endpoint, lsp.include_any, lsp.include_all, lsp.exclude_any):
            tree = lsp.endpoint, lsp.include_any, lsp.include_all, lsp.exclude_any
            _spf(graph, state, number, 0.0, -1, lsp.endpoint)
        end = max(used, _descend(graph, state, number, 0.0, lsp.headend, lsp.endpoint, used))
        state.spans[number, 0], state.spans[number, 1], used = used, end, end
    return True


@step
def _follow(
    graph: Graph, state: _Signalling, lsp: int, routes: Lists, is_set_up: bool, used: int
) -> int:
    """Append the LSP's way by `routes` to `links`, and return its end.

    A route that is held stands whatever the bandwidth, unless a higher priority has taken it.
    """
    bandwidth = state.lsps[lsp].bandwidth
    for at in range(routes.start[lsp], routes.start[lsp + 1]):
        link = routes.link[at]
        if link == LEG and is_set_up:
            _spf(graph, state, lsp, bandwidth, routes.source[at], routes.target[at])
            used = _descend(
                graph, state, lsp, bandwidth, routes.source[at], routes.target[at], used
            )
            if used == _NO_PATH:
                return _NO_PATH
            continue
        if link == LEG or state.cost[link] == DOWN:
            return _NO_PATH
        if state.unreserved[link] < bandwidth and (is_set_up or state.is_contested[link]):
            return _NO_PATH
        state.links[used], used = link, used + 1
    return used


@kernel
def _admit(graph: Graph, state: _Signalling, routes: Lists, unconstrained: Lists) -> bool:
    """False if `links` is too short."""
    graph, state = borrow(graph), borrow(state)
    routes, unconstrained, used = borrow(routes), borrow(unconstrained), 0
    for turn in range(len(state.turns)):
        number, is_set_up = state.turns[turn, 0], state.turns[turn, 1] > 0
        lsp, steps = state.lsps[number], routes.start[number + 1] - routes.start[number]
        if state.spans[number, 1]:
            continue
        if used + (steps + 1) * len(state.distance) > len(state.links):
            return False
        end = _follow(graph, state, number, routes, is_set_up, used) if lsp.has_route else _NO_PATH
        if end <= used and is_set_up and lsp.is_dynamic:
            end = _follow(graph, state, number, unconstrained, is_set_up, used)
            if end == _NO_PATH:
                _spf(graph, state, number, lsp.bandwidth, lsp.headend, lsp.endpoint)
                end = _descend(graph, state, number, lsp.bandwidth, lsp.headend, lsp.endpoint, used)
        if end > used:
            for at in range(used, end):
                link = state.links[at]
                state.unreserved[link] = max(0.0, state.unreserved[link] - lsp.bandwidth)
                state.is_contested[link] |= is_set_up and lsp.bandwidth > 0
            state.spans[number, 0], state.spans[number, 1], used = used, end, end
    return True
