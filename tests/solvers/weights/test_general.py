"""The search where routers choose for themselves, against the oracle and against every plan."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.weights_areas import generate
from tests.support import area_oracle
from tests.support.areas import BACKBONE, in_areas, random_areas, random_demands
from tests.support.metric_plans import every_plan, plan, without_each, worst_utilization
from tests.support.networks import network_of, traffic_of
from trimtab_model import Area, Border, ExitSet, Igp, Prefix, Range
from trimtab_model.failures import FailureKind, single_failures
from trimtab_model.routing import Destinations, Routing, routing_table, simulate, sweep_failures
from trimtab_model.routing.forwarding import carry
from trimtab_solvers.weights.general.search import GeneralSearch
from trimtab_solvers.weights.search import team
from trimtab_solvers.weights.search.layout import Layout

ONE, TWO = "0.0.0.1", "0.0.0.2"


def drawn(seed, areas=3, size=4, **kind):
    network = random_areas(seed, areas, size, isis=seed % 3 == 2, **kind)
    return network, random_demands(seed, network, mean=20.0)


def by_oracle(network, traffic):
    load, lost = area_oracle.carry(network, traffic)
    return max(load[link.id] / link.capacity_bps for link in network.links), lost


def worst_failure(network, traffic):
    failures = single_failures(network, FailureKind)
    return sweep_failures(network, [traffic], failures)[0].max_utilization


@pytest.mark.parametrize("seed", range(9))
def test_what_a_plan_promises_is_what_the_oracle_finds(seed):
    network, traffic = drawn(seed)
    result = plan(network, traffic, moves=400, max_changes=4)
    planned = network.with_changes(result.changes)
    (before, lost_before), (after, lost) = by_oracle(network, traffic), by_oracle(planned, traffic)
    assert result.before.max_utilization == pytest.approx(before)
    assert result.after.max_utilization == pytest.approx(after)
    assert 0 < result.lower_bound <= after <= before + 1e-12
    assert lost <= lost_before + 1e-9
    assert len(result.changes) <= 4
    assert worst_failure(planned, traffic) <= max(1, worst_failure(network, traffic)) + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_best_single_change(seed):
    network, traffic = drawn(seed, areas=2, size=3)
    destinations = Destinations.of(network, [traffic])
    demand, graph = destinations.demand(traffic), network.graph

    def outcome(metrics):
        forwarding = destinations.route(metrics)
        load, _ = carry(graph, forwarding, demand, np.ones(len(metrics)))
        return (load / network.capacities).max(), (
            demand * Routing(graph, forwarding).share_arriving()
        ).sum(1)

    delivered = outcome(network.metrics)[1] - 1e-9
    outcomes = map(outcome, every_plan(network, 1, 12))
    best = min(peak for peak, arriving in outcomes if (arriving >= delivered).all())
    result = plan(network, traffic, moves=600, max_changes=1, max_metric=12, guard=False)
    assert result.after.max_utilization == pytest.approx(best, rel=1e-3)
    assert result.lower_bound <= best


def two_borders(**igp):
    """`s` reaches area 1 by `b1`, over a thin link. Only a summary can turn it to `b2`."""
    circuits = {
        BACKBONE: [("s", "b1", 1, 10.0), ("s", "b2", 1, 100.0)],
        ONE: [("b1", "t", 1, 100.0), ("b2", "t", 5, 100.0)],
    }
    return in_areas(circuits, **igp)


def test_a_change_in_one_area_steers_another_through_the_summaries():
    network = two_borders()
    backbone = tuple(link.id for link in network.links if link.area == BACKBONE)
    result = plan(
        network, traffic_of(("s", "t", 20.0)), moves=300, frozen_links=backbone, guard=False
    )
    assert (result.before.max_utilization, result.after.max_utilization) == (2.0, 0.2)
    assert len(result.changes) == 1


@pytest.mark.parametrize("objective", ["utilization", "delivery"])
def test_no_plan_gains_by_sending_traffic_into_a_black_hole(objective):
    ranges = (Range(prefix="10.1.0.0/16", metric=1),)
    circuits = {
        BACKBONE: [("s", "b1", 1, 10.0), ("s", "b2", 2, 100.0)],
        ONE: [("b1", "t", 1, 100.0), ("b2", "u", 1, 100.0)],  # split, so `b2` discards for `t`
    }
    network = in_areas(
        circuits,
        areas=(
            Area(name=ONE, borders=tuple(Border(router=b, ranges=ranges) for b in ("b1", "b2"))),
        ),
        prefixes=(
            Prefix(prefix="10.1.0.1/32", router="t", area=ONE),
            Prefix(prefix="10.1.0.2/32", router="u", area=ONE),
        ),
    )
    traffic = traffic_of(("s", "10.1.0.1", 90.0))
    tempting = network.with_metrics({network.links[0].id: 9})
    assert simulate(tempting, traffic).max_utilization < simulate(network, traffic).max_utilization
    result = plan(network, traffic, moves=300, objective=objective, guard=False)
    assert result.changes == ()


def test_the_bound_lets_traffic_end_at_any_exit_and_names_the_links_that_are_short():
    network = network_of(("s", "a", 1, 10.0), ("s", "b", 5, 10.0), ("a", "b", 9, 100.0))
    network = replace(network, igp=Igp(exits=(ExitSet("internet", ("a", "b")),)))
    result = plan(network, traffic_of(("s", "internet", 30.0), ("a", "b", 1.0)), moves=300)
    assert result.lower_bound == pytest.approx(1.5)
    assert (result.after.max_utilization, result.optimal) == (1.5, True)
    assert set(result.needs_capacity) == {network.links[0].id, network.links[2].id}


def test_a_router_with_one_path_is_not_promised_a_split():
    network = network_of(*((a, b, 1, 10.0) for a, b in ("sa", "at", "sb", "bt")))
    routers = tuple(replace(router, max_paths=1) for router in network.routers)
    result = plan(replace(network, routers=routers), traffic_of(("s", "t", 10.0)), moves=200)
    assert (result.after.max_utilization, result.changes) == (1.0, ())
    assert result.lower_bound == pytest.approx(0.5)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_failures_and_several_matrices(seed):
    network, traffic = drawn(seed, areas=2, size=3)
    series = [traffic, random_demands(seed + 50, network, mean=20.0)]
    result = plan(network, *series, moves=200, failures=("link",), max_changes=3)
    planned = network.with_changes(result.changes)
    assert result.after.objective_value == pytest.approx(
        worst_utilization(planned, series, ["link"])
    )
    assert result.lower_bound <= result.after.objective_value <= result.before.objective_value


@pytest.mark.parametrize("seed", [0, 2])
def test_delivery(seed):
    network, traffic = drawn(seed)
    result = plan(network, traffic, moves=200, objective="delivery", max_changes=3, guard=False)
    delivered = simulate(network.with_changes(result.changes), traffic).delivered_ratio
    assert result.before.delivered_ratio < result.after.delivered_ratio == pytest.approx(delivered)
    for smaller in without_each(network, result.changes):
        assert simulate(smaller, traffic).delivered_ratio < delivered


def test_a_target_is_met_with_symmetric_changes():
    network, traffic = drawn(0)
    network = network.with_metrics({link.id: 3 for link in network.links if link.metric})
    free = plan(network, traffic, moves=400, symmetric=True, guard=False)
    target = (free.before.max_utilization + free.after.max_utilization) / 2
    result = plan(network, traffic, moves=400, target=target, symmetric=True, guard=False)
    planned = network.with_changes(result.changes)
    assert result.target_met
    assert 0 < len(result.changes) <= len(free.changes)
    assert simulate(planned, traffic).max_utilization <= target
    for change in result.changes:
        link = planned.find_link(change.link)
        assert planned.metrics[planned.reverse[link]] in (change.new, 0)


@pytest.mark.parametrize("seed", [0, 2])
def test_single_paths(seed):
    network, traffic = drawn(seed, plain=True)

    def ties(network):
        tables = (routing_table(network, router.name) for router in network.routers)
        return sum(len(route.links) > 1 for table in tables for route in table)

    result = plan(network, traffic, moves=500, single_path=True, max_changes=None, guard=False)
    assert ties(network) > 0 == ties(network.with_changes(result.changes))


def test_a_limit_on_added_delay_rules_out_the_slow_border():
    network = two_borders()
    links = (
        replace(k, delay_ms=9.0 if "b2" in (k.source, k.target) else 1.0) for k in network.links
    )
    network, traffic = replace(network, links=tuple(links)), traffic_of(("s", "t", 20.0))
    assert plan(network, traffic, moves=200, max_added_delay_ms=15).changes == ()
    assert plan(network, traffic, moves=200, max_added_delay_ms=16).changes != ()


@pytest.mark.parametrize("style", ["ranges", "levels"])
def test_a_wrong_picture_of_the_routing_slows_the_search_but_does_not_mislead_it(
    monkeypatch, style
):
    monkeypatch.setattr(team, "AreaLayout", lambda scenarios, _: Layout(scenarios))
    network, traffic = generate(style, areas=3, size=5)
    result = plan(network, traffic, moves=1_000, guard=False)
    after, _ = by_oracle(network.with_changes(result.changes), traffic)
    assert result.after.max_utilization == pytest.approx(after)
    assert after < 0.8 * result.before.max_utilization


def test_each_worker_searches_in_a_thread_of_its_own(monkeypatch):
    threads, run = set(), GeneralSearch.run

    def noting_the_thread(self, *arguments, **keywords):
        threads.add(threading.get_ident())
        run(self, *arguments, **keywords)

    monkeypatch.setattr(GeneralSearch, "run", noting_the_thread)
    plan(*drawn(4), moves=200, workers=2)
    assert len(threads) > 1


def test_the_same_seed_gives_the_same_plan():
    network, traffic = drawn(4)
    assert plan(network, traffic, moves=200, workers=2) == plan(
        network, traffic, moves=200, workers=2
    )
