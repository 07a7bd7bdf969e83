"""On a large network, naming the limits that block a plan keeps within the time limit."""

import pytest

from tests.support.networks import network_of, traffic_of
from trimtab.advisors.weights.planner import Planner
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_solvers import Limits
from trimtab_solvers.weights import WeightsOptions, WeightsProblem, blocking

TRIANGLE = network_of(("a", "b", 1), ("a", "c", 1), ("c", "b", 1))


@pytest.mark.parametrize("seconds_per_pair, is_named", [(0, True), (1, False)])
def test_a_limit_is_named_or_the_plan_says_that_there_was_no_time(
    monkeypatch, seconds_per_pair, is_named
):
    monkeypatch.setattr(blocking, "_LARGE", 0)
    monkeypatch.setattr(blocking, "_SECONDS_PER_PAIR", seconds_per_pair)
    problem = WeightsProblem(TRIANGLE, (traffic_of(("a", "b", 1.2 * TRIANGLE.capacities[0])),))
    options = WeightsOptions(max_changes=0, guard=False)
    limits = Limits(seconds=100, iterations=500)
    planner = Planner(problem, options, limits, Vendor.FRR, IgpNames())
    result = planner.search()
    named = [list(plan.limits) for plan in planner.why_not_better(result)]
    assert named == [["max_changes"]] * is_named
    assert (blocking.UNNAMED in planner.describe(result).warnings) != is_named
    assert blocking.naming_seconds(problem, limits) == 6 * is_named
