"""The traffic of any time: real within the history, and forecast elsewhere."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from trimtab_model import InputError, TrafficMatrix
from trimtab_solvers.forecast import Forecast, fit

HOUR = 3_600  # Times are whole seconds since the epoch.
_LONGEST_STEP = 24 * HOUR
_LATE = 1.5  # steps. A matrix that comes later than this leaves a gap


class Sample(NamedTuple):
    is_forecast: bool
    number: int  # its position in the series, or else its hour since the epoch


class Outlook:
    def __init__(self, series: Sequence[TrafficMatrix]) -> None:
        if not series:
            raise InputError("a calendar needs traffic")
        timed = sorted((m for m in series if m.time), key=lambda m: m.time or 0)
        self.series = timed or list(series)
        self._starts = [int(matrix.time.timestamp()) for matrix in timed if matrix.time]
        gaps = [later - earlier for earlier, later in pairwise(self._starts)]
        step = min(median_low([gap for gap in gaps if gap] or [HOUR]), _LONGEST_STEP)
        lengths = [gap if 0 < gap <= _LATE * step else step for gap in gaps] + [step]
        self._ends = [start + length for start, length in zip(self._starts, lengths, strict=False)]
        self._totals: dict[Sample, float] = {}

    @cached_property
    def forecast(self) -> Forecast:
        return fit(self.series)

    def samples(self, start: int, end: int) -> list[Sample]:
        """For a span within one hour. Traffic without times stands for any."""
        if not self._starts:
            return [Sample(False, number) for number in range(len(self.series))]
        real = range(bisect_right(self._ends, start), bisect_left(self._starts, end))
        return [Sample(False, number) for number in real] or [Sample(True, start // HOUR)]

    def matrix(self, sample: Sample) -> TrafficMatrix:
        """A forecast has its margin added."""
        if not sample.is_forecast:
            return self.series[sample.number]
        rates = self.forecast.rates(sample.number) * (1 + self.forecast.margin)
        return replace(self.forecast.demands, rates_bps=rates)

    def total_bps(self, sample: Sample) -> float:
        if sample not in self._totals:
            self._totals[sample] = self.matrix(sample).total_bps
        return self._totals[sample]
