"""How much of its time or its moves a solve has spent."""

import math
from collections.abc import Callable

from trimtab_solvers.limits import Limits, Run

_LEAST_SHARE = 0.3  # of the time limit goes to the search, however long the set-up took
_LEAST_GRACE = 0.25  # seconds in which a plan is pruned, however late the search ended
_GRACE_AFTER_STOP = 0.25
_LAST_CHECK, _LAST_CHECK_SHARE = 3.0, 0.3  # in seconds, and of the time limit


def enough_moves(limits: Limits, link_count: int) -> int:
    """The iteration limit, or else the moves after which a network has little more to give."""
    if limits.iterations is not None:
        return limits.iterations
    return 2_000 * link_count if limits.seconds is None else 500 * link_count**2


class Effort:
    """With an iteration limit the clock can stop the search but never steers it, so runs repeat."""

    def __init__(
        self, run: Run, link_count: int, moves_made: Callable[[], int], closing_seconds: float
    ) -> None:
        """`closing_seconds` is what it takes to judge and score the final plan."""
        limits = run.limits
        self.run = run
        self.seconds = limits.seconds or math.inf
        self.by_clock = limits.iterations is None and limits.seconds is not None
        self.moves = enough_moves(limits, link_count)
        self._pruning_seconds = self._confirming_seconds = 0.0
        self._closing_seconds = closing_seconds + 0.005 * (limits.seconds or 0)
        self._moves_made = moves_made
        self._began = run.elapsed
        self._grace_ends = 0.0

    def keep_back(self, seconds: float) -> None:
        """Set the time left for pruning, though never so much that there is no search."""
        self._pruning_seconds = min(seconds, 0.4 * self.seconds)

    @property
    def _left(self) -> float:
        run = self.run
        left = run.remaining - self._closing_seconds - self._pruning_seconds
        if self.by_clock and not run.interrupted:
            left = max(left, self._began + _LEAST_SHARE * self.seconds - run.elapsed)
        return max(0.0, left)

    @property
    def spent(self) -> float:
        """The share of the search that is over, from 0 to 1."""
        left, used = self._left, self.run.elapsed - self._began
        if left == 0 or self._moves_made() >= self.moves:
            return 1.0
        return max(self._moves_made() / self.moves, used / (used + left) if self.by_clock else 0.0)

    def seconds_for(self, share: float) -> float:
        """The time for a task beside the search, which may take this share of what is left."""
        return self._left * share if self.by_clock else self._left

    def within_share(self, seconds: float, share: float) -> bool:
        """Whether a recurring task that has taken so long in all may run again."""
        return not self.by_clock or seconds < share * self.run.elapsed

    def has_time_to_finish(self, checking_seconds: float = 0.0) -> bool:
        """Whether pruning may go on. It outlasts a request to stop, for a moment."""
        if not self._grace_ends:
            self._grace_ends = self.run.elapsed + _LEAST_GRACE
        end = self.seconds - self._closing_seconds - checking_seconds
        if self.run.interrupted:
            end = min(end, self._grace_ends + _GRACE_AFTER_STOP)
        return self.run.elapsed < max(end, self._grace_ends)

    @property
    def to_confirm(self) -> float:
        """The seconds for the guard's last check, which is worth a small overrun."""
        left = self.run.remaining - self._closing_seconds + self._confirming_seconds
        return max(left, min(_LAST_CHECK, _LAST_CHECK_SHARE * self.seconds))

    def keep_for_confirming(self, seconds: float) -> None:
        """Set aside time for the guard's last check, though never most of what is left."""
        self._confirming_seconds = min(seconds, 0.45 * self._left)
        self._closing_seconds += self._confirming_seconds

    def has_time_to_spare(self) -> bool:
        return self.run.remaining > 2 * self._closing_seconds - self._confirming_seconds
