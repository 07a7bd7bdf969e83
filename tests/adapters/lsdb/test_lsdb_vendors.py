"""What must hold for every vendor's output."""

import random
import re
from dataclasses import replace

import pytest

from tests.support import lsdb, lsdb_layouts
from tests.support.lsdb import random_lab, router_id, small_lab
from trimtab_adapters import Document
from trimtab_adapters.lsdb import FORMATS, detect, read_lsdb
from trimtab_model import InputError
from trimtab_model.routing.questions.tables import routing_table

PRINTERS = lsdb.PRINTERS | lsdb_layouts.PRINTERS
every_vendor = pytest.mark.parametrize("vendor", PRINTERS)


def read(text, format=None):
    data = text if isinstance(text, bytes) else text.encode()
    return read_lsdb([Document("dump", data)], format, None)


def metrics(vendor, lab):
    return {link.id: link.metric for link in read(PRINTERS[vendor](lab)).links}


@every_vendor
@pytest.mark.parametrize("seed", range(3))
def test_routes_equal_those_of_the_network_that_was_printed(vendor, seed):
    lab = random_lab(35, seed)
    name = router_id
    if vendor.startswith("isis"):
        lab.overloaded, name = {1, 2}, lab.name
    network = read(PRINTERS[vendor](lab))
    assert len(network.links) == 2 * len(lab.wires) + 6 * len(lab.lans)
    for source in (1, 20, 35):
        costs = {route.target: route.cost for route in routing_table(network, name(source))}
        assert costs == {name(router): cost for router, cost in lab.distances(source).items()}


@every_vendor
def test_the_detected_format_can_also_be_named(vendor):
    text = PRINTERS[vendor](small_lab())
    format = detect(Document("dump", text.encode()))
    assert format in FORMATS
    assert read(text, format) == read(text)


@every_vendor
def test_parallel_links_pair_up_whatever_order_each_end_lists_them_in(vendor, monkeypatch):
    lab = small_lab()
    ports = lab.ports()
    ports[2].reverse()
    monkeypatch.setattr(lab, "ports", lambda: ports)
    network = read(PRINTERS[vendor](lab))
    pairs = {
        (link.metric, network.links[network.reverse[index]].metric)
        for index, link in enumerate(network.links)
    }
    assert {(10, 11), (20, 7), (5, 6), (9, 0)} <= pairs


@every_vendor
def test_ids_outlast_the_failure_of_a_parallel_link(vendor):
    lab = small_lab()
    before, after = metrics(vendor, lab), metrics(vendor, replace(lab, wires=lab.wires[1:]))
    assert after == {id_: metric for id_, metric in before.items() if metric not in (10, 11)}


@every_vendor
def test_ids_outlast_a_change_of_cost(vendor):
    lab = small_lab()
    before = metrics(vendor, lab)
    lab.wires[0].metrics[1], lab.lans[0].metrics[5] = 50, 1
    changed = {10: 50, 9: 1}
    assert metrics(vendor, lab) == {id_: changed.get(old, old) for id_, old in before.items()}


@every_vendor
def test_ids_outlast_a_change_of_designated_router(vendor):
    lab = small_lab()
    before = metrics(vendor, lab)
    lab.lans[0].designated = 5
    assert metrics(vendor, lab) == before
    del lab.lans[0].metrics[4]
    after = metrics(vendor, lab)
    assert len(after) == len(before) - 2
    assert after.items() <= before.items()


def paged(mark):
    def add(text):
        lines = text.split("\n")
        return "\n".join(mark * (at % 7 == 3) + line for at, line in enumerate(lines))

    return add


MISHAPS = {
    "prompts": lambda text: f"=~= log =~=\nr1#sh ip os\nr1#sh\t?\n{text}{{master}}\nr1#exit\n",
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "doubled carriage returns": lambda text: text.replace("\n", "\r\r\n"),
    "utf-16": lambda text: text.encode("utf-16"),
    "code page": lambda text: f"Zürich-cœur#\n{text}".encode("cp1252"),
    "lost indentation": lambda text: re.sub(r"(?m)^[ \t]+", "", text),
    "web page": lambda text: text.replace(" ", "\N{NO-BREAK SPACE}"),
    "timestamps": lambda text: re.sub(r"(?m)^", "[2026-03-01 09:30:00.125] ", text),
    "ios pager": paged(" --More-- " + "\b" * 9 + " " * 8 + "\b" * 9),
    "nx-os pager": paged("\x1b[7m--More--\x1b[m\r\x1b[K"),
    "junos pager": paged("---(more 45%)---\r" + " " * 40 + "\r"),
    "run twice": lambda text: text + text,
}


@every_vendor
@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_terminal_log_reads_like_the_clean_output(vendor, mishap):
    text = PRINTERS[vendor](small_lab())
    log = MISHAPS[mishap](text)
    assert read(log) == read(text)


