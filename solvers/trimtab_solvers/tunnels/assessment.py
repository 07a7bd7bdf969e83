"""What a plan really does, by simulation from scratch. It shares nothing with the planner."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from trimtab_model import InputError, Link, MetricChange, Network, TrafficMatrix
from trimtab_model.graph import Floats
from trimtab_model.routing import (
    Destinations,
    Routing,
)
from trimtab_solvers.tunnels.problem import DataImpact, DataLink, LinkLoad, Tunnel, TunnelsProblem

# Sums of rates in another order differ by less than this ratio.
ROUNDING = 1e-12


def with_tunnels(
    problem: TunnelsProblem, tunnels: Iterable[Tunnel], changes: Iterable[MetricChange] = ()
) -> TunnelsProblem:
    """The problem once a plan is carried out. Tunnels become the last links, as `tunnel:ROUTER`."""
    network = problem.network.with_changes(changes)
    gateway = network.routers[network.find_router(problem.gateway)].name
    built, area = [], network.home_area(gateway)
    for tunnel in tunnels:
        router = network.routers[network.find_router(tunnel.router)].name
        link_id = f"tunnel:{router}"
        while link_id in network.link_index:
            link_id += "'"
        built.append(
            Link(
                id=link_id,
                source=router,
                target=gateway,
                metric=tunnel.metric,
                capacity_bps=tunnel.capacity_bps,
                circuit=link_id,
                area=area,
            )
        )
    return replace(
        problem,
        network=replace(network, links=(*network.links, *built)),
        installed=problem.installed | {link.id for link in built},
        outside_igp=problem.outside_igp | {link.id for link in built},
    )


def data_network(problem: TunnelsProblem) -> Network:
    """The same links, with the tunnels that only management traffic can enter down."""
    if not problem.outside_igp:
        return problem.network
    links = (
        replace(k, up=False) if k.id in problem.outside_igp else k for k in problem.network.links
    )
    return replace(problem.network, links=tuple(links))


def route_to_gateway(network: Network, gateway: str) -> Routing:
    return Routing.to_routers(network, np.array([network.find_router(gateway)]))


def management_capacities(problem: TunnelsProblem) -> Floats:
    """What management traffic may use of each link."""
    network = problem.network
    # Rounded so that 29% of 100 holds 29, and so that whole rates add up exactly.
    exact = network.capacities * problem.share
    capacities = np.where(exact < 1, exact, exact.round(6))
    installed = [network.find_link(link) for link in problem.installed]
    capacities[installed] = network.capacities[installed]
    return capacities


def source_rates(problem: TunnelsProblem) -> Floats:
    """Management traffic by node. The gateway's own crosses no link."""
    network = problem.network
    rates = np.zeros(len(network.routers))
    for source in problem.sources:
        rates[network.find_router(source.router)] = source.rate_bps
    rates[network.find_router(problem.gateway)] = 0
    return rates


def management_load(problem: TunnelsProblem, rates: Floats) -> Floats:
    """The load on each link under per-hop ECMP."""
    network = problem.network
    routing = route_to_gateway(network, problem.gateway)
    stranded = np.flatnonzero(~routing.reaches()[0] & (rates > 0))
    if len(stranded):
        others = f", nor can {len(stranded) - 1} more" if len(stranded) > 1 else ""
        raise InputError(
            f"source {network.routers[stranded[0]].name!r} cannot reach the gateway "
            f"{problem.gateway!r}{others}"
        )
    return routing.loads(rates[None])


def link_loads(problem: TunnelsProblem) -> tuple[LinkLoad, ...]:
    """The links that carry management traffic, most congested first."""
    load, capacity = management_load(problem, source_rates(problem)), management_capacities(problem)
    return tuple(
        LinkLoad(
            link=(link := problem.network.links[index]).id,
            source=link.source,
            target=link.target,
            load_bps=float(load[index]),
            capacity_bps=float(capacity[index]),
        )
        for index in np.argsort(-load / capacity, kind="stable")
        if load[index]
    )


def worst_ratio(load: Floats, capacity: Floats) -> float:
    """Congestion, in which a link that is exactly full counts as 1 despite rounding."""
    ratio = float((load / capacity).max(initial=0))
    return 1.0 if 1 < ratio <= 1 + 10 * ROUNDING else ratio


def congestion(problem: TunnelsProblem) -> float:
    """The highest ratio of management load to the capacity that it may use."""
    load = management_load(problem, source_rates(problem))
    return worst_ratio(load, management_capacities(problem))


def data_impact(
    problem: TunnelsProblem,
    tunnels: Sequence[Tunnel],
    changes: Sequence[MetricChange],
    traffic: Sequence[TrafficMatrix],
    threshold: float = 0.8,
) -> DataImpact:
    """What a plan does to the data traffic that shares the network."""
    network, count = data_network(problem), len(problem.network.links)
    before = peak_load(network, traffic) / network.capacities
    after = peak_load(network.with_changes(changes), traffic) / network.capacities
    load = peak_load(with_tunnels(problem, tunnels, changes).network, traffic)
    tunnelled = load[:count] / network.capacities
    pushed = np.flatnonzero((after > threshold) & (after > before * (1 + 1e-9)))
    return DataImpact(
        max_utilization_before=float(before.max(initial=0)),
        max_utilization_after=float(after.max(initial=0)),
        max_utilization_with_tunnels=float(tunnelled.max(initial=0)),
        tunnel_data_bps=float(load[count:].sum()),
        pushed_over=tuple(
            DataLink(
                link=(link := network.links[index]).id,
                source=link.source,
                target=link.target,
                before=float(before[index]),
                after=float(after[index]),
            )
            for index in pushed[np.argsort(-after[pushed], kind="stable")]
        ),
    )


def peak_load(network: Network, traffic: Sequence[TrafficMatrix]) -> Floats:
    destinations = Destinations.of(network, traffic)
    routing = Routing.to(destinations)
    peak = np.zeros(len(network.links))
    for demand in map(destinations.demand, traffic):
        peak = np.maximum(peak, routing.loads(demand) + routing.background)
    return peak
