"""The questions of `Routing`, while fallbacks carry the traffic of some routers."""

from dataclasses import dataclass

import numpy as np

from trimtab_model.graph import Bools, Floats, Ints
from trimtab_model.routing.fallbacks import Handover
from trimtab_model.routing.routed import WHOLE, Routing


@dataclass(frozen=True, eq=False, kw_only=True)
class HandedOver(Routing):
    """Distances, single rows and paths stay each router's own."""

    inner: Routing
    handover: Handover

    @property
    def direct(self) -> Routing:
        return self.inner

    @property
    def distance(self) -> Ints:
        return self.inner.distance

    def handed_over(self, demand: Floats) -> Floats:
        return self.handover.moved(demand)

    def rows(self, rows: Ints) -> Routing:  # type: ignore[override]
        return self.inner.rows(rows)

    def carry(self, demand: Floats, survival: Floats | None = None) -> tuple[Floats, float]:
        return self.inner.carry(self.handed_over(demand), survival)

    def unroutable(self, demand: Floats, arrived: float | None = None) -> float:
        return self.inner.unroutable(self.handed_over(demand), arrived)

    def under_red(
        self, demand: Floats, capacities: Floats, thresholds: Floats
    ) -> tuple[Floats, float]:
        return self.inner.under_red(self.handed_over(demand), capacities, thresholds)

    def trace(self, row: int, sent: Floats) -> tuple[Floats, Floats]:
        rows = self.handover.rows.get(row, [row])
        each = Handover(self.handover.sources).moved(sent[np.newaxis])[0] / len(rows)
        loads, dropped = zip(*(self.inner.trace(taker, each) for taker in rows), strict=True)
        return np.sum(loads, axis=0), np.sum(dropped, axis=0)

    def charges(
        self,
        on_link: Floats | None = None,
        on_arrival: Floats | None = None,
        survival: Floats | None = None,
    ) -> Floats:
        return self.handover.seen_by_givers(self.inner.charges(on_link, on_arrival, survival))

    def longest(self, on_link: Floats) -> Floats:
        return self.handover.seen_by_givers(self.inner.longest(on_link), highest=True)

    def reaches(self) -> Bools:
        return self.handover.seen_by_givers(self.inner.reaches().astype(np.float64)) > WHOLE
