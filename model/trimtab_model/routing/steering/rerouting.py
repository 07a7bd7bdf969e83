"""Loads under other metrics, where policies steer. Any of them may change its list."""

import numpy as np

from trimtab_model.graph import Floats, Ints
from trimtab_model.routing.destinations import Destinations
from trimtab_model.routing.routed import Routing
from trimtab_model.routing.shift import by_matrix

_WORK_PER_CALL = 10_000


class SteeredLoads:
    """See `Rerouting`. It routes afresh, but only when loads are asked for."""

    def __init__(self, destinations: Destinations, demand: Floats) -> None:
        self._destinations, self._shape, self.work = destinations, demand.shape[2:], 0.0
        self._demands = np.ascontiguousarray(np.moveaxis(by_matrix(demand), 2, 0))
        self._known: dict[bytes, tuple[Floats, Floats]] = {}

    def under(self, metrics: Ints) -> tuple[Floats, Floats]:
        """The load, and by row what is lost. The last two are kept: the present and a trial."""
        known = self._known.pop(key := metrics.tobytes(), None) or self._route(metrics)
        self._known = dict([*self._known.items(), (key, known)][-2:])
        return known

    def _route(self, metrics: Ints) -> tuple[Floats, Floats]:
        count, rows, nodes = self._demands.shape
        load, lost = np.zeros((len(metrics), count)), np.zeros(rows)
        if count:
            routing = Routing.to(self._destinations, metrics)
            for matrix, demand in enumerate(self._demands):
                load[:, matrix] = routing.loads(demand)
            missing = 1 - routing.share_arriving()
            lost = np.einsum("mrs,rs->r", self._demands, missing * (missing > 1e-12))
            self.work += _WORK_PER_CALL + rows * nodes * (3 + count / 8)
        return load.reshape(len(metrics), *self._shape), lost
