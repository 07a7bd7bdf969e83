"""Management domains for the tunnels benchmark: the three real shapes, and generated ones."""

import math
import random

from benchmarks.common import DATA, expected
from trimtab_adapters import Document, read_topology
from trimtab_adapters.spelling.link_ids import LinkIds
from trimtab_adapters.tables.sources import read_sources
from trimtab_model import Link, Network, Router
from trimtab_solvers.tunnels import Source, TunnelsProblem


def files_of(name):
    return DATA / "domains" / f"{name}-links.csv", DATA / "domains" / f"{name}-sources.csv"


def real_domain(name):
    links, sources = map(Document.open, files_of(name))
    network = read_topology([links])
    rows = read_sources(sources, network)
    gateway = expected()["tunnels"][name]["gateway"]
    return TunnelsProblem(network, gateway, tuple(Source(*row[:4]) for row in rows))


def generated_domain(seed):
    """50 to 100 routers in a plane, each joined to one to three near ones that came before.

    Metrics follow distance, or are all 10, which gives many ties. Some circuits are doubled.
    As in the paper, tunnels have one size and price, or sizes a factor 16 apart at prices 1 to 4.
    """
    rng = random.Random(seed)
    places = [(rng.random(), rng.random()) for _ in range(rng.randint(50, 100))]
    circuits = []
    for index, place in list(enumerate(places))[1:]:
        nearest = sorted(range(index), key=lambda other: math.dist(place, places[other]))
        for other in nearest[: rng.choice([1, 2, 2, 3])]:
            metric = 10 if seed % 3 == 0 else 1 + round(500 * math.dist(place, places[other]))
            circuit = (index, other, metric, rng.choice([1.5e6, 3e6, 6e6, 6e6, 12e6]))
            circuits += [circuit] * (2 if rng.random() < 0.05 else 1)
    least, sources = rng.choice([1e6, 2e6, 4e6, 8e6]), []
    for index in range(1, len(places)):
        rate, price = round(50e3 * 40 ** rng.random()), rng.randint(1, 4) if seed % 2 else 1
        sources.append(Source(f"r{index}", rate, round(least * 16 ** ((price - 1) / 3)), price))
    return TunnelsProblem(_network(len(places), circuits), "r0", tuple(sources))


def generated_tree(shape, routers=5000):
    """A tree with uniform costs. The star and the path are the worst cases for table size."""
    rng = random.Random(0)
    parent = {
        "random": lambda index: rng.randrange(index),
        "star": lambda index: min(1, index - 1),
        "path": lambda index: index - 1,
    }[shape]
    narrow = shape == "random"
    circuits = [
        (index, parent(index), rng.randint(1, 12), rng.choice([3e6, 6e6, 12e6]) if narrow else 1e9)
        for index in range(1, routers)
    ]
    sources = tuple(
        Source(f"r{index}", round(50e3 * 40 ** rng.random()), 8e6 if narrow else 2e6)
        for index in range(1, routers)
    )
    return TunnelsProblem(_network(routers, circuits), "r0", sources)


def _network(count, circuits):
    ids, links = LinkIds(), []
    for a, b, metric, capacity in circuits:
        for source, target in ((f"r{a}", f"r{b}"), (f"r{b}", f"r{a}")):
            link_id = ids.claim(source, target)
            links.append(
                Link(id=link_id, source=source, target=target, metric=metric, capacity_bps=capacity)
            )
    return Network(tuple(Router(name=f"r{index}") for index in range(count)), tuple(links))
