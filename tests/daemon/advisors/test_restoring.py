"""The way back from a plan, once the metrics from before it would do again."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import square
from tests.support.areas import random_areas
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab.advisors.base import Job, Memory, Verdict
from trimtab.advisors.weights.advisor import advise
from trimtab.advisors.weights.settings import Settings
from trimtab.core.wire import changes_from
from trimtab.v1.network_pb2 import MetricChange
from trimtab.v1.recommendation_pb2 import STATUS_APPLIED
from trimtab_model import TrafficMatrix
from trimtab_model.failures import after_failures, single_failures
from trimtab_model.routing import simulate, sweep_failures
from trimtab_solvers import Limits

# Three ways from a to d. One change spreads traffic over two, and two changes over all three.
NETWORK = network_of(("a", "d", 10), ("a", "b", 10), ("b", "d", 10), ("a", "c", 10), ("c", "d", 20))
HOUR = 3_600


class Operator:
    """Asks the advisor as the daemon would, and types in what it proposes when told to."""

    def __init__(self, network=NETWORK, **settings):
        self.network, self.settings = network, Settings(**settings)
        self.memory, self.rejected, self.typed = Memory(), set(), 0

    def ask(self, rate, hour=None, standing=None):
        time = None if hour is None else square.at(hour * HOUR)
        traffic = rate if isinstance(rate, TrafficMatrix) else traffic_of(("a", "d", rate))
        job = Job(
            settings=self.settings,
            limits=Limits(seconds=None, iterations=2000),
            network=self.network,
            traffic=(replace(traffic, time=time),),
            standing=standing,
            rejected=frozenset(self.rejected),
            memory=self.memory,
        )
        advice = advise(job)
        self.memory = advice.memory
        return advice

    def follow(self, rate, hour=None):
        advice = self.ask(rate, hour)
        if advice.verdict is not Verdict.PROPOSE:
            return None
        plan, self.typed = advice.proposal, self.typed + 1
        plan.id = f"plan{self.typed}"
        self.network = self.network.with_changes(changes_from(plan.weights.changes))
        if not plan.undoes:
            self.memory = replace(self.memory, plans=(*self.memory.plans, plan))
        return plan


def test_the_way_back_waits_for_the_target_and_is_then_proposed_once():
    operator = Operator()
    operator.follow(120)
    assert operator.follow(75) is None
    back = operator.follow(70)
    assert back.summary == (
        "Plan plan1 is no longer needed; 1 change restores the earlier metrics, "
        "with the worst link at 70% (35% now)."
    )
    assert (operator.network, back.gain, back.weights.target_met) == (NETWORK, 0, True)
    assert (operator.follow(70), operator.memory) == (None, Memory())


def test_plans_are_undone_as_far_as_the_traffic_allows():
    operator = Operator()
    operator.follow(120)
    after_one = operator.network
    operator.follow(200)
    assert (operator.follow(120).undoes, operator.network) == (["plan2"], after_one)
    operator.follow(200)
    assert (operator.follow(50).undoes, operator.network) == (["plan1", "plan4"], NETWORK)


def test_a_daily_peak_keeps_its_plan_until_it_has_stayed_away_for_a_week():
    operator = Operator()
    rates = {hour: 120 if hour % 24 == 18 and hour < 72 else 40 for hour in range(0, 260, 6)}
    acted = [hour for hour, rate in rates.items() if operator.follow(rate, hour)]
    assert (acted, operator.network) == ([18, 66 + 7 * 24], NETWORK)


def test_a_standing_way_back_is_kept_while_typed_and_withdrawn_when_traffic_returns():
    operator = Operator()
    operator.follow(200)
    back = operator.ask(50).proposal
    first, second = changes_from(back.weights.changes)
    operator.network = operator.network.with_changes([first])
    kept = operator.ask(75, standing=back)
    assert (kept.verdict, kept.proposal) == (Verdict.KEEP, None)
    later = operator.ask(100, standing=back)
    assert later.verdict is not Verdict.KEEP
    assert later.proposal is None or second not in changes_from(later.proposal.weights.changes)


def test_a_metric_set_by_hand_since_is_left_alone():
    operator = Operator()
    mine, theirs = changes_from(operator.follow(200).weights.changes)
    operator.network = operator.network.with_metrics({theirs.link: 77})
    (change,) = changes_from(operator.follow(10).weights.changes)
    assert (change.link, change.new) == (mine.link, mine.old)


def test_a_way_back_that_is_rejected_or_turned_off_is_not_proposed():
    operator, never = Operator(), Operator(restore=False)
    operator.follow(120)
    operator.rejected.add(operator.ask(50).proposal.fingerprint)
    assert (operator.follow(50), operator.memory.plans) == (None, ())
    never.follow(120)
    assert never.follow(50) is None


@pytest.mark.parametrize(("capacity", "proposed"), [(100, True), (30, False)])
def test_the_way_back_does_not_leave_a_failure_worse_than_before_the_plan(capacity, proposed):
    """With the earlier metrics a failure of a>d sends everything by b, which has since shrunk."""
    operator = Operator()
    operator.follow(200)
    operator.memory.plans[0].weights.before.worst_failure.max_utilization = 1.5
    links = [
        replace(link, capacity_bps=capacity) if link.id == "b>d" else link
        for link in operator.network.links
    ]
    operator.network = replace(operator.network, links=tuple(links))
    advice = operator.ask(60)
    assert (advice.verdict is Verdict.PROPOSE) == proposed
    assert proposed or "would then take a link to 200.0%" in advice.reason


@pytest.mark.parametrize("settings", [{}, {"symmetric": True}, {"objective": "delivery"}])
def test_every_plan_for_a_failure_is_undone_after_the_repair(settings):
    undone = 0
    for seed in range(4):
        network = (
            random_areas(seed, areas=2, plain=True) if seed % 2 else random_network(seed, 9, 9)
        )
        traffic = random_traffic(seed, network)
        traffic = traffic.scaled(0.7 / simulate(network, traffic).max_utilization)
        worst, *_ = sweep_failures(network, [traffic], single_failures(network))
        operator = Operator(after_failures(network, [worst.failure]), **settings)
        if plan := operator.follow(traffic):
            operator.network = network.with_changes(changes_from(plan.weights.changes))
            assert (operator.follow(traffic).undoes, operator.network) == ([plan.id], network)
            undone += 1
    assert undone


def test_a_daemon_proposes_the_way_back_after_the_repair_even_if_restarted(serve, tmp_path):
    square.write_files(tmp_path, rate=120)
    square.append(tmp_path / "links.csv", "a,d,1,1000\n")
    settings = "relays.enabled = false\nweights = { seconds = 0.5, debounce_seconds = 0 }\n"
    daemon = serve("history_days = 1e-9\n" + square.FILES + settings)
    original = daemon.client.state().snapshot

    def type_in(plan, second):
        daemon.client.push_events(
            square.event("metric_change", second, link=change.link, metric=change.new)
            for change in plan.weights.changes
        )
        daemon.until(lambda: daemon.client.recommendation(plan.id).status == STATUS_APPLIED)

    daemon.client.push_events([square.event("link_down", 1, link="a>d")])
    type_in(plan := daemon.recommendation("weights"), 2)
    assert daemon.client.solve()[0].outcome == "quiet"
    daemon.stop()
    daemon.start().client.push_events([square.event("link_up", 3, link="a>d")])

    back = daemon.recommendation("weights")
    assert list(back.undoes) == [plan.id]
    assert all(step.configuration for step in back.weights.rollout.steps)
    daemon.stop()
    assert daemon.start().client.solve()[0].recommendation_id == back.id
    type_in(back, 4)
    assert daemon.client.solve()[0].outcome == "quiet"
    assert daemon.client.state().snapshot == original


def timed(**delays_ms):
    """NETWORK, with these delays on the links from a, and 1 ms on the others."""
    delays_ms = {f"a>{target}": delay for target, delay in delays_ms.items()}
    links = (replace(link, delay_ms=delays_ms.get(link.id, 1)) for link in NETWORK.links)
    return replace(NETWORK, links=tuple(links))


def limited(rate, max_delay_ms):
    return replace(traffic_of(("a", "d", rate)), max_delays_ms=np.array([max_delay_ms], float))


def test_the_way_back_states_its_impact_and_waits_for_a_limit_of_delay():
    operator = Operator(timed(d=30), guard=False)
    operator.follow(120)
    operator.network = operator.network.with_metrics({"a>d": 25, "a>b": 10, "b>d": 10})
    (earlier,) = operator.memory.plans
    earlier.weights.changes[0].CopyFrom(
        MetricChange(link="a>d", source="a", target="d", old=10, new=25)
    )

    held = operator.ask(limited(50, 10))
    assert held.verdict is Verdict.WITHDRAW
    assert "not restored, because with them traffic from a to d takes 30 ms" in held.reason

    back = operator.follow(limited(50, 30)).weights
    assert (back.impact.rerouted_bps, back.impact.max_added_delay_ms) == (50, 28)
    assert back.rollout.steps[0].why.startswith("Restores metric 10")


def test_a_plan_that_leaves_congestion_names_the_limit_in_its_way():
    plan = Operator(timed(c=50), guard=False).follow(limited(180, 10)).weights
    assert plan.after.max_utilization == pytest.approx(0.9)
    assert [(b.limits, b.objective_value) for b in plan.blocked] == [
        (["max_delay"], pytest.approx(0.6))
    ]
