"""From the sources table to the solver's sources."""

from collections.abc import Sequence

from trimtab.core.wording import counted
from trimtab_adapters.spelling.values import format_rate
from trimtab_adapters.tables.sources import SourceRow
from trimtab_model import Network
from trimtab_solvers.tunnels import Source
from trimtab_solvers.tunnels.assessment import route_to_gateway


def complete(
    rows: Sequence[SourceRow], capacity_bps: float, cost: float
) -> tuple[tuple[Source, ...], list[str]]:
    """The sources with defaults in their empty cells, and sentences that name those defaults."""
    sources = tuple(
        Source(
            row.router,
            row.rate_bps,
            capacity_bps if row.tunnel_capacity_bps is None else row.tunnel_capacity_bps,
            cost if row.tunnel_cost is None else row.tunnel_cost,
        )
        for row in rows
    )
    gaps = (
        (
            "capacity",
            sum(row.tunnel_capacity_bps is None for row in rows),
            format_rate(capacity_bps),
        ),
        ("cost", sum(row.tunnel_cost is None for row in rows), f"{cost:g}"),
    )
    return sources, [
        f"Assumed a tunnel {what} of {default} for {counted(count, 'source')} without one."
        for what, count, default in gaps
        if count
    ]


def cut_off(network: Network, gateway: str, rows: Sequence[SourceRow]) -> list[SourceRow]:
    """The sources whose traffic has no path to the gateway."""
    arrives = route_to_gateway(network, gateway).reaches()[0]
    return [row for row in rows if row.rate_bps and not arrives[network.find_router(row.router)]]
