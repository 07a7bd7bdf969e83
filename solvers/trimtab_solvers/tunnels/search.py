"""Annealing on the metrics themselves, with real SPF as the judge.

Many routings have the same cost, and the one that a program happens to return is seldom the one
that needs the fewest changes. This search moves tunnels and metrics together. It may pass through
congested plans, at a penalty that rises while it finds none that fits and falls while it does.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trimtab_model.graph import DOWN, UNREACHABLE, Ints
from trimtab_model.jit import kernel
from trimtab_solvers.tunnels.assessment import ROUNDING
from trimtab_solvers.tunnels.layout import Flow, Layout, admit, new_flow

_TEMPERATURE = 0.22  # in changes
_LINK_VISITS_PER_ROUND = 400_000


class Goal(NamedTuple):
    most_cost: float
    most_held_back_bps: float  # holding back more than this is penalized
    least_penalty: float  # in changes, for an average source held back
    most_penalty: float


def anneal(layout: Layout, start: Ints, goal: Goal, seed: int) -> Iterator[tuple[int, Ints]]:
    """After each round, for ever: the steps that it took, and its best metrics.

    The best hold back the least traffic, then cost the least, then change the least.
    """
    random = np.random.default_rng(seed)
    movable = np.flatnonzero(layout.tunable & layout.live)
    real = movable[movable < layout.first_tunnel]
    typical = float(np.median(layout.metrics[real])) if len(real) else 1.0
    average = float(layout.rate[layout.rate > 0].mean())
    steps = min(1000, max(20, _LINK_VISITS_PER_ROUND // len(start)))
    metrics, flow, penalty = start.copy(), new_flow(layout), goal.most_penalty
    while len(movable):
        best = metrics.copy()
        terms = (goal.most_cost * (1 + ROUNDING), goal.most_held_back_bps, penalty / average)
        fitted = _round(
            layout, metrics, best, flow, movable, terms, typical, steps, int(random.integers(2**31))
        )
        penalty = min(
            goal.most_penalty, max(goal.least_penalty, penalty * (0.7 if fitted else 1.1))
        )
        yield steps, best


@kernel
def _round(
    layout: Layout,
    metrics: Ints,
    best: Ints,
    flow: Flow,
    movable: Ints,
    terms: tuple[float, float, float],
    typical: float,
    steps: int,
    seed: int,
) -> bool:
    """Move `metrics` on, leave the best that were seen in `best`, and say if they fit the goal."""
    np.random.seed(seed)
    most_cost, most_held_back, penalty = terms
    trial, distance = metrics.copy(), flow.distance.copy()
    edited = np.empty(len(metrics), np.int64)
    energy, record = math.inf, (math.inf, math.inf, 0)
    for step in range(steps):
        _copy(metrics, trial)
        if step:
            _move(layout, trial, distance, movable, edited, typical)
        cost, edits = _afford(layout, trial, metrics, edited, most_cost)
        tolerated = energy - _TEMPERATURE * math.log(1 - np.random.random())
        if edits > tolerated:
            continue
        excess = max(0.0, admit(layout, trial, flow) - most_held_back)
        if (excess, cost, edits) < record:
            record = (excess, cost, edits)
            _copy(trial, best)
        if edits + penalty * excess <= tolerated:
            energy = edits + penalty * excess
            _copy(trial, metrics)
            _copy(flow.distance, distance)
    return record[0] == 0


@kernel
def _copy(source: Ints, target: Ints) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def _pick(count: int) -> int:
    return int(np.random.random() * count)


@kernel
def _afford(
    layout: Layout, trial: Ints, before: Ints, scratch: Ints, most_cost: float
) -> tuple[float, int]:
    """Drop tunnels at random, old ones first, until the cost fits. Returns it and the edits."""
    while True:
        cost, edits, bought, old = 0.0, 0, 0, 0
        for link in range(len(trial)):
            if trial[link] != layout.metrics[link]:
                edits += 1
                cost += layout.cost[link]
                if layout.cost[link] > 0:
                    bought = link
                    if before[link] != DOWN:
                        scratch[old] = link
                        old += 1
        if cost <= most_cost:
            return cost, edits
        trial[scratch[_pick(old)] if old else bought] = DOWN


@kernel
def _move(
    layout: Layout, trial: Ints, distance: Ints, movable: Ints, edited: Ints, typical: float
) -> None:
    graph, count = layout.graph, 0
    for link in movable:
        if trial[link] != layout.metrics[link]:
            edited[count] = link
            count += 1
    kind = np.random.random() if count else 1.0
    # On every scale, since a change must turn some routers upstream and leave others.
    amount = int(typical * 4 * np.random.random() ** 3 + 2 * np.random.random())
    link = edited[_pick(count)] if count else movable[0]
    if kind < 0.25:
        amount = (amount + 1) * (1 if kind < 0.125 else -1)
        trial[link] = max(layout.lowest[link], min(layout.highest[link], trial[link] + amount))
        return
    if kind < 0.65:
        trial[link] = layout.metrics[link]
        if kind < 0.3:
            return
    if kind < 0.55:
        # Try another edit in its place, at most two hops away.
        node = graph.tail[link]
        for _ in range(_pick(3)):
            degree = graph.in_start[node + 1] - graph.in_start[node]
            if degree and node != layout.gateway:
                node = graph.tail[graph.in_links[graph.in_start[node] + _pick(degree)]]
        first, last = graph.out_start[node], graph.out_start[node + 1]
        was_tunnel = link >= layout.first_tunnel
        link = graph.out_links[last - 1 if was_tunnel else first + _pick(last - first)]
    else:
        link = movable[_pick(len(movable))]
    if layout.tunable[link] and layout.live[link]:
        _turn(layout, trial, distance, link, amount)


@kernel
def _turn(layout: Layout, trial: Ints, distance: Ints, link: int, amount: int) -> None:
    """Set the metric that turns the link's router onto it, or off it if it is on it."""
    graph = layout.graph
    node, beyond = graph.tail[link], distance[graph.head[link]]
    rival = UNREACHABLE
    for slot in range(graph.out_start[node], graph.out_start[node + 1]):
        other = graph.out_links[slot]
        if other != link and layout.live[other]:
            rival = min(rival, distance[graph.head[other]] + trial[other])
    if rival < UNREACHABLE and beyond < UNREACHABLE:
        away = 1 if beyond + trial[link] <= rival else -1
        metric = rival - beyond + away * (1 + amount)
        trial[link] = max(layout.lowest[link], min(layout.highest[link], metric))
