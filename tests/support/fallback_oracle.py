"""Fallbacks the plain way: the demands are rewritten one by one, and then routed as usual."""

import random
from dataclasses import replace

import networkx as nx

from tests.support import steering_oracle
from trimtab_model import Demand, TrafficMatrix


def with_random_fallbacks(seed, network):
    rng, names = random.Random(seed), [r.name for r in network.routers if not r.is_lan]
    chosen = {
        name: tuple(rng.sample([other for other in names if other != name], rng.randint(1, 3)))
        for name in rng.sample(names, len(names) // 2)
    }
    routers = (replace(router, fallback=chosen.get(router.name, ())) for router in network.routers)
    return replace(network, routers=tuple(routers))


def stand_ins(network):
    """By router, those that carry its traffic. No router may be overloaded."""
    routers = {router.name: router for router in network.routers}
    graph = nx.DiGraph(
        (k.source, k.target)
        for k in network.links
        if k.up and routers[k.source].up and routers[k.target].up
    )
    size = dict.fromkeys(routers, 0)
    for part in nx.strongly_connected_components(graph):
        size |= dict.fromkeys(part, sum(not routers[name].is_lan for name in part))

    def of(name):
        able = [f for f in routers[name].fallback if size[f] > size[name] and of(f) == [f]]
        return [f for f in able if size[f] == max(map(size.get, able))] or [name]

    return {name: of(name) for name in routers}


def carry(network, traffic):
    """Loads in the order of the links, and the total delivered. All targets are routers."""
    ends, demands, classes, local = stand_ins(network), [], [], 0
    for demand, name in zip(traffic, traffic.class_of_each, strict=True):
        pairs = [(a, b) for a in ends[demand.source] for b in ends[demand.target]]
        for source, target in pairs if demand.source != demand.target else ():
            if source == target:
                local += demand.rate_bps / len(pairs)
            else:
                demands.append(Demand(source, target, demand.rate_bps / len(pairs)))
                classes.append(name)
    moved = TrafficMatrix.from_demands(demands).with_classes(classes)
    load, delivered = steering_oracle.carry(network, moved)
    return load, delivered + local


def max_utilization(network, traffic):
    return max(carry(network, traffic)[0] / network.capacities)
