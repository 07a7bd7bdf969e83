"""Each wire is one circuit, however often and in however many places it is advertised."""

import pytest

from tests.support.exabgp import Log
from tests.support.isis_entries import VENDORS, Entry, System, joined, multi_area, printed
from trimtab_adapters import Document, TopologyOptions, read_topology
from trimtab_model import Addressing

V4, V4_SECOND = ("10.7.0.0", "10.7.0.1"), ("10.7.0.2", "10.7.0.3")
V6, V6_SECOND = ("2001:db8:a::1", "2001:db8:a::2"), ("2001:db8:b::1", "2001:db8:b::2")
every_vendor = pytest.mark.parametrize("vendor", VENDORS)


def read(*texts):
    documents = [Document(f"file{n}", text.encode()) for n, text in enumerate(texts)]
    return read_topology(documents, TopologyOptions(default_capacity_bps=None))


def pair(*entries, back=None, prefixes=(), sequence=5):
    """Two routers. The second lists the same wires in the opposite order."""
    mirrored = [e._replace(neighbour="a", ends=e.ends[::-1]) for e in (back or entries)[::-1]]
    return [
        System("a", list(entries), prefixes, sequence),
        System("b", mirrored, prefixes, sequence),
    ]


def doubts(network):
    return [warning for warning in network.warnings if "even split" not in warning]


@every_vendor
@pytest.mark.parametrize("ends", [V4, V6])
@pytest.mark.parametrize("far_end_repeats", [False, True])
def test_a_neighbour_listed_twice_is_one_link_with_all_that_is_said(vendor, ends, far_end_repeats):
    plain, measured = Entry("b", ends=ends), Entry("b", ends=ends, gbps=40)
    network = read(
        printed(pair(plain, measured, back=None if far_end_repeats else [measured]), vendor)
    )
    assert [(k.address, k.capacity_bps, k.delay_ms) for k in network.links] == [
        (address, 40e9, 1.5) for address in ends
    ]
    assert doubts(network) == []


@every_vendor
def test_an_entry_for_each_address_family_is_one_link(vendor):
    entries = (Entry("b", ends=ends) for ends in (V6, V4, V4_SECOND, V6_SECOND))
    network = read(printed(pair(*entries), vendor))
    assert sorted(link.address for link in network.links) == [*V4, *V4_SECOND]


@every_vendor
def test_parallel_ipv6_links_pair_up_by_address(vendor):
    network = read(
        printed(pair(Entry("b", ends=V6, gbps=1), Entry("b", ends=V6_SECOND, gbps=4)), vendor)
    )
    links = network.links
    circuits = {
        (k.address, links[back].address, k.capacity_bps)
        for k, back in zip(links, network.reverse, strict=True)
    }
    assert circuits > {(*V6, 1e9), (*V6_SECOND, 4e9)}
    assert doubts(network) == []


def test_an_inventory_names_a_link_by_its_ipv6_address():
    text = printed(pair(Entry("b", ends=V6), Entry("b", ends=V6_SECOND)))
    network = read(text, "router,address,interface\na,2001:DB8:B:0::1/64,Hu0/1\n")
    assert [link.address for link in network.links if link.interface] == [V6_SECOND[0]]


@pytest.mark.parametrize("ends", [("10.255.0.1", "10.255.0.2"), ("fe80::1", "fe80::2"), ()])
def test_parallel_links_that_borrow_their_addresses_stay_apart(ends):
    systems = pair(Entry("b", ends=ends), Entry("b", ends=ends))
    systems = [s._replace(prefixes=(f"10.255.0.{n}/32",)) for n, s in enumerate(systems, start=1)]
    assert len(read(printed(systems)).links) == 4


@pytest.mark.parametrize(("subnets", "links"), [(1, 4), (2, 6)])
def test_without_addresses_the_subnets_tell_a_repeat_from_a_parallel_link(subnets, links):
    own = ("10.7.0.0/31", "10.7.0.2/31")[:subnets]
    a, b = pair(Entry("b"), Entry("b"), prefixes=own)
    b = b._replace(entries=[*b.entries, Entry("c")], prefixes=(*own, "10.7.1.0/31"))
    network = read(printed([a, b, System("c", [Entry("b")], ("10.7.1.0/31",))]))
    assert len(network.links) == links
    assert any("taken for a repeat" in warning for warning in network.warnings) == (subnets == 1)


