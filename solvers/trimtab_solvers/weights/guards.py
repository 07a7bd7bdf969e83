"""The guard that suits a network's routing, and its verdict on a standing plan."""

import time
from collections.abc import Sequence

from trimtab_model import MetricChange
from trimtab_solvers.weights.general.guard import AreaGuard
from trimtab_solvers.weights.guard import Guard
from trimtab_solvers.weights.problem import WeightsOptions, WeightsProblem
from trimtab_solvers.weights.scenarios import Scenarios

_PATIENCE = 15  # seconds, after which a standing plan's least failures go untried


def limit_kept_by(problem: WeightsProblem, changes: Sequence[MetricChange]) -> float | None:
    """The guard's limit if these changes keep to it, and None if they do not."""
    guard = guard_for(Scenarios(problem, WeightsOptions()))
    metrics, end = problem.network.with_changes(changes).metrics, time.monotonic() + _PATIENCE
    if guard.breaches(metrics) or not guard.passes_the_rest(
        metrics, lambda: time.monotonic() < end
    ):
        return None
    return guard.limit


def guard_for(scenarios: Scenarios) -> Guard:
    return Guard(scenarios) if scenarios.is_plain else AreaGuard(scenarios)
