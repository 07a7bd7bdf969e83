"""One solve: a bound, a search for metrics and new circuits, and the modules that they need."""

import math
from dataclasses import replace

import numpy as np

from trimtab_model import Network
from trimtab_model.additions import with_capacities
from trimtab_model.elements import MAX_MEMBERS
from trimtab_model.failures import Failure, FailureKind
from trimtab_model.graph import Floats, Ints
from trimtab_model.routing import DelayLimits
from trimtab_solvers import weights
from trimtab_solvers.capacity.bound import LowerBound
from trimtab_solvers.capacity.problem import (
    CapacityOptions,
    CapacityProblem,
    CapacityResult,
    Upgrade,
)
from trimtab_solvers.capacity.search import Plan, Search
from trimtab_solvers.capacity.sizing import ROUNDING, Sizing
from trimtab_solvers.capacity.stress import Stress
from trimtab_solvers.capacity.timing import years_until_needed
from trimtab_solvers.limits import Limits, OnProgress, Progress, Run
from trimtab_solvers.weights import WeightsProblem
from trimtab_solvers.weights.rules import rules_for
from trimtab_solvers.weights.search.warming import triangle

# Shares of the time. The bound goes first, since a search that reaches it can stop.
_FOR_BOUND, _FOR_WEIGHTS, _FOR_TIDYING = 0.2, 0.3, 0.1
_LARGE = 50_000  # routers times links
_MOST_CASES_FOR_BOUND = 100


def solve(
    problem: CapacityProblem,
    options: CapacityOptions,
    limits: Limits,
    on_progress: OnProgress | None = None,
) -> CapacityResult:
    """The plan always meets the target. A limit only ends the search for a cheaper one."""
    run = Run(limits, on_progress)
    run.report("routing", fraction=0)
    rules, sizing = rules_for(problem.network, options.for_weights()), Sizing(problem, options)
    traffic = tuple(matrix.scaled(options.growth_factor) for matrix in problem.traffic)
    stress = Stress(_grown(sizing.network, options), traffic, options.failures, sizing.with_spare)
    delays = DelayLimits(sizing.network, traffic, sizing.present)
    search, bound = Search(sizing, stress, rules, run, delays), LowerBound(sizing, stress, run)
    present, warnings = search.present, []
    if present.cost:
        fullest = present.peaks.case[np.argsort(-sizing.shortfall(present.peaks.load))].tolist()
        cases = dict.fromkeys([*fullest, *range(min(stress.count, _MOST_CASES_FOR_BOUND))])
        until = run.elapsed + _FOR_BOUND * run.remaining
        bound.raise_by(list(cases)[:_MOST_CASES_FOR_BOUND], until, present.cost)
        if not bound.value and rules.budget and run.remaining and _is_for_weights(problem, options):
            search.offer(
                _by_weights(WeightsProblem(_grown(problem.network, options), traffic), sizing, run)
            )
        until = run.elapsed + (1 - _FOR_TIDYING) * run.remaining - search.checking_seconds
        search.anneal(until, bound.value)
        if not search.prune():
            warnings.append("Time ran out, so some changes may be needless; allow more seconds.")
        search.soften()
        search.prune()  # a softer change may have left another with nothing to do
    best = search.best
    optimal = best.cost <= bound.value * (1 + ROUNDING) or not search.moves.any
    if not (optimal or search.iterations or limits.iterations == 0):
        warnings.append("Time ran out before any metrics could be tried; allow more seconds.")
    modules = _modules(sizing, best)
    capacities = sizing.capacities + modules[sizing.circuit_of] * options.module_bps
    grown = {int(k): float(capacities[k]) for k in np.flatnonzero(modules[sizing.circuit_of])}
    added = modules[sizing.circuit_of]
    upgraded = with_capacities(sizing.network, grown)
    links = (
        replace(link, members=min(link.members + count, MAX_MEMBERS)) if link.members > 1 else link
        for link, count in zip(upgraded.links, added.tolist(), strict=True)
    )
    before, after = (stress.real_loads(plan.metrics, plan.peaks) for plan in (present, best))
    kept = tuple(link for link, room in zip(links, capacities, strict=True) if room)
    return CapacityResult(
        upgrades=_upgrades(sizing, stress, best, modules),
        changes=problem.network.changes_to(best.metrics[: len(problem.network.links)]),
        upgraded=replace(upgraded, links=kept),
        cost=best.cost,
        lower_bound=min(bound.value, best.cost),
        optimal=optimal,
        present_cost=present.cost,
        present_modules=int(_modules(sizing, present).sum()),
        utilization_before=_highest(before, sizing.capacities, sizing.largest_member(0 * added)),
        utilization_after=_highest(after, capacities, sizing.largest_member(added)),
        peak_loads_bps=(
            tuple(before[0][capacities > 0].tolist()),
            tuple(after[0][capacities > 0].tolist()),
        ),
        cutting_failures=_cutting(stress, best),
        iterations=search.iterations,
        warnings=tuple(warnings),
    )


