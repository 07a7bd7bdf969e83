"""FRR routers in network namespaces, with their syslog and their interface counters."""

import json
import re
import shlex
import shutil
import socket
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

from tests.support.daemon import eventually

DAEMONS = Path("/usr/lib/frr")
QUICK_OSPF = (
    " timers throttle spf 0 50 500",
    " timers throttle lsa all 0",
    " timers lsa min-arrival 0",
)

# `ip netns exec` gives a process mounts of its own, so none of this is seen outside it.
_PRIVATE_FOLDERS = """
set -e
mount -t tmpfs none /run
mkdir /run/frr
mount --bind run /run/frr
for device in null urandom; do mount --bind /dev/$device dev/$device; done
mount --rbind dev /dev
mount -t tmpfs none /var/tmp
exec "$@"
"""
# The exporter counts its namespace's interfaces, but answers on a socket that was made outside it.
_ON_INHERITED_SOCKET = 'LISTEN_PID=$$ LISTEN_FDS=1 exec "$@" 3<&0 </dev/null'


class Router:
    def __init__(self, name, router_id, namespace, folder, cleanup):
        self.name, self.id, self.namespace = name, router_id, namespace
        self.syslog_port = None  # on loopback, where its lines are forwarded to
        self._folder, self._cleanup = folder / name, cleanup
        self._run = self._folder / "run"
        self._interfaces = []
        namespace.ip(f"address add {router_id}/32 dev lo")
        namespace.sysctl("net.ipv4.fib_multipath_hash_policy", 1)
        for scope in ("all", "default"):
            namespace.sysctl(f"net.ipv4.conf.{scope}.rp_filter", 0)

    def speak_ospf(self, interface, cost):
        self._interfaces += [
            f"interface {interface}",
            " ip ospf network point-to-point",
            " ip ospf hello-interval 1",
            " ip ospf dead-interval 30",  # a busy machine must not look like a failure
            f" ip ospf cost {cost}",
        ]

    def start(self, *other_daemons):
        ospf = [
            "router ospf",
            f" ospf router-id {self.id}",
            " log-adjacency-changes",
            *QUICK_OSPF,
            " network 198.18.0.0/15 area 0",
        ]
        self.start_with({"ospfd": [*self._interfaces, *ospf], **dict.fromkeys(other_daemons, ())})

    def start_with(self, configurations):
        """Start zebra, and then each daemon with its lines."""
        (self._folder / "dev").mkdir(parents=True)
        for device in ("null", "urandom"):
            (self._folder / "dev" / device).touch()
        self._run.mkdir()
        shutil.chown(self._run, "frr", "frr")
        self._forward_syslog()
        self._start_daemon("zebra", "no zebra nexthop kernel enable")
        eventually((self._run / "zserv.api").exists, 30)
        for daemon, lines in configurations.items():
            self._start_daemon(daemon, *lines)
        for daemon in configurations:
            eventually((self._run / f"{daemon}.vty").exists, 30)

    def ask(self, daemon, *commands):
        """What vtysh would print, at a hundredth of its cost."""
        answers = []
        with socket.socket(socket.AF_UNIX) as vty:
            vty.settimeout(60)
            vty.connect(str(self._run / f"{daemon}.vty"))
            for command in ("enable", *commands):
                vty.sendall(command.encode() + b"\0")
                answer = b""
                while answer[-4:-1] != b"\0\0\0":  # and then the status
                    answer += (more := vty.recv(2**16))
                    assert more, f"{daemon} on {self.name} has stopped"
                assert answer[-1] == 0, (command, answer)
                answers.append(answer[:-4].decode())
        return "".join(answers)

    def export_counters(self):
        """Start node_exporter, and return its address."""
        with socket.create_server(("127.0.0.1", 0)) as listener:
            flags = "--web.systemd-socket --collector.disable-defaults --collector.netdev"
            command = ["prometheus-node-exporter", *shlex.split(flags)]
            self._spawn("exporter", _ON_INHERITED_SOCKET, command, listener)
            return f"127.0.0.1:{listener.getsockname()[1]}"

    def vtysh(self, *commands):
        """The arguments that run these commands on the router."""
        return ["vtysh", "--vty_socket", str(self._run), *(w for c in commands for w in ("-c", c))]

    def type(self, text):
        """Paste lines at the prompt, and return what is printed."""
        done = subprocess.run(self.vtysh(), input=text, capture_output=True, text=True, timeout=60)
        assert done.returncode == 0 and "% " not in done.stdout + done.stderr, done
        return done.stdout

    def cost_of(self, interface):
        command = self.vtysh(f"show ip ospf interface {interface} json")
        shown = subprocess.run(command, capture_output=True, check=True, timeout=60).stdout
        return json.loads(shown)["interfaces"][interface]["cost"]

    def kernel_routes(self):
        """The outgoing interfaces for each prefix that OSPF installed."""
        routes = json.loads(self.namespace.run("ip", "-j", "route", "show", "proto", "ospf"))
        return {r["dst"]: sorted(hop["dev"] for hop in r.get("nexthops", [r])) for r in routes}

    def _start_daemon(self, name, *configuration):
        lines = [f"hostname {self.name}", "log syslog informational", *configuration]
        (self._run / f"{name}.conf").write_text("\n".join(lines) + "\n")
        command = [DAEMONS / name, "-P", "0", "-f", f"/run/frr/{name}.conf"]
        self._spawn(name, _PRIVATE_FOLDERS, command, subprocess.DEVNULL)

    def _spawn(self, name, script, command, stdin):
        with (self._folder / f"{name}.log").open("w") as log:
            process = subprocess.Popen(
                self.namespace.command("sh", "-c", script, "sh", *command),
                cwd=self._folder,
                stdin=stdin,
                stdout=log,
                stderr=log,
            )
        self._cleanup.callback(process.wait)
        self._cleanup.callback(process.kill)

    def _forward_syslog(self):
        """What a syslog daemon does: add the hostname, and send each line on."""
        local = self._cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        remote = self._cleanup.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        path = self._folder / "dev" / "log"
        local.bind(str(path))
        path.chmod(0o666)

        def forward():
            while line := local.recv(8192):
                line = re.sub(rb"(?<=:\d\d:\d\d )", f"{self.name} ".encode(), line, count=1)
                if self.syslog_port:
                    with suppress(OSError):
                        remote.sendto(line, ("127.0.0.1", self.syslog_port))

        thread = threading.Thread(target=forward, daemon=True)
        thread.start()
        self._cleanup.callback(thread.join, 5)
        self._cleanup.callback(local.shutdown, socket.SHUT_RD)
