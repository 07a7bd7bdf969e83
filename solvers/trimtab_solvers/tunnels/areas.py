"""Tunnels in a network of several areas: planned in the gateway's, and judged on the whole.

Traffic from other areas counts as that of the border routers by which it enters. A plan changes
the summaries and so may move it to other ones, in which case the area is planned again.
"""

from dataclasses import replace
from itertools import compress

import numpy as np

from trimtab_model import Network
from trimtab_model.graph import Floats
from trimtab_solvers.limits import Run
from trimtab_solvers.tunnels.assessment import (
    congestion,
    link_loads,
    management_capacities,
    management_load,
    route_to_gateway,
    source_rates,
    with_tunnels,
    worst_ratio,
)
from trimtab_solvers.tunnels.one_area import admissions_at, solve_flat
from trimtab_solvers.tunnels.problem import Source, TunnelsOptions, TunnelsProblem, TunnelsResult

_ATTEMPTS = 3


def solve_whole(problem: TunnelsProblem, options: TunnelsOptions, run: Run) -> TunnelsResult:
    if problem.network.is_flat:
        return solve_flat(problem, options, run)
    area = problem.network.home_area(problem.gateway) or problem.network.protocol.backbone
    inside = _around(problem.gateway, problem.network.within(area))
    entering = _entering(problem, inside)
    results: list[TunnelsResult] = []
    for attempt in range(_ATTEMPTS):
        local = _local(problem, inside, entering)
        found = solve_flat(local, options, run.part(1 if attempt == _ATTEMPTS - 1 else 0.6))
        if found.obstacle is not None and results:
            break
        results.append(_on_the_whole(problem, local, found))
        after = _entering(with_tunnels(problem, found.tunnels, found.changes), inside)
        if results[-1].congestion_admitted <= 1 or (after <= entering * (1 + 1e-9)).all():
            break
        entering = np.maximum(entering, after)  # leave room for it at either
    best = min(results, key=lambda result: (max(1.0, result.congestion_admitted), result.cost))
    return _with_caveats(problem, best, area, entering)


def _around(gateway: str, area: Network) -> Network:
    """The gateway's part of an area. Another part, such as a second site, is like another area."""
    arrives = route_to_gateway(area, gateway).reaches()[0]
    kept = arrives[area.graph.tail] & arrives[area.graph.head]
    return replace(area, links=tuple(compress(area.links, kept)))


def _entering(problem: TunnelsProblem, inside: Network) -> Floats:
    """By node, the management traffic that starts its way through the area there."""
    graph, rates = problem.network.graph, source_rates(problem)
    load = management_load(problem, rates)
    ours = np.array(
        [k.id in inside.link_index or k.id in problem.installed for k in problem.network.links]
    )
    sent, received = (
        np.bincount(end[ours], load[ours], len(rates)) for end in (graph.tail, graph.head)
    )
    entering: Floats = np.where(sent - received > 1e-9 * rates.sum(), sent - received, 0)
    return entering


def _local(problem: TunnelsProblem, inside: Network, entering: Floats) -> TunnelsProblem:
    offers = {inside.find_router(source.router): source for source in problem.sources}
    sources = (
        replace(
            offers.get(node, Source(inside.routers[node].name, 0)), rate_bps=entering[node].item()
        )
        for node in np.unique(inside.graph.tail).tolist()
        if node in offers or entering[node]
    )
    installed = problem.installed.intersection(inside.link_index)
    return replace(problem, network=inside, sources=tuple(sources), installed=installed)


def _on_the_whole(
    problem: TunnelsProblem, local: TunnelsProblem, found: TunnelsResult
) -> TunnelsResult:
    built = with_tunnels(problem, found.tunnels, found.changes)
    rates = source_rates(problem) * _admitted(built, local, found)
    capacities = management_capacities(built)
    steps = (
        with_tunnels(problem, found.tunnels, found.changes[:done])
        for done in range(len(found.changes) + 1)
    )
    loads = [management_load(step, rates) for step in steps]
    carried = loads[-1][len(problem.network.links) :].tolist()
    # The bounds are for the traffic as it enters today, which a plan is free to change.
    is_exact = np.allclose(source_rates(local), source_rates(problem)) and not any(
        router.max_paths for router in problem.network.routers
    )
    return replace(
        found,
        tunnels=tuple(
            replace(t, load_bps=bps) for t, bps in zip(found.tunnels, carried, strict=True)
        ),
        congestion_before=congestion(problem),
        congestion_after=congestion(built),
        congestion_admitted=worst_ratio(loads[-1], capacities),
        congestion_during=max(worst_ratio(load, capacities) for load in loads),
        admissions=admissions_at(problem, rates),
        carried_before_bps=min(found.carried_before_bps, float(source_rates(problem).sum())),
        lower_bound=found.lower_bound if is_exact else 0.0,
        carried_bound_bps=found.carried_bound_bps
        if is_exact
        else float(source_rates(problem).sum()),
        optimal=found.optimal and is_exact,
        obstacle=found.obstacle
        and replace(found.obstacle, proved=found.obstacle.proved and is_exact),
    )


def _admitted(built: TunnelsProblem, local: TunnelsProblem, found: TunnelsResult) -> Floats:
    """The share of its rate that each node may send: outside, that of its tightest way in."""
    network, graph = built.network, built.network.graph
    shares, outside = np.ones((2, len(network.routers)))
    outside[local.network.graph.tail] = 0
    routing = route_to_gateway(network, built.gateway)
    for admission in (a for a in found.admissions if a.carried_bps < a.rate_bps):
        node, share = (
            network.find_router(admission.router),
            admission.carried_bps / admission.rate_bps,
        )
        into = (graph.head == node) * outside[graph.tail]
        feeds = routing.charges(into)[0] * outside > 0
        feeds[node] = True
        shares[feeds] = np.minimum(shares[feeds], share)
    admitted: Floats = shares
    return admitted


def _with_caveats(
    problem: TunnelsProblem, result: TunnelsResult, area: str, entering: Floats
) -> TunnelsResult:
    if result.obstacle is not None:
        network = problem.network
        listed = {network.find_router(source.router) for source in problem.sources}
        borders = [network.routers[n].name for n in np.flatnonzero(entering) if n not in listed]
        advice = (
            f"Traffic from other areas enters the gateway's at {', '.join(borders)}. A border "
            "router can have a tunnel only if you list it as a source. Its rate may be 0."
        )
        return replace(result, warnings=(*result.warnings, advice)) if borders else result
    if result.congestion_admitted <= 1:
        return result
    worst = link_loads(with_tunnels(problem, result.tunnels, result.changes))[0]
    warning = (
        f"Link {worst.link} stays congested. Tunnels and metrics are planned only in the "
        f"gateway's area, {area}. Give that link more capacity, or its area a gateway of its own."
    )
    return replace(result, optimal=False, warnings=(*result.warnings, warning))
