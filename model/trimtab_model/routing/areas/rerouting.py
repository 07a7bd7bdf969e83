"""Loads under other metrics or failures, where routers choose for themselves."""

from typing import NamedTuple

import numpy as np

from trimtab_model.graph import Bools, Floats, Ints
from trimtab_model.routing.areas.disturbance import Disturbance, View, disturb
from trimtab_model.routing.areas.engine import AreaEngine, Converged
from trimtab_model.routing.areas.microloops import find_loops
from trimtab_model.routing.areas.shifts import ALL_RANKS, ROW, Flows, route_rows, shift_rows
from trimtab_model.routing.shift import Shift, by_matrix

_DUST = 1e-13  # of a row's traffic
_WORK_PER_CALL = 2_000


class _Tried(NamedTuple):
    metrics: Ints
    view: View
    change: Disturbance  # from the view that it was tried on


class AreaRerouting:
    """See `Rerouting`."""

    def __init__(self, engine: AreaEngine, metrics: Ints, demand: Floats) -> None:
        self.engine, self.metrics, self.work = engine, metrics, 0.0
        vertices, self._all_tables = engine.vertices, np.ones(len(engine.origins.tables), np.bool_)
        self._layout = vertices.area_start, vertices.area[vertices.graph.tail]
        self.view, self._used = self._advertised(engine.under(metrics))
        self._tried: _Tried | None = None
        self.flow, self.load = np.zeros(demand.shape), np.zeros((len(metrics), *demand.shape[2:]))
        demand, rows = np.ascontiguousarray(by_matrix(demand)), np.zeros(len(demand), ROW)
        rows["first"], rows["end"] = engine.bounds.T
        rows["weighs_routes"], rows["dust"] = engine.weighs_routes, _DUST * demand.sum(axis=(1, 2))
        _, nodes, matrices = demand.shape
        traffic = self.load.reshape(len(metrics), matrices), demand, by_matrix(self.flow)
        space = np.zeros((nodes, matrices)), np.empty(nodes, np.int64)
        self._flows = Flows(True, rows, *traffic, *space, engine.scratch(), engine.scratch())
        route_rows(self.view, self._flows)

    @property
    def now(self) -> Shift:
        return self._shift(self._flows)

    def trial(self, metrics: Ints) -> Shift:
        tried, flows = self._try(metrics), self._flows
        flows = flows._replace(keep=False, rows=flows.rows.copy(), load=flows.load.copy())
        self.work += shift_rows(self.view, tried.view, tried.change, flows)
        return self._shift(flows)

    def adopt(self, metrics: Ints) -> None:
        _, view, change = self._try(metrics)
        visited = shift_rows(self.view, view, change, self._flows)
        self.work += visited * (1 + self._flows.load.shape[1] / 16)
        self.metrics, self.view, self._used, self._tried = metrics, view, change.used, None
        if 2 * self._used > len(view.database.adverts):
            self.view, self._used = self._advertised(view.state)

    def looping(self, link: int, first: int, second: int, among: Bools) -> Bools:
        start, end = self.metrics.copy(), self.metrics.copy()
        start[link], end[link] = first, second
        _, before, so_far = self._try(start)
        _, after, change = self._converge(before, so_far.used, end, self.engine.tables_of(among))
        # Makes differ in which next hops they keep under `max_paths`, so any of them may be it.
        nodes, rows = before.database.nodes.copy(), self._flows.rows.copy()
        nodes["max_paths"], rows["depth"] = len(before.routers.hops), ALL_RANKS
        before, after = (
            view._replace(database=view.database._replace(nodes=nodes)) for view in (before, after)
        )
        loops, visited = find_loops(before, after, change, self._flows._replace(rows=rows), among)
        self.work += visited
        return loops

    def _shift(self, flows: Flows) -> Shift:
        load = np.maximum(flows.load, 0).reshape(self.load.shape)
        return Shift(load, flows.rows["lost"].copy(), flows.rows["forks"].copy())

    def _try(self, metrics: Ints) -> _Tried:
        if self._tried is None or self._tried.metrics.tobytes() != metrics.tobytes():
            self._tried = self._converge(self.view, self._used, metrics.copy(), self._all_tables)
        return self._tried

    def _converge(self, before: View, used: int, metrics: Ints, tables: Bools) -> _Tried:
        """Only these tables are brought up to date. Their adverts overwrite any after `used`."""
        engine = self.engine
        state = engine.under(metrics, before.state)
        database = before.database._replace(
            distances=state.paths.distances,
            roles=state.paths.roles,
            transit_areas=state.paths.transit_areas,
            heads=before.database.heads.copy(),
        )
        after = View(database, engine.routers(state), state)
        change = disturb(before, after, *self._layout, engine.origins.filters, tables, used)
        self.work += _WORK_PER_CALL + change.used - used + len(state.paths.distances) / 20
        return _Tried(metrics, after, change)

    def _advertised(self, state: Converged) -> tuple[View, int]:
        """With room for every advert four times: twice for those adopted, and for two trials."""
        database, used = self.engine.database_with_room(state, 4)
        return View(database, self.engine.routers(state), state), used
