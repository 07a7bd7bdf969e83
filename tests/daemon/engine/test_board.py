"""The life of recommendations and their delivery to subscribers, against a real store."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from trimtab.advisors.base import Advice, Uptake, Verdict
from trimtab.core.lifecycle import Subject, status_name
from trimtab.engine.advising.board import Board
from trimtab.engine.refusal import Refusal
from trimtab.store import history
from trimtab.store.database import Store
from trimtab.v1.progress_pb2 import StepProgress
from trimtab.v1.recommendation_pb2 import STATUS_ACCEPTED, STATUS_REJECTED, Recommendation
from trimtab.v1.service_pb2 import SubscribeRequest

WEIGHTS, RELAYS = Subject("core", "weights"), Subject("core", "relays")


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path)
    yield store
    store.close()


async def propose(board, plan, subject=WEIGHTS, summary=""):
    advice = Advice(Verdict.PROPOSE, "hot", Recommendation(fingerprint=plan, summary=summary))
    outcome, _ = await board.take_advice(subject, advice, board.open.get(subject), 1)
    return outcome


async def until_synced(updates):
    seen = []
    while not (update := await anext(updates)).HasField("synced"):
        seen.append(brief(update))
    return seen, update.sequence


def brief(update):
    item = update.recommendation
    return "resync" if update.HasField("resync") else (item.fingerprint, status_name(item.status))


def test_the_whole_life_is_kept_with_who_and_why(store):
    async def story(board):
        await propose(board, "one")
        plan = board.open[WEIGHTS]
        await board.decide(plan.id, STATUS_ACCEPTED, "night-shift", "ticket 7")
        for done in (0, 1, 1, 0, 2):
            steps = (StepProgress(item=str(n), parts=1, parts_done=int(n < done)) for n in (0, 1))
            await board.note_uptake(plan, Uptake(tuple(steps), observed=0.7))
        return await board.get(plan.id)

    plan = asyncio.run(story(Board(store)))
    steps = [status_name(step.status) for step in plan.history]
    assert steps == ["proposed", "accepted", "partly_applied", "accepted", "applied"]
    assert (plan.history[1].actor, plan.history[1].reason) == ("night-shift", "ticket 7")
    assert plan.outcome.observed == 0.7


def test_the_same_plan_keeps_its_id_and_gets_fresh_figures(store):
    async def story(board):
        await propose(board, "one", summary="90%")
        first = board.open[WEIGHTS]
        assert await propose(board, "one", summary="95%") == "kept"
        assert (board.open[WEIGHTS].id, board.open[WEIGHTS].summary) == (first.id, "95%")

    asyncio.run(story(Board(store)))


def test_a_kept_plan_is_published_again_for_new_words_but_not_for_drifting_figures(store):
    async def keep(board, version, gain, measure):
        plan = Recommendation(fingerprint="one", gain=gain, outcome={"measure": measure})
        await board.take_advice(
            WEIGHTS, Advice(Verdict.KEEP, "", plan), board.open[WEIGHTS], version
        )
        return board.open[WEIGHTS].state_version

    async def story(board):
        await propose(board, "one")
        assert await keep(board, 2, 0.5, "delivered_ratio") == 2
        assert await keep(board, 3, 0.501, "delivered_ratio") == 2

    asyncio.run(story(Board(store)))


def test_a_rejected_plan_stays_away_even_after_its_history_expires(store):
    async def story(board):
        await propose(board, "one")
        plan = board.open[WEIGHTS]
        for _ in range(2):
            assert len((await board.decide(plan.id, STATUS_REJECTED, "x", "")).history) == 2
        with pytest.raises(Refusal, match="already rejected"):
            await board.decide(plan.id, STATUS_ACCEPTED, "x", "")
        await propose(board, "kept", RELAYS)
        await store.run(history.forget_closed, datetime.now(UTC) + timedelta(days=1))
        with pytest.raises(Refusal, match="no recommendation"):
            await board.get(plan.id)
        assert await board.get(board.open[RELAYS].id)
        assert [await propose(board, name) for name in ("one", "two")] == ["quiet", "proposed"]

    asyncio.run(story(Board(store)))


def test_advice_that_a_decision_overtook_is_dropped(store):
    async def story(board):
        await propose(board, "one")
        seen = board.open[WEIGHTS]
        await board.decide(seen.id, STATUS_ACCEPTED, "x", "")
        outcome, _ = await board.take_advice(WEIGHTS, Advice(Verdict.WITHDRAW, ""), seen, 1)
        assert (outcome, board.open[WEIGHTS].status) == ("stale", STATUS_ACCEPTED)

    asyncio.run(story(Board(store)))


def test_a_subscriber_resumes_after_a_restart_without_missing_anything(store, monkeypatch):
    async def story(board):
        await propose(board, "one")
        updates = board.subscribe(SubscribeRequest(), 9)
        standing, sequence = await until_synced(updates)
        assert standing == [("one", "proposed")]
        await propose(board, "two")
        missed = [("one", "superseded"), ("two", "proposed")]
        assert [brief(await anext(updates)) for _ in missed] == missed

        board = Board(store)
        await board.load()
        resume = SubscribeRequest(after_sequence=sequence)
        assert await until_synced(board.subscribe(resume, 9)) == (missed, sequence + 2)

        monkeypatch.setattr(history, "RESUMABLE_UPDATES", 3)
        await propose(board, "three")
        for hopeless in (resume, SubscribeRequest(after_sequence=999)):
            seen, _ = await until_synced(board.subscribe(hopeless, 9))
            assert seen == ["resync", ("three", "proposed")]

    asyncio.run(story(Board(store)))


def test_a_stalled_subscriber_gets_the_newest_of_each_subject_in_bounded_space(store):
    async def story(board):
        updates = board.subscribe(SubscribeRequest(), 9)
        await until_synced(updates)
        await propose(board, "early", RELAYS)
        for number in range(200):
            await propose(board, str(number))
        await board.end_subscriptions()
        seen = []
        with pytest.raises(Refusal, match="subscribe again"):
            while True:
                seen.append(brief(await anext(updates)))
        assert (seen[0], seen[-1]) == (("early", "proposed"), ("199", "proposed"))
        assert len(seen) <= 64

    asyncio.run(story(Board(store)))
