"""A tunnel plan for any network, which spares the data traffic."""

from dataclasses import replace

from trimtab_model import Link, Network, Router
from trimtab_solvers.conventions import Conventions, leeway_in
from trimtab_solvers.limits import Limits, OnProgress, Run
from trimtab_solvers.tunnels.data_guard import solve_guarded
from trimtab_solvers.tunnels.problem import Source, TunnelsOptions, TunnelsProblem, TunnelsResult

_DEFAULT_OPTIONS, _DEFAULT_LIMITS = TunnelsOptions(), Limits()


def solve(
    problem: TunnelsProblem,
    options: TunnelsOptions = _DEFAULT_OPTIONS,
    limits: Limits = _DEFAULT_LIMITS,
    on_progress: OnProgress | None = None,
) -> TunnelsResult:
    """Plan tunnels and metrics. The tree program always finishes, whatever the limits."""
    result = solve_guarded(_within_conventions(problem, options), options, Run(limits, on_progress))
    if problem.network.tunnels:
        warning = "Management traffic is planned on the IGP's paths, without policies and LSPs."
        result = replace(result, optimal=False, warnings=(*result.warnings, warning))
    if (during := result.congestion_during) > max(1.0, result.congestion_before) * 1.01:
        warning = (
            f"Between steps, management traffic needs {during:.1%} of a link's allowance, so do "
            "not stop part of the way."
        )
        return replace(result, warnings=(*result.warnings, warning))
    return result


def _within_conventions(problem: TunnelsProblem, conventions: Conventions) -> TunnelsProblem:
    """By link id, so that they hold in each area's part of the problem too."""
    if conventions.conventions == Conventions().conventions:
        return problem
    network, leeway = problem.network, leeway_in(problem.network, conventions)
    free = leeway.tunable & (leeway.sizes == 1)
    # A frozen link is not made `fixed`, since traffic may still be turned onto it.
    ranges = {
        link.id: (int(lowest), int(highest)) if is_free else (link.metric, link.metric)
        for link, is_free, lowest, highest in zip(
            network.links, free, leeway.lowest, leeway.highest, strict=True
        )
    }
    return replace(problem, ranges=ranges)


def warm_up() -> None:
    """Compile every kernel, so that no solve spends its time on that."""
    links = tuple(
        Link(id=a + b, source=a, target=b, metric=1, capacity_bps=1.0)
        for a, b in ("ag", "ga", "ab", "ba")
    )
    network = Network(tuple(Router(name=name) for name in "gab"), links)
    problem = TunnelsProblem(network, "g", (Source("a", 1.0, 2.0), Source("b", 1.0)))
    solve(problem, limits=Limits(seconds=None, iterations=2))
