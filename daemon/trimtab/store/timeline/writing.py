"""Adding inputs to a timeline, in the transaction that journals them."""

import zlib
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from sqlite3 import Connection

import numpy as np

from trimtab.core.differences import describe_difference
from trimtab.core.state import (
    ClockInput,
    EventsInput,
    Input,
    LoadsInput,
    PoliciesInput,
    SnapshotInput,
    State,
    TrafficInput,
)
from trimtab.store import journal
from trimtab.store.timeline.retention import Retention, trim_to_size
from trimtab.store.timeline.rewinding import pull_back
from trimtab_model import TrafficMatrix

# A base is written after this many events, which bounds the work of looking back.
_EVENTS_PER_BASE = 2_000
_ROW_OVERHEAD_BYTES = 120  # its other columns, and the indexes


def record(
    connection: Connection,
    network: str,
    before: State,
    entries: Sequence[Input],
    after: State,
    retention: Retention,
) -> None:
    """Add what `entries` changed. With an empty `before`, all of `after` counts as new."""
    if before.version:
        begin(connection, network, before, retention)
    now = datetime.now(UTC)
    horizon = (now - timedelta(retention.days)).timestamp()
    connection.execute("INSERT OR IGNORE INTO spans VALUES (?, ?, 0, 0)", (network, horizon))
    pull_back(connection, network, now.timestamp())
    writer = _Writer(connection, network, after.version, now.timestamp(), horizon)
    writer.add_topology(before, entries, after)
    writer.add_traffic(before, entries, after)
    if (after.measured_bps, after.background_bps) != (before.measured_bps, before.background_bps):
        writer.add("loads", now.timestamp(), LoadsInput(after.measured_bps, after.counters))
    trim_to_size(connection, network, retention.max_bytes)


def begin(connection: Connection, network: str, state: State, retention: Retention) -> None:
    """Start from now the timeline of a network that was stored by a release that kept none."""
    now = datetime.now(UTC).timestamp()
    if connection.execute(
        "INSERT OR IGNORE INTO spans VALUES (?, ?, 0, 0)", (network, now)
    ).rowcount:
        record(connection, network, State(), (), state, retention)


class _Writer:
    """An input counts from its own stamp, or from now if that is outside the span that is kept."""

    def __init__(
        self, connection: Connection, network: str, version: int, now: float, horizon: float
    ) -> None:
        self._connection, self._network = connection, network
        self._version, self._now = version, now
        query = "SELECT floor, events_since_base FROM spans WHERE network = ?"
        floor, self._events_since_base = connection.execute(query, (network,)).fetchone()
        self._horizon = max(horizon, 1)
        self._floor: float = max(floor, horizon, 1)  # 0 stands for no stamp

    def add_topology(self, before: State, entries: Sequence[Input], after: State) -> None:
        for entry in entries:
            for event in entry.events if isinstance(entry, EventsInput) else ():
                self.add("event", self._when(event.time), EventsInput((event,)))
                self._events_since_base += 1
        if after.snapshot is None:
            return
        if before.snapshot is None or any(
            isinstance(e, SnapshotInput | ClockInput) for e in entries
        ):
            # A file may be much older than the daemon, which knows nothing of the time between.
            stamp = after.snapshot.time if before.snapshot or after.snapshot.observed else None
            time = self._when(stamp, not_before=self._latest("base", "event"))
            self._add_base(after, time, describe_difference(before.topology, after.topology))
            if before.snapshot is None and after.snapshot.observed:  # it says nothing of earlier
                self._set("floor", time)
        elif after.topology is not before.topology and PoliciesInput in map(type, entries):
            time = self._when(None, not_before=self._latest("base", "event"))
            self._add_base(after, time, describe_difference(before.topology, after.topology))
        elif self._events_since_base >= _EVENTS_PER_BASE:
            self._add_base(after, self._latest("base", "event"), "")
        self._set("events_since_base", self._events_since_base)

    def add_traffic(self, before: State, entries: Sequence[Input], after: State) -> None:
        """All that the inputs bring, though the state keeps only a window of it."""
        if after.traffic is before.traffic or not after.traffic:
            return
        known = {matrix.time: matrix for matrix in before.traffic}
        *older, newest = after.traffic
        latest = self._latest("traffic")
        brought = [entry.matrices for entry in entries if isinstance(entry, TrafficInput)]
        for matrix in brought[-1] if brought else older:
            time = matrix.time.timestamp() if matrix.time and matrix is not newest else 0
            earlier = known.get(matrix.time)
            if self._horizon <= time <= self._now and not (earlier and _same(earlier, matrix)):
                self._add_matrix(time, matrix)
        if self._latest("traffic") > latest or not (
            before.traffic and _same(before.traffic[-1], newest)
        ):
            time = self._when(newest.time, not_before=self._latest("traffic"))
            self.add("traffic", time, TrafficInput((newest,), replaces=True))

    def add(self, role: str, time: float, entry: Input, note: str = "") -> None:
        kind, details, payload = journal.encode(entry)
        packed = zlib.compress(details.encode(), 1), zlib.compress(payload, 1)
        size = _ROW_OVERHEAD_BYTES + sum(map(len, (self._network, note, *packed)))
        self._connection.execute(
            "INSERT INTO timeline VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (self._network, role, time, self._version, size, note, kind, *packed),
        )

    def _add_matrix(self, time: float, matrix: TrafficMatrix) -> None:
        """Unless it is there: a file is read whole each time, and an import may be repeated."""
        entry = TrafficInput((matrix,), replaces=True)
        stored = self._connection.execute(
            "SELECT payload FROM timeline WHERE network = ? AND role = 'traffic' AND time = ?"
            " ORDER BY position DESC LIMIT 1",
            (self._network, time),
        ).fetchone()
        if stored is None or zlib.decompress(stored[0]) != journal.encode(entry)[2]:
            self.add("traffic", time, entry)

    def _add_base(self, state: State, time: float, note: str) -> None:
        for number, entry in enumerate(state.topology_inputs()):
            self.add("base", time, entry, "" if number else note)
        self._events_since_base = 0

    def _when(self, stamp: datetime | None, not_before: float = 0) -> float:
        time = stamp.timestamp() if stamp else self._now
        fits = max(self._floor, not_before) <= time <= self._now
        return time if fits else max(self._now, not_before)

    def _latest(self, *roles: str) -> float:
        query = "SELECT max(time) FROM timeline WHERE network = ? AND role = ?"
        found = (self._connection.execute(query, (self._network, role)) for role in roles)
        return max(float(rows.fetchone()[0] or 0) for rows in found)

    def _set(self, column: str, value: float) -> None:
        query = f"UPDATE spans SET {column} = ? WHERE network = ?"
        self._connection.execute(query, (value, self._network))


def _same(one: TrafficMatrix, other: TrafficMatrix) -> bool:
    """A file that has grown by one matrix is read again whole."""
    return one is other or (
        (one.time, one.routers) == (other.time, other.routers)
        and np.array_equal(one.rates_bps, other.rates_bps)
        and np.array_equal(one.sources, other.sources)
        and np.array_equal(one.targets, other.targets)
        and one.class_of_each == other.class_of_each
        and np.array_equal(np.asarray(one.max_delays_ms), np.asarray(other.max_delays_ms))
    )
