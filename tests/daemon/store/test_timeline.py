import asyncio
import random
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.networks import network_of, traffic_of
from tests.support.square import event
from trimtab.core.state import EventsInput, LoadsInput, SnapshotInput, TrafficInput
from trimtab.engine.journal.ledger import Ledger
from trimtab.store.database import Store
from trimtab.store.timeline import reading, retention, writing
from trimtab_model import InputError

LINE = network_of(("a", "b", 1), ("b", "c", 1))


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path)) as opened:
        yield opened


def now():
    return datetime.now(UTC)


def ago(minutes):
    return now() - timedelta(minutes=minutes)


def happened(kind, time, **where):
    return EventsInput((replace(event(kind, **where), time=time),))


def traffic(rate, time=None):
    return TrafficInput((replace(traffic_of(("a", "c", rate)), time=time),))


def looks(state):
    return state.topology, [t.total_bps for t in state.traffic[-1:]], dict(state.measured_bps)


def down(state):
    return {link.id for link in state.topology.links if not link.up}


def stored_bytes(connection):
    return connection.execute("SELECT sum(size) FROM timeline").fetchone()[0]


async def random_life(ledger, rng, steps):
    """Each moment, with the live state at it. Stamps are fresh, or older than any history."""
    networks = LINE, network_of(("b", "a", 2), ("b", "c", 3))
    await ledger.submit(SnapshotInput(LINE, now()))
    seen = []
    for step in range(steps):
        stamp = now() if rng.random() < 0.7 else ago(10**6 - step)
        kind = rng.choice(("link_down", "link_up", "metric_change"))
        choices = (
            SnapshotInput(rng.choice(networks), now(), observed=rng.random() < 0.5),
            traffic(step, rng.choice((None, stamp))),
            LoadsInput({"a>b": step}),
            happened(kind, stamp, link=rng.choice(("a>b", "c>b")), metric=step + 1),
        )
        await ledger.submit(*rng.choices(choices, (1, 2, 1, 6)))
        seen.append((now(), ledger.state))
        await asyncio.sleep(0.001)  # or the next stamp may be of the same microsecond
    return seen


@pytest.mark.parametrize("seed", range(4))
def test_every_past_moment_is_what_the_live_state_was_then(store, monkeypatch, seed):
    monkeypatch.setattr(writing, "_EVENTS_PER_BASE", 4)

    async def story():
        ledger = Ledger("core", store, 3)
        for time, live in await random_life(ledger, random.Random(seed), 80):
            assert looks(await ledger.state_at(time)) == looks(live)

    asyncio.run(story())


def test_a_full_history_drops_its_oldest_part_and_the_rest_stays_exact(store, monkeypatch):
    monkeypatch.setattr(writing, "_EVENTS_PER_BASE", 10)

    async def story():
        ledger = Ledger("core", store, 3)
        ledger.retention = retention.Retention(max_bytes=12_000)
        seen = await random_life(ledger, random.Random(0), 200)
        assert 6_000 < await store.run(stored_bytes) <= 12_000
        start = await store.run(reading.kept_from, "core")
        assert seen[100][0] < start < seen[-15][0]
        for time, live in seen:
            if time >= start:
                assert looks(await ledger.state_at(time)) == looks(live)
        with pytest.raises(InputError, match="the history of core begins at"):
            await ledger.state_at(seen[100][0])

    asyncio.run(story())


def test_history_expires_by_age_but_for_what_the_present_is_built_from(store):
    async def story():
        ledger = Ledger("core", store, 3)
        seen = await random_life(ledger, random.Random(1), 120)
        before = await store.run(stored_bytes)
        await store.run(retention.expire, retention.Retention(days=7), now() + timedelta(days=7))
        assert await store.run(stored_bytes) < before / 4
        assert looks(await ledger.state_at(now())) == looks(ledger.state)
        with pytest.raises(InputError, match="begins at"):
            await ledger.state_at(seen[-1][0])

    asyncio.run(story())


def test_inputs_that_arrive_late_count_from_their_own_time(store):
    async def story():
        ledger = Ledger("core", store, 24)
        await ledger.submit(SnapshotInput(LINE, now()))
        await ledger.submit(happened("link_up", ago(20)), traffic(7, ago(25)))
        await ledger.submit(happened("link_down", ago(40)), traffic(5, ago(50)))
        states = [await ledger.state_at(ago(minutes)) for minutes in (45, 30, 10)]
        assert [down(state) for state in states] == [set(), {"a>b", "b>a"}, set()]
        assert [state.traffic[0].total_bps for state in states] == [5, 5, 7]
        assert [len(state.recent_events) for state in states] == [0, 1, 2]
        assert "the first that is known" in states[0].network.warnings[0]
        for outside in (ago(51), ago(-5)):
            with pytest.raises(InputError, match=r"begins at|in the future"):
                await ledger.state_at(outside)

    asyncio.run(story())


def test_a_demands_file_that_grows_adds_only_its_new_matrix(store):
    times = [ago(50 - minute) for minute in range(12)]

    async def story():
        ledger = Ledger("core", store, 24)
        for count in range(1, 13):
            series = tuple(traffic(rate, times[rate]).matrices[0] for rate in range(count))
            await ledger.submit(TrafficInput(series, replaces=True))
        query = "SELECT count(*) FROM timeline"
        assert await store.run(lambda connection: connection.execute(query).fetchone()) == (12,)

    asyncio.run(story())


def test_the_first_topology_shows_with_the_traffic_that_was_read_after_it(store):
    async def story():
        ledger = Ledger("core", store, 24)
        await ledger.submit(SnapshotInput(LINE, now()))
        await ledger.submit(traffic(7))
        first = await store.run(reading.kept_from, "core")
        assert [matrix.total_bps for matrix in (await ledger.state_at(first)).traffic] == [7]

    asyncio.run(story())
