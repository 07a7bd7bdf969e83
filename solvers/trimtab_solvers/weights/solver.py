"""One solve, from the operator's limits to a plan that is pruned and judged from scratch."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from trimtab_model import InputError
from trimtab_model.failures import FailureKind
from trimtab_model.routing import has_delay_limits
from trimtab_solvers.compiling import warm_up_together
from trimtab_solvers.limits import Limits, OnProgress, Run
from trimtab_solvers.weights.bounds.bound import LowerBound
from trimtab_solvers.weights.finishing.finish import Finished, Finisher
from trimtab_solvers.weights.finishing.pruning import DELIVERY_GAIN
from trimtab_solvers.weights.general.relaxed import Relaxed
from trimtab_solvers.weights.guard import untried_warning
from trimtab_solvers.weights.kernels.state import LARGEST_SIZE
from trimtab_solvers.weights.problem import (
    CurvePoint,
    Objective,
    Score,
    WeightsOptions,
    WeightsProblem,
    WeightsResult,
)
from trimtab_solvers.weights.rules import has_every_delay, rules_for
from trimtab_solvers.weights.scenarios import Scenarios, Verdict
from trimtab_solvers.weights.search.effort import Effort, enough_moves
from trimtab_solvers.weights.search.front import ROUNDING, Plan
from trimtab_solvers.weights.search.schedule import OPTIMALITY_GAP, Schedule
from trimtab_solvers.weights.search.team import Team
from trimtab_solvers.weights.search.warming import triangle, warm_up_moves, warm_up_routing
from trimtab_solvers.weights.workers import Workers

_BOUND_SHARE = 0.15  # of the time, at most
_ROUTING_SECONDS_PER_CELL = 1.5e-7  # for each destination and router
_MOMENT = 0.02  # seconds that do not count as overrunning the limit
# A search has had a fair go after so many moves for each change, counting up to so many changes.
_FAIR_MOVES, _FAIR_CHANGES = 200, 10


def solve(
    problem: WeightsProblem,
    options: WeightsOptions,
    limits: Limits,
    on_progress: OnProgress | None = None,
) -> WeightsResult:
    """Find better metrics. Raises `InputError` if the limits contradict each other."""
    if not problem.is_plain or has_delay_limits(problem.traffic):
        warm_up(problem, options)
    with Workers(limits.workers) as workers:
        return _Solve(problem, options, Run(limits, on_progress), workers).result()


def warm_up(problem: WeightsProblem | None = None, options: WeightsOptions | None = None) -> None:
    """Compile the kernels or load them from the cache, so that no time limit pays for it.

    Those for areas and prefixes are left out, unless this problem may need them. Given options,
    so are those for another objective, or for a limit on delay that nothing may set.
    """
    _warm_up_halves()
    general = problem is not None and not problem.is_plain
    _rehearse(WeightsOptions(failures=(FailureKind.LINK,)), general)
    is_limited = problem is not None and (
        has_delay_limits(problem.traffic) or has_every_delay(problem.network)
    )
    if options is None or options.max_added_delay_ms is not None or is_limited:
        _rehearse(WeightsOptions(max_added_delay_ms=1), general)
    if options is None or options.objective == Objective.DELIVERY:
        _rehearse(WeightsOptions(objective=Objective.DELIVERY), general)


@cache
def _warm_up_halves() -> None:
    warm_up_together(warm_up_moves, [warm_up_routing])


@cache
def _rehearse(options: WeightsOptions, general: bool) -> None:
    problem = triangle(general=general)
    _Solve(problem, options, Run(Limits(seconds=None, iterations=50)), Workers(1)).result()


class _Solve:
    def __init__(
        self, problem: WeightsProblem, options: WeightsOptions, run: Run, workers: Workers
    ) -> None:
        self._network, self._options, self._run = problem.network, options, run
        self._rules = rules_for(problem.network, options)
        run.report("routing", fraction=0)
        self._scenarios = scenarios = Scenarios(problem, options, workers)
        # What each step takes now is what to keep back for it at the end.
        started = run.elapsed
        scenarios.routing(problem.network.metrics)
        self._routing_seconds = run.elapsed - started
        if scenarios.is_plain:  # the caller may have routed these metrics, but has no later ones
            usual = _ROUTING_SECONDS_PER_CELL * scenarios.envelope.size
            self._routing_seconds = max(self._routing_seconds, usual)
            started = run.elapsed - self._routing_seconds
        self._present = scenarios.judge(problem.network.metrics)
        self._judging_seconds = run.elapsed - started
        self._before = scenarios.score(self._present)
        self._closing_seconds = 1.3 * (run.elapsed - started)
        bounded = scenarios if scenarios.is_plain else Relaxed(scenarios)
        self._bound = LowerBound(bounded, run, options.target or 1.0, self._routing_seconds)

    def result(self) -> WeightsResult:
        scenarios, run, present = self._scenarios, self._run, self._present
        if not (len(scenarios.targets) and self._network.links):
            return self._result(Finished(present, pruned=True), self._before, [], 0)
        team = Team(scenarios, self._rules, self._options, run, present)
        share = _BOUND_SHARE if run.limits.iterations is None else 1
        self._study(present, (run.remaining - self._closing_seconds) * share)
        effort = Effort(run, len(self._network.links), lambda: team.moves, self._closing_seconds)
        effort.keep_for_confirming(team.guard.rest_seconds if team.guard else 0)
        schedule = Schedule(team, self._rules, effort, self._bound, self._judging_seconds)
        schedule.search()
        if self._options.single_path:  # there may be no safe plan to fall back on
            team.audit()
        if not team.front.plans:
            raise self._no_single_paths(team)
        finisher = Finisher(team, schedule, effort, present)
        if (finished := finisher.confirm(finisher.finish())) is None:
            raise self._no_single_paths(team)
        verdict = finished.verdict
        after = self._before if verdict is present else scenarios.score(verdict)
        if verdict is not present and run.remaining > self._routing_seconds / 4:
            self._study(verdict, run.remaining / 2)
        result = self._result(finished, after, self._safe_plans(team), team.moves)
        if schedule.proved_harm:
            result = replace(result, best_within_limits=schedule.proved_harm, cut_short=False)
        return self._with_guard(result, team, verdict)

    def _safe_plans(self, team: Team) -> list[Plan]:
        """The front, less the plans that the guard refuses in the time that is left."""
        guard, run = team.guard, self._run
        return [
            plan
            for plan in team.front.plans
            if not (
                guard
                and plan.size <= LARGEST_SIZE
                and run.remaining > self._closing_seconds + 2 * guard.check_seconds
                and guard.breaches(plan.metrics)
            )
        ]

    def _with_guard(self, result: WeightsResult, team: Team, verdict: Verdict) -> WeightsResult:
        if team.guard is None:
            return result
        scenarios, refused = self._scenarios, team.least_refused
        margin = 5 * DELIVERY_GAIN if scenarios.for_delivery else OPTIMALITY_GAP * refused
        held_back = refused + margin < verdict.harm and not result.target_met
        warnings, count = result.warnings, len(scenarios.every_failure)
        if team.guard.untried:
            warnings += (untried_warning(team.guard.untried, count),)
        return replace(
            result,
            warnings=warnings,
            failure_limit=team.guard.limit if result.changes or held_back else None,
            untried_failures=team.guard.untried,
            held_back=scenarios.objective_value(refused) if held_back else None,
        )

    def _study(self, verdict: Verdict, seconds: float) -> None:
        self._bound.study(verdict.worst, verdict.metrics, seconds)

    def _no_single_paths(self, team: Team) -> InputError:
        options, rules, ties = self._options, self._rules, int(team.leader.control.ties)
        if team.guard and team.least_refused < math.inf:
            return InputError(
                "every single-path plan that was found lets a single failure take a link above "
                f"{team.guard.limit:.1%}; turn the guard off, loosen a limit or allow more time"
            )
        limits = [f"metrics from {rules.lowest.min()} to {rules.highest.max()}"]
        plural = "" if options.max_changes == 1 else "s"
        limits += [f"at most {options.max_changes} change{plural}"] * (not rules.unlimited)
        limits += ["the frozen links"] * bool(options.frozen_links)
        limits += ["symmetric metrics"] * options.symmetric
        limits += ["the ranges"] * bool(options.metric_ranges) + ["the ties"] * bool(options.ties)
        limits += ["the limit on added delay"] * (options.max_added_delay_ms is not None)
        limits += ["the demands' max_delay_ms"] * has_delay_limits(self._scenarios.series)
        return InputError(
            f"found no single-path plan with {', '.join(limits)}: {ties} of the routes would "
            "still have several next hops; loosen a limit or allow more time"
        )

    def _result(
        self, finished: Finished, after: Score, plans: list[Plan], moves: int
    ) -> WeightsResult:
        network, target, verdict = self._network, self._options.target, finished.verdict
        changes, warnings = network.changes_to(verdict.metrics), []
        if changes and not finished.pruned:
            warnings.append("Time ran out before every change was shown to be needed.")
        optimal = self._is_optimal(verdict)
        met = None if target is None else verdict.harm <= target * (1 + ROUNDING)
        if (
            not (moves or optimal or met)
            and self._rules.budget
            and self._run.limits.iterations != 0
        ):
            warnings.append("Time ran out before the search could begin; allow more seconds.")
        if verdict.harm > self._present.harm * (1 + ROUNDING):
            warnings.append("The present metrics score better, but they split traffic over ties.")
        elif verdict.harm > self._present.harm and not self._scenarios.for_delivery:
            # The same peak, added up in another order.
            peak = after.max_utilization if self._scenarios.failures else self._present.harm
            after = replace(after, max_utilization=peak, objective_value=self._present.harm)
        return WeightsResult(
            changes=changes,
            before=self._before,
            after=after,
            lower_bound=self._bound.value,
            optimal=optimal,
            curve=tuple(self._curve(plans, len(changes), verdict, after)),
            target_met=met,
            needs_capacity=tuple(network.links[i].id for i in sorted(self._bound.short_links)),
            iterations=moves,
            warnings=tuple(warnings),
            cut_short=not (optimal or met) and self._was_cut_short(moves),
        )

    def _was_cut_short(self, moves: int) -> bool:
        fair = _FAIR_MOVES * min(self._rules.budget, _FAIR_CHANGES)
        timed = self._run.limits.seconds is not None or self._run.interrupted
        enough = enough_moves(self._run.limits, len(self._network.links))
        return timed and moves < min(fair, enough)

    def _is_optimal(self, verdict: Verdict) -> bool:
        if self._scenarios.for_delivery:
            stranded = self._scenarios.stranded(verdict.metrics, verdict.worst)
            return verdict.harm <= stranded + 3 * DELIVERY_GAIN
        return verdict.harm <= self._bound.value * (1 + OPTIMALITY_GAP)

    def _curve(
        self, plans: list[Plan], size: int, verdict: Verdict, after: Score
    ) -> Iterator[CurvePoint]:
        scenarios = self._scenarios
        yield _point(0, self._before.max_utilization, self._before.objective_value)
        for plan in plans:
            if not 0 < plan.size < size or plan.harm < verdict.harm * (1 - 1e-9):
                continue
            if not (scenarios.for_delivery or scenarios.failures):
                yield _point(plan.size, plan.harm, plan.harm)
            elif self._routing_seconds < max(self._run.remaining, _MOMENT):
                peak = scenarios.max_utilization(plan.metrics)
                yield _point(plan.size, peak, scenarios.objective_value(plan.harm))
        if size:
            yield _point(size, after.max_utilization, after.objective_value)


def _point(count: int, peak: float, value: float) -> CurvePoint:
    return CurvePoint(change_count=count, max_utilization=peak, objective_value=value)
