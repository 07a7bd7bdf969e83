"""What became of an input that was not taken just as it came. Its sender is told."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from trimtab.core.state import EventsInput, Input, SnapshotInput, State, TrafficInput
from trimtab.core.wording import clock, counted
from trimtab.store.timeline.retention import Retention

_SKEW = timedelta(minutes=1)  # less is not worth a word


def remarks(entry: Input, before: State, now: datetime, retention: Retention) -> Iterator[str]:
    """`entry` is as it was sent."""
    match entry:
        case SnapshotInput(time=time, observed=observed):
            yield from _ahead([time], now)
            if observed and before.snapshot and before.is_moot(min(time, now)):
                yield _older("topology", before.snapshot.time)
        case EventsInput(events):
            yield from _ahead([event.time for event in events], now)
            if late := [e for e in events if e.time <= now and before.is_overtaken(e)]:
                yield (
                    f"{counted(len(late), 'event')} of {len(events):,} changed nothing, such as "
                    f"the {late[0].kind} of {clock(late[0].time)}: the same or later news is known"
                )
        case TrafficInput(matrices, replaces):
            times = [matrix.time for matrix in matrices if matrix.time]
            newest = before.traffic[-1].time if before.traffic else None
            if not replaces:
                yield from _ahead(times, now)
                if newest and len(times) == len(matrices) and max(times, default=newest) < newest:
                    yield _older("traffic", newest)
            horizon = now - timedelta(retention.days)
            if len(times) > 1 and (old := sum(time < horizon for time in times)):
                yield (
                    f"{old:,} of {len(times):,} matrices are older than history_days, which is "
                    f"{retention.days:g}, so they are left out of the history"
                )


def changed_nothing(before: State, after: State) -> bool:
    return (
        before.topology == after.topology
        and before.traffic is after.traffic
        and before.measured_bps == after.measured_bps
        and before.attachments is after.attachments
    )


def _ahead(times: list[datetime], now: datetime) -> Iterator[str]:
    if (latest := max(times, default=now)) > now + _SKEW:
        yield (
            f"stamps reach {clock(latest)}, but the daemon's clock says {clock(now)}. Those from "
            "the future count from now; check the sender's clock and time zone"
        )


def _older(what: str, time: datetime) -> str:
    return f"this {what} is older than that of {clock(time)}, which stays in force"
