"""A series of matrices as one table, with a row for each demand and a column for each hour."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from trimtab_model import TrafficMatrix
from trimtab_model.graph import Ints

Rates = NDArray[np.float32]  # half the memory, and far finer than any forecast

DAY, WEEK, YEAR = 24, 168, 8_766  # in hours
_FEW = 8
_FIRST_MONDAY = 96  # hours after the epoch


def hour_of(time: datetime) -> int:
    return int(time.timestamp() // 3_600)


def hour_of_week(hours: Ints) -> Ints:
    """From Monday 00:00 UTC."""
    return (hours - _FIRST_MONDAY) % WEEK


def median(values: Rates) -> Rates:
    """Along the last axis, without NaNs. `np.nanmedian` takes many times as long."""
    if values.shape[-1] <= _FEW:
        return _median_of_few(values)
    ordered, known = np.sort(values), np.count_nonzero(values == values, axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, i, -1) for i in ((known - 1) // 2, known // 2))
    return ((low + high) / 2)[..., 0].astype(np.float32, copy=False)


def _median_of_few(values: Rates) -> Rates:
    """Sorts whole planes at once, NaNs last, since NumPy is slow along a short axis."""
    planes = [plane.copy() for plane in np.moveaxis(values, -1, 0)]
    for last in range(len(planes)):
        for at in range(last, 0, -1):
            pair = planes[at - 1 : at + 1]
            planes[at - 1 : at + 1] = np.fmin(*pair), np.maximum(*pair)
    found = np.full(values.shape[:-1], np.nan, np.float32)
    for at, plane in enumerate(planes):  # of ascending values, a longer run has no lower median
        middle = (planes[at // 2] + planes[(at + 1) // 2]) / 2
        found = np.fmax(found, np.minimum(middle, plane))
    return found


@dataclass(frozen=True)
class History:
    demands: TrafficMatrix  # each that ever occurs, once. Its rates mean nothing
    hours: Ints  # since the epoch, in order. Those without traffic are left out
    rates: Rates  # [demand, hour]

    @classmethod
    def of(cls, series: Sequence[TrafficMatrix], untimed: datetime) -> "History":
        """Of several matrices in an hour the middle one stands, so that no spike does."""
        by_hour = defaultdict(list)
        for matrix in series:
            by_hour[hour_of(matrix.time or untimed)].append(matrix)
        hours = [h for h in sorted(by_hour) if any(m.rates_bps.any() for m in by_hour[h])]
        hours = hours or [max(by_hour)]
        ranked = (sorted(by_hour[hour], key=lambda m: m.rates_bps.sum()) for hour in hours)
        chosen = [matrices[len(matrices) // 2] for matrices in ranked]
        demands = _Demands(chosen)
        rates = np.empty((len(demands.keys), len(hours)), np.float32, order="F")
        for column, matrix in enumerate(chosen):
            if not column or not _is_alike(matrix, chosen[column - 1]):
                rows = demands.rows(matrix)
            rates[:, column] = np.bincount(rows, matrix.rates_bps, len(rates))
        return cls(demands.like(chosen[-1]), np.array(hours, np.int64), rates)

    @property
    def span(self) -> int:
        return int(self.hours[-1] - self.hours[0]) + 1

    def split(self, hour: int) -> tuple["History", "History"]:
        """Before this hour, and from it on."""
        cut = int(np.searchsorted(self.hours, hour))
        return (
            History(self.demands, self.hours[:cut], self.rates[:, :cut]),
            History(self.demands, self.hours[cut:], self.rates[:, cut:]),
        )


class _Demands:
    """Numbers every source, target and class that occur together."""

    def __init__(self, series: Sequence[TrafficMatrix]) -> None:
        kinds = [m for i, m in enumerate(series) if not i or not _is_alike(m, series[i - 1])]
        routers = dict.fromkeys(name for matrix in kinds for name in matrix.routers)
        classes = dict.fromkeys(["", *(name for matrix in kinds for name in matrix.class_names)])
        self._routers = {name: index for index, name in enumerate(routers)}
        self._classes = {name: index for index, name in enumerate(classes)}
        self._shape = len(routers) or 1, len(routers) or 1, len(classes)
        self.keys: Ints = np.zeros(0, np.int64)
        for keys in map(self._keys, kinds):
            if not np.isin(keys, self.keys).all():
                self.keys = np.union1d(self.keys, keys)

    def _keys(self, matrix: TrafficMatrix) -> Ints:
        routers = np.array([self._routers[name] for name in matrix.routers], np.int64)
        classes = np.array([self._classes[name] for name in matrix.class_names], np.int64)
        of_class = 0 if matrix.classes is None else classes[matrix.classes]
        pairs = routers[matrix.sources] * self._shape[1] + routers[matrix.targets]
        return np.asarray(pairs * self._shape[2] + of_class)

    def rows(self, matrix: TrafficMatrix) -> Ints:
        return np.searchsorted(self.keys, self._keys(matrix))

    def like(self, newest: TrafficMatrix) -> TrafficMatrix:
        """With the priorities and delay limits that this matrix gives them."""
        sources, targets, classes = np.array(np.unravel_index(self.keys, self._shape), np.int32)
        names, rates = tuple(self._routers), np.zeros(len(self.keys))
        demands = TrafficMatrix(names, sources, targets, rates, estimated=newest.estimated)
        if classes.any():
            demands = replace(demands, class_names=tuple(self._classes), classes=classes)
        for name, default in (("priorities", 1.0), ("max_delays_ms", np.inf)):
            if (given := getattr(newest, name)) is not None:
                column = np.full(len(rates), default)
                column[self.rows(newest)] = given
                demands = replace(demands, **{name: column})  # type: ignore[arg-type]
        return demands


def _is_alike(one: TrafficMatrix, other: TrafficMatrix) -> bool:
    """Whether they list the same demands in the same order, as most of a series do."""
    names = one.routers == other.routers and one.class_names == other.class_names
    columns = ("sources", "targets", "classes")
    return names and all(np.array_equal(getattr(one, c), getattr(other, c)) for c in columns)
