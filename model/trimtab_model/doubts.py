"""Reasons to think that the real network differs from the one that is simulated."""

from dataclasses import dataclass
from enum import StrEnum


class DoubtKind(StrEnum):
    """The worst first."""

    COUNTERS_DISAGREE = "counters_disagree"
    INCOMPLETE_TOPOLOGY = "incomplete_topology"
    INCOMPLETE_TRAFFIC = "incomplete_traffic"
    STALE_TOPOLOGY = "stale_topology"
    STALE_TRAFFIC = "stale_traffic"
    CLOCK_SKEW = "clock_skew"
    UNMODELLED_FORWARDING = "unmodelled_forwarding"
    BOOKED_WORK = "booked_work"
    SHORT_HISTORY = "short_history"
    COUNTERS_MISSING = "counters_missing"
    ASSUMED_CAPACITY = "assumed_capacity"


@dataclass(frozen=True, slots=True)
class Doubt:
    """One such reason. Both texts are whole sentences."""

    kind: str  # a `DoubtKind`, unless a later version wrote it
    summary: str  # what was seen
    remedy: str = ""  # what to do about it
    links: tuple[str, ...] = ()  # the ids of those that it concerns, the worst first
    routers: tuple[str, ...] = ()
    minor: bool = False  # it puts no figure of the converged network in question
