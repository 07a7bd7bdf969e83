"""Fewer stops by another order: whether a change can loop depends on those made before it."""

from collections.abc import Iterator, Sequence

from trimtab_model import MetricChange
from trimtab_solvers.rollout.steps import Rollout
from trimtab_solvers.rollout.walk import DECIMALS, Walk

_PLACES_TRIED = 3


def with_fewer_stops(walk: Walk, rollout: Rollout, budget: float) -> Rollout:
    """Move one step at a time to where it needs fewer, as long as the peak does not rise.

    Nor may an overload that the plan itself causes last longer, as it would between two twins.
    """
    limit, ceiling = walk.work + budget, round(rollout.peak_utilization, DECIMALS)
    tried, full = set[MetricChange](), _overload_level(walk, rollout)
    while waiting := [step for step in rollout.steps if step.via and step.change not in tried]:
        step = max(waiting, key=lambda step: len(step.via))
        tried.add(step.change)
        others = [change for change in rollout.changes if change != step.change]
        places = sorted(_places(walk, others, step.change, ceiling, limit))[:_PLACES_TRIED]
        for stops, place in places:
            if stops >= len(step.via) or walk.work > limit:
                break
            moved = walk.trace([*others[:place], step.change, *others[place:]])
            is_as_low = round(moved.peak_utilization, DECIMALS) <= ceiling
            is_as_brief = moved.moves_above(full) <= rollout.moves_above(full)
            if is_as_low and is_as_brief and moved.stop_count < rollout.stop_count:
                rollout = moved
                break
        if walk.work > limit:
            break
    return rollout


def _overload_level(walk: Walk, rollout: Rollout) -> float:
    """Above this a link is overfull, and worse off than any at the start or at the end."""
    level = max(1.0, rollout.steps[-1].max_utilization) if rollout.steps else 1.0
    if rollout.stop_count and rollout.moves_above(level):
        walk.undo(*rollout.changes)
        level = max(level, walk.peak())
    return level + 10.0**-DECIMALS


def _places(
    walk: Walk, others: Sequence[MetricChange], change: MetricChange, ceiling: float, limit: float
) -> Iterator[tuple[int, int]]:
    """The stops that the change would need at each place among the others, the last first."""
    walk.make(*others)
    for place in range(len(others), -1, -1):
        walk.make(change)
        fits = round(walk.peak(), DECIMALS) <= ceiling
        walk.undo(change)
        if fits:
            yield len(walk.passage(change).via), place
        if walk.work > limit or not place:
            return
        walk.undo(others[place - 1])
