"""One solve, from the operator's limits to a plan that is pruned, ordered and judged."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from trimtab_model import Policy, Steering
from trimtab_model.routing import is_plain
from trimtab_solvers import weights
from trimtab_solvers.compiling import warm_up_together
from trimtab_solvers.conventions import leeway_in
from trimtab_solvers.limits import Limits, OnProgress, Run
from trimtab_solvers.steer.drafts import Drafts
from trimtab_solvers.steer.judge import Judge
from trimtab_solvers.steer.metrics import most_promising, rank, without_needless_changes
from trimtab_solvers.steer.order import Order
from trimtab_solvers.steer.planner import NEGLIGIBLE, Plan, Planner, Task
from trimtab_solvers.steer.problem import CurvePoint, SteerOptions, SteerProblem, SteerResult
from trimtab_solvers.steer.sids import passing_unlabelled
from trimtab_solvers.weights.bounds.bound import LowerBound
from trimtab_solvers.weights.general.relaxed import Relaxed
from trimtab_solvers.weights.guard import SLACK, untried_warning
from trimtab_solvers.weights.scenarios import INTACT, Scenario
from trimtab_solvers.weights.search.warming import triangle
from trimtab_solvers.weights.workers import Workers

_BOUND_SHARE = 0.12  # of the time, at most
_CELLS_OF_ALL_WORKERS = 8_000_000
_FAIR_MOVES = 1_000
# Today's policies stay, unless a new plan gains so much of the peak or saves so many of them.
_WORTH_A_CHANGE, _WORTH_SAVING = 0.01, 0.25


def solve(
    problem: SteerProblem,
    options: SteerOptions,
    limits: Limits,
    on_progress: OnProgress | None = None,
) -> SteerResult:
    """Find policies. Raises `InputError` if the limits contradict each other or the network."""
    leeway_in(problem.network, options)
    warm_up(problem, options, on_progress)
    return _Solve(problem, options, Run(limits, on_progress)).result()


def warm_up(
    problem: SteerProblem | None = None,
    options: SteerOptions | None = None,
    on_progress: OnProgress | None = None,
) -> None:
    """Compile the kernels or load them from the cache, so that no time limit pays for it.

    Those for areas are left out unless this problem needs them, and those for metrics unless
    these options do.
    """
    if not _rehearse.cache_info().currsize:
        warm_up_together(_warm_up_search, [_warm_up_judge], on_progress)
    targets = {name for each in problem.traffic for name in each.target_names} if problem else ()
    _rehearse(general=bool(problem and not is_plain(problem.network.without_policies(), targets)))
    if options and options.max_changes != 0:
        posed = weights.WeightsProblem(problem.bare, problem.traffic) if problem else None
        weights.warm_up(posed, options.for_weights())


def _sample(*, general: bool = False) -> SteerProblem:
    posed, shortcut = (
        triangle(general=general),
        Policy(headend="c", endpoint="b", steering=Steering.SHORTCUT),
    )
    return SteerProblem(posed.network.with_policies([shortcut]), posed.traffic)


def _warm_up_search() -> None:
    posed, options = triangle(general=False), SteerOptions()
    problem = SteerProblem(posed.network, posed.traffic)
    task = Task(
        problem, options, Drafts(problem, options), Judge(problem, options, Run(Limits())), 0, 0
    )
    Planner(task, (), 0).search.anneal(0)


def _warm_up_judge() -> None:
    solving = _Solve(_sample(), SteerOptions(), Run(Limits(seconds=None)))
    solving.judge.breaches(solving.judge.present)


@cache
def _rehearse(*, general: bool) -> None:
    _Solve(
        _sample(general=general), SteerOptions(), Run(Limits(seconds=None, iterations=50))
    ).result()


class _Solve:
    def __init__(self, problem: SteerProblem, options: SteerOptions, run: Run) -> None:
        self._problem, self._options, self._run = problem, options, run
        run.report("routing", fraction=0)
        self.judge = Judge(problem, options, run)
        present, routing_seconds = self.judge.present, run.elapsed
        self._before = present.score
        self._closing_seconds = 1.3 * run.elapsed
        scenarios = present.scenarios if present.scenarios.is_plain else Relaxed(present.scenarios)
        self._bound = LowerBound(scenarios, run, options.target or 1.0, routing_seconds)
        if present.peak:
            share = _BOUND_SHARE if run.limits.iterations is None else 1
            worst = Scenario(INTACT, int(present.peaks.argmax()))
            self._bound.study(worst, problem.network.metrics, run.remaining * share)
        self._moves = 0

    def result(self) -> SteerResult:
        problem, options, run, bound = self._problem, self._options, self._run, self._bound.value
        goal = bound * (1 + NEGLIGIBLE - 2 * SLACK)
        if options.target is not None and options.target >= bound:
            goal = options.target
        task = Task(problem, options, Drafts(problem, options), self.judge, goal, bound)
        if not problem.network.links:
            return self._unchanged()
        planner = today = Planner(task, (), run.limits.seed)
        if options.max_changes != 0:
            planner, self._moves = most_promising(today, run)
        planner = self._improved(planner)
        self._moves += planner.moves
        refused = planner.least_refused
        if today.first and problem.own and not _is_worth_it(planner, today.first):
            return self._finished(today, today.first, math.inf)
        planner = without_needless_changes(planner, run)
        if planner.best is None:
            return self._unchanged(
                "No plan within the limits was found that passes the guard and keeps the limits "
                "of delay, so today's policies stay."
            )
        return self._finished(planner, planner.best, refused)

    def _improved(self, planner: Planner) -> Planner:
        """Each worker goes on from the same start with a seed of its own."""
        run, limits = self._run, self._run.limits
        count = max(1, min(limits.workers, _CELLS_OF_ALL_WORKERS // planner.layout.cells))
        left = limits.iterations and max(0, limits.iterations - self._moves - planner.moves)
        closing = self._closing_seconds * (1 + len(planner.changes) / 2)
        start = planner.best.drafts if planner.best else None

        def work(worker: int) -> Planner:
            own, part = planner, run.part(1)
            if worker:
                part = Run(part.limits, lambda _: run.interrupted)
                own = Planner(planner.task, planner.changes, limits.seed + worker, start)
            part.limits = replace(part.limits, iterations=left)
            own.improve(part, closing)
            return own

        with Workers(count) as workers:
            planners = workers.each(work)
        best = min(planners, key=rank)
        self._moves += sum(each.moves for each in planners) - best.moves
        return best

    def _unchanged(self, *warnings: str) -> SteerResult:
        present, target = self.judge.present, self._options.target
        return SteerResult(
            policies=self._problem.own,
            changes=(),
            steps=(),
            before=self._before,
            after=self._before,
            curve=(CurvePoint(len(self._problem.own), present.peak),),
            lower_bound=self._bound.value,
            optimal=present.peak <= self._bound.value * (1 + NEGLIGIBLE),
            target_met=None if target is None else present.peak <= target * (1 + 2 * SLACK),
            needs_capacity=tuple(
                present.network.links[i].id for i in sorted(self._bound.short_links)
            ),
            iterations=self._moves,
            warnings=warnings,
        )

    def _finished(self, planner: Planner, plan: Plan, refused: float) -> SteerResult:
        options, run, peak, order = (
            self._options,
            self._run,
            plan.outcome.peak,
            Order(planner, plan),
        )
        met = None if options.target is None else peak <= options.target * (1 + 2 * SLACK)
        optimal = peak <= self._bound.value * (1 + NEGLIGIBLE)
        held_back = refused * (1 + NEGLIGIBLE) < peak and not met
        is_guarded = options.guard and (order.steps or planner.changes or held_back)
        is_rushed = run.interrupted or (run.limits.iterations is None and run.limits.seconds)
        fair = min(_FAIR_MOVES, len(self._problem.network.links) ** 2) * (options.max_policies != 0)
        return replace(
            self._unchanged(*self._warnings(planner, plan, order)),
            policies=order.policies,
            changes=planner.changes,
            steps=order.steps,
            after=plan.outcome.score,
            curve=order.curve,
            optimal=optimal,
            target_met=met,
            failure_limit=self.judge.limit if is_guarded else None,
            untried_failures=plan.untried,
            held_back=refused if held_back else None,
            cut_short=bool(is_rushed and not (optimal or met) and self._moves < fair),
        )

    def _warnings(self, planner: Planner, plan: Plan, order: Order) -> Iterator[str]:
        sids, count = planner.layout.sids, self.judge.failure_count
        if plan.untried:
            yield untried_warning(plan.untried, count)
        if sids.are_assumed and sids.is_strict.any() and planner.search.needs_strict_sids():
            yield (
                "The topology gives no SIDs. This plan needs strict-SPF ones: with ordinary SIDs, "
                "a shortcut would catch another policy's traffic."
            )
        if not (sids.has_sid.any() and sids.depth.any()):
            yield "No router has both a node SID and room for labels, so none can take a policy."
        if passing := passing_unlabelled(plan.outcome.network, order.policies, sids):
            more = f" and {len(passing) - 1:,} more" * (len(passing) > 1)
            yield (
                f"Routers without segment routing lie on the way of {passing[0].title}{more}. "
                "They drop that traffic unless they run LDP."
            )
        highest = max([order.first_peak, *(step.max_utilization for step in order.steps)])
        if highest > max(self._before.max_utilization, plan.outcome.peak) * (1 + NEGLIGIBLE):
            yield f"On the way, utilization rises to {highest:.1%}. Make the steps close together."
        if order.is_estimated:
            yield "The utilization after each step but the last is an estimate."


def _is_worth_it(planner: Planner, standing: Plan) -> bool:
    if (new := planner.best) is None:
        return False
    goal, now = planner.task.goal * (1 + 2 * SLACK), standing.outcome.peak
    gains = new.outcome.peak < now * (1 - _WORTH_A_CHANGE)
    reaches = planner.task.options.target is not None and new.outcome.peak <= goal
    size = len(new.drafts) + len(planner.changes)
    return (now > goal and (gains or reaches)) or size < len(standing.drafts) * (1 - _WORTH_SAVING)
