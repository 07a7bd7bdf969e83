"""The life of a recommendation, as pure functions from one message to the next.

proposed -> accepted -> partly applied -> applied
any of the first three -> rejected, superseded or withdrawn
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from google.protobuf.timestamp_pb2 import Timestamp

from trimtab.core import ticks
from trimtab.core.wire import timestamp, to_dict
from trimtab.v1 import recommendation_pb2 as pb
from trimtab.v1.counters_pb2 import PlanCheck
from trimtab.v1.progress_pb2 import StepProgress

DAEMON = "trimtab"  # the actor of every step that no person took
CONFIRMED, CONTRADICTED, UNMEASURED = "confirmed", "contradicted", "unmeasured"  # by counters
_OPEN = (pb.STATUS_PROPOSED, pb.STATUS_ACCEPTED, pb.STATUS_PARTLY_APPLIED)
_TYPED = (pb.STATUS_PARTLY_APPLIED, pb.STATUS_APPLIED)
_REPLACED_BY = "replaced by "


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


def is_in_hand(recommendation: pb.Recommendation) -> bool:
    """Whether somebody has accepted it or begun to type it. From then on it is not rewritten."""
    return recommendation.status > pb.STATUS_PROPOSED or was_typed(recommendation)


def was_typed(recommendation: pb.Recommendation) -> bool:
    return any(step.status in _TYPED for step in recommendation.history)


def _reroutes(recommendation: pb.Recommendation) -> bool:
    """Such a plan is checked by counters, and has a way back."""
    return recommendation.WhichOneof("plan") in ("weights", "steer")


def is_at_same_step(one: pb.Recommendation | None, other: pb.Recommendation | None) -> bool:
    """Whether nothing has happened to it in between, but for its doubts."""
    steps = [item and (item.id, len(item.history), item.state_version) for item in (one, other)]
    return steps[0] == steps[1]


def status_name(status: pb.Status.ValueType) -> str:
    return pb.Status.Name(status).removeprefix("STATUS_").lower()


def status_since(item: pb.Recommendation) -> Timestamp:
    """The time of its last real move, which a further reason to accept it is not."""
    accepted = [step for step in item.history if step.status == pb.STATUS_ACCEPTED]
    further = [step for step in accepted if step.actor != DAEMON][1:]
    return next(step.time for step in reversed(item.history) if step not in further)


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
    if status == pb.STATUS_APPLIED != recommendation.status and _reroutes(copy):
        copy.check.verdict = UNMEASURED
        copy.check.summary = "No counters have been read under this plan, so its effect is unknown."
    if not is_open(copy) and copy.progress.cautions:
        del copy.progress.cautions[:]
    return copy


def superseded(standing: pb.Recommendation, by: str, why: str, now: datetime) -> pb.Recommendation:
    reason = _REPLACED_BY + by + (why and f": {why}")
    closed = moved(standing, pb.STATUS_SUPERSEDED, reason, now)
    closed.superseded_by = by
    return closed


def successor_of(item: pb.Recommendation) -> str:
    """Stores of formats 1 and 2 name it only in the history."""
    if item.superseded_by or item.status != pb.STATUS_SUPERSEDED:
        return item.superseded_by
    return item.history[-1].reason.removeprefix(_REPLACED_BY)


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
    copy.progress.steps.extend(standing.progress.steps)
    return copy


def cautioned(
    standing: pb.Recommendation, cautions: Sequence[str], version: int
) -> pb.Recommendation:
    """A plan that is in hand, with what a later solve has to say beside it."""
    copy = pb.Recommendation()
    copy.CopyFrom(standing)
    copy.state_version = version
    if cautions or copy.progress.cautions:
        copy.progress.cautions[:] = [text for text in cautions if text not in standing.warnings]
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
    item: pb.Recommendation, seen: Sequence[StepProgress], observed: float | None, now: datetime
) -> pb.Recommendation | None:
    """The step that follows from what the network shows, if that is news."""
    steps = ticks.following(item.progress.steps, seen, is_closed=not is_open(item))
    if steps == list(item.progress.steps):
        if steps or item.status != pb.STATUS_PARTLY_APPLIED:
            return None
        steps = list(seen)  # begun before there was `progress`, and taken back since
    status = _status_after(item, steps)
    noted = moved(item, status, ticks.in_words(steps), now)
    del noted.progress.steps[:]
    noted.progress.steps.extend(steps)
    if is_open(item) and status == pb.STATUS_APPLIED and observed is not None:
        noted.outcome.observed = observed
    return noted


def _status_after(item: pb.Recommendation, steps: Sequence[StepProgress]) -> pb.Status.ValueType:
    if not is_open(item):
        return item.status
    if all(map(ticks.is_done, steps)):
        return pb.STATUS_APPLIED
    if ticks.is_begun(steps):
        return pb.STATUS_PARTLY_APPLIED
    return pb.STATUS_ACCEPTED if was_accepted(item) else pb.STATUS_PROPOSED


def leaves_metrics_behind(recommendation: pb.Recommendation) -> bool:
    """Whether it was closed with changes typed in, for which there should be a way back."""
    return (
        _reroutes(recommendation)
        and not (is_open(recommendation) or recommendation.undoes)
        and was_typed(recommendation)
    )


def was_accepted(recommendation: pb.Recommendation) -> bool:
    return any(step.status == pb.STATUS_ACCEPTED for step in recommendation.history)


def is_repeated(
    item: pb.Recommendation, status: pb.Status.ValueType, actor: str, reason: str
) -> bool:
    """Whether a decision would add nothing to the record."""
    alike = [step for step in item.history if step.status == status]
    if not is_open(item):
        return item.status == status
    return any(not reason or (step.actor, step.reason) == (actor, reason) for step in alike)
