"""Segment-routing policies: final utilization over a reference, in six settings.

The whole run takes up to 15 minutes. On a busy machine, `--cpu-time` gives each run its seconds of
this process's CPU, in place of the wall clock's.
"""

import argparse
import time
from dataclasses import replace
from statistics import fmean

import numpy as np

from benchmarks.common import DATA, expected, peak_megabytes, print_table, repetita
from benchmarks.weights_large import PRESENT_PEAK, generate
from trimtab_adapters import Document, read_demands, read_topology
from trimtab_model import Steering
from trimtab_model.routing import simulate
from trimtab_solvers import Limits
from trimtab_solvers.steer import SteerOptions, SteerProblem, solve, warm_up

SHORTCUTS = SteerOptions(steering=Steering.SHORTCUT, max_policies=30, max_lists=2, guard=False)
INGRESS = SteerOptions(max_policies=None, max_lists=1, guard=False)
COLUMNS = ("Instance", "Before", "After", "Policies", "Changes", "Seconds")


def repetita_cases(names):
    """A case is a name, its problems, and the utilization that the worst of them is held to."""
    for name, known in expected()["repetita"].items():
        if not names or name in names:
            yield name, [repetita(name)], known["flow_bound"]


def roadef_cases(names):
    for name, known in expected()["roadef"].items():
        if not names or name in names:
            folder, down = DATA / "roadef" / name, known["down_in_slot_1"]
            whole = read_topology([Document.open(folder / "links.csv")])
            cut = replace(whole, links=tuple(replace(k, up=k.id not in down) for k in whole.links))
            slots = [
                (network, *read_demands(Document.open(folder / f"demands-{slot}.csv"), network))
                for slot, network in enumerate([whole, cut])
            ]
            yield name, slots, known["best_max_utilization"]


def large_cases(_):
    """Utilization is given as it is, since no reference is known."""
    network, every_pair = generate(2_000)
    chosen = np.random.default_rng(0).choice(len(every_pair.rates_bps), 100_000, replace=False)
    traffic = every_pair.take(chosen)
    traffic = traffic.scaled(PRESENT_PEAK / simulate(network, traffic, None).max_utilization)
    return [("2,000 routers", [(network, traffic)], 1.0)]


ROWS = {
    "shortcuts": (repetita_cases, SHORTCUTS, 10),
    "guarded": (repetita_cases, replace(SHORTCUTS, guard=True), 10),
    "ingress": (repetita_cases, INGRESS, 10),
    "metrics": (repetita_cases, replace(SHORTCUTS, max_policies=10, max_changes=10), 10),
    "roadef": (roadef_cases, replace(INGRESS, max_segments=6), 30),
    "large": (large_cases, SHORTCUTS, 30),
}


def measure(network, traffic, options, limits):
    """The plan is simulated afresh."""
    problem, started = SteerProblem(network, (traffic,)), time.monotonic()
    result = solve(problem, options, limits)
    seconds = time.monotonic() - started
    after = simulate(problem.planned(result.policies, result.changes), traffic, None)
    counts = len(result.policies), len(result.changes)
    return result.before.max_utilization, after.max_utilization, *counts, seconds


def rows(cases, options, limits):
    ratios, total = [], 0
    for name, problems, reference in cases:
        runs = (measure(network, traffic, options, limits) for network, traffic in problems)
        before, after, policies, changes, seconds = map(max, zip(*runs, strict=True))
        ratios, total = [*ratios, after / reference], total + policies
        yield name, before / reference, f"{ratios[-1]:.4f}", policies, changes, seconds
    yield "Mean, and all policies", "", f"{fmean(ratios):.4f}", total, "", ""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--instances", nargs="+", metavar="NAME")
    parser.add_argument("--seconds", type=float, help="in place of each row's own")
    parser.add_argument("--max-segments", type=int, help="in place of each row's own")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cpu-time", action="store_true")
    flags = parser.parse_args()
    if flags.cpu_time:
        time.monotonic = time.process_time
    for row in flags.rows:
        cases, options, seconds = ROWS[row]
        options = replace(options, max_segments=flags.max_segments or options.max_segments)
        warm_up(options=options)
        print(f"{row}\n")
        limits = Limits(seconds=flags.seconds or seconds, seed=flags.seed)
        print_table(COLUMNS, rows(cases(flags.instances), options, limits))
    print(f"At most {peak_megabytes():,.0f} MB")


if __name__ == "__main__":
    main()
