"""Bundles, patch panels and other things in NetBox that are not links between routers."""

import pytest

from tests.support.formats import document, topology

TRIANGLE = "source,target,metric\noslo,bern,1\noslo,rome,1\n"
PORTS = "Name,Device,Enabled,Type,Cable,IP Addresses\n"
CABLES = "Device A,Termination A,Device B,Termination B,Type\n"
LAG, FAST = "Link Aggregation Group (LAG)", "QSFP28 (100GE)"


def ends(network, source="oslo"):
    return {k.target: (k.interface, k.capacity_bps) for k in network.links if k.source == source}


def interfaces(*bundles, members=3):
    """Each bundle is a name and the last byte of its subnet, or None."""
    rows = [f"et-0/0/9,{name},True,{FAST},#9," for name in ("oslo", "rome")]
    for host, name in enumerate(("oslo", "bern"), start=1):
        rows += [f"et-0/0/{n},{name},True,{FAST},#{n}," for n in range(members)]
        for bundle, subnet in bundles:
            address = "" if subnet is None else f"10.1.0.{subnet + host}/30"
            parent, dot, _ = bundle.partition(".")
            rows += [f"{parent},{name},True,{LAG},,{'' if dot else address}"]
            rows += [f"{bundle},{name},True,Virtual,,{address}"] * bool(dot)
    return PORTS + "\n".join(rows)


@pytest.mark.parametrize(
    ("bundle", "members"),
    [(("ae1", 0), 3), (("ae1", 0), 1), (("ae1.0", 0), 2), (("core", 0), 2), (("ae1", None), 2)],
)
def test_without_a_lag_column_a_bundle_still_has_its_members_speed(bundle, members):
    network = topology(TRIANGLE, interfaces(bundle, members=members))
    assert ends(network) == {"bern": (bundle[0], members * 1e11), "rome": ("et-0/0/9", 1e11)}
    assert {link.members for link in network.links} == {1, members}
    assert any("no LAG column" in warning for warning in network.warnings)


@pytest.mark.parametrize(
    ("bundles", "members"),
    [((("ae1", 0), ("ae2", 4)), 3), ((("ae1", None), ("ae2", None)), 2), ((("ae1", None),), 1)],
)
def test_a_port_that_may_be_a_member_never_names_a_link(bundles, members):
    network = topology(TRIANGLE, interfaces(*bundles, members=members))
    assert ends(network) == {"bern": ("", None), "rome": ("et-0/0/9", 1e11)}
    assert any("may be members of a bundle" in warning for warning in network.warnings)


def test_a_member_that_is_disabled_at_one_end_counts_at_neither():
    ports = interfaces(("ae1", 0)).replace("et-0/0/1,bern,True", "et-0/0/1,bern,False")
    network = topology(TRIANGLE, ports)
    assert ends(network)["bern"] == ends(network, "bern")["oslo"] == ("ae1", 2e11)


def test_a_router_is_no_panel_for_a_word_within_its_name():
    network = topology(CABLES + "a,e1,dispatch-1,e1,\ndispatch-1,e2,b,e1,\n")
    assert list(network.router_index) == ["a", "dispatch-1", "b"]


@pytest.mark.parametrize("also", ["", "10.1.{n}.1/30 fe80::1/64 "])
def test_parallel_links_are_told_apart_by_their_ports_ipv6_addresses(also):
    links = "source,target,metric,interface_address\n"
    links += "".join(f"oslo,bern,1,2001:db8:{n}::1\nbern,oslo,1,2001:db8:{n}::2\n" for n in (1, 2))
    row = f"et-0/0/{{n}},oslo,True,{FAST},,{also}2001:DB8:{{n}}:0::1/64\n"
    network = topology(links, PORTS + row.format(n=2) + row.format(n=1))
    named = {link.address: link.interface for link in network.links if link.source == "oslo"}
    assert named == {"2001:db8:1::1": "et-0/0/1", "2001:db8:2::1": "et-0/0/2"}


def circuits(rows):
    network = topology(CABLES + rows)
    assert not {"p1", "p2", "p3", "odf-1"} & set(network.router_index)
    return {(k.source, k.interface, k.target) for k in network.links if k.source < k.target}


def test_cables_for_power_consoles_and_management_are_no_links():
    rows = "a,e1,b,e1,SMF\na,P0,pdu,7,Power\na,PSU1,pdu,8,\nb,con0,ts,1,CAT6\na,fxp0,oob,e4,CAT6\n"
    assert list(topology(CABLES + rows).router_index) == ["a", "b"]


TRUNK = "a,e1,p1,Front 3,\nc,e2,p1,Front 4,\np2,Rear,p1,Rear,\np2,Front 4,d,e1,\nb,e1,p2,Front 3,\n"


@pytest.mark.parametrize(
    "rows",
    [
        TRUNK,
        "a,e1,p1,Front 1,\nc,e2,p1,Front 2,\np1,Rear 1,p2,Rear 6,\np1,Rear 2,p2,Rear 5,\n"
        "p2,Front 6,b,e1,\np2,Front 5,d,e1,\n",
        "a,e1,p1,1,\np1,1,p2,Port 4,\np2,Port 4,b,e1,\nc,e2,d,e1,\n",
        "a,e1,odf-1,F1,\nodf-1,R1,b,e1,\nc,e2,d,e1,\n",
        "a,e1,p1,F1,\np1,R1,b,e1,\nc,e2,d,e1,\n",
    ],
)
def test_circuits_are_traced_through_patch_panels(rows):
    assert circuits(rows) == {("a", "e1", "b"), ("c", "e2", "d")}


def test_a_path_that_numbers_do_not_settle_is_left_out():
    rows = TRUNK + "p1,Rear 2,p3,Rear 1,\ne,e1,f,e1,\n"
    assert circuits(rows) == {("e", "e1", "f")}
    assert any("4 ports lead to no sure end" in w for w in topology(CABLES + rows).warnings)


def test_traced_cables_name_a_databases_interfaces():
    network = topology("source,target,metric\na,b,5\nc,d,5\n", CABLES + TRUNK)
    assert [link.interface for link in network.links] == ["e1", "e1", "e2", "e1"]


@pytest.mark.parametrize("label", ["ifName", "ifDescr"])
def test_a_scrape_needs_no_ifindex(label):
    links = "source,target,interface\noslo,bern,7\noslo,rome,xe-1\n"
    scrape = f'ifHighSpeed{{{label}="7"}} 40000\nifHighSpeed{{{label}="xe-1"}} 0\n'
    network = topology(links, document(scrape, "oslo.prom"))
    assert ends(network) == {"bern": ("7", 4e10), "rome": ("xe-1", None)}
