"""Loads under other metrics, where traffic takes every shortest path to a router."""

from typing import NamedTuple

import numpy as np

from trimtab_model.borrowing import borrow
from trimtab_model.graph import UNREACHABLE, Floats, Graph, Ints
from trimtab_model.jit import inline_step, kernel
from trimtab_model.routing.flat import incremental as spf
from trimtab_model.routing.flat.incremental import Paths, Scratch
from trimtab_model.routing.flat.microloops import find_hazards
from trimtab_model.routing.flat.resuming import take_up
from trimtab_model.routing.forwarding import Forwarding
from trimtab_model.routing.reuse import known_rows
from trimtab_model.routing.shift import Shift, by_matrix

_WORK_PER_CALL = 300


class _Rows(NamedTuple):
    """`Paths` for every destination, and their traffic."""

    targets: Ints
    metrics: Ints
    distance: Ints
    fanout: Ints
    share: Floats
    flow: Floats  # [row, node, matrix]
    load: Floats  # [link, matrix]


class FlatRerouting:
    """See `Rerouting`."""

    def __init__(self, graph: Graph, targets: Ints, metrics: Ints, demand: Floats) -> None:
        self._graph, self._demand, self.work = graph, by_matrix(demand), 0.0
        self.load = np.zeros((len(metrics), *demand.shape[2:]))
        count, nodes, matrices = self._demand.shape
        distance, fanout = np.zeros((2, count, nodes), np.int64)
        paths = metrics.copy(), distance, fanout, np.zeros((count, len(metrics)))
        traffic = self._demand.copy(), self.load.reshape(len(metrics), matrices)
        self._rows = _Rows(targets, *paths, *traffic)
        self._new = spf.new_paths(metrics, nodes)
        self._scratch = spf.new_scratch(self._graph, matrices)
        _route_rows(self._graph, self._rows, self._scratch, *known_rows(graph, metrics, targets))

    @property
    def now(self) -> Shift:
        rows, is_router = self._rows, ~self._graph.is_lan
        lost = (self._demand.sum(axis=2) * (rows.distance == UNREACHABLE)).sum(axis=1)
        return Shift(np.maximum(self.load, 0), lost, ((rows.fanout > 1) & is_router).sum(axis=1))

    def trial(self, metrics: Ints) -> Shift:
        present = self._rows.metrics.copy()
        self.adopt(metrics)
        shift = self.now
        self.adopt(present)
        return shift

    def adopt(self, metrics: Ints) -> None:
        rows = self._rows
        for link in np.flatnonzero(metrics != rows.metrics).tolist():
            self._new.metrics[link] = metrics[link]
            visited = _change_link(self._graph, rows, self._new, self._scratch, link)
            rows.metrics[link] = metrics[link]
            self.work += _WORK_PER_CALL + visited * (1 + rows.load.shape[1] / 16)

    def hazards(self, link: int, metric: int) -> Ints:
        rows = self._rows
        found, visited = find_hazards(
            self._graph, rows.metrics, rows.targets, rows.distance, self._scratch, link, metric
        )
        self.work += _WORK_PER_CALL + visited
        return found


@inline_step
def _paths_of(rows: _Rows, row: int) -> Paths:
    return Paths(rows.metrics, rows.distance[row], rows.fanout[row], rows.share[row])


@kernel
def _route_rows(graph: Graph, rows: _Rows, scratch: Scratch, known: Forwarding, at: Ints) -> None:
    graph, rows, scratch, known = borrow(graph), borrow(rows), borrow(scratch), borrow(known)
    for row in range(len(rows.targets)):
        paths = borrow(_paths_of(rows, row))
        if at[row] < 0:
            spf.route_afresh(graph, paths, rows.targets[row], scratch, rows.flow[row], rows.load)
        else:
            take_up(graph, known, at[row], paths, rows.flow[row], rows.load)


@kernel
def _change_link(graph: Graph, rows: _Rows, new: Paths, scratch: Scratch, link: int) -> int:
    """Give the link its metric in `new`, for all rows. Returns the number of nodes visited."""
    graph, rows, new, scratch = borrow(graph), borrow(rows), borrow(new), borrow(scratch)
    lower, visited = min(rows.metrics[link], new.metrics[link]), 0
    for row in range(len(rows.targets)):
        target, flow = rows.targets[row], rows.flow[row]
        if not spf.is_at_stake(graph, rows.distance[row], target, link, lower):
            continue
        old = borrow(_paths_of(rows, row))
        spf.copy_paths(old, new)
        if new.metrics[link] == lower:
            spf.shorten(graph, new.metrics, new.distance, link, scratch)
            nodes = spf.upstream(graph, new.metrics, new.distance, link, scratch)
        else:
            scratch.pending[0] = link
            nodes = spf.disturb(graph, old, new, 1, scratch)
            spf.lengthen(graph, new.metrics, new.distance, target, nodes, scratch)
        spf.split_again(graph, new, target, nodes)
        visited += spf.shift(graph, old, new, nodes, scratch, flow, rows.load, True)
        visited += len(new.share) // 128  # a copy is cheap beside a visit
        spf.copy_nodes(graph, new, old, nodes, scratch)
    return visited
