"""Each rule is tried on a case where the plan would break it, were the rule not there."""

import random
from dataclasses import replace

import numpy as np
import pytest

from tests.support import steering_oracle
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from tests.support.policy_plans import caught, peak, plan, policy, worst_failure
from trimtab_model import Steering

BOTH = pytest.mark.parametrize("steering", list(Steering))


def case(seed, routers=12):
    network = random_network(seed, routers, extra=routers)
    return network, random_traffic(seed, network)


def with_sids(network, fields_of):
    routers = (
        replace(
            router, **{"sid_index": number, "strict_sid_index": 100 + number} | fields_of(number)
        )
        for number, router in enumerate(network.routers)
    )
    return replace(network, routers=tuple(routers))


def lists_of(result):
    return [(p, each.segments) for p in result.policies for each in p.paths[0].lists]


@BOTH
def test_lists_keep_to_the_sids_that_exist_and_to_each_stack(steering):
    network, traffic = case(1, 15)
    none = {"sid_index": None, "strict_sid_index": None}
    limited = with_sids(network, lambda n: none if n % 5 == 0 else {"stack_depth": 2 + n % 2})
    links = (
        replace(k, adjacency_sid=24_000 if n % 2 else None) for n, k in enumerate(network.links)
    )
    limited = replace(limited, links=tuple(links))
    routers = {router.name: router for router in limited.routers}
    labelled = {name for name, router in routers.items() if router.sid_index is not None}
    labelled |= {link.id for link in limited.links if link.adjacency_sid}

    def can_be_typed(each, segments):
        named = {each.headend, each.endpoint, *(segment.name for segment in segments)}
        return named <= labelled and len(segments) < routers[each.headend].stack_depth

    free, kept = (
        plan(n, traffic, steering=steering, max_segments=5)[0] for n in (network, limited)
    )
    assert not all(can_be_typed(*each) for each in lists_of(free))
    assert kept.policies
    assert not any("LDP" in warning for warning in free.warnings)
    assert all(can_be_typed(*each) for each in lists_of(kept))


def test_a_router_without_sids_on_the_way_is_named():
    network = network_of(("a", "b", 1), ("a", "c", 1), ("c", "d", 1), ("d", "b", 1))
    none = {"sid_index": None, "strict_sid_index": None}
    network = with_sids(
        network.with_metrics({"b>d": 5}), lambda number: none if number == 2 else {}
    )
    result, _ = plan(network, traffic_of(("a", "b", 100)))
    assert result.after.max_utilization == pytest.approx(0.5)
    assert "on the way of a>b. They drop that traffic unless they run LDP" in result.warnings[0]


@BOTH
def test_frozen_links_get_no_more_traffic_under_any_matrix(steering):
    network, traffic = case(1)
    series, frozen = [traffic, random_traffic(9, network).scaled(0.3)], network.links[::6]

    def rise(**options):
        result, planned = plan(network, *series, steering=steering, **options)
        assert result.policies
        loads = [[steering_oracle.carry(n, t)[0][::6] for t in series] for n in (network, planned)]
        return np.diff(loads, axis=0).max()

    assert rise(frozen_links=tuple(link.id for link in frozen)) < 1e-6 < rise()


def test_a_drained_link_and_an_overloaded_router_carry_no_list():
    network = network_of(("a", "b", 1), ("a", "b", 65_535), ("a", "c", 1), ("c", "b", 1))
    routers = tuple(replace(router, overloaded=router.name == "c") for router in network.routers)
    traffic = traffic_of(("a", "b", 100))
    assert plan(network, traffic)[0].after.max_utilization == pytest.approx(0.5)
    assert plan(replace(network, routers=routers), traffic)[0].policies == ()


@BOTH
def test_no_demand_goes_past_its_delay(steering):
    (network, traffic), rng = case(1), random.Random(1)
    links = tuple(replace(link, delay_ms=rng.uniform(1, 5)) for link in network.links)
    network = replace(network, links=links).with_policies(
        [policy("r0", "r1", "r2", steering=steering)]
    )

    def slowest(planned):
        model = steering_oracle.Steered(planned)
        ways = (model.paths(demand.source, demand.target) for demand in traffic)
        return np.array([max(sum(k.delay_ms for k in way[1]) for way in own) for own in ways])

    limits = slowest(network) + np.array([rng.choice([-1, 3, np.inf, np.inf]) for _ in traffic])
    result, planned = plan(network, replace(traffic, max_delays_ms=limits), steering=steering)
    allowed = np.maximum(limits, slowest(network)) + 1e-9
    assert result.after.max_utilization < 0.95 * result.before.max_utilization
    assert (slowest(planned) <= allowed).all()
    assert (slowest(plan(network, traffic, steering=steering)[1]) > allowed).any()


@BOTH
@pytest.mark.parametrize("told_by", ["topology", "option"])
def test_without_strict_sids_no_shortcut_catches_a_policy(steering, told_by):
    network, traffic = case(2)
    ends = [(link.source, link.target) for link in network.links[::9]]
    network = network.with_policies(policy(*pair, steering=Steering.SHORTCUT) for pair in ends)
    free, planned = plan(network, traffic, steering=steering)
    assert caught(planned) > caught(network)
    assert any("strict-SPF" in warning for warning in free.warnings)
    if told_by == "topology":
        network = with_sids(network, lambda _: {"strict_sid_index": None})
    result, planned = plan(
        network, traffic, steering=steering, assume_strict_sids=told_by == "topology"
    )
    assert result.policies
    assert caught(planned) == caught(network)
    assert not any("strict-SPF" in warning for warning in result.warnings)


@BOTH
@pytest.mark.parametrize("rates", [[(60, 60)], [(60, 10), (55, 60)]])
def test_the_guard_takes_a_worse_way_where_a_failure_needs_the_best(steering, rates):
    ways = [
        ("a", "b", 1),
        ("b", "d", 1),
        ("a", "c", 2),
        ("c", "d", 2),
        ("a", "e", 3),
        ("e", "d", 3, 80),
    ]
    # Without its own circuit to d, x falls back on the way through c.
    network = network_of(*ways, ("x", "d", 3), ("x", "c", 3)).with_background({"b>d": 35.0})
    series = [traffic_of(("a", "d", first), ("x", "d", second)) for first, second in rates]
    limits = {"steering": steering, "max_policies": 1, "max_lists": 1}
    free, unguarded = plan(network, *series, **limits)
    result, planned = plan(network, *series, guard=True, **limits)
    assert (free.failure_limit, result.failure_limit) == (None, 1)
    assert worst_failure(planned, *series) <= 1 < worst_failure(unguarded, *series)
    assert (peak(planned, *series), result.held_back) == pytest.approx((0.75, 0.6))


@BOTH
def test_the_guard_allows_what_a_failure_does_today(steering):
    network = random_network(0, 6, extra=10)
    series = [random_traffic(matrix, network, mean=30) for matrix in range(2)]
    limit = worst_failure(network, *series)
    result, planned = plan(network, *series, steering=steering, moves=1_000, guard=True)
    assert result.failure_limit == pytest.approx(limit)
    assert 1 < worst_failure(planned, *series) <= limit * (1 + 1e-8)
    assert peak(planned, *series) < 0.8 * peak(network, *series)
