"""Reused routes against the same questions answered from scratch."""

import numpy as np
import pytest

from trimtab_model.graph import DOWN, build_graph
from trimtab_model.routing import reuse, reusing_routes, route
from trimtab_model.routing.flat.rerouting import FlatRerouting
from trimtab_model.routing.flat.sweep import load_shifts
from trimtab_model.routing.forwarding import carry

NODES, LANS = 14, 2


@pytest.fixture(autouse=True)
def however_small(monkeypatch):
    monkeypatch.setattr(reuse, "_LEAST_CELLS", 0)


def drawn(random):
    """A graph with LANs, ties, parallel links and overloaded routers."""
    one, other = random.integers(0, NODES, 26), random.integers(LANS, NODES, 26)
    one, other = one[one != other], other[one != other]
    tail, head = np.append(one, other), np.append(other, one)
    is_lan = np.arange(NODES) < LANS
    graph = build_graph(tail, head, is_lan, is_lan | (random.random(NODES) > 0.1))
    return graph, np.where(is_lan[tail], 0, random.integers(1, 4, len(tail)))


def answers(graph, metrics, demand):
    routers = np.arange(LANS, NODES)
    forwarding = reuse.route_or_reuse(graph, metrics, routers)
    trials = FlatRerouting(graph, np.arange(NODES), metrics, demand)  # the LANs' rows are new
    links = np.arange(len(metrics))
    return (
        forwarding.distance,
        *carry(graph, forwarding, demand[routers], np.ones(len(metrics))),
        trials.now.load,
        trials.now.forks,
        *trials.trial(np.where(links == 3, DOWN, metrics)),
        *load_shifts(graph, metrics, demand, np.arange(len(links) + 1), links),
    )


@pytest.mark.parametrize("seed", range(20))
def test_every_answer_is_that_of_routing_afresh(seed):
    random = np.random.default_rng(seed)
    (graph, metrics), demand = drawn(random), random.random((NODES, NODES))
    overloaded, cases = graph._replace(transit=graph.transit & (np.arange(NODES) != 5)), []
    for turn in range(20):
        metrics = metrics.copy()
        for link in random.choice(np.flatnonzero(~graph.is_lan[graph.tail]), turn % 3):
            metrics[link] = random.choice([1, 2, 3, 9, DOWN])
        cases.append((overloaded if turn % 7 == 6 else graph, metrics, demand))
    with reusing_routes():
        reused = [answers(*case) for case in cases]
    for case, found in zip(cases, reused, strict=True):
        for one, other in zip(found, answers(*case), strict=True):
            np.testing.assert_allclose(one, other, rtol=0, atol=1e-9)


def test_known_metrics_are_not_routed_again_and_are_forgotten_afterwards(monkeypatch):
    graph, metrics = drawn(np.random.default_rng(0))
    targets, routed = np.arange(NODES), []
    monkeypatch.setattr(reuse, "route", lambda *given: routed.append(given) or route(*given))
    unused = metrics.copy()
    metrics[-1], unused[-1] = 1000, DOWN
    with reusing_routes():
        for each in (metrics, unused, metrics):
            reuse.route_or_reuse(graph, each, targets)
        assert len(routed) == 1
        assert (reuse.known_rows(graph, unused, targets)[1] == targets).all()
    assert (reuse.known_rows(graph, unused, targets)[1] == -1).all()
