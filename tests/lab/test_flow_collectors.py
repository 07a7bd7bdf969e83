"""Routers played on loopback export NetFlow to real collectors, whose files become traffic."""

import os
import re
import shutil
import signal
import socket
import struct
import subprocess
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest

from tests.support.daemon import NO_SOLVERS, eventually

pytestmark = [
    pytest.mark.lab,
    pytest.mark.skipif(
        not (shutil.which("nfacctd") and shutil.which("nfcapd")), reason="needs pmacct and nfdump"
    ),
]

A, B, C = (f"127.0.0.{number}" for number in (11, 12, 13))
LINKS = f"source,target,capacity_bps\n{A},{B},1G\n{B},{C},1G\n"
BYTES = 750_000  # sampled 1 in 1,000 for a minute, this is 100 Mbit/s
LOADS = {f"{A}>{B}": 1e8, f"{B}>{C}": 2e8, f"{C}>{B}": 3e8, f"{B}>{A}": 3e8}
UPTIME, FIRST = 1_000_000, 940_000
quad = socket.inet_aton


def netflow_5(size, port=7):
    """It has no BGP next hop, so its destination is A itself."""
    header = struct.pack("!HHIIIIBBH", 5, 1, UPTIME, int(time.time()), 0, 1, 0, 0, 0x4000 | 1000)
    counts = struct.pack(
        "!HHIIIIHHxBBBHHBBxx", 1, 2, 9, size, FIRST, UPTIME, port, 80, 0, 6, 0, 0, 0, 0, 0
    )
    return header + quad("198.51.100.7") + quad(A) + quad(B) + counts


