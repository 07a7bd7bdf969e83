"""On real routers, a tunnel's lines turn the management prefix and nothing else."""

from contextlib import ExitStack
from dataclasses import replace
from ipaddress import IPv4Network

import pytest

from tests.lab import frr
from tests.lab.namespaces import namespaces
from tests.support.daemon import eventually
from tests.support.networks import network_of
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.router_config.gre import Gre, Setup
from trimtab_model import Protocol

pytestmark = pytest.mark.lab

PREFIX = "192.0.2.0/28"
CIRCUITS = ("a", "gw", 10), ("a", "b", 2)


def test_a_neighbour_turns_to_the_tunnel_only_for_management_traffic(tmp_path):
    if not (frr.DAEMONS / "staticd").exists():
        pytest.skip("needs FRR")
    setup = Setup(network_of(*CIRCUITS), "gw", IPv4Network(PREFIX), Vendor.FRR, IgpNames())
    steps = list(setup.steps([Gre("b", 7, None, None)], advertise=True))
    typed = [step for step in steps if not step.title.startswith("build")]
    tunnel = typed[1].configuration.split()[-2]

    with namespaces() as lab, ExitStack() as cleanup:
        routers = {
            name: frr.Router(name, f"198.19.0.{n}", lab.add(name), tmp_path, cleanup)
            for n, name in enumerate(("gw", "a", "b"), 1)
        }
        gateway, a, b = routers.values()
        towards = {}
        for near, far, cost in CIRCUITS:
            towards[far] = lab.connect(routers[near].namespace, routers[far].namespace)[0].name
            for name in (near, far):
                routers[name].speak_ospf(towards[far], cost)
        # Not every kernel has GRE, and any interface will do to route into.
        for router, name in ((b, tunnel), (gateway, "systems")):
            router.namespace.ip(
                f"link add {name} type veth peer name far", f"link set {name} up", "link set far up"
            )
        gateway.namespace.ip("address add 192.0.2.1/28 dev systems")
        for router in routers.values():
            router.start("staticd")

        def ways():
            routes = a.kernel_routes()
            return routes.get(PREFIX), routes.get(gateway.id)

        direct = [towards["gw"]]
        for step in typed:
            routers[step.router].type(step.configuration)
        eventually(lambda: ways() == ([towards["b"]], direct), 60, pause=0.3)
        assert tunnel in b.namespace.run("ip", "route", "show", PREFIX)
        assert b.kernel_routes()[gateway.id] == [towards["b"]]
        for step in typed[:0:-1]:
            b.type(step.rollback)
        eventually(lambda: ways() == (direct, direct), 60, pause=0.3)
        assert "TRIMTAB" not in b.type("show running-config\n")


def test_isisd_takes_the_advertisement_and_its_undo(tmp_path):
    if not (frr.DAEMONS / "isisd").exists():
        pytest.skip("needs FRR")
    network = replace(network_of(*CIRCUITS), protocol=Protocol.ISIS_WIDE)
    setup = Setup(network, "gw", IPv4Network(PREFIX), Vendor.FRR, IgpNames())
    *_, step = setup.steps([Gre("b", 7, None, None)], advertise=True)
    with namespaces() as lab, ExitStack() as cleanup:
        router = frr.Router("b", "198.19.0.1", lab.add("b"), tmp_path, cleanup)
        router.start_with({"isisd": ["router isis 1", " net 49.0001.0000.0000.0001.00"]})
        before = router.type("show running-config\n")
        router.type(step.configuration)
        assert "redistribute ipv4 static level-2 metric 8" in router.type("show running-config\n")
        router.type(step.rollback)
        assert router.type("show running-config\n") == before
