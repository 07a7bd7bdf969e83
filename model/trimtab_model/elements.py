"""What a network is made of: routers, links, and the protocol that bounds their metrics."""

import math
from dataclasses import dataclass, field, replace
from enum import StrEnum

from trimtab_model.errors import InputError
from trimtab_model.igp import LEVEL_2, OSPF_BACKBONE
from trimtab_model.sids import AdjacencySid, PrefixSid

MAX_MEMBERS = 1_000_000
_MIN_CAPACITY_BPS = 1e-30  # so that no utilization overflows


class Protocol(StrEnum):
    """The routing protocol, which sets the range of metrics and how a link is drained."""

    OSPF = "ospf"
    ISIS_NARROW = "isis-narrow"
    ISIS_WIDE = "isis-wide"

    @property
    def max_metric(self) -> int:
        """The largest metric that a router can advertise."""
        return {"ospf": 65_535, "isis-narrow": 63, "isis-wide": 16_777_215}[self.value]

    @property
    def drain_metric(self) -> int | None:
        """The metric that marks a drained link (RFC 6987, RFC 5305 section 3)."""
        return None if self is Protocol.ISIS_NARROW else self.max_metric

    @property
    def last_resort_metric(self) -> int:
        """The largest at which a link still carries traffic, as in RFC 6987 and RFC 8500."""
        return self.max_metric - (self is Protocol.ISIS_WIDE)

    @property
    def max_planned_metric(self) -> int:
        """The largest metric that a plan may set without looking like a drain."""
        return self.last_resort_metric - (self.drain_metric is not None)

    @property
    def backbone(self) -> str:
        return OSPF_BACKBONE if self is Protocol.OSPF else LEVEL_2


@dataclass(frozen=True, slots=True, kw_only=True)
class Router:
    """A router, or the pseudo-node of a LAN."""

    name: str  # the key: a router id where the input has one
    label: str = ""  # what people call it, such as a hostname; accepted wherever a name is
    latitude: float | None = None
    longitude: float | None = None
    is_lan: bool = False
    overloaded: bool = False
    up: bool = True
    loopback: str = ""  # the address that stands for it as a target, if that is not its name
    max_paths: int | None = None  # the most equal-cost next hops that it installs
    vendor: str = ""  # whose configuration syntax it takes, if not the network's
    narrow: bool = False  # among wide metrics, it also advertises narrow ones, and so stops at 63
    overloaded_in: tuple[str, ...] = ()  # the areas or levels, if it is not `overloaded` in all
    sid_index: int | None = None  # of its node SID, within each router's `label_block`
    strict_sid_index: int | None = None  # of its strict-SPF SID, which no shortcut catches
    label_block: tuple[tuple[int, int], ...] = ()  # its SRGB, as each range's first label and size
    stack_depth: int | None = None  # the most labels that it can push (MSD)
    fallback: tuple[str, ...] = ()  # the routers that share its traffic while it is down or cut off
    prefix_sids: tuple[PrefixSid, ...] = ()  # all that it advertises, with their flags
    tags: tuple[str, ...] = ()  # the operator's own words, by which selectors find it

    def __post_init__(self) -> None:
        if self.max_paths is not None and self.max_paths < 1:
            raise InputError(f"router {self.name!r} needs max_paths of 1 or more")
        if self.name in self.fallback:
            raise InputError(f"router {self.name!r} cannot be its own fallback")
        labels = (
            self.sid_index,
            self.strict_sid_index,
            self.stack_depth,
            *sum(self.label_block, ()),
        )
        if not all(0 <= (number or 0) < 2**32 for number in labels):
            raise InputError(
                f"router {self.name!r} needs SIDs, labels and a stack depth of 32 bits"
            )
        if not all(math.isfinite(degrees or 0) for degrees in (self.latitude, self.longitude)):
            raise InputError(f"router {self.name!r} has a position that is not a number")

    def within(self, area: str) -> "Router":
        """As one area sees it."""
        overloaded = self.overloaded or area in self.overloaded_in
        return replace(self, overloaded=overloaded, overloaded_in=())


