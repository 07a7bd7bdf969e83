"""The tables that concern the whole daemon: listeners, access, limits and workers."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from trimtab.config.network import NetworkConfig
from trimtab.core.sections import ConfigPath, Seconds, Section

Role = Literal["reader", "writer"]


class Listener(Section):
    listen: str
    allow_insecure: bool = False  # beyond loopback without TLS or without authentication

    @field_validator("listen")
    @classmethod
    def _is_host_and_port(cls, listen: str) -> str:
        match = re.fullmatch(r"(?:[\w.-]+|\[[\da-fA-F:.]+\]):(\d{1,5})", listen)
        if match is None or int(match[1]) > 65_535:
            raise ValueError(f"{listen!r} is not HOST:PORT, such as 127.0.0.1:8746 or [::1]:8746")
        return listen

    @property
    def host(self) -> str:
        return self.listen.rpartition(":")[0].strip("[]")

    @property
    def port(self) -> int:
        return int(self.listen.rpartition(":")[2])

    def with_port(self, port: int) -> str:
        """The address once the system has chosen a port in place of 0."""
        return f"{self.listen.rpartition(':')[0]}:{port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


class GrpcListener(Listener):
    listen: str = "127.0.0.1:8746"


class HttpListener(Listener):
    listen: str = "127.0.0.1:8747"
    allowed_hosts: tuple[str, ...] = ()  # names that browsers may use when nobody authenticates
    # For the links in alerts: where people reach the console, and a page of your own runbooks.
    public_url: str = ""
    runbook_url: str = ""

    @field_validator("public_url", "runbook_url")
    @classmethod
    def _is_a_web_address(cls, url: str) -> str:
        if url and not re.fullmatch(r"https?://[^\s#/][^\s#]*", url):
            raise ValueError(f"{url!r} is not an address such as https://noc.example, without a #")
        return url


class Tls(Section):
    certificate: ConfigPath
    key: ConfigPath
    client_ca: ConfigPath | None = None  # makes TLS mutual


class Token(Section):
    role: Role
    file: ConfigPath | None = None
    env: str | None = None

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if (self.file is None) == (self.env is None):
            raise ValueError("a token needs exactly one of `file` and `env`")
        return self


class Auth(Section):
    tokens: dict[str, Token] = Field(default_factory=dict)  # by the name of their holder
    certificates: dict[str, Role] = Field(default_factory=dict)  # by common name


class ServiceLimits(Section):
    max_message_bytes: int = Field(default=64 * 2**20, ge=1024, lt=2**31)
    max_subscribers: int = Field(default=256, ge=1)
    max_queued_solves: int = Field(default=16, ge=1)
    max_events_per_second: int = Field(default=20_000, ge=1)


class WorkerPool(Section):
    count: int = Field(default=2, ge=1, le=1024)
    max_memory_bytes: int = Field(default=8 * 2**30, ge=2**20)
    grace_seconds: Seconds = 300  # beyond a solver's time limit, before it counts as hung
    scheduler: str | None = None  # a Dask scheduler's address, to solve on other machines
    tls: Tls | None = None  # towards that scheduler, with its authority as `client_ca`


class Config(Section):
    state_dir: ConfigPath = Field(default=Path("state"), validate_default=True)
    history_days: float = Field(default=90, gt=0, le=36_500)
    history_max_bytes: int = Field(default=2**30, ge=2**16)  # of each network's timeline
    grpc: GrpcListener = GrpcListener()
    http: HttpListener = HttpListener()
    tls: Tls | None = None
    auth: Auth = Auth()
    limits: ServiceLimits = ServiceLimits()
    workers: WorkerPool = WorkerPool()
    networks: dict[Annotated[str, Field(min_length=1)], NetworkConfig] = Field(min_length=1)

    @property
    def lists_callers(self) -> bool:
        """Whether only those in `[auth]` get in. An empty table there means nobody."""
        return "auth" in self.model_fields_set

    @model_validator(mode="after")
    def _lets_nobody_in_by_accident(self) -> Self:
        mutual = self.tls is not None and self.tls.client_ca is not None
        if self.auth.certificates and not mutual:
            raise ValueError("auth.certificates needs tls.client_ca")
        protected = mutual or (self.tls is not None and self.lists_callers)
        for name, listener in (("grpc", self.grpc), ("http", self.http)):
            if not (protected or listener.is_loopback or listener.allow_insecure):
                raise ValueError(
                    f"{name}.listen is {listener.listen}, which is not loopback. That needs [tls] "
                    f"with either client_ca or [auth.tokens]; or set {name}.allow_insecure = true"
                )
        return self
