import asyncio
import random
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest

from tests.support.networks import network_of
from tests.support.square import at, event
from trimtab.core.lifecycle import Subject, status_name
from trimtab.core.state import EventsInput, SnapshotInput
from trimtab.engine.advising.board import Board
from trimtab.engine.journal import ledger as ledger_module
from trimtab.engine.journal.ledger import Ledger
from trimtab.store import journal
from trimtab.store.database import Store
from trimtab.store.schema import MIGRATIONS, migrate
from trimtab_model import InputError

VERSIONS = Path(__file__).parent / "versions"


def run_script(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS)))
def test_a_store_of_every_earlier_format_version_opens_whole(tmp_path, version):
    run_script(tmp_path / "trimtab.db", (VERSIONS / f"{version}.sql").read_text())

    async def story(store):
        ledger, board = Ledger("core", store, 24), Board(store)
        await ledger.replay()
        await board.load()
        state = ledger.state
        assert [(link.id, link.metric, link.up) for link in state.network.links] == [
            ("a>b", 7, True),
            ("b>a", 1, True),
            ("b>c", 2, False),
            ("c>b", 2, False),
        ]
        assert [tuple(demand) for demand in state.traffic[0]] == [("a", "b", 50, 2)]
        assert (state.version, state.measured_bps) == (2, {"a>b": 49})
        assert state.attachments["tunnels.sources"].text == "router,rate_bps\n"
        assert ledger.cursors == {"topology": "digest"}
        assert (await ledger.receipt_of(journal.Push("push-1", "digest", at(0)))).version == 2
        (standing,) = board.open.values()
        assert (standing.weights.changes[0].new, status_name(standing.status)) == (9, "accepted")
        assert standing.history[-1].actor == "night-shift"
        assert (await ledger.state_at(datetime.now(UTC))).network == state.network
        assert await board.rejected(Subject("core", "weights")) == {"declined"}

    with closing(Store(tmp_path)) as store:
        asyncio.run(story(store))


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("PRAGMA user_version = 99", "format version 99, but this release reads up to"),
        ("CREATE TABLE other (x)", "not a Trimtab store"),
    ],
)
def test_a_newer_or_foreign_store_is_refused_and_left_alone(tmp_path, script, message):
    run_script(path := tmp_path / "trimtab.db", script)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        Store(tmp_path)
    assert path.read_bytes() == before


def test_a_migration_happens_wholly_or_not_at_all(tmp_path):
    step = "ALTER TABLE cursors ADD COLUMN note TEXT"
    with closing(sqlite3.connect(tmp_path / "trimtab.db")) as connection:
        migrate(connection, "store")
        with pytest.raises(sqlite3.Error):
            migrate(connection, "store", (*MIGRATIONS, f"{step}; nonsense"))
        migrate(connection, "store", (*MIGRATIONS, step))
        assert connection.execute("PRAGMA user_version").fetchone() == (len(MIGRATIONS) + 1,)


def test_the_journal_stays_short_and_still_replays_to_the_same_state(tmp_path):
    async def story(store):
        ledger = Ledger("core", store, 24)
        await ledger.submit(SnapshotInput(network_of(("a", "b", 1), ("b", "c", 1)), at(0)))
        await ledger.submit(EventsInput((event("link_down", link="b>c"),)))
        for number in range(1, 250):
            await ledger.submit(
                EventsInput((event("metric_change", number, link="a>b", metric=number),))
            )
        assert len(await store.run(journal.read, "core")) < 110
        again = Ledger("core", store, 24)
        await again.replay()
        assert (again.state.version, again.state.network) == (251, ledger.state.network)

    with closing(Store(tmp_path)) as store:
        asyncio.run(story(store))


@pytest.mark.parametrize("seed", range(6))
def test_a_replay_always_agrees_with_the_live_state(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(ledger_module, "_COMPACT_AFTER_ENTRIES", 7)
    rng = random.Random(seed)
    networks = network_of(("a", "b", 1), ("b", "c", 1)), network_of(("b", "a", 2))

    def any_input(second):
        second += rng.randrange(-6, 6) / 2
        if rng.random() < 0.4:
            network = networks[rng.random() < 0.2]
            observed = rng.random() < seed / 5
            return SnapshotInput(network, at(second), observed, not observed and rng.random() < 0.5)
        kind = rng.choice(("link_down", "link_up", "metric_change"))
        return EventsInput((event(kind, second, link=rng.choice(("a>b", "b>a")), metric=9),))

    async def story(store):
        live = Ledger("core", store, 24)
        await live.submit(SnapshotInput(networks[0], at(0)))
        for second in range(60):
            await live.submit(any_input(second))
            replayed = Ledger("core", store, 24)
            await replayed.replay()
            assert replayed.state.network == live.state.network

    with closing(Store(tmp_path)) as store:
        asyncio.run(story(store))
