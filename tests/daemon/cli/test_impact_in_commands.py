import hashlib
import json

import pytest

from tests.support import delays
from tests.support.console import content_of
from trimtab_adapters.router_config import Vendor

QUICKLY = ("--iterations", 300)
WRAPPERS = {"configure terminal", "configure private", "edit-config private", "system-view"}
WRAPPERS |= {"commit", "commit and-quit", "quit-config", "end", "return"}


@pytest.fixture
def ask(cli, write):
    def run(command, *flags, limit="", links=delays.LINKS, demands=None):
        demands = write("demands.csv", demands or delays.demands(limit))
        return cli(command, write("links.csv", links), "--demands", demands, *flags)

    return run


def flat(finished):
    return " ".join(finished.out.split())


@pytest.mark.parametrize(
    "command",
    [
        ("weights", "--no-guard"),
        ("drain", "--link", "a>b"),
        ("capacity", "--target", 0.5, "--module", 100),
        ("realize", "--paths", "PATHS"),
    ],
)
def test_every_plan_says_whom_it_moves_and_why(ask, write, command):
    paths = write("paths.csv", "path\na>c>d\n")
    command = [paths if word == "PATHS" else word for word in (*command, *QUICKLY)]
    plan = ask(*command, "--json").json
    impact, (move,) = plan["impact"], plan["impact"]["moves"]

    assert (impact["rerouted_bps"], impact["max_added_delay_ms"]) == (90, 38)
    assert impact["classes"] == [{"name": "voice", "rate_bps": 90}]
    assert (move["before"]["hops"], move["after"]["hops"]) == (list("abd"), list("acd"))
    shown = flat(ask(*command))
    assert "a to d (voice) 90 bit/s a > b > d a > c > d" in shown
    assert "2 -> 40 ms" in shown
    assert plan["rollout"]["steps"]
    assert all(step["why"] and step["why"] in shown for step in plan["rollout"]["steps"])


def test_a_step_names_the_fullest_link_that_it_relieves(ask):
    (step,) = ask("weights", "--no-guard", *QUICKLY, "--json").json["rollout"]["steps"]
    assert step["why"] == "Keeps 90 bit/s off b>d: 5.0% with this step, 95.0% without."


def test_unknown_delays_are_said_to_be_unknown(ask):
    links = delays.LINKS.replace(",20,", ",,")
    impact = ask("weights", "--no-guard", *QUICKLY, "--json", links=links).json["impact"]
    assert "max_added_delay_ms" not in impact
    assert impact["unknown_delay_bps"] == 90
    assert "Added delay unknown" in flat(ask("weights", "--no-guard", *QUICKLY, links=links))
    unchecked = ask("simulate", "--json", limit=5, links=delays.LINKS.replace("100,1,", "100,,"))
    assert "max_delay_ms of 1 demand cannot be checked" in unchecked.json["warnings"][-1]


@pytest.mark.parametrize(
    ("flags", "limit", "named"),
    [
        ((), 10, [["max_delay"]]),
        (("--max-added-delay-ms", 5), "", [["max_added_delay"]]),
        (("--max-metric", 1, "--max-changes", 1), "", [["metric_range"]]),
        (("--max-changes", 0), 50, [["max_changes"]]),
        (
            ("--min-metric", 5, "--max-metric", 5, "--freeze", "a>b"),
            "",
            [["freeze"], ["metric_range"]],
        ),
        (("--max-added-delay-ms", 5, "--symmetric"), 10, [["max_delay", "max_added_delay"]]),
    ],
)
def test_a_limit_that_blocks_every_plan_is_named(ask, flags, limit, named):
    flags = ("weights", "--no-guard", *QUICKLY, *flags)
    plan = ask(*flags, "--json", limit=limit).json

    assert not plan["changes"]
    assert [blocked["limits"] for blocked in plan["blocked"]] == named
    shown = flat(ask(*flags, limit=limit))
    assert plan["blocked"][0]["summary"][1:] in shown
    assert "No change is recommended" not in shown


def test_no_limit_is_blamed_where_there_is_nothing_to_gain(ask):
    calm = "source,target,rate_bps,max_delay_ms\nb,d,5,1\n"
    links = "source,target,metric,capacity_bps,delay_ms\na,b,1,100,1\nb,d,1,100,1\n"
    finished = ask("weights", "--freeze", "a>b", *QUICKLY, links=links, demands=calm)
    assert "No change is recommended" in finished.out


def test_plans_that_cannot_avoid_a_breach_are_refused(ask, write):
    drain = ask("drain", "--link", "a>b", *QUICKLY, "--json", limit=10).json
    assert not drain["safe"]
    back = drain["way_back"]["impact"]
    assert (back["rerouted_bps"], back["max_added_delay_ms"]) == (90, 0)
    assert "voice from a to d takes 40 ms, against a limit of 10 ms" in drain["summary"]
    realize = ask("realize", "--paths", write("paths.csv", "path\na>c>d\n"), "--json", limit=10)
    assert realize.code == 1
    assert "max_delay_ms holds them back" in realize.err
    assert not json.loads(realize.out)["changes"]


