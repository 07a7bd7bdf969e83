"""The search's kernels in two halves, which take about as long to compile."""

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


def _sample() -> tuple[Scenarios, Rules]:
    link = Link(id="link", source="a", target="b", metric=1, capacity_bps=1.0)
    network = Network((Router(name="a"), Router(name="b")), (link,))
    problem = WeightsProblem(network, (TrafficMatrix.from_demands([Demand("a", "b", 1.0)]),))
    return Scenarios(problem, WeightsOptions()), rules_for(network, WeightsOptions())
