"""A cost that no routing at all can beat, from a small integer program.

Give the links any lengths. In each case, traffic times the distance that it has to go must fit in
capacity times length. Each choice of lengths is thus one constraint on the modules, and a cut is
the choice of 1 on its links. The program gains constraints that its answer breaks, until none is
found. With all of them it would equal the program for splittable flows and whole modules.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from ortools.linear_solver.python.model_builder_helper import (
    ModelBuilderHelper,
    ModelSolverHelper,
    SolveStatus,
)
from scipy.sparse import csr_matrix

from trimtab_model.graph import DOWN, UNREACHABLE, Bools, Floats, Graph
from trimtab_model.routing import Routing, route
from trimtab_solvers.capacity.sizing import Sizing
from trimtab_solvers.capacity.stress import Stress
from trimtab_solvers.limits import Run
from trimtab_solvers.weights.bounds.flow_program import dual_lengths

_SLACK = 1e-6  # of a module, so that rounding never lifts the bound
_RESOLUTION = 10**7  # of whole-number lengths
_LARGEST_FLOW_PROGRAM = 6_000  # routers times links
_MOST_ROUNDS = 60
_SPARSE = 0.1  # the share of entries below which a sparse product is quicker
_SEEDS = 24  # links that cuts are grown round, in each case and round


class LowerBound:
    def __init__(self, sizing: Sizing, stress: Stress, run: Run) -> None:
        self.value = 0.0
        self._sizing, self._stress, self._run = sizing, stress, run
        self._graph = graph = sizing.network.graph
        if sizing.network.tunnels:  # a policy may pass an overloaded router
            self._graph = graph._replace(transit=np.ones_like(graph.transit))
        self._modules = np.zeros(len(sizing.first))  # the program's latest answer
        self._rows: dict[bytes, float] = {}  # the least that each weighted sum of modules may be
        circuits = np.arange(len(sizing.first))
        for twin in np.flatnonzero(sizing.leader != circuits):
            difference = 1.0 * (circuits == twin) - (circuits == sizing.leader[twin])
            self._rows[difference.tobytes()] = self._rows[(-difference).tobytes()] = 0

    def raise_by(self, cases: Sequence[int], until: float, ceiling: float) -> None:
        """Study these cases until `until` seconds have passed, or the bound reaches `ceiling`."""
        size = len(self._graph.is_lan) * len(self._graph.tail)
        for _ in range(_MOST_ROUNDS):
            started, found = self._run.elapsed, False
            halfway = started + (until - started) / 2
            for by_flows in (False, True) if size <= _LARGEST_FLOW_PROGRAM else (False,):
                for case in () if found else cases:
                    if self._run.expired or self._run.elapsed > halfway:
                        break
                    found |= self._study(case, by_flows, halfway)
            if not (found and self._solve(until - self._run.elapsed)) or self.value >= ceiling:
                return
            self._run.report("bounding", best=ceiling, bound=self.value)

    def _study(self, case: int, by_flows: bool, until: float) -> bool:
        """Whether it has a constraint that the latest answer breaks."""
        sizing, graph = self._sizing, self._graph
        up = self._stress.metrics_in(case, sizing.network.metrics) != DOWN
        demand = self._demand(case) / sizing.options.target / sizing.options.module_bps
        # No link needs more than all the traffic, so that stands in for an unknown capacity.
        own = np.minimum(-sizing.shortfall(self._stress.network.background), demand.sum()) * up
        found = False
        for link in np.flatnonzero(own < 0):  # its background alone needs modules
            found |= self._require(1.0 * (np.arange(len(own)) == link), 0, own, whole=True)
        room = np.maximum(own + self._modules[sizing.circuit_of] * up, 0)
        if by_flows:
            prices = dual_lengths(graph, room + _SLACK * up, demand, until - self._run.elapsed)
            whole = (prices / (prices.max() or 1) * _RESOLUTION).astype(np.int64) + 1
            distance = route(graph, np.where(up, whole, DOWN)).distance
            travel = (demand * np.where(distance < UNREACHABLE, distance, 0)).sum()
            return found | self._require(whole * up / _RESOLUTION, travel / _RESOLUTION, own)
        for inside in _tight_cuts(graph, room, demand):
            crossing = up * inside[graph.tail] * (1 - inside[graph.head])
            leaving = float((1 - inside) @ demand @ inside)
            found |= self._require(crossing, leaving, own, whole=True)
            if found and self._run.elapsed > until:
                break
        return found

    def _demand(self, case: int) -> Floats:
        """What arrives today, as `[target, source]`. Targets with several exits are left out."""
        stress, size = self._stress, len(self._graph.is_lan)
        rates, homes = stress.demand_of(case), stress.destinations.homes
        routing = Routing.to(
            stress.destinations, stress.metrics_in(case, self._sizing.present), rates
        )
        rates = routing.handed_over(rates) * routing.direct.reaches()
        demand = np.zeros((size, size))
        np.add.at(demand, homes[homes >= 0], rates[homes >= 0])
        return demand

    def _require(self, lengths: Floats, travel: float, own: Floats, whole: bool = False) -> bool:
        weights = np.bincount(self._sizing.circuit_of, lengths, len(self._modules))
        least = float(travel - lengths @ own) - _SLACK
        least = math.ceil(least) if whole else least
        is_met = least <= float(weights @ self._modules) + 100 * _SLACK
        if is_met or least <= self._rows.get(weights.tobytes(), 0):
            return False
        self._rows[weights.tobytes()] = least
        return True

    def _solve(self, seconds: float) -> bool:
        """The variables are each circuit's modules, and then whether each candidate is built."""
        sizing, count = self._sizing, len(self._modules)
        new, least = np.flatnonzero(sizing.is_new), np.array(list(self._rows.values()))
        sizes = sizing.options.target * sizing.options.module_bps
        traffic = max(demand.sum() for demand in self._stress.demands)
        most = math.ceil((traffic + self._stress.network.background.max()) / sizes)
        matrix = np.zeros((len(least) + len(new), count + len(new)))
        matrix[: len(least), :count] = [np.frombuffer(weights) for weights in self._rows]
        extra = np.arange(len(new))
        matrix[len(least) + extra, new], matrix[len(least) + extra, count + extra] = -1, most
        costs = np.append(sizing.price, sizing.setup[new])
        scale = costs.max() or 1.0
        model: Any = ModelBuilderHelper()  # its stubs give arrays the wrong type
        model.fill_model_from_sparse_data(
            np.zeros(len(costs)),
            np.append(np.full(count, float(most)), np.ones(len(new))),
            costs / scale,
            np.append(least, np.zeros(len(new))),
            np.full(len(matrix), math.inf),
            csr_matrix(matrix),
        )
        for variable in range(len(costs)):
            model.set_var_integrality(variable, True)
        solver = ModelSolverHelper("scip")
        if seconds < math.inf:
            solver.set_time_limit_in_seconds(max(seconds, 0.05))
        solver.set_solver_specific_parameters("limits/totalnodes = 20000\nmisc/catchctrlc = FALSE")
        solver.solve(model)
        if solver.status() not in (SolveStatus.OPTIMAL, SolveStatus.FEASIBLE):
            return False
        answer = np.round(solver.variable_values())
        self._modules, proved = answer[:count], solver.best_objective_bound() * scale
        if solver.status() == SolveStatus.OPTIMAL and proved >= (costs @ answer) * (1 - _SLACK):
            proved = float(costs @ answer)
        elif (costs == np.round(costs)).all():
            proved = math.ceil(proved * (1 - _SLACK))
        self.value = max(self.value, proved)
        return True


