from dataclasses import replace

import pytest

from tests.support.lsdb import Lab, Wire, ospf_bird, ospf_json, ospf_junos, ospf_text, small_lab
from trimtab_adapters import Document
from trimtab_adapters.lsdb import read_lsdb
from trimtab_model import InputError

PAIR = Lab(2, [Wire(1, {1: 10, 2: 11})])


def read(*texts, area=None):
    return read_lsdb([Document("dump", text.encode()) for text in texts], None, area)


def links(network):
    return {link.id: link for link in network.links}


def test_a_link_is_named_for_its_interface():
    found = links(read(ospf_text(small_lab())))
    assert found["10.0.0.1>10.0.0.2@10.64.0.5"].address == "10.64.0.5"
    assert found["10.0.0.2>10.0.0.3@if3"].address == ""
    assert found["10.0.0.3>10.200.1.0/24@10.200.1.4"].metric == 3
    assert found["10.200.1.0/24>10.0.0.3@10.200.1.4"].metric == 0


def test_vendors_that_print_addresses_give_the_same_network():
    lab = small_lab()
    # Of Cisco's layouts, FRR's is the one that names no process, like the other two.
    assert read(ospf_text(lab, "frr")) == read(ospf_json(lab)) == read(ospf_junos(lab))
    assert read(ospf_text(lab)).links == read(ospf_junos(lab)).links


def test_te_lsas_add_capacity_and_delay():
    link = links(read(ospf_text(small_lab(), te=True)))["10.0.0.1>10.0.0.2@10.64.0.9"]
    assert (link.capacity_bps, link.delay_ms) == (2e9, 1.0)


def test_junos_te_lsas_add_capacity():
    te = (
        "OpaqArea*1.0.0.3 10.0.0.1 0x80000001 9 0x22 0x1 136\nLink (2), length 112:\n"
        "LinkID (2), length 4:\n10.0.0.2\nLocIfAdr (3), length 4:\n10.64.0.5\n"
        "MaxBW (6), length 4:\n2.5Gbps\nMaxRsvBW (7), length 4:\n1Gbps\n"
    )
    assert [link.capacity_bps for link in read(ospf_junos(PAIR) + te).links] == [2.5e9, None]


def test_a_router_information_lsa_gives_the_hostname():
    information = (
        "LS age: 5\nLS Type: Opaque Area Link\nLink State ID: 4.0.0.0\n"
        "Advertising Router: 10.0.0.2\nDynamic Hostname TLV: Length: 4\nHostname: oslo\n"
    )
    assert [router.label for router in read(ospf_text(PAIR) + information).routers] == ["", "oslo"]


@pytest.mark.parametrize("age", ["3600", "MAXAGE(3604)"])
def test_a_router_at_max_age_is_left_out(age):
    network = read(ospf_text(small_lab()).replace("LS age: 77", f"LS age: {age}", 1))
    assert "10.0.0.1" not in network.router_index
    assert "1 LSA at MaxAge" in network.warnings[0]
    assert network.warnings[1].startswith("3 links failed the two-way check")


def test_a_lan_at_max_age_is_not_inferred_back():
    head, _, tail = ospf_text(small_lab()).rpartition("LS age: 77")
    assert not any(router.is_lan for router in read(f"{head}LS age: 3600{tail}").routers)


@pytest.mark.parametrize("sequence", ["8000000A", "00000001"])
def test_the_newer_instance_of_an_lsa_wins_in_either_order(sequence):
    old = ospf_text(PAIR)
    new = old.replace("80000009", sequence).replace("Metrics: 10", "Metrics: 33")
    assert read(old, new).links[0].metric == read(new, old).links[0].metric == 33


def test_without_network_lsas_lans_are_inferred_and_the_command_is_named():
    whole = ospf_text(small_lab())
    network = read(whole.partition("Net Link States")[0])
    assert sorted(network.metrics) == sorted(read(whole).metrics)
    assert "show ip ospf database network" in network.warnings[0]


