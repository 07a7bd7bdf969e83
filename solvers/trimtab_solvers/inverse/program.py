"""The integer program: metrics within the limits that make every known detour longer."""

import math
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np
from ortools.sat.python import cp_model

from trimtab_model import Network
from trimtab_model.graph import Ints
from trimtab_solvers.conventions import leeway_in
from trimtab_solvers.inverse.detours import Detour
from trimtab_solvers.inverse.problem import InverseOptions
from trimtab_solvers.limits import Run

_POLL_SECONDS = 0.1


class OutOfTime(Exception):
    """The run's limit came before an answer."""


@dataclass(frozen=True)
class Freedom:
    """What a plan may do."""

    present: Ints
    # For each link that may change, the links that must then share its metric, itself included.
    groups: dict[int, tuple[int, ...]]
    ranges: dict[int, tuple[int, int]]  # for those links, the least and most that may be set

    @classmethod
    def of(cls, network: Network, options: InverseOptions, solved_on: Network) -> "Freedom":
        """For `solved_on`, whose links that can change have the ids of the network's own."""
        leeway, groups, ranges = leeway_in(network, options), {}, {}
        there = [solved_on.link_index[link.id] for link in network.links]
        for link in np.flatnonzero(leeway.tunable).tolist():
            groups[there[link]] = tuple(there[twin] for twin in leeway.with_twins(link))
            ranges[there[link]] = int(leeway.lowest[link]), int(leeway.highest[link])
        return cls(solved_on.metrics, groups, ranges)

    def changed(self, metrics: Ints) -> list[int]:
        return [int(link) for link in np.flatnonzero(metrics != self.present)]

    def only(self, links: Collection[int]) -> "Freedom":
        """The same, with every circuit or link outside `links` frozen."""
        kept = {link: self.groups[link] for chosen in links for link in self.groups[chosen]}
        return Freedom(self.present, kept, self.ranges)


class Program:
    """Only links that some detour mentions get a variable. The rest have no reason to change."""

    def __init__(self, freedom: Freedom, detours: Collection[Detour]) -> None:
        self._freedom, self._detours = freedom, detours
        self._model = cp_model.CpModel()
        self._metric: dict[int, cp_model.IntVar] = {}
        mentioned = {link for detour in detours for link in (*detour.longer, *detour.shorter)}
        for group in sorted({freedom.groups[link] for link in mentioned & freedom.groups.keys()}):
            self._add_group(group)
        for longer, shorter in detours:
            self._model.add(sum(map(self._term, longer)) - sum(map(self._term, shorter)) >= 1)

    def _term(self, link: int) -> cp_model.IntVar | int:
        return self._metric.get(link, int(self._freedom.present[link]))

    def _add_group(self, group: tuple[int, ...]) -> None:
        model, freedom = self._model, self._freedom
        olds = freedom.present[list(group)].tolist()
        settable = cp_model.Domain(*freedom.ranges[group[0]])
        if len(set(olds)) == 1:
            shared = model.new_int_var_from_domain(settable.union_with(_just(olds[0])), "")
            self._metric |= dict.fromkeys(group, shared)
            return
        evened, new = model.new_bool_var(""), model.new_int_var_from_domain(settable, "")
        for link, old in zip(group, olds, strict=True):
            self._metric[link] = model.new_int_var_from_domain(settable.union_with(_just(old)), "")
            model.add(self._metric[link] == new).only_enforce_if(evened)
            model.add(self._metric[link] == old).only_enforce_if(~evened)

    def nearest(self, run: Run, like: Ints | None = None) -> Ints | None:
        """Metrics near the present ones, or None if there are no metrics at all.

        The further `like` has moved a link, the cheaper it is to move, so changes gather on few.
        """
        present = self._freedom.present
        moved = np.zeros_like(present) if like is None else np.abs(like - present)
        typical = np.median(moved[moved > 0]) if moved.any() else 1
        prices = np.ceil(100 * typical / (typical + 4 * moved))
        costs = []
        for link, metric in self._metric.items():
            old = int(present[link])
            distance = self._model.new_int_var(0, max(old, self._freedom.ranges[link][1]), "")
            self._model.add(distance >= metric - old)
            self._model.add(distance >= old - metric)
            costs.append(int(prices[link]) * distance)
        self._model.minimize(sum(costs))
        metrics, bound = self._solve(run, gap=0.1)
        if metrics is None and bound < math.inf:
            raise OutOfTime
        return metrics

    def fewest_changes(
        self, run: Run, at_least: int, below: int, effort: float
    ) -> tuple[Ints | None, int]:
        """Metrics with as few changes as `effort` finds, if `below` is beaten, and a bound."""
        model, present = self._model, self._freedom.present
        raised = {link: model.new_bool_var("") for link in self._metric}
        lowered = {link: model.new_bool_var("") for link in self._metric}
        for link, metric in self._metric.items():
            model.add(metric <= int(present[link])).only_enforce_if(~raised[link])
            model.add(metric >= int(present[link])).only_enforce_if(~lowered[link])
            model.add_at_most_one(raised[link], lowered[link])
        # Implied, but these clauses are what gives the relaxation a bound.
        for longer, shorter in self._detours:
            if present[list(longer)].sum() <= present[list(shorter)].sum():
                model.add_bool_or(
                    [raised[link] for link in longer if link in raised]
                    + [lowered[link] for link in shorter if link in lowered]
                )
        count = cp_model.LinearExpr.sum([*raised.values(), *lowered.values()])
        model.add_linear_constraint(count, at_least, below - 1)
        model.minimize(count)
        metrics, bound = self._solve(run, effort=effort)
        return metrics, max(at_least, round(min(bound, below)))

    def _solve(
        self, run: Run, gap: float = 0.0, effort: float = math.inf
    ) -> tuple[Ints | None, float]:
        """The best metrics found, and a bound on the objective: infinite if there are none."""
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = run.limits.workers
        solver.parameters.random_seed = run.limits.seed
        solver.parameters.linearization_level = 2
        solver.parameters.relative_gap_limit = gap
        solver.parameters.max_deterministic_time = effort
        solver.parameters.catch_sigint_signal = False
        with ThreadPoolExecutor(1) as pool:
            solving = pool.submit(solver.solve, self._model)
            try:
                while not run.expired and wait([solving], _POLL_SECONDS).not_done:
                    run.report("solving")
            finally:
                while not solving.done():
                    solver.stop_search()
                    wait([solving], _POLL_SECONDS)
        if solving.result() == cp_model.INFEASIBLE:
            return None, math.inf
        if solving.result() not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return None, solver.best_objective_bound
        metrics = self._freedom.present.copy()
        for link, metric in self._metric.items():
            metrics[link] = solver.value(metric)
        return metrics, solver.best_objective_bound


def _just(value: int) -> cp_model.Domain:
    return cp_model.Domain(value, value)
