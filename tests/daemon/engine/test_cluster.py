"""Jobs on a real Dask scheduler and real workers."""

import asyncio
import os
import re
import sys
import time
from contextlib import asynccontextmanager, suppress
from itertools import combinations

import psutil
import pytest
import trustme

from tests.support import square
from tests.support.daemon import eventually
from tests.support.dask_cluster import DaskCluster
from trimtab.config.daemon import Tls, WorkerPool
from trimtab.engine.workers import cluster as cluster_module
from trimtab.engine.workers import cluster_job
from trimtab.engine.workers.cluster import ClusterExecutor, ClusterWorkers, workers_for
from trimtab.engine.workers.local import JobFailed
from trimtab_adapters.spelling.values import parse_rate
from trimtab_model import InputError, TrimtabError

HOG = "import time; held = b'x' * 400_000_000; time.sleep(600)"
# The first attempt says who runs it and hangs. The second finds that note and returns.
HANGS_ONCE = """
import os, time
if not note.exists():
    note.write_text(f"{os.getpid()} {os.getppid()}\\n")
    time.sleep(600)
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with DaskCluster(tmp_path_factory.mktemp("dask")) as cluster:
        cluster.start_scheduler()
        cluster.start_worker()
        cluster.start_worker()
        yield cluster


@asynccontextmanager
async def connected(address, **settings):
    workers = ClusterWorkers(WorkerPool(scheduler=address, **settings))
    try:
        yield workers
    finally:
        await workers.close()


async def failure_of(job):
    with pytest.raises(JobFailed) as failure:
        await job
    return failure.value


def test_failed_jobs_are_named_and_counted_as_on_one_machine(cluster):
    calls = {
        "input": (120, parse_rate, "fast"),
        "error": (120, divmod, 1, 0),
        "crash": (120, os._exit, 3),
        "timeout": (0, time.sleep, 600),
        "memory": (120, exec, HOG),
    }

    async def story():
        limits = {"grace_seconds": 0.1, "max_memory_bytes": 300 * 2**20}
        async with connected(cluster.address, **limits) as workers:
            assert [(await failure_of(workers.run(*c))).cause for c in calls.values()] == [*calls]
            assert workers.replaced == {"crash": 1, "timeout": 1, "memory": 1}
            assert await workers.run(120, divmod, 7, 2) == (3, 1)

    asyncio.run(story())
    assert cluster.listening_hosts() == {"127.0.0.1"}


def test_a_worker_of_another_release_refuses_the_job(cluster, monkeypatch):
    theirs = cluster_job.RELEASE
    monkeypatch.setattr(cluster_job, "RELEASE", "Trimtab 99")

    with ClusterExecutor(WorkerPool(scheduler=cluster.address)) as executor:
        refusal = executor.submit(divmod, 7, 2).exception()

    assert str(refusal).startswith("the versions differ")
    assert str(refusal).endswith(f"has {theirs}, not Trimtab 99")


def test_the_daemon_solves_every_network_and_seed_on_the_cluster(cluster, serve, tmp_path):
    square.write_files(tmp_path, rate=90)
    network = square.FILES + "relays.enabled = false\nweights.seconds = 0.5\nweights.seeds = 2\n"
    daemon = serve(
        f'[workers]\nscheduler = "{cluster.address}"\n{network}{network.replace("core", "edge")}'
    )

    for name in ("core", "edge"):
        plan = daemon.recommendation("weights", name).weights
        assert plan.after.max_utilization < 0.8 < plan.before.max_utilization
    assert psutil.Process(daemon.process.pid).children() == []
    assert daemon.stop() == 0
    assert "Traceback" not in daemon.log


def test_a_list_of_pairs_gets_the_same_answers_as_on_one_machine(cluster, cli, write):
    stubs = range(1, 14)
    links = "".join(f"{100 + p}|{stub}|-1\n" for stub in stubs for p in range(1 + stub % 4))
    pairs = "".join(f"{source},{target}\n" for source, target in combinations(stubs, 2))
    command = ("connectivity", write("as.txt", links), "--compare-policy", "--json")
    command += ("--pairs", write("pairs.csv", f"source,target\n{pairs}"))

    report = cli(*command, "--scheduler", cluster.address).json

    assert report == cli(*command).json
    assert {pair["min_cut"] for pair in report["pairs"]} == {1, 2, 3, 4}
    assert "TLS needs all of" in cli(*command, "--scheduler-ca", "ca.pem").err


def test_a_job_outlives_its_worker(cluster, tmp_path):
    note = tmp_path / "note"

    async def story():
        async with connected(cluster.address) as workers:
            job = asyncio.create_task(workers.run(120, exec, HANGS_ONCE, {"note": note}))
            text = await asyncio.to_thread(eventually, lambda: note.exists() and note.read_text())
            solver, worker = map(int, text.split())
            solver = psutil.Process(solver)
            cluster.kill_worker(worker)
            assert await job is None
            await asyncio.to_thread(eventually, lambda: workers.replaced == {"crash": 1}, 60)
            return solver

    orphan = asyncio.run(story())
    with suppress(psutil.NoSuchProcess):
        eventually(lambda: orphan.status() == psutil.STATUS_ZOMBIE, 60)


def test_the_daemon_serves_without_its_scheduler_and_finds_it_again(serve, tmp_path):
    square.write_files(tmp_path, rate=90)

    with DaskCluster(tmp_path) as cluster:
        cluster.start_scheduler()
        pool = f'[workers]\nscheduler = "{cluster.address}"\n'
        daemon = serve(pool + square.FILES + "relays.enabled = false\nweights.seconds = 0.5\n")
        daemon.until_logged("connected to the Dask scheduler")
        cluster.scheduler.kill()  # with the first solve still waiting for a worker

        daemon.until_logged(f"solve failed: the Dask scheduler at {cluster.address} has gone away")
        assert daemon.metric("trimtab_solver_failures_total", cause="crash") >= 1
        assert daemon.metric(square.UTILIZATION) == 0.9

        cluster.start_scheduler()
        cluster.start_worker()
        daemon.until(lambda: daemon.metric("trimtab_recommendations_open") == 1)


def test_tls_lets_in_only_the_clusters_own_certificates(cli, write, monkeypatch, tmp_path):
    def attempt(identity):
        return cli(
            *("connectivity", write("as.txt", "10|1|-1\n10|2|-1\n"), "--from", 1, "--to", 2),
            *("--json", "--scheduler", cluster.address, "--scheduler-ca", ca),
            *("--scheduler-certificate", identity, "--scheduler-key", identity),
        )

    def issue(name, issuer):
        return write(name, issuer.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.bytes())

    authority = trustme.CA()
    ca = write("ca.pem", authority.cert_pem.bytes())
    member, stranger = issue("member.pem", authority), issue("stranger.pem", trustme.CA())
    flags = ("--tls-ca-file", ca, "--tls-cert", member, "--tls-key", member)
    with DaskCluster(tmp_path, flags) as cluster:
        cluster.start_scheduler()
        with monkeypatch.context() as patch:
            patch.setattr(cluster_module, "_PATIENCE_SECONDS", 2)
            assert re.search("has had no workers|has not answered", attempt(member).err)
        cluster.start_worker()

        assert cluster.address.startswith("tls://")
        assert attempt(member).json["pairs"][0]["cut"] == [10]
        monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 2)
        refused = attempt(stranger)
        assert (refused.code, "cannot be reached" in refused.err) == (1, True)
        print(refused.err)


@pytest.mark.parametrize(
    ("scheduler", "tls", "cause"),
    [
        ("", None, "is not tcp://HOST:PORT"),
        ("127.0.0.1", None, "is not tcp://HOST:PORT"),
        ("tls://127.0.0.1:1", None, "starts tls:// with a certificate"),
        ("tcp://127.0.0.1:1", {"client_ca": __file__}, "starts tls:// with a certificate"),
        ("127.0.0.1:1", {}, "needs client_ca"),
        ("127.0.0.1:1", {"client_ca": "absent.pem"}, "absent.pem"),
        ("127.0.0.1:1", {"client_ca": __file__}, "all in PEM"),
        (None, {}, "workers.tls needs workers.scheduler"),
    ],
)
def test_bad_settings_name_their_cause(scheduler, tls, cause):
    tls = None if tls is None else Tls(certificate=__file__, key=__file__, **tls)

    with pytest.raises(InputError, match=cause):
        workers_for(WorkerPool(scheduler=scheduler, tls=tls))


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)

    with pytest.raises(TrimtabError, match="needs the extra `cluster`"):
        workers_for(WorkerPool(scheduler="127.0.0.1:1"))
