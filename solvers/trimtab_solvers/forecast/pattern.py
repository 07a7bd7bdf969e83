"""Each demand's usual rate in each hour of the week."""

import numpy as np

from trimtab_model.graph import Floats, Ints
from trimtab_solvers.forecast.history import DAY, WEEK, YEAR, History, Rates, hour_of_week, median

_WEEKS = 5  # older ones tell of growth, but no longer of the pattern
_LEAST_HOURS = 5
_STEADY = 0.9  # of the last week's hours
_WORKDAYS = 5
_AROUND = 3  # hours on either side
_ROWS_AT_ONCE = 2_000


def weekly_pattern(history: History, growth: Floats) -> Rates:
    """As `[hour of the week, demand]`, at the level of the history's last hour."""
    end = int(history.hours[-1])
    oldest = min(end - _WEEKS * WEEK + 1, history.hours[-_LEAST_HOURS:][0])
    recent = history.split(oldest)[1]
    age = ((end - recent.hours) / YEAR).astype(np.float32)
    pattern = np.empty((WEEK, len(growth)), np.float32)
    for first in range(0, len(growth), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        grown = recent.rates[rows] * np.exp(np.outer(growth[rows].astype(np.float32), age))
        pattern[:, rows] = _pattern(grown, recent.hours).T
    return pattern


def _pattern(rates: Rates, hours: Ints) -> Rates:
    slots, is_last_week = hour_of_week(hours), hours > hours[-1] - WEEK
    # For a steady demand, nothing means an outage, or that it had not yet begun.
    is_steady = (rates[:, is_last_week] > 0).mean(axis=1, keepdims=True) >= _STEADY
    rates = np.where(is_steady & (rates == 0), np.nan, rates)
    week = np.unique_inverse((hours - slots) // WEEK)[1]
    table = np.full((len(rates), DAY, 7, week.max() + 1), np.nan, np.float32)
    table[:, slots % DAY, slots // DAY, week] = rates

    any_day = median(table.reshape(len(rates), DAY, -1))
    unseen = np.setdiff1d(np.arange(DAY), slots % DAY)
    any_day[:, unseen] = np.fmax.reduce(any_day, axis=1, keepdims=True)
    any_day = np.nan_to_num(any_day)
    usual = np.empty((len(rates), DAY, 7), np.float32)
    for days in (slice(_WORKDAYS), slice(_WORKDAYS, 7)):
        seen = table[:, :, days].reshape(len(rates), DAY, -1)
        like_days = _settled(seen, any_day * _smoothed(_ratio(median(seen), any_day)))
        usual[:, :, days] = _settled(table[:, :, days], like_days[..., np.newaxis])
    pattern = usual.transpose(0, 2, 1).reshape(len(rates), WEEK)

    # A rise that has lasted for most of a week is taken to stay. A fall may be an outage.
    level = median(_ratio(rates[:, is_last_week], pattern[:, slots[is_last_week]]))
    return np.asarray(pattern * np.fmax(level, 1)[:, np.newaxis])


def _ratio(seen: Rates, expected: Rates) -> Rates:
    ratio = np.full(seen.shape, np.nan, np.float32)
    return np.divide(seen, expected, out=ratio, where=expected > 0)


def _smoothed(by_hour: Rates) -> Rates:
    """The median of the hours around each, or 1 where those are unknown."""
    around = (np.arange(DAY)[:, np.newaxis] + np.arange(-_AROUND, _AROUND + 1)) % DAY
    return np.nan_to_num(median(by_hour[:, around]), nan=1)


def _settled(values: Rates, otherwise: Rates) -> Rates:
    """The median. One value alone may be a spike, and between two the wider view decides."""
    known = np.einsum("...i->...", (values == values).view(np.uint8))
    casting_vote = np.where(known & 1, np.nan, otherwise)[..., np.newaxis]
    return np.where(known < 2, otherwise, median(np.concatenate([values, casting_vote], axis=-1)))