@dataclass(frozen=True, slots=True, kw_only=True)
class Link:
    """One direction of a circuit."""

    id: str
    source: str
    target: str
    metric: int
    capacity_bps: float | None = None
    delay_ms: float | None = None
    interface: str = ""  # on the source router
    address: str = ""  # of that interface
    srlgs: tuple[str, ...] = ()
    circuit: str = ""  # shared by the two directions; when empty they pair up in order
    red_threshold: float | None = None  # overrides the network-wide one
    fixed: bool = False  # its metric cannot be set, as on an OSPF virtual link
    up: bool = True
    area: str = ""  # or level. Empty is the backbone
    # Further areas that it is in, as a link in both IS-IS levels is, each with its metric there.
    # None stands for `metric`, and then a change is typed for both. Others only a drain changes.
    # In OSPF, these are multi-area adjacencies (RFC 5185).
    other_areas: tuple[tuple[str, int | None], ...] = ()
    capacity_assumed: bool = field(default=False, compare=False)  # it is only the default
    # Load that counters show and no demand explains. It stays here for as long as the link is up.
    background_bps: float = 0.0
    adjacency_sid: int | None = None  # a label
    te_metric: int | None = None  # what constrained SPF adds up, if not `metric`
    affinities: int = 0  # a bit for each administrative group
    reservable_bps: float | None = None  # what LSPs may reserve, if not `capacity_bps`
    members: int = 1  # of a bundle, all of one size. `capacity_bps` counts those in service
    failed_members: tuple[str, ...] = ()
    other_sids: tuple[AdjacencySid, ...] = ()  # protected ones, and those to routers on a LAN
    reserved_bps: float = 0.0  # what the database shows that LSPs have reserved, to two digits
    tags: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.source == self.target:
            raise InputError(f"link {self.id!r} joins {self.source!r} to itself")
        if self.capacity_bps is not None and not 0 < self.capacity_bps < math.inf:
            raise InputError(f"link {self.id!r} needs a capacity above 0, not {self.capacity_bps}")
        if self.capacity_bps is not None and self.capacity_bps < _MIN_CAPACITY_BPS:
            raise InputError(f"link {self.id!r} has next to no capacity: {self.capacity_bps}")
        if self.delay_ms is not None and not 0 <= self.delay_ms < math.inf:
            raise InputError(f"link {self.id!r} needs a delay of 0 or more, not {self.delay_ms}")
        if not 0 <= self.background_bps < math.inf:
            raise InputError(f"link {self.id!r} needs a background load of 0 or more")
        if self.reservable_bps is not None and not 0 <= self.reservable_bps < math.inf:
            raise InputError(f"link {self.id!r} needs a reservable bandwidth of 0 or more")
        if not 0 <= (self.te_metric or 0) | self.affinities | (self.adjacency_sid or 0) < 2**32:
            raise InputError(f"link {self.id!r} needs a TE metric, affinities and SID of 32 bits")
        if self.other_sids and not all(0 <= sid.label < 2**32 for sid in self.other_sids):
            raise InputError(f"link {self.id!r} needs SIDs of 32 bits")
        if not 0 <= self.reserved_bps < math.inf:
            raise InputError(f"link {self.id!r} needs a reserved bandwidth of 0 or more")
        if self.red_threshold is not None and not 0 <= self.red_threshold <= 1:
            raise InputError(f"link {self.id!r} needs a RED threshold from 0 to 1")
        if not 1 <= self.members <= MAX_MEMBERS:
            raise InputError(f"link {self.id!r} needs 1 to {MAX_MEMBERS:,} members")

    @property
    def members_up(self) -> int:
        return max(0, self.members - len(self.failed_members))

    @property
    def in_service(self) -> bool:
        """A bundle goes down with its last member."""
        return self.up and len(self.failed_members) < self.members

    def with_member(self, name: str, *, up: bool) -> "Link":
        """A copy in which this member has failed or returned, with the capacity that is left."""
        failed = {*self.failed_members} - {name} if up else {*self.failed_members, name}
        before, after = max(1, self.members_up), max(1, self.members - len(failed))
        capacity = self.capacity_bps and self.capacity_bps * after / before
        return replace(self, failed_members=tuple(sorted(failed)), capacity_bps=capacity)

    def check_other_areas(self, protocol: Protocol) -> None:
        seen = {self.area or protocol.backbone}
        for area, metric in self.other_areas:
            if not area or area in seen:
                raise InputError(f"link {self.id!r} needs each further area named, and only once")
            seen.add(area)
            lowest, highest = (1, protocol.max_metric) if self.metric else (0, 0)  # out of a LAN
            if metric is not None and not lowest <= metric <= highest:
                raise InputError(
                    f"link {self.id!r} has metric {metric} in {area}, but {protocol} allows "
                    f"{lowest} to {highest}"
                )


@dataclass(frozen=True, slots=True)
class MetricChange:
    """One line for an operator to type: a new metric for one direction of a link."""

    link: str
    source: str
    target: str
    old: int
    new: int
    area: str = ""  # set for the separate metric that the link has in one of its `other_areas`
