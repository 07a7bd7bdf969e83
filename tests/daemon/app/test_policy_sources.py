"""Policies and LSPs that come apart from the topology."""

import time
from datetime import UTC, datetime

import pytest

from tests.support.daemon import NO_SOLVERS, Daemon
from tests.support.headends import AB, AC2, XR_LSP, database, xr_policies, xr_policy
from trimtab.core import wire
from trimtab_adapters import Document
from trimtab_model import Policy

NORTH, SOUTH = xr_policy("north", 24000, 16004), xr_policy("south", 24003, 30004, color=8)
BACK = xr_policies(xr_policy("back", 16003, 30001, endpoint="10.0.0.1"), headend="")
FILED = f'[networks.filed]\ntopology = "isis.txt"\n{NO_SOLVERS}'
OTHERS = f"""
[networks.polled]
topology = "isis.txt"
hold_seconds = 3600
{NO_SOLVERS}
[networks.polled.policies]
headends = ["a", "10.0.0.4"]
command = ["cat", "{{headend}}.out"]
interval_seconds = 0.1

[networks.pushed]
{NO_SOLVERS}
[networks.kept]
{NO_SOLVERS}
"""


def save(path, text):
    path.with_name("new").write_text(text)
    path.with_name("new").replace(path)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("policies")
    save(folder / "isis.txt", database())
    save(folder / "policies.csv", "headend,endpoint,segments,name\na,d,c,tabled\n")
    save(folder / "a.out", xr_policies(NORTH, SOUTH))
    save(folder / "10.0.0.4.out", BACK)
    daemon = Daemon(folder, f'{FILED}policies = "policies.csv"\n{OTHERS}')
    try:
        yield daemon.start(wait_until_ready=False)
    finally:
        daemon.stop()


def network_of(daemon, name, **at):
    return wire.network_from(daemon.client.state(network=name, **at).snapshot)


def names(daemon, name, **at):
    return sorted(tunnel.name for tunnel in network_of(daemon, name, **at).tunnels)


def source_of(daemon, name):
    return next(
        s for network in daemon.client.networks() for s in network.sources if s.name == name
    )


def test_a_cut_or_failed_poll_removes_none_and_delays_no_other_headend(daemon):
    folder = daemon.config_path.parent
    daemon.until(lambda: source_of(daemon, "policies.poll").healthy)
    assert names(daemon, "polled") == ["back", "north", "south"]
    for output, fault in (
        (xr_policies(NORTH, SOUTH)[:-60], "breaks off"),
        (xr_policies(NORTH), "ends without south"),
        ("", "is empty"),
        ("% Authorization failed", "neither"),
    ):
        save(folder / "a.out", output)
        daemon.until(lambda: fault in source_of(daemon, "policies.poll").error)  # noqa: B023
        assert names(daemon, "polled") == ["back", "north", "south"]
    assert "stale_topology" in [d.kind for d in daemon.client.state(network="polled").doubts]
    save(folder / "10.0.0.4.out", BACK + xr_policy("more", 16002, color=9, endpoint="10.0.0.2"))
    daemon.until(lambda: names(daemon, "polled") == ["back", "more", "north", "south"])
    save(folder / "a.out", xr_policies(SOUTH))  # no cut takes the first away
    daemon.until(lambda: names(daemon, "polled") == ["back", "more", "south"])


def test_pushes_outlast_snapshots_and_are_in_the_history(daemon):
    def push(text, **options):
        document = Document("output", text.encode())
        return daemon.client.push_policies([document], network="pushed", **options)

    def push_topology(text):
        daemon.client.push_snapshot([Document("isis", text.encode())], network="pushed", force=True)

    def doubts():
        found = daemon.client.state(network="pushed").doubts
        return [d.summary[:5] for d in found if d.kind == "unmodelled_forwarding"]

    push_topology(database(reserved_kbps=300_000))
    assert doubts() == ["RSVP:"]
    push(XR_LSP)
    assert doubts() == []
    time.sleep(0.01)
    then = datetime.now(UTC)
    push(xr_policies(SOUTH, NORTH))
    assert push(xr_policies(SOUTH)).held_back
    assert names(daemon, "pushed") == ["north", "south", "tunnel-te5"]
    assert names(daemon, "pushed", at=then) == ["tunnel-te5"]

    push_topology(database(without=[0]))  # which takes the label 24000 with it
    network = network_of(daemon, "pushed")
    assert [p.paths[0].lists[0].segments[0].name for p in network.policies] == [AC2, AB]
    assert "label 24000" in push(xr_policies(NORTH), force=True).warnings[-1]
    assert doubts() == ["SR po"]

    own = Policy(headend="b", endpoint="c", name="own")
    daemon.client.push_policies([own], network="pushed")
    assert names(daemon, "pushed") == ["north", "own", "tunnel-te5"]
    with pytest.raises(Exception, match="no headend 'z'"):
        daemon.client.push_policies([Policy(headend="z", endpoint="c")], network="pushed")


def test_a_file_is_followed_and_a_restart_keeps_all_but_an_unconfigured_source(daemon):
    daemon.until(lambda: source_of(daemon, "policies").healthy)
    assert names(daemon, "filed") == ["tabled"]
    save(daemon.config_path.with_name("policies.csv"), xr_policies(SOUTH))
    daemon.until(lambda: names(daemon, "filed") == ["south"])
    daemon.client.push_snapshot([Document("isis", database().encode())], network="kept")
    daemon.client.push_policies([Document("a.txt", XR_LSP.encode())], network="kept")
    time.sleep(0.01)
    then, south = datetime.now(UTC), Document("a.txt", xr_policies(SOUTH).encode())
    daemon.client.push_policies([south], network="kept")
    before = network_of(daemon, "kept")

    daemon.stop()
    daemon.configure(FILED + OTHERS)
    daemon.start(wait_until_ready=False)
    assert network_of(daemon, "kept") == before
    assert names(daemon, "kept") == ["south", "tunnel-te5"]
    assert names(daemon, "kept", at=then) == ["tunnel-te5"]
    daemon.until(lambda: names(daemon, "filed") == [])
    daemon.client.push_policies([], network="kept", replace_all=True)
    assert names(daemon, "kept") == []
