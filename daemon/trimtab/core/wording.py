"""Figures as they stand in a sentence."""

from collections.abc import Sequence
from datetime import datetime, timedelta


def percent(ratio: float) -> str:
    return f"{ratio:.1%}"


def clock(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S}Z"


def listed(names: Sequence[str], limit: int = 4) -> str:
    """`a, b, c, d and 7 more`."""
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def counted(count: int, noun: str) -> str:
    """`1 link`, `2 links`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(span: timedelta) -> str:
    """`3 days`: rounded down, in the largest unit of which it has two."""
    seconds = int(span.total_seconds())
    for unit, size in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
        if seconds >= 2 * size:
            return counted(seconds // size, unit)
    return counted(seconds, "second")
