"""When the weights advisor speaks, and when it keeps quiet."""

from dataclasses import replace

import pytest
from pydantic import ValidationError

from tests.support import square
from tests.support.networks import network_of, traffic_of
from trimtab.advisors.base import Job, Verdict
from trimtab.advisors.weights.advisor import advise
from trimtab.advisors.weights.recommendations import fingerprint_of
from trimtab.advisors.weights.settings import Settings
from trimtab.core.ticks import is_done
from trimtab.core.wire import changes_from
from trimtab.v1.recommendation_pb2 import STATUS_ACCEPTED, STATUS_APPLIED, STATUS_PROPOSED
from trimtab_adapters import Document, read_demands, read_topology
from trimtab_model.failures import after_failures, link_failure
from trimtab_model.routing import simulate
from trimtab_solvers import Limits

# Three ways from a to d. One change spreads traffic over two, and two changes over all three.
NETWORK = network_of(("a", "d", 10), ("a", "b", 10), ("b", "d", 10), ("a", "c", 10), ("c", "d", 20))
LIMITS = Limits(seconds=None, iterations=5000)


def advice(*rates, network=NETWORK, standing=None, rejected=(), **settings):
    job = Job(
        settings=Settings(**settings),
        limits=LIMITS,
        network=network,
        traffic=tuple(traffic_of(("a", "d", rate)) for rate in rates),
        standing=standing,
        rejected=frozenset(rejected),
    )
    return advise(job)


def proposal(*rates, status=STATUS_PROPOSED, **keywords):
    given = advice(*rates, **keywords)
    assert given.verdict is Verdict.PROPOSE, given.reason
    given.proposal.status = status
    return given.proposal


def changes(recommendation):
    return changes_from(recommendation.weights.changes)


def test_abilene_at_its_busiest_is_relieved_by_a_few_changes(data):
    network = read_topology([Document.open(data / "abilene" / "links.csv")])
    (hour,) = read_demands(Document.open(data / "abilene" / "busiest-hour.csv"), network)
    limits = Limits(seconds=None, iterations=50_000)
    job = Job(settings=Settings(), limits=limits, network=network, traffic=(hour.scaled(9),))
    plan = advise(job).proposal
    after = simulate(network.with_changes(changes(plan)), hour.scaled(9)).max_utilization
    assert plan.outcome.before == pytest.approx(1, abs=0.01)
    assert plan.outcome.predicted == pytest.approx(after)
    assert after <= 0.8
    assert len(changes(plan)) <= 3


@pytest.mark.parametrize("rates", [(), (0,), (79,)])
def test_nothing_is_proposed_without_congestion(rates):
    assert (advice(*rates).verdict, advice(*rates).proposal) == (Verdict.WITHDRAW, None)


def test_the_worst_of_the_window_gets_the_smallest_fix_in_one_sentence():
    plan = proposal(50, 120, 60)
    assert plan.summary == (
        "Link a>d reaches 120%; 1 metric change brings the worst link to 60% "
        "(no routing can beat 40%)."
    )
    assert plan.gain == pytest.approx(0.5)
    assert not plan.estimated


def test_a_gain_below_the_minimum_is_not_proposed():
    assert advice(120, min_gain=0.7).verdict is Verdict.WITHDRAW
    assert proposal(120, min_gain=0.6).outcome.predicted == pytest.approx(0.4)


def test_a_plan_on_estimated_traffic_is_marked():
    traffic = (replace(traffic_of(("a", "d", 120)), estimated=True),)
    plan = advise(
        Job(settings=Settings(), limits=LIMITS, network=NETWORK, traffic=traffic)
    ).proposal
    assert plan.estimated
    assert any("estimated" in warning for warning in plan.warnings)


def test_congestion_that_needs_capacity_is_named_with_or_without_a_plan():
    assert "metrics cannot reach 80.0%" in proposal(270).summary
    quiet = advice(90, network=network_of(("a", "d", 1)))
    assert quiet.verdict is Verdict.WITHDRAW
    assert quiet.reason.endswith("no routing gets below 90.0% without more capacity on a>d")
    assert quiet.gauges[0].value == pytest.approx(0.9)


def test_a_bound_between_target_and_threshold_does_not_ask_for_capacity():
    plan = proposal(228).weights
    assert (list(plan.needs_capacity), plan.target_met) == ([], False)


@pytest.mark.parametrize("rate", [79, 100, 155])
def test_a_plan_that_still_works_stands_with_the_figures_of_today(rate):
    standing = proposal(120)
    kept = advice(rate, standing=standing)
    assert kept.verdict is Verdict.KEEP
    assert kept.proposal.fingerprint == standing.fingerprint
    assert kept.proposal.outcome.predicted == pytest.approx(rate / 200)


def test_a_plan_that_falls_short_is_replaced():
    assert proposal(200, standing=proposal(120)).outcome.predicted == pytest.approx(2 / 3)


