"""The tables of a network's live sources, such as `[networks.NAME.poll]`."""

import re
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    IPvAnyNetwork,
    model_validator,
)

from trimtab.core.sections import ConfigPath, Seconds, Section, Utilization
from trimtab_adapters import FlowOptions
from trimtab_adapters.document import MAX_BYTES
from trimtab_model import InputError

_HEADEND = "{headend}"


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _as_commands(value: object) -> object:
    if isinstance(value, str):
        raise ValueError('no shell is used, so give a list, such as ["vtysh", "-c", "show ..."]')
    return [value] if isinstance(value, list) and value and isinstance(value[0], str) else value


def checked_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        is_http = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_http = False
    if not is_http or not url.isprintable():
        raise ValueError("this is not an http:// or https:// URL")
    return url


def _public_url(url: object) -> object:
    if isinstance(url, str) and "@" in urlsplit(checked_url(url)).netloc:
        raise ValueError("keep credentials out of this file: use username and password")
    return url


def host_and_port(address: str) -> tuple[str, int]:
    """A port alone is on loopback."""
    match = re.fullmatch(r"(?:(?:([\d.]+)|\[([\da-fA-F:.]+)\]):)?(\d{1,5})", address)
    if match is None or int(match[3]) > 65_535:
        raise ValueError(f"{address!r} is not PORT or IP:PORT, such as 5514 or 192.0.2.1:514")
    return str(ip_address(match[1] or match[2] or "127.0.0.1")), int(match[3])


def _listen_address(address: str) -> str:
    host_and_port(address)
    return address


class Secret(Section):
    """Read at each use, so that it can be replaced without a reload."""

    file: ConfigPath | None = None
    env: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _has_one_origin(cls, table: object) -> object:
        if not isinstance(table, dict) or ("file" in table) == ("env" in table):
            raise ValueError('give either { file = "PATH" } or { env = "VARIABLE" }')
        return table


Url = Annotated[str | Secret, BeforeValidator(_public_url)]
Command = Annotated[tuple[Annotated[str, Field(pattern=r"^[^\x00]*$")], ...], Field(min_length=1)]
Commands = Annotated[tuple[Command, ...], BeforeValidator(_as_commands)]
Paths = Annotated[tuple[ConfigPath, ...], BeforeValidator(_as_list)]
ListenAddress = Annotated[str, BeforeValidator(str), AfterValidator(_listen_address)]


class Fetching(Section):
    """How often to ask, how long to wait, and what an HTTP server needs."""

    interval_seconds: Seconds = 60
    timeout_seconds: Seconds = 30
    max_backoff_seconds: Seconds = 300
    max_bytes: int = Field(default=64 * 2**20, ge=1, le=MAX_BYTES)

    bearer_token: Secret | None = None
    username: str | None = Field(default=None, pattern=r"^[^:]*$")
    password: Secret | None = None
    headers: dict[Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]+$")], Secret] = Field(
        default_factory=dict
    )
    ca: ConfigPath | None = None

    @model_validator(mode="after")
    def _has_one_login(self) -> Self:
        if (self.username is None) != (self.password is None):
            raise ValueError("username and password go together")
        if self.bearer_token and self.password:
            raise ValueError("give bearer_token or password, not both")
        return self


class PollSettings(Fetching):
    command: Commands = ()
    url: Annotated[tuple[Url, ...], BeforeValidator(_as_list)] = ()
    directory: ConfigPath = Field(default=Path(), validate_default=True)
    inventory: Paths = ()
    interval_seconds: Seconds = 30
    min_interval_seconds: Seconds = 2  # between the polls that syslog brings forward
    lag_seconds: float = Field(default=10, ge=0, le=3600)  # of the database behind the network

    @model_validator(mode="after")
    def _has_something_to_poll(self) -> Self:
        if not (self.command or self.url):
            raise ValueError("give a command or a url")
        return self


