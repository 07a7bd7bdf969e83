"""One command in place of a change for each link, against whole routing tables."""

from dataclasses import replace

import networkx as nx
import pytest

from tests.support.areas import random_areas
from tests.support.loops import tables
from tests.support.networks import network_of, random_network, traffic_of
from trimtab_model import Protocol
from trimtab_solvers import Limits, drain
from trimtab_solvers.drain.overload import Obstacle, by_overload, looping_targets, overloaded


def by_the_oracle(old, after):
    new = tables(after)
    changed = (target for target in old if old[target] != new[target])
    return {t for t in changed if not nx.is_directed_acyclic_graph(nx.DiGraph([*old[t], *new[t]]))}


def drains(network):
    for router in network.routers:
        if router.up and not (router.is_lan or router.overloaded):
            yield overloaded(network, router.name)


@pytest.mark.parametrize("protocol", [Protocol.OSPF, Protocol.ISIS_WIDE])
def test_the_targets_that_can_loop_are_those_of_the_oracle(protocol):
    verdicts = []
    for seed in range(12):
        network = random_network(seed, routers=8, extra=7, lans=seed % 3, max_metric=9)
        network = replace(network, protocol=protocol)
        old = tables(network)
        for after in drains(network):
            expected = by_the_oracle(old, after)
            assert set(looping_targets(network, after)) == expected
            verdicts.append(bool(expected))
    assert 10 < sum(verdicts) < len(verdicts) - 10


@pytest.mark.parametrize("isis", [False, True])
def test_across_areas_no_loop_is_missed(isis):
    network = random_areas(1, areas=2, size=3, isis=isis)
    old, verdicts = tables(network), []
    for after in drains(network):
        found = {target.removesuffix("/32") for target in looping_targets(network, after)}
        assert found >= by_the_oracle(old, after)
        verdicts.append(bool(found))
    assert set(verdicts) == {False, True}


def planned(network, traffic, effort=1.0, **work):
    problem, options = drain.DrainProblem(network, (traffic,), **work), drain.DrainOptions()
    result = drain.solve(problem, options, Limits(seconds=None, iterations=500))
    return by_overload(problem, options, result, effort), result


def test_it_replaces_only_the_routers_own_changes():
    network = network_of(*((a, b, 1) for a, b in ("ar", "rb", "ac", "cb", "ad", "db")))
    found, _ = planned(network, traffic_of(("a", "b", 60)), routers=("r",), links=("a>d",))
    assert (found.obstacle, found.routers, found.remaining_bps) == (None, ("r",), 0)
    assert {change.link for change in found.changes} == {"a>d", "d>a"}
    assert found.peak == pytest.approx(0.6)
    assert planned(network, traffic_of(("a", "b", 60)), links=("a>d",))[0] is None
    hurried, _ = planned(network, traffic_of(("a", "b", 60)), effort=0, routers=("r",))
    assert hurried.obstacle is Obstacle.UNCHECKED


def test_it_is_refused_where_a_neighbour_would_turn_traffic_back():
    network = network_of(("s", "a", 1), ("a", "r", 1), ("r", "t", 1), ("s", "t", 10))
    found, _ = planned(network, traffic_of(("s", "t", 10)), routers=("r",))
    assert (found.obstacle, found.loop_targets) == (Obstacle.LOOPS, ("t",))


def test_the_overload_bit_empties_a_router_that_narrow_metrics_cannot():
    network = network_of(("a", "r", 1), ("r", "b", 1), ("a", "c", 63), ("c", "b", 63))
    network = replace(network, protocol=Protocol.ISIS_NARROW)
    found, result = planned(network, traffic_of(("a", "b", 10)), routers=("r",))
    assert result.held_by_narrow_metrics
    assert (found.obstacle, found.remaining_bps) == (None, 0)
