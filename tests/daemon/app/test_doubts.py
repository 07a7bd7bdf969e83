"""Every answer says how far it can be trusted: on files, and through a real daemon."""

import json
import re
from datetime import UTC, datetime, timedelta

import pytest
from typer.main import get_command

from tests.support import square
from tests.support.console import content_of
from tests.support.daemon import NO_SOLVERS
from tests.support.lsdb import Lab, Wire, isis_text, ospf_text
from trimtab.api.methods import SERVICE
from trimtab.cli.main import build_app

# Every command and call is either asked below, or named here as no answer about a network.
OTHER_COMMANDS = {
    *("connectivity", "upstreams", "audit-relationships", "discover"),  # not about the IGP
    *("convert", "configure"),  # they translate a file
    *("serve", "check-config", "demo", "explore", "backup", "restore", "forget"),
    *("push-snapshot", "push-traffic", "push-events", "push-policies"),
    "book",  # it answers as `calendar` does
    *("watch", "reject"),  # recommendations, as `show` and `accept` give them
}
# `Reconcile` needs counters, so its doubts are tested in `test_counters_in_the_daemon`.
OTHER_CALLS = {
    "Reconcile",
    "PushSnapshot",
    "PushTraffic",
    "PushEvents",
    "PushPolicies",
    "ForgetNetwork",
}
QUICK = "--iterations 5"
FILES = "links.csv --demands demands.csv"
ON_FILES = {
    "inspect": "links.csv",
    "routes": "links.csv --from a",
    "diff": "links.csv links.csv",
    "simulate": FILES,
    "estimate": "links.csv --loads loads.csv",
    "path": f"{FILES} --from a --to d",
    "audit": FILES,
    "reconcile": f"{FILES} --loads loads.csv",
    "weights": f"{FILES} {QUICK}",
    "steer": f"{FILES} {QUICK}",
    "realize": f"{FILES} --paths paths.csv",
    "drain": f"{FILES} --link a>b {QUICK}",
    "capacity": f"{FILES} --target 1 --module 100 {QUICK}",
    "forecast": FILES,
    "calendar": f"{FILES} --jobs jobs.csv",
    "tunnels": "links.csv --gateway d --sources sources.csv",
    "relays": "links.csv --count 1",
    "replay": "links.csv --snapshot links.csv --relay c",
}
ON_THE_DAEMON = {
    **dict.fromkeys(("networks", "state", "timeline", "recommendations", "what-if", "audit"), ""),
    "solve": "--kind weights",
    "show": "{id}",
    "accept": "{id}",
    "relay-assignments": "",
    "forecast": "",
    "calendar": "",
    "path": "--from a --to d",
    "drain": f"--link a>c {QUICK}",
    "steer": QUICK,
    "capacity": f"--target 1 --module 100 {QUICK}",
}
ADVISED = 'weights.seconds = 0.3\nrelays = { enabled = false, installed = ["c"] }\n'


def kinds(answer):
    return [doubt["kind"] for doubt in answer["doubts"]]


def traffic_from(age, rate=90):
    return f"time,source,target,rate_bps\n{(datetime.now(UTC) - age).isoformat()},a,d,{rate}\n"


def test_no_command_is_left_out():
    commands = get_command(build_app()).commands.keys()
    assert commands - OTHER_COMMANDS == ON_FILES.keys() | ON_THE_DAEMON.keys()


