"""The life of a recommendation, as pure functions from one message to the next.

proposed -> accepted -> partly applied -> applied
any of the first three -> rejected, superseded or withdrawn
"""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from trimtab.core.wire import timestamp, to_dict
from trimtab.v1 import recommendation_pb2 as pb
from trimtab.v1.counters_pb2 import PlanCheck

DAEMON = "trimtab"  # the actor of every step that no person took
CONFIRMED, CONTRADICTED, UNMEASURED = "confirmed", "contradicted", "unmeasured"  # by counters
_OPEN = (pb.STATUS_PROPOSED, pb.STATUS_ACCEPTED, pb.STATUS_PARTLY_APPLIED)


class Subject(NamedTuple):
    """What a recommendation is about. Each has at most one open."""

    network: str
    kind: str
    name: str = ""

    def __str__(self) -> str:
        return "/".join(filter(None, self))


def subject_of(recommendation: pb.Recommendation) -> Subject:
    return Subject(recommendation.network, recommendation.kind, recommendation.subject)


def is_open(recommendation: pb.Recommendation) -> bool:
    return recommendation.status in _OPEN


def is_at_same_step(one: pb.Recommendation | None, other: pb.Recommendation | None) -> bool:
    """Whether nothing has happened to it in between, but for its doubts."""
    steps = [item and (item.id, len(item.history), item.state_version) for item in (one, other)]
    return steps[0] == steps[1]


def status_name(status: pb.Status.ValueType) -> str:
    return pb.Status.Name(status).removeprefix("STATUS_").lower()


def moved(
    recommendation: pb.Recommendation,
    status: pb.Status.ValueType,
    reason: str,
    now: datetime,
    actor: str = DAEMON,
) -> pb.Recommendation:
    """A copy with a new status, and that step in its history."""
    copy = pb.Recommendation()
    copy.CopyFrom(recommendation)
    copy.status = status
    copy.history.add(time=timestamp(now), status=status, actor=actor, reason=reason)
    if status == pb.STATUS_APPLIED and copy.HasField("weights"):
        copy.check.verdict = UNMEASURED
        copy.check.summary = "No counters have been read under this plan, so its effect is unknown."
    return copy


def checked(
    applied: pb.Recommendation, check: PlanCheck, measured: float | None, now: datetime
) -> pb.Recommendation:
    """A copy with what counters say of it."""
    copy = moved(applied, applied.status, check.summary, now)
    copy.check.CopyFrom(check)
    if measured is not None:
        copy.outcome.measured = measured
    return copy


def proposed(
    plan: pb.Recommendation, subject: Subject, new_id: str, version: int, reason: str, now: datetime
) -> pb.Recommendation:
    recommendation = moved(plan, pb.STATUS_PROPOSED, reason, now)
    recommendation.id, recommendation.state_version = new_id, version
    recommendation.network, recommendation.kind, recommendation.subject = subject
    return recommendation


def refreshed(
    standing: pb.Recommendation, plan: pb.Recommendation, version: int
) -> pb.Recommendation:
    """The standing recommendation with today's figures for the same plan."""
    copy = pb.Recommendation()
    copy.CopyFrom(plan)
    copy.id, copy.status, copy.state_version = standing.id, standing.status, version
    copy.network, copy.kind, copy.subject = subject_of(standing)
    del copy.history[:]
    copy.history.extend(standing.history)
    return copy


def reads_differently(old: pb.Recommendation, new: pb.Recommendation) -> bool:
    """Whether any text differs, such as the lines to type. Figures alone drift at every solve."""
    before, after = (to_dict(item) | {"state_version": None} for item in (old, new))
    return sorted(_texts(before)) != sorted(_texts(after))


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        # The board keeps doubts current on its own.
        for part in (value | {"doubts": None}).values() if isinstance(value, dict) else value:
            yield from _texts(part)


def after_uptake(
    standing: pb.Recommendation,
    done: int,
    total: int,
    observed: float | None,
    now: datetime,
    at_a_stop: bool = False,
) -> pb.Recommendation | None:
    """The step that follows from the network showing `done` of `total` changes, if any."""
    reason = f"the network shows {done} of {total} changes"
    reason += ", and one link is at a stop on its way to the new metric" if at_a_stop else ""
    if total and done == total:
        applied = moved(standing, pb.STATUS_APPLIED, reason, now)
        if observed is not None:
            applied.outcome.observed = observed
        return applied
    if done or at_a_stop:
        known = any(step.reason == reason for step in _steps_by_daemon(standing)[-1:])
        return None if known else moved(standing, pb.STATUS_PARTLY_APPLIED, reason, now)
    if standing.status == pb.STATUS_PARTLY_APPLIED:  # rolled back
        status = pb.STATUS_ACCEPTED if was_accepted(standing) else pb.STATUS_PROPOSED
        return moved(standing, status, reason, now)
    return None


def leaves_metrics_behind(recommendation: pb.Recommendation) -> bool:
    """Whether it was closed with changes typed in, for which there should be a way back."""
    typed = (pb.STATUS_PARTLY_APPLIED, pb.STATUS_APPLIED)
    return (
        recommendation.HasField("weights")
        and not (is_open(recommendation) or recommendation.undoes)
        and any(step.status in typed for step in recommendation.history)
    )


def was_accepted(recommendation: pb.Recommendation) -> bool:
    return any(step.status == pb.STATUS_ACCEPTED for step in recommendation.history)


def _steps_by_daemon(recommendation: pb.Recommendation) -> list[pb.Transition]:
    return [step for step in recommendation.history if step.actor == DAEMON]
