"""What routing needs besides links: areas, prefixes, and what border routers do with them.

Summaries are not stored. The engine derives them as border routers would, so they follow every
failure and every change of metric.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from operator import attrgetter

from trimtab_model.addresses import Block, BlockTable, parse_block
from trimtab_model.errors import InputError
from trimtab_model.families import Families

# OSPF areas go by dotted id. A level 1 area is `level-1`, or `level-1/49.0001` to tell it apart.
OSPF_BACKBONE = "0.0.0.0"
LEVEL_1 = "level-1"
LEVEL_2 = "level-2"

_MAX_COST = 2**32 - 1


class PrefixKind(StrEnum):
    INTERNAL = "internal"  # in IS-IS, anything with an internal metric
    EXTERNAL_1 = "external-1"
    EXTERNAL_2 = "external-2"  # in IS-IS, a narrow metric of the external type
    # These two stand in for an area whose database is missing. Traffic ends at their router.
    SUMMARY = "summary"
    ASBR_SUMMARY = "asbr-summary"  # `prefix` is the boundary router's id, as a host route

    @property
    def is_external(self) -> bool:
        return self in (PrefixKind.EXTERNAL_1, PrefixKind.EXTERNAL_2)


@dataclass(frozen=True, slots=True, kw_only=True)
class Prefix:
    """One router's advertisement of a prefix. Several of the same prefix are anycast."""

    prefix: str
    router: str  # or a LAN. An external's may be known only by an ASBR summary
    metric: int = 0
    # Empty is the backbone, or the only area. An OSPF external has one only if it is of type 7.
    area: str = ""
    kind: PrefixKind = PrefixKind.INTERNAL
    link: str = ""  # if it is this link's subnet: it fails with it, and its metric moves with it
    forwarding_address: str = ""
    propagate: bool = True  # type 7's P bit
    # The router only attracts this external's traffic, and sends it on by its other routes: the
    # default that a border router gives an NSSA, or a translation without a forwarding address.
    passes_on: bool = False

    def __post_init__(self) -> None:
        _check_cost(self.metric, f"prefix {self.prefix}")


@dataclass(frozen=True, slots=True, kw_only=True)
class Range:
    """One summary in place of an area's own prefixes, for as long as any of them is reached."""

    prefix: str
    advertise: bool = True  # False hides them
    metric: int | None = None  # None follows the highest of their costs, as in RFC 2328
    lowest: bool = False  # or the lowest, as in RFC 1583 and IS-IS

    def __post_init__(self) -> None:
        parse_block(self.prefix)
        _check_cost(self.metric or 0, f"range {self.prefix}")


@dataclass(frozen=True, slots=True, kw_only=True)
class Border:
    """What a border router does at the edge of one area.

    `allowed` and `blocked` filter the summaries that it sends into the area. Each entry is one
    prefix, or with a trailing `+` that prefix and all within it.
    """

    router: str = ""  # empty for all that have no entry of their own
    ranges: tuple[Range, ...] = ()  # of this area's prefixes, on their way out
    allowed: tuple[str, ...] | None = None  # None is all, and () makes it totally stubby
    blocked: tuple[str, ...] = ()
    # Of the default summary that it sends in. In level 1, 0 stands for the attached bit.
    default_metric: int | None = None
    # Beside its ranges of other areas it sends in what they cover, as FRR does in a transit area.
    with_parts: bool = False

    def __post_init__(self) -> None:
        for pattern in (*(self.allowed or ()), *self.blocked):
            parse_block(pattern.removesuffix("+"))
        _check_cost(self.default_metric or 0, "a default route")


class AreaKind(StrEnum):
    NORMAL = "normal"
    STUB = "stub"
    NSSA = "nssa"


@dataclass(frozen=True, slots=True, kw_only=True)
class Area:
    """An OSPF area or an IS-IS level. One that links name and `Igp.areas` lacks is normal."""

    name: str
    kind: AreaKind = AreaKind.NORMAL
    borders: tuple[Border, ...] = ()
    virtual_links: tuple[tuple[str, str], ...] = ()  # the ends of those that cross this area
    missing: bool = False  # its database was not given; `borders` names the routers at its edge

    def border_of(self, router: str) -> Border:
        """Its own entry, or else the one for all, or else what routers do unless configured."""
        for wanted in (router, ""):
            for border in self.borders:
                if border.router == wanted:
                    return border
        if self.name.startswith(LEVEL_1):
            return Border(allowed=(), default_metric=0)
        return Border(default_metric=1 if self.kind is AreaKind.STUB else None)


