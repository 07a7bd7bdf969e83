"""What collectors do that could make traffic silently wrong."""

import json
import os
import time

import pytest

from tests.adapters.test_flows import NETWORK, rates, series_of, stamped
from tests.support.flows import START, A, B, C, D, Flow, goflow2_json, pmacct_csv, pmacct_json
from trimtab_adapters import FlowOptions
from trimtab_adapters.demands import read_demands_at
from trimtab_adapters.flows.columns import address_of
from trimtab_adapters.flows.parts import is_growing, split_periods


def noted(text, **options):
    notes = []
    return rates(text, notes=notes, seconds=60, **options), "\n".join(notes)


@pytest.mark.parametrize(
    ("written", "address"),
    [
        *((text, A) for text in ("::10.0.0.1", "::a00:1", "::FFFF:10.0.0.1", "0A000001")),
        *((text, A) for text in ("0:0:0:0:0:ffff:a00:1", "CgAAAQ==", f"{0xFFFF0A000001:032x}")),
        *((text, "") for text in ("00000000", "0" * 32, "::ffff:0.0.0.0", "::0.0.0.0")),
        (f"20010db8{1:024x}", "2001:db8::1"),
        ("::1", "::1"),
    ],
)
def test_an_address_in_any_spelling(written, address):
    assert address_of(written) == address


def test_exporters_and_next_hops_in_other_spellings():
    text = goflow2_json([Flow("::10.0.0.1", "0a000004"), Flow("::172.16.0.1", D, port=2)])
    assert rates(text, routers={"::172.16.0.1": B}) == {(A, D): 1, (B, D): 1}


def test_nfdumps_newer_heading_for_drops():
    rows = f"routerIP,bgpNextIP,fwdStatus,bytes\n{A},{D},66,1500000\n{A},{D},130,4500000\n"
    found, notes = noted(rows)
    assert found == {(A, D): 1} and "75.0% of the traffic could not be placed" in notes


def undirected(*flows):
    return goflow2_json(flows).replace('"flow_direction": 0, ', "")


def test_without_a_direction_two_equal_records_are_one_flow():
    found, notes = noted(undirected(Flow(A, D), Flow(A, D, port=2), Flow(A, D)))
    assert found == {(A, D): 2} and "flow_direction" in notes


def test_without_a_direction_separate_samples_are_pointed_out():
    found, notes = noted(undirected(Flow(A, D), Flow(A, D, 3000, start=START + 2)))
    assert found == {(A, D): 3} and "count twice" in notes


@pytest.mark.parametrize(
    "flows",
    [
        [Flow(A, D, end=START)] * 2,  # sFlow
        [Flow(A, D, end=START + 30), Flow(A, D, start=START + 30)],  # an active timeout
        [Flow(A, D), Flow(A, D, interface=2)],
    ],
)
def test_records_that_only_resemble_each_other_all_count(flows):
    assert noted(undirected(*flows)) == ({(A, D): 2}, "")


def test_an_exporter_without_bytes_is_named():
    found, notes = noted(pmacct_json([Flow(B, D, 0, port=2), Flow(A, D), Flow(A, D, 0, port=3)]))
    assert found == {(A, D): 1} and f"exporter ({B}) reports packets but no bytes" in notes


@pytest.mark.parametrize(("stated", "is_noted"), [(1, True), (1000, True), (0, False)])
def test_a_sampling_rate_that_applies_to_nothing_is_pointed_out(stated, is_noted):
    _, notes = noted(pmacct_json([Flow(A, D, sampling=stated)]), sampling=20)
    assert ("applies to no record" in notes) == is_noted


