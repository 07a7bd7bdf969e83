"""Traffic that is dropped loads no link, so a plan could gain by dropping more. None may."""

import math
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from trimtab_model.graph import UNREACHABLE, Floats, Ints
from trimtab_solvers.weights.scenarios import INTACT, Scenario, Scenarios, Verdict

_ROUNDING = 1e-9  # of a destination's traffic


class Losses:
    def __init__(self, scenarios: Scenarios) -> None:
        self._scenarios = scenarios
        self._present = cache(lambda failure: self._lost(scenarios.network.metrics, failure))

    @cached_property
    def _rounding(self) -> Floats:
        rounding: Floats = _ROUNDING * self._scenarios.envelope.sum(axis=1)
        return rounding

    def exceed(self, lost: Floats, scenario: Scenario) -> bool:
        """Whether any destination loses more than it does with the present metrics."""
        lost = lost - self._rounding
        return bool(
            (lost > 0).any() and (lost > self._present(scenario.failure)[scenario.matrix]).any()
        )

    def held_against(self, verdict: Verdict) -> Verdict:
        """The verdict, with infinite harm in a scenario where the plan loses more."""
        if self._scenarios.is_plain:  # metrics decide nothing about what arrives
            return verdict
        for failure in (INTACT, *self._lossy_failures(verdict.metrics)):
            for matrix, lost in enumerate(self._lost(verdict.metrics, failure)):
                if self.exceed(lost, scenario := Scenario(failure, matrix)):
                    worst = {scenario: math.inf}
                    return replace(verdict, harms=worst | verdict.harms | worst)
        return verdict

    def sure_to_arrive(self, scenario: Scenario) -> Floats:
        """What every plan delivers: nothing for a destination that now loses some on the way."""
        scenarios = self._scenarios
        routing = scenarios.routing(scenarios.network.metrics, scenario.failure)
        demand = scenarios.demand_in(scenario) * (routing.distance != UNREACHABLE)
        lost = (demand * (1 - routing.share_arriving())).sum(axis=1)
        sure: Floats = demand * (lost <= self._rounding)[:, None]
        return sure

    def _lost(self, metrics: Ints, failure: int) -> Floats:
        """As `[matrix, destination]`."""
        scenarios = self._scenarios
        missing = 1 - scenarios.routing(metrics, failure).share_arriving()
        return np.array([np.einsum("ij,ij->i", demand, missing) for demand in scenarios.demands])

    def _lossy_failures(self, metrics: Ints) -> list[int]:
        """Those under which the envelope of the matrices loses otherwise than it does now."""
        if not self._scenarios.failures:
            return []
        now, then = self._present_by_failure, self._by_failure(metrics)
        return list(np.flatnonzero((abs(then - now) > self._rounding).any(1)).tolist())

    @cached_property
    def _present_by_failure(self) -> Floats:
        return self._by_failure(self._scenarios.network.metrics)

    def _by_failure(self, metrics: Ints) -> Floats:
        scenarios = self._scenarios
        rerouting = scenarios.rerouting(metrics, scenarios.envelope)
        failed = (scenarios.metrics_under(metrics, f) for f in range(len(scenarios.failures)))
        return np.array([rerouting.trial(own).lost for own in failed])
