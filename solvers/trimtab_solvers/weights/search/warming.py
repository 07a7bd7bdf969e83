"""The search's kernels in two halves, which take about as long to compile."""

from itertools import permutations

import numpy as np

from trimtab_model import Demand, Link, Network, Router, TrafficMatrix
from trimtab_solvers.weights.bounds.bulk import BulkRouter
from trimtab_solvers.weights.kernels import state
from trimtab_solvers.weights.problem import WeightsOptions, WeightsProblem
from trimtab_solvers.weights.rules import Rules, rules_for
from trimtab_solvers.weights.scenarios import Scenarios
from trimtab_solvers.weights.search.layout import Layout, delay_limits, new_search
from trimtab_solvers.weights.search.local_search import LocalSearch


def warm_up_moves() -> None:
    """A search under no scenario, which needs none of the other half."""
    scenarios, rules = _sample()
    slowest = delay_limits(scenarios, rules, None)
    search = LocalSearch(Layout(scenarios), rules, WeightsOptions(), slowest, [0])
    search.start(scenarios.network.metrics, ())


def warm_up_routing() -> None:
    scenarios, rules = _sample()
    metrics, records = scenarios.network.metrics, np.zeros(1, state.CONTROL)
    slowest = delay_limits(scenarios, rules, None)
    new_search(Layout(scenarios), rules, list(scenarios), (), metrics, slowest, records, records)
    BulkRouter(scenarios, metrics, scenarios.demands[0]).load(metrics)


def triangle(*, general: bool) -> WeightsProblem:
    """A problem on which to run each kernel once. `max_paths` brings in the general search."""
    links = (
        Link(id=a + b, source=a, target=b, metric=1, capacity_bps=1.0, delay_ms=1.0)
        for a, b in permutations("abc", 2)
    )
    routers = (Router(name=name, max_paths=2 if general else None) for name in "abc")
    network = Network(tuple(routers), tuple(links))
    return WeightsProblem(network, (TrafficMatrix.from_demands([Demand("a", "b", 1.0)]),))


def _sample() -> tuple[Scenarios, Rules]:
    problem, options = triangle(general=False), WeightsOptions()
    return Scenarios(problem, options), rules_for(problem.network, options)