def _tight_cuts(graph: Graph, room: Floats, demand: Floats) -> Iterator[Floats]:
    """Sets of nodes, as 1 and 0, that send more than their links out can take.

    They start as each single node, all but each, and the nodes nearer to one end of a link than
    to the other. The most promising then gain or lose a node for as long as that helps.
    """
    size = len(demand)
    excess = demand.T.copy()
    np.fill_diagonal(excess, 0)
    capacity = np.zeros((size, size))
    np.add.at(capacity, (graph.tail, graph.head), room)
    sent, received = excess.sum(axis=1), excess.sum(axis=0)
    excess -= capacity
    hops = route(graph, np.where(room > 0, 1, size)).distance
    alone, nearer = np.eye(size, dtype=np.bool_), hops[graph.tail] < hops[graph.head]
    sets = np.vstack([alone, ~alone, nearer])
    offered = np.concatenate([sent, received, _leaving(nearer, demand.T)])
    room_out = [capacity.sum(axis=1), capacity.sum(axis=0), _leaving(nearer, capacity)]
    short = offered - np.concatenate(room_out)
    yield from 1.0 * sets[short > 0]
    for inside in 1.0 * sets[np.argsort(-short / (offered + _SLACK), kind="stable")[:_SEEDS]]:
        gain = excess @ (1 - inside) - inside @ excess  # of having each node inside
        while True:
            sign = 1 - 2 * inside
            node = int((sign * gain).argmax())
            if sign[node] * gain[node] <= _SLACK or not 0 < inside.sum() + sign[node] < size:
                break
            gain -= sign[node] * (excess[node] + excess[:, node])
            inside[node] += sign[node]
        yield inside


def _leaving(sets: Bools, matrix: Floats) -> Floats:
    """For each set, the sum of `matrix[inside, outside]`."""
    is_sparse = np.count_nonzero(matrix) < _SPARSE * matrix.size
    sums = (csr_matrix(matrix) if is_sparse else matrix).T @ np.ascontiguousarray(sets.T, float)
    return np.asarray(sums.sum(axis=0, where=~sets.T))
