import asyncio
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from tests.support.networks import network_of, traffic_of
from trimtab.advisors.base import Advice, AdvisorSettings, Verdict
from trimtab.config.network import NetworkConfig
from trimtab.core.lifecycle import Subject
from trimtab.core.state import State
from trimtab.engine.advising import jobs, scheduling
from trimtab.engine.advising.board import Board
from trimtab.engine.advising.scheduling import Schedule
from trimtab.engine.assessing.booked_work import Bookings
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.live_network import LiveNetwork
from trimtab.store.database import Store
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab.v1.state_pb2 import SolveResult

SUBJECT = Subject("core", "weights")


def with_schedule(story, **settings):
    """Each solve puts a future in `solves`, and lasts until the story resolves it."""

    async def run():
        solves = asyncio.Queue()

        async def solve():
            solves.put_nowait(finished := asyncio.get_running_loop().create_future())
            return SolveResult(outcome=await finished)

        schedule = Schedule(SUBJECT, AdvisorSettings(**settings), solve)
        running = asyncio.create_task(schedule.run())
        await asyncio.wait_for(story(schedule, solves), 60)
        running.cancel()

    asyncio.run(run())


def test_changes_during_a_solve_lead_to_exactly_one_more():
    async def story(schedule, solves):
        first = await solves.get()
        for _ in range(5):
            schedule.note_change()
            await asyncio.sleep(0.03)
        first.set_result("quiet")
        (await solves.get()).set_result("quiet")
        await asyncio.sleep(0.2)
        assert solves.empty()

    with_schedule(story, debounce_seconds=0.01)


@pytest.mark.parametrize(
    ("outcome", "settings"),
    [("quiet", {"interval_seconds": 0.05}), ("stale", {"debounce_seconds": 0})],
)
def test_the_interval_and_a_stale_result_each_bring_another_solve(outcome, settings):
    async def story(_, solves):
        (await solves.get()).set_result(outcome)
        assert not (await solves.get()).done()

    with_schedule(story, **settings)


@pytest.mark.parametrize("settings", [{"interval_seconds": 0.1}, {"cron": "* * * * *"}])
def test_a_clock_that_steps_back_puts_no_solve_off(monkeypatch, settings):
    readings = [datetime(2030, 1, 1, 12, 0, 1, tzinfo=UTC)]
    monkeypatch.setattr(scheduling, "datetime", SimpleNamespace(now=lambda _: readings[-1]))
    monkeypatch.setattr(scheduling, "_CLOCK_CHECK_SECONDS", 0.01)

    async def story(_, solves):
        (await solves.get()).set_result("quiet")
        await asyncio.sleep(0.02)
        readings.append(readings[-1] - timedelta(hours=2))
        await asyncio.sleep(0.05)
        readings.append(readings[-1] + timedelta(minutes=1))
        assert not (await solves.get()).done()

    with_schedule(story, **settings)


def test_endless_changes_cannot_put_a_solve_off_for_ever():
    async def story(schedule, solves):
        (await solves.get()).set_result("quiet")
        while solves.empty():
            schedule.note_change()
            await asyncio.sleep(0.005)
        assert solves.qsize() == 1

    with_schedule(story, debounce_seconds=0.05)


def test_solve_now_is_answered_by_a_solve_that_starts_after_it():
    async def story(schedule, solves):
        first = await solves.get()
        answer = schedule.solve_now()
        first.set_result("quiet")
        (await solves.get()).set_result("proposed")
        assert (await answer).outcome == "proposed"

    with_schedule(story)


def test_advice_is_stale_after_a_new_topology_or_a_real_move_in_traffic():
    before = State(topology=network_of(("a", "b", 1)), traffic=(traffic_of(("a", "b", 100)),))

    def stale(**changes):
        return jobs.has_moved_on(SUBJECT, AdvisorSettings(), before, replace(before, **changes))

    assert stale(topology=network_of(("a", "b", 2)))
    assert stale(traffic=(traffic_of(("a", "b", 120)),))
    assert not stale(traffic=(traffic_of(("a", "b", 102)),))
    assert not stale(topology=network_of(("a", "b", 1)))


def test_of_several_seeds_the_greatest_gain_wins():
    keep = Advice(Verdict.KEEP, "", Recommendation(gain=0.9))
    small, large = (Advice(Verdict.PROPOSE, "", Recommendation(gain=gain)) for gain in (0.1, 0.3))
    assert jobs.best_of([keep, small, large]) is large


def test_a_caller_is_answered_when_a_network_stops_before_its_first_solve(tmp_path):
    async def story(store):
        ledger = Ledger("core", store, 24)
        live = LiveNetwork(NetworkConfig(), ledger, Board(store), None, Bookings("core", store))
        waiting = live.schedules[SUBJECT].solve_now()
        await live.stop()
        assert waiting.result().outcome == "stale"

    with closing(Store(tmp_path)) as store:
        asyncio.run(story(store))
