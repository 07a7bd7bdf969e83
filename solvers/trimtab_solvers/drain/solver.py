"""The drain's own changes, and a few more where the rest of the network would congest."""

from dataclasses import replace

import numpy as np

from trimtab_model import MetricChange, Network
from trimtab_model.routing import DelayLimits
from trimtab_solvers.conventions import leeway_in
from trimtab_solvers.drain.problem import DrainOptions, DrainProblem, DrainResult
from trimtab_solvers.drain.steering import compensate
from trimtab_solvers.drain.work import Work
from trimtab_solvers.limits import Limits, OnProgress, Run
from trimtab_solvers.weights import WeightsOptions, WeightsProblem
from trimtab_solvers.weights.blocking import (
    UNNAMED,
    Blocked,
    blocked_plans,
    has_time_to_name,
    naming_seconds,
)
from trimtab_solvers.weights.search.rivals import solve_for_few_stops

_CELLS = 64_000_000  # routers squared times matrices that the search may hold
_WORTHWHILE = 0.99  # of the peak, for changes that cannot reach the target
_EFFORT_SECONDS = 1.0


def solve(
    problem: DrainProblem,
    options: DrainOptions,
    limits: Limits,
    on_progress: OnProgress | None = None,
) -> DrainResult:
    """Raises `InputError` for a name that the network does not have."""
    run, work, network = Run(limits), Work(problem), problem.network
    leeway = leeway_in(network, options)
    frozen = (*(network.links[link].id for link in work.links), *options.frozen_links)
    own = work.changes()
    peaks = plain_peaks = work.peaks(own)
    remaining = work.remaining_bps(own)
    worst = np.argsort(-peaks, kind="stable")[: max(1, _CELLS // len(network.routers) ** 2)]
    planned_for = tuple(problem.traffic[index] for index in sorted(worst))
    compensating: tuple[MetricChange, ...] = ()
    warnings: tuple[str, ...] = ()
    blocked: tuple[Blocked, ...] = ()
    held_back, delay_limits = False, DelayLimits(network, problem.traffic)
    whole = limits
    if options.max_policies and limits.seconds:
        limits = replace(limits, seconds=limits.seconds / 2)
    if peaks.max() > options.target and options.max_changes != 0:
        posed = WeightsProblem(work.to_plan_on(own), planned_for)
        # Judging the answer takes about twice as long as getting here did.
        kept = 3 * run.elapsed + naming_seconds(posed, limits)
        seconds = limits.seconds and max(limits.seconds - kept, limits.seconds / 2)
        rules = replace(
            options.for_weights(),
            frozen_links=frozen,
            max_metric=_highest_metric(network, options, int(leeway.lowest.max(initial=1))),
        )
        found = solve_for_few_stops(
            posed, rules, replace(limits, seconds=seconds), _EFFORT_SECONDS, on_progress
        )
        if not (found.target_met or found.cut_short) and found.lower_bound <= options.target:
            loosest = WeightsOptions(
                frozen_links=frozen[: len(work.links)],
                max_metric=_highest_metric(network, DrainOptions()),
            )
            blocked = blocked_plans(
                posed, rules, limits, lambda other: bool(other.target_met), on_progress, loosest
            )
            warnings = () if has_time_to_name(posed, limits) else (UNNAMED,)
        held_back, warnings = found.held_back is not None, (*found.warnings, *warnings)
        together = (*own, *found.changes)
        relieved, crossing = work.peaks(together), work.remaining_bps(together)
        stays_empty = np.all(crossing <= remaining * (1 + 1e-9))
        # The search holds demands to where the drain leaves them, and sees only some matrices.
        drained = DelayLimits(network.with_changes(own), problem.traffic)
        is_allowed = stays_empty and drained.are_kept(network.with_changes(together))
        if is_allowed and relieved.max() <= max(options.target, _WORTHWHILE * peaks.max()):
            compensating, peaks, remaining = found.changes, relieved, crossing
    changes, steered = (*own, *compensating), None
    if peaks.max() > options.target and options.max_policies:
        seconds = whole.seconds and max(0.9 * run.remaining, whole.seconds / 4)
        rest = replace(whole, seconds=seconds)
        steered = compensate(problem, options, work, changes, planned_for, rest, on_progress)
    if steered:
        work, warnings = steered.work, tuple(dict.fromkeys(warnings + steered.found.warnings))
        peaks, remaining = work.peaks(changes), work.remaining_bps(changes)
        if peaks.max() <= options.target:  # so what would have helped instead no longer matters
            blocked, held_back = (), False
    cut_off, cut_off_bps, routers_own_bps = work.losses(changes)
    return DrainResult(
        own=own,
        compensating=compensating,
        during=work.taken_out(changes),
        peaks=peaks,
        plain_peaks=plain_peaks,
        cut_off=cut_off,
        cut_off_bps=cut_off_bps,
        routers_own_bps=routers_own_bps,
        remaining_bps=remaining,
        planned_for=planned_for,
        held_back=held_back,
        warnings=warnings,
        pinned=work.pinned(changes, problem.traffic[int(remaining.argmax())]),
        held_by_narrow_metrics=work.is_held_by_narrow_metrics(remaining),
        too_slow=not (
            delay_limits.are_kept(work.network.with_changes(changes))
            and delay_limits.are_kept(work.taken_out(changes))
        ),
        blocked=blocked,
        policy_steps=steered.steps if steered else (),
        policies_first=bool(steered and steered.come_first),
    )


def _highest_metric(network: Network, options: DrainOptions, least: int = 1) -> int:
    """A metric near the drain's own would send traffic back to a border router that is drained."""
    if options.max_metric is not None:
        return options.max_metric
    last_resort = network.protocol.last_resort_metric
    usual = int(network.metrics[network.metrics < last_resort].max(initial=1))
    wanted = max(last_resort // 16, 2 * usual, least)
    return min(wanted, network.max_planned_metric)
