"""Inspections, routing tables and simulations, for a person."""

import math
from collections.abc import Callable, Iterable

from trimtab.analysis.delays import breach_clause
from trimtab.core.wording import listed, percent
from trimtab.v1 import network_pb2
from trimtab.v1 import simulation_pb2 as pb
from trimtab.views.blocks import Block, Facts, Note, Table
from trimtab.views.impact import breach_table, class_rates
from trimtab.views.policies import policy_table, tally
from trimtab_adapters.spelling.values import format_rate
from trimtab_model.labels import IMPLICIT_NULL

_ROWS, _LOSING_ROWS = 15, 8
_ROUNDING = 1e-9


def describe_inspection(inspection: pb.Inspection) -> list[Block]:
    protocol = network_pb2.Protocol.Name(inspection.protocol).removeprefix("PROTOCOL_")
    facts = [
        ("Routers", f"{inspection.router_count:,}"),
        ("Directed links", f"{inspection.link_count:,}"),
        ("LANs", f"{inspection.lan_count:,}"),
        ("Connected parts", f"{inspection.component_count:,}"),
        ("Protocol", protocol.replace("_", " ").replace("ISIS", "IS-IS")),
        ("Drained links", ", ".join(inspection.drained_links) or "none"),
        ("Overloaded routers", ", ".join(inspection.overloaded_routers) or "none"),
    ]
    if inspection.prefix_count:
        facts.insert(3, ("Prefixes", f"{inspection.prefix_count:,}"))
    if inspection.bundle_count:
        facts.append(("Bundles", f"{inspection.bundle_count:,}"))
    if inspection.routers_with_fallback:
        facts.append(("With a fallback", listed(inspection.routers_with_fallback)))
    if inspection.policies:
        facts.append(("Policies and LSPs", tally(inspection.policies)))
    blocks: list[Block] = [Facts(facts), *policy_table(inspection.policies)]
    if len(inspection.areas) > 1:
        rows = [
            (a.name, a.kind, a.router_count, ", ".join(a.border_routers)) for a in inspection.areas
        ]
        blocks.append(Table("Areas", ("Area", "Kind", "Routers", "Border routers"), rows))
    return [*blocks, *(Note(warning) for warning in inspection.warnings)]


def describe_routes(table: pb.RoutingTable) -> list[Block]:
    columns = ["Target", "Cost", "Next hops", "Links"]
    rows: list[list[str | int]] = [
        [route.target, route.cost, _next_hops(route), ", ".join(route.links)]
        for route in table.routes
    ]
    if any(route.labels for route in table.routes):
        columns.append("Labels")
        for row, route in zip(rows, table.routes, strict=True):
            row.append(", ".join("none" if n == IMPLICIT_NULL else str(n) for n in route.labels))
    if any(route.kind for route in table.routes):
        columns[1:1] = "Matches", "Kind"
        for row, route in zip(rows, table.routes, strict=True):
            metric = f", metric {route.external_metric}" * route.HasField("external_metric")
            row[1:1] = route.prefix, route.kind + metric
    blocks: list[Block] = [Table(f"Routes from {table.source}", columns, rows)]
    if table.unreachable:
        blocks.append(Note(f"No route to {', '.join(table.unreachable)}", warning=True))
    return blocks


def _next_hops(route: pb.Route) -> str:
    return ", ".join(route.next_hops) or ("none" if route.kind == "discard" else "connected")


def simulation_facts(simulation: pb.Simulation) -> Facts:
    facts = [
        ("Max utilization", percent(simulation.max_utilization)),
        ("Delivered after RED", f"{simulation.delivered_ratio:.2%}"),
        ("Offered", format_rate(simulation.offered_bps)),
        ("Unroutable", format_rate(simulation.unroutable_bps)),
    ]
    measured = [k for k in simulation.links if k.HasField("measured_bps") and k.capacity_bps]
    if measured:
        peak = max(link.measured_bps / link.capacity_bps for link in measured)
        facts.insert(1, ("Max by counters", percent(peak)))
    if simulation.classes:
        facts.append(("By class", class_rates(simulation.classes)))
    if simulation.breaches:
        worst = breach_clause(simulation.breaches[0], simulation.breach_count)
        facts.append(("Past a limit of delay", worst))
    if simulation.unroutable_bps:  # links that run cooler for it are no good news
        share = percent(simulation.unroutable_bps / (simulation.offered_bps or math.inf))
        lost = f"{format_rate(simulation.unroutable_bps)} is lost, {share} of all traffic"
        rest = f"{percent(simulation.max_utilization)}, without that traffic"
        led = {"Unroutable": lost, "Max utilization": rest}
        facts = [*led.items(), *(fact for fact in facts if fact[0] not in led)]
    if moved := [f"{h.router} to {' and '.join(h.fallbacks)}" for h in simulation.handovers]:
        facts.append(("Moved to fallbacks", listed(moved)))
    if simulation.HasField("time"):
        facts.append(("Traffic of", simulation.time.ToJsonString()))
    return Facts(facts)


