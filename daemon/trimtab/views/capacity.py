"""A capacity plan, for a person."""

from collections import Counter

from trimtab.core.wording import counted, percent
from trimtab.v1 import capacity_pb2 as pb
from trimtab.views.blocks import Block, Facts, Note, Table
from trimtab.views.impact import describe_impact, reasons
from trimtab.views.rollout import some_snippets, steps_table
from trimtab_adapters.spelling.values import format_rate

_ROWS = 40


def describe(plan: pb.CapacityPlan, *, every_snippet: bool = False) -> list[Block]:
    blocks: list[Block] = [Facts(_facts(plan)), *(Note(w, warning=True) for w in plan.warnings)]
    if plan.upgrades:
        blocks.append(_upgrades(plan))
    else:
        enough = "The metric changes are enough." if plan.changes else "The target is met already."
        blocks.append(Note(f"There is nothing to buy. {enough}"))
    if plan.changes:
        blocks.append(steps_table(plan.changes, plan.rollout, with_traffic=True))
    if plan.changes or plan.impact.demand_count:
        blocks += [*reasons(plan.rollout), *describe_impact(plan.impact)]
    if plan.changes:
        blocks += some_snippets(plan.changes, plan.rollout, every_snippet)
    return blocks


def money(cost: float) -> str:
    return f"{cost:,.2f}".removesuffix(".00")


def _facts(plan: pb.CapacityPlan) -> list[tuple[str, str]]:
    under = f" under any single {' or '.join(plan.failures)} failure" if plan.failures else ""
    present = f"{counted(plan.present_module_count, 'module')}, cost {money(plan.present_cost)}"
    before, after = map(percent, (plan.max_utilization_before, plan.max_utilization_after))
    proof = " (the plan is optimal)" * plan.optimal
    if plan.optimal and money(plan.lower_bound) != money(plan.cost):
        proof = ", but this one is the cheapest that changes no metric"
    facts = [
        ("Target", percent(plan.target) + under),
        ("To buy", f"{counted(plan.module_count, 'module')} of {format_rate(plan.module_bps)}"),
        ("Cost", money(plan.cost)),
        ("Lower bound", f"no plan costs less than {money(plan.lower_bound)}{proof}"),
        ("With today's routing", present),
        ("Max utilization", f"{before} -> {after}"),
    ]
    if plan.HasField("growth"):
        growth = f"{percent(plan.growth)} a year, from {plan.start} to {plan.horizon}"
        facts.insert(1, ("Growth", growth))
    return facts


def _upgrades(plan: pb.CapacityPlan) -> Table:
    dated = plan.HasField("growth")
    rows: list[tuple[str | int, ...]] = [
        (
            upgrade.link,
            upgrade.modules,
            f"{_present(upgrade)} -> {format_rate(upgrade.capacity_after_bps)}",
            money(upgrade.cost),
            percent(upgrade.utilization),
            f"{upgrade.failure_kind} {upgrade.failure} fails"
            if upgrade.failure
            else "nothing fails",
            *[_dates(upgrade, plan.start)] * dated,
        )
        for upgrade in plan.upgrades
    ]
    columns = ["Circuit", "Modules", "Capacity", "Cost", "Peak", "When", *["Needed by"] * dated]
    return Table(counted(len(rows), "upgrade"), columns, rows, _ROWS)


def _present(upgrade: pb.Upgrade) -> str:
    if upgrade.HasField("new_link"):
        return f"new, metric {upgrade.new_link.metric}"
    return format_rate(upgrade.capacity_before_bps)


def _dates(upgrade: pb.Upgrade, start: str) -> str:
    dates = Counter("now" if date == start else date for date in upgrade.needed_by)
    return ", ".join(f"{date} ({count})" if count > 1 else date for date, count in dates.items())