@pytest.mark.parametrize("version", [4, 5])
@pytest.mark.parametrize(("addresses", "circuits"), [((V6, V6_SECOND), 2), ((V4, V6), 1)])
def test_bgp_ls_counts_wires_in_the_same_way(version, addresses, circuits):
    log = Log(version, protocol=2).state("up")
    for ends in addresses:
        log.circuit("000000000001", "000000000002", 10, ends)
    assert len(read(str(log.end_of_rib())).links) == 2 * circuits


def test_a_wire_with_addresses_in_only_one_level_is_one_link():
    subnets = ("10.7.0.0/31", "10.7.0.2/31")
    level_2 = pair(
        Entry("b", ends=V4_SECOND, gbps=4), Entry("b", ends=V4, gbps=1), prefixes=subnets
    )
    level_1 = pair(Entry("b"), Entry("b"), prefixes=subnets)
    network = read(printed(level_1, level=1) + printed(level_2))
    assert [link.other_areas for link in network.links] == [(("level-1", None),)] * 4
    bound = {(p.prefix, p.link) for p in network.igp.prefixes if p.router == "a"}
    assert bound == {(subnets[0], "a>b@10.7.0.0"), (subnets[1], "a>b@10.7.0.2")}


@pytest.mark.parametrize(("own", "further"), [(0, 5), (5, 0)])
@pytest.mark.parametrize(
    "data", [("0.0.0.21", "0.0.0.22"), ("172.16.0.1", "172.16.0.0"), ("172.16.0.0", "172.16.0.1")]
)
def test_a_multi_area_adjacency_is_the_wire_of_its_primary(own, further, data):
    network = read(multi_area(own, further, data, metric=12))
    (link,) = (network.links[i] for i in network.links_between("1.1.1.1", "2.2.2.2"))
    assert (link.address, link.area) == ("172.16.0.0", f"0.0.0.{own}")
    assert link.other_areas == ((f"0.0.0.{further}", 12),)
    assert any("multi-area" in w for w in network.warnings) == data[0].startswith("0.")


def test_a_numbered_link_in_another_area_is_another_wire():
    network = read(multi_area(data=("172.16.9.0", "172.16.9.1")))
    assert len(network.links_between("1.1.1.1", "2.2.2.2")) == 2


@every_vendor
@pytest.mark.parametrize("sequence", [5, 6])
def test_a_later_output_without_te_attributes_keeps_them(vendor, sequence):
    rich = printed(pair(Entry("b", ends=V4, gbps=40)), vendor)
    plain = printed(pair(Entry("b", 10 + sequence % 5), sequence=sequence), vendor)
    for texts in ((rich, plain), (plain, rich), (rich + plain,)):
        facts = [(k.metric, k.capacity_bps, k.delay_ms) for k in read(*texts).links]
        assert facts == [(10 + sequence % 5, 40e9, 1.5)] * 2


def test_a_newer_lsp_that_drops_one_links_bandwidth_is_believed():
    entries = Entry("b", ends=V4, gbps=40), Entry("b", ends=V4_SECOND, gbps=40)
    later = pair(entries[0], entries[1]._replace(gbps=0), sequence=6)
    network = read(printed(pair(*entries)), printed(later))
    assert {k.address: k.capacity_bps for k in network.links if k.source == "a"} == {
        V4[0]: 40e9,
        V4_SECOND[0]: None,
    }


def test_ios_xe_prints_a_flag_before_the_delay():
    lines = (
        "Uni Link Delay(Min/Max) A-bit:1 Min:700 Max:990\nUni Link Delay(Avg.) A-bit:1 Value:800"
    )
    text = printed(pair(Entry("b", gbps=1))).replace("Link Average Delay: 1500 us", lines)
    assert [link.delay_ms for link in read(text).links] == [0.8, 0.8]


