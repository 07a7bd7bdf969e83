"""The order in which to type a plan in, so that every step leaves the peak as low as it can."""

from collections.abc import Iterable, Iterator

import numpy as np

from trimtab_model import Policy
from trimtab_solvers.steer.drafts import pair_of
from trimtab_solvers.steer.kernels.annealing import ALWAYS, ENERGY, IS_ALLOWED, NEVER, PEAK
from trimtab_solvers.steer.kernels.state import WEIGHT, Shorts
from trimtab_solvers.steer.planner import Plan, Planner
from trimtab_solvers.steer.problem import CurvePoint, PolicyStep

_ONE_BY_ONE, _ROUNDS = 60, 8  # with more to do, each look at them all settles an eighth
_SHARPNESS = 150
_MOST_CELLS = 50_000_000  # in all the steps that the model simulates

_Change = tuple[Policy | None, Policy | None]


class Order:
    """A plan's policies by what they gain, and the steps to it from today's."""

    def __init__(self, planner: Planner, plan: Plan) -> None:
        self._planner, self._plan, drafts = planner, plan, planner.task.drafts
        self.is_estimated = False  # some peaks on the way are the search's, and may be a little off
        ordered, peaks = self._lead(drafts.stack([]))
        self.policies = tuple(map(drafts.policy, ordered))
        rates = dict(zip(self.policies, planner.search.rates(ordered).tolist(), strict=True))
        changes: list[_Change] = [(None, policy) for policy in self.policies]
        peaks = self._checked(peaks, (), changes)
        self.curve = tuple(CurvePoint(*point) for point in enumerate(peaks))
        if own := planner.task.problem.own:
            ordered, peaks = self._lead(drafts.present)
            changes = [(stray, None) for stray in drafts.strays]
            peaks = [peaks[0]] * len(changes) + peaks
            for draft in ordered:
                new = drafts.policy(draft) if draft[1:, WEIGHT].any() else None
                changes.append((drafts.own.get(pair_of(draft)), new))
            peaks = self._checked(peaks, own, changes)
        self.first_peak = peaks[0]  # with the metrics changed, before any step
        self.steps = tuple(
            PolicyStep(old=old, new=new, max_utilization=peak, rate_bps=rates[new] if new else 0.0)
            for (old, new), peak in zip(changes, peaks[1:], strict=True)
            if old != new
        )

    def _lead(self, start: Shorts) -> tuple[Shorts, list[float]]:
        """The drafts that lead from there to the plan, with the peak at first and after each.

        The next is the one that relieves most, among those that keep the rules and raise no peak.
        """
        search, end = self._planner.search, self._plan.outcome.peak
        search.control.sharpness = _SHARPNESS
        search.move_to(start)
        left, ordered, peaks = search.differences(self._plan.drafts), list[Shorts](), [search.peak]
        while len(left):
            results, ceiling = search.revise(left, NEVER), max(peaks[-1], end) * (1 + 1e-9)
            rise = np.maximum(results[:, PEAK], ceiling)
            left = left[np.lexsort((results[:, ENERGY], rise, -results[:, IS_ALLOWED]))]
            first, more = left[:1], left[1 : len(left) // _ROUNDS if len(left) > _ONE_BY_ONE else 1]
            peaks.append(float(search.revise(first, ALWAYS)[0, PEAK]))
            results = search.revise(more, ceiling := max(ceiling, peaks[-1]))
            is_made = (results[:, IS_ALLOWED] > 0) & (results[:, PEAK] <= ceiling)
            ordered += [*first, *more[is_made]]
            peaks += results[is_made, PEAK].tolist()
            left = np.concatenate([more[~is_made], left[1 + len(more) :]])
        return self._planner.task.drafts.stack(ordered), peaks

    def _checked(
        self, peaks: list[float], start: Iterable[Policy], changes: list[_Change]
    ) -> list[float]:
        """The model's own peaks, where the search's may differ and there are not too many."""
        planner, task = self._planner, self._planner.task
        if not planner.is_exact or task.drafts.strays:
            if len(peaks) * planner.layout.cells * len(task.problem.traffic) <= _MOST_CELLS:
                networks = (task.problem.planned(p, planner.changes) for p in _walk(start, changes))
                return [task.judge.outcome(network).peak for network in networks]
            self.is_estimated = True
        return [*peaks[:-1], self._plan.outcome.peak]


def _walk(start: Iterable[Policy], changes: list[_Change]) -> Iterator[list[Policy]]:
    yield (policies := list(start))
    for old, new in changes:
        policies = [policy for policy in policies if policy != old] + ([new] if new else [])
        yield policies
