"""Policies, LSPs and classes are read from tables, and survive every form in which they travel."""

import math
from dataclasses import replace
from itertools import permutations

import pytest

from trimtab.core import wire
from trimtab_adapters import Document, TopologyOptions, read_demands, read_topology
from trimtab_adapters.tables import demands_table
from trimtab_adapters.tables.policies import policies_table
from trimtab_model import (
    CandidatePath,
    Demand,
    InputError,
    Lsp,
    Policy,
    Segment,
    SegmentList,
    Steering,
)

LINKS = "id,source,target,capacity_bps\nL1,a,b,1G\nL2,b,New York,1G\nd,New York,d,1G\n"
ROUTERS = "router,name\nb,bee\n"
HEADER = "headend,endpoint,segments,weight,steering,name,preference,class\n"
POLICIES = HEADER + (
    "a,d,a>bee L2,3,,gold,200,voice\n"
    "a,d,New York link:d,,,gold,200,voice\n"
    "a,d,,,,gold,,voice\n"
    "BEE,d,,,Shortcut,,,\n"
)


def read(*texts, **options):
    documents = [Document(f"file{number}.csv", text.encode()) for number, text in enumerate(texts)]
    return read_topology(documents, TopologyOptions(**options))


@pytest.mark.parametrize("files", list(permutations((LINKS, ROUTERS, POLICIES))))
def test_the_table_is_read_in_any_order_of_files(files):
    lists = (
        SegmentList((Segment("L1", True), Segment("L2", True)), 3),
        SegmentList((Segment("New York"), Segment("d", True))),
    )
    paths = (CandidatePath(lists, 200), CandidatePath())
    assert read(*files).policies == (
        Policy(headend="a", endpoint="d", name="gold", traffic_class="voice", paths=paths),
        Policy(headend="b", endpoint="d", steering=Steering.SHORTCUT),
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,x,,,,,,", "endpoint: unknown router 'x'"),
        ("a,d,L3,,,,,", "unknown router or link 'L3'"),
        ("a,d,L2,,,,,", "'L2' starts at 'b', but the list has got to 'a'"),
        ("b,d,L1,,,,,", "the other direction is 'L1:reverse'"),
        ("a,d,,-1,,,,", "weight of 0 or more"),
        ("a,d,,,auto,,,", "expected ingress or shortcut"),
        ("a,a,,,,,,", "its own headend"),
        ("a,d,,,shortcut,,,voice", "takes all classes"),
    ],
)
def test_a_bad_row_is_named(row, cause):
    with pytest.raises(InputError, match=rf"file1\.csv, line 2: .*{cause}"):
        read(LINKS, HEADER + row)


def test_a_live_topology_keeps_a_policy_whose_router_has_left():
    network = read(LINKS, HEADER + "a,d,gone,,,,,", lenient_policies=True)
    assert network.policies[0].paths[0].lists[0].segments == (Segment("gone"),)
    assert any("'gone'" in warning for warning in network.warnings)


def test_they_survive_messages_snapshots_and_tables():
    network = read(LINKS, ROUTERS, POLICIES)
    assert read(LINKS, ROUTERS, policies_table(network)) == network
    lsp = Lsp(
        headend="a",
        endpoint="d",
        route=(Segment("L1", True), Segment("d")),
        pinned=True,
        bandwidth_bps=5e6,
        setup_priority=3,
        hold_priority=0,
        include_any=1,
        include_all=2,
        exclude_any=2**31,
    )
    labelled = {"sid_index": 0, "strict_sid_index": 5, "stack_depth": 3}
    router = replace(network.routers[0], label_block=((16_000, 8_000),), **labelled)
    link = replace(network.links[0], adjacency_sid=24, te_metric=0, affinities=6, reservable_bps=0)
    network = replace(
        network, routers=(router, *network.routers[1:]), links=(link, *network.links[1:])
    ).with_policies([lsp])
    message = wire.snapshot_message(network)
    assert wire.network_from(message) == read(wire.to_json(message)) == network


def test_a_demand_keeps_its_class_and_its_limit():
    table = "source,target,rate_bps,class,max_delay_ms\na,b,1,voice,20\na,b,2,,\nb,a,3,bulk,1 s\n"
    (traffic,) = read_demands(Document("demands.csv", table.encode()))
    (written,) = read_demands(Document("again.csv", demands_table([traffic]).encode()))
    for copy in (traffic.scaled(2), written, wire.traffic_from(wire.traffic_message(traffic))):
        assert copy.class_of_each == ["voice", "", "bulk"]
        assert copy.max_delays_ms.tolist() == [20, math.inf, 1000]
    grown = traffic.take(traffic.rates_bps > 2).with_demands([Demand("a", "c", 1)])
    assert (grown.class_of_each, grown.max_delays_ms.tolist()) == (["bulk", ""], [1000, math.inf])
