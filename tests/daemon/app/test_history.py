import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest
from google.protobuf.json_format import ParseDict

from tests.support.daemon import NO_SOLVERS
from tests.support.square import FILES, LINKS, append, at, demands, event, line, write_files
from trimtab.cli.times import past_time
from trimtab.client import CallError
from trimtab.v1.network_pb2 import Event
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab.v1.simulation_pb2 import Scenario
from trimtab_model import InputError

VERSIONS = Path(__file__).parents[1] / "store" / "versions"


def test_a_restarted_daemon_tells_what_the_network_looked_like(serve, cli, tmp_path):
    write_files(tmp_path, rate=60)
    daemon, moments = serve(FILES + NO_SOLVERS), []

    def once_at(utilization):
        daemon.until(lambda: daemon.client.networks()[0].max_utilization == utilization)
        moments.append(datetime.now(UTC))

    once_at(0.6)
    (tmp_path / "links.csv").write_text(LINKS.replace("a,b,1,100", "a,b,1,80"))
    once_at(0.75)
    daemon.client.push_events([event("link_down")])
    once_at(0.3)
    (tmp_path / "demands.csv").write_text(demands(80))
    once_at(0.4)
    daemon.stop()
    client, server = daemon.start().client, ("--server", daemon.grpc)

    past = [client.state(at=time).simulation.max_utilization for time in moments]
    assert past == [0.6, 0.75, 0.3, 0.4]
    assert client.what_if(Scenario(scale=2), at=moments[0]).max_utilization == 1.2
    asked = cli("what-if", "--scale", 2, "--at", moments[2].isoformat(), "--json", *server)
    assert asked.json["max_utilization"] == 0.6
    assert "as it was at" in cli("state", "--at", moments[0].isoformat(), *server).out
    early = cli("state", "--at", "2d ago", *server)
    assert (early.code, "the history of core begins at" in early.err) == (2, True)

    timeline = client.timeline()
    failure, edit, first = timeline.entries
    assert (failure.event.link, first.new_topology) == ("a>b", "the first topology")
    assert "link a>b has a new value for capacity_bps" in edit.new_topology
    assert client.state(at=failure.time.ToDatetime()).simulation.max_utilization == 0.3
    assert client.state(at=timeline.kept_from.ToDatetime()).summary.router_count == 4
    assert list(client.timeline(start=moments[0], end=moments[1]).entries) == [edit]
    assert "link_down" in cli("timeline", "--since", "1h", *server).out
    with pytest.raises(CallError, match="before its start"):
        client.timeline(start=moments[1], end=moments[0])

    client.push_events([event("metric_change", n, link="a>c", metric=n) for n in range(1, 1201)])
    metrics = [entry.event.metric for entry in client.timeline(start=moments[-1]).entries]
    assert metrics == list(range(1200, 0, -1))
    assert len(client.timeline(limit=2).entries) == 2


@pytest.mark.parametrize("release", ["132a7a2", "cae76c8"])
def test_the_store_that_a_release_wrote_opens_whole_and_has_a_history(serve, tmp_path, release):
    """`answers.json` is what the released daemon said just before it was stopped."""
    released = json.loads((VERSIONS / release / "answers.json").read_text())
    write_files(tmp_path, rate=95)
    (tmp_path / "events.jsonl").write_text((VERSIONS / release / "events.jsonl").read_text())
    (tmp_path / "state").mkdir()
    with closing(sqlite3.connect(tmp_path / "state" / "trimtab.db")) as connection:
        connection.executescript((VERSIONS / release / "store.sql").read_text())
    daemon = serve("history_days = 36500\n" + FILES + NO_SOLVERS)
    client, upgraded = daemon.client, datetime.now(UTC)

    state = client.state()
    assert state.summary.version == int(released["version"])
    assert state.summary.max_utilization == released["max_utilization"]
    links = [(link.id, link.metric, link.down) for link in state.snapshot.links]
    assert links == [(k["id"], k["metric"], k["down"]) for k in released["snapshot"]["links"]]
    assert list(state.recent_events) == [ParseDict(e, Event()) for e in released["recent_events"]]
    assert list(client.recommendations(include_closed=True)) == [
        ParseDict(item, Recommendation()) for item in released["recommendations"]
    ]

    second = (datetime.now(UTC) - at(0)).total_seconds()
    append(tmp_path / "events.jsonl", line("link_down", second, link="c>d"))
    daemon.until(lambda: client.networks()[0].max_utilization == 0.95)
    assert client.state(at=upgraded).summary.max_utilization == released["max_utilization"]
    for time, utilization in released.get("past", {}).items():
        assert client.state(at=datetime.fromisoformat(time)).summary.max_utilization == utilization
    with pytest.raises(CallError, match="begins at"):
        client.state(at=datetime(2020, 1, 1, tzinfo=UTC))


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("03:12", "2026-03-02T03:12"),
        ("3:12:30Z", "2026-03-02T03:12:30"),
        ("23:50", "2026-03-01T23:50"),
        ("01:00+02:00", "2026-03-01T23:00"),
        ("90m ago", "2026-03-02T07:30"),
        ("2 hours ago", "2026-03-02T07:00"),
        ("-1d", "2026-03-01T09:00"),
        ("2026-02-27 03:12", "2026-02-27T03:12"),
    ],
)
def test_times_as_people_type_them(text, meant):
    now = datetime(2026, 3, 2, 9, tzinfo=UTC)
    assert past_time(text, now) == datetime.fromisoformat(f"{meant}Z")


@pytest.mark.parametrize("text", ["", "25:00", "soon", "999999w ago", "3 months ago"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(InputError, match="is not a time such as"):
        past_time(text)
