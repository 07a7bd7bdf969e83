"""How much work may go into describing a plan, beside the search for it."""

from trimtab_solvers import Limits, OnProgress, Progress

_SHARE_OF_TIME, _USUAL_SECONDS = 0.04, 1.0
_SHARE_OF_SHORT_TIME, _LEAST_SECONDS = 0.1, 0.2


class Patience:
    """It passes a solver's progress on, and so learns when the caller asks to stop."""

    def __init__(self, limits: Limits, on_progress: OnProgress | None = None) -> None:
        self.on_progress, self._limit = on_progress, limits.seconds
        self._last, self._is_stopped = Progress(stage="simulating", fraction=0), False

    def __call__(self, progress: Progress) -> bool:
        self._last = progress
        self._is_stopped |= bool(self.on_progress and self.on_progress(progress))
        return self._is_stopped

    def is_stopped(self) -> bool:
        return self(self._last)

    @property
    def seconds(self) -> float:
        """The effort that each failure sweep and the rollout may take."""
        if self.is_stopped():
            return _LEAST_SECONDS
        if self._limit is None:
            return _USUAL_SECONDS
        short = min(_USUAL_SECONDS, _SHARE_OF_SHORT_TIME * self._limit)
        return max(_LEAST_SECONDS, short, _SHARE_OF_TIME * self._limit)
