"""Plans for two planes whose links are tied, and their ways back."""

from dataclasses import replace

import pytest

from tests.support.networks import network_of, traffic_of
from trimtab.advisors.base import Job, Memory, Verdict
from trimtab.advisors.weights.advisor import advise
from trimtab.advisors.weights.settings import Settings
from trimtab.core.conventions import ConventionSettings
from trimtab.core.wire import changes_from
from trimtab_solvers import Limits

# Edge routers x and y hang on both planes. In each, a reaches b directly or by way of c.
NETWORK = network_of(
    *((a + plane, b + plane, 20) for plane in "12" for a, b in ("ab", "ac", "cb")),
    *((edge, site + plane, 10) for edge, site in ("xa", "yb") for plane in "12"),
)
NETWORK = replace(
    NETWORK,
    links=tuple(
        replace(link, capacity_bps=1000) if link.metric == 10 else link for link in NETWORK.links
    ),
)


def advice(rate, network=NETWORK, ties=("*1=*2",), **more):
    return advise(
        Job(
            settings=Settings(freeze=["x", "y"]),
            conventions=ConventionSettings(ties=ties),
            limits=Limits(seconds=None, iterations=2000),
            network=network,
            traffic=(traffic_of(("x", "y", rate)),),
            **more,
        )
    )


@pytest.fixture(scope="module")
def plan():
    plan = advice(180).proposal
    plan.id = "one"
    return plan


def test_twins_are_explained_together_and_the_summary_owns_up_to_what_lies_between(plan):
    assert len(plan.weights.changes) == 2
    for step in plan.weights.rollout.steps:
        assert step.why.endswith(": 45.0% with this step and its twin, 90.0% without.")
    assert plan.summary.endswith("Between the steps, though, a link reaches 180%.")


def test_twins_go_back_together_or_not_at_all(plan):
    first, second = changes = changes_from(plan.weights.changes)
    applied, memory = NETWORK.with_changes(changes), Memory((plan,))

    def restored(network):
        back = advice(20, network, memory=memory).proposal
        return back and {(change.link, change.new) for change in back.weights.changes}

    assert restored(applied) == {(first.link, first.old), (second.link, second.old)}
    assert restored(applied.with_metrics({first.link: first.old})) == {(second.link, second.old)}
    assert restored(applied.with_metrics({first.link: 77})) is None


def test_a_plan_from_before_the_ties_does_not_stand_if_it_parts_twins(plan):
    assert advice(180, standing=plan).verdict is Verdict.KEEP
    assert advice(180, ties=("a1>b1=c1>a1",), standing=plan).verdict is not Verdict.KEEP
