"""Several OSPF areas: what is inferred of their borders, and from which files."""

import json
import random
import re
from dataclasses import replace

import pytest

from tests.adapters.lsdb.test_lsdb_vendors import mutated
from tests.support.area_lsdb import bird_text, ios_text, junos_text, random_domain
from trimtab.core.wire import network_from, snapshot_message, to_json
from trimtab_adapters import Document, TopologyOptions, read_topology
from trimtab_model import AreaKind, BorderRule, InputError, PrefixKind, Range
from trimtab_model.diff import diff_networks
from trimtab_model.routing import routing_table

PRINTERS = {"ios": ios_text, "junos": junos_text, "bird": bird_text}


def domain(seed=1):
    """Area 1 is normal, 2 a stub and 3 totally stubby. Each is behind a range."""
    return random_domain(routers=32, areas=4, prefixes=140, seed=seed)


def read(*texts, area=None):
    documents = [Document(f"file{at}", text.encode()) for at, text in enumerate(texts)]
    return read_topology(documents, TopologyOptions(area=area, default_capacity_bps=None))


def files(made, printer=ios_text):
    return [printer(made, area.borders[0]) for area in made.areas[1:]]


def without(kind, text):
    """IOS's output without the LSAs of one type."""
    return re.sub(rf"  LS age.*\n.*\n  LS Type: {kind}.*\n(?:.+\n)+", "", text)


def policy(network, area):
    return network.igp.area(f"0.0.0.{area}").border_of("")


def doubts(network):
    expected = ("inferred", "an even split")  # the second is said of every Junos database
    return [warning for warning in network.warnings if not warning.startswith(expected)]


@pytest.mark.parametrize("vendor", PRINTERS)
@pytest.mark.parametrize("seed", range(3))
def test_kinds_ranges_and_filters_are_inferred(vendor, seed):
    made = domain(seed)
    made.areas[2].range, made.areas[3].range = min, 999
    made.areas[1].blocked = frozenset({"10.0.0.3/32", "10.2.0.0/16"})
    network = read(*files(made, PRINTERS[vendor]))
    assert doubts(network) == []
    assert [area.kind for area in network.igp.areas] == ["normal", "stub", "stub"]
    assert [policy(network, area).ranges for area in (1, 2, 3)] == [
        (Range(prefix="10.1.0.0/16"),),
        (Range(prefix="10.2.0.0/16", lowest=True),),
        (Range(prefix="10.3.0.0/16", metric=999),),
    ]
    assert [policy(network, area).default_metric for area in (1, 2, 3)] == [None, 5, 5]
    assert [policy(network, area).allowed for area in (1, 2, 3)] == [None, None, ()]
    assert policy(network, 1).blocked == ("10.0.0.3/32", "10.2.0.0/16")
    externals = {(p.router, p.prefix, p.kind) for p in network.igp.prefixes if p.kind.is_external}
    assert externals == {(r, p, f"external-{kind}") for r, p, kind, _ in made.externals}


def test_vendors_and_process_ids_mix():
    made = domain()
    first, second, third = (area.borders[1] for area in made.areas[1:])
    mixed = ios_text(made, first, process=7), junos_text(made, second), ios_text(made, third, 65000)
    assert not diff_networks(read(*mixed), read(*files(made)))
    assert not diff_networks(read("".join(mixed)), read(*files(made)))


def test_a_change_of_cost_gives_the_routes_of_the_databases_after_it():
    made, later = domain(), domain()
    near, _, far, back = later.areas[1].wires[0]
    later.areas[1].wires[0] = near, 200, far, back
    link = f"{near}>{far}@10.1.16.1"
    predicted, after = read(*files(made)).with_metrics({link: 200}), read(*files(later))
    assert doubts(after) == []
    assert [change.link for change in diff_networks(read(*files(made)), after).metric_changes] == [
        link
    ]
    assert not diff_networks(predicted, after)
    targets = sorted({prefix.prefix for prefix in after.igp.prefixes})
    for source in (far, "10.0.0.8", "10.2.0.4"):
        assert routing_table(predicted, source, targets) == routing_table(after, source, targets)


@pytest.mark.parametrize("viewer", ["10.0.0.8", "10.1.0.3", "10.2.0.3", "10.3.0.3", "10.0.0.1"])
def test_a_routers_own_database_gives_its_routes_with_a_warning(viewer):
    made = domain()
    whole, alone = read(*files(made)), read(ios_text(made, viewer))
    targets = sorted({prefix.prefix for prefix in whole.igp.prefixes})
    assert routing_table(alone, viewer, targets) == routing_table(whole, viewer, targets)
    (warning,) = doubts(alone)
    assert "was not given" in warning
    assert alone.igp.areas[-1].missing


def test_no_summaries_at_all_is_not_a_filter():
    network = read(*(without("Summary", text) for text in files(domain())))
    assert network.igp.areas == ()
    assert doubts(network)[0].startswith("there are no summary LSAs for 4 areas")
    assert routing_table(network, "10.3.0.3", ["10.1.0.3"])[0].prefix == "10.1.0.3/32"


