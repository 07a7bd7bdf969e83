"""A network in the middle of a rollout, in which any metric can be set and set back."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from trimtab_model import MetricChange, Network, PrefixKind, TrafficMatrix
from trimtab_model.graph import Bools, Floats
from trimtab_model.routing import Destinations, Rerouting
from trimtab_solvers.limits import OnProgress, Progress
from trimtab_solvers.rollout.steps import Rollout, Step
from trimtab_solvers.rollout.stops import Prober

# Work is counted in nodes visited, not read from a clock, so that a rollout is repeatable.
WORK_PER_SECOND = 5_000_000
DECIMALS = 9  # utilizations that agree this far are tied
_GRACE_SECONDS = 1.0  # for the stops, once the caller has asked to finish
_PROGRESS = Progress(stage="ordering the changes, and finding their stops", fraction=1.0)


class HurryError(Exception):
    """The caller has just asked to finish. The walk can still `trace` the changes."""


def every_destination(network: Network, traffic: Iterable[TrafficMatrix]) -> Destinations:
    """All that routers have a route to, since packets loop whether or not they were measured."""
    nodes = (router.name for router in network.routers if network.is_flat or not router.is_lan)
    prefixes = (p.prefix for p in network.igp.prefixes if p.kind is not PrefixKind.ASBR_SUMMARY)
    named = (target for matrix in traffic for target in matrix.target_names)
    targets = dict.fromkeys([*nodes, *prefixes, *network.igp.exit_index, *named])
    return Destinations(network, targets, fallbacks=True)


class Walk:
    def __init__(
        self,
        destinations: Destinations,
        traffic: Sequence[TrafficMatrix],
        on_progress: OnProgress | None = None,
        since: float | None = None,
    ) -> None:
        """`since` is when the caller was last heard, by the monotonic clock."""
        self._on_progress, self._deadline = on_progress, math.inf
        self._heard = time.monotonic() if since is None else since
        self.network = network = destinations.network
        self._names = np.array([names[0] for names in destinations.targets_by_row], object)
        self.has_traffic, self._work = bool(traffic), 0.0
        demand = np.empty((len(destinations), len(network.routers), len(traffic)))
        for index, matrix in enumerate(traffic):
            demand[..., index] = destinations.demand(matrix)
        self._routing = Rerouting(destinations, network.metrics, demand)

    @property
    def work(self) -> float:
        return self._work + self._routing.work

    def utilization(self) -> Floats:
        load = self._routing.load + self.network.background[:, np.newaxis]
        self._work += load.size / 50
        return load / self.network.capacities[:, np.newaxis]

    def peak(self) -> float:
        return float(self.utilization().max(initial=0))

    def set(self, link_id: str, metric: int) -> None:
        link, metrics = self.network.link_index[link_id], self._routing.metrics.copy()
        if metric != metrics[link]:
            self._heed_caller()
            metrics[link] = metric
            self._routing.adopt(metrics)

    def make(self, *changes: MetricChange) -> None:
        for change in changes:
            self.set(change.link, change.new)

    def undo(self, *changes: MetricChange) -> None:
        for change in changes:
            self.set(change.link, change.old)

    def passage(self, change: MetricChange) -> Step:
        """The stops of a change that is not made yet, without utilizations. It moves nothing."""
        link, names = self.network.link_index[change.link], self._names
        hazards = self._routing.hazards(link, change.new)
        prober = Prober(hazards, partial(self._looping, link), len(names))
        try:
            via = prober.stops_between(change.old, change.new)
        except TimeoutError:
            return Step(change, 0, (), is_checked=False)
        return Step(change, 0, (*names[prober.direct],), (*via,), 0, (*names[prober.hopeless],))

    def trace(self, changes: Sequence[MetricChange]) -> Rollout:
        """From the start, wherever these links stand now."""
        self.undo(*changes)
        return Rollout(tuple(map(self.step, changes)))

    def step(self, change: MetricChange, known: Step | None = None) -> Step:
        """Make the change by way of its stops. `known` is the same step under other traffic."""
        known = known or self.passage(change)
        at_stops = known.via_utilization
        for metric in known.via if self.has_traffic else ():
            self.set(change.link, metric)
            at_stops = max(at_stops, self.peak())
        self.make(change)
        peak = max(known.max_utilization, self.peak())
        return replace(known, max_utilization=peak, via_utilization=at_stops)

    def _looping(self, link: int, first: int, second: int, among: Bools) -> Bools:
        self._heed_caller()
        if time.monotonic() > self._deadline:
            raise TimeoutError
        return self._routing.looping(link, first, second, among)

    def _heed_caller(self) -> None:
        if self._deadline == math.inf and self._on_progress and self._on_progress(_PROGRESS):
            self._deadline = self._heard + _GRACE_SECONDS
            raise HurryError
        self._heard = time.monotonic()
