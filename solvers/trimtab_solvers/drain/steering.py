"""Policies that take up what a drain's metrics leave above the target."""

from dataclasses import dataclass, replace

import numpy as np

from trimtab_model import MetricChange, Network, Policy, TrafficMatrix
from trimtab_model.routing import DelayLimits, simulate_worst
from trimtab_solvers import steer
from trimtab_solvers.drain.problem import DrainOptions, DrainProblem
from trimtab_solvers.drain.work import Work
from trimtab_solvers.limits import Limits, OnProgress

_WORTHWHILE = 0.99  # of the peak, for policies that cannot reach the target


@dataclass(frozen=True, eq=False)
class Steered:
    work: Work  # on the network with the policies
    found: steer.SteerResult
    steps: tuple[steer.PolicyStep, ...]
    come_first: bool


def compensate(
    problem: DrainProblem,
    options: DrainOptions,
    work: Work,
    changes: tuple[MetricChange, ...],
    planned_for: tuple[TrafficMatrix, ...],
    limits: Limits,
    on_progress: OnProgress | None,
) -> Steered | None:
    """None unless policies help both once the equipment is drained and once it is out."""
    network, drained = problem.network, problem.network.with_changes(changes)
    rules = steer.SteerOptions(
        steering=options.steering,
        max_policies=options.max_policies,
        max_lists=options.max_lists,
        barred_headends=options.barred_headends,
        target=options.target,
        guard=options.guard,
        frozen_links=(*(network.links[link].id for link in work.links), *options.frozen_links),
    )
    posed = steer.SteerProblem(work.to_plan_on(changes), planned_for)
    found = steer.solve(posed, rules, limits, on_progress)
    if not (policies := found.policies):
        return None
    steered, bare_peak = (
        Work(replace(problem, network=network.with_policies(policies))),
        work.peaks(changes).max(),
    )
    is_allowed = (
        steered.peaks(changes).max() <= max(options.target, _WORTHWHILE * bare_peak)
        and np.all(steered.remaining_bps(changes) <= work.remaining_bps(changes) * (1 + 1e-9))
        and DelayLimits(drained, problem.traffic).are_kept(drained.with_policies(policies))
    )
    if not is_allowed:
        return None

    def peak(state: Network, made: tuple[Policy, ...]) -> float:
        return simulate_worst(state.with_policies(made), planned_for, None).max_utilization

    come_first = peak(network, policies) <= peak(drained, ())
    steps = (
        replace(step, max_utilization=peak(network if come_first else drained, policies[:count]))
        for count, step in enumerate(found.steps, 1)
    )
    return Steered(steered, found, tuple(steps), come_first)
