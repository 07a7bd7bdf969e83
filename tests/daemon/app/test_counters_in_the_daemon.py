"""A daemon whose counters contradict its model. The tests share it, and run in order."""

import json
import signal
import time

import pytest

from tests.support import counted
from tests.support.daemon import NO_SOLVERS, Daemon
from tests.support.live import http_server, vector
from trimtab.v1.counters_pb2 import ReconcileRequest
from trimtab.v1.drain_pb2 import PlanDrainRequest
from trimtab.v1.simulation_pb2 import Scenario
from trimtab_model import TrimtabError

NETWORK = """
[networks.{name}]
topology = "links.csv"
demands = "{name}.csv"
{solvers}
[networks.{name}.prometheus]
url = "{url}"
transmit_query = "{name}"
receive_query = "none"
window_seconds = 1
interval_seconds = 0.2
"""
PLANNING = "relays.enabled = false\nweights = { seconds = 0.3, debounce_seconds = 0.1 }"


@pytest.fixture(scope="module")
def rates():
    return {"hidden": counted.loads(920), "planned": counted.loads(930), "none": {}}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory, rates):
    folder = tmp_path_factory.mktemp("counters")
    (folder / "links.csv").write_text(counted.LINKS)
    (folder / "hidden.csv").write_text(counted.demands(500))
    (folder / "planned.csv").write_text(counted.demands(930))

    def answer(parameters, _):
        return (500, "{}") if (found := rates[parameters["query"]]) is None else vector(found)

    with http_server(answer) as url:
        config = NETWORK.format(name="planned", solvers=PLANNING, url=url)
        config += NETWORK.format(name="hidden", solvers=NO_SOLVERS, url=url)
        daemon = Daemon(folder, config)
        try:
            daemon.start().until(lambda: daemon.client.state(network="hidden").measured_bps)
            yield daemon
        finally:
            daemon.stop()
            print(daemon.log)


def kinds(answer):
    return [doubt.kind for doubt in answer.doubts]


def test_the_state_has_measured_beside_modelled_load(daemon, cli):
    state = daemon.client.state(network="hidden")
    link = next(link for link in state.simulation.links if link.id == "a>b")

    assert (link.load_bps, link.background_bps, link.measured_bps) == (920, 420, 920)
    assert state.summary.measured_max_utilization == pytest.approx(0.92)
    assert "92.0% on a>b, where the demands explain 50.0%" in state.summary.doubts[0].summary
    for name, value in [
        ("measured_utilization_ratio", 0.92),
        ("modelled_bytes_per_second", 500 / 8),
        ("model_gap_ratio", 0.42),
    ]:
        exported = daemon.metric(f"trimtab_link_{name}", network="hidden", link="a>b")
        assert exported == pytest.approx(value)
    assert "Measured" in cli("state", "--network", "hidden", "--server", daemon.grpc).out
    drawn = json.loads(daemon.get("/console/map?network=hidden")[1])["scene"]["links"][0]
    assert (drawn["id"], drawn["measured"], drawn["background"]) == ("a>b", 920, 420)


def test_background_stays_in_a_what_if_and_a_drain_of_it_is_not_safe(daemon):
    moved = daemon.client.what_if(Scenario(metrics={"a>b": 20}), network="hidden")
    failed = daemon.client.what_if(Scenario(failed_links=["a>b"]), network="hidden")
    plan = daemon.client.drain(PlanDrainRequest(network="hidden", links=["a>b"], seconds=0.2))

    assert moved.max_utilization == pytest.approx(0.42)
    assert not any(link.HasField("measured_bps") for link in moved.links)
    assert "420 bit/s" in " ".join(failed.warnings)
    assert not plan.safe
    assert kinds(plan) == ["counters_disagree"]


def test_reconcile_traces_a_tunnel_and_is_quiet_once_it_is_gone(daemon, rates):
    def findings():
        return daemon.client.reconcile(ReconcileRequest(network="hidden")).findings

    rates["hidden"] = counted.loads(200, 300)
    daemon.until(lambda: [found.kind for found in findings()] == ["hidden_tunnel"])
    assert (findings()[0].links, findings()[0].rate_bps) == (["a>c", "c>d"], pytest.approx(300))
    assert kinds(daemon.client.reconcile(ReconcileRequest(network="hidden"))) == [
        "counters_disagree"
    ]
    asked, as_json = (
        "/console/answer?network=hidden&ask=reconcile",
        {"Content-Type": "application/json"},
    )
    status, page = daemon.get(asked, as_json, b"{}")
    assert status == 200
    assert "goes a, c, d" in page

    rates["hidden"] = counted.loads(510)
    daemon.until(lambda: not findings())
    assert kinds(daemon.client.state(network="hidden").summary) == []


