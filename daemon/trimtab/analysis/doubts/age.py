"""Inputs that are old, or whose source is failing."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from statistics import median_low

from trimtab.analysis.doubts.evidence import Evidence
from trimtab.core.wording import clock, duration
from trimtab_model import Doubt, DoubtKind

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_RECENT = 12  # matrices whose spacing says when the next is due


def doubts(evidence: Evidence) -> Iterator[Doubt]:
    yield from _stale(evidence, DoubtKind.STALE_TOPOLOGY, "topology", _old_topology(evidence))
    if evidence.traffic:
        yield from _stale(evidence, DoubtKind.STALE_TRAFFIC, "traffic", _old_traffic(evidence))


def _stale(evidence: Evidence, kind: DoubtKind, subject: str, age: str) -> Iterator[Doubt]:
    """One doubt at most, since a failing source is the likely cause of the age."""
    if failing := [source for source in evidence.failing if source.gives == subject]:
        causes = " ".join(
            f"The source {s.name} is failing: {s.error.rstrip('.')}." for s in failing
        )
        remedy = "Mend the source. Until then, every figure rests on its last good input."
        yield Doubt(kind, f"{age or f'The {subject} may be out of date.'} {causes}", remedy)
    elif age:
        remedy = (
            f"Check whatever sends the {subject}. If this age is usual, raise "
            f"doubts.max_{subject}_age_seconds."
        )
        yield Doubt(kind, age, remedy)


def _old_traffic(evidence: Evidence) -> str:
    """Traffic without a time is a planning matrix, which ages only if a limit is configured."""
    times = [matrix.time for matrix in evidence.traffic[-_RECENT:] if matrix.time]
    if (seconds := evidence.settings.max_traffic_age_seconds) is None:
        newest, limit = max(times, default=None), _overdue_after(times)
    else:
        newest, limit = max(times, default=evidence.traffic_received), timedelta(seconds=seconds)
    return _if_older("The newest traffic is", newest, limit, evidence.now)


def _overdue_after(times: Sequence[datetime]) -> timedelta:
    """The usual interval, taken as a day at most, and an hour or two of grace."""
    gaps = [later - earlier for earlier, later in pairwise(times)]
    interval = min(median_low(gaps or [_DAY]), _DAY)
    return interval + min(max(2 * interval, _HOUR), 2 * _HOUR)


def _old_topology(evidence: Evidence) -> str:
    limit = timedelta(seconds=evidence.settings.max_topology_age_seconds)
    return _if_older("The topology is", evidence.topology_confirmed, limit, evidence.now)


def _if_older(subject: str, time: datetime | None, limit: timedelta, now: datetime | None) -> str:
    if now is None or time is None or not limit or now - time <= limit:
        return ""
    return f"{subject} {duration(now - time)} old, from {clock(time)}."
