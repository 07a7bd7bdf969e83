import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tests.support.areas import BACKBONE, in_areas, random_areas, random_demands
from tests.support.loops import Replay, assert_safe
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab.advisors.weights.messages import add_rollout
from trimtab.v1.weights_pb2 import WeightsPlan
from trimtab.views.rollout import steps_table
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_model import Igp, MetricChange, Prefix
from trimtab_model.routing import simulate_worst
from trimtab_model.routing.areas import rerouting
from trimtab_solvers.rollout import plan_rollout, trace_rollout, walk


def with_changes(seed, network, count):
    """Rises for an even seed, and for an odd one falls."""
    rng, metrics = random.Random(seed), network.metrics.copy()
    for link in rng.sample([i for i in range(len(metrics)) if network.is_tunable(i)], count):
        metrics[link] += rng.randint(4, 12)
    changes = network.changes_to(metrics)
    if seed % 2:
        return network.with_changes(changes), [replace(c, old=c.new, new=c.old) for c in changes]
    return network, changes


def replayed(network, traffic, changes):
    """Hold every step against the oracle, and count the steps by their stops."""
    counts = Counter()
    for step in trace_rollout(network, traffic, changes).steps:
        change, replay = step.change, Replay(network, step.change.link)
        assert not replay.lasting(change.old, change.new)
        assert bool(step.loop_targets) == bool(replay.looping(change.old, change.new))
        assert not step.unprotected
        assert not replay.along([change.old, *step.via, change.new])
        if step.via:
            assert len(step.via) == replay.fewest_stops(change.old, change.new)
        states = [network.with_metrics({change.link: m}) for m in (*step.via, change.new)]
        *at_stops, after = (simulate_worst(s, traffic, None).max_utilization for s in states)
        assert step.via_utilization == pytest.approx(max(at_stops, default=0))
        assert step.max_utilization == pytest.approx(after)
        counts[len(step.via)] += 1
        network = states[-1]
    return counts


def test_stops_leave_no_loop_and_are_the_fewest_on_flat_networks():
    counts = Counter()
    for seed in range(16):
        network = random_network(seed, 9, 4, lans=seed % 3, overloaded=seed % 2)
        network, changes = with_changes(seed, network, 8)
        counts += replayed(network, [random_traffic(seed, network)], changes)
    assert counts[0] > 20 < counts[1]
    assert counts[2]


def test_stops_leave_no_loop_and_are_the_fewest_with_areas_and_levels():
    counts = Counter()
    for seed in (0, 2, 4, 6, 9):
        network = random_areas(seed, areas=2, size=3, isis=seed % 3 == 0, plain=seed == 0)
        network, changes = with_changes(seed, network, 7)
        counts += replayed(network, [random_demands(seed, network)], changes)
    assert counts[0] > 10
    assert counts[1] > 1


def test_a_summary_that_moves_with_the_metric_loops_in_another_area():
    core = [("x", "a", 1), ("a", "b", 1), ("b", "y", 6)]
    network = in_areas({BACKBONE: core, "0.0.0.1": [("x", "t", 1), ("y", "t", 1), ("x", "y", 30)]})
    (step,) = trace_rollout(network, [], [MetricChange("x>t", "x", "t", 1, 12)]).steps
    # b turns away from x at 5, and a turns towards b at 7.
    assert (step.loop_targets, step.via) == (("t",), (6,))


def test_an_anycast_prefix_can_loop_where_no_router_does():
    line = network_of(("p", "a", 1), ("a", "b", 1), ("b", "q", 5))
    change = MetricChange("a>p", "a", "p", 1, 9)
    assert not trace_rollout(line, [], [change]).stop_count
    prefixes = tuple(Prefix(prefix="192.0.2.1/32", router=router) for router in "pq")
    (step,) = trace_rollout(replace(line, igp=Igp(prefixes=prefixes)), [], [change]).steps
    assert (step.loop_targets, step.via) == (("192.0.2.1/32",), (5,))


def test_an_order_that_needs_no_stop_is_preferred():
    network = network_of(("b", "a", 1), ("a", "t", 1), ("b", "t", 4))
    late, early = MetricChange("a>t", "a", "t", 1, 9), MetricChange("b>a", "b", "a", 1, 9)
    assert trace_rollout(network, [], [late, early]).stop_count == 1
    for traffic in ([], [traffic_of(("t", "a", 10))]):
        planned = plan_rollout(network, traffic, [late, early])
        assert (planned.changes, planned.stop_count) == ((early, late), 0)


