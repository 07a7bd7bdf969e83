"""Where every long question waits its turn and is answered: in a thread, or by a worker."""

import math
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any, TypeVar

from google.protobuf.message import Message

from trimtab.api.fair_queue import FairQueue, Quota
from trimtab.api.questions import Asked, Case, asked
from trimtab.engine.access import Caller
from trimtab.engine.daemon import Daemon
from trimtab.engine.refusal import Ground, Refusal
from trimtab.engine.tasks import in_thread
from trimtab.engine.workers.local import JobFailed, LocalWorkers, Workers
from trimtab_model import InputError
from trimtab_solvers import Limits

Q = TypeVar("Q", bound=Message)
R = TypeVar("R")

_THREADS = Quota(at_once=3, per_caller=2)
_PLANS = Quota(at_once=2, per_caller=1)
_SOLVES = Quota(at_once=math.inf, per_caller=math.inf)  # their schedules make them wait
_DEFAULT_SECONDS, _MAX_SECONDS = 10, 300


class Desk:
    """A question's request has `network` and `at`. The past is rebuilt within its turn."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._queue = FairQueue(lambda: daemon.config.limits.max_queued_solves)
        self._has_a_worker = False

    async def answer(
        self,
        caller: Caller,
        request: Q,
        answer: Callable[[Asked, Q], R],
        *,
        needs_traffic: bool = False,
        days: float = 0,
    ) -> R:
        """In a thread."""

        async def work() -> R:
            return await in_thread(answer, await self._about(request, needs_traffic, days), request)

        return await self.in_turn(caller, work)

    async def plan(
        self,
        caller: Caller,
        request: Q,
        search: Callable[[Case, Q, Limits], Any],
        respond: Callable[[Asked, Q, Any], R],
        *,
        days: float = 0,
        case_of: Callable[[Asked], Case] = Case.of,
    ) -> R:
        """By a worker, within the request's `seconds`, `iterations` and `seed`."""
        limits = _limits_in(request)
        self._check_network(request)
        async with self._queue.turn(caller, _PLANS):
            about = await self._about(request, needs_traffic=True, days=days)
            case = await in_thread(case_of, about)
            try:
                async with self._workers() as workers:
                    plan = await workers.run(limits.seconds or 0, search, case, request, limits)
            except JobFailed as failure:
                if failure.cause == "input":
                    raise InputError(str(failure)) from None
                if failure.cause == "error":
                    raise
                raise Refusal(Ground.RESOURCE_EXHAUSTED, str(failure)) from None
            return await in_thread(respond, about, request, plan)

    async def in_turn(self, caller: Caller, work: Callable[[], Awaitable[R]]) -> R:
        """For any other work that keeps a thread busy."""
        return await self._queue.run(caller, _THREADS, work)

    def solving(self, caller: Caller) -> AbstractAsyncContextManager[None]:
        return self._queue.turn(caller, _SOLVES)

    def _check_network(self, request: Any) -> None:
        """A misspelt name is not worth a long wait."""
        self._daemon.network(request.network)

    async def _about(self, request: Any, needs_traffic: bool, days: float) -> Asked:
        live = self._daemon.network(request.network)
        return await asked(live, request, needs_traffic=needs_traffic, days=days)

    @asynccontextmanager
    async def _workers(self) -> AsyncIterator[Workers]:
        """Plans take one of the advisors' workers at most. A second gets a process of its own."""
        if self._has_a_worker:
            spare = LocalWorkers(self._daemon.config.workers)
            try:
                yield spare
            finally:
                await spare.close()
            return
        self._has_a_worker = True
        try:
            yield self._daemon.workers
        finally:
            self._has_a_worker = False


def _limits_in(request: Any) -> Limits:
    seconds = request.seconds if request.HasField("seconds") else _DEFAULT_SECONDS
    iterations = request.iterations if request.HasField("iterations") else None
    limits = Limits(seconds=seconds, iterations=iterations, seed=request.seed)
    if seconds > _MAX_SECONDS:
        raise InputError(
            f"the daemon plans for {_MAX_SECONDS} seconds at most; for more, run the command "
            "on files"
        )
    return limits
