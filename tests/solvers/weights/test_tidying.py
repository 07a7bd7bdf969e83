"""Every change earns its place, and is no larger or odder than it has to be."""

from dataclasses import replace

import pytest

from tests.support.metric_plans import plan, weighted_delivery, worst_utilization
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab_model import MetricChange
from trimtab_solvers import Limits
from trimtab_solvers.weights import WeightsOptions, WeightsProblem
from trimtab_solvers.weights.finishing.tidying import round_metrics, tidied
from trimtab_solvers.weights.search.rivals import solve_for_few_stops

EVERY_FAILURE = ("link", "router", "srlg")


def tidy(network, traffic, result, **options):
    return tidied(WeightsProblem(network, traffic), WeightsOptions(**options), result, 5.0)


def as_found(network, traffic, metrics):
    changes = tuple(
        MetricChange(link.id, link.source, link.target, link.metric, metrics[link.id])
        for link in network.links
        if link.id in metrics
    )
    after = plan(network.with_changes(changes), traffic, max_changes=0).before
    return replace(plan(network, traffic, max_changes=0), changes=changes, after=after)


@pytest.mark.parametrize(
    ("old", "needed", "roundest"),
    [(1000, 1331, 1400), (1000, 331, 300), (10, 19, 20), (10, 11, 11), (1000, 3, 3), (5, 4, 4)],
)
def test_rounding_goes_a_little_further_from_the_old_metric(old, needed, roundest):
    assert next(round_metrics(old, needed)) == roundest


@pytest.mark.parametrize(
    ("limits", "expected"), [({}, 1400), ({"metric_ranges": ("a>t=-1360",)}, 1350)]
)
def test_a_change_shrinks_to_the_first_round_metric_that_works(limits, expected):
    network = network_of(("a", "t", 1000, 10.0), ("a", "b", 1000), ("b", "t", 330))
    traffic = traffic_of(("a", "t", 80))
    found = as_found(network, traffic, {"a>t": 1357 if limits else 9137})
    (change,) = tidy(network, (traffic,), found, **limits).changes
    assert change.new == expected


@pytest.mark.parametrize(
    ("rate", "target", "kept"), [(0.2, None, 0), (2, None, 1), (0.2, 0.8005, 1)]
)
def test_a_change_goes_if_its_gain_is_negligible_and_meets_no_target(rate, target, kept):
    network = network_of(("a", "t", 10), ("b", "a", 10), ("b", "t", 1000))
    traffic = traffic_of(("a", "t", 80), ("b", "t", rate))
    found = as_found(network, traffic, {"b>t": 1})
    result = tidy(network, (traffic,), found, target=target, guard=False)
    assert [change.new for change in result.changes] == [10] * kept
    assert result.curve[-1].change_count == kept


@pytest.mark.parametrize("failures", [(), ("link",)])
@pytest.mark.parametrize("seed", range(4))
def test_a_tidied_plan_is_about_as_good_and_as_safe(seed, failures):
    network = random_network(seed, routers=9, extra=10, max_metric=900, lans=seed % 2)
    series = random_traffic(seed, network), random_traffic(seed + 9, network)
    options = {"failures": failures, "symmetric": seed == 3}
    found = plan(network, *series, **options)
    result = tidy(network, series, found, **options)
    after = network.with_changes(result.changes)
    value = worst_utilization(after, series, failures)
    assert result.after.objective_value == pytest.approx(value)
    assert value <= 1.004001 * found.after.objective_value
    limit = max(1, worst_utilization(network, series, EVERY_FAILURE))
    assert worst_utilization(after, series, EVERY_FAILURE) <= limit + 1e-6
    assert {c.link for c in result.changes} <= {c.link for c in found.changes}
    assert result.changes != found.changes
    assert sum(c.new % 5 == 0 for c in result.changes) >= sum(c.new % 5 == 0 for c in found.changes)


def test_tidying_for_delivery_drops_no_more():
    network = random_network(1, routers=9, extra=10, max_metric=900)
    traffic = random_traffic(1, network).scaled(2)
    found = plan(network, traffic, objective="delivery")
    result = tidy(network, (traffic,), found, objective="delivery")
    assert result.changes != found.changes
    delivered = weighted_delivery(network.with_changes(result.changes), traffic)
    assert 1 - delivered <= 1.004 * (1 - found.after.objective_value) + 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_of_two_detours_that_relieve_alike_the_quicker_is_taken(seed):
    network = network_of(("a", "t", 10), *((x, y, 8) for x, y in ("as", "st", "aq", "qt")))
    links = (replace(k, delay_ms=20 if "s" in k.id else 1) for k in network.links)
    network = replace(network, links=tuple(links))
    problem = WeightsProblem(network, (traffic_of(("a", "t", 90)),))
    options = WeightsOptions(target=0.5, guard=False, frozen_links=("a>t",))
    limits = Limits(seconds=None, iterations=2_000, seed=seed)
    result = solve_for_few_stops(problem, options, limits, 1.0)
    assert [change.link for change in result.changes] in (["a>q"], ["q>t"])
