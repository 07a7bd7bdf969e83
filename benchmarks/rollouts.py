"""Stops per change, what having few of them costs, and the time to find them at 3,000 routers.

Each part takes up to three minutes.
"""

import argparse
import random
import time
from statistics import fmean

from benchmarks.common import DATA, expected, print_table, repetita
from benchmarks.weights_abilene import read_traffic
from tests.support.areas import random_areas
from tests.support.networks import random_network, traffic_of
from trimtab_adapters import Document, read_topology
from trimtab_solvers import Limits, rollout, weights
from trimtab_solvers.weights import WeightsOptions, WeightsProblem
from trimtab_solvers.weights.search.rivals import solve_for_few_stops

COLUMNS = ("Plain changes", "Plain stops", "Changes", "Stops", "Utilization over plain")


def abilene_days():
    network = read_topology([Document.open(DATA / "abilene" / "links.csv")])
    week = read_traffic("week-hourly.csv", network)
    for day in range(6):
        yield f"Day {day + 1}", WeightsProblem(network, week[24 * day : 24 * day + 24])


def repetita_instances():
    for name in expected()["repetita"]:
        network, traffic = repetita(name)
        yield name, WeightsProblem(network, (traffic,))


def stops(problems, limits):
    """`Plain` is the search's own plan, with its changes in the order of the links."""
    rows = []
    for name, problem in problems:
        network, traffic = problem.network, problem.traffic
        plain = weights.solve(problem, WeightsOptions(), limits)
        chosen = solve_for_few_stops(problem, WeightsOptions(), limits, 1.0)
        before = rollout.trace_rollout(network, traffic, plain.changes)
        after = rollout.plan_rollout(network, traffic, chosen.changes)
        cost = chosen.after.max_utilization / plain.after.max_utilization
        rows.append(
            (len(before.steps), before.stop_count, len(after.steps), after.stop_count, cost)
        )
        yield name, *rows[-1]
    *counts, costs = zip(*rows, strict=True)
    yield "All", *map(sum, counts), fmean(costs)


def large(count):
    """Random metrics from 10 to 100, and changes that halve or triple them."""
    networks = {
        "Flat": random_network(0, 3000, 3000),
        "30 areas": random_areas(0, areas=30, size=100, plain=True),
    }
    for name, network in networks.items():
        rng, routers = random.Random(0), [router.name for router in network.routers]
        network = network.with_metrics({link.id: rng.randint(10, 100) for link in network.links})
        traffic = [traffic_of(*((*rng.sample(routers, 2), 0.01) for _ in range(100_000)))]
        metrics = network.metrics.copy()
        for link in rng.sample(range(len(metrics)), count):
            metrics[link] *= rng.choice([0.5, 3])
        changes = network.changes_to(metrics)
        rollout.trace_rollout(network, [], changes[:1])  # compiles
        started = time.process_time()
        planned = rollout.plan_rollout(network, traffic, changes)
        yield name, len(routers), count, planned.stop_count, time.process_time() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["abilene", "repetita", "large"])
    parser.add_argument("--iterations", type=int, default=60_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--changes", type=int, default=300, help="For the large networks.")
    flags = parser.parse_args()
    if flags.part == "large":
        print_table(("Network", "Routers", "Changes", "Stops", "CPU seconds"), large(flags.changes))
    else:
        problems = abilene_days() if flags.part == "abilene" else repetita_instances()
        limits = Limits(seconds=None, iterations=flags.iterations, seed=flags.seed)
        print_table(("Instance", *COLUMNS), stops(problems, limits))


if __name__ == "__main__":
    main()
