"""Growth, from pairs of hours that lie whole weeks apart, so that the weekly pattern cancels.

A pair counts for a demand only if neither it nor its two routers did anything unusual. An outage
of one small router would otherwise pass for a slight fall in the total, and be multiplied by 26.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from trimtab_model.graph import Bools, Floats, Ints
from trimtab_solvers.forecast.history import DAY, WEEK, YEAR, History, Rates, hour_of_week, median

LEAST_DAYS = 14
SIGMAS_PER_MAD = 1.4826
_LEAST_DAYS_UNPAIRED = 90  # by then, growth outweighs the day of the week
_LEAST_PAIRS = 5
_MOST_CELLS = 4_000_000  # demands times pairs. The largest demands are taken
_UNUSUAL_SIGMAS = 3.5
_ROUNDING = 1e-5


class Growth(NamedTuple):
    """Each is the logarithm of a year's factor. Arrays go by the demands' `routers`."""

    total: float
    error: float  # the standard error of `total`
    sent: Floats
    received: Floats


class _Pairs(NamedTuple):
    earlier: Ints  # columns of the history
    later: Ints
    years: Rates
    block: Ints  # the later one's day. Noise within a day is not independent


def fit_growth(history: History) -> Growth | None:
    """None if the history is too short."""
    if (pairs := _pairs(history)) is None:
        return None
    demands, size = history.demands, len(history.demands.routers)
    volume = history.rates.sum(axis=1) * (demands.sources != demands.targets)
    rows = np.argsort(-volume)[: max(100, _MOST_CELLS // len(pairs.years))]
    rows = rows[volume[rows] > 0]
    rates, ends = history.rates[rows], (demands.sources[rows], demands.targets[rows])
    before, after = rates[:, pairs.earlier], rates[:, pairs.later]
    usual = _usual(_log_ratio(after, before), pairs.years)

    def changes(groups: Ints, count: int) -> Rates:
        """As `[group, pair]`, over the demands that are `usual`."""
        ones = np.ones(len(rows), np.float32)
        sums = csr_array((ones, (groups, np.arange(len(rows)))), (count, len(rows)))
        return _log_ratio(sums @ (after * usual), sums @ (before * usual))

    by_sender, by_receiver = (_usual(changes(end, size), pairs.years) for end in ends)
    usual &= by_sender[ends[0]] & by_receiver[ends[1]]
    (total,), (error,) = _slopes(changes(np.zeros(len(rows), np.int64), 1), pairs)
    if not np.isfinite(total):
        return None
    sent, received = (_shrunk(*_slopes(changes(end, size), pairs), total) for end in ends)
    return Growth(float(total), float(error), sent, received)


def _pairs(history: History) -> _Pairs | None:
    """Where no hour of the week comes twice, as with monthly peaks, any two are paired."""
    hours = history.hours
    for slots, days in ((hour_of_week(hours), LEAST_DAYS), (hours * 0, _LEAST_DAYS_UNPAIRED)):
        found: list[tuple[int, int]] = []
        for slot in np.unique(slots):
            columns = np.flatnonzero(slots == slot).tolist()
            for lag in {max(1, round(len(columns) * part)) for part in (1 / 3, 1 / 2, 2 / 3)}:
                found += zip(columns, columns[lag:], strict=False)
        enough = _LEAST_PAIRS if days > LEAST_DAYS else max(_LEAST_PAIRS, min(WEEK, len(hours)) / 4)
        if history.span > (days - 1) * DAY and len(found) >= enough:
            earlier, later = np.array(found).T
            years = ((hours[later] - hours[earlier]) / YEAR).astype(np.float32)
            return _Pairs(earlier, later, years, np.unique_inverse(hours[later] // DAY)[1])
    return None


def _log_ratio(after: Rates, before: Rates) -> Rates:
    """NaN where either has no traffic."""
    ratio = np.full(after.shape, np.nan, np.float32)
    return np.log(np.divide(after, before, out=ratio, where=(after > 0) & (before > 0)))


def _usual(changes: Rates, years: Rates) -> Bools:
    """Which changes are near their row's trend. Outliers widen the first round's yardstick."""
    usual: Bools = ~np.isnan(changes)
    for _ in range(3):
        kept = np.where(usual, changes, np.nan)
        off = np.abs(
            changes - median((kept / years).astype(np.float32, copy=False))[:, np.newaxis] * years
        )
        sigma = SIGMAS_PER_MAD * median(np.where(usual, off, np.nan))
        usual = off <= _UNUSUAL_SIGMAS * sigma[:, np.newaxis] + _ROUNDING
    return usual


def _slopes(changes: Rates, pairs: _Pairs) -> tuple[Floats, Floats]:
    """By row, least squares over the usual changes, and its standard error. NaN without any."""
    usual = _usual(changes, pairs.years)
    years, kept = usual * pairs.years.astype(np.float64), np.where(usual, changes, 0)
    weight = np.where(usual.any(axis=1), (years**2).sum(axis=1), np.nan)
    slope = (years * kept).sum(axis=1) / weight
    scores = years * (kept - slope[:, np.newaxis] * years)
    by_day = np.array([np.bincount(pairs.block, row) for row in scores])
    # Doubled, since an hour is in pairs of other days too.
    return slope, np.sqrt(2 * (by_day**2).sum(axis=1)) / weight


def _shrunk(slopes: Floats, errors: Floats, total: float) -> Floats:
    """Each router keeps as much of its difference from the network as noise does not explain."""
    apart = np.nan_to_num(slopes - total)
    noise = (2 * np.nan_to_num(errors)) ** 2
    return np.asarray(total + apart * np.clip(1 - noise / np.maximum(apart**2, 1e-18), 0, 1))
