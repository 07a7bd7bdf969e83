"""Tables as a network operations centre keeps them, and as its tools export them."""

import pytest

from tests.support.lsdb import ospf_text, small_lab
from trimtab_adapters import Document, read_demands, read_topology
from trimtab_adapters.spelling.values import parse_rate
from trimtab_adapters.tables.loads import read_loads
from trimtab_model import InputError

TRIANGLE = "source,target,metric,capacity\noslo,bern,20,10G\nbern,rome,10,10G\noslo,rome,40,10G\n"


def topology(text):
    return read_topology([Document("links.csv", text.encode())])


def demands(text, links=TRIANGLE, warn=lambda _: None):
    series = read_demands(Document("demands.csv", text.encode()), topology(links), warn=warn)
    return [[demand[:3] for demand in traffic] for traffic in series]


def test_every_public_sample_gives_the_same_utilization(data, cli):
    folder = data / "as-saved"
    pairs = [(links, folder / "demands.csv") for links in folder.glob("links*")]
    pairs += [(folder / "links.csv", traffic) for traffic in folder.glob("demands-*")]
    assert len(pairs) >= 10
    for links, traffic in pairs:
        finished = cli("simulate", links, "--demands", traffic, "--json")
        if "megabits" in links.name:
            assert (finished.code, "look like Mbit/s" in finished.err) == (2, True)
        else:
            assert finished.json["max_utilization"] == pytest.approx(0.6), (links, traffic)


@pytest.mark.parametrize(
    ("gigabits", "spellings"),
    [
        (0.1, "100BASE-TX|FastEthernet|FE"),
        (1, "GigE|GE|1GigE|1000BASE-T|1000BaseLX|GigabitEthernet|SFP (1GE)|1000baseT/Full"),
        (2.5, "2.5GBASE-T|2.5GigE|2,5GigE"),
        (10, "10GigE|10 Gig|10gige|TenGigE|10GBASE-LR|10G-LR|10G SFP+|SFP+ (10GE)|10G full|XGE"),
        (10, "10 Gigabit Ethernet|10Gig-E|10GBASE-T (10GE)|10G (primary)|10GE LAN-PHY"),
        (20, "2x10G|2 x 10 Gbps|2\u00d710GE|2*10G|10Gx2|10G + 10G|20G (2x10G)|LAG 2X10GigE"),
        (100, "100GBASE-LR4|100G-CWDM4|HundredGigE|100gbase-x-qsfp28|QSFP28 (100GE)|100G LR4"),
        (400, "4x100GBASE-LR4|400G-ZR|400GBASE-DR4|QSFP-DD (400GE)"),
        (9.95328, "OC-192|STM-64|OC-192c/STM-64"),
    ],
)
def test_ports_and_bundles_have_their_speed(gigabits, spellings):
    for text in spellings.split("|"):
        assert parse_rate(text) == pytest.approx(gigabits * 1e9), text


@pytest.mark.parametrize(
    "text", ["10GB", "G", "2x", "0x10", "10G/40G", "10G (2x10G)", "1/10GE", "10G+", "LR4", "2x10GB"]
)
def test_a_speed_in_doubt_is_refused(text):
    with pytest.raises(InputError, match="is not a rate"):
        parse_rate(text)


@pytest.mark.parametrize(
    "header",
    [
        "Local Device,Remote Device,Metric,Local Port,Remote Port",
        "local,remote,cost,local_intf,remote_intf",
        "Device A,Device B,Metric A,Interface A,Interface B",
        "A-End Router,Z-End Router,Cost,A-End Port,Z-End Port",
        "Site A,Site Z,Weight,Port A,Port Z",
        "A,B,metric,A port,B port",
        "Hostname,Neighbor,OSPF Cost,Interface,Neighbor Interface",
        "A Location,Z Location,IS-IS Cost,A Port,Z Port",
        "Local Router ID,Neighbor ID,L2 Metric,Local Port,Neighbor Port",
        "Near End,Far End,Cost,Near End Port,Far End Port",
        "localSysName,remoteSysName,metric,localPort,remotePort",
        "Hostname,Peer,Cost,Port,Peer Port",
        "side_a_device,side_b_device,metric,side_a_name,side_b_name",
    ],
)
def test_the_ends_of_a_circuit_go_by_many_headings(header):
    links = topology(f"{header}\noslo,bern,20,e1,e2\n").links
    assert [(x.id, x.metric, x.interface) for x in links] == [
        ("oslo>bern", 20, "e1"),
        ("bern>oslo", 20, "e2"),
    ]


