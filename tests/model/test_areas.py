"""Routing across areas and levels, against a plain oracle and against cases worked by hand."""

import random
from dataclasses import replace

import numpy as np
import pytest

from tests.support import area_oracle
from tests.support.areas import BACKBONE, in_areas, random_areas, random_demands, targets_of
from tests.support.networks import network_of, traffic_of
from trimtab_model import Area, Border, ExitSet, Igp, InputError, Prefix, PrefixKind, Range
from trimtab_model.failures import FailureKind, after_failures, link_failure, single_failures
from trimtab_model.routing import (
    Destinations,
    demands_on_link,
    routing_table,
    simulate,
    summary_costs,
)
from trimtab_model.routing.questions.drops import find_drops

ONE, TWO = "0.0.0.1", "0.0.0.2"
SEEDS = range(24)


def drawn(seed):
    """Every third is IS-IS, and every second has failures, which split areas and strand borders."""
    network = random_areas(seed, isis=seed % 3 == 2)
    failures = single_failures(network)
    return after_failures(network, random.Random(seed).sample(failures, seed % 2 * 5))


@pytest.mark.parametrize("seed", SEEDS)
def test_every_router_chooses_as_the_oracle_does(seed):
    network = drawn(seed)
    routers, targets = area_oracle.Routers(network), targets_of(network)
    for source in routers.names[seed % 2 :: 2]:
        table = {route.target: route for route in routing_table(network, source, targets)}
        for target in targets:
            expected = routers.route(source, target)
            assert (target in table) == (expected is not None), (source, target)
            if expected:
                ways = [way for way in routers.ways(source, target) if "lan" not in way[-1].target]
                found = table[target].cost, sorted(table[target].links)
                assert found == (expected[1].cost, sorted(w[0].id for w in ways)), (source, target)


@pytest.mark.parametrize("seed", SEEDS)
def test_traffic_follows_those_choices(seed):
    network = drawn(seed)
    traffic = random_demands(seed, network)
    load, lost = area_oracle.carry(network, traffic)
    simulation = simulate(network, traffic, None)
    assert simulation.load_bps == pytest.approx([load[link.id] for link in network.links])
    assert simulation.unroutable_bps == pytest.approx(lost)
    assert sum(drop.rate_bps for drop in find_drops(network, traffic, 999)) == pytest.approx(lost)
    busiest = int(simulation.load_bps.argmax())
    crossing = sum(demand.rate_bps for demand in demands_on_link(network, traffic, busiest))
    assert crossing == pytest.approx(simulation.load_bps[busiest])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_sweep_equals_routing_each_failure_from_scratch(seed):
    network = drawn(seed)
    traffic, failures = random_demands(seed, network, 30), single_failures(network, FailureKind)
    destinations = Destinations.of(network, [traffic])
    swept = list(destinations.loads_under(network.metrics, destinations.demand(traffic), failures))
    loads, lost = (np.concatenate([block[part] for block in swept]) for part in (1, 2))
    for index, failure in list(enumerate(failures))[seed % 2 :: 2]:
        simulation = simulate(after_failures(network, [failure]), traffic, None)
        assert loads[index] == pytest.approx(simulation.load_bps, abs=1e-9), failure
        assert lost[index] == pytest.approx(simulation.unroutable_bps, abs=1e-9), failure


def loads(network, *demands):
    carried = simulate(network, traffic_of(*demands)).load_bps
    return {link.id: load for link, load in zip(network.links, carried, strict=True) if load}


def test_a_border_router_keeps_to_its_own_area_though_the_backbone_is_shorter():
    network = in_areas(
        {BACKBONE: [("s", "b1", 1), ("b1", "b2", 1)], ONE: [("b1", "t", 50), ("b2", "t", 1)]}
    )
    (route,) = routing_table(network, "s", ["t"])
    assert (route.cost, route.kind) == (3, "inter-area")
    assert loads(network, ("s", "t", 5)) == {"s>b1": 5, "b1>t": 5}


def summed_up():
    hosts = (Prefix(prefix=f"10.1.0.{n}/32", router=f"t{n}", area=ONE) for n in (1, 2))
    return in_areas(
        {
            BACKBONE: [("s", "b1", 1), ("s", "b2", 5)],
            ONE: [("b1", "t1", 1), ("t1", "t2", 3), ("t2", "b2", 1)],
        },
        prefixes=tuple(hosts),
        areas=(Area(name=ONE, borders=(Border(ranges=(Range(prefix="10.1.0.0/16"),)),)),),
    )


def test_a_range_follows_the_metrics_within_it():
    network = summed_up().with_metrics({"t1>t2": 20})
    places, costs = summary_costs(network, ["10.1.0.0/16"])
    assert costs[0, places.index(("b1", BACKBONE))] == 21
    assert routing_table(network, "s", ["10.1.0.1"])[0].next_hops == ("b2",)


def test_a_range_over_a_split_area_is_a_black_hole():
    network = summed_up()
    network = after_failures(network, [link_failure(network, "t1>t2")])
    traffic = traffic_of(("s", "10.1.0.2", 3), ("s", "10.1.0.1", 1), ("s", "192.0.2.1", 4))
    assert simulate(network, traffic).delivered_ratio == 1 / 8
    drops = [(d.router, d.targets, d.cause, d.rate_bps) for d in find_drops(network, traffic, 9)]
    assert drops == [("s", ("192.0.2.1",), "no route", 4), ("b1", ("10.1.0.2",), "black hole", 3)]


