"""No plan makes the worst single failure worse, by a replay of every failure from scratch."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.metric_plans import plan, worst_utilization
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab_adapters import Document, read_demands, read_topology
from trimtab_model import InputError
from trimtab_model.failures import FailureKind, single_failures
from trimtab_model.graph import DOWN
from trimtab_model.routing import sweep_failures
from trimtab_solvers.limits import Limits, Run
from trimtab_solvers.weights import WeightsOptions, WeightsProblem, guard, screening
from trimtab_solvers.weights.guard import Guard, limit_kept_by
from trimtab_solvers.weights.scenarios import Scenarios

# Relief for a>d can only use b>d, which x needs when its own link fails.
SHARED_BACKUP = network_of(
    ("a", "d", 1), ("a", "b", 2), ("b", "d", 2), ("x", "d", 1), ("x", "b", 2)
)
BOTH = traffic_of(("a", "d", 90), ("x", "d", 70))


def worst_failure(network, series):
    return worst_utilization(network, series, FailureKind)


def risky_case(seed, routers=9, matrices=1, peak=0.9):
    """With LANs, an overloaded router and shared-risk groups."""
    network = random_network(seed, routers, extra=routers, lans=seed % 2, overloaded=seed % 3 == 2)
    links = (
        replace(link, srlgs=(f"duct{index % 2}",)) if index % 7 == 0 else link
        for index, link in enumerate(network.links)
    )
    network = replace(network, links=tuple(links))
    series = [random_traffic(seed + 100 * matrix, network) for matrix in range(matrices)]
    scale = peak / worst_utilization(network, series)
    return network, tuple(traffic.scaled(scale) for traffic in series)


def test_the_guard_says_what_it_held_back():
    guarded, free = plan(SHARED_BACKUP, BOTH), plan(SHARED_BACKUP, BOTH, guard=False)
    assert (guarded.changes, guarded.failure_limit) == ((), 1)
    assert (guarded.held_back, free.after.max_utilization) == pytest.approx((0.7, 0.7))
    assert (free.failure_limit, free.held_back) == (None, None)
    assert worst_failure(SHARED_BACKUP.with_changes(free.changes), [BOTH]) > 1.1


def test_a_failure_may_get_worse_while_every_link_holds():
    light = BOTH.scaled(0.8)
    result = plan(SHARED_BACKUP, light)
    assert (result.after.max_utilization, result.held_back) == (pytest.approx(0.56), None)
    after = worst_failure(SHARED_BACKUP.with_changes(result.changes), [light])
    assert worst_failure(SHARED_BACKUP, [light]) < after <= 1


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"max_changes": None, "workers": 2},
        {"objective": "delivery", "red_threshold": 0.3},
        {"failures": ("router",), "symmetric": True},
        {"target": 0.6},
    ],
)
def test_no_plan_passes_the_limit_though_unguarded_ones_do(options):
    harmful = gained = 0
    for seed in (6, 21, 32, 36):
        network, series = risky_case(seed, matrices=1 + 3 * (seed % 3))
        limit = max(1, worst_failure(network, series))
        guarded, free = (
            plan(network, *series, moves=1_500, guard=on, **options) for on in (True, False)
        )
        assert worst_failure(network.with_changes(guarded.changes), series) <= limit * (1 + 1e-8)
        if worst_failure(network.with_changes(free.changes), series) > limit * 1.001:
            harmful += 1
            gained += bool(guarded.changes)
    assert harmful >= gained >= 1


@pytest.mark.parametrize("matrices", [1, 2, 30])
def test_the_quick_check_agrees_with_trying_every_failure(matrices, monkeypatch):
    # As on a huge network, the limit starts from one failure, and the work is done in many parts.
    monkeypatch.setattr(guard, "_FIRST_FAILURES", 1)
    monkeypatch.setattr(guard, "_SMALL", 0)
    monkeypatch.setattr(screening, "_CELLS_PER_BLOCK", 300)
    monkeypatch.setattr(screening, "_FEW_DESTINATIONS", 0)
    verdicts = []
    for seed in range(12):
        network, series = risky_case(seed, matrices=matrices, peak=0.4 + 0.2 * (seed % 4))
        failures, random = single_failures(network, FailureKind), np.random.default_rng(seed)
        limit = max(1, sweep_failures(network, series, failures)[0].max_utilization)
        for _ in range(3):
            metrics = network.metrics.copy()
            tunable = [link for link in range(len(metrics)) if network.is_tunable(link)]
            metrics[random.choice(tunable, 4)] = random.integers(1, 6, 4)
            changes = network.changes_to(metrics)
            worst = sweep_failures(network.with_changes(changes), series, failures)[0]
            kept = limit_kept_by(WeightsProblem(network, series), changes)
            verdicts.append(kept is not None)
            assert verdicts[-1] == (worst.max_utilization <= limit * (1 + 1e-9))
            assert kept is None or worst.max_utilization / (1 + 1e-9) <= kept <= limit * (1 + 1e-9)
    assert 5 < sum(verdicts) < len(verdicts) - 5


def test_single_paths_that_the_guard_refuses_are_an_error_that_names_it():
    network = network_of(("a", "b", 1), ("b", "d", 1), ("a", "c", 1), ("c", "d", 1), ("a", "d", 2))
    with pytest.raises(InputError, match=r"above 100\.0%; turn the guard off"):
        plan(network, traffic_of(("a", "d", 180)), single_path=True)


@pytest.mark.parametrize("seed", range(3))
def test_a_network_on_which_free_plans_do_harm_gains_without_it(data, seed):
    network = read_topology([Document.open(data / "harm" / "links.csv")])
    series = read_demands(Document.open(data / "harm" / "demands.csv"), network)
    result = plan(network, *series, moves=20_000, seed=seed)
    failures = single_failures(network, FailureKind)
    before, after = (
        sweep_failures(state, series, failures)[0].max_utilization
        for state in (network, network.with_changes(result.changes))
    )
    assert after <= before * (1 + 1e-9)
    assert result.after.max_utilization < 0.85 * result.before.max_utilization


def test_guesses_on_a_huge_network_never_let_a_harmful_plan_pass(monkeypatch):
    monkeypatch.setattr(guard, "_SMALL", 0)
    monkeypatch.setattr(guard, "_HUGE", 0)
    monkeypatch.setattr(screening, "_FEW_DESTINATIONS", 0)
    verdicts = []
    for seed in range(8):
        network, series = risky_case(seed, routers=30)
        failures, random = single_failures(network, FailureKind), np.random.default_rng(seed)
        limit = max(1, sweep_failures(network, series, failures)[0].max_utilization)
        checker = Guard(Scenarios(WeightsProblem(network, series), WeightsOptions()))
        for _ in range(4):
            metrics = network.metrics.copy()
            tunable = [link for link in range(len(metrics)) if network.is_tunable(link)]
            metrics[random.choice(tunable, 12)] = random.integers(1, 6, 12)
            changed = network.with_changes(network.changes_to(metrics))
            worst = sweep_failures(changed, series, failures)[0].max_utilization
            looks_safe, passes = checker.looks_safe(metrics), not checker.breaches(metrics)
            assert checker.limit <= limit * (1 + 1e-9)
            assert passes == (worst <= checker.limit * (1 + 1e-9))
            verdicts.append((looks_safe, passes))
    assert {(True, True), (False, False)} <= set(verdicts)


def test_a_check_that_is_stopped_says_how_many_failures_it_left(monkeypatch):
    monkeypatch.setattr(guard, "_SMALL", 0)
    monkeypatch.setattr(guard, "_GRACE", 0)
    network, series = risky_case(0, routers=30)
    scenarios = Scenarios(WeightsProblem(network, series), WeightsOptions())
    scaled, run = (
        np.where(network.metrics < DOWN, 2 * network.metrics, DOWN),
        Run(Limits(), lambda _: True),
    )
    run.report("searching")
    stopped, patient = Guard(scenarios, run), Guard(scenarios)

    assert stopped.passes_the_rest(scaled, 60)
    assert patient.passes_the_rest(scaled, 60)
    assert 0 == patient.untried < stopped.untried < len(scenarios.every_failure)
