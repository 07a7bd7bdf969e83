"""Remember what moves did to the loads, to forecast what they would do now.

A move has much the same effect after a few other metrics have changed, and a forecast is far
cheaper than rerouting. Memos are filed under the hot link that the move aimed at.
"""

import math

from trimtab_solvers.weights.kernels.lean import step
from trimtab_solvers.weights.kernels.proposals import NO_LINK
from trimtab_solvers.weights.kernels.state import EFFECTS, ROUGH_LOSS, Record, Search
from trimtab_solvers.weights.kernels.trial import changes_after, link_strain


@step
def _file_for(search: Search, layer: int, hot: int) -> int:
    return (layer * len(search.routing.links) + hot) % len(search.memos)


@step
def memo_for(search: Search, layer: int, hot: int, link: int, metric: int) -> Record:
    """The one slot in which this move can be remembered. Another may be in it."""
    scrambled = (link * 40_503 + metric) * 2_654_435_761 >> 12
    return search.memos[_file_for(search, layer, hot), scrambled % search.memos.shape[1]]


@step
def is_about(search: Search, memo: Record, link: int, metric: int) -> bool:
    return bool(memo.link == link and memo.new == metric and _applies(search, memo))


@step
def _applies(search: Search, memo: Record) -> bool:
    return bool(memo.size and memo.old == search.routing.metrics[0, memo.link])


@step
def forecast(search: Search, layer: int, memo: Record) -> float:
    """The strain that the move would add to the layer. Infinite once `dismiss` was called."""
    if memo.forecast_at != search.control[0].commits:
        memo.forecast_at, total = search.control[0].commits, 0.0
        for position in range(memo.size):
            link = memo.links[position]
            now = search.kept_load[layer, link] * search.routing.per_capacity[link]
            total += link_strain(search, layer, link, now + memo.shifts[position])
            total -= link_strain(search, layer, link, now)
        memo.forecast = total
        search.routing.tally[0].work += memo.size // 8
    return float(memo.forecast)


@step
def dismiss(search: Search, memo: Record) -> None:
    """Pass over this move until the plan changes."""
    memo.forecast, memo.forecast_at = math.inf, search.control[0].commits


@step
def recall(search: Search, layer: int, hot: int) -> tuple[int, int]:
    """The affordable move with the best forecast, or `NO_LINK` if none would help."""
    memos, budget = search.memos[_file_for(search, layer, hot)], search.control[0].budget
    best, link, metric = 0.0, NO_LINK, 0
    for slot in range(len(memos)):
        memo = memos[slot]
        promising = _applies(search, memo) and forecast(search, layer, memo) < best
        if promising and changes_after(search, memo.link, memo.new) <= budget:
            best, link, metric = memo.forecast, memo.link, memo.new
    return link, metric


@step
def remember(search: Search, layer: int, memo: Record, link: int, metric: int) -> None:
    """Note the largest effects of the move on trial, on the links that are or become busy."""
    routing, control = search.routing, search.control[0]
    before, after = search.kept_load[layer], routing.load[layer]
    busy = 0.5 * (control.scale if control.aim < ROUGH_LOSS else 1.0)
    memo.link, memo.old, memo.new = link, search.routing.links[link].before_trial, metric
    size, least = 0, busy * 1e-3
    for index in range(len(before)):
        shift = (after[index] - before[index]) * routing.per_capacity[index]
        if (
            abs(shift) <= least
            or max(before[index], after[index]) * routing.per_capacity[index] < busy
        ):
            continue
        while size == EFFECTS:
            least *= 2
            size = _drop_effects(memo, least)
        memo.links[size], memo.shifts[size] = index, shift
        size += 1
    memo.size = size
    dismiss(search, memo)


@step
def _drop_effects(memo: Record, least: float) -> int:
    size = 0
    for position in range(EFFECTS):
        if abs(memo.shifts[position]) > least:
            memo.links[size], memo.shifts[size] = memo.links[position], memo.shifts[position]
            size += 1
    return size
