"""Loads under other metrics or failures, where routers choose for themselves."""

from typing import NamedTuple

import numpy as np

from trimtab_model.graph import Floats, Ints
from trimtab_model.routing.areas.disturbance import Disturbance, View, disturb
from trimtab_model.routing.areas.engine import AreaEngine, Converged
from trimtab_model.routing.areas.shifts import ROW, Flows, route_rows, shift_rows

_DUST = 1e-13  # of a row's traffic


class Shift(NamedTuple):
    """What the traffic would do under other metrics."""

    load: Floats
    lost: Floats  # by row
    forks: Ints  # by row, how many routers split it; exact if all routers send some


def seconds_per_trial(cells: int) -> float:
    """Roughly, for so many rows times nodes. It is an estimate, so that plans can repeat."""
    return 4e-4 + 5e-10 * cells


class Rerouting:
    """One matrix, routed once. After that, work grows only with the traffic that is disturbed."""

    view: View

    def __init__(self, engine: AreaEngine, metrics: Ints, demand: Floats) -> None:
        self.engine, self.metrics, vertices = engine, metrics, engine.vertices
        self._arc_area = vertices.area[vertices.graph.tail]
        self._state = engine.under(metrics)
        # The most adverts that there can be. A trial appends its own to the present ones.
        self._room = (
            len(self._state.origins) + len(engine.origins.tables) * vertices.is_border.sum() + 1
        )
        self._advertise()
        rows = np.zeros(len(demand), ROW)
        rows["first"], rows["end"] = engine.bounds.T
        rows["dust"] = _DUST * demand.sum(axis=1)
        self.flow = np.zeros(demand.shape)
        nodes = demand.shape[1]
        space = np.zeros(nodes), np.empty(nodes, np.int64), engine.scratch(), engine.scratch()
        self._flows = Flows(True, rows, np.zeros(len(metrics)), demand, self.flow, *space)
        route_rows(self.view, self._flows)
        self._tried: tuple[Ints, Converged, View, Disturbance] | None = None

    @property
    def now(self) -> Shift:
        return _shift(self._flows)

    def trial(self, metrics: Ints) -> Shift:
        """Any metrics may differ, and links may be `DOWN`."""
        engine, before, flows = self.engine, self.view, self._flows
        state = engine.under(metrics, self._state)
        database = before.database._replace(
            distances=state.paths.distances,
            roles=state.paths.roles,
            transit_areas=state.paths.transit_areas,
            heads=before.database.heads.copy(),
        )
        after = View(database, engine.routers(state), state.origins, state.paths.arc_metrics)
        layout = engine.vertices.area_start, self._arc_area, engine.origins.filters
        change = disturb(before, after, *layout, self._used)
        self._tried = metrics, state, after, change
        flows = flows._replace(keep=False, rows=flows.rows.copy(), load=flows.load.copy())
        shift_rows(before, after, change, engine.vertices.area_start, flows)
        return _shift(flows)

    def adopt(self, metrics: Ints) -> None:
        """Go on from these metrics, which is quickest just after their trial."""
        if self._tried is None or self._tried[0] is not metrics:
            self.trial(metrics)
        assert self._tried is not None
        self.metrics, self._state, after, change = self._tried
        shift_rows(self.view, after, change, self.engine.vertices.area_start, self._flows)
        self.view, self._used, self._tried = after, change.used, None
        if self._used > 2 * self._room:
            self._advertise()

    def _advertise(self) -> None:
        engine, state = self.engine, self._state
        database = engine.database(state)
        self._used = len(database.adverts)
        adverts = np.empty(3 * self._room, database.adverts.dtype)
        adverts[: self._used] = database.adverts
        database = database._replace(adverts=adverts)
        self.view = View(database, engine.routers(state), state.origins, state.paths.arc_metrics)


def _shift(flows: Flows) -> Shift:
    return Shift(np.maximum(flows.load, 0), flows.rows["lost"].copy(), flows.rows["forks"].copy())
