"""Commands answer on a dump that lacks a router, and say that it does."""

import pytest

from tests.support.lsdb import Lab, Wire, isis_text, ospf_text

QUICK = "--iterations 5"
QUESTIONS = {
    "simulate": "--loads loads.csv",
    "weights": QUICK,
    "drain": f"--router {{1}} {QUICK}",
    "capacity": f"--target 1 --module 10G {QUICK}",
    "audit": "",
    "path": "--from {0} --to {1}",
    "reconcile": "--loads loads.csv",
    "relays": "--count 1",
    "estimate": "--loads loads.csv",
}
WIRES = [
    Wire(n, {a: 10, b: 10}) for n, (a, b) in enumerate([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5)])
]


@pytest.fixture(params=["ospf", "isis"])
def names(request, write, tmp_path, monkeypatch):
    """The last two routers are cut off the dump, and no neighbour that is left lists the last."""
    monkeypatch.chdir(tmp_path)
    if request.param == "ospf":
        names, whole = [f"10.0.0.{n}" for n in range(1, 6)], ospf_text(Lab(5, WIRES))
        end = whole.rindex("  LS age", 0, whole.rindex("  LS age"))
    else:
        names, whole = [f"r{n}" for n in range(1, 6)], isis_text(Lab(5, WIRES))
        end = whole.index("\nr4.00-00")
    a, _, c, d, e = names
    write("whole.txt", whole)
    write("cut.txt", whole[:end])
    write("demands.csv", f"source,target,rate_bps\n{a},{c},5G\n{e},{a},3G\n{a},{d},2G\n")
    write("loads.csv", f"source,target,load_bps\n{a},{c},5G\n{e},{d},3G\n")
    return names


@pytest.mark.parametrize("command", QUESTIONS)
def test_demands_may_name_a_router_that_a_cut_dump_lacks(cli, names, command):
    words = QUESTIONS[command].format(*names).split()
    result = cli(command, "cut.txt", "--demands", "demands.csv", *words, "--json")
    assert result.code == 0, result.err
    gap = result.json["doubts"][0]
    assert gap["kind"] == "incomplete_topology" and not result.json.get("safe")
    if command != "estimate":
        assert "50.0% of the traffic has no route" in gap["summary"]


def test_a_routers_table_may_name_the_router_that_is_missing(cli, names, write):
    write("routers.csv", f"router,latitude,longitude\n{names[3]},50,8\n")
    files = "cut.txt", "routers.csv", "--demands", "demands.csv", "--loads", "loads.csv"
    assert cli("simulate", *files, "--json").json["unroutable_bps"] == 5e9


def test_beside_a_whole_dump_an_unknown_router_is_still_a_slip(cli, names, write):
    write("demands.csv", f"source,target,rate_bps\nnowhere,{names[0]},1G\n")
    result = cli("simulate", "whole.txt", "--demands", "demands.csv")
    assert result.code == 2 and "unknown router 'nowhere'" in result.err
