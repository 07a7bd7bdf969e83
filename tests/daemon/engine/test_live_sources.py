"""Polls, syslog and Prometheus against a real store, with real processes and loopback sockets."""

import asyncio
import logging
import re
import socket
import ssl
import time
from datetime import UTC, datetime, timedelta

import psutil
import pytest
import trustme

from tests.support.live import LINKS, http_server, named_network, vector
from tests.support.square import append
from trimtab.config.sources import PollSettings, PrometheusSettings, SyslogSettings
from trimtab.core.state import EventsInput, SnapshotInput
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.sources.poll import Poll
from trimtab.engine.sources.prometheus import Prometheus
from trimtab.engine.sources.syslog import Syslog
from trimtab.engine.tasks import Tasks
from trimtab.store.database import Store
from trimtab_adapters import TopologyOptions
from trimtab_model import Event, EventKind

SECRET = "correct-horse-battery"


class Bench:
    def __init__(self, folder):
        self.folder, self.runner, self.tasks = folder, asyncio.Runner(), Tasks()
        self.store = Store(folder / "state")
        self.ledger = Ledger("core", self.store, 24)
        (folder / "links.csv").write_text(LINKS)

    def poll(self, **settings):
        settings = PollSettings.model_validate(settings, context={"folder": self.folder})
        return Poll(self.ledger, settings, TopologyOptions())

    def submit(self, entry):
        self.runner.run(self.ledger.submit(entry))

    def error_of(self, source):
        self.runner.run(source.attempt())
        return source.health.error

    def start(self, source):
        async def start():
            self.tasks.start(source.run())

        self.runner.run(start())
        return source

    def stop(self):
        self.runner.run(self.tasks.stop())

    def until(self, probe):
        deadline = time.monotonic() + 120
        while not (value := probe()):
            assert time.monotonic() < deadline
            self.runner.run(asyncio.sleep(0.02))
        return value

    def down(self):
        return {link.id for link in self.ledger.state.topology.links if not link.up}


@pytest.fixture
def bench(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    bench = Bench(tmp_path)
    yield bench
    bench.stop()
    bench.runner.close()
    bench.store.close()
    assert not [r for r in caplog.get_records("call") if r.exc_info or SECRET in r.getMessage()]


@pytest.fixture
def known(bench):
    bench.submit(SnapshotInput(named_network(), datetime.now(UTC)))
    return bench


def failure(seconds_ago=0):
    time = datetime.now(UTC) - timedelta(seconds=seconds_ago)
    return EventsInput((Event(time=time, kind=EventKind.LINK_DOWN, link="edge"),))


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


# Polls.


def test_an_inventory_lies_over_several_commands_and_no_change_is_not_journaled(bench, data):
    files = sorted((data / "frr-lab" / "baseline").glob("ospf-db-*r*.json"))
    (bench.folder / "inventory.csv").write_text("router,hostname\n198.19.0.1,seattle\n")
    poll = bench.poll(command=[["cat", str(path)] for path in files], inventory="inventory.csv")
    assert bench.error_of(poll) == bench.error_of(poll) == ""
    network = bench.ledger.state.network
    assert network.router_count == 11 and "seattle" in network.label_index
    assert bench.ledger.state.version == 1


def test_a_poll_outranks_only_events_that_the_database_has_had_time_to_show(known):
    known.submit(failure(seconds_ago=100))
    known.error_of(known.poll(command=["cat", "links.csv"], lag_seconds=3000))
    assert known.down()
    known.error_of(known.poll(command=["cat", "links.csv"]))
    assert not known.down()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["sh", "-c", "cat links.csv; echo no route >&2; exit 3"], "status 3: no route"),
        (["cat", SECRET], "status 1"),
        (["no-such-program"], "cannot run it"),
        (["true"], "the output is empty"),
        (["yes"], "larger than max_bytes"),
        (["echo", "$(cat links.csv)"], "no known format"),
    ],
)
def test_a_failed_command_leaves_the_state_alone(known, command, cause):
    assert cause in known.error_of(known.poll(command=command, max_bytes=10_000))
    assert known.ledger.state.version == 1


@pytest.mark.parametrize("ending", ["timeout", "cancel"])
def test_no_grandchild_outlives_a_poll(bench, ending):
    command = ["sh", "-c", "sleep 300 & echo $! > new; mv new pid; wait"]
    poll = bench.poll(command=command, timeout_seconds=2 if ending == "timeout" else 300)
    bench.start(poll)
    bench.until((bench.folder / "pid").exists)
    if ending == "timeout":
        bench.until(lambda: "did not finish in 2 s" in poll.health.error)
    else:
        bench.stop()
    assert bench.until(lambda: has_ended(int((bench.folder / "pid").read_text())))


def test_failures_back_off_up_to_a_limit_and_a_success_ends_that(bench):
    poll, rests = bench.poll(command=["cat", "later.csv"], max_backoff_seconds=25), []
    for attempt in range(5):
        if attempt == 4:
            (bench.folder / "later.csv").write_text(LINKS)
        bench.error_of(poll)
        rests.append(poll.rest_seconds)
    assert rests == [5, 10, 20, 25, 30] and poll.health.error_count == 4


