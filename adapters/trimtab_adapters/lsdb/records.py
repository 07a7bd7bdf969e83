"""The one LSA form and the one LSP form that every vendor's output is parsed into."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from trimtab_model import AreaKind
from trimtab_model.sids import PrefixSid

MAX_AGE = 3600  # RFC 2328 appendix B
# In an LSA's options, for both versions of OSPF.
E_BIT = 0x02  # clear in a stub area or an NSSA
NP_BIT = 0x08  # in a router LSA the area is an NSSA, and a type 7 is to be translated
R_BIT = 0x10  # in OSPFv3, clear on a router that carries no transit traffic


class Scope(NamedTuple):
    """One OSPF area or IS-IS level of one routing process. Parts not printed are empty."""

    area: str = ""  # a dotted quad, `level-1` or `level-2`
    process: str = ""
    vrf: str = ""
    ospfv3: bool = False
    viewer: str = ""  # the id of the router that printed it
    ipv4_family: bool = False  # OSPFv3 for IPv4 (RFC 5838)


class Place(NamedTuple):
    file: str
    line: int | None = None

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}" if self.line else self.file


class LinkKind(Enum):
    POINT_TO_POINT = auto()
    TRANSIT = auto()
    STUB = auto()
    VIRTUAL = auto()
    NARROW = auto()  # IS-IS TLV 2
    WIDE = auto()  # IS-IS TLV 22
    IPV6 = auto()  # IS-IS TLV 222, for the IPv6 unicast topology


class LinkSid(NamedTuple):
    label: int
    protected: bool = False  # it has a repair path
    neighbour: str = ""  # on a LAN, as printed


@dataclass(slots=True)
class Segments:
    """What one LSA or LSP says of its router's segment routing."""

    label_block: dict[int, int] = field(default_factory=dict)  # sizes by first label, in order
    stack_depth: int | None = None
    sids: list[PrefixSid] = field(default_factory=list)


@dataclass(slots=True)
class Adjacency:
    """A link as one of its ends advertises it.

    In OSPFv3 both indexes are set, and on a LAN `neighbour` is the designated router's id.
    """

    kind: LinkKind
    neighbour: str = ""  # OSPF's Link ID, or an IS-IS system and pseudonode such as `r1.00`
    metric: int | None = None
    address: str = ""  # OSPF's Link Data, so a mask for a stub
    remote_address: str = ""
    index: int = 0  # of the interface, which is all that identifies an unnumbered link
    remote_index: int = 0
    capacity_bps: float | None = None
    delay_ms: float | None = None
    least_delay_ms: float | None = None  # stands in where no average is advertised
    ipv6_address: str = ""  # a global one, since parallel links may share a link-local one
    remote_ipv6_address: str = ""
    te_metric: int | None = None
    affinities: int | None = None
    reservable_bps: float | None = None
    sids: tuple[LinkSid, ...] | None = None

    def add_sid(self, label: int, protected: bool, neighbour: str = "") -> None:
        known = self.sids or ()
        if all(sid.label != label for sid in known):
            self.sids = *known, LinkSid(label, protected, neighbour)


class LsaKind(Enum):
    ROUTER = auto()
    NETWORK = auto()
    SUMMARY = auto()  # in OSPFv3, inter-area prefix
    ASBR_SUMMARY = auto()  # in OSPFv3, inter-area router
    EXTERNAL = auto()  # its scope's area does not count
    NSSA = auto()
    PREFIXES = auto()  # OSPFv3's intra-area prefix
    OPAQUE = auto()
    OTHER = auto()


@dataclass(slots=True)
class Lsa:
    place: Place
    scope: Scope
    kind: LsaKind = LsaKind.OTHER
    id: str = ""
    router: str = ""
    age: int = 0
    sequence: int = 0  # as printed, unsigned
    links: list[Adjacency] = field(default_factory=list)  # in an opaque LSA, their TE attributes
    link_count: int = 0  # as the LSA itself states it
    mask: str = ""  # a length or a dotted quad
    attached: list[str] = field(default_factory=list)
    hostname: str = ""
    options: int | None = None  # None where not printed. An OSPFv3 type 7 has its prefix's here
    # Summaries and externals. One without a metric counts as cut short.
    metric: int | None = None
    target: str = ""  # OSPFv3's prefix or boundary router. In OSPFv2, `id` and `mask` say it
    external_type: int = 2
    forwarding_address: str = ""
    # OSPFv3's intra-area prefixes with their metrics, and if they are a LAN's, its LSA's id.
    prefixes: dict[str, int] | None = None
    lan_id: str = ""
    segments: Segments | None = None

    def add_prefix(self, prefix: str, metric: int) -> None:
        if self.prefixes is None:
            self.prefixes = {}
        if prefix:
            self.prefixes[prefix] = min(metric, self.prefixes.get(prefix, metric))


@dataclass(slots=True)
class Lsp:
    place: Place
    scope: Scope
    system: str  # as printed: a system id, or a hostname that may be cut short
    pseudonode: str
    fragment: int
    sequence: int
    purged: bool
    overloaded: bool | None  # None where the output does not show the bit
    hostname: str = ""
    title: str = ""  # keeps the printed name once `system` is made whole
    links: list[Adjacency] = field(default_factory=list)
    prefixes: dict[str, int] = field(default_factory=dict)  # IPv4 and IPv6, with their metrics
    leaked: set[str] = field(default_factory=set)  # those of them with the up/down bit
    external: set[str] = field(default_factory=set)  # those with a metric of the external type
    attached: bool | None = None  # the ATT bit, or None where the output does not show it
    area_addresses: list[str] = field(default_factory=list)  # such as `49.0001`
    router_id: str = ""  # the TE router id
    addresses: list[str] = field(default_factory=list)  # the router's own, from TLV 132
    system_id: str = ""  # where it is printed beside a hostname
    unreachable: bool = False  # as marked by the router that printed it
    shows_style: bool = True  # whether narrow links are printed as such
    segments: Segments | None = None
    last_prefix: str = ""  # whose SIDs are printed next

    def add_prefix(
        self, prefix: str, metric: int, *, leaked: bool = False, external: bool = False
    ) -> None:
        """Of two advertisements of one prefix, the router's own and then the cheaper counts."""
        self.last_prefix = prefix
        if prefix in self.prefixes:
            known = prefix in self.external, prefix in self.leaked, self.prefixes[prefix]
            if known <= (external, leaked, metric):
                return
            self.leaked.discard(prefix)
            self.external.discard(prefix)
        self.prefixes[prefix] = metric
        if leaked:
            self.leaked.add(prefix)
        if external:
            self.external.add(prefix)


def segments_of(record: Lsa | Lsp) -> Segments:
    """To add to. Most records have none."""
    record.segments = record.segments or Segments()
    return record.segments


@dataclass
class Database:
    """Everything that the documents hold, in the order printed."""

    lsas: list[Lsa] = field(default_factory=list)
    lsps: list[Lsp] = field(default_factory=list)
    hostnames: dict[str, str] = field(default_factory=dict)  # by IS-IS system id
    # Where network LSAs were asked for, so that having none means there are none.
    networks_listed: set[Scope] = field(default_factory=set)
    area_kinds: dict[Scope, AreaKind] = field(default_factory=dict)  # where a title states one
    vendors: dict[str, str] = field(default_factory=dict)  # by file, where its layout tells
    names_processes: bool = True  # in BGP-LS, a scope's process is no name that a router knows
