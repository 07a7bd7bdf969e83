"""Frozen links, ranges and twins in every solver that changes metrics."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from tests.support import oracle
from tests.support.metric_plans import least_utilization, plan
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab_model import InputError
from trimtab_model.routing import simulate
from trimtab_solvers import Limits, capacity, drain, inverse, tunnels

STEPS = Limits(seconds=None, iterations=1_500)
PLANES = "*1=*2"


def two_planes(sizes=(100.0, 100.0)):
    """Sites a, b and c in a triangle, twice over, and the edge routers x and y."""
    circuits = [
        (f"{a}{plane}", f"{b}{plane}", 2, size)
        for plane, size in enumerate(sizes, 1)
        for a, b in ("ab", "ac", "cb")
    ]
    uplinks = [(edge, f"{site}{p}", 1, 1000.0) for edge, site in ("xa", "yb") for p in (1, 2)]
    return network_of(*circuits, *uplinks)


def tagged(network, tag_of):
    links = (replace(link, tags=(tag_of(index),)) for index, link in enumerate(network.links))
    return replace(network, links=tuple(links))


def every_plan(network, sets, ranges, max_changes):
    """Each set of twins stays as it is, or takes one metric of its range."""
    for count in range(max_changes + 1):
        for chosen in itertools.combinations(range(len(sets)), count):
            for values in itertools.product(*(ranges[each] for each in chosen)):
                metrics = network.metrics.copy()
                for each, value in zip(chosen, values, strict=True):
                    metrics[sets[each]] = value
                if np.count_nonzero(metrics != network.metrics) <= max_changes:
                    yield metrics


@pytest.mark.parametrize("seed", range(6))
def test_twins_in_ranges_are_as_good_as_exhaustive_search(seed):
    network = random_network(seed, routers=5, extra=2, max_metric=3)
    network, traffic = tagged(network, lambda i: f"set{i % 4}"), random_traffic(seed, network)
    sets = [list(range(first, len(network.links), 4)) for first in range(3)]
    allowed = list(every_plan(network, sets, [range(2, 5), range(1, 3), range(1, 7)], 7))
    result = plan(
        network,
        traffic,
        guard=False,
        max_changes=7,
        max_metric=6,
        ties=("tag:set*",),
        frozen_links=(network.links[3].id,),
        metric_ranges=("tag:set0=2-4", "tag:set1=-2"),
    )
    assert network.with_changes(result.changes).metrics.tolist() in [m.tolist() for m in allowed]
    best = least_utilization(network, [traffic], allowed)
    assert result.after.max_utilization == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_proof_for_two_changes_keeps_to_each_links_range(seed):
    network = random_network(seed, routers=5, extra=2, max_metric=3)
    network, traffic = tagged(network, lambda i: f"kind{i % 2}"), random_traffic(seed, network)
    links = range(len(network.links))
    ranges = [range(4, 7) if link % 2 else range(1, 3) for link in links]
    allowed = every_plan(network, [[link] for link in links], ranges, 2)
    limits = {"max_changes": 2, "metric_ranges": ("tag:kind0=1-2", "tag:kind1=4-6")}
    result = plan(network, traffic, guard=False, **limits)
    assert all(change.new in ranges[network.find_link(change.link)] for change in result.changes)
    best = least_utilization(network, [traffic], allowed)
    assert result.after.max_utilization == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("max_paths", [None, 8], ids=["flat", "general"])
def test_both_planes_change_in_both_directions(max_paths):
    network = two_planes()
    routers = tuple(replace(router, max_paths=max_paths) for router in network.routers)
    traffic = traffic_of(("x", "y", 180))
    result = plan(replace(network, routers=routers), traffic, ties=(PLANES,), symmetric=True)
    assert {(c.link, c.new) for c in result.changes} == {
        (link, 4) for link in ("a1>b1", "b1>a1", "a2>b2", "b2>a2")
    }
    assert result.after.max_utilization == pytest.approx(0.45)


def test_a_drain_compensates_within_the_conventions():
    network = network_of(("a", "b", 1), ("a", "c", 1), ("c", "b", 1), ("a", "d", 5), ("d", "b", 5))
    problem = drain.DrainProblem(network, (traffic_of(("a", "b", 120)),), links=("a>b",))
    options = drain.DrainOptions(frozen_links=("not:c>*",), metric_ranges=("c=9-9000",))
    result = drain.solve(problem, options, STEPS)
    assert [(change.link, change.new) for change in result.compensating] == [("c>b", 9)]
    with pytest.raises(InputError, match="'z\\*' matches no link"):
        drain.solve(problem, drain.DrainOptions(target=9, frozen_links=("z*",)), STEPS)


@pytest.mark.parametrize("rate", [150, 230, 330, 470])
def test_twins_get_the_same_modules_at_the_least_cost(rate):
    network, traffic = two_planes(sizes=(50.0, 100.0)), traffic_of(("x", "y", rate))
    options = capacity.CapacityOptions(
        target=1, module_bps=40, max_changes=2, max_metric=5, ties=(PLANES,), growth=0.5, years=0
    )
    result = capacity.solve(capacity.CapacityProblem(network, (traffic,)), options, STEPS)

    def cost(metrics):
        load = simulate(network.with_changes(network.changes_to(metrics)), traffic, None).load_bps
        need = {}
        for link, bps in zip(network.links, load, strict=True):
            sites = frozenset(link.source[0] + link.target[0])
            need[sites] = max(need.get(sites, 0), math.ceil((bps - link.capacity_bps) / 40 - 1e-9))
        return 2 * sum(need.values())

    by_sites = {}
    for index, link in enumerate(network.links):
        by_sites.setdefault((link.source[0], link.target[0]), []).append(index)
    plans = every_plan(network, list(by_sites.values()), [range(1, 6)] * len(by_sites), 2)
    assert result.lower_bound <= result.cost == min(map(cost, plans))
    modules = {frozenset(upgrade.link.split(">")): upgrade.modules for upgrade in result.upgrades}
    for a, b in ("ab", "ac", "cb"):
        one, two = (modules.get(frozenset((a + plane, b + plane))) for plane in "12")
        assert one == two


def test_wanted_paths_are_realized_within_the_conventions():
    network = two_planes()
    problem = inverse.InverseProblem(network, {"round": ("a1>c1", "c1>b1")})
    options = inverse.InverseOptions(ties=(PLANES,), metric_ranges=("a*>b*=20-30", "c*=2-"))
    result = inverse.solve(problem, options, STEPS)
    assert {change.link for change in result.changes} == {"a1>b1", "a2>b2"}
    (metric,) = {change.new for change in result.changes}
    assert 20 <= metric <= 30
    hops = oracle.next_hops(network.with_changes(result.changes), "b1")[1]
    assert [[k.id for k in links] for _, links in oracle.paths(hops, "a1", "b1")] == [
        ["a1>c1", "c1>b1"]
    ]
    refused = inverse.solve(problem, replace(options, frozen_links=("a2>b2",)), STEPS)
    assert (refused.realized, refused.conflict_from_limits) == (False, True)


def test_tunnels_are_bought_where_metrics_may_not_help():
    network = network_of(("a", "g", 5, 10.0), ("a", "b", 5), ("b", "g", 5))
    problem = tunnels.TunnelsProblem(network, "g", (tunnels.Source("a", 50.0, 100.0),))

    def solved(**conventions):
        result = tunnels.solve(problem, tunnels.TunnelsOptions(**conventions), STEPS)
        return [tunnel.router for tunnel in result.tunnels], result.changes

    bought, (change,) = solved(frozen_links=("b",), metric_ranges=("a>g=40-50",))
    assert (bought, change.link) == ([], "a>g")
    assert 40 <= change.new <= 50
    assert solved(frozen_links=("*",)) == (["a"], ())
    assert solved(metric_ranges=("*=4-7",)) == (["a"], ())
    assert solved(frozen_links=("b",), ties=("a>g=g>a",)) == (["a"], ())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric_ranges": ("a*",)}, "range of metrics is as"),
        ({"metric_ranges": ("a*=9-5",)}, "must run upwards"),
        ({"metric_ranges": ("a*=0-5",)}, "from 1 or more"),
        ({"metric_ranges": ("tag:core=1-5",)}, "the topology has no tags"),
        ({"metric_ranges": ("a1=1-5", "b1=6-")}, "no metric suits 'a1>b1': .* 6 and at most 5"),
        ({"metric_ranges": ("c1=1-5", "c2=6-"), "ties": (PLANES,)}, "'a1>c1' and its twins"),
        ({"ties": (PLANES,), "symmetric": True, "max_changes": 3}, "twins change 4 metrics"),
    ],
)
def test_conventions_that_cannot_hold_are_named(options, message):
    with pytest.raises(InputError, match=message):
        plan(two_planes(), traffic_of(("x", "y", 180)), **options)
