import random
from dataclasses import replace

from tests.support import oracle
from tests.support.domains import domain_of, random_domain, resimulated
from tests.support.networks import random_traffic, traffic_of
from trimtab_solvers import Limits
from trimtab_solvers.tunnels import TunnelsOptions, solve

QUICK = Limits(seconds=None, iterations=500)
# Moving a's management traffic to the wide way round is free, and takes its data along.
CIRCUITS = [("a", "gw", 10, 100.0), ("a", "b", 10, 1000.0), ("b", "gw", 10, 1000.0)]
DATA = (traffic_of(("a", "gw", 70), ("b", "gw", 790)),)


def test_a_tunnel_is_bought_where_a_free_change_would_congest_data():
    problem = replace(domain_of(CIRCUITS, ("a", 20, 50), share=0.1), traffic=DATA)
    free = solve(problem, TunnelsOptions(guard=False), QUICK)
    assert (free.cost, len(free.changes)) == (0, 1)
    guarded = solve(problem, TunnelsOptions(), QUICK)
    assert (guarded.cost, guarded.optimal) == (1, False)
    assert oracle.max_utilization(problem.network.with_changes(guarded.changes), DATA[0]) <= 0.8
    assert "spare" in guarded.warnings[-1]


def test_no_plan_is_better_than_one_that_congests_data():
    problem = replace(domain_of(CIRCUITS, ("a", 20, 0), share=0.1), traffic=DATA)
    result = solve(problem, TunnelsOptions(), QUICK)
    assert (result.blocked_by_data, result.changes, result.congestion_after) == (True, (), 2)


def test_no_plan_on_random_domains_pushes_a_data_link_over():
    held_back = 0
    for seed in range(25):
        problem = random_domain(seed, extra=4)
        data = random_traffic(seed, problem.network)
        data = data.scaled(
            random.Random(seed).uniform(0.7, 1) / oracle.max_utilization(problem.network, data)
        )
        result = solve(replace(problem, traffic=(data,)), TunnelsOptions(curves=False), QUICK)
        before, _ = oracle.carry(oracle.flows(problem.network, data))
        after, _ = oracle.carry(oracle.flows(problem.network.with_changes(result.changes), data))
        for link in problem.network.links:
            assert after[link.id] <= max(before[link.id], 0.8 * link.capacity_bps) * (1 + 1e-8)
        assert result.obstacle or result.blocked_by_data or resimulated(problem, result) <= 1 + 1e-9
        held_back += any("spare" in warning for warning in result.warnings)
    assert held_back >= 2
