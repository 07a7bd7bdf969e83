"""Which evidence makes a doubt, in which order, and which doubts bear on work."""

from datetime import timedelta

import pytest

from tests.support import square
from trimtab.analysis.doubts.answers import with_doubts
from trimtab.analysis.doubts.evidence import Evidence, FailingSource
from trimtab.analysis.doubts.judge import judge, ranked
from trimtab.analysis.doubts.settings import DoubtSettings
from trimtab.v1.drain_pb2 import DrainPlan
from trimtab_adapters import Document, read_topology
from trimtab_model import Demand, Doubt, TrafficMatrix

NETWORK = read_topology([Document("links.csv", square.LINKS.encode())])
NOW, MINUTE, HOUR, DAY = square.at(0), timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)


def kinds(times=(None,), now=NOW, **more):
    traffic = [TrafficMatrix.from_demands([Demand("a", "d", 1)], time) for time in times]
    return [d.kind for d in judge(Evidence(network=NETWORK, traffic=traffic, now=now, **more))]


@pytest.mark.parametrize(
    ("interval", "count", "limit"),
    [
        (5 * MINUTE, 9, 65 * MINUTE),
        (HOUR, 9, 3 * HOUR),
        (7 * DAY, 9, 26 * HOUR),
        (DAY, 1, 26 * HOUR),
    ],
)
def test_traffic_is_old_once_its_next_matrix_is_overdue(interval, count, limit):
    times = [NOW - limit - interval * back for back in reversed(range(count))]
    assert kinds(times) == []
    assert kinds(times, NOW + MINUTE) == ["stale_traffic"]
    assert kinds(times, now=None) == []
    assert kinds(times, NOW + DAY, settings=DoubtSettings(max_traffic_age_seconds=0)) == []


def test_a_planning_matrix_ages_only_if_a_limit_is_configured():
    assert kinds(traffic_received=NOW - 99 * DAY) == []
    limit = DoubtSettings(max_traffic_age_seconds=60)
    assert kinds(traffic_received=NOW - HOUR, settings=limit) == ["stale_traffic"]


def test_doubts_are_ranked_and_one_cause_is_one_doubt():
    found = [Doubt("of_a_later_version", "x"), Doubt("counters_disagree", "y")]
    failing = [FailingSource("demands", "traffic", "bad line")]
    assert kinds(
        [NOW - 3 * DAY], found=found, failing=failing, topology_confirmed=NOW - 2 * DAY
    ) == [
        "counters_disagree",
        "stale_topology",
        "stale_traffic",
        "of_a_later_version",
    ]


def test_a_further_bad_link_ends_a_silence():
    known, more = (Doubt("counters_disagree", "x", links=ids) for ids in (("a>b",), ("a>b", "b>d")))
    assert ranked([known], ["counters_disagree:a>b"]) == ()
    assert ranked([more], ["counters_disagree:a>b"]) == (more,)


@pytest.mark.parametrize(
    ("doubt", "safe"),
    [
        (Doubt("counters_disagree", "on the drained link", links=("out",)), False),
        (
            Doubt("counters_disagree", "on the detour", links=(*map(str, range(200)), "gains")),
            False,
        ),
        (Doubt("counters_disagree", "elsewhere", links=("same",)), True),
        (Doubt("incomplete_topology", "anywhere"), False),
        (Doubt("stale_traffic", "old"), True),
    ],
)
def test_only_doubts_that_bear_on_work_take_back_safe(doubt, safe):
    plan = DrainPlan(
        safe=True,
        links=["out"],
        windows=[{}],
        daily_windows=[{}],
        loads_before=[{"id": "gains", "load_bps": 10}, {"id": "same", "load_bps": 10}],
        loads_during=[{"id": "gains", "load_bps": 50}, {"id": "same", "load_bps": 10}],
    )
    with_doubts(with_doubts(plan, [doubt]), [doubt])
    assert (plan.safe, bool(plan.windows), bool(plan.daily_windows)) == (safe,) * 3
    assert len(plan.doubts) == 1