def warm_up(problem: CapacityProblem, options: CapacityOptions) -> None:
    """Compile the kernels that this needs, or load them, so that no time limit pays for it."""
    like = WeightsProblem(problem.network, problem.traffic)
    if _is_for_weights(problem, options):
        weights.warm_up(like)
    sample = triangle(general=not like.is_plain)
    small = CapacityProblem(sample.network, (sample.traffic[0].scaled(2),))
    hard = CapacityOptions(target=1, module_bps=1, failures=(FailureKind.LINK,))
    solve(small, hard, Limits(seconds=None, iterations=5))


def _grown(network: Network, options: CapacityOptions) -> Network:
    """Background is traffic too, and grows as the rest does."""
    factor = options.growth_factor
    return network.with_background({k.id: k.background_bps * factor for k in network.links})


def _is_for_weights(problem: CapacityProblem, options: CapacityOptions) -> bool:
    """On a large intact network, the metric search tries far more moves in the same time."""
    is_large = len(problem.network.routers) * len(problem.network.links) > _LARGE
    return is_large and not options.failures and options.max_changes != 0


def _by_weights(problem: WeightsProblem, sizing: Sizing, run: Run) -> Ints:
    """The metric search's try at meeting the target with nothing bought."""
    seconds = None if run.limits.seconds is None else _FOR_WEIGHTS * run.remaining

    def on_progress(_: Progress) -> bool:
        run.report("trying metrics alone")
        return run.interrupted

    limits = replace(run.limits, seconds=seconds)
    metrics = sizing.present.copy()
    for change in weights.solve(problem, sizing.options.for_weights(), limits, on_progress).changes:
        metrics[problem.network.link_index[change.link]] = change.new
    return metrics


def _modules(sizing: Sizing, plan: Plan) -> Ints:
    return sizing.modules(plan.metrics, sizing.need(plan.peaks.load)).astype(np.int64)


def _highest(loads: tuple[Floats, Floats], capacities: Floats, member_bps: Floats) -> float:
    """`loads` are as `Stress.real_loads` gives them."""
    room = np.array([capacities, capacities - member_bps])
    return float((np.array(loads) / np.where(room > 0, room, math.inf)).max(initial=0))


def _upgrades(sizing: Sizing, stress: Stress, plan: Plan, modules: Ints) -> tuple[Upgrade, ...]:
    load, years = plan.peaks.load, {}
    if sizing.options.growth:
        years = years_until_needed(sizing, stress, plan.metrics, plan.peaks, modules)
    shortfall, costs = sizing.shortfall(load), sizing.costs(modules.astype(np.float64))
    upgrades = []
    for circuit in np.flatnonzero(modules).tolist():
        link = max(sizing.first[circuit], sizing.second[circuit], key=lambda k: shortfall[k])
        failure = stress.failure_of(int(plan.peaks.case[link]))
        upgrade = Upgrade(
            link=sizing.network.links[link].id,
            modules=int(modules[circuit]),
            cost=float(costs[circuit]),
            is_new=bool(sizing.is_new[circuit]),
            failure=failure if failure.links or failure.thinned else None,
            needed_in_years=years.get(circuit, ()),
        )
        upgrades.append(upgrade)
    return tuple(upgrades)


def _cutting(stress: Stress, plan: Plan) -> tuple[Failure, ...]:
    """A router's failure always takes its own traffic, so `audit` is the one to ask about those."""
    lost = plan.peaks.lost.reshape(len(stress.demands), -1)
    more = (lost > lost[:, :1] * (1 + ROUNDING)).any(axis=0)
    failures = (stress.failures[position] for position in np.flatnonzero(more))
    return tuple(failure for failure in failures if failure.kind is not FailureKind.ROUTER)
