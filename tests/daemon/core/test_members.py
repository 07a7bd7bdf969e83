"""A bundle's members in tables and in the daemon's state."""

from dataclasses import replace
from functools import reduce

import pytest

from tests.support import engineered
from tests.support.square import at, event
from trimtab.core import wire
from trimtab.core.state import EventsInput, SnapshotInput, State
from trimtab_adapters import Document, read_topology
from trimtab_adapters.tables.writer import links_table, routers_table
from trimtab_model import InputError, apply_events


def read(*texts):
    return read_topology([Document(f"{at}.csv", text.encode()) for at, text in enumerate(texts)])


def after(*inputs):
    return reduce(lambda state, entry: state.after(entry, 1), inputs, State())


def down(second, member, kind="member_down", link="a>b"):
    return EventsInput((event(kind, second, link=link, member=member),))


def capacities(state):
    return [link.capacity_bps for link in state.topology.links[:2]]


@pytest.mark.parametrize(
    ("cell", "members"),
    [
        ("4", 4),
        ("4.0", 4),
        ("", 1),
        ("0", 1),
        ("n/a", 1),
        ("4 x 100G", 4),
        ("Te0/0/0/1 Te0/0/0/2", 2),
    ],
)
def test_members_as_people_write_them(cell, members):
    heading = "source,target,capacity_bps"
    listed = read(f"{heading},members\na,b,400G,{cell}\n")
    overlaid = read(f"{heading}\na,b,400G\n", f"router,neighbour,members\nb,a,{cell}\n")
    assert [link.members for link in (*listed.links, *overlaid.links)] == [members] * 4


def test_one_direction_may_give_the_members_of_both():
    network = read("source,target,capacity_bps,members\na,b,100,\nb,a,100,4\n")
    assert capacities(after(SnapshotInput(network, at(0)), down(1, "one"))) == [75, 75]


def test_a_snapshot_may_give_one_direction_members():
    network = read("source,target,capacity_bps\na,b,100\n")
    network = replace(network, links=(network.links[0], replace(network.links[1], members=4)))
    assert capacities(after(SnapshotInput(network, at(0)), down(1, "one"))) == [100, 75]


def test_bad_cells_name_their_line():
    with pytest.raises(InputError, match=r"2.*members must be from 1"):
        read("source,target,members\na,b,-1\n")
    with pytest.raises(InputError, match=r"2.*its own fallback"):
        read(engineered.LINKS, "router,fallback\nix,IX\n")
    assert "counts as down" in read(engineered.LINKS, "router,fallback\nix,b e\n").warnings[-1]


def test_tables_and_messages_keep_both():
    network = apply_events(read(engineered.LINKS, engineered.ROUTERS), down(0, "one").events)
    assert wire.network_from(wire.snapshot_message(network)) == network
    again = read(links_table(network), routers_table(network))
    assert again.routers == network.routers
    assert (again.links[0].members, again.links[0].capacity_bps) == (3, 75)


def test_a_repeated_or_late_line_counts_once():
    start = SnapshotInput(read(engineered.LINKS), at(0))
    lines = down(1, "one"), down(2, "one", link="b>a"), down(3, "two")
    assert capacities(after(start, *lines)) == [50, 50]
    assert capacities(after(start, *lines, down(5, "one", "member_up"), down(4, "one"))) == [75, 75]


def test_a_member_stays_down_until_its_bundle_changes_size():
    network = read(engineered.LINKS)
    polls = [SnapshotInput(network, at(second), observed=True) for second in (0, 10, 20)]
    state = after(polls[0], down(1, "one"), polls[1], down(9, "two"), polls[2])
    assert capacities(state) == capacities(after(*state.as_inputs())) == [50, 50]
    smaller = read(engineered.LINKS.replace("1,100,4", "1,75,3"))
    assert capacities(state.after(replace(polls[2], network=smaller, time=at(30)), 1)) == [75, 75]
