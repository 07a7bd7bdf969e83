"""The SQLite file, its lock, and the one thread that uses it."""

import asyncio
import fcntl
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import IO, Concatenate, ParamSpec, TypeVar

from trimtab.store import damage
from trimtab.store.schema import migrate
from trimtab_model import InputError, TrimtabError

FILE_NAME = "trimtab.db"

P = ParamSpec("P")
R = TypeVar("R")


class StoreError(TrimtabError):
    """The disk would not do it, and nothing was changed."""


class DamagedStore(StoreError):
    """Trying again will not help."""


def lock_folder(state_dir: Path) -> IO[bytes]:
    """Hold the folder until the file is closed or the process ends, however it ends."""
    try:
        state_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (state_dir / "lock").open("ab")
    except OSError as error:
        raise InputError(f"cannot keep state here: {error.strerror}", str(state_dir)) from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise TrimtabError(
            f"{state_dir} is in use by another Trimtab daemon; stop it, or use another state_dir"
        ) from None
    return lock


class Store:
    def __init__(self, state_dir: Path) -> None:
        self.writable = True  # whether the latest write succeeded
        self._lock, self._path = lock_folder(state_dir), state_dir / FILE_NAME
        try:
            self._connection = _connect(self._path)
        except TrimtabError:
            self._lock.close()
            raise
        self._thread = ThreadPoolExecutor(1, "store")

    async def run(
        self,
        query: Callable[Concatenate[sqlite3.Connection, P], R],
        *arguments: P.args,
        **keywords: P.kwargs,
    ) -> R:
        """Run `query` as one transaction. What it wrote is on disk when this returns."""

        def transaction() -> R:
            changes = self._connection.total_changes
            try:
                with self._connection:
                    result = query(self._connection, *arguments, **keywords)
            except (sqlite3.DatabaseError, damage.Damage, *damage.UNREADABLE) as error:
                self.writable = False
                if damage.is_damage(error):
                    raise DamagedStore(f"{self._path}: {damage.explained(error)}") from None
                raise StoreError(f"the store failed ({error}); is its disk full?") from None
            self.writable |= self._connection.total_changes > changes
            return result

        return await asyncio.wrap_future(self._thread.submit(transaction))

    def close(self) -> None:
        self._thread.shutdown()
        self._connection.close()
        self._lock.close()


def _connect(path: Path) -> sqlite3.Connection:
    try:
        damage.check_file(path)
        if not path.exists():
            _create(path)
        connection = sqlite3.connect(path, check_same_thread=False)
        damage.check_pages(connection, path)
        migrate(connection, str(path))
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")  # an acknowledgement outlives a power cut
        connection.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")
    except (sqlite3.Error, OSError, UnicodeDecodeError, damage.Damage) as error:
        if damage.is_damage(error):
            raise InputError(damage.explained(error), str(path)) from None
        raise InputError(f"cannot open the store: {error}", str(path)) from None
    return connection


def _create(path: Path) -> None:
    """Under another name, so that a kill never leaves an empty store, which counts as damaged."""
    unfinished = path.with_name(f".{path.name}.new")
    unfinished.unlink(missing_ok=True)
    with closing(sqlite3.connect(unfinished)) as connection:
        migrate(connection, str(path))
    unfinished.rename(path)