@pytest.mark.parametrize("as_json", [False, True])
def test_akvorado(as_json):
    keys = ["ExporterAddress", "ExporterName", "InIfName", "NextHop", "SrcAddr", "DstAddr"]
    keys += ["SrcPort", "SamplingRate", "Bytes", "ForwardingStatus"]
    ends = [f"::ffff:{D}", "::ffff:192.0.2.1", "::ffff:198.51.100.7"]
    rows = [
        [f"::ffff:{A}", "a", "et-0/0/1", *ends, 1, 1000, 1500, 64],
        [f"::ffff:{B}", "b", "ae0", *ends, 1, 1000, 1500, 64],  # the same flow, further on
        ["::ffff:172.16.0.3", C, "ae0", *ends, 2, 2000, 1500, 0],
        [f"::ffff:{A}", "a", "et-0/0/1", *ends, 3, 1000, 1500, 128],
    ]
    text = "".join(json.dumps(row, separators=",:")[1:-1] + "\n" for row in (keys, *rows))
    if as_json:
        text = "\n".join(json.dumps(dict(zip(keys, map(str, row), strict=True))) for row in rows)
    assert noted(text)[0] == {(A, D): 1, (C, D): 2}


def test_a_stamp_shows_a_period_that_was_written_early():
    for updated, is_noted in (("14:32:41", True), ("14:35:01", False)):
        notes = []
        series_of(stamped("14:30:00", updated, 300), notes=notes, seconds=300)
        assert any("161 s into a period of 300 s" in note for note in notes) == is_noted


def collected(folder, minutes, early=(), write=pmacct_csv):
    """Early parts hold four flows, and the others one."""
    paths = [folder / f"20260301-14{minute:02}.csv" for minute in minutes]
    for minute, path in zip(minutes, paths, strict=True):
        count = 4 if minute in early else 1
        path.write_text(write([Flow(A, D, port=minute * 9 + n + 1) for n in range(count)]))
    return paths


@pytest.mark.parametrize(
    ("minutes", "early", "periods"),
    [
        ((20, 25, 30, 37, 42), (), []),  # it was restarted
        ((31, 32, 34, 35), (31, 32, 34), [([31, 32, 34, 35], True)]),
        ((31, 32, 34, 35), (), [([31, 32, 34, 35], True)]),
        ((22, 27, 29, 32, 37), (29,), [([29, 32], True)]),
        ((30, 31), (31,), [([31], False)]),
        ((30, 32, 35, 37, 39), (32, 37, 39), [([32, 35], True), ([37, 39], False)]),
    ],
)
def test_pmaccts_parts_are_found_by_their_names(tmp_path, minutes, early, periods):
    found = split_periods(collected(tmp_path, minutes, early), 300)
    assert [([int(path.stem[-2:]) for path in p.paths], p.is_whole) for p in found] == periods


def test_other_collectors_files_are_never_parts(tmp_path):
    assert not list(split_periods(collected(tmp_path, (31, 32), write=goflow2_json), 300))


def test_any_part_gives_the_whole_period(tmp_path):
    before, *parts = collected(tmp_path, (30, 32, 34, 35), early=(32, 34))
    for path, flows in ((before, 1), *((part, 9) for part in parts)):
        notes = []
        (traffic,) = read_demands_at(path, NETWORK, notes.append, FlowOptions(seconds=300))
        assert traffic.total_bps == flows * 1500 * 1000 * 8 / 300
        assert any("summed as one period" in note for note in notes) == (flows > 1)


@pytest.mark.parametrize(
    ("lags", "expected"), [((301, 130), True), ((301, 301), False), ((1, 1), False)]
)
def test_a_file_named_for_its_start_grows_until_its_end(tmp_path, lags, expected):
    paths = collected(tmp_path, (25, 30))
    for path, minute, lag in zip(paths, (25, 30), lags, strict=True):
        written = time.mktime((2026, 3, 1, 14, minute, 0, 0, 0, -1)) + lag
        os.utime(path, (written, written))
    assert is_growing(paths[1], paths[0], 300, written + 10) == expected
    assert not is_growing(paths[1], paths[0], 300, time.time())


def test_a_command_says_that_a_period_is_still_being_written(tmp_path):
    start = time.time() // 60 * 60 - 120
    for begun, lag in ((start - 300, 301), (start, 100)):
        path = tmp_path / time.strftime("%Y%m%d-%H%M.csv", time.localtime(begun))
        path.write_text(pmacct_csv([Flow(A, D)]))
        os.utime(path, (begun + lag,) * 2)
    notes = []
    read_demands_at(path, NETWORK, notes.append, FlowOptions(seconds=300))
    assert any("has not finished" in note for note in notes)
