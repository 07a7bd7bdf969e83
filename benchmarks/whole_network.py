"""A network of 2,000 routers, 20 areas and 20,000 prefixes, from its routers' databases.

Each area is given by the whole output of one of its border routers, so the backbone is repeated
in every file. The targets are 15 s to read, 1 s to simulate, a better network after
a search of 30 s, and 2 GB.
"""

import argparse
import math
import random
import resource
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from benchmarks.common import print_table
from tests.support import area_lsdb
from trimtab.advisors.weights.planner import Planner, warm_up
from trimtab.core.wire import changes_from
from trimtab_adapters import Document, read_demands, read_topology
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_model.routing import simulate
from trimtab_solvers import Limits, weights
from trimtab_solvers.weights import WeightsOptions, WeightsProblem

ROUTERS, AREAS, PREFIXES, DEMANDS = 2000, 20, 20_000, 100_000
SEARCH_SECONDS = 30


def write_inputs(folder, seed=1):
    """Save the databases and a demands table, and return their paths. Every prefix gets traffic."""
    domain = area_lsdb.random_domain(ROUTERS, AREAS, PREFIXES, seed)
    databases = []
    for area in domain.areas[1:]:
        databases.append(Path(folder) / f"area-{area.number}.txt")
        databases[-1].write_text(area_lsdb.ios_text(domain, area.borders[0], process=area.number))
    generator = random.Random(seed)
    routers = sorted({router for area in domain.areas for router in area.routers})
    targets = [prefix for _, prefix, *_ in domain.externals]
    for area in domain.areas:
        targets += [prefix for _, prefix, _ in area.stubs]
        targets += [f"{area.address(0x1000 + 4 * at)}/30" for at in range(len(area.wires))]
    rows = (
        f"{generator.choice(routers)},{targets[n % len(targets)]},{generator.randint(1, 2 * 10**7)}"
        for n in range(DEMANDS)
    )
    demands = Path(folder) / "demands.csv"
    demands.write_text("\n".join(("source,target,rate_bps", *rows)))
    return databases, demands


def _timed(step, work):
    started, cpu = time.perf_counter(), time.process_time()
    result = work()
    seconds = time.perf_counter() - started, time.process_time() - cpu
    return result, (step, *seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def rows():
    with tempfile.TemporaryDirectory() as folder:
        databases, demands = write_inputs(folder)
        megabytes = sum(path.stat().st_size for path in databases) / 1e6
        network, row = _timed(
            f"Read {len(databases)} databases, {megabytes:.0f} MB",
            lambda: read_topology([Document.open(path) for path in databases]),
        )
        size = network.router_count, len(network.area_names), len(network.igp.table.entries)
        if size != (ROUTERS, AREAS, PREFIXES):
            raise SystemExit(f"the network was misread: {size}")
        yield row
        (traffic,) = read_demands(Document.open(demands), network)
    for step in (f"Simulate {DEMANDS:,} demands, loading the kernels", "Simulate them again"):
        # A copy, so that nothing that the network keeps is used again.
        result, row = _timed(step, lambda: simulate(network.with_metrics({}), traffic))
        if result.unroutable_bps:
            raise SystemExit(f"{result.unroutable_bps} bit/s was not routed")
        yield row
    yield from _search(network, traffic)


def _search(network, traffic):
    """The whole plan, as `trimtab weights` makes it by default, for links that peak at 120%."""
    backbone = network.protocol.backbone
    links = (
        replace(link, capacity_bps=100e9 if network.area_of(link) == backbone else 40e9)
        for link in network.links
    )
    network = replace(network, links=tuple(links))
    traffic = traffic.scaled(1.2 / simulate(network, traffic, None).max_utilization)
    problem, limits = WeightsProblem(network, (traffic,)), Limits(seconds=SEARCH_SECONDS)
    planner = Planner(problem, WeightsOptions(), limits, Vendor.FRR, IgpNames())
    warm_up()
    weights.warm_up(problem)
    found, (_, *figures) = _timed("", planner.search)
    plan, describing = _timed(
        "Order the changes, and find the stops", lambda: planner.describe(found)
    )
    planned = network.with_changes(changes_from(plan.changes))
    after = simulate(planned, traffic, None).max_utilization
    if not math.isclose(after, plan.after.max_utilization):
        raise SystemExit(f"the plan promised {plan.after.max_utilization} and gives {after}")
    print(*plan.warnings, sep="\n", file=sys.stderr)
    outcome = f"120% to {after:.1%} in {len(plan.changes)} changes, bound {plan.lower_bound:.1%}"
    yield f"Search for {SEARCH_SECONDS} s: {outcome}", *figures
    yield describing


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpu-clock", action="store_true", help="for a busy machine")
    if parser.parse_args().cpu_clock:
        time.monotonic = time.process_time
    print_table(("Step", "Seconds", "CPU seconds", "Peak MB"), rows())
