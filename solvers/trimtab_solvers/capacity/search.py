"""Simulated annealing over metrics and new circuits, for the least cost in modules.

A trial is routed only under the cases that have mattered so far. One that looks like the best yet
is then routed under all, and any case that would have made it dearer joins the watched ones.
"""

import math
from random import Random
from typing import NamedTuple

import numpy as np

from trimtab_model.graph import Floats, Ints
from trimtab_model.routing import DelayLimits
from trimtab_solvers.capacity.moves import CapacityMoves
from trimtab_solvers.capacity.sizing import ROUNDING, Sizing
from trimtab_solvers.capacity.stress import Peaks, Stress
from trimtab_solvers.limits import Run
from trimtab_solvers.weights.rules import Rules

# A module that is barely used counts for only this much, which leads the search to shed it.
_BARELY_USED = 0.5
_CHANGE = 0.01  # what a change counts for, in modules
_HOT, _COLD = 0.4, 0.04  # in modules
_ROUND = 100  # moves for each link, from hot to cold
_MOMENT = 0.005  # seconds that do not count as overrunning the limit
# Rounds without a gain, after which more time would be wasted.
_PATIENCE, _PATIENCE_AT_FLOOR = 12, 2


class Plan(NamedTuple):
    metrics: Ints
    peaks: Peaks
    cost: float
    changes: int
    energy: float

    def beats(self, other: "Plan") -> bool:
        if math.isclose(self.cost, other.cost, rel_tol=ROUNDING):
            return self.changes < other.changes
        return self.cost < other.cost


