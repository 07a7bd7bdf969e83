from dataclasses import replace

import numpy as np
import pytest

from tests.support import steering_oracle
from tests.support.areas import random_areas, random_demands
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from tests.support.policy_plans import every_plan, peak, plan, policy
from trimtab_model import InputError, Network, Steering
from trimtab_solvers import Limits
from trimtab_solvers.steer import SteerOptions, SteerProblem, solve

BOTH = pytest.mark.parametrize("steering", list(Steering))
# a reaches d through b, and could through c or e.
THREE_WAYS = network_of(
    ("a", "b", 1), ("b", "d", 1), ("a", "c", 2), ("c", "d", 2), ("a", "e", 3), ("e", "d", 3)
)


def check(network, series, result, planned):
    """All that a result says of utilization, by the plain model."""
    assert result.before.max_utilization == pytest.approx(peak(network, *series))
    assert result.after.max_utilization == pytest.approx(peak(planned, *series))
    assert result.lower_bound <= result.after.max_utilization <= result.before.max_utilization
    changed = network.with_changes(result.changes)
    for count, reached in result.curve:
        assert reached == pytest.approx(
            peak(changed.with_policies(result.policies[:count]), *series)
        )
    assert [step.new for step in result.steps] == list(result.policies)
    assert [s.max_utilization for s in result.steps] == [point[1] for point in result.curve[1:]]


@BOTH
@pytest.mark.parametrize(("seed", "routers", "most"), [(0, 4, 2), (3, 6, 1), (4, 5, 1)])
def test_no_plan_is_better_by_brute_force(steering, seed, routers, most):
    network = random_network(seed, routers, extra=routers - 3)
    traffic = random_traffic(seed, network)
    plans = every_plan(network, steering, most)
    least = min(peak(network.with_policies(each), traffic) for each in plans)
    limits = {"max_policies": most, "max_lists": 1, "max_segments": 2}
    _, planned = plan(network, traffic, steering=steering, **limits)
    assert least * (1 - 1e-9) <= peak(planned, traffic) <= least * 1.0011


