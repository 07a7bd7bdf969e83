"""What a database shows that the model lacks: gaps, and forwarding that is not modelled."""

import json
import re

import pytest

from tests.support import exabgp
from tests.support.lsdb import Lab, isis_text, ospf_text, random_lab, router_id, small_lab
from trimtab_adapters import Document, read_topology
from trimtab_adapters.lsdb.doubts.unmodelled import signs_in


def doubts_in(text, kind):
    network = read_topology([Document("dump", str(text).encode())])
    return [doubt for doubt in network.doubts if doubt.kind == kind]


def lsas_of(lab):
    return re.split(r"(?=  LS age)", ospf_text(lab))


def without(lab, router):
    """As the other routers have it once this one has failed."""
    wires = [wire for wire in lab.wires if router not in wire.metrics]
    return Lab(lab.size, wires, lab.lans)


@pytest.mark.parametrize("write", [ospf_text, isis_text])
@pytest.mark.parametrize("te", [False, True])
def test_a_whole_database_has_no_doubts(write, te):
    text = write(small_lab(), te=te)
    assert read_topology([Document("dump", text.encode())]).doubts == ()


@pytest.mark.parametrize("seed", range(3))
def test_any_lsa_that_is_lost_is_a_gap(seed):
    title, *lsas = lsas_of(random_lab(12, seed))
    for lost in range(len(lsas)):
        kept = [re.sub(r"(?s)  LS age.*?\n(?=\s+Net Link|\s+OSPF Router|$)", "", lsas[lost])]
        text = "".join([title, *lsas[:lost], *kept, *lsas[lost + 1 :]])
        (doubt,) = doubts_in(text, "incomplete_topology")
        assert doubt.routers == (router_id(lost + 1),) or lost >= 12


@pytest.mark.parametrize("failed", [1, 2])
def test_a_failed_router_whose_lsa_lingers_is_no_gap(failed):
    lab = small_lab()
    lsas = lsas_of(without(lab, failed))
    lsas[failed] = lsas_of(lab)[failed]
    network = read_topology([Document("dump", "".join(lsas).encode())])
    assert "two-way check" in " ".join(network.warnings)
    assert network.doubts == ()


def test_a_link_that_only_one_working_router_lists_is_a_gap():
    lab = small_lab()
    lsas = lsas_of(lab)
    lsas[1] = lsas_of(Lab(5, lab.wires[:3], lab.lans))[1]
    (doubt,) = doubts_in("".join(lsas), "incomplete_topology")
    assert "10.0.0.5>10.0.0.1" in doubt.summary


RESERVATIONS = {
    "xr": "Interface IP Address: 10.1.0.1\nNeighbor IP Address: 10.1.0.2\n"
    "Reservable Global pool BW: 900 kbits/sec\nGlobal Pool BW Unreserved:\n"
    "[6]: 900 kbits/sec [7]: {} kbits/sec\nSub Pool BW Unreserved:\n[7]: 0 kbits/sec\n",
    "ios-ospf": "Interface Address : 10.1.0.1\nMaximum reservable bandwidth : 900\n"
    "Number of Priority : 8\nPriority 6 : 900 Priority 7 : {}\n",
    "junos-isis": "IP address: 10.1.0.1\nNeighbor's IP address: 10.1.0.2\n"
    "Current reservable bandwidth:\nPriority 0 : 900Mbps\nPriority 7 : {}Mbps\n"
    "Maximum reservable bandwidth: 0.9Gbps\n",
    "junos-ospf": "LocIfAdr (3), length 4:\n10.1.0.1\nMaxRsvBW (7), length 4:\n900Mbps\n"
    "UnRsvBW (8), length 32:\nPriority 7, {}Mbps\n",
    "sros": "IF Addr : 10.1.0.1\nResvble BW: 900 kbps\nUnresvd BW:\nBW[7] : {} kbps\n",
    "eos": "IPv4 Interface Address: 10.1.0.1\nMaximum reservable link BW: 0.90 Gbps\n"
    "Unreserved BW:\nTE class 7: {}.00 Mbps\n",
    "vrp": "Local Interface Address : 10.1.0.1\nMaximum Reservable BW : 900 bytes/sec\n"
    "Unreserved BW [ 7] = {} bytes/sec\nUnreserved BW [15] = 0 bytes/sec\n",
}