class Search:
    def __init__(
        self, sizing: Sizing, stress: Stress, rules: Rules, run: Run, delays: DelayLimits
    ) -> None:
        self._delays = delays
        self._sizing, self._stress, self._run = sizing, stress, run
        self._random = Random(run.limits.seed)
        self.moves = CapacityMoves(sizing, stress, rules, self._random)
        self.iterations = 0
        started = run.elapsed
        peaks = stress.peaks(sizing.present)
        self.checking_seconds = run.elapsed - started
        sizing.check_scale(peaks.load)
        # With areas, new metrics could "save" modules by sending traffic into a black hole.
        self._may_lose = peaks.lost + ROUNDING * max(demand.sum() for demand in stress.demands)
        needed = sizing.price[(sizing.need(peaks.load) > 0) & (sizing.price > 0)]
        self._unit = float(np.median(needed)) if len(needed) else 1.0
        self.present = self.best = self._plan(sizing.present, peaks)
        self.watched: set[int] = set()
        self._watch(peaks, np.zeros(len(peaks.load)))

    def anneal(self, until: float, floor: float) -> None:
        """Go on until `until` seconds have passed. At the cost `floor`, look for fewer changes."""
        length, idle = _ROUND * len(self._sizing.present), 0
        while self.moves.any and self._may_go_on(until):
            if at_floor := self.best.cost <= floor * (1 + ROUNDING):
                self.prune()
                self.moves.budget = len(self.moves.changed(self.best.metrics)) - 1
            if idle >= (_PATIENCE_AT_FLOOR if at_floor else _PATIENCE) or self.moves.budget < 0:
                return
            before = self.best
            start = self.present if idle % 3 == 2 else before
            self._cool(self.moves.trimmed(start.metrics, start.metrics), length, until, floor)
            idle = 0 if self.best.beats(before) else idle + 1

    def offer(self, metrics: Ints) -> Plan:
        """Route under every case, and keep the plan if it is the best."""
        plan = self._plan(metrics, self._stress.peaks(metrics))
        self._watch(plan.peaks, self._estimate(metrics).peaks.load)
        if plan.beats(self.best):
            self.best = plan
        return plan

    def prune(self) -> bool:
        """Take back each change and circuit that saves nothing. False if time ran out first."""
        tried: set[int] = set()
        while True:
            best, sizing = self.best, self._sizing
            built = sizing.first[sizing.built(best.metrics)].tolist()
            left = [k for k in (*built, *self.moves.changed(best.metrics)) if k not in tried]
            if not left or (self._run.expired and not self._may_tidy()):
                return not left
            metrics = best.metrics.copy()
            self.moves.undo(metrics, left[0])
            if self._estimate(metrics).beats(best):
                if not self._may_tidy():
                    return False
                self.offer(metrics)
            tried = tried | {left[0]} if self.best is best else set()

    def soften(self) -> None:
        """Bring each change as near to its old metric as the cost allows, by bisection."""
        for link in self.moves.changed(self.best.metrics):
            best, metrics = self.best, self.best.metrics.copy()
            works, fails = int(metrics[link]), int(self._sizing.present[link])
            while abs(works - fails) > 1 and self._may_tidy():
                middle = (works + fails) // 2
                allowed = self.moves.set(metrics, link, middle) == middle
                holds = allowed and not best.beats(self._estimate(metrics))
                works, fails = (middle, fails) if holds else (works, middle)
            self.moves.set(metrics, link, works)
            if works != best.metrics[link] and not best.beats(plan := self.offer(metrics)):
                self.best = plan

    def _may_tidy(self) -> bool:
        return self.checking_seconds < max(self._run.remaining, _MOMENT)

    def _may_go_on(self, until: float) -> bool:
        run = self._run
        counted_out = run.limits.iterations is not None and self.iterations >= run.limits.iterations
        in_time = not run.expired and run.elapsed + self.checking_seconds < until
        return in_time and not counted_out

    def _cool(self, start: Ints, length: int, until: float, floor: float) -> None:
        """A round that the limits would cut short is cooler from the start, and cools faster."""
        run, before, current, leader = self._run, self.best, self._estimate(start), None
        began, first, spent, checked = run.elapsed, self.iterations, 0.0, -math.inf
        most = math.inf if run.limits.iterations is None else run.limits.iterations - first
        while spent < 1 and self._may_go_on(until):
            if self.best is not before and self.best.cost <= floor * (1 + ROUNDING):
                break
            self.iterations += 1
            done = self.iterations - first
            spent = max(done / min(length, most), (run.elapsed - began) / (until - began))
            heat = self._unit * _HOT * (_COLD / _HOT) ** spent * min(1, done / spent / length)
            metrics = self.moves.propose(current.metrics, current.peaks)
            if not (moved := np.flatnonzero(metrics != current.metrics).tolist()):
                continue
            trial = self._estimate(metrics)
            if trial.energy <= current.energy + heat * self._random.expovariate(1):
                self.moves.credit(current.metrics, moved, current.energy - trial.energy)
                current = trial
            if trial.beats(leader or self.best):
                leader = trial
            # Checks may take a third of the work, counted in cases so that a run is repeatable.
            if leader and (done - checked) * len(self.watched) >= 2 * self._stress.count:
                self.offer(leader.metrics)
                current, leader, checked = self._estimate(current.metrics), None, done
            if done % 16 == 0:
                run.report("searching", best=self.best.cost, bound=floor)
        if leader:
            self.offer(leader.metrics)

    def _estimate(self, metrics: Ints) -> Plan:
        return self._plan(metrics, self._stress.peaks(metrics, self._cases))

    def _plan(self, metrics: Ints, peaks: Peaks) -> Plan:
        sizing, changes = self._sizing, len(self.moves.changed(metrics))
        if (peaks.lost > self._may_lose).any() or not self._delays.are_kept(metrics):
            return Plan(metrics, peaks, math.inf, changes, math.inf)
        need = sizing.need(peaks.load)
        modules = sizing.modules(metrics, need)
        cost, unused = float(sizing.costs(modules).sum()), (modules - need) @ sizing.price
        changes += int(sizing.built(metrics).sum())
        energy = cost - (1 - _BARELY_USED) * unused + _CHANGE * self._unit * changes
        return Plan(metrics, peaks, cost, changes, float(energy))

    def _watch(self, peaks: Peaks, estimated: Floats) -> None:
        real, seen = (
            np.ceil(self._sizing.shortfall(k) - ROUNDING) for k in (peaks.load, estimated)
        )
        self.watched.update(peaks.case[real > np.maximum(seen, 0)].tolist())
        self.watched.update(np.flatnonzero(peaks.lost > self._may_lose)[:1].tolist())
        self._cases = self._stress.grouped(self.watched or {0})
