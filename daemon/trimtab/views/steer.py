"""Plans of policies, for a person."""

from collections.abc import Iterator, Sequence
from itertools import count

from trimtab.advisors.steer.progress import swaps_in, ways_of
from trimtab.core.wording import counted, percent
from trimtab.v1.steer_pb2 import PolicyStep, SteerPlan
from trimtab.views.blocks import Block, Curve, Facts, Note, Snippet, Table
from trimtab.views.impact import describe_impact, reasons
from trimtab.views.rollout import guard_fact, some_snippets, steps_table
from trimtab_adapters.spelling.values import format_rate

_ROWS, _SNIPPETS, _CURVE_POINTS = 30, 10, 16


def describe(plan: SteerPlan, *, every_snippet: bool = False) -> list[Block]:
    blocks: list[Block] = [Note(plan.summary), Facts(_facts(plan))]
    blocks += [Note(warning, warning=True) for warning in plan.warnings]
    if not (plan.changes or plan.policy_steps):
        return blocks
    lines = []
    if plan.changes:
        blocks += [steps_table(plan.changes, plan.rollout, with_traffic=True)]
        blocks += reasons(plan.rollout)
        lines = some_snippets(plan.changes, plan.rollout, every_snippet)
    first = len(plan.changes) + 1
    blocks += [*policy_tables(plan.policy_steps, first), *describe_impact(plan.impact)]
    blocks += [_curve(plan)] if len(plan.curve) > 1 else []
    return blocks + with_policy_lines(lines, plan.policy_steps, first, every=every_snippet)


def policy_tables(steps: Sequence[PolicyStep], first: int) -> list[Block]:
    """What each step does, and why. They are numbered from `first`, or apart if that is 0."""
    pairs = zip(steps, swaps_in(steps), strict=True)
    numbered = list(zip(step_numbers(first), pairs, strict=False))
    rows = [
        (
            number,
            "replace" if all(swap) else "add" if swap.new else "remove",
            swap.policy.headend,
            swap.policy.endpoint,
            swap.policy.steering.value,
            ways_of(swap.policy),
            format_rate(step.rate_bps) if swap.new else "-",
            percent(step.max_utilization),
        )
        for number, (step, swap) in numbered
    ]
    columns = ("Step", "", "Headend", "Endpoint", "Takes", "Way", "Rate", "Max utilization")
    whys = [(number, step.why) for number, (step, _) in numbered]
    tables: list[Block] = [
        Table(f"Policies: {counted(len(rows), 'step')}, in order", columns, rows, _ROWS),
        Table("Why each policy helps", ("Step", "Why"), whys, _SNIPPETS),
    ]
    return tables if steps else []


def policy_snippets(
    steps: Sequence[PolicyStep], first: int, *, rollback: bool = False, bare: bool = False
) -> list[Block]:
    blocks: list[Block] = []
    for number, step in zip(step_numbers(first), steps, strict=False):
        name = f"{'Undo step' if rollback else 'Step'} {number}"
        text, entry = (
            (step.rollback, step.rollback_lines) if rollback else (step.configuration, step.lines)
        )
        if bare and entry.obstacle:
            blocks.append(Note(f"{name} has no lines. {entry.obstacle}.", warning=True))
            continue
        text = "".join(f"{line}\n" for line in entry.lines) if bare else text
        title = f"{name}, on {entry.router} ({entry.vendor})"
        blocks.append(Snippet(title, text, step.item, is_undo=rollback))
    return blocks[::-1] if rollback else blocks


def with_policy_lines(
    of_metrics: Sequence[Block], steps: Sequence[PolicyStep], first: int, *, every: bool
) -> list[Block]:
    """Policies go between the metrics and their undo, or around both if `first` is 0."""
    is_typable = any(step.lines.lines for step in steps)  # or one template will do
    shown = steps if every else steps[: _SNIPPETS if is_typable else 1]
    forward, back = policy_snippets(shown, first), policy_snippets(shown, first, rollback=True)
    if len(shown) < len(steps):
        forward.append(Note("`trimtab configure` writes every policy from the plan's JSON."))
    if not first:
        return [*forward, *of_metrics, *back]
    undos = (n for n, b in enumerate(of_metrics) if isinstance(b, Snippet) and b.is_undo)
    middle = next(undos, len(of_metrics))
    return [*of_metrics[:middle], *forward, *back, *of_metrics[middle:]]


def step_numbers(first: int) -> Iterator[int | str]:
    return count(first) if first else (f"P{number}" for number in count(1))


def _facts(plan: SteerPlan) -> list[tuple[str, str]]:
    before, after = plan.before, plan.after
    facts = [
        (
            "Max utilization",
            f"{percent(before.max_utilization)} -> {percent(after.max_utilization)}",
        ),
        ("Hottest link", f"{before.hottest_link} -> {after.hottest_link}"),
    ]
    if before.HasField("worst_failure"):
        worst = (before.worst_failure, after.worst_failure)
        figures = (f"{percent(w.max_utilization)} if {w.kind} {w.name} fails" for w in worst)
        is_partial = before.partial_sweep or after.partial_sweep
        name = "Worst failure tried" if is_partial else "Worst single failure"
        facts.append((name, " -> ".join(figures)))
    if plan.policy_steps and plan.HasField("failure_limit"):
        facts.append(guard_fact(plan.failure_limit, plan.untried_failures))
    if plan.lower_bound:
        bound, proof = percent(plan.lower_bound), " (the plan is optimal)" * plan.optimal
        facts.append(("Lower bound", f"no routing can get below {bound}{proof}"))
    if plan.HasField("target"):
        facts.append(("Target", f"{percent(plan.target)}, {'' if plan.target_met else 'not '}met"))
    if plan.matrix_count > 1:
        facts.append(("Traffic", f"the worst of {plan.matrix_count:,} matrices"))
    return facts


def _curve(plan: SteerPlan) -> Curve:
    stride = -(-len(plan.curve) // _CURVE_POINTS)
    shown = [*plan.curve[:-1][::stride], plan.curve[-1]]
    return Curve(
        "What each number of policies achieves",
        "Policies",
        "Max utilization",
        [(point.policy_count, point.max_utilization) for point in shown],
        chosen=len(plan.policies),
        y_is_ratio=True,
    )
