import csv
import json

import pytest

from tests.support import exabgp
from tests.support.formats import topology
from tests.support.headends import AC2, database, xr_policies, xr_policy
from trimtab.analysis.structure import routes_from
from trimtab.core import wire
from trimtab_adapters.lsdb.isis.sids import read_sid_line
from trimtab_adapters.lsdb.records import Adjacency, LinkKind, LinkSid, Lsp, Place, Scope
from trimtab_model import Router
from trimtab_model.diff import diff_networks
from trimtab_model.labels import index_at, label_at
from trimtab_model.sids import PrefixSid

# A label block, a stack depth, a prefix SID without PHP, one of a Flex-Algo, and a protected link.
ISIS = {
    "ios-xe": """Segment Routing: I:1 V:0, SRGB Base: 17000 Range: 900
        Segment Routing Local Block: SRLB Base: 15000 Range: 1000
        MSD: 7
        Prefix-SID Index: 5, Algorithm: SPF, R:0 N:1 P:1 E:0 V:0 L:0
        Prefix-SID Index: 6, Algorithm: Flex-algo 130, R:0 N:1 P:0 E:0 V:0 L:0
        Adjacency SID Value:31 F:0 B:1 V:1 L:1 S:0 P:0 Weight:0""",
    "frr": """Segment Routing: I:1 V:1, Global Block Base: 17000 Range: 900
        SR Local Block Base: 15000 Range: 1000
        Node Maximum SID Depth: 7
        SR Prefix-SID Index: 5, Algorithm: 0, Flags: NODE NO-PHP
        SR Prefix-SID Index: 6, Algorithm: 130, Flags: NODE PHP
        Adjacency-SID: 31, Weight: 0, Flags: F:0 B:1, V:1, L:1, S:0, P:0""",
    "junos": """SPRING Capability - Flags: 0xc0(I:1,V:1), Range: 900, SID-Label: 17000
        Base MPLS Imposition MSD:Type: 1, Value: 7
        Entropy Readable Label Depth MSD:Type: 2, Value: 3
        Node SID, Flags: 0x60(R:0,N:1,P:1,E:0,V:0,L:0), Algo: SPF(0), Value: 5
        Node SID, Flags: 0x40(R:0,N:1,P:0,E:0,V:0,L:0), Algo: Flex-Algo(130), Value: 6
        P2P IPV4 Adj-SID - Flags:0x70(F:0,B:1,V:1,L:1,S:0,P:0), Weight:0, Label: 31
        P2P IPv4 Adj-SID: 31, Weight: 0, Flags: -BVL--""",
    "eos": """SRLB Base: 15000 Range: 1000
        SRGB Base: 17000 Range: 900
        Base MPLS imposition (MSD type 1): 7
        SR Prefix-SID: 5 Flags: [N P] Algorithm: 0
        SR Prefix-SID: 6 Flags: [N] Algorithm: 130
        Adj-sid: 31 flags: [L V B] weight: 0x0""",
    "sr-os": """SRGB Base:17000, Range:900
        Node MSD Cap: BMI : 7 ERLD : 15
        Prefix-SID Index:5, Algo:0, Flags:NnP
        Prefix-SID Index:6, Algo:130, Flags:NnP
        Adj-SID: Flags:v4BVL Weight:0 Label:31""",
}
# The opaque LSAs of router 10.0.0.1, with the same, and a TE link.
OSPF = {
    "ios-xr": [
        "Segment Routing Range TLV: Length: 12\nRange Size: 900\nSID sub-TLV: Length 3\n"
        "Label: 17000\nNode MSD TLV: Length: 2\nType: 1, Value 7\n"
        "Segment Routing Local Block TLV: Length: 12\nRange Size: 10\nLabel: 15000",
        "Extended Prefix TLV: Length: 20\nRoute-type: 1\nFlags : 0x40\nPrefix : 10.0.0.1/32\n"
        "SID sub-TLV: Length: 8\nFlags : 0x40\nAlgo : 0\nSID Index : 5",
        "Extended Link TLV: Length: 36\nLink ID : 10.0.0.2\nLink Data : 10.1.0.1\n"
        "Adj sub-TLV: Length: 7\nFlags : 0xe0\nLabel : 31",
        "Link ID : 10.0.0.2\nInterface Address : 10.1.0.1\nAdmin Metric : 44\n"
        "Maximum reservable bandwidth global: 1000\nAffinity Bit : 0x11",
    ],
    "ios-xe": [
        "TLV Type: Segment Routing Range\nRange Size: 900\nSub-TLV Type: SID/Label\nLabel: 17000\n"
        "TLV Type: Segment Routing Node MSD\nSub-type: Node Max Sid Depth, Value: 7",
        "TLV Type: Extended Prefix\nPrefix : 10.0.0.1/32\nFlags : N-bit\n"
        "Sub-TLV Type: Prefix SID\nFlags : NP-bit\nAlgo : SPF\nSID : 5",
        "TLV Type: Extended Link\n(Link ID) Neighboring Router ID: 10.0.0.2\n"
        "(Link Data) Interface IP address: 10.1.0.1\nSub-TLV Type: Adj SID\n"
        "Flags : L-Bit, V-bit, B-bit\nLabel : 31",
        "Link ID : 10.0.0.2\nInterface Address : 10.1.0.1\nAdmin Metric : 44\n"
        "Maximum reservable bandwidth : 1000\nAffinity Bit : 0x11",
    ],
    "frr": [
        "Segment Routing Global Range TLV:\nRange Size = 900\nSID Label = 17000\n"
        "Segment Routing Local Range TLV:\nRange Size = 10\nSID Label = 15000\n"
        "Segment Routing MSD TLV:\nNode Maximum Stack Depth = 7",
        "Extended Prefix TLV: Length 20\nRoute Type: 1\nFlags: 0x40\nAddress: 10.0.0.1/32\n"
        "Prefix SID Sub-TLV: Length 8\nAlgorithm: 0\nFlags: 0x40\nIndex: 5",
        "Extended Link TLV: Length 44\nLink ID: 10.0.0.2\nLink data: 10.1.0.1\n"
        "Adj-SID Sub-TLV: Length 7\nFlags: 0xe0\nLabel: 31",
        "Link-ID: 10.0.0.2\nLocal Interface IP Address(es): 1\n#0: 10.1.0.1\n"
        "Traffic Engineering Metric: 44\nMaximum Reservable Bandwidth: 1000 (Bytes/sec)\n"
        "Resource class/color: 0x11",
    ],
}


