"""Who a caller is and what they may do, for gRPC and HTTP alike."""

import asyncio
import hashlib
import hmac
import os
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from trimtab.config.daemon import Config, Role, Tls, Token
from trimtab.engine.refusal import Ground, Refusal
from trimtab_adapters import Document
from trimtab_model import InputError

_MIN_TOKEN_LENGTH = 16


@dataclass(frozen=True)
class Caller:
    name: str  # empty where nobody authenticates
    role: Role
    connection: str = ""  # tells callers without a name apart

    def require(self, role: Role) -> None:
        if role == "writer" and self.role != "writer":
            raise Refusal(Ground.PERMISSION_DENIED, f"{self.name} may read but not write")


@dataclass(frozen=True)
class Credentials:
    """What a call came with."""

    token: str | None = field(repr=False)
    common_name: str | None  # from a client certificate that TLS has verified
    client_ca: bytes | None = field(repr=False)  # the authority when the listener started
    connection: str


@dataclass(frozen=True)
class Identity:
    """The server's side of TLS, as it was on disk when the configuration was loaded."""

    certificate: bytes = field(repr=False)
    key: bytes = field(repr=False)
    client_ca: bytes | None = field(repr=False)
    context: ssl.SSLContext


class Access:
    """Reads every secret when it is made, so that a bad one fails the start or the reload."""

    def __init__(self, config: Config) -> None:
        self.identity = _identity(config.tls) if config.tls else None
        self._is_open = not config.lists_callers
        self._certificates = config.auth.certificates
        self._holders: dict[bytes, Caller] = {}
        for name, token in config.auth.tokens.items():
            digest = _digest(_secret(name, token))
            if digest in self._holders:
                raise InputError(
                    f"auth.tokens.{name} equals auth.tokens.{self._holders[digest].name}"
                )
            self._holders[digest] = Caller(name, token.role)

    @property
    def takes_tokens(self) -> bool:
        return bool(self._holders)

    @property
    def admits_nobody(self) -> bool:
        return not (self._is_open or self._holders or self._certificates)

    @property
    def client_ca(self) -> bytes | None:
        return self.identity.client_ca if self.identity else None

    @property
    def rules(self) -> object:
        """Equal for two of these that let the same callers in."""
        return self._is_open, self._holders, self._certificates, self.client_ca

    def identify(self, credentials: Credentials) -> Caller:
        if credentials.client_ca != self.client_ca:
            raise Refusal(Ground.UNAVAILABLE, "connect again: tls.client_ca has been replaced")
        return replace(self._holder_of(credentials), connection=credentials.connection)

    def _holder_of(self, credentials: Credentials) -> Caller:
        token, common_name = credentials.token, credentials.common_name
        if self._is_open:
            return Caller(common_name or "", "writer")
        if self.admits_nobody:
            raise Refusal(Ground.UNAUTHENTICATED, "this daemon's [auth] lists nobody")
        if token is not None:
            offered = _digest(token)
            for digest, caller in self._holders.items():
                if hmac.compare_digest(digest, offered):
                    return caller
            raise Refusal(Ground.UNAUTHENTICATED, "the token is not valid")
        if common_name is not None and common_name in self._certificates:
            return Caller(common_name, self._certificates[common_name])
        needed = "a bearer token" if self._holders else "a certificate listed in auth.certificates"
        raise Refusal(Ground.UNAUTHENTICATED, f"this daemon needs {needed}")


@dataclass(eq=False)
class _Call:
    credentials: Credentials
    caller: Caller
    deadline: asyncio.Timeout
    refusal: Refusal | None = None


class Calls:
    """The calls in progress. Each lasts only as long as its caller would still get in."""

    def __init__(self, access: Callable[[], Access]) -> None:
        self._access = access
        self._open: set[_Call] = set()

    @asynccontextmanager
    async def admitted(self, credentials: Credentials) -> AsyncIterator[Caller]:
        call = _Call(credentials, self._access().identify(credentials), asyncio.timeout(None))
        self._open.add(call)
        try:
            async with call.deadline:
                yield call.caller
        except TimeoutError:
            if call.refusal is None:
                raise
            raise call.refusal from None
        finally:
            self._open.discard(call)

    def end_revoked(self) -> None:
        for call in self._open:
            try:
                self._access().identify(call.credentials).require(call.caller.role)
            except Refusal as refusal:
                if call.refusal is None:
                    call.refusal = refusal
                    call.deadline.reschedule(0)


def bearer_token(authorization: str) -> str | None:
    scheme, _, token = authorization.partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="replace")).digest()


def _secret(name: str, token: Token) -> str:
    secret = Document.open(token.file).text if token.file else os.environ.get(token.env or "", "")
    secret = secret.strip()
    if len(secret) < _MIN_TOKEN_LENGTH or not all("!" <= letter <= "~" for letter in secret):
        # The variable is not named, in case someone has put the secret itself there.
        origin = token.file or "the environment variable"
        raise InputError(
            f"auth.tokens.{name}: {origin} must hold at least {_MIN_TOKEN_LENGTH} ASCII characters "
            "without spaces; make one with `openssl rand -hex 32`"
        )
    return secret


def _identity(tls: Tls) -> Identity:
    def content(path: Path) -> bytes:
        return Document.open(path).data

    certificate, key = content(tls.certificate), content(tls.key)
    client_ca = content(tls.client_ca) if tls.client_ca else None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(tls.certificate, tls.key, password="")
    except ssl.SSLError as error:
        cause = (
            f"not a PEM certificate that matches the unencrypted key in {tls.key} ({error.reason})"
        )
        raise InputError(cause, str(tls.certificate)) from None
    if tls.client_ca:
        context.verify_mode = ssl.CERT_REQUIRED
        try:
            context.load_verify_locations(tls.client_ca)
        except ssl.SSLError:
            raise InputError("not a PEM certificate", str(tls.client_ca)) from None
    return Identity(certificate, key, client_ca, context)
