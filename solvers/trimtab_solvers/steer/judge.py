"""The last word on a plan, from the model's own engine: its loads, delays and worst failures."""

import math
import time
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from trimtab_model import Network, TrafficMatrix
from trimtab_model.graph import Floats, Ints
from trimtab_model.routing import DelayLimits
from trimtab_solvers.limits import Run
from trimtab_solvers.steer.problem import SteerOptions, SteerProblem
from trimtab_solvers.weights import Score, WeightsOptions, WeightsProblem
from trimtab_solvers.weights.guard import SLACK
from trimtab_solvers.weights.scenarios import INTACT, Scenario, Scenarios
from trimtab_solvers.weights.screening import displacement

_NAMED = 3  # breaches, the worst first
_SHARE_OF_TIME = 0.2  # the most that one sweep of the failures may take
_GRACE, _GRACE_IF_SMALL, _SMALL = 0.3, 3.0, 50_000  # seconds that it may always take; by cells
_FIRST_FAILURES = 64  # of a large network, which tell how long the others will take


class Outcome:
    """One network under all the traffic."""

    def __init__(
        self, network: Network, traffic: tuple[TrafficMatrix, ...], red_threshold: float
    ) -> None:
        options = WeightsOptions(red_threshold=red_threshold)
        self.network, self.scenarios = network, Scenarios(WeightsProblem(network, traffic), options)
        self.loads = self.loads_after(INTACT)  # [matrix, link]
        self.peaks: Floats = (self.loads / network.capacities).max(axis=1, initial=0)
        self.peak = float(self.peaks.max())

    def loads_after(self, failure: int) -> Floats:
        return self.scenarios.loads(self.scenarios.routing(self.network.metrics, failure))

    @cached_property
    def score(self) -> Score:
        return self.scenarios.score(self.scenarios.judge(self.network.metrics))

    def sweep(self, failures: Ints, demand: Floats) -> Iterator[tuple[slice, Floats]]:
        """The peak after each, a block of them at a time."""
        scenarios, network = self.scenarios, self.network
        chosen = [scenarios.every_failure[failure] for failure in failures]
        for block, loads, _ in scenarios.destinations.whole_loads_under(
            network.metrics, demand, chosen
        ):
            yield block, (loads / network.capacities).max(axis=1, initial=0)


class Judge:
    def __init__(self, problem: SteerProblem, options: SteerOptions, run: Run) -> None:
        self._problem, self._options, self._run = problem, options, run
        self.present = self.outcome(problem.network)
        self.delay_limits = DelayLimits(problem.network, problem.traffic)
        self.sweep_seconds = 0.0  # what the last one took
        self._limit = 1.0
        self._in_limit: set[int] = set()  # failures that are known to be within it today

    def outcome(self, network: Network) -> Outcome:
        return Outcome(network, self._problem.traffic, self._options.red_threshold)

    @property
    def failure_count(self) -> int:
        return len(self.present.scenarios.every_failure)

    @property
    def limit(self) -> float:
        """The larger of 100% and the worst that a single failure is known to do today."""
        if not self._in_limit:
            self._raise_limit(self._by_displacement(self.present))
        return self._limit

    def breaches(self, outcome: Outcome) -> tuple[list[Scenario], int]:
        """The worst few scenarios above the limit, and the failures that there was no time for."""
        failures = self._by_displacement(outcome)
        found, tried = self._worst(outcome, failures, self.limit * (1 + SLACK))
        if unknown := [s.failure for s in found if s.failure not in self._in_limit]:
            self._raise_limit(np.array(unknown))
            return self.breaches(outcome)
        return list(found), len(failures) - tried

    def _raise_limit(self, failures: Ints) -> None:
        found, tried = self._worst(self.present, failures, self._limit)
        self._limit = max([self._limit, *found.values()])
        self._in_limit.update([INTACT, *failures[:tried].tolist()])

    def _by_displacement(self, outcome: Outcome) -> Ints:
        displaces = displacement(outcome.scenarios.every_failure, len(outcome.network.links))
        return np.argsort(-(displaces @ outcome.loads.max(axis=0)), kind="stable")

    def _worst(
        self, outcome: Outcome, failures: Ints, bar: float
    ) -> tuple[dict[Scenario, float], int]:
        """The worst few failures above the bar with their worst matrices, and the number tried."""
        ceilings, found = self._ceilings(outcome, failures), list[tuple[float, Scenario]]()
        for at in np.argsort(-ceilings, kind="stable").tolist():
            if ceilings[at] <= (found[-1][0] if len(found) == _NAMED else bar):
                break
            peaks, failure = ceilings[at : at + 1], int(failures[at])
            if len(outcome.peaks) > 1:
                peaks = (outcome.loads_after(failure) / outcome.network.capacities).max(axis=1)
            if peaks.max() > bar:
                found.append((float(peaks.max()), Scenario(failure, int(peaks.argmax()))))
                found = sorted(found, reverse=True)[:_NAMED]
        return {scenario: peak for peak, scenario in found}, len(ceilings)

    def _ceilings(self, outcome: Outcome, failures: Ints) -> Floats:
        """With every demand at its highest, for as many of the failures as there is time for."""
        run, envelope, started = self._run, outcome.scenarios.envelope, time.monotonic()
        is_small, seconds = envelope.size <= _SMALL, run.limits.seconds or math.inf
        # With an iteration limit the clock may end a run, but must not steer it.
        seconds = _SHARE_OF_TIME * seconds if run.limits.iterations is None else run.remaining
        seconds = max(seconds, _GRACE_IF_SMALL if is_small else _GRACE)
        ceilings, count = list[float](), len(failures) if is_small else _FIRST_FAILURES
        while count > 0 and len(ceilings) < len(failures):
            for _, peaks in outcome.sweep(failures[len(ceilings) :][:count], envelope):
                ceilings += peaks.tolist()
                run.poll()
                self.sweep_seconds = time.monotonic() - started
                left = (_GRACE if run.interrupted else seconds) - self.sweep_seconds
                if left <= 0 and len(ceilings) >= _NAMED:
                    return np.array(ceilings)
            count = int(min(len(failures), len(ceilings) * max(left, 0) / self.sweep_seconds))
            count = max(count * (count >= _FIRST_FAILURES), _NAMED - len(ceilings))
        return np.array(ceilings)
