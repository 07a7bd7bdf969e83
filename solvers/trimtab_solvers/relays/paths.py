"""Which failures stop the traffic between two routers, and how much of it.

A risk is something that fails alone: a link, numbered as in the network, or a shared-risk group,
numbered after the links. Here routers are numbered without the LANs, and `Paths.nodes` maps them
back to the graph.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trimtab_model import Network
from trimtab_model.failures import Failure
from trimtab_model.graph import Floats, Ints
from trimtab_model.jit import kernel
from trimtab_model.routing import Routing
from trimtab_model.routing.kernels import with_one_run_per_lan


class Paths(NamedTuple):
    """The engine's `Forwarding`, indexed so that one pair can be followed on its own."""

    nodes: Ints
    tail: Ints
    head: Ints
    start: Ints
    links: NDArray[np.int32]
    share: Floats
    first: NDArray[np.int32]  # [target, node]: where the node's next hops begin in `links`
    group_start: Ints  # the groups of link `l` are `groups[group_start[l]:group_start[l + 1]]`
    groups: Ints
    member_start: Ints  # and likewise the links of each group
    members: Ints


class Exposure(NamedTuple):
    """For pair `p`, entries `start[p]:start[p + 1]` give the share that each risk would stop."""

    start: Ints
    risk: Ints
    share: Floats


def find_paths(network: Network, groups: tuple[Failure, ...]) -> tuple[Paths, Floats]:
    """Routes between all routers, and their costs as `[target, source]`, infinite without one."""
    graph = network.graph
    nodes = np.flatnonzero(~graph.is_lan)
    routing = Routing.to_routers(network, nodes)
    forwarding = with_one_run_per_lan(graph, routing.forwarding)
    first = np.empty(forwarding.distance.shape, np.int32)
    _index_next_hops(graph.tail, forwarding.start, forwarding.links, first)
    sizes = np.array([len(group.links) for group in groups], np.int64)
    members = np.array([link for group in groups for link in group.links], np.int64)
    paths = Paths(
        nodes=nodes,
        tail=graph.tail,
        head=graph.head,
        start=forwarding.start,
        links=forwarding.links,
        share=forwarding.share,
        first=first,
        group_start=offsets(np.bincount(members, minlength=len(network.links))),
        groups=np.repeat(np.arange(len(groups)), sizes)[np.argsort(members, kind="stable")],
        member_start=offsets(sizes),
        members=members,
    )
    distance = forwarding.distance.take(nodes, axis=1)
    return paths, np.where(
        Routing(graph, forwarding).reaches().take(nodes, axis=1), distance, np.inf
    )


def offsets(sizes: Ints) -> Ints:
    """Where each of these consecutive runs starts, and where the last one ends."""
    return np.concatenate(([0], np.cumsum(sizes))).astype(np.int64)


def risk_count(paths: Paths) -> int:
    return len(paths.tail) + len(paths.member_start) - 1


def exposure(paths: Paths, sources: Ints, targets: Ints) -> Exposure:
    """Follow each pair's default paths. A pair with none is exposed to nothing."""
    start, origins = np.zeros(len(sources) + 1, np.int64), paths.nodes[sources]
    room = 32 * len(sources) + risk_count(paths)
    while True:
        found = Exposure(start, np.empty(room, np.int64), np.empty(room))
        if _expose(paths, origins, np.ascontiguousarray(targets), found):
            return Exposure(start, found.risk[: start[-1]], found.share[: start[-1]])
        room *= 8


def slowest_delays(paths: Paths, link_delays: Floats) -> Floats:
    """The delay of each pair's slowest equal-cost path, as `[target, source]`."""
    delays = np.zeros(paths.first.shape)
    _slowest(paths, link_delays, delays)
    return delays.take(paths.nodes, axis=1)


def share_stopped(paths: Paths, failed_links: Ints) -> Floats:
    """The share of each pair's traffic that crosses any of these links, as `[target, source]`."""
    failed = np.zeros(len(paths.tail))
    failed[failed_links] = 1
    stopped = np.empty(paths.first.shape)
    for target, row in enumerate(stopped):
        sum_along_paths(paths, target, failed, 1.0, row)
    return stopped.take(paths.nodes, axis=1)


