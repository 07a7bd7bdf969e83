"""What is known about a network, and about how that came to be known."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from trimtab.analysis.doubts.settings import DoubtSettings
from trimtab.core.state import State
from trimtab_model import Doubt, Network, TrafficMatrix

if TYPE_CHECKING:
    from trimtab_model.routing import Simulation


class FailingSource(NamedTuple):
    name: str
    gives: str  # `topology`, `traffic`, `counters`, or nothing of those
    error: str


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """Files give only a network and traffic. The daemon knows the rest."""

    network: Network  # as it is, before any what-if
    traffic: Sequence[TrafficMatrix] = ()  # oldest first
    state: State | None = None
    simulation: "Simulation | None" = None  # of the newest traffic
    now: datetime | None = None  # the moment that the answer is about. Files have none
    found: Sequence[Doubt] = ()  # by sources, or by the question itself
    failing: Sequence[FailingSource] = ()
    topology_confirmed: datetime | None = None  # when routers last showed it
    traffic_received: datetime | None = None
    counters_are_overdue: bool = False
    settings: DoubtSettings = field(default_factory=DoubtSettings)
