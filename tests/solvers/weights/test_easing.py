from dataclasses import replace

import pytest

from tests.support.loops import assert_safe
from tests.support.networks import network_of, traffic_of
from trimtab_adapters import Document, read_demands, read_topology
from trimtab_model import MetricChange
from trimtab_model.failures import FailureKind, single_failures
from trimtab_model.routing import simulate_worst, sweep_failures
from trimtab_solvers import Limits
from trimtab_solvers.rollout import plan_rollout, trace_rollout
from trimtab_solvers.weights import WeightsOptions, WeightsProblem, solve
from trimtab_solvers.weights.finishing.easing import eased
from trimtab_solvers.weights.search.rivals import solve_for_few_stops

LIMITS = Limits(seconds=None, iterations=10_000)


@pytest.mark.parametrize(("least", "expected"), [(1, 59), (70, 100)])
def test_a_metric_slides_back_to_a_stop_that_moves_the_same_traffic(least, expected):
    network = network_of(("a", "b", 10), ("b", "t", 10, 50.0), ("a", "t", 50))
    problem = WeightsProblem(network, (traffic_of(("a", "t", 80)),))
    options = WeightsOptions(min_metric=least, max_changes=1, frozen_links=("a>b", "a>t"))
    found = solve(problem, options, LIMITS)
    far = replace(found, changes=(MetricChange("b>t", "b", "t", 10, 100),), optimal=False)
    far = replace(far, after=replace(far.after, max_utilization=0.8, objective_value=0.8))
    assert [change.new for change in eased(problem, options, far, 1.0).changes] == [expected]


def worst_failure(network, traffic):
    failures = single_failures(network, tuple(FailureKind))
    return sweep_failures(network, traffic, failures)[0].max_utilization


def test_fewer_stops_cost_under_a_percent_and_keep_to_the_guard(data):
    network = read_topology([Document.open(data / "abilene" / "links.csv")])
    week = read_demands(Document.open(data / "abilene" / "week-hourly.csv"), network)
    plain_stops = stops = changes = 0
    for day in range(6):
        traffic = tuple(matrix.scaled(16) for matrix in week[24 * day : 24 * day + 24 : 6])
        problem = WeightsProblem(network, traffic)
        plain = solve(problem, WeightsOptions(), LIMITS)
        chosen = solve_for_few_stops(problem, WeightsOptions(), LIMITS, 1.0)
        after = network.with_changes(chosen.changes)
        peak = simulate_worst(after, traffic).max_utilization
        assert peak == pytest.approx(chosen.after.max_utilization)
        assert peak < 1.01 * plain.after.max_utilization
        assert worst_failure(after, traffic) <= max(1, worst_failure(network, traffic)) + 1e-6
        assert chosen.curve[-1].change_count == len(chosen.changes)
        plain_stops += trace_rollout(network, traffic, plain.changes).stop_count
        steps = plan_rollout(network, traffic, chosen.changes).steps
        assert_safe(network, [(s.change.link, s.change.old, s.via, s.change.new) for s in steps])
        stops, changes = stops + sum(len(step.via) for step in steps), changes + len(steps)
    assert stops < plain_stops
    assert 2 * stops <= changes
