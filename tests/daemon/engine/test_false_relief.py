"""Which withdrawals stand when traffic has lost its route or its counters."""

import asyncio
from dataclasses import replace
from types import SimpleNamespace

import pytest

from tests.support.networks import network_of, traffic_of
from tests.support.square import event
from trimtab.advisors.base import Advice, Job, Verdict
from trimtab.config.network import NetworkConfig
from trimtab.engine.advising.false_relief import guarded
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab_model import apply_events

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
        return SimpleNamespace(network=then, traffic=TRAFFIC, background_bps=dict(background))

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
