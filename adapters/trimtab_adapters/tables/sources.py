"""The sources table: management traffic by router, and the tunnel that each could have."""

from ipaddress import IPv4Address, IPv4Interface
from typing import NamedTuple

from trimtab_adapters.document import Document
from trimtab_adapters.tables.reader import Column, Row, read_table
from trimtab_model import Network

COLUMNS = (
    Column("router", ("source", "node")),
    Column("rate_bps", ("rate", "demand", "traffic")),
    Column("tunnel_capacity_bps", ("tunnel_capacity",), required=False),
    Column("tunnel_cost", ("cost",), required=False),
    Column("tunnel_source", (), required=False),
    Column("tunnel_destination", (), required=False),
)


class SourceRow(NamedTuple):
    router: str  # its name in the network, even where the file gives its label
    rate_bps: float
    tunnel_capacity_bps: float | None  # None where the cell is empty
    tunnel_cost: float | None
    line: int
    # The addresses of the circuit that its tunnel runs over, at the router and at the gateway.
    tunnel_source: IPv4Address | None = None
    tunnel_destination: IPv4Address | None = None


def read_sources(document: Document, network: Network | None) -> tuple[SourceRow, ...]:
    """One row per router. Names are checked if there is a network."""
    sources: dict[str, SourceRow] = {}
    for row in read_table(document, COLUMNS, network):
        name = _router(row, network)
        if name in sources:
            raise row.error(f"router {name!r} is already on line {sources[name].line}")
        cost = row.number("tunnel_cost") if "tunnel_cost" in row else None
        if cost is not None and cost < 0:
            raise row.error(f"tunnel_cost cannot be negative, as {cost:g} is")
        size = row.rate("tunnel_capacity_bps") if "tunnel_capacity_bps" in row else None
        ends = _address(row, "tunnel_source"), _address(row, "tunnel_destination")
        sources[name] = SourceRow(name, row.rate("rate_bps"), size, cost, row.line, *ends)
    if not sources:
        raise document.error("the table has a header but no sources")
    return tuple(sources.values())


def _address(row: Row, column: str) -> IPv4Address | None:
    if column not in row:
        return None
    try:
        return IPv4Interface(row.text(column)).ip
    except ValueError:
        raise row.error(f"{column} must be an IPv4 address, not {row.text(column)!r}") from None


def _router(row: Row, network: Network | None) -> str:
    if network is None:
        return row.text("router")
    router = network.routers[row.parse("router", network.find_router)]
    if router.is_lan:
        raise row.error(f"{router.name!r} is a LAN, not a router")
    return router.name
