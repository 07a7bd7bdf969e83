"""Counters of a network in which a tunnel that the model lacks has moved some traffic."""

from itertools import islice, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from trimtab_model import Demand, TrafficMatrix
from trimtab_model.routing import simulate


class Tunnel(NamedTuple):
    links: list[str]
    rate_bps: float
    shift: np.ndarray  # by link


def shares(network, source, target):
    return simulate(network, TrafficMatrix.from_demands([Demand(source, target, 1)]), None).load_bps


def seeded_tunnel(network, loads, rng):
    """Between any two routers, on one of the next best paths. It takes 20% to 60% of the most
    that the IGP's paths between them could give up, and at least a fifth of a mean link's load."""
    graph = nx.DiGraph()
    for index, link in enumerate(network.links):
        graph.add_edge(link.source, link.target, weight=link.metric, index=index)
    while True:
        source, target = map(str, rng.choice(list(graph), 2, replace=False))
        usual = shares(network, source, target)
        if not usual.any():
            continue
        rate = rng.uniform(0.2, 0.6) * (loads[usual > 0] / usual[usual > 0]).min()
        if rate < 0.2 * loads.mean():
            continue
        paths = islice(nx.shortest_simple_paths(graph, source, target, "weight"), 12)
        paths = [[graph.edges[hop]["index"] for hop in pairwise(path)] for path in paths]
        if detours := [path for path in paths if not usual[path].all()]:
            path = detours[rng.integers(len(detours))]
            shift = -rate * usual
            shift[path] += rate
            return Tunnel([network.links[link].id for link in path], rate, shift)


def counters(network, loads, rng, noise=0.02, missing=0.0):
    read = np.maximum(loads, 0) * rng.normal(1, noise, len(loads))
    kept = rng.random(len(loads)) >= missing
    return {link.id: rate for link, rate, k in zip(network.links, read, kept, strict=True) if k}


def is_traced(network, tunnel, findings):
    """The first finding names every link that gained, and none that is off the tunnel."""
    gained = {
        link
        for link in tunnel.links
        if tunnel.shift[network.find_link(link)] > 0.51 * tunnel.rate_bps
    }
    return bool(findings) and (
        findings[0].kind == "hidden_tunnel" and gained <= {*findings[0].links} <= {*tunnel.links}
    )
