"""When one subject is solved: at start, on its schedule, after a change, and on request."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime

from trimtab.advisors.base import AdvisorSettings
from trimtab.core.cron import cron_trigger
from trimtab.core.lifecycle import Subject
from trimtab.v1.state_pb2 import SolveResult

# A stream of changes can put a solve off for at most this many debounce periods, and for no
# longer than a solve takes.
_MAX_DEBOUNCES = 5
_RETRY_SECONDS = 5, 15, 60, 300
_CLOCK_CHECK_SECONDS = 30  # a cron line follows the wall clock, which may be set meanwhile


class Schedule:
    """Triggers only raise a flag, so one that comes during a solve leads to another.

    Pauses go by the monotonic clock, so that a step of the wall clock puts no solve off.
    """

    def __init__(
        self,
        subject: Subject,
        settings: AdvisorSettings,
        solve: Callable[[], Awaitable[SolveResult]],
    ) -> None:
        self._subject, self._settings = subject, settings
        self._solve = solve
        self._due = asyncio.Event()
        self._waiters: list[asyncio.Future[SolveResult]] = []
        self._first_change: float | None = None
        self._soon: asyncio.TimerHandle | None = None
        self._running = False

    async def run(self) -> None:
        regular, failures = asyncio.create_task(self._keep_regular()), 0
        self._due.set()
        self._running = True
        waiters: list[asyncio.Future[SolveResult]] = []
        try:
            while await self._due.wait():
                self._due.clear()
                self._cancel_soon()
                waiters, self._waiters, self._first_change = self._waiters, [], None
                result = await self._solve()
                _answer(waiters, result)
                failures = failures + 1 if result.outcome == "failed" else 0
                if result.outcome == "stale":
                    self.note_change()
                elif result.goes_on:
                    self._due.set()
                elif 0 < failures <= len(_RETRY_SECONDS) and self._first_change is None:
                    self._solve_in(_RETRY_SECONDS[failures - 1])
        finally:
            self._running = False
            regular.cancel()
            self._cancel_soon()
            self._waiters += waiters
            self.dismiss_waiters()

    def dismiss_waiters(self) -> None:
        """No solve will come. Callers may be waiting though `run` has never begun."""
        stopped = SolveResult(kind=self._subject.kind, subject=self._subject.name)
        stopped.outcome, stopped.reason = "stale", "the daemon stopped or reloaded"
        _answer(self._waiters, stopped)

    def note_change(self) -> None:
        """Solve once changes have paused."""
        if self._running:
            now, pause = time.monotonic(), self._settings.debounce_seconds
            self._first_change = self._first_change or now
            patience = min(_MAX_DEBOUNCES * pause, max(pause, self._settings.seconds))
            self._solve_in(min(pause, self._first_change + patience - now))

    def solve_now(self) -> asyncio.Future[SolveResult]:
        """The result of a solve that starts after this call."""
        self._waiters.append(asyncio.get_running_loop().create_future())
        self._due.set()
        return self._waiters[-1]

    async def _keep_regular(self) -> None:
        if self._settings.cron is None:
            while True:
                await asyncio.sleep(self._settings.interval_seconds)
                self._due.set()
        trigger, now = cron_trigger(self._settings.cron), datetime.now(UTC)
        while due := trigger.get_next_fire_time(None, now):
            await asyncio.sleep(min((due - now).total_seconds(), _CLOCK_CHECK_SECONDS))
            if (now := datetime.now(UTC)) >= due:
                self._due.set()

    def _solve_in(self, seconds: float) -> None:
        self._cancel_soon()
        self._soon = asyncio.get_running_loop().call_later(seconds, self._due.set)

    def _cancel_soon(self) -> None:
        if self._soon is not None:
            self._soon.cancel()


def _answer(waiters: list[asyncio.Future[SolveResult]], result: SolveResult) -> None:
    for waiter in waiters:
        if not waiter.done():
            waiter.set_result(result)