def describe_simulation(simulation: pb.Simulation) -> list[Block]:
    blocks: list[Block] = [simulation_facts(simulation)]
    if simulation.drops:
        blocks.append(dropped_traffic(simulation.drops))
    blocks.append(hottest_links(simulation.links))
    if simulation.estimated:
        blocks.append(Note("The traffic is estimated from link loads.", warning=True))
    blocks += policy_table(
        simulation.policies, "Policies and LSPs" + " on the link" * bool(simulation.demands)
    )
    blocks += breach_table(simulation.breaches, simulation.breach_count, "past a limit of delay")
    if simulation.failures:
        blocks += _losing_failures(simulation)
        blocks += [worst_failures(simulation.failures), *_slow_failures(simulation.failures)]
    if simulation.demands:
        rows = [(d.source, d.target, format_rate(d.rate_bps)) for d in simulation.demands]
        blocks.append(Table("Demands on the link", ("Source", "Target", "Rate there"), rows, _ROWS))
    return blocks


def dropped_traffic(drops: Iterable[pb.Drop]) -> Table:
    rows = []
    for drop in drops:
        more = drop.target_count - len(drop.targets)
        targets = ", ".join(drop.targets) + f" and {more:,} more" * (more > 0)
        rows.append((drop.router, targets, drop.cause, format_rate(drop.rate_bps)))
    return Table("Traffic that does not arrive", ("Dropped at", "For", "Why", "Rate"), rows, _ROWS)


def hottest_links(links: Iterable[pb.LinkLoad]) -> Table:
    """The columns that come from counters are there only if a link has something for them."""

    def measured(link: pb.LinkLoad) -> float:
        return link.measured_bps / (link.capacity_bps or math.inf)

    ranked = sorted(links, key=lambda link: -max(link.utilization, measured(link)))
    columns: dict[str, Callable[[pb.LinkLoad], str | int]] = {
        "Link": lambda link: link.id,
        "Source": lambda link: link.source,
        "Target": lambda link: link.target,
        "Metric": lambda link: link.metric,
        "Load": lambda link: "down" if link.down else format_rate(link.load_bps),
        "Utilization": lambda link: percent(link.utilization),
    }
    if any(link.background_bps for link in ranked):
        columns["By demands"] = lambda link: _share(link.load_bps - link.background_bps, link)
    if any(link.HasField("measured_bps") for link in ranked):
        columns["Measured"] = lambda link: (
            _share(link.measured_bps, link) if link.HasField("measured_bps") else "-"
        )
    if any(link.classes for link in ranked):
        columns["By class"] = lambda link: class_rates(link.classes, 3)
    columns["RED loss"] = lambda link: percent(link.loss_ratio)
    rows = [tuple(cell(link) for cell in columns.values()) for link in ranked]
    return Table("Hottest links", tuple(columns), rows, _ROWS)


def _share(rate: float, link: pb.LinkLoad) -> str:
    return percent(rate / link.capacity_bps) if link.capacity_bps else format_rate(rate)


def _slow_failures(impacts: Iterable[pb.FailureImpact]) -> list[Table]:
    rows = [
        (f.kind, f.name, f.breach_count, breach_clause(f.worst_breach, 1))
        for f in sorted(impacts, key=lambda impact: -impact.breach_count)
        if f.breach_count
    ]
    title = "Failures that leave demands past a limit of delay"
    return [Table(title, ("Kind", "Failure", "Demands", "The worst"), rows, _ROWS)] * bool(rows)


def _losing_failures(simulation: pb.Simulation) -> list[Table]:
    """By utilization alone these would rank last, as if they were a relief."""
    offered, rows = simulation.offered_bps or math.inf, []
    for f in sorted(simulation.failures, key=lambda impact: -impact.unroutable_bps):
        if (lost := f.unroutable_bps - simulation.unroutable_bps) > _ROUNDING * offered:
            figures = format_rate(lost), percent(lost / offered), percent(f.max_utilization)
            rows.append((f.kind, f.name, *figures))
    columns = ("Kind", "Failure", "Lost", "Of all traffic", "Max utilization")
    return [Table("Failures that lose traffic", columns, rows, _LOSING_ROWS)] if rows else []


def worst_failures(impacts: Iterable[pb.FailureImpact]) -> Table:
    rows = [
        (f.kind, f.name, percent(f.max_utilization), f.hottest_link, format_rate(f.unroutable_bps))
        for f in impacts
    ]
    columns = ("Kind", "Failure", "Max utilization", "On link", "Unroutable")
    return Table("Worst single failures", columns, rows, _ROWS)