def test_a_failed_designated_router_does_not_keep_the_lans_name():
    lab = small_lab()
    before = ospf_text(lab)
    lab.lans[0] = replace(lab.lans[0], metrics={3: 3, 5: 9}, designated=5)
    after = ospf_text(lab).replace("80000009", "8000000A")
    stale = "Advertising Router: 10.0.0.4\n  LS Seq Number: 8000000"
    network = read(before, after.replace(f"{stale}A", f"{stale}1"))
    members = {link.target for link in network.links if link.source == "10.200.1.0/24"}
    assert members == {"10.0.0.3", "10.0.0.5"}


def test_a_parallel_link_that_one_end_has_withdrawn_fails_the_two_way_check():
    text = ospf_junos(small_lab()).replace(
        "id 10.0.0.1, data 10.64.0.6, Type PointToPoint (1)",
        "id 10.9.9.9, data 0.0.0.0, Type Stub (3)",
    )
    network = read(text)
    assert [network.links[i].metric for i in network.links_between("10.0.0.1", "10.0.0.2")] == [20]
    assert network.warnings[0].startswith("1 link failed the two-way check")


def test_parallel_links_that_cannot_be_told_apart_all_stay():
    lab = Lab(2, [Wire(1, {1: 10, 2: 11}, False), Wire(2, {1: 20, 2: 21}, False)])
    network = read(ospf_bird(lab).replace("router 10.0.0.1 metric 11", ""))
    assert sorted(network.metrics) == [10, 20, 21]
    assert "matched by order" in network.warnings[0]


def test_an_excerpt_says_how_many_links_failed_and_what_to_run():
    network = read("LS age".join(ospf_text(small_lab()).split("LS age")[:3]))
    assert len(network.links) == 4
    assert "2 links failed the two-way check" in network.warnings[0]
    assert "lacks 2 neighbours" in network.warnings[0]
    assert "show ip ospf database router" in network.warnings[0]


def test_a_link_without_a_metric_is_reported_and_never_read_as_zero():
    network = read(ospf_text(PAIR).replace("TOS 0 Metrics: 11", "", 1))
    assert not network.links
    assert "links are missing from 1 router LSA, first at dump, line" in network.warnings[0]


def test_cost_65535_is_a_drain_and_more_is_refused():
    network = read(ospf_text(PAIR).replace("Metrics: 10", "Metrics: 65535"))
    assert network.is_drained(network.links[0])
    with pytest.raises(InputError, match=r"dump, line 4: .*metric 65536"):
        read(ospf_text(PAIR).replace("Metrics: 10", "Metrics: 65536"))


def test_a_virtual_link_is_routed_with_a_warning():
    network = read(ospf_text(PAIR).replace("another Router (point-to-point)", "a Virtual Link"))
    assert list(network.metrics) == [10, 11]
    assert "virtual links" in network.warnings[0]
    assert not any(map(network.is_tunable, (0, 1)))


def test_all_areas_are_routed_unless_one_is_asked_for():
    text = ospf_text(small_lab(), area="51") + ospf_text(PAIR)
    assert read(text).area_names == ("0.0.0.0", "0.0.0.51")
    assert read(text, area="0").router_count == 2
    assert "left out, for --area: 0.0.0.51 (5 routers)" in read(text, area="0").warnings[0]
    assert read(text, area="51").router_count == read(text, area="0.0.0.51").router_count == 5
    with pytest.raises(InputError, match=r"no area '7'; --area takes 0\.0\.0\.51"):
        read(text, area="7")


def test_processes_and_vrfs_are_not_flattened():
    text = ospf_text(small_lab(), process="1, VRF blue") + ospf_text(PAIR, process="2")
    assert read(text).router_count == 2
    assert "1/blue:0.0.0.0" in read(text).warnings[0]
    assert read(text, area="blue:0").router_count == 5


def test_json_that_is_cut_short_names_the_line():
    with pytest.raises(InputError, match="dump, line 20: the JSON is damaged or cut short"):
        read("\n".join(ospf_json(PAIR).split("\n")[:20]))
