"""How long a solver may run, and how it tells its caller how it is doing."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from trimtab_model import InputError

_INSTANT = 1e-6  # seconds, since a limit must be above 0


@dataclass(frozen=True, kw_only=True)
class Limits:
    """A solver stops at whichever limit comes first, and returns its best so far."""

    seconds: float | None = 10.0  # set-up included
    iterations: int | None = None
    seed: int = 0
    workers: int = 1

    def __post_init__(self) -> None:
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise InputError(f"the time limit must be above 0 seconds, not {self.seconds}")
        if self.iterations is not None and self.iterations < 0:
            raise InputError(f"the iteration limit cannot be negative, as {self.iterations} is")
        if not 0 <= self.seed < 2**31:
            raise InputError(f"the seed must be from 0 to {2**31 - 1}, not {self.seed}")
        if self.workers < 1:
            raise InputError(f"a solver needs at least one worker, not {self.workers}")


@dataclass(frozen=True, kw_only=True)
class Progress:
    stage: str
    fraction: float  # of the work or of the time, from 0 to 1
    best: float | None = None
    bound: float | None = None


COMPILING = "compiling"  # the stage in which the first run after an install starts

# Returning True asks the solver to stop and return its best so far.
OnProgress = Callable[[Progress], bool | None]


class Run:
    """The clock of one solve, and the line to its caller."""

    def __init__(self, limits: Limits, on_progress: OnProgress | None = None) -> None:
        self.limits = limits
        self.interrupted = False
        self._on_progress = on_progress
        self._started = time.monotonic()
        self._last: Progress | None = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left: infinite without a time limit, and none once the caller says stop."""
        if self.interrupted:
            return 0.0
        return max(0.0, (self.limits.seconds or math.inf) - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def part(self, share: float) -> "Run":
        """A run for this share of the time that is left. Its caller is this run's."""
        seconds = self.limits.seconds and max(self.remaining * share, _INSTANT)

        def pass_on(progress: Progress) -> bool:
            self.report(progress.stage, progress.best, progress.bound)
            return self.interrupted

        part = Run(replace(self.limits, seconds=seconds), pass_on)
        part.interrupted = self.interrupted
        return part

    def report(
        self,
        stage: str,
        best: float | None = None,
        bound: float | None = None,
        fraction: float | None = None,
    ) -> None:
        """Tell the caller, who may ask to stop. The fraction defaults to the time used."""
        if self._on_progress is None:
            return
        if fraction is None:
            fraction = self.elapsed / (self.limits.seconds or math.inf)
        self._last = Progress(stage=stage, fraction=min(1.0, fraction), best=best, bound=bound)
        self.poll()

    def poll(self) -> None:
        """Repeat the last report, to hear whether the caller wants to stop."""
        if self._on_progress and self._last:
            self.interrupted |= bool(self._on_progress(self._last))
