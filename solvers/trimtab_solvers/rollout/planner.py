"""From a set of changes to a rollout."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trimtab_model import InputError, Link, MetricChange, Network, Router, TrafficMatrix
from trimtab_model.routing import Destinations
from trimtab_solvers.limits import OnProgress
from trimtab_solvers.rollout.order import best_order, greedy_order
from trimtab_solvers.rollout.shuffling import with_fewer_stops
from trimtab_solvers.rollout.steps import Rollout
from trimtab_solvers.rollout.walk import (
    DECIMALS,
    WORK_PER_SECOND,
    HurryError,
    Walk,
    every_destination,
)

# Matrices are taken in batches, so that their demands and flows never need more than 256 MB.
_CELLS_PER_BATCH = 16_000_000


def plan_rollout(
    network: Network,
    traffic: Sequence[TrafficMatrix],
    changes: Sequence[MetricChange],
    effort_seconds: float = 1.0,
    on_progress: OnProgress | None = None,
) -> Rollout:
    """Order the changes so that the highest utilization after any step is low, with few stops.

    Every order is weighed if there are few changes and `effort_seconds` allows, else the choice
    is greedy. The stops are exact whatever the effort. If `on_progress` asks to finish, the order
    stays as given, and steps whose stops are not found within a second are marked unchecked.
    """
    if len(changes) < 2:
        return replace(trace_rollout(network, traffic, changes, on_progress), optimal=True)
    return _roll_out(network, traffic, changes, effort_seconds * WORK_PER_SECOND, on_progress)


def trace_rollout(
    network: Network,
    traffic: Sequence[TrafficMatrix],
    changes: Sequence[MetricChange],
    on_progress: OnProgress | None = None,
) -> Rollout:
    """What happens when the changes are made in the order given."""
    return _roll_out(network, traffic, changes, None, on_progress) if changes else Rollout(())


def _roll_out(
    network: Network,
    traffic: Sequence[TrafficMatrix],
    changes: Sequence[MetricChange],
    budget: float | None,
    on_progress: OnProgress | None,
) -> Rollout:
    started = time.monotonic()
    destinations, (busiest, *others) = prepare(network, traffic, changes)
    walk, is_lowest = Walk(destinations, busiest, on_progress, started), False
    try:
        if budget is None:
            rollout = walk.trace(changes)
        else:
            rollout, is_lowest = order_on(walk, changes, budget)
    except HurryError:
        rollout = walk.trace(changes)
    for batch in others:  # the same steps, with each utilization raised to the worst of these too
        walk = Walk(destinations, batch)
        rollout = Rollout(tuple(walk.step(step.change, step) for step in rollout.steps))
    return replace(rollout, optimal=is_lowest and not others)


def order_on(walk: Walk, changes: Sequence[MetricChange], budget: float) -> tuple[Rollout, bool]:
    """A good order under the walk's own traffic, and whether none has a lower peak."""
    order = best_order(walk, changes, budget) if walk.has_traffic else changes
    rollout = greedy_order(walk, changes, budget) if order is None else walk.trace(order)
    # Greed can put off the hard changes until they all come at once.
    overshoots = order is None and rollout.peak_utilization > rollout.steps[-1].max_utilization
    if (overshoots or rollout.stop_count) and walk.work < 2 * budget:
        rollout = min(rollout, walk.trace(changes), key=_cost)
    if walk.work < 2 * budget:
        rollout = with_fewer_stops(walk, rollout, budget / 2)
    return rollout, order is not None


def _cost(rollout: Rollout) -> tuple[float, int]:
    return round(rollout.peak_utilization, DECIMALS), rollout.stop_count


def warm_up() -> None:
    """Compile the kernels that a flat network needs."""
    link = Link(id="link", source="a", target="b", metric=1)
    network = Network((Router(name="a"), Router(name="b")), (link,))
    traffic = TrafficMatrix.from_dense(network, np.ones((2, 2)))
    trace_rollout(network, [traffic], [MetricChange("link", "a", "b", 1, 2)])


def prepare(
    network: Network, traffic: Sequence[TrafficMatrix], changes: Sequence[MetricChange]
) -> tuple[Destinations, list[list[TrafficMatrix]]]:
    """The destinations, and the matrices in batches, the busiest first."""
    for change in changes:
        link = network.find_link(change.link)
        if not network.is_tunable(link) or network.metrics[link] != change.old:
            raise InputError(f"link {change.link!r} is not in service at metric {change.old}")
    destinations = every_destination(network, traffic)
    size = max(1, _CELLS_PER_BATCH // (len(destinations) * len(network.routers)))
    ranked = sorted(traffic, key=lambda matrix: -matrix.total_bps)
    starts = range(0, max(1, len(ranked)), size)
    return destinations, [ranked[first : first + size] for first in starts]
