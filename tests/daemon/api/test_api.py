"""The gRPC API and its client commands, against one real daemon with no solvers."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import grpc
import pytest
from grpc import StatusCode
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from tests.support import square
from tests.support.daemon import NO_SOLVERS, Daemon
from tests.support.networks import network_of, traffic_of
from tests.support.square import UTILIZATION, event
from trimtab.client import CallError
from trimtab.core.wire import network_from
from trimtab.v1.simulation_pb2 import Scenario
from trimtab_adapters import Document

NETWORKS = ("cli", "retry", "atomic", "empty", "large", "removed", "rate", "json", "odd", "age")
LIMITS = "[limits]\nmax_subscribers = 2\nmax_events_per_second = 100\nmax_message_bytes = 9000000\n"
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    config = LIMITS + "".join(f"[networks.{name}]\n{NO_SOLVERS}" for name in NETWORKS)
    daemon = Daemon(tmp_path_factory.mktemp("api"), config).start()
    yield daemon
    daemon.stop()


def load_square(client, network):
    client.push_snapshot([Document("links.csv", square.LINKS.encode())], network=network)
    client.push_traffic([traffic_of(("a", "d", 60))], network=network)


def refusal(call, *arguments, **keywords):
    with pytest.raises(CallError) as error:
        call(*arguments, **keywords)
    return error.value.code


def test_the_client_commands_push_and_ask(daemon, cli, write):
    def run(*arguments):
        return cli(*arguments, "--server", daemon.grpc, "--network", "cli")

    assert "in both directions" in run("push-snapshot", write("links.csv", square.LINKS)).err
    assert run("push-traffic", write("d.csv", square.demands(30)), "--scale", 2).code == 0
    assert run("what-if", "--fail-router", "b", "--json").json["max_utilization"] == 0.3
    assert run("state", "--json").json["summary"]["max_utilization"] == 0.6
    assert "version 3" in run("push-events", write("e.jsonl", square.line("link_down"))).out
    assert run("state", "--json").json["simulation"]["max_utilization"] == 0.3
    assert "link_down" in run("state").out
    assert run("recommendations", "--json").json["recommendations"] == []
    assert "30.0%" in cli("networks", "--server", daemon.grpc).out

    bad = run("push-traffic", write("bad.csv", "source,target,rate_bps\na,dd,1\n"))
    assert (bad.code, "bad.csv, line 2" in bad.err) == (2, True)
    assert "off or not configured" in run("solve").err
    assert "name a network" in cli("state", "--server", daemon.grpc).err


def test_only_traffic_renews_the_time_that_the_staleness_alert_reads(daemon):
    def received():
        return daemon.metric("trimtab_network_traffic_received_timestamp_seconds", network="age")

    assert received() is None
    before = datetime.now(UTC).timestamp()
    load_square(daemon.client, "age")
    first = received()
    daemon.client.push_events([event("link_down")], network="age")
    assert before < first == received()
    daemon.client.push_traffic([traffic_of(("a", "d", 60))], network="age")
    assert received() > first


def test_a_retry_is_harmless_and_a_reused_id_is_refused(daemon):
    client = daemon.client
    load_square(client, "retry")
    first = client.push_events([event("link_down")], network="retry", push_id="p1")
    client.push_events([event("link_up")], network="retry")
    again = client.push_events([event("link_down")], network="retry", push_id="p1")
    assert (again.duplicate, again.version) == (True, first.version)
    assert client.state(network="retry").summary.max_utilization == 0.6
    reuse = refusal(client.push_events, [event("link_up")], network="retry", push_id="p1")
    assert reuse is StatusCode.ALREADY_EXISTS


def test_a_batch_with_one_bad_event_changes_nothing(daemon):
    load_square(daemon.client, "atomic")
    batch = [event("link_down"), event("link_down", link="nope")]
    with pytest.raises(CallError, match=r"events\[1\]: unknown link 'nope'"):
        daemon.client.push_events(batch, network="atomic")
    assert daemon.client.state(network="atomic").summary.version == 2


def test_each_refusal_has_its_status(daemon):
    client = daemon.client
    assert refusal(client.state, network="nope") is StatusCode.NOT_FOUND
    assert refusal(client.accept, "nope") is StatusCode.NOT_FOUND
    assert refusal(client.state, network="é" * 50_000) is StatusCode.NOT_FOUND
    assert refusal(client.what_if, Scenario(), network="empty") is StatusCode.FAILED_PRECONDITION
    early = refusal(client.push_events, [event("link_down")], network="empty")
    assert early is StatusCode.FAILED_PRECONDITION
    assert refusal(client.push_snapshot, [], network="empty") is StatusCode.INVALID_ARGUMENT
    assert refusal(list, client.recommendations(kind="wieghts")) is StatusCode.INVALID_ARGUMENT


def one_link(**fields):
    link = {"id": "x", "source": "a", "target": "b", "metric": 1, **fields}
    return {"snapshot": {"routers": [{"name": "a"}, {"name": "b"}], "links": [link]}}


def one_demand(routers=("a", "b"), rate=1):
    return {"matrices": [{"routers": routers, "sources": [0], "targets": [1], "rates_bps": [rate]}]}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"snapshot": {"routers": [{"name": ""}]}}, "is blank"),
        ({"snapshot": {"routers": [{"name": "a", "latitude": "NaN"}]}}, "not a number"),
        ({"snapshot": {"routers": [{"name": "a" * 1001}]}}, "over 1,000 characters"),
        ({"snapshot": {"routers": [{"name": str(n)} for n in range(10_001)]}}, "limit is 10,000"),
        (one_link(id=""), "is blank"),
        (one_link(capacity_bps=1e-320), "next to no capacity"),
        (one_demand(rate=1e308), "too large"),
        (one_demand(routers=[str(n) for n in range(10_001)]), "limit is 10,000"),
    ],
)
def test_what_could_not_be_simulated_or_shown_is_never_stored(daemon, body, cause):
    path = "/api/v1/PushSnapshot" if "snapshot" in body else "/api/v1/PushTraffic"
    status, answer = daemon.get(path, JSON, json.dumps({"network": "empty", **body}).encode())
    assert (status, cause in answer) == (400, True)
    assert daemon.client.state(network="empty").summary.version == 0


def test_traffic_stamped_in_the_future_does_not_outrank_what_follows(daemon):
    def push(*timed_rates):
        series = [replace(traffic_of(("a", "d", r)), time=time) for time, r in timed_rates]
        daemon.client.push_traffic(series, network="odd")
        return daemon.client.state(network="odd").simulation.offered_bps

    load_square(daemon.client, "odd")
    assert push(*((datetime(year, 1, 1, tzinfo=UTC), year) for year in (2999, 2998))) == 2999
    assert push((datetime.now(UTC), 5)) == 5


def test_a_push_says_so_if_newer_traffic_stays_in_force(daemon):
    def warnings(day):
        traffic = replace(traffic_of(("a", "d", 1)), time=datetime(2026, 3, day, tzinfo=UTC))
        return list(daemon.client.push_traffic([traffic], network="odd").warnings)

    load_square(daemon.client, "odd")
    assert warnings(2) == warnings(2) == warnings(3) == []
    assert warnings(1) == [
        "this traffic is older than that of 2026-03-03 00:00:00Z, which stays in force"
    ]


def test_limits_on_size_rate_and_subscribers(daemon):
    client, exhausted = daemon.client, StatusCode.RESOURCE_EXHAUSTED
    load_square(client, "rate")
    assert refusal(client.push_traffic, Document("x", bytes(10**7)), network="rate") is exhausted
    assert refusal(client.push_events, 101 * [event("link_up")], network="rate") is exhausted
    admitted = [client.subscribe(), client.subscribe()]
    assert all(next(updates).HasField("synced") for updates in admitted)
    assert refusal(next, client.subscribe()) is exhausted
    for updates in admitted:
        updates.close()
    daemon.until(lambda: daemon.metric("trimtab_subscribers") == 0)


def test_3000_routers_and_their_results_fit_a_default_client(daemon):
    names = [
        f"core-router-{index:04}.point-of-presence.northern-region.example.net"
        for index in range(3000)
    ]
    circuits = [
        (name, names[(i + s) % 3000], 1) for i, name in enumerate(names) for s in (1, 7, 55)
    ]
    network = replace(network_of(*circuits), warnings=("once",))
    daemon.client.push_snapshot(network, network="large")
    daemon.client.push_traffic([traffic_of((names[0], names[1], 50))], network="large")
    state = daemon.client.state(network="large")
    assert state.ByteSize() > 4 * 2**20
    assert network_from(state.snapshot) == network
    assert [link.id for link in state.simulation.links] == [link.id for link in network.links]
    answer = daemon.client.what_if(Scenario(scale=2), network="large")
    assert (answer.links[0].utilization, answer.max_utilization) == (1, 1)
    assert "fit in one message" in answer.warnings[-1]
    load_square(daemon.client, "large")  # so that later scrapes are small


def test_a_removed_links_series_vanish(daemon):
    load_square(daemon.client, "removed")
    series = {"name": "trimtab_link_utilization_ratio", "network": "removed", "link": "a>b"}
    daemon.until(lambda: daemon.metric(**series, source="a", target="b") == 0.6)
    daemon.client.push_snapshot(network_of(("a", "d", 1, 600)), network="removed")
    daemon.until(lambda: daemon.metric(UTILIZATION, network="removed") == 0.1)
    assert daemon.metric(**series) is None


def test_health_and_reflection_are_standard(daemon):
    with grpc.insecure_channel(daemon.grpc) as channel:
        check, request = health_pb2_grpc.HealthStub(channel).Check, health_pb2.HealthCheckRequest()
        daemon.until(lambda: check(request).status == health_pb2.HealthCheckResponse.SERVING)
        described = ProtoReflectionDescriptorDatabase(channel)
        assert "trimtab.v1.TrimtabService" in described.get_services()
        file = described.FindFileContainingSymbol("trimtab.v1.Recommendation")
        assert file.name == "trimtab/v1/recommendation.proto"


def test_the_same_calls_work_as_json_but_not_from_another_site(daemon):
    load_square(daemon.client, "json")
    path, body = "/api/v1/WhatIf", b'{"network": "json", "scenario": {"scale": 0.5}}'
    assert json.loads(daemon.get(path, JSON, body)[1])["simulation"]["max_utilization"] == 0.3
    assert daemon.get(path, {**JSON, "Origin": f"http://{daemon.http}"}, body)[0] == 200
    assert daemon.get(path, JSON, b"{")[0] == 400
    for foreign in (
        {"Content-Type": "text/plain"},
        {**JSON, "Origin": "http://other.example"},
        {**JSON, "Sec-Fetch-Site": "same-site"},
        {**JSON, "Host": "other.example"},
    ):
        assert daemon.get(path, foreign, body)[0] == 403


def test_a_client_command_says_when_no_daemon_answers(cli, tmp_path):
    result = cli("recommendations", "--server", f"unix:{tmp_path}/absent")
    assert (result.code, "no daemon answers" in result.err) == (1, True)
    assert "Start one with `trimtab serve`" in result.err