def netflow_9(flows):
    """The sampling rate comes in an options record, as routers send it."""

    def flow_set(number, body):
        body += bytes(-len(body) % 4)
        return struct.pack("!HH", number, len(body) + 4) + body

    fields = (8, 4, 12, 4, 18, 4, 10, 4, 1, 4, 2, 4, 22, 4, 21, 4, 7, 2, 11, 2, 4, 1, 48, 1)
    records = b"".join(
        quad("192.0.2.1") + quad("198.51.100.7") + quad(C)
        + struct.pack("!5IHHBB", interface, BYTES, 9, FIRST, UPTIME, port, 443, 6, 1)
        for interface, port in flows
    )  # fmt: skip
    return (
        struct.pack("!HHIIII", 9, 3 + len(flows), UPTIME, int(time.time()), 1, 0)
        + flow_set(1, struct.pack("!11H", 257, 4, 12, 1, 4, 48, 1, 49, 1, 50, 4))
        + flow_set(257, struct.pack("!IBBI", 0, 1, 2, 1000))
        + flow_set(0, struct.pack(f"!HH{len(fields)}H", 256, len(fields) // 2, *fields))
        + flow_set(256, records)
    )


def export(port):
    """B exports the flow that came from A as well as its own."""
    for router, datagram in (
        (A, netflow_9([(1, 1001)])),
        (B, netflow_9([(2, 1001), (1, 1002)])),
        (C, netflow_5(3 * BYTES)),
    ):
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.bind((router, 0))
            sender.sendto(datagram, ("127.0.0.1", port))


@pytest.fixture
def port():
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        return free.getsockname()[1]


@contextmanager
def running(command, log, ready):
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True)
    try:
        eventually(lambda: ready(log.read_text()), 60)
        yield
    finally:
        process.send_signal(signal.SIGINT)
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise


def _is_drained(port):
    sockets = (line.split() for line in Path("/proc/net/udp").read_text().splitlines())
    return any(s[1].endswith(f":{port:04X}") and s[4].endswith(":00000000") for s in sockets)


def _with_all_records(file):
    """Its text, once the purge of the last record is complete."""
    text = file.read_text() if file.exists() else ""
    is_closed = re.search(r"(--END .*|purge_close.*)\n\Z", text)
    return text if is_closed and text.count("198.51.100.7") >= 4 else None


def loads(cli, links, flows, *flags):
    simulation = cli("simulate", links, "--demands", flows, *flags, "--json").json
    return {link["id"]: pytest.approx(link["load_bps"], rel=0.02) for link in simulation["links"]}


@pytest.mark.parametrize("renormalize", ["false", "true"])
def test_pmacct_is_sampled_once_whether_or_not_it_multiplies(
    renormalize, port, cli, write, tmp_path
):
    formats = ("csv", "json")
    config = write(
        "nfacctd.conf",
        f"nfacctd_ip: 127.0.0.1\nnfacctd_port: {port}\nnfacctd_renormalize: {renormalize}\n"
        "plugins: print[csv], print[json]\nprint_refresh_time: 1\nprint_markers: true\n"
        "aggregate: peer_src_ip, peer_dst_ip, in_iface, src_host, dst_host, src_port, dst_port, "
        "proto, sampling_rate\nprint_output_file_append: true\n"
        + "".join(
            f"print_output[{name}]: {name}\nprint_output_file[{name}]: {tmp_path / name}\n"
            for name in formats
        ),
    )
    files = [tmp_path / name for name in formats]
    with running(
        ["nfacctd", "-f", config],
        tmp_path / "log",
        lambda log: "waiting for" in log and "Purging cache - END" in log,
    ):
        export(port)
        # Read while it runs: as it stops, it can count its last record twice.
        texts = [eventually(partial(_with_all_records, file), 60) for file in files]
    for text in texts:
        saved = write("flows", text)
        assert loads(cli, write("links.csv", LINKS), saved, "--flow-seconds", 60) == LOADS


def test_a_period_that_overflows_pmaccts_cache_is_read_whole(port, cli, write, tmp_path):
    """The manual's configuration keeps it in one file. Without history, its parts are summed."""
    manual = (Path(__file__).parents[2] / "docs/flow-records.md").read_text()
    lines = re.search(r"plugins: print\n(.*?)```", manual, re.DOTALL)[1]
    lines = re.sub(r"(?m)^(print_\w+):", r"\1[manual]:", lines).replace("99991", "11")
    config = write(
        "nfacctd.conf",
        f"nfacctd_ip: 127.0.0.1\nnfacctd_port: {port}\nplugins: print[manual], print[bare]\n"
        + lines.replace("/var/lib/pmacct/flows/", f"{tmp_path}/whole-")
        + "print_refresh_time[bare]: 300\nprint_cache_entries[bare]: 11\nprint_output[bare]: csv\n"
        f"print_output_file[bare]: {tmp_path}/part-%s.csv\nprint_output_file_append[bare]: true\n",
    )
    if (left := 300 - time.time() % 300) < 12:
        time.sleep(left + 1)
    with (
        running(["nfacctd", "-f", config], tmp_path / "log", lambda log: "waiting for" in log),
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        sender.bind((C, 0))
        for number in range(1, 401):
            sender.sendto(netflow_5(BYTES // 80, number), ("127.0.0.1", port))
            time.sleep(0.01)
        eventually(lambda: _is_drained(port), 60)
    (whole,), parts = tmp_path.glob("whole-*"), sorted(tmp_path.glob("part-*"))
    assert len(parts) > 1
    for file in (whole, parts[0]):
        assert loads(cli, write("links.csv", LINKS), file, "--flow-seconds", 300)[f"{C}>{B}"] == 1e8


def test_nfcapds_folder_and_nfdumps_output(port, cli, serve, write, tmp_path):
    links, folder = write("links.csv", LINKS), tmp_path / "flows"
    folder.mkdir()
    daemon = serve(
        f'[networks.core]\ntopology = "links.csv"\n{NO_SOLVERS}'
        'flows = { folder = "flows", seconds = 60, sampling = 1000, settle_seconds = 0.2 }\n'
    )
    command = ["nfcapd", "-b", "127.0.0.1", "-p", str(port), "-w", folder, "-t", "2"]
    command += ["-s", "1000"]  # 1.7.1 learns the rate of the NetFlow 5 router only
    with running(command, tmp_path / "log", lambda log: "Startup" in log):
        time.sleep(2.2 - time.time() % 2)  # so that all fall in one file
        export(port)
        daemon.until(lambda: daemon.metric("trimtab_network_max_utilization_ratio"), 60)
    assert daemon.metric("trimtab_network_offered_bytes_per_second") == pytest.approx(5e8 / 8)
    for name in ("csv", "json"):
        dumped = subprocess.run(
            ["nfdump", "-R", folder, "-o", name], capture_output=True, check=True
        )
        assert loads(cli, links, write(name, dumped.stdout)) == LOADS
