import itertools
import random
import re

import networkx as nx
import pytest

from tests.support import oracle
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab_adapters import Document, read_demands, read_topology
from trimtab_model import InputError, MetricChange
from trimtab_model.failures import after_failures, single_failures
from trimtab_model.routing import simulate_worst
from trimtab_solvers.rollout import plan_rollout, planner, trace_rollout


def case(seed, count, routers=7):
    """A network with LANs, overload and failed links by turns, two matrices and some changes."""
    rng = random.Random(seed)
    network = random_network(seed, routers, routers, lans=seed % 3, overloaded=seed % 2)
    if seed % 4 == 0:
        network = after_failures(network, rng.sample(single_failures(network), 3))
    metrics = network.metrics.copy()
    for link in rng.sample([i for i in range(len(metrics)) if network.is_tunable(i)], count):
        metrics[link] = rng.choice([m for m in range(1, 9) if m != metrics[link]])
    traffic = [random_traffic(seed + offset, network) for offset in (0, 1000)]
    return network, traffic, network.changes_to(metrics)


def peak(network, traffic, changes):
    return simulate_worst(network.with_changes(changes), traffic, None).max_utilization


def looping_targets(old, new):
    found = []
    for router in old.routers:
        union = nx.DiGraph(
            (name, way[-1].target)
            for network in (old, new)
            for name, ways in oracle.next_hops(network, router.name)[1].items()
            for way in ways
        )
        if not router.is_lan and not nx.is_directed_acyclic_graph(union):
            found.append(router.name)
    return tuple(found)


def test_every_step_agrees_with_a_fresh_simulation_and_a_search_for_cycles():
    flags = []
    for seed in range(36):
        network, traffic, changes = case(seed, 8)
        for step in trace_rollout(network, traffic, changes).steps:
            old, network = network, network.with_changes([step.change])
            assert step.max_utilization == pytest.approx(peak(network, traffic, ()))
            assert step.loop_targets == looping_targets(old, network), seed
            flags.append(bool(step.loop_targets))
    assert min(flags.count(True), flags.count(False)) > 15


@pytest.mark.parametrize("seed", range(12))
def test_no_order_of_a_few_changes_has_a_lower_peak(seed):
    network, traffic, changes = case(seed, 5)
    peaks = {
        frozenset(subset): peak(network, traffic, subset)
        for size in range(1, 6)
        for subset in itertools.combinations(changes, size)
    }
    lowest = min(
        max(peaks[frozenset(order[:size])] for size in range(1, 6))
        for order in itertools.permutations(changes)
    )
    planned = plan_rollout(network, traffic, changes)
    assert planned.optimal
    assert planned.peak_utilization == pytest.approx(lowest)
    assert {step.change for step in planned.steps} == set(changes)


def test_the_change_that_brings_relief_comes_first():
    network = network_of(("a", "b", 2), ("a", "c", 2), ("c", "b", 2), ("b", "d", 1))
    idle, relief = MetricChange("b>d", "b", "d", 1, 5), MetricChange("a>b", "a", "b", 2, 4)
    planned = plan_rollout(network, [traffic_of(("a", "b", 100))], [idle, relief])
    assert [(s.change, s.max_utilization) for s in planned.steps] == [(relief, 0.5), (idle, 0.5)]


def test_a_router_that_turns_traffic_back_is_flagged():
    network = network_of(("a", "b", 1), ("b", "t", 1), ("a", "t", 5))
    (step,) = trace_rollout(network, [], [MetricChange("b>t", "b", "t", 1, 9)]).steps
    assert step.loop_targets == ("t",)


@pytest.mark.parametrize("effort", [1.0, 0.01])
def test_many_changes_are_ordered_greedily_and_beat_the_order_given(effort):
    planned = given = 0
    for seed in range(6):
        network, traffic, changes = case(seed, 30, routers=14)
        result = plan_rollout(network, traffic, changes, effort)
        assert not result.optimal
        assert sorted(step.change.link for step in result.steps) == sorted(c.link for c in changes)
        assert result.steps[-1].max_utilization == pytest.approx(peak(network, traffic, changes))
        planned += result.peak_utilization
        given += trace_rollout(network, traffic, changes).peak_utilization
    assert planned < given


def test_matrices_too_large_to_hold_at_once_all_count(monkeypatch):
    network, traffic, changes = case(1, 6)
    monkeypatch.setattr(planner, "_CELLS_PER_BATCH", 1)
    planned = plan_rollout(network, traffic, changes)
    order = [step.change for step in planned.steps]
    expected = [peak(network, traffic, order[:size]) for size in range(1, 7)]
    assert [step.max_utilization for step in planned.steps] == pytest.approx(expected)
    assert not planned.optimal


def test_a_change_made_for_other_metrics_is_refused():
    with pytest.raises(InputError, match="'a>b' is not in service at metric 7"):
        trace_rollout(network_of(("a", "b", 1)), [], [MetricChange("a>b", "a", "b", 7, 9)])


def test_no_other_step_is_put_between_twins_while_one_plane_carries_both(data):
    names = "isis.txt", "inventory.csv", "routing.toml"
    network = read_topology([Document.open(data / "carrier" / name) for name in names])
    traffic = read_demands(Document.open(data / "carrier" / "peak.csv"), network)
    wanted = {"lej>nue": 2, "muc>str": 68, "han>ham": 170, "fra>lej": 250, "han>fra": 260}
    sites = {link.id: re.sub("-cr[12]|@.*", "", link.id) for link in network.links}
    planned = network.with_metrics({k: wanted[site] for k, site in sites.items() if site in wanted})
    changes = network.changes_to(planned.metrics)
    steps = plan_rollout(network, [matrix.scaled(1.6) for matrix in traffic], changes).steps
    overfull = [pair for pair in itertools.pairwise(steps) if pair[0].max_utilization > 1.2]
    assert len(overfull) >= 3
    assert all(sites[first.change.link] == sites[then.change.link] for first, then in overfull)
