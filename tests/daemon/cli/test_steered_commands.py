"""Bundles, fallbacks and policies in the commands. Figures are worked by hand."""

import json

import pytest

from tests.support import engineered
from trimtab_adapters.tables import write_table

HEADING = "headend,endpoint,segments,name,preference,class\n"


@pytest.fixture
def run(cli, tmp_path):
    def command(name, *flags, **files):
        return cli(name, *engineered.write_files(tmp_path, **files), *flags)

    return command


def loads(answer):
    return {link["id"]: link["load_bps"] for link in answer["links"] if link["load_bps"]}


def test_a_member_takes_capacity_and_only_the_last_moves_traffic(run):
    def without(count):
        answer = run("simulate", "--json", *["--fail-member", "b>a"] * count).json
        (link,) = (link for link in answer["links"] if link["id"] == "a>b")
        return link["load_bps"], link["utilization"], link["down"]

    assert without(1) == (40, pytest.approx(40 / 75), False)
    assert without(3) == (40, pytest.approx(40 / 25), False)
    assert without(4) == without(5) == (0, 0, True)
    assert "b>d is no bundle" in run("simulate", "--fail-member", "b>d").err


def test_a_sweep_and_a_capacity_plan_try_each_bundle(run):
    failures = run("simulate", "--sweep", "--json").json["failures"]
    members = {f["name"]: f["max_utilization"] for f in failures if f["kind"] == "member"}
    assert members == pytest.approx({"a>b": 40 / 75, "a>c": 60 / 100})
    goal = "--target", "0.55", "--module", "100", "--max-changes", "0", "--failures", "member"
    (upgrade,) = run("capacity", *goal, "--json").json["upgrades"]
    assert (upgrade["link"], upgrade["modules"], upgrade["failure_kind"]) == ("a>c", 1, "member")


def test_lost_traffic_comes_first(run):
    bare = {"routers": "router,name\nix,\n"}
    first, second, *_ = run("simulate", "--fail-router", "ix", **bare).out.strip().splitlines()
    assert "is lost, 40.0% of all traffic" in first
    assert "30.0%, without that traffic" in second
    sweep = run("simulate", "--sweep", **bare).out
    losing = sweep[sweep.index("Failures that lose traffic") : sweep.index("Worst single")]
    assert losing.index("100.0%") < losing.index("ix>a")


def test_an_exchange_that_fails_loads_the_transits(cli, data, write):
    names = ("isis.txt", "inventory.csv", "routers.csv", "routing.toml")
    files = [data / "carrier" / name for name in names]
    flags = "--demands", data / "carrier" / "peak.csv", "--json"
    alone = cli("simulate", *files, *flags, "--fail-router", "fra-ix1").json
    assert alone["max_utilization"] == pytest.approx(0.36, abs=0.005)
    assert alone["unroutable_bps"] > 0
    files.append(write("exits.csv", "router,fallback\nfra-ix1,fra-tr1 ham-tr1\n"))
    moved = cli("simulate", *files, *flags, "--fail-router", "fra-ix1").json
    assert moved["max_utilization"] == pytest.approx(0.8205, abs=5e-5)
    # That is with the traffic towards the exchange. What comes from it brings 80% by itself.
    rows = (data / "carrier" / "peak.csv").read_text().splitlines(keepends=True)
    inward = write("inward.csv", "".join(row for row in rows if ",fra-ix1," not in row))
    sourced = cli("simulate", *files, "--demands", inward, "--json", "--fail-router", "fra-ix1")
    assert sourced.json["max_utilization"] == pytest.approx(0.80, abs=0.005)
    assert moved["unroutable_bps"] == 0
    sweep = cli("simulate", *files, *flags, "--sweep-only", "router").json["failures"]
    (swept,) = (f for f in sweep if f["name"] == moved["handovers"][0]["router"])
    assert swept["max_utilization"] == pytest.approx(moved["max_utilization"])


def test_inspect_and_simulate_list_the_policies(cli, run, tmp_path):
    (policy,) = run("simulate", "--json").json["policies"]
    assert (policy["id"], policy["up"], policy["rate_bps"]) == ("south", True, 60)
    assert [link["link"] for link in policy["links"]] == ["a>c", "c>d"]
    assert run("simulate", "--demands-on", "a>b", "--json").json["policies"] == []
    assert "down" in run("simulate", "--fail-link", "a>c").out.partition("Policies and LSPs")[2]
    report = cli("inspect", *engineered.write_files(tmp_path)[:3], "--json").json
    assert (report["bundle_count"], report["routers_with_fallback"]) == (2, ["ix"])
    assert [policy["segments"] for policy in report["policies"]] == [["a>c"]]