@pytest.mark.parametrize("header", ["A,Z,Speed", "Device,Peer Device,Speed"])
def test_terse_headings_make_links_where_nothing_else_is_the_topology(header):
    assert [link.id for link in topology(f"{header}\no,b,10G\n").links] == ["o>b", "b>o"]


def test_two_letters_are_a_header_unless_they_are_routers():
    assert list(topology("A,B\noslo,bern\n").router_index) == ["oslo", "bern"]
    for rows in ("A,B\nB,C\n", "C,D\nA,B\nD,E\n"):
        with pytest.raises(InputError, match="a links table"):
            topology(rows)


def test_a_column_that_may_be_the_missing_one_is_named():
    network = topology("from,to,TE Metric,Circuit Bandwidth\na,b,7,40G\n")
    assert (network.links[0].metric, network.links[0].capacity_bps) == (1, 40e9)
    assert any("'TE Metric' is ignored" in note for note in network.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "A,B,Traffic\noslo,rome,6G",
        "Ingress PE,Egress PE,95th percentile (Mbps)\noslo,rome,6000",
        "Avg Gbps,Peak Gbps,Remote Device,Local Device\n1,6,rome,oslo",
        "pair,rate\noslo->rome,6G",
    ],
)
def test_demands_go_by_many_headings(text):
    assert demands(text) == [[("oslo", "rome", 6e9)]]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time,from,to,rate\n2026-03-02,10:00,oslo,rome,6G\n2026-03-02,09:55,oslo,rome,5G",
        "Date,Hour,from,to,rate\n2026-03-02,10,oslo,rome,6G\n2026-03-02,9,oslo,rome,5G",
        "Date,Time,oslo>rome\n2026-03-02,10:00,6G\n2026-03-01,10:00,5G\n,Max,6G",
        "Time,Series,Value\n2026-03-02,oslo -> rome,6 Gb/s\n2026-03-01,oslo -> rome,5G",
        "Series;Time;Value\nOSLO-rome (Gbps);2026-03-02;6,0\nOSLO-rome (Gbps);2026-03-01;5\n"
        "Total;2026-03-01;5\nrome-bern;2026-03-01;null",
    ],
)
def test_each_time_of_a_report_is_a_matrix_of_its_own(text):
    assert demands(text) == [[("oslo", "rome", 5e9)], [("oslo", "rome", 6e9)]]


def test_a_series_with_two_values_at_once_is_refused():
    with pytest.raises(InputError, match=r"line 3.*already has a value"):
        demands("Time,Series,Value\n" + "2026-03-02,oslo>rome,1G\n" * 2)


def test_traffic_that_dwarfs_speeds_with_a_unit_gets_a_note():
    notes = []
    demands("from,to,rate\na,b,6G\n", "from,to,capacity_bps\na,b,10000\n", notes.append)
    assert "the fastest link has 10 kbit/s" in notes[-1]


def test_a_device_column_beats_a_site_column():
    network = topology("Site A,Device A,Site B,Device B\nnorth,oslo,south,rome\n")
    assert list(network.router_index) == ["oslo", "rome"]


def test_a_circuit_that_both_ends_report_is_one_circuit():
    network = topology(
        "Local Device,Local Port,Remote Device,Remote Port,Metric\n"
        "oslo,Te0/1,BERN.example.net,TenGigabitEthernet0/8,1\n"
        "oslo,Te0/2,BERN.example.net,TenGigabitEthernet0/7,2\n"
        "bern,Te0/7,oslo.example.net,Te0/2,3\n"
        "bern,Te0/8,oslo.example.net,Te0/1,4\n"
        "bern,Te0/9,rome,Te0/1,5\n"
    )
    assert list(network.router_index) == ["oslo", "bern", "rome"]
    assert [network.links[back].metric for back in network.reverse] == [4, 3, 2, 1, 5, 5]


