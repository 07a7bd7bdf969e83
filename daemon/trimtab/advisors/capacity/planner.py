"""From a request to a `CapacityPlan`, for the command and for a worker of the daemon alike."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from trimtab.advisors.capacity.traffic import basis_of
from trimtab.advisors.impact.messages import add_impact
from trimtab.advisors.impact.reasons import explain_steps
from trimtab.advisors.weights.messages import add_rollout
from trimtab.advisors.weights.patience import Patience
from trimtab.advisors.weights.survey import survey
from trimtab.analysis.what_if import failure_kinds, network_in, new_circuit, traffic_in
from trimtab.core.conventions import conventions_in
from trimtab.core.wire import time_in
from trimtab.core.wording import listed, percent
from trimtab.v1 import capacity_pb2 as pb
from trimtab.v1.simulation_pb2 import NewLink
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_model import InputError, Network, TrafficMatrix
from trimtab_model.failures import FailureKind, single_failures
from trimtab_model.routing import reusing_routes, sweep_failures
from trimtab_solvers import Limits, OnProgress, capacity
from trimtab_solvers.capacity import CapacityOptions, CapacityProblem, CapacityResult, Upgrade
from trimtab_solvers.rollout import plan_rollout

_YEAR = timedelta(days=365.25)
_LATEST_START = 9_000  # so that no date passes the calendar's end
_LIKELY = 5  # failures under which to look for the reason for a change


@reusing_routes()
def plan_capacity(
    network: Network,
    series: Sequence[TrafficMatrix],
    request: pb.PlanCapacityRequest,
    limits: Limits,
    syntax: tuple[Vendor, IgpNames],
    on_progress: OnProgress | None = None,
) -> pb.CapacityPlan:
    network, series = network_in(request.scenario, network), traffic_in(request.scenario, series)
    series, request, notes = basis_of(network, series, request)
    options, start = _options(request), _start(request)
    candidates = tuple(
        capacity.Candidate(
            new_circuit(candidate.link, network),
            candidate.module_cost if candidate.HasField("module_cost") else None,
            candidate.setup_cost,
        )
        for candidate in request.candidates
    )
    problem = CapacityProblem(network, tuple(series), candidates, dict(request.module_costs))
    capacity.warm_up(problem, options)
    patience = Patience(limits, on_progress)
    result = capacity.solve(problem, options, limits, patience)
    upgrades = sorted(result.upgrades, key=lambda u: (u.needed_in_years[:1], -u.cost))
    plan = pb.CapacityPlan(
        upgrades=[_upgrade(upgrade, network, result, start) for upgrade in upgrades],
        cost=result.cost,
        lower_bound=result.lower_bound,
        optimal=result.optimal,
        module_count=sum(upgrade.modules for upgrade in upgrades),
        present_cost=result.present_cost,
        present_module_count=result.present_modules,
        target=options.target,
        module_bps=options.module_bps,
        failures=[kind for kind in options.failures if kind != "member" or _has_bundles(result)],
        max_utilization_before=result.utilization_before,
        max_utilization_after=result.utilization_after,
        growth=options.growth,
        start=_date(start, 0) if options.growth else "",
        horizon=_date(start, options.years) if options.growth else "",
        warnings=[*notes, *result.warnings],
    )
    for link, before, after in zip(result.upgraded.links, *result.peak_loads_bps, strict=True):
        plan.peaks.add(link=link.id, before_bps=before, after_bps=after)
    rollout = plan_rollout(
        result.upgraded, series, result.changes, min(patience.seconds, 1), patience
    )
    add_rollout(plan, result.upgraded, rollout, *syntax)
    add_impact(plan, network, result.upgraded.with_changes(result.changes), series)
    _explain(plan, problem, result, options)
    plan.warnings.extend(_cautions(problem, options, result, patience))
    return plan


def _explain(
    plan: pb.CapacityPlan,
    problem: CapacityProblem,
    result: CapacityResult,
    options: CapacityOptions,
) -> None:
    """At the horizon, and under the failure that would hurt most without the changes."""
    if not result.changes:
        return
    series = [matrix.scaled(options.growth_factor) for matrix in problem.traffic]
    busiest = [max(series, key=lambda matrix: matrix.total_bps)]
    failures = single_failures(result.upgraded, options.failures)
    worst = sweep_failures(result.upgraded, busiest, failures)[:_LIKELY] if failures else ()
    after, likely = result.upgraded.with_changes(result.changes), [i.failure for i in worst]
    explain_steps(
        plan.changes, plan.rollout, after, series, likely, for_failures=True, ties=options.ties
    )


def _options(request: pb.PlanCapacityRequest) -> CapacityOptions:
    if request.HasField("years") and not request.HasField("growth"):
        raise InputError("planning for a number of years needs a yearly growth too, such as 30%")
    optional = ("module_cost", "growth", "years", "max_changes")
    return CapacityOptions(
        target=request.target,
        module_bps=request.module_bps,
        failures=tuple(failure_kinds(request.failures)),
        **conventions_in(request),
        **{name: getattr(request, name) for name in optional if request.HasField(name)},  # type: ignore[arg-type]
    )


def _start(request: pb.PlanCapacityRequest) -> datetime:
    start = time_in(request, "start") or datetime.now(UTC)
    if request.HasField("growth") and start.year > _LATEST_START:
        raise InputError(f"growth cannot be counted from the year {start.year}")
    return start


def _date(start: datetime, years: float) -> str:
    return (start + years * _YEAR).date().isoformat()


def _upgrade(
    upgrade: Upgrade, network: Network, result: CapacityResult, start: datetime
) -> pb.Upgrade:
    index = result.upgraded.link_index[upgrade.link]
    link, failure = result.upgraded.links[index], upgrade.failure
    message = pb.Upgrade(
        link=link.id,
        modules=upgrade.modules,
        source=link.source,
        target=link.target,
        cost=upgrade.cost,
        capacity_before_bps=0 if upgrade.is_new else network.capacities[index],
        capacity_after_bps=result.upgraded.capacities[index],
        utilization=result.peak_loads_bps[1][index] / result.upgraded.capacities[index],
        failure_kind=failure.kind if failure else "",
        failure=failure.name if failure else "",
        needed_by=[_date(start, years) for years in upgrade.needed_in_years],
    )
    if upgrade.is_new:
        # As the circuit was given, so that a scenario which adds it gives its links the same ids.
        first = result.upgraded.links[min(result.upgraded.circuit_of(index))]
        fields = ("source", "target", "metric", "capacity_bps", "area", "delay_ms", "srlgs")
        message.new_link.CopyFrom(NewLink(**{name: getattr(first, name) for name in fields}))
    return message


def _cautions(
    problem: CapacityProblem, options: CapacityOptions, result: CapacityResult, patience: Patience
) -> list[str]:
    network, found = problem.network, []
    if any(matrix.estimated for matrix in problem.traffic):
        found.append("The traffic is estimated from link loads, not measured.")
    if FailureKind.SRLG in options.failures and not any(k.srlgs for k in result.upgraded.links):
        found.append("No link is in a shared-risk group, so no failure of a group was tried.")
    if options.failures == (FailureKind.MEMBER,) and not _has_bundles(result):
        found.append("No link has several `members`, so no failure of a member was tried.")
    if names := [failure.name for failure in result.cutting_failures]:
        found.append(
            f"Traffic is cut off if any of these fails: {listed(names)}. The plan buys nothing "
            "for that traffic; `trimtab audit` says what is at stake."
        )
    known = (network.links[network.link_index[u.link]] for u in result.upgrades if not u.is_new)
    if names := [link.id for link in known if link.capacity_assumed]:
        found.append(f"The present capacity of {listed(names)} is only a default; check it first.")
    if result.changes and not options.failures:
        planned = result.upgraded.with_changes(result.changes)
        before, after = (_worst_failure(n, problem.traffic, patience) for n in (network, planned))
        if after > 1.01 * max(before, 1):
            found.append(
                f"The worst failure of a busy circuit gets worse, from {percent(before)} to "
                f"{percent(after)}. To plan for failures too, use --failures link."
            )
    return found


def _has_bundles(result: CapacityResult) -> bool:
    return any(link.members_up > 1 for link in result.upgraded.links)


def _worst_failure(network: Network, series: Sequence[TrafficMatrix], patience: Patience) -> float:
    """The highest utilization once a circuit fails. If time is short, of the busiest."""
    worst = survey(network, series, (FailureKind.LINK,), patience.seconds / 2).worst_failure
    return worst.max_utilization if worst else 0.0
