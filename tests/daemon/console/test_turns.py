"""One caller's pages, however many and slow, leave room for another's."""

import asyncio
import threading
from unittest.mock import AsyncMock, MagicMock

from aiohttp.test_utils import make_mocked_request

from trimtab.api.http_guard import CALLER
from trimtab.api.service import Service
from trimtab.config.daemon import ServiceLimits
from trimtab.console import answers
from trimtab.engine.access import Caller
from trimtab.engine.refusal import Refusal


def asking_for_scenarios():
    daemon = MagicMock()
    daemon.config.limits = ServiceLimits(max_queued_solves=4)
    console = answers.Answers(daemon, Service(daemon), None)

    def ask(name, query):
        request = make_mocked_request("GET", f"/console/scenario?{query}")
        request[CALLER] = Caller(name, "reader")
        return asyncio.create_task(console.scenario(request))

    return ask


def test_slow_drawings_hold_up_only_their_own_caller(monkeypatch):
    finish = threading.Event()
    monkeypatch.setattr(answers, "asked", AsyncMock())
    monkeypatch.setattr(answers.live, "supposed", lambda *of: of[2].scale == 1 or finish.wait(60))

    async def story():
        ask = asking_for_scenarios()
        slow = [ask("wall", "scale=2") for _ in range(40)]
        try:
            assert (await asyncio.wait_for(ask("desk", "scale=1"), 30)).status == 200
            assert not any(task.done() for task in slow)
        finally:
            finish.set()
        assert {response.status for response in await asyncio.gather(*slow)} == {200}

    asyncio.run(story())


def test_pages_of_the_past_count_against_the_limit_and_give_way(monkeypatch):
    async def story():
        finish = asyncio.Event()

        async def rebuild(_, request):
            if request.at.ToDatetime().year == 2020:
                await finish.wait()

        monkeypatch.setattr(answers, "asked", rebuild)
        monkeypatch.setattr(answers.live, "supposed", lambda *_: {})
        ask = asking_for_scenarios()
        slow = [ask("wall", "at=2020-01-01T00:00:00Z") for _ in range(6)]
        assert (await asyncio.wait_for(ask("desk", "at=2021-01-01T00:00:00Z"), 30)).status == 200
        finish.set()
        ends = await asyncio.gather(*slow, return_exceptions=True)
        assert [isinstance(end, Refusal) for end in ends] == [False] * 3 + [True] * 3

    asyncio.run(story())
