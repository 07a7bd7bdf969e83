"""The one place that wires a running daemon: engine, listeners, console and signals."""

import asyncio
import ctypes
import gc
import logging
import os
import signal
import sys
from contextlib import AsyncExitStack
from pathlib import Path

from trimtab.api.grpc_server import serving_grpc
from trimtab.api.http_server import serving_http
from trimtab.api.service import Service
from trimtab.config.daemon import Config
from trimtab.config.loading import load_config
from trimtab.console.routes import console_routes
from trimtab.engine.daemon import Daemon
from trimtab_model import TrimtabError

log = logging.getLogger(__name__)

_M_ARENA_MAX = -8  # from malloc.h


async def serve(path: Path, config: Config) -> None:
    _share_one_heap()
    signals: asyncio.Queue[signal.Signals] = asyncio.Queue()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, signals.put_nowait, number)
    daemon = Daemon(config)
    service = Service(daemon)
    async with AsyncExitStack() as stack:
        stack.push_async_callback(daemon.stop)
        await daemon.start()
        stack.callback(asyncio.create_task(_keep_pauses_short(daemon)).cancel)
        _warn_if_nobody(daemon)
        ports = config.grpc.port, config.http.port
        while not daemon.stopping:
            # Open connections and resumable TLS sessions end only with their listener.
            client_ca, pages = daemon.access.client_ca, console_routes(daemon, service)
            async with (
                serving_grpc(daemon, service, ports[0]) as grpc_address,
                serving_http(daemon, service, pages, ports[1]) as http_address,
            ):
                log.info("listening for gRPC on %s and for HTTP on %s", grpc_address, http_address)
                ports = _port_of(grpc_address), _port_of(http_address)
                while not daemon.stopping and daemon.access.client_ca == client_ca:
                    await _obey(await signals.get(), daemon, path)


async def _obey(received: signal.Signals, daemon: Daemon, path: Path) -> None:
    if received == signal.SIGHUP:
        await _reload(daemon, path)
    else:
        log.info("stopping")
        daemon.stopping = True
        await daemon.board.end_subscriptions()


def _port_of(address: str) -> int:
    return int(address.rpartition(":")[2])


def _warn_if_nobody(daemon: Daemon) -> None:
    if daemon.access.admits_nobody:
        log.warning(
            "no token or certificate is listed, so nobody gets in. Keep an empty [auth] in the "
            "file: without one, a restart turns authentication off"
        )


def _share_one_heap() -> None:
    """glibc gives threads heaps of their own, and each keeps the most that it ever held.

    With a thread for each piece of work, the daemon would creep up to the sum of them all.
    """
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt is not None and "MALLOC_ARENA_MAX" not in os.environ:
        mallopt(_M_ARENA_MAX, 1)


async def _keep_pauses_short(daemon: Daemon) -> None:
    # The event loop waits this long for the GIL after every system call, while a thread computes.
    sys.setswitchinterval(0.001)
    await daemon.until_ready()
    # Numba's and the other libraries' objects never die, so spare full collections the walk.
    gc.collect()
    gc.freeze()
    gc.set_threshold(700)  # Python's own, which the start raised: short passes, and often


async def _reload(daemon: Daemon, path: Path) -> None:
    try:
        await daemon.reload(load_config(path, lists_callers=daemon.config.lists_callers))
    except Exception as error:
        daemon.last_reload_succeeded = False
        unforeseen = not isinstance(error, TrimtabError)
        log.error("keeping the old configuration: %s", error, exc_info=unforeseen)
    else:
        daemon.last_reload_succeeded = True
        _warn_if_nobody(daemon)
        log.info("reloaded %s", path)
