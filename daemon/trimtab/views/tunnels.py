"""A tunnel plan for a person."""

from trimtab.advisors.tunnels.wording import holds_back, summary
from trimtab.core.wording import percent
from trimtab.v1.tunnels_pb2 import TunnelPlan
from trimtab.views.blocks import Block, Curve, Facts, Note, Snippet, Table
from trimtab.views.impact import describe_impact, reasons
from trimtab.views.rollout import some_snippets
from trimtab_adapters.spelling.values import format_rate


def describe(plan: TunnelPlan, *, snippets: bool = True, by_step: bool = False) -> list[Block]:
    blocks: list[Block] = [Note(summary(plan), warning=not plan.feasible)]
    if plan.feasible:
        blocks.append(_facts(plan))
    blocks += [Note(warning, warning=True) for warning in plan.warnings]
    blocks += [table for table in _tables(plan) if table.rows]
    if plan.tunnels or plan.changes:
        blocks += [*reasons(plan.rollout), *describe_impact(plan.impact)]
    if plan.setup and snippets:
        blocks += _setup(plan)
    if (plan.steps or plan.setup) and not snippets:
        blocks.append(Note("Add --vendor to see the plan as configuration, with its rollback."))
    elif (by_step and plan.rollout.steps) or any(step.via for step in plan.steps):
        blocks.append(
            Note("Type the steps once the tunnels are up. Undo them before they come down.")
        )
        blocks += some_snippets(plan.changes, plan.rollout, every=True)
    elif plan.steps:
        forward = "".join(step.configuration for step in plan.steps)
        back = "".join(step.rollback for step in reversed(plan.steps))
        vendors = ", ".join(dict.fromkeys(step.vendor or plan.vendor for step in plan.steps))
        blocks.append(Snippet(f"Configuration, once the tunnels are up ({vendors})", forward))
        blocks.append(Snippet("Rollback, before the tunnels come down", back))
    if plan.setup and snippets:
        undo = "".join(step.rollback for step in reversed(plan.setup))
        blocks.append(Snippet("Taking the tunnels down, last of all", undo))
    return blocks + [curve for curve in _curves(plan) if len(curve.points) > 1]


def _setup(plan: TunnelPlan) -> list[Block]:
    how = "Each tunnel's router has a static route for it"
    if plan.advertised:
        how += ", and advertises it to draw other routers' management traffic"
    prefix = plan.management_prefix or "the management prefix"
    return [
        Note(f"No IGP runs over the tunnels, so only traffic for {prefix} enters them. {how}."),
        *(
            Snippet(f"Tunnels, step {number}: {step.title} ({step.vendor})", step.configuration)
            for number, step in enumerate(plan.setup, 1)
        ),
    ]


def _facts(plan: TunnelPlan) -> Facts:
    where = " along today's paths" if plan.tree_only else ""
    fullest = f"{percent(plan.congestion_before)} -> {percent(plan.congestion_after)}"
    items = [("Fullest link", f"{fullest} of its allowance")]
    if holds_back(plan):
        bound = f"the most possible{where}"
        if not plan.optimal:
            bound = f"no plan{where} carries more than {format_rate(plan.carried_bound_bps)}"
        carried = f"{format_rate(plan.carried_before_bps)} -> {format_rate(plan.carried_bps)}"
        items += [
            ("With sources rate-limited", percent(plan.congestion_admitted)),
            ("Carried", f"{carried} of {format_rate(plan.offered_bps)} ({bound})"),
            ("Cost", f"{plan.cost:g} of {plan.budget:g}"),
        ]
    elif plan.tunnels:
        bound = f"the least possible{where}"
        if not plan.optimal:
            bound = f"no plan{where} costs less than {plan.lower_bound:.4g}"
        items.append(("Cost", f"{plan.cost:g} ({bound})"))
    elif plan.changes:
        items.append(("Cost", "0, as no tunnel is needed"))
    if (plan.tunnels or plan.changes) and plan.tree_cost > plan.cost:
        items.append(("Cost if kept to today's paths", f"{plan.tree_cost:g}"))
    if plan.changes:
        items.append(("Worst step of the rollout", percent(plan.congestion_during)))
    if plan.HasField("data"):
        data = plan.data
        figures = f"{percent(data.max_utilization_before)} -> {percent(data.max_utilization_after)}"
        items.append(("Busiest data link", figures))
        if data.tunnel_data_bps:
            spared = f"an IGP adjacency over them would let in {format_rate(data.tunnel_data_bps)}"
            items.append(("Data in the tunnels", f"none; {spared}"))
    return Facts(items)


def _tables(plan: TunnelPlan) -> list[Table]:
    held = (s for s in plan.sources if plan.HasField("budget"))
    stops = {step.link: ", ".join(map(str, step.via)) for step in plan.rollout.steps if step.via}
    return [
        Table(
            "Congested today",
            ("Link", "From", "To", "Load", "Allowed"),
            [
                (b.link, b.source, b.target, format_rate(b.load_bps), format_rate(b.capacity_bps))
                for b in plan.bottlenecks
            ],
            limit=5,
        ),
        Table(
            f"Tunnels to {plan.gateway}",
            ("Router", "Metric", "Capacity", "Load", "Cost"),
            [
                (t.router, t.metric, *map(format_rate, (t.capacity_bps, t.load_bps)), f"{t.cost:g}")
                for t in plan.tunnels
            ],
            limit=200,
        ),
        Table(
            "Metric changes, in this order",
            ("Link", "From", "To", "Old", *["Stop at"] * bool(stops), "New"),
            [
                (c.link, c.source, c.target, c.old, *[stops.get(c.link, "")] * bool(stops), c.new)
                for c in plan.changes
            ],
        ),
        Table(
            "What each source gets",
            ("Router", "Offered", "Carried", "Share"),
            [
                (
                    s.router,
                    *map(format_rate, (s.rate_bps, s.carried_bps)),
                    percent(s.carried_bps / s.rate_bps),
                )
                for s in sorted(held, key=lambda s: s.carried_bps / s.rate_bps)
            ],
            limit=200,
        ),
        Table(
            "Data links pushed over the threshold",
            ("Link", "From", "To", "Before", "After"),
            [
                (d.link, d.source, d.target, percent(d.before), percent(d.after))
                for d in plan.data.pushed_over
            ],
            limit=10,
        ),
    ]


def _curves(plan: TunnelPlan) -> list[Curve]:
    return [
        Curve(
            "What each size of tunnel would cost, along today's paths",
            "Every tunnel (Mbit/s)",
            "Cost",
            [(point.tunnel_capacity_bps / 1e6, point.cost) for point in plan.cost_by_size],
        ),
        Curve(
            "What each budget would carry, along today's paths",
            "Budget",
            "Carried",
            [(p.budget, p.carried_bps / plan.offered_bps) for p in plan.carried_by_budget],
            chosen=plan.budget if plan.HasField("budget") else None,
            y_is_ratio=True,
        ),
    ]
