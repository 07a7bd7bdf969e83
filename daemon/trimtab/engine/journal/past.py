"""A network as it was at an earlier time, rebuilt by the same fold as its present state."""

import itertools
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from trimtab.analysis.doubts import history
from trimtab.core.state import EventsInput, State, fits
from trimtab.core.wording import clock
from trimtab.engine.tasks import in_thread
from trimtab.store.database import Store
from trimtab.store.timeline import reading
from trimtab_model import Doubt, InputError

_CLOCK_SKEW = timedelta(minutes=1)  # between a client and the daemon
_MOST_MATRICES, _MOST_DEMANDS = 2_100, 20_000_000  # a week of five-minute matrices fits


async def state_at(store: Store, network: str, time: datetime) -> State:
    """Its traffic is the one matrix that was newest then."""
    if time > (now := datetime.now(UTC)) + _CLOCK_SKEW:
        raise InputError(f"{clock(time)} is in the future; the daemon's clock says {clock(now)}")
    moment = await store.run(reading.moment, network, time)
    if moment is None:
        start = await store.run(reading.kept_from, network)
        if start is None:
            raise InputError(f"{network} has no history yet, because it has never had a topology")
        first_second = start + timedelta(microseconds=999_999)
        raise InputError(
            f"the history of {network} begins at {clock(first_second)}, "
            f"so there is nothing to show for {clock(time)}"
        )
    return await in_thread(_rebuilt, moment, time)


async def with_history(
    store: Store, network: str, state: State, time: datetime | None, days: float
) -> tuple[State, list[Doubt]]:
    """The state at that time, with the matrices of the days up to its newest one as its traffic.

    There is a doubt if they do not cover those days.
    """
    end = time or datetime.now(UTC)
    start = min(end, state.traffic[-1].time or end) - timedelta(days=days)
    most = min(_MOST_MATRICES, _MOST_DEMANDS // max(1, len(state.traffic[-1].rates_bps)))
    stored, skipped = await store.run(reading.traffic_between, network, start, end, max(1, most))
    last = state.traffic[-1].time or end
    by_time = {m.time: m for m in (*stored, *state.traffic) if m.time and start <= m.time <= last}
    times = sorted(by_time)
    if len(times) > 1:
        state = replace(state, traffic=tuple(by_time[time] for time in times))
    return state, list(history.doubts(times, days, skipped))


def _rebuilt(moment: reading.Moment, time: datetime) -> State:
    state = State()
    for _, run in itertools.groupby(moment.inputs, key=type):
        entries = list(run)
        if (topology := state.topology) and isinstance(entries[0], EventsInput):
            # One that was reported late may name a link that did not exist yet.
            events = (
                e for entry in entries if isinstance(entry, EventsInput) for e in entry.events
            )
            entries = [EventsInput(tuple(event for event in events if fits(event, topology)))]
        for entry in entries:
            state = state.after(entry, traffic_window=1)
    if state.topology is not None and time < moment.base_time:
        warning = f"the topology is the first that is known, from {clock(moment.base_time)}"
        state = replace(state, topology=state.topology.with_warnings(warning))
    return replace(state, version=moment.version, recent_events=moment.recent_events)
