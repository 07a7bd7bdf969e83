"""Keep a tunnel plan from congesting or slowing the data traffic that shares the network.

The parts of a plan that do harm are ruled out, and the domain is planned again without them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from trimtab_model import MetricChange
from trimtab_model.routing import DelayLimits, has_delay_limits
from trimtab_solvers.limits import Run
from trimtab_solvers.tunnels.areas import solve_whole
from trimtab_solvers.tunnels.assessment import peak_load, with_tunnels
from trimtab_solvers.tunnels.one_area import NoMetrics
from trimtab_solvers.tunnels.problem import Tunnel, TunnelsOptions, TunnelsProblem, TunnelsResult

T = TypeVar("T")
_ROUNDS = 8
_SHARE = 0.4  # of the time that is left, for each round


def solve_guarded(problem: TunnelsProblem, options: TunnelsOptions, run: Run) -> TunnelsResult:
    if not (problem.traffic and (options.guard or has_delay_limits(problem.traffic))):
        return solve_whole(problem, options, run)
    guard = _Guard(problem, options.data_threshold if options.guard else math.inf)
    first = latest = solve_whole(problem, options, run.part(_SHARE))
    if first.obstacle is not None or not guard.excess(first.tunnels, first.changes):
        return first
    narrowed, found = problem, [first]
    quick = replace(options, curves=False)
    for _ in range(_ROUNDS):
        narrowed = guard.without_culprits(narrowed, latest)
        if (another := _attempt(narrowed, quick, run.part(_SHARE))) is None:
            break
        found.append(latest := another)
        if not guard.excess(latest.tunnels, latest.changes) or run.expired:
            break
    if guard.excess(latest.tunnels, latest.changes):
        every_link = _frozen(problem, set(problem.network.link_index))
        found += filter(None, [_attempt(every_link, quick, run.part(1))])
    # Data can be kept out of tunnels by policy. Nothing keeps it from following a metric.
    harmless = [result for result in found if not guard.excess((), result.changes)]
    if not harmless:
        refusal = f"The plan that was found would have {guard.harm_of(first)}."
        return replace(_nothing(first), warnings=(refusal,) * has_delay_limits(problem.traffic))
    best = min(
        harmless, key=lambda r: (guard.excess(r.tunnels, r.changes) > 0, -r.carried_bps, r.cost)
    )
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
    def __init__(self, problem: TunnelsProblem, threshold: float) -> None:
        self._problem, network = problem, problem.network
        today = peak_load(network, problem.traffic) / network.capacities
        self._limits = np.maximum(today * (1 + 1e-9), threshold)
        self._delays = DelayLimits(network, problem.traffic)

    def excess(self, tunnels: Sequence[Tunnel], changes: Sequence[MetricChange]) -> float:
        """How far links pass their limits in all, with data in the tunnels or kept out.

        A demand that is taken past its limit of delay counts as a whole link's worth.
        """
        total, capacities = 0.0, self._problem.network.capacities
        for built in dict.fromkeys([(), tuple(tunnels)]):
            network = with_tunnels(self._problem, built, changes).network
            load = peak_load(network, self._problem.traffic)[: len(capacities)]
            total += float(np.maximum(load / capacities - self._limits, 0).sum())
            total += len(self._delays.broken_by(network))
        return total

    def harm_of(self, plan: TunnelsResult) -> str:
        if self._delays.are_kept(with_tunnels(self._problem, plan.tunnels, plan.changes).network):
            return "congested data traffic"
        return "taken data traffic past its max_delay_ms"

    def without_culprits(self, problem: TunnelsProblem, plan: TunnelsResult) -> TunnelsProblem:
        """Rule out each change without which the plan does less harm, or else the worst tunnel."""
        tunnels, changes = plan.tunnels, plan.changes
        harm = self.excess(tunnels, changes) * (1 - 1e-9)
        blamed = {c.link for c in changes if self.excess(tunnels, _but(changes, c)) < harm}
        if blamed or self.excess((), changes):
            return _frozen(problem, blamed or {change.link for change in changes})
        worst = min(tunnels, key=lambda tunnel: self.excess(_but(tunnels, tunnel), changes))
        node = problem.network.find_router
        sources = (
            replace(s, tunnel_capacity_bps=0) if node(s.router) == node(worst.router) else s
            for s in problem.sources
        )
        return replace(problem, sources=tuple(sources))


def _but(parts: Sequence[T], left_out: T) -> list[T]:
    return [part for part in parts if part is not left_out]
