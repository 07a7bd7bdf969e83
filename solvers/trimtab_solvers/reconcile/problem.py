"""What is to be reconciled, and what is found."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from trimtab_model import InputError, Network, TrafficMatrix
from trimtab_model.graph import Floats


@dataclass(frozen=True)
class ReconcileProblem:
    """Counters that were read under this network's routing, and the traffic of that time."""

    network: Network
    traffic: TrafficMatrix
    loads_bps: Mapping[str, float]  # by link id. What is absent is unmeasured

    def __post_init__(self) -> None:
        if not self.loads_bps:
            raise InputError("there are no link loads to compare with the model")
        for link, rate in self.loads_bps.items():
            self.network.find_link(link)
            if not 0 <= rate < math.inf:
                raise InputError(f"the load of {link!r} must be 0 or more, not {rate}")


@dataclass(frozen=True, kw_only=True)
class ReconcileOptions:
    max_findings: int = 12

    def __post_init__(self) -> None:
        if self.max_findings < 1:
            raise InputError(f"max_findings must be 1 or more, not {self.max_findings}")


class FindingKind(StrEnum):
    HIDDEN_TUNNEL = "hidden_tunnel"
    UNEVEN_ECMP = "uneven_ecmp"
    MISSING_TRAFFIC = "missing_traffic"
    OVERSTATED_TRAFFIC = "overstated_traffic"
    BAD_COUNTER = "bad_counter"


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One cause. Without a `source` or links, it concerns all traffic."""

    kind: FindingKind
    rate_bps: float
    links: tuple[str, ...] = ()  # those that carry more, or less; a tunnel's in order
    relieved_links: tuple[str, ...] = ()  # where the model has the traffic that was moved
    source: str = ""
    target: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class ReconcileResult:
    findings: tuple[Finding, ...]  # the highest rate first
    modelled_bps: Floats  # by link, as offered and without background
    gap_bps: Floats  # by link: measured less modelled, and 0 where that is noise or unmeasured
    unexplained_links: tuple[str, ...]  # those whose gap the findings leave open
    noise_ratio: float  # the standard deviation that a counter was allowed
