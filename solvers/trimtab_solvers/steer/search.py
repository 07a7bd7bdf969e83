"""The kernels' plan, as Python sees it."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from trimtab_model.graph import Floats
from trimtab_solvers.steer.drafts import Drafts, pair_of, removals, simplifications
from trimtab_solvers.steer.judge import Outcome
from trimtab_solvers.steer.kernels import annealing
from trimtab_solvers.steer.kernels.annealing import ALWAYS, ENERGY, IS_ALLOWED, NEVER
from trimtab_solvers.steer.kernels.state import ENDPOINT, HEADEND, Shorts
from trimtab_solvers.steer.layout import Layout
from trimtab_solvers.weights.scenarios import INTACT, Scenario

_ROUNDING = 1e-9
_MOST_PENALTY = 1e6


class PolicySearch:
    """It sees some matrices and some failures, which are its `layers`."""

    def __init__(
        self, layout: Layout, drafts: Drafts, layers: Sequence[Scenario], seed: int
    ) -> None:
        self.layers, self._drafts = list(layers), drafts
        self._arrays = layout.new_search(layers, seed)
        self.control, self._penalty = self._arrays.control[0], 1.0
        self.revise(drafts.stack([]), NEVER)

    @property
    def plan(self) -> Shorts:
        return self._arrays.policies[self._arrays.roster[: self.control.count]]

    @property
    def best(self) -> Shorts | None:
        """The lowest peak under all ceilings since `aim`."""
        is_found = self.control.best_peak < math.inf
        return self._arrays.best[: self.control.best_count].copy() if is_found else None

    @property
    def peak(self) -> float:
        return float(self.control.peak)

    def aim(self, goal: float, most_policies: int) -> None:
        control = self.control
        control.goal, control.most_policies, control.best_peak = goal, most_policies, math.inf

    def anneal(self, moves: int) -> None:
        """Load above a ceiling costs ever more while it lasts, so that no gain can pay for it."""
        annealing.anneal(self._arrays, moves)
        penalty = min(max(self._penalty * (3 if self.control.excess else 0.8), 1), _MOST_PENALTY)
        self._arrays.per_capacity[:] *= penalty / self._penalty
        self._penalty = penalty

    def revise(self, drafts: Shorts, ceiling: float) -> Floats:
        results = np.zeros((len(drafts), 3))
        annealing.revise(self._arrays, np.ascontiguousarray(drafts), ceiling, results)
        return results

    def differences(self, plan: Shorts) -> Shorts:
        """The drafts that lead from here to a plan, removals first."""
        now, wanted = {pair_of(draft): draft for draft in self.plan}, set(map(pair_of, plan))
        gone = self._drafts.stack(draft for pair, draft in now.items() if pair not in wanted)
        new = (d for d in plan if (old := now.get(pair_of(d))) is None or (old != d).any())
        return np.concatenate([removals(gone), self._drafts.stack(new)])

    def move_to(self, plan: Shorts) -> None:
        self.revise(self.differences(plan), ALWAYS)

    def by_worth(self) -> Shorts:
        """The plan, first what would be missed least, and last what cannot go."""
        results = self.revise(removals(plan := self.plan), NEVER)
        return plan[np.lexsort((results[:, ENERGY], -results[:, IS_ALLOWED]))]

    def drop(self, count: int) -> None:
        self.revise(removals(self.by_worth()[:count]), ALWAYS)

    def drop_forbidden(self) -> None:
        """For a plan that was not made under the present rules."""
        results = self.revise(plan := self.plan, NEVER)
        self.revise(removals(plan[results[:, IS_ALLOWED] == 0]), ALWAYS)

    def prune(self, ceiling: float) -> None:
        """Until no policy can go without the peak rising above the ceiling."""
        while True:
            count = self.control.count
            self.revise(removals(self.by_worth()), ceiling * (1 + _ROUNDING))
            if self.control.count == count:
                return

    def simplify(self, ceiling: float, has_time: Callable[[], bool]) -> None:
        """Of new policies, leave out the lists and waypoints that the ceiling does not need."""
        ceiling *= 1 + _ROUNDING
        for draft in self.plan:
            while has_time() and not self._drafts.is_present(draft):
                simpler = self._drafts.stack(simplifications(draft))
                results = self.revise(simpler, NEVER) if len(simpler) else np.zeros((0, 3))
                fits = (results[:, IS_ALLOWED] > 0) & (results[:, annealing.PEAK] <= ceiling)
                if not fits.any():
                    break
                draft = simpler[fits.argmax()]
                self.revise(draft[np.newaxis], ALWAYS)

    def correct(self, outcome: Outcome, failures: Sequence[int] = (INTACT,)) -> bool:
        """Take the model's own loads for this plan. Returns whether the kernels' differed."""
        load, differed = self._arrays.load.reshape(len(self.layers), -1), False
        for failure in failures:
            exact = outcome.loads if failure == INTACT else outcome.loads_after(failure)
            for own, layer in zip(load, self.layers, strict=True):
                error = np.abs(own - exact[layer.matrix]).max()
                if layer.failure == failure and error > _ROUNDING * own.max():
                    own[:], differed = exact[layer.matrix], True
        self.revise(self._drafts.stack([]), NEVER)
        return differed

    def rates(self, plan: Shorts) -> Floats:
        """What each policy carries, under the intact layer in which that is most."""
        arrays = self._arrays
        slots = arrays.slot_of[plan[:, 0, HEADEND], plan[:, 0, ENDPOINT]]
        rates: Floats = arrays.carried[:, arrays.demand[0].size + slots][arrays.topology == 0]
        return np.asarray(rates.max(axis=0, initial=0))

    def needs_strict_sids(self) -> bool:
        """Whether a shortcut would catch some policy's traffic, were no SID a strict one."""
        is_strict, control = self._arrays.rules.is_strict, self.control
        saved, plan = (is_strict.copy(), control.checks_catching), self.plan
        is_strict[:], control.checks_catching = False, True
        # Any one shortcut is vetted against all policies.
        results = self.revise(plan[:1] if control.shortcuts else plan, NEVER)
        is_strict[:], control.checks_catching = saved
        return not results[:, IS_ALLOWED].all()
