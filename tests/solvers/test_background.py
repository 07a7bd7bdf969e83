"""Every solver of metrics counts the load that no demand explains, as the simulator does."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from tests.support.areas import random_areas, random_demands
from tests.support.metric_plans import every_plan, plan, worst_utilization
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab_model.failures import FailureKind, after_failures, single_failures
from trimtab_model.routing import simulate
from trimtab_solvers import Limits, capacity, drain

COUNTED = Limits(seconds=None, iterations=300)


def with_background(network, seed, most=0.7):
    rng = random.Random(seed)
    links = rng.sample(network.links, len(network.links) // 2)
    return network.with_background({k.id: rng.uniform(0, most) * k.capacity_bps for k in links})


def drawn(seed):
    if seed % 2:
        network = random_areas(seed, 2, 2)
        return with_background(network, seed), random_demands(seed, network, mean=10.0)
    network = random_network(seed, routers=5, extra=3)
    return with_background(network, seed), random_traffic(seed, network, mean=15)


def neighbours(network, max_metric):
    plans = every_plan(network, 1, max_metric)
    return [network.with_changes(network.changes_to(metrics)) for metrics in plans]


@pytest.mark.parametrize("seed", range(4))
def test_the_best_single_change_is_found_and_the_bound_is_below_it(seed):
    network, traffic = drawn(seed)
    runs = [simulate(other, traffic, None) for other in neighbours(network, 4)]
    best = min(r.max_utilization for r in runs if r.unroutable_bps <= runs[0].unroutable_bps + 1e-9)

    result = plan(network, traffic, moves=1_000, max_changes=1, max_metric=4, guard=False)

    assert result.before.max_utilization == pytest.approx(runs[0].max_utilization)
    assert result.after.max_utilization == pytest.approx(best, rel=1e-3)
    assert (network.background / network.capacities).max() - 1e-9 <= result.lower_bound <= best


@pytest.mark.parametrize("seed", range(4))
def test_failures_and_delivery_are_judged_as_the_simulator_does(seed):
    network, traffic = drawn(seed)
    robust = plan(network, traffic, moves=300, failures=("link",))
    lossless = plan(network, traffic.scaled(3), moves=300, objective="delivery", guard=False)

    worst = worst_utilization(network.with_changes(robust.changes), [traffic], ["link"])
    assert robust.lower_bound <= robust.after.objective_value == pytest.approx(worst)
    delivered = simulate(network.with_changes(lossless.changes), traffic.scaled(3)).delivered_ratio
    assert lossless.before.delivered_ratio <= lossless.after.delivered_ratio
    assert lossless.after.delivered_ratio == pytest.approx(delivered)


@pytest.mark.parametrize("seed", range(4))
def test_the_guard_keeps_to_the_worst_present_failure(seed):
    network, traffic = drawn(seed)
    series, kinds = [traffic.scaled(3)], list(FailureKind)
    limit = max(1, worst_utilization(network, series, kinds))

    result = plan(network, *series, moves=500)

    assert result.failure_limit in (None, pytest.approx(limit))
    assert worst_utilization(network.with_changes(result.changes), series, kinds) <= limit + 1e-9


def two_ways():
    """From `s` to `t` by `a`, or by `b` behind a hidden 60 of 100."""
    network = network_of(("s", "a", 1), ("a", "t", 1), ("s", "b", 2), ("b", "t", 2))
    return network.with_background({"b>t": 60.0})


def test_the_bound_is_that_of_a_split_around_the_background():
    assert plan(two_ways(), traffic_of(("s", "t", 100))).lower_bound == pytest.approx(0.8)


@pytest.mark.parametrize("max_paths", [None, 2])
def test_traffic_is_not_split_onto_a_link_that_only_looks_empty(max_paths):
    network = two_ways()
    routers = tuple(replace(router, max_paths=max_paths) for router in network.routers)
    network, traffic = replace(network, routers=routers), traffic_of(("s", "t", 90))
    assert plan(network.with_background({}), traffic, moves=300, guard=False).changes
    assert not plan(network, traffic, moves=300, guard=False).changes


def test_a_drain_is_safe_only_at_the_times_when_the_background_leaves_room():
    series = traffic_of(("s", "t", 10)), traffic_of(("s", "t", 30))
    problem = drain.DrainProblem(two_ways(), series, links=("s>a",))
    assert drain.solve(problem, drain.DrainOptions(), COUNTED).peaks == pytest.approx([0.7, 0.9])


@pytest.mark.parametrize("seed", range(4))
def test_modules_are_just_enough_and_as_few_as_any_single_change_needs(seed):
    network, traffic = drawn(seed)
    network, kinds = with_background(network, seed, most=1.3), (FailureKind.LINK,) * (seed == 0)

    def modules(state):
        failed = (after_failures(state, [failure]) for failure in single_failures(state, kinds))
        load = np.max([simulate(s, traffic, None).load_bps for s in (state, *failed)], axis=0)
        short = np.maximum(load / 0.9 - state.capacities, 0) / 20
        return sum(
            math.ceil(short[list(circuit)].max() - 1e-9)
            for circuit in {frozenset(state.circuit_of(k)) for k in range(len(short))}
        )

    options = capacity.CapacityOptions(
        target=0.9, module_bps=20, failures=kinds, max_changes=1, max_metric=3
    )
    result = capacity.solve(capacity.CapacityProblem(network, (traffic,)), options, COUNTED)

    assert result.present_cost == modules(network)
    assert 0 < result.lower_bound <= result.cost == modules(network.with_changes(result.changes))
    assert result.cost == min(map(modules, neighbours(network, 3)))


def test_background_grows_with_the_traffic():
    problem = capacity.CapacityProblem(two_ways(), (traffic_of(("s", "a", 1)),))
    options = capacity.CapacityOptions(target=1, module_bps=20, growth=1.0, years=1)
    result = capacity.solve(problem, options, COUNTED)
    assert [(upgrade.link, upgrade.modules) for upgrade in result.upgrades] == [("b>t", 1)]
    assert result.upgrades[0].needed_in_years == pytest.approx([math.log2(100 / 60)])
    assert result.upgraded.background.max() == 60
