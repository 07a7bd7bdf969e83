"""A network in the middle of a rollout, in which any metric can be set and set back."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from trimtab_model import MetricChange, Network, PrefixKind, TrafficMatrix
from trimtab_model.graph import Floats, Ints
from trimtab_model.routing import Destinations, Routing
from trimtab_solvers.rollout.choosers import Choosers
from trimtab_solvers.rollout.hazards import find_hazards
from trimtab_solvers.rollout.steps import Rollout, Step
from trimtab_solvers.rollout.stops import Prober, stops_between
from trimtab_solvers.rollout.transition import FlatState, change_metric, new_scratch

# Work is counted in nodes visited, not read from a clock, so that a rollout is repeatable.
WORK_PER_SECOND = 5_000_000
_WORK_PER_CALL = 300
DECIMALS = 9  # utilizations that agree this far are tied


def every_destination(network: Network, traffic: Iterable[TrafficMatrix]) -> Destinations:
    """All that routers have a route to, since packets loop whether or not they were measured."""
    nodes = (router.name for router in network.routers if network.is_flat or not router.is_lan)
    prefixes = (p.prefix for p in network.igp.prefixes if p.kind is not PrefixKind.ASBR_SUMMARY)
    named = (target for matrix in traffic for target in matrix.target_names)
    targets = dict.fromkeys([*nodes, *prefixes, *network.igp.exit_index, *named])
    return Destinations(network, targets)


class Passage(NamedTuple):
    """How one link gets from its present metric to another. Destinations go by row."""

    via: list[int]
    looping: Ints
    hopeless: Ints


class Walk:
    def __init__(self, destinations: Destinations, traffic: Sequence[TrafficMatrix]) -> None:
        self.network = network = destinations.network
        self.metrics, self._work, self._graph = network.metrics.copy(), 0.0, network.graph
        first_names = {row: name for name, row in reversed(destinations.row_of.items())}
        self._names = np.array([first_names[row] for row in range(len(destinations))], object)
        self.has_traffic = bool(traffic)
        self._load = np.zeros((len(network.links), len(traffic)))
        self._plain_rows = plain = len(destinations.nodes)
        demand = np.empty((len(traffic), len(destinations), len(network.routers)))
        for index, matrix in enumerate(traffic):
            demand[index] = destinations.demand(matrix)
        self._routing = self._route(np.ascontiguousarray(demand[:, :plain])) if plain else None
        self._scratch = new_scratch(self._graph, len(traffic))
        engine = destinations.areas
        self._choosers = engine and Choosers(engine, demand[:, plain:], self._load)

    def _route(self, demand: Floats) -> FlatState:
        routing = Routing.by_shortest_paths(self._graph, self.metrics)
        for index, rates in enumerate(demand):
            self._load[:, index] = routing.loads(rates)
        return FlatState(self.metrics, routing.distance, demand, self._load)

    @property
    def work(self) -> float:
        return self._work + (self._choosers.work if self._choosers else 0)

    def utilization(self) -> Floats:
        return self._load / self.network.capacities[:, np.newaxis]

    def peak(self) -> float:
        return float(self.utilization().max(initial=0))

    def set(self, link_id: str, metric: int) -> None:
        link, load, visited = self.network.link_index[link_id], self._load, 0
        if metric == self.metrics[link]:
            return
        if self._routing:
            visited = change_metric(self._graph, self._routing, self._scratch, link, metric)
        if self._choosers:
            self._choosers.set_metric(link, metric)
        self.metrics[link] = metric
        self._work += _WORK_PER_CALL + visited * (1 + load.shape[1] / 16) + load.size / 50

    def make(self, *changes: MetricChange) -> None:
        for change in changes:
            self.set(change.link, change.new)

    def undo(self, *changes: MetricChange) -> None:
        for change in changes:
            self.set(change.link, change.old)

    def passage(self, change: MetricChange) -> Passage:
        """For a change that is not made yet. It moves nothing."""
        link, hazards = self.network.link_index[change.link], np.zeros((0, 3), np.int64)
        if self._routing:
            arguments = self._graph, self._routing, self._scratch, link, change.new
            hazards, visited = find_hazards(*arguments)
            self._work += _WORK_PER_CALL + visited
        looping = np.unique(hazards[:, 0])
        if not self._choosers:
            return Passage(stops_between(hazards, change.old, change.new), looping, looping[:0])
        plain = self._plain_rows
        prober = Prober(hazards, partial(self._choosers.looping, link), len(self._names) - plain)
        via = prober.stops_between(change.old, change.new)
        looping = np.concatenate([looping, plain + np.flatnonzero(prober.direct)])
        return Passage(via, looping, plain + np.flatnonzero(prober.hopeless))

    def trace(self, changes: Sequence[MetricChange]) -> Rollout:
        """From the start, wherever these links stand now."""
        self.undo(*changes)
        return Rollout(tuple(map(self.step, changes)))

    def step(self, change: MetricChange, known: Step | None = None) -> Step:
        """Make the change by way of its stops. `known` is the same step under other traffic."""
        if known is None:
            via, looping, hopeless = self.passage(change)
            names = self._names
            known = Step(change, 0, (*names[looping],), (*via,), 0, (*names[hopeless],))
        at_stops = known.via_utilization
        for metric in known.via if self.has_traffic else ():
            self.set(change.link, metric)
            at_stops = max(at_stops, self.peak())
        self.make(change)
        peak = max(known.max_utilization, self.peak())
        return Step(change, peak, known.loop_targets, known.via, at_stops, known.unprotected)
