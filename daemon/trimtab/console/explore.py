"""The console on files: a daemon with only an HTTP listener, and a store that ends with it."""

import asyncio
import signal
import tempfile
from collections.abc import Callable
from contextlib import AsyncExitStack

from trimtab.api.http_server import serving_http
from trimtab.api.service import Service
from trimtab.config.daemon import Config, HttpListener
from trimtab.console.files import Files
from trimtab.console.routes import console_routes
from trimtab.console.workbench import NETWORK, Workbench
from trimtab.engine.daemon import Daemon
from trimtab_model import InputError, TrimtabError


async def explore(files: Files, port: int | None, on_listening: Callable[[str], None]) -> None:
    """Runs until it is interrupted, or its terminal closes."""
    stopped = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, stopped.set)
    async with AsyncExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="trimtab-explore-"))
        daemon = Daemon(_config(folder, files))
        stack.push_async_callback(daemon.stop)
        await daemon.start()
        service, bench = Service(daemon), Workbench(daemon)
        await bench.show(files)
        routes = console_routes(daemon, service, bench)

        async def listen(on: int) -> str:
            listener = HttpListener(listen=f"127.0.0.1:{on}")
            daemon.config = daemon.config.model_copy(update={"http": listener})
            return await stack.enter_async_context(serving_http(daemon, service, routes))

        try:
            address = await listen(HttpListener().port if port is None else port)
        except TrimtabError as error:
            if port is not None:
                raise InputError(f"{error}. Choose another port") from None
            address = await listen(0)
        on_listening(f"http://{address}/")
        await stopped.wait()


def _config(folder: str, files: Files) -> Config:
    network = {
        "area": files.options.area,
        "traffic_window": 10_000,
        "doubts": {"max_traffic_age_seconds": 0},  # files are not meant to be current
        "flap_seconds": 0,  # a whole log arrives at once
        "weights": {"debounce_seconds": 0.2},
        "relays": {"enabled": False},
    }
    # Traffic from any year can be looked at with the time slider.
    tables = {"state_dir": folder, "history_days": 36_500, "networks": {NETWORK: network}}
    return Config.model_validate(tables, context={"folder": folder})
