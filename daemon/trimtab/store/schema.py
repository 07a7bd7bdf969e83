"""The store's format. Its version is the number of migrations that have been run on it."""

import sqlite3
from collections.abc import Sequence

from trimtab_model import InputError

APPLICATION_ID = 0x5452_494D  # "TRIM"

# A released migration never changes. To alter the format, append one, and add a store written by
# the last release to tests/daemon/store/versions/.
MIGRATIONS = (
    """
    CREATE TABLE journal (
        position INTEGER PRIMARY KEY,
        network TEXT NOT NULL,
        version INTEGER NOT NULL,
        kind TEXT NOT NULL,
        details TEXT NOT NULL,
        payload BLOB NOT NULL
    );
    CREATE INDEX journal_by_network ON journal (network, position);
    CREATE TABLE cursors (
        network TEXT NOT NULL,
        source TEXT NOT NULL,
        cursor TEXT NOT NULL,
        PRIMARY KEY (network, source)
    );
    CREATE TABLE pushes (
        network TEXT NOT NULL,
        id TEXT NOT NULL,
        digest TEXT NOT NULL,
        version INTEGER NOT NULL,
        time REAL NOT NULL,
        PRIMARY KEY (network, id)
    );
    CREATE INDEX pushes_by_time ON pushes (time);
    CREATE TABLE recommendations (
        position INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        network TEXT NOT NULL,
        kind TEXT NOT NULL,
        is_open INTEGER NOT NULL,
        time REAL NOT NULL,
        message BLOB NOT NULL
    );
    CREATE TABLE rejections (
        network TEXT NOT NULL,
        kind TEXT NOT NULL,
        subject TEXT NOT NULL,
        fingerprint TEXT NOT NULL,
        PRIMARY KEY (network, kind, subject, fingerprint)
    );
    CREATE TABLE updates (
        sequence INTEGER PRIMARY KEY,
        time REAL NOT NULL,
        message BLOB NOT NULL
    );
    CREATE TABLE last_sequence (sequence INTEGER NOT NULL);
    INSERT INTO last_sequence VALUES (0);
    """,
    """
    CREATE TABLE timeline (
        position INTEGER PRIMARY KEY AUTOINCREMENT,
        network TEXT NOT NULL,
        role TEXT NOT NULL,
        time REAL NOT NULL,
        version INTEGER NOT NULL,
        size INTEGER NOT NULL,
        note TEXT NOT NULL,
        kind TEXT NOT NULL,
        details BLOB NOT NULL,
        payload BLOB NOT NULL
    );
    CREATE INDEX timeline_by_time ON timeline (network, role, time);
    CREATE TABLE spans (
        network TEXT PRIMARY KEY,
        floor REAL NOT NULL,
        bytes INTEGER NOT NULL,
        events_since_base INTEGER NOT NULL
    );
    CREATE TRIGGER timeline_grows AFTER INSERT ON timeline BEGIN
        UPDATE spans SET bytes = bytes + new.size WHERE network = new.network;
    END;
    CREATE TRIGGER timeline_shrinks AFTER DELETE ON timeline BEGIN
        UPDATE spans SET bytes = bytes - old.size WHERE network = old.network;
    END;
    ALTER TABLE recommendations ADD COLUMN in_force INTEGER NOT NULL DEFAULT 0;
    CREATE TABLE remembered_traffic (
        network TEXT NOT NULL,
        kind TEXT NOT NULL,
        subject TEXT NOT NULL,
        time REAL NOT NULL,
        message BLOB NOT NULL,
        PRIMARY KEY (network, kind, subject, time)
    );
    """,
    # The journal has new kinds of rows, which an older release must not try to read.
    """
    CREATE INDEX timeline_by_age ON timeline (network, time);
    CREATE TABLE bookings (
        network TEXT NOT NULL,
        name TEXT NOT NULL,
        time REAL NOT NULL,
        message BLOB NOT NULL,
        PRIMARY KEY (network, name)
    );
    """,
)


def format_version(
    connection: sqlite3.Connection, name: str, migrations: Sequence[str] = MIGRATIONS
) -> int:
    """The version of a store that this release can open, or 0 for an empty file."""
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    (tables,) = connection.execute("SELECT count(*) FROM sqlite_master").fetchone()
    if tables and application != APPLICATION_ID:
        raise InputError("this database is not a Trimtab store", name)
    if version > len(migrations):
        raise InputError(
            f"the store has format version {version}, but this release reads up to "
            f"{len(migrations)}; upgrade Trimtab, or restore an older backup",
            name,
        )
    return int(version)


def migrate(
    connection: sqlite3.Connection, name: str, migrations: Sequence[str] = MIGRATIONS
) -> None:
    """Bring a store up to date. Each step happens wholly or not at all."""
    for version in range(format_version(connection, name, migrations), len(migrations)):
        try:
            connection.executescript(
                f"BEGIN; {migrations[version]}; PRAGMA application_id = {APPLICATION_ID};"
                f"PRAGMA user_version = {version + 1}; COMMIT;"
            )
        except sqlite3.Error:
            connection.rollback()
            raise
