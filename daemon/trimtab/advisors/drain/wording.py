"""A drain's answer in words."""

from collections.abc import Iterator

from trimtab.advisors.weights.messages import overload_on_the_way
from trimtab.analysis.delays import breach_clause
from trimtab.core.wording import counted, listed, percent
from trimtab.v1.drain_pb2 import DrainPlan
from trimtab_adapters.spelling.values import format_rate
from trimtab_model.routing import handovers
from trimtab_solvers.drain import DrainProblem, DrainResult


def summary(plan: DrainPlan, result: DrainResult) -> str:
    if result.cut_off:
        lost = f", and {format_rate(plan.cut_off_bps)} of traffic would be lost"
        return (
            f"This work cuts off {listed(result.cut_off)}{lost if plan.cut_off_bps else ''}. "
            "No change of metrics can prevent that."
        )
    if result.is_pinned:
        names = [policy.id for policy in plan.pinned if policy.rate_bps]
        return (
            f"The work is not safe: no metric will move {listed(names)}, so up to "
            f"{format_rate(plan.remaining_bps)} stays on the equipment until it goes down. Give "
            f"{'it' if len(names) == 1 else 'them'} another path first. With the equipment out, "
            f"the busiest link reaches {percent(plan.during.max_utilization)}."
        )
    if result.held_by_narrow_metrics:
        return (
            "The work is not safe: the equipment cannot be emptied. Narrow metrics stop at 63, "
            f"and up to {format_rate(plan.remaining_bps)} still prefers it then. Turn to wide "
            "metrics only, or shut the adjacency down in IS-IS before the work. The busiest link "
            f"then reaches {percent(result.peaks.max())}."
        )
    if result.too_slow:
        worst = breach_clause(plan.impact.breaches[0], plan.impact.breach_count)
        return (
            f"The work is not safe, because of max_delay_ms: {worst}. The busiest link reaches "
            f"{percent(result.peaks.max())}."
        )
    peak, target = percent(result.peaks.max()), percent(plan.target)
    count, changes = len(result.policies), len(result.compensating)
    means = [counted(changes, "compensating change")] * bool(changes)
    means += [f"{count:,} {'policy' if count == 1 else 'policies'}"] * bool(count)
    extra = f" with {listed(means)}" if means else ""
    if plan.safe:
        though = overload_on_the_way(plan.rollout, plan.before.max_utilization, result.peaks.max())
        return f"The work is safe{extra}: the busiest link reaches {peak}, within {target}.{though}"
    safe_count = sum(window.matrix_count for window in plan.windows)
    verdict = "The work is not safe"
    if safe_count:
        verdict = f"The work is safe only at {safe_count} of the {plan.matrix_count} times measured"
    return f"{verdict}: the busiest link reaches {peak}{extra}, which is above {target}."


def explain_own_steps(plan: DrainPlan) -> None:
    """Give a `why` to the steps that drain, and to those of the way back."""
    loads = {link.id: link.load_bps for link in plan.loads_before}
    for change, step in zip(plan.changes, plan.rollout.steps, strict=True):
        if change.link not in plan.compensating_links:
            carried = format_rate(loads[change.link])
            step.why = (
                f"Turns traffic away from {change.link} before the work. It carries {carried}."
            )
    for change, step in zip(plan.way_back.changes, plan.way_back.rollout.steps, strict=True):
        step.why = f"Restores metric {change.new}, from before the work."


def cautions(plan: DrainPlan, problem: DrainProblem, result: DrainResult) -> Iterator[str]:
    yield from result.warnings
    if plan.remaining_bps and result.can_be_safe:
        yield (
            f"Up to {format_rate(plan.remaining_bps)} still crosses the equipment after the "
            "changes, and moves only when it goes down. Metrics cannot move traffic that routers "
            "keep within one area, that comes in from a LAN, or that a prefix's type attracts."
        )
    if idle := [policy.id for policy in plan.pinned if not policy.rate_bps]:
        yield f"No metric will move {listed(idle)}, but no known demand goes that way."
    known = handovers(problem.network)
    for router, fallbacks in handovers(result.during).items():
        if known.get(router) != fallbacks:
            yield (
                f"The figures count on {' and '.join(fallbacks)} to take the traffic of {router}. "
                "Metrics do not move it there: do that before the work, or it waits for BGP."
            )
    if plan.routers_own_bps:
        yield (
            f"Up to {format_rate(plan.routers_own_bps)} starts or ends at {listed(plan.routers)}, "
            "and stops during the work unless it is moved by other means."
        )
    if result.held_back:
        yield (
            "Better compensating changes exist, but they would make a further failure worse. "
            "To accept that risk, use --no-guard."
        )
    worst = plan.during.worst_failure
    if worst.max_utilization > max(1, 1.01 * plan.before.worst_failure.max_utilization):
        yield (
            f"If {worst.kind} {worst.name} fails during the work, link {worst.hottest_link} "
            f"reaches {percent(worst.max_utilization)}."
        )
    if len(result.planned_for) < len(problem.traffic):
        yield (
            f"The changes and their figures are for the worst {len(result.planned_for)} of the "
            f"{len(problem.traffic)} traffic matrices. Whether and when the work is safe was "
            "checked on all of them."
        )
    if any(matrix.estimated for matrix in problem.traffic):
        yield "The traffic is estimated from link loads, not measured."
