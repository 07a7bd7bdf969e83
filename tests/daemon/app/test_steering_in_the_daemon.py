"""`steer` on files and in a daemon, from a proposal to its removal."""

import json

import pytest

from tests.support.daemon import NO_SOLVERS, Daemon
from tests.support.live import http_server, vector
from tests.support.steered import square
from trimtab.advisors.steer.progress import swapped, swaps_in
from trimtab.core import wire
from trimtab.v1.recommendation_pb2 import STATUS_APPLIED
from trimtab_adapters import Document
from trimtab_model import Demand, TrafficMatrix
from trimtab_model.routing import simulate

JSON = {"Content-Type": "application/json"}
QUICK = ("--iterations", 2000, "--max-policies", 1)
CONFIG = """
[networks.core]
topology = "network.json"
hold_seconds = 0
traffic_window = 1
steer = {{ seconds = 0.5, debounce_seconds = 0.1, max_lists = 1, color = 77 }}
{others}
[networks.core.prometheus]
url = "{url}"
estimate = false
transmit_query = "sent"
receive_query = "none"
window_seconds = 1
interval_seconds = 0.2
"""


@pytest.fixture
def files(write):
    network = write("network.json", wire.to_json(wire.snapshot_message(square("ios-xr"))))
    return network, "--demands", write("demands.csv", "source,target,rate_bps\na,d,650\nb,d,300\n")


def test_the_saved_table_and_the_lines_both_give_the_plans_figure(cli, files, write, tmp_path):
    page, out = tmp_path / "plan.html", tmp_path / "out"
    planned = cli("steer", *files, *QUICK, "--json", "--out", out, "--html", page)
    plan = planned.json
    (policy,) = plan["policies"]
    assert (policy["endpoint"], policy["steering"], plan["changes"]) == ("d", "ingress", [])
    assert any("c" in "".join(each["segments"]) for each in policy["lists"])
    assert plan["lower_bound"] <= plan["after"]["max_utilization"] < 0.66
    assert "off b>d" in plan["policy_steps"][0]["why"] and plan["impact"]["rerouted_bps"] > 0
    typed = write(f"{policy['headend']}.txt", plan["policy_steps"][0]["configuration"])
    for policies in (out / "policies.csv", typed):
        simulated = cli("simulate", policies, *files, "--json").json
        assert simulated["max_utilization"] == pytest.approx(plan["after"]["max_utilization"])
    assert '"mark":"policy"' in page.read_text()
    saved = write("plan.json", planned.out)
    assert "policy trimtab-d" in cli("configure", saved, "--bare").out
    assert "no policy trimtab-d" in cli("configure", saved, "--rollback").out
    assert "--force" in cli("steer", *files, "--out", out).err
    assert "a whole number or all" in cli("steer", *files, "--max-policies", "few").err


def test_a_plan_is_applied_confirmed_and_after_a_restart_taken_back(cli, files, tmp_path):
    def traffic(rate):
        return TrafficMatrix.from_demands([Demand("a", "d", rate), Demand("b", "d", 300)])

    def push(rate):
        daemon.client.push_traffic([traffic(rate)])

    def count(rate):
        steered = swapped(square(), swaps_in(plan.steer.policy_steps))
        loads = zip(steered.links, simulate(steered, traffic(rate)).utilization, strict=True)
        rates["sent"] = {(link.source, link.interface): 1000 * float(u) for link, u in loads}

    def now(item):
        return daemon.client.recommendation(item.id)

    rates = {"sent": {}, "none": {}}
    with http_server(lambda parameters, _: vector(rates[parameters["query"]])) as url:
        daemon = Daemon(tmp_path, CONFIG.format(url=url, others=NO_SOLVERS))
        try:
            daemon.start(wait_until_ready=False).until(lambda: daemon.client.state().snapshot.links)
            push(650)
            plan = daemon.recommendation("steer")
            asked = cli("steer", *QUICK, "--server", daemon.grpc)
            assert "color 77 end-point ipv4 198.19.0.4" in asked.out
            status, text = daemon.get("/console/answer?ask=steer&seconds=0.3", JSON, b"{}")
            assert status == 200, text
            assert [scene["name"] for scene in json.loads(text)["scenes"]] == ["Before", "After"]

            (step,) = plan.steer.policy_steps
            daemon.client.push_policies(
                [Document(f"{step.new.headend}.txt", step.configuration.encode())]
            )
            daemon.until(lambda: now(plan).status == STATUS_APPLIED)
            count(650)
            daemon.until(lambda: now(plan).check.verdict == "confirmed")
            assert now(plan).outcome.measured == pytest.approx(plan.outcome.predicted)

            daemon.stop()
            count(200)
            daemon.start()
            push(200)
            back = daemon.recommendation("steer")
            assert back.undoes == [plan.id] and daemon.metric("trimtab_steer_policies") == 1
            assert "no policy trimtab-d" in cli("show", back.id, "--server", daemon.grpc).out
            daemon.client.push_policies([], replace_all=True)
            daemon.until(lambda: now(back).status == STATUS_APPLIED)
        finally:
            daemon.stop()
            print(daemon.log)


def test_a_drain_compensates_with_policies(cli, write):
    ways = "".join(f"a,{via},{n},1000\n{via},d,{n},1000\n" for n, via in enumerate("bce", start=1))
    links = write("links.csv", "source,target,metric,capacity_bps\n" + ways)
    files = links, "--demands", write("demands.csv", "source,target,rate_bps\na,d,1200\n")
    words = "drain", *files, "--link", "a>b", "--max-changes", 0, "--iterations", 2000
    assert not cli(*words, "--json").json["safe"]
    plan = cli(*words, "--max-policies", 1, "--json").json
    assert plan["safe"] and "with 1 policy" in plan["summary"]
    assert plan["after"]["max_utilization"] <= 0.8 >= plan["during"]["max_utilization"]
    assert [policy["name"] for policy in plan["policies"]] == ["drain-d"]
    said = cli(*words, "--max-policies", 1, "--vendor", "ios-xr").out
    lines = [said.index(text) for text in ("add policy drain-d", "remove policy drain-d")]
    metric = said.index("Step 1, ")
    assert (lines[0] < metric) == plan["policies_first"] and metric < lines[1]
