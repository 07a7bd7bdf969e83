"""Copies of the store, made while the daemon runs, and the way back from one."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from trimtab.store.damage import Damage, explained, is_damage
from trimtab.store.database import FILE_NAME, lock_folder
from trimtab.store.schema import format_version, migrate
from trimtab_model import InputError


def back_up(state_dir: Path, destination: Path) -> None:
    """Write a consistent copy of the store. The daemon may be running."""
    if destination.exists():
        raise InputError("this file exists already; choose another name", str(destination))
    with _copy_of(state_dir / FILE_NAME, destination, explained) as (_, unfinished):
        unfinished.rename(destination)


def restore(backup: Path, state_dir: Path) -> Path | None:
    """Put a backup in place of the store. Returns the folder that keeps the one it replaced."""
    store = state_dir / FILE_NAME
    with lock_folder(state_dir), _copy_of(backup, store, _unusable) as (copy, unfinished):
        migrate(copy, str(backup))
        # Subscribers may hold sequence numbers that the backup never saw. Jump past them all.
        with copy:
            copy.execute("DELETE FROM updates")
            jump = "UPDATE last_sequence SET sequence = max(sequence + 1, ?)"
            copy.execute(jump, (time.time_ns() // 1_000_000,))
        aside = None
        if any(state_dir.glob(f"{FILE_NAME}*")):
            aside = state_dir / f"replaced-{time.time_ns()}"
            aside.mkdir()
            for suffix in ("", "-wal", "-shm"):
                if (part := state_dir / f"{FILE_NAME}{suffix}").exists():
                    part.rename(aside / part.name)
        unfinished.rename(store)
        return aside


def _unusable(error: Exception) -> str:
    return f"the backup is damaged ({error}), so the store stays as it is. Try an earlier one"


@contextmanager
def _copy_of(
    source: Path, destination: Path, explain: Callable[[Exception], str]
) -> Iterator[tuple[sqlite3.Connection, Path]]:
    """A checked copy beside `destination`, which is removed unless it is renamed."""
    if not source.is_file():
        raise InputError("there is no store here", str(source))
    unfinished = destination.with_name(f".{destination.name}.unfinished")
    try:
        unfinished.unlink(missing_ok=True)
        unfinished.touch(mode=0o600)
        with (
            closing(sqlite3.connect(f"{source.absolute().as_uri()}?mode=ro", uri=True)) as original,
            closing(sqlite3.connect(unfinished)) as copy,
        ):
            if not format_version(original, str(source)):
                raise InputError("this file is empty, and not a Trimtab store", str(source))
            original.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")  # so that the copy is one file
            (verdict,) = copy.execute("PRAGMA integrity_check").fetchone()
            if verdict != "ok":
                raise InputError(explain(Damage(verdict)), str(source))
            yield copy, unfinished
    except (sqlite3.Error, OSError) as error:
        if is_damage(error):
            raise InputError(explain(error), str(source)) from None
        raise InputError(f"cannot copy the store to {destination}: {error}", str(source)) from None
    finally:
        unfinished.unlink(missing_ok=True)
