"""Small networks, written out or drawn from a seed."""

import itertools
import random

from trimtab_adapters.spelling.link_ids import LinkIds
from trimtab_model import Demand, Link, Network, Router, TrafficMatrix


def network_of(*circuits, capacity=100.0):
    """Circuits as `(a, b, metric)` or `(a, b, metric, capacity)`. Names like `lan1` are LANs."""
    ids, links = LinkIds(), []
    for a, b, metric, *own in circuits:
        for source, target in ((a, b), (b, a)):
            links.append(
                Link(
                    id=ids.claim(source, target),
                    source=source,
                    target=target,
                    metric=0 if source.startswith("lan") else metric,
                    capacity_bps=own[0] if own else capacity,
                )
            )
    names = dict.fromkeys(link.source for link in links)
    return Network(tuple(Router(name=n, is_lan=n.startswith("lan")) for n in names), tuple(links))


def traffic_of(*demands):
    """Demands as `(source, target, rate)` or with a priority."""
    return TrafficMatrix.from_demands(Demand(*demand) for demand in demands)


def random_network(seed, routers=7, extra=6, lans=0, overloaded=0, max_metric=3):
    """Connected, with ties, parallel links and asymmetric metrics."""
    rng = random.Random(seed)
    names = [f"r{index}" for index in range(routers)]
    pairs = [(names[index], rng.choice(names[:index])) for index in range(1, routers)]
    pairs += [rng.sample(names, 2) for _ in range(extra)]
    for lan in range(lans):
        pairs += [
            (name, f"lan{lan}") for name in rng.sample(names, min(routers, rng.randint(2, 4)))
        ]
    network = network_of(*((a, b, 1, rng.choice([50.0, 100.0, 200.0])) for a, b in pairs))
    network = network.with_metrics(
        {link.id: rng.randint(1, max_metric) for link in network.links if link.metric}
    )
    busy = rng.sample(names, overloaded)
    nodes = (
        Router(name=r.name, is_lan=r.is_lan, overloaded=r.name in busy) for r in network.routers
    )
    return Network(tuple(nodes), network.links)


def random_traffic(seed, network, mean=10.0):
    rng = random.Random(seed)
    names = [router.name for router in network.routers if not router.is_lan]
    return traffic_of(
        *((a, b, rng.expovariate(1 / mean)) for a, b in itertools.permutations(names, 2))
    )
