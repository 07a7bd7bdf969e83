"""Progress beside a plan, in the cases that a running daemon is slow to reach."""

import copy
from datetime import UTC, datetime

import pytest

from tests.support.networks import traffic_of
from tests.support.rollouts import FROZEN, LINKS
from trimtab.advisors.base import Job, Verdict
from trimtab.advisors.marking import mark_rollout
from trimtab.advisors.weights.advisor import advise
from trimtab.advisors.weights.progress import metric_ticks
from trimtab.advisors.weights.settings import Settings
from trimtab.core import lifecycle, ticks
from trimtab.v1 import recommendation_pb2 as pb
from trimtab.v1.counters_pb2 import PlanCheck
from trimtab.views import daemon as views
from trimtab.views.blocks import Curve, Snippet
from trimtab_adapters import Document, read_topology
from trimtab_solvers import Limits

NETWORK = read_topology([Document("links.csv", LINKS.encode())])
NOW = datetime(2026, 1, 1, tzinfo=UTC)


def advice(network, standing=None):
    settings, limits = Settings(freeze=FROZEN), Limits(seconds=None, iterations=20_000)
    traffic = (traffic_of(("b", "t", 120), ("d", "u", 110)),)
    return advise(
        Job(settings=settings, limits=limits, network=network, traffic=traffic, standing=standing)
    )


@pytest.fixture(scope="module")
def proposed():
    subject = lifecycle.Subject("core", "weights")
    return lifecycle.proposed(advice(NETWORK).proposal, subject, "one", 1, "hot", NOW)


def seen(item, network):
    noted = lifecycle.after_uptake(item, metric_ticks(item, network), None, NOW)
    mark_rollout(noted)
    return noted


def lines(item):
    return [b.text for b in views.describe_plan(item) if isinstance(b, Snippet) and not b.is_undo]


def test_a_half_typed_plan_from_a_store_of_format_2_gets_its_lines_back_and_goes_on(proposed):
    stored = lifecycle.moved(proposed, pb.STATUS_PARTLY_APPLIED, "at a stop", NOW)
    step = stored.weights.rollout.steps[0]
    step.stops_made, step.configuration = 1, step.configuration.partition("\n\n")[2]
    network = NETWORK.with_metrics({step.link: step.via[0]})
    noted = seen(stored, network)
    assert lines(noted) == lines(proposed) != lines(stored)
    assert noted.weights.rollout.steps[0].configuration == step.configuration
    assert advice(network, noted).verdict is Verdict.KEEP

    undone = seen(stored, NETWORK)
    assert (undone.status, lines(undone)) == (pb.STATUS_PROPOSED, lines(proposed))
    assert lifecycle.after_uptake(undone, metric_ticks(undone, NETWORK), None, NOW) is None


def test_a_store_of_format_2_names_a_successor_too(proposed):
    stored = lifecycle.moved(proposed, pb.STATUS_SUPERSEDED, "replaced by two", NOW)
    assert views.describe_recommendation(stored)[0].text.startswith(
        "This plan was superseded by two."
    )


@pytest.mark.parametrize(("typed", "meant"), [(1313, 1331), (133, 1331), (570, 57), (75, 57)])
def test_a_slip_is_held_against_the_metric_that_it_most_resembles(proposed, typed, meant):
    item = copy.deepcopy(proposed)
    change = item.weights.changes[0]
    change.old, item.weights.rollout.steps[0].via[:], change.new = 10, [57], 1331
    tick, *_ = metric_ticks(item, NETWORK.with_metrics({change.link: typed}))
    assert ticks.mistake(tick) == f"expected {meant}, found {typed}"


def test_the_undo_of_a_contradicted_plan_takes_its_stops_and_is_not_urged_once_begun(proposed):
    changes, steps = proposed.weights.changes, proposed.weights.rollout.steps
    network = NETWORK.with_metrics({change.link: change.new for change in changes})
    link, stop, old = changes[-1].link, steps[-1].via[0], changes[-1].old
    check = {
        "verdict": lifecycle.CONTRADICTED,
        "summary": "No.",
        "undo": [{"link": link, "new": old}],
    }
    checked = lifecycle.checked(seen(proposed, network), PlanCheck(**check), 2.4, NOW)
    (note,) = views.describe_check(checked)
    assert note.text == f"No. They set {link} to {stop}, then {link} to {old}."

    undoing = seen(checked, network.with_metrics({link: stop}))
    assert (undoing.check, undoing.outcome) == (checked.check, checked.outcome)
    assert not views.describe_check(undoing)
    assert "partly undone" in views.describe_recommendation(undoing)[0].text


def test_the_charts_chosen_point_is_the_plan(proposed):
    item = copy.deepcopy(proposed)
    item.weights.curve[-1].objective_value /= 2
    (curve,) = (block for block in views.describe_plan(item) if isinstance(block, Curve))
    assert dict(curve.points)[curve.chosen] == item.weights.after.objective_value


def test_a_strange_metric_short_of_the_first_stop_does_not_begin_a_plan(proposed):
    item = copy.deepcopy(proposed)
    change = item.weights.changes[0]
    change.old, item.weights.rollout.steps[0].via[:], change.new = 100, [599], 1010
    noted = seen(item, NETWORK.with_metrics({change.link: 101}))
    assert ticks.mistake(noted.progress.steps[0]) == "expected 599, found 101"
    assert noted.status == pb.STATUS_PROPOSED


def test_a_slip_back_past_a_stop_takes_that_stop_again_and_keeps_the_plan(proposed):
    change, (stop,) = proposed.weights.changes[0], proposed.weights.rollout.steps[0].via
    at_stop = seen(proposed, NETWORK.with_metrics({change.link: stop}))
    slipped = NETWORK.with_metrics({change.link: change.old + 1})
    noted = seen(at_stop, slipped)
    mistake = f"expected {change.new}, found {change.old + 1}, so set {stop} first"
    first, *_ = (b for b in views.describe_plan(noted) if isinstance(b, Snippet))
    assert (first.is_done, first.mistake) == (False, mistake)
    assert noted.status == pb.STATUS_PARTLY_APPLIED
    assert advice(slipped, noted).verdict is Verdict.KEEP
    assert lifecycle.after_uptake(noted, metric_ticks(noted, slipped), None, NOW) is None
    behind = seen(at_stop, NETWORK.with_metrics({change.link: change.old - 1}))
    assert ticks.mistake(behind.progress.steps[0]).endswith(f"found {change.old - 1}")
