"""The HTTP listener: probes, metrics, and the service's calls as JSON."""

import ssl
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from aiohttp import web

from trimtab.api import metrics, request_size
from trimtab.api.alert_links import alert_links
from trimtab.api.exposition import CONTENT_TYPE
from trimtab.api.http_body import read_body
from trimtab.api.http_guard import CALLER, add_safe_headers, guard
from trimtab.api.methods import methods_of
from trimtab.api.service import Service
from trimtab.core.wire import to_json
from trimtab.engine.daemon import Daemon
from trimtab.engine.tasks import in_thread
from trimtab_model import TrimtabError

_DRAIN_SECONDS = 2


@asynccontextmanager
async def serving_http(
    daemon: Daemon, service: Service, pages: Sequence[web.RouteDef], port: int = 0
) -> AsyncIterator[str]:
    """Yields the address. `pages` are served too, behind the same access rules."""
    listener = daemon.config.http
    runner = web.AppRunner(
        _application(daemon, service, pages),
        access_log=None,
        auto_decompress=False,  # `read_body` does it, within bounds
        shutdown_timeout=_DRAIN_SECONDS,
        handler_cancellation=True,
    )
    await runner.setup()
    try:
        site = web.TCPSite(runner, listener.host, port or listener.port, ssl_context=_tls(daemon))
        try:
            await site.start()
        except OSError as error:
            reason = f"cannot listen for HTTP on {listener.listen}: {error.strerror}"
            raise TrimtabError(reason) from None
        yield listener.with_port(runner.addresses[0][1])
    finally:
        await runner.cleanup()


def _application(
    daemon: Daemon, service: Service, pages: Sequence[web.RouteDef]
) -> web.Application:
    methods = {name: method for name, method in methods_of(service).items() if not method.streams}

    async def alive(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def ready(_: web.Request) -> web.Response:
        reason = daemon.why_not_ready()
        return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)

    async def scrape(request: web.Request) -> web.Response:
        links = alert_links(daemon, f"{request.scheme}://{request.host}")
        body = links + await in_thread(metrics.scrape(daemon))
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE})

    async def call(request: web.Request) -> web.Response:
        method = methods.get(request.match_info["method"])
        if method is None:
            raise web.HTTPNotFound
        request[CALLER].require(method.role)
        body, limits = await read_body(request), daemon.config.limits
        message = await in_thread(request_size.from_json, body, method.request_type, limits)
        answer = await method.call(message, request[CALLER])
        return web.json_response(text=await in_thread(to_json, answer))

    application = web.Application(
        middlewares=[guard(daemon)], client_max_size=daemon.config.limits.max_message_bytes
    )
    application.on_response_prepare.append(add_safe_headers)
    application.add_routes(
        [
            web.get("/healthz", alive),
            web.get("/readyz", ready),
            web.get("/metrics", scrape),
            web.post("/api/v1/{method}", call),
            *pages,
        ]
    )
    return application


def _tls(daemon: Daemon) -> ssl.SSLContext | None:
    if daemon.access.identity is None:
        return None

    def use_current(connection: ssl.SSLObject | ssl.SSLSocket, *_: object) -> None:
        """Runs at each handshake, so that a reload renews the certificate."""
        assert daemon.access.identity is not None
        connection.context = daemon.access.identity.context

    context = daemon.access.identity.context
    context.sni_callback = use_current
    return context
