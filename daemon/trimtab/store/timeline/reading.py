"""A network at one past time, and the list of what happened to it."""

import json
import math
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from sqlite3 import Connection

from trimtab.core.state import (
    RECENT_EVENTS,
    EventsInput,
    Input,
    TrafficInput,
)
from trimtab.store import journal
from trimtab.store.timeline.rows import Row, first_row, newest_row
from trimtab_model import Event, TrafficMatrix


@dataclass(frozen=True)
class Moment:
    """The inputs that rebuild a network as it was at one time."""

    version: int
    base_time: datetime
    inputs: tuple[Input, ...]  # in the order in which to take them
    recent_events: tuple[Event, ...]


@dataclass(frozen=True)
class Entry:
    """An event, or else a new topology with a sentence on what it changed."""

    position: int
    time: datetime
    event: Event | None
    note: str


def kept_from(connection: Connection, network: str) -> datetime | None:
    """The earliest time that `moment` answers for. None until there is a topology."""
    base, *others = (first_row(connection, network, role) for role in ("base", "event", "traffic"))
    if base is None:
        return None
    (floor,) = connection.execute(
        "SELECT floor FROM spans WHERE network = ?", (network,)
    ).fetchone()
    return _datetime(max(floor, min(row.time for row in (base, *others) if row)))


def moment(connection: Connection, network: str, at: datetime) -> Moment | None:
    """None outside the span that is kept. The first inputs stand for the time before them too."""
    start, time = kept_from(connection, network), at.timestamp()
    base = newest_row(connection, network, "base", time) or first_row(connection, network, "base")
    if start is None or base is None or at < start:
        return None
    traffic = newest_row(connection, network, "traffic", time)
    # The first topology is read before the first traffic. Its own moment, and the whole second
    # that stands for it, would otherwise show a network that carried nothing.
    is_at_start = time <= base.time or time == math.ceil(base.time)
    if traffic is None and is_at_start and _is_first(connection, network, base):
        traffic = first_row(connection, network, "traffic")
    loads = newest_row(connection, network, "loads", time)
    select = "SELECT version, kind, details, payload FROM timeline WHERE"
    rows = connection.execute(
        f"{select} network = ? AND role = 'base' AND time = ? AND version = ? ORDER BY position",
        (network, base.time, base.version),
    ).fetchall()
    # An event that was reported late stands after later bases, so it is found by its time.
    rows += connection.execute(
        f"{select} position IN (SELECT position FROM timeline"
        " WHERE network = ? AND role = 'event' AND time <= ? AND position > ?) ORDER BY position",
        (network, time, base.position),
    )
    for row in filter(None, (traffic, loads)):
        rows += connection.execute(f"{select} position = ?", (row.position,))
    recent = connection.execute(
        f"{select} network = ? AND role = 'event' AND time <= ?"
        " ORDER BY time DESC, position DESC LIMIT ?",
        (network, time, RECENT_EVENTS),
    )
    return Moment(
        version=max(version for version, *_ in rows),
        base_time=_datetime(base.time),
        inputs=tuple(_decode(*row[1:]) for row in rows),
        recent_events=tuple(_events_in(_decode(*row[1:]) for row in recent))[::-1],
    )


def traffic_between(
    connection: Connection, network: str, start: datetime, end: datetime, most: int
) -> tuple[list[TrafficMatrix], int]:
    """Evenly spaced if there are too many, and how many were skipped for that.

    One without a time, or with a later one than that of its arrival, gets the latter.
    """
    places = connection.execute(
        "SELECT max(position), time FROM timeline WHERE network = ? AND role = 'traffic'"
        " AND time BETWEEN ? AND ? GROUP BY time ORDER BY time DESC",
        (network, start.timestamp(), end.timestamp()),
    ).fetchall()
    query, found = "SELECT kind, details, payload FROM timeline WHERE position = ?", []
    for position, time in places[:: len(places) // (most + 1) + 1][::-1]:
        entry = _decode(*connection.execute(query, (position,)).fetchone())
        for matrix in entry.matrices if isinstance(entry, TrafficInput) else ():
            arrived = _datetime(time)
            found.append(replace(matrix, time=min(matrix.time or arrived, arrived)))
    return found, len(places) - len(found)


def newest_first(
    connection: Connection, network: str, start: datetime, end: datetime, first: int | None = None
) -> Iterator[Entry]:
    """The entries between two times, from the one at position `first` on."""
    limit = (end.timestamp(), 2**62)
    if first is not None:
        query = "SELECT time, position FROM timeline WHERE position = ?"
        limit = connection.execute(query, (first,)).fetchone() or (0, 0)  # expired meanwhile
    select = (
        "SELECT time, position, note, kind, details, payload FROM timeline WHERE network = :network"
        " AND time BETWEEN :start AND :end AND (time < :end OR position <= :position)"
    )
    rows = connection.execute(
        f"{select} AND role = 'event' UNION ALL {select} AND role = 'base' AND note != ''"
        " ORDER BY time DESC, position DESC",
        {"network": network, "start": start.timestamp(), "end": limit[0], "position": limit[1]},
    )
    for time, position, note, *stored in rows:
        event = None if note else next(_events_in([_decode(*stored)]))
        yield Entry(position, _datetime(time), event, note)


def _is_first(connection: Connection, network: str, base: Row) -> bool:
    first = first_row(connection, network, "base")
    return first is not None and first.time == base.time


def _decode(kind: str, details: bytes, payload: bytes) -> Input:
    return journal.decode(kind, json.loads(zlib.decompress(details)), zlib.decompress(payload))


def _events_in(entries: Iterable[Input]) -> Iterator[Event]:
    return (event for entry in entries if isinstance(entry, EventsInput) for event in entry.events)


def _datetime(time: float) -> datetime:
    return datetime.fromtimestamp(time, UTC)
