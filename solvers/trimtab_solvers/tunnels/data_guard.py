"""Keep a tunnel plan from congesting or slowing the data traffic that shares the network.

The parts of a plan that do harm are ruled out, and the domain is planned again without them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trimtab_model import MetricChange
from trimtab_model.routing import DelayLimits, has_delay_limits
from trimtab_solvers.limits import Run
from trimtab_solvers.tunnels.areas import solve_whole
from trimtab_solvers.tunnels.assessment import data_network, peak_load
from trimtab_solvers.tunnels.one_area import NoMetrics
from trimtab_solvers.tunnels.problem import TunnelsOptions, TunnelsProblem, TunnelsResult

_ROUNDS = 8
_SHARE = 0.4  # of the time that is left, for each round


def solve_guarded(problem: TunnelsProblem, options: TunnelsOptions, run: Run) -> TunnelsResult:
    if not (problem.traffic and (options.guard or has_delay_limits(problem.traffic))):
        return solve_whole(problem, options, run)
    guard = _Guard(problem, options.data_threshold if options.guard else math.inf)
    first = latest = solve_whole(problem, options, run.part(_SHARE))
    if first.obstacle is not None or not guard.excess(first.changes):
        return first
    narrowed, found = problem, [first]
    quick = replace(options, curves=False)
    for _ in range(_ROUNDS):
        narrowed = guard.without_culprits(narrowed, latest)
        if (another := _attempt(narrowed, quick, run.part(_SHARE))) is None:
            break
        found.append(latest := another)
        if not guard.excess(latest.changes) or run.expired:
            break
    if guard.excess(latest.changes):
        every_link = _frozen(problem, set(problem.network.link_index))
        found += filter(None, [_attempt(every_link, quick, run.part(1))])
    harmless = [result for result in found if not guard.excess(result.changes)]
    if not harmless:
        refusal = f"The plan that was found would have {guard.harm_of(first)}."
        return replace(_nothing(first), warnings=(refusal,) * has_delay_limits(problem.traffic))
    best = min(harmless, key=lambda r: (-r.carried_bps, r.cost))
    if best is first:
        return first
    warning = (
        f"The first plan found, at a cost of {first.cost:g}, would have {guard.harm_of(first)}. "
        "This one was made to spare it."
    )
    # What was proved with links ruled out says nothing of the domain itself.
    as_good = best.cost <= first.cost and best.carried_bps >= first.carried_bps
    return replace(
        first,
        **{name: getattr(best, name) for name in _OF_THE_PLAN},
        optimal=first.optimal and as_good,
        lower_bound=min(first.lower_bound, best.cost),
        warnings=(*best.warnings, warning),
    )


_OF_THE_PLAN = (
    "tunnels",
    "changes",
    "cost",
    "congestion_after",
    "congestion_admitted",
    "congestion_during",
    "admissions",
)


def _nothing(refused: TunnelsResult) -> TunnelsResult:
    before = refused.congestion_before
    return replace(
        refused,
        tunnels=(),
        changes=(),
        cost=0.0,
        congestion_after=before,
        congestion_admitted=0.0,
        congestion_during=before,
        admissions=tuple(replace(admission, carried_bps=0.0) for admission in refused.admissions),
        optimal=False,
        blocked_by_data=True,
        warnings=(),
    )


def _attempt(problem: TunnelsProblem, options: TunnelsOptions, run: Run) -> TunnelsResult | None:
    try:
        result = solve_whole(problem, options, run)
    except NoMetrics:
        return None
    return result if result.obstacle is None else None


def _frozen(problem: TunnelsProblem, links: set[str]) -> TunnelsProblem:
    fixed = (replace(k, fixed=True) if k.id in links else k for k in problem.network.links)
    return replace(problem, network=replace(problem.network, links=tuple(fixed)))


class _Guard:
    """Data never enters a new tunnel, so only metric changes can harm it."""

    def __init__(self, problem: TunnelsProblem, threshold: float) -> None:
        self._traffic, self._network = problem.traffic, data_network(problem)
        today = peak_load(self._network, self._traffic) / self._network.capacities
        self._limits = np.maximum(today * (1 + 1e-9), threshold)
        self._delays = DelayLimits(self._network, self._traffic)

    def excess(self, changes: Sequence[MetricChange]) -> float:
        """How far links pass their limits in all.

        A demand that is taken past its limit of delay counts as a whole link's worth.
        """
        network = self._network.with_changes(changes)
        over = peak_load(network, self._traffic) / network.capacities - self._limits
        return float(np.maximum(over, 0).sum()) + len(self._delays.broken_by(network))

    def harm_of(self, plan: TunnelsResult) -> str:
        if self._delays.are_kept(self._network.with_changes(plan.changes)):
            return "congested data traffic"
        return "taken data traffic past its max_delay_ms"

    def without_culprits(self, problem: TunnelsProblem, plan: TunnelsResult) -> TunnelsProblem:
        """Rule out each change without which the plan does less harm, or else all of them."""
        changes = plan.changes
        harm = self.excess(changes) * (1 - 1e-9)
        blamed = {c.link for c in changes if self.excess([k for k in changes if k != c]) < harm}
        return _frozen(problem, blamed or {change.link for change in changes})
