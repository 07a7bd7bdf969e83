"""The console's place on the HTTP listener."""

from importlib import import_module
from typing import TYPE_CHECKING

from aiohttp import web

from trimtab.api.service import Service
from trimtab.engine.daemon import Daemon
from trimtab.engine.tasks import in_thread
from trimtab.pages.assets import STATIC
from trimtab.pages.runbooks import runbooks_page

if TYPE_CHECKING:
    from trimtab.console.answers import Answers
    from trimtab.console.workbench import Workbench

# Not left to the system's own table, since a browser refuses a module of the wrong type.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_QUESTIONS = (
    "pulse|map|history|recommendation|demands|failure|policy|loads|scenario|timeline|questions"
)


def console_routes(
    daemon: Daemon, service: Service, bench: "Workbench | None" = None
) -> list[web.RouteDef]:
    """Only with a `bench` does the page take files, so that none can replace a live network."""
    files = {path.name: path for path in STATIC.iterdir() if path.suffix in _TYPES}
    answers: Answers | None = None

    async def file(request: web.Request) -> web.Response:
        path = files.get(request.match_info.get("name", "index.html"))
        if path is None:
            raise web.HTTPNotFound
        content = await in_thread(path.read_bytes)
        return web.Response(body=content, content_type=_TYPES[path.suffix], charset="utf-8")

    async def answer(request: web.Request) -> web.Response:
        nonlocal answers
        if answers is None:  # SciPy and Numba load in a thread, and only if someone looks
            module = await in_thread(import_module, "trimtab.console.answers")
            answers = answers or module.Answers(daemon, service, bench)
        if bench:
            await bench.ready.wait()
        response: web.Response = await getattr(answers, request.match_info["question"])(request)
        return response

    async def runbooks(_: web.Request) -> web.Response:
        return web.Response(text=await in_thread(runbooks_page), content_type="text/html")

    changes = {"open": bench.upload, "close": bench.close, "undo": bench.undo} if bench else {}
    return [
        web.get("/", file),
        web.get("/runbooks", runbooks),
        web.get("/console/static/{name}", file),
        web.get(f"/console/{{question:{_QUESTIONS}}}", answer),
        web.post("/console/{question:answer}", answer),
        *(web.post(f"/console/{name}", change) for name, change in changes.items()),
    ]