def test_a_drain_names_the_limit_that_keeps_it_unsafe(ask):
    links = delays.LINKS + "a,e,3,50,1,eth3,eth0\ne,d,3,50,1,eth1,eth2\n"
    flags = ("--link", "a>b", "--max-metric", 3, "--max-changes", 1, "--freeze", "c>d", *QUICKLY)
    plan = ask("drain", *flags, "--no-guard", "--json", links=links).json
    assert not plan["safe"]
    assert ["metric_range"] in [blocked["limits"] for blocked in plan["blocked"]]


@pytest.mark.parametrize("limit", ["", 10])
def test_a_tunnel_plan_counts_both_kinds_of_traffic_and_keeps_limits(ask, write, limit):
    sources = write("sources.csv", "router,rate_bps,tunnel_capacity_bps\na,150,0\n")
    demands = delays.demands(limit, rate=10)
    flags = ("--gateway", "d", "--sources", sources, "--no-guard", "--json", *QUICKLY)
    plan = json.loads(ask("tunnels", *flags, demands=demands).out)
    moved = {c["name"]: c["rate_bps"] for c in plan["impact"]["classes"]}
    assert moved == ({} if limit else {"management": 150, "voice": 10})
    assert plan["feasible"] == (not limit)
    assert any("max_delay_ms" in warning for warning in plan["warnings"]) == bool(limit)
    assert all(step["why"] for step in plan["rollout"]["steps"])


def test_simulations_sweeps_and_the_audit_report_breaches(ask):
    simulation = ask("simulate", "--sweep", "--json", limit=10).json
    assert not simulation["breaches"]
    assert {f["name"] for f in simulation["failures"] if f["breach_count"]} == {"a>b", "b>d", "b"}
    (shared,) = (link for link in simulation["links"] if link["id"] == "b>d")
    assert {c["name"]: c["rate_bps"] for c in shared["classes"]} == {"voice": 90, "bulk": 5}
    shown = flat(ask("simulate", "--fail-link", "a>b", limit=10))
    assert "1 demand past a limit of delay" in shown
    assert "voice 90 bit/s, bulk 5 bit/s" in shown

    def found(limit):
        return {
            f["id"]
            for f in ask("audit", "--json", limit=limit).json["findings"]
            if "delay" in f["id"]
        }

    assert found(10) == {"delay_on_failure:a>b", "delay_on_failure:b>d"}
    assert found(1) == {"delay_breach:a"}
    assert not found(40)


@pytest.mark.parametrize("vendor", Vendor)
def test_bare_lines_are_the_snippet_without_all_that_surrounds_them(ask, vendor):
    steps = ask("drain", "--link", "b>d", "--vendor", vendor, "--json").json["rollout"]["steps"]
    assert any(step["via"] for step in steps)
    for step in steps:
        for snippet, bare in (("configuration", "lines"), ("rollback", "rollback_lines")):
            parts = [part.splitlines() for part in step[snippet].split("\n\n")]
            kept = [[x for x in part if x[0] not in "!#" and x not in WRAPPERS] for part in parts]
            assert [entry["lines"] for entry in step[bare]] == kept
            assert all(str(entry["metric"]) in entry["lines"][-1] for entry in step[bare])
            assert {entry["router"] for entry in step[bare]} == {step["link"][0]}


def test_configure_writes_bare_lines_or_says_why_there_are_none(ask, cli, write):
    plan = write("plan.json", ask("drain", "--link", "a>b", "--json").out)
    shown = cli("configure", plan, "--bare", "--vendor", "ios").out
    assert "interface eth1\n ip ospf cost 65535\n" in shown
    assert "configure terminal" not in shown
    unnamed = ask("drain", "--link", "a>b", "--json", links=delays.LINKS.replace("eth1", ""))
    shown = flat(cli("configure", write("plan.json", unnamed.out), "--bare"))
    assert "has no lines. The interface of link a>b is not known." in shown
    assert "INTERFACE" not in shown


def test_a_ticket_names_its_network_its_inputs_and_their_times(ask, tmp_path):
    demands = "source,target,rate_bps,time\na,d,9,2026-03-01T10:00Z\na,d,90,2026-03-02T10:00Z\n"
    ask("weights", "--no-guard", *QUICKLY, "--html", tmp_path / "page.html", demands=demands)
    content = content_of(tmp_path / "page.html")
    inputs = json.dumps(content["inputs"])

    assert content["network"].endswith("links.csv")
    assert hashlib.sha256(demands.encode()).hexdigest()[:12] in inputs
    assert "demands.csv, saved 20" in inputs
    assert "2026-03-01 10:00:00Z to 2026-03-02 10:00:00Z" in inputs
    assert "page.html" not in inputs
    assert "a > c > d" in json.dumps(content["blocks"])
