"""The fewest metrics to stop at between two, so that no stretch between them can loop.

A part of a safe stretch is safe, so it is best to go as far as possible each time.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from trimtab_model.graph import Bools, Ints

# Which of the rows that are true can loop between two metrics.
Looping = Callable[[int, int, Bools], Bools]
_SAMPLE = 64  # rows


def _farthest(hazards: Ints, start: int, goal: int) -> int:
    """The metric nearest the goal that one step reaches without spanning any of the stretches."""
    lows, highs = hazards[:, 1], hazards[:, 2]
    if goal > start:
        return int(highs[lows >= start].min(initial=goal + 1)) - 1
    return int(lows[highs <= start].max(initial=goal - 1)) + 1


class Prober:
    """Finds stops where a stretch can only be tried, besides the hazards that are known."""

    def __init__(self, hazards: Ints, looping: Looping, row_count: int) -> None:
        self._hazards, self._looping = hazards, looping
        self.direct, self.hopeless, self._suspects = np.zeros((3, row_count), np.bool_)

    def stops_between(self, old: int, new: int) -> list[int]:
        """Also marks the rows that loop without stops, and those that loop whatever the stops."""
        self._suspects |= self._looping(old, new, ~self.hopeless)
        self.direct |= self._suspects
        self.direct[self._hazards[:, 0]] = True
        while True:
            way = self._way(old, new)
            if way is None:
                continue
            # Under a range, a destination can loop at a stop though not between the two ends.
            others = ~(self._suspects | self.hopeless)
            missed = [self._looping(*ends, others) for ends in pairwise(way) if len(way) > 2]
            if not np.any(missed):
                return way[1:-1]
            self._suspects |= np.any(missed, axis=0)

    def _way(self, old: int, new: int) -> list[int] | None:
        """None if it met rows that even a step of 1 lets loop, and has set them aside."""
        way, suspects = [old], self._suspects & ~self.hopeless
        while way[-1] != new:
            start, stop, rows = way[-1], _farthest(self._hazards, way[-1], new), suspects
            # Rows are many and alike, so a few find the stop and all of them only confirm it.
            while rows.any():
                stop = self._farthest_for(_some_of(rows), start, stop)
                if stop == start:
                    self.hopeless |= self._looping(
                        start, start + (1 if new > old else -1), suspects
                    )
                    return None
                rows = self._looping(start, stop, suspects)
            way.append(stop)
        return way

    def _farthest_for(self, rows: Bools, start: int, goal: int) -> int:
        """By bisection, the metric nearest the goal up to which these rows cannot loop."""
        if not (rows := self._looping(start, goal, rows)).any():
            return goal
        safe, unsafe = start, goal
        while abs(unsafe - safe) > 1:
            middle = (safe + unsafe) // 2
            if (fewer := self._looping(start, middle, rows)).any():
                unsafe, rows = middle, fewer
            else:
                safe = middle
        return safe


def _some_of(rows: Bools) -> Bools:
    some, every = np.zeros_like(rows), np.flatnonzero(rows)
    some[every[:: 1 + len(every) // _SAMPLE]] = True
    return some
