"""`path`, `audit` and `capacity` from the command line: on files, and through a real daemon."""

import json
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from tests.support import square
from tests.support.daemon import NO_SOLVERS
from trimtab.client import CallError
from trimtab.v1.capacity_pb2 import PlanCapacityRequest

PATH = ("path", "--from", "a", "--to", "d")
CAPACITY = ("capacity", "--target", "50%", "--module", "50", "--failures", "link", "--scale", "2")


@pytest.fixture
def files(tmp_path):
    square.write_files(tmp_path)
    return tmp_path / "links.csv", "--demands", tmp_path / "demands.csv"


def page_content(path):
    return json.loads(re.search(r'application/json"[^>]*>(.*?)</script>', path.read_text())[1])


def test_the_daemon_answers_as_files_do_and_for_the_past(cli, serve, files, tmp_path):
    daemon = serve(square.FILES + NO_SOLVERS + 'audit.silence = ["cut_router:c"]\n')
    server = "--server", daemon.grpc

    def cut_routers(name="trimtab_audit_findings"):
        return daemon.metric(name, network="core", kind="cut_router")

    for question in (PATH, ("audit",), CAPACITY):
        local, remote = (cli(*question, *where, "--json").json for where in (files, server))
        for answer in (local, remote):
            answer.pop("warnings")
        assert local == remote
    daemon.until(lambda: cut_routers() == 0)
    before = datetime.now(UTC).isoformat()

    daemon.client.push_events([replace(square.event("link_down"), time=datetime.now(UTC))])

    assert cli(*PATH, *server, "--json").json["cost"] == 10
    assert cli(*PATH, *server, "--at", before, "--json").json["cost"] == 2
    report = cli("audit", *server, "--silence", "cut_link", "--json").json
    assert [finding["id"] for finding in report["findings"]] == ["cut_router:d"]
    daemon.until(lambda: (cut_routers(), cut_routers("trimtab_audit_silenced_findings")) == (1, 1))
    assert cli(*CAPACITY, *server, "--html", tmp_path / "plan.html").code == 0
    assert [s["name"] for s in page_content(tmp_path / "plan.html")["scenes"]] == [
        "Before",
        "After",
    ]
    added = ("what-if", *server, "--add-link", "a>d,metric=1,capacity=600", "--json")
    assert cli(*added).json["max_utilization"] == pytest.approx(0.1)
    for wrong, cause in (
        ({"seconds": 301}, "300 seconds"),
        ({"module_bps": 0}, "a module needs a rate above 0"),
        ({"frozen_links": ["a>z"]}, "unknown router 'z'"),
    ):
        with pytest.raises(CallError, match=cause) as refusal:
            daemon.client.capacity(PlanCapacityRequest(**{"target": 1, "module_bps": 9} | wrong))
        assert refusal.value.code.name == "INVALID_ARGUMENT"


def test_what_ifs_add_links_and_set_capacities_both_ways(cli, files):
    changes = (
        "--add-link",
        "a -> b, metric=1,capacity=.3k,delay=2ms",
        "--set-capacity",
        "d>b=600",
    )

    links = cli("simulate", *files, *changes, "--json").json["links"]

    loads = {link["id"]: link["utilization"] for link in links if link["load_bps"]}
    assert loads == pytest.approx({"a>b": 0.3, "a>b#2": 0.1, "b>d": 0.1})
    hops = cli(*PATH, *files, *changes, "--fail-link", "a>b", "--json").json["hops"]
    assert [(hop["link"], hop.get("delay_ms")) for hop in hops] == [("a>b#2", 2), ("b>d", None)]


def test_every_answer_says_when_it_rests_on_a_doubtful_state(cli, serve, files, tmp_path):
    earlier = (datetime.now(UTC) - timedelta(hours=2)).isoformat()
    (tmp_path / "demands.csv").write_text(f"time,source,target,rate_bps\n{earlier},a,d,60\n")
    daemon = serve(square.FILES + NO_SOLVERS)
    (tmp_path / "links.csv").write_text("source,target,metric\na,b,high\n")
    daemon.until_logged("'high'")

    drain = "drain", "--link", "a>b", "--max-changes", 0
    for question in (PATH, ("audit",), CAPACITY, drain, ("what-if",)):
        now, then = (
            " ".join(cli(*question, *at, "--server", daemon.grpc, "--json").json["warnings"])
            for at in ((), ("--at", "1h ago"))
        )
        assert "the source topology is failing" in now and "is the first" not in now
        assert then.count("is the first") == 1 and "is failing" not in then


@pytest.mark.parametrize(
    "change", [("--set-capacity", "a>d=40000"), ("--add-link", "a>d,metric=1,capacity=40000")]
)
def test_a_what_ifs_rate_that_lost_its_unit_is_refused(cli, write, change):
    refused = cli(*PATH, write("fast.csv", "source,target,capacity_bps\na,d,10G\n"), *change)
    assert refused.code == 2 and "give the rate with its unit" in " ".join(refused.err.split())


def test_capacity_says_what_its_answer_does_not_cover(cli, files):
    asked = ("capacity", *files, "--target", 0.5, "--module", 100, "--max-changes", 0)

    said = " ".join(cli(*asked, "--failures", "srlg").out.split())

    assert "less than 0, but this one is the cheapest that changes no metric" in said
    assert "No link is in a shared-risk group" in said


