"""GoBGP announces a network to ExaBGP, which runs the configuration in deploy/."""

import json
import os
import shutil
import socket
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from tests.lab.gobgp import LEVEL_2, OSPF, GoBgp, link, node, prefix, quad, tlv
from tests.support.daemon import NO_SOLVERS
from trimtab_adapters import Document, read_topology

pytestmark = pytest.mark.lab

DEPLOY = Path(__file__).parents[2] / "deploy" / "exabgp"
DEBIANS, NEWEST = ["/usr/sbin/exabgp"], [sys.executable, "-m", "exabgp"]
CIRCUITS = ((1, 2, 10), (2, 3, 10), (1, 3, 30))


def identity(protocol, number):
    if protocol == OSPF:
        return quad(f"10.0.0.{number}")
    return number.to_bytes(6)


def links(protocol, first, second):
    area = "0.0.0.0" if protocol == OSPF else None
    for near, far in ((first, second), (second, first)):
        addresses = (f"10.{first}.{second}.{end}" for end in (near, far))
        yield link(protocol, identity(protocol, near), identity(protocol, far), *addresses, area)


def announce_network(router, protocol, circuits):
    area = "0.0.0.0" if protocol == OSPF else None
    for number in (1, 2, 3):
        own = identity(protocol, number)
        router.announce(node(protocol, own, area), tlv(1026, b"r%d" % number))
        router.announce(prefix(protocol, own, f"198.18.{number}.0", 24, area))
    for first, second, metric in circuits:
        attributes = tlv(1095, metric.to_bytes(2 if protocol == OSPF else 3))
        attributes += tlv(1089, struct.pack("!f", 100e9 / 8)) + tlv(1098, b"HundredGigE0/0/0/1")
        for direction in links(protocol, first, second):
            router.announce(direction, attributes)


def start_exabgp(program, folder, port):
    config = (DEPLOY / "exabgp.conf").read_text()
    for example, here in (
        ("neighbor 192.0.2.1", "neighbor 127.0.0.1"),
        ("local-address 192.0.2.100", "local-address 127.0.0.2"),
        ("connect 179", f"connect {port}"),
        ("/etc/exabgp", str(DEPLOY)),
        ("/var/lib/exabgp", str(folder)),
    ):
        assert example in config
        config = config.replace(example, here)
    (folder / "exabgp.conf").write_text(config)
    settings = {"exabgp_daemon_drop": "false", "exabgp_api_cli": "false", "exabgp_tcp_bind": ""}
    environment = {"PATH": os.environ["PATH"], "exabgp_daemon_user": "root", **settings}
    return subprocess.Popen([*program, folder / "exabgp.conf"], env=environment)


@pytest.mark.skipif(not shutil.which("gobgp"), reason="needs gobgpd")
@pytest.mark.parametrize("protocol", [LEVEL_2, OSPF])
def test_gobgps_own_table(protocol, cli, write, tmp_path):
    router = GoBgp(tmp_path, -1, "127.0.0.2")
    try:
        announce_network(router, protocol, CIRCUITS)
        command = ["gobgp", "--target", f"unix://{tmp_path}/gobgp.sock", "global", "rib"]
        table = json.loads(subprocess.check_output([*command, "-a", "ls", "-j"]))
    finally:
        router.stop()
    if not any(path["attrs"] for (path,) in table.values()):  # as Debian's 3.10 prints it
        refused = cli("inspect", write("bare.json", json.dumps(table)))
        assert refused.code == 2 and "GoBGP" in refused.err and "ExaBGP" in refused.err
        for (path,) in table.values():
            path["attrs"] = [{"type": 29, "link": {"igp_metric": 10}}]
    network = read_topology([Document("rib.json", json.dumps(table).encode())])
    assert len(network.routers) == 3
    assert {k.address for k in network.links} == {
        f"10.{a}.{b}.{end}" for a, b, _ in CIRCUITS for end in (a, b)
    }
    assert "198.18.3.0/24" in {p.prefix for p in network.igp.prefixes}


@pytest.mark.parametrize(
    ("program", "protocol"), [(DEBIANS, LEVEL_2), (NEWEST, OSPF)], ids=["4.2", "5"]
)
def test_the_topology_follows_the_peering_and_outlives_it(program, protocol, serve, cli, tmp_path):
    if not (shutil.which(program[0]) and shutil.which("gobgpd")):
        pytest.skip("needs exabgp and gobgpd")

    def snapshot():
        return daemon.client.state().snapshot

    def is_stale():
        return any("stale" in warning for warning in snapshot().warnings)

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    config = f'[networks.core]\n{NO_SOLVERS}bgp_ls.file = "bgp-ls.jsonl"\n'
    daemon = serve(config, wait_until_ready=False)
    router, exabgp = GoBgp(tmp_path, port, "127.0.0.2"), None
    try:
        announce_network(router, protocol, CIRCUITS)
        exabgp = start_exabgp(program, tmp_path, port)
        found = daemon.until(lambda: snapshot().links, 60)
        assert sorted(k.metric for k in found) == [10, 10, 10, 10, 30, 30]
        assert {k.capacity_bps for k in found} == {100e9}
        routes = (
            "routes",
            tmp_path / "bgp-ls.jsonl",
            "--from",
            "r1",
            "--to",
            "198.18.3.9",
            "--json",
        )
        assert cli(*routes).json["routes"][0]["cost"] == 20

        for direction in links(protocol, 1, 2):
            router.announce(direction, withdraw=True)
        daemon.until(lambda: len(snapshot().links) == 4, 60)

        router.stop()
        daemon.until(is_stale, 60)
        assert len(snapshot().links) == 4
        assert daemon.metric("trimtab_source_up", source="bgp_ls") == 0

        router = GoBgp(tmp_path, port, "127.0.0.2")
        announce_network(router, protocol, CIRCUITS[:1])
        daemon.until(lambda: len(snapshot().links) == 2 and not is_stale(), 60)

        exabgp.kill()
        daemon.until(is_stale, 60)
        assert len(snapshot().links) == 2
    finally:
        router.stop()
        if exabgp:
            exabgp.kill()
            exabgp.wait()