@pytest.mark.parametrize("status", ["Planned", "DECOMMISSIONED", "decommissioning", "On order"])
def test_a_circuit_that_is_not_there_is_left_out(status):
    network = topology(f"from,to,Status\na,b,Active\nb,c,\nc,d,{status}\nc,,{status}\n")
    assert list(network.router_index) == ["a", "b", "c"]
    assert any(f"2 rows have the status {status!r}" in note for note in network.warnings)


def test_a_failed_circuit_stays_but_is_down_and_a_strange_status_is_named():
    network = topology("from,to,status\na,b,Offline\nb,c,amber\n")
    assert [link.up for link in network.links] == [False, False, True, True]
    assert any("'amber', which is taken as in service" in note for note in network.warnings)


@pytest.mark.parametrize(
    ("speeds", "unit"),
    [
        (("10000", "1000"), "M"),
        (("10G", "10000"), "M"),
        (("10", "100"), "G"),
        (("1000000", "10000000"), "k"),
    ],
)
def test_bare_speeds_that_traffic_dwarfs_are_refused_with_the_remedy(speeds, unit):
    links = "from,to,speed\noslo,bern,{}\nbern,rome,{}\n".format(*speeds)
    with pytest.raises(InputError, match=rf"look like {unit}bit/s.*'speed \({unit}bps\)'"):
        demands("from,to,rate\noslo,rome,900M\n", links)
    assert demands("from,to,rate\noslo,rome,900M\n", links.replace("speed", f"speed ({unit}bps)"))


def test_speeds_and_traffic_that_are_both_bare_pass():
    links = "from,to,speed\noslo,rome,10000\n"
    assert demands("from,to,rate\noslo,rome,16000\n", links) == [[("oslo", "rome", 16000)]]


@pytest.mark.parametrize(
    "text",
    [
        "from,to,rate\nOSLO,Rome.example.net.,6G\n",
        ",OSLO,Rome.example.net\nOSLO,,6G\nRome.example.net,,\n",
    ],
)
def test_routers_are_found_in_any_case_and_domain(text):
    notes = []
    assert demands(text, warn=notes.append) == [[("oslo", "rome", 6e9)]]
    assert "'OSLO' is 'oslo'" in " ".join(notes)


def test_a_short_name_finds_a_router_that_has_a_domain():
    links = "from,to\nr1.north.example.net,r1.south.example.net\n"
    assert demands("from,to,rate\nr1.north,R1.SOUTH,1\n", links) == [
        [("r1.north.example.net", "r1.south.example.net", 1)]
    ]


@pytest.mark.parametrize(
    ("links", "row", "cause"),
    [
        ("r1.north,r1.south", "r1,r1.south", "could be 'r1.north' or 'r1.south'"),
        ("Oslo,oslo", "OSLO,oslo", "could be 'Oslo' or 'oslo'"),
        ("r1.north,r2", "r1.south,r2", "unknown router 'r1.south'"),
        ("r1,r2", "r1.north,r1.south", "different domains"),
        ("10,11", "11,10.0.0.1", "unknown router '10.0.0.1'"),
        ("10.0.0.1,10.0.0.2", "10.0.0.1,10.0", "unknown router '10.0'"),
    ],
)
def test_a_name_in_doubt_is_refused_with_the_reason(links, row, cause):
    with pytest.raises(InputError, match=cause):
        demands(f"from,to,rate\n{row},1\n", f"from,to\n{links}\n")


@pytest.mark.parametrize(
    ("text", "link"), [("A -> b", "1"), ("a=>b", "1"), ("a->x>y", "2"), ("x>y>b", "3")]
)
def test_a_link_is_found_by_any_arrow_between_any_names(text, link):
    network = topology("id,from,to\n1,a,b\n2,a-,x>y\n3,x>y,b\n")
    assert network.find_links(text) == (network.find_link(link),)


