"""A search whose plan is easy to type: small networks have many plans that are about as good."""

from dataclasses import replace
from functools import cache, partial

from trimtab_model import InputError, MetricChange
from trimtab_model.routing import Impact, impact_of
from trimtab_solvers.limits import Limits, OnProgress, Run
from trimtab_solvers.rollout import Rollout, plan_rollout
from trimtab_solvers.weights.finishing.easing import (
    LITTLE,
    checks_within,
    eased,
    harm_of,
    has_too_many_stops,
    in_place_of,
)
from trimtab_solvers.weights.finishing.tidying import tidied
from trimtab_solvers.weights.problem import WeightsOptions, WeightsProblem, WeightsResult
from trimtab_solvers.weights.rules import has_every_delay
from trimtab_solvers.weights.solver import solve

_SMALL = 12_000  # routers times links, up to which a short search does as well as a long one
_RIVALS, _RIVALS_FOR_IMPACT = 6, 2
_STOPS_COUNTED = 100_000  # routers times links, up to which stops are quick to count
# What weighs as much as one more change to type.
_SHARE_MOVED, _ADDED_MS, _OVERLOAD = 0.1, 5.0, 0.05
_HEAVY = 3  # so many changes' worth of impact is reason to look for a rival
# What each of them may take.
_SHARE, _MOST_SECONDS, _MOST_ITERATIONS = 0.04, 0.3, 60_000


def solve_for_few_stops(
    problem: WeightsProblem,
    options: WeightsOptions,
    limits: Limits,
    effort_seconds: float,
    on_progress: OnProgress | None = None,
) -> WeightsResult:
    """As `solve`, but it gives up at most half a percent for a plan that is less of a burden."""
    network = problem.network
    rivals = _RIVALS if len(network.routers) * len(network.links) <= _SMALL else 0
    each = limits.seconds and min(_MOST_SECONDS, _SHARE * limits.seconds)
    finishing = effort_seconds / 2 if checks_within(network, effort_seconds) else 0
    kept_back = rivals * (each or 0) + min(finishing, _SHARE * (limits.seconds or 0))
    seconds, whole = limits.seconds and limits.seconds - kept_back, Run(limits)
    found = solve(problem, options, replace(limits, seconds=seconds), on_progress)
    run = Run(limits, on_progress)
    run.report("saving stops", found.after.objective_value, fraction=1)
    if run.interrupted:
        return found
    best = finished(problem, options, found, effort_seconds)
    if not (rivals and best.changes):
        return best
    iterations = None if each else min(_MOST_ITERATIONS, limits.iterations or _MOST_ITERATIONS)
    rollout = plan_rollout(network, problem.traffic, best.changes, effort_seconds / 4)
    impact, least_harm = _impact_of(problem, best), harm_of(found.after, options)
    for turn in range(rivals):
        run.poll()
        weight = _weight(impact) + _overload(rollout, found)
        is_heavy = weight >= _HEAVY and turn < _RIVALS_FOR_IMPACT
        if run.interrupted or not whole.remaining or not (is_heavy or has_too_many_stops(rollout)):
            break
        # Every other rival has to do without one of the links that need most stops.
        stopping = sorted(rollout.steps, key=lambda step: -len(step.via))
        stopping = [step for step in stopping if step.via] or stopping
        spared = (stopping[turn // 2 % len(stopping)].change.link,) * (turn % 2)
        narrower = replace(options, frozen_links=options.frozen_links + spared)
        added = impact.max_added_delay_ms or 0
        if turn == 0 and added > _ADDED_MS and has_every_delay(network):
            narrower = replace(narrower, max_added_delay_ms=added / 2)
        seed = (limits.seed + 1 + turn) % 2**31
        try:
            rival = solve(problem, narrower, Limits(seconds=each, iterations=iterations, seed=seed))
        except InputError:  # no single-path plan in so short a time
            continue
        if _is_about_as_good(rival, found, options):
            rival = _tidied(problem, options, rival, least_harm, effort_seconds / 4)
            steps = plan_rollout(network, problem.traffic, rival.changes, effort_seconds / 4)
            felt = _impact_of(problem, rival)
            its_weight = _weight(felt) + _overload(steps, found)
            if rival.changes and _burden(steps) + its_weight < _burden(rollout) + weight:
                best, rollout, impact = in_place_of(found, rival, options), steps, felt
    return best


def finished(
    problem: WeightsProblem, options: WeightsOptions, found: WeightsResult, effort_seconds: float
) -> WeightsResult:
    """The search's own plan, eased and then tidied. Both together cost half a percent at most."""
    best = eased(problem, options, found, effort_seconds)
    return _tidied(problem, options, best, harm_of(found.after, options), effort_seconds)


def _tidied(
    problem: WeightsProblem,
    options: WeightsOptions,
    result: WeightsResult,
    least_harm: float,
    effort_seconds: float,
) -> WeightsResult:
    """A round metric is not worth a further stop."""
    network = problem.network
    tidy = partial(tidied, problem, options, result, effort_seconds, least_harm=least_harm)
    if len(network.routers) * len(network.links) > _STOPS_COUNTED:
        return tidy(outwards=False)

    @cache
    def burden(changes: tuple[MetricChange, ...]) -> int:
        return _burden(plan_rollout(network, problem.traffic, changes, effort_seconds / 4))

    for outwards in (True, False):
        other = tidy(outwards=outwards)
        if other is result or burden(other.changes) <= burden(result.changes):
            return other
    return result


def _impact_of(problem: WeightsProblem, result: WeightsResult) -> Impact:
    return impact_of(problem.network, problem.network.with_changes(result.changes), problem.series)


def _weight(impact: Impact) -> float:
    """The traffic that moves and the delay that it gains, as a number of changes."""
    moved = impact.rerouted_bps / (impact.offered_bps or 1)
    return moved / _SHARE_MOVED + (impact.max_added_delay_ms or 0) / _ADDED_MS


def _overload(rollout: Rollout, found: WeightsResult) -> float:
    """How far the steps overfill a link beyond both ends of the plan, as a number of changes."""
    ends = max(1.0, found.before.max_utilization, found.after.max_utilization)
    peaks = (max(step.max_utilization, step.via_utilization) for step in rollout.steps)
    return max(0.0, max(peaks, default=0.0) - ends) / _OVERLOAD


def _is_about_as_good(rival: WeightsResult, found: WeightsResult, options: WeightsOptions) -> bool:
    if found.target_met and (not rival.target_met or len(rival.changes) > len(found.changes)):
        return False
    most = (1 + LITTLE) * harm_of(found.after, options)
    is_finished = bool(rival.changes) and set(rival.warnings) <= set(found.warnings)
    return is_finished and harm_of(rival.after, options) <= most


def _burden(rollout: Rollout) -> int:
    """A stop counts double, since forgetting one does harm."""
    return len(rollout.steps) + 2 * rollout.stop_count
