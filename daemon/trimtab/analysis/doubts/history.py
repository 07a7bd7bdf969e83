"""Whether the traffic that an answer rests on covers the days that were asked for."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from trimtab.core.wording import counted
from trimtab_model import Doubt, DoubtKind

_ENOUGH = 0.95
_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)


def doubts(times: Sequence[datetime], days: float, skipped: int = 0) -> Iterator[Doubt]:
    """`times` are in order. `skipped` more were kept, but left out for their size."""
    if (covered := _covered(times)) < _ENOUGH * days * _DAY:
        hours = counted(round(covered / _HOUR), "hour")
        span = f"{covered / _DAY:.1f} days" if covered >= 2 * _DAY else hours
        yield Doubt(
            DoubtKind.SHORT_HISTORY,
            f"The history covers {span if covered >= _HOUR else 'under an hour'} of the "
            f"{days:g}-day span that was asked for, so it may lack the busiest times.",
            "Import older traffic with `trimtab push-traffic`, or check history_days and "
            "history_max_bytes.",
        )
    if skipped:
        yield Doubt(
            DoubtKind.SHORT_HISTORY,
            f"{skipped:,} matrices of these days were left out, evenly, to bound the work, so a "
            "short peak may be missed.",
            "Ask for fewer days, or run the command on files.",
        )


def _covered(times: Sequence[datetime]) -> timedelta:
    """A matrix stands for the time until the next, unless that is an unusual gap."""
    gaps = [later - earlier for earlier, later in pairwise(times)]
    if not gaps:
        return timedelta()
    step = min(sorted(gaps)[(len(gaps) - 1) // 2], _DAY)
    return sum((gap if gap <= max(2 * step, _HOUR) else step for gap in gaps), step)
