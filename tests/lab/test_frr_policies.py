"""SIDs in a real router's opaque LSAs turn the labels of its real policies back into segments."""

from contextlib import ExitStack

import pytest

from tests.lab import frr
from tests.lab.namespaces import namespaces
from tests.support.daemon import eventually
from tests.support.formats import topology
from trimtab_model import Segment

pytestmark = pytest.mark.lab

DATABASE = "show ip ospf database router", "show ip ospf database opaque-area"


def ospf(router, number, interface):
    return [
        f"interface {interface}",
        " ip ospf network point-to-point",
        " ip ospf hello-interval 1",
        "router ospf",
        f" ospf router-id {router.id}",
        *frr.QUICK_OSPF,
        " network 198.18.0.0/15 area 0",
        " capability opaque",
        " router-info area",
        " segment-routing on",
        f" segment-routing global-block {number + 1}0000 {number + 1}0999",
        " segment-routing node-msd 5",
        f" segment-routing prefix {router.id}/32 index {number} no-php-flag",
    ]


def test_what_pathd_shows_is_read_back(tmp_path):
    if not (frr.DAEMONS / "pathd").exists():
        pytest.skip("needs FRR")

    def flooded():
        network = topology(near.ask("ospfd", *DATABASE))
        has_sids = all(router.sid_index and router.label_block for router in network.routers)
        return has_sids and network.links and network

    with namespaces() as lab, ExitStack() as cleanup:
        near, far = routers = [
            frr.Router(f"r{n}", f"198.19.0.{n}", lab.add(f"r{n}"), tmp_path, cleanup)
            for n in (1, 2)
        ]
        interface = lab.connect(near.namespace, far.namespace)[0].name
        for number, router in enumerate(routers, start=1):
            router.start_with({"ospfd": ospf(router, number, interface), "pathd": []})
        eventually(lambda: "Full" in near.ask("ospfd", "show ip ospf neighbor"), 60, pause=0.5)
        network = eventually(flooded, 60, pause=0.5)
        link, back = sorted(network.links, key=lambda link: link.source)
        near.type(
            "configure terminal\nsegment-routing\ntraffic-eng\nsegment-list round\n"
            f"index 10 nai adjacency {link.address} {back.address}\nindex 20 mpls label 30001\n"
            f"index 30 nai prefix {far.id}/32 algorithm 0\nexit\n"
            f"policy color 7 endpoint {far.id}\nname twice\n"
            "candidate-path preference 200 name first explicit segment-list round\nend\n"
        )
        shown = near.type("show sr-te policy detail\nshow running-config\n")
        database = near.ask("ospfd", *DATABASE)

    network = topology(database, shown)
    router = network.routers[network.find_router(far.id)]
    assert (router.label_block, router.stack_depth) == (((30000, 1000),), 5)
    assert router.prefix_sids[0].no_php
    (policy,) = network.policies
    assert (policy.headend, policy.name, policy.paths[0].preference) == (near.id, "twice", 200)
    assert policy.paths[0].lists[0].segments == (Segment(link.id, is_link=True), Segment(near.id))
