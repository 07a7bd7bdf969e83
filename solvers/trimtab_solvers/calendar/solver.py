"""Places the movable jobs, and then judges each job together with all that overlap it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from typing import NamedTuple

import numpy as np

from trimtab_model import InputError, Network
from trimtab_model.jobs import Job
from trimtab_solvers.calendar.agenda import Agenda, Jobs, Placement, stretches, under_way
from trimtab_solvers.calendar.exposure import Exposure, Exposures
from trimtab_solvers.calendar.outages import ROUNDING, Outages, Peak
from trimtab_solvers.calendar.outlook import Outlook
from trimtab_solvers.calendar.placing import Placer
from trimtab_solvers.limits import Limits, OnProgress, Run


@dataclass(frozen=True)
class CalendarProblem:
    network: Network
    outlook: Outlook
    jobs: Sequence[Job]
    target: float = 0.8


class Span(NamedTuple):
    start: datetime
    end: datetime


@dataclass(frozen=True)
class Clash:
    """Hours on end in which the same jobs are under way, and that is not safe."""

    jobs: tuple[str, ...]
    span: Span
    max_utilization: float
    without_work: float  # the highest utilization in those hours if no job were under way
    congested: tuple[str, ...]  # links, the fullest first
    cut_off: tuple[str, ...]
    cut_off_bps: float
    is_too_slow: bool


@dataclass(frozen=True)
class Verdict:
    job: Job
    span: Span | None  # None if it cannot be placed. The rest is then of its most hopeful start
    max_utilization: float
    hottest_link: str
    is_forecast: bool
    overlaps: tuple[str, ...]
    clashes: tuple[Clash, ...]
    exposures: tuple[Exposure, ...]
    links_out: tuple[str, ...]  # those of the jobs that overlap it too
    links_moved: tuple[str, ...]  # whose load changes, at its peak
    in_the_way: tuple[str, ...] = ()  # jobs that keep it from being placed

    @property
    def safe(self) -> bool:
        return self.span is not None and not self.clashes


@dataclass(frozen=True)
class CalendarResult:
    verdicts: tuple[Verdict, ...]  # in the order of the jobs
    optimal: bool


def solve(
    problem: CalendarProblem, limits: Limits, on_progress: OnProgress | None = None
) -> CalendarResult:
    """The limits bound only the search for a better placement. Every job is always judged."""
    if not 0 < problem.target < np.inf:
        raise InputError(f"the target must be above 0, not {problem.target:g}")
    if not problem.jobs:
        return CalendarResult((), True)
    if not problem.network.links:
        raise InputError("the network has no links")
    agenda = Agenda(problem.jobs, Outages(problem.network, problem.outlook), problem.target)
    placer = Placer(agenda)
    placed, optimal = placer.place(Run(limits, on_progress))
    judge, placement = _Judge(agenda), agenda.fixed | placed
    verdicts = tuple(
        judge.verdict(job, placement) if job in placement else judge.refusal(job, placement, placer)
        for job in range(len(problem.jobs))
    )
    agenda.outages.release()
    return CalendarResult(verdicts, optimal)


class _Judge:
    def __init__(self, agenda: Agenda) -> None:
        self._agenda, self._outages = agenda, agenda.outages
        self._exposures = Exposures(agenda.outages)

    def verdict(self, job: int, placement: Placement, in_the_way: Jobs | None = None) -> Verdict:
        agenda, outages, pieces = self._agenda, self._outages, placement[job]
        runs = stretches(placement, pieces)
        peaks = [self._peak(jobs, run) for jobs, run in runs]
        outs = [agenda.out(jobs) for jobs, _ in runs]
        moved = np.zeros(len(outages.network.links), np.bool_)
        for out, peak in zip(outs, peaks, strict=True):
            before, during = (outages.utilization(o, peak.sample) for o in (frozenset(), out))
            moved |= np.abs(during - before) > ROUNDING
        exposures: dict[object, Exposure] = {}
        for exposure in (each for out in outs for each in self._exposures.during(out)):
            exposures.setdefault(exposure.failure, exposure)
        return Verdict(
            job=agenda.jobs[job],
            span=self._span(pieces) if in_the_way is None else None,
            max_utilization=max(peaks).utilization,
            hottest_link=outages.network.links[max(peaks).link].id,
            is_forecast=any(s.is_forecast for piece in pieces for s in agenda.samples(piece)),
            overlaps=self._names(frozenset().union(*(jobs for jobs, _ in runs)) - {job}),
            clashes=tuple(clash for jobs, run in runs for clash in self._clashes(jobs, run)),
            exposures=tuple(exposures.values()),
            links_out=self._ids(sorted({k for out in outs for each in out for k in each.links})),
            links_moved=self._ids(np.flatnonzero(moved).tolist()),
            in_the_way=self._names(in_the_way or frozenset()),
        )

    def refusal(self, job: int, placement: Placement, placer: Placer) -> Verdict:
        """Tried at its quietest start, of those that only other jobs spoil if there are any."""
        agenda, own = self._agenda, frozenset([job])
        hopeful = (c for c in placer.choices[job] if all(agenda.is_safe(own, p) for p in c))
        tried, in_the_way = next(hopeful, None), frozenset[int]()
        for piece in tried or ():
            if not agenda.is_safe(own | (others := under_way(placement, piece)), piece):
                in_the_way |= agenda.culprits(others, piece, own)
        beside = {other: placement[other] for other in in_the_way}
        return self.verdict(job, {**beside, job: tried or placer.choices[job][0]}, in_the_way)

    def _clashes(self, jobs: Jobs, pieces: range) -> Iterator[Clash]:
        agenda, outages, out = self._agenda, self._outages, self._agenda.out(jobs)
        for is_safe, group in groupby(pieces, lambda piece: agenda.is_safe(jobs, piece)):
            if is_safe:
                continue
            run = list(group)
            samples = {sample for piece in run for sample in agenda.samples(piece)}
            fullest = np.max([outages.utilization(out, sample) for sample in samples], axis=0)
            over = np.count_nonzero(fullest > agenda.target + ROUNDING)
            cut_off = outages.cut_off(out)
            yield Clash(
                jobs=self._names(jobs),
                span=self._span(run),
                max_utilization=float(fullest.max()),
                without_work=self._peak(frozenset(), run).utilization,
                congested=self._ids(np.argsort(-fullest, kind="stable")[:over].tolist()),
                cut_off=cut_off,
                cut_off_bps=max(outages.lost_bps(out, s) for s in samples) if cut_off else 0,
                is_too_slow=outages.is_too_slow(out),
            )

    def _peak(self, jobs: Jobs, pieces: Sequence[int]) -> Peak:
        samples = (sample for piece in pieces for sample in self._agenda.samples(piece))
        return self._outages.peak(self._agenda.out(jobs), samples)

    def _span(self, pieces: Sequence[int]) -> Span:
        ends = (self._agenda.edges[pieces[0]], self._agenda.edges[pieces[-1] + 1])
        return Span(*(datetime.fromtimestamp(end, UTC) for end in ends))

    def _names(self, jobs: Jobs) -> tuple[str, ...]:
        return tuple(self._agenda.jobs[job].name for job in sorted(jobs))

    def _ids(self, links: Sequence[int]) -> tuple[str, ...]:
        return tuple(self._outages.network.links[link].id for link in links)
