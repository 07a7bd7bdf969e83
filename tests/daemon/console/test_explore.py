"""`trimtab explore` without a browser: which file is what, and what it refuses."""

import base64
import gzip
import json
import socket
from pathlib import Path
from time import sleep

import pytest

from tests.support import counted
from tests.support.area_lsdb import ios_text, random_domain
from tests.support.console import Explorer, peak, write_square
from trimtab.console.files import Files
from trimtab.console.workbench import MAX_UPLOAD_BYTES
from trimtab_adapters import Document
from trimtab_model import InputError

LINKS = Document("links.csv", b"source,target,metric,capacity_bps\na,b,1,10G\nb,c,1,10G\n")
ROUTERS = Document("routers.csv", b"router,name\na,Aarhus\n")
DEMANDS = Document("demands.csv", b"source,target,rate_bps\na,c,6G\n")
EVENTS = Document("events.csv", b"time,kind,source,target\n2026-03-01T03:12Z,link_down,a,b\n")
OTHER = Document("other.csv", b"source,target,metric\nx,y,1\n")
EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
JSON = {"Content-Type": "application/json"}


def names(files):
    return sorted(document.name for document in files.topology), files.demands, files.log


def upload(explorer, files, headers=JSON):
    sent = [{"name": n, "content": base64.b64encode(c).decode()} for n, c in files.items()]
    return explorer.get("/console/open", headers, json.dumps({"documents": sent}).encode())


@pytest.mark.parametrize("turn", range(4))
def test_content_says_what_a_file_is_in_any_order(turn):
    documents = [LINKS, ROUTERS, DEMANDS, EVENTS]
    files = Files().opening(documents[turn:] + documents[:turn])
    assert names(files) == (["links.csv", "routers.csv"], "demands.csv", "events.csv")


def test_an_event_log_may_have_no_entries_yet():
    files = Files().opening([LINKS, Document("quiet.csv", b"time,kind,source,target\n")])
    assert (files.log, files.events) == ("quiet.csv", ())


def test_what_does_not_fit_another_topology_is_set_aside_until_it_fits_again():
    files = Files().opening([LINKS, DEMANDS, EVENTS]).opening([ROUTERS])
    assert names(files) == (["links.csv", "routers.csv"], "demands.csv", "events.csv")
    assert files.network.routers[0].label == "Aarhus"

    other = files.opening([OTHER])
    assert other.set_aside.keys() == {"routers.csv", "demands.csv", "events.csv"}
    assert other.network.router_count == 2 and len(other.inputs()) == 1

    again = other.opening([LINKS])
    assert not again.set_aside and len(again.inputs()) == 3
    assert again.network == files.network


def test_the_same_database_dropped_again_keeps_its_inventory():
    database, inventory = (Document.open(EXAMPLES / n) for n in ("ospf.txt", "inventory.csv"))
    places = Document("places.csv", b"router,latitude,longitude\noslo,59.9,10.7\n")
    files = Files().opening([database, places, inventory])
    again = files.opening([Document("pasted text 1", database.data)])
    assert (again.network, again.set_aside) == (files.network, {})


def test_each_file_can_be_closed():
    files = Files().opening([LINKS, ROUTERS, DEMANDS, EVENTS])
    assert files.closing("routers.csv").network.routers[0].label == ""
    assert names(files.closing("demands.csv").closing("events.csv"))[1:] == ("", "")
    bare = files.closing("links.csv")
    assert bare.network is None and len(bare.set_aside) == 3
    assert bare.opening([LINKS]).network == files.network


def test_two_files_of_one_name_both_count_and_a_later_one_replaces_them():
    domain = random_domain(routers=24, areas=3, prefixes=100, seed=1)
    first, second = (
        Document("ospf.txt", ios_text(domain, area.borders[0], area.number).encode())
        for area in domain.areas[1:]
    )
    files = Files().opening([first, second])
    assert files.network.router_count == 24
    assert files.opening([second], adding=True).topology == [second]


@pytest.mark.parametrize(
    ("documents", "cause"),
    [
        ([DEMANDS], "demands.csv.*open a topology first"),
        ([EVENTS], "events.csv.*open a topology first"),
        ([LINKS, DEMANDS, DEMANDS], "already the traffic"),
        ([OTHER, DEMANDS], "demands.csv"),
        ([Document("empty.txt", b"")], "empty.txt.*empty"),
    ],
)
def test_files_that_make_no_sense_are_refused(documents, cause):
    with pytest.raises(InputError, match=cause):
        Files().opening(documents)


