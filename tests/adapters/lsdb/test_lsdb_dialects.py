"""Other releases' and tools' forms of a database: read, or refused by name."""

import json

import pytest

from tests.support.formats import topology
from trimtab_model import InputError


def metrics(network):
    return {(link.source, link.target): link.metric for link in network.links}


def routeros_6(link_line, numbered=True):
    def item(number, kind, router, body, id_=None, area="backbone"):
        return (
            f"{f' {number}' * numbered} instance=default area={area} type={kind} id={id_ or router}"
            f'\n originator={router} sequence-number=0x80000003 age=7 options="E" body=\n{body}\n'
        )

    def links(*rows):
        return " flags=EXTERNAL\n" + "\n".join(link_line.format(*row.split()) for row in rows)

    a, b, c = "10.0.0.1", "10.0.0.2", "10.0.0.3"
    lan = f" netmask=255.255.255.0\n routerId={b}\n routerId={c}"
    outside = " netmask=255.255.0.0\n forwarding-address=0.0.0.0\n metric=4\n type1"
    to_lan = "Transit 10.2.0.2 10.2.0.{} 7".format
    return (
        item(0, "router", a, links(f"Point-To-Point {b} 10.1.0.1 5", f"Stub {a} 255.255.255.255 1"))
        + item(1, "router", b, links(f"Point-To-Point {a} 10.1.0.2 6", to_lan(2)))
        + item(2, "router", c, links(to_lan(3)))
        + item(3, "network", b, lan, "10.2.0.2")
        + item(4, "as-external", c, outside, "172.16.0.0", "external")
    )


@pytest.mark.parametrize("numbered", [True, False])
@pytest.mark.parametrize("line", ["  {} {} {} {}", "  link-type={} id={} data={} metric={}"])
def test_routeros_6(line, numbered):
    network = topology(routeros_6(line, numbered))
    found = metrics(network)
    assert (found["10.0.0.1", "10.0.0.2"], found["10.0.0.2", "10.0.0.1"]) == (5, 6)
    assert found["10.0.0.3", "10.2.0.0/24"] == 7 and len(found) == 6
    assert {"10.0.0.1/32", "172.16.0.0/16"} <= {p.prefix for p in network.igp.prefixes}


def test_routeros_links_in_an_unknown_layout_are_refused():
    with pytest.raises(InputError, match="RouterOS"):
        topology(routeros_6("  to {1} via {2}"))


@pytest.mark.parametrize("beside", [(), ("router,hostname\nr1,oslo\n",)])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"vrfs": {"red": {"isisInstances": {}}}}', "EOS.*`show isis database detail`"),
        ('{"vrfs": {"default": {"instList": {"1": {}}}}}', "EOS.*`show ip ospf database detail`"),
        ("Level Number: 1\nLsp Id      : 0100.0000.0009.00-00\n", "SR Linux.*BGP-LS"),
        ("A:r1# show network-instance default protocols ospf database\n", "SR Linux"),
        ('{"srl_nokia-isis:isis": {}}', "SR Linux"),
        ("AREA TYPE ID ORIGINATOR SEQUENCE-NUMBER AGE\n", "RouterOS.*print detail"),
        ("*> NLRI { NODE { AS:1 BGP-LS ID:0 10.0.0.1 OSPFv2:0 } } [{Origin: i}]", "GoBGP.*-j"),
        ('{"NLRI { NODE { AS:1 BGP-LS ID:0 10.0.0.1 OSPFv2:0 } }": [{"attrs": null}]}', "3.10"),
    ],
)
def test_what_is_not_read_is_named_with_what_to_run(text, cause, beside):
    with pytest.raises(InputError, match=cause):
        topology(text, *beside)


def gobgp(routes):
    def paths(attribute):
        worse = {"best": False, "attrs": [{"type": 29, "link": {"igp_metric": 999}}]}
        return [worse, {"best": True, "attrs": [{"type": 1}, {"type": 29, **attribute}]}]

    return json.dumps({f"NLRI {{ {text} }}": paths(given) for text, given in routes.items()})


def gobgp_link(near, far, ends, metric=None):
    given = {"igp_metric": metric, "bandwidth": 5e9} if metric else {}
    return {f"LINK {{ LOCAL_NODE: {near} REMOTE_NODE: {far} LINK: {ends}}}": {"link": given}}


def test_gobgps_table_of_isis():
    a, b, c, lan = "0000.0000.000a", "0000.0000.000b", "0000.0000.000c", "0000.0000.000b-02"
    routes = {
        f"NODE {{ AS:1 BGP-LS ID:0 {system} ISIS-L1:0 }}": {
            "node": {
                "name": name,
                "isis_area": "SQAB",
                "local_router_id_ipv4": f"10.0.0.{number}",
                "flags": {"overload": name == "rome", "attached": False},
            }
        }
        for number, (system, name) in enumerate(((a, "oslo"), (b, "bern"), (c, "rome")), start=1)
    }
    routes |= gobgp_link(a, b, "7->8", 5) | gobgp_link(b, a, "8->7", 6)
    for number, system in enumerate((b, c), start=2):
        routes |= gobgp_link(system, lan, f"10.2.0.{number}->UNKNOWN", 9)
        routes |= gobgp_link(lan, system, "UNKNOWN")
    routes |= gobgp_link("10.0.0.1", "203.0.113.9", "203.0.113.1->203.0.113.2")  # a BGP peering
    routes[f"PREFIXv4 {{ LOCAL_NODE: {a} PREFIX: [172.16.0.0/16] }}"] = {}
    network = topology(gobgp(routes))
    assert sorted(metrics(network).values()) == [0, 0, 5, 6, 9, 9]
    assert {link.capacity_bps for link in network.links} == {40e9}
    routers = {r.name: (r.loopback, r.overloaded) for r in network.routers}
    assert (routers["oslo"], routers["rome"]) == (("10.0.0.1", False), ("10.0.0.3", True))
    assert ("172.16.0.0/16", "oslo") in {(p.prefix, p.router) for p in network.igp.prefixes}


