"""The methods that only large networks need, on networks that are just large enough."""

import numpy as np
import pytest

from benchmarks.weights_large import generate
from tests.support.metric_plans import plan
from tests.support.networks import random_network, random_traffic
from trimtab_model.graph import DOWN
from trimtab_model.routing import simulate
from trimtab_solvers.weights import WeightsOptions, WeightsProblem
from trimtab_solvers.weights.bounds.bulk import BulkRouter
from trimtab_solvers.weights.scenarios import Scenarios
from trimtab_solvers.weights.search import schedule
from trimtab_solvers.weights.workers import Workers


@pytest.mark.parametrize("seed", range(4))
def test_routing_in_bulk_gives_the_engines_loads(seed):
    network = random_network(seed, routers=40 + 35 * seed, extra=90, overloaded=3 * (seed % 2))
    problem = WeightsProblem(network, (random_traffic(seed, network),))
    random = np.random.default_rng(seed)
    down = random.random(len(network.links)) < 0.05
    with Workers(1 + seed % 3) as workers:
        scenarios = Scenarios(problem, WeightsOptions(), workers)
        (demand,) = scenarios.demands
        router = BulkRouter(scenarios, np.where(down, DOWN, network.metrics), demand)
        for highest in (2, 5, 60_000):
            metrics = np.where(down, DOWN, random.integers(1, highest, len(down)))
            exact = scenarios.routing(metrics).loads(demand)
            np.testing.assert_allclose(router.load(metrics), exact, rtol=1e-4)


@pytest.fixture(scope="module")
def large():
    return generate(220)


def test_prices_give_a_better_start_than_a_short_search_finds(large, monkeypatch):
    network, traffic = large
    priced = plan(network, traffic, max_changes=None, moves=2_000, workers=2)
    monkeypatch.setattr(schedule, "_MANY_HOT_LINKS", 10**9)
    annealed = plan(network, traffic, max_changes=None, moves=2_000, guard=False)
    after = simulate(network.with_changes(priced.changes), traffic).max_utilization
    assert after == pytest.approx(priced.after.max_utilization)
    assert priced.lower_bound <= after < 0.95 * annealed.after.max_utilization


def test_a_start_from_prices_keeps_to_the_limits(large):
    network, traffic = large
    hottest = np.argsort(-simulate(network, traffic).utilization)[5:25]
    frozen = tuple(network.links[link].id for link in hottest)
    limits = {"frozen_links": frozen, "symmetric": True, "min_metric": 25, "max_metric": 70}
    result = plan(network, traffic, max_changes=None, moves=300, guard=False, **limits)
    metrics = network.with_changes(result.changes).metrics
    assert len(result.changes) > 60
    assert (metrics == metrics[network.reverse]).all()
    assert all(25 <= c.new <= 70 and c.link not in frozen for c in result.changes)
