"""When one subject is solved: at start, on its schedule, after a change, and on request."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.interval import IntervalTrigger

from trimtab.advisors.base import AdvisorSettings
from trimtab.core.cron import cron_trigger
from trimtab.core.lifecycle import Subject
from trimtab.v1.state_pb2 import SolveResult

# A stream of changes can put a solve off for at most this many debounce periods, and for no
# longer than a solve takes.
_MAX_DEBOUNCES = 5
_RETRY_SECONDS = 5, 15, 60, 300


def new_scheduler() -> AsyncIOScheduler:
    # By default APScheduler skips a job that is a second late, as it is on a busy machine.
    return AsyncIOScheduler(
        timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True}
    )


class Schedule:
    """Triggers only raise a flag, so one that comes during a solve leads to another."""

    def __init__(
        self,
        subject: Subject,
        settings: AdvisorSettings,
        scheduler: AsyncIOScheduler,
        solve: Callable[[], Awaitable[SolveResult]],
    ) -> None:
        self._subject, self._settings = subject, settings
        self._scheduler, self._solve = scheduler, solve
        self._due = asyncio.Event()
        self._waiters: list[asyncio.Future[SolveResult]] = []
        self._first_change: datetime | None = None
        self._running = False

    async def run(self) -> None:
        settings, failures = self._settings, 0
        timer = IntervalTrigger(seconds=settings.interval_seconds, timezone=UTC)
        trigger = timer if settings.cron is None else cron_trigger(settings.cron)
        self._scheduler.add_job(self._trigger, trigger, id=self._job_id("regular"))
        self._due.set()
        self._running = True
        waiters: list[asyncio.Future[SolveResult]] = []
        try:
            while await self._due.wait():
                self._due.clear()
                self._cancel("soon")
                waiters, self._waiters, self._first_change = self._waiters, [], None
                result = await self._solve()
                _answer(waiters, result)
                failures = failures + 1 if result.outcome == "failed" else 0
                if result.outcome == "stale":
                    self.note_change()
                elif result.goes_on:
                    self._due.set()
                elif 0 < failures <= len(_RETRY_SECONDS) and self._first_change is None:
                    self._solve_at(
                        datetime.now(UTC) + timedelta(seconds=_RETRY_SECONDS[failures - 1])
                    )
        finally:
            self._running = False
            self._cancel("regular")
            self._cancel("soon")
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
            now, pause = datetime.now(UTC), timedelta(seconds=self._settings.debounce_seconds)
            self._first_change = self._first_change or now
            patience = min(_MAX_DEBOUNCES * pause, max(pause, timedelta(0, self._settings.seconds)))
            self._solve_at(min(now + pause, self._first_change + patience))

    def solve_now(self) -> asyncio.Future[SolveResult]:
        """The result of a solve that starts after this call."""
        self._waiters.append(asyncio.get_running_loop().create_future())
        self._due.set()
        return self._waiters[-1]

    async def _trigger(self) -> None:
        self._due.set()

    def _solve_at(self, time: datetime) -> None:
        job_id = self._job_id("soon")
        self._scheduler.add_job(
            self._trigger, "date", run_date=time, id=job_id, replace_existing=True
        )

    def _cancel(self, which: str) -> None:
        if job := self._scheduler.get_job(self._job_id(which)):
            job.remove()

    def _job_id(self, which: str) -> str:
        return repr((*self._subject, which))


def _answer(waiters: list[asyncio.Future[SolveResult]], result: SolveResult) -> None:
    for waiter in waiters:
        if not waiter.done():
            waiter.set_result(result)