@pytest.mark.parametrize(
    "heading",
    [
        "oslo -> rome (Mbps)",
        "oslo\u2192rome [Mbit/s]",
        "OSLO to Rome Mbps",
        "rome <- oslo (Mbps)",
        "oslo-rome (Mbps)",
        "oslo_to_rome (Mbps)",
        "oslo.example.net_rome.example.net (Mbps)",
        "Traffic: oslo => rome (Mbps)",
        "Traffic from oslo to rome (Mbps)",
        '"rate{dst=""rome"", src=""oslo""} (Mbps)"',
    ],
)
def test_a_dashboard_has_a_column_for_each_pair(heading):
    text = (
        f"sep=,\nTime,{heading},rome > bern,Total\n"
        "1772445900000,,2 Gb/s,2\n1772445600000,600,1.5 Gb/s,2.1\n"
    )
    assert demands(text) == [
        [("oslo", "rome", 6e8), ("rome", "bern", 1.5e9)],
        [("rome", "bern", 2e9)],
    ]


@pytest.mark.parametrize(
    ("heading", "cause"),
    [("a-b-c", "could be 'a' to 'b-c' or 'a-b' to 'c'"), ("a <-> c", "could be"), ("a>x", "'x'")],
)
def test_a_column_in_doubt_is_refused(heading, cause):
    with pytest.raises(InputError, match=cause):
        demands(f"time,{heading}\n2026-03-02,1\n", "from,to\na,b-c\na-b,c\n")


@pytest.mark.parametrize(
    "text", [b"Time;oslo -> bern\n2026-03-02 10:00;1,5 Gb/s\n", b"Series,Rate\noslo -> bern,1.5G\n"]
)
def test_link_loads_may_come_from_a_dashboard_too(text):
    document = Document("loads.csv", text)
    (loads,) = read_loads(document, topology(TRIANGLE)).values()
    assert loads.loads_bps == {"oslo>bern": 1.5e9}


@pytest.mark.parametrize("wrap", [" \\\n   ", "\\\r\n * ", " * \\\n", "\n      "])
def test_a_wrapped_lsp_header_starts_a_router_of_its_own(wrap):
    network = topology(
        "IS-IS Level-2 Link State Database:\n"
        "LSPID  LSP Seq Num  LSP Checksum  LSP Holdtime/Rcvd  ATT/P/OL\n"
        "a.00-00  0x00000011  0x1A2B  1100/1200  0/0/0\n"
        "  Metric: 10  IS-Extended a-very-long-hostname.00\n"
        f"a-very-long-hostname.00-00{wrap}0x00000012  0x3C4D  1101/1200  0/0/0\n"
        "  Metric: 30  IS-Extended a.00\n"
    )
    assert {x.source: x.metric for x in network.links} == {"a": 10, "a-very-long-hostname": 30}


def test_a_unit_may_stand_in_the_brackets_of_an_east_asian_keyboard():
    assert topology("from,to,speed\uff08Gbps\uff09\na,b,40\n").links[0].capacity_bps == 4e10


def test_a_speed_column_that_is_named_for_snmp_or_for_its_unit_keeps_that_unit():
    assert topology("from,to,ifHighSpeed\na,b,40000\n").links[0].capacity_bps == 4e10
    notes = topology("from,to,Mbps\na,b,40000\n").warnings
    assert any("call it 'capacity (Mbps)'" in note for note in notes)


def test_an_empty_file_beside_a_database_is_called_empty():
    database = Document("ospf.txt", ospf_text(small_lab()).encode())
    with pytest.raises(InputError, match=r"interfaces\.json: the file is empty"):
        read_topology([database, Document("interfaces.json", b"")])


@pytest.mark.parametrize(
    "text",
    [
        ' 0 D instance=core level=l2 lsp-id="0000.0000.0001.00-00" age=5 sequence=0x2 body=',
        ' 0 D instance=v3 type="intra-area-prefix" originator=10.0.0.1 id=0.0.0.0 body=',
        "Rtr Base OSPFv3 Instance 0 Link State Database\nArea Id : 0.0.0.0 Adv Router Id : 1.1.1.1",
    ],
)
def test_a_database_that_is_not_read_is_named(text):
    with pytest.raises(InputError, match=r"database of (Router|SR )OS is not read"):
        topology(text)
