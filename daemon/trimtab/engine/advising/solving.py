"""One solve of one subject, from the state to the board."""

import asyncio
import logging
import time
from collections import Counter
from dataclasses import dataclass, field, replace

from trimtab.advisors.base import Advice, AdvisorSettings, Gauge, Job
from trimtab.config.network import NetworkConfig
from trimtab.core.lifecycle import Subject
from trimtab.core.naming import Hostnames
from trimtab.core.state import State
from trimtab.core.wording import listed
from trimtab.engine.advising import false_relief, jobs, second_look
from trimtab.engine.advising.board import Board
from trimtab.engine.journal.damping import Damper
from trimtab.engine.tasks import in_thread
from trimtab.engine.workers.local import JobFailed, Workers
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab.v1.state_pb2 import SolveResult
from trimtab_adapters.router_config import IgpNames
from trimtab_model import InputError, TrimtabError
from trimtab_solvers import Limits

log = logging.getLogger(__name__)

OUTCOMES = ("proposed", "kept", "quiet", "applied", "stale", "waiting", "failed")
# A search that was cut short gets twice the time, up to this many times its `seconds`.
_MOST_TIME = 16


@dataclass
class Record:
    """How a subject's solves have gone."""

    outcomes: Counter[str] = field(default_factory=Counter)
    failures: Counter[str] = field(default_factory=Counter)  # by cause
    latest: SolveResult | None = None
    finished: int = 0
    total_seconds: float = 0
    gauges: tuple[Gauge, ...] = ()

    @property
    def last_outcome(self) -> str:
        return self.latest.outcome if self.latest else ""


