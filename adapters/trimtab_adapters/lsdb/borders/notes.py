"""What was inferred about areas and their borders, in an operator's words."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from trimtab_adapters.lsdb.assembly.build import examples
from trimtab_adapters.spelling.wording import counted
from trimtab_model import Area, AreaKind, Border, BorderRule, Network, PrefixKind, Protocol, Range
from trimtab_model.igp import LEVEL_1, LEVEL_2

Disagreement = tuple[str, str, str, int, int]  # router, area, prefix, cost seen, cost derived

_KINDS = {AreaKind.STUB: "it is a stub area", AreaKind.NSSA: "it is an NSSA"}


def notes(
    network: Network,
    complete: Collection[str],
    cut_short: Collection[str],
    disagreements: Sequence[Disagreement],
) -> Iterator[str]:
    for area in network.igp.areas:
        if area.missing:
            yield _missing(network, area)
        elif facts := list(_facts(area)):
            yield f"inferred for {_titled(area.name)}: {'; '.join(facts)}"
    if network.igp.border_rule is BorderRule.STANDARD:
        yield 'border_rule = "standard" is inferred: a router off the backbone sends summaries'
    unseen = [name for name in network.area_names if name not in complete]
    if unseen and len(network.area_names) > 1 and network.protocol is Protocol.OSPF:
        yield (
            f"there are no summary LSAs for {counted(len(unseen), 'area')} ({examples(unseen)}), "
            "so no ranges or filters are assumed there; add the summary, ASBR summary and "
            "external LSAs to have them inferred"
        )
    if cut_short:
        yield (
            f"the summary LSAs of area {examples(sorted(cut_short))} seem to be cut short, so "
            "those that are absent are not taken for a filter; turn paging off and save them again"
        )
    if disagreements:
        router, area_name, prefix, seen, derived = disagreements[0]
        yield (
            f"the cost of {counted(len(disagreements), 'summary advertisement')} is not what the "
            f"links give: {router} sends {prefix} into {_titled(area_name)} at {seen}, and Trimtab "
            f"uses {derived}. The files may be from different times, or a policy sets the cost"
        )


def _titled(name: str) -> str:
    return name if name.startswith("level") else f"area {name}"


def _missing(network: Network, area: Area) -> str:
    routers = examples(border.router for border in area.borders)
    count = len({p.prefix for p in network.igp.prefixes if p.kind is PrefixKind.SUMMARY})
    what = _titled(area.name) if area.name == network.protocol.backbone else "some area"
    return (
        f"the database of {what} beyond {routers} was not given, so it is represented by "
        f"summaries of {count:,} prefix{'es' * (count != 1)}. Their costs stay fixed and their "
        "traffic ends at those routers; add those routers' databases to route it"
    )


def _facts(area: Area) -> Iterator[str]:
    is_totally = bool(area.borders) and all(border.allowed == () for border in area.borders)
    if area.kind is not AreaKind.NORMAL:
        yield (
            "it is totally stubby"
            if is_totally and area.kind is AreaKind.STUB
            else _KINDS[area.kind]
        )
    for near, far in area.virtual_links:
        yield f"a virtual link from {near} to {far} crosses it"
    doers: dict[str, list[str]] = defaultdict(list)
    for border in area.borders:
        for deed in _deeds(area, border, is_totally):
            doers[deed].append(border.router)
    for deed, routers in doers.items():
        is_all = len(routers) == len(area.borders)
        yield deed if is_all else f"at {examples(routers)}, {deed}"


def _deeds(area: Area, border: Border, is_totally: bool) -> Iterator[str]:
    if border.ranges:
        yield f"its prefixes are summed up as {examples(map(_range, border.ranges))}"
    if area.name.startswith(LEVEL_1):
        if border.default_metric is None:
            yield "the attached bit is not set"
        if border.allowed is None:
            yield "level 2 is leaked into it"
        elif border.allowed:
            yield f"level 2 leaks only {_listed(border.allowed)}"
    else:
        if border.default_metric is not None:
            yield f"the default route costs {border.default_metric}"
        if border.allowed:
            yield f"a filter lets in only {_listed(border.allowed)}"
        elif border.allowed == () and not (is_totally and area.kind is AreaKind.STUB):
            yield f"no {'level 1 routes' if area.name == LEVEL_2 else 'summaries'} are sent in"
    if border.blocked:
        yield f"a filter or a hidden range keeps out {_listed(border.blocked)}"


def _range(summed: Range) -> str:
    if summed.metric is not None:
        return f"{summed.prefix} (cost {summed.metric})"
    return f"{summed.prefix} ({'lowest' if summed.lowest else 'highest'} cost)"


def _listed(prefixes: Sequence[str]) -> str:
    some = examples(prefixes)
    return f"{len(prefixes):,} prefixes ({some})" if some.endswith("...") else some
