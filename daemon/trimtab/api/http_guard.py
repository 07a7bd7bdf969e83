"""Who gets past the HTTP listener: the same callers as on gRPC, and no other site's page."""

import ipaddress
from collections.abc import Awaitable, Callable

from aiohttp import BasicAuth, web
from aiohttp.typedefs import Middleware
from grpc import StatusCode

from trimtab.api.methods import status_of
from trimtab.engine.access import Caller, Credentials, bearer_token
from trimtab.engine.daemon import Daemon
from trimtab.engine.refusal import Ground, Refusal

CALLER = web.RequestKey("caller", Caller)

_OPEN_PATHS = ("/healthz", "/readyz")
_HTTP_STATUS = {
    StatusCode.INVALID_ARGUMENT: 400,
    StatusCode.FAILED_PRECONDITION: 400,
    StatusCode.UNAUTHENTICATED: 401,
    StatusCode.PERMISSION_DENIED: 403,
    StatusCode.NOT_FOUND: 404,
    StatusCode.ALREADY_EXISTS: 409,
    StatusCode.RESOURCE_EXHAUSTED: 429,
    StatusCode.UNAVAILABLE: 503,
}
_SAFE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def guard(daemon: Daemon) -> Middleware:
    client_ca = daemon.access.client_ca

    @web.middleware
    async def middleware(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        try:
            if request.path in _OPEN_PATHS:
                return await handler(request)
            peer = str(request.get_extra_info("peername"))
            credentials = Credentials(_token(request), _common_name(request), client_ca, peer)
            async with daemon.calls.admitted(credentials) as caller:
                _refuse_other_sites(daemon, request, caller)
                request[CALLER] = caller
                return await handler(request)
        except web.HTTPException:
            raise
        except Exception as error:
            code, reason = status_of(error)
            status = _HTTP_STATUS.get(code, 500)
            response = web.json_response({"code": code.name, "message": reason}, status=status)
            if code is StatusCode.UNAUTHENTICATED:  # makes a browser ask; the token is the password
                response.headers["WWW-Authenticate"] = 'Basic realm="Trimtab"'
            return response

    return middleware


async def add_safe_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in _SAFE_HEADERS.items():
        response.headers.setdefault(name, value)


def _refuse_other_sites(daemon: Daemon, request: web.Request, caller: Caller) -> None:
    if not caller.name and daemon.access.identity is None:
        _refuse_foreign_host(request, daemon.config.http.allowed_hosts)
    if request.method not in ("GET", "HEAD"):
        _refuse_cross_site(request)


def _token(request: web.Request) -> str | None:
    header = request.headers.get("Authorization", "")
    try:
        return bearer_token(header) or BasicAuth.decode(header).password
    except ValueError:
        return None


def _common_name(request: web.Request) -> str | None:
    certificate = request.get_extra_info("peercert") or {}
    subject = dict(pair for names in certificate.get("subject", ()) for pair in names)
    name: str | None = subject.get("commonName")
    return name


def _refuse_foreign_host(request: web.Request, allowed: tuple[str, ...]) -> None:
    """Another site can point its own name at this address, and so pass for the same origin."""
    name = request.host.lower().partition("]")[0].lstrip("[") if "[" in request.host else None
    name = name or request.host.lower().partition(":")[0]
    try:
        ipaddress.ip_address(name)
    except ValueError:
        if name not in ("localhost", *(host.lower() for host in allowed)):
            reason = f"to reach this daemon as {name!r}, add that name to http.allowed_hosts"
            raise Refusal(Ground.PERMISSION_DENIED, reason) from None


def _refuse_cross_site(request: web.Request) -> None:
    """A browser sends JSON to another origin only after a preflight, which is never granted."""
    if (site := request.headers.get("Sec-Fetch-Site")) is not None:
        foreign = site != "same-origin"
    else:
        origin = request.headers.get("Origin")
        foreign = origin is not None and origin.partition("://")[2] != request.host
    if foreign or request.content_type != "application/json":
        reason = "only application/json from this daemon's own pages or from a program is taken"
        raise Refusal(Ground.PERMISSION_DENIED, reason)
