"""Each cause is seeded into the loads of an independent simulation, and must be found again."""

import networkx as nx
import numpy as np
import pytest

from tests.support import oracle
from tests.support.hidden_tunnels import counters, is_traced, seeded_tunnel, shares
from trimtab_model import Demand, InputError, Link, Network, Router, TrafficMatrix
from trimtab_solvers.reconcile import ReconcileProblem, solve


def network_of(circuits, capacity=1000):
    links = tuple(
        Link(id=f"{a}>{b}", source=a, target=b, metric=metric, capacity_bps=capacity)
        for one, other, metric in circuits
        for a, b in ((one, other), (other, one))
    )
    return Network(tuple(Router(name=n) for n in sorted({k.source for k in links})), links)


def loads_of(network, traffic):
    load, _ = oracle.carry(oracle.flows(network, traffic))
    return np.array([load.get(link.id, 0.0) for link in network.links])


@pytest.fixture(scope="module")
def backbone():
    rng = np.random.default_rng(1)
    graph = nx.connected_watts_strogatz_graph(24, 4, 0.3, seed=1)
    network = network_of((f"r{a}", f"r{b}", int(rng.integers(1, 4))) for a, b in graph.edges)
    names = list(network.router_index)
    demands = [Demand(a, b, rng.uniform(1, 12)) for a in names for b in names if a != b]
    traffic = TrafficMatrix.from_demands(demands)
    return network, traffic, loads_of(network, traffic)


def findings(backbone, loads, seed=0, **options):
    network, traffic, _ = backbone
    read = counters(network, loads, np.random.default_rng(seed), **options)
    return solve(ReconcileProblem(network, traffic, read)).findings


@pytest.mark.parametrize("noise", [0, 0.02, 0.05])
def test_noise_alone_is_no_finding(backbone, noise):
    assert not any(findings(backbone, backbone[2], seed, noise=noise) for seed in range(20))


@pytest.mark.parametrize("missing", [0, 0.1])
def test_nine_of_ten_tunnels_are_traced(backbone, missing):
    network, _, loads = backbone
    tunnels = [seeded_tunnel(network, loads, np.random.default_rng(seed)) for seed in range(20)]
    traced = [
        is_traced(network, tunnel, findings(backbone, loads + tunnel.shift, seed, missing=missing))
        for seed, tunnel in enumerate(tunnels)
    ]
    assert sum(traced) >= 18


def test_a_tunnel_is_traced_although_the_matrix_is_of_a_busier_hour(backbone):
    network, traffic, loads = backbone
    tunnel = seeded_tunnel(network, loads, np.random.default_rng(3))

    level, traced = findings(backbone, 0.6 * (loads + tunnel.shift))

    assert (level.kind, level.links) == ("overstated_traffic", ())
    assert level.rate_bps == pytest.approx(0.4 * traffic.total_bps, rel=0.03)
    assert is_traced(network, tunnel, [traced])
    assert traced.rate_bps == pytest.approx(0.6 * tunnel.rate_bps, rel=0.15)


def test_traffic_that_the_matrix_lacks_is_named_by_its_ends(backbone):
    network, _, loads = backbone

    (found,) = findings(backbone, loads + 150 * shares(network, "r1", "r13"))

    assert (found.kind, found.source, found.target) == ("missing_traffic", "r1", "r13")
    assert found.rate_bps == pytest.approx(150, rel=0.1)


@pytest.mark.parametrize("factor", [0, 2])
def test_a_counter_that_no_neighbour_bears_out_is_bad(backbone, factor):
    network, _, loads = backbone
    link, read = int(loads.argmax()), loads.copy()
    read[link] *= factor

    (found,) = findings(backbone, read)

    assert (found.kind, found.links) == ("bad_counter", (network.links[link].id,))


def test_a_lopsided_split_is_uneven_ecmp_and_no_tunnel():
    network = network_of((a, b, 1) for a, b in ("ab", "ac", "bd", "cd", "be", "ce"))
    traffic = TrafficMatrix.from_demands([Demand("a", "d", 400), Demand("a", "e", 200)])
    read = {"a>b": 480, "a>c": 120, "b>d": 320, "c>d": 80, "b>e": 160, "c>e": 40}

    (found,) = solve(ReconcileProblem(network, traffic, read)).findings

    assert (found.kind, found.source) == ("uneven_ecmp", "a")
    assert (found.links, found.relieved_links) == (("a>b",), ("a>c",))
    assert found.rate_bps == pytest.approx(180)


def test_what_a_full_link_drops_is_no_disagreement():
    network = network_of([("a", "b", 1), ("b", "c", 1)])
    traffic = TrafficMatrix.from_demands([Demand("a", "c", 1500)])

    result = solve(ReconcileProblem(network, traffic, {"a>b": 995, "b>c": 990}))

    assert not result.findings
    assert not result.gap_bps.any()


@pytest.mark.parametrize(
    ("loads", "cause"), [({}, "no link loads"), ({"x": 1}, "link 'x'"), ({"a>b": -1}, "0 or more")]
)
def test_bad_loads_are_refused(loads, cause):
    traffic = TrafficMatrix.from_demands([Demand("a", "b", 1)])
    with pytest.raises(InputError, match=cause):
        ReconcileProblem(network_of([("a", "b", 1)]), traffic, loads)
