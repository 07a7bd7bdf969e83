import math
import random
from dataclasses import replace

import numpy as np
import pytest

from tests.support import delays
from tests.support.areas import random_areas
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab_model.failures import after_failures, single_failures
from trimtab_model.policies import CandidatePath, Policy, Segment, SegmentList
from trimtab_model.routing import DelayLimits, impact_of


def retuned(seed, network):
    rng = random.Random(seed)
    links = rng.sample([link for link in network.links if link.metric], 3)
    return network.with_metrics({link.id: rng.randint(1, 6) for link in links})


def square():
    network = network_of(("a", "b", 1), ("b", "d", 1), ("a", "c", 5), ("c", "d", 5))
    return replace(network, links=tuple(replace(k, delay_ms=k.metric) for k in network.links))


@pytest.mark.parametrize("seed", range(24))
def test_impact_is_what_listing_every_path_gives(seed):
    network = (
        random_areas(seed, areas=2, size=3, isis=seed % 4 == 3, plain=True)
        if seed % 2
        else random_network(seed, lans=seed % 3, overloaded=seed % 4 == 0)
    )
    before = delays.with_delays(seed, network, unknown=0.1 * (seed % 3 == 0))
    after, traffic = retuned(seed, before), random_traffic(seed, network)

    impact = impact_of(before, after, [traffic], most_moves=5)

    found = impact.rerouted_bps, impact.max_added_delay_ms or 0
    assert found == pytest.approx(delays.impact(before, after, traffic))
    for move in impact.moves:
        alone = traffic_of((move.source, move.target, 1))
        for side, way in ((before, move.before), (after, move.after)):
            (paths,), (slowest,) = delays.every_path(side, alone), delays.slowest(side, alone)
            assert way.links in {tuple(link.id for link in path) for path in paths} or not way.links
            assert way.path_count == len(paths)
            assert way.delay_ms == (slowest if slowest < math.inf and paths else None)
    if impact.max_added_delay_ms:
        first = impact.moves[0]
        assert first.after.delay_ms - first.before.delay_ms == impact.max_added_delay_ms


def test_an_unknown_delay_is_not_zero():
    before = network_of(("a", "b", 1), ("b", "d", 1), ("a", "c", 5), ("c", "d", 5))
    impact = impact_of(before, before.with_metrics({"a>b": 20}), [traffic_of(("a", "d", 7))], 1)
    assert (impact.max_added_delay_ms, impact.unknown_delay_bps) == (None, 7)
    assert impact.moves[0].after.delay_ms is None


def test_the_rate_is_of_one_matrix_and_the_delay_of_any():
    before = square()
    series = [traffic_of(("c", "b", 50), ("d", "a", 99)), traffic_of(("a", "d", 7))]
    impact = impact_of(before, before.with_metrics({"a>b": 20}), series, 5)
    assert (impact.rerouted_bps, impact.max_added_delay_ms) == (50, 8)
    assert [(move.source, move.target) for move in impact.moves] == [("a", "d"), ("c", "b")]


def test_a_policy_moves_only_its_class():
    before, by_c = square(), CandidatePath(lists=(SegmentList(segments=(Segment("c"),)),))
    policy = Policy(headend="a", endpoint="d", traffic_class="bulk", paths=(by_c,))
    after = before.with_policies([policy])
    traffic = traffic_of(("a", "d", 7), ("a", "d", 3)).with_classes(["bulk", "voice"])
    traffic = replace(traffic, max_delays_ms=np.array([9.0, 2.0]))

    impact = impact_of(before, after, [traffic], 5)

    assert (impact.by_class, impact.max_added_delay_ms) == ((("bulk", 7),), 8)
    assert [(m.before.hops, m.after.hops) for m in impact.moves] == [(tuple("abd"), tuple("acd"))]
    broken = DelayLimits(before, [traffic]).broken_by(after)
    assert [(breach.traffic_class, breach.delay_ms) for breach in broken] == [("bulk", 10)]


@pytest.mark.parametrize("seed", range(6))
def test_breaches_under_each_failure_are_those_of_the_failed_network(seed):
    network = random_areas(seed, 2, 2, plain=True) if seed % 2 else random_network(seed, lans=1)
    network = delays.with_delays(seed, network)
    traffic = delays.with_limits(seed, network, random_traffic(seed, network), share=0.2)
    limits, failures = DelayLimits(network, [traffic, traffic.scaled(2)]), single_failures(network)

    for failure, found in zip(failures, limits.under(failures), strict=True):
        past = delays.slowest(after_failures(network, [failure]), traffic) > traffic.max_delays_ms
        expected = {(d.source, d.target, 2 * d.rate_bps) for d in traffic.take(past)}
        assert {(b.source, b.target, b.rate_bps) for b in limits.breaches(found)} == expected
