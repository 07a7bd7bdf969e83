"""What it costs to refuse small inputs that unpack to huge ones. The targets are 2 s and 200 MB.

Files go to a whole `trimtab inspect`. Requests go to a daemon on loopback, whose memory is the
growth of its peak. Every process runs under a cap on memory and CPU time.
"""

import bz2
import gzip
import os
import random
import re
import resource
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import grpc
import psutil

from benchmarks.common import print_table
from tests.support.daemon import NO_SOLVERS, Daemon
from trimtab.v1.service_pb2 import Document, PushSnapshotRequest

MIB = 2**20
TOKEN = "t" * 20
CONFIG = f'[networks.core]\n{NO_SOLVERS}[auth.tokens.one]\nrole = "writer"\nfile = "token"\n'
HEADER = b"source,target,metric\n"


def packed(filler, compress=gzip.compress):
    return compress(HEADER) + compress(filler * (MIB // len(filler))) * 250


def files():
    yield "repeated rows, gzip", packed(b"a,b,1\n")
    yield "blank lines, gzip", packed(b"\n")
    yield "blank lines, bzip2", packed(b"\n", bz2.compress)
    yield "2,000 rows in a cycle, gzip", packed(b"".join(b"a,r%d,1\n" % n for n in range(2_000)))
    yield "repeated rows, plain", HEADER + b"a,b,1\n" * 5_000_000
    noise = random.Random(1).randbytes(2**13).hex().encode()
    yield "zeros among noise, gzip", packed(noise + bytes(MIB - len(noise))) * 2


def inspected(path):
    process = subprocess.Popen(
        [sys.executable, "-m", "trimtab", "inspect", path], stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    # The peak is at least this process's own at the fork, so files are measured first.
    return f"exit {process.returncode}", usage.ru_utime + usage.ru_stime, usage.ru_maxrss // 1024


def by_grpc(path, data, token, daemon):
    with grpc.insecure_channel(daemon.grpc) as channel:
        call, metadata = channel.unary_unary(path).future, [("authorization", f"Bearer {token}")]
        return call(data, 60, metadata, compression=grpc.Compression.Gzip).code().name


def by_http(body, daemon):
    headers = {"Content-Type": "application/json", "Content-Encoding": "gzip"}
    return daemon.get("/api/v1/PushEvents", headers | {"Authorization": f"Bearer {TOKEN}"}, body)[0]


def requests():
    push, events = "/trimtab.v1.TrimtabService/Push", b"\x1a\x00" * 30_000_000
    yield "gRPC, stranger: 30 million empty events", partial(by_grpc, f"{push}Events", events, "x")
    yield "gRPC, writer: the same", partial(by_grpc, f"{push}Events", events, TOKEN)
    zeros = bytes(500 * MIB)
    yield "gRPC, writer: 500 MiB of zeros", partial(by_grpc, f"{push}Events", zeros, TOKEN)
    yield "gRPC health: the same", partial(by_grpc, "/grpc.health.v1.Health/Check", zeros, "x")
    rows = PushSnapshotRequest(documents=[Document(content=packed(b"a,b,1\n"))]).SerializeToString()
    yield "gRPC, writer: a file of repeated rows", partial(by_grpc, f"{push}Snapshot", rows, TOKEN)
    yield "HTTP: 500 MiB of zeros", partial(by_http, gzip.compress(zeros, 1))
    yield "HTTP: 5 million empty events", partial(by_http, gzip.compress(b"{}," * 5_000_000))


def kilobytes(process, name):
    return int(re.search(rf"{name}:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])


def rows(folder):
    for name, content in files():
        (folder / "links").write_bytes(content)
        yield f"File: {name}", *inspected(folder / "links")
    (folder / "token").write_text(TOKEN)
    daemon = Daemon(folder, CONFIG).start()
    process = psutil.Process(daemon.process.pid)
    try:
        for name, send in requests():
            with suppress(OSError):
                Path(f"/proc/{process.pid}/clear_refs").write_text("5")  # forgets the peak
            memory, seconds = kilobytes(process, "VmRSS"), sum(process.cpu_times()[:2])
            outcome = send(daemon)
            growth = (kilobytes(process, "VmHWM") - memory) // 1024
            yield name, outcome, sum(process.cpu_times()[:2]) - seconds, growth
    finally:
        daemon.stop()


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (6 * 2**30,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
    with tempfile.TemporaryDirectory() as name:
        print_table(("Input", "Outcome", "CPU seconds", "MB"), rows(Path(name)))
