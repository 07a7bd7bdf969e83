"""A running daemon takes no missing information for good news."""

import asyncio
import signal
import time
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from tests.support import lsdb
from tests.support.daemon import NO_SOLVERS
from tests.support.exabgp import A, B, C, Log, triangle
from tests.support.live import http_server, vector
from tests.support.networks import traffic_of
from tests.support.square import LINKS, append
from trimtab.core.state import EventsInput, SnapshotInput, TrafficInput
from trimtab.engine.journal import ledger
from trimtab.store.database import Store
from trimtab.store.timeline import writing
from trimtab.v1.drain_pb2 import PlanDrainRequest
from trimtab.v1.recommendation_pb2 import STATUS_ACCEPTED
from trimtab_adapters import Document, read_topology
from trimtab_model import Event, EventKind

QUICK = "relays.enabled = false\nweights = { seconds = 0.5, debounce_seconds = 0 }\n"
POLL = 'poll = { command = ["cat", "dump.txt"], interval_seconds = 0.1, lag_seconds = 0 }\n'
R1, R2, R3, R4, R5 = map(lsdb.router_id, range(1, 6))
# Traffic from 1 to 4 and to 5 goes by 2, until a plan shares it with 3.
WIRES = [(1, 2, 1), (2, 4, 1), (1, 3, 5), (3, 4, 5), (4, 5, 1)]


def dump(wires=WIRES, size=5):
    wires = [lsdb.Wire(n, {a: metric, b: metric}) for n, (a, b, metric) in enumerate(wires)]
    return lsdb.ospf_text(lsdb.Lab(size, wires))


def save(path, text):
    path.with_suffix(".new").write_text(text)
    path.with_suffix(".new").replace(path)


def doubts(daemon):
    return {doubt.kind: doubt.summary for doubt in daemon.client.state().doubts}


def statuses(daemon):
    daemon.client.solve()
    return [(r.id, r.status) for r in daemon.client.recommendations(include_closed=True)]


def test_a_poll_that_lost_its_last_lsa_withdraws_and_undoes_nothing(serve, tmp_path):
    path, whole = tmp_path / "dump.txt", dump()
    cut = whole[: whole.rindex("LS age")]
    save(path, whole)
    (tmp_path / "demands.csv").write_text(f"source,target,rate_bps\n{R1},{R4},5G\n{R1},{R5},4.5G")
    daemon = serve('[networks.core]\ndemands = "demands.csv"\n' + POLL + QUICK)
    plan = daemon.client.accept(daemon.recommendation("weights").id)
    accepted = [(plan.id, STATUS_ACCEPTED)]

    save(path, cut)
    daemon.until(lambda: "held back" in doubts(daemon).get("incomplete_topology", ""))
    assert statuses(daemon) == accepted
    daemon.stop(signal.SIGKILL)
    client = daemon.start().client
    assert R5 in doubts(daemon)["incomplete_topology"]
    assert client.push_snapshot([Document("dump.txt", cut.encode())]).held_back
    assert (statuses(daemon), client.networks()[0].max_utilization) == (accepted, 0.95)

    save(path, dump(WIRES[:4], size=4))  # it has really failed, which relieves nothing either
    daemon.until(lambda: client.networks()[0].max_utilization == 0.5)
    assert "incomplete_topology" not in doubts(daemon)
    assert statuses(daemon) == accepted

    metrics = {(c.source, c.target): c.new for c in plan.weights.changes}

    def typed_in(wires, size):
        def ends(a, b, metric):
            pairs = ((a, b), (b, a))
            return {
                x: metrics.get((lsdb.router_id(x), lsdb.router_id(y)), metric) for x, y in pairs
            }

        wires = [lsdb.Wire(number, ends(*wire)) for number, wire in enumerate(wires)]
        return lsdb.ospf_text(lsdb.Lab(size, wires))

    save(path, whole := typed_in(WIRES, 5))
    daemon.until(lambda: not list(client.recommendations()))
    applied = statuses(daemon)
    save(path, whole[: whole.rindex("LS age")])
    daemon.until(lambda: "incomplete_topology" in doubts(daemon))
    assert statuses(daemon) == applied
    save(path, typed_in(WIRES[:4], 4))
    daemon.until(lambda: "incomplete_topology" not in doubts(daemon))
    assert statuses(daemon) == applied


