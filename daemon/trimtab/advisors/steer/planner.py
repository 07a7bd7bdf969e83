"""From a request to a `SteerPlan`, for the command, the call and the advisor alike."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from trimtab.advisors.impact.messages import add_impact
from trimtab.advisors.impact.reasons import explain_steps
from trimtab.advisors.steer.progress import own_policies
from trimtab.advisors.steer.steps import on_typing, planned_message, step_messages
from trimtab.advisors.weights.messages import add_rollout, score_message
from trimtab.advisors.weights.patience import Patience
from trimtab.advisors.weights.planner import warm_up as warm_up_weights
from trimtab.advisors.weights.survey import Survey, survey
from trimtab.advisors.weights.wording import capacity_verdict
from trimtab.analysis.what_if import network_in, traffic_in
from trimtab.core.conventions import conventions_in
from trimtab.core.wording import counted, listed, percent
from trimtab.v1 import steer_pb2 as pb
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.router_config.policies import Numbering, PolicyWriter, takes_one_list
from trimtab_model import Network, Policy, Steering, TrafficMatrix
from trimtab_model.errors import unknown
from trimtab_model.failures import FailureKind
from trimtab_model.routing import DEFAULT_RED_THRESHOLD, reusing_routes
from trimtab_solvers import Limits, OnProgress, rollout, steer
from trimtab_solvers.steer import SteerOptions, SteerProblem, SteerResult

_ANY_NUMBER = 2**32 - 1
_MAIN_SHARE = 0.01  # of all traffic
_SURVEYS_TO_DESCRIBE = 3  # the present's, the plan's, and as much again for its impact and reasons


def warm_up() -> None:
    warm_up_weights()
    steer.warm_up()


@reusing_routes()
def plan_steering(
    network: Network,
    series: Sequence[TrafficMatrix],
    request: pb.PlanSteeringRequest,
    limits: Limits,
    syntax: tuple[Vendor, IgpNames],
    numbering: Numbering,
    on_progress: OnProgress | None = None,
    red_threshold: float = DEFAULT_RED_THRESHOLD,
) -> pb.SteerPlan:
    network, series = network_in(request.scenario, network), traffic_in(request.scenario, series)
    options = _options(request, usual_lists(network, syntax[0]), red_threshold)
    problem = SteerProblem(network, tuple(series), own_policies(network))
    barred = barred_headends(network, syntax[0], options.steering, problem.own)
    options = replace(options, barred_headends=tuple(barred))
    warm_up_weights(on_progress, options.for_weights())
    steer.warm_up(problem, options, on_progress)
    planner = Planner(problem, options, Patience(limits, on_progress), syntax, numbering)
    return planner.describe(planner.search(limits))


def usual_lists(network: Network, vendor: Vendor) -> int:
    return 1 if takes_one_list(network, vendor) else SteerOptions.max_lists


def barred_headends(
    network: Network, vendor: Vendor, steering: Steering, own: Sequence[Policy] = ()
) -> dict[str, str]:
    """Routers that could not be given the lines, with the reasons. Those of `own` policies were.

    If that is all of them, none is barred: the plan then shows what policies would gain.
    """
    unfit = PolicyWriter(network, vendor, Numbering()).unfit_headends(steering)
    routers = [router for router in network.routers if not router.is_lan]
    able = {router.name for router in [r for r in routers if r.label_block] or routers}
    barred = (unfit.keys() & able) - {policy.headend for policy in own}
    return {} if barred == able else {name: unfit[name] for name in sorted(barred)}


def steering_named(text: str) -> Steering:
    if text and text not in list(Steering):
        raise unknown("steering", text, map(str, Steering))
    return Steering(text or Steering.INGRESS)


def _options(request: pb.PlanSteeringRequest, lists: int, red_threshold: float) -> SteerOptions:
    optional = ("max_policies", "max_lists", "max_segments", "target")
    given = {field.name: value for field, value in request.ListFields() if field.name in optional}
    given = {"max_lists": lists, "max_changes": request.max_changes} | given
    given |= {n: None for n in ("max_policies", "max_changes") if given.get(n) == _ANY_NUMBER}
    return SteerOptions(
        steering=steering_named(request.steering),
        guard=not request.no_guard,
        red_threshold=red_threshold,
        **conventions_in(request),
        **given,
    )


@dataclass(frozen=True)
class Planner:
    problem: SteerProblem
    options: SteerOptions
    patience: Patience
    syntax: tuple[Vendor, IgpNames]
    numbering: Numbering

    def search(self, limits: Limits) -> SteerResult:
        """Solve, leaving time for `describe`."""
        if limits.seconds is not None:
            started, _ = time.monotonic(), self._present
            reserved = _SURVEYS_TO_DESCRIBE * (time.monotonic() - started)
            limits = replace(limits, seconds=max(limits.seconds - reserved, limits.seconds / 2))
        return steer.solve(self.problem, self.options, limits, self.patience)

    def describe(self, result: SteerResult) -> pb.SteerPlan:
        network, traffic, patience = self.problem.network, self.problem.traffic, self.patience
        after, before = self.problem.planned(result.policies, result.changes), self._present
        found = self._survey(after) if result.steps or result.changes else before
        steps = step_messages(network, after, traffic, result.steps, self.syntax[0], self.numbering)
        pair_count, sources = senders(traffic[-1])
        plan = pb.SteerPlan(
            before=score_message(network, result.before, before),
            after=score_message(network, result.after, found),
            lower_bound=result.lower_bound,
            policies=[planned_message(network, policy) for policy in result.policies],
            policy_steps=steps,
            curve=[pb.SteerPlan.CurvePoint(**point._asdict()) for point in result.curve],
            optimal=result.optimal,
            target=self.options.target,
            target_met=result.target_met,
            needs_capacity=result.needs_capacity,
            matrix_count=len(traffic),
            red_threshold=self.options.red_threshold,
            estimated=any(matrix.estimated for matrix in traffic),
            warnings=result.warnings,
            failure_limit=result.failure_limit,
            untried_failures=result.untried_failures,
            held_back=result.held_back,
            pair_count=pair_count,
            main_sources=sorted(name for name, share in sources.items() if share >= _MAIN_SHARE),
        )
        order = rollout.Rollout(())
        if result.changes:
            order = rollout.plan_rollout(
                network, traffic, result.changes, patience.seconds, patience
            )
        add_rollout(plan, network, order, *self.syntax)
        explain_steps(plan.changes, plan.rollout, after, traffic, ties=self.options.ties)
        add_impact(plan, network, after, traffic)
        plan.summary = _summary(plan)
        if result.cut_short:
            plan.warnings.append("The search ran out of time. More seconds may find a better plan.")
        plan.warnings.extend(self._on_barred(result))
        plan.warnings.extend(on_typing(plan.policy_steps, self.numbering))
        plan.warnings.extend(filter(None, [*_cautions(plan), before.left_out or found.left_out]))
        return plan

    def _on_barred(self, result: SteerResult) -> Iterator[str]:
        network, options = self.problem.network, self.options
        if options.barred_headends and not (result.optimal or result.target_met):
            reasons = barred_headends(network, self.syntax[0], options.steering, self.problem.own)
            names = [network.routers[network.find_router(n)].label or n for n in reasons]
            why = " ".join(dict.fromkeys(reasons.values()))
            yield f"No policy was planned on {listed(names, 3)}. {why}"

    @cached_property
    def _present(self) -> Survey:
        return self._survey(self.problem.network)

    def _survey(self, network: Network) -> Survey:
        traffic, patience = self.problem.traffic, self.patience
        return survey(
            network, traffic, tuple(FailureKind), patience.seconds, is_stopped=patience.is_stopped
        )


def senders(matrix: TrafficMatrix) -> tuple[int, dict[str, float]]:
    """How many pairs have traffic, and each source's share of it."""
    pairs, shares, total = set(), dict[str, float](), matrix.total_bps
    for demand in matrix:
        if demand.rate_bps > 0:
            pairs.add((demand.source, demand.target))
            shares[demand.source] = shares.get(demand.source, 0) + demand.rate_bps / total
    return len(pairs), shares


