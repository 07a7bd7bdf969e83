"""Delays and paths by listing every path that NetworkX finds, and networks that have delays."""

import math
import random
from dataclasses import replace

import numpy as np

from tests.support import area_oracle, oracle

# By b it takes 2 ms from a to d, and by c 40 ms.
LINKS = (
    "source,target,metric,capacity_bps,delay_ms,interface,reverse_interface\n"
    "a,b,1,100,1,eth1,eth0\nb,d,1,100,1,eth1,eth0\na,c,5,200,20,eth2,eth0\nc,d,5,200,20,eth1,eth1\n"
)


def demands(limit="", rate=90):
    return f"source,target,rate_bps,class,max_delay_ms\na,d,{rate},voice,{limit}\nb,d,5,bulk,\n"


def with_delays(seed, network, unknown=0.0):
    rng = random.Random(seed)
    delays = (None if rng.random() < unknown else rng.randint(1, 20) for _ in network.links)
    links = zip(network.links, delays, strict=True)
    return replace(network, links=tuple(replace(link, delay_ms=delay) for link, delay in links))


def with_limits(seed, network, traffic, share=0.5):
    """Some are a little above today's delay, and some below it."""
    rng = random.Random(seed)
    limits = [
        delay * rng.uniform(0.8, 1.4) if rng.random() < share else math.inf
        for delay in slowest(network, traffic)
    ]
    return replace(traffic, max_delays_ms=np.array(limits))


def every_path(network, traffic):
    """For each demand, the set of its paths, each as its links."""
    if network.is_flat and not network.igp.prefixes:
        hops = {target: oracle.next_hops(network, target)[1] for target in traffic.target_names}
        return [{p for _, p in oracle.paths(hops[d.target], d.source, d.target)} for d in traffic]
    routers = area_oracle.Routers(network)
    hops = {t: {r: routers.ways(r, t) for r in routers.names} for t in traffic.target_names}

    def onward(router, target):
        ways = hops[target].get(router)
        return {w + rest for w in ways for rest in onward(w[-1].target, target)} if ways else {()}

    return [onward(d.source, d.target) for d in traffic]


def slowest(network, traffic):
    def delay(link):
        return link.delay_ms or (math.inf if link.metric and link.delay_ms is None else 0)

    paths = every_path(network, traffic)
    return np.array([max((sum(map(delay, path)) for path in own), default=0) for own in paths])


def impact(before, after, traffic):
    """The rate of the demands whose paths differ, and the most that a slowest path gains."""
    old, new = (
        [{tuple(link.id for link in path) for path in own} for own in every_path(side, traffic)]
        for side in (before, after)
    )
    moved = sum(d.rate_bps for d, a, b in zip(traffic, old, new, strict=True) if a != b)
    gains = zip(slowest(before, traffic), slowest(after, traffic), strict=True)
    return moved, max([0, *(b - a for a, b in gains if max(a, b) < math.inf)])


def keeps_limits(before, after, traffic):
    allowed = np.maximum(traffic.max_delays_ms, slowest(before, traffic))
    return bool((slowest(after, traffic) <= allowed + 1e-9).all())
