"""A search whose plan is easy to type: small networks have many plans that are about as good."""

from dataclasses import replace

from trimtab_model import InputError
from trimtab_solvers.limits import Limits, OnProgress, Run
from trimtab_solvers.rollout import Rollout, plan_rollout
from trimtab_solvers.weights.finishing.easing import (
    LITTLE,
    eased,
    harm_of,
    has_too_many_stops,
    in_place_of,
)
from trimtab_solvers.weights.problem import WeightsOptions, WeightsProblem, WeightsResult
from trimtab_solvers.weights.solver import solve

_SMALL = 5_000  # routers times links, up to which a short search does as well as a long one
_RIVALS = 6
# What each of them may take.
_SHARE, _MOST_SECONDS, _MOST_ITERATIONS = 0.04, 0.3, 60_000


def solve_for_few_stops(
    problem: WeightsProblem,
    options: WeightsOptions,
    limits: Limits,
    effort_seconds: float,
    on_progress: OnProgress | None = None,
) -> WeightsResult:
    """As `solve`, but it gives up at most half a percent for a rollout with fewer stops."""
    network = problem.network
    rivals = _RIVALS if len(network.routers) * len(network.links) <= _SMALL else 0
    each = limits.seconds and min(_MOST_SECONDS, _SHARE * limits.seconds)
    seconds = limits.seconds and limits.seconds - rivals * (each or 0)
    found = solve(problem, options, replace(limits, seconds=seconds), on_progress)
    run = Run(limits, on_progress)
    run.report("saving stops", found.after.objective_value, fraction=1)
    if run.interrupted:
        return found
    best = eased(problem, options, found, effort_seconds)
    if not rivals:
        return best
    iterations = None if each else min(_MOST_ITERATIONS, limits.iterations or _MOST_ITERATIONS)
    rollout = plan_rollout(network, problem.traffic, best.changes, effort_seconds / 4)
    for turn in range(rivals):
        run.poll()
        if run.interrupted or not has_too_many_stops(rollout):
            break
        # Every other rival has to do without one of the links that need most stops.
        stopping = sorted((s for s in rollout.steps if s.via), key=lambda step: -len(step.via))
        spared = (stopping[turn // 2 % len(stopping)].change.link,) * (turn % 2)
        narrower = replace(options, frozen_links=options.frozen_links + spared)
        seed = (limits.seed + 1 + turn) % 2**31
        try:
            rival = solve(problem, narrower, Limits(seconds=each, iterations=iterations, seed=seed))
        except InputError:  # no single-path plan in so short a time
            continue
        if _is_about_as_good(rival, found, options):
            steps = plan_rollout(network, problem.traffic, rival.changes, effort_seconds / 4)
            if _burden(steps) < _burden(rollout):
                best, rollout = in_place_of(found, rival, options), steps
    return best


def _is_about_as_good(rival: WeightsResult, found: WeightsResult, options: WeightsOptions) -> bool:
    if found.target_met and (not rival.target_met or len(rival.changes) > len(found.changes)):
        return False
    most = (1 + LITTLE) * harm_of(found.after, options)
    is_finished = bool(rival.changes) and set(rival.warnings) <= set(found.warnings)
    return is_finished and harm_of(rival.after, options) <= most


def _burden(rollout: Rollout) -> int:
    """A stop counts double, since forgetting one does harm."""
    return len(rollout.steps) + 2 * rollout.stop_count
