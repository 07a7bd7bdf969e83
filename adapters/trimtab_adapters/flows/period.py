"""The time that flow records cover, which turns their bytes into rates."""

import math
from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np

from trimtab_adapters.flows.batches import Batch
from trimtab_adapters.flows.columns import numbers, times
from trimtab_adapters.flows.options import FlowOptions
from trimtab_model import InputError
from trimtab_model.graph import Floats

_MIN_COLLECTION_SECONDS = 30
_WRITING_SECONDS = 5  # pmacct writes a period's file within this long of its end


class Period:
    def __init__(self, options: FlowOptions) -> None:
        self._options = options
        self._first, self._last, self._written = math.inf, -math.inf, -math.inf
        self._arrivals: set[float] = set()  # whole seconds
        self._bins: set[float] = set()

    def add(self, batch: Batch) -> tuple[Floats, Floats, Floats]:
        """Returns each record's start, its end, and its bin: pmacct's time stamp, or 0."""
        start, bins = times(batch, "start"), np.nan_to_num(times(batch, "bin"))
        end = np.fmax(times(batch, "end"), start + numbers(batch, "duration"))
        self._first = np.fmin.reduce(start, initial=self._first)
        self._last = np.fmax.reduce(end, initial=self._last)
        self._written = np.fmax.reduce(times(batch, "written"), initial=self._written)
        received = times(batch, "received")
        self._arrivals.update(np.unique(received[~np.isnan(received)] // 1).tolist())
        self._bins.update(np.unique(bins[bins > 0]).tolist())
        return start, end, bins * (not self._options.one_period)

    def seconds(self, warn: Callable[[str], None]) -> float:
        """Of the whole file, or of each bin if it has several."""
        stated, shown = self._options.seconds, self._shown_seconds()
        if len(self._bins) > 1 and not self._options.one_period:
            return min(shown, stated or shown)
        if stated is None and shown < 1:
            raise InputError(
                "these flow records do not say how long a time they cover: give it with "
                "--flow-seconds, or as flows.seconds in the daemon's configuration"
            )
        if stated is None:
            warn(f"by their times, the flow records cover {shown:g} s")
        elif self._bins and 0 <= (age := self._written - max(self._bins)) < stated - 1:
            warn(
                f"pmacct wrote these records {age:g} s into a period of {stated:g} s, as it does "
                "when its cache fills or it stops, so the traffic may be too low"
            )
        return stated or shown

    def start(self, stamp: float, seconds: float) -> datetime | None:
        end = max(self._arrivals) + 1 if self._collected_seconds() else self._last
        start = stamp or max(self._bins, default=end - seconds)
        return datetime.fromtimestamp(round(start), UTC) if start > 0 else None

    def _shown_seconds(self) -> float:
        if len(self._bins) > 1:
            return float(np.diff(sorted(self._bins)).min())
        if self._bins and self._written > 0:
            minutes, late = divmod(self._written - min(self._bins), 60)
            if minutes >= 1 and late <= _WRITING_SECONDS:
                return minutes * 60
        return self._collected_seconds() or round(max(float(self._last - self._first), 0), 3)

    def _collected_seconds(self) -> float:
        """Long flows began before the file did, so steady arrivals are the better measure."""
        span = max(self._arrivals) - min(self._arrivals) + 1 if self._arrivals else 0
        return span if _MIN_COLLECTION_SECONDS <= span <= 2 * len(self._arrivals) else 0
