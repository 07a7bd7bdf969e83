"""What the advisor of policies proposes, keeps and takes back."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.steered import policy, square
from trimtab.advisors.base import Job, Memory, Verdict
from trimtab.advisors.steer.advisor import advise
from trimtab.advisors.steer.progress import policy_ticks, swapped, swaps_in
from trimtab.advisors.steer.settings import Settings
from trimtab.config.network import NetworkConfig
from trimtab_model import Demand, Doubt, DoubtKind, TrafficMatrix
from trimtab_model.failures import after_failures, link_failure
from trimtab_model.routing import simulate
from trimtab_solvers import Limits

NETWORK, NOON = square("ios-xr"), datetime(2026, 1, 5, 12, tzinfo=UTC)


def traffic(from_a, from_b=300, day=None):
    time = None if day is None else NOON + timedelta(day)
    demands = [Demand("a", "d", from_a), Demand("b", "d", from_b)]
    return TrafficMatrix.from_demands(demands, time=time)


def advice_on(network, matrix, **keys):
    limits = Limits(iterations=2000)
    return advise(
        Job(settings=Settings(), limits=limits, network=network, traffic=(matrix,), **keys)
    )


@pytest.fixture(scope="module")
def plan():
    proposal = advice_on(NETWORK, traffic(650)).proposal
    proposal.id = "first"
    return proposal


@pytest.fixture(scope="module")
def steered(plan):
    return swapped(NETWORK, swaps_in(plan.steer.policy_steps))


def test_it_is_off_until_configured():
    def kinds(**keys):
        return {kind for kind, _, _ in NetworkConfig.model_validate(keys).advisors()}

    assert "steer" not in kinds() and "steer" in kinds(steer={})


def test_a_plan_relieves_the_link_and_stands_as_traffic_drifts(plan, steered):
    assert plan.outcome.before == pytest.approx(0.95) and len(plan.steer.policy_steps) == 1
    assert simulate(steered, traffic(650)).max_utilization == pytest.approx(plan.outcome.predicted)
    assert plan.outcome.predicted <= 0.72
    for rate in (600, 700):
        kept = advice_on(NETWORK, traffic(rate), standing=plan)
        assert (kept.verdict, kept.proposal.fingerprint) == (Verdict.KEEP, plan.fingerprint)
    assert advice_on(NETWORK, traffic(200), standing=plan).verdict is Verdict.WITHDRAW
    assert advice_on(steered, traffic(650), standing=plan).verdict is Verdict.APPLIED


def test_a_rejected_plan_stays_away(plan):
    advice = advice_on(NETWORK, traffic(650), rejected=frozenset([plan.fingerprint]))
    assert advice.verdict is Verdict.WITHDRAW or advice.proposal.fingerprint != plan.fingerprint


def test_a_wrong_list_is_a_mistake_and_scaled_weights_are_none(plan, steered):
    (typed,) = steered.policies
    lists = tuple(replace(each, weight=7 * each.weight) for each in typed.paths[0].lists[::-1])
    scaled = replace(typed, name="", paths=(replace(typed.paths[0], lists=lists),))
    wrong = replace(typed, paths=policy(("a>b", 1)).paths)
    (good,), (bad,) = (
        policy_ticks(plan.steer.policy_steps, NETWORK.with_policies([p])) for p in (scaled, wrong)
    )
    assert (good.parts_done, bad.parts_done, bad.found) == (1, 0, "ingress via a>b")


def test_only_its_own_policies_are_removed(plan, steered):
    theirs = policy(("a", 1), name="voice", headend="b")
    advice = advice_on(steered.with_policies([theirs]), traffic(200, 100), memory=Memory((plan,)))
    ((old, new),) = swaps_in(advice.proposal.steer.policy_steps)
    assert (old, new, advice.proposal.undoes) == (steered.policies[0], None, ["first"])
    assert f"no policy {old.name}" in advice.proposal.steer.policy_steps[0].configuration
    renamed = NETWORK.with_policies([replace(old, name="voice")])
    assert advice_on(renamed, traffic(200, 100), memory=Memory((plan,))).proposal is None


def test_a_policy_stays_for_a_week_after_the_peak_that_needed_it(plan, steered):
    memory, verdicts = Memory((plan,)), []
    for day, rate in ((0, 650), (0.5, 200), (6, 200), (8, 200)):
        advice = advice_on(steered, traffic(rate, day=day), memory=memory)
        memory = advice.memory
        verdicts.append(advice.verdict)
    assert verdicts == [Verdict.WITHDRAW] * 3 + [Verdict.PROPOSE]


@pytest.mark.parametrize(
    ("change", "matrix", "why"),
    [
        (lambda n: n, traffic(0), "no traffic is seen from a"),
        (lambda n: n, traffic(650, 0), "no traffic is seen from b"),
        (lambda n: after_failures(n, [link_failure(n, "a>b")]), traffic(200), "fewer links"),
        (
            lambda n: n.with_doubts(Doubt(DoubtKind.INCOMPLETE_TOPOLOGY, "Cut.", "Poll again.")),
            traffic(200),
            "incomplete",
        ),
    ],
)
def test_less_information_never_leads_to_a_removal(plan, steered, change, matrix, why):
    memory = Memory((plan,))
    standing = advice_on(steered, traffic(200), memory=memory).proposal
    advice = advice_on(change(steered), matrix, memory=memory, standing=standing)
    assert standing and advice.verdict is Verdict.WITHDRAW and why in advice.reason
