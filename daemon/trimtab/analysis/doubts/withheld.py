"""Inputs that the daemon has held back, or cannot date."""

from collections.abc import Iterator
from datetime import timedelta

from trimtab.analysis.doubts.evidence import Evidence
from trimtab.core.wording import clock
from trimtab_model import Doubt, DoubtKind

_SKEW = timedelta(minutes=10)
_HELD = {
    "topology": (DoubtKind.INCOMPLETE_TOPOLOGY, "The newest topology", "The last whole one is"),
    "traffic": (DoubtKind.INCOMPLETE_TRAFFIC, "The newest traffic", "The last whole matrix is"),
    "policies": (DoubtKind.STALE_TOPOLOGY, "The newest list of policies", "The last whole one is"),
    "counters": (DoubtKind.COUNTERS_MISSING, "Prometheus's reply", "The last whole one is"),
}


def doubts(evidence: Evidence) -> Iterator[Doubt]:
    for what, hold in evidence.state.holds.items() if evidence.state else ():
        kind, subject, standby = _HELD[what]
        summary = (
            f"{subject} has been held back since {clock(hold.since)}, because {hold.reason}. "
            f"{standby} used."
        )
        yield Doubt(kind, summary, hold.remedy, hold.links)
    newest = evidence.traffic[-1].time if evidence.traffic else None
    if newest and evidence.now and newest > evidence.now + _SKEW:
        yield Doubt(
            DoubtKind.CLOCK_SKEW,
            f"The traffic is stamped {clock(newest)}, in the future, so its age is unknown.",
            "Check the clocks and time zones of the daemon and of the traffic's source.",
        )
