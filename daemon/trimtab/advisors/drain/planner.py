"""From a request to a `DrainPlan`, for the command and for a worker of the daemon alike."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

from trimtab.advisors.drain import wording
from trimtab.advisors.drain.overload import add_overload
from trimtab.advisors.drain.policies import add_policies
from trimtab.advisors.impact.blocked import blocked_messages
from trimtab.advisors.impact.messages import add_impact
from trimtab.advisors.impact.reasons import explain_steps, failures_named
from trimtab.advisors.steer.planner import barred_headends, steering_named, usual_lists
from trimtab.advisors.weights.messages import add_rollout, on_the_way, score_message
from trimtab.advisors.weights.patience import Patience
from trimtab.advisors.weights.planner import warm_up
from trimtab.advisors.weights.survey import survey
from trimtab.analysis.delays import breach_messages
from trimtab.analysis.policies import status_messages
from trimtab.analysis.what_if import network_in, simulation_message, traffic_in
from trimtab.core.conventions import conventions_in
from trimtab.core.wire import timestamp
from trimtab.v1 import drain_pb2 as pb
from trimtab.v1.weights_pb2 import WeightsScore
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.router_config.policies import Numbering
from trimtab_model import Network, TrafficMatrix
from trimtab_model.failures import FailureKind, link_failure, router_failure
from trimtab_model.routing import (
    DEFAULT_RED_THRESHOLD,
    DelayLimits,
    Simulation,
    reusing_routes,
    simulate_routed,
)
from trimtab_solvers import Limits, OnProgress, drain, weights
from trimtab_solvers.drain import DrainOptions, DrainProblem, DrainResult
from trimtab_solvers.drain.steps import plan_steps
from trimtab_solvers.drain.windows import Sample, daily_windows, windows
from trimtab_solvers.rollout import Rollout
from trimtab_solvers.weights import WeightsOptions, WeightsProblem
from trimtab_solvers.weights.scenarios import Scenarios

_NAMED = 1_000
_SWEEP_SECONDS = 0.5
_A_DAY = timedelta(hours=23)  # from the first to the last of a day's hourly matrices


@reusing_routes()
def plan_drain(
    network: Network,
    series: Sequence[TrafficMatrix],
    request: pb.PlanDrainRequest,
    limits: Limits,
    syntax: tuple[Vendor, IgpNames],
    on_progress: OnProgress | None = None,
    red_threshold: float = DEFAULT_RED_THRESHOLD,
) -> pb.DrainPlan:
    options = _options(request, network, syntax[0])
    numbering = Numbering(request.color or Numbering.color, request.binding_sid or None)
    network, series = network_in(request.scenario, network), traffic_in(request.scenario, series)
    problem = DrainProblem(network, tuple(series), tuple(request.links), tuple(request.routers))
    routers = [router_failure(network, name) for name in request.routers]
    failures = [*(link_failure(network, name) for name in request.links), *routers]
    warm_up(options=options.for_weights())
    weights.warm_up(WeightsProblem(network, problem.traffic), options.for_weights())
    patience = Patience(limits, on_progress)
    result = drain.solve(problem, options, limits, patience)
    changes, traffic = (*result.own, *result.compensating), result.planned_for
    left_out: list[str] = []
    drained = network.with_changes(changes).with_policies(result.policies)
    # The metrics move, there and back, under the policies if those are typed first.
    moving = network.with_policies(result.policies) if result.policies_first else network

    def assess(state: Network, kinds: Sequence[FailureKind]) -> tuple[WeightsScore, Simulation]:
        """Three questions on one routing, which takes longer than any of them."""
        scenarios = Scenarios(
            WeightsProblem(state, traffic), WeightsOptions(red_threshold=red_threshold)
        )
        verdict, routing = scenarios.judge(state.metrics), scenarios.routing(state.metrics)
        effort, worst = min(patience.seconds / 2, _SWEEP_SECONDS), verdict.worst.matrix
        found = survey(
            state,
            scenarios.series,
            kinds,
            effort,
            scenarios.destinations,
            patience.is_stopped,
            routing,
        )
        left_out.append(found.left_out)
        run = simulate_routed(
            state, traffic[worst], red_threshold, routing, scenarios.demands[worst]
        )
        return score_message(state, scenarios.score(verdict), found), run

    before, run_before = assess(network, tuple(FailureKind))
    during, run_during = assess(result.during, tuple(FailureKind))
    plan = pb.DrainPlan(
        before=before,
        after=assess(drained, ())[0],
        during=during,
        safe=bool(result.peaks.max() <= options.target) and result.can_be_safe,
        links=dict.fromkeys(network.links[i].id for failure in failures for i in failure.links),
        routers=dict.fromkeys(failure.name for failure in routers),
        compensating_links=[change.link for change in result.compensating],
        target=options.target,
        uncompensated_max_utilization=result.plain_peaks.max(),
        cut_off=result.cut_off[:_NAMED],
        cut_off_bps=result.cut_off_bps.max(),
        routers_own_bps=result.routers_own_bps.max(),
        remaining_bps=result.remaining_bps.max(),
        matrix_count=len(series),
        pinned=status_messages(network, result.pinned[:_NAMED]),
        loads_before=simulation_message(network, run_before).links,
        loads_during=simulation_message(result.during, run_during).links,
    )
    _add_windows(plan, series, result)
    rollout = plan_steps(moving, traffic, changes, min(patience.seconds, 1), patience)
    add_rollout(plan, network, rollout, *syntax)
    first = result.policy_steps[-1] if result.policies_first else plan.before
    back = _reversed(rollout, first.max_utilization)
    add_rollout(plan.way_back, drained, back, *syntax)
    add_impact(plan, network, drained, series)
    add_impact(plan.way_back, drained, network, series)
    if result.too_slow and not plan.impact.breaches:  # only once the equipment is out
        breaches = DelayLimits(network, series).broken_by(result.during)
        plan.impact.breaches.extend(breach_messages(breaches))
        plan.impact.breach_count = len(breaches)
    plan.blocked.extend(blocked_messages(result.blocked, options.for_weights()))
    wording.explain_own_steps(plan)
    worst = plan.during.worst_failure
    likely = failures_named(network, [(worst.kind, worst.name)])
    explain_steps(plan.changes, plan.rollout, result.during, traffic, likely, ties=options.ties)
    if result.policies:
        add_policies(plan, network, result, syntax[0], numbering)
    else:
        add_overload(plan, problem, options, result, syntax, patience)
    plan.summary = wording.summary(plan, result)
    plan.warnings.extend(on_the_way(plan.rollout, plan.before.max_utilization, result.peaks.max()))
    plan.warnings.extend(wording.cautions(plan, problem, result))
    plan.warnings.extend([sentence for sentence in left_out if sentence][-1:])
    return plan


def _options(request: pb.PlanDrainRequest, network: Network, vendor: Vendor) -> DrainOptions:
    optional, steering = ("target", "max_changes"), steering_named(request.steering)
    return DrainOptions(
        guard=not request.no_guard,
        max_policies=request.max_policies,
        steering=steering,
        max_lists=usual_lists(network, vendor),
        barred_headends=tuple(barred_headends(network, vendor, steering)),
        **conventions_in(request),
        **{name: getattr(request, name) for name in optional if request.HasField(name)},  # type: ignore[arg-type]
    )


def _reversed(rollout: Rollout, at_start: float) -> Rollout:
    """It passes through the same states, so the same stops make it safe."""
    earlier = [at_start, *(step.max_utilization for step in rollout.steps)]
    steps = [
        replace(
            step,
            change=replace(step.change, old=step.change.new, new=step.change.old),
            max_utilization=utilization,
            via=step.via[::-1],
        )
        for step, utilization in zip(rollout.steps, earlier, strict=False)
    ]
    return Rollout(tuple(steps[::-1]))


def _add_windows(plan: pb.DrainPlan, series: Sequence[TrafficMatrix], result: DrainResult) -> None:
    def samples(peaks: Sequence[float]) -> list[Sample]:
        return [
            Sample(matrix.time, peak, peak <= plan.target and result.can_be_safe)
            for matrix, peak in zip(series, peaks, strict=True)
            if matrix.time
        ]

    planned, plain = samples(result.peaks.tolist()), samples(result.plain_peaks.tolist())
    if not planned:
        return
    start, end = min(planned).time, max(planned).time
    plan.MergeFrom(pb.DrainPlan(history_start=timestamp(start), history_end=timestamp(end)))
    for window in windows(planned):
        plan.windows.add(
            start=timestamp(window.start),
            end=timestamp(window.end),
            max_utilization=window.peak,
            matrix_count=window.samples,
        )
    cases = [(planned, True)] * bool(result.compensating or result.policies) + [(plain, False)]
    for seen, compensated in cases if end - start >= _A_DAY else ():
        for hour, hours, peak in daily_windows(seen):
            plan.daily_windows.add(
                start_hour=hour, hours=hours, max_utilization=peak, compensated=compensated
            )