@pytest.mark.parametrize("command", ON_FILES)
def test_every_command_on_files_has_doubts(cli, write, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    square.write_files(tmp_path)
    write("links.csv", square.LINKS.replace("c,d,5,200", "c,d,5,"))
    write("loads.csv", "source,target,rate_bps\na,b,60\nb,d,60\n")
    write("jobs.csv", "name,link,start,end\nsplice,a>b,2030-01-01T01:00Z,2030-01-01T02:00Z\n")
    write("paths.csv", "path\na>c>d\n")
    write("sources.csv", "router,rate_bps\na,1\n")
    words = command, *ON_FILES[command].split(), "--default-capacity", "200"

    (doubt,) = cli(*words, "--json").json["doubts"]
    assert (doubt["kind"], sorted(doubt["links"])) == ("assumed_capacity", ["c>d", "d>c"])
    if command == "estimate":  # its standard output is a table of demands
        assert doubt["summary"] in cli(*words).err
    else:
        printed = cli(*words, "--html", "ticket.html").out
        assert printed.startswith(f"Doubt (assumed capacity): {doubt['summary']} {doubt['remedy']}")
        assert content_of(tmp_path / "ticket.html")["doubts"] == [doubt]


def test_old_or_bad_traffic_is_said_in_every_answer_until_it_is_mended(cli, serve, write, tmp_path):
    square.write_files(tmp_path)
    write("demands.csv", traffic_from(timedelta(days=3, minutes=1)))
    daemon = serve(square.FILES + ADVISED)
    plan = daemon.recommendation("weights")

    for command, words in ON_THE_DAEMON.items():
        words = command, *words.format(id=plan.id).split(), "--server", daemon.grpc
        short = ["short_history"] * (command in ("drain", "forecast"))  # there is one matrix
        assert kinds(cli(*words, "--json").json) == ["stale_traffic", *short], command
        assert re.match(r"Doubt \(.*stale traffic\): .* 3 days old", cli(*words).out), command
    assert daemon.metric("trimtab_doubts", network="core", kind="stale_traffic") == 1

    updates = daemon.client.subscribe()

    def next_doubts():
        return next(u.recommendation.doubts for u in updates if u.HasField("recommendation"))

    assert [doubt.kind for doubt in next_doubts()] == ["stale_traffic"]
    write("demands.csv", traffic_from(timedelta(minutes=1)))
    daemon.until(lambda: not next_doubts())
    assert not daemon.client.state().doubts and not daemon.client.recommendation(plan.id).doubts
    assert daemon.metric("trimtab_doubts", network="core", kind="stale_traffic") == 0

    write("demands.csv", "source,target,rate_bps\na,d,lots\n")
    (doubt,) = daemon.until(next_doubts)
    assert doubt.kind == "stale_traffic" and "demands.csv, line 2" in doubt.summary
    assert daemon.client.recommendation(plan.id).status != plan.status  # still the accepted one

    said = cli("drain", *ON_THE_DAEMON["drain"].split(), "--target", "1", "--server", daemon.grpc)
    assert said.out.count("demands.csv") == 1
    assert "within 100.0%. But the traffic is out of date." in said.out

    quick = {"iterations": 5}
    requests = {
        "GetRecommendation": {"id": plan.id},
        "AcceptRecommendation": {"id": plan.id},
        "TracePath": {"source": "a", "target": "d"},
        "PlanCapacity": {"target": 1, "module_bps": 100, **quick},
        "PlanSteering": quick,
        "PlanDrain": {"links": ["a>c"], **quick},
        "RejectRecommendation": {"id": plan.id},  # last, since it closes the plan
    }
    calls = {method.name for method in SERVICE.methods} - OTHER_CALLS - {"Subscribe"}
    for name in [*sorted(calls - requests.keys()), *requests]:
        body = json.dumps(requests.get(name, {})).encode()
        headers = {"Content-Type": "application/json"}
        status, text = daemon.get(f"/api/v1/{name}", headers, body)
        assert status == 200, (name, text)
        response = json.loads(text)
        parts = (response, *(part for part in response.values() if isinstance(part, dict)))
        expected = ["stale_traffic", *["short_history"] * (name in ("PlanDrain", "Forecast"))]
        assert [kinds(part) for part in parts if "doubts" in part] == [expected], name


def ring(size=4):
    return Lab(size, [Wire(n, {n: 10, n % size + 1: 10}) for n in range(1, size + 1)])


def test_flex_algo_and_reservations_are_said_and_can_be_silenced(cli, serve, write):
    features = (
        "    Reservable Global pool BW: 900 kbits/sec\n    Global Pool BW Unreserved:\n"
        "      [7]: 700 kbits/sec\n  Flex-Algo Definition:\n    Algorithm: 128 Metric-Type: 1\n"
    )
    write("isis.txt", isis_text(ring(), te=True) + features)
    config = f'[networks.core]\ntopology = "isis.txt"\n{NO_SOLVERS}'
    daemon = serve(config)

    def said():
        return [doubt.summary.partition(":")[0] for doubt in daemon.client.state().doubts]

    assert said() == ["RSVP", "Flex-Algo"]
    flag = "--silence-doubt", "unmodelled_forwarding:rsvp"
    (doubt,) = cli("audit", "--server", daemon.grpc, *flag, "--json").json["doubts"]
    assert doubt["summary"].startswith("Flex-Algo")
    daemon.stop()
    daemon.configure(config + 'doubts.silence = ["unmodelled_forwarding:flex-algo"]\n')
    daemon.start()  # from the store, since the file is the same
    assert said() == ["RSVP"]
    assert daemon.metric("trimtab_doubts", kind="unmodelled_forwarding") == 1


def test_work_on_a_cut_dump_is_not_called_safe(cli, write):
    lab = ring()
    lab.size, lab.wires = 5, [*lab.wires, Wire(5, {4: 10, 5: 10})]
    whole = ospf_text(lab)
    hours = "".join(f"2024-01-01T0{hour}:00Z,10.0.0.1,10.0.0.2,1G\n" for hour in range(3))
    demands = write("demands.csv", f"time,source,target,rate_bps\n{hours}")

    def drain(text, *more):
        words = "--link", "10.0.0.1>10.0.0.2", "--silence-doubt", "assumed_capacity", *more
        dump = write("ospf.txt", text)
        return cli("drain", dump, "--demands", demands, *words, *QUICK.split())

    sound = drain(whole, "--json").json
    assert sound["safe"] and sound["windows"] and not sound["doubts"]
    cut = whole[: whole.rindex("  LS age")]
    plan = drain(cut, "--json").json
    assert (kinds(plan), plan["safe"], plan["windows"]) == (["incomplete_topology"], False, [])
    assert "cannot vouch" in plan["summary"] and "safe" not in drain(cut).out.lower()
    assert drain(cut, "--silence-doubt", "incomplete_topology:10.0.0.5", "--json").json["safe"]
    saved = write("plan.json", json.dumps(plan))
    assert "doubt: The database lacks 1 router" in cli("configure", saved).err
    refused = drain(cut, "--silence-doubt", "incomplete-topology")
    assert refused.code == 2 and "incomplete_topology" in refused.err


def test_a_gap_says_how_much_traffic_it_leaves_without_a_route(cli, serve, write):
    lab = ring()
    lab.size, lab.wires = 6, [*lab.wires, Wire(5, {4: 10, 6: 10}), Wire(6, {6: 10, 5: 10})]
    whole = ospf_text(lab)
    dump = write("ospf.txt", whole[: whole.rindex("  LS age")])
    traffic = "source,target,rate_bps\n10.0.0.1,10.0.0.2,54\n10.0.0.1,10.0.0.5,46\n"
    files = dump, "--demands", write("demands.csv", traffic)
    daemon = serve(f'[networks.core]\ntopology = "ospf.txt"\ndemands = "demands.csv"\n{NO_SOLVERS}')

    for question in (("simulate", *files), ("what-if", "--server", daemon.grpc)):
        gap = cli(*question, "--json").json["doubts"][0]
        assert gap["routers"] == ["10.0.0.6"]
        assert "46.0% of the traffic has no route" in gap["summary"]
    words = "--link", "10.0.0.1>10.0.0.2", "--server", daemon.grpc, *QUICK.split(), "--json"
    assert not cli("drain", *words).json["safe"]
    assert cli("drain", *words, "--silence-doubt", "incomplete_topology").json["safe"]


def test_a_column_that_looks_meaningful_and_is_not_used_gets_a_note(cli, write):
    links = write("links.csv", "source,target,metric,TE Metric,owner,affinity\na,b,1,5,ann,\n")
    demands = write("demands.csv", "source,target,rate_bps,DSCP\na,b,1,46\n")
    notes = re.findall("the column.* not used", cli("simulate", links, "--demands", demands).err)
    assert notes == ["the column 'TE Metric' is not used", "the column 'DSCP' is not used"]
