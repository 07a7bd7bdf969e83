"""Plans of metric changes, for a person."""

from trimtab.advisors.steer.progress import swaps_in, ways_of
from trimtab.advisors.weights.wording import capacity_verdict
from trimtab.analysis.delays import breach_clause
from trimtab.core.wording import percent
from trimtab.v1 import weights_pb2 as pb
from trimtab.v1.realization_pb2 import Realization
from trimtab.views.blocks import Block, Curve, Facts, Note, Table
from trimtab.views.impact import blocked_notes, describe_impact, reasons
from trimtab.views.rollout import guard_fact, some_snippets, steps_table
from trimtab.views.steer import with_policy_lines

_CURVE_POINTS = 16


def describe(plan: pb.WeightsPlan, *, every_snippet: bool = False) -> list[Block]:
    blocks: list[Block] = [Facts(_facts(plan))]
    if plan.needs_capacity:
        verdict = capacity_verdict(plan.needs_capacity, plan.capacity_limit, plan.lower_bound)
        blocks.append(Note(f"{verdict[0].upper()}{verdict[1:]}.", warning=True))
    blocks += [Note(warning, warning=True) for warning in plan.warnings]
    is_warned = plan.HasField("held_back")  # of the guard
    blocks += blocked_notes([b for b in plan.blocked if not (is_warned and b.limits == ["guard"])])
    if not plan.changes:
        return blocks if plan.blocked or is_warned else [*blocks, Note("No change is recommended.")]
    blocks.append(steps_table(plan.changes, plan.rollout, with_traffic=True))
    blocks += [*reasons(plan.rollout), *describe_impact(plan.impact)]
    if len(plan.curve) > 1:
        blocks.append(_curve(plan))
    return blocks + some_snippets(plan.changes, plan.rollout, every_snippet)


def why_not_realized(message: Realization) -> str:
    if message.impact.breaches and not message.policy_steps:
        worst = breach_clause(message.impact.breaches[0], message.impact.breach_count)
        return (
            f"Metrics were found, but max_delay_ms holds them back: {worst}. Raise the limit, or "
            "add a wanted path for that demand."
        )
    if message.overruled:
        return (
            f"Metrics were found, but traffic would still leave {', '.join(message.overruled)}: a "
            "router on the way follows a range, a default route or its preference for one area. "
            "Ask for each area's part of the path on its own, or change the summaries."
        )
    if not message.conflict:
        return "The search stopped before it had an answer. Give it more --seconds or --iterations."
    verdict = "No metrics make all of these the unique shortest paths."
    if message.conflict_from_limits:
        verdict += " They could with looser limits: --freeze, --symmetric or the range of metrics."
    return verdict


def describe_realization(message: Realization, *, every_snippet: bool = False) -> list[Block]:
    if not message.realized:
        verdict = Note(why_not_realized(message), warning=True)
        rows = [(path.name, " > ".join(path.hops)) for path in message.conflict]
        conflict = [Table("Paths that conflict", ("Path", "Hops"), rows)] if rows else []
        if message.policy_steps or message.unsteered:
            return [verdict, *conflict, *_policies_instead(message, every_snippet)]
        return [
            verdict,
            *conflict,
            *describe_impact(message.impact) * bool(message.impact.breaches),
        ]
    if not message.changes:
        return [Note("Every wanted path is already the unique shortest path.")]
    proof = "the fewest possible" if message.optimal else f"at least {message.lower_bound} needed"
    facts = [("Changes", f"{len(message.changes):,} ({proof})")]
    if with_traffic := message.HasField("max_utilization_after"):
        before, after = message.max_utilization_before, message.max_utilization_after
        facts.append(("Max utilization", f"{percent(before)} -> {percent(after)}"))
    return [
        Facts(facts),
        *(Note(warning, warning=True) for warning in message.warnings),
        steps_table(message.changes, message.rollout, with_traffic),
        *reasons(message.rollout),
        *describe_impact(message.impact),
        *some_snippets(message.changes, message.rollout, every_snippet),
    ]


def _policies_instead(message: Realization, every_snippet: bool) -> list[Block]:
    steps, warnings = message.policy_steps, [Note(w, warning=True) for w in message.warnings]
    if not steps:
        return [*warnings]
    rows = [
        (number, policy.headend, policy.endpoint, policy.traffic_class or "all", ways_of(policy))
        for number, policy in enumerate((swap.policy for swap in swaps_in(steps)), 1)
    ]
    offer = (
        f"With no metric changed, these policies would hold traffic "
        f"to {'some of ' * bool(message.unsteered)}the wanted paths. A policy takes only what "
        "enters the network at its headend."
    )
    blocks: list[Block] = [Note(offer), *warnings]
    if message.HasField("max_utilization_after"):
        before, after = message.max_utilization_before, message.max_utilization_after
        blocks.append(Facts([("Max utilization", f"{percent(before)} -> {percent(after)}")]))
    return [
        *blocks,
        Table("The shortest segment lists", ("Step", "Headend", "Endpoint", "Class", "Way"), rows),
        *describe_impact(message.impact),
        *with_policy_lines([], steps, 1, every=every_snippet),
    ]


def _facts(plan: pb.WeightsPlan) -> list[tuple[str, str]]:
    before, after = plan.before, plan.after

    def change(field: str) -> str:
        digits = 1 if field == "max_utilization" or plan.objective == "utilization" else 2
        return " -> ".join(f"{getattr(score, field):.{digits}%}" for score in (before, after))

    facts = [
        ("Max utilization", change("max_utilization")),
        ("Hottest link", f"{before.hottest_link} -> {after.hottest_link}"),
        ("Delivered after RED", change("delivered_ratio")),
    ]
    if abs(before.weighted_delivered_ratio - before.delivered_ratio) > 1e-9:
        facts.append(("Delivered by priority", change("weighted_delivered_ratio")))
    if plan.failures:
        facts.append((f"Under {', '.join(plan.failures)} failures", change("objective_value")))
    if before.HasField("worst_failure"):
        worst = (before.worst_failure, after.worst_failure)
        figures = (f"{percent(w.max_utilization)} if {w.kind} {w.name} fails" for w in worst)
        name = (
            "Worst failure tried"
            if before.partial_sweep or after.partial_sweep
            else "Worst single failure"
        )
        facts.append((name, " -> ".join(figures)))
    if plan.changes and plan.HasField("failure_limit"):
        facts.append(guard_fact(plan.failure_limit, plan.untried_failures))
    proof = " (the plan is optimal)" if plan.optimal else ""
    facts.append(("Lower bound", f"no routing can get below {percent(plan.lower_bound)}{proof}"))
    if plan.HasField("target"):
        facts.append(("Target", f"{percent(plan.target)}, {'' if plan.target_met else 'not '}met"))
    if plan.matrix_count > 1:
        facts.append(("Traffic", f"the worst of {plan.matrix_count:,} matrices"))
    return facts


def _curve(plan: pb.WeightsPlan) -> Curve:
    stride = -(-len(plan.curve) // _CURVE_POINTS)
    shown = [*plan.curve[:-1][::stride], plan.curve[-1]]
    # The search's own point for this many changes may be another plan than the one that it chose.
    points = {point.change_count: point.objective_value for point in shown}
    points |= {0: plan.before.objective_value, len(plan.changes): plan.after.objective_value}
    measure = "Max utilization" if plan.objective == "utilization" else "Delivered"
    return Curve(
        "What each number of changes achieves",
        "Changes",
        measure + (" under failure" if plan.failures else ""),
        sorted(points.items()),
        chosen=len(plan.changes),
        y_is_ratio=True,
    )
