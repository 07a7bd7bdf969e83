"""Loads under other metrics or failures, where routers choose for themselves."""

from typing import NamedTuple

import numpy as np

from trimtab_model.graph import Floats, Ints
from trimtab_model.routing.areas.disturbance import Disturbance, View, disturb
from trimtab_model.routing.areas.engine import AreaEngine, Converged
from trimtab_model.routing.areas.shifts import ROW, Books, route_rows, shift_rows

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

    def __init__(self, domain: AreaEngine, metrics: Ints, demand: Floats) -> None:
        self.domain, self.metrics, seats = domain, metrics, domain.seats
        self._arc_area = seats.area[seats.graph.tail]
        self._state = domain.under(metrics)
        # The offers of a trial stand behind these. They fit even if all tables are redone.
        self._room = (
            len(self._state.origins) + len(domain.origins.tables) * seats.is_border.sum() + 1
        )
        self._advertise()
        rows = np.zeros(len(demand), ROW)
        rows["first"], rows["end"] = domain.bounds.T
        rows["dust"] = _DUST * demand.sum(axis=1)
        self.flow = np.zeros(demand.shape)
        nodes = demand.shape[1]
        space = np.zeros(nodes), np.empty(nodes, np.int64), domain.scratch(), domain.scratch()
        self._books = Books(True, rows, np.zeros(len(metrics)), demand, self.flow, *space)
        route_rows(self.view, self._books)
        self._tried: tuple[Ints, Converged, View, Disturbance] | None = None

    @property
    def now(self) -> Shift:
        return _shift(self._books)

    def trial(self, metrics: Ints) -> Shift:
        """Any metrics may differ, and links may be `DOWN`."""
        domain, before, books = self.domain, self.view, self._books
        state = domain.under(metrics, self._state)
        database = before.database._replace(
            distances=state.paths.distances,
            roles=state.paths.roles,
            transit_areas=state.paths.transit_areas,
            heads=before.database.heads.copy(),
        )
        after = View(database, domain.routers(state), state.origins, state.paths.arc_metrics)
        layout = domain.seats.area_start, self._arc_area, domain.origins.policies
        change = disturb(before, after, *layout, self._used)
        self._tried = metrics, state, after, change
        books = books._replace(keep=False, rows=books.rows.copy(), load=books.load.copy())
        shift_rows(before, after, change, domain.seats.area_start, books)
        return _shift(books)

    def adopt(self, metrics: Ints) -> None:
        """Go on from these metrics, which is quickest just after their trial."""
        if self._tried is None or self._tried[0] is not metrics:
            self.trial(metrics)
        assert self._tried is not None
        self.metrics, self._state, after, change = self._tried
        shift_rows(self.view, after, change, self.domain.seats.area_start, self._books)
        self.view, self._used, self._tried = after, change.used, None
        if self._used > 2 * self._room:
            self._advertise()

    def _advertise(self) -> None:
        domain, state = self.domain, self._state
        database = domain.database(state)
        self._used = len(database.offers)
        offers = np.empty(3 * self._room, database.offers.dtype)
        offers[: self._used] = database.offers
        database = database._replace(offers=offers)
        self.view = View(database, domain.routers(state), state.origins, state.paths.arc_metrics)


def _shift(books: Books) -> Shift:
    return Shift(np.maximum(books.load, 0), books.rows["lost"].copy(), books.rows["forks"].copy())
