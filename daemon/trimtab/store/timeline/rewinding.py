"""Rows that were written while the clock ran ahead would hide all that follow them."""

from sqlite3 import Connection


def pull_back(connection: Connection, network: str, now: float) -> None:
    """Their true times are unknown, so they are spread, in order, after the last sound row."""
    query = "SELECT max(time) FROM timeline WHERE network = ? AND time <= ?"
    (latest,) = connection.execute(query, (network, float("inf"))).fetchone()
    if latest is None or latest <= now:
        return
    (sound,) = connection.execute(query, (network, now)).fetchone()
    start = max(sound or 0, now - (latest - now))
    connection.execute(
        "UPDATE timeline SET time = min(:now, :start + (time - :now) * :ratio)"
        " WHERE network = :network AND time > :now",
        {"network": network, "now": now, "start": start, "ratio": (now - start) / (latest - now)},
    )
    query = "UPDATE spans SET floor = ? WHERE network = ? AND floor > ?"
    connection.execute(query, (start, network, now))