@pytest.mark.parametrize("vendor", RESERVATIONS)
def test_reservations_are_found_on_their_own_link(vendor):
    link = RESERVATIONS[vendor]
    idle = (
        link.replace("10.1.0.", "10.2.0.").replace("900", "300").replace("0.9", "0.3").format(300)
    )
    assert signs_in([idle + link.format(900) + idle]).reserved == {}
    assert signs_in([idle + link.format(700) + idle]).reserved.keys() == {"10.1.0.1"}


@pytest.mark.parametrize(
    ("text", "flexible"),
    [
        ("Flex algorithm: 129 Metric-Type: IGP", True),
        ("SR Algorithm:\n  Algorithm: 0\n  Algorithm: 129", True),
        ('"sr-algorithm": [\n0,\n129]', True),
        ("SID: 12, Flags: 0x00, Algo: 129", True),
        ("Algorithm: 0\nAuth: Algorithm HMAC-MD5, Length: 129", False),
        ("Standard applications: RSVP-TE Flex-Algo\n  129", False),
        pytest.param("Algorithm:" + " " * 10**6, False, id="padding"),
        ("Hostname: algo 129.0.0.1", False),
    ],
)
def test_flex_algo_is_told_from_ordinary_segment_routing(text, flexible):
    assert (129 in signs_in([text]).algorithms) == flexible


def test_bgp_ls_shows_the_features_that_it_still_announces():
    def features(log):
        found = doubts_in(log, "unmodelled_forwarding")
        return {doubt.summary.partition(":")[0]: doubt.links for doubt in found}

    def advertise(unreserved, **more):
        sizes = {"maximum-reservable-link-bandwidth": 1e9, "unreserved-bandwidth": [unreserved] * 8}
        return log.link(exabgp.A, exabgp.B, 10, exabgp.A_TO_B, attributes=sizes | more)

    log = exabgp.triangle(exabgp.Log()).end_of_rib()
    log.node(exabgp.A, {"sr-algorithms": [0, 128]})
    assert features(advertise(6e8, **{"srv6-endx": [{}]})) == {
        "RSVP": ("10.0.0.1>10.0.0.2@10.1.0.1",),
        "Flex-Algo": (),
        "SRv6": (),
    }
    log.node(exabgp.A, {"sr-algorithms": [0]})
    assert features(advertise(1e9)) == {}
    assert features(advertise(176_258_176)) == {}  # FRR's default


def test_gobgps_table_shows_them_too():
    ends, sizes = ("10.0.0.1", "10.0.0.2"), {"reservable_bandwidth": 9, "unreserved_bandwidth": [7]}
    routes = {
        f"NLRI {{ NODE {{ AS:1 BGP-LS ID:0 {end} OSPFv2:0 }} }}": {
            "node": {"sr_algorithms": "AIA="}
        }
        for end in ends
    } | {
        f"NLRI {{ LINK {{ LOCAL_NODE: {a} REMOTE_NODE: {b} LINK: {a}->{b}}} }}": {
            "link": {"igp_metric": 1, **sizes}
        }
        for a, b in (ends, ends[::-1])
    }
    table = {
        name: [{"best": True, "attrs": [{"type": 29, **given}]}] for name, given in routes.items()
    }
    found = doubts_in(json.dumps(table), "unmodelled_forwarding")
    assert [doubt.summary.partition(":")[0] for doubt in found] == ["RSVP", "Flex-Algo"]


@pytest.mark.parametrize(
    ("name", "features"),
    [
        ("carrier/isis.txt", ["RSVP", "Flex-Algo", "TI-LFA"]),
        ("lsdb/isis-xr/router-1.txt", ["Flex-Algo", "SRv6"]),
        ("lsdb/isis-junos/show_isis_database_verbose.txt", ["RSVP"]),
        ("traffic-engineering/iosxe-isis-srv6-delay.txt", ["SRv6"]),
        ("frr-lab/baseline/isis-db-detail.txt", []),
    ],
)
def test_real_routers_output(data, name, features):
    found = doubts_in((data / name).read_text(), "unmodelled_forwarding")
    assert [doubt.summary.partition(":")[0] for doubt in found] == features
