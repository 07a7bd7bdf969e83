"""Explains the counters with as few causes as it can, by orthogonal matching pursuit.

Each round adds the cause that best fits what is left, and then fits all their rates together
(Pati, Rezaiifar and Krishnaprasad, 1993).
"""

from collections.abc import Sequence

import numpy as np

from trimtab_model import Network
from trimtab_model.graph import Floats
from trimtab_solvers.limits import Limits, OnProgress, Run
from trimtab_solvers.reconcile.causes import Cause, Causes, Shape
from trimtab_solvers.reconcile.comparison import Comparison, compare, sizes, tolerance
from trimtab_solvers.reconcile.problem import (
    Finding,
    FindingKind,
    ReconcileOptions,
    ReconcileProblem,
    ReconcileResult,
)

_USUAL_NOISE, _LEAST_NOISE, _MOST_NOISE = 0.02, 0.01, 0.08
_ENOUGH_LINKS = 20  # to learn the level and the noise from
_CHATTER = 0.001  # of a link's capacity: what protocols and management send
_SAME_LEVEL = 0.05  # counters and flow records differ this much by the headers that they count
_NAMED_SHARE = 0.05  # of a finding's rate, for a link to be named in it


def solve(
    problem: ReconcileProblem,
    options: ReconcileOptions | None = None,
    limits: Limits | None = None,
    on_progress: OnProgress | None = None,
) -> ReconcileResult:
    """An iteration looks for one cause. Nothing is random."""
    options, run = options or ReconcileOptions(), Run(limits or Limits(), on_progress)
    network = problem.network
    comparison = compare(network, problem.traffic, problem.loads_bps)
    noise, weights = _weights(network, comparison)
    causes = Causes(network, comparison, weights)
    gaps = np.nan_to_num(comparison.measured - comparison.expected)
    chosen: list[Cause] = []
    rates, residual = np.zeros(0), gaps
    for _ in range(min(options.max_findings, run.limits.iterations or options.max_findings)):
        fit = causes.best(residual)
        if fit.score <= 0:
            break
        chosen, rates, residual = _needed([*chosen, fit.cause], gaps, weights)
        run.report("explaining")
        if run.expired:
            break
    described = (
        _finding(network, comparison, causes, cause, rate)
        for cause, rate in zip(chosen, rates.tolist(), strict=True)
        if cause.shape is not Shape.LEVEL or abs(rate) > _SAME_LEVEL
    )
    is_open = (comparison.gap != 0) & (np.abs(residual) > tolerance(network, comparison.modelled))
    return ReconcileResult(
        findings=tuple(sorted(described, key=lambda finding: -finding.rate_bps)),
        modelled_bps=comparison.modelled,
        gap_bps=comparison.gap,
        unexplained_links=tuple(network.links[link].id for link in np.flatnonzero(is_open)),
        noise_ratio=noise,
    )


def _weights(network: Network, comparison: Comparison) -> tuple[float, Floats]:
    """The counters' relative noise, and 1 / variance by link."""
    measured, expected = comparison.measured, comparison.expected
    typical = float(np.nanmean(np.maximum(measured, expected))) or 1.0
    chatter = np.minimum(_CHATTER * sizes(network, expected), 0.01 * typical)
    busy = (expected > 20 * chatter) & (measured > 0)
    noise, level = _USUAL_NOISE, 1.0
    if (count := int(busy.sum())) >= _ENOUGH_LINKS:
        ratios = measured[busy] / expected[busy]
        level = float(np.median(ratios))
        seen = 1.4826 * float(np.median(np.abs(ratios / level - 1)))
        # The usual figure stands unless this many links can refute it.
        upper, lower = seen * (1 + 5 / count**0.5), seen * (1 - 1 / count**0.5)
        noise = min(noise, upper) if lower <= noise else seen * (1 + 1 / count**0.5)
        noise = min(max(noise, _LEAST_NOISE), _MOST_NOISE)
    variance = (noise * np.maximum(measured, level * expected)) ** 2 + chatter**2
    return noise, np.nan_to_num(1 / variance)


def _needed(
    chosen: list[Cause], gaps: Floats, weights: Floats
) -> tuple[list[Cause], Floats, Floats]:
    """The causes that the later ones have not made needless, their rates, and what is left."""
    rates, residual = _fitted(chosen, gaps, weights)
    for index, cause in enumerate(chosen[:-1]):
        others = chosen[:index] + chosen[index + 1 :]
        gain = (_fitted(others, gaps, weights)[1] ** 2 - residual**2) @ weights
        if gain < cause.charge or (cause.has_path and rates[index] < 0):
            return _needed(others, gaps, weights)
    return chosen, rates, residual


def _fitted(chosen: Sequence[Cause], gaps: Floats, weights: Floats) -> tuple[Floats, Floats]:
    patterns, root = np.stack([cause.pattern for cause in chosen], axis=1), np.sqrt(weights)
    columns = patterns * root[:, None]
    lengths = np.linalg.norm(columns, axis=0)  # a level is a ratio, and the others are bit/s
    rates = np.linalg.lstsq(columns / lengths, gaps * root)[0] / lengths
    return rates, gaps - patterns @ rates


def _finding(
    network: Network, comparison: Comparison, causes: Causes, cause: Cause, rate: float
) -> Finding:
    effect = cause.pattern * np.sign(rate)

    def marked(shares: Floats) -> list[int]:
        ranked = np.argsort(-shares.round(6), kind="stable")
        return [int(link) for link in ranked[shares[ranked] > _NAMED_SHARE]]

    links, relieved = list(cause.links), marked(-effect)
    kind = FindingKind.MISSING_TRAFFIC if rate > 0 else FindingKind.OVERSTATED_TRAFFIC
    match cause.shape:
        case Shape.LEVEL:
            return Finding(kind=kind, rate_bps=abs(rate) * comparison.traffic.total_bps)
        case Shape.DEMAND:
            links, relieved = marked(cause.pattern), []
        case Shape.COUNTER:
            kind, relieved = FindingKind.BAD_COUNTER, []
        case Shape.SPLIT:
            own = network.graph.tail == cause.ends[0]
            kind, links = FindingKind.UNEVEN_ECMP, marked(effect * own)
            relieved = marked(-effect * own)
        case Shape.DETOUR if (cause.pattern[links] < 1).all():
            kind, rate = FindingKind.UNEVEN_ECMP, rate * float(cause.pattern.max())
        case Shape.EXTRA_PATH if causes.shares(*cause.ends)[links].all():
            pass  # one of the IGP's own paths, as a single large flow takes
        case _:
            kind = FindingKind.HIDDEN_TUNNEL
    source, target, *_ = (*(network.routers[end].name for end in cause.ends), "", "")
    return Finding(
        kind=kind,
        rate_bps=abs(rate),
        links=tuple(network.links[link].id for link in links),
        relieved_links=tuple(network.links[link].id for link in relieved),
        source=source,
        target=target,
    )
