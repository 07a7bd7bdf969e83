"""A whole plan within one time limit: the search, the failure sweeps and the rollout."""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from trimtab.advisors.impact.blocked import blocked_messages
from trimtab.advisors.impact.messages import add_impact
from trimtab.advisors.impact.reasons import explain_steps, failures_named
from trimtab.advisors.weights import messages
from trimtab.advisors.weights.patience import Patience
from trimtab.advisors.weights.survey import Survey, survey
from trimtab.core.wire import changes_from
from trimtab.v1.impact_pb2 import BlockedPlan
from trimtab.v1.weights_pb2 import WeightsCurvePoint, WeightsPlan
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_model import Link, MetricChange, Network, Router, TrafficMatrix
from trimtab_model.failures import FailureKind
from trimtab_solvers import Limits, OnProgress, rollout, weights
from trimtab_solvers.compiling import warm_up_together
from trimtab_solvers.weights import Score, WeightsOptions, WeightsProblem, WeightsResult
from trimtab_solvers.weights.blocking import (
    UNNAMED,
    blocked_plans,
    has_time_to_name,
    naming_seconds,
)
from trimtab_solvers.weights.finishing.easing import LITTLE, harm_of
from trimtab_solvers.weights.guard import limit_kept_by
from trimtab_solvers.weights.scenarios import Scenarios
from trimtab_solvers.weights.search.rivals import solve_for_few_stops
from trimtab_solvers.weights.search.warming import warm_up_moves, warm_up_routing

_IMPACT_SECONDS_PER_CELL = 1e-6  # for each destination and router, with the reasons of the steps


def warm_up(on_progress: OnProgress | None = None, options: WeightsOptions | None = None) -> None:
    """Compile what a plan under these options needs, or under any."""
    warm_up_together(
        warm_up_moves, [warm_up_routing, rollout.warm_up, _warm_up_survey], on_progress
    )
    weights.warm_up(options=options)


def _warm_up_survey() -> None:
    link = Link(id="link", source="a", target="b", metric=1)
    network = Network((Router(name="a"), Router(name="b")), (link,))
    survey(network, [TrafficMatrix.from_dense(network, np.ones((2, 2)))], [FailureKind.LINK], 1)


def score(problem: WeightsProblem, options: WeightsOptions) -> Score:
    """The problem's present metrics, simulated from scratch."""
    scenarios = Scenarios(problem, options)
    return scenarios.score(scenarios.judge(problem.network.metrics))


def observe(plan: WeightsPlan, network: Network, traffic: Sequence[TrafficMatrix]) -> float:
    """The figure that the plan set out to improve, as the network has it now."""
    options = WeightsOptions(
        objective=weights.Objective(plan.objective),
        failures=tuple(map(FailureKind, plan.failures)),
        red_threshold=plan.red_threshold,
    )
    return score(WeightsProblem(network, tuple(traffic)), options).objective_value


