import bz2
import gzip
import json
from datetime import UTC, datetime
from fractions import Fraction

import networkx as nx
import pytest

from tests.support.formats import DEMANDS, TOPOLOGIES, demands, document, ends_and, topology
from trimtab_adapters import Document, read_demands, read_topology
from trimtab_model import InputError, Protocol

CAPACITIES = {("Oslo", "Bern"): 10e9, ("Bern", "Rome"): 2.5e9}
CAPACITIES |= {(b, a): capacity for (a, b), capacity in CAPACITIES.items()}


@pytest.mark.parametrize("name", TOPOLOGIES)
def test_every_format_is_detected_and_gives_the_same_network(name):
    network = topology(TOPOLOGIES[name])
    assert [router.name for router in network.routers] == ["Oslo", "Bern", "Rome"]
    assert ends_and(network, "metric") == dict.fromkeys(CAPACITIES, 1)
    assert (network.reverse >= 0).all()
    if "rocketfuel" not in name:
        assert ends_and(network, "capacity_bps") == CAPACITIES
    if "59.9" in TOPOLOGIES[name]:
        assert (network.routers[0].latitude, network.routers[0].longitude) == (59.9, 10.7)


@pytest.mark.parametrize("name", TOPOLOGIES)
def test_compression_encoding_and_naming_the_format_change_nothing(name):
    text = TOPOLOGIES[name]
    plain = topology(text)
    assert topology(gzip.compress(text.encode())) == plain
    assert topology(bz2.compress(text.replace("\n", "\r\n").encode("utf-16"))) == plain
    assert topology(text, format=name.removesuffix("-xml").removesuffix("-map")) == plain


@pytest.mark.parametrize("name", DEMANDS)
def test_every_format_gives_the_same_demand(name):
    assert demands(DEMANDS[name], topology(TOPOLOGIES["links"])) == [("Oslo", "Rome", 40.5e6)]


def test_an_assumed_unit_of_demand_is_named():
    heard = []
    read_demands(document(TOPOLOGIES["node-link"]), warn=heard.append)
    assert "read as Mbit/s" in heard[0]


def test_a_measured_sndlib_matrix_keeps_its_time():
    (traffic,) = read_demands(document(TOPOLOGIES["sndlib"]))
    assert traffic.time == datetime(2004, 3, 1, 0, 5, tzinfo=UTC)


def test_sndlib_modules_that_could_be_bought_are_not_capacity():
    network = topology(TOPOLOGIES["sndlib"].replace("10000.00", "0.00"))
    assert network.links[0].capacity_bps is None
    assert any("pre-installed" in warning for warning in network.warnings)


def test_repeated_labels_self_loops_and_missing_values_are_named():
    text = """graph [ node [ id 1 label "A" ] node [ id 2 label "A" ]
        edge [ source 1 target 2 ] edge [ source 2 target 1 LinkLabel "OC-48" ]
        edge [ source 1 target 1 ] ]"""
    network = read_topology([document(text)])
    assert [router.name for router in network.routers] == ["A#1", "A#2"]
    assert [link.capacity_bps for link in network.links] == [10e9, 10e9, 2488.32e6, 2488.32e6]
    for word in ("repeat a label", "to itself", "no metric", "no capacity", "OC-n"):
        assert word in " ".join(network.warnings)


def test_fractional_weights_keep_their_ties():
    network = topology("a b 0.1\nb c 0.2\na c 0.3\nc d 0.25\n")
    assert [link.metric for link in network.links[::2]] == [2, 4, 6, 5]
    assert any("multiplied by 20" in warning for warning in network.warnings)


def test_weights_too_fine_to_scale_are_rounded_aloud_and_make_no_drain():
    network = topology("a b 0.333333333333\nb c 1\n")
    assert network.protocol is Protocol.OSPF
    assert [link.metric for link in network.links[::2]] == [21845, 65534]
    assert any("rounded" in warning for warning in network.warnings)


def test_rocketfuel_latencies_become_delays():
    weights, latencies = document("a b 3\nb a 4\n"), document("a b 9\nb a 9\n", "latencies.intra")
    links = topology(latencies, weights).links
    assert [(link.metric, link.delay_ms) for link in links] == [(3, 9), (4, 9)]


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    "write",
    [
        lambda graph: "\n".join(nx.generate_gml(graph)),
        lambda graph: "\n".join(nx.generate_graphml(graph)),
        lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
        lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    ],
)
def test_what_networkx_writes_is_read(kind, write):
    graph = kind()
    graph.add_weighted_edges_from(
        [("Köln", 'R&D "1"', 3), ("Köln", 'R&D "1"', 4), ("Köln", "c", 5)]
    )
    found = [(link.source, link.target, link.metric) for link in topology(write(graph)).links]
    assert sorted(found) == sorted(graph.to_directed().edges(data="weight"))


