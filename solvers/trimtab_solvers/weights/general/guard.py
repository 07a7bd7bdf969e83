"""The guard where routers choose for themselves.

A failure can change a summary, and so move traffic that never crossed the failed links. Hence no
failure is cleared without being tried. On a large network the search is held only to those that
displace most, and the others are tried once, on the plan that it ends with.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from trimtab_model.graph import Floats, Ints
from trimtab_model.routing import Rerouting
from trimtab_solvers.weights.guard import SLACK, Guard
from trimtab_solvers.weights.scenarios import Scenario, Scenarios
from trimtab_solvers.weights.screening import Screen

_QUICK_SECONDS, _LEAST_FAILURES = 0.3, 40  # what a check during the search takes on
_BLOCK = 16  # failures between two looks at the clock


class AreaGuard(Guard):
    def __init__(self, scenarios: Scenarios) -> None:
        each = scenarios.seconds_per_trial
        self._quick = max(_LEAST_FAILURES, int(_QUICK_SECONDS / each))
        self._culprits: list[int] = []  # failures that broke the limit under some plan
        self.rest_seconds = max(0, len(scenarios.every_failure) - self._quick) * each
        super().__init__(scenarios)

    @property
    def _guesses(self) -> bool:
        return False  # it would cost as much as the trial

    def breaches(self, metrics: Ints) -> list[Scenario]:
        """Among the failures that displace most, and those that broke the limit before."""
        return self._note(super().breaches(metrics))

    def passes_the_rest(self, metrics: Ints, has_time: Callable[[], bool]) -> bool:
        """Try the failures that `breaches` leaves out, those that displace most first."""
        self.untried = 0
        if not self.rest_seconds or (metrics == self._scenarios.network.metrics).all():
            return True
        screen = self._screen(metrics, self._scenarios.envelope)
        rest = screen.ranked[self._quick :]
        for first in range(0, len(rest), _BLOCK):
            if not has_time():
                self.untried = len(rest) - first
                break
            if found := self._worst(screen, rest[first : first + _BLOCK], self.limit * (1 + SLACK)):
                self._raise_limit(np.array([scenario.failure for scenario in found]))
                if self._note([s for s, peak in found.items() if peak > self.limit * (1 + SLACK)]):
                    self._passed = {self._scenarios.network.metrics.tobytes()}
                    return False
        return True

    def _note(self, breaches: list[Scenario]) -> list[Scenario]:
        self._culprits += [s.failure for s in breaches if s.failure not in self._culprits]
        return breaches

    def _screen(self, metrics: Ints, demand: Floats) -> "_Screen":
        return _Screen(self, metrics, demand)


class _Screen(Screen):
    """One set of metrics and one matrix."""

    def __init__(self, guard: AreaGuard, metrics: Ints, demand: Floats) -> None:
        self._guard, self._scenarios = guard, guard._scenarios
        self.metrics, self._demand = metrics, demand

    @cached_property
    def _sweep(self) -> Rerouting:
        return self._scenarios.rerouting(self.metrics, self._demand)

    @cached_property
    def ranked(self) -> Ints:
        return np.argsort(-(self._guard._displaces @ self._sweep.now.load), kind="stable")

    def suspects(self, bar: float) -> Ints:
        first = self.ranked[: self._guard._quick].tolist()
        return np.array(list(dict.fromkeys(first + self._guard._culprits)), np.int64)

    def peaks(self, failures: Ints, bar: float) -> Floats:
        scenarios, peaks = self._scenarios, np.zeros(len(failures))
        for position, failure in enumerate(failures.tolist()):
            failed = scenarios.metrics_under(self.metrics, failure)
            load = self._sweep.trial(failed).load + scenarios.network.background_under(failed)
            peaks[position] = (load / scenarios.network.capacities).max()
        return peaks