@pytest.mark.parametrize("name", ["Abilene", "Geant2012"])
def test_long_changes_on_real_networks_are_safe(data, name):
    from benchmarks.common import repetita

    network, traffic = repetita(name)
    metrics = network.metrics.copy()
    metrics[random.Random(0).sample(range(len(metrics)), 5)] *= 40
    planned = plan_rollout(network, [traffic], network.changes_to(metrics))
    assert planned.stop_count >= 2
    assert_safe(
        network, [(s.change.link, s.change.old, s.via, s.change.new) for s in planned.steps]
    )


def test_a_loop_that_no_stops_prevent_is_named():
    network, changes = with_changes(437, random_areas(437, areas=2, size=3), 7)
    steps = trace_rollout(network, [], changes).steps
    position, step = next((n, step) for n, step in enumerate(steps) if step.unprotected)
    change = step.change
    replay = Replay(network.with_changes(changes[:position]), change.link)
    assert replay.along([change.old, *step.via, change.new]) == set(step.unprotected)
    assert replay.fewest_stops(change.old, change.new) is None


def test_asking_only_the_routers_that_hear_of_a_change_misses_nothing(monkeypatch):
    def everyone(before, *rest, disturb=rerouting.disturb):
        return disturb(before, *rest)._replace(everywhere=np.arange(len(before.database.nodes)))

    def traced(seed):
        network = random_areas(seed, areas=3, size=3 + seed % 4, isis=seed % 3 == 0)
        network, changes = with_changes(seed, network, 8)
        steps = trace_rollout(network, [random_demands(seed, network)], changes).steps
        return [(s.via, s.loop_targets, s.unprotected, round(s.max_utilization, 8)) for s in steps]

    narrow = list(map(traced, range(20)))
    monkeypatch.setattr(rerouting, "disturb", everyone)
    assert list(map(traced, range(20))) == narrow


@pytest.mark.parametrize("seed", range(6))
def test_stops_do_not_depend_on_which_next_hop_a_limited_router_keeps(seed):
    rng = random.Random(seed)
    ring = [(f"r{i}", f"r{(i + 1) % 9}", rng.randint(1, 3)) for i in range(9)]
    free = network_of(*ring, ("r1", "r5", 3))
    limited = replace(free, routers=tuple(replace(r, max_paths=1) for r in free.routers))
    for link in free.links[::3]:
        change = MetricChange(link.id, link.source, link.target, link.metric, 30)
        (step,) = trace_rollout(limited, [], [change]).steps
        assert_safe(free, [(link.id, link.metric, step.via, 30)])


@pytest.mark.parametrize("calls", [1, 4, 25])
def test_a_rollout_that_is_asked_to_finish_keeps_the_given_order_and_its_stops(calls, monkeypatch):
    monkeypatch.setattr(walk, "_GRACE_SECONDS", 600)
    network, changes = with_changes(2, random_areas(2), 8)
    traffic, answers = [random_demands(2, network)], iter([False] * (calls - 1) + [True])
    hurried = plan_rollout(network, traffic, changes, on_progress=lambda _: next(answers))
    wanted = trace_rollout(network, traffic, changes)
    assert [(s.change, s.via) for s in hurried.steps] == [(s.change, s.via) for s in wanted.steps]
    assert hurried.peak_utilization == pytest.approx(wanted.peak_utilization)
    assert wanted.stop_count and not hurried.optimal


def test_steps_that_there_was_no_time_to_check_are_not_called_safe(monkeypatch):
    monkeypatch.setattr(walk, "_GRACE_SECONDS", -1)
    network, changes = with_changes(2, random_areas(2), 3)
    rollout = plan_rollout(network, [], changes, on_progress=lambda _: True)
    add_rollout(plan := WeightsPlan(), network, rollout, Vendor.FRR, IgpNames())
    assert all(step.transient_loop for step in plan.rollout.steps)
    assert any("interrupted before 3 steps could be checked" in line for line in plan.warnings)
    rows = steps_table(plan.changes, plan.rollout, with_traffic=False).rows
    assert {row[-1] for row in rows} == {"not checked for loops"}


def test_utilization_on_the_way_counts_the_background():
    network = network_of(("a", "b", 1), ("a", "c", 1), ("c", "b", 1))
    network = network.with_background({"a>c": 30.0})
    change = MetricChange("a>b", "a", "b", 1, 5)
    (step,) = trace_rollout(network, [traffic_of(("a", "b", 50))], [change]).steps
    assert step.max_utilization == pytest.approx(0.8)
