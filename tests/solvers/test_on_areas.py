"""The solvers that think in routers, on networks of several areas and with prefixes as targets."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from tests.support import area_oracle
from tests.support.areas import BACKBONE, in_areas, random_areas, random_demands
from tests.support.networks import traffic_of
from trimtab_model import Igp, Prefix, Protocol
from trimtab_model.routing import by_exit, simulate
from trimtab_solvers import Limits, estimation, inverse, relays, tunnels
from trimtab_solvers.relays.overlay import Overlay
from trimtab_solvers.relays.paths import exposure

ONE = "0.0.0.1"
QUICK = Limits(seconds=None, iterations=2000)


def names_of(network):
    return [router.name for router in network.routers if not router.is_lan]


def unlimited(network):
    return replace(network, routers=tuple(replace(r, max_paths=None) for r in network.routers))


@pytest.mark.parametrize("seed", range(4))
def test_an_estimate_explains_the_counters_under_the_routers_own_choices(seed):
    network, rng = random_areas(seed, plain=True, isis=seed == 3), random.Random(seed)
    pairs = itertools.permutations(names_of(network), 2)
    load, _ = area_oracle.carry(network, traffic_of(*((*pair, rng.random() / 9) for pair in pairs)))
    measured = {link.id: load[link.id] for link in network.links}
    estimate = estimation.solve(estimation.EstimationProblem(network, measured)).traffic
    explained, _ = area_oracle.carry(network, estimate)
    assert sum(abs(explained[k] - load[k]) for k in measured) < 0.01 * sum(measured.values())


@pytest.mark.parametrize("seed", range(6))
def test_a_pair_of_routers_is_exposed_to_the_links_that_it_really_takes(seed):
    network = unlimited(random_areas(seed, isis=seed == 5))
    overlay = Overlay(relays.RelayProblem(network=network))
    for source, target in random.Random(seed).sample(np.argwhere(overlay.connected.T).tolist(), 4):
        demand = overlay.names[source], overlay.names[target], 1
        load, lost = area_oracle.carry(network, traffic_of(demand))
        found = exposure(overlay.paths, np.array([source]), np.array([target]))
        ids = [network.links[link].id for link in found.risk]
        assert (dict(zip(ids, found.share, strict=True)), lost) == (pytest.approx(load), 0)


def test_relays_weigh_traffic_for_a_prefix_by_where_it_leaves():
    network = in_areas({BACKBONE: [("s", "a", 1), ("s", "b", 1)], ONE: [("b", "c", 1)]})
    anycast = [Prefix(prefix="192.0.2.0/24", router=router) for router in "ab"]
    single = Prefix(prefix="10.0.0.0/8", router="c", area=ONE)
    network = replace(network, igp=Igp(prefixes=(*anycast, single)))
    traffic = traffic_of(("s", "192.0.2.7", 6), ("s", "10.1.1.1", 1), ("a", "203.0.113.1", 9))
    placed = {(d.source, d.target): d.rate_bps for d in by_exit(network, traffic)}
    assert placed == {("s", "a"): 3, ("s", "b"): 3, ("s", "c"): 1}


def test_relays_are_placed_for_any_kind_of_target():
    network = random_areas(2)
    problem = relays.RelayProblem(network=network, traffic=(random_demands(2, network),))
    result = relays.solve(problem, relays.RelayOptions(count=2), QUICK)
    assert len(result.relays) == 2
    assert result.lower_bound_ratio <= result.penalty_ratio < 1


@pytest.mark.parametrize("seed", range(8))
def test_a_tunnel_plan_reports_what_the_whole_network_would_do(seed):
    network, rng = random_areas(seed, plain=True, size=6), random.Random(seed)
    senders = [name for name in names_of(network) if name != "10.1.0.1"]
    sources = tuple(tunnels.Source(name, rng.uniform(2, 9), 150) for name in senders)
    problem = tunnels.TunnelsProblem(network, "10.1.0.1", sources, share=0.5)
    result = tunnels.solve(problem, limits=QUICK)
    built = tunnels.with_tunnels(problem, result.tunnels, result.changes).network
    traffic = traffic_of(*((source.router, "10.1.0.1", source.rate_bps) for source in sources))
    load, lost = area_oracle.carry(built, traffic)
    allowed = {k.id: k.capacity_bps * (1 if "tunnel" in k.id else 0.5) for k in built.links}
    assert lost == 0
    assert result.congestion_after == pytest.approx(max(load[k] / allowed[k] for k in allowed))
    assert {k.area for k in built.links[len(network.links) :]} <= {ONE}
    if result.obstacle is None:
        assert (result.congestion_after > 1) == any("stays congested" in w for w in result.warnings)


def test_tunnels_take_the_traffic_of_other_areas_from_where_it_enters():
    network = in_areas({BACKBONE: [("far", "b", 1)], ONE: [("b", "m", 5, 10.0), ("m", "gw", 5)]})
    sources = tunnels.Source("far", 30, 50), tunnels.Source("b", 1, 50)
    result = tunnels.solve(tunnels.TunnelsProblem(network, "gw", sources), limits=QUICK)
    assert [(tunnel.router, tunnel.load_bps) for tunnel in result.tunnels] == [("b", 31)]
    assert (result.congestion_before, result.congestion_after) == (3.1, 0.62)


@pytest.mark.parametrize("seed", range(8))
def test_paths_that_some_metrics_give_are_realized_across_areas(seed):
    network, rng = random_areas(seed, plain=True), random.Random(seed)
    hidden = network.with_metrics({link.id: rng.randint(1, 900) for link in network.links})
    paths = {}
    for target in rng.sample([name for name in names_of(network) if name[3] != "0"], 3):
        at, routers, links = "10.2.0.1", area_oracle.Routers(hidden), []
        while ways := routers.ways(at, target):
            links.append(ways[0][0].id)
            at = ways[0][0].target
        paths |= {target: links} if links else {}
    result = inverse.solve(
        inverse.InverseProblem(network, paths), inverse.InverseOptions(), Limits()
    )
    assert result.realized
    for target, links in paths.items():
        traffic = traffic_of(("10.2.0.1", target, 1))
        load, _ = area_oracle.carry(network.with_changes(result.changes), traffic)
        assert load == dict.fromkeys(links, 1)


def test_a_path_that_leaves_its_area_and_returns_is_not_passed_off_as_realized():
    network = in_areas({BACKBONE: [("a", "b", 1)], ONE: [("a", "t", 50), ("b", "t", 1)]})
    problem = inverse.InverseProblem(network, {"round": ["a>b", "b>t"]})
    result = inverse.solve(problem, inverse.InverseOptions(), Limits())
    assert (result.realized, result.overruled) == (False, ("round",))
    assert simulate(network, traffic_of(("a", "t", 1))).load_bps[network.find_link("a>t")] == 1


@pytest.mark.parametrize(
    ("protocol", "area"), [(Protocol.OSPF, ONE), (Protocol.ISIS_WIDE, "level-1")]
)
def test_a_second_site_with_the_gateways_area_number_is_another_area(protocol, area):
    sites = [("far", "a", 1), ("b", "m", 5, 10.0), ("m", "gw", 5)]
    network = in_areas({protocol.backbone: [("a", "b", 1)], area: sites}, protocol)
    far = tunnels.Source("far", 30, 50)
    stuck = tunnels.solve(tunnels.TunnelsProblem(network, "gw", (far,)), limits=QUICK)
    assert stuck.obstacle.router == "b"
    assert "enters the gateway's at b." in stuck.warnings[-1]
    problem = tunnels.TunnelsProblem(network, "gw", (far, tunnels.Source("b", 0, 50)))
    result = tunnels.solve(problem, limits=QUICK)
    assert [(tunnel.router, tunnel.load_bps) for tunnel in result.tunnels] == [("b", 30)]
