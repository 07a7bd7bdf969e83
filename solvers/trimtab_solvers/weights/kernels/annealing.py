"""The two ways in which the search moves: one metric at a time, or by reworking the plan."""

import math

from trimtab_solvers.weights.kernels.lean import part, step
from trimtab_solvers.weights.kernels.memory import (
    dismiss,
    forecast,
    is_about,
    memo_for,
    recall,
    remember,
)
from trimtab_solvers.weights.kernels.proposals import (
    NO_LINK,
    below,
    pick_change,
    pick_hot,
    propose,
    uniform,
)
from trimtab_solvers.weights.kernels.state import ROUGH_LOSS, Search
from trimtab_solvers.weights.kernels.trial import (
    ANY_COST,
    attempt,
    changes_after,
    conclude,
    record_best,
)

_MOST_REMOVED = 3  # changes, in one rework
_RECALLED, _PROPOSED = 8, 24  # the moves weighed for each change that a rework adds
_RECHECKING = 0.04  # how often a move is tried in spite of its forecast
_NEAR_MISS, _RETUNINGS = 0.015, 30  # a rework this far above its limit gets so many more moves


@part
def anneal(search: Search, limit: float) -> None:
    """Propose one move, and make it if its cost is within the limit."""
    control = search.control[0]
    control.moves += 1
    layer, hot = pick_hot(search)
    if control.changes and uniform(control) < control.blind:
        link = pick_change(search)
        metric = search.routing.links[link].present
    else:
        link, metric = propose(search, layer, hot)
    if link != NO_LINK and changes_after(search, link, metric) <= control.budget:
        _move(search, link, metric, layer, limit)


@part
def rework(search: Search, limit: float) -> None:
    """Take a few changes out of the plan, and fill it up again with the best that can be found.

    Annealing cannot do this under a tight budget, where every change is too valuable to give up.
    """
    control, metrics = search.control[0], search.routing.metrics[0]
    for link in range(len(metrics)):
        search.fallback[link] = metrics[link]
    barred = NO_LINK
    if control.changes + 1 >= control.budget or uniform(control) < 0.3:
        barred = _remove_some(search)
    for _ in range(_MOST_REMOVED + 2):
        if not add_best(search, barred) or control.changes >= control.budget:
            break
        barred = barred if uniform(control) < 0.3 else NO_LINK
    if limit < control.cost < limit + _NEAR_MISS:
        for _ in range(_RETUNINGS):
            anneal(search, control.cost - 1e-9)
    if control.cost > limit:
        for link in range(len(metrics)):
            if metrics[link] != search.fallback[link] and search.routing.links[link].tunable:
                _move(search, link, search.fallback[link], 0, math.inf)


@step
def _move(search: Search, link: int, metric: int, layer: int, limit: float) -> bool:
    kept = attempt(search, link, metric, layer, limit, limit) < math.inf
    conclude(search, kept)
    if kept and limit < math.inf:  # a forced move may break the limit on delay
        record_best(search)
    return kept


@step
def _remove_some(search: Search) -> int:
    """Revert a few changes. Mostly it returns one, to be kept from coming straight back."""
    control, link = search.control[0], NO_LINK
    for _ in range(1 + below(control, _MOST_REMOVED)):
        if control.changes:
            link = pick_change(search)
            _move(search, link, search.routing.links[link].present, 0, ANY_COST)
    return link if uniform(control) < 0.6 else NO_LINK


@part
def add_best(search: Search, barred: int) -> bool:
    """Weigh some remembered moves and some new ones, and make the best if it helps."""
    control = search.control[0]
    best_cost, best_link, best_metric, best_layer = control.cost - 1e-9, NO_LINK, 0, 0
    worth_trying = 0.0  # a forecast
    for turn in range(_RECALLED + _PROPOSED):
        control.moves += 1
        layer, hot = pick_hot(search)
        link, metric = (
            recall(search, layer, hot) if turn < _RECALLED else propose(search, layer, hot)
        )
        if link == NO_LINK or changes_after(search, link, metric) > control.budget:
            continue
        memo = memo_for(search, layer, hot, link, metric)
        known = is_about(search, memo, link, metric)
        if link == barred and (metric == search.fallback[link] or uniform(control) < 0.5):
            dismiss(search, memo)
            continue
        expected = forecast(search, layer, memo) if known else -math.inf
        if expected == math.inf or (expected > worth_trying and uniform(control) > _RECHECKING):
            continue
        cost = attempt(search, link, metric, layer, control.cost, best_cost)
        relieves = search.routing.load[layer, hot] < search.kept_load[layer, hot]
        # A move that did not pay seldom takes the slot of another.
        if known or (relieves and (cost < math.inf or not memo.size or uniform(control) < 0.03)):
            remember(search, layer, memo, link, metric)
        if cost < best_cost:
            best_cost, best_link, best_metric, best_layer = cost, link, metric, layer
            if control.aim < ROUGH_LOSS:
                worth_trying = (search.trial_layers[layer].strain - search.layers[layer].strain) / 2
        conclude(search, False)
    return best_link != NO_LINK and _move(search, best_link, best_metric, best_layer, ANY_COST)
