import random
from dataclasses import replace

import numpy as np
import pytest

from tests.support.areas import random_areas, random_demands
from tests.support.networks import random_network, random_traffic, traffic_of
from trimtab_model import ExitSet, Igp
from trimtab_model.failures import FailureKind, single_failures
from trimtab_model.graph import DOWN
from trimtab_model.routing import Destinations, Rerouting, Routing


def with_areas(seed):
    network = random_areas(seed, isis=seed % 3 == 0)
    return network, [random_demands(seed, network, count=120)]


def flat(seed):
    network = random_network(seed, 9, 7, lans=seed % 3, overloaded=seed % 2)
    return network, [random_traffic(seed, network)]


def with_both_engines_and_two_matrices(seed):
    network, series = flat(seed)
    network = replace(network, igp=Igp(exits=(ExitSet(name="out", routers=("r1", "r5")),)))
    return network, [*series, traffic_of(("r0", "out", 5), ("r3", "out", 7), ("r3", "r2", 1))]


def from_scratch(destinations, metrics, demands):
    routing = Routing.to(destinations, metrics)
    lost = (sum(demands) * (1 - routing.share_arriving())).sum(axis=1)
    return np.stack(list(map(routing.loads, demands)), axis=-1).squeeze(), lost


@pytest.mark.parametrize(
    ("case", "seed"),
    [(with_areas, seed) for seed in range(24)]
    + [(case, seed) for case in (flat, with_both_engines_and_two_matrices) for seed in range(12)],
)
def test_a_long_walk_of_changes_and_failures_equals_routing_from_scratch(case, seed):
    rng, (network, series) = random.Random(seed), case(seed)
    destinations = Destinations.of(network, series)
    demand, metrics = list(map(destinations.demand, series)), network.metrics
    sweep = Rerouting(destinations, metrics, np.stack(demand, axis=-1).squeeze())
    tunable = [link for link in range(len(metrics)) if network.is_tunable(link)]
    failures, down = single_failures(network, FailureKind), []
    for _ in range(60):
        tried = metrics.copy()
        for link in rng.sample(tunable, rng.randint(0, 2)):
            tried[link] = rng.randint(1, 12)
        failed = list(rng.choice(failures).links) if rng.random() < 0.4 else down
        live = np.where(np.isin(np.arange(len(tried)), failed), DOWN, tried)
        shift = sweep.trial(live)
        load, lost = from_scratch(destinations, live, demand)
        assert shift.load == pytest.approx(load, abs=1e-9)
        assert shift.lost == pytest.approx(lost, abs=1e-9)
        if rng.random() < 0.4:
            sweep.adopt(live)
            metrics, down = tried, failed if rng.random() < 0.5 else []
            assert sweep.now.load == pytest.approx(load, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_both_engines_count_the_same_routers_that_split_traffic(seed):
    network = random_network(seed, 9, 9, lans=seed % 3, max_metric=2)
    network = replace(network, igp=Igp(exits=(ExitSet(name="out", routers=("r1",)),)))
    demand = np.tile(~network.graph.is_lan, (2, 1)).astype(float)
    sweep = Rerouting(Destinations(network, ["r1", "out"]), network.metrics, demand)
    assert sweep.flat and sweep.areas
    to_router, to_exit = sweep.trial(np.minimum(network.metrics, 1)).forks
    assert to_router == to_exit > 0