@kernel
def sum_along_paths(paths: Paths, target: int, toll: Floats, once: float, total: Floats) -> None:
    """Set `total` to the mean toll from each node to `target`.

    With `once` at 1 and tolls of 0 or 1, a path pays only its first: the chance of meeting any.
    """
    tail, head, links, share = paths.tail, paths.head, paths.links, paths.share
    for node in range(len(total)):
        total[node] = 0.0
    for entry in range(paths.start[target + 1] - 1, paths.start[target] - 1, -1):
        # Unsigned indices spare Numba's test for negative ones, a third of this hot loop.
        at = np.uint64(entry)
        link = np.uint64(links[at])
        onward = (1.0 - once * toll[link]) * total[np.uint64(head[link])]
        total[np.uint64(tail[link])] += share[at] * (toll[link] + onward)


@kernel
def _index_next_hops(
    tail: Ints, start: Ints, links: NDArray[np.int32], first: NDArray[np.int32]
) -> None:
    for target in range(len(first)):
        for node in range(first.shape[1]):
            first[target, node] = start[target + 1]
        for entry in range(start[target + 1] - 1, start[target] - 1, -1):
            first[target, tail[links[entry]]] = entry


@kernel
def _slowest(paths: Paths, link_delays: Floats, delays: Floats) -> None:
    for target in range(len(delays)):
        for entry in range(paths.start[target + 1] - 1, paths.start[target] - 1, -1):
            link = paths.links[entry]
            through = link_delays[link] + delays[target, paths.head[link]]
            if through > delays[target, paths.tail[link]]:
                delays[target, paths.tail[link]] = through


@kernel
def _expose(paths: Paths, origins: Ints, targets: Ints, found: Exposure) -> bool:
    """Fill `found`, or return False if it is too small."""
    tail, head, links, first = paths.tail, paths.head, paths.links, paths.first
    link_count, group_count = len(tail), len(paths.member_start) - 1
    present, frontier = np.zeros(first.shape[1]), np.empty(first.shape[1], np.int64)
    walked, seen_by = np.empty(link_count, np.int64), np.empty(group_count, np.int64)
    for group in range(group_count):
        seen_by[group] = -1
    used = 0
    for pair in range(len(origins)):
        if used + link_count + group_count > len(found.risk):
            return False
        target, steps, waiting = targets[pair], 0, 1
        frontier[0], present[origins[pair]] = origins[pair], 1.0
        while waiting:
            # Take the node farthest from the target: all of its traffic has arrived.
            pick = 0
            for slot in range(1, waiting):
                if first[target, frontier[slot]] < first[target, frontier[pick]]:
                    pick = slot
            node, waiting = frontier[pick], waiting - 1
            frontier[pick] = frontier[waiting]
            for entry in range(first[target, node], paths.start[target + 1]):
                link = links[entry]
                if tail[link] != node:
                    break
                if present[head[link]] == 0:
                    frontier[waiting], waiting = head[link], waiting + 1
                flow = present[node] * paths.share[entry]
                present[head[link]] += flow
                walked[steps], steps = entry, steps + 1
                if paths.group_start[link] == paths.group_start[link + 1]:
                    found.risk[used], found.share[used], used = link, flow, used + 1
            present[node] = 0.0
        for step in range(steps if group_count else 0):
            link = links[walked[step]]
            for slot in range(paths.group_start[link], paths.group_start[link + 1]):
                group = paths.groups[slot]
                if seen_by[group] != pair:
                    seen_by[group], found.risk[used] = pair, link_count + group
                    found.share[used] = _share_in_group(paths, walked, steps, group, present)
                    used += 1
        found.start[pair + 1] = used
    return True


@kernel
def _share_in_group(paths: Paths, walked: Ints, steps: int, group: int, stopped: Floats) -> float:
    """The share that meets the group, however many of its links. `stopped` is left all zero."""
    for step in range(steps - 1, -1, -1):
        link = paths.links[walked[step]]
        onward = stopped[paths.head[link]]
        for slot in range(paths.group_start[link], paths.group_start[link + 1]):
            if paths.groups[slot] == group:
                onward = 1.0
        stopped[paths.tail[link]] += paths.share[walked[step]] * onward
    share: float = stopped[paths.tail[paths.links[walked[0]]]]
    for step in range(steps):
        stopped[paths.tail[paths.links[walked[step]]]] = 0.0
    return share
