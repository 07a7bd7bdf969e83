"""What each single failure would do to the network."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trimtab_model.failures import Failure
from trimtab_model.graph import Ints
from trimtab_model.network import Network
from trimtab_model.routing.destinations import Destinations
from trimtab_model.traffic import TrafficMatrix


@dataclass(frozen=True, slots=True)
class FailureImpact:
    failure: Failure
    max_utilization: float
    hottest_link: int
    unroutable_bps: float  # a failed router's own traffic is part of it


def sweep_failures(
    network: Network, series: Sequence[TrafficMatrix], failures: Sequence[Failure]
) -> tuple[FailureImpact, ...]:
    """Each failure alone under its worst matrix, the highest utilization first."""
    return impacts_of(Destinations.of(network, series), network.metrics, series, failures)


def impacts_of(
    destinations: Destinations,
    metrics: Ints,
    series: Sequence[TrafficMatrix],
    failures: Sequence[Failure],
) -> tuple[FailureImpact, ...]:
    """As `sweep_failures`, under any metrics."""
    network = destinations.network
    given, failures = failures, [_with_last_member(network, failure) for failure in failures]
    peak = np.full(len(failures), -1.0)
    hottest = np.zeros(len(failures), np.int64)
    unroutable = np.zeros(len(failures))
    worst, where, missing = map(np.empty_like, (peak, hottest, unroutable))
    has_members = any(failure.thinned for failure in failures)
    for traffic in series:
        blocks = destinations.whole_loads_under(metrics, destinations.demand(traffic), failures)
        for block, load, lost in blocks:
            utilization = load / network.capacities
            for row, failure in enumerate(failures[block] if has_members else ()):
                for link in failure.thinned:
                    members = network.links[link].members_up
                    utilization[row, link] *= members / (members - 1)
            worst[block], where[block] = utilization.max(axis=1), utilization.argmax(axis=1)
            missing[block] = lost
        hottest = np.where(worst > peak, where, hottest)
        peak, unroutable = np.maximum(peak, worst), np.maximum(unroutable, missing)
    return tuple(
        FailureImpact(given[i], max(0.0, float(peak[i])), int(hottest[i]), float(unroutable[i]))
        for i in np.lexsort((-unroutable, -peak.round(9)))
    )


def _with_last_member(network: Network, failure: Failure) -> Failure:
    """A bundle goes down with it."""
    if not failure.thinned or all(network.links[k].members_up > 1 for k in failure.thinned):
        return failure
    return Failure(failure.kind, failure.name, failure.thinned)
