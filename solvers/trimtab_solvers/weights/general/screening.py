"""Failures where routing is more than shortest paths.

A failure can change a summary, and so move traffic that never crossed the failed links. Hence no
failure is cleared without being tried.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from trimtab_model.graph import Floats, Ints
from trimtab_model.routing import Rerouting
from trimtab_solvers.weights.scenarios import Scenarios
from trimtab_solvers.weights.screening import Screen, SecondsLeft

_BLOCK = 64  # failures between two looks at the clock


class GeneralScreen(Screen):
    def __init__(
        self, scenarios: Scenarios, displaces: csr_array, metrics: Ints, demand: Floats
    ) -> None:
        self._scenarios, self._displaces = scenarios, displaces
        self.metrics, self._demand = metrics, demand

    @cached_property
    def _rerouting(self) -> Rerouting:
        return self._scenarios.rerouting(self.metrics, self._demand)

    def suspects(self, bar: float) -> Ints:
        return np.argsort(-(self._displaces @ self._rerouting.load), kind="stable")

    def peaks(self, failures: Ints, bar: float, seconds_left: SecondsLeft) -> Floats:
        network, peaks = self._scenarios.network, list[float]()
        for failure in failures.tolist():
            failed = self._scenarios.metrics_under(self.metrics, failure)
            load = self._rerouting.trial(failed).load + network.background_under(failed)
            peaks.append((load / network.capacities).max())
            if seconds_left() <= 0:
                break
        return np.array(peaks)


class SteeredScreen(GeneralScreen):
    """Policies over one area: a sweep tries many failures in the time of one trial."""

    def peaks(self, failures: Ints, bar: float, seconds_left: SecondsLeft) -> Floats:
        scenarios, peaks = self._scenarios, list[float]()
        for first in range(0, len(failures), _BLOCK):
            block = [scenarios.every_failure[each] for each in failures[first : first + _BLOCK]]
            sweep = scenarios.destinations.whole_loads_under(self.metrics, self._demand, block)
            for _, loads, _ in sweep:
                peaks += (loads / scenarios.network.capacities).max(axis=1).tolist()
            if seconds_left() <= 0:
                break
        return np.array(peaks)
