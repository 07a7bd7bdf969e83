"""What the daemon gives an advisor, and what it expects back."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import ClassVar, Generic, TypeVar

from pydantic import Field, field_validator

from trimtab.core.conventions import ConventionSettings
from trimtab.core.cron import cron_trigger
from trimtab.core.sections import Seconds, Section
from trimtab.v1.progress_pb2 import StepProgress
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab_adapters import Document
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_model import Network, TrafficMatrix
from trimtab_model.graph import DOWN
from trimtab_solvers import Limits


@dataclass(frozen=True)
class Attachment:
    """A file that only one advisor reads. The daemon watches it and keeps its last good copy."""

    path: Path
    # Raises InputError for a bad file. The network is None until one has been read.
    check: Callable[[Document, Network | None], object]


@dataclass(frozen=True)
class Uptake:
    """How much of a plan the network shows."""

    steps: tuple[StepProgress, ...]  # all of them; the board keeps `parts_reached` itself
    observed: float | None = None  # the outcome's measure now, once all is done


@dataclass(frozen=True)
class Memory:
    """What the daemon keeps for an advisor from one solve to the next, and across restarts."""

    plans: tuple[Recommendation, ...] = ()  # closed after being typed in, oldest first
    traffic: tuple[TrafficMatrix, ...] = ()  # matrices with a time, from beyond the window


class AdvisorSettings(Section):
    """When a solver runs and for how long. Each kind adds its own keys."""

    # What a job reads. It waits until these are known, and runs again when they change.
    uses_network: ClassVar[bool] = True
    uses_traffic: ClassVar[bool] = True  # read if there is any, so `Job.traffic` may be empty

    enabled: bool = True
    interval_seconds: Seconds = 900
    cron: str | None = None  # five crontab fields in UTC; replaces the interval
    debounce_seconds: float = Field(default=2, ge=0, le=86_400)
    seconds: Seconds = 10
    seed: int = Field(default=0, ge=0, le=2**30)
    seeds: int = Field(default=1, ge=1, le=256)  # independent jobs, of which the best wins

    @field_validator("cron")
    @classmethod
    def _parses(cls, cron: str | None) -> str | None:
        if cron is not None:
            cron_trigger(cron)
        return cron

    def subjects(self) -> tuple[str, ...]:
        """One job and one open recommendation for each. Empty if nothing is configured."""
        return ("",)

    def attachments(self, subject: str) -> Mapping[str, Attachment]:
        """The files that this subject's job needs, by their key in `Job.attachments`."""
        return {}

    def can_be_carried_out(self, recommendation: Recommendation, network: Network) -> bool:
        """Whether the links and routers that it names are still there to be changed."""
        return True

    def uptake(
        self, recommendation: Recommendation, network: Network, traffic: Sequence[TrafficMatrix]
    ) -> Uptake | None:
        """Asked on every change of state, so keep it quick. None if the network cannot tell."""
        return None


S = TypeVar("S", bound=AdvisorSettings)


@dataclass(frozen=True, kw_only=True)
class Job(Generic[S]):
    """Everything that one solve needs. It is pickled, and may run on another machine."""

    settings: S
    subject: str = ""
    limits: Limits = field(default_factory=Limits)
    network: Network = field(default_factory=lambda: Network((), ()))  # with events applied
    traffic: tuple[TrafficMatrix, ...] = ()  # the recent window, oldest first
    red_threshold: float = 0.8
    congestion_threshold: float = 0.8  # a data link above this is congested
    vendor: Vendor = Vendor.FRR
    igp_names: IgpNames = field(default_factory=IgpNames)
    attachments: Mapping[str, Document] = field(default_factory=dict)
    standing: Recommendation | None = None  # the open recommendation for this subject
    rejected: frozenset[str] = frozenset()  # fingerprints that the daemon will not publish
    memory: Memory = Memory()
    conventions: ConventionSettings = field(default_factory=ConventionSettings)


class Verdict(Enum):
    PROPOSE = auto()  # publish `Advice.proposal`, superseding any standing plan
    KEEP = auto()  # the standing plan is still about as good
    WITHDRAW = auto()  # there is nothing to recommend, and any standing plan should go
    APPLIED = auto()  # the inputs show that the standing plan has been carried out


@dataclass(frozen=True)
class Gauge:
    """A Prometheus sample. The daemon adds the `network` label."""

    name: str
    help: str
    value: float
    labels: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Advice:
    verdict: Verdict
    reason: str  # for the log, the history and `trimtab solve`
    # Fill in summary, gain, outcome, warnings, estimated, fingerprint and the plan, with figures
    # from a fresh simulation. With KEEP it may hold the standing plan with today's figures,
    # which the board takes only until the plan is in hand.
    proposal: Recommendation | None = None
    gauges: tuple[Gauge, ...] = ()
    observed: float | None = None  # with APPLIED, the outcome's measure now
    memory: Memory | None = None  # what is still worth keeping, or None to keep all
    cut_short: bool = False  # the daemon should solve again, with more time
    cautions: tuple[str, ...] = ()  # with KEEP, to note beside a plan that is in hand
    hazard: str = ""  # why the standing plan's lines are no longer safe, even for the same changes


def are_in_service(routers: Iterable[str], network: Network) -> bool:
    """A failed router may linger in a database, but then it has no link."""
    linked = {link.source for i, link in enumerate(network.links) if network.metrics[i] != DOWN}
    return linked.issuperset(routers)


def fingerprint(actions: object) -> str:
    """A digest of what a plan asks for, given as sorted JSON-like values."""
    return hashlib.sha256(json.dumps(actions, sort_keys=True).encode()).hexdigest()[:16]