def test_a_database_that_collapses_is_believed_once_it_has_lasted(known):
    poll = known.poll(command=["printf", "source,target\ncore-1,core-2"])
    assert "ends early, without its last 5 circuits" in known.error_of(poll)
    assert "held back" in known.error_of(poll)
    known.ledger.hold_seconds = 1e-6
    assert not known.error_of(poll) and len(known.ledger.state.network.links) == 2


def test_a_url_gets_its_credentials_and_must_prove_its_name(bench, monkeypatch):
    monkeypatch.setenv("KEY", SECRET)
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(bench.folder / "ca.pem")

    def answer(_, headers):
        return LINKS if headers["Authorization"] == f"Bearer {SECRET}" else (401, "")

    with http_server(answer, tls) as url:
        assert "not trusted" in bench.error_of(bench.poll(url=url))
        assert "status 401" in bench.error_of(bench.poll(url=url, ca="ca.pem"))
        assert not bench.error_of(bench.poll(url=url, ca="ca.pem", bearer_token={"env": "KEY"}))


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ((302, ""), "redirects are not followed"),
        (f"bad key {SECRET}", "repeats a credential"),
        ("x" * 2000, "larger than max_bytes"),
    ],
    ids=["redirect", "echo", "size"],
)
def test_a_bad_reply_is_explained_without_the_secret(bench, reply, cause):
    with http_server(lambda *_: reply) as url:
        (bench.folder / "url").write_text(f"{url}/database?key={SECRET}\n")
        poll = bench.poll(url={"file": "url"}, max_bytes=1000)
        assert cause in bench.error_of(poll)
    assert bench.error_of(poll) == f"{url}: cannot reach it: Connection refused"


# Syslog.


def line(state, interface="Gi0/1"):
    return f"<189>core-1 %LINK-3-UPDOWN: Interface {interface}, changed state to {state}\n"


@pytest.fixture
def listen(bench, caplog):
    def start(protocol, on_news=lambda: None, port=0, **settings):
        caplog.clear()
        source = Syslog(bench.ledger, SyslogSettings(**{protocol: port}, **settings), on_news)
        bench.start(source)
        found = bench.until(lambda: re.search(r"on \w+ 127.0.0.1 port (\d+)", caplog.text))
        return source, ("127.0.0.1", int(found[1]))

    return start


def send(address, *lines, sender="127.0.0.1"):
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind((sender, 0))
        for text in lines:
            udp.sendto(text.encode(), address)


def test_only_listed_senders_are_heard_and_every_line_is_counted(known, listen):
    source, address = listen("udp", senders=["127.0.0.2"])
    send(address, line("down", "Et7"))
    send(address, "hello", "x" * 9000, line("down", "Gi9"), line("down"), sender="127.0.0.2")
    assert known.until(known.down) == {"first", "first-back"}
    outcomes = ("refused", "not_understood", "dropped", "unmatched", "applied")
    assert source.counts == dict.fromkeys(outcomes, 1)


def test_a_flood_is_dropped_without_silencing_other_senders(known, listen):
    source, address = listen("udp", senders=["127.0.0.0/8"], max_lines_per_second=5)
    send(address, "noise\n" * 100)
    send(address, line("down"), sender="127.0.0.2")
    known.until(known.down)
    assert source.counts["dropped"] >= 90


def test_tcp_takes_both_framings_limits_connections_and_frees_its_port(known, listen):
    source, address = listen("tcp", max_connections=1)
    with socket.create_connection(address, 60) as first:
        first.sendall(f"{len(line('down'))} {line('down')}{line('down', 'Et7')}".encode())
        known.until(lambda: len(known.down()) == 4)
        with socket.create_connection(address, 60) as second:
            known.until(lambda: source.counts["dropped"])
            known.stop()
            assert first.recv(1) == second.recv(1) == b""
    listen("tcp", port=address[1])
    with socket.create_connection(address, 60) as last:
        last.sendall(line("up").strip().encode())
    assert known.until(lambda: known.down() == {"second", "second-back"})


def test_a_port_in_use_is_reported_and_taken_once_it_is_free(known):
    with socket.socket(type=socket.SOCK_DGRAM) as rival:
        rival.bind(("127.0.0.1", 0))
        source = known.start(Syslog(known.ledger, SyslogSettings(udp=rival.getsockname()[1])))
        known.until(lambda: "already in use" in source.health.error)
    assert known.until(lambda: not source.health.error)


def test_news_of_a_link_that_the_database_lacks_brings_the_poll_forward(bench, listen):
    links = bench.folder / "links.csv"
    links.write_text(re.sub(r"(?m)^first.*\n", "", LINKS))
    quick = {"min_interval_seconds": 0.05, "lag_seconds": 2, "interval_seconds": 3600}
    poll = bench.start(bench.poll(command=["cat", "links.csv"], **quick))
    _, address = listen("udp", poll.hurry)
    first = bench.until(lambda: poll.health.last_success)
    send(address, line("up"))
    early = bench.until(lambda: poll.health.last_success > first and poll.health.last_success)
    links.write_text(LINKS)  # the database catches up only after the early poll
    bench.until(lambda: "first" in bench.ledger.state.network.link_index)
    assert bench.until(lambda: poll.health.last_success > early)


