"""A forecast, and how well the same method would have foretold the end of the history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property

import numpy as np

from trimtab_model import InputError, TrafficMatrix
from trimtab_model.graph import Floats, Ints
from trimtab_solvers.forecast.growth import SIGMAS_PER_MAD, Growth, fit_growth
from trimtab_solvers.forecast.history import DAY, WEEK, YEAR, History, Rates, hour_of_week, median
from trimtab_solvers.forecast.pattern import weekly_pattern

_SIGMAS_AT_95 = 1.645
_MOST_GROWTH = 30.0  # as a logarithm, so that no date overflows a rate


@dataclass(frozen=True)
class Backtest:
    """Errors are the sum of |forecast - real| over all demands and hours, over the real sum."""

    hours: int
    error: float
    error_of_yesterday: float | None  # of taking the same hour of the day before
    margin: float  # what to add to all traffic so that 19 of 20 ordinary hours stay below
    margins: Floats  # likewise for what each router sends


@dataclass(frozen=True)
class Forecast:
    demands: TrafficMatrix  # its rates mean nothing
    hours: Ints  # those of the history
    pattern: Rates  # [hour of the week, demand], at the level of the last of those
    growth: Growth | None
    backtest: Backtest | None = None

    @property
    def margin(self) -> float:
        return self.backtest.margin if self.backtest else 0.0

    @cached_property
    def _growth_by_demand(self) -> Floats:
        return _by_demand(self.growth, self.demands)

    def rates(self, hour: int, like: int | None = None) -> Floats:
        """In that hour since the epoch. With `like`, as if it were that hour of the week."""
        slot = hour_of_week(np.asarray(hour)) if like is None else like
        growth = self._growth_by_demand * ((hour - self.hours[-1]) / YEAR)
        return np.asarray(self.pattern[slot] * np.exp(np.minimum(growth, _MOST_GROWTH)))

    def matrix(self, hour: int, like: int | None = None) -> TrafficMatrix:
        time = datetime.fromtimestamp(hour * 3_600, UTC)
        return replace(self.demands, rates_bps=self.rates(hour, like), time=time)


def fit(series: Sequence[TrafficMatrix]) -> Forecast:
    if not series:
        raise InputError("a forecast needs traffic")
    history = History.of([m for m in series if m.time] or series, datetime.now(UTC))
    backtest = _backtest(history)
    return replace(_fitted(history), backtest=backtest)


def _fitted(history: History) -> Forecast:
    growth = fit_growth(history)
    pattern = weekly_pattern(history, _by_demand(growth, history.demands))
    return Forecast(history.demands, history.hours, pattern, growth)


def _by_demand(growth: Growth | None, demands: TrafficMatrix) -> Floats:
    """Its two routers' growth, but no more extreme than both, which may be due to it alone."""
    if growth is None:
        return np.zeros(len(demands.sources))
    ends = np.array([growth.sent[demands.sources], growth.received[demands.targets]])
    return np.asarray(np.clip(ends.sum(axis=0) - growth.total, ends.min(axis=0), ends.max(axis=0)))


def _backtest(history: History) -> Backtest | None:
    """On the last seventh, in whole days, by a fit that has seen none of it."""
    if history.span < 2 * DAY:
        return None
    held = DAY * max(1, round(history.span / WEEK))
    known, unseen = history.split(int(history.hours[-1]) - held + 1)
    forecast, demands = _fitted(known), history.demands
    column_of = {hour: column for column, hour in enumerate(history.hours.tolist())}
    has_yesterday = any(hour - DAY in column_of for hour in unseen.hours.tolist())
    sums, sent = np.zeros(3), []
    for hour, real in zip(unseen.hours.tolist(), unseen.rates.T, strict=True):
        expected = forecast.rates(hour)
        sent.append(
            [np.bincount(demands.sources, r, len(demands.routers)) for r in (real, expected)]
        )
        if hour - DAY in column_of or not has_yesterday:  # so that both are of the same hours
            yesterday = history.rates[:, column_of.get(hour - DAY, 0)]
            sums += real.sum(), np.abs(expected - real).sum(), np.abs(yesterday - real).sum()
    by_router = np.transpose(sent, (1, 2, 0))
    (margin,) = _margins(*by_router.sum(axis=1, keepdims=True))
    error, of_yesterday = (sums[1:] / (sums[0] or 1)).tolist()
    naive = of_yesterday if has_yesterday else None
    return Backtest(len(unseen.hours), error, naive, float(margin), _margins(*by_router))


def _margins(real: Floats, expected: Floats) -> Floats:
    """From the median error and the spread about it, which a few spikes do not move."""
    excess = np.divide(real, expected, out=np.ones(real.shape), where=expected > 0) - 1
    bias = median(excess.astype(np.float32))
    spread = SIGMAS_PER_MAD * median(np.abs(excess - bias[:, np.newaxis]))
    return np.asarray((np.maximum(bias, 0) + _SIGMAS_AT_95 * spread).round(4), np.float64)
