"""Take out of a plan every change that does not earn its place."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from trimtab_model.graph import Floats
from trimtab_solvers.weights.search.local_search import LocalSearch

# A change earns its place by one of these gains.
PEAK_GAIN = 2e-4  # of the peak utilization
DELIVERY_GAIN = 2e-5  # of all traffic
_NEXT_LINK_GAIN = 0.01  # of the peak, or of capacity if that is less, on another busy link
_BUSY = 0.4  # in the same unit


def tolerated(harm: float, for_delivery: bool) -> float:
    """The most harm that is not measurably worse than this."""
    return harm + DELIVERY_GAIN if for_delivery else harm * (1 + PEAK_GAIN)


def busy_level(peak: float) -> float:
    """The utilization below which a link is not worth a change."""
    return _BUSY * min(peak, 1.0)


def prune(
    search: LocalSearch,
    is_needless: Callable[[float, float], bool],
    has_time: Callable[[], bool],
    peaks: Callable[[], Floats] | None,
) -> bool:
    """Revert changes until each one left is needed, and say whether there was time to finish.

    `is_needless` is told the harm with a change and without it. A change that fails that test is
    still kept if it clearly lowers another busy link, by the utilizations that `peaks` gives.
    """
    settled, kept_peaks = False, peaks() if peaks else None
    while not settled:
        settled = True
        for link in search.changed_links():
            if not has_time():
                return False
            needless = is_needless(search.harm, search.attempt_revert(link))
            if needless and peaks and kept_peaks is not None:
                without = peaks()
                needless = not is_worse(without, kept_peaks)
                kept_peaks = without if needless else kept_peaks
            search.conclude(keep=needless)
            settled &= not needless
    return True


def dismantle(search: LocalSearch, has_time: Callable[[], bool]) -> Iterator[None]:
    """Revert the least useful changes, a few at a time, and pause at each smaller plan."""
    while links := search.changed_links():
        costs = {}
        for link in links:
            if not has_time():
                return
            if search.attempt_revert(link) < math.inf:
                costs[link] = float(search.control.trial_cost)
            search.conclude(keep=False)
        if not costs:
            return
        for link in sorted(costs, key=costs.__getitem__)[: max(1, len(links) // 6)]:
            search.conclude(keep=search.attempt_revert(link) < math.inf)
        yield


def is_worse(peaks: Floats, other_peaks: Floats) -> bool:
    """Whether `peaks` is the higher, at the first busy rank where the two clearly differ."""
    ranking, other = np.sort(peaks)[::-1], np.sort(other_peaks)[::-1]
    clear = np.abs(ranking - other) >= _NEXT_LINK_GAIN * min(other[0], 1.0)
    clear &= np.maximum(ranking, other) > busy_level(other[0])
    rank = clear.argmax()
    return bool(clear[rank] and ranking[rank] > other[rank])