def test_every_zoo_file_loads_and_agrees_with_networkx(data):
    paths = sorted((data / "topology-zoo").glob("*.graphml"))
    assert paths
    for path in paths:
        graph = nx.read_graphml(path, force_multigraph=True)
        network = topology(Document.open(path))
        assert len(network.routers) == len(graph)
        assert len(network.links) == 2 * (len(graph.edges) - nx.number_of_selfloops(graph))
        twin = topology(Document.open(path.with_suffix(".gml")))
        assert twin.routers == network.routers
        assert ends_and(twin, "capacity_bps") == ends_and(network, "capacity_bps")


@pytest.mark.parametrize("number", ["1221", "1755", "3967"])
def test_real_rocketfuel_weights_are_doubled_exactly(data, number):
    folder = data / "rocketfuel" / number
    network = topology(*map(Document.open, sorted(folder.iterdir())))
    rows = map(str.split, (folder / "weights.intra").read_text().splitlines())
    assert ends_and(network, "metric") == {(a, b): 2 * Fraction(w) for a, b, w in rows}
    assert all(link.delay_ms for link in network.links)


def test_real_brite_and_pyntm_files_load(data):
    brite = topology(Document.open(data / "brite" / "brite-bottomup.brite"))
    assert (len(brite.routers), len(brite.links)) == (100, 400)
    assert brite.links[0].capacity_bps == pytest.approx(275612.67)
    for path in (data / "pyntm").iterdir():
        network = topology(Document.open(path))
        assert (network.reverse >= 0).all()
        table = path.read_text().partition("DEMANDS_TABLE")[2].partition("RSVP_LSP_TABLE")[0]
        rows = [row.split("\t") for row in table.strip().splitlines()[1:] if row.strip()]
        megabits = sum(float(rate) for source, target, rate, *_ in rows if source != target)
        assert read_demands(Document.open(path), network)[0].total_bps == megabits * 1e6


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "cause"),
    [
        ("gml", "target 2", "target 7", 7, "unknown node '7'"),
        ("gml", "2500 ]\n]", "2500 ]", 7, "cut short"),
        ("graphml", "2.5e9", "fast", 8, "'fast' is not a rate"),
        ("graphml", "</graph>", "", 9, "not valid XML"),
        ("node-link", '"target": 2', '"target": 5', 5, "unknown node '5'"),
        ("sndlib", "( Bern Rome )", "( Bern )", 13, "expected `id ( source target )"),
        ("sndlib-xml", "<source>Bern", "<source>Berne", 9, "did you mean 'Bern'"),
        ("brite", "Edges: ( 2 )", "Edges: ( 3 )", 9, "announces 3 rows, but 2 follow"),
        ("pyntm", "et1\t1", "et1\t0", 5, "above 0"),
        ("repetita", "c 1 2", "c 1 3", 11, "no node 3"),
        ("rocketfuel", "Bern Rome 1", "Bern Rome", 3, "two routers and a number"),
        ("snapshot", '"target": "Rome"', '"target": "Roma"', 7, "did you mean 'Rome'"),
        ("snapshot", '1, "capacityBps', '70000, "capacityBps', 6, "1 to 65535"),
        ("snapshot", '{"name": "Rome"}', '{"name": "Rome", "down": "no"}', 3, "true or false"),
        ("snapshot", '"protocol"', "protocol", 9, "not valid JSON"),
    ],
)
def test_a_fault_names_its_line_and_cause(name, old, new, line, cause):
    with pytest.raises(InputError) as caught:
        topology(TOPOLOGIES[name].replace(old, new))
    assert (caught.value.file, caught.value.line) == ("input", line)
    assert cause in caught.value.cause


def test_a_misspelled_snapshot_key_is_named():
    network = topology(TOPOLOGIES["snapshot"].replace("capacityBps", "capcity"))
    assert network.warnings == ("unknown keys are ignored: 'capcity'",)


@pytest.mark.parametrize(
    ("contents", "format", "cause"),
    [
        (["Dear reader,\nthis is a letter."], None, "Expected a links table"),
        (["source,sink\na,b"], None, "no column 'target'"),
        (["router,lat,lon\na,1,2"], None, "give the topology file too"),
        ([" \n"], None, "empty"),
        ([TOPOLOGIES["links"]], "visio", "use one of .*brite, gml"),
        ([TOPOLOGIES["links"], TOPOLOGIES["gml"]], None, "already the topology"),
    ],
)
def test_a_wrong_file_is_told_what_was_expected(contents, format, cause):
    with pytest.raises(InputError, match=cause):
        topology(*contents, format=format)
