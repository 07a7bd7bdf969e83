"""The order of changes that keeps the highest utilization between them low."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from trimtab_model import MetricChange
from trimtab_model.graph import Floats
from trimtab_solvers.rollout.steps import Rollout, Step
from trimtab_solvers.rollout.walk import DECIMALS, Walk

_MOST_FOR_SUBSETS = 12


def best_order(
    walk: Walk, changes: Sequence[MetricChange], budget: float
) -> list[MetricChange] | None:
    """By the peak of every subset, or None if that would take too long. The walk is left as is."""
    count, expected = len(changes), 0.0
    if count > _MOST_FOR_SUBSETS:
        return None
    for index, change in enumerate(changes):
        started = walk.work
        walk.make(change)
        if walk.network.tunnels:  # they are routed only when loads are asked for
            walk.peak()
        expected += (walk.work - started) * 2 ** (count - 1 - index)
        walk.undo(change)
        if expected > budget:
            return None
    peaks, subset = np.zeros(1 << count), 0
    for position in range(1, len(peaks)):  # a Gray code, which needs one change for each subset
        lowest_bit = position & -position
        subset ^= lowest_bit
        (walk.make if subset & lowest_bit else walk.undo)(changes[lowest_bit.bit_length() - 1])
        peaks[subset] = walk.peak()
    walk.undo(*changes)
    return [changes[index] for index in _order_by_subsets(peaks.round(DECIMALS))]


def _order_by_subsets(peaks: Floats) -> list[int]:
    """Find the lowest possible peak, then the order within it whose utilizations sum least."""
    bits = [1 << index for index in range(len(peaks).bit_length() - 1)]
    earlier = [[subset ^ bit for bit in bits if subset & bit] for subset in range(len(peaks))]
    values = peaks.tolist()
    highest, total = [0.0] * len(values), [0.0] * len(values)
    for subset in range(1, len(values)):
        highest[subset] = max(values[subset], min(highest[e] for e in earlier[subset]))
    for subset in range(1, len(values)):
        cost = values[subset] if values[subset] <= highest[-1] else np.inf
        total[subset] = cost + min(total[e] for e in earlier[subset])
    order, subset = [], len(values) - 1
    while subset:
        previous = min(reversed(earlier[subset]), key=total.__getitem__)
        order.append((subset ^ previous).bit_length() - 1)
        subset = previous
    return order[::-1]


def greedy_order(walk: Walk, changes: Sequence[MetricChange], budget: float) -> Rollout:
    """Take the best of as many candidates as the budget allows, and more if all raise the peak."""
    waiting, steps = deque(range(len(changes))), list[Step]()
    ceiling = _strain(walk)[0]
    spent, trials = 0.0, 0
    while waiting:
        affordable = (budget - spent) / max(1, spent / trials) if trials else 0.0
        if trials and affordable <= 1:
            return Rollout((*steps, *(walk.step(changes[index]) for index in waiting)))
        share, started = affordable / len(waiting), walk.work
        tried: list[tuple[tuple[float, float], int]] = []
        while True:
            candidate = waiting.popleft()
            walk.make(changes[candidate])
            tried.append((_strain(walk), candidate))
            walk.undo(changes[candidate])
            (peak, _), best = min(tried)
            wanted = share if peak <= ceiling else max(share, affordable / 20)
            if not waiting or len(tried) >= wanted:
                break
        spent += walk.work - started
        steps.append(walk.step(changes[best]))
        waiting.extend(index for _, index in sorted(tried)[1:])
        ceiling, trials = max(ceiling, peak), trials + len(tried)
    return Rollout(tuple(steps))


def _strain(walk: Walk) -> tuple[float, float]:
    """The highest utilization, and to break ties a sum that the next highest dominate."""
    utilization = walk.utilization()
    squares = (utilization * utilization).ravel()
    squares *= squares
    return round(float(utilization.max()), DECIMALS), float(np.square(squares).sum())
