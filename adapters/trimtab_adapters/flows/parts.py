"""Periods that pmacct wrote in parts, as it does whenever its cache fills.

Its CSV has no times, and each part looks like a whole period. Only the files' names tell: they
are closer together than a period is long.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

from trimtab_adapters.document import Document
from trimtab_adapters.flows.collectors import PMACCT
from trimtab_adapters.flows.files import collector_at

_STAMP = re.compile(
    r"(?<!\d)(?:(\d{4})[-_]?(\d\d)[-_]?(\d\d)[-_T.]?(\d\d)[-_:]?(\d\d)(?:[-_:]?(\d\d))?"
    r"|(1\d{9}))(?!\d)"
)
_FULL = 0.9  # early parts each hold a full cache, so the last part is mostly smaller than this
_FULL_CACHE_BYTES = 2**20  # and far more with the default cache


@dataclass(frozen=True)
class Parts:
    paths: tuple[Path, ...]  # oldest first
    is_whole: bool  # the last was written at the period's end

    @property
    def note(self) -> str:
        names = ", ".join(path.name for path in self.paths)
        found = "are summed as one period" if self.is_whole else "may be only part of a period"
        return (
            f"some of pmacct's files are less than a period apart, so these ({names}) {found}. It "
            "writes early when its cache fills, and may overwrite a part: raise "
            "print_cache_entries, and set print_history and print_output_file_append"
        )


def time_in_name(path: Path) -> float | None:
    """The time on the collector's clock, as if that were UTC."""
    if (found := _STAMP.search(path.name)) is None:
        return None
    if found[7]:
        return _on_local_clock(int(found[7]))
    with suppress(ValueError):
        year, month, day, hour, minute, second = (int(n or 0) for n in found.groups()[:6])
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    return None


@lru_cache(2**14)  # the daemon asks about the same files every few seconds
def _is_pmaccts(path: Path, size: int) -> bool:
    return size > 0 and collector_at(path) is PMACCT


def period_of(path: Path, seconds: float | None, warn: Callable[[str], None]) -> tuple[Path, ...]:
    """The file, with any beside it that are parts of the same period."""
    if seconds is None or (named := time_in_name(path)) is None:
        return (path,)
    with suppress(OSError):
        alike = [other for other in path.parent.iterdir() if _series(other) == _series(path)]
        if parts := next((p for p in split_periods(alike, seconds) if path in p.paths), None):
            warn(parts.note)
            return parts.paths
        earlier = (other for other in alike if (time_in_name(other) or 0) < named)
        if is_growing(path, max(earlier, default=None), seconds, datetime.now(UTC).timestamp()):
            warn(f"pmacct has not finished the period of {path.name}, so its traffic is too low")
    return (path,)


def whole_period(path: Path, seconds: float | None, warn: Callable[[str], None]) -> Document:
    """The file, or all parts of its period one after another."""
    if len(paths := period_of(path, seconds, warn)) == 1:
        return Document.open(path)
    return Document(str(path), "\n".join(Document.open(part).text for part in paths).encode())


def split_periods(paths: Iterable[Path], seconds: float) -> Iterator[Parts]:
    """Files that are whole periods are passed over."""
    series: dict[Path, dict[float, Path]] = defaultdict(dict)
    for path in paths:
        if (time := time_in_name(path)) is not None:
            series[_series(path)][time] = path
    for files in series.values():
        for run in _crowded_runs(sorted(files), seconds):
            largest = max((files[time] for time in run), key=_size)
            if _is_pmaccts(largest, _size(largest)):
                yield from _periods(run, files, seconds)


def _series(path: Path) -> Path:
    return path.parent / _STAMP.sub("*", path.name)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:  # it has just been rotated away
        return 0


def _slack(seconds: float) -> float:
    """A name with seconds in it may be a little late."""
    return min(seconds / 10, 5)


def _crowded_runs(times: Sequence[float], seconds: float) -> list[list[float]]:
    runs: list[list[float]] = []
    for time in times:
        if not runs or time - runs[-1][-1] >= seconds - _slack(seconds):
            runs.append([])
        runs[-1].append(time)
    return [run for run in runs if len(run) > 1]


def _periods(run: list[float], files: dict[float, Path], seconds: float) -> Iterator[Parts]:
    """Periods count from when pmacct started, so their ends are the times that keep a beat."""
    slack, sizes = _slack(seconds), {time: _size(files[time]) for time in run}
    near = [time for time in files if run[0] - seconds - slack <= time <= run[-1] + seconds + slack]
    full = _FULL * max(sizes.values())

    def is_on_beat(time: float, end: float) -> bool:
        return (time - end + slack) % seconds <= 2 * slack

    def merit(end: float) -> tuple[int, int, float]:
        beats = [time for time in near if is_on_beat(time, end)]
        return len(beats), sum(sizes.get(time, 0) < full for time in beats), end

    # The beat shows in any one period's worth of files.
    end = max((time for time in run if time > run[-1] - seconds), key=merit)
    periods: dict[float, list[float]] = defaultdict(list)
    for time in run:
        periods[(end + slack - time) // seconds].append(time)
    for times in periods.values():
        is_whole = is_on_beat(times[-1], end)
        if len(times) > 1 or not is_whole:
            yield Parts(tuple(files[time] for time in times), is_whole)


def is_growing(path: Path, previous: Path | None, seconds: float, now: float) -> bool:
    """Whether pmacct will add to this file, which with `print_history` is named for its start."""
    lag = _lag(path)
    if lag is None or not 0 <= lag < seconds or now - path.stat().st_mtime > seconds - lag + 60:
        return False
    # Without that setting a file is named for the minute in which it is written.
    before = _lag(previous) if previous and _series(previous) == _series(path) else None
    follows_one = before is not None and seconds <= before < 2 * seconds
    size = _size(path)
    return (follows_one or (lag >= 60 and size >= _FULL_CACHE_BYTES)) and _is_pmaccts(path, size)


def _lag(path: Path) -> float | None:
    """From the time in its name to its last change."""
    if (named := time_in_name(path)) is None:
        return None
    return _on_local_clock(path.stat().st_mtime) - named


def _on_local_clock(unix_time: float) -> float:
    return datetime.fromtimestamp(unix_time, UTC).astimezone().replace(tzinfo=UTC).timestamp()
