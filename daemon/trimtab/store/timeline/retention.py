"""Keeping each timeline within its age and its size."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from sqlite3 import Connection

from trimtab.store.timeline.rows import newest_row

_TRIM_TO = 0.9  # of the limit, so that a full timeline is not trimmed at every input


@dataclass(frozen=True)
class Retention:
    days: float = 90
    max_bytes: int = 2**30  # for each network


def expire(connection: Connection, retention: Retention, now: datetime) -> None:
    for (network,) in connection.execute("SELECT network FROM spans").fetchall():
        _forget_before(connection, network, (now - timedelta(retention.days)).timestamp())
        trim_to_size(connection, network, retention.max_bytes)


def trim_to_size(connection: Connection, network: str, max_bytes: int) -> None:
    """Oldest first. What it takes to rebuild the present stays, whatever its size."""
    query = "SELECT bytes FROM spans WHERE network = ?"
    floor, (size,) = 0.0, connection.execute(query, (network,)).fetchone()
    while size > max_bytes:
        excess, cutoff = size - _TRIM_TO * max_bytes, floor
        later = "SELECT time, size FROM timeline WHERE network = ? AND time > ? ORDER BY time"
        for time, row_size in connection.execute(later, (network, floor)).fetchall():
            cutoff, excess = time, excess - row_size
            if excess <= 0:
                break
        if cutoff == floor:
            return
        _forget_before(connection, network, cutoff)
        floor, (size,) = cutoff, connection.execute(query, (network,)).fetchone()


def _forget_before(connection: Connection, network: str, time: float) -> None:
    """Drop every row that no moment from `time` on is built from."""
    delete = "DELETE FROM timeline WHERE network = ? AND role = ? AND time <= ? AND"
    if base := newest_row(connection, network, "base", time):
        connection.execute(f"{delete} version < ?", (network, "base", time, base.version))
        connection.execute(f"{delete} position < ?", (network, "event", time, base.position))
    for role in ("traffic", "loads"):
        if row := newest_row(connection, network, role, time):
            connection.execute(f"{delete} position != ?", (network, role, time, row.position))
    connection.execute("UPDATE spans SET floor = max(floor, ?) WHERE network = ?", (time, network))
