"""The lower bound, against a plain linear program and the reference values."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.support import oracle
from tests.support.metric_plans import plan
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab_adapters import Document, read_demands, read_topology
from trimtab_model.failures import after_failures, single_failures
from trimtab_solvers import Limits
from trimtab_solvers.weights import WeightsOptions, WeightsProblem, solve
from trimtab_solvers.weights.bounds import bound


def flow_optimum(network, traffic):
    """A flow per destination, solved by HiGHS. Demands that have no path are left out."""
    names, links = [router.name for router in network.routers], network.links
    overloaded = {router.name for router in network.routers if router.overloaded}
    incidence = np.array([[(k.source == n) - (k.target == n) for k in links] for n in names])
    supplies, limits = [], []
    for target in names:
        reaching, supply = oracle.next_hops(network, target)[0], dict.fromkeys(names, 0.0)
        for demand in traffic:
            if demand.target == target and demand.source in reaching:
                supply[demand.source] += demand.rate_bps
                supply[target] -= demand.rate_bps
        supplies += supply.values()
        limits += [
            (0, None if k.up and k.target not in overloaded - {target} else 0) for k in links
        ]
    balance = np.kron(np.eye(len(names)), incidence)
    room = np.column_stack([np.tile(np.eye(len(links)), len(names)), -network.capacities])
    return linprog(
        [0] * len(limits) + [1],
        room,
        np.zeros(len(links)),
        np.pad(balance, ((0, 0), (0, 1))),
        supplies,
        [*limits, (0, None)],
    ).fun


@pytest.mark.parametrize("seed", range(10))
def test_on_a_small_network_the_bound_is_the_linear_programs(seed):
    network = random_network(seed, routers=9, extra=8, lans=seed % 2, overloaded=seed % 3)
    traffic = random_traffic(seed, network)
    found = plan(network, traffic, max_changes=0).lower_bound
    assert found == pytest.approx(flow_optimum(network, traffic), rel=1e-6)


@pytest.mark.parametrize("size", [1, 12, 60])
def test_merging_regions_never_makes_the_bound_too_high(monkeypatch, size):
    monkeypatch.setattr(bound, "_PROGRAM_SIZES", (size,))
    for seed in range(5):
        network = random_network(seed, routers=9, extra=8, lans=1, overloaded=seed % 2)
        traffic = random_traffic(seed, network)
        optimum = flow_optimum(network, traffic)
        assert (
            0.7 * optimum
            < plan(network, traffic, max_changes=0).lower_bound
            <= optimum * (1 + 1e-9)
        )


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_covers_matrices_and_failures(seed):
    network = random_network(seed, routers=6, extra=7)
    series = [random_traffic(matrix, network) for matrix in range(3)]
    states = [network, *(after_failures(network, [f]) for f in single_failures(network))]
    optimum = max(flow_optimum(state, traffic) for state in states for traffic in series)
    found = plan(network, *series, failures=("link",), moves=1_000).lower_bound
    assert 0.95 * optimum < found <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("name", ["Geant2012", "rf3967", "Deltacom"])
def test_the_bound_is_the_reference_flow_bound(data, expected, name):
    network = read_topology([Document.open(data / "repetita" / f"{name}.graph")])
    series = read_demands(Document.open(data / "repetita" / f"{name}.demands"), network)
    found = plan(network, *series, max_changes=0).lower_bound
    assert found == pytest.approx(expected["repetita"][name]["flow_bound"], abs=1e-4)


def test_with_no_time_at_all_there_is_still_a_bound():
    network = random_network(0)
    traffic = random_traffic(0, network)
    result = solve(WeightsProblem(network, (traffic,)), WeightsOptions(), Limits(seconds=1e-9))
    assert 0 < result.lower_bound <= flow_optimum(network, traffic) * (1 + 1e-9)
    assert result.changes == ()
    assert "allow more seconds" in result.warnings[0]


def test_every_bottleneck_above_the_target_is_named():
    def site(name):
        return [(f"{name}1", f"{name}2", 1, 1000.0)]

    trunks = [("a1", "b1", 1), ("a2", "b2", 1), ("b1", "c1", 1), ("b2", "c2", 1)]
    network = network_of(*site("a"), *site("b"), *site("c"), *trunks)
    traffic = traffic_of(("a1", "b1", 190), ("c1", "b2", 170), ("b1", "c1", 100))
    result = plan(network, traffic, target=0.8)
    assert (result.lower_bound, result.target_met) == (pytest.approx(0.95), False)
    assert set(result.needs_capacity) == {"a1>b1", "a2>b2", "c1>b1", "c2>b2"}
    assert (result.after.max_utilization, result.optimal) == (pytest.approx(0.95), True)
    assert plan(network, traffic).needs_capacity == ()

    wider = (
        replace(k, capacity_bps=1e6) if k.id in result.needs_capacity else k for k in network.links
    )
    assert plan(replace(network, links=tuple(wider)), traffic, target=0.8).target_met


def test_a_plan_that_even_splits_hold_above_the_bound_is_not_called_optimal():
    result = plan(network_of(("a", "b", 1, 100.0), ("a", "b", 1, 50.0)), traffic_of(("a", "b", 90)))
    assert (result.lower_bound, result.after.max_utilization) == pytest.approx((0.6, 0.9))
    assert not result.optimal
