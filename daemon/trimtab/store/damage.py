"""Telling a damaged store from a disk that will not take more, since the remedies differ."""

import json
import sqlite3
import zlib
from pathlib import Path

from google.protobuf.message import DecodeError

# What a row that is no longer as it was written raises when it is read.
UNREADABLE = (DecodeError, zlib.error, json.JSONDecodeError, UnicodeDecodeError)

_MOST_BYTES_CHECKED = 256 * 2**20  # a check reads all of the file, which would delay a start


class Damage(Exception):
    """Part of the store is not as it was written."""


def is_damage(error: Exception) -> bool:
    if not isinstance(error, sqlite3.Error):
        return isinstance(error, (Damage, *UNREADABLE))
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # extended codes keep it in the low byte
    signs = ("no such table", "no such column", "Could not decode", "unsupported file format")
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB) or str(error).startswith(signs)


def explained(error: Exception) -> str:
    return (
        f"the store is damaged ({str(error)[:200]}). With the daemon stopped, put a backup in its "
        "place with `trimtab restore CONFIG BACKUP`, or move the folder away to start afresh"
    )


def check_file(path: Path) -> None:
    """SQLite would take either of these for a new database, and delete its write-ahead log."""
    if path.exists() and not path.stat().st_size:
        raise Damage("the file is empty")
    if not path.exists() and path.with_name(f"{path.name}-wal").exists():
        raise Damage("the file is gone, though its write-ahead log is there")


def check_pages(connection: sqlite3.Connection, path: Path) -> None:
    if path.stat().st_size <= _MOST_BYTES_CHECKED:
        (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise Damage(verdict.splitlines()[-1])