def test_costs_candidates_and_growth_reach_the_plan_and_its_map(cli, files, write, tmp_path):
    costs = write("costs.csv", "Circuit;Price (EUR)\nb>a;7,50 €\n")
    candidates = write("new.csv", "source,target,metric,cost,setup_cost\nd,a,1,2,3\nb,c,1,,\n")
    asked = ("capacity", *files, "--target", 0.5, "--module", 100, "--max-changes", 0)
    asked += ("--costs", costs, "--growth", "100%", "--start", "2030-01-01", "--scale", 0.5)

    plain = cli(*asked, "--json").json
    built = cli(*asked, "--candidates", candidates, "--json", "--html", tmp_path / "plan.html").json

    # 30 bit/s doubles in a year, and passes 50 after log2(5/3) years, or 269 days.
    assert [(u["link"], u["cost"], u["needed_by"]) for u in plain["upgrades"]] == [
        ("a>b", 7.5, ["2030-09-27"]),
        ("b>d", 1, ["2030-09-27"]),
    ]
    (upgrade,) = built["upgrades"]
    assert (upgrade["link"], upgrade["modules"], built["cost"]) == ("a>d", 2, 7)
    assert upgrade["needed_by"] == ["2030-09-27"] * 2
    after = page_content(tmp_path / "plan.html")["scenes"][1]["links"]
    assert [(k["id"], k["utilization"], k["mark"]) for k in after if k["load"]] == [
        ("a>d", 0.3, "new")
    ]


def test_reports_mark_the_path_and_the_cuts(cli, files, tmp_path):
    def marked(*question):
        cli(*question, *files, "--fail-link", "a>b", "--html", tmp_path / "page.html")
        scene = page_content(tmp_path / "page.html")["scenes"][-1]
        return {link["id"]: link["mark"] for link in scene["links"] if "mark" in link}

    assert marked(*PATH) == dict.fromkeys(["a>c", "c>a", "c>d", "d>c"], "path")
    assert marked("audit") == dict.fromkeys(["b>d", "d>b", "a>c", "c>a", "c>d", "d>c"], "cut")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("simulate", "--add-link", "a>d"), "give two routers, a metric and a capacity"),
        (("simulate", "--add-link", "a>d,metric=1,capacty=1G"), "did you mean 'capacity'"),
        (("simulate", "--add-link", "a>e,metric=1,capacity=1G"), "unknown router 'e'"),
        (("simulate", "--add-link", "a>a,metric=1,capacity=1G"), "joins 'a' to itself"),
        (("simulate", "--add-link", "a>d,metric=0,capacity=1G"), "allows 1 to 65535"),
        (("simulate", "--add-link", "a>d,metric=1,capacity=1G,area=7"), "unknown area"),
        (("simulate", "--set-capacity", "a>b=0"), "needs a capacity above 0"),
        (("simulate", "--set-capacity", "a>b=1G", "--set-capacity", "b>a=2G"), "two capacities"),
        (("audit", "--at", "03:12"), "leave out the topology files"),
        (("audit", "--silence", "cut_link:"), "needs a router, link, group or policy"),
        ((*CAPACITY, "--years", "2"), "needs a yearly growth"),
        ((*CAPACITY, "--module", "0.0001"), "give the module's rate with its unit"),
        ((*CAPACITY, "--module-cost", "nan"), "the cost of a module must be from 0"),
        ((*CAPACITY, "--target", "0"), "must be a utilization above 0"),
        ((*CAPACITY, "--failures", "fibre"), "unknown kind of failure"),
    ],
)
def test_bad_input_is_named(cli, files, arguments, cause):
    finished = cli(*arguments, *files)

    assert (finished.code, finished.out) == (2, "")
    assert cause in finished.err


@pytest.mark.parametrize(
    ("flag", "table", "cause"),
    [
        ("--costs", "link,cost\na>b,1\nb>a,2\n", "line 3: an earlier row gives circuit 'a>b'"),
        ("--costs", "source,target,cost\na,d,1\n", "line 2: there is no link from 'a' to 'd'"),
        ("--costs", "link,cost\na>b,$1\nb>d,2 EUR\n", "line 3: module_cost: give all costs in $"),
        ("--costs", "link,cost\na>b,-1\n", "line 2: module_cost cannot be negative"),
        ("--candidates", "source,target,metric\na,d,1\na,z,1\n", "line 3: unknown router 'z'"),
        ("--candidates", "source,target,cost\na,d,1\n", "could be a price or a metric"),
    ],
)
def test_bad_tables_are_named_with_their_line(cli, files, write, flag, table, cause):
    finished = cli(*CAPACITY, *files, flag, write("table.csv", table))

    assert finished.code == 2
    assert cause in finished.err


def test_a_file_of_traffic_is_not_passed_over_when_the_daemon_is_asked(cli, files):
    assert "--demands goes with topology files" in cli("audit", *files[1:]).err


def test_a_misspelt_silence_stops_the_daemon_from_starting(cli, write):
    finished = cli("serve", write("trimtab.toml", '[networks.a.audit]\nsilence = ["cut_lnk:x"]\n'))

    assert finished.code == 2
    assert "networks.a.audit.silence" in finished.err
    assert "did you mean 'cut_link'" in finished.err


def test_an_answer_names_its_time_and_takes_a_vendor(cli, serve, files, tmp_path):
    now = datetime.now(UTC).replace(microsecond=0)
    busy = now - timedelta(minutes=5)
    rows = f"{busy.isoformat()},a,d,90\n{now.isoformat()},a,d,10\n"
    (tmp_path / "demands.csv").write_text(f"time,source,target,rate_bps\n{rows}")
    daemon = serve(square.FILES + NO_SOLVERS)
    server = "--server", daemon.grpc

    for question, rule in ((PATH, "worst"), (("audit",), "busiest")):
        assert f"{busy:%H:%M:%S}Z, the {rule} of 2 times" in cli(*question, *files).out
        assert f"{now:%H:%M:%S}Z, the newest of 2 times" in cli(*question, *server).out
    drain = ("drain", "--link", "a>b", "--seconds", 0.1, *server)
    assert "set protocols ospf" in cli(*drain, "--vendor", "junos").out