def test_cut_files_wait_until_they_are_mended_forced_or_have_lasted(serve, cli, tmp_path):
    links, demands = tmp_path / "links.csv", tmp_path / "demands.csv"
    short = "".join(LINKS.splitlines(keepends=True)[:3])
    rows = ["source,target,rate_bps\n", "b,d,10\n", "c,d,10\n", "a,d,60\n"]
    save(links, LINKS)
    save(demands, "".join(rows))
    config = '[networks.core]\ntopology = "links.csv"\ndemands = "demands.csv"\n' + NO_SOLVERS
    daemon = serve(config)

    save(demands, "".join(rows[:3]))
    daemon.until(lambda: "nothing from a" in doubts(daemon).get("incomplete_traffic", ""))
    save(links, short)
    daemon.until(lambda: "incomplete_topology" in doubts(daemon))
    daemon.reload(config + "hold_seconds = 0.01\n")  # reading a file again confirms nothing
    daemon.until(lambda: daemon.metric("trimtab_source_errors_total", source="demands"))
    assert daemon.client.networks()[0].max_utilization == 0.7
    save(links, LINKS)
    daemon.until(lambda: list(doubts(daemon)) == ["incomplete_traffic"])
    save(demands, "".join(rows[:3]))
    daemon.until(lambda: daemon.client.networks()[0].max_utilization == 0.1 and not doubts(daemon))

    (pushed := tmp_path / "pushed.csv").write_text(short)
    assert "Held back" in cli("push-snapshot", pushed, "--server", daemon.grpc).out
    assert "Stored" in cli("push-snapshot", pushed, "--force", "--server", daemon.grpc).out
    assert daemon.client.networks()[0].link_count == 4


def test_a_feed_in_mid_resync_and_a_thin_flow_period_are_held_back(serve, tmp_path):
    def collect(name, *exporters):
        rows = "".join(f"{exporter},{C if exporter == A else A},1,1000\n" for exporter in exporters)
        save(tmp_path / "flows" / name, "PEER_SRC_IP,PEER_DST_IP,PACKETS,BYTES\n" + rows)

    (tmp_path / "flows").mkdir()
    feed, log = tmp_path / "feed.jsonl", Log(time=time.time() - 60)
    save(feed, str(triangle(log).end_of_rib()))
    collect("first.csv", A, B, C)
    flows = 'flows = { folder = "flows", seconds = 1, sampling = 1, settle_seconds = 0.1 }\n'
    daemon = serve('[networks.core]\nbgp_ls.file = "feed.jsonl"\n' + flows + NO_SOLVERS)
    client = daemon.client
    daemon.until(lambda: client.networks()[0].max_utilization)
    collect("second.csv", B)
    daemon.until(lambda: "incomplete_traffic" in doubts(daemon))

    log.lines.clear()
    log.state("down").state("up").node(A).node(B).circuit(A, B, 10).link(A, C, 30).link(B, C, 10)
    append(feed, str(log.end_of_rib()))
    daemon.until(lambda: "held back" in doubts(daemon).get("incomplete_topology", ""))
    assert client.networks()[0].link_count == 6

    failed = Log().state("up").node(A).node(B).circuit(A, B, 10).end_of_rib()
    assert not client.push_snapshot([Document("log", str(failed).encode())]).held_back


def test_a_reply_with_one_routers_series_replaces_no_plan(serve, tmp_path):
    circuits = [("a", "b", 1), ("b", "d", 1), ("a", "c", 5), ("c", "d", 5)]
    ends = [(s, t, m) for a, b, m in circuits for s, t in ((a, b), (b, a))]
    rows = "".join(f"{s},{t},{metric},1G,to-{t}\n" for s, t, metric in ends)
    (tmp_path / "links.csv").write_text("source,target,metric,capacity_bps,interface\n" + rows)
    rates = {(s, f"to-{t}"): 9e8 if s + t in ("ab", "bd") else 1e6 for s, t, _ in ends}
    routers = {*"abcd"}

    def answer(parameters, _):
        sent = {port: rate for port, rate in rates.items() if port[0] in routers}
        return vector(sent if "Out" in parameters["query"] else {})

    with http_server(answer) as url:
        source = f'prometheus = {{ url = "{url}", interval_seconds = 0.3 }}\n'
        daemon = serve('[networks.core]\ntopology = "links.csv"\n' + source + QUICK)
        daemon.recommendation("weights")
        before, worst = statuses(daemon), daemon.client.networks()[0].max_utilization
        routers.intersection_update("c")
        daemon.until(lambda: "held back" in doubts(daemon).get("counters_missing", ""))
        daemon.stop(signal.SIGKILL)
        daemon.start()
        daemon.until(lambda: daemon.metric("trimtab_source_errors_total", source="prometheus"))
        assert statuses(daemon) == before
        assert daemon.client.networks()[0].max_utilization == worst
        routers.update("abcd")
        daemon.until(lambda: "counters_missing" not in doubts(daemon))