def test_gobgps_table_of_ospf_says_that_it_has_no_areas():
    a, b = "10.0.0.1", "10.0.0.2"
    routes = gobgp_link(a, b, "10.1.0.1->10.1.0.2", 5) | gobgp_link(b, a, "10.1.0.2->10.1.0.1", 6)
    network = topology(gobgp(routes))
    assert metrics(network) == {(a, b): 5, (b, a): 6}
    assert any("OSPF areas" in warning for warning in network.warnings)


@pytest.mark.parametrize("key", ["local-te-router-ids", "local-router-ids"])
def test_exabgps_router_ids_under_either_name(key):
    node = {"ls-nlri-type": "bgpls-node", "protocol-id": 2}
    node["node-descriptors"] = [{"router-id": "00000000000a"}]
    update = {"announce": {"bgp-ls bgp-ls": {"192.0.2.1": [node]}}}
    update["attribute"] = {"bgp-ls": {key: ["2001:db8::a", "10.0.0.10"]}}
    line = {"exabgp": "6.0.0", "type": "update", "neighbor": {"message": {"update": update}}}
    assert topology(json.dumps(line)).routers[0].loopback == "10.0.0.10"


def frr_lsp(name, *neighbours, bits="0/0/0", **more):
    reach = [
        {"mtId": "Extended", "id": f"0000.0000.000{far}.00", "metric": metric, **te}
        for far, metric, te in neighbours
    ]
    header = {"pduLen": 90, "seqNumber": "0x00000002", "holdtime": 900, "attPOl": bits}
    return {"lsp": {"id": name}, **header, "extReach": reach, **more}


def frr_json(*lsps):
    levels = [{"id": 1}, {"id": 2, "lsps": lsps}]
    return json.dumps({"areas": [{"area": {"name": "1"}, "levels": levels}]})


def test_newer_frrs_isis_json():
    te = {"localIfaceIp": "10.1.0.1", "maxBandwithBytesSec": "1.25e+09"}
    prefix = {"ipReach": "172.16.0.0/16", "ipReachMetric": 3, "down": False}
    multicast = {"mtId": "MT", "mtName": "ipv4-multicast"}
    text = frr_json(
        frr_lsp("0000.0000.0001.00-00", (2, 5, te), (2, 77, multicast), hostname="oslo"),
        frr_lsp("0000.0000.0002.00-00", (1, 6, {}), hostname="bern", bits="0/0/1"),
        frr_lsp("0000.0000.0002.00-01", extIpReach=[prefix]),
        frr_lsp("0000.0000.0003.00-00", (1, 6, {}), holdtime="(42)"),
    )
    network = topology(f"oslo# show isis database detail json\n{text}\n")
    assert metrics(network) == {("oslo", "bern"): 5, ("bern", "oslo"): 6}
    (link,) = (link for link in network.links if link.source == "oslo")
    assert (link.address, link.capacity_bps) == ("10.1.0.1", 1e10)
    assert {r.name: r.overloaded for r in network.routers} == {"oslo": False, "bern": True}
    assert ("172.16.0.0/16", "bern") in {(p.prefix, p.router) for p in network.igp.prefixes}


def test_frrs_json_without_detail_is_a_summary():
    with pytest.raises(InputError, match=r"summary.*detail"):
        topology(frr_json(frr_lsp("oslo.00-00"), frr_lsp("bern.00-00")))


def test_frrs_json_gives_te_attributes_and_sids():
    te = {
        "teMetric": 70,
        "admGroup": "0x12",
        "maxResBandwithBytesSec": "1.25e+08",
        "avgDelay": {"delay": "Anomalous", "microSec": 2**31 + 1500},
        "adjSid": [{"sid": 15001, "flagB": True}, {"sid": 15000, "flagB": False}],
    }
    sids = [{"index": 7, "alg": 0, "flags": {"noPHP": True}}, {"index": 107, "alg": 128}]
    oslo = {
        "extIpReach": [{"ipReach": "10.0.0.1/32", "ipReachMetric": 0, "sr": sids}],
        "segmentRoutingGb": {"globalBlockBase": 20000, "globalBlockRange": 500},
        "msd": 6,
    }
    least = {"maxMinDelay": {"microSec": "900 / 1200"}}
    narrow = {"prefix": "10.0.0.2/32", "metric": 1}
    network = topology(
        frr_json(
            frr_lsp("0000.0000.0001.00-00", (2, 5, te), hostname="oslo", **oslo),
            frr_lsp("0000.0000.0002.00-00", (1, 6, least), hostname="bern", oldIpReachStyle=narrow),
        )
    )
    back, out = sorted(network.links, key=lambda link: link.source)
    assert (out.te_metric, out.affinities, out.reservable_bps) == (70, 0x12, 1e9)
    assert (out.delay_ms, back.delay_ms, out.adjacency_sid) == (1.5, 0.9, 15000)
    router = network.routers[network.find_router("oslo")]
    assert (router.sid_index, router.label_block, router.stack_depth) == (7, ((20000, 500),), 6)
    assert {prefix.prefix for prefix in network.igp.prefixes} == {"10.0.0.1/32", "10.0.0.2/32"}