def assert_holds_it_all(network):
    router = network.routers[network.find_router("10.0.0.1")]
    assert (router.label_block, router.stack_depth, router.sid_index) == (((17000, 900),), 7, 5)
    assert router.prefix_sids[0] == PrefixSid("10.0.0.1/32", 5, no_php=True)
    link = network.links[network.links_between("10.0.0.1", "10.0.0.2")[0]]
    assert (link.adjacency_sid, link.te_metric) == (31, 44)
    assert (link.affinities, link.reservable_bps) == (0x11, 8000)
    assert [(doubt.summary[:6], doubt.minor) for doubt in network.doubts] == [("TI-LFA", True)]


@pytest.mark.parametrize("vendor", ISIS)
def test_every_vendors_isis_sub_tlvs(vendor):
    lsp = Lsp(Place("dump"), Scope(), "a", "00", 0, 1, False, False)
    lsp.add_prefix("10.0.0.1/32", 0)
    link = Adjacency(LinkKind.WIDE)
    for line in ISIS[vendor].splitlines():
        read_sid_line(lsp, link, line.strip())
    assert (lsp.segments.label_block, lsp.segments.stack_depth) == ({17000: 900}, 7)
    assert lsp.segments.sids == [PrefixSid("10.0.0.1/32", 5, no_php=True)]
    assert link.sids == (LinkSid(31, protected=True),)


@pytest.mark.parametrize("vendor", OSPF)
def test_every_vendors_opaque_lsas(vendor):
    def lsa(kind, lsa_id, router, body):
        return (
            f"LS age: 9\nLS Type: {kind}\nLink State ID: {lsa_id}\nAdvertising Router: {router}\n"
            f"LS Seq Number: 80000002\n{body}\n"
        )

    text = "OSPF Router with ID (10.0.0.1) (Process ID 1)\nRouter Link States (Area 0)\n"
    for own, far in ((1, 2), (2, 1)):
        link = (
            "Link connected to: another Router (point-to-point)\n"
            f"(Link ID) Neighboring Router ID: 10.0.0.{far}\n"
            f"(Link Data) Router Interface address: 10.1.0.{own}\nTOS 0 Metrics: 10"
        )
        text += lsa("Router Links", f"10.0.0.{own}", f"10.0.0.{own}", link)
    for kind, body in zip((4, 7, 8, 1), OSPF[vendor], strict=True):
        text += lsa("Opaque Area Link", f"{kind}.0.0.1", "10.0.0.1", body)
    assert_holds_it_all(topology(text))