@dataclass(frozen=True)
class Planner:
    problem: WeightsProblem
    options: WeightsOptions
    limits: Limits
    vendor: Vendor
    names: IgpNames

    def search(self, on_progress: OnProgress | None = None) -> WeightsResult:
        """Solve, leaving time for `describe`, which costs about as much as the present's survey."""
        limits, self._patience.on_progress = self.limits, on_progress
        if limits.seconds is not None:
            weights.warm_up(self.problem, self.options)
            started = time.monotonic()
            _ = self.problem.destinations  # the rollout needs time to gather its own
            gathering, (_, surveying) = time.monotonic() - started, self._present
            reserved = 2 * (gathering + surveying) + min(surveying, self._patience.seconds)
            cells = len(self.problem.destinations) * len(self.problem.network.routers)
            reserved += _IMPACT_SECONDS_PER_CELL * cells + naming_seconds(self.problem, limits)
            limits = replace(limits, seconds=max(limits.seconds - reserved, limits.seconds / 2))
        return self._solve(self.options, limits)

    def search_again(self, options: WeightsOptions) -> WeightsResult:
        """A second opinion under other options, in half the time."""
        seconds = self.limits.seconds and self.limits.seconds / 2
        return self._solve(options, replace(self.limits, seconds=seconds))

    def _solve(self, options: WeightsOptions, limits: Limits) -> WeightsResult:
        patience = self._patience
        return solve_for_few_stops(self.problem, options, limits, patience.seconds, patience)

    def failure_limit(
        self, changes: Sequence[MetricChange], applied: Sequence[MetricChange] = ()
    ) -> float | None:
        """The guard's limit if these changes keep to it, judged from before those `applied`."""
        undone = [replace(change, old=change.new, new=change.old) for change in applied]
        problem = replace(self.problem, network=self.problem.network.with_changes(undone))
        return limit_kept_by(problem, [*applied, *changes])

    def describe(self, result: WeightsResult, *, reorder: bool = True) -> WeightsPlan:
        network, traffic, options = self.problem.network, self.problem.traffic, self.options
        (before, _), patience = self._present, self._patience
        after = self._survey(network.with_changes(result.changes)) if result.changes else before
        plan = WeightsPlan(
            before=messages.score_message(network, result.before, before),
            after=messages.score_message(network, result.after, after),
            lower_bound=result.lower_bound,
            curve=[WeightsCurvePoint(**asdict(point)) for point in result.curve],
            optimal=result.optimal,
            objective=options.objective,
            failures=options.failures,
            target=options.target,
            target_met=result.target_met,
            needs_capacity=result.needs_capacity,
            capacity_limit=options.target or 1.0,
            matrix_count=len(traffic),
            red_threshold=options.red_threshold,
            estimated=any(matrix.estimated for matrix in traffic),
            warnings=result.warnings,
            failure_limit=result.failure_limit,
            untried_failures=result.untried_failures,
            held_back=result.held_back,
        )
        if reorder:
            steps = rollout.plan_rollout(
                network, traffic, result.changes, patience.seconds, patience
            )
        else:
            steps = rollout.trace_rollout(network, traffic, result.changes)
        messages.add_rollout(plan, network, steps, self.vendor, self.names)
        self._add_impact(plan)
        plan.warnings.extend(
            filter(None, [*messages.cautions(plan), before.left_out or after.left_out])
        )
        if self._falls_short(result) and not has_time_to_name(self.problem, self.limits):
            plan.warnings.append(UNNAMED)
        return plan

    def blocked(self, is_wanted: Callable[[WeightsResult], bool]) -> list[BlockedPlan]:
        """The limits without which a short search finds what is wanted."""
        found = blocked_plans(self.problem, self.options, self.limits, is_wanted, self._patience)
        return blocked_messages(found, self.options)

    def why_not_better(self, result: WeightsResult) -> list[BlockedPlan]:
        if not self._falls_short(result):
            return []
        if not result.changes:
            most = (1 - LITTLE) * harm_of(result.before, self.options)
            return self.blocked(lambda other: harm_of(other.after, self.options) < most)
        return self.blocked(lambda other: other.after.objective_value <= (self.options.target or 1))

    def _falls_short(self, result: WeightsResult) -> bool:
        """Whether the plan is empty, misses its target or overfills a link, and need not."""
        if result.optimal or result.target_met or result.cut_short:
            return False
        target = self.options.target or 1.0
        return not result.changes or result.lower_bound <= target < result.after.objective_value

    def _add_impact(self, plan: WeightsPlan) -> None:
        network, series = self.problem.network, self.problem.series
        after = network.with_changes(changes_from(plan.changes))
        add_impact(plan, network, after, series)
        worst = (score.worst_failure for score in (plan.before, plan.after))
        likely = failures_named(network, ((failure.kind, failure.name) for failure in worst))
        explain_steps(
            plan.changes,
            plan.rollout,
            after,
            series,
            likely,
            for_failures=bool(plan.failures),
            ties=self.options.ties,
        )

    @cached_property
    def _patience(self) -> Patience:
        return Patience(self.limits)

    @cached_property
    def _present(self) -> tuple[Survey, float]:
        """The survey of the present metrics, and the seconds that it took."""
        started = time.monotonic()
        return self._survey(self.problem.network), time.monotonic() - started

    def _survey(self, network: Network) -> Survey:
        kinds = self.options.failures or tuple(FailureKind)
        problem, patience = self.problem, self._patience
        return survey(
            network,
            problem.series,
            kinds,
            patience.seconds,
            problem.destinations,
            patience.is_stopped,
        )
