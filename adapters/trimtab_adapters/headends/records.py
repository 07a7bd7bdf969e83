"""The one form that every vendor's policies and LSPs are parsed into, by address and label."""

from dataclasses import dataclass, field
from typing import NamedTuple

from trimtab_model.policies import DEFAULT_PREFERENCE, LOWEST_PRIORITY

POLICIES, LSPS = "policies", "lsps"


class Hop(NamedTuple):
    """A segment as it is printed, with any of these."""

    label: int | None = None
    node: str = ""  # an address of the router to reach
    near: str = ""  # the addresses at the two ends of the link to cross
    far: str = ""
    unread: str = ""  # why it cannot be modelled, whatever the topology


@dataclass
class HopList:
    hops: list[Hop] = field(default_factory=list)
    weight: float = 1.0
    invalid: bool = False  # by its headend's word
    name: str = ""  # if it is defined elsewhere


@dataclass
class Path:
    preference: int = DEFAULT_PREFERENCE
    lists: list[HopList] = field(default_factory=list)
    active: bool = False


@dataclass
class Shown:
    """A policy, which has `paths`, or an LSP, which has a `route`."""

    line: int
    name: str = ""
    endpoint: str = ""
    source: str = ""  # the headend's address
    color: str = ""
    up: bool = True
    shortcut: bool = False
    is_whole: bool = True  # its last line has been seen
    unmodelled: list[str] = field(default_factory=list)  # each a whole doubt, with {} for its name

    paths: list[Path] = field(default_factory=list)

    route: list[str] = field(default_factory=list)
    pinned: bool = False
    bandwidth_bps: float = 0.0
    priorities: tuple[int, int] = (LOWEST_PRIORITY, LOWEST_PRIORITY)
    include_all: int = 0
    exclude_any: int = 0


@dataclass
class Output:
    """What one command printed on one router."""

    kind: str
    shown: list[Shown] = field(default_factory=list)
    lists: dict[str, list[Hop]] = field(default_factory=dict)  # by name, in a configuration
    is_cut: bool = False
    is_closed: bool = False  # it ends in a total, so none can be missing
    is_configuration: bool = False
