"""How far `weights`, `drain` and `capacity` run past `--seconds`, and how soon they obey Ctrl-C.

The targets are twice a whole `simulate` command, and 2 s.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import print_table
from benchmarks.weights_large import PRESENT_PEAK, generate
from trimtab_model import TrafficMatrix
from trimtab_model.routing import simulate

LONG_SECONDS = 600
# The command with CPU time for its clock and for Ctrl-C, so that a busy machine acts as if idle.
ON_CPU_CLOCK = """
import signal, time, trimtab.__main__
time.monotonic = time.process_time
signal.signal(signal.SIGPROF, lambda *_: signal.raise_signal(signal.SIGINT))
signal.setitimer(signal.ITIMER_PROF, {})
trimtab.__main__.main()
"""


def write_inputs(folder, routers, demands):
    """The commands' arguments, on a congested network with demands between random routers."""
    network, _ = generate(routers, with_traffic=2)
    random, rates = np.random.default_rng(0), np.zeros((routers, routers))
    pairs = random.choice(np.flatnonzero(~np.eye(routers, dtype=bool)), demands, replace=False)
    rates.flat[pairs] = random.exponential(size=demands)
    run = simulate(network, TrafficMatrix.from_dense(network, rates), None)
    traffic = run.traffic.scaled(PRESENT_PEAK / run.max_utilization)
    tables = {
        "links.csv": ["id,source,target,metric,capacity_bps"]
        + [f"{k.id},{k.source},{k.target},{k.metric},{k.capacity_bps}" for k in network.links],
        "demands.csv": ["source,target,rate_bps"]
        + [f"{d.source},{d.target},{d.rate_bps:.0f}" for d in traffic],
    }
    for name, rows in tables.items():
        Path(folder, name).write_text("\n".join(rows))
    files = [f"{folder}/links.csv", "--demands", f"{folder}/demands.csv"]
    return {
        "simulate": files,
        "weights": files,
        "drain": [*files, "--link", network.links[run.load_bps.argmax()].id],
        "capacity": [*files, "--target", "0.8", "--module", "100G"],
    }


def run(*arguments, interrupt_after=0, cpu_clock=False):
    """Seconds by the clock, from any Ctrl-C on, and CPU seconds."""
    start = ("-c", ON_CPU_CLOCK.format(interrupt_after)) if cpu_clock else ("-m", "trimtab")
    command = [sys.executable, *start, *map(str, arguments), "--json"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    if interrupt_after and not cpu_clock:
        time.sleep(interrupt_after)
        process.send_signal(signal.SIGINT)
    started = time.perf_counter()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode and not interrupt_after:  # before the search, Ctrl-C simply aborts
        raise subprocess.CalledProcessError(process.returncode, command)
    cpu = usage.ru_utime + usage.ru_stime
    return cpu - interrupt_after if cpu_clock else time.perf_counter() - started, cpu


def rows(commands, flags):
    for name, arguments in commands.items():
        limit = () if name == "simulate" else ("--seconds", flags.seconds)
        timed = partial(run, name, *arguments, cpu_clock=flags.cpu_clock)
        timed(*limit)  # compiles what it needs
        seconds, cpu = timed(*limit)
        if not limit:
            yield name, seconds, cpu, "", ""
            whole = seconds
            continue
        stops = (
            timed("--seconds", LONG_SECONDS, interrupt_after=seconds * share)[0]
            for share in (0.7, 2)
        )
        yield name, seconds, cpu, (seconds - flags.seconds) / whole, max(stops)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--routers", type=int, default=1_000)
    parser.add_argument("--demands", type=int, default=50_000)
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--cpu-clock", action="store_true", help="for a busy machine")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        columns = "Command", "Seconds", "CPU seconds", "Overrun, in simulations", "After Ctrl-C"
        print_table(columns, rows(write_inputs(folder, flags.routers, flags.demands), flags))


if __name__ == "__main__":
    main()