def test_a_scenario_removes_and_adds_policies(run):
    for name in ("south", "a>d"):
        removed = run("simulate", "--remove-policy", name, "--json").json
        assert loads(removed) == {"ix>a": 40, "a>b": 100, "b>d": 100}
    added = run("simulate", "--add-policy", "ix>d,via=c,name=new", "--json").json
    assert loads(added) == {"ix>a": 40, "a>c": 100, "c>d": 100}
    assert "south" in run("simulate", "--remove-policy", "sooth").err
    assert "'b>d' starts at 'b'" in run("simulate", "--add-policy", "a>d,via=b>d").err
    assert "give two routers" in run("simulate", "--add-policy", "a").err


def test_policies_of_one_name_go_by_their_headends(run):
    twins = {"policies": HEADING + "a,d,c,T1,,\nix,d,c,T1,,\n"}
    assert "a:T1, ix:T1" in run("simulate", "--remove-policy", "T1", **twins).err
    left = run("simulate", "--remove-policy", "a:T1", "--json", **twins).json["policies"]
    assert [policy["headend"] for policy in left] == ["ix"]


def test_a_path_names_its_policy_by_class(run):
    files, ends = {"policies": HEADING + "a,d,c,calls,,voice\n"}, ("--from", "a", "--to", "d")
    assert run("path", *ends, "--json", **files).json["policies"] == []
    trace = run("path", *ends, "--class", "voice", "--json", **files).json
    assert [hop["link"] for hop in trace["hops"]] == ["a>c", "c>d"]
    assert trace["policy_shares"] == [1]
    assert "calls (via c)" in run("path", *ends, "--class", "voice", **files).out
    gone = run("path", "--from", "ix", "--to", "d", "--fail-link", "ix>a")
    assert "goes by b and c instead" in gone.out


def test_a_drain_is_not_safe_while_a_tunnel_holds_traffic(run):
    def drain(*flags, **files):
        return run("drain", "--target", "1", "--seconds", "0.2", "--json", *flags, **files).json

    for out in (("--link", "a>c"), ("--router", "c")):
        plan = drain(*out)
        assert (plan["safe"], plan["remaining_bps"]) == (False, 60)
        assert "no metric will move south" in plan["summary"]
    assert drain("--link", "a>c", "--remove-policy", "south")["safe"]
    assert drain("--link", "a>c", policies=HEADING + "a,d,c,loose,,\n")["pinned"] == []
    idle = drain("--link", "a>c", demands="source,target,rate_bps\nix,d,40\n")
    assert (idle["safe"], [policy["id"] for policy in idle["pinned"]]) == (True, ["south"])


def test_the_audit_finds_weak_policies(cli, tmp_path):
    rows = "a,d,a>c,alone,,\nb,c,a,backed,200,\nb,c,d,backed,100,\nix,d,a b,x,,\n"
    files = engineered.write_files(tmp_path, policies=HEADING + rows)
    snapshot = tmp_path / "all.json"
    content = cli("convert", *files[:3], "--json").json
    for router in content["routers"]:
        router["stack_depth"] = 2
    snapshot.write_text(json.dumps(content))

    def found(*flags):
        findings = cli("audit", snapshot, *files[3:], "--json", *flags).json["findings"]
        return {f["id"]: f["stake_bps"] for f in findings if f["policy"]}

    weak = {"policy_without_fallback:x": 40, "policy_too_deep:x": 40}
    assert found() == weak | {"policy_without_fallback:alone": 60}
    assert found("--fail-link", "a>c") == weak | {"invalid_policy:alone": 60}
    assert found("--silence", "*:alone", "--silence", "policy_too_deep:ix").keys() == {
        "policy_without_fallback:x"
    }


@pytest.fixture
def run_with(cli, write, tmp_path):
    """A command on a snapshot of the square, in which these keys are replaced."""

    def command(name, *flags, **keys):
        files = engineered.write_files(tmp_path, policies=HEADING + "a,d,c,unused,,gold\n")
        content = cli("convert", *files[:3], "--json").json | {"policies": []} | keys
        return cli(name, write("all.json", json.dumps(content)), *files[3:], *flags)

    return command


