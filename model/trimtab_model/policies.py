"""Traffic engineering as it is configured: SR policies (RFC 9256) and RSVP-TE LSPs (RFC 3209).

They name their routers and links, so they outlive a topology. One that names what a network lacks
is invalid there, and is no error.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from trimtab_model.errors import InputError

DEFAULT_PREFERENCE = 100  # RFC 9256, section 2.7
LOWEST_PRIORITY = 7
_MAX_WEIGHT = 1e30  # so that no sum of them overflows


class Steering(StrEnum):
    """Which traffic enters a policy at its headend."""

    INGRESS = "ingress"  # what enters the network there, and is for the endpoint
    SHORTCUT = "shortcut"  # all whose shortest path runs through the endpoint (RFC 3906)


class Segment(NamedTuple):
    """A router to reach by the IGP's equal-cost paths, or a link to cross."""

    name: str
    is_link: bool = False


@dataclass(frozen=True, slots=True)
class SegmentList:
    segments: tuple[Segment, ...] = ()  # the waypoints before the endpoint
    weight: float = 1.0  # at 0 the list is invalid (RFC 9256, section 5.1)

    def __post_init__(self) -> None:
        if not 0 <= self.weight <= _MAX_WEIGHT:
            raise InputError(f"a segment list needs a weight of 0 or more, not {self.weight:g}")


@dataclass(frozen=True, slots=True)
class CandidatePath:
    """Its valid lists share the traffic by weight."""

    lists: tuple[SegmentList, ...] = (SegmentList(),)
    preference: int = DEFAULT_PREFERENCE

    def __post_init__(self) -> None:
        if not 0 <= self.preference < 2**32:
            raise InputError(f"a preference is from 0 to {2**32 - 1}, not {self.preference}")


@dataclass(frozen=True, slots=True, kw_only=True)
class Tunnel:
    """What policies and LSPs have in common. Those that take the same traffic share it evenly."""

    headend: str
    endpoint: str
    name: str = ""
    steering: Steering = Steering.INGRESS
    traffic_class: str = ""  # it takes only this class, ahead of any that takes all

    def __post_init__(self) -> None:
        if not self.headend or not self.endpoint:
            raise InputError("a policy or an LSP needs a headend and an endpoint")
        if self.headend == self.endpoint:
            raise InputError(f"{self.title} ends at its own headend")
        if self.traffic_class and self.steering is Steering.SHORTCUT:
            raise InputError(f"{self.title} is a shortcut, which takes all classes of traffic")

    @property
    def title(self) -> str:
        """What to call it in front of a person."""
        ends = f"{self.headend}>{self.endpoint}"
        return self.name or (f"{ends} ({self.traffic_class})" if self.traffic_class else ends)


@dataclass(frozen=True, slots=True, kw_only=True)
class Policy(Tunnel):
    """The candidate path of the highest preference that has a valid list is the active one."""

    paths: tuple[CandidatePath, ...] = (CandidatePath(),)


@dataclass(frozen=True, slots=True, kw_only=True)
class Lsp(Tunnel):
    """It keeps to its `route` while that is whole. Otherwise constrained SPF places it."""

    # Explicit or recorded, and empty for a dynamic LSP. A router in it is a loose hop.
    route: tuple[Segment, ...] = ()
    pinned: bool = False  # it has no dynamic path to fall back on, so it fails with its route
    bandwidth_bps: float = 0.0  # what it reserves
    setup_priority: int = LOWEST_PRIORITY  # 0 is the highest
    hold_priority: int = LOWEST_PRIORITY
    # Masks over `Link.affinities` (RFC 3209, section 4.7.4).
    include_any: int = 0
    include_all: int = 0
    exclude_any: int = 0

    def __post_init__(self) -> None:
        Tunnel.__post_init__(self)
        if not 0 <= self.bandwidth_bps < math.inf:
            raise InputError(f"LSP {self.title} needs a bandwidth of 0 or more")
        if not all(0 <= p <= LOWEST_PRIORITY for p in (self.setup_priority, self.hold_priority)):
            raise InputError(f"LSP {self.title} needs priorities from 0 to {LOWEST_PRIORITY}")
        if not all(0 <= m < 2**32 for m in (self.include_any, self.include_all, self.exclude_any)):
            raise InputError(f"LSP {self.title} needs affinity masks of 32 bits")
