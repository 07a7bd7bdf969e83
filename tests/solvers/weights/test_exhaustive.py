"""Proofs for one and two changes, against trying every metric and every failure from scratch."""

import pytest

from tests.support.metric_plans import every_plan, least_utilization, plan, worst_utilization
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab_model.failures import FailureKind
from trimtab_solvers.weights.search import schedule


@pytest.fixture(autouse=True)
def no_search_first(monkeypatch):
    """So that it is the proof that has to find the plan."""
    monkeypatch.setattr(schedule, "_GROWTH", 0)
    monkeypatch.setattr(schedule, "_BEFORE_PROOF", 0)


@pytest.mark.parametrize("seed", range(8))
def test_one_change_is_the_best_of_every_metric_on_every_link(seed):
    network = random_network(seed, 8, 7, lans=seed % 2, overloaded=seed % 3 == 0, max_metric=12)
    series = [random_traffic(seed + matrix, network) for matrix in range(1 + 7 * (seed % 2))]
    result = plan(network, *series, max_changes=1, guard=False, moves=10**5)
    best = least_utilization(network, series, every_plan(network, 1, 40))
    assert result.optimal or result.best_within_limits == pytest.approx(best)
    assert result.after.max_utilization == pytest.approx(best, rel=3e-4)


@pytest.mark.parametrize("seed", range(3))
def test_two_changes_are_the_best_of_every_pair(seed):
    network = random_network(seed, routers=4, extra=2, max_metric=2)
    traffic = random_traffic(seed, network)
    result = plan(network, traffic, max_changes=2, guard=False, moves=10**5)
    best = least_utilization(network, [traffic], every_plan(network, 2, 9))
    assert result.optimal or result.best_within_limits == pytest.approx(best)
    assert result.after.max_utilization == pytest.approx(best, rel=3e-4)


def test_the_proof_keeps_to_the_guard():
    # The best change for a>d uses b>d, which x needs as its backup. The way over c is narrower.
    backup = ("a", "d", 1), ("a", "b", 2), ("b", "d", 2), ("x", "d", 1), ("x", "b", 2)
    network = network_of(*backup, ("a", "c", 1, 60.0), ("c", "d", 4, 60.0))
    series = [traffic_of(("a", "d", 90), ("x", "d", 70))]
    limit = max(1, worst_utilization(network, series, FailureKind))
    plans = (network.with_changes(network.changes_to(m)) for m in every_plan(network, 1, 7))
    ranked = sorted(plans, key=lambda planned: worst_utilization(planned, series))
    safe = next(p for p in ranked if worst_utilization(p, series, FailureKind) <= limit)
    result = plan(network, *series, max_changes=1, moves=10**5)
    assert result.best_within_limits == pytest.approx(worst_utilization(safe, series))
    assert result.after.max_utilization == pytest.approx(worst_utilization(safe, series))
    assert result.held_back == pytest.approx(worst_utilization(ranked[0], series))


def test_a_proof_that_does_not_fit_is_not_claimed():
    network = random_network(1, routers=16, extra=20, max_metric=9)
    result = plan(network, random_traffic(1, network), max_changes=2)
    assert (len(result.changes), result.best_within_limits) == (2, None)
