"""One metric change at a time, for destinations towards which each router chooses for itself.

Borders, prefixes and limits on paths leave no formula for next hops, so the engine is asked. It
is asked only about the destinations and the areas that hear of the change.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from trimtab_model.graph import Bools, Floats, Ints
from trimtab_model.routing import Routing
from trimtab_model.routing.kernels import AreaEngine
from trimtab_solvers.rollout.mixing import mix
from trimtab_solvers.rollout.ripples import State, unsettled

_CELLS_PER_BLOCK = 2_000_000  # rows times nodes, routed at once
_WORK_PER_CALL = 2_000


class Choosers:
    def __init__(self, engine: AreaEngine, demand: Floats, load: Floats) -> None:
        """`demand` is `[matrix, row, source]`. Its load is kept in `load[link, matrix]`."""
        self.work = 0.0
        self._engine, self._demand, self._load = engine, demand, load
        self._graph, self._metrics = (
            engine.vertices.network.graph,
            engine.vertices.network.metrics.copy(),
        )
        self._sources: Bools = np.logical_or.reduce(demand > 0, axis=0)
        self._in_use: Bools = np.logical_or.reduce(self._sources, axis=1)
        self._differing: dict[tuple[int, int, int], Ints] = {}  # as far as `looping` has seen
        self._now = State(engine.present, engine.database(engine.present).adverts)
        self._with = lru_cache(4)(self._converge)
        self._carry(self._now, np.flatnonzero(self._in_use), 1)

    def set_metric(self, link: int, metric: int) -> None:
        before, after = self._now, self._with(link, metric)
        rows = self._differing.get((link, self._metrics[link], metric))
        if rows is None:
            rows, _ = self._compare(before, after, self._in_use)
        rows = rows[self._in_use[rows]]
        self._carry(before, rows, -1)
        self._carry(after, rows, 1)
        self._now, self._metrics[link] = after, metric
        self._with.cache_clear()
        self._differing.clear()

    def looping(self, link: int, first: int, second: int, among: Bools) -> Ints:
        """The rows that can loop while the link goes from one metric to the other."""
        differs, loops = self._compare(self._with(link, first), self._with(link, second), among)
        if among.all():
            self._differing[link, first, second] = differs
        return loops

    def _converge(self, link: int, metric: int) -> State:
        if metric == self._metrics[link]:
            return self._now
        metrics = self._metrics.copy()
        metrics[link] = metric
        converged = self._engine.under(metrics, self._now.converged)
        adverts = self._engine.database(converged).adverts
        self.work += _WORK_PER_CALL + len(adverts) + len(converged.paths.distances) / 20
        return State(converged, adverts)

    def _compare(self, first: State, second: State, among: Bools) -> tuple[Ints, Ints]:
        """The rows whose next hops differ, and those that can loop."""
        groups = list(unsettled(self._engine, first, second))
        differs, loops, touched = np.zeros((3, len(among)), np.bool_)
        for concerned, _ in groups:
            touched |= concerned
        for rows in self._blocks(np.flatnonzero(among & touched)):
            watched = np.zeros((len(rows), len(self._graph.is_lan)), np.bool_)
            for concerned, nodes in groups:
                watched[np.ix_(concerned[rows], nodes)] = True
            # Makes differ in which next hops they keep under a limit, so any of them may be it.
            old, new = (
                self._engine.forwarding(state.converged, watched, rows, every_tie=True)
                for state in (first, second)
            )
            differs[rows], loops[rows] = mix(self._graph, old, new, watched)
            self.work += 2 * (_WORK_PER_CALL + len(new.links)) + watched.size / 10
        return np.flatnonzero(differs), np.flatnonzero(loops)

    def _carry(self, state: State, wanted: Ints, sign: int) -> None:
        for rows in self._blocks(wanted):
            forwarding = self._engine.forwarding(state.converged, self._sources[rows], rows)
            for matrix, demand in enumerate(self._demand):
                load = Routing(self._graph, forwarding).loads(demand[rows])
                self._load[:, matrix] += sign * load
            self.work += _WORK_PER_CALL + len(forwarding.links) * (1 + len(self._demand) / 16)
            self.work += 50 * len(self._demand)

    def _blocks(self, rows: Ints) -> Iterator[Ints]:
        size = max(1, _CELLS_PER_BLOCK // len(self._graph.is_lan))
        return (rows[first : first + size] for first in range(0, len(rows), size))