def test_summaries_that_are_cut_short_are_not_a_filter():
    texts = files(domain())
    texts[1] = texts[1][: texts[1].rindex("Link State ID: 10.1.0.0")].rpartition("  LS age")[0]
    network = read(*texts)
    assert all(not border.blocked for border in network.igp.area("0.0.0.2").borders)
    assert "area 0.0.0.2 seem to be cut short" in doubts(network)[0]


def test_a_summary_with_another_cost_is_reported():
    texts = files(domain())
    head, title, tail = texts[0].partition("Summary Net Link States (Area 1)")
    texts[0] = head + title + re.sub(r"Metric: \d+", "Metric: 4242", tail, count=1)
    (warning,) = doubts(read(*texts))
    assert re.search(
        r"sends 10\.0\.0\.1/32 into area 0\.0\.0\.1 at 4242, and Trimtab uses 1\.", warning
    )


def test_one_area_is_routed_by_itself_with_the_same_link_ids():
    texts = files(domain())
    whole, one = read(*texts), read(*texts, area="2")
    assert one.links == tuple(link for link in whole.links if link.area == "0.0.0.2")
    assert one.is_flat
    assert {prefix.kind for prefix in one.igp.prefixes} == {PrefixKind.INTERNAL}


def test_another_process_is_left_out_unless_it_is_asked_for():
    other = ios_text(domain(2), "10.0.0.1", process="9, VRF blue")
    text = ios_text(domain(), "10.0.0.1") + other
    assert read(text).links == read(ios_text(domain(), "10.0.0.1")).links
    assert "left out, for --area: 9/blue:0.0.0.0" in read(text).warnings[0]
    assert read(text, area="blue:all").links == read(other).links


def external(router, prefix, title, options="DC", metric=20, address="0.0.0.0"):
    network, _, length = prefix.partition("/")
    return (
        f"{title}\nLS age: 9\nOptions: (No TOS-capability, {options})\nLS Type: AS External Link\n"
        f"Link State ID: {network}\nAdvertising Router: {router}\nNetwork Mask: /{length}\n"
        f"Metric Type: 2 (Larger)\nMetric: {metric}\nForward Address: {address}\n"
    )


TYPE_5, TYPE_7 = "Type-5 AS External Link States", "Type-7 AS External Link States (Area 1)"
INSIDE = external("10.1.0.3", "192.0.2.0/25", TYPE_7, "Type 7/5 translation", address="10.1.0.3")


@pytest.mark.parametrize(
    ("outside", "expected"),
    [
        # Each advertisement's router, its P bit, and whether it only passes traffic on.
        ({"address": "10.1.0.3"}, {("10.1.0.3", True, False)}),
        (
            {"address": "10.1.0.3", "metric": 7},
            {("10.1.0.3", False, False), ("10.0.0.1", True, False)},
        ),
        ({}, {("10.1.0.3", False, False), ("10.0.0.1", True, True)}),
        ({"prefix": "192.0.2.0/24"}, {("10.1.0.3", False, False), ("10.0.0.1", True, True)}),
    ],
)
def test_only_a_faithful_translation_is_left_to_the_engine(outside, expected):
    made = domain()
    made.areas[1].kind = "nssa"
    translation = external("10.0.0.1", **{"prefix": "192.0.2.0/25", "title": TYPE_5, **outside})
    first, *others = files(made)
    network = read(first + INSIDE + translation, *others)
    assert network.igp.area("0.0.0.1").kind is AreaKind.NSSA
    found = {
        (p.router, p.propagate, p.passes_on) for p in network.igp.prefixes if "192." in p.prefix[:4]
    }
    assert found == expected
    for source in ("10.0.0.8", "10.0.0.1"):
        assert routing_table(network, source, ["192.0.2.1"])[0].next_hops


def test_a_border_routers_type_7_default_only_passes_traffic_on():
    made = domain()
    made.areas[1].kind = "nssa"
    first, *others = files(made)
    default = external("10.0.0.1", "0.0.0.0/0", TYPE_7, "No Type 7/5 translation")
    network = read(first + default, *others)
    target = made.externals[0][1]
    assert routing_table(network, "10.1.0.3", [target])[0].prefix == "0.0.0.0/0"
    assert routing_table(network, "10.0.0.1", [target])[0].prefix == target


def test_a_snapshot_holds_all_of_it():
    network = read(ios_text(domain(), "10.0.0.3") + INSIDE.replace("Area 1", "Area 2"))
    network = replace(network, igp=replace(network.igp, rfc1583=True, border_rule=BorderRule.IBM))
    message = snapshot_message(network)
    assert network_from(message) == network == read(to_json(message))
    assert json.loads(to_json(message))["igp"]["areas"][0]["kind"] == "AREA_KIND_NSSA"


@pytest.mark.parametrize("vendor", PRINTERS)
def test_damaged_output_gives_a_network_or_our_own_error(vendor):
    made = random_domain(routers=8, areas=2, prefixes=30, seed=1)
    text, generator = PRINTERS[vendor](made, "10.0.0.1"), random.Random(vendor)
    for _ in range(15):
        try:
            assert read(mutated(text, generator)).routers
        except InputError as error:
            assert error.file == "file0"
