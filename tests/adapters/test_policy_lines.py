"""The lines for a policy, and the policy that they give when they are read back."""

import re
from dataclasses import replace

import pytest

from tests.support.steered import policy, square
from trimtab_adapters import Document
from trimtab_adapters.headends import read_listings
from trimtab_adapters.router_config import Vendor
from trimtab_adapters.router_config.policies import Numbering, PolicyWriter, name_for
from trimtab_model import Link, Network, Router, Steering
from trimtab_model.sids import AdjacencySid

ONE, SPLIT = policy(("c", 1)), policy(("a>c c>d", 3), ("", 1))
SHORTCUT = policy(("c", 2), ("b", 1), steering=Steering.SHORTCUT)
ONE_SHORTCUT = replace(ONE, steering=Steering.SHORTCUT)


def lines(vendor, new, old=None, network=None, binding_sid=500_000):
    writer = PolicyWriter(network or square(), vendor, Numbering(binding_sid=binding_sid))
    return writer.lines(old, new)


def read(text, network=None):
    (listing,) = read_listings([Document("a.txt", text.encode())], network or square(), print)
    assert not listing.doubts
    return listing.tunnels


def labels(written):
    return [int(label) for label in re.findall(r"label (\d+)", "\n".join(written.bare))]


@pytest.mark.parametrize(
    ("vendor", "planned"),
    [
        *((vendor, ONE) for vendor in ("frr", "ios", "ios-xr", "junos", "sr-os")),
        *((vendor, SPLIT) for vendor in ("ios-xr", "junos", "sr-os")),
        *((vendor, SHORTCUT) for vendor in ("ios-xr", "junos")),
        ("ios", ONE_SHORTCUT),
    ],
)
def test_lines_read_back_as_the_policy_and_the_undo_removes_all_that_they_name(vendor, planned):
    written, name = lines(vendor, planned), name_for(square(), planned)
    assert read(written.text) == (replace(planned, name=name),)

    def names(text):
        return set(re.findall(r"trimtab-[\w-]+", "\n".join(text.bare)))

    undo = lines(vendor, None, planned)
    assert names(undo) | {name} == names(written)
    assert all(re.search(r"\b(no|delete) ", line) for line in undo.bare if "trimtab" in line)


def test_each_label_is_in_the_block_of_the_router_that_reads_it():
    assert labels(lines("ios-xr", ONE)) == [10_003, 30_004]
    assert labels(lines("ios-xr", SPLIT)) == [904, 906, 10_004]
    strict = square(c={"strict_sid_index": 103})
    assert labels(lines("ios-xr", ONE, network=strict)) == [10_103, 30_004]


def test_a_lan_is_crossed_by_one_label():
    plain = square()
    sids = (AdjacencySid(77, "b"), AdjacencySid(78, "c"))
    links = [Link(id=f"{r}>lan", source=r, target="lan", metric=1, other_sids=sids) for r in "abc"]
    links += [Link(id=f"lan>{r}", source="lan", target=r, metric=0) for r in "abc"]
    routers = (*plain.routers, Router(name="lan", is_lan=True))
    network = Network(routers, (*plain.links, *links), plain.protocol)
    for segments in ("a>lan lan>c", "a>lan c"):
        assert labels(lines("frr", policy((segments, 1)), network=network)) == [78, 30_004]


@pytest.mark.parametrize(
    ("vendor", "planned", "keys", "why"),
    [
        ("frr", SPLIT, {}, "shares traffic among segment lists"),
        ("frr", ONE_SHORTCUT, {}, "IGP shortcut"),
        ("sr-os", SHORTCUT, {}, "IGP shortcut"),
        ("sr-os", ONE, {"binding_sid": None}, "binding SID"),
        ("eos", ONE, {}, "No commands"),
        ("ios-xr", ONE, {"network": square(c={"sid_index": None})}, "no label that leads to c"),
        ("ios-xr", ONE, {"network": square(d={"loopback": ""})}, "no loopback address for d"),
        ("junos", SHORTCUT, {"network": square().with_policies([ONE])}, "all tunnels of a router"),
    ],
)
def test_what_cannot_be_typed_is_a_comment_with_its_reason(vendor, planned, keys, why):
    written = lines(vendor, planned, **keys)
    assert why in written.obstacle and not written.bare
    assert all(line[0] in "!#" for line in written.text.splitlines())


@pytest.mark.parametrize("vendor", Vendor)
def test_no_name_becomes_a_command(vendor):
    odd = 'x"; reload\n| sh ?'
    network = square(**{name: {"label": f"{odd}{name}"} for name in "acd"})
    text = lines(vendor, replace(ONE, name=odd), network=network).text
    commands = [line for line in text.splitlines() if line[0] not in "!#"]
    assert not re.search(r"[;|?]", text) and not re.search(r"\sreload", "\n".join(commands))


def test_names_that_are_cut_stay_apart():
    long = "a-name-that-goes-on-for-long-"
    network = square(c={"label": f"{long}1"}, d={"label": f"{long}2"})
    names = {name_for(network, replace(ONE_SHORTCUT, endpoint=end)) for end in "cd"}
    assert len(names) == 2 and max(map(len, names)) <= 30


JUNOS = """\
noc@a> show configuration protocols source-packet-routing
segment-list north {
    inherit-label-nexthops;
    first label 10003; ## a remark
    then {
        label 30004;
    }
}
segment-list plain {
    only label 10004;
}
source-routing-path to-d {
    to 198.19.0.4;
    primary {
        north weight 3;
        inactive: plain weight 1;
    }
    secondary {
        plain;
    }
}
inactive: source-routing-path off {
    to 198.19.0.2;
}
"""
SR_OS = """\
static-policy "to-d" {
    admin-state enable
    color 5
    endpoint 198.19.0.4
    head-end local
    segment-list 1 {
        admin-state enable
        weight 3
        segment 2 {
            mpls-label 30004
        }
        segment 1 {
            mpls-label 10003
        }
    }
}
static-policy "shut" {
    color 5
    endpoint 198.19.0.2
    head-end local
}
"""


@pytest.mark.parametrize(("text", "path_count"), [(JUNOS, 2), (SR_OS, 1)])
def test_configuration_in_braces_is_read_without_what_is_switched_off(text, path_count):
    (found,) = read(text)
    assert (found.name, len(found.paths)) == ("to-d", path_count)
    assert found.paths[0] == policy(("c", 3)).paths[0]
