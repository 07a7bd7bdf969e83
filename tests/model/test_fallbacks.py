"""Traffic that outlives its router, against a plain oracle and cases worked by hand."""

import pickle
import random
from dataclasses import replace

import numpy as np
import pytest

from tests.support import fallback_oracle
from tests.support.areas import random_areas
from tests.support.fallback_oracle import with_random_fallbacks
from tests.support.networks import random_network, random_traffic
from tests.support.steering_oracle import with_random_classes, with_random_tunnels
from trimtab_model import Demand, Link, Network, Prefix, PrefixKind, Router, TrafficMatrix
from trimtab_model.failures import REROUTING, after_failures, link_failure, single_failures
from trimtab_model.igp import Igp
from trimtab_model.routing import (
    Destinations,
    Rerouting,
    demands_on_link,
    find_drops,
    handovers,
    policy_states,
    simulate,
    sweep_failures,
)


def drawn(seed):
    """Every third has areas, and every second policies. One router has failed already."""
    if seed % 3 == 2:
        network = random_areas(seed, areas=2, size=3)
    else:
        network = random_network(seed, 8, lans=seed % 3, max_metric=3)
    routers = (replace(r, overloaded=False, overloaded_in=()) for r in network.routers)
    network = replace(network, routers=tuple(routers))
    traffic = with_random_classes(seed, random_traffic(seed, network))
    network = with_random_tunnels(seed, network, 16) if seed % 2 else network
    network = with_random_fallbacks(seed, network)
    failure = random.Random(seed).choice(single_failures(network, ["router"]))
    return after_failures(network, [failure]), traffic


@pytest.mark.parametrize("seed", range(12))
def test_every_way_of_asking_agrees_with_the_oracle_after_each_failure(seed):
    network, traffic = drawn(seed)
    destinations = Destinations.of(network, [traffic])
    rerouting = Rerouting(destinations, network.metrics, destinations.demand(traffic))
    impacts = sweep_failures(network, [traffic], single_failures(network, REROUTING))
    handing = 0
    for impact in impacts:
        failed = after_failures(network, [impact.failure])
        if handovers(failed) == handovers(network) and impact is not impacts[0]:
            continue
        handing += 1
        load, delivered = fallback_oracle.carry(failed, traffic)
        lost = pytest.approx(traffic.total_bps - delivered, abs=1e-9 * traffic.total_bps)
        simulation, trial = simulate(failed, traffic, None), rerouting.trial(failed.metrics)
        assert simulation.load_bps == pytest.approx(load)
        assert simulation.offered_bps == pytest.approx(traffic.total_bps)
        assert trial.load == pytest.approx(load, abs=1e-9 * traffic.total_bps)
        assert impact.max_utilization == pytest.approx(max(load / network.capacities))
        assert simulation.unroutable_bps == lost
        assert impact.unroutable_bps == lost
        assert trial.lost.sum() == lost
        assert sum(drop.rate_bps for drop in find_drops(failed, traffic, 999)) == lost
        busiest = int(np.argmax(load))
        crossing = sum(demand.rate_bps for demand in demands_on_link(failed, traffic, busiest))
        assert crossing == pytest.approx(load[busiest])
        assert len(policy_states(failed, traffic)) == len(network.tunnels)
    assert handing > 1


def exchange(*more, **igp):
    """`ix` falls back on `t1` and `t2`. It and `t1` hang off `east`, and the rest off `west`."""
    routers = [Router(name=name) for name in ("west", "east", "t1", "t2", "pe", "pe2")]
    pairs = ["west east", "east ix", "east t1", "west t2", "west pe", "west pe2", *more]
    links = [
        Link(id=f"{a}>{b}", source=a, target=b, metric=1, capacity_bps=100)
        for pair in map(str.split, pairs)
        for a, b in (pair, pair[::-1])
    ]
    routers.append(Router(name="ix", fallback=("t1", "t2")))
    return Network(tuple(routers), tuple(links), igp=Igp(**igp))


def without(network, *links):
    return after_failures(network, [link_failure(network, link) for link in links])


def test_a_fallback_that_is_cut_off_too_takes_nothing():
    assert handovers(exchange()) == {}
    assert handovers(without(exchange(), "east>ix")) == {"ix": ("t1", "t2")}
    assert handovers(without(exchange(), "west>east")) == {"ix": ("t2",)}
    assert handovers(without(exchange(), "east>ix", "east>t1", "west>t2")) == {}


def test_a_router_behind_an_overloaded_one_is_cut_off():
    network = exchange()
    routers = (replace(r, overloaded=r.name == "east") for r in network.routers)
    assert handovers(replace(network, routers=tuple(routers))) == {"ix": ("t2",)}


def test_an_external_prefix_goes_with_its_router_and_red_follows():
    learnt = Prefix(prefix="198.51.100.0/24", router="ix", kind=PrefixKind.EXTERNAL_2)
    network = without(exchange(prefixes=(learnt,)), "east>ix")
    traffic = TrafficMatrix.from_demands([Demand("pe", "198.51.100.7", 120)])
    run = simulate(network, traffic)
    loads = {k.id: load for k, load in zip(network.links, run.load_bps, strict=True) if load}
    assert loads == {"pe>west": 120, "west>east": 60, "east>t1": 60, "west>t2": 60}
    assert run.unroutable_bps == 0
    assert 0.5 < run.delivered_ratio < 1


def test_destinations_travel_to_a_worker():
    destinations = Destinations(exchange(), ["ix"], fallbacks=True)
    metrics = without(exchange(), "east>ix").metrics
    assert pickle.loads(pickle.dumps(destinations)).handover(metrics).rows
