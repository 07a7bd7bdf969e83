import math
import random

import numpy as np
import pytest

from tests.support.domains import domain_of, least_cost, most_carried, random_domain, resimulated
from trimtab_solvers import Limits
from trimtab_solvers.tunnels import TunnelsOptions, solve
from trimtab_solvers.tunnels.budget import most_carried_on_tree
from trimtab_solvers.tunnels.cheapest import cheapest_on_tree
from trimtab_solvers.tunnels.layout import build_layout
from trimtab_solvers.tunnels.tree import shortest_path_tree


def on_tree(problem, **options):
    return solve(
        problem, TunnelsOptions(tree_only=True, curves=False, **options), Limits(seconds=None)
    )


def knapsack(count, seed=0, room=0.5):
    """Leaves whose tunnels cost their rate, behind one narrow link: no sum repeats."""
    rng = random.Random(seed)
    rates = [rng.uniform(1, 2) for _ in range(count)]
    circuits = [("hub", "gw", 9, sum(rates) * room), *((f"r{i}", "hub", 9) for i in range(count))]
    return domain_of(circuits, *((f"r{i}", rate, rate, rate) for i, rate in enumerate(rates)))


@pytest.mark.parametrize("whole_costs", [True, False])
def test_the_cheapest_plan_matches_brute_force(whole_costs):
    outcomes = set()
    for seed in range(120):
        problem = random_domain(seed, whole_costs=whole_costs)
        result, best = on_tree(problem), least_cost(problem)
        outcomes.add("none" if best == math.inf else len(result.tunnels))
        assert (result.obstacle is not None) == (best == math.inf), seed
        if result.obstacle is None:
            assert result.cost == pytest.approx(best), seed
            assert result.optimal
            assert resimulated(problem, result) == pytest.approx(result.congestion_after)
            assert result.congestion_after <= 1
    assert outcomes >= {"none", 0, 1, 2}


@pytest.mark.parametrize("whole_costs", [True, False])
def test_the_most_for_a_budget_matches_brute_force(whole_costs):
    for seed in range(100):
        problem, budget = random_domain(seed, whole_costs=whole_costs), seed % 5
        result = on_tree(problem, budget=budget)
        assert result.carried_bps == pytest.approx(most_carried(problem, budget)), seed
        assert result.cost <= budget
        assert result.optimal
        assert resimulated(problem, result, admitted=True) <= 1 + 1e-9
        assert resimulated(problem, result) == pytest.approx(result.congestion_after)


@pytest.mark.parametrize("epsilon", [0.05, 0.3, 1.0])
def test_both_schemes_keep_to_their_epsilon_of_brute_force(epsilon):
    for seed in range(25):
        problem = random_domain(seed, whole_costs=False)
        best = least_cost(problem)
        if best < math.inf:
            result = on_tree(problem, epsilon=epsilon)
            assert result.lower_bound - 1e-9 <= best <= result.cost + 1e-9
            assert result.cost <= best * (1 + epsilon) + 1e-9
        result, most = on_tree(problem, epsilon=epsilon, budget=2), most_carried(problem, 2)
        assert most / (1 + epsilon) - 1e-9 <= result.carried_bps <= most + 1e-9
        assert most <= result.carried_bound_bps + 1e-9


@pytest.mark.parametrize("epsilon", [0.02, 0.2, 1.0])
def test_both_schemes_keep_to_their_epsilon_where_they_do_lose(epsilon):
    losses = []
    for seed in range(8):
        problem = knapsack(12, seed)
        rates, sums = [source.rate_bps for source in problem.sources], np.zeros(1)
        for rate in rates:
            sums = np.concatenate([sums, sums + rate])
        half, budget = sum(rates) / 2, sum(rates) / 3
        domain = build_layout(problem)
        tree = shortest_path_tree(domain)
        cost = cheapest_on_tree(domain, tree, epsilon).cost
        carried = most_carried_on_tree(domain, tree, budget, epsilon).carried_bps
        losses.append(
            (cost / sums[sums >= half].min(), (half + sums[sums <= budget].max()) / carried)
        )
    assert np.min(losses) >= 1 - 1e-9
    assert (np.max(losses, axis=0) > 1 + 1e-9).all()
    assert np.max(losses) <= 1 + epsilon


def test_costs_that_defeat_the_exact_program_get_an_epsilon_and_a_warning():
    problem = knapsack(60)
    result, floor = on_tree(problem), sum(source.rate_bps for source in problem.sources) / 2
    assert result.epsilon == 0.01
    assert "epsilon 0.01" in result.warnings[0]
    assert floor <= result.cost <= floor * 1.011
    assert result.congestion_after <= 1


def test_traffic_runs_down_the_tree_only_if_that_direction_has_room():
    problem = domain_of([("a", "gw", 10, 1), ("b", "a", 10, 9)], ("a", 5), ("b", 1, 10, 1))
    result = on_tree(problem)
    assert [(tunnel.router, tunnel.load_bps) for tunnel in result.tunnels] == [("b", 6)]
    assert on_tree(
        domain_of([("a", "gw", 10, 1), ("b", "a", 10, 4)], ("a", 5), ("b", 1, 10))
    ).obstacle


def test_a_router_of_high_degree_does_not_split_over_two_tunnels_below_it():
    """Dummy nodes would let `x` and `y` each find a tunnel of their own through the hub."""
    circuits = [("hub", "gw", 5, 1), *((leaf, "hub", 5) for leaf in "xyst")]
    result = on_tree(domain_of(circuits, ("x", 4), ("y", 4), ("s", 0, 5), ("t", 0, 5)))
    assert (result.obstacle.router, result.obstacle.load_bps) == ("hub", 8)
    assert result.obstacle.sufficient_tunnel_bps == 4


def test_a_deep_tree_needs_no_recursion():
    names = ["gw", *(f"r{index}" for index in range(1200))]
    circuits = [(a, b, 10, 10) for a, b in zip(names[1:], names, strict=False)]
    result = solve(domain_of(circuits, *((name, 1, 20) for name in names[1:])))
    assert (result.cost, result.congestion_after) == (60, 1)


def test_the_curves_agree_with_solving_at_each_point():
    circuits = [("a", "gw", 5, 4), ("b", "a", 5, 9), ("c", "b", 5, 9), ("d", "a", 5, 9)]

    def sized(size):
        return domain_of(circuits, *((name, 3, size) for name in "abcd"))

    result = solve(sized(5), limits=Limits(seconds=None, iterations=0))
    assert result.cost_by_size[0] == (3, 3)
    assert result.cost_by_size[-1][1] == 1
    for size, cost in result.cost_by_size:
        assert least_cost(sized(size)) == cost
    assert (
        result.carried_by_budget
        == tuple((b, most_carried(sized(5), b)) for b in range(4))[: len(result.carried_by_budget)]
    )
    assert result.carried_by_budget[-1][1] == 12
