"""Every matrix under every failure, judged from scratch by the model's own routing engine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from trimtab_model import InputError, TrafficMatrix
from trimtab_model.failures import REROUTING, Failure, FailureKind, single_failures
from trimtab_model.graph import DOWN, UNREACHABLE, Floats, Ints
from trimtab_model.routing import (
    Destinations,
    Forwarding,
    Rerouting,
    Routing,
    red_thresholds,
    route,
    seconds_per_trial,
    survival_at,
)
from trimtab_solvers.weights.problem import Objective, Score, WeightsOptions, WeightsProblem
from trimtab_solvers.weights.workers import Workers

INTACT = -1
_RANKED = 3  # how many of the worst scenarios a verdict is sure to name
_HOT_SPOTS = 24
_WORTH_SHARING = 100_000  # destinations times links, from which the workers route together


class Scenario(NamedTuple):
    failure: int  # a position in `Scenarios.every_failure`, or INTACT
    matrix: int


@dataclass(frozen=True, eq=False)
class Verdict:
    """Harm is what the objective lowers: peak utilization, or the weighted share that is lost."""

    metrics: Ints
    harms: dict[Scenario, float]  # the worst scenarios and some others, worst first
    max_utilization: float  # of the intact network
    # These two are overestimates where there are both failures and several matrices.
    peaks: Floats  # each link's utilization in its own worst scenario
    hot_spots: dict[Scenario, float]  # those scenarios for the busiest links, fullest first

    @property
    def worst(self) -> Scenario:
        return next(iter(self.harms))

    @property
    def harm(self) -> float:
        return self.harms[self.worst]


class Scenarios:
    """Demands are `[destination, source]`. If the routing is flat, `targets` are their nodes."""

    def __init__(
        self, problem: WeightsProblem, options: WeightsOptions, workers: Workers | None = None
    ) -> None:
        self.workers = workers or Workers(1)
        self.network = network = problem.network
        self.for_delivery = options.objective == Objective.DELIVERY
        self._kinds = set(map(FailureKind, options.failures))
        self.failures = single_failures(network, self._kinds)
        if any(failure.kind not in REROUTING for failure in self.failures):
            raise InputError("metrics can plan for a failed link, router or srlg, not 'member'")
        self.thresholds = red_thresholds(network, options.red_threshold)
        self.series = series = problem.series
        self.destinations = problem.destinations
        if options.single_path:
            names = [router.name for router in network.routers if not router.is_lan]
            names += problem.destinations.row_of
            self.destinations = Destinations(network, names, uniform=True, fallbacks=True)
        self.targets: Ints = self.destinations.homes
        self.demands = [self.destinations.demand(traffic) for traffic in series]
        self.prioritized = any(traffic.priorities is not None for traffic in problem.traffic)
        self._weighted = list(map(self._by_priority, series, self.demands))
        self._totals = [float(weighted.sum()) for weighted in self._weighted]
        self._routed: tuple[Ints, Routing] | None = None

    def _by_priority(self, traffic: TrafficMatrix, demand: Floats) -> Floats:
        if traffic.priorities is None:
            return demand
        return self.destinations.demand(traffic, by_priority=True)

    @property
    def is_plain(self) -> bool:
        """Whether all traffic takes the shortest paths to one router."""
        return self.destinations.is_plain

    @property
    def is_steered_flat(self) -> bool:
        """Whether it would, but for policies."""
        return self.destinations.steering is not None and self.destinations.areas is None

    @cached_property
    def envelope(self) -> Floats:
        """Every demand at its highest, which loads no link less than any one matrix does."""
        return reduce(np.maximum, self.demands)

    def rerouting(self, metrics: Ints, demand: Floats) -> Rerouting:
        return Rerouting(self.destinations, metrics, demand)

    @property
    def seconds_per_trial(self) -> float:
        return seconds_per_trial(self.envelope.size, steered=bool(self.network.tunnels))

    @cached_property
    def every_failure(self) -> tuple[Failure, ...]:
        """The objective's `failures`, then those of the other kinds."""
        return self.failures + single_failures(self.network, set(REROUTING) - self._kinds)

    def __len__(self) -> int:
        return len(self.demands) * (1 + len(self.failures))

    def __iter__(self) -> Iterator[Scenario]:
        for failure in range(INTACT, len(self.failures)):
            yield from (Scenario(failure, matrix) for matrix in range(len(self.demands)))

    def worth(self, matrix: int) -> Floats:
        """Each demand's share of its matrix, weighted by priority."""
        return self._weighted[matrix] / (self._totals[matrix] or 1.0)

    def demand_in(self, scenario: Scenario) -> Floats:
        """Its matrix, once fallbacks have taken over from the routers that it cuts off."""
        return self._moved(self.demands[scenario.matrix], scenario.failure)

    def worth_in(self, scenario: Scenario) -> Floats:
        return self._moved(self.worth(scenario.matrix), scenario.failure)

    def _moved(self, demand: Floats, failure: int) -> Floats:
        failed = self.metrics_under(self.network.metrics, failure)
        return self.destinations.handover(failed).moved(demand)

    @cached_property
    def handing_over(self) -> list[int]:
        """The failures that move traffic to fallbacks."""
        return list(self.destinations.handing_over(self.network.metrics, self.every_failure))

    def metrics_under(self, metrics: Ints, failure: int) -> Ints:
        failed = metrics.copy()
        if failure != INTACT:
            failed[list(self.every_failure[failure].links)] = DOWN
        return failed

    def routing(self, metrics: Ints, failure: int = INTACT) -> Routing:
        """The last routing is kept, because several steps in a row tend to ask for the same."""
        metrics, last = self.metrics_under(metrics, failure), self._routed
        if last is None or not np.array_equal(last[0], metrics):
            last = self._routed = None  # frees its memory first
            last = self._routed = metrics, self._route(metrics)
        return last[1]

    def _route(self, metrics: Ints) -> Routing:
        graph, workers = self.network.graph, self.workers
        is_small = len(self.targets) * len(metrics) < _WORTH_SHARING
        if workers.count == 1 or is_small or not self.is_plain or self.destinations.fallbacks:
            return Routing.to(self.destinations, metrics, self.envelope)
        shares = np.array_split(self.targets, workers.count)
        parts = workers.each(lambda worker: route(graph, metrics, shares[worker]))
        joined = Forwarding(
            self.targets,
            np.concatenate([part.distance for part in parts]),
            np.concatenate([[0], *(np.diff(part.start) for part in parts)]).cumsum(),
            np.concatenate([part.links for part in parts]),
            np.concatenate([part.share for part in parts]),
        )
        return Routing(graph, joined, self.network.background_under(metrics))

    def judge(self, metrics: Ints) -> Verdict:
        """Find the worst scenarios, passing over those that a cheap ceiling shows to be mild."""
        harms: dict[Scenario, float] = {}
        intact = self._judge_matrices(self.routing(metrics), INTACT, harms)
        peaks, matrices = intact.max(axis=0), intact.argmax(axis=0)
        max_utilization, culprits = float(peaks.max(initial=0)), np.full(len(peaks), INTACT)
        ceilings = np.zeros(len(self.failures))
        for block, utilization, ceiling in self._sweep(metrics):
            ceilings[block] = ceiling
            worse = utilization.max(axis=0) > peaks
            culprits[worse] = block.start + utilization.argmax(axis=0)[worse]
            peaks = np.maximum(peaks, utilization.max(axis=0))
        for failure in np.argsort(-ceilings, kind="stable").tolist():
            if ceilings[failure] <= _bar(harms):
                break
            self._judge_matrices(self.routing(metrics, failure), failure, harms)
        hot_spots: dict[Scenario, float] = {}
        for link in np.argsort(-peaks, kind="stable")[:_HOT_SPOTS]:
            hot_spots.setdefault(Scenario(int(culprits[link]), int(matrices[link])), peaks[link])
        harms = dict(sorted(harms.items(), key=lambda item: -item[1]))
        return Verdict(metrics, harms, max_utilization, peaks, hot_spots)

    def score(self, verdict: Verdict) -> Score:
        routing = self.routing(verdict.metrics)
        plain = weighted = 1.0
        for matrix, demand in enumerate(self.demands):
            survival = self._survival(routing, demand, routing.loads(demand) + routing.background)
            plain = min(plain, self._delivered(routing, demand, survival))
            weighted = min(weighted, self._delivered(routing, self._weighted[matrix], survival))
        return Score(
            max_utilization=verdict.max_utilization,
            delivered_ratio=plain,
            weighted_delivered_ratio=weighted,
            objective_value=self.objective_value(verdict.harm),
        )

    def max_utilization(self, metrics: Ints) -> float:
        """Of the intact network, under the worst matrix."""
        return float((self.loads(self.routing(metrics)) / self.network.capacities).max(initial=0))

    def loads(self, routing: Routing) -> Floats:
        """As `[matrix, link]`, with the background."""
        return np.array([routing.loads(demand) + routing.background for demand in self.demands])

    def stranded(self, metrics: Ints, scenario: Scenario) -> float:
        """The weighted share of traffic that has no path, under these metrics or any others."""
        cut_off = self.routing(metrics, scenario.failure).distance == UNREACHABLE
        return float(self.worth_in(scenario)[cut_off].sum())

    def routable(self, metrics: Ints, scenario: Scenario) -> Floats:
        """The demands that have a path."""
        has_path = self.routing(metrics, scenario.failure).distance < UNREACHABLE
        # Between a router and its own fallback, traffic may no longer cross any link.
        has_path &= self.targets[:, np.newaxis] != np.arange(has_path.shape[1])
        return self.demand_in(scenario) * has_path

    def loss(self, routing: Routing, matrix: int, load: Floats) -> float:
        """The weighted share of a matrix that does not arrive."""
        survival = self._survival(routing, self.demands[matrix], load)
        return 1 - self._delivered(routing, self._weighted[matrix], survival)

    def objective_value(self, harm: float) -> float:
        return 1 - harm if self.for_delivery else harm

    def _judge_matrices(
        self, routing: Routing, failure: int, harms: dict[Scenario, float]
    ) -> Floats:
        """Add the worst matrices to `harms`, and return utilization as `[matrix, link]`."""
        loads = self.loads(routing)
        utilization: Floats = loads / self.network.capacities
        if self.for_delivery:
            ceilings = [self._loss_ceiling(routing, *pair) for pair in enumerate(loads)]
        else:
            ceilings = utilization.max(axis=1, initial=0).tolist()
        for matrix in np.argsort(ceilings, kind="stable")[::-1].tolist():
            harm = ceilings[matrix]
            if harm <= _bar(harms):
                break
            if self.for_delivery:
                harm = self.loss(routing, matrix, loads[matrix])
            harms[Scenario(failure, matrix)] = harm
        return utilization

    def _loss_ceiling(self, routing: Routing, matrix: int, load: Floats) -> float:
        """The loss if every link dropped as its full offered load demands, which is never less."""
        survival = survival_at(load / self.network.capacities, self.thresholds)
        return 1 - self._delivered(routing, self._weighted[matrix], survival)

    def _sweep(self, metrics: Ints) -> Iterator[tuple[slice, Floats, Floats]]:
        """Blocks of failures with every demand at its highest, which no one matrix exceeds.

        Gives utilization as `[failure, link]`, and a ceiling on each failure's harm.
        """
        if not self.failures:
            return
        destinations, capacities = self.destinations, self.network.capacities
        sweep = destinations.whole_loads_under(metrics, self.envelope, self.failures)
        if not self.for_delivery:
            for block, load, _ in sweep:
                yield block, load / capacities, (load / capacities).max(axis=1)
            return
        worths = reduce(np.maximum, map(self.worth, range(len(self.demands))))
        worth_sweep = destinations.loads_under(metrics, worths, self.failures)
        for (block, load, _), (_, worth, stranded) in zip(sweep, worth_sweep, strict=True):
            dropped = 1 - survival_at(load / capacities, self.thresholds)
            yield block, load / capacities, stranded + (worth * dropped).sum(axis=1)

    def _survival(self, routing: Routing, demand: Floats, load: Floats) -> Floats:
        capacities = self.network.capacities
        if (load / capacities <= self.thresholds).all():
            return np.ones(len(load))
        return routing.under_red(demand, capacities, self.thresholds)[0]

    def _delivered(self, routing: Routing, demand: Floats, survival: Floats) -> float:
        offered = float(demand.sum())
        if not offered:
            return 1.0
        if (survival == 1).all():
            return 1 - routing.unroutable(demand) / offered
        return routing.carry(demand, survival)[1] / offered


def _bar(harms: dict[Scenario, float]) -> float:
    """The harm that a scenario must exceed to be among the worst."""
    return sorted(harms.values())[-_RANKED] if len(harms) >= _RANKED else -math.inf