def test_a_default_and_a_longer_match_can_form_a_loop():
    """Only `far` tells the area of the prefix, and `near`, on the way there, is told nothing."""
    outside = Prefix(prefix="0.0.0.0/0", router="x", kind=PrefixKind.EXTERNAL_2)
    network = in_areas(
        {
            BACKBONE: [("near", "spare", 1), ("far", "t", 1)],
            ONE: [("x", "near", 1), ("near", "far", 1)],
        },
        prefixes=(outside, Prefix(prefix="10.0.0.0/24", router="t")),
    )
    traffic = traffic_of(("x", "10.0.0.1", 2))
    assert simulate(network, traffic).delivered_ratio == 0
    assert [(drop.cause, drop.rate_bps) for drop in find_drops(network, traffic, 9)] == [
        ("loop", 2)
    ]


def test_summaries_stand_in_for_a_missing_area():
    given = (
        Prefix(prefix="10.9.0.0/16", router=router, metric=metric, kind=PrefixKind.SUMMARY)
        for router, metric in (("b1", 30), ("b2", 10))
    )
    way = Prefix(prefix="10.9.0.9/32", router="b1", metric=4, kind=PrefixKind.ASBR_SUMMARY)
    outside = Prefix(prefix="192.0.2.0/24", router="10.9.0.9", metric=7, kind=PrefixKind.EXTERNAL_1)
    network = in_areas(
        {BACKBONE: [("a", "b1", 1), ("a", "b2", 2)], ONE: [("s", "a", 1)]},
        prefixes=(*given, way, outside),
        areas=(Area(name=TWO, missing=True, borders=(Border(router="b1"), Border(router="b2"))),),
    )
    assert [route.cost for route in routing_table(network, "s", ["10.9.1.1", "192.0.2.1"])] == [
        13,
        13,
    ]
    demands = ("s", "10.9.1.1", 1), ("s", "192.0.2.1", 2)
    assert loads(network, *demands) == {"s>a": 3, "a>b2": 1, "a>b1": 2}
    assert simulate(network, traffic_of(*demands)).delivered_ratio == 1


def test_one_area_takes_anycast_exits_and_a_limit_on_paths():
    network = network_of(("s", "a", 1), ("s", "b", 1), ("a", "t", 1), ("b", "t", 1))
    anycast = tuple(Prefix(prefix="192.0.2.1/32", router=router) for router in "ab")
    network = replace(network, igp=Igp(prefixes=anycast, exits=(ExitSet("out", ("a", "t")),)))
    mixed = ("s", "192.0.2.1", 2), ("s", "out", 10), ("a", "t", 5)
    assert loads(network, *mixed) == {"s>a": 11, "s>b": 1, "a>t": 5}
    limited = replace(network, routers=tuple(replace(r, max_paths=1) for r in network.routers))
    assert loads(limited, ("s", "t", 4)) == {"s>a": 4, "a>t": 4}


def test_prefixes_that_are_forwarded_alike_share_a_row():
    network = random_areas(1, plain=True)
    many = [
        Prefix(prefix=f"172.16.{n}.0/24", router=f"10.1.0.{1 + n % 2}", area=ONE, metric=n)
        for n in range(200)
    ]
    network = replace(network, igp=Igp(prefixes=(*network.igp.prefixes, *many)))
    assert len(Destinations(network, ["10.1.0.1", *(prefix.prefix for prefix in many)])) == 2


def test_a_prefix_needs_a_topology_that_has_some():
    with pytest.raises(InputError, match="is a prefix, but this topology has none"):
        simulate(network_of(("a", "b", 1)), traffic_of(("a", "10.0.0.0/8", 1)))


@pytest.mark.parametrize("seed", range(6))
def test_targets_routed_together_fare_as_each_does_alone(seed):
    network, rng = random_areas(seed, isis=seed == 5), random.Random(seed)
    hosts = [prefix for prefix in network.igp.prefixes if prefix.prefix.endswith("/32")][:9]
    more = [
        replace(host, prefix=f"10.{rng.randint(0, 3)}.{n}.0/24", metric=rng.randint(0, 30))
        for n, host in enumerate(rng.choices(hosts, k=40), start=1)
    ]
    network = replace(network, igp=replace(network.igp, prefixes=(*network.igp.prefixes, *more)))
    targets = [each for p in more for each in (p.prefix, p.prefix.replace(".0/24", ".7"))]
    traffic = traffic_of(*(("10.1.0.1", target, rng.random()) for target in targets))
    load, lost = area_oracle.carry(network, traffic)
    simulation = simulate(network, traffic, None)
    assert simulation.load_bps == pytest.approx([load[link.id] for link in network.links])
    assert simulation.unroutable_bps == pytest.approx(lost)


def test_red_loss_upstream_lightens_the_next_area():
    network = in_areas({BACKBONE: [("s", "b", 1)], ONE: [("b", "t", 1)]})
    first = 180 / (1 + 1.8 - 0.8)
    delivered = simulate(network, traffic_of(("s", "t", 180))).delivered_bps
    assert delivered == pytest.approx(first / (1 + first / 100 - 0.8))
