"""Dropping everything that is stored about one network."""

from sqlite3 import Connection

from trimtab.v1.recommendation_pb2 import Recommendation

_TABLES = (
    "journal",
    "cursors",
    "pushes",
    "timeline",
    "spans",
    "recommendations",
    "rejections",
    "remembered_traffic",
    "bookings",
)


def stored_networks(connection: Connection) -> list[str]:
    query = " UNION ".join(
        f"SELECT network FROM {t}" for t in ("journal", "recommendations", "rejections")
    )
    return [name for (name,) in connection.execute(query)]


def forget_network(connection: Connection, network: str) -> None:
    for table in _TABLES:
        connection.execute(f"DELETE FROM {table} WHERE network = ?", (network,))
    updates = connection.execute("SELECT sequence, message FROM updates").fetchall()
    own = [(n,) for n, message in updates if Recommendation.FromString(message).network == network]
    connection.executemany("DELETE FROM updates WHERE sequence = ?", own)
