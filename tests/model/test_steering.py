"""Policies, LSPs and shortcuts, against a plain oracle and against cases worked by hand."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tests.support import steering_oracle
from tests.support.areas import random_areas, random_demands
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from tests.support.steering_oracle import Steered, with_random_classes, with_random_tunnels
from trimtab_model import CandidatePath, Lsp, Policy, Segment, SegmentList, Steering
from trimtab_model.failures import FailureKind, after_failures, link_failure, single_failures
from trimtab_model.graph import DOWN
from trimtab_model.routing import (
    Destinations,
    Rerouting,
    Routing,
    demands_on_link,
    find_drops,
    policy_states,
    simulate,
    survival_at,
    ways_to,
)

SEEDS = range(24)


def drawn(seed):
    """Every third has areas, every fourth LSPs, and every second failures."""
    if seed % 3 == 2:
        network = random_areas(seed, areas=2, size=3, isis=seed % 9 == 2)
        traffic = random_demands(seed, network, 80)
    else:
        network = random_network(seed, 8, lans=seed % 3 * 2, overloaded=seed % 5 == 0, max_metric=2)
        traffic = random_traffic(seed, network)
    network = with_random_tunnels(seed, network, 20, lsps=16 * (seed % 4 in (0, 3)))
    failures = random.Random(seed).sample(single_failures(network, FailureKind), seed % 2 * 2)
    return after_failures(network, failures), with_random_classes(seed, traffic)


def loads(network, *demands):
    carried = simulate(network, traffic_of(*demands), None).load_bps
    return {link.id: load for link, load in zip(network.links, carried, strict=True) if load}


def via(*lists, preference=100):
    def segments(text):
        return tuple(Segment(name, ">" in name) for name in text.split())

    return CandidatePath(tuple(SegmentList(segments(t), w) for t, w in lists), preference)


@pytest.mark.parametrize("seed", SEEDS)
def test_loads_and_losses_are_the_oracles(seed):
    network, traffic = drawn(seed)
    load, delivered = steering_oracle.carry(network, traffic)
    simulation = simulate(network, traffic, None)
    assert simulation.load_bps == pytest.approx(load)
    assert simulation.delivered_bps == pytest.approx(delivered)
    dropped = sum(drop.rate_bps for drop in find_drops(network, traffic, 999))
    assert dropped == pytest.approx(simulation.unroutable_bps, abs=1e-9)
    busiest = int(simulation.load_bps.argmax())
    crossing = sum(demand.rate_bps for demand in demands_on_link(network, traffic, busiest))
    assert crossing == pytest.approx(load[busiest])


@pytest.mark.parametrize("seed", SEEDS)
def test_red_loss_follows_them_and_charges_are_the_transpose(seed):
    network, traffic = drawn(seed)
    simulation = simulate(network, traffic := traffic.scaled(3), 0.5)
    survival = 1 - simulation.loss_ratio
    assert survival.min() < 1
    by_id = dict(zip(network.link_index, survival, strict=True))
    load, delivered = steering_oracle.carry(network, traffic, by_id)
    assert survival_at(load / network.capacities, 0.5) == pytest.approx(survival)
    assert simulation.delivered_bps == pytest.approx(delivered)
    destinations = Destinations.of(network, [traffic])
    prices = np.random.default_rng(seed).random(len(survival))
    paid = Routing.to(destinations).charges(prices, np.ones(len(network.routers)), survival)
    expected = prices @ (load * survival) + delivered
    assert (paid * destinations.demand(traffic)).sum() == pytest.approx(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_paths_and_their_delays_are_the_oracles(seed):
    network, traffic = drawn(seed)
    steered, destinations = Steered(network), Destinations.of(network, [traffic])
    longest = Routing.to(destinations).longest(np.ones(len(network.links)))
    ends = [(t.headend, t.endpoint, t.traffic_class) for t in network.tunnels[::3]]
    for source, target, name in ends:
        expected, found = Counter(), Counter()
        for share, links, _ in steered.paths(source, target, name):
            expected[tuple(link.id for link in links)] += share
        branches, _ = ways_to(network, target, name)(network.find_router(source), network.metrics)
        for branch in branches:
            found[tuple(network.links[link].id for link in branch.links)] += branch.share
        assert found == pytest.approx(expected)
        if target in destinations.row_of:
            cell = destinations.row_for(target, name), network.find_router(source)
            assert longest[cell] == max(map(len, expected))


@pytest.mark.parametrize("seed", SEEDS)
def test_sweeps_and_trials_equal_routing_from_scratch(seed):
    network, traffic = drawn(seed)
    failures, destinations = (
        single_failures(network, FailureKind),
        Destinations.of(network, [traffic]),
    )
    demand = destinations.demand(traffic)
    swept = list(destinations.loads_under(network.metrics, demand, failures))
    load, lost = (np.concatenate([block[part] for block in swept]) for part in (1, 2))
    rerouting = Rerouting(destinations, network.metrics, demand)
    for index, failure in list(enumerate(failures))[:: 1 if network.is_flat else 5]:
        failed = after_failures(network, [failure])
        simulation, shift = simulate(failed, traffic, None), rerouting.trial(failed.metrics)
        for found in (load[index], shift.load):
            assert found == pytest.approx(simulation.load_bps, abs=1e-9), failure
        for found in (lost[index], shift.lost.sum()):
            assert found == pytest.approx(simulation.unroutable_bps, abs=1e-9), failure
    tuned = network.with_metrics({k.id: k.metric + 1 for k in network.links[::3] if k.metric})
    rerouting.adopt(tuned.metrics)
    assert rerouting.load == pytest.approx(steering_oracle.carry(tuned, traffic)[0])
    assert (tuned.metrics != network.metrics)[network.metrics != DOWN].any()


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_each_policy_tells_its_links(seed):
    network, traffic = drawn(seed)
    states = policy_states(network, traffic)
    for state, paths in zip(states, Steered(network).inside, strict=True):
        expected = Counter()
        for share, links, _ in paths:
            for link in links:
                expected[network.link_index[link.id]] += share
        assert state.is_up == bool(paths)
        assert state.shares == pytest.approx(expected)
    crossing = [state.tunnel for state in policy_states(network, crossing=2)]
    assert crossing == [state.tunnel for state in states if 2 in state.shares]


SQUARE = network_of(("s", "a", 1), ("a", "b", 1), ("b", "d", 1), ("a", "c", 2), ("c", "d", 2))


def test_a_policy_falls_through_its_lists_and_paths_to_the_igp():
    paths = via(("a>c c>d", 3), ("a>b", 1), preference=200), via(("s", 1), ("gone", 1))
    network = SQUARE.with_policies([Policy(headend="a", endpoint="d", paths=paths)])
    traffic = ("a", "d", 4), ("s", "d", 10)  # only the first enters the network at the headend
    assert loads(network, *traffic) == {"s>a": 10, "a>b": 11, "b>d": 11, "a>c": 3, "c>d": 3}
    (state,) = policy_states(network, traffic_of(*traffic))
    assert (state.preference, state.valid, state.rate_bps) == (
        200,
        ((True, True), (True, False)),
        4,
    )
    no_c = after_failures(network, [link_failure(network, "c>d")])
    assert loads(no_c, traffic[0]) == {"a>b": 4, "b>d": 4}
    paths = via(("a>c", 1), preference=200), via(("s", 1))
    network = SQUARE.with_policies([Policy(headend="a", endpoint="d", paths=paths)])
    network = after_failures(network, [link_failure(network, "a>c")])
    assert loads(network, traffic[0]) == {"a>s": 4, "s>a": 4, "a>b": 4, "b>d": 4}
    network = after_failures(network, [link_failure(network, "a>s")])
    assert loads(network, traffic[0]) == {"a>b": 4, "b>d": 4}
    assert not policy_states(network)[0].is_up


def test_a_shortcut_replaces_only_the_first_hops_that_lead_to_its_endpoint():
    """The example of RFC 3906, section 5, with a detour for the tunnel to take."""
    circuits = [(a, b, 10) for a, b in ("ab", "bc", "cd", "ce", "df", "ef", "sa")]
    network = network_of(*circuits, ("a", "d", 99))
    tunnel = Policy(headend="a", endpoint="d", steering=Steering.SHORTCUT, paths=(via(("a>d", 1)),))
    network = network.with_policies([tunnel])
    assert loads(network, ("s", "d", 8)) == {"s>a": 8, "a>d": 8}
    assert loads(network, ("a", "e", 8)) == {"a>b": 8, "b>c": 8, "c>e": 8}
    beyond = {"a>d": 4, "a>b": 4, "b>c": 4, "c>d": 2, "c>e": 2, "d>f": 6, "e>f": 2}
    assert loads(network, ("a", "f", 8)) == beyond


def test_a_higher_priority_preempts_a_recorded_route():
    route = Segment("a>b", True), Segment("b>d", True)
    held = Lsp(headend="a", endpoint="d", route=route, bandwidth_bps=60)
    urgent = Lsp(headend="s", endpoint="d", bandwidth_bps=60, setup_priority=3, hold_priority=3)
    traffic = ("a", "d", 1), ("s", "d", 10)
    moved = {"s>a": 10, "a>b": 10, "b>d": 10, "a>c": 1, "c>d": 1}
    assert loads(SQUARE.with_policies([held, urgent]), *traffic) == moved
    kept = {"s>a": 10, "a>b": 1, "b>d": 1, "a>c": 10, "c>d": 10}
    assert loads(SQUARE.with_policies([replace(held, hold_priority=0), urgent]), *traffic) == kept
