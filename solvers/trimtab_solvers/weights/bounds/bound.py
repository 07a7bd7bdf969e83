"""A utilization that no routing can beat, and the links that force it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trimtab_model.graph import DOWN, UNREACHABLE, Floats, Ints
from trimtab_model.routing import route
from trimtab_solvers.limits import Run
from trimtab_solvers.weights.bounds.bulk import BulkRouter
from trimtab_solvers.weights.bounds.proofs import (
    RESOLUTION,
    Flow,
    Proof,
    best_router_cut,
    finest_regions,
    fullness,
    prove,
    solve_regions,
)
from trimtab_solvers.weights.bounds.relaxation import Relaxation
from trimtab_solvers.weights.scenarios import INTACT, Scenario, Scenarios

_SHADE = 1 - 1e-12  # so that rounding cannot lift a bound above a utilization that meets it
_LEAST_ROUNDS, _MOST_ROUNDS = 24, 40
_CLOSE = 1e-6  # a routing this near to a bound leaves nothing to prove
_MOST_SUSPECTS = 5
_PROGRAM_SIZES = (400, 2_000, 8_000)  # regions times links between them


class LowerBound:
    """The best bound over the scenarios studied so far."""

    def __init__(
        self, scenarios: Scenarios, run: Run, alarming: float, routing_seconds: float
    ) -> None:
        self.value = 0.0
        self.short_links: set[int] = set()  # those that force a bound above `alarming`
        self.seconds = 0.0  # spent so far
        self._scenarios, self._run, self._alarming = scenarios, run, alarming
        self._routing_seconds = routing_seconds
        self._settled: set[Scenario] = set()

    def study(self, scenario: Scenario, metrics: Ints, seconds: float) -> None:
        """Raise the bound by a scenario, then by any that its bottleneck suggests are worse.

        The links that are busy under `metrics` are the first guess at the bottleneck.
        """
        started = self._run.elapsed
        suspects = [scenario] if len(self._scenarios.targets) else []
        for _ in range(_MOST_SUSPECTS):
            suspects = [suspect for suspect in suspects if suspect not in self._settled]
            if not suspects:
                break
            proof = self._study(suspects[0], metrics, started + seconds)
            if self._left(started + seconds) <= 0 or len(self._scenarios) == 1:
                break
            suspects = [*suspects[1:], *_suspects(self._scenarios, suspects[0], proof, self.value)]
        self.seconds += self._run.elapsed - started

    def _left(self, deadline: float) -> float:
        return min(deadline - self._run.elapsed, self._run.remaining)

    def _study(self, scenario: Scenario, metrics: Ints, deadline: float) -> Proof:
        scenarios, network = self._scenarios, self._scenarios.network
        routing = scenarios.routing(metrics, scenario.failure)
        demand = scenarios.routable(metrics, scenario)
        failed = scenarios.metrics_under(metrics, scenario.failure)
        capacities = np.where(failed == DOWN, 0, network.capacities)
        background = network.background_under(failed)
        flow = Flow(network.graph, capacities, scenarios.targets, demand, background)
        router = BulkRouter(scenarios, failed, demand)
        relaxation = Relaxation(router, capacities, routing.loads(demand) + background)
        if self._relax(relaxation, best_router_cut(flow).value, deadline):
            self._settled.add(scenario)
        pressure = relaxation.utilization
        best = self._best_proof(flow, pressure, deadline, enough=pressure.max() * (1 - _CLOSE))
        if (
            relaxation.promise > best.value * (1 + _CLOSE)
            and self._run.remaining > 2 * self._routing_seconds
        ):
            priced = Proof(prove(flow, relaxation.lengths), relaxation.lengths)
            best = max(best, priced, key=lambda proof: proof.value)
        self.value = max(self.value, best.value * _SHADE)
        self._find_short_links(flow, pressure, best, deadline)
        return best

    def _relax(self, relaxation: Relaxation, known: float, deadline: float) -> bool:
        """Go on until the routing nearly meets a bound. False if half the time went first."""
        halfway = self._left(deadline) / 2 if deadline < math.inf else 0
        for done in range(_MOST_ROUNDS if not self.value else _LEAST_ROUNDS):
            peak = relaxation.utilization.max()
            if peak <= max(known, self.value) * (1 + _CLOSE):
                break
            if done >= _LEAST_ROUNDS and peak <= max(known, relaxation.promise) * 1.03:
                break
            if self._left(deadline) <= halfway:
                return False
            relaxation.improve()
            self._run.report("bounding", bound=None if self._scenarios.for_delivery else self.value)
        return True

    def _best_proof(
        self, flow: Flow, pressure: Floats, deadline: float, enough: float = math.inf
    ) -> Proof:
        """The best of router cuts and ever larger programs. Among equals the first and simplest."""
        best, regions = best_router_cut(flow), 0
        # Most of the time goes to the largest program, so only the first scenario gets it.
        for size in _PROGRAM_SIZES[: 2 if self.value else 3]:
            if self._left(deadline) <= 0 or not flow.demand.any() or best.value >= enough:
                break
            region = finest_regions(flow, pressure, size)
            if region.max() + 1 > max(regions, 1):
                regions = region.max() + 1
                proof = solve_regions(flow, region, self._left(deadline))
                best = proof if proof.value > best.value * (1 + 1e-7) else best
        return best

    def _find_short_links(self, flow: Flow, pressure: Floats, proof: Proof, end: float) -> None:
        """More capacity in one place may only expose the next, so go on until none is left."""
        while proof.value * _SHADE > self._alarming:
            short = proof.lengths >= 0.05 * proof.lengths.max()
            self.short_links.update(np.flatnonzero(short).tolist())
            if self._left(end) <= 0:
                return
            flow = replace(flow, capacities=np.where(short, math.inf, flow.capacities))
            proof = self._best_proof(flow, pressure, end)


def _suspects(scenarios: Scenarios, seen: Scenario, proof: Proof, bound: float) -> list[Scenario]:
    """The scenarios most likely to beat the bound. These are guesses, and prove nothing."""
    guesses = [*_tighter_at_routers(scenarios), *_tighter_here(scenarios, seen, proof)]
    return [suspect for guess, suspect in sorted(guesses)[:-3:-1] if guess > bound * (1 + 1e-6)]


def _tighter_here(
    scenarios: Scenarios, seen: Scenario, proof: Proof
) -> Iterator[tuple[float, Scenario]]:
    """The matrix that sends most through this bottleneck, and the failures that narrow it."""
    if not proof.value:
        return
    network = scenarios.network
    whole = (proof.lengths / proof.lengths.max() * RESOLUTION).astype(np.int64)
    up = scenarios.metrics_under(network.metrics, seen.failure) != DOWN
    distance = route(network.graph, np.where(up, whole + 1, DOWN), scenarios.targets).distance
    distance[distance == UNREACHABLE] = 0
    demands = (scenarios.demand_in(seen._replace(matrix=m)) for m in range(len(scenarios.demands)))
    travel = np.array([(demand * distance).sum() for demand in demands])
    matrix, guess = int(travel.argmax()), proof.value * travel.max() / travel[seen.matrix]
    yield guess, Scenario(seen.failure, matrix)
    room = np.where(whole > 0, network.capacities, 0) * whole
    for position, failure in enumerate(scenarios.failures if seen.failure == INTACT else ()):
        if (left := 1 - room[list(failure.links)].sum() / room.sum()) > 1e-6:
            yield guess / left, Scenario(position, matrix)


def _tighter_at_routers(scenarios: Scenarios) -> Iterator[tuple[float, Scenario]]:
    """For each failure, the matrix that most fills the links out of one router, and into one."""
    network = scenarios.network
    sent = np.array([demand.sum(axis=0) for demand in scenarios.demands])
    received = np.zeros_like(sent)
    received[:, scenarios.targets] = [demand.sum(axis=1) for demand in scenarios.demands]
    for ends, volume in ((network.graph.tail, sent), (network.graph.head, received)):
        most, matrix = volume.max(axis=0), volume.argmax(axis=0)
        for failure in range(INTACT, len(scenarios.failures)):
            up = scenarios.metrics_under(network.metrics, failure) != DOWN
            full = fullness(ends, np.where(up, network.capacities, 0), most)
            yield full.max(), Scenario(failure, int(matrix[full.argmax()]))