def test_a_refused_upload_changes_nothing_and_nothing_is_left_behind(tmp_path, write):
    links, demands = write_square(write)
    with Explorer(tmp_path, demands, links, "--port", 0, "--no-browser") as explorer:
        for files, headers, status, cause in [
            ({}, JSON, 400, "no file"),
            ({"photo.png": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"}, JSON, 400, "photo.png"),
            ({"notes.txt": b"call the carrier"}, JSON, 400, "no known format"),
            ({"big.txt": bytes(MAX_UPLOAD_BYTES + 1)}, JSON, 400, "32 MiB"),
            ({"bigger.txt": bytes(2 * MAX_UPLOAD_BYTES)}, JSON, 400, "32 MiB"),
            ({"links.csv": links.read_bytes()}, JSON | {"Origin": "null"}, 403, "own pages"),
        ]:
            answer = upload(explorer, files, headers)
            assert answer[0] == status and cause in answer[1], answer
            assert "--" not in answer[1] and "PNG" not in answer[1]
        assert peak(json.loads(explorer.get("/console/map")[1])["scene"]) == 1.2

        lighter = gzip.compress(b"source,target,rate_bps\nA,D,4G\n")
        assert upload(explorer, {"night.csv.gz": lighter})[0] == 200
        assert peak(json.loads(explorer.get("/console/map")[1])["scene"]) == 0.2
        assert explorer.get("/console/undo", JSON, b"{}")[0] == 200
        assert peak(json.loads(explorer.get("/console/map")[1])["scene"]) == 1.2
        assert "nothing to undo" in explorer.get("/console/undo", JSON, b"{}")[1]
    assert explorer.process.returncode == 0
    assert not list(explorer.scratch.iterdir())


def test_traffic_and_events_of_any_year_make_a_history(tmp_path, write):
    links, _ = write_square(write)
    hours = "".join(f"2004-03-01T0{h}:00Z,A,D,{rate}G\n" for h, rate in enumerate((2, 8, 4)))
    demands = write("hours.csv", f"time,source,target,rate_bps\n{hours}")
    with Explorer(tmp_path, links, demands, "--port", 0, "--no-browser") as explorer:
        now = json.loads(explorer.get("/console/map")[1])
        assert now["max_utilization"] == 0.2
        assert now["busiest"] == {"time": "2004-03-01T01:00:00Z", "utilization": 0.4, "count": 3}

        upload(explorer, {"log.csv": b"time,kind,link\n2004-03-01T01:30Z,link_down,0f\n"})
        for time, utilization in (("01:29", 0.4), ("01:30", 0.8), ("02:00", 0.4)):
            then = json.loads(explorer.get(f"/console/map?at=2004-03-01T{time}Z")[1])
            assert then["max_utilization"] == utilization


def test_a_live_daemon_takes_no_files_from_its_page(serve):
    daemon = serve("[networks.live]\n")
    assert upload(daemon, {"links.csv": b"source,target\na,b\n"})[0] == 404


def test_a_port_that_is_taken_is_bad_input(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        explorer = Explorer(tmp_path, "--port", taken.getsockname()[1], "--no-browser")
        assert explorer.process.wait(60) == 2
    assert "Choose another port" in explorer.log


def test_counters_from_a_file_are_shown_and_reconciled_and_do_not_expire(write, tmp_path):
    links, demands = write("links.csv", counted.LINKS), write("demands.csv", counted.demands(500))
    rows = (f"{router},{port},{rate}\n" for (router, port), rate in counted.loads(200, 300).items())
    loads = write("loads.csv", "source,interface,load_bps\n" + "".join(rows))
    with Explorer(tmp_path, links, demands, "--loads", loads, "--port", 0) as explorer:
        sleep(1)  # a daemon without Prometheus would have dropped them by now
        drawn = json.loads(explorer.get("/console/map")[1])["scene"]["links"]
        assert {link["id"]: link["measured"] for link in drawn}["a>c"] == 300
        assert "goes a, c, d" in explorer.get("/console/answer?ask=reconcile", JSON, b"{}")[1]
