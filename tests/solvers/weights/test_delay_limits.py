from dataclasses import replace

import numpy as np
import pytest

from tests.support import delays
from tests.support.areas import random_areas
from tests.support.metric_plans import every_plan, least_utilization, plan
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab_solvers import Limits, capacity, drain
from trimtab_solvers.weights import WeightsOptions, WeightsProblem
from trimtab_solvers.weights.search.rivals import solve_for_few_stops

_REPEATABLE = Limits(seconds=None, iterations=1_500)


def limited(seed, network):
    network = delays.with_delays(seed, network)
    return network, delays.with_limits(seed, network, random_traffic(seed, network))


def as_network(network, metrics):
    return network.with_changes(network.changes_to(metrics))


@pytest.mark.parametrize("is_flat", [True, False])
def test_the_search_finds_the_best_plan_within_the_limits(is_flat):
    costs_of_limits = []
    for seed in range(1, 5):
        network, traffic = limited(seed, random_network(seed, routers=5, extra=2))
        ranked = sorted(
            (least_utilization(network, [traffic], [metrics]), metrics.tolist())
            for metrics in every_plan(network, 2, 4)
        )
        best = next(
            peak
            for peak, metrics in ranked
            if delays.keeps_limits(network, as_network(network, np.array(metrics)), traffic)
        )
        # A limit on equal-cost paths that never binds brings in the general search.
        routers = (replace(r, max_paths=None if is_flat else 64) for r in network.routers)
        posed = replace(network, routers=tuple(routers))

        found = plan(posed, traffic, max_changes=2, max_metric=4, guard=False, moves=6_000)

        assert delays.keeps_limits(network, network.with_changes(found.changes), traffic)
        # Only on a flat network is every plan of two changes tried.
        assert found.after.max_utilization == pytest.approx(best, rel=1e-3 if is_flat else 0.05)
        costs_of_limits.append(best > 1.01 * ranked[0][0])
    assert sum(costs_of_limits) >= 3


@pytest.mark.parametrize("seed", range(8))
def test_a_finished_plan_keeps_every_limit(seed):
    shape = random_areas(seed, 2, 3, plain=True) if seed % 4 == 3 else random_network(seed, lans=1)
    network, traffic = limited(seed, shape)
    options = WeightsOptions(symmetric=seed == 2, objective=("utilization", "delivery")[seed == 4])

    found = solve_for_few_stops(WeightsProblem(network, (traffic,)), options, _REPEATABLE, 0.2)

    assert delays.keeps_limits(network, network.with_changes(found.changes), traffic)


def test_a_limited_demand_is_not_moved_onto_a_link_of_unknown_delay():
    network = network_of(("a", "b", 1), ("b", "d", 1), ("a", "c", 5, 200.0), ("c", "d", 5, 200.0))
    timed = (replace(k, delay_ms=None if "c" in k.id else 1) for k in network.links)
    network, traffic = replace(network, links=tuple(timed)), traffic_of(("a", "d", 90))

    assert plan(network, traffic, guard=False).changes
    assert not plan(network, replace(traffic, max_delays_ms=np.array([99.0])), guard=False).changes


@pytest.mark.parametrize("seed", range(3))
def test_capacity_saves_no_module_by_passing_a_limit(seed):
    network, traffic = limited(seed, random_network(seed))
    options = capacity.CapacityOptions(target=0.3, module_bps=20)

    def keeps_limits(given):
        problem = capacity.CapacityProblem(network, (given,))
        found = capacity.solve(problem, options, Limits(seconds=None, iterations=300))
        return delays.keeps_limits(network, network.with_changes(found.changes), traffic)

    assert keeps_limits(traffic)
    assert not keeps_limits(replace(traffic, max_delays_ms=None))


@pytest.mark.parametrize("seed", range(4))
def test_a_drain_is_safe_only_within_the_limits_and_compensates_within_them(seed):
    network, traffic = limited(seed, random_network(seed, extra=9))
    problem = drain.DrainProblem(network, (traffic,), links=(network.links[-1].id,))

    found = drain.solve(problem, drain.DrainOptions(target=0.2, guard=False), _REPEATABLE)

    drained = network.with_changes(found.own)
    assert delays.keeps_limits(drained, drained.with_changes(found.compensating), traffic)
    assert found.can_be_safe == delays.keeps_limits(network, found.during, traffic)
