"""The flags that commands share."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import trimtab_adapters as adapters
from trimtab.cli.terminal import warn
from trimtab_adapters import Document, FlowOptions
from trimtab_adapters.spelling.values import parse_rate, parse_ratio
from trimtab_model import BorderRule, InputError, Network, TrafficMatrix
from trimtab_model.errors import located
from trimtab_solvers import Limits

_INPUT, _FLOWS, _SEARCH = "Input", "Flow records", "Search"


def rate_option(flag: str, text: str) -> float:
    """The bit/s of a flag that takes a rate such as `10G`."""
    with located(flag):
        return parse_rate(text)


def ratio_option(flag: str, text: str, panel: str | None = None, most: float = math.inf) -> Any:
    """Declares a flag that takes `0.8` or `80%`."""

    def parse(value: str | float) -> float:
        with located(flag):
            if (ratio := parse_ratio(str(value))) > most:
                raise InputError(f"{value} is above {most:.0%}")
        return ratio

    return Option(flag, parser=parse, metavar="RATIO", help=text, rich_help_panel=panel)


RedThreshold = Annotated[
    float, ratio_option("--red-threshold", "The utilization at which RED starts to drop.", most=1)
]


@dataclass(frozen=True, kw_only=True)
class ReadingFlags:
    format: Annotated[
        str | None,
        Option(help="The topology's format, if detection gets it wrong.", rich_help_panel=_INPUT),
    ] = None
    area: Annotated[
        str | None,
        Option(help="Route only this OSPF area or IS-IS level.", rich_help_panel=_INPUT),
    ] = None
    default_capacity: Annotated[
        str,
        Option(
            metavar="RATE", help="The capacity of links that have none.", rich_help_panel=_INPUT
        ),
    ] = "10G"
    rfc1583: Annotated[
        bool | None,
        Option(
            "--rfc1583/--no-rfc1583",
            help="Whether OSPF compares paths to external routes by cost alone. Off by default.",
            show_default=False,
            rich_help_panel=_INPUT,
        ),
    ] = None
    border_rule: Annotated[
        BorderRule | None,
        Option(
            help="When a router acts as an OSPF border router (RFC 3509); cisco by default.",
            rich_help_panel=_INPUT,
        ),
    ] = None

    def options(self) -> "adapters.TopologyOptions":
        given = self.default_capacity
        capacity = rate_option("--default-capacity", given) if given else None
        if capacity == 0:
            raise InputError("--default-capacity must be above 0")
        return adapters.TopologyOptions(
            format=self.format,
            area=self.area,
            default_capacity_bps=capacity,
            rfc1583=self.rfc1583,
            border_rule=self.border_rule,
        )

    def read_files(self, paths: list[Path], *, quiet: bool = False) -> Network:
        """Read a network, and print what was assumed about it."""
        network = adapters.read_topology([Document.open(path) for path in paths], self.options())
        for warning in () if quiet else network.warnings:
            warn(warning)
        return network


@dataclass(frozen=True, kw_only=True)
class TopologyFlags(ReadingFlags):
    topology: Annotated[
        list[Path],
        Argument(
            metavar="TOPOLOGY",
            help="A links table, link-state database or planning file, and any routers table.",
        ),
    ]

    def read(self, *, quiet: bool = False) -> Network:
        return self.read_files(self.topology, quiet=quiet)


@dataclass(frozen=True, kw_only=True)
class FlowFlags:
    flow_seconds: Annotated[
        float | None,
        Option(metavar="N", help="The time that flow records cover.", rich_help_panel=_FLOWS),
    ] = None
    flow_sampling: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Routers sample 1 packet in N. Only for records that state no rate.",
            rich_help_panel=_FLOWS,
        ),
    ] = None
    flow_router: Annotated[
        list[str] | None,
        Option(
            metavar="ADDRESS=ROUTER",
            help="The router of an exporter, a BGP next hop or a prefix. Repeatable.",
            rich_help_panel=_FLOWS,
        ),
    ] = None

    def flow_options(self) -> FlowOptions:
        pairs = [text.partition("=") for text in self.flow_router or ()]
        if not all(router for _, _, router in pairs):
            raise InputError("--flow-router takes ADDRESS=ROUTER, such as 192.0.2.1=oslo")
        routers = {address.strip(): router.strip() for address, _, router in pairs}
        return FlowOptions(seconds=self.flow_seconds, sampling=self.flow_sampling, routers=routers)


@dataclass(frozen=True, kw_only=True)
class TrafficFlags(FlowFlags):
    demands: Annotated[
        Path | None,
        Option(metavar="FILE", help="Traffic: a table, or flow records.", rich_help_panel=_INPUT),
    ] = None
    scale: Annotated[
        float, Option(min=0, help="Multiply all traffic by this.", rich_help_panel=_INPUT)
    ] = 1.0

    def read(self, network: Network | None) -> tuple[TrafficMatrix, ...]:
        """The matrices, oldest first, or none without `--demands`."""
        if not math.isfinite(self.scale):
            raise InputError(f"--scale must be a finite number, not {self.scale}")
        if self.demands is None:
            return ()
        from trimtab_adapters.demands import read_demands_at

        series = read_demands_at(self.demands, network, warn, self.flow_options())
        return tuple(traffic.scaled(self.scale) for traffic in series)

    def require(self, network: Network | None) -> tuple[TrafficMatrix, ...]:
        if self.demands is None:
            raise InputError("this command needs traffic: give --demands FILE")
        return self.read(network)


@dataclass(frozen=True, kw_only=True)
class SearchFlags:
    seconds: Annotated[
        float | None,
        Option(help="Stop after this long, with the best so far.", rich_help_panel=_SEARCH),
    ] = None
    iterations: Annotated[
        int | None,
        Option(
            help="Stop after this many steps. Without --seconds, the result is repeatable.",
            rich_help_panel=_SEARCH,
        ),
    ] = None
    seed: Annotated[int, Option(help="Seeds random choices.", rich_help_panel=_SEARCH)] = 0
    workers: Annotated[int, Option(help="Cores to use.", rich_help_panel=_SEARCH)] = 1

    def limits(self, default_seconds: float | None) -> Limits:
        """The command's default time applies only when neither limit is given."""
        unlimited = self.seconds is None and self.iterations is None
        return Limits(
            seconds=default_seconds if unlimited else self.seconds,
            iterations=self.iterations,
            seed=self.seed,
            workers=self.workers,
        )
