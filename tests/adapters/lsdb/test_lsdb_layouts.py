"""What SR OS, VRP, EOS and RouterOS print besides links. The links are in `test_lsdb_vendors`."""

import pytest

from trimtab_adapters import Document
from trimtab_adapters.lsdb import detect, formats
from trimtab_adapters.lsdb.parsing.terminal import clean_lines
from trimtab_adapters.lsdb.records import Database, LinkKind, LsaKind
from trimtab_model import InputError


def parsed(text):
    name, database = detect(Document("db", text.encode())), Database()
    for parser in next(format for format in formats.ALL if format.name == name).parsers:
        parser("db", clean_lines(text), database)
    return database


SUMMARIES_AND_EXTERNALS = {
    "sros": """
Area Id          : 0.0.0.5              Adv Router Id    : 10.0.0.1
Link State Id    : 10.9.0.0 (168361984)
LSA Type         : Summary
Network Mask     : 255.255.0.0          Metric-0         : 30
Area Id          : 0.0.0.5              Adv Router Id    : 10.0.0.1
Link State Id    : 10.0.0.7 (167772167)
LSA Type         : AS Summ
Network Mask     : N/A                  Metric-0         : 40
Area Id          : N/A                  Adv Router Id    : 10.0.0.7
Link State Id    : 192.0.2.0 (3221225984)
LSA Type         : AS Ext
Network Mask     : 255.255.255.0        Fwding Address   : 10.9.0.4
Metric Type      : Type 1               Metric-0         : 50
""",
    "vrp": """
   OSPF Process 1 with Router ID 10.0.0.1
   Area: 0.0.0.5
  Type      : Sum-Net
  Ls id     : 10.9.0.0
  Adv rtr   : 10.0.0.1
  Net mask  : 255.255.0.0
  Tos 0  metric: 30
  Type      : Sum-Asbr
  Ls id     : 10.0.0.7
  Adv rtr   : 10.0.0.1
  Tos 0  metric: 40
  Type      : External
  Ls id     : 192.0.2.0
  Adv rtr   : 10.0.0.7
  Net mask  : 255.255.255.0
  TOS 0  Metric: 50
  E type    : 1
  Forwarding Address : 10.9.0.4
""",
    "routeros": """
 0   name="north" instance=main area-id=0.0.0.5 type=default
 0  D instance=main area=north type="inter-area-prefix" originator=10.0.0.1 id=10.9.0.0 body=
        netmask=255.255.0.0
        metric=30
 1  D instance=main area=north type="inter-area-router" originator=10.0.0.1 id=10.0.0.7 body=
        metric=40
 2  D instance=main type="external" originator=10.0.0.7 id=192.0.2.0 body=
        netmask=255.255.255.0
        forwarding-address=10.9.0.4
        metric=50 type-1
 3  D instance=six area=north type="intra-area-prefix" originator=10.0.0.7 id=0.0.0.0 body=
""",
}


@pytest.mark.parametrize("vendor", SUMMARIES_AND_EXTERNALS)
def test_summaries_and_externals_are_read(vendor):
    summary, _, external = lsas = parsed(SUMMARIES_AND_EXTERNALS[vendor]).lsas
    assert [(lsa.kind, lsa.id, lsa.router, lsa.metric) for lsa in lsas] == [
        (LsaKind.SUMMARY, "10.9.0.0", "10.0.0.1", 30),
        (LsaKind.ASBR_SUMMARY, "10.0.0.7", "10.0.0.1", 40),
        (LsaKind.EXTERNAL, "192.0.2.0", "10.0.0.7", 50),
    ]
    assert (summary.scope.area, summary.mask) == ("0.0.0.5", "255.255.0.0")
    assert (external.external_type, external.forwarding_address) == (1, "10.9.0.4")


def test_routeros_areas_whose_names_say_nothing_need_their_ids():
    item = ' 0 D instance=main area={} type="router" originator=10.0.0.1 id=10.0.0.1 body=\n'
    lsas = parsed(item.format("backbone-v2") + item.format("area7")).lsas
    assert [lsa.scope.area for lsa in lsas] == ["0.0.0.0", "0.0.0.7"]
    with pytest.raises(InputError, match=r"line 2: .*'north'.*/routing ospf area print"):
        parsed(item.format("backbone") + item.format("north"))


