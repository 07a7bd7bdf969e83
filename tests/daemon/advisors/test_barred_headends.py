"""Plans use only headends that can be given the lines, and say what held them back."""

import pytest

from tests.support.steered import policy, square
from trimtab.advisors.steer.planner import barred_headends, plan_steering
from trimtab.v1.steer_pb2 import PlanSteeringRequest
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.router_config.policies import Numbering
from trimtab_model import Demand, Steering, TrafficMatrix
from trimtab_solvers import Limits

# A policy on either source relieves b>d as much as one on the other.
TRAFFIC = TrafficMatrix.from_demands([Demand("a", "d", 500), Demand("b", "d", 500)])


def planned(network, steering, seconds=None):
    request = PlanSteeringRequest(steering=steering, max_policies=1, max_lists=1, no_guard=True)
    limits, syntax = (
        Limits(seconds=seconds, iterations=None if seconds else 500),
        (Vendor.FRR, IgpNames()),
    )
    return plan_steering(network, [TRAFFIC], request, limits, syntax, Numbering())


@pytest.mark.parametrize(("unfit", "fit"), ["ab", "ba"])
def test_the_policy_goes_on_the_router_that_can_take_it(unfit, fit):
    plan = planned(square("ios-xr", **{unfit: {"vendor": "eos"}}), "ingress")
    (step,) = plan.policy_steps
    assert (step.new.headend, step.lines.obstacle) == (fit, "")
    assert plan.after.max_utilization == pytest.approx(0.5)


def test_a_plan_that_falls_short_names_the_routers_left_out():
    unfit = {name: {"vendor": "sr-os"} for name in "ab"}
    plan = planned(square("ios-xr", **unfit), "shortcut")
    assert not plan.policy_steps
    assert plan.warnings == [
        "No policy was planned on a, b. "
        "No command is known that makes an SR policy an IGP shortcut on SR OS."
    ]


def test_a_plan_that_falls_short_for_want_of_time_says_so():
    plan = planned(square("ios-xr"), "ingress", seconds=1e-9)
    assert not plan.policy_steps
    assert any("ran out of time" in warning for warning in plan.warnings)


def test_which_routers_are_barred():
    def barred(network, vendor=Vendor.FRR, own=()):
        return "".join(barred_headends(network, vendor, Steering.SHORTCUT, own))

    with_ingress = square().with_policies([policy(("c", 1))])
    assert barred(with_ingress, Vendor.JUNOS) == "a"
    assert barred(with_ingress, Vendor.JUNOS, with_ingress.policies) == ""
    assert barred(square("ios-xr", b={"vendor": "frr"})) == "b"
    assert barred(square(a={"vendor": "ios-xr"})) == ""  # nobody said what the others are
    assert barred(square("frr")) == ""  # the plan then shows what policies would gain