@dataclass(frozen=True, slots=True)
class ExitSet:
    """A target that any of several routers can take. Each router on the way picks the nearest."""

    name: str
    routers: tuple[str, ...]


class BorderRule(StrEnum):
    """When a router in several OSPF areas acts as a border router (RFC 3509)."""

    CISCO = "cisco"  # while it has an interface up in the backbone; also FRR's default
    IBM = "ibm"  # if the backbone is configured on it
    STANDARD = "standard"  # always, as in RFC 2328


class Addressing(StrEnum):
    """What the metrics route, which decides the commands that set them."""

    IPV4 = "ipv4"  # OSPFv2, or the standard IS-IS topology, which IPv6 may share
    IPV6 = "ipv6"  # the standard IS-IS topology, with no IPv4 in it
    IPV6_TOPOLOGY = "ipv6-topology"  # IS-IS with only that (RFC 5120)
    BOTH_TOPOLOGIES = "both-topologies"  # they have the same metrics, and must keep them
    OSPFV3 = "ospfv3"
    OSPFV3_IPV4 = "ospfv3-ipv4"  # RFC 5838


@dataclass(frozen=True, slots=True, kw_only=True)
class Process:
    """The routing process, as a database's title calls it. Each router names its own."""

    router: str = ""  # empty for all that have no entry of their own
    name: str = ""  # an id, tag or instance; empty if the title has none
    vrf: str = ""
    vendor: str = field(default="", compare=False)  # whose title it is, where the layout tells


@dataclass(frozen=True, kw_only=True)
class Igp:
    """It names routers and links but does not need them: what a network lacks is passed over."""

    areas: tuple[Area, ...] = ()
    prefixes: tuple[Prefix, ...] = ()
    exits: tuple[ExitSet, ...] = ()
    rfc1583: bool = False  # compare paths to external routes by cost alone
    border_rule: BorderRule = BorderRule.CISCO
    addressing: Addressing = Addressing.IPV4
    processes: tuple[Process, ...] = ()  # none unless a database was read
    # Built at once, so that a bad prefix is refused here and every copy of a network shares it.
    table: BlockTable[list[Prefix]] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        by_block: dict[Block, list[Prefix]] = defaultdict(list)
        for prefix in self.prefixes:
            by_block[parse_block(prefix.prefix)].append(prefix)
            if prefix.forwarding_address:
                parse_block(prefix.forwarding_address)
        object.__setattr__(self, "table", BlockTable(dict(by_block)))
        for what, named in (("area", self.areas), ("set of exits", self.exits)):
            names = [each.name for each in named]
            if repeated := next((name for name in names if names.count(name) > 1), None):
                raise InputError(f"{what} {repeated!r} appears more than once")

    def area(self, name: str) -> Area:
        return next((area for area in self.areas if area.name == name), Area(name=name))

    def process_of(self, router: str) -> Process | None:
        by_router = {process.router: process for process in self.processes}
        return by_router.get(router, by_router.get(""))

    @cached_property
    def families(self) -> Families:
        borders = [border for area in self.areas for border in area.borders]
        named = [summed.prefix for border in borders for summed in border.ranges]
        named += [each for border in borders for each in (*(border.allowed or ()), *border.blocked)]
        advertisers = {block: _advertisers(each) for block, each in self.table.entries.items()}
        return Families(advertisers, (parse_block(each.removesuffix("+")) for each in named))

    @cached_property
    def exit_index(self) -> dict[str, ExitSet]:
        return {exits.name: exits for exits in self.exits}


_place = attrgetter(
    "router", "area", "kind", "link", "forwarding_address", "propagate", "passes_on"
)


def _advertisers(prefixes: list[Prefix]) -> object:
    """Prefixes of one family may differ in metric if they have one advertiser, an internal one."""
    if len(prefixes) == 1 and prefixes[0].kind is PrefixKind.INTERNAL:
        return _place(prefixes[0])
    return frozenset((_place(prefix), prefix.metric) for prefix in prefixes)


def _check_cost(metric: int, owner: str) -> None:
    if not 0 <= metric <= _MAX_COST:
        raise InputError(f"{owner} needs a metric from 0 to {_MAX_COST}, not {metric}")
