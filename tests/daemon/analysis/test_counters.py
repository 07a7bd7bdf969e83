"""What the daemon makes of counters as time passes, and what they say of a plan."""

from datetime import UTC, datetime

import pytest

from tests.support import counted
from trimtab.analysis.counters.plan_check import Baseline, check_plan
from trimtab.core.counters import Counter
from trimtab.core.state import EventsInput, LoadsInput, SnapshotInput, State, TrafficInput
from trimtab.engine.journal.counting import with_counters
from trimtab.store import journal
from trimtab_adapters import Document, read_topology
from trimtab_model import Demand, Event, EventKind, MetricChange, TrafficMatrix
from trimtab_model.routing import simulate

NOW = datetime(2025, 1, 1, tzinfo=UTC)
NETWORK = read_topology([Document("links.csv", counted.LINKS.encode())])
CHANGE = MetricChange("a>b", "a", "b", 1, 20)


def traffic(rate):
    return TrafficMatrix.from_demands([Demand("a", "d", rate)])


def reading(by_b=0, by_c=0):
    return {f"{a}>{port[-1]}": rate for (a, port), rate in counted.loads(by_b, by_c).items()}


def event(kind, link="a>b", **more):
    return EventsInput((Event(time=NOW, kind=EventKind(kind), link=link, **more),))


def after(*entries):
    """As the ledger takes them, one at a time."""
    state = State()
    for entry in (SnapshotInput(NETWORK, NOW.replace(year=2024)), *entries):
        before = state
        for taken in with_counters(before, [entry], before.after(entry, 1), NOW):
            state = state.after(taken, 1)
    return state


def load(state, link):
    return simulate(state.network, state.traffic[-1]).load_bps[NETWORK.find_link(link)]


HALF = TrafficInput((traffic(500),))


@pytest.mark.parametrize("order", [1, -1])
def test_load_that_the_matrix_does_not_explain_is_background(order):
    state = after(*[HALF, LoadsInput(reading(920))][::order])

    assert load(state, "a>b") == pytest.approx(920)
    assert state.counters["a>b"] == Counter(920, 500, 420, NOW)


@pytest.mark.parametrize("measured", [460, 540, 100])
def test_neither_noise_nor_a_shortfall_changes_the_load(measured):
    assert load(after(HALF, LoadsInput(reading(measured))), "a>b") == 500


def test_a_matrix_that_explains_the_background_takes_its_place():
    state = after(HALF, LoadsInput(reading(920)), TrafficInput((traffic(900),)))

    assert load(state, "a>b") == 900


def test_a_smaller_matrix_does_not_turn_old_counters_into_background():
    state = after(HALF, LoadsInput(reading(500)), TrafficInput((traffic(100),)))

    assert load(state, "a>b") == 100


def test_a_new_metric_moves_the_demands_and_leaves_the_background():
    state = after(HALF, LoadsInput(reading(920)), event("metric_change", metric=20))

    assert (load(state, "a>b"), load(state, "a>c")) == (420, 500)
    assert not state.measured_bps


@pytest.mark.parametrize("news", [event("link_down"), event("metric_change", metric=20)])
def test_news_that_the_counters_already_showed_is_not_counted_twice(news):
    state = after(HALF, LoadsInput(reading(by_c=500)), news)

    assert (load(state, "b>d"), load(state, "a>c")) == (0, 500)
    assert not any(counter.gap_bps for counter in state.counters.values())


def test_a_failure_adds_to_the_background_of_the_way_round():
    state = after(HALF, LoadsInput(reading(500, 600)), event("link_down"))

    assert load(state, "a>c") == 1100


def test_counters_that_were_read_before_a_failure_are_not_compared_after_it():
    state = after(HALF, event("link_down"), LoadsInput(reading(500), read_under=NETWORK))

    assert (load(state, "b>d"), state.measured_bps) == (0, {})


def test_a_counter_that_goes_missing_is_no_relief():
    state = after(HALF, LoadsInput(reading(920)), LoadsInput({"a>c": 0}))

    assert load(state, "a>b") == pytest.approx(920)


def test_counters_are_stored_whole_and_those_of_a_release_still_open():
    state = after(HALF, LoadsInput(reading(920)))
    (stored,) = (entry for entry in state.as_inputs() if isinstance(entry, LoadsInput))

    _, _, payload = journal.encode(stored)

    assert journal.decode("loads", {}, payload).counters == state.counters
    assert State().after(journal.decode("loads", {"a>b": 5}, b""), 1).measured_bps == {"a>b": 5}


def check(loads, background=None):
    counters = {link: Counter(rate) for link, rate in loads.items()}
    baseline = Baseline(traffic(930), background or {})
    return check_plan(NETWORK.with_changes([CHANGE]), [CHANGE], baseline, counters)


@pytest.mark.parametrize(
    ("by_b", "by_c", "verdict"),
    [
        (0, 930, "confirmed"),
        (10, 950, "confirmed"),
        (0, 1860, "confirmed"),  # as hot as before, but with twice the traffic
        (930, 0, "contradicted"),
        (400, 0, "contradicted"),  # cooler than predicted, but only as traffic fell
        (600, 330, "contradicted"),
        (0, 0, "unmeasured"),
    ],
)
def test_a_plan_is_judged_at_the_traffic_of_the_moment(by_b, by_c, verdict):
    found = check(reading(by_b, by_c))

    assert found.verdict == verdict
    assert [(c.link, c.new) for c in found.undo] == [("a>b", 1)] * (verdict == "contradicted")


def test_background_that_was_known_is_not_held_against_a_plan():
    assert check(reading(600, 930), {"a>b": 600, "b>d": 600}).verdict == "confirmed"


def test_a_plan_is_unmeasured_without_a_counter_on_the_link_that_it_relieves():
    assert check({"a>c": 930, "c>d": 930}).verdict == "unmeasured"
