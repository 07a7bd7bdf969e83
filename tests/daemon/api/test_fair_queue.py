import asyncio

from trimtab.api.fair_queue import FairQueue, Quota
from trimtab.engine.access import Caller
from trimtab.engine.refusal import Refusal


async def settle():
    for _ in range(10):
        await asyncio.sleep(0)


class Counter:
    """Asks questions that end when it says so, and notes the order in which they start."""

    def __init__(self, limit, quota):
        self.queue, self.quota = FairQueue(lambda: limit), quota
        self.started, self.finishing = [], asyncio.Semaphore(0)

    async def ask(self, names):
        async def work(name):
            self.started.append(name)
            await self.finishing.acquire()

        tasks = [
            asyncio.create_task(
                self.queue.run(Caller(n, "reader"), self.quota, lambda n=n: work(n))
            )
            for n in names
        ]
        await settle()
        return tasks

    async def finish(self, count):
        for _ in range(count):
            self.finishing.release()
            await settle()
        return "".join(self.started)


def test_callers_take_turns_whoever_came_first():
    async def story():
        counter = Counter(16, Quota(1, 1))
        await counter.ask("aaaabbc")
        assert await counter.finish(7) == "abcabaa"

    asyncio.run(story())


def test_one_caller_leaves_room_in_the_lane_and_gives_up_places_when_the_queue_is_full():
    async def story():
        counter = Counter(6, Quota(2, 1))
        first = await counter.ask("a" * 7)
        assert counter.started == ["a"]
        second = await counter.ask("b" * 4)
        refused = [t.done() and isinstance(t.exception(), Refusal) for t in first + second]
        assert refused == [False] * 3 + [True] * 4 + [False] * 3 + [True]
        assert await counter.finish(6) == "ababab"

    asyncio.run(story())


def test_a_cancelled_question_never_starts_but_a_running_thread_keeps_its_turn():
    async def story():
        counter = Counter(3, Quota(1, 1))
        running, waiting, _ = await counter.ask("abc")
        running.cancel()
        waiting.cancel()
        await settle()
        await counter.ask("d")
        assert counter.started == ["a"]
        assert await counter.finish(3) == "acd"

    asyncio.run(story())
