"""What is asked of a new input before it is journalled, where it would outlive a restart."""

from dataclasses import replace
from datetime import datetime, timedelta

from trimtab.core.state import EventsInput, Input, SnapshotInput, State, TrafficInput
from trimtab_adapters.tables.bare_speeds import check_speeds
from trimtab_model import Event, EventKind, InputError, TrafficMatrix
from trimtab_model.addresses import block_of

# Routing keeps several numbers for each pair of routers, which at this size is gigabytes.
MAX_ROUTERS = 10_000
MAX_NAME_LENGTH = 1_000


def tidied(entry: Input, now: datetime) -> Input:
    """A clock that runs ahead must not let its input outrank everything that follows."""
    match entry:
        case SnapshotInput() if entry.time > now:
            return replace(entry, time=now)
        case EventsInput(events):
            return EventsInput(tuple(_tidy_event(event, now) for event in events))
        case TrafficInput(matrices, replaces=False):
            return TrafficInput(_not_after(matrices, now))
    return entry


def check_size(state: State) -> None:
    """Routers that only the traffic names count too, as they are simulated."""
    names = [name for traffic in state.traffic for name in traffic.routers]
    count = len(state.network.routers) if state.network else _routers_in(state.traffic)
    if count > MAX_ROUTERS:
        raise InputError(f"that makes {count:,} routers and LANs; the limit is {MAX_ROUTERS:,}")
    if state.topology is not None:
        names += (name for r in state.topology.routers for name in (r.name, r.label))
        names += state.topology.link_index
    if len(longest := max(names, key=len, default="")) > MAX_NAME_LENGTH:
        raise InputError(f"the name {longest[:40]!r}... is over {MAX_NAME_LENGTH:,} characters")


def check_units(state: State) -> None:
    """Whichever came last, speeds without a unit must not meet traffic that dwarfs them."""
    if state.topology is not None and state.traffic:
        check_speeds(state.topology, state.traffic[-1].rates_bps.max(initial=0))


def _routers_in(series: tuple[TrafficMatrix, ...]) -> int:
    """An address or a prefix that only receives traffic need not be a router."""
    senders = {name for traffic in series for name in traffic.source_names}
    names = {name for traffic in series for name in traffic.routers}
    return sum(name in senders or block_of(name) is None for name in names)


def _tidy_event(event: Event, now: datetime) -> Event:
    """Fields that its kind does not use were never checked, so they are not kept."""
    time, kind = min(event.time, now), event.kind
    if kind.concerns_router:
        return Event(time=time, kind=kind, router=event.router)
    metric = event.metric if kind is EventKind.METRIC_CHANGE else None
    member = event.member[:MAX_NAME_LENGTH] if kind.concerns_member else ""
    tidy = replace(event, time=time, router="", metric=metric, member=member)
    return replace(tidy, source="", target="") if event.link else tidy


def _not_after(matrices: tuple[TrafficMatrix, ...], now: datetime) -> tuple[TrafficMatrix, ...]:
    """Those from the future stay apart and in order, as the window keeps one for each time."""
    ahead = sorted({m.time for m in matrices if m.time and m.time > now}, reverse=True)
    times = {time: now - timedelta(microseconds=rank) for rank, time in enumerate(ahead)}
    return tuple(replace(m, time=times[m.time]) if m.time in times else m for m in matrices)
