"""The steps of any plan of metric changes, as a table and as lines to type."""

from collections.abc import Mapping, Sequence

from trimtab.core.wording import counted, percent
from trimtab.v1 import weights_pb2 as pb
from trimtab.v1.network_pb2 import PROTOCOL_OSPF, MetricChange
from trimtab.views.blocks import Block, Note, Snippet, Table
from trimtab_adapters.router_config.dialects import DIALECTS
from trimtab_adapters.router_config.names import Vendor, vendor_named
from trimtab_adapters.router_config.processes import WORDS

_ASSUMED = WORDS | {"ospf_area": "area", "isis_level": "level"}
_ROWS = 30
_SNIPPETS = 10


def steps_table(
    changes: Sequence[MetricChange],
    rollout: pb.Rollout,
    with_traffic: bool,
    *,
    remarks: Mapping[str, str] | None = None,
    is_undo: bool = False,
) -> Table:
    """`remarks` go by link. The steps of an undo count down, as the lines to type do."""
    numbers = range(len(changes), 0, -1) if is_undo else range(1, len(changes) + 1)
    stops = sum(len(step.via) for step in rollout.steps)
    rows: list[tuple[str | int, ...]] = [
        (
            number,
            step.source_label or change.source,
            step.target_label or change.target,
            (step.interface or change.link) + (change.area and f" in {change.area}"),
            change.old,
            *([", ".join(map(str, step.via))] if stops else []),
            change.new,
            percent(step.max_utilization) if with_traffic and _has_figures(step) else "-",
            _remark(step) or (remarks or {}).get(change.link, ""),
        )
        for number, change, step in zip(numbers, changes, rollout.steps, strict=True)
    ]
    metrics = ("Old", "Stop at", "New") if stops else ("Old", "New")
    columns = ("Step", "Router", "Towards", "Link", *metrics, "Max utilization", "")
    what = counted(len(rows), "change") + (f" with {counted(stops, 'stop')}" if stops else "")
    title = f"The way back: {what}" if is_undo else f"{what}, in rollout order"
    return Table(title, columns, rows, _ROWS)


def _has_figures(step: pb.RolloutStep) -> bool:
    """Stores of formats 1 and 2 kept none for a step that was made."""
    return bool(step.max_utilization) or not step.applied


def _remark(step: pb.RolloutStep) -> str:
    if step.mistyped:
        return "at a metric that is not in the plan"
    if step.applied:
        return "applied"
    if step.stops_made:
        return f"now at {step.via[step.stops_made - 1]}"
    if step.unprotected:
        return f"no stop prevents a loop to {_some(step.unprotected, step.unprotected_count)}"
    if step.transient_loop and not step.loop_target_count:
        return "not checked for loops"
    if step.transient_loop and not step.via:  # in a plan from before there were stops
        return f"can loop to {_some(step.loop_targets, step.loop_target_count)}"
    return ""


def _some(names: Sequence[str], count: int) -> str:
    more = count - len(names)
    return ", ".join(names) + (f" and {more:,} more" if more else "")


def snippets(
    changes: Sequence[MetricChange],
    rollout: pb.Rollout,
    *,
    rollback: bool = False,
    bare: bool = False,
) -> list[Block]:
    """A block for each stop and step, since each is pasted on its own. Rollback runs backwards."""
    blocks: list[Block] = []
    numbered = list(enumerate(zip(changes, rollout.steps, strict=False), start=1))
    for number, (change, step) in numbered[::-1] if rollback else numbered:
        text = step.rollback if rollback else step.configuration_done + step.configuration
        parts, count = text.split("\n\n") if text else [], len(step.via) + 1
        entries = (step.rollback_lines if rollback else step.lines) if bare else ()
        parts = ["\n".join(entry.lines) for entry in entries] or parts
        name = f"{'Undo step' if rollback else 'Step'} {number}"
        where = f"on {step.source_label or change.source} ({step.vendor or rollout.vendor})"
        if entries and entries[0].obstacle:
            blocks.append(Note(f"{name} has no lines. {entries[0].obstacle}.", warning=True))
            continue
        for position, lines in enumerate(parts, start=count - len(parts) + 1):
            which = f", part {position} of {count}" if step.via else ""
            title, part = f"{name}{which}, {where}", count + 1 - position if rollback else position
            blocks.append(Snippet(title, lines.rstrip("\n") + "\n", change.link, part, rollback))
    return blocks


def left_to_type(blocks: Sequence[Block], rollout: pb.Rollout) -> list[Block]:
    """To paste from top to bottom: what is not made yet, and the undo of what is."""
    made = {s.link: len(s.via) + 1 if s.applied else s.stops_made for s in rollout.steps}
    typed = {step.link: made[step.link] + step.mistyped for step in rollout.steps}
    is_begun = any(typed.values())

    def is_left(lines: Snippet) -> bool:
        if lines.is_undo:
            return lines.part <= typed[lines.item] or not is_begun
        return lines.part > made[lines.item]

    return [block for block in blocks if not isinstance(block, Snippet) or is_left(block)]


def assumptions(rollout: pb.Rollout) -> list[Block]:
    """What the configuration takes for granted, since a wrong name could start a new process."""
    igp = "ospf" if rollout.protocol == PROTOCOL_OSPF else "isis"
    needed = set()
    for step in rollout.steps:
        dialect = DIALECTS[vendor_named(step.vendor or rollout.vendor) or Vendor.FRR]
        needed |= {*dialect.needs} - ({"ospf_area", "isis_level"} if step.areas else set())
    if any(step.HasField("process") for step in rollout.steps):
        needed -= WORDS.keys() - {*rollout.given_names}  # each snippet says what it is unsure of
    assumed = [
        f"{words} {getattr(rollout, field)}"
        for field, words in _ASSUMED.items()
        if field in needed
        and field.startswith((igp, "sr_os", "vrf"))
        and getattr(rollout, field) != ""
    ]
    return [Note(f"The configuration is for {', '.join(assumed)}.")] if assumed else []


def some_snippets(changes: Sequence[MetricChange], rollout: pb.Rollout, every: bool) -> list[Block]:
    """Without interfaces every snippet is the same template, so one will do."""
    if not every:
        begun = (n for n, s in enumerate(rollout.steps, 1) if s.applied or s.stops_made)
        done = max(begun, default=0)
        changes = changes[: done + (_SNIPPETS if any(s.interface for s in rollout.steps) else 1)]
    blocks = [*snippets(changes, rollout), *snippets(changes, rollout, rollback=True)]
    if len(changes) < len(rollout.steps) or not rollout.steps[-1].configuration:
        blocks.append(Note("`trimtab configure` writes every step from the plan's JSON."))
    return assumptions(rollout) + blocks


def guard_fact(limit: float, untried: int) -> tuple[str, str]:
    rest = f", but {untried:,} were not tried" if untried else ""
    tried = " that was tried" * bool(untried)
    return "Guard", f"no single failure{tried} takes a link above {percent(limit)}{rest}"