def test_a_minor_doubt_comes_last_and_qualifies_no_verdict(run_with):
    minor = {"kind": "unmodelled_forwarding", "summary": "TI-LFA: on.", "minor": True}
    least = {"kind": "assumed_capacity", "summary": "No speeds."}
    first, _, second, *_ = run_with("simulate", doubts=[minor, least]).out.strip().splitlines()
    assert first == "Doubt (assumed capacity): No speeds."
    assert second == "Minor doubt (unmodelled forwarding): TI-LFA: on."
    work = "drain", "--link", "a>c", "--target", "1", "--seconds", "0.2", "--json"
    assert " But " not in run_with(*work, doubts=[minor]).json["summary"]
    assert " But " in run_with(*work, doubts=[minor | {"minor": False}]).json["summary"]


LSP = {"headend": "a", "endpoint": "d", "name": "south", "bandwidth_bps": 150}
SOUTH = [{"link": "a>c"}, {"link": "c>d"}]


@pytest.mark.parametrize(
    ("lsp", "pinned"),
    [
        (LSP, ["south"]),  # only the southern links have its bandwidth
        (LSP | {"bandwidth_bps": 1}, []),
        (LSP | {"bandwidth_bps": 1, "route": SOUTH}, ["south"]),
    ],
)
def test_a_drain_names_the_lsps_that_stay(run_with, lsp, pinned):
    work = "--link", "a>c", "--target", "1", "--seconds", "0.2", "--json"
    plan = run_with("drain", *work, lsps=[lsp]).json
    assert [each["id"] for each in plan["pinned"]] == pinned
    assert (plan["safe"], plan["remaining_bps"]) == (not pinned, 60 * len(pinned))


def test_the_audit_finds_weak_lsps(run_with):
    def found(lsp, *flags):
        findings = run_with("audit", "--json", *flags, lsps=[lsp]).json["findings"]
        return {f["kind"]: f["stake_bps"] for f in findings if f["policy"]}

    assert found(LSP) == found(LSP | {"route": SOUTH}) == {}
    assert found(LSP | {"route": SOUTH, "pinned": True}) == {"policy_without_fallback": 60}
    assert found(LSP, "--fail-link", "a>c") == {"invalid_policy": 60}


def test_an_lsp_is_shown_with_its_way(run_with):
    def row(*words):
        lines = run_with(*words, lsps=[LSP]).out.splitlines()
        return next(" ".join(line.split()) for line in lines if "south" in line)

    assert row("simulate") == "south a d ingress up LSP of 2 links 60 bit/s"
    assert row("simulate", "--fail-link", "c>d") == "south a d ingress down - 0 bit/s"
    assert "south (LSP of 2 links)" in row("path", "--from", "a", "--to", "d")


def test_the_audit_counts_on_fallbacks(run):
    def found(*flags, **files):
        return {f["id"]: f for f in run("audit", "--json", *flags, **files).json["findings"]}

    assert found(routers="router,name\nix,\n")["cut_link:ix>a"]["stake_bps"] == 40
    cut = found()["cut_link:ix>a"]
    assert cut["stake_bps"] == 0
    assert "ix is cut off, though fallbacks take the traffic of ix" in cut["summary"]
    # What the exchange sent now starts at b, whose only link is to d, unless c can take over.
    out = "--fail-router", "ix", "--fail-link", "a>b"
    assert found(*out, routers="router,fallback\nix,b\n")["cut_link:b>d"]["stake_bps"] == 40
    assert found(*out)["cut_link:b>d"]["stake_bps"] == 0


@pytest.mark.parametrize(("north", "way"), [(10e9, ["a>c", "c>d"]), (80e9, ["a>b", "b>d"])])
def test_reconcile_sees_a_policy_take_more_or_less_than_modelled(run, write, north, way):
    links = "source,target,metric,capacity_bps\na,b,1,1T\nb,d,1,1T\na,c,5,1T\nc,d,5,1T\nix,a,1,1T\n"
    demands = "source,target,rate_bps\na,d,60G\nix,d,40G\n"
    rates = {"a>b": north, "b>d": north, "a>c": 100e9 - north, "c>d": 100e9 - north, "ix>a": 40e9}
    counters = write("loads.csv", write_table(("link", "load_bps"), rates.items()))
    answer = run("reconcile", "--loads", counters, "--json", links=links, demands=demands).json
    (finding,) = answer["findings"]
    assert (finding["kind"], finding["links"]) == ("hidden_tunnel", way)
    assert finding["rate_bps"] == pytest.approx(abs(north - 40e9))
    assert "the steering of south at a" in finding["summary"]
