"""The command that turns any input into Trimtab's own tables or snapshot."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from trimtab.cli.options import TopologyFlags, TrafficFlags
from trimtab.cli.saving import Force, OutFolder
from trimtab.cli.terminal import warn
from trimtab.core.wire import snapshot_message, to_json
from trimtab_adapters.tables import writer
from trimtab_adapters.tables.policies import policies_table
from trimtab_model import InputError, Network, TrafficMatrix


class TableName(StrEnum):
    LINKS = "links"
    ROUTERS = "routers"
    DEMANDS = "demands"
    POLICIES = "policies"


@dataclass(frozen=True, kw_only=True)
class _SourceFlags(TopologyFlags):
    # Once written, an assumed capacity would pass for a known one.
    default_capacity: Annotated[
        str,
        Option(
            metavar="RATE",
            help="Write this for links that have no capacity, and not a blank.",
            rich_help_panel="Input",
        ),
    ] = ""


def convert(
    topology: _SourceFlags,
    traffic: TrafficFlags,
    table: Annotated[TableName | None, Option(help="The table to print, if not the links.")] = None,
    json: Annotated[bool, Option("--json", help="Print the JSON snapshot.")] = False,
    out: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Write links.csv, routers.csv and any other tables here."),
    ] = None,
    force: Force = False,
) -> None:
    """Write a network and its traffic as Trimtab's tables, or as a JSON snapshot."""
    if (table is not None) + json + (out is not None) > 1:
        raise InputError("give only one of --table, --json and --out")
    if traffic.demands and out is None and table is not TableName.DEMANDS:
        raise InputError("--demands needs --out FOLDER or --table demands")
    network = topology.read()
    if not json and not traffic.demands and any(p.suffix == ".graph" for p in topology.topology):
        warn("REPETITA demands number routers as the .graph file does, so convert them too")
    series = traffic.require(network) if table is TableName.DEMANDS else traffic.read(network)
    if not json and table is not TableName.DEMANDS and (lost := writer.left_out_of_tables(network)):
        warn(f"tables cannot hold {' or '.join(lost)}, so routes may differ: --json keeps them")
    if out is not None:
        held = {TableName.DEMANDS: bool(series), TableName.POLICIES: bool(network.policies)}
        names = [name for name in TableName if held.get(name, True)]
        OutFolder(out, force).save({f"{name}.csv": _table(name, network, series) for name in names})
    elif json:
        print(to_json(snapshot_message(network)), flush=True)
    else:
        table = table or TableName.LINKS
        if table is TableName.LINKS and (losses := writer.left_out_of_links_table(network)):
            warn(f"a links table cannot hold {' or '.join(losses)}: use --out FOLDER or --json")
        sys.stdout.buffer.write(_table(table, network, series).encode())  # UTF-8 in any locale
        sys.stdout.buffer.flush()


def _table(name: TableName, network: Network, series: Sequence[TrafficMatrix]) -> str:
    if name is TableName.DEMANDS:
        return writer.demands_table(series)
    if name is TableName.POLICIES:
        return policies_table(network)
    write = writer.links_table if name is TableName.LINKS else writer.routers_table
    return write(network)


COMMANDS = (convert,)
