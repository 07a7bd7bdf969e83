"""Incremental rerouting against routing from scratch."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import oracle
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab_model.failures import FailureKind
from trimtab_solvers.weights import Objective, WeightsOptions, WeightsProblem
from trimtab_solvers.weights.kernels import state
from trimtab_solvers.weights.rules import rules_for
from trimtab_solvers.weights.scenarios import INTACT, Scenario, Scenarios
from trimtab_solvers.weights.search.layout import Layout, delay_limits
from trimtab_solvers.weights.search.local_search import LocalSearch


def search_for(network, series, active, **options):
    options = WeightsOptions(max_changes=None, **options)
    scenarios, rules = (
        Scenarios(WeightsProblem(network, series), options),
        rules_for(network, options),
    )
    search = LocalSearch(
        Layout(scenarios), rules, options, delay_limits(scenarios, rules, None), [0]
    )
    search.start(network.metrics, active)
    search.control.budget = rules.budget
    return search, scenarios


def awkward_network(seed):
    """LANs, an overloaded router, parallel links, many ties, and a link that is down one way."""
    network = random_network(seed, routers=10, extra=9, lans=seed % 3, overloaded=seed % 2)
    links = list(network.links)
    links[seed % len(links)] = replace(links[seed % len(links)], up=False)
    return replace(network, links=tuple(links))


@pytest.mark.parametrize("seed", range(18))
def test_a_long_run_of_moves_leaves_what_routing_afresh_gives(seed):
    network = awkward_network(seed)
    series = random_traffic(seed, network), random_traffic(seed + 1, network)
    active = [Scenario(INTACT, 0), Scenario(seed % 9, 1), Scenario(-2, 0)]
    limits = {"failures": tuple(FailureKind), "max_metric": 5, "symmetric": seed % 4 == 3}
    search, _ = search_for(network, series, active, **limits)
    search.control.temperature = 0.3
    search.run(3_000, 10**9, reworking=False)
    search.run(1_000, 10**9, reworking=True)
    assert search.control.commits > 300

    fresh, _ = search_for(network, series, active, **limits)
    fresh.start(search.metrics, active)
    kept, routed = search.arrays.routing, fresh.arrays.routing
    assert (kept.cells["distance"] == routed.cells["distance"]).all()
    assert (kept.cells["fanout"] == routed.cells["fanout"]).all()
    np.testing.assert_allclose(kept.cells["flow"], routed.cells["flow"], atol=1e-8)
    np.testing.assert_allclose(kept.load, routed.load, atol=1e-8)
    assert (search.control.ties, search.control.changes) == (
        fresh.control.ties,
        fresh.control.changes,
    )

    planned = network.with_changes(network.changes_to(search.metrics))
    load, _ = oracle.carry(oracle.flows(planned, series[0]))
    assert kept.load[0] == pytest.approx([load[link.id] for link in network.links], abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("mean", [8, 200])
def test_the_searchs_loss_is_the_models(seed, mean):
    network = awkward_network(seed)
    demands = random_traffic(seed, network, mean)
    traffic = traffic_of(*(d._replace(priority=1 + i % 5) for i, d in enumerate(demands)))
    active = [Scenario(INTACT, 0)]
    search, scenarios = search_for(network, (traffic,), active, objective=Objective.DELIVERY)
    search.aim_at(state.LOSS, 16)
    search.control.temperature = 0.05
    search.run(300, 10**9, reworking=False)
    assert search.control.changes > 0
    assert search.harm == pytest.approx(scenarios.judge(search.metrics).harm, abs=1e-7)


def test_a_router_can_split_over_hundreds_of_links():
    spokes = [f"m{index}" for index in range(300)]
    network = network_of(*((end, spoke, 1) for spoke in spokes for end in "ab"))
    search, _ = search_for(network, (traffic_of(("a", "b", 29_900)),), [Scenario(INTACT, 0)])
    assert search.attempt(network.find_link("a>m7"), 2) == pytest.approx(1)
    search.conclude(keep=False)
    assert search.peaks.max() == pytest.approx(299 / 300)
