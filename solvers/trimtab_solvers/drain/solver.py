"""The drain's own changes, and a few more where the rest of the network would congest."""

from dataclasses import replace

import numpy as np

from trimtab_model import MetricChange, Network
from trimtab_solvers.drain.problem import DrainOptions, DrainProblem, DrainResult
from trimtab_solvers.drain.work import Work
from trimtab_solvers.limits import Limits, OnProgress, Run
from trimtab_solvers.weights import WeightsProblem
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
    frozen = [network.links[link].id for link in work.links]
    frozen += [
        network.links[i].id for name in options.frozen_links for i in network.find_links(name)
    ]
    own = work.changes()
    peaks = plain_peaks = work.peaks(own)
    remaining = work.remaining_bps(own)
    worst = np.argsort(-peaks, kind="stable")[: max(1, _CELLS // len(network.routers) ** 2)]
    planned_for = tuple(problem.traffic[index] for index in sorted(worst))
    compensating: tuple[MetricChange, ...] = ()
    warnings: tuple[str, ...] = ()
    held_back = False
    if peaks.max() > options.target and options.max_changes != 0:
        # Judging the answer takes about twice as long as getting here did.
        seconds = limits.seconds and max(limits.seconds - 3 * run.elapsed, limits.seconds / 2)
        found = solve_for_few_stops(
            WeightsProblem(work.to_plan_on(own), planned_for),
            replace(
                options.for_weights(),
                frozen_links=tuple(frozen),
                max_metric=_highest_metric(network, options),
            ),
            replace(limits, seconds=seconds),
            _EFFORT_SECONDS,
            on_progress,
        )
        held_back, warnings = found.held_back is not None, found.warnings
        together = (*own, *found.changes)
        relieved, crossing = work.peaks(together), work.remaining_bps(together)
        stays_empty = np.all(crossing <= remaining * (1 + 1e-9))
        if stays_empty and relieved.max() <= max(options.target, _WORTHWHILE * peaks.max()):
            compensating, peaks, remaining = found.changes, relieved, crossing
    changes = (*own, *compensating)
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
        held_by_narrow_metrics=work.is_held_by_narrow_metrics(remaining),
    )


def _highest_metric(network: Network, options: DrainOptions) -> int:
    """A metric near the drain's own would send traffic back to a border router that is drained."""
    if options.max_metric is not None:
        return options.max_metric
    last_resort = network.protocol.last_resort_metric
    usual = int(network.metrics[network.metrics < last_resort].max(initial=1))
    wanted = max(last_resort // 16, 2 * usual, options.min_metric)
    return min(wanted, network.max_planned_metric)
