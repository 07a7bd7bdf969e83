"""The gRPC listener, with standard health checking and reflection.

gRPC unpacks a unary request before any handler sees who sent it. So every call is registered as a
stream of requests, which is the same on the wire, and nothing is read until the caller is known.
"""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, aclosing, asynccontextmanager
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import grpc
from google.protobuf.message import Message
from grpc_health.v1 import health, health_pb2
from grpc_reflection.v1alpha import reflection, reflection_pb2

from trimtab.api import answer_size, request_size
from trimtab.api.methods import SERVICE, Method, methods_of, status_of
from trimtab.api.service import Service
from trimtab.engine.access import Caller, Credentials, bearer_token
from trimtab.engine.daemon import Daemon
from trimtab.engine.refusal import Refusal
from trimtab.engine.tasks import in_thread
from trimtab_model import InputError, TrimtabError

M = TypeVar("M", bound=Message)
Context = grpc.aio.ServicerContext[Any, Any]

_DRAIN_SECONDS = 3
_READS_AT_ONCE = 4  # of one caller's requests
_QUICK_BYTES = 2**16  # parsed on the event loop
_OPTIONS = (
    ("grpc.so_reuseport", 0),  # on by default, which would let two daemons share the port
    ("grpc.keepalive_time_ms", 60_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
)


@asynccontextmanager
async def serving_grpc(daemon: Daemon, service: Service, port: int = 0) -> AsyncIterator[str]:
    """Yields the address. On the way out, calls in progress get a moment to finish."""
    limit = ("grpc.max_receive_message_length", daemon.config.limits.max_message_bytes)
    server = grpc.aio.server(options=(*_OPTIONS, limit))
    door, checks = _Door(daemon), health.aio.HealthServicer()
    handlers = {name: _handler(door, method) for name, method in methods_of(service).items()}
    server.add_generic_rpc_handlers(
        [
            grpc.method_handlers_generic_handler(SERVICE.full_name, handlers),
            _health(door, checks),
            *_reflection(door),
        ]
    )
    await _set_health(checks, health_pb2.HealthCheckResponse.NOT_SERVING)
    address = _bind(server, daemon, port)
    await server.start()
    announcing = asyncio.create_task(_announce_when_ready(daemon, checks))
    try:
        yield address
    finally:
        announcing.cancel()
        await checks.enter_graceful_shutdown()
        await server.stop(_DRAIN_SECONDS)


class _Door:
    """Who is calling, and only then what they ask."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._client_ca = daemon, daemon.access.client_ca
        self._reading: WeakValueDictionary[str, asyncio.Semaphore] = WeakValueDictionary()

    def admitted(self, context: Context) -> AbstractAsyncContextManager[Caller]:
        metadata = dict(context.invocation_metadata() or ())
        token = bearer_token(str(metadata.get("authorization", "")))
        names = (name.decode() for name in context.auth_context().get("x509_common_name", ()))
        credentials = Credentials(token, next(names, None), self._client_ca, context.peer())
        return self._daemon.calls.admitted(credentials)

    async def request(self, context: Context, caller: Caller, kind: type[M]) -> M:
        owner = caller.name or caller.connection
        async with self._reading.setdefault(owner, asyncio.Semaphore(_READS_AT_ONCE)):
            data = await context.read()
            if not isinstance(data, bytes):
                raise InputError("the call carries no request")
            return await self.parsed(data, kind)

    async def parsed(self, data: bytes, kind: type[M]) -> M:
        if len(data) <= _QUICK_BYTES:
            return request_size.from_wire(data, kind, self._daemon.config.limits)
        return await in_thread(request_size.from_wire, data, kind, self._daemon.config.limits)


def _handler(door: _Door, method: Method) -> "grpc.RpcMethodHandler[Any, Any]":
    async def unary(_: object, context: Context) -> Any:
        try:
            async with door.admitted(context) as caller:
                caller.require(method.role)
                request = await door.request(context, caller, method.request_type)
                return await _serialized(await method.call(request, caller))
        except Exception as error:
            await context.abort(*status_of(error))

    async def stream(_: object, context: Context) -> None:
        try:
            async with door.admitted(context) as caller:
                caller.require(method.role)
                request = await door.request(context, caller, method.request_type)
            # From here the board ends it, whenever the set of callers changes.
            async with aclosing(method.call(request, caller)) as updates:
                async for update in updates:
                    await context.write(await _serialized(update))
        except TrimtabError as error:
            await context.abort(*status_of(error))

    if method.streams:
        return grpc.stream_stream_rpc_method_handler(stream)
    return grpc.stream_unary_rpc_method_handler(unary)


async def _serialized(answer: Message) -> bytes:
    data = answer.SerializeToString()
    if len(data) <= answer_size.MAX_ANSWER_BYTES:
        return data
    return await in_thread(answer_size.serialized, answer)


def _serialize(message: Message) -> bytes:
    return message.SerializeToString()


def _health(door: _Door, checks: Any) -> "grpc.GenericRpcHandler":
    """Anyone may ask. A stranger's request is not read, and gets the whole daemon's status."""

    async def question(context: Context) -> health_pb2.HealthCheckRequest:
        try:
            async with door.admitted(context) as caller:
                return await door.request(context, caller, health_pb2.HealthCheckRequest)
        except (Refusal, InputError):
            return health_pb2.HealthCheckRequest()

    async def check(_: object, context: Context) -> Any:
        return await checks.Check(await question(context), context)

    async def watch(_: object, context: Context) -> None:
        await checks.Watch(await question(context), context)

    handlers: dict[str, grpc.RpcMethodHandler[Any, Any]] = {
        "Check": grpc.stream_unary_rpc_method_handler(check, None, _serialize),
        "Watch": grpc.stream_stream_rpc_method_handler(watch, None, _serialize),
    }
    return grpc.method_handlers_generic_handler(health.SERVICE_NAME, handlers)


def _reflection(door: _Door) -> "list[grpc.GenericRpcHandler]":
    """Versions v1 and v1alpha, which differ only in name. Both are for readers only."""
    names = [f"grpc.reflection.{version}.ServerReflection" for version in ("v1", "v1alpha")]
    listed = [SERVICE.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME]
    servicer: Any = reflection.aio.ReflectionServicer(listed)

    async def describe(requests: Any, context: Context) -> None:
        kind = reflection_pb2.ServerReflectionRequest
        try:
            async with door.admitted(context):
                parsed = (await door.parsed(data, kind) async for data in requests)
                async for response in servicer.ServerReflectionInfo(parsed, context):
                    await context.write(await _serialized(response))
        except TrimtabError as error:
            await context.abort(*status_of(error))

    handler: dict[str, grpc.RpcMethodHandler[Any, Any]] = {
        "ServerReflectionInfo": grpc.stream_stream_rpc_method_handler(describe)
    }
    return [grpc.method_handlers_generic_handler(name, handler) for name in names]


def _bind(server: grpc.aio.Server, daemon: Daemon, port: int) -> str:
    listener, identity = daemon.config.grpc, daemon.access.identity
    address = listener.with_port(port or listener.port)
    try:
        if identity is None:
            port = server.add_insecure_port(address)
        else:
            current = _current_certificate(daemon)
            credentials = grpc.dynamic_ssl_server_credentials(
                current(), current, require_client_authentication=identity.client_ca is not None
            )
            port = server.add_secure_port(address, credentials)
    except RuntimeError:
        reason = "is the port in use, or the address not this machine's?"
        raise TrimtabError(f"cannot listen for gRPC on {listener.listen}: {reason}") from None
    return listener.with_port(port)


def _current_certificate(daemon: Daemon) -> "Callable[[], grpc.ServerCertificateConfiguration]":
    """Asked at each handshake, so that a reload renews the certificate."""

    def current() -> grpc.ServerCertificateConfiguration:
        identity = daemon.access.identity
        assert identity is not None
        pair = (identity.key, identity.certificate)
        return grpc.ssl_server_certificate_configuration([pair], identity.client_ca)

    return current


async def _announce_when_ready(daemon: Daemon, checks: Any) -> None:
    await daemon.until_ready()
    await _set_health(checks, health_pb2.HealthCheckResponse.SERVING)


async def _set_health(checks: Any, status: int) -> None:
    for name in ("", SERVICE.full_name):
        await checks.set(name, status)
