from dataclasses import replace

import numpy as np
import pytest

from tests.support import oracle
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab_model import Protocol
from trimtab_model.failures import (
    FailureKind,
    after_failures,
    link_failure,
    single_failures,
)
from trimtab_model.routing import (
    demands_on_link,
    routing_table,
    simulate,
    simulate_worst,
    sweep_failures,
)
from trimtab_model.routing.flat.sweep import loads_under


def awkward_network(seed):
    """LANs, overloaded routers, shared-risk groups and a link that is already down."""
    network = random_network(seed, 4 + seed % 6, seed % 7, lans=seed % 3, overloaded=seed % 4 // 2)
    links = [replace(link, srlgs=(f"duct{i % 5}",)) for i, link in enumerate(network.links)]
    links[seed % len(links)] = replace(links[seed % len(links)], up=bool(seed % 2))
    return replace(network, links=tuple(links))


def loads(network, traffic):
    ids = [link.id for link in network.links]
    return dict(zip(ids, simulate(network, traffic).load_bps, strict=True))


@pytest.mark.parametrize("seed", range(60))
def test_loads_and_routes_match_the_oracle(seed):
    network = awkward_network(seed)
    traffic = random_traffic(seed, network)
    load, delivered = oracle.carry(oracle.flows(network, traffic))
    result = simulate(network, traffic, red_threshold=None)
    assert result.load_bps == pytest.approx([load[link.id] for link in network.links])
    assert result.delivered_bps == pytest.approx(delivered)
    assert result.unroutable_bps == pytest.approx(traffic.total_bps - delivered, abs=1e-9)

    wanted = {}
    for target in set(traffic.routers) - {"r0"}:
        distance, hops = oracle.next_hops(network, target)
        if "r0" in distance:
            wanted[target] = (distance["r0"], tuple(sorted(way[-1].target for way in hops["r0"])))
    assert {r.target: (r.cost, r.next_hops) for r in routing_table(network, "r0")} == wanted


@pytest.mark.parametrize("mean", [20, 300, 1e6])
@pytest.mark.parametrize("seed", range(15))
def test_red_loss_is_a_fixed_point_however_great_the_overload(seed, mean):
    network = awkward_network(seed)
    traffic = random_traffic(seed, network, mean)
    result = simulate(network, traffic, 0.7)
    survival = {link.id: 1 - x for link, x in zip(network.links, result.loss_ratio, strict=True)}
    load, delivered = oracle.carry(oracle.flows(network, traffic), survival)
    for link in network.links:
        u = link.capacity_bps
        assert survival[link.id] == pytest.approx(min(1, u / (u - 0.7 * u + load[link.id])))
    assert result.delivered_bps == pytest.approx(delivered)


def test_red_settles_on_a_long_ring_where_links_feed_each_other():
    size = 40
    network = network_of(*((f"r{i}", f"r{(i + 1) % size}", 1) for i in range(size)))
    traffic = traffic_of(*((f"r{i}", f"r{(i + 19) % size}", 500) for i in range(size)))
    survival = 1 - simulate(network, traffic).loss_ratio[0]
    arriving = 500 * sum(survival**hop for hop in range(19))
    assert survival == pytest.approx(100 / (20 + arriving))


def test_the_thesis_diamond_delivers_eight_sevenths():
    diamond = network_of(("1", "2", 1), ("2", "4", 1), ("1", "3", 2), ("3", "4", 2), capacity=2)
    assert simulate(diamond, traffic_of(("1", "4", 2)), 0.5).delivered_bps == pytest.approx(8 / 7)


def test_a_link_can_have_its_own_red_threshold():
    network = network_of(("a", "b", 1))
    network = replace(
        network, links=(replace(network.links[0], red_threshold=0.5), network.links[1])
    )
    result = simulate(network, traffic_of(("a", "b", 70), ("b", "a", 70)))
    assert result.loss_ratio == pytest.approx([1 - 1 / 1.2, 0])


def test_ecmp_splits_per_hop_and_not_per_path():
    network = network_of(("a", "b", 1), ("a", "c", 1), ("b", "d", 1), ("c", "d", 1), ("c", "d", 1))
    load = loads(network, traffic_of(("a", "d", 12)))
    assert (load["b>d"], load["c>d"], load["c>d#2"]) == (6, 3, 3)


def test_each_router_beyond_a_lan_is_a_next_hop_of_its_own():
    lan = [(name, "lan", 1) for name in "abc"]
    network = network_of(*lan, ("b", "z", 1), ("c", "z", 1), ("a", "z", 2))
    load = loads(network, traffic_of(("a", "z", 9)))
    assert (load["a>lan"], load["a>z"], load["b>z"]) == pytest.approx((6, 3, 3))


def test_an_ospf_drain_is_a_last_resort_and_an_isis_drain_is_none():
    ospf = network_of(("a", "b", 65535))
    isis = replace(ospf, protocol=Protocol.ISIS_WIDE).with_metrics({"a>b": 16_777_215})
    traffic = traffic_of(("a", "b", 10))
    assert simulate(ospf, traffic).delivered_ratio == 1
    assert simulate(isis, traffic).unroutable_bps == 10
    assert not ospf.is_tunable(0)
    assert not isis.is_tunable(0)


def test_the_worst_utilization_and_the_worst_delivery_may_be_different_hours():
    network = after_failures(
        two := network_of(("a", "b", 1), ("b", "c", 1)), [link_failure(two, "b>c")]
    )
    worst = simulate_worst(network, [traffic_of(("a", "b", 50)), traffic_of(("a", "c", 1))])
    assert (worst.max_utilization, worst.delivered_ratio) == (0.5, 0)


@pytest.mark.parametrize("seed", range(60))
def test_the_incremental_sweep_equals_routing_each_failure_afresh(seed):
    network = awkward_network(seed)
    traffic = random_traffic(seed, network)
    failures = single_failures(network, FailureKind)
    fresh = {f: simulate(after_failures(network, [f]), traffic, None) for f in failures}
    ((_, load, _),) = loads_under(network.graph, network.metrics, traffic.dense(network), failures)
    np.testing.assert_allclose(load, [run.load_bps for run in fresh.values()], atol=1e-9)
    impacts = sweep_failures(network, [traffic.scaled(0.5), traffic], failures)
    assert impacts[0].max_utilization == pytest.approx(
        max(r.max_utilization for r in fresh.values())
    )
    for impact in impacts:
        assert impact.unroutable_bps == pytest.approx(fresh[impact.failure].unroutable_bps)


@pytest.mark.parametrize("seed", range(10))
def test_the_demands_on_a_link_add_up_to_its_load(seed):
    network = awkward_network(seed)
    traffic = random_traffic(seed, network)
    for link, load in enumerate(simulate(network, traffic).load_bps):
        rates = [demand.rate_bps for demand in demands_on_link(network, traffic, link)]
        assert sum(rates) == pytest.approx(load)
        assert rates == sorted(rates, reverse=True)
