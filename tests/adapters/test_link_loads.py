"""Link loads from Prometheus's replies and from tables."""

import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.live import named_network, vector
from trimtab_adapters import Document
from trimtab_adapters.prometheus import link_loads, read_samples
from trimtab_adapters.spelling.device_names import DeviceNames
from trimtab_adapters.tables.loads import read_loads
from trimtab_model import InputError

NETWORK = named_network()


def samples(text):
    return read_samples(Document("reply", text.encode()), "instance", "ifName")


def loads_from(sent, heard=None, edges=None):
    names = DeviceNames(NETWORK, {"192.0.2.3": "edge-3"})
    replies = (samples(vector(rates or {})) for rates in (sent, heard))
    return link_loads(names, *replies, edges and re.compile(edges))


def table(text, edges=None):
    edges = edges and Document("edges.csv", edges.encode())
    return read_loads(Document("loads.csv", text.encode()), NETWORK, edges)


def test_a_link_takes_its_own_counter_or_else_the_far_ends_and_otherwise_none():
    sent = {("CORE-1.example.net:9116", "Gi0/1"): 5, ("core-1", "Et7"): "NaN"}
    sent |= {("192.0.2.3:9100", "eth0"): 0, ("core-2", "Te0/2/0/4"): "+Inf", ("x", "eth0"): 9}
    heard = {("core-2", "xe-0/0/0.0"): 4, ("core-2", "BE1"): 6, ("10.0.9.3", "lan0"): 7}
    assert loads_from(sent, heard).loads_bps == {"first": 5, "second": 6, "edge-back": 0, "to-3": 7}


def test_edge_totals_add_up_matching_interfaces_that_are_not_links():
    rates = {("core-1", "Gi0/1"): 50, ("core-1", "Gi0/2"): 1, ("core-1", "Gi0/3"): 2}
    rates |= {("core-1", "Lo0"): 99, ("core-2", "BE1"): 50, ("edge-3", "Gi0/2"): 4}
    loads = loads_from(rates, rates | {("edge-3", "Gi0/2"): "NaN"}, "Gi.*")
    assert loads.egress_bps == {"core-1": 3, "core-2": 0, "edge-3": 4}
    assert loads.ingress_bps == {"core-1": 3, "core-2": 0}


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        ({}, "no series: check the preset"),
        ({("core-1", "Gi0/1"): "NaN"}, "every rate is NaN"),
        ({("10.9.9.9", "Gi0/1"): 1}, "'10.9.9.9': set router_label"),
        ({("core-1", "Gi9"): 1}, "'Gi9' of 'core-1': set interface_label"),
        ({("core-1", "Gi0/1"): 1}, "no interface matches edge_interfaces"),
    ],
)
def test_series_that_fit_nothing_say_what_to_set(sent, cause):
    with pytest.raises(InputError, match=cause):
        loads_from(sent, edges="customer.*")


def test_a_real_reply_is_read(data):
    reply = (data / "frr-lab" / "telemetry" / "prometheus-query.json").read_text()
    assert samples(reply)[-1] == ("127.0.0.1:9116", "kscy2", pytest.approx(1_629_736.889))


@given(st.integers(0, 150), st.integers(0, 12), st.sampled_from(["", "[]", "{}", "null", '"', "1"]))
def test_damaged_input_gives_a_result_or_our_own_error(at, cut, junk):
    reply, rows = vector({("core-1", "Gi0/1"): 5}), "time,link,load\n2025-03-09,first,5M\n" * 3
    for read, text in ((samples, reply), (table, rows)):
        with suppress(InputError):
            assert read(text[:at] + junk + text[at + cut :]) is not None


@pytest.mark.parametrize(
    "text",
    [
        "link,load_bps\nedge,2500000\n",
        "link,load_bps\ncore-2>edge-3,2.5M\n",
        "From;To;Load (Mbps)\r\ncore-2;edge-3;2,5\r\n",
        "router,interface,rate_bps\ncore-2,Te0/2/0/4,2.5M\n",
    ],
)
def test_a_table_names_a_link_in_any_way(text):
    assert table(text)[None].loads_bps == {"edge": 2.5e6}


@pytest.mark.parametrize(
    ("text", "edges", "cause"),
    [
        ("source,target,load\ncore-1,core-2,1", None, "line 2: this fits 2 links"),
        ("source,load\ncore-1,1", None, "line 2: say which link"),
        ("link,load\nfirst,1\nfirst,2", None, "line 3: first already has"),
        ("link,load\nfrist,1", None, "did you mean 'first'"),
        ("link,load\nfirst,-1", None, "line 2: load_bps"),
        ("link,load\n", None, "no loads"),
        ("link,load\nfirst,1", "time,router,in\n2025-03-09,core-1,1", "line 2: there are no link"),
        ("link,load\nfirst,1", "router,total\ncore-1,1", "no row has ingress_bps"),
    ],
)
def test_a_bad_table_names_its_line(text, edges, cause):
    with pytest.raises(InputError, match=cause):
        table(text, edges)


@pytest.mark.parametrize("mark", ['"warnings": ["store 2 timed out"]', '"isPartial": true'])
def test_a_partial_reply_is_refused(mark):
    with pytest.raises(InputError, match="partial"):
        samples(f"{{{mark}, {vector({('core-1', 'Gi0/1'): 5})[1:]}")


def test_a_remark_on_a_whole_reply_is_passed_over():
    marks = '"isPartial": false, "warnings": ["PromQL info: metric might not be a counter"]'
    assert len(samples(f"{{{marks}, {vector({('core-1', 'Gi0/1'): 5})[1:]}")) == 1
