"""Which of the operator's limits stand between a network and a better plan.

Short searches lift them: first all at once, and only if that helps, one at a time.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from trimtab_model import InputError
from trimtab_model.routing import has_delay_limits
from trimtab_solvers.limits import Limits, OnProgress, Progress, Run
from trimtab_solvers.weights.problem import WeightsOptions, WeightsProblem, WeightsResult
from trimtab_solvers.weights.solver import solve

# What each search may take.
_SHARE, _LEAST_SECONDS, _MOST_SECONDS, _MOST_ITERATIONS = 0.04, 0.25, 2.0, 20_000
_MORE_CHANGES = 10  # beyond twice the limit; any number would make a plan that nobody types
# Beyond so many routers squared, the searches are paid for out of the time limit.
_LARGE, _SEARCHES_IF_LARGE = 200_000, 3
_SECONDS_PER_PAIR = 1.5e-6  # of routers: the least in which a search gets anywhere
UNNAMED = "There was no time to try whether looser limits allow a better plan."


class Limit(StrEnum):
    MAX_DELAY = "max_delay"
    MAX_ADDED_DELAY = "max_added_delay"
    FREEZE = "freeze"
    METRIC_RANGE = "metric_range"
    SYMMETRIC = "symmetric"
    TIES = "ties"
    MAX_CHANGES = "max_changes"
    GUARD = "guard"


# The options that each stands for. Demands carry their own limits of delay.
_OPTIONS = {
    Limit.MAX_ADDED_DELAY: ("max_added_delay_ms",),
    Limit.FREEZE: ("frozen_links",),
    Limit.METRIC_RANGE: ("min_metric", "max_metric", "metric_ranges"),
    Limit.SYMMETRIC: ("symmetric",),
    Limit.TIES: ("ties",),
    Limit.MAX_CHANGES: ("max_changes",),
    Limit.GUARD: ("guard",),
}
_NO_LIMITS = WeightsOptions()


@dataclass(frozen=True, slots=True)
class Blocked:
    """A plan that could be had without these limits."""

    limits: tuple[Limit, ...]
    objective_value: float
    change_count: int


def naming_seconds(problem: WeightsProblem, limits: Limits) -> float:
    """The part of the time limit to keep for `blocked_plans`. Small networks need none."""
    if limits.seconds is None or _pairs(problem) <= _LARGE or not has_time_to_name(problem, limits):
        return 0.0
    return _SEARCHES_IF_LARGE * _seconds_each(limits.seconds)


def has_time_to_name(problem: WeightsProblem, limits: Limits) -> bool:
    """If not, `blocked_plans` tries nothing, and the plan should carry the warning `UNNAMED`."""
    if limits.seconds is None or (pairs := _pairs(problem)) <= _LARGE:
        return True
    return _seconds_each(limits.seconds) >= _SECONDS_PER_PAIR * pairs


def _pairs(problem: WeightsProblem) -> int:
    return len(problem.network.routers) ** 2


def _seconds_each(seconds: float) -> float:
    return min(max(_SHARE * seconds, _LEAST_SECONDS), _MOST_SECONDS)


def blocked_plans(
    problem: WeightsProblem,
    options: WeightsOptions,
    limits: Limits,
    is_wanted: Callable[[WeightsResult], bool],
    on_progress: OnProgress | None = None,
    loosest: WeightsOptions = _NO_LIMITS,
) -> tuple[Blocked, ...]:
    """For a search that found nothing wanted. `loosest` has the limits that cannot be lifted."""
    if not has_time_to_name(problem, limits):
        return ()
    most = None if options.max_changes is None else 2 * options.max_changes + _MORE_CHANGES
    loosest, run = replace(loosest, max_changes=most, guard=False), Run(limits, on_progress)
    seconds = limits.seconds and _seconds_each(limits.seconds)
    last_start = (naming_seconds(problem, limits) or math.inf) - (seconds or 0) / 2
    moves = None if limits.iterations is None else min(limits.iterations, _MOST_ITERATIONS)
    brief = replace(limits, seconds=seconds, iterations=moves)

    def heed_caller(_: Progress | None = None) -> bool:
        run.report("trying looser limits", fraction=1)
        return run.interrupted

    def without(lifted: Sequence[Limit]) -> Blocked | None:
        if not lifted or run.elapsed > last_start or heed_caller():
            return None
        names = (name for limit in lifted for name in _OPTIONS.get(limit, ()))
        looser = replace(options, **{name: getattr(loosest, name) for name in names})
        unlimited = tuple(replace(matrix, max_delays_ms=None) for matrix in problem.traffic)
        posed = replace(problem, traffic=unlimited) if Limit.MAX_DELAY in lifted else problem
        try:
            found = solve(posed, looser, brief, heed_caller)
        except InputError:  # no single-path plan in so short a time
            return None
        blocked = Blocked(tuple(lifted), found.after.objective_value, len(found.changes))
        return blocked if found.changes and is_wanted(found) else None

    active = [Limit.MAX_DELAY] * has_delay_limits(problem.traffic) + [
        limit
        for limit, names in _OPTIONS.items()
        if any(getattr(options, name) != getattr(loosest, name) for name in names)
    ]
    if (together := without(active)) is None:
        return ()
    if len(active) == 1:
        return (together,)
    if alone := tuple(filter(None, (without([limit]) for limit in active))):
        return alone
    for limit in reversed(active):
        rest = [other for other in together.limits if other is not limit]
        together = (len(rest) > 1 and without(rest)) or together
    return (together,)
