"""Jobs on a line of time, which is cut wherever an hour or a job can begin or end."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise

from trimtab_model.jobs import Job
from trimtab_solvers.calendar.outages import ROUNDING, Out, Outages
from trimtab_solvers.calendar.outlook import HOUR, Sample

Jobs = frozenset[int]  # by position
Placement = dict[int, range]  # by job, the pieces of time that it takes


class Agenda:
    """A piece is the time from one of the `edges` to the next."""

    def __init__(self, jobs: Sequence[Job], outages: Outages, target: float) -> None:
        self.jobs, self.outages, self.target = jobs, outages, target
        self._failures = [frozenset(job.failures(outages.network)[0]) for job in jobs]
        spans = [_spans(job) for job in jobs]
        edges = {edge for each in spans for span in each for edge in span}
        for each in spans:
            edges.update(range((each[0][0] // HOUR + 1) * HOUR, each[-1][1], HOUR))
        self.edges = sorted(edges)
        self.choices = [
            [range(bisect_left(self.edges, a), bisect_left(self.edges, b)) for a, b in each]
            for each in spans
        ]
        self.fixed: Placement = {i: self.choices[i][0] for i, job in enumerate(jobs) if job.start}
        self.samples, self.out = cache(self._samples), cache(self._out)
        self.fixed_in = cache(lambda piece: under_way(self.fixed, piece))

    def is_safe(self, jobs: Jobs, piece: int) -> bool:
        """With these jobs under way, and no others."""
        out, outages = self.out(jobs), self.outages
        if outages.cut_off(out) or outages.is_too_slow(out):
            return False
        return outages.peak(out, self.samples(piece)).utilization <= self.target + ROUNDING

    def culprits(self, jobs: Jobs, piece: int, beside: Jobs) -> Jobs:
        """So few of these that none can be spared, if it is to stay unsafe `beside` those."""
        for job in sorted(jobs):
            if not self.is_safe(jobs - {job} | beside, piece):
                jobs -= {job}
        return jobs

    def volumes(self, choices: Iterable[range]) -> list[float]:
        """The bits that the whole network carries during each."""
        total, edges = self.outages.outlook.total_bps, self.edges

        @cache
        def volume(piece: int) -> float:
            return max(map(total, self.samples(piece))) * (edges[piece + 1] - edges[piece])

        return [sum(map(volume, pieces)) for pieces in choices]

    def _samples(self, piece: int) -> list[Sample]:
        return self.outages.outlook.samples(self.edges[piece], self.edges[piece + 1])

    def _out(self, jobs: Jobs) -> Out:
        return frozenset().union(*(self._failures[job] for job in jobs))


def under_way(placement: Placement, piece: int) -> Jobs:
    return frozenset(job for job, pieces in placement.items() if piece in pieces)


def stretches(placement: Placement, pieces: range) -> list[tuple[Jobs, range]]:
    """These pieces, in runs during which the same jobs are under way."""
    ends = {end for each in placement.values() for end in (each.start, each.stop) if end in pieces}
    cuts = sorted({pieces.start, pieces.stop, *ends})
    return [(under_way(placement, first), range(first, last)) for first, last in pairwise(cuts)]


def _spans(job: Job) -> list[tuple[int, int]]:
    """A job to be placed may start at its earliest, or any whole number of hours later."""
    first, last = job.start or job.earliest, job.end or job.latest
    assert first and last
    start, end = int(first.timestamp()), int(last.timestamp())
    if job.start:
        return [(start, max(end, start + 1))]
    length = round((job.hours or 0) * HOUR)
    return [(at, at + length) for at in range(start, max(start, end - length) + 1, HOUR)]