LEVEL_1 = {
    "sros": """
LSP ID    : a.00-00                     Level     : L1
Attributes: L1L2 ATT               Max Area  : 3
TLVs :
  Area Addresses:
    Area Address : (3) 49.0007
  Router ID   :
    Router ID   : 10.0.0.1
  IS Neighbors  :
    Default Metric: (I) 7
    Delay Metric  : (I) 0
    Neighbor      : c.00
  TE IS Nbrs   :
    Nbr   : b.00
    Default Metric  : 10
    IF Addr   : 10.1.0.1
    MaxLink BW: 10000000 kbps
    Unresvd BW:
        BW[0] : 5 kbps
    TE Metric : 99
  MT IS Nbrs     :
    MT ID           : 2
    Nbr   : b.00
    Default Metric  : 15
  TE IP Reach   :
    Default Metric  : 20
    Control Info: D  , prefLen 16
    Prefix   : 10.9.0.0
    Default Metric  : 0
    Control Info:   S, prefLen 32
    Prefix   : 10.0.0.1
  IPv6 Reach:
    Metric: ( I ) 5
    Prefix   : 2001:db8::/64
""",
    "vrp": """
     Level-1 Link State Database
0000.0000.0001.00-00* 0x0000000d   0xddb3        1135          169     1/0/0
 AREA ADDR    49.0007
 NBR  ID      c.00  COST: 7
+NBR  ID      b.00  COST: 10
+MT NBR ID    b.00  COST: 15 (IPV6)
+IP-Extended* 10.9.0.0        255.255.0.0      COST: 20
+IP-Extended  10.0.0.1        255.255.255.255  COST: 0
 IPV6         2001:DB8::/64                    COST: 5
 Router ID    10.0.0.1
""",
    "eos": """
  IS-IS Level 1 Link State Database
    a.00-00                 5  32200   631    201 L2 <DefaultAtt>
      Area address: 49.0007
      IS Neighbor (Narrow metrics, unsupported): c.00      Metric: 7
      IS Neighbor          : b.00    Metric: 10
        IPv4 Interface Address: 10.1.0.1
        Maximum link BW: 10.00 Gbps
      IS Neighbor (MT-IPv6): b.00    Metric: 15
      Reachability         : 10.9.0.0/16 Metric: 20 Type: 1 Down
      Reachability         : 10.0.0.1/32 Metric: 0 Type: 1 Up
      Reachability          : 2001:db8::/64 Metric: 5 Type: 1 Up
      Router Capabilities: Router Id: 10.0.0.1 Flags: []
""",
}


@pytest.mark.parametrize("vendor", LEVEL_1)
def test_an_lsp_keeps_its_attached_bit_its_leaked_routes_and_each_kind_of_link(vendor):
    (lsp,) = parsed(LEVEL_1[vendor]).lsps
    assert (lsp.scope.area, lsp.attached, lsp.overloaded) == ("level-1", True, False)
    assert (lsp.area_addresses, lsp.router_id) == (["49.0007"], "10.0.0.1")
    assert lsp.prefixes == {"10.9.0.0/16": 20, "10.0.0.1/32": 0, "2001:db8::/64": 5}
    assert lsp.leaked == {"10.9.0.0/16"}
    assert [(link.kind, link.neighbour, link.metric) for link in lsp.links] == [
        (LinkKind.NARROW, "c.00", 7),
        (LinkKind.WIDE, "b.00", 10),
        (LinkKind.IPV6, "b.00", 15),
    ]
    if vendor != "vrp":
        assert (lsp.links[1].address, lsp.links[1].capacity_bps) == ("10.1.0.1", 1e10)


def test_a_real_vrp_database_gives_its_links(data):
    (path,) = (data / "lsdb" / "ospf-huawei").iterdir()
    first, second = parsed(path.read_text()).lsas
    assert (first.router, first.scope.area, first.link_count) == ("10.123.0.91", "0.0.0.123", 22)
    assert [link.metric for link in first.links] == [9000, 3000]
    assert second.links[1].kind is LinkKind.STUB
