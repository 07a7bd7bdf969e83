"""What border routers are configured to do, inferred from the summaries that they send.

The engine says what each would send with no configuration. A prefix that is absent is behind a
range or a filter, and one that is unexpected is a range or comes from an area that was not given.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from trimtab_adapters.lsdb.borders import notes as border_notes
from trimtab_adapters.lsdb.borders.derived import DEFAULTS, Costs, Derived, Member
from trimtab_adapters.lsdb.borders.ranges import Guess, position, ranges_among, settled
from trimtab_model import Area, Border, BorderRule, Network, Prefix, PrefixKind, Protocol
from trimtab_model.addresses import parse_block
from trimtab_model.igp import LEVEL_1

UNKNOWN_AREA = "unknown"  # stands for all that lie beyond the backbone and were not given


@dataclass
class Seen:
    complete: set[str]  # the areas whose summaries were given
    summaries: dict[Member, Costs] = field(default_factory=lambda: defaultdict(dict))
    defaults: dict[Member, int] = field(default_factory=dict)
    unknown_defaults: set[Member] = field(default_factory=set)
    ends_a_file: set[str] = field(default_factory=set)  # areas whose summaries may be cut short


def with_borders(network: Network, areas: Sequence[Area], seen: Seen) -> Network:
    """The network with its areas, their ranges and filters, and summaries for what is missing."""
    is_plain = all(area == Area(name=area.name) for area in areas)
    if is_plain and len(network.area_names) < 2 and not (seen.summaries or seen.defaults):
        return network
    inference = _Inference(network, areas, seen)
    inference.run()
    result = inference.network()
    notes = border_notes.notes(result, seen.complete, inference.cut_short, inference.disagreements)
    return result.with_warnings(*notes)


class _Inference:
    def __init__(self, network: Network, areas: Sequence[Area], seen: Seen) -> None:
        self._base, self._seen = network, seen
        self._backbone, self._is_ospf = network.protocol.backbone, network.protocol is Protocol.OSPF
        linked = _linked_members(network, areas)
        self._homes: dict[str, set[str]] = defaultdict(set)  # each router's areas
        for router, area in linked | self._own.keys():
            if not network.routers[network.router_index[router]].is_lan:
                self._homes[router].add(area)
        names = {area for homes in self._homes.values() for area in homes}
        self._areas = {name: Area(name=name) for name in names} | {a.name: a for a in areas}
        # What a router sends where it has no neighbour is stale, or reaches nobody.
        self._sent = {member: sent for member, sent in seen.summaries.items() if member in linked}
        self._telling = {member for member in linked if member[1] in seen.complete}
        self._joints = {(r, a) for r, homes in self._homes.items() for a in homes if len(homes) > 1}
        self._borders = {
            (router, area): replace(self._areas[area].border_of(router), router=router)
            for router, area in sorted(self._joints | self._sent.keys() | linked & {*seen.defaults})
        }
        self._added: list[Prefix] = []
        self._missing: dict[str, set[str]] = defaultdict(set)  # the routers at each one's edge
        self._rule = BorderRule.CISCO
        self._derived: Derived | None = None
        self._passes_nothing: set[str] = set()  # in IS-IS, from level 1 to level 2
        self.cut_short: set[str] = set()
        self.disagreements: list[border_notes.Disagreement] = []

    @cached_property
    def _own(self) -> dict[Member, set[str]]:
        own = defaultdict(set)
        for prefix in self._base.igp.prefixes:
            if prefix.kind is PrefixKind.INTERNAL:
                own[prefix.router, prefix.area].add(prefix.prefix)
        return dict(own)

    @cached_property
    def _inside(self) -> dict[str, set[str]]:
        inside: dict[str, set[str]] = defaultdict(set)
        for (_, area), prefixes in self._own.items():
            inside[area] |= prefixes
        return inside

    def run(self) -> None:
        self._read_roles()
        members = [member for member in self._borders if member in self._telling]
        for member in members:
            self._read_default(member)
        if not self._joints or not (self._sent or members):  # so there is nothing to derive
            for member in members:
                self._stand_in(member, self._sent.get(member, {}))
                if member not in self._sent:
                    self._change(member, allowed=())
            return
        for member in members:
            self._change(member, allowed=None)
        self._find_ranges(self._derive())
        for member in (member for member in self._sent if member[1] != self._backbone):
            self._change(member, with_parts=self._sends_parts(member))
        # The backbone comes first, since the other areas get their summaries from it.
        for into_backbone in (True, False):
            derived = self._derive()
            for member in (
                member for member in members if (member[1] == self._backbone) == into_backbone
            ):
                self._compare(member, derived)

    def _read_roles(self) -> None:
        """Only a router of the backbone sends summaries, but for the standard rule."""
        senders = {router for router, _ in self._sent}
        for router, area in self._joints:
            if self._backbone not in self._areas:
                if router in senders or area not in self._seen.complete:
                    self._missing[self._backbone].add(router)
            elif router in senders and self._backbone not in self._homes[router]:
                self._rule = BorderRule.STANDARD
        for prefix in self._base.igp.prefixes:
            if prefix.kind is PrefixKind.ASBR_SUMMARY:
                self._note_missing(prefix.router, prefix.area)

    def _read_default(self, member: Member) -> None:
        metric = self._seen.defaults.get(member)
        if member not in self._seen.unknown_defaults:
            self._change(member, default_metric=metric)
        if metric is not None and self._backbone not in self._homes[member[0]]:
            families = {block.width == 128 for block in self._base.igp.table.entries} or {False}
            self._stand_in(member, {DEFAULTS[is_ipv6]: metric for is_ipv6 in sorted(families)})

    def _derive(self) -> Derived:
        network = self.network()
        if self._derived is None or self._derived.igp != network.igp:
            self._derived = Derived(network)
        return self._derived

    def _find_ranges(self, derived: Derived) -> None:
        backbone, guesses = self._backbone, defaultdict[Member, list[Guess]](list)
        relayed = {p for (_, area), sent in self._sent.items() if area == backbone for p in sent}
        for member, sent in self._sent.items():
            router, into = member
            for home in self._homes[router] - {into}:
                # What the backbone is told may only be on its way through this router.
                if backbone not in (into, home) and (router, backbone) in self._telling:
                    continue
                summaries = sent.keys() - relayed if home == backbone else sent.keys()
                parts = derived.at(member, self._inside[home] - self._needless(member))
                found = list(ranges_among({p: sent[p] for p in summaries}, sent, parts))
                if (
                    not self._is_ospf
                    and into == backbone
                    and parts.items().isdisjoint(sent.items())
                ):
                    # Then a prefix that follows no rule of cost is more likely its own.
                    found = [guess for guess in found if guess.range.metric is None]
                    self._passes_nothing.add(router)
                guesses[router, home] += found
        for member, ranges in settled(guesses, lowest=not self._is_ospf).items():
            self._change(member, ranges=ranges)

    def _sends_parts(self, member: Member) -> bool:
        router, area = member
        for home in self._homes[router] - {area, self._backbone}:
            ranges = [parse_block(summed.prefix) for summed in self._borders[router, home].ranges]
            for block in map(
                parse_block, self._inside[home] & self._sent[member].keys() if ranges else ()
            ):
                if any(wider != block and wider.covers(block) for wider in ranges):
                    return True
        return False

    def _needless(self, member: Member) -> set[str]:
        """Summaries that nobody would use, so they show nothing whether sent or not."""
        is_upward = not self._is_ospf and member[1] == self._backbone
        return self._own.get(member, set()) if is_upward else self._inside[member[1]]

    def _compare(self, member: Member, derived: Derived) -> None:
        (router, area), sent = member, self._sent.get(member, {})
        if not sent and (member in self._seen.defaults or area.startswith(LEVEL_1)):
            self._change(member, allowed=())
            return
        expected = derived.at(member)
        needless = self._needless(member)
        unexpected = {p: sent[p] for p in sent if p not in expected and p not in needless}
        for prefix, cost in sorted(sent.items() - expected.items() - unexpected.items()):
            if prefix in needless:
                continue
            is_own = area == self._backbone and router in self._passes_nothing
            if is_own or (self._is_ospf and unexpected and cost < expected[prefix]):
                unexpected[prefix] = cost  # anycast, and nearer in the area that is missing
            else:
                self.disagreements.append((router, area, prefix, cost, expected[prefix]))
        self._stand_in(member, unexpected)
        passed = sent.keys() - unexpected.keys()
        if not (absent := expected.keys() - passed - needless):
            return
        if self._breaks_off(area, absent):
            self.cut_short.add(area)
        elif len(passed) <= len(absent):
            self._change(member, allowed=tuple(sorted(passed, key=position)))
        else:
            self._change(member, blocked=tuple(sorted(absent, key=position)))

    def _breaks_off(self, area: str, absent: set[str]) -> bool:
        """Summaries are listed by prefix, so a listing that is cut short lacks the highest."""
        if area not in self._seen.ends_a_file:
            return False
        listed = (p for (_, into), sent in self._sent.items() if into == area for p in sent)
        return min(map(position, absent)) >= max(map(position, listed), default=())

    def _stand_in(self, member: Member, summaries: Costs) -> None:
        """In level 2, nothing tells such a prefix from the router's own."""
        router, area = member
        is_own = not self._is_ospf and area == self._backbone
        kind = PrefixKind.INTERNAL if is_own else PrefixKind.SUMMARY
        self._added += (
            Prefix(prefix=prefix, router=router, metric=cost, area=area, kind=kind)
            for prefix, cost in summaries.items()
        )
        if summaries and not is_own:
            self._note_missing(router, area)

    def _note_missing(self, router: str, area: str) -> None:
        lacks_backbone = area and self._backbone not in self._areas
        self._missing[self._backbone if lacks_backbone else UNKNOWN_AREA].add(router)

    def _change(self, member: Member, **fields: Any) -> None:
        self._borders[member] = replace(self._borders[member], **fields)

    def network(self) -> Network:
        prefixes = (*self._base.igp.prefixes, *self._added)
        areas = tuple(self._described())
        igp = replace(self._base.igp, areas=areas, prefixes=prefixes, border_rule=self._rule)
        return replace(self._base, igp=igp)

    def _described(self) -> Iterator[Area]:
        """What all of an area's routers do is said once, and what is usual is not said at all."""
        for name in sorted(filter(None, self._areas), key=self._base.area_order):
            area = self._areas[name]
            borders = tuple(border for (_, of), border in self._borders.items() if of == name)
            if len(distinct := {replace(border, router="") for border in borders}) == 1:
                borders = tuple(distinct - {area.border_of("")})
            if (described := replace(area, borders=borders)) != Area(name=name):
                yield described
        for name, routers in sorted(self._missing.items()):
            borders = tuple(Border(router=router) for router in sorted(routers))
            yield Area(name=name, borders=borders, missing=True)


def _linked_members(network: Network, areas: Sequence[Area]) -> set[Member]:
    backbone = network.protocol.backbone
    return (
        {(link.source, link.area) for link in network.links}
        | {(link.source, area) for link in network.links for area, _ in link.other_areas}
        | {(end, backbone) for area in areas for ends in area.virtual_links for end in ends}
    )
