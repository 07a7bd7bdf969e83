"""`trimtab explore`."""

import os
import sys
import threading
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from trimtab.cli.loads import LoadFlags
from trimtab.cli.options import ReadingFlags
from trimtab.cli.terminal import show, warn
from trimtab.core.lost_routers import with_lost_routers
from trimtab.views.blocks import Facts, Note
from trimtab_adapters import Document
from trimtab_model import InputError


def explore(
    reading: ReadingFlags,
    traffic: LoadFlags,
    paths: Annotated[
        list[Path] | None,
        Argument(
            metavar="[FILES]...",
            help="A topology, its traffic and an event log, in any order. Or drop them on the "
            "page later.",
            show_default=False,
        ),
    ] = None,
    port: Annotated[
        int | None,
        Option(min=0, max=65_535, help="By default 8747, or any free port if that is taken."),
    ] = None,
    browser: Annotated[bool, Option(help="Open a browser, where there is a desktop.")] = True,
) -> None:
    """Open the console on files, with no configuration. It keeps nothing once it ends."""
    import asyncio

    from trimtab.console.explore import explore as serve
    from trimtab.console.files import Files

    files = Files(options=reading.options(), flows=traffic.flow_options(), scale=traffic.scale)
    files = files.opening([Document.open(path) for path in paths or ()])
    if traffic.demands and files.demands not in ("", *(d.name for d in files.topology)):
        raise InputError(f"{files.demands} is already the traffic; leave it out, or --demands")
    if traffic.demands and files.network is None:
        raise InputError("--demands needs a topology; name its files too")
    if series := traffic.read(files.network):
        files = replace(files, demands=str(traffic.demands), traffic=series)
    if traffic.loads:
        if files.network is None:
            raise InputError("--loads needs a topology; name its files too")
        counters = traffic.counters(with_lost_routers(files.network, files.traffic), files.traffic)
        loads_bps = {link: counter.measured_bps for link, counter in counters.items()}
        files = replace(files, loads=str(traffic.loads), loads_bps=loads_bps)
    for warning in (*(files.network.warnings if files.network else ()), *files.notes):
        warn(warning)

    def announce(url: str) -> None:
        topology = ", ".join(document.name for document in files.topology)
        facts = [("Topology", topology or "none yet"), ("Traffic", files.demands or "none yet")]
        facts += [("Events", files.log)] * bool(files.log)
        facts += [("Counters", files.loads)] * bool(files.loads)
        hint = Note("Drop or paste files on the page to open them. Ctrl-C ends it.")
        show([Facts([*facts, ("Console", url)]), hint])
        sys.stdout.flush()
        if browser and _has_desktop():
            import webbrowser

            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    asyncio.run(serve(files, port, announce))


def _has_desktop() -> bool:
    """Without one, a text browser would take over the terminal."""
    screen = sys.platform == "darwin" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
    return bool(screen) and sys.stdout.isatty()


COMMANDS = (explore,)
