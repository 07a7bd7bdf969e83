"""Draining a router by one command: the IS-IS overload bit, or OSPF's stub router (RFC 6987).

All its links change at once, so no stop can come between. It is offered only if no mix of routers
with old and new next hops has a cycle, which makes the way back safe too.
"""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from trimtab_model import MetricChange, Network, Protocol
from trimtab_model.graph import UNREACHABLE, Bools, Ints
from trimtab_model.routing import DelayLimits, Routing
from trimtab_solvers.drain.problem import DrainOptions, DrainProblem, DrainResult
from trimtab_solvers.drain.work import Work
from trimtab_solvers.rollout.walk import every_destination

_ROUNDING = 1e-9
_CELLS_PER_SECOND = 1_500_000  # destinations times routers, checked for loops


class Obstacle(StrEnum):
    LOOPS = "loops"
    UNCHECKED = "unchecked"  # too large to check for loops in the time
    WORSE = "worse"  # than the changes of metrics, in load, delay or what is left on the router


@dataclass(frozen=True, kw_only=True)
class Overload:
    """The `changes` come first, and then the routers in turn."""

    routers: tuple[str, ...]
    changes: tuple[MetricChange, ...]  # those of the plan that the command does not replace
    obstacle: Obstacle | None = None
    loop_targets: tuple[str, ...] = ()
    peak: float = 0.0  # the worse of once drained and once taken out, over the matrices
    remaining_bps: float = 0.0


def by_overload(
    problem: DrainProblem, options: DrainOptions, result: DrainResult, effort_seconds: float = 1.0
) -> Overload | None:
    """None if there is no router left to drain, or if taking it out cuts others off."""
    network = problem.network
    named = (network.routers[index] for index in map(network.find_router, problem.routers))
    routers = tuple(dict.fromkeys(r.name for r in named if r.up and not r.overloaded))
    circuits = {
        network.links[link].id
        for name in problem.links
        for found in network.find_links(name)
        for link in network.circuit_of(found)
    }
    kept = [c for c in result.own if c.link in circuits or not {c.source, c.target} & {*routers}]
    if len(kept) == len(result.own) or result.cut_off:
        return None
    found = Overload(routers=routers, changes=(*kept, *result.compensating))
    state = network.with_changes(found.changes)
    for router in routers:
        before, state = state, overloaded(state, router)
        if (loops := looping_targets(before, state, effort_seconds / len(routers))) is None:
            return replace(found, obstacle=Obstacle.UNCHECKED)
        if loops:
            return replace(found, obstacle=Obstacle.LOOPS, loop_targets=loops)
    work = Work(replace(problem, network=state))
    peak, remaining = float(work.peaks(()).max()), float(work.remaining_bps(()).max())
    is_worse = (
        peak > max(options.target, result.peaks.max()) * (1 + _ROUNDING)
        or remaining > result.remaining_bps.max() * (1 + _ROUNDING)
        or not (result.too_slow or DelayLimits(network, problem.traffic).are_kept(state))
    )
    obstacle = Obstacle.WORSE if is_worse else None
    return replace(found, obstacle=obstacle, peak=peak, remaining_bps=remaining)


def overloaded(network: Network, name: str) -> Network:
    """As the router advertises itself once the command is typed."""
    if network.protocol is not Protocol.OSPF:
        routers = (replace(r, overloaded=True) if r.name == name else r for r in network.routers)
        return replace(network, routers=tuple(routers))
    own = {link.id: link for link in network.links if link.source == name and not link.fixed}
    changes = [
        MetricChange(link.id, name, link.target, metric, network.protocol.max_metric, area)
        for link in own.values()
        for area, metric in (("", link.metric), *link.other_areas)
        if metric
    ]
    # Its stub networks keep their costs, but a LAN's prefix is reached across the link.
    on_lans = {k.id for k in own.values() if network.routers[network.router_index[k.target]].is_lan}
    prefixes = tuple(
        replace(p, link="", metric=own[p.link].metric) if p.link in own.keys() - on_lans else p
        for p in network.igp.prefixes
    )
    return replace(network.with_changes(changes), igp=replace(network.igp, prefixes=prefixes))


def looping_targets(
    before: Network, after: Network, effort_seconds: float = 1.0
) -> tuple[str, ...] | None:
    """Those that can loop while routers converge. None if there are too many to check."""
    old, new = (every_destination(_on_every_path(network), ()) for network in (before, after))
    size = len(before.routers)
    rows = {target: (row, new.row_of[target]) for target, row in old.row_of.items()}
    pairs = np.array(sorted(set(rows.values())), np.int64)
    if len(pairs) * size > effort_seconds * _CELLS_PER_SECOND:
        return None
    # Each pair of rows is a graph of its own. A LAN only passes on what a router chose, so the
    # new routing has its own copies of LANs.
    nodes = np.arange(size)
    copies = np.where(before.graph.is_lan, nodes + size, nodes)
    was, now = Routing.to(old), Routing.to(new)
    arcs = np.hstack([_next_hops(was, pairs[:, 0], nodes), _next_hops(now, pairs[:, 1], copies)])
    count = 2 * size * len(pairs)
    graph = coo_matrix((np.ones(arcs.shape[1], np.bool_), (arcs[0], arcs[1])), (count, count))
    _, component = connected_components(graph, connection="strong")
    loops = (np.bincount(component)[component] > 1).reshape(len(pairs), -1).any(axis=1)
    # Forwarding leaves out the hops of a lasting loop, so no change is trusted where one may be.
    for pair in np.flatnonzero(_may_loop(was)[pairs[:, 0]] | _may_loop(now)[pairs[:, 1]]):
        loops[pair] |= set(_links(was, pairs[pair, 0])) != set(_links(now, pairs[pair, 1]))
    looping = set(map(tuple, pairs[loops].tolist()))
    lans = {router.name for router in before.routers if router.is_lan}
    return tuple(target for target, pair in rows.items() if pair in looping and target not in lans)


def _on_every_path(network: Network) -> Network:
    """A router with `max_paths` may have installed any of its next hops."""
    routers = tuple(replace(router, max_paths=None) for router in network.routers)
    return replace(network.without_policies(), routers=routers)


def _may_loop(routing: Routing) -> Bools:
    """By row, whether traffic that has a route fails to arrive."""
    lost = (routing.distance < UNREACHABLE) & (routing.share_arriving() < 1 - _ROUNDING)
    return np.asarray(lost[:, ~routing.graph.is_lan].any(axis=1))


def _links(routing: Routing, row: int) -> NDArray[np.int32]:
    forwarding = routing.forwarding
    return forwarding.links[forwarding.start[row] : forwarding.start[row + 1]]


def _next_hops(routing: Routing, rows: Ints, nodes: Ints) -> Ints:
    """Tails and heads, with each of the rows numbered apart from the others."""
    runs = [_links(routing, row) for row in rows]
    offsets = np.repeat(2 * len(nodes) * np.arange(len(runs)), list(map(len, runs)))
    links, graph = np.concatenate(runs), routing.graph
    return np.asarray(np.array([nodes[graph.tail[links]], nodes[graph.head[links]]]) + offsets)
