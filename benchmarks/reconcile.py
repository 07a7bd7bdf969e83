"""How often `reconcile` traces a seeded tunnel, and how often it finds a cause where there is none.

Every counter has 2% Gaussian noise. A tunnel is traced if the first finding names all the links
that gained most of its traffic, and no link that is off its path.
"""

import argparse
import time

import numpy as np

from benchmarks.common import DATA, print_table, repetita
from tests.support.hidden_tunnels import counters, is_traced, seeded_tunnel
from trimtab_adapters import Document, read_demands, read_topology
from trimtab_model.routing import simulate
from trimtab_solvers import reconcile


def carrier():
    files = ("isis.txt", "inventory.csv", "routers.csv", "routing.toml")
    network = read_topology([Document.open(DATA / "carrier" / name) for name in files])
    return network, read_demands(Document.open(DATA / "carrier" / "peak.csv"), network)[0]


def row(name, missing, trials, seed):
    network, traffic = carrier() if name == "carrier" else repetita(name)
    loads, rng, seconds = simulate(network, traffic, None).load_bps, np.random.default_rng(seed), []

    def findings(real):
        read = counters(network, real, rng, missing=missing)
        started = time.process_time()
        result = reconcile.solve(reconcile.ReconcileProblem(network, traffic, read))
        seconds.append(time.process_time() - started)
        return result.findings

    alarms = sum(bool(findings(loads)) for _ in range(trials))
    traced = extra = 0
    for _ in range(trials):
        tunnel = seeded_tunnel(network, loads, rng)
        found = findings(loads + tunnel.shift)
        traced += is_traced(network, tunnel, found)
        extra += len(found) > 1
    counts = (f"{count} of {trials}" for count in (traced, extra, alarms))
    return name, network.router_count, f"{missing:.0%}", *counts, f"{max(seconds[1:]):.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="carrier, or REPETITA instances")
    parser.add_argument("--trials", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    names = arguments.names or ("carrier", "Geant2012", "rf1755", "rf1239")
    columns = ("Network", "Routers", "Counters missing", "Traced", "With further findings")
    print_table(
        (*columns, "False alarms", "Most CPU seconds"),
        (row(n, missing, arguments.trials, arguments.seed) for n in names for missing in (0, 0.1)),
    )


if __name__ == "__main__":
    main()
