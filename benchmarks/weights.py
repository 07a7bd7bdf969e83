"""Metric search on the 12 REPETITA instances: final utilization over the flow bound.

`After` is the search's own plan, and `Finished` the same plan once eased and tidied.
The whole run takes up to 12 minutes. To use two cores, run each `--max-changes` in its own process.
"""

import argparse
from statistics import fmean

from benchmarks.common import expected, print_table, repetita, timed
from trimtab_model.routing import simulate
from trimtab_solvers import Limits
from trimtab_solvers.weights import WeightsOptions, WeightsProblem, solve, warm_up
from trimtab_solvers.weights.search.rivals import finished

EFFORT_SECONDS = 1.0  # for easing and tidying
COLUMNS = (
    "Instance",
    "Before",
    "After",
    "Worst seed",
    "Changes",
    "Our bound",
    "Longest run, s",
    "Finished",
    "Its changes",
)


def rows(names, max_changes, seeds, seconds, workers):
    """Every utilization is over the reference bound, and every plan is simulated afresh."""
    means, finished_means = [], []
    for name in names:
        network, traffic = repetita(name)
        problem, options = (
            WeightsProblem(network, (traffic,)),
            WeightsOptions(max_changes=max_changes),
        )
        bound = expected()["repetita"][name]["flow_bound"]
        limits = (Limits(seconds=seconds, seed=seed, workers=workers) for seed in seeds)
        results, times = zip(
            *(timed(solve, problem, options, limit) for limit in limits), strict=True
        )
        tidy = [finished(problem, options, result, EFFORT_SECONDS) for result in results]
        after, once_finished = (
            [
                simulate(network.with_changes(plan.changes), traffic, None).max_utilization / bound
                for plan in plans
            ]
            for plans in (results, tidy)
        )
        finished_means.append(fmean(once_finished))
        means.append(fmean(after))
        yield (
            name,
            results[0].before.max_utilization / bound,
            means[-1],
            max(after),
            fmean(len(result.changes) for result in results),
            min(result.lower_bound for result in results) / bound,
            max(times),
            finished_means[-1],
            fmean(len(plan.changes) for plan in tidy),
        )
    yield "Mean", "", fmean(means), "", "", "", "", fmean(finished_means), ""


def main():
    names = list(expected()["repetita"])
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", nargs="+", choices=names, default=names, metavar="NAME")
    parser.add_argument("--max-changes", nargs="+", default=["all", "10"], metavar="N|all")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--workers", type=int, default=1)
    flags = parser.parse_args()
    warm_up()
    for limit in flags.max_changes:
        print("Any number of changes\n" if limit == "all" else f"At most {limit} changes\n")
        most = None if limit == "all" else int(limit)
        print_table(COLUMNS, rows(flags.instances, most, flags.seeds, flags.seconds, flags.workers))


if __name__ == "__main__":
    main()
