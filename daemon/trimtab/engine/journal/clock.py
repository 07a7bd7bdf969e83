"""Stamps from the future, which would outrank every input until the clock caught up."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from trimtab.core.state import ClockInput, Input, State, TrafficInput

_TOLERANCE = timedelta(seconds=1)
_TICK = timedelta(microseconds=1)


def has_stepped_back(state: State, now: datetime) -> bool:
    """No topology or event is admitted with a later stamp than the clock's."""
    return state.latest_stamp is not None and state.latest_stamp > now + _TOLERANCE


def corrections(state: State, entries: Sequence[Input], now: datetime) -> Iterator[Input]:
    """What must come before `entries`, so that they count."""
    if has_stepped_back(state, now):
        yield ClockInput(now)
    latest = state.traffic[-1].time if state.traffic else None
    joining = (e for e in entries if isinstance(e, TrafficInput) and not e.replaces)
    times = [matrix.time for entry in joining for matrix in entry.matrices if matrix.time]
    if latest and times and latest > now + _TOLERANCE:
        # Traffic from long ago must not become the newest, just because the newest is in doubt.
        step = latest - max(*times, now - (latest - now)) + _TICK
        moved = (replace(m, time=m.time and m.time - step) for m in state.traffic)
        yield TrafficInput(tuple(moved), replaces=True)
