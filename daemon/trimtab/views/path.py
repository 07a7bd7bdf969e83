"""A path, for a person."""

from collections.abc import Sequence

from trimtab.core.traffic_choice import choice_in_words
from trimtab.core.wording import counted, percent
from trimtab.v1 import path_pb2 as pb
from trimtab.views.blocks import Block, Facts, Note, Table
from trimtab.views.policies import carriers

_ROWS = 16
_DROPS = {
    "no route": "has no route",
    "black hole": "drops it: a summary or a default drew it there, and there is no way on",
    "loop": "sends it round a loop",
}


def describe(trace: pb.PathTrace) -> list[Block]:
    blocks: list[Block] = [Facts(_facts(trace))]
    blocks += [Note(text, warning=True) for text in (*_losses(trace), *trace.warnings)]
    if trace.hops:
        blocks += [_branches(f"From {trace.source} to {trace.target}", trace), _hops(trace)]
    for back in trace.back:
        blocks += [Note(text, warning=True) for text in _losses(back)]
        if back.hops:
            blocks.append(_branches(f"The way back from {back.source}", back))
    if trace.before.hops:
        blocks.append(_branches("Without the what-if", trace.before))
    return blocks + ([_detours(trace)] if trace.detours else [])


def _facts(trace: pb.PathTrace) -> list[tuple[str, str]]:
    facts = [("From", trace.source), ("To", trace.target)]
    if trace.prefix:
        facts.append(("Route", f"{trace.prefix} ({trace.kind})"))
    before = f"{_cost(trace.before)} -> " if trace.HasField("before") else ""
    facts.append(("Cost", before + _cost(trace)))
    if trace.policies:
        facts.append(("Carried by", carriers(trace.policies, trace.policy_shares)))
    if trace.hops:
        facts.append(("Branches", f"{trace.branch_count:,}"))
    if trace.back:
        facts.append(("Way back", "the same circuits" if trace.symmetric else "not the same"))
    if trace.HasField("traffic"):
        facts.append(("Traffic of", choice_in_words(trace.traffic)))
    return facts


def _cost(trace: pb.PathTrace) -> str:
    return str(trace.cost) if trace.hops or trace.delivered_share else "no route"


def _losses(trace: pb.PathTrace) -> list[str]:
    lost: dict[tuple[str, str], float] = {}
    for branch in (branch for branch in trace.branches if branch.drop):
        where = branch.routers[-1], branch.drop
        lost[where] = lost.get(where, 0) + branch.share
    return [
        f"{share:.0%} of the traffic from {trace.source} to {trace.target} is lost, because "
        f"{router} {_DROPS[cause]}."
        for (router, cause), share in lost.items()
    ]


def _branches(title: str, trace: pb.PathTrace) -> Table:
    rows = [
        (percent(b.share), b.cost, _delay(b), b.fullest_link or "-", _utilization(b), _way(b))
        for b in trace.branches
    ]
    if len(rows) < trace.branch_count:
        title += f" ({len(rows):,} of {trace.branch_count:,} branches)"
    return _table(title, ("Share", "Cost", "Delay", "Fullest link", "Utilization", "Path"), rows)


def _hops(trace: pb.PathTrace) -> Table:
    rows = [
        (
            *(hop.link, hop.source, hop.target, hop.area or "-", hop.metric),
            *(percent(hop.share), _delay(hop), _utilization(hop)),
        )
        for hop in trace.hops
    ]
    columns = ("Link", "Source", "Target", "Area", "Metric", "Share", "Delay", "Utilization")
    return _table(counted(len(rows), "link"), columns, rows)


def _detours(trace: pb.PathTrace) -> Table:
    rows: list[tuple[str | int, ...]] = []
    for detour in trace.detours:
        failure, branch = f"{detour.kind} {detour.name}", detour.branch
        way = _way(branch) + (
            f" and {detour.branch_count - 1:,} more" if detour.branch_count > 1 else ""
        )
        if not branch.links:
            rows.append((failure, "-", "-", "-", "-", "no route" if branch.drop else way))
            continue
        if 0 < detour.delivered_share < 0.999:
            way += f"; only {detour.delivered_share:.0%} arrives"
        load = detour.fullest_link or "-", _utilization(detour)
        rows.append((failure, detour.cost, _delay(branch), *load, way))
    columns = ("Failure", "Cost", "Delay", "Fullest link", "Utilization", "Path")
    return _table("After each failure on the path", columns, rows)


def _table(title: str, columns: tuple[str, ...], rows: Sequence[Sequence[str | int]]) -> Table:
    """Without the columns of which nothing is known."""
    kept = [i for i in range(len(columns)) if any(row[i] != "-" for row in rows)]
    return Table(title, [columns[i] for i in kept], [[r[i] for i in kept] for r in rows], _ROWS)


def _way(branch: pb.PathBranch) -> str:
    return " > ".join(branch.routers) + (f" ({branch.drop})" if branch.drop else "")


def _delay(item: pb.PathBranch | pb.PathHop) -> str:
    return f"{item.delay_ms:.4g} ms" if item.HasField("delay_ms") else "-"


def _utilization(item: pb.PathBranch | pb.PathHop | pb.PathDetour) -> str:
    return percent(item.utilization) if item.HasField("utilization") else "-"
