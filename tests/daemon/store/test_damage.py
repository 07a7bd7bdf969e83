"""A damaged store is named as such, is left as it is, and can be restored."""

import asyncio
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.support.daemon import PATIENCE_SECONDS, Daemon
from tests.support.networks import network_of
from tests.support.square import at
from trimtab.core.state import SnapshotInput
from trimtab.engine.journal.ledger import Ledger
from trimtab.store.backup import back_up, restore
from trimtab.store.database import Store
from trimtab_model import TrimtabError

NETWORK = network_of(("a", "b", 1), ("b", "c", 1))


def overwritten(offset):
    def harm(path):
        with path.open("r+b") as file:
            file.seek(offset)
            file.write(b"\xff" * 4096)

    return harm


def altered(statement):
    def harm(path):
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(statement)

    return harm


HARMS = {
    "emptied": lambda path: os.truncate(path, 0),
    "cut": lambda path: os.truncate(path, 10_000),
    "only its log left": lambda path: path.rename(f"{path}-wal"),
    "header": overwritten(0),
    "page": overwritten(4096),
    "payload": altered("UPDATE journal SET payload = x'ffffff'"),
    "details": altered("UPDATE journal SET details = '{'"),
    "kind": altered("UPDATE journal SET kind = 'snapshoX'"),
    "table": altered("DROP TABLE cursors"),
}


def replayed(folder):
    with closing(Store(folder)) as store:
        asyncio.run((ledger := Ledger("core", store, 24)).replay())
    return ledger.state.network


@pytest.fixture
def store_file(tmp_path):
    with closing(Store(tmp_path / "state")) as store:
        asyncio.run(Ledger("core", store, 24).submit(SnapshotInput(NETWORK, at(0))))
    return tmp_path / "state" / "trimtab.db"


@pytest.mark.parametrize("harm", HARMS)
def test_damage_is_named_every_time_until_a_backup_is_restored(store_file, tmp_path, harm):
    back_up(store_file.parent, tmp_path / "backup.db")
    HARMS[harm](store_file)
    for _ in range(2):
        with pytest.raises(TrimtabError, match=r"trimtab\.db.*is damaged.*trimtab restore"):
            replayed(store_file.parent)
    restore(tmp_path / "backup.db", store_file.parent)
    assert replayed(store_file.parent) == NETWORK


@pytest.mark.parametrize("harm", ["emptied", "payload"])
def test_the_daemon_says_so_in_place_of_starting(store_file, tmp_path, harm):
    HARMS[harm](store_file)
    daemon = Daemon(tmp_path, "[networks.core]\n")
    command = [sys.executable, "-m", "trimtab", "serve", str(daemon.config_path)]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert finished.returncode
    assert "damaged" in finished.stderr
    assert "Traceback" not in finished.stderr


@pytest.mark.parametrize("harm", ["cut", "page"])
def test_a_copy_of_a_damaged_file_is_refused_with_what_to_do(store_file, tmp_path, harm):
    HARMS[harm](store_file)
    with pytest.raises(TrimtabError, match=r"store is damaged.*trimtab restore"):
        back_up(store_file.parent, tmp_path / "backup.db")
    with pytest.raises(TrimtabError, match=r"backup is damaged.*an earlier one"):
        restore(store_file, tmp_path / "elsewhere")