def test_bgp_ls_keeps_each_of_the_sids_whose_keys_exabgp_repeats():
    def prefix_sid(index, algorithm):
        fields = {"sr-prefix-flags": {"N": 1}, "sids": [index], "undecoded-sids": []}
        return json.dumps(fields | {"sr-algorithm": algorithm})[1:-1]

    log = exabgp.triangle(exabgp.Log()).end_of_rib()
    node = {"sr-capability-flags": {}, "sids": [[900, 17000]], "generic-lsid-266": ["0x0107"]}
    log.node(exabgp.A, node)
    link = {"te-metric": 44, "admin-group-mask": 17, "maximum-reservable-link-bandwidth": 1000}
    sid = {"flags": {"F": 1}, "sids": [], "undecoded-sids": ["0x00001F"]}
    log.link(exabgp.A, exabgp.B, 10, exabgp.A_TO_B, attributes=link | {"sr-adj": sid})
    log.prefix(exabgp.A, "10.0.0.1/32", 4321)
    sids = f'"prefix-metric": 0, {prefix_sid(5, 0)}, {prefix_sid(15, 1)}'
    network = topology(str(log).replace('"prefix-metric": 4321', sids))
    assert_holds_it_all(network)
    assert network.routers[network.find_router("10.0.0.1")].strict_sid_index == 15


@pytest.mark.parametrize(("flags", "last"), [("P:0 E:0", 3), ("P:1 E:0", 16004), ("P:1 E:1", 0)])
def test_routes_give_the_label_for_each_next_hop(flags, last):
    def labels(source, *targets):
        return [list(route.labels) for route in routes_from(network, source, targets).routes]

    network = topology(database(flags=flags, without=[0]))
    assert labels("a") == [[30002, 30002], [3, 3], [30004, 30004]]
    assert labels("c", "d", "10.0.0.4/32", "b") == [[last], [last], [16002]]
    assert labels("d", "10.0.0.99") == [[3]]  # anycast


def test_a_label_block_may_have_several_ranges():
    router = Router(name="a", label_block=((500, 10), (100, 10)))
    assert [label_at(router, index) for index in (9, 10, 19, 20)] == [509, 100, 109, None]
    assert [index_at(router, label) for label in (509, 100, 110)] == [9, 10, None]


def test_snapshots_and_diff_carry_sids_and_policies():
    def read(*policies, **options):
        return topology(database(reserved_kbps=1000, **options), xr_policies(*policies))

    old = read(xr_policy("p", 24003), xr_policy("q", 16002, color=8))
    copy = topology(wire.to_json(wire.snapshot_message(old)))
    assert (copy.routers, copy.links, copy.policies) == (old.routers, old.links, old.policies)
    assert wire.network_from(wire.snapshot_message(old)) == old
    diff = diff_networks(old, read(xr_policy("p", 16002), flags="P:0 E:0"))
    assert [(c.subject, c.field, c.old, c.new) for c in diff.policy_changes] == [
        ("policy p at a", "preference 100", (f"[{AC2}]",), ("[b]",)),
        ("policy q at a", "present", True, False),
    ]
    assert [(c.subject, c.field) for c in diff.router_changes] == [("d", "prefix_sids")]


def test_labels_equal_those_of_real_routers(data):
    network = topology((data / "frr-segments/isis-db-detail.txt").read_text())
    rows = csv.DictReader((data / "frr-segments/labels.csv").read_text().splitlines())
    theirs = {
        (r["source"], r["target"], r["next_hop"]): int(r["labels"].replace("implicit-null", "3"))
        for r in rows
        if r["role"] == "primary"
    }
    ours = {
        (source, target, hop): label
        for source, target in {key[:2] for key in theirs}
        for route in routes_from(network, source, [target]).routes
        for hop, label in zip(route.next_hops, route.labels, strict=True)
    }
    # FRR pops the label on the longer of two equal-cost ways to a neighbour too.
    faults = {("r2", "198.19.0.3/32", "r5"): 16103, ("r3", "198.19.0.2/32", "r7"): 800102}
    assert ours == theirs | faults
