"""The search that large networks with areas get, tried on small ones."""

from random import Random

import numpy as np
import pytest

from benchmarks.weights_areas import PRESENT_PEAK, STYLES, generate
from tests.solvers.weights.test_general import by_oracle, drawn, worst_failure
from tests.support.metric_plans import plan
from trimtab_model.routing import Destinations, Rerouting
from trimtab_solvers import Limits
from trimtab_solvers.weights import WeightsOptions, WeightsProblem
from trimtab_solvers.weights.general import detour_search
from trimtab_solvers.weights.general.detours import Detours
from trimtab_solvers.weights.scenarios import Scenarios
from trimtab_solvers.weights.search import team


@pytest.fixture
def unpredicted(monkeypatch):
    monkeypatch.setattr(detour_search, "_LAYOUT_SECONDS_PER_CELL", 1e9)
    monkeypatch.setattr(team, "AreaLayout", None)


@pytest.mark.parametrize("style", STYLES)
def test_detours_take_traffic_off_the_hot_link(style):
    network, traffic = generate(style, areas=3, size=8)
    destinations = Destinations.of(network, [traffic])
    rerouting = Rerouting(destinations, network.metrics, destinations.demand(traffic))
    hot = int((rerouting.load / network.capacities).argmax())
    detours = Detours(destinations.areas, Random(1), lambda m: network.metrics[m[0]] + m[1] > 0)
    moves = set(filter(None, (detours.divert(rerouting.areas, hot) for _ in range(40))))
    assert len(moves) >= 5
    for link, step in moves:
        metrics = network.metrics + step * (np.arange(len(network.links)) == link)
        assert rerouting.trial(metrics).load[hot] < 0.99 * rerouting.load[hot]


@pytest.mark.parametrize("style", STYLES)
def test_a_few_trials_relieve_a_network_and_repeat(unpredicted, style):
    network, traffic = generate(style, areas=3, size=8)
    first, second = (plan(network, traffic, moves=150, max_changes=4, guard=False) for _ in "12")
    assert first.changes == second.changes
    assert 0 < len(first.changes) <= 4
    peak, _ = by_oracle(network.with_changes(first.changes), traffic)
    assert first.after.max_utilization == pytest.approx(peak)
    assert peak < 0.8 * PRESENT_PEAK


@pytest.mark.parametrize("seed", range(4))
def test_plans_keep_to_the_guard_and_the_limits(unpredicted, seed):
    network, traffic = drawn(seed)
    frozen = tuple(link.id for link in network.links[::5])
    options = {"objective": ("utilization", "delivery")[seed == 2], "symmetric": seed % 2 == 1}
    result = plan(network, traffic, moves=100, max_changes=3, frozen_links=frozen, **options)
    planned = network.with_changes(result.changes)
    assert len(result.changes) <= 3
    assert not {change.link for change in result.changes} & set(frozen)
    assert by_oracle(planned, traffic)[1] <= by_oracle(network, traffic)[1] + 1e-9
    assert worst_failure(planned, traffic) <= max(1, worst_failure(network, traffic)) + 1e-9


def test_areas_are_laid_out_only_with_time_for_it_and_the_clock_never_steers_iterations():
    network, traffic = generate("plain", areas=3, size=8)
    scenarios = Scenarios(WeightsProblem(network, (traffic,)), WeightsOptions())

    def predicts(**limits):
        return detour_search.is_worth_predicting(scenarios, WeightsOptions(), Limits(**limits))

    assert predicts(seconds=0.1)
    scenarios.envelope = np.broadcast_to(0.0, (6000, 2000))
    assert not predicts(seconds=30)
    assert predicts(seconds=3600)
    assert not predicts(seconds=3600, iterations=500)
    assert predicts(seconds=30, iterations=1_000_000)
