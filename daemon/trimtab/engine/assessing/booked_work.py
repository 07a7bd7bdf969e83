"""A network's bookings, judged again as it changes: alone, and with each open plan."""

import asyncio
import logging
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

from trimtab.analysis.doubts.answers import with_doubts
from trimtab.core import wire
from trimtab.core.state import State, fits
from trimtab.engine.advising.board import Board
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.tasks import in_thread, uninterrupted
from trimtab.store import bookings
from trimtab.store.database import Store
from trimtab.v1 import network_pb2
from trimtab.v1.calendar_pb2 import Calendar, JobVerdict
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab_model import Doubt, Event, EventKind, Network, apply_events
from trimtab_model.failures import Failure, FailureKind
from trimtab_model.jobs import Job

log = logging.getLogger(__name__)

HISTORY_DAYS = 84  # as many hourly matrices as a question may hold
_REST, _MAX_REST_SECONDS = 10, 300  # it rests this many times as long as it worked
_LOOK_SECONDS = 0.5
_REPAIRS = {EventKind.LINK_DOWN: EventKind.LINK_UP, EventKind.ROUTER_DOWN: EventKind.ROUTER_UP}


class Bookings:
    """What is booked. Like a ledger, it outlives a reload."""

    def __init__(self, name: str, store: Store) -> None:
        self.jobs: Sequence[Job] = ()
        self.changing = asyncio.Lock()  # from judging new jobs until they are stored
        self._name, self._store = name, store

    async def load(self) -> None:
        self.jobs = await self._store.run(bookings.booked, self._name)

    @uninterrupted
    async def keep(self, jobs: Sequence[Job]) -> None:
        await self._store.run(bookings.book, self._name, jobs, datetime.now(UTC))
        await self.load()

    def ahead(self, now: datetime | None = None) -> list[Job]:
        """Those that are not yet over."""
        now = now or datetime.now(UTC)
        return [job for job in self.jobs if not job.cancelled and job.end and job.end > now]

    def mark_planned(self, events: Iterable[network_pb2.Event], network: Network | None) -> None:
        """Names the job on each event that it explains."""
        if network is None or not self.jobs:
            return
        failures = cache(lambda job: job.failures(network)[0])
        for message in events:
            event = wire.event_from(message)
            under_way = (
                j for j in self.jobs if j.start and j.end and j.start <= event.time <= j.end
            )
            names = (job.name for job in under_way if _explains(failures(job), event, network))
            message.planned_job = next(names, "")


def without_planned_outages(network: Network, state: State, jobs: Sequence[Job]) -> Network:
    """What a job under way has taken down is due back at its end. Until then the job counts."""
    now, failures = datetime.now(UTC), cache(lambda job: job.failures(network)[0])

    def is_due_back(event: Event) -> bool:
        under_way = (j for j in jobs if j.start and j.end and j.start <= event.time and now < j.end)
        return any(_explains(failures(job), event, network) for job in under_way)

    outages = (event for event in state.overrides.values() if event.kind in _REPAIRS)
    repairs = [replace(event, kind=_REPAIRS[event.kind]) for event in filter(is_due_back, outages)]
    return apply_events(network, repairs) if repairs else network


def _explains(failures: Sequence[Failure], event: Event, network: Network) -> bool:
    if not fits(event, network):
        return False
    if event.kind.concerns_router:
        name = network.routers[event.affected(network)[0]].name
        return any(each.kind is FailureKind.ROUTER and each.name == name for each in failures)
    return {link for each in failures for link in each.links}.issuperset(event.affected(network))


class BookedWork:
    def __init__(self, booked: Bookings, ledger: Ledger, board: Board, target: float) -> None:
        self.against: dict[str, Doubt] = {}  # by the id of an open recommendation
        self._booked, self._ledger, self._board, self._target = booked, ledger, board, target
        self._calendar = Calendar()  # may trail the state

    def verdicts(self, doubts: Iterable[Doubt]) -> list[JobVerdict]:
        calendar, names = Calendar(), {job.name for job in self._booked.ahead()}
        calendar.jobs.extend(job for job in self._calendar.jobs if job.name in names)
        return list(with_doubts(calendar, doubts).jobs)

    async def keep_current(self, started: asyncio.Event) -> None:
        await started.wait()
        seen: tuple[State | None, object] = None, None
        while True:
            worked, state, jobs = 0.0, self._ledger.state, self._booked.ahead()
            plans = [p for p in self._board.open.values() if p.network == self._ledger.name]
            asked = jobs, [plan.id for plan in plans]
            if state is not seen[0] or asked != seen[1]:
                seen = state, asked
                try:
                    worked = await self._judge(state, jobs, plans)
                except Exception:
                    log.exception("%s: cannot judge the bookings", self._ledger.name)
            rest = min(_REST * worked, _MAX_REST_SECONDS)
            for _ in range(1 + int(rest / _LOOK_SECONDS)):
                await asyncio.sleep(_LOOK_SECONDS)
                if self._booked.ahead() != jobs:
                    break

    async def _judge(self, state: State, jobs: list[Job], plans: list[Recommendation]) -> float:
        """Returns the seconds of work."""
        if not jobs or not state.traffic or (network := state.network) is None:
            self._calendar, self.against = Calendar(), {}
            return 0
        began = time.monotonic()
        series = (await self._ledger.with_history(state, None, HISTORY_DAYS))[0].traffic

        reading = time.monotonic() - began

        def judge() -> tuple[Calendar, dict[str, Doubt], float]:
            from trimtab.advisors.calendar.plans import BookedJobs

            began = time.thread_time()
            repaired = without_planned_outages(network, state, jobs)
            work = BookedJobs(repaired, series, jobs, self._target)
            found = {plan.id: work.against(plan) for plan in plans}
            against = {plan: doubt for plan, doubt in found.items() if doubt}
            return work.calendar, against, time.thread_time() - began

        self._calendar, self.against, judging = await in_thread(judge)
        return reading + judging
