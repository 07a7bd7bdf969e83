"""One headend's policies or LSPs as the model has them, with a doubt for all that it cannot."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from trimtab_adapters.headends.records import LSPS, POLICIES, Hop, HopList, Shown
from trimtab_adapters.headends.resolving import Resolver, Unresolved
from trimtab_model import (
    CandidatePath,
    Doubt,
    DoubtKind,
    Lsp,
    Policy,
    Segment,
    SegmentList,
    Steering,
)

_INVALID = SegmentList(weight=0)
_LIST_LEFT_OUT = "SR policy: a segment list of {} is left out, because "
_LEFT_OUT = {
    POLICIES: "SR policy: {} is left out, because ",
    LSPS: "RSVP-TE LSP: {} is left out, because ",
}
_UNRESOLVED = (
    "Give a whole link-state database with its SIDs and TE attributes, from the same time. "
    "Or describe it in a policies table."
)
_CHECK = "Check the loads on its way against counters."
_DOUBTS_OF_A_KIND = 3


@dataclass(frozen=True)
class Listing:
    """All of one headend's policies, or all of its LSPs."""

    headend: str
    kind: str
    tunnels: tuple[Policy | Lsp, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    is_cut: bool = field(default=False, compare=False)  # the output breaks off
    is_closed: bool = field(default=False, compare=False)  # it ends in a total
    is_table: bool = field(default=False, compare=False)


class Translator:
    def __init__(self, resolver: Resolver, headend: str, lists: Mapping[str, list[Hop]]) -> None:
        self._resolver, self._headend, self._lists = resolver, headend, lists
        self._doubts: dict[str, list[Doubt]] = defaultdict(list)  # by how their summaries begin

    def tunnels(self, kind: str, shown: Sequence[Shown]) -> Iterator[Policy | Lsp]:
        for each in shown:
            try:
                endpoint = self._resolver.router(each.endpoint)
                if endpoint is None or endpoint == self._headend:
                    raise Unresolved(
                        f"no other router has its endpoint {each.endpoint or '(none)'}"
                    )
                yield (self._policy if kind == POLICIES else self._lsp)(each, endpoint)
            except Unresolved as why:
                self._doubt(_LEFT_OUT[kind], each, f"{why}.", _UNRESOLVED)
            else:
                for summary in each.unmodelled:
                    self._doubt(summary, each, "", _CHECK)

    def doubts(self) -> Iterator[Doubt]:
        """A few of each kind, since a topology without SIDs would raise one for every policy."""
        for start, found in self._doubts.items():
            yield from found[:_DOUBTS_OF_A_KIND]
            if (more := len(found) - _DOUBTS_OF_A_KIND) > 0:
                summary = (
                    f"{start.partition(':')[0]}: so it is with {more:,} more at {self._headend}."
                )
                yield Doubt(found[0].kind, summary, found[0].remedy, routers=(self._headend,))

    def _doubt(self, start: str, shown: Shown, rest: str, remedy: str) -> None:
        summary = start.format(f"{_name(shown)} at {self._headend}") + rest
        doubt = Doubt(DoubtKind.UNMODELLED_FORWARDING, summary, remedy, routers=(self._headend,))
        self._doubts[start].append(doubt)

    def _policy(self, shown: Shown, endpoint: str) -> Policy:
        """What its headend has passed over is invalid, for reasons that the model may not see."""
        active = max((path.preference for path in shown.paths if path.active), default=None)
        paths: dict[int, CandidatePath] = {}
        for path in sorted(shown.paths, key=lambda path: (-path.preference, not path.active)):
            if path.preference not in paths:
                is_usable = shown.up and (active is None or path.preference <= active)
                lists = (
                    self._list(shown, k, endpoint) if is_usable else _INVALID for k in path.lists
                )
                paths[path.preference] = CandidatePath(tuple(lists) or (_INVALID,), path.preference)
        return Policy(
            headend=self._headend,
            endpoint=endpoint,
            name=_name(shown),
            steering=Steering.SHORTCUT if shown.shortcut else Steering.INGRESS,
            paths=tuple(paths.values()) or (CandidatePath((_INVALID,)),),
        )

    def _list(self, shown: Shown, each: HopList, endpoint: str) -> SegmentList:
        hops = self._lists.get(each.name, each.hops)
        if each.invalid or not (hops or each.name):  # a standby path is computed only once needed
            return _INVALID
        try:
            if not hops:
                raise Unresolved(f"no running configuration gives the segments of {each.name}")
            segments, end = self._resolver.segments(self._headend, hops)
            if end != endpoint and not shown.is_whole:
                raise Unresolved("the output breaks off")
        except Unresolved as why:
            self._doubt(_LIST_LEFT_OUT, shown, f"{why}.", _UNRESOLVED)
            return _INVALID
        return SegmentList(_before(endpoint, segments), each.weight)

    def _lsp(self, shown: Shown, endpoint: str) -> Lsp:
        if not shown.route:
            raise Unresolved("the output does not show its route")
        route, end = self._resolver.route(self._headend, shown.route)
        if end != endpoint:
            raise Unresolved(f"its route ends at {end}, not at {endpoint}")
        return Lsp(
            headend=self._headend,
            endpoint=endpoint,
            name=shown.name,
            steering=Steering.SHORTCUT if shown.shortcut else Steering.INGRESS,
            route=tuple(route),
            pinned=shown.pinned,
            bandwidth_bps=shown.bandwidth_bps,
            setup_priority=shown.priorities[0],
            hold_priority=shown.priorities[1],
            include_all=shown.include_all,
            exclude_any=shown.exclude_any,
        )


def _name(shown: Shown) -> str:
    return shown.name or f"color {shown.color} to {shown.endpoint}"


def _before(endpoint: str, segments: list[Segment]) -> tuple[Segment, ...]:
    return tuple(segments[:-1] if segments[-1:] == [Segment(endpoint)] else segments)
