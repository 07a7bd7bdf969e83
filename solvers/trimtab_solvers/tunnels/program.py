"""Confluent flow on the whole graph, as an integer program for CP-SAT.

Rates and costs are rounded down to whole units, so bounds hold for the true figures. The planner
checks every routing against those.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from trimtab_model.graph import Bools, Floats, Ints
from trimtab_solvers.tunnels.layout import NONE, Layout, Routing, loaded_nodes

_DIGITS = 10  # of a total, in whole units


class Effort(NamedTuple):
    seconds: float
    work: float  # in the solver's deterministic time
    seed: int
    workers: int
    should_stop: Callable[[], bool]


class FlowProgram:
    """Each node takes one of the `allowed` links. Without a budget, everything is carried."""

    def __init__(
        self, layout: Layout, allowed: Bools, budget: float | None = None, whole: bool = False
    ) -> None:
        self._layout, self._whole = layout, whole
        graph, total = layout.graph, float(layout.rate.sum())
        widths = np.minimum(layout.capacity, total) * allowed
        if budget is None:
            widths = _passable(layout, widths)
        figures, self._unit = _in_whole_units(np.concatenate([layout.rate, widths]), total)
        rate, width = figures[: len(layout.rate)].tolist(), figures[len(layout.rate) :].tolist()
        prices, self._price = _in_whole_units(layout.cost, float(layout.cost.sum()))
        self._rate, self._rounding = rate, total + widths.sum() - figures.sum() * self._unit

        model = self._model = cp_model.CpModel()
        links = np.flatnonzero(widths).tolist()
        taken = self._taken = {link: model.new_bool_var("") for link in links}
        flow = self._flow = {link: model.new_int_var(0, width[link], "") for link in links}
        self._sent: dict[int, cp_model.IntVar] = {}
        leaving: list[list[int]] = [[] for _ in rate]
        entering: list[list[int]] = [[] for _ in rate]
        for link in links:
            leaving[graph.tail[link]].append(link)
            entering[graph.head[link]].append(link)
            model.add(flow[link] <= width[link] * taken[link])
            if budget is None:
                model.add(flow[link] >= rate[graph.tail[link]] * taken[link])
        for node, own in enumerate(rate):
            if node == layout.gateway:
                continue
            one_exit = model.add_exactly_one if budget is None and own else model.add_at_most_one
            one_exit(taken[link] for link in leaving[node])
            least = own if budget is None else 0
            values = [[least], [own]] if whole else [[least, own]]
            sent = model.new_int_var_from_domain(cp_model.Domain.from_intervals(values), "")
            inflow = sum(flow[link] for link in entering[node])
            model.add(sum(flow[link] for link in leaving[node]) == inflow + sent)
            self._sent[node] = sent
        carried = cp_model.LinearExpr.sum(list(self._sent.values()))
        # Implied, but as one knapsack it gives the solver its strongest cuts.
        model.add(sum(width[link] * taken[link] for link in entering[layout.gateway]) >= carried)
        spend = cp_model.LinearExpr.weighted_sum(list(taken.values()), prices[links].tolist())
        if budget is not None:
            model.add(spend <= math.floor(min(budget, layout.cost.sum()) / self._price + 1e-6))
        self._carried, self._spend, self._prices = carried, spend, prices

    def any_routing(self, effort: Effort) -> tuple[Routing | None, bool]:
        """A routing at any cost, and whether it is proved that there is none."""
        # With nothing to bound, linear relaxations only slow the search down.
        routing, bound = self._solve(effort, linearization=0)
        return routing, bound == math.inf

    def cheapest(self, start: Routing | None, effort: Effort) -> tuple[Routing | None, float]:
        """The best routing found, and a bound on cost that is infinite if there is none."""
        self._model.minimize(self._spend)
        if start is not None:
            self._hint(start)
        routing, bound = self._solve(effort)
        return routing, float(f"{bound * self._price:.12g}")  # 3, not 2.9999999999999996

    def most_carried(self, start: Routing, effort: Effort) -> tuple[Routing | None, float]:
        """The best routing found, and a bound on the traffic carried."""
        self._model.maximize(self._carried)
        self._hint(start)
        routing, bound = self._solve(effort)
        return routing, math.inf if routing is None else bound * self._unit + self._rounding

    def most_familiar(self, start: Routing, effort: Effort) -> Routing | None:
        """A routing as good as `start` in which few routers leave today's next hops."""
        model, shortest = self._model, self._layout.shortest
        spend, carried = self._hint(start)
        model.add(self._spend <= spend)
        model.add(self._carried >= carried)
        model.minimize(sum(taken for link, taken in self._taken.items() if not shortest[link]))
        return self._solve(effort)[0]

    def _solve(self, effort: Effort, linearization: int = 2) -> tuple[Routing | None, float]:
        layout, model = self._layout, self._model
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = effort.seconds
        solver.parameters.max_deterministic_time = effort.work
        solver.parameters.random_seed = effort.seed
        solver.parameters.num_workers = effort.workers
        solver.parameters.interleave_search = effort.workers > 1 and effort.seconds == math.inf
        solver.parameters.linearization_level = linearization
        solver.parameters.catch_sigint_signal = False
        with ThreadPoolExecutor(1) as thread:
            solving = thread.submit(solver.solve, model)
            try:
                while not wait([solving], timeout=0.2).done:
                    if effort.should_stop():
                        solver.stop_search()
            finally:
                solver.stop_search()
        if solving.result() == cp_model.INFEASIBLE:
            return None, math.inf
        if solving.result() not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return None, 0.0
        exits, rates = np.full(len(layout.rate), NONE), layout.rate.copy()
        for link, taken in self._taken.items():
            if solver.value(taken):
                exits[layout.graph.tail[link]] = link
        if self._whole:
            rates[[node for node, sent in self._sent.items() if not solver.value(sent)]] = 0
        return Routing(exits, rates), solver.best_objective_bound

    def _hint(self, start: Routing) -> tuple[int, int]:
        """Start from this routing, in whole units. Returns what it spends and carries."""
        self._model.clear_hints()
        layout, exits = self._layout, start.exits
        nodes = loaded_nodes(layout._replace(rate=start.rates), exits)
        offered = [rate if start.rates[node] else 0 for node, rate in enumerate(self._rate)]
        present = offered.copy()
        for node in reversed(nodes):
            flow = self._flow.get(exits[node])
            present[node] = 0 if flow is None else min(present[node], flow.domain.max())
            present[layout.graph.head[exits[node]]] += present[node]
        sent, load, room = {}, {}, {layout.gateway: present[layout.gateway]}
        for node in nodes:
            after = layout.graph.head[exits[node]]
            load[exits[node]] = passed = min(present[node], room[after])
            room[after] -= passed
            sent[node] = min(offered[node], passed)
            room[node] = passed - sent[node]
        for link, flow in self._flow.items():
            self._model.add_hint(flow, load.get(link, 0))
            self._model.add_hint(self._taken[link], link in load)
        for node, variable in self._sent.items():
            self._model.add_hint(variable, sent.get(node, 0))
        return int(self._prices[list(load)].sum()), sum(sent.values())


def _in_whole_units(figures: Floats, total: float) -> tuple[Ints, float]:
    """The figures as multiples of the largest unit that loses next to nothing, and that unit."""
    scale = 10.0 ** (_DIGITS - math.ceil(math.log10(total or 1)))
    whole = np.floor(figures * scale + 1e-4).astype(np.int64)
    divisor = int(np.gcd.reduce(whole)) or 1
    return whole // divisor, divisor / scale


def _passable(layout: Layout, widths: Floats) -> Floats:
    """Narrow each link to what can go on from its far end, beside that router's own traffic."""
    tail, head = layout.graph.tail, layout.graph.head
    widest = np.zeros(len(layout.rate))
    widest[layout.gateway] = math.inf
    while True:
        passable = np.minimum(widths, widest[head] - layout.rate[head])
        before = widest.copy()
        np.maximum.at(widest, tail, passable)
        if (widest == before).all():
            fits = passable >= layout.rate[tail] * (1 - 1e-9)
            return np.where(fits, passable, 0.0)
