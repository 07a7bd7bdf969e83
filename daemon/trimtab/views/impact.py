"""Whom a plan touches and why its steps help, for a person."""

from collections.abc import Sequence

from trimtab.analysis.delays import milliseconds
from trimtab.core.wording import counted, listed, percent
from trimtab.v1 import impact_pb2 as pb
from trimtab.v1.weights_pb2 import Rollout
from trimtab.views.blocks import Block, Facts, Note, Table
from trimtab_adapters.spelling.values import format_rate

_MOVES, _BREACHES, _REASONS = 8, 10, 30


def describe_impact(impact: pb.Impact, title: str = "Whose traffic moves") -> list[Block]:
    """Nothing for a plan that was made without traffic."""
    if not impact.ByteSize():
        return []
    if not (impact.demand_count or impact.moves):
        return [Note("No traffic changes its path while nothing has failed.")]
    blocks: list[Block] = [Facts(_facts(impact)), _moves(impact, title)]
    caption = "that this takes past a limit of delay"
    return blocks + breach_table(impact.breaches, impact.breach_count, caption)


def reasons(rollout: Rollout) -> list[Block]:
    rows = [(number, step.why) for number, step in enumerate(rollout.steps, start=1) if step.why]
    return [Table("Why each step helps", ("Step", "Why"), rows, _REASONS)] if rows else []


def blocked_notes(plans: Sequence[pb.BlockedPlan]) -> list[Block]:
    return [Note(f"{p.summary[0].upper()}{p.summary[1:]}.", warning=True) for p in plans]


def breach_table(breaches: Sequence[pb.DelayBreach], count: int, caption: str) -> list[Block]:
    rows = [
        (
            *(breach.source, breach.target, breach.traffic_class or "-"),
            format_rate(breach.rate_bps),
            milliseconds(breach.delay_ms) if breach.HasField("delay_ms") else "unknown",
            milliseconds(breach.max_delay_ms),
        )
        for breach in breaches
    ]
    columns = ("Source", "Target", "Class", "Rate", "Delay", "Limit")
    return [Table(f"{counted(count, 'demand')} {caption}", columns, rows, _BREACHES)] * bool(rows)


def class_rates(classes: Sequence[pb.ClassRate], limit: int = 4) -> str:
    return listed([f"{c.name or 'no class'} {format_rate(c.rate_bps)}" for c in classes], limit)


def _facts(impact: pb.Impact) -> list[tuple[str, str]]:
    share = percent(impact.rerouted_bps / (impact.offered_bps or 1))
    moved = f"{format_rate(impact.rerouted_bps)} in {counted(impact.demand_count, 'demand')}"
    facts = [("Traffic moved", f"{moved}, {share} of all")]
    if impact.classes:
        facts.append(("By class", class_rates(impact.classes)))
    most, gap = impact.max_added_delay_ms, "where a link has no delay_ms"
    delay = f"at most {milliseconds(most)}" if most else "none"
    if not impact.HasField("max_added_delay_ms"):
        delay = f"unknown, {gap}"
    elif impact.unknown_delay_bps:
        unknown = format_rate(impact.unknown_delay_bps)
        delay = f"up to {milliseconds(most)}, and unknown for {unknown}, {gap}"
    return [*facts, ("Added delay", delay)]


def _moves(impact: pb.Impact, title: str) -> Table:
    rows = [
        (
            f"{move.source} to {move.target}" + (move.traffic_class and f" ({move.traffic_class})"),
            format_rate(move.rate_bps),
            _way(move.before, move.after),
            _way(move.after, move.before),
            _delays(move),
        )
        for move in impact.moves
    ]
    if impact.demand_count > len(rows):
        title += f": {len(rows)} of {counted(impact.demand_count, 'demand')}"
    columns = ("Demand", "Rate", "From path", "To path", "Delay")
    return Table(title, columns, rows, _MOVES, [move.source for move in impact.moves])


def _way(way: pb.Way, other: pb.Way) -> str:
    """The stretch from where the two paths part to where they meet again."""
    if not way.hops:
        return "no path"
    own = [position for position, link in enumerate(way.links) if link not in other.links]
    first, end = (own[0], own[-1] + 1) if own else (0, len(way.links))
    stretch = " > ".join(way.hops[first : end + 1])
    if way.hops == other.hops and own:  # parallel links
        stretch += f" by {way.links[first]}"
    return stretch + (f" (1 of {way.path_count:,})" if way.path_count > 1 else "")


def _delays(move: pb.Move) -> str:
    ways = move.before, move.after
    old, new = (milliseconds(w.delay_ms) if w.HasField("delay_ms") else "unknown" for w in ways)
    limit = f", limit {milliseconds(move.max_delay_ms)}" if move.HasField("max_delay_ms") else ""
    return ("unknown" if old == new == "unknown" else f"{old.removesuffix(' ms')} -> {new}") + limit