def test_an_imported_week_is_kept_whole(serve, cli, tmp_path):
    links, week = tmp_path / "links.csv", tmp_path / "week.csv"
    now = datetime.now(UTC).replace(microsecond=0)
    rows = [
        f"{(now - timedelta(hours=ago)).isoformat()},a,d,{190 if ago == 100 else 60}\n"
        for ago in range(168, 0, -1)
    ]
    links.write_text(LINKS)
    week.write_text("time,source,target,rate_bps\n" + "".join(rows))
    files = '[networks.file]\ntopology = "links.csv"\ndemands = "week.csv"\n'
    daemon = serve(files + NO_SOLVERS + "[networks.pushed]\n" + NO_SOLVERS)
    daemon.client.push_snapshot([Document.open(links)], network="pushed")
    daemon.client.push_traffic(Document.open(week), network="pushed")
    save(week, "time,source,target,rate_bps\n" + "".join(rows[:50]))
    daemon.until_logged("held back, because it ends at")
    daemon.stop(signal.SIGKILL)
    save(week, "time,source,target,rate_bps\n" + "".join(rows))
    daemon.start()

    offline = cli("drain", links, "--demands", week, "--link", "a>b", "--json").json
    assert offline["during"]["max_utilization"] == 0.95
    for network, days in (("file", 7), ("pushed", 7), ("pushed", 14)):
        plan = daemon.client.drain(PlanDrainRequest(network=network, links=["a>b"], days=days))
        assert (plan.matrix_count, plan.during.max_utilization, plan.safe) == (168, 0.95, False)
        assert [doubt.kind for doubt in plan.doubts] == ["short_history"] * (days > 7)

    old = [replace(traffic_of(("a", "d", 1)), time=now - timedelta(days)) for days in (91, 9)]
    older, expired = daemon.client.push_traffic(old, network="pushed").warnings
    assert "stays in force" in older
    assert "1 of 2 matrices are older than history_days" in expired


def test_a_clock_that_was_two_hours_fast_silences_nothing(serve, tmp_path, monkeypatch):
    class Fast(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(hours=2)

    def event(kind, time, source, target):
        return Event(time=time, kind=EventKind(kind), source=source, target=target)

    def traffic(rate, time):
        return (replace(traffic_of((R1, R4, rate)), time=time),)

    for module in (ledger, writing):
        monkeypatch.setattr(module, "datetime", Fast)
    with closing(Store(tmp_path / "state")) as store:
        network, ahead = read_topology([Document("dump", dump().encode())]), Fast.now(UTC)
        entries = (
            SnapshotInput(network, ahead, observed=True),
            EventsInput((event("link_down", ahead, R1, R2),)),
            TrafficInput(traffic(1e9, ahead)),
        )
        asyncio.run(ledger.Ledger("core", store, 24).submit(*entries))
    daemon = serve("[networks.core]\n" + NO_SOLVERS)
    client, lately = daemon.client, datetime.now(UTC) - timedelta(seconds=30)

    def down():
        return sum(link.down for link in client.state().snapshot.links)

    assert (down(), "clock_skew" in doubts(daemon)) == (2, True)
    repair = client.push_events([event("link_up", lately, R1, R2)])
    assert (down(), repair.unchanged, repair.warnings) == (0, False, [])
    client.push_traffic(traffic(7e9, lately))
    assert client.state(at=datetime.now(UTC)).summary.max_utilization == 0.7
    assert "clock_skew" not in doubts(daemon)

    late = client.push_events([event("link_down", lately - timedelta(seconds=5), R1, R2)])
    assert (late.unchanged, "changed nothing" in late.warnings[0]) == (True, True)
    early = client.push_events([event("link_down", ahead, R1, R2)])
    assert (down(), "sender's clock" in early.warnings[0]) == (2, True)
    client.push_events([event("link_up", datetime.now(UTC), R1, R2)])
    assert down() == 0

    save(tmp_path / "dump.txt", dump([(1, 2, 77), *WIRES[1:]]))
    daemon.reload("[networks.core]\n" + POLL + NO_SOLVERS)
    daemon.until(lambda: 77 in {link.metric for link in client.state().snapshot.links})