@BOTH
@pytest.mark.parametrize("seed", [0, 2])
def test_the_plain_model_agrees_and_needs_every_policy(steering, seed):
    network = random_network(seed, 11, extra=11, lans=seed, overloaded=seed // 2)
    series = [random_traffic(seed + matrix, network) for matrix in range(1 + seed)]
    result, planned = plan(network, *series, steering=steering, max_policies=4, max_lists=3)
    check(network, series, result, planned)
    assert 0 < len(result.policies) <= 4
    for each in result.policies:
        (path,) = each.paths
        assert each.steering is steering
        assert len(path.lists) <= 3
        assert all(len(own.segments) < 3 and own.weight in range(1, 17) for own in path.lists)
        others = [other for other in result.policies if other is not each]
        assert peak(network.with_policies(others), *series) > result.after.max_utilization


@BOTH
@pytest.mark.parametrize("seed", [1, 6])
def test_across_areas(steering, seed):
    network = random_areas(seed, areas=2, isis=seed == 1)
    traffic = random_demands(seed, network, count=30)
    result, planned = plan(network, traffic, steering=steering, max_policies=2)
    check(network, [traffic], result, planned)
    assert result.after.max_utilization < 0.99 * result.before.max_utilization


@BOTH
@pytest.mark.parametrize("seed", [0, 2])
def test_others_tunnels_stay_and_count(steering, seed):
    network = steering_oracle.with_random_tunnels(seed, random_network(seed, 10, 12), 8, lsps=3)
    traffic = steering_oracle.with_random_classes(seed, random_traffic(seed, network))
    result, planned = plan(network, traffic, steering=steering, max_policies=4)
    check(network, [traffic], result, planned)
    assert result.policies
    assert set(planned.tunnels) == {*network.tunnels, *result.policies}
    ends = [{(t.headend, t.endpoint) for t in each} for each in (network.tunnels, result.policies)]
    assert not ends[0] & ends[1]


def test_a_split_takes_the_smallest_weights_that_will_do():
    network = THREE_WAYS.with_background({"a>b": 40.0, "a>e": 60.0})
    result, _ = plan(network, traffic_of(("a", "d", 80)))
    (only,) = result.policies
    assert [each.weight for each in only.paths[0].lists] == [3, 1]
    assert (result.after.max_utilization, result.optimal) == (pytest.approx(0.6), True)
    assert result.steps[0].rate_bps == pytest.approx(80)


def test_a_link_is_a_segment_where_no_router_leads_over_it():
    network = network_of(("a", "b", 1), ("a", "b", 5))
    result, _ = plan(network, traffic_of(("a", "b", 100)))
    assert result.after.max_utilization == pytest.approx(0.5)
    assert plan(network, traffic_of(("a", "b", 100)), max_segments=1)[0].policies == ()


@pytest.mark.parametrize(("target", "count"), [(1.3, 0), (0.8, 1), (0.4, 2)])
def test_a_target_takes_the_fewest_policies(target, count):
    network = network_of(
        *((source, "a", 1, 1000) for source in "xyz"),
        *((link.source, link.target, link.metric) for link in THREE_WAYS.links[::2]),
    )
    traffic = traffic_of(*((source, "d", 40) for source in "xyz"))
    result, _ = plan(network, traffic, target=target, max_lists=1, max_policies=None)
    assert (len(result.policies), result.target_met) == (count, True)


def test_a_target_below_the_bound_names_the_links_that_need_capacity():
    result, _ = plan(THREE_WAYS, traffic_of(("a", "d", 240)), target=0.5, max_lists=3)
    assert (result.target_met, result.lower_bound) == (False, pytest.approx(0.8))
    assert result.needs_capacity
    assert result.after.max_utilization < 0.91


def test_many_policies_come_in_an_order_that_raises_no_peak():
    network = random_network(2, 40, extra=70)
    traffic = random_traffic(1, network, mean=1)
    result, planned = plan(network, traffic, max_policies=None, max_lists=1, moves=6_000)
    peaks = [point.max_utilization for point in result.curve]
    assert len(result.policies) > 60
    assert (np.diff(peaks) < 1e-8).all()
    assert peaks[-1] == pytest.approx(peak(planned, traffic))
    assert peaks[20] == pytest.approx(peak(network.with_policies(result.policies[:20]), traffic))


def test_metrics_and_policies_together_beat_either():
    network = random_network(2, 14, extra=14)
    traffic = random_traffic(2, network)
    frozen = tuple(link.id for link in network.links[:4])
    results = [
        plan(
            network,
            traffic,
            max_policies=p,
            max_changes=c,
            max_metric=9,
            frozen_links=frozen,
            moves=9_000,
        )
        for p, c in [(2, 2), (2, 0), (0, 2)]
    ]
    (both, planned), *alone = results
    assert both.after.max_utilization == pytest.approx(peak(planned, traffic))
    assert both.after.max_utilization < min(result.after.max_utilization for result, _ in alone)
    assert 0 < len(both.changes) <= 2
    assert all(change.new <= 9 and change.link not in frozen for change in both.changes)


@pytest.mark.parametrize("workers", [1, 2])
def test_the_same_seed_and_iterations_give_the_same_plan(workers):
    network = random_network(3, 14, extra=14)
    traffic = random_traffic(3, network).scaled(0.5)
    first, again, other = (
        plan(network, traffic, seed=seed, workers=workers, guard=True)[0] for seed in (1, 1, 7)
    )
    assert first == again != other


def test_a_caller_who_says_stop_gets_a_true_answer():
    network, stages = random_network(3, 14, extra=14), []
    problem = SteerProblem(network, (random_traffic(3, network),))

    def stop_when_steering(progress):
        stages.append(progress.stage)
        return "steering" in stages

    result = solve(problem, SteerOptions(), Limits(seconds=600), stop_when_steering)
    assert result.iterations < 1_000
    assert result.cut_short or result.optimal
    check(network, problem.traffic, result, problem.planned(result.policies))


@pytest.mark.parametrize(
    ("network", "rate"),
    [
        (THREE_WAYS, 0),
        (Network(THREE_WAYS.routers, ()), 5),
        (
            replace(
                THREE_WAYS, links=tuple(replace(k, capacity_bps=None) for k in THREE_WAYS.links)
            ),
            5,
        ),
    ],
)
def test_nothing_to_relieve_gives_no_policy(network, rate):
    result, _ = plan(network, traffic_of(("a", "d", rate)), guard=True)
    assert (result.policies, result.after.max_utilization) == ((), 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_policies": -1}, "cannot be negative"),
        ({"max_lists": 0}, "1 to 8 lists"),
        ({"max_segments": 17}, "1 to 16 segments"),
        ({"steering": "flex"}, "ingress or shortcut"),
        ({"target": 0}, "above 0"),
        ({"frozen_links": ("nowhere",)}, "nowhere"),
        ({"metric_ranges": ("nowhere=1-5",)}, "nowhere"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        plan(THREE_WAYS, traffic_of(("a", "d", 5)), **options)


class TestOwnPolicies:
    TRAFFIC = traffic_of(("a", "d", 60), ("b", "d", 60))
    OWN = policy("a", "d", "c", name="ours")

    def test_one_that_serves_stays_as_it_is(self):
        result, _ = plan(THREE_WAYS, self.TRAFFIC, own=[self.OWN], target=0.7)
        assert (result.policies, result.steps) == ((self.OWN,), ())

    def test_one_that_is_not_needed_goes(self):
        result, _ = plan(THREE_WAYS, self.TRAFFIC.scaled(0.5), own=[self.OWN], target=0.7)
        (step,) = result.steps
        assert (result.policies, step.old, step.new) == ((), self.OWN, None)
        assert step.max_utilization == pytest.approx(0.6)

    def test_one_that_is_replaced_keeps_its_name(self):
        network = THREE_WAYS.with_background({"a>c": 60.0, "b>d": 60.0})
        result, _ = plan(
            network, self.TRAFFIC.take([0]), own=[self.OWN], target=0.7, max_policies=1
        )
        (step,) = result.steps
        assert (step.old, step.new.name, result.target_met) == (self.OWN, "ours", True)

    def test_one_through_a_router_that_is_gone_makes_way(self):
        lost = policy("a", "d", "gone")
        result, _ = plan(THREE_WAYS, self.TRAFFIC, own=[lost], target=0.7)
        assert [(step.old, bool(step.new)) for step in result.steps] == [
            (lost, False),
            (None, True),
        ]

    @BOTH
    def test_the_steps_lead_from_them_to_a_plan_for_other_traffic(self, steering):
        network = random_network(4, 12, extra=12)
        own = plan(network, random_traffic(1, network), max_policies=5, steering=steering)[
            0
        ].policies
        traffic, present = random_traffic(2, network), set(own)
        result, _ = plan(network, traffic, own=own, max_policies=3, steering=steering)
        for step in result.steps:
            present = (present - {step.old} | {step.new}) - {None}
            assert step.max_utilization == pytest.approx(
                peak(network.with_policies(present), traffic)
            )
        assert present == set(result.policies)
        assert 0 < len(present) <= 3

    def test_one_that_the_network_lacks_is_refused(self):
        with pytest.raises(InputError, match="no policy ours"):
            SteerProblem(THREE_WAYS, (self.TRAFFIC,), (self.OWN,))
