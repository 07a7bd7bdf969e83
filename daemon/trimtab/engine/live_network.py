"""One configured network at work: its sources, its assessment and its solvers."""

import asyncio
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

from trimtab.config.network import NetworkConfig
from trimtab.core.lifecycle import Subject
from trimtab.core.state import HoldInput, State
from trimtab.engine.advising import jobs
from trimtab.engine.advising.board import Board
from trimtab.engine.advising.scheduling import Schedule
from trimtab.engine.advising.solving import Solver
from trimtab.engine.assessing.assessment import Assessment, Assessor
from trimtab.engine.assessing.auditing import Auditor
from trimtab.engine.assessing.booked_work import BookedWork, Bookings
from trimtab.engine.assessing.counter_watch import CounterWatch
from trimtab.engine.assessing.doubting import doubts_of
from trimtab.engine.journal.damping import Damper
from trimtab.engine.journal.holding import COUNTERS
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.sources import build_sources
from trimtab.engine.sources.base import Source
from trimtab.engine.sources.policies import forget_unconfigured
from trimtab.engine.tasks import Tasks
from trimtab.engine.workers.local import Workers
from trimtab.store.database import StoreError
from trimtab_model import Doubt


class LiveNetwork:
    """A reload replaces this object, and hands its ledger and bookings on to the next."""

    def __init__(
        self,
        config: NetworkConfig,
        ledger: Ledger,
        board: Board,
        workers: Workers,
        bookings: Bookings,
    ) -> None:
        self.name, self.config, self.ledger = ledger.name, config, ledger
        self.assessor = Assessor(ledger, config.red_threshold)
        self.damper = Damper(self.name, ledger.state, config.flap_seconds)
        self.auditor = Auditor(ledger, config.audit)
        self.counter_watch = CounterWatch(ledger, config, board)
        self.bookings = bookings
        self.booked_work = BookedWork(bookings, ledger, board, config.congestion_threshold)
        self.sources: list[Source] = []
        self.solvers = [
            Solver(
                Subject(self.name, kind, subject),
                settings,
                config,
                self.damper,
                board,
                workers,
                ledger.state_at,
            )
            for kind, subject, settings in config.advisors()
        ]
        self.schedules = {
            solver.subject: Schedule(solver.subject, solver.settings, solver.solve)
            for solver in self.solvers
        }
        self.started = asyncio.Event()  # its files have been tried and the result assessed
        self._board, self._tasks = board, Tasks()

    def start(self) -> None:
        """Call this once any predecessor has stopped, as sources resume where its own left off."""
        self.ledger.traffic_window = self.config.traffic_window
        self.ledger.hold_seconds = self.config.hold_seconds
        self.ledger.on_change = self._on_change
        self.damper.take(self.ledger.state, time.monotonic())
        self.sources = build_sources(self.ledger, self.config)
        self.assessor.note_change()  # the stored state has figures before a long log is read
        self._tasks.start(self.assessor.keep_current(then=self._follow_uptake))
        self._tasks.start(self._start_in_order())
        self._tasks.start(self.auditor.keep_current(self.started))
        self._tasks.start(self.booked_work.keep_current(self.started))
        self._tasks.start(self._keep_releasing())
        self._tasks.start(self.counter_watch.keep_current())
        self._tasks.start(self._keep_doubts_current())
        self._board.judges[self.name] = self.doubts_for

    async def stop(self) -> None:
        await self._tasks.stop()
        self._board.judges.pop(self.name, None)
        for schedule in self.schedules.values():
            schedule.dismiss_waiters()
        await self.ledger.drain()

    def doubts(
        self, assessment: Assessment, at: datetime | None = None, found: Iterable[Doubt] = ()
    ) -> tuple[Doubt, ...]:
        """About the present, or the past moment `at`. `found` are a question's own."""
        is_overdue = at is None and self.counter_watch.is_overdue
        found = (*found, *(self.counter_watch.contradicted.values() if at is None else ()))
        return doubts_of(assessment, self.config, self.ledger, self.sources, at, found, is_overdue)

    def doubts_for(self, subject: Subject) -> tuple[Doubt, ...]:
        """None for advice that does not rest on this network, such as on AS paths."""
        applies = any(s.subject == subject and s.settings.uses_network for s in self.solvers)
        plan = self._board.open.get(subject)
        found = filter(None, [plan and self.booked_work.against.get(plan.id)])
        return self.doubts(self.assessor.latest, found=found) if applies else ()

    def solve_again(self, subject: Subject) -> None:
        """Its plan was rejected, and the trouble that it was for is still there."""
        for solver in self.solvers:
            if solver.subject == subject:
                solver.forget_outcome("proposed", "kept")
                self.schedules[subject].solve_now()

    async def _keep_doubts_current(self) -> None:
        """By the clock, since a source that fails and an input that ages change no state."""
        await self.started.wait()
        while True:
            with suppress(StoreError):
                await self._board.note_doubts(self.name)
            await asyncio.sleep(1)

    async def _start_in_order(self) -> None:
        """Topology before traffic and events, and all of them before the first solves."""
        await self.counter_watch.expire()
        if COUNTERS in self.ledger.state.holds and not self.config.prometheus:
            with suppress(StoreError):
                await self.ledger.submit(HoldInput(COUNTERS, None))
        await forget_unconfigured(self.ledger, self.config.policies)
        await self.ledger.watch_clock()
        for source in self.sources:
            await source.start()
            self._tasks.start(source.run())
        for schedule in self.schedules.values():
            self._tasks.start(schedule.run())
        await self.assessor.current()
        self.started.set()
        await self.assessor.keep_swept()

    async def _keep_releasing(self) -> None:
        while True:
            await asyncio.sleep(1)
            await self.ledger.watch_clock()
            before = self.damper.state
            self.damper.release(time.monotonic())
            self._solve_if_changed(before, self.damper.state)

    def _on_change(self, state: State) -> None:
        self.assessor.note_change()
        before = self.damper.state
        self.damper.take(state, time.monotonic())
        self._solve_if_changed(before, self.damper.state)

    def _solve_if_changed(self, before: State, after: State) -> None:
        for solver in self.solvers:
            if jobs.inputs_differ(solver.subject, solver.settings, before, after):
                self.schedules[solver.subject].note_change()
                if solver.settings.uses_network and before.topology is not after.topology:
                    solver.forget_outcome("quiet")

    async def _follow_uptake(self, state: State) -> None:
        for solver in self.solvers:
            await solver.follow_uptake(state)