@pytest.mark.parametrize("vendor", [vendor for vendor in PRINTERS if vendor != "ospf-json"])
def test_a_listing_that_was_abandoned_and_run_again_reads_whole(vendor):
    text = PRINTERS[vendor](small_lab())
    lines = text.splitlines(keepends=True)
    for cut in range(0, len(lines), 3):
        assert read("".join(lines[:cut]) + "r1#terminal length 0\n" + text) == read(text)


def mutated(text, generator):
    lines = text.split("\n")
    junk = ["", "0", "-1", "999.999.999.999", "9" * 5000, "²", "٣", "null", "[]", "{", "1e999", ":"]
    for _ in range(generator.randint(1, 4)):
        at, other = generator.randrange(len(lines)), generator.randrange(len(lines))
        words = re.split(r"([\w.]+)", lines[at])
        match generator.randrange(6):
            case 0:
                lines[at] = ""
            case 1:
                lines.insert(at, lines[other])
            case 2:
                lines[at] = lines[at][: generator.randint(0, len(lines[at]))]
            case 3:
                words[generator.randrange(len(words))] = generator.choice(junk)
                lines[at] = "".join(words)
            case 4:
                lines[at] = re.sub(r"\d", lambda _: generator.choice("0129"), lines[at])
            case 5:
                lines = [*lines[:at], lines[at][: generator.randint(0, 40)]]
    return "\n".join(lines)


WITH_TE = {
    "ospf-te": lambda lab: lsdb.ospf_text(lab, te=True),
    **{v: lambda lab, v=v: lsdb.isis_text(lab, v, te=True) for v in ("xr", "frr", "junos")},
}


@pytest.mark.parametrize("printer", [*PRINTERS, *WITH_TE])
def test_mutated_and_truncated_output_gives_a_network_or_our_own_error(printer):
    text, generator = (PRINTERS | WITH_TE)[printer](small_lab()), random.Random(printer)
    damaged = [mutated(text, generator) for _ in range(150)]
    damaged += [text[:cut] for cut in range(0, len(text), len(text) // 40)]
    outcomes = set()
    for sample in damaged:
        try:
            outcomes.add(bool(read(sample).routers))
        except InputError as error:
            assert error.file == "dump"
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize(
    ("text", "cause", "command"),
    [
        (
            "OSPF Router with ID (10.0.0.1) (Process ID 1)\nRouter Link States (Area 0)\n"
            "Link ID ADV Router Age Seq# Checksum Link count\n"
            "10.0.0.1 10.0.0.1 7 0x80000002 0x00A1 3",
            "summary",
            "show ip ospf database router",
        ),
        (
            '{"areas": {"0.0.0.0": {"routerLinkStates": [{"lsId": "10.0.0.1"}]}}}',
            "summary",
            "show ip ospf database router",
        ),
        (
            "OSPF database, Area 0.0.0.0\nRouter *10.0.0.1 10.0.0.1 0x80000002 7 0x22 0xa1 48",
            "summary",
            "show ospf database extensive",
        ),
        (
            " Type LS ID Router Sequence Age Checksum\n 0001 10.0.0.1 10.0.0.1 80000002 7 00a1",
            "summary",
            "show ospf state",
        ),
        ("r1.00-00 * 0x00000002 0x00A1 900 0/0/0", "summary", "show isis database verbose"),
        ("r1.00-00 * 90 0x00000002 0x00a1 900 0/0/0", "summary", "show isis database detail"),
        (
            "IS-IS level 2 link-state database:\nr1.00-00 0x2 0xa1 900 L1 L2",
            "summary",
            "show isis database extensive",
        ),
        ('{"areas": [{"lsp": {}, "pdu-len": 90}]}', "JSON leaves LSPs out", "as text"),
        ("OSPFv3 Router with ID (10.0.0.1) (Process ID 1)", "OSPFv3", "show ip ospf"),
        ('<ospf-database-information xmlns="x">', "XML", "show ospf database extensive"),
        (
            "LS age: 1\nLS Type: Network Links\nLink State ID: 10.0.0.1",
            "no router LSAs",
            "show ip ospf database router",
        ),
    ],
)
def test_output_without_links_names_the_cause_and_the_command(text, cause, command):
    assert detect(Document("dump", text.encode()))
    with pytest.raises(InputError, match=f"^dump: .*{cause}.*{command}"):
        read(text)


def test_both_protocols_in_one_log_need_a_choice():
    text = lsdb.ospf_json(small_lab()) + lsdb.isis_text(small_lab(), "frr")
    with pytest.raises(InputError, match="--format ospf-frr or isis-frr"):
        read(text)
    assert read(text, "isis-frr").routers[0].name == "r1"
    assert read(text, "ospf-frr").routers[0].name == "10.0.0.1"


def test_the_wrong_format_is_refused():
    with pytest.raises(InputError, match="not a database in ospf-junos format"):
        read(lsdb.ospf_text(small_lab()), "ospf-junos")


def test_a_table_is_not_taken_for_a_database():
    assert detect(Document("links.csv", b"source,target,metric\nrouter 1,router 2,10\n")) is None
