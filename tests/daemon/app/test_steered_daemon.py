"""Members, fallbacks and policies in a running daemon, across a restart."""

import json
from datetime import UTC, datetime
from urllib.parse import urlencode

import pytest

from tests.support import engineered
from tests.support.daemon import NO_SOLVERS
from tests.support.square import UTILIZATION
from trimtab_model import Event, EventKind


def test_a_member_fails_by_log_and_by_push(serve, cli, tmp_path):
    engineered.write_files(tmp_path)
    daemon = serve(engineered.FILES + NO_SOLVERS)

    def reaches(peak):
        daemon.until(lambda: daemon.metric(UTILIZATION, network="core") == pytest.approx(peak))

    def console(question, **query):
        return json.loads(daemon.get(f"/console/{question}?{urlencode(query)}")[1])

    reaches(0.4)
    kind = "policy_without_fallback"
    daemon.until(lambda: daemon.metric("trimtab_audit_findings", network="core", kind=kind) == 1)
    assert console("demands", link="a>c")["steered"]["policies"][0]["id"] == "south"
    way = console("policy", name="south")["scene"]["links"]
    assert {link["id"] for link in way if "mark" in link} == {"a>c", "c>a", "c>d", "d>c"}
    assert console("scenario", **{"remove-policy": "south"})["max_utilization"] == 1
    assert "goes by b and c" in str(console("failure", kind="router", name="ix")["drops"])

    line = {"time": datetime.now(UTC).isoformat(), "kind": "member_down", "link": "a>b"}
    (tmp_path / "events.jsonl").write_text(json.dumps(line | {"member": "Te0/1"}) + "\n")
    reaches(40 / 75)
    between = datetime.now(UTC)
    second = Event(
        time=datetime.now(UTC), kind=EventKind.MEMBER_DOWN, source="b", target="a", member="Te0/2"
    )
    daemon.client.push_events([second])
    reaches(40 / 50)
    daemon.stop()
    daemon.start()
    reaches(40 / 50)
    then = cli("what-if", "--server", daemon.grpc, "--at", between.isoformat(), "--json").json
    assert then["max_utilization"] == pytest.approx(40 / 75)
    assert "Te0/2" in cli("timeline", "--server", daemon.grpc).out
