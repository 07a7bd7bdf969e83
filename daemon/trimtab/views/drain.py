"""A plan for maintenance, for a person."""

from trimtab.core.wording import clock, counted, listed, percent
from trimtab.v1.drain_pb2 import DrainPlan
from trimtab.views.blocks import Block, Facts, Note, Snippet, Table
from trimtab.views.impact import blocked_notes, describe_impact, reasons
from trimtab.views.policies import policy_table
from trimtab.views.rollout import snippets, some_snippets, steps_table
from trimtab.views.steer import policy_tables, with_policy_lines

_WINDOWS = 10


def describe(plan: DrainPlan, *, every_snippet: bool = False) -> list[Block]:
    blocks: list[Block] = [Note(plan.summary, warning=not plan.safe), Facts(_facts(plan))]
    blocks += [Note(warning, warning=True) for warning in plan.warnings]
    blocks += policy_table(plan.pinned, "Tunnels that no metric will move")
    blocks += blocked_notes(plan.blocked)
    blocks += [Note(plan.overload.summary)] * plan.HasField("overload")
    blocks += [table for table in (_daily(plan), _windows(plan)) if table.rows]
    if not plan.changes:
        return [*blocks, Note("There is no metric to change: it is all down or drained already.")]
    remarks = dict.fromkeys(plan.compensating_links, "compensates")
    back = plan.way_back
    first = 0 if plan.policies_first else len(plan.changes) + 1
    policies, lines = (
        policy_tables(plan.policy_steps, first),
        some_snippets(plan.changes, plan.rollout, every_snippet),
    )
    if policies:
        order = "last, and remove them first" if first else "first, and remove them last"
        policies.append(Note(f"Type the policies {order} on the way back."))
    return [
        *blocks,
        *([] if first else policies),
        steps_table(plan.changes, plan.rollout, with_traffic=True, remarks=remarks),
        *reasons(plan.rollout),
        *(policies if first else []),
        *describe_impact(plan.impact),
        Note("After the work, bring the equipment up at its drained metrics. Then undo the steps."),
        steps_table(back.changes, back.rollout, with_traffic=True, is_undo=True),
        *with_policy_lines(lines, plan.policy_steps, first, every=every_snippet),
        *_by_overload(plan.overload),
    ]


def _by_overload(overload: DrainPlan.Overload) -> list[Block]:
    """A whole sequence of its own, which must not be mixed with the steps above."""
    if not overload.usable:
        return []
    changes, rollout = overload.changes, overload.rollout
    lines = [*snippets(changes, rollout)]
    lines += [Snippet(f"Drain {s.router} ({s.vendor})", s.configuration) for s in overload.steps]
    lines += [Snippet(f"Undo on {s.router} ({s.vendor})", s.rollback) for s in overload.steps[::-1]]
    lines += snippets(changes, rollout, rollback=True)
    return [
        Note("Or, in place of all the steps above, type these. Let each converge before the next."),
        *(Note(warning, warning=True) for warning in overload.warnings),
        *(
            Snippet(f"Instead: {each.title}", each.text) if isinstance(each, Snippet) else each
            for each in lines
        ),
    ]


def _facts(plan: DrainPlan) -> list[tuple[str, str]]:
    before, during = plan.before, plan.during
    facts = [("Routers out", listed(plan.routers))] if plan.routers else []
    facts += [
        ("Links out", listed(plan.links)),
        ("Busiest link now", f"{percent(before.max_utilization)} ({before.hottest_link})"),
        ("Once drained", f"{percent(plan.after.max_utilization)} ({plan.after.hottest_link})"),
        ("During the work", f"{percent(during.max_utilization)} ({during.hottest_link})"),
    ]
    if plan.compensating_links:
        facts.append(("With the drain alone", percent(plan.uncompensated_max_utilization)))
    if during.HasField("worst_failure"):
        worst, tried = during.worst_failure, " tried" * during.partial_sweep
        figure = f"{percent(worst.max_utilization)} if {worst.kind} {worst.name} fails"
        facts.append((f"Worst further failure{tried}", figure))
    if plan.matrix_count > 1:
        ends = (clock(time.ToDatetime()) for time in (plan.history_start, plan.history_end))
        span = ", " + " to ".join(ends) if plan.HasField("history_start") else ""
        facts.append(("Traffic", f"the worst of {plan.matrix_count:,} matrices{span}"))
    return facts


def _daily(plan: DrainPlan) -> Table:
    rows = [
        (
            f"{window.start_hour:02}:00 to {(window.start_hour + window.hours) % 24:02}:00"
            if window.hours < 24
            else "all day",
            window.hours,
            percent(window.max_utilization),
            "all the changes" if window.compensated else "the drain alone",
        )
        for window in plan.daily_windows
    ]
    return Table("Safe on every day", ("Time (UTC)", "Hours", "Max utilization", "With"), rows)


def _windows(plan: DrainPlan) -> Table:
    rows = [
        (
            clock(window.start.ToDatetime()),
            clock(window.end.ToDatetime()),
            window.matrix_count,
            percent(window.max_utilization),
        )
        for window in reversed(plan.windows)
        if not plan.safe
    ]
    title = f"{counted(len(rows), 'safe window')} in the history, the latest first"
    return Table(title, ("From", "To", "Times measured", "Max utilization"), rows, _WINDOWS)