def _summary(plan: pb.SteerPlan) -> str:
    counts = Counter(
        "changed" if step.HasField("old") else "new"
        for step in plan.policy_steps
        if step.HasField("new")
    )
    counts["removed"] = len(plan.policy_steps) - counts.total()
    actions = [counted(len(plan.changes), "metric change")] if plan.changes else []
    actions += (
        f"{n:,} {how} {'policy' if n == 1 else 'policies'}" for how, n in counts.items() if n
    )
    verb = "brings" if len(plan.changes) + len(plan.policy_steps) == 1 else "bring"
    subject = " and ".join(filter(None, [", ".join(actions[:-1]), *actions[-1:]]))
    outcome = f"{subject} {verb} the worst link to {plan.after.max_utilization:.0%}"
    sentence = (
        f"Link {plan.before.hottest_link} reaches {plan.before.max_utilization:.0%}; "
        f"{outcome if actions else 'no policy is recommended'}"
    )
    if plan.needs_capacity:
        verdict = capacity_verdict(plan.needs_capacity, plan.target or 1, plan.lower_bound)
        return f"{sentence}, but {verdict}."
    return f"{sentence} (no routing can beat {plan.lower_bound:.0%})."


def _cautions(plan: pb.SteerPlan) -> Iterator[str]:
    before, after = plan.before, plan.after
    if plan.estimated:
        yield "The traffic is estimated from link loads, not measured."
    figures = [step.max_utilization for step in plan.policy_steps]
    figures += (max(s.max_utilization, s.via_max_utilization) for s in plan.rollout.steps)
    if (peak := max(figures, default=0)) > 1.001 * max(
        before.max_utilization, after.max_utilization
    ):
        yield f"Between steps, utilization rises to {percent(peak)}, so do not stop halfway."
    if plan.HasField("held_back"):
        yield (
            f"A plan that reaches {percent(plan.held_back)} is held back, because it makes a "
            "failure worse. To accept that risk, use --no-guard, or `guard = false` in the daemon."
        )
    old, new = before.worst_failure.max_utilization, after.worst_failure.max_utilization
    if new > max(1.01 * old, plan.red_threshold):
        yield f"The worst single failure gets worse, from {percent(old)} to {percent(new)}."
