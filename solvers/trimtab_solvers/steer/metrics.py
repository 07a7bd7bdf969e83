"""Metrics and policies together: several sets of metrics compete, each with its own policies."""

from dataclasses import replace

from trimtab_model import MetricChange
from trimtab_solvers import weights
from trimtab_solvers.conventions import leeway_in
from trimtab_solvers.limits import Run
from trimtab_solvers.steer.planner import Planner, Task
from trimtab_solvers.weights.guard import SLACK

_RIVALS = 3  # sets of metrics, beside today's
_METRICS, _POLICIES = 0.1, 0.08  # shares of the effort for each
_LARGE = 2_000_000  # routers times links, from which one rival gets the time of all
_MOST_REVERTS = 40


def part_of(run: Run, share: float, seed: int) -> Run:
    """A run for this share of the whole limit."""
    limits = run.limits
    part = run.part(min(1.0, share * (limits.seconds or 0) / max(run.remaining, 1e-9)) or 1.0)
    iterations = limits.iterations and int(limits.iterations * share)
    part.limits = replace(part.limits, iterations=iterations, seed=seed % 2**31)
    return part


def rank(planner: Planner) -> tuple[float, int]:
    """Lower is better: the peak, and once that is low enough, how much there is to type."""
    if planner.best is None:
        return float("inf"), 0
    peak = max(planner.best.outcome.peak, planner.task.goal * (1 + SLACK))
    return round(peak, 6), len(planner.best.drafts) + len(planner.changes)


def most_promising(today: Planner, run: Run) -> tuple[Planner, int]:
    """The winner of a short heat, and the moves that the others took."""
    task, seed = today.task, run.limits.seed
    network, options = task.problem.bare, task.options.for_weights()
    rivals = 1 if len(network.routers) * len(network.links) > _LARGE else _RIVALS
    problem, scale = weights.WeightsProblem(network, task.problem.traffic), _RIVALS / rivals
    today.improve(part_of(run, _POLICIES, seed), 0, thin=False)
    best, tried, moves = today, {today.changes}, today.moves
    for rival in range(rivals):
        if run.expired:
            break
        part = part_of(run, _METRICS * scale, seed + rival)
        found = weights.solve(problem, options, part.limits, lambda _: _poll(run))
        moves += found.iterations
        if found.changes not in tried:
            tried.add(found.changes)
            planner = Planner(task, found.changes, seed)
            planner.improve(part_of(run, _POLICIES, seed), 0, thin=False)
            best, moves = min(best, planner, key=rank), moves + planner.moves
    return best, moves - best.moves


def without_needless_changes(planner: Planner, run: Run) -> Planner:
    """Policies can do a change's work. A planner with fewer changes, if it loses nothing."""
    task, plan, kept = planner.task, planner.best, planner.changes
    if plan is None or not 0 < len(kept) <= _MOST_REVERTS:
        return planner
    policies = list(map(task.drafts.policy, plan.drafts))
    ceiling = max(plan.outcome.peak, task.goal) * (1 + SLACK)
    for twins in _by_twins(task, kept):
        if run.expired:
            break
        fewer = tuple(change for change in kept if change not in twins)
        if task.judge.outcome(task.problem.planned(policies, fewer)).peak <= ceiling:
            kept = fewer
    if kept == planner.changes:
        return planner
    other = Planner(task, kept, run.limits.seed, plan.drafts)
    other.improve(Run(replace(run.limits, iterations=0)), 0, thin=False)
    return other if other.best and other.best.outcome.peak <= ceiling else planner


def _by_twins(task: Task, changes: tuple[MetricChange, ...]) -> list[list[MetricChange]]:
    network, sets = task.problem.network, dict[int, list[MetricChange]]()
    leader = leeway_in(network, task.options).leader
    for change in changes:
        sets.setdefault(leader[network.link_index[change.link]], []).append(change)
    return list(sets.values())


def _poll(run: Run) -> bool:
    run.report("changing metrics")
    return run.interrupted
