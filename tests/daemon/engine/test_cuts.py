"""Inputs that are cut short are told from networks and traffic that have really changed."""

from contextlib import suppress
from dataclasses import replace

import pytest

from tests.support import lsdb
from tests.support.networks import network_of, traffic_of
from trimtab.engine.journal.cut_topology import topology_loss
from trimtab.engine.journal.cut_traffic import counters_loss, traffic_loss
from trimtab.engine.journal.outlines import ends_early, outline_of
from trimtab_adapters import Document, read_topology
from trimtab_model import InputError

PRINTERS = (lsdb.ospf_text, lsdb.ospf_junos, lsdb.ospf_bird, lsdb.isis_text)


def loss_between(old, new, with_outlines=True):
    documents = [[Document("dump", text.encode())] for text in (old, new)]
    early = with_outlines and ends_early(*map(outline_of, documents))
    return topology_loss(*map(read_topology, documents), ends_early=early)


@pytest.mark.parametrize("printer", PRINTERS)
def test_a_database_cut_at_any_line_is_refused_or_held_or_has_every_link(printer):
    whole = printer(lsdb.small_lab())
    lines, held = whole.splitlines(keepends=True), 0
    links = len(read_topology([Document("dump", whole.encode())]).links)
    for count in range(1, len(lines)):
        with suppress(InputError):
            cut = "".join(lines[:count])
            held += (is_held := loss_between(whole, cut) is not None)
            assert is_held or len(read_topology([Document("d", cut.encode())]).links) == links
    assert held > 5


@pytest.mark.parametrize("printer", PRINTERS)
def test_the_failure_of_any_router_or_circuit_is_believed(printer):
    lab = replace(lsdb.random_lab(8, seed=1, degree=3), lans=[])
    outages = [{wire.number} for wire in lab.wires]
    outages += [{w.number for w in lab.wires if router in w.metrics} for router in lab.routers]
    for outage in outages:
        left = replace(lab, wires=[wire for wire in lab.wires if wire.number not in outage])
        assert loss_between(printer(lab), printer(left)) is None


def test_a_failed_router_is_believed_whether_its_last_word_lingers_or_not():
    ring = [("a", "b", 1), ("b", "c", 1), ("c", "d", 1), ("d", "a", 1)]
    old, gone = network_of(*ring), network_of(*ring[:2])
    lingering = replace(gone, routers=old.routers, one_way=(("d", "a"), ("d", "c")))
    assert topology_loss(old, gone) is topology_loss(old, lingering) is None
    assert topology_loss(old, replace(gone, one_way=(("a", "d"), ("c", "d")))).is_certain


def test_a_table_may_lose_any_one_row_but_not_its_end():
    rows = [("a", "b", 1), ("b", "c", 1), ("c", "d", 1), ("d", "a", 1), ("a", "c", 1)]

    def loss(kept):
        return topology_loss(network_of(*rows), network_of(*kept), is_table=True)

    assert not any(loss(rows[:n] + rows[n + 1 :]) for n in range(len(rows)))
    assert all(loss(rows[:n]) for n in range(1, len(rows) - 1))


def test_traffic_may_fall_to_nothing_but_not_fall_silent():
    network = network_of(("a", "b", 1), ("b", "c", 1), ("c", "d", 1))
    rows = [(s, t, 10) for s in "abcd" for t in "abcd" if s != t]
    old = traffic_of(*rows)
    assert traffic_loss(old, old.scaled(0), network) is None
    assert "nothing from d" in traffic_loss(old, traffic_of(*rows[:9]), network).reason
    survivors = traffic_of(*(row for row in rows if "d" not in row))
    assert traffic_loss(old, survivors, network_of(("a", "b", 1), ("b", "c", 1))) is None


def test_no_counters_are_expected_of_a_link_that_is_gone():
    network = network_of(("a", "b", 1))
    assert counters_loss(["a>b", "b>a", "b>c"], ["a>b", "b>a"], network) is None
    assert counters_loss(["a>b", "b>a"], ["a>b"], network).links == ("b>a",)


@pytest.mark.parametrize("is_sorted", [False, True])
def test_a_table_of_directions_is_held_wherever_it_is_cut_and_may_be_edited(is_sorted):
    circuits = ["ab", "bc", "cd", "de", "ea", "ac", "bd"]
    rows = [f"{a},{b},1,10G\n" for pair in circuits for a, b in (pair, pair[::-1])]
    rows = sorted(rows) if is_sorted else rows

    def table(rows):
        text = "source,target,metric,capacity_bps\n" + "".join(rows)
        return read_topology([Document("links.csv", text.encode())])

    def loss(kept):
        return topology_loss(table(rows), table(kept), is_table=True)

    for count in range(1, len(rows)):
        # Without a reverse row, or without just the last circuit, it is a sound table.
        is_sound = table(rows[:count]).link_index.keys() <= table(rows).link_index.keys()
        assert loss(rows[:count]) or (is_sound and len(table(rows[:count]).links) >= 12), count
    (doubt,) = table(rows[:-1]).doubts
    assert doubt.kind == "incomplete_topology" and "doubles their capacity" in doubt.summary
    edits = (
        rows[::-1],
        [*rows, "a,f,1,10G\n", "f,a,1,10G\n"],
        [*rows, "a,b,1,10G\n", "b,a,1,10G\n"],
        [row.replace("1,10G", "5,100G") for row in rows],
        [row for row in rows if row[:3] not in ("b,c", "c,b")],
    )
    assert not any(loss(edit) or table(edit).doubts for edit in edits)


@pytest.mark.parametrize("ways", [1, 2])
@pytest.mark.parametrize("cells", ["", ",10,400000"])
def test_a_table_that_is_cut_within_any_row_but_its_last_is_refused_or_held(ways, cells):
    cities = ["oslo", "bergen", "tromso", "stockholm", "malmo"]
    circuits = [*zip(cities, [*cities[1:], cities[0]], strict=True), ("oslo", "tromso")]
    rows = [",".join(ends) + f"{cells}\n" for c in circuits for ends in (c, c[::-1])[:ways]]
    whole = "source,target" + ",metric,capacity_bps" * bool(cells) + "\n" + "".join(rows)

    def table(text):
        return read_topology([Document("links.csv", text.encode())])

    held = 0
    for end in range(len(whole) - len("".join(rows[-ways - 1 :])), 0, -1):
        with suppress(InputError):
            assert topology_loss(table(whole), table(whole[:end]), is_table=True), whole[:end]
            held += 1
    assert held > 20
    added = "".join(f"{ends}{cells}\n" for ends in ("oslo,trom", "trom,oslo")[:ways])
    assert not topology_loss(table(whole), table(whole + added), is_table=True)


def test_a_dump_may_be_cut_within_its_last_line():
    assert not ends_early(*[outline_of([Document("d", b"one\ntwo\n")])] * 2)
    assert ends_early(*(outline_of([Document("d", t)]) for t in (b"one\ntwo\n", b"one\ntw")))


def test_a_routers_table_does_not_hide_that_a_dump_lacks_a_router():
    ring = [("a", "b", 1), ("b", "c", 1), ("c", "d", 1), ("d", "a", 1)]
    old = network_of(*ring)
    named = replace(network_of(*ring[:2]), routers=old.routers)
    assert topology_loss(old, named) is None  # it has failed
    assert topology_loss(old, replace(named, one_way=(("a", "d"), ("c", "d")))).is_certain