def test_a_plan_is_withdrawn_when_the_congestion_has_gone_but_later_if_accepted():
    assert advice(75, standing=proposal(120)).verdict is Verdict.WITHDRAW
    accepted = proposal(120, status=STATUS_ACCEPTED)
    assert advice(75, standing=accepted).verdict is Verdict.KEEP
    assert advice(50, standing=accepted).verdict is Verdict.WITHDRAW


def test_a_plan_that_no_longer_helps_is_withdrawn():
    cut = after_failures(NETWORK, [link_failure(NETWORK, link) for link in ("b>d", "c>d")])
    assert advice(120, network=cut, standing=proposal(120)).verdict is Verdict.WITHDRAW


def test_a_plan_does_not_outlive_a_drain_or_a_freeze_of_its_link():
    standing = proposal(120)
    (change,) = changes(standing)
    drained = NETWORK.with_metrics({change.link: 65_535})
    for since in ({"network": drained}, {"freeze": (change.link,)}):
        fresh = proposal(120, standing=standing, **since)
        assert change.link not in [other.link for other in changes(fresh)]


def test_a_partly_applied_plan_stands_as_it_is_with_a_caution_if_it_would_do_worse():
    standing = proposal(200)
    halfway = NETWORK.with_changes(changes(standing)[:1])
    kept = advice(200, network=halfway, standing=standing)
    assert (kept.verdict, kept.proposal, kept.cautions) == (Verdict.KEEP, None, ())
    (caution,) = advice(225, network=halfway, standing=standing).cautions
    assert "at 75%, and not at 67%" in caution


def test_uptake_counts_changes_and_observes_once_all_are_in():
    standing, traffic = proposal(200), [traffic_of(("a", "d", 150))]
    states = [NETWORK.with_changes(changes(standing)[:done]) for done in range(3)]
    uptakes = [Settings().uptake(standing, state, traffic) for state in states]
    assert [sum(map(is_done, uptake.steps)) for uptake in uptakes] == [0, 1, 2]
    assert [uptake.observed for uptake in uptakes] == [None, None, pytest.approx(0.5)]
    applied = advice(150, network=states[-1], standing=standing)
    assert (applied.verdict, applied.observed) == (Verdict.APPLIED, pytest.approx(0.5))


def test_rejections_bring_other_plans_and_then_silence():
    rejected, links = set(), []
    while (given := advice(120, rejected=rejected)).verdict is Verdict.PROPOSE:
        assert given.proposal.fingerprint not in rejected
        rejected.add(given.proposal.fingerprint)
        links += [change.link for change in changes(given.proposal)]
    assert len(set(links)) == len(links) > 1
    assert "rejected" in given.reason


def test_a_rejected_plan_does_not_return_with_slightly_different_metrics():
    (change,) = changes(proposal(120))
    other = proposal(120, rejected=[fingerprint_of([replace(change, new=change.new + 1)])])
    assert change.link not in [change.link for change in changes(other)]


def test_with_failures_the_worst_failure_is_what_counts():
    shared = NETWORK.with_metrics({"a>d": 20})
    assert advice(120, network=shared).verdict is Verdict.WITHDRAW
    plan = proposal(120, network=shared, failures=["link"])
    assert "reaches 120% if link" in plan.summary
    assert plan.outcome.predicted == pytest.approx(0.6)


def test_a_plan_for_delivery_predicts_the_delivered_share():
    plan = proposal(120, objective="delivery")
    assert (plan.outcome.measure, plan.outcome.predicted) == ("delivered_ratio", pytest.approx(1))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"min_metric": 9, "max_metric": 3}, "min_metric is above max_metric"),
        ({"objective": "delivery", "target": 0.8}, "cannot go with"),
        ({"symmetric": True, "max_changes": 1}, "max_changes is 1"),
    ],
)
def test_settings_that_cannot_work_are_refused_at_once(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Settings(**keys)


def test_a_plan_goes_from_a_real_daemon_to_any_vendor_and_is_seen_applied(
    serve, tmp_path, cli, write
):
    square.write_files(tmp_path, rate=120)
    routers = 'routers = { vendor = "junos", ospf_area = 7 }\n'
    daemon = serve(square.FILES + routers + "relays.enabled = false\nweights.seconds = 0.5\n")
    plan = daemon.recommendation("weights")
    assert "set protocols ospf area 7 interface" in plan.weights.rollout.steps[0].configuration
    listed = write("open.json", cli("recommendations", "--server", daemon.grpc, "--json").out)
    (change,) = changes(plan)
    assert f"ip ospf cost {change.new}" in cli("configure", listed, "--vendor", "ios").out

    typed = square.line("metric_change", link=change.link, metric=change.new)
    square.append(tmp_path / "events.jsonl", typed)
    daemon.until(lambda: daemon.client.recommendation(plan.id).status == STATUS_APPLIED)
    outcome = daemon.client.recommendation(plan.id).outcome
    assert outcome.observed == pytest.approx(outcome.predicted)