@every_vendor
@pytest.mark.parametrize("place", [0, 4])
@pytest.mark.parametrize("entries", [[], [Entry("d", 3)]])
def test_an_lsp_left_under_an_old_system_id_does_not_replace_its_router(vendor, place, entries):
    systems = joined(("a", "b", 10), ("b", "c", 10), ("c", "d", 10))
    clean = read(printed(systems, vendor))
    systems.insert(place, System("b", entries, ("10.9.9.9/32",), sequence=700, number=9))
    network = read(printed(systems, vendor))
    assert (network.routers, network.links, network.igp) == (clean.routers, clean.links, clean.igp)
    assert any("stale" in warning and "(b)" in warning for warning in network.warnings)


def test_two_routers_in_service_with_one_hostname_go_by_system_id():
    def entry(name, near, far):
        return Entry(name, ends=(f"10.7.0.{near}", f"10.7.0.{far}"))

    systems = [
        System("a", [entry("b", 0, 1), entry("b", 2, 3)]),
        System("b", [entry("a", 1, 0)], number=1),
        System("b", [entry("a", 3, 2)], number=2),
    ]
    targets = {k.address: k.target for k in read(printed(systems, "eos")).links if k.source == "a"}
    assert targets == {"10.7.0.0": "0000.0000.0001", "10.7.0.2": "0000.0000.0002"}


@pytest.mark.parametrize("vendor", ["xr", "frr", "eos"])
def test_an_instance_with_links_is_chosen_over_one_without(vendor):
    alone = printed([System("z", [], ("10.9.9.9/32",))], vendor, process="SPARE")
    network = read(alone + printed(joined(("a", "b", 10)), vendor, vrf="blue"))
    assert (len(network.links), network.igp.process_of("a").name) == (2, "RING")


def ospfv3_pair(prefixes):
    """Two routers with a link in each area. `prefixes` are what both advertise there, by area."""
    lines = ["OSPFv3 Router with ID (1.1.1.1) (Process ID 1)"]
    for area, prefix in prefixes.items():
        for own, other in ((1, 2), (2, 1)):
            origin = f"Link State ID: 0\nAdvertising Router: {own}.{own}.{own}.{own}"
            lines += [
                f"Router Link States (Area {area})",
                f"LS age: 9\nOptions: (V6-Bit E-Bit R-Bit)\nLS Type: Router Links\n{origin}",
                f"Link connected to: another Router (point-to-point)\nLink Metric: {10 + area}",
                f"Local Interface ID: {area}{own}\nNeighbor Interface ID: {area}{other}",
                f"Neighbor Router ID: {other}.{other}.{other}.{other}",
            ]
            lines += [
                f"Intra Area Prefix Link States (Area {area})",
                f"LS age: 9\nLS Type: Intra-Area-Prefix-LSA\n{origin}\nReferenced LSA Type: 2001",
                f"Prefix Address: {prefix}\nPrefix Length: 64, Options: None, Metric: {10 + area}",
            ] * bool(prefix)
    return "\n".join(lines)


@pytest.mark.parametrize(("own", "further"), [(0, 3), (3, 0)])
def test_an_ospfv3_adjacency_without_a_prefix_is_the_wire_that_has_one(own, further):
    network = read(ospfv3_pair({further: "", own: "2001:db8:5::"}))
    (link,) = (link for link in network.links if link.source == "1.1.1.1")
    assert (link.id, link.area) == (f"1.1.1.1>2.2.2.2@if{10 * own + 1}", f"0.0.0.{own}")
    assert link.other_areas == ((f"0.0.0.{further}", 10 + further),)
    assert any("multi-area" in warning for warning in network.warnings)


@pytest.mark.parametrize("prefixes", [("2001:db8:5::", "2001:db8:6::"), ("", "")])
def test_ospfv3_links_that_are_numbered_alike_are_two_wires(prefixes):
    assert len(read(ospfv3_pair(dict(enumerate(prefixes)))).links) == 4


def test_ospfv3_is_known_without_its_title():
    network = read(ospfv3_pair({0: ""}).partition("\n")[2])
    assert (len(network.links), network.igp.addressing) == (2, Addressing.OSPFV3)