@dataclass
class Solver:
    subject: Subject
    settings: AdvisorSettings
    config: NetworkConfig
    damper: Damper
    board: Board
    workers: Workers
    state_at: false_relief.StateAt | None = None
    record: Record = field(default_factory=Record)
    _time_factor: int = 1
    _goes_on: bool = False
    _solved_for: State | None = None
    _followed_version: int = 0
    _following: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def solve(self) -> SolveResult:
        self._goes_on = False
        try:
            outcome, reason = await self._attempt()
        except Exception as error:
            expected = isinstance(error, TrimtabError)
            log.error("%s: the solve failed: %s", self.subject, error, exc_info=not expected)
            cause = "input" if isinstance(error, InputError) else "error"
            self.record.failures[error.cause if isinstance(error, JobFailed) else cause] += 1
            outcome, reason = "failed", (str(error).strip() or repr(error)).splitlines()[-1]
        else:
            log.info("%s: %s: %s", self.subject, outcome, reason)
        self.record.outcomes[outcome] += 1
        standing = self.board.open.get(self.subject)
        self.record.latest = SolveResult(
            kind=self.subject.kind,
            subject=self.subject.name,
            outcome=outcome,
            reason=reason,
            recommendation_id=standing.id if standing else "",
            goes_on=self._goes_on,
        )
        return self.record.latest

    async def follow_uptake(self, state: State) -> None:
        """Note what the network shows of the open plan, and of the last one that was typed."""
        async with self._following:
            if state.version < self._followed_version:  # it would look like an undo
                return
            self._followed_version = state.version
            await self._follow(self.board.open.get(self.subject), state)
            await self._follow(await self.board.being_undone(self.subject), state)

    async def _follow(self, item: Recommendation | None, state: State) -> None:
        if item is not None and state.network is not None:
            uptake = await in_thread(self.settings.uptake, item, state.network, state.traffic)
            if uptake is not None:
                await self.board.note_uptake(item, uptake)

    def forget_outcome(self, *outcomes: str) -> None:
        """It is no longer true, and the next solve can take long."""
        if self.record.last_outcome in outcomes:
            self.record.latest = None

    async def _attempt(self) -> tuple[str, str]:
        subject, settings, state = self.subject, self.settings, self.damper.state
        if missing := jobs.missing_input(subject, settings, state):
            return "waiting", f"it needs {missing}"
        self.forget_outcome("waiting")
        earlier, self._solved_for = self._solved_for or state, state
        if await in_thread(jobs.has_moved_on, subject, settings, earlier, state):
            self.forget_outcome("quiet")
        await self.follow_uptake(state)
        standing, memory = self.board.open.get(subject), await self.board.recall(subject)
        rejected, started = await self.board.rejected(subject), time.monotonic()
        advice = await self._advice(replace(self._job(state, standing, rejected), memory=memory))
        advice = self._with_more_time(advice, time.monotonic() - started)
        latest = self.damper.state
        if await in_thread(jobs.has_moved_on, subject, settings, state, latest):
            job = replace(self._job(latest, standing, rejected), memory=memory)
            checked = await self._second_look(advice, job, state, latest)
            if checked is None:
                return "stale", "the network changed during the solve"
            advice, state = checked, latest
        if self.state_at is not None:
            job = replace(self._job(state, standing, rejected), memory=memory)
            lacks = self.config.prometheus is not None and not state.measured_bps
            advice = await false_relief.guarded(advice, job, self.state_at, lacks_counters=lacks)
            counters = state.current_counters
            advice = await false_relief.awaiting_topology(advice, job, self.state_at, counters)
        self.record.gauges = advice.gauges
        if advice.memory is not None:
            await self.board.remember(subject, memory, advice.memory)
        advice = await in_thread(jobs.with_hostnames, self._naming_flaps(advice), state)
        return await self.board.take_advice(subject, advice, standing, state.version)

    async def _second_look(
        self, advice: Advice, job: Job[AdvisorSettings], before: State, latest: State
    ) -> Advice | None:
        """One failure deserves a fresh solve. Failures that keep coming would allow none."""
        subject, settings = self.subject, self.settings
        restless = self.record.last_outcome == "stale" or latest.version - before.version > 2
        if not restless or not await in_thread(
            second_look.only_failures_differ, subject, settings, before, latest
        ):
            return None
        quick = second_look.job_to_check(advice, job)
        found = await self.workers.run(settings.seconds, jobs.advise, subject.kind, quick)
        if await in_thread(
            second_look.only_failures_differ, subject, settings, latest, self.damper.state
        ):
            return second_look.confirmed(advice, found)
        return None

    def _with_more_time(self, advice: Advice, seconds: float) -> Advice:
        """The longer limit holds until a solve has no use for it."""
        if not advice.cut_short:
            if seconds < self.settings.seconds * self._time_factor / 2:
                self._time_factor = max(1, self._time_factor // 2)
            return advice
        self._goes_on = self._time_factor < _MOST_TIME
        self._time_factor = min(2 * self._time_factor, _MOST_TIME)
        limit = f"{self.settings.seconds * self._time_factor:g} s"
        outlook = (
            f"it starts again with a limit of {limit}"
            if self._goes_on
            else f"even {limit} was too little, so raise {self.subject.kind}.seconds"
        )
        return replace(advice, reason=f"{advice.reason.removesuffix('.')}; {outlook}")

    def _naming_flaps(self, advice: Advice) -> Advice:
        if not (self.settings.uses_network and (names := self.damper.names)):
            return advice
        remark = f"counted as down while flapping: {listed(names, 10)}"
        caution = f"C{Hostnames(self.damper.state.topology).in_text(remark)[1:]}."
        advice = replace(advice, cautions=(*advice.cautions, caution))
        if advice.proposal is not None:
            advice.proposal.warnings.append(caution)
        return replace(advice, reason=f"{advice.reason.removesuffix('.')}; {remark}")

    def _job(
        self, state: State, standing: Recommendation | None, rejected: frozenset[str]
    ) -> Job[AdvisorSettings]:
        settings = self.settings
        job = Job(
            settings=settings,
            subject=self.subject.name,
            limits=Limits(seconds=settings.seconds * self._time_factor, seed=settings.seed),
            traffic=state.traffic if settings.uses_traffic else (),
            red_threshold=self.config.red_threshold,
            congestion_threshold=self.config.congestion_threshold,
            attachments=jobs.attachments_of(self.subject, settings, state),
            standing=standing,
            rejected=rejected,
            conventions=self.config.conventions,
        )
        if not settings.uses_network or state.network is None:
            return job
        routers = self.config.routers
        network = routers.on(state.network)
        names = routers.names(IgpNames.for_area(self.config.area, network.protocol))
        return replace(job, network=network, vendor=routers.vendor, igp_names=names)

    async def _advice(self, job: Job[AdvisorSettings]) -> Advice:
        """Run every seed. One that fails is outvoted by any that does not."""
        seeds = range(job.limits.seed, job.limits.seed + self.settings.seeds)
        runs = (
            self.workers.run(
                job.limits.seconds or 0,
                jobs.advise,
                self.subject.kind,
                replace(job, limits=replace(job.limits, seed=seed)),
            )
            for seed in seeds
        )
        started = time.monotonic()
        results = await asyncio.gather(*runs, return_exceptions=True)
        self.record.finished += 1
        self.record.total_seconds += time.monotonic() - started
        advice = [result for result in results if isinstance(result, Advice)]
        if not advice:
            raise next(result for result in results if isinstance(result, BaseException))
        return jobs.best_of(advice)
