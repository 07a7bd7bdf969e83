"""Recommendations as they stand, the updates that led there, and the plans that were rejected."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from sqlite3 import Connection

from trimtab.core.lifecycle import Subject, is_open, leaves_metrics_behind, subject_of, was_typed
from trimtab.v1.recommendation_pb2 import STATUS_APPLIED, STATUS_REJECTED, Recommendation

# A subscriber that has missed more than this is told to resync.
RESUMABLE_UPDATES = 1_000


def record(connection: Connection, changed: Sequence[Recommendation], now: datetime) -> int:
    """Store each as the next update, and return the last sequence number."""
    sequence, time = last_sequence(connection), now.timestamp()
    for item in changed:
        sequence += 1
        message, in_force = item.SerializeToString(), leaves_metrics_behind(item)
        connection.execute(
            "INSERT INTO recommendations VALUES (NULL, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id)"
            " DO UPDATE SET is_open = excluded.is_open, time = excluded.time,"
            " message = excluded.message, in_force = excluded.in_force",
            (item.id, item.network, item.kind, is_open(item), time, message, in_force),
        )
        connection.execute("INSERT INTO updates VALUES (?, ?, ?)", (sequence, time, message))
        if item.status == STATUS_REJECTED:
            connection.execute(
                "INSERT OR IGNORE INTO rejections VALUES (?, ?, ?, ?)",
                (*subject_of(item), item.fingerprint),
            )
    connection.execute("UPDATE last_sequence SET sequence = ?", (sequence,))
    connection.execute("DELETE FROM updates WHERE sequence <= ?", (sequence - RESUMABLE_UPDATES,))
    return sequence


def last_sequence(connection: Connection) -> int:
    return int(connection.execute("SELECT sequence FROM last_sequence").fetchone()[0])


def updates_after(connection: Connection, sequence: int) -> list[tuple[int, Recommendation]] | None:
    """Every update since `sequence`, or None if some are gone or it was never reached."""
    missed = last_sequence(connection) - sequence
    if not 0 <= missed <= RESUMABLE_UPDATES:
        return None
    query = "SELECT sequence, message FROM updates WHERE sequence > ? ORDER BY sequence"
    rows = connection.execute(query, (sequence,)).fetchall()
    if len(rows) < missed:
        return None
    return [(number, Recommendation.FromString(message)) for number, message in rows]


def get(connection: Connection, recommendation_id: str) -> Recommendation | None:
    query = "SELECT message FROM recommendations WHERE id = ?"
    row = connection.execute(query, (recommendation_id,)).fetchone()
    return None if row is None else Recommendation.FromString(row[0])


def open_recommendations(connection: Connection) -> list[Recommendation]:
    return [item for _, item in reversed(list(newest_first(connection)))]


def applied_since(connection: Connection, network: str, since: datetime) -> list[Recommendation]:
    """Plans that reroute, oldest first. A verdict of the counters counts as a new start."""
    rows = connection.execute(
        "SELECT message FROM recommendations WHERE network = ? AND kind IN ('weights', 'steer')"
        " AND NOT is_open AND time >= ? ORDER BY position",
        (network, since.timestamp()),
    )
    closed = (Recommendation.FromString(message) for (message,) in rows)
    return [item for item in closed if item.status == STATUS_APPLIED]


def last_typed(connection: Connection, subject: Subject) -> Recommendation | None:
    """The newest one, open or closed, of which the network has shown anything."""
    found = newest_first(connection, subject.network, subject.kind, include_closed=True)
    return next((r for _, r in found if subject_of(r) == subject and was_typed(r)), None)


def newest_first(
    connection: Connection,
    network: str = "",
    kind: str = "",
    *,
    include_closed: bool = False,
    start: int | None = None,
) -> Iterator[tuple[int, Recommendation]]:
    """Matching recommendations, each with the position that a later page can `start` from."""
    rows = connection.execute(
        "SELECT position, message FROM recommendations WHERE (is_open OR :closed)"
        " AND :network IN ('', network) AND :kind IN ('', kind)"
        " AND (:start IS NULL OR position <= :start) ORDER BY position DESC",
        {"closed": include_closed, "network": network, "kind": kind, "start": start},
    )
    return ((position, Recommendation.FromString(message)) for position, message in rows)


def rejected_fingerprints(connection: Connection, subject: Subject) -> frozenset[str]:
    query = "SELECT fingerprint FROM rejections WHERE network = ? AND kind = ? AND subject = ?"
    return frozenset(fingerprint for (fingerprint,) in connection.execute(query, subject))


def forget_closed(connection: Connection, before: datetime) -> None:
    """Rejections are kept, so that a rejected plan does not return when its record expires."""
    time = (before.timestamp(),)
    connection.execute(
        "DELETE FROM recommendations WHERE NOT (is_open OR in_force) AND time < ?", time
    )
    connection.execute("DELETE FROM updates WHERE time < ?", time)
