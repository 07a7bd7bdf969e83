"""Of plans that are about as good, one that needs fewer stops.

A change that ends at one of its own stops saves the rest of them, and often moves the same traffic.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from trimtab_model import MetricChange, Network
from trimtab_model.graph import Floats
from trimtab_model.routing import DelayLimits
from trimtab_solvers.rollout.planner import order_on, prepare
from trimtab_solvers.rollout.steps import Rollout
from trimtab_solvers.rollout.walk import WORK_PER_SECOND, Walk
from trimtab_solvers.weights.finishing.pruning import is_worse
from trimtab_solvers.weights.general.losses import Losses
from trimtab_solvers.weights.guard import limit_kept_by
from trimtab_solvers.weights.problem import (
    CurvePoint,
    Objective,
    Score,
    WeightsOptions,
    WeightsProblem,
    WeightsResult,
)
from trimtab_solvers.weights.rules import rules_for
from trimtab_solvers.weights.scenarios import Scenarios

_STOPS_PER_CHANGE = 0.4  # a plan with more may give up a little to have fewer
LITTLE = 0.005  # of the utilization, or of the loss
_NOTHING = 1e-9
# Each check sweeps all failures, at a cost that grows as routers times links.
_MOST_CHECKS, _CHECKED_PER_SECOND = 5, 2_000_000
_ACROSS_AREAS, _STEERED = 5, 15  # times as much, since no failure is cleared untried


def eased(
    problem: WeightsProblem, options: WeightsOptions, result: WeightsResult, effort_seconds: float
) -> WeightsResult:
    """The result with some new metrics nearer to the old ones, within all of its limits."""
    checks = checks_within(problem.network, effort_seconds)
    # These two limits are on paths, which the loads that are watched here do not show.
    if options.single_path or options.max_added_delay_ms is not None:
        return result
    if not (result.changes and checks):
        return result
    easing = _Easing(problem, options, result, effort_seconds * WORK_PER_SECOND)
    slides = list(easing.slides())
    if not slides:
        return result
    # All at once if that passes, and otherwise those that pass one by one.
    changes, best = easing.start, None
    for chosen in [slides, *([slide] for slide in slides if len(slides) > 1)][:checks]:
        trial = _slid(changes, {link: new for slide in chosen for link, new in slide.items()})
        if passed := easing.checked(trial):
            changes, best = trial, passed
            if chosen is slides:
                break
    return best or result


def checks_within(network: Network, effort_seconds: float) -> int:
    """How many plans there is time to judge from scratch, with the guard."""
    dearer = _STEERED if network.tunnels else 1 if network.is_flat else _ACROSS_AREAS
    size = len(network.routers) * len(network.links) * dearer
    return min(_MOST_CHECKS, int(effort_seconds * _CHECKED_PER_SECOND / max(1, size)))


def has_too_many_stops(rollout: Rollout) -> bool:
    return rollout.stop_count > _STOPS_PER_CHANGE * len(rollout.steps)


def harm_of(score: Score | CurvePoint, options: WeightsOptions) -> float:
    is_delivery = options.objective == Objective.DELIVERY
    return 1 - score.objective_value if is_delivery else score.objective_value


def in_place_of(
    found: WeightsResult, other: WeightsResult, options: WeightsOptions
) -> WeightsResult:
    """The other's plan, with what the first search learnt about the network."""
    after, count = other.after, len(other.changes)
    harm = harm_of(after, options)
    fewer = (p for p in found.curve[:-1] if p.change_count < count and harm_of(p, options) >= harm)
    point = CurvePoint(
        change_count=count,
        max_utilization=after.max_utilization,
        objective_value=after.objective_value,
    )
    return replace(
        found,
        changes=other.changes,
        after=after,
        optimal=found.optimal and harm <= harm_of(found.after, options) * (1 + _NOTHING),
        curve=(*fewer, point),
        target_met=other.target_met,
        failure_limit=other.failure_limit,
    )


def _slid(changes: Sequence[MetricChange], metrics: dict[str, int]) -> tuple[MetricChange, ...]:
    return tuple(replace(change, new=metrics.get(change.link, change.new)) for change in changes)


class _Easing:
    def __init__(
        self, problem: WeightsProblem, options: WeightsOptions, result: WeightsResult, budget: float
    ) -> None:
        self._problem, self._options, self._result, self._budget = problem, options, result, budget
        self._network = problem.network
        self._rules = rules_for(problem.network, options)
        destinations, (busiest, *_) = prepare(problem.network, problem.traffic, result.changes)
        self._walk = Walk(destinations, busiest)
        self._rollout, _ = order_on(self._walk, result.changes, budget / 4)
        self.start = self._rollout.changes
        self._tolerance = LITTLE if has_too_many_stops(self._rollout) else _NOTHING

    def slides(self) -> Iterator[dict[str, int]]:
        """Each saves stops. Those that cost nothing come first."""
        self._walk.make(*self.start)
        peaks = self._peaks()
        for may_cost in (False, True):
            for step in sorted(self._rollout.steps, key=lambda step: -len(step.via)):
                if self._walk.work > self._budget or (
                    may_cost and not has_too_many_stops(self._rollout)
                ):
                    return
                if slide := self._slide(step.change.link, peaks, may_cost):
                    yield slide

    def _slide(self, link: str, peaks: Floats, may_cost: bool) -> dict[str, int] | None:
        rollout, rules = self._rollout, self._rules
        index = self._network.link_index[link]
        links = {self._network.links[twin].id for twin in rules.with_twins(index)}
        steps = [step for step in rollout.steps if step.change.link in links]
        for metric in sorted({stop for step in steps for stop in step.via}):
            slide = dict.fromkeys(links, metric)
            is_a_change = len(steps) == len(links) and all(s.change.old != metric for s in steps)
            if not (is_a_change and rules.lowest[index] <= metric <= rules.highest[index]):
                continue
            changes = _slid(rollout.changes, slide)
            self._walk.make(*changes)
            then = self._peaks()
            if then.max() > peaks.max() * (1 + (LITTLE if may_cost else _NOTHING)):
                continue
            if may_cost or not is_worse(then, peaks):
                slid = self._walk.trace(changes)
                self._rollout = min(self._rollout, slid, key=lambda option: option.stop_count)
        found = {c.link: c.new for c in self._rollout.changes if c not in rollout.changes}
        return found or None

    def _peaks(self) -> Floats:
        return np.asarray(self._walk.utilization().max(axis=1))

    def checked(self, changes: tuple[MetricChange, ...]) -> WeightsResult | None:
        """Judged from scratch as the search's own plan was, and None if it falls short."""
        options, result = self._options, self._result
        metrics = self._network.with_changes(changes).metrics
        if not DelayLimits(self._network, self._problem.series).are_kept(metrics):
            return None
        scenarios = Scenarios(self._problem, options)
        verdict = scenarios.judge(metrics)
        after = scenarios.score(Losses(scenarios).held_against(verdict))
        harm, was, now = (harm_of(s, options) for s in (after, result.after, result.before))
        ceiling = min(was * (1 + self._tolerance), max(was, now))
        if result.target_met and options.target:
            ceiling = min(ceiling, max(was, options.target))
        if harm > ceiling + 1e-12:
            return None
        limit = limit_kept_by(self._problem, changes) if options.guard else None
        if options.guard and limit is None:
            return None
        other = replace(result, changes=changes, after=after, failure_limit=limit)
        return in_place_of(result, other, options)
