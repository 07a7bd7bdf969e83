from dataclasses import replace

import pytest

from tests.support import steering_oracle
from tests.support.networks import network_of, traffic_of
from tests.support.relays import Enumerated, random_problem
from trimtab.advisors.base import Job
from trimtab.advisors.relays.advisor import advise
from trimtab.advisors.relays.settings import Settings
from trimtab.core.wire_policies import policy_from
from trimtab.views import relays as view
from trimtab_adapters.router_config import Vendor
from trimtab_solvers import Limits
from trimtab_solvers.relays import Assignments, RelayProblem


def proposal_for(network, traffic, vendor=Vendor.FRR, **keys):
    settings, limits = Settings(**keys), Limits(seconds=None)
    job = Job(settings=settings, limits=limits, network=network, traffic=traffic, vendor=vendor)
    return advise(job).proposal


def test_the_policies_give_the_promised_protection_and_load():
    checked = 0
    for seed in range(16):
        drawn = random_problem(seed)
        network, traffic = drawn.network, drawn.traffic[:1]
        if not (traffic and (proposal := proposal_for(network, traffic, count=2, max_policies=99))):
            continue
        plan, problem = proposal.relays, RelayProblem(network=network, traffic=traffic)
        policies = [policy_from(step.new) for step in plan.policy_steps]
        assert len(policies) == plan.policy_count
        truth, pairs = Enumerated(problem), Assignments(problem, plan.relays)
        for policy in policies:
            pair, (relay,) = (policy.headend, policy.endpoint), policy.paths[0].lists[0].segments
            best = truth.penalty(pair, plan.relays)
            assert truth.via[pair, relay.name] == pytest.approx(best)
            assert best < truth.alone[pair]
        helped = {
            (p.source, p.target) for r in pairs.routers for p in pairs.of_source(r) if p.relay
        }
        copies = [demand for demand in traffic[0] if demand[:2] in helped]
        classes = traffic[0].class_of_each + ["second-copy"] * len(copies)
        both = traffic[0].with_demands(copies).with_classes(classes)
        steered = network.with_policies(policies)
        (before, _), (after, _) = (steering_oracle.carry(steered, m) for m in (traffic[0], both))
        assert plan.copies.rate_bps == pytest.approx(sum(copy.rate_bps for copy in copies))
        assert (plan.copies.max_utilization_before, plan.copies.max_utilization_after) == (
            pytest.approx([steering_oracle.max_utilization(steered, m) for m in (traffic[0], both)])
        )
        for link in plan.copies.links:
            if not link.link.startswith("lan"):  # the oracle's policies skip the way out of one
                index = network.link_index[link.link]
                assert link.added_bps == pytest.approx(after[index] - before[index])
        checked += bool(policies)
    assert checked >= 5


def behind_one_uplink():
    network = network_of(("s", "a", 1), ("a", "b", 1), ("a", "c", 1), ("c", "b", 1))
    routers = (
        replace(router, sid_index=n, label_block=((16000, 100),), loopback=f"192.0.2.{n}")
        for n, router in enumerate(sorted(network.routers, key=lambda router: router.name), 1)
    )
    return replace(network, routers=tuple(routers))


@pytest.mark.parametrize("vendor", [Vendor.IOS_XR, Vendor.JUNOS])
def test_only_second_copies_are_steered_and_their_overload_is_warned_of(vendor):
    proposal = proposal_for(behind_one_uplink(), (traffic_of(("s", "b", 60)),), vendor, count=1)
    (step,) = proposal.relays.policy_steps
    lines = "\n".join(step.lines.lines)
    assert lines.index("label 16003") < lines.index("label 16002")
    assert "color 910" in lines and "relay-b" in lines
    assert "would take s>a from 60.0% to 120.0%" in proposal.warnings[-1]


def test_saved_beside_unsafe_is_explained():
    plan = proposal_for(behind_one_uplink(), (traffic_of(("s", "b", 1)),), count=1).relays
    assert (plan.penalty_ratio, plan.protected_ratio) == (0.5, 0)
    words = view.describe(plan)[1].text
    assert "50.00% still arrives" in words
    assert "for 100.0% of traffic they share at least one, such as s>a" in words
