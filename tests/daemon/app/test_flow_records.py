"""Flow records on the command line, as a push, and from a collector's folder."""

import os
import time

import pytest

from tests.support.daemon import NO_SOLVERS
from tests.support.flows import LINKS, A, B, D, Flow, goflow2_json
from tests.support.live import http_server, vector
from trimtab.config.loading import load_config
from trimtab_model import InputError

SUMS = f"PEER_SRC_IP,PEER_DST_IP,PACKETS,BYTES\n172.16.0.1,{D},1,{{}}\n"
STATED = ("--flow-seconds", 8, "--flow-sampling", 1000, "--flow-router", f"172.16.0.1={A}")


def utilization(daemon):
    return daemon.metric("trimtab_network_max_utilization_ratio")


def test_the_command_line_takes_what_the_records_lack(cli, write):
    simulate = ("simulate", write("links.csv", LINKS), "--demands", write("f", SUMS.format(6e6)))
    assert cli(*simulate, *STATED, "--json").json["max_utilization"] == pytest.approx(0.6)
    refused = cli(*simulate, *STATED[2:])
    assert refused.code == 2 and "--flow-seconds" in refused.err
    assert "did you mean" in cli(*simulate, "--flow-router", "172.16.0.1=10.0.0.11").err
    assert "more than 0 seconds" in cli(*simulate, "--flow-seconds", 0).err


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('demands = "."', "goes in flows.folder"),
        ('demands = "d.csv"\nflows.folder = "."', "leave out demands"),
        ('flows.routers = { oslo = "oslo" }', "not an address or a prefix"),
        ('flows.files = "/var/flows/*"', "a pattern within the folder"),
        ('topology = "t.csv"\nbgp_ls.file = "log"', "bgp_ls.inventory"),
    ],
)
def test_a_configuration_that_cannot_work_says_why(write, keys, cause):
    with pytest.raises(InputError, match=cause):
        load_config(write("trimtab.toml", f"[networks.core]\n{keys}\n"))


def test_the_daemon_follows_a_folder_and_takes_pushes(serve, cli, write, tmp_path):
    def collect(name, content, age):
        os.utime(write(f"flows/{name}", content), (time.time() - age,) * 2)

    def version():
        return daemon.client.networks()[0].version

    write("links.csv", LINKS)
    for exporter in "ab":
        (tmp_path / "flows" / exporter).mkdir(parents=True)
    collect("1.csv", SUMS.format(5e5), age=900)
    collect("nfcapd.current.77", "still being written", age=10)
    daemon = serve(
        f'[networks.core]\ntopology = "links.csv"\n{NO_SOLVERS}[networks.core.flows]\n'
        'folder = "flows"\nfiles = "**/*"\nseconds = 4\nsampling = 1000\nsettle_seconds = 0.5\n'
        f'routers = {{ "172.16.0.1" = "{A}" }}\n'
    )
    daemon.until(lambda: utilization(daemon) == pytest.approx(0.1))

    # Each exporter has a file for the period, and both saw the same flow.
    times = {"start": int(time.time()) - 64, "end": int(time.time()) - 60}
    collect("b/2", goflow2_json([Flow(B, D, 1_500_000, **times)]), age=0)
    lost = Flow(A, "172.16.0.7", 500_000, port=2, **times)
    collect("a/2", goflow2_json([Flow(A, D, 1_500_000, **times), lost]), age=0)
    daemon.until(lambda: utilization(daemon) == pytest.approx(0.3))
    assert daemon.metric("trimtab_flow_unplaced_ratio", cause="next_hop") == 0.25
    assert "25.0% of the traffic could not be placed" in daemon.log

    collect("3.csv", SUMS.format("many"), age=0)
    daemon.until_logged(r"3\.csv, line 2: bytes")
    assert daemon.metric("trimtab_source_up", source="flows") == 0
    assert utilization(daemon) == pytest.approx(0.3)
    collect("3.csv", SUMS.format(2e6), age=0)
    daemon.until(lambda: utilization(daemon) == pytest.approx(0.4))

    # Neither a restart nor a rotation makes a file new.
    before = version()
    daemon.stop()
    (tmp_path / "flows/3.csv").rename(tmp_path / "flows/3.csv.1")
    daemon.start().until(lambda: daemon.metric("trimtab_source_up", source="flows"))
    assert version() == before

    pushed = write("pushed.csv", SUMS.format(7e6))
    assert cli("push-traffic", pushed, *STATED[:2], "--server", daemon.grpc).code == 0
    daemon.until(lambda: utilization(daemon) == pytest.approx(0.7))


def test_the_parts_of_a_pmacct_period_count_together(serve, cli, write, tmp_path):
    def collect(minute, size):
        path = write(f"flows/20260301-14{minute}.csv", SUMS.format(size))
        os.utime(path, (time.time() - 10 * (46 - minute),) * 2)
        return path

    links = write("links.csv", LINKS)
    (tmp_path / "flows").mkdir()
    collect(25, 375e5)
    collect(30, 375e5)
    first = collect(32, 1e8)
    daemon = serve(
        f'[networks.core]\ntopology = "links.csv"\n{NO_SOLVERS}[networks.core.flows]\n'
        'folder = "flows"\nseconds = 300\nsampling = 1000\nsettle_seconds = 0.1\n'
        f'routers = {{ "172.16.0.1" = "{A}" }}\n'
    )
    assert daemon.until(lambda: utilization(daemon)) == pytest.approx(0.1)
    collect(34, 1e8)
    collect(35, 25e6)
    daemon.until(lambda: utilization(daemon) == pytest.approx(0.6))
    daemon.until_logged("summed as one period")

    flags = ("--flow-seconds", 300, *STATED[2:])
    simulated = cli("simulate", links, "--demands", first, *flags, "--json")
    assert simulated.json["max_utilization"] == pytest.approx(0.6)
    assert cli("push-traffic", first, *flags, "--scale", 0.5, "--server", daemon.grpc).code == 0
    daemon.until(lambda: utilization(daemon) == pytest.approx(0.3))


def test_counters_correct_the_flows(serve, cli, write, tmp_path):
    """The routers sample 1 in 1,000 but do not say so."""
    links = write("links.csv", f"source,target,capacity_bps,interface\n{A},{D},10G,Te0/1\n")
    (tmp_path / "flows").mkdir()
    flows = write("flows/1.csv", f"PEER_SRC_IP,PEER_DST_IP,BYTES\n{A},{D},6000000\n")
    loads = write("loads.csv", f"source,target,load_bps\n{A},{D},6G\n")
    estimate = cli("estimate", links, "--loads", loads, "--demands", flows, *STATED[:2], "--json")
    assert estimate.json["estimates"][0]["links"][0]["modelled_bps"] == pytest.approx(6e9, rel=0.01)

    def answer(parameters, _):
        return vector({(A, "Te0/1"): 6e9} if "Out" in parameters["query"] else {})

    with http_server(answer) as url:
        daemon = serve(
            f'[networks.core]\ntopology = "links.csv"\n{NO_SOLVERS}prometheus.url = "{url}"\n'
            'flows = { folder = "flows", seconds = 8, settle_seconds = 0.1 }\n'
        )
        daemon.until_logged("differed from the link counters")
        loads = daemon.client.state().simulation
    assert loads.offered_bps == pytest.approx(6e9, rel=0.01)
    assert loads.max_utilization == pytest.approx(0.6, rel=0.01)  # and no background on top
    assert daemon.metric("trimtab_network_traffic_estimated") == 0
