"""Which steps of the segment lists are open in one area, found without routing."""

import numpy as np

from trimtab_model.borrowing import borrow
from trimtab_model.graph import DOWN, Bools, Graph, Ints
from trimtab_model.jit import kernel, step
from trimtab_model.routing.steering.lists import LEG, Lists


@kernel
def open_steps(graph: Graph, metrics: Ints, lists: Lists) -> Bools:
    """Nearly every leg can go by way of one well-connected router. Only the rest need a search."""
    graph, metrics, size = borrow(graph), borrow(metrics), len(graph.is_lan)
    marks, is_open = np.zeros((4, size), np.int64), np.empty(len(lists.link), np.bool_)
    to_hub, from_hub, reached, waiting = marks[0], marks[1], marks[2], marks[3]
    for link in range(len(metrics)):
        waiting[graph.tail[link]] += metrics[link] != DOWN and graph.transit[graph.tail[link]]
    hub = waiting.argmax()
    if graph.transit[hub]:
        _flood(graph, metrics, hub, False, to_hub, 1, waiting)
        _flood(graph, metrics, hub, True, from_hub, 1, waiting)
    for at in range(len(is_open)):
        source, target = lists.source[at], lists.target[at]
        if lists.link[at] != LEG:
            is_open[at] = metrics[lists.link[at]] != DOWN
        elif to_hub[source] and from_hub[target]:
            is_open[at] = True
        else:  # from the end that is cut off, where there is little to search
            forwards = not to_hub[source]
            _flood(
                graph, metrics, source if forwards else target, forwards, reached, at + 1, waiting
            )
            is_open[at] = reached[target if forwards else source] == at + 1
    return is_open


@step
def _flood(
    graph: Graph, metrics: Ints, origin: int, forwards: bool, marks: Ints, mark: int, waiting: Ints
) -> None:
    start, links = (
        (graph.out_start, graph.out_links) if forwards else (graph.in_start, graph.in_links)
    )
    far_end = graph.head if forwards else graph.tail
    marks[origin], waiting[0], size = mark, origin, 1
    while size:
        size -= 1
        node = waiting[size]
        for slot in range(start[node], start[node + 1]):
            other = far_end[links[slot]]
            if marks[other] != mark and metrics[links[slot]] != DOWN:
                marks[other], waiting[size] = mark, other
                size += graph.transit[other]