class PolicySettings(Section):
    """`policies = "FILE"` is short for `policies.files`."""

    files: Paths = ()
    command: Commands = ()  # run for each of `headends`, or else once
    headends: tuple[Annotated[str, Field(min_length=1)], ...] = ()
    commands: dict[str, Commands] = Field(default_factory=dict)  # for headends that differ
    directory: ConfigPath = Field(default=Path(), validate_default=True)
    interval_seconds: Seconds = 300
    timeout_seconds: Seconds = 30
    max_bytes: int = Field(default=64 * 2**20, ge=1, le=MAX_BYTES)

    @model_validator(mode="before")
    @classmethod
    def _may_be_only_files(cls, value: object) -> object:
        return {"files": value} if isinstance(value, str | list) else value

    @model_validator(mode="after")
    def _has_a_command_for_each(self) -> Self:
        has_place = any(_HEADEND in word for command in self.command for word in command)
        if has_place != bool(self.headends):
            raise ValueError(f"headends go together with a command that has {_HEADEND} in it")
        if not all(self.commands.values()):
            raise ValueError("each headend in commands needs a command")
        return self

    @property
    def commands_by_headend(self) -> dict[str, tuple[Command, ...]]:
        """Under no name, those whose output must tell whose it is."""
        shared = {
            name: tuple(tuple(w.replace(_HEADEND, name) for w in each) for each in self.command)
            for name in (self.headends or [""] * bool(self.command))
        }
        return shared | self.commands


class BgpLsSettings(Section):
    file: ConfigPath  # to which ExaBGP's messages are appended
    inventory: Paths = ()
    silence_seconds: Seconds = 180  # without a keepalive, after which a peering counts as lost


class FlowSettings(Section):
    """All but the first three also apply to flow records in `demands` and in pushes."""

    folder: ConfigPath | None = None
    files: str = "*"  # within the folder
    settle_seconds: Seconds = 5  # a file is whole once it has not changed for this long

    seconds: Seconds | None = None
    sampling: int | None = None
    routers: dict[str, str] = Field(default_factory=dict)  # by address or prefix

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if (
            not self.files
            or Path(self.files).is_absolute()
            or re.search(r"[^/]\*\*|\*\*[^/]", self.files)
        ):
            raise ValueError('files is a pattern within the folder, such as "*.csv" or "**/*"')
        try:
            _ = self.options
        except InputError as error:
            raise ValueError(error.cause) from None
        return self

    @property
    def options(self) -> FlowOptions:
        return FlowOptions(seconds=self.seconds, sampling=self.sampling, routers=self.routers)


class SyslogSettings(Section):
    udp: ListenAddress | None = None
    tcp: ListenAddress | None = None
    files: Paths = ()
    senders: Annotated[tuple[IPvAnyNetwork, ...], BeforeValidator(_as_list)] = Field(
        default=(ip_network("127.0.0.1"), ip_network("::1")), min_length=1
    )
    max_connections: int = Field(default=256, ge=1)
    max_lines_per_second: int = Field(default=2000, ge=1)  # from each sender

    routers: dict[str, str] = Field(default_factory=dict)  # by the name or address in a line
    timezone: ZoneInfo | None = None  # UTC
    trust_clocks: bool = True
    isis_level: Literal[1, 2] | None = None

    @model_validator(mode="after")
    def _hears_only_whom_it_should(self) -> Self:
        if not (self.udp or self.tcp or self.files):
            raise ValueError("give udp, tcp or files")
        for address in filter(None, (self.udp, self.tcp)):
            is_local = ip_address(host_and_port(address)[0]).is_loopback
            if not is_local and "senders" not in self.model_fields_set:
                raise ValueError(f"{address} is not loopback, so list who may send in senders")
        return self


class PrometheusSettings(Fetching):
    url: Url
    preset: Literal["snmp_exporter", "node_exporter"] = "snmp_exporter"
    selector: str = ""
    window_seconds: int = Field(default=300, ge=1, le=86_400)
    expire_seconds: Seconds | None = None  # after which a reading no longer counts
    transmit_query: str | None = None  # in bit/s, in place of the preset's
    receive_query: str | None = None
    router_label: str = "instance"
    interface_label: str | None = None
    routers: dict[str, str] = Field(default_factory=dict)  # by the value of `router_label`

    estimate: bool | None = None  # by default, unless the network has a demands file
    edge_interfaces: re.Pattern[str] | None = None
    saturation: Utilization = 0.93
    estimate_seconds: Seconds = 30
