from tests.support.networks import random_network, random_traffic
from tests.support.steering_oracle import with_random_tunnels
from trimtab_model import MetricChange
from trimtab_model.routing import Destinations
from trimtab_solvers.rollout.order import best_order
from trimtab_solvers.rollout.walk import Walk


def test_ordering_keeps_to_its_budget_where_policies_make_each_trial_dear():
    network = with_random_tunnels(4, random_network(4, 8, extra=8, max_metric=9), 16)
    traffic = [random_traffic(4, network)]
    changes = [MetricChange(k.id, k.source, k.target, k.metric, 20) for k in network.links[:8]]
    walk, budget = Walk(Destinations.of(network, traffic), traffic), 2_000_000
    best_order(walk, changes, budget)
    assert walk.work <= budget
    assert best_order(walk, changes[:4], budget) is not None
