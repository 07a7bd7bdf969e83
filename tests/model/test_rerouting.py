import random

import numpy as np
import pytest

from tests.support.areas import random_areas, random_demands
from trimtab_model.failures import FailureKind, single_failures
from trimtab_model.graph import DOWN
from trimtab_model.routing import Destinations, Routing
from trimtab_model.routing.areas.rerouting import Rerouting
from trimtab_model.routing.forwarding import carry


def from_scratch(destinations, metrics, demand):
    graph, forwarding = destinations.network.graph, destinations.route(metrics)
    load, _ = carry(graph, forwarding, demand, np.ones(len(metrics)))
    return load, (demand * (1 - Routing(graph, forwarding).share_arriving())).sum(axis=1)


@pytest.mark.parametrize("seed", range(24))
def test_a_long_walk_of_changes_and_failures_equals_routing_from_scratch(seed):
    rng, network = random.Random(seed), random_areas(seed, isis=seed % 3 == 0)
    traffic = random_demands(seed, network, count=120)
    destinations = Destinations.of(network, [traffic])
    demand, metrics = destinations.demand(traffic), network.metrics
    sweep = Rerouting(destinations.areas, metrics, demand)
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
