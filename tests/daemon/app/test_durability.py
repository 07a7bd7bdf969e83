"""Kills, a full disk, a second daemon, and backups."""

import asyncio
import itertools
import os
import random
import resource
import signal
import sys
import threading
import time
from contextlib import closing

import psutil
import pytest
from grpc import StatusCode

from tests.support import square
from tests.support.daemon import NO_SOLVERS
from tests.support.networks import traffic_of
from tests.support.seeding import seed_recommendations
from tests.support.square import UTILIZATION, event
from trimtab.client import CallError
from trimtab.core.state import LoadsInput
from trimtab.engine.journal.ledger import Ledger
from trimtab.store.database import Store
from trimtab.v1.recommendation_pb2 import STATUS_ACCEPTED, STATUS_REJECTED
from trimtab_adapters import Document

KILLS = 50
PUSHED = f"[networks.core]\n{NO_SOLVERS}"
LINKS = [Document("links.csv", square.LINKS.encode())]


class Load:
    """Numbered calls, each retried after a kill until it is acknowledged."""

    def __init__(self, call, limit=10**6, pause=0):
        self.call, self.limit, self.pause, self.acknowledged = call, limit, pause, 0

    def until_killed(self, client):
        try:
            while self.acknowledged < self.limit:
                self.call(client, self.acknowledged)
                self.acknowledged += 1
                time.sleep(self.pause)
        except CallError as error:
            assert error.code in (StatusCode.UNAVAILABLE, StatusCode.CANCELLED), error


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_nothing_acknowledged_is_lost_in_fifty_kills(serve, tmp_path):
    ids, idle = seed_recommendations(tmp_path / "state", 2 * KILLS)
    daemon, rng = serve(PUSHED + idle), random.Random(9)
    daemon.client.push_snapshot(LINKS, network="core")
    versions, sequences = [], [len(ids)]

    def push(client, number):
        change = event("metric_change", number, link="a>b", metric=number + 2)
        versions.append(client.push_events([change], network="core", push_id=str(number)).version)

    def decide(client, number):
        (client.reject if number % 2 else client.accept)(ids[number // 2])

    def follow(client, _):
        for update in client.subscribe(after_sequence=sequences[-1]):
            assert not update.HasField("resync")
            if update.HasField("recommendation"):
                sequences.append(update.sequence)

    loads = pushes, decisions, _ = (
        Load(push, 60_000),
        Load(decide, 2 * len(ids), 0.04),
        Load(follow),
    )
    for _ in range(KILLS):
        threads = [threading.Thread(target=x.until_killed, args=(daemon.client,)) for x in loads]
        under_way = min(decisions.acknowledged + 1, decisions.limit)
        for thread in threads:
            thread.start()
        # Just after a start, a hundred networks keep the daemon busy. Kill it once work flows.
        daemon.until(lambda wanted=under_way: decisions.acknowledged >= wanted)
        time.sleep(rng.uniform(0, 0.15))
        daemon.process.kill()
        for thread in threads:
            thread.join()
        daemon.stop()
        daemon.start(wait_until_ready=False)

        state = daemon.client.state(network="core")
        stored = state.summary.version - 1
        assert stored - pushes.acknowledged in (0, 1)  # the one in flight may have been stored
        assert state.snapshot.links[0].metric == stored + 1
        status = {r.id: r.status for r in daemon.client.recommendations(include_closed=True)}
        for number in range(decisions.acknowledged):
            assert status[ids[number // 2]] in (STATUS_REJECTED, STATUS_ACCEPTED)[: 2 - number % 2]

    assert versions == list(range(2, 2 + pushes.acknowledged))  # none repeated by a retry
    assert sequences == list(range(len(ids), len(ids) + len(sequences)))
    assert min(pushes.acknowledged, decisions.acknowledged, len(sequences)) > KILLS // 2


def test_a_restart_serves_the_last_good_state_though_the_files_are_torn(serve, tmp_path):
    square.write_files(tmp_path)
    ids, idle = seed_recommendations(tmp_path / "state", 1)
    daemon = serve(square.FILES + NO_SOLVERS + idle)
    square.append(tmp_path / "events.jsonl", square.line("link_down"))
    daemon.until(lambda: daemon.metric(UTILIZATION) == 0.3)
    daemon.stop(signal.SIGKILL)
    (tmp_path / "links.csv").write_text(square.LINKS[:41] + "x")
    (tmp_path / "demands.csv").unlink()

    daemon.start()
    assert [item.id for item in daemon.client.recommendations()] == ids
    assert daemon.metric(UTILIZATION) == 0.3
    assert daemon.metric("trimtab_source_up", source="topology") == 0
    assert daemon.metric("trimtab_source_errors_total", source="demands") == 1
    assert "links.csv, line 2" in daemon.log


def test_a_restart_has_metrics_before_a_slow_log_has_been_read(serve, tmp_path):
    square.write_files(tmp_path)
    daemon = serve(square.FILES + NO_SOLVERS)
    daemon.stop()
    (tmp_path / "events.jsonl").unlink()
    os.mkfifo(tmp_path / "events.jsonl")  # opening it never ends
    daemon.start(wait_until_ready=False)
    daemon.until(lambda: daemon.metric(UTILIZATION) == 0.6)
    assert (daemon.get("/readyz")[0], daemon.stop()) == (503, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="sets another process's file size limit")
def test_a_full_disk_refuses_writes_serves_reads_and_recovers(serve, tmp_path):
    square.write_files(tmp_path)
    (plan,), idle = seed_recommendations(tmp_path / "state", 1)
    daemon = serve(square.FILES + NO_SOLVERS + idle)
    client, process = daemon.client, psutil.Process(daemon.process.pid)
    limits = process.rlimit(resource.RLIMIT_FSIZE)
    process.rlimit(resource.RLIMIT_FSIZE, (0, limits[1]))

    square.append(tmp_path / "events.jsonl", square.line("link_down"))
    for write in (
        lambda: client.push_traffic([traffic_of(("a", "d", 1))], network="core"),
        lambda: client.reject(plan),
    ):
        with pytest.raises(CallError, match="disk full") as refused:
            write()
        assert refused.value.code is StatusCode.RESOURCE_EXHAUSTED
    daemon.until(lambda: daemon.metric("trimtab_source_up", source="events") == 0)
    assert client.state(network="core").summary.max_utilization == 0.6
    assert [item.id for item in client.recommendations()] == [plan]
    assert daemon.metric("trimtab_store_writable") == 0

    process.rlimit(resource.RLIMIT_FSIZE, limits)
    daemon.until(lambda: daemon.metric(UTILIZATION) == 0.3)
    assert daemon.metric("trimtab_store_writable") == 1


def test_backup_while_running_restore_when_stopped_and_no_second_daemon(serve, cli, tmp_path):
    daemon, copy = serve(PUSHED), tmp_path / "copy.db"
    daemon.client.push_snapshot(LINKS)
    assert cli("backup", daemon.config_path, copy).code == 0
    assert "exists already" in cli("backup", daemon.config_path, copy).err
    daemon.client.push_events([event("link_down")])
    sequence = next(daemon.client.subscribe()).sequence

    assert "in use by another" in cli("restore", daemon.config_path, copy).err
    assert "in use by another" in daemon.rival(PUSHED)
    for taken, free in itertools.permutations(("grpc", "http")):
        ports = (
            f'[{taken}]\nlisten = "{getattr(daemon, taken)}"\n[{free}]\nlisten = "127.0.0.1:0"\n'
        )
        assert "cannot listen" in daemon.rival(f'state_dir = "other"\n{PUSHED}{ports}')

    assert daemon.stop() == 0
    assert "not a database" in cli("restore", daemon.config_path, daemon.config_path).err
    assert "replaced is in" in cli("restore", daemon.config_path, copy).out
    client = daemon.start().client
    assert not client.state().snapshot.links[0].down
    assert next(client.subscribe(after_sequence=sequence)).HasField("resync")


def test_a_reload_takes_a_good_configuration_and_keeps_the_old_on_a_bad_one(serve, tmp_path):
    square.write_files(tmp_path)
    _, idle = seed_recommendations(tmp_path / "state", 1)
    config = square.FILES + NO_SOLVERS
    daemon = serve(config + idle)
    for bad, cause in (
        (config + "scael = 2", "scael"),
        ('state_dir = "x"\n' + config, "restart"),
        ('state_dir = "~no-such-user"\n' + config, "home folder"),
    ):
        daemon.reload(bad)
        assert cause in daemon.log
        assert daemon.metric("trimtab_config_last_reload_successful") == 0
        assert len(daemon.client.networks()) == 2

    daemon.reload(config + "scale = 0.5\n")
    daemon.until(lambda: daemon.metric(UTILIZATION) == 0.3)
    assert not list(daemon.client.recommendations())
    square.append(tmp_path / "events.jsonl", square.line("link_down"))
    daemon.until(lambda: daemon.metric(UTILIZATION) == 0.15)


def test_stored_counters_go_when_nothing_refreshes_them(serve, tmp_path):
    with closing(Store(tmp_path / "state")) as store:
        asyncio.run(Ledger("core", store, 24).submit(LoadsInput({"a>b": 1})))
    assert not serve(PUSHED).client.state().measured_bps
