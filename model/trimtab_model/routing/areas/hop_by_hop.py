"""From the routers' choices to rows of a `Forwarding`. Choices that disagree can form a loop."""

import numpy as np
from numpy.typing import NDArray

from trimtab_model.graph import UNREACHABLE, Bools, Floats, Graph, Ints
from trimtab_model.jit import inline_kernel, inline_step, kernel, step
from trimtab_model.routing.areas.advertisements import Database
from trimtab_model.routing.areas.route_selection import Routers, Scratch, explore
from trimtab_model.routing.areas.vertices import Records
from trimtab_model.routing.forwarding import BLACK_HOLE, LOOP

CUT = -1  # in place of a hop that is part of a loop


@kernel
def forward(
    graph: Graph,
    database: Database,
    routers: Routers,
    bounds: Ints,
    sources: Bools,
    scratch: Scratch,
) -> tuple[Ints, Ints, NDArray[np.int32], Floats]:
    """A row for each pair of `bounds` in the RIB, from that row of `sources`."""
    hops, distance = routers.hops, np.full(sources.shape, UNREACHABLE)
    start, order = np.zeros(len(bounds) + 1, np.int64), np.empty(sources.shape[1], np.int64)
    room = 2 * (sources.size + len(hops))  # pages that are never written are never allocated
    links, shares, used = np.empty(room, np.int32), np.empty(room), 0
    for row in range(len(bounds)):
        if used + 2 * len(hops) > len(links):
            links, shares = np.concatenate((links, links)), np.concatenate((shares, shares))
        count = explore(database, routers, bounds[row, 0], bounds[row, 1], sources[row], scratch)
        while sort_nodes(hops, scratch, count, order) < count:
            cut_loops(hops, scratch, count)
        for position in range(count):
            node, before = order[position], used
            choice = scratch.choices[node]
            used = _write_links(graph, hops, scratch, node, links, shares, used)
            distance[row, node] = BLACK_HOLE if choice.dropped else choice.cost
            if used == before and choice.end > choice.first:
                distance[row, node] = LOOP
        start[row + 1] = used
    return distance, start, links[:used], shares[:used]


@inline_step
def sort_nodes(hops: Records, scratch: Scratch, count: int, order: Ints) -> int:
    """Put each node before those that it feeds. Any in or after a loop are left out."""
    choices, done, ready = scratch.choices, 0, 0
    for position in range(count):
        if choices[scratch.visited[position]].feeders == 0:
            order[ready] = scratch.visited[position]
            ready += 1
    while done < ready:
        choice = choices[order[done]]
        done += 1
        for slot in range(choice.first, choice.end):
            if scratch.chosen[slot] != CUT:
                after = hops[scratch.chosen[slot]].neighbour
                choices[after].feeders -= 1
                if choices[after].feeders == 0:
                    order[ready] = after
                    ready += 1
    return ready


@step
def cut_loops(hops: Records, scratch: Scratch, count: int) -> None:
    """Cut every hop from which traffic can come back, and count the feeders afresh."""
    choices, chosen = scratch.choices, scratch.chosen
    looping = np.zeros(len(chosen), np.bool_)
    reached, waiting = np.full(len(choices), -1), np.empty(len(choices) + 1, np.int64)
    for origin in scratch.visited[:count]:
        waiting[0], size = origin, int(choices[origin].feeders > 0)
        while size:
            size -= 1
            choice = choices[waiting[size]]
            for slot in range(choice.first, choice.end):
                after = hops[chosen[slot]].neighbour
                looping[slot] |= after == origin
                if reached[after] != origin:
                    reached[after], waiting[size] = origin, after
                    size += 1
        choices[origin].feeders = 0
    for node in scratch.visited[:count]:
        for slot in range(choices[node].first, choices[node].end):
            if looping[slot]:
                chosen[slot] = CUT
            else:
                choices[hops[chosen[slot]].neighbour].feeders += 1


@inline_kernel
def _write_links(
    graph: Graph,
    hops: Records,
    scratch: Scratch,
    node: int,
    links: NDArray[np.int32],
    shares: Floats,
    used: int,
) -> int:
    """The router's links, and then a run for each LAN that it crosses, with its own next hops."""
    choice, chosen = scratch.choices[node], scratch.chosen
    first, crosses_lan = used, False
    for slot in range(choice.first, choice.end):
        if chosen[slot] != CUT:
            hop, share = hops[chosen[slot]], 1 / (choice.end - choice.first)
            crosses_lan |= hop.onward >= 0
            used = _add(links, shares, first if crosses_lan else used, used, hop.link, share)
    for port in range(first, used if crosses_lan else first):
        lan, run, is_new, count = graph.head[links[port]], used, True, 0
        for earlier in range(first, port):
            is_new &= graph.head[links[earlier]] != lan
        for slot in range(choice.first, choice.end if is_new else choice.first):
            onward = hops[chosen[slot]].onward if chosen[slot] != CUT else -1
            if onward >= 0 and graph.tail[onward] == lan:
                used, count = _add(links, shares, run, used, onward, 1.0), count + 1
        for entry in range(run, used):
            shares[entry] /= count
    return used


@inline_kernel
def _add(
    links: NDArray[np.int32], shares: Floats, run: int, used: int, link: int, share: float
) -> int:
    """A link stands once in a run, however many next hops it serves."""
    entry = run
    while entry < used and links[entry] != link:
        entry += 1
    links[entry], shares[entry] = link, share + (shares[entry] if entry < used else 0.0)
    return max(used, entry + 1)
