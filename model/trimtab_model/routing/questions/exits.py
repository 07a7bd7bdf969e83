"""Any traffic as pairs of routers, for the solvers that think in those."""

from dataclasses import replace

import numpy as np

from trimtab_model.graph import UNREACHABLE
from trimtab_model.network import Network
from trimtab_model.routing.destinations import Destinations
from trimtab_model.routing.routed import Routing
from trimtab_model.traffic import TrafficMatrix


def by_exit(network: Network, traffic: TrafficMatrix) -> TrafficMatrix:
    """The traffic with, as each target, the routers at which it leaves the network today.

    What is for several routers and reaches none is left out.
    """
    known = network.router_index.keys() | network.label_index.keys()
    if known.issuperset(traffic.routers):
        return traffic
    destinations, graph = Destinations.of(network, [traffic]), network.graph
    rows, sources = destinations.cells(traffic)
    homes = np.append(destinations.homes, -1)[rows]
    certain = np.flatnonzero(homes >= 0)
    parts = [(certain, homes[certain], np.ones(len(certain)))]
    if len(shared := np.flatnonzero((rows >= 0) & (homes < 0))):
        routing = Routing.to(destinations)
        shared = shared[np.argsort(rows[shared], kind="stable")]
        for demands in np.split(shared, np.flatnonzero(np.diff(rows[shared])) + 1):
            one = routing.rows(rows[demands[:1]])
            is_exit = one.distance[0] < UNREACHABLE
            is_exit[graph.tail[one.forwarding.links]] = False
            for node in np.flatnonzero(is_exit):
                there = (np.arange(len(is_exit)) == node).astype(np.float64)
                shares = one.charges(on_arrival=there)[0, sources[demands]]
                taken = shares > 0
                parts.append((demands[taken], np.full(taken.sum(), node), shares[taken]))
    demands, targets, shares = (np.concatenate(column) for column in zip(*parts, strict=True))
    return replace(
        traffic.take(demands),
        routers=tuple(router.name for router in network.routers),
        sources=sources[demands].astype(np.int32),
        targets=targets.astype(np.int32),
        rates_bps=traffic.rates_bps[demands] * shares,
    )
