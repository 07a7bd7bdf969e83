"""Tunnels that stay out of the IGP, and take only the traffic for a management prefix.

A tunnel's router has a static route for that prefix. If it also advertises the prefix with the
tunnel's metric, every router chooses for management traffic as if the tunnel were a link.
"""

from dataclasses import replace

import numpy as np

from trimtab_model import Link, Network, Router
from trimtab_model.graph import Bools
from trimtab_solvers.tunnels.assessment import (
    data_network,
    management_load,
    route_to_gateway,
    source_rates,
)
from trimtab_solvers.tunnels.problem import TunnelsProblem


def draws_traffic(problem: TunnelsProblem) -> bool:
    """Whether static routes are not enough, as a router must turn towards another's tunnel."""
    network = problem.network
    tail = network.graph.tail
    carrying = management_load(problem, source_rates(problem)) > 0
    followers = np.setdiff1d(tail[carrying], tail[_tunnels(problem)])
    differs = carrying != _next_hops(data_network(problem), problem.gateway)
    return bool(differs[np.isin(tail, followers)].any())


def partly_bypassed(problem: TunnelsProblem) -> list[str]:
    """Routers that would send management traffic past their tunnel, as no static route does."""
    network, tunnels = problem.network, _tunnels(problem)
    tail = network.graph.tail
    beside = (management_load(problem, source_rates(problem)) > 0) & ~tunnels
    return [network.routers[node].name for node in np.intersect1d(tail[tunnels], tail[beside])]


def with_prefix(problem: TunnelsProblem) -> tuple[Network, str]:
    """One network for both kinds of traffic, and the node that stands for the prefix in it.

    The gateway and the tunnels each lead to that node by one more hop, and nothing leads back.
    """
    network = problem.network
    gateway = network.routers[network.find_router(problem.gateway)]
    called, area = gateway.label or gateway.name, network.home_area(gateway.name)
    prefix, far_end = f"{called} (management)", f"{called} (tunnels)"
    links = [
        replace(link, target=far_end) if link.id in problem.outside_igp else link
        for link in network.links
    ]
    links += [
        Link(id=f"{a}>{prefix}", source=a, target=prefix, metric=1, delay_ms=0.0, area=area)
        for a in (gateway.name, far_end)
    ]
    routers = (*network.routers, Router(name=far_end), Router(name=prefix))
    return replace(network, routers=routers, links=tuple(links)), prefix


def _tunnels(problem: TunnelsProblem) -> Bools:
    return np.array([link.id in problem.outside_igp for link in problem.network.links], np.bool_)


def _next_hops(network: Network, gateway: str) -> Bools:
    everyone = np.ones((1, len(network.routers)))
    return route_to_gateway(network, gateway).loads(everyone) > 0
