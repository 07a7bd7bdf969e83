"""A real `pathd` takes a plan's lines, and what it then shows is the same plan."""

from contextlib import ExitStack
from dataclasses import replace

import pytest

from tests.lab import frr
from tests.lab.namespaces import namespaces
from tests.support.steered import policy, square
from trimtab.advisors.steer.planner import plan_steering
from trimtab.advisors.steer.progress import swaps_in
from trimtab.v1.steer_pb2 import PlanSteeringRequest
from trimtab_adapters import Document
from trimtab_adapters.headends import read_listings
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.router_config.policies import Numbering, PolicyWriter
from trimtab_model import Demand, TrafficMatrix
from trimtab_solvers import Limits

pytestmark = pytest.mark.lab


def test_a_policy_is_added_replaced_put_back_and_removed(tmp_path):
    if not (frr.DAEMONS / "pathd").exists():
        pytest.skip("needs FRR")
    network, traffic = (
        square(),
        TrafficMatrix.from_demands([Demand("a", "d", 650), Demand("b", "d", 300)]),
    )
    request, syntax = PlanSteeringRequest(), (Vendor.FRR, IgpNames())
    plan = plan_steering(network, [traffic], request, Limits(iterations=2000), syntax, Numbering())
    (step,), ((_, planned),) = plan.policy_steps, swaps_in(plan.policy_steps)
    by_links = policy((f"{planned.headend}>d" if planned.headend == "b" else "a>b b>d", 1))
    by_links = replace(by_links, name=planned.name, headend=planned.headend)
    writer = PolicyWriter(network, Vendor.FRR, Numbering())

    def after(text):
        router.type(text)
        shown = router.type("show sr-te policy detail\nshow running-config\n")
        listings = read_listings(
            [Document("a.txt", shown.encode())], network, print, headend=planned.headend
        )
        return [tunnel for listing in listings for tunnel in listing.tunnels]

    with namespaces() as lab, ExitStack() as cleanup:
        router = frr.Router("a", "198.19.0.1", lab.add("a"), tmp_path, cleanup)
        router.start_with({"pathd": []})
        assert after(step.configuration) == [planned]
        assert after(writer.lines(planned, by_links).text) == [by_links]
        assert after(writer.lines(by_links, planned).text) == [planned]
        assert after(step.rollback) == []
        assert "trimtab" not in router.type("show running-config\n")
