"""Metric search across areas, against a long plain annealer on the exact engine."""

import argparse
import math
import random as randomness
import time

import numpy as np

from benchmarks.common import print_table
from trimtab_model import (
    Area,
    AreaKind,
    Border,
    Igp,
    Link,
    Network,
    Prefix,
    Protocol,
    Range,
    Router,
    TrafficMatrix,
)
from trimtab_model.routing import Destinations, Rerouting, simulate
from trimtab_solvers import Limits
from trimtab_solvers.weights import WeightsOptions, WeightsProblem, solve, warm_up

STYLES = ("plain", "ranges", "levels")
BORDERS, PRESENT_PEAK = 3, 1.2


def generate(style, areas=5, size=20, seed=0):
    """Meshed areas with three border routers each, and gravity traffic between all routers.

    With `ranges`, each area is summed up and every second is totally stubby. `levels` is IS-IS.
    """
    random, is_isis = np.random.default_rng(seed), style == "levels"
    names = [f"level-1/49.{n:04}" if is_isis else f"0.0.0.{n}" for n in range(1, areas + 1)]
    members = {a: [f"10.{n}.0.{r}" for r in range(1, size + 1)] for n, a in enumerate(names, 1)}
    protocol = Protocol.ISIS_WIDE if is_isis else Protocol.OSPF
    core = [router for routers in members.values() for router in routers[:BORDERS]]
    links = _mesh(random, core, protocol.backbone, 3, 200e9)
    for area, routers in members.items():
        links += _mesh(random, routers, area, 2, 100e9)
    hosts = (Prefix(prefix=f"{r}/32", router=r, area=a) for a in names for r in members[a])
    policies = (_summed_up(n, area) for n, area in enumerate(names, 1) if style == "ranges")
    routers = tuple(Router(name=router) for area in names for router in members[area])
    igp = Igp(areas=tuple(policies), prefixes=tuple(hosts))
    network = Network(routers, tuple(links), protocol, igp=igp)
    rates = np.outer(*random.exponential(size=(2, len(routers))))
    traffic = TrafficMatrix.from_dense(network, rates)
    return network, traffic.scaled(PRESENT_PEAK / simulate(network, traffic, None).max_utilization)


def _mesh(random, routers, area, degree, capacity_bps):
    """Routers on a plane, each joined to the nearest of those before it."""
    places, links = random.random((len(routers), 2)), []
    for a in range(1, len(routers)):
        distances = np.hypot(*(places[:a] - places[a]).T)
        for b in np.argsort(distances)[:degree]:
            shared = {"metric": 5 + round(40 * distances[b]), "capacity_bps": capacity_bps}
            links += [
                Link(
                    id=f"{area} {source}>{target}",
                    source=source,
                    target=target,
                    area=area,
                    **shared,
                )
                for source, target in ((routers[a], routers[b]), (routers[b], routers[a]))
            ]
    return links


def _summed_up(number, name):
    ranges = (Range(prefix=f"10.{number}.0.0/16"),)
    if number % 2:
        return Area(name=name, borders=(Border(ranges=ranges),))
    border = Border(ranges=ranges, allowed=(), default_metric=1)
    return Area(name=name, kind=AreaKind.STUB, borders=(border,))


def anneal(network, traffic, max_changes, moves, seed=0):
    """The least peak that textbook annealing finds: random steps, judged by a norm."""
    random, present = randomness.Random(seed), network.metrics
    destinations = Destinations.of(network, [traffic])
    sweep = Rerouting(destinations, present, destinations.demand(traffic))
    utilization = sweep.now.load / network.capacities
    best = utilization.max()
    for move in range(moves):
        metrics, done = sweep.metrics.copy(), move / moves
        changed, kind = np.flatnonzero(metrics != present).tolist(), random.random()
        link = random.choice(changed) if changed and kind < 0.4 else random.randrange(len(metrics))
        link = int(utilization.argmax()) if kind > 0.9 else link
        step = random.choice((-1, 1)) * math.ceil(40 * random.random() ** 2)
        metrics[link] = present[link] if kind < 0.1 else max(1, metrics[link] + step)
        if np.count_nonzero(metrics != present) > max_changes:
            dropped = random.choice(changed)
            metrics[dropped] = present[dropped]
        tried, power = sweep.trial(metrics).load / network.capacities, 16 * 4**done
        rise = math.log(np.linalg.norm(tried, power) / np.linalg.norm(utilization, power))
        if rise <= 5e-3 * 0.02**done * random.expovariate(1):
            sweep.adopt(metrics)
            utilization, best = tried, min(best, tried.max())
    return float(best)


def measure(style, limit, flags):
    network, traffic = generate(style, seed=flags.seed)
    options = WeightsOptions(max_changes=None if limit == "all" else int(limit), guard=False)
    result = solve(WeightsProblem(network, (traffic,)), options, Limits(seconds=flags.seconds))
    after = simulate(network.with_changes(result.changes), traffic, None).max_utilization
    started = time.process_time()
    annealed = anneal(network, traffic, options.max_changes or math.inf, flags.moves)
    seconds = round(time.process_time() - started)
    return style, limit, len(result.changes), after, result.lower_bound, annealed, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--styles", nargs="+", choices=STYLES, default=STYLES)
    parser.add_argument("--max-changes", nargs="+", default=["10", "all"], metavar="N|all")
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--moves", type=int, default=50_000, help="of the annealer")
    parser.add_argument("--seed", type=int, default=0, help="of the networks")
    flags = parser.parse_args()
    warm_up()
    columns = ("Style", "Limit", "Changes", "After", "Bound", "Annealer", "Its CPU seconds")
    print_table(columns, (measure(s, n, flags) for s in flags.styles for n in flags.max_changes))


if __name__ == "__main__":
    main()
