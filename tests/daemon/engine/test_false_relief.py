"""Which withdrawals stand when traffic has lost its route or its counters."""

import asyncio
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from tests.support.networks import network_of, traffic_of
from tests.support.square import event
from trimtab.advisors.base import Advice, Job, Verdict
from trimtab.analysis.counters.gaps import compared
from trimtab.config.network import NetworkConfig
from trimtab.core.state import SnapshotInput, State
from trimtab.engine.advising.false_relief import awaiting_topology, guarded
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab_model import apply_events

NOW = datetime.now(UTC)
WHOLE = network_of(("a", "b", 1), ("b", "c", 1), ("c", "d", 1))
TRAFFIC = (traffic_of(("a", "c", 50), ("a", "d", 45)),)
PLANS = {
    "weights": {"changes": [{"link": "b>c", "source": "b", "target": "c", "old": 1, "new": 5}]},
    "tunnels": {"gateway": "a", "tunnels": [{"router": "c"}]},
    "relays": {"relays": ["c"]},
}


def without(router):
    return apply_events(WHOLE, [event("router_down", router=router)])


def verdict(kind, now, then=WHOLE, background=(), **facts):
    async def state_at(_):
        known = {"snapshot": SnapshotInput(then, NOW), "background_bps": dict(background)}
        return SimpleNamespace(network=then, traffic=TRAFFIC, **known)

    plan = Recommendation(history=[{"time": {"seconds": 1}}], **{kind: PLANS[kind]})
    job = Job(settings=getattr(NetworkConfig(), kind), network=now, traffic=TRAFFIC)
    calm = Advice(Verdict.WITHDRAW, "all is calm")
    return asyncio.run(guarded(calm, replace(job, standing=plan), state_at, **facts)).verdict


@pytest.mark.parametrize("kind", PLANS)
def test_a_plan_stays_while_its_traffic_has_no_route_unless_it_cannot_be_carried_out(kind):
    assert verdict(kind, without("d")) is Verdict.KEEP
    assert verdict(kind, WHOLE) is Verdict.WITHDRAW
    assert verdict(kind, without("c")) is Verdict.WITHDRAW
    assert verdict(kind, without("d"), then=without("d")) is Verdict.WITHDRAW


def test_a_plan_for_load_that_only_counters_showed_outlives_them():
    hidden = {"a>b": 40}
    assert verdict("weights", WHOLE, background=hidden, lacks_counters=True) is Verdict.KEEP
    assert verdict("weights", WHOLE, background=hidden) is Verdict.WITHDRAW
    assert verdict("weights", WHOLE, lacks_counters=True) is Verdict.WITHDRAW


@pytest.mark.parametrize(
    ("now", "days_away", "is_edit", "expected"),
    [
        (without("d"), 1, True, Verdict.KEEP),
        (network_of(("a", "b", 1), ("b", "c", 1)), 1, False, Verdict.KEEP),
        (network_of(("a", "b", 1), ("b", "c", 1)), 1, True, Verdict.WITHDRAW),  # it was deleted
        (without("d"), 8, False, Verdict.WITHDRAW),
        (WHOLE, 1, False, Verdict.WITHDRAW),  # its traffic has really ended
    ],
)
def test_a_failed_router_is_awaited_after_its_traffic_has_stopped(
    now, days_away, is_edit, expected
):
    rest = (traffic_of(("a", "c", 50)),)

    async def state_at(time):
        network, traffic = (WHOLE, TRAFFIC) if time < NOW - timedelta(days_away) else (now, rest)
        snapshot = SnapshotInput(network, time, is_edit=is_edit)
        return State(snapshot=snapshot, topology=network, traffic=traffic)

    plan = Recommendation(history=[{"time": {"seconds": 1}}], weights=PLANS["weights"])
    job = Job(settings=NetworkConfig().weights, network=now, traffic=rest, standing=plan)
    assert asyncio.run(guarded(Advice(Verdict.WITHDRAW, ""), job, state_at)).verdict is expected


@pytest.mark.parametrize(
    ("hidden", "upper", "lower", "expected"),
    [
        (0, 45, 45, Verdict.KEEP),
        (60, 105, 45, Verdict.KEEP),
        (0, 90, 45, Verdict.PROPOSE),  # new load, and none has left the old path
        (0, 45, 0, Verdict.PROPOSE),
    ],
)
def test_a_plan_stays_while_only_counters_show_that_it_was_typed(hidden, upper, lower, expected):
    network = network_of(("a", "b", 1), ("b", "d", 1), ("a", "c", 2), ("c", "d", 1))
    traffic = (traffic_of(("a", "d", 90)),)

    def reading(upper, lower):
        loads = {"a>b": upper, "b>d": upper, "a>c": lower, "c>d": lower}
        return compared(network, traffic, loads, NOW)

    async def state_at(_):
        return State(counters=reading(90 + hidden, 0))

    change = {"link": "a>b", "source": "a", "target": "b", "old": 1, "new": 2}
    plan = Recommendation(history=[{"time": {"seconds": 1}}], weights={"changes": [change]})
    job = Job(settings=NetworkConfig().weights, network=network, traffic=traffic, standing=plan)
    other = Advice(Verdict.PROPOSE, "", Recommendation())
    advice = asyncio.run(awaiting_topology(other, job, state_at, reading(upper, lower)))
    assert advice.verdict is expected