def test_a_plan_stays_while_the_topology_lags_behind_its_counters(daemon, rates):
    def measured():
        return daemon.client.state(network="planned").measured_bps.get("a>b")

    plan = daemon.recommendation("weights", "planned")
    is_split = plan.weights.changes[0].new == 9
    rates["planned"] = counted.loads(465, 465) if is_split else counted.loads(0, 930)
    daemon.until(lambda: measured() == rates["planned"]["a", "to-b"])
    assert "the topology lacks its metrics" in str(daemon.client.solve(network="planned"))
    assert daemon.client.recommendation(plan.id).status == plan.status

    rates["planned"] = counted.loads(930)
    daemon.until(lambda: measured() == 930)


def test_a_plan_is_contradicted_across_a_restart_and_confirmed_once_it_works(daemon, rates):
    def checked(verdict):
        now = daemon.client.recommendation(plan.id)
        return now.check.verdict == verdict and now

    def alarm():
        return daemon.metric("trimtab_recommendation_contradicted", id=plan.id)

    plan = daemon.recommendation("weights", "planned")
    daemon.until(lambda: daemon.client.state(network="planned").measured_bps)
    rates["planned"] = None
    counted.type_in(daemon, plan.weights.changes, "planned")
    assert not daemon.until(lambda: checked("unmeasured")).outcome.HasField("measured")

    daemon.stop(signal.SIGKILL)
    rates["planned"] = counted.loads(930)
    daemon.start()
    contradicted = daemon.until(lambda: checked("contradicted"))
    assert contradicted.outcome.measured == pytest.approx(0.93)
    assert [(c.link, c.new) for c in contradicted.check.undo] == [
        (c.link, c.old) for c in plan.weights.changes[::-1]
    ]
    assert daemon.until(alarm) == 1
    assert any(plan.id in d.summary for d in daemon.client.state(network="planned").doubts)

    is_split = plan.outcome.predicted == pytest.approx(0.465) and plan.weights.changes[0].new == 9
    rates["planned"] = counted.loads(465, 465) if is_split else counted.loads(0, 930)
    assert daemon.until(lambda: checked("confirmed")).outcome.measured == pytest.approx(0.465)
    daemon.until(lambda: alarm() is None)
    assert kinds(daemon.client.state(network="planned")) == []


def test_background_outlasts_a_failing_source_until_it_expires(daemon, rates):
    def state():
        return daemon.client.state(network="hidden")

    rates["hidden"] = counted.loads(920)
    daemon.until(lambda: state().summary.max_utilization == pytest.approx(0.92))
    rates["hidden"] = None
    daemon.until(lambda: not state().measured_bps and "counters_missing" in kinds(state().summary))
    assert state().summary.max_utilization == pytest.approx(0.92)

    text = daemon.config_path.read_text()
    daemon.reload(text.replace("window_seconds = 1", "window_seconds = 1\nexpire_seconds = 1"))
    daemon.until(lambda: state().summary.max_utilization == pytest.approx(0.5))
    assert kinds(state().summary) == ["counters_missing"]
    with pytest.raises(TrimtabError, match="no counters"):
        daemon.client.reconcile(ReconcileRequest(network="hidden"))


def test_a_link_that_alone_loses_its_counter_keeps_its_background_and_is_named(daemon, rates):
    def state():
        return daemon.client.state(network="hidden")

    rates["hidden"] = counted.loads(920)
    text = daemon.config_path.read_text().replace("expire_seconds = 1", "expire_seconds = 2")
    daemon.reload(text.replace('"hidden.csv"', '"hidden.csv"\nhold_seconds = 0'))
    daemon.until(lambda: state().summary.max_utilization == pytest.approx(0.92))
    rates["hidden"] = {port: rate for port, rate in rates["hidden"].items() if port[0] != "a"}
    daemon.until(lambda: "counters_missing" in kinds(state()))
    assert state().doubts[-1].links == ["a>b"]
    time.sleep(3)  # the idle counter of a>c expires meanwhile
    assert {k.id: k.background_bps for k in state().simulation.links}["a>b"] == 420
