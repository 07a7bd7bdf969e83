"""The hottest link and the worst single failure of one set of metrics, with bounded effort."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from trimtab_model import Network, TrafficMatrix
from trimtab_model.failures import Failure, FailureKind, single_failures
from trimtab_model.routing import (
    Destinations,
    FailureImpact,
    Routing,
    impacts_of,
    seconds_per_trial,
)

# A failure's work is the number of router pairs that it reroutes. It is counted, not timed, so
# that the same question gets the same answer.
_WORK_PER_SECOND = 1_500_000
_LEAST_FAILURES = 8
_QUICK_CELLS = 500_000  # destinations times routers, up to which those are tried even after a stop
_SLICE_SECONDS, _ROUTINGS_PER_SLICE = 0.4, 2  # the least between two chances to stop


@dataclass(frozen=True)
class Survey:
    hottest_link: str
    worst_failure: FailureImpact | None
    left_out: str  # a sentence, if the sweep was cut down


def survey(
    network: Network,
    traffic: Sequence[TrafficMatrix],
    kinds: Sequence[FailureKind],
    effort_seconds: float,
    destinations: Destinations | None = None,
    is_stopped: Callable[[], bool] = lambda: False,
    routing: Routing | None = None,
) -> Survey:
    """If not all fit, keep the busiest matrices, then the failures that displace most traffic.

    Any `destinations` are those of the traffic, in this network with whatever metrics. Any
    `routing` is to those, with the network's own.
    """
    if not network.links:
        return Survey("", None, "")
    destinations, metrics = destinations or Destinations.of(network, traffic), network.metrics
    in_demand = np.sign(reduce(np.maximum, map(destinations.demand, traffic)))
    routing = routing or Routing.to(destinations, metrics, in_demand)
    demands = map(destinations.demand, traffic)
    loads = np.array([routing.loads(demand) + routing.background for demand in demands])
    # Shortest paths are repaired at every router, whether or not it sends to that destination.
    counted = in_demand.max(axis=1, keepdims=True) if destinations.is_plain else in_demand
    pairs, cells = routing.loads(counted * np.ones_like(in_demand)).tolist(), in_demand.size
    trial = seconds_per_trial(in_demand.size, steered=bool(network.tunnels and destinations.areas))
    each = 0 if destinations.is_plain else _WORK_PER_SECOND * trial
    del routing, in_demand, counted
    utilization = loads / network.capacities
    hottest = network.links[int(utilization.max(axis=0).argmax())].id

    failures = single_failures(network, kinds)
    by_peak = np.argsort(-utilization.max(axis=1), kind="stable")
    budget = effort_seconds * _WORK_PER_SECOND
    work = np.array([each + sum(pairs[link] for link in failure.links) for failure in failures])
    matrices = [traffic[index] for index in by_peak[: max(1, int(budget / (1 + work.sum())))]]
    load = loads[by_peak[0]].tolist()
    ranked = np.argsort([-_threat(failure, load) for failure in failures], kind="stable")
    so_far = work[ranked].cumsum()
    count = max(_LEAST_FAILURES, np.count_nonzero(so_far <= budget))
    per_slice = max(_SLICE_SECONDS * _WORK_PER_SECOND, _ROUTINGS_PER_SLICE * cells)
    slices = so_far[:count] * len(matrices) // per_slice
    slices[:_LEAST_FAILURES] = 0
    impacts: list[FailureImpact] = []
    for number in np.unique(slices):
        if (impacts or cells > _QUICK_CELLS) and is_stopped():
            break
        chosen = [failures[index] for index in np.sort(ranked[:count][slices == number])]
        impacts += impacts_of(destinations, metrics, matrices, chosen)
    worst = max(
        impacts, key=lambda i: (round(i.max_utilization, 9), i.unroutable_bps), default=None
    )
    counts = (len(impacts), len(failures), "failures"), (len(matrices), len(traffic), "matrices")
    tried = " and ".join(f"{some:,} of {of:,} {what}" for some, of, what in counts if some < of)
    left_out = tried and (
        f"A worse single failure may exist. To keep to the time limit, only the busiest {tried} "
        "were tried. `trimtab simulate --sweep` tries them all."
    )
    return Survey(hottest, worst, left_out)


def _threat(failure: Failure, load: list[float]) -> float:
    """A router is dear to try, and its own traffic goes down with it, so it counts half."""
    displaced = max(load[link] for link in failure.links or failure.thinned)
    return displaced / 2 if failure.kind is FailureKind.ROUTER else displaced