def test_a_file_is_followed_across_rotation_and_restart_and_no_line_counts_twice(known):
    log = known.folder / "routers.log"
    settings = SyslogSettings(files=log)

    def states():
        return [event.kind.removeprefix("link_") for event in known.ledger.state.recent_events]

    source = known.start(Syslog(known.ledger, settings))
    known.until(lambda: "No such file" in source.health.error)
    log.write_text(line("down") + line("up")[:20])
    known.until(states)
    known.stop()
    append(log, line("up")[20:])
    log.rename(known.folder / "routers.log.1")
    log.write_text(line("down"))
    known.start(Syslog(known.ledger, settings))
    assert known.until(lambda: len(states()) >= 3 and states()) == ["down", "up", "down"]


# Prometheus.

RATES = {("core-1:9116", "Gi0/1"): 4e6, ("core-1:9116", "Et7"): 4e6}


def prometheus(bench, url, poll=None, estimates=False, **settings):
    settings = PrometheusSettings(url=url, **{"interval_seconds": 0.05, **settings})
    return bench.start(Prometheus(bench.ledger, settings, estimates=estimates, poll=poll))


def test_loads_become_estimated_matrices_that_join_the_window(known):
    queries = set()

    def answer(parameters, _):
        queries.add(parameters["query"])
        return vector(RATES if "Out" in parameters["query"] else {})

    with http_server(answer) as url:
        prometheus(known, url, estimates=True, selector='{job="snmp"}')
        known.until(lambda: len(known.ledger.state.traffic) >= 2)
    state = known.ledger.state
    assert state.measured_bps == {"first": 4e6, "second": 4e6}
    assert all(traffic.estimated and traffic.time for traffic in state.traffic)
    series = (f'ifHC{way}Octets{{job="snmp"}}' for way in ("In", "Out"))
    assert queries == {f"rate({s}[300s]) * 8 and {s} and {s} offset 300s" for s in series}


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (vector({}), "no series"),
        ((400, '{"status": "error", "error": "parse error"}'), "the query failed: parse error"),
        ((502, ""), "status 502"),
        ("<html>", "not valid JSON"),
        ('{"isPartial": true, ' + vector(RATES)[1:], "partial"),
        (None, "no whole reply within 2 s"),
    ],
    ids=["empty", "bad query", "proxy", "page", "partial", "silence"],
)
def test_a_failed_query_withdraws_the_measured_loads(known, reply, cause):
    replies = [vector(RATES)]
    with http_server(lambda *_: replies[-1] or time.sleep(3) or "") as url:
        source = prometheus(known, url, timeout_seconds=60 if reply else 2)
        known.until(lambda: known.ledger.state.measured_bps)
        replies.append(reply)
        known.until(lambda: cause in source.health.error)
    assert not known.ledger.state.measured_bps


def test_an_impossible_counter_is_neither_shown_nor_fitted(known):
    spiked = vector(RATES | {("core-1:9116", "Et7"): 4e12})
    with http_server(lambda asked, _: spiked if "Out" in asked["query"] else vector({})) as url:
        prometheus(known, url, estimates=True)
        known.until(lambda: known.ledger.state.traffic)
    assert known.ledger.state.measured_bps == {"first": 4e6}
    assert known.ledger.state.traffic[0].total_bps < 1e9


def test_no_window_straddles_a_change_of_routing_or_runs_past_the_last_poll(bench):
    asked = []

    def answer(parameters, _):
        asked.append((float(parameters["time"]), bench.ledger.state.snapshot.time.timestamp()))
        return vector(RATES)

    poll = bench.poll(command=["cat", "links.csv"], interval_seconds=0.1, lag_seconds=0.3)
    with http_server(answer) as url:
        prometheus(bench, url, bench.start(poll), window_seconds=1)
        bench.until(lambda: bench.ledger.state.measured_bps)
        changed = time.time()
        (bench.folder / "new.csv").write_text(LINKS.replace("1,Ethernet7", "5,Ethernet7"))
        (bench.folder / "new.csv").rename(bench.folder / "links.csv")
        bench.until(lambda: asked[-1][0] > changed)
    assert all(end <= confirmed + 0.001 for end, confirmed in asked)
    assert not [end for end, _ in asked if end - 1 < changed < end]


def test_a_change_of_routing_is_not_forgotten_by_a_reload(known):
    with http_server(lambda *_: vector(RATES)) as url:
        prometheus(known, url)
        known.until(lambda: known.ledger.state.measured_bps)
        known.stop()
        known.submit(failure(seconds_ago=9999))
        source = prometheus(known, url)
        known.until(lambda: not known.ledger.state.measured_bps)
    assert source.health.error == "" and source.health.error_count == 0
