"""The stretches of a link's metric that one step must not span, under plain shortest paths.

As the metric rises, each router gives the link up at a *threshold* of its own, where it uses both
its old and its new next hops. Thresholds never fall along an old hop or rise along a new one. So a
cycle of such hops can form exactly when a step spans the thresholds of all its routers, and one
stop strictly between the lowest and the highest prevents it. See Francois, Shand and Bonaventure
(2007), and Clad and others (2014).
"""

from typing import NamedTuple

import numpy as np

from trimtab_model.borrowing import borrow
from trimtab_model.graph import Graph, Ints
from trimtab_model.jit import inline_step, kernel
from trimtab_model.routing.flat import incremental as spf
from trimtab_model.routing.flat.incremental import CALM, Scratch

_LOW, _HIGH = 0, 1  # the two ends of the change


class _Search(NamedTuple):
    """For one destination. Thresholds hold only for the nodes upstream of the link."""

    metrics: Ints  # [end, link]
    distance: Ints  # [end, node]
    threshold: Ints
    lowest: Ints  # the lowest threshold on the way by which a node was reached, or 0
    reached: Ints  # a list of nodes
    tops: Ints  # another


def find_hazards(
    graph: Graph,
    metrics: Ints,
    targets: Ints,
    distance: Ints,
    scratch: Scratch,
    link: int,
    new: int,
) -> tuple[Ints, int]:
    """Each hazard as a row and the two ends of a stretch, and the number of nodes visited."""
    size, ends, is_rise = len(graph.is_lan), np.stack([metrics] * 2), bool(metrics[link] < new)
    ends[int(is_rise), link] = new
    search = _Search(ends, np.zeros((2, size), np.int64), *np.zeros((4, size), np.int64))
    return _find_hazards(graph, targets, distance, scratch, search, link, is_rise)


@kernel
def _find_hazards(
    graph: Graph, targets: Ints, now: Ints, scratch: Scratch, search: _Search, link: int, rise: bool
) -> tuple[Ints, int]:
    graph, scratch, search, size = borrow(graph), borrow(scratch), borrow(search), len(graph.is_lan)
    metrics, distance, low = search.metrics, search.distance, search.metrics[_LOW, link]
    found, count, visited = np.empty((size, 3), np.int64), 0, 0
    for row, target in enumerate(targets):
        if graph.is_lan[target] or not spf.is_at_stake(graph, now[row], target, link, low):
            continue
        for node in range(size):
            distance[_LOW, node] = distance[_HIGH, node] = now[row, node]
        if not rise:
            spf.shorten(graph, metrics[_LOW], distance[_LOW], link, scratch)
        nodes = spf.upstream(graph, metrics[_LOW], distance[_LOW], link, scratch)
        if rise:
            spf.lengthen(graph, metrics[_HIGH], distance[_HIGH], target, nodes, scratch)
        visited += size // 32 + len(nodes)
        for node in nodes:
            search.threshold[node] = low + distance[_HIGH, node] - distance[_LOW, node]
        floor = low  # a stretch that starts below this holds one that is already found
        for top in _turning_back(graph, scratch, search, nodes):
            while True:
                bottom = _cycle_through(graph, scratch, search, top, floor)
                if not bottom:
                    break
                if count == len(found):
                    found = np.concatenate((found, found))
                found[count, 0], found[count, 1] = row, bottom
                found[count, 2] = search.threshold[top]
                count, floor = count + 1, bottom + 1
        for node in nodes:
            scratch.state[node] = CALM
    return found[:count], visited


@inline_step
def _is_hop(graph: Graph, scratch: Scratch, search: _Search, end: int, link: int) -> bool:
    head = graph.head[link]
    onward = search.distance[end, head] + search.metrics[end, link]
    is_tight = onward == search.distance[end, graph.tail[link]]
    return bool(scratch.state[head] != CALM and graph.transit[head] and is_tight)


@inline_step
def _turning_back(graph: Graph, scratch: Scratch, search: _Search, nodes: Ints) -> Ints:
    """The routers that can be the last of a cycle to give the link up, the earliest first."""
    tops, count = search.tops, 0
    for node in nodes:
        turns = False
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            link = graph.out_links[slot]
            after = graph.head[link]
            falls = graph.is_lan[after] or search.threshold[after] < search.threshold[node]
            turns |= falls and _is_hop(graph, scratch, search, _HIGH, link)
        if turns and not graph.is_lan[node]:
            position = count  # an insertion sort, since they are few
            while position and search.threshold[tops[position - 1]] > search.threshold[node]:
                tops[position] = tops[position - 1]
                position -= 1
            tops[position] = node
            count += 1
    return tops[:count]


@inline_step
def _cycle_through(graph: Graph, scratch: Scratch, search: _Search, top: int, floor: int) -> int:
    """The lowest threshold of some cycle whose thresholds run from `floor` to top's, or 0."""
    threshold, lowest, reached = search.threshold, search.lowest, search.reached
    reached[0], lowest[top] = top, threshold[top]
    done, count, bottom = 0, 1, 0
    while done < count and not bottom:
        node = reached[done]
        done += 1
        for slot in range(2 * graph.out_start[node], 2 * graph.out_start[node + 1]):
            end, link = slot % 2, graph.out_links[slot // 2]
            if not _is_hop(graph, scratch, search, end, link):
                continue
            # A router picks its neighbour across a LAN by one set of metrics, never by a mix.
            head = graph.head[link]
            crosses = graph.is_lan[head]
            for way in range(graph.out_start[head + 1] - graph.out_start[head] if crosses else 1):
                last = graph.out_links[graph.out_start[head] + way] if crosses else link
                after = graph.head[last]
                in_reach = floor <= threshold[after] <= threshold[top]
                if not (in_reach and _is_hop(graph, scratch, search, end, last)):
                    continue
                if after == top:
                    bottom = max(bottom, lowest[node])
                elif not lowest[after]:
                    reached[count], lowest[after] = after, min(lowest[node], threshold[after])
                    count += 1
    for node in reached[:count]:
        lowest[node] = 0
    return bottom
