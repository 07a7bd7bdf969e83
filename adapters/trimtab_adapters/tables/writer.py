"""Trimtab's tables as CSV that its readers take back unchanged."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import compress

from trimtab_adapters.tables.areas import area_cell
from trimtab_adapters.tables.flags import router_flags
from trimtab_adapters.tables.links import SRLG_SEPARATOR
from trimtab_adapters.tables.reader import FORMULA
from trimtab_model import Addressing, BorderRule, Network, Protocol, TrafficMatrix

Cell = str | int | float | datetime | None


def write_table(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading `'`, which readers drop."""
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    # Where spreadsheets split at semicolons or tabs, a formula could hide behind one.
    quoting_writer = csv.writer(output, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerow(columns)
    for row in rows:
        cells = [_format(cell) for cell in row]
        joined = "".join(cells)
        is_plain = joined.isprintable() and ";" not in joined
        (writer if is_plain else quoting_writer).writerow(cells)
    return output.getvalue()


def links_table(network: Network) -> str:
    """One row per direction. With `routers_table` it holds the whole network."""
    # Opposite links pair up in order, so circuits need naming only where that would be wrong.
    unnamed = replace(network, links=tuple(replace(link, circuit="") for link in network.links))
    name_circuits = bool((unnamed.reverse != network.reverse).any())
    flags = {router.name: router_flags(router) for router in network.routers}
    links = network.links
    name_areas = network.area_names != (network.protocol.backbone,)
    return _write_filled(
        {
            "id": [link.id for link in links],
            "source": [link.source for link in links],
            "target": [link.target for link in links],
            "metric": [link.metric for link in links],
        },
        {
            "capacity_bps": [link.capacity_bps for link in links],
            "delay_ms": [link.delay_ms for link in links],
            "interface": [link.interface for link in links],
            "interface_address": [link.address for link in links],
            "srlg": [_list_cell(link.srlgs) for link in links],
            "tags": [" ".join(link.tags) for link in links],
            "members": [link.members_up if link.members_up > 1 else None for link in links],
            "red_threshold": [link.red_threshold for link in links],
            "area": [area_cell(network, link) if name_areas else "" for link in links],
            "circuit_key": [link.circuit if name_circuits else "" for link in links],
            "link_flags": [
                " ".join(
                    ["one-way"] * (reverse < 0)
                    + ["down"] * (not link.in_service)
                    + ["fixed"] * link.fixed
                )
                for link, reverse in zip(links, network.reverse.tolist(), strict=True)
            ],
            "source_flags": [flags[link.source] for link in links],
            "target_flags": [flags[link.target] for link in links],
            "metric_style": [
                "" if network.protocol is Protocol.OSPF else network.protocol.value for _ in links
            ],
        },
    )


def routers_table(network: Network) -> str:
    routers = network.routers
    return _write_filled(
        {"router": [router.name for router in routers]},
        {
            "name": [router.label for router in routers],
            "latitude": [router.latitude for router in routers],
            "longitude": [router.longitude for router in routers],
            "vendor": [router.vendor for router in routers],
            "tags": [" ".join(router.tags) for router in routers],
            "router_flags": [router_flags(router) for router in routers],
            "max_paths": [router.max_paths for router in routers],
            "loopback_address": [router.loopback for router in routers],
            "fallback": [_list_cell(router.fallback) for router in routers],
        },
    )


def demands_table(series: Sequence[TrafficMatrix]) -> str:
    columns = (
        "time",
        "source",
        "target",
        "rate_bps",
        "priority",
        "estimated",
        "class",
        "max_delay_ms",
    )
    timed = any(traffic.time for traffic in series)
    weighted = any(traffic.priorities is not None for traffic in series)
    estimated = any(traffic.estimated for traffic in series)
    classed = any(traffic.classes is not None for traffic in series)
    limited = any(traffic.max_delays_ms is not None for traffic in series)
    kept = (timed, True, True, True, weighted, estimated, classed, limited)
    rows = (
        list(compress((traffic.time, *demand, "yes" if traffic.estimated else "", *marks), kept))
        for traffic in series
        for demand, *marks in zip(traffic, traffic.class_of_each, _limits(traffic), strict=True)
    )
    return write_table(list(compress(columns, kept)), rows)


def _limits(traffic: TrafficMatrix) -> list[float | None]:
    if traffic.max_delays_ms is None:
        return [None] * len(traffic.rates_bps)
    return [limit if limit < math.inf else None for limit in traffic.max_delays_ms.tolist()]


def left_out_of_links_table(network: Network) -> list[str]:
    """What `links_table` alone cannot hold of this network."""
    linked = {end for link in network.links for end in (link.source, link.target)}
    losses = []
    if len(network.routers) > len(linked):
        losses.append("routers without links")
    if any(router.label for router in network.routers):
        losses.append("routers' names")
    if any(router.latitude is not None for router in network.routers):
        losses.append("routers' places")
    if any(router.vendor for router in network.routers):
        losses.append("routers' vendors")
    if any(router.max_paths for router in network.routers):
        losses.append("routers' max_paths")
    if network.policies:
        losses.append("policies")
    if any(router.fallback for router in network.routers):
        losses.append("routers' fallbacks")
    if any(router.tags for router in network.routers):
        losses.append("routers' tags")
    return losses


def left_out_of_tables(network: Network) -> list[str]:
    """What only a snapshot can hold of this network."""
    igp = network.igp
    held = {
        "prefixes": igp.prefixes,
        "areas' kinds, ranges, filters and virtual links": igp.areas,
        "sets of exits": igp.exits,
        "OSPF's settings": igp.rfc1583 or igp.border_rule is not BorderRule.CISCO,
        "the process's name and VRF": any(each.name or each.vrf for each in igp.processes),
        "the address family": igp.addressing is not Addressing.IPV4,
        "which routers stop at metric 63": any(router.narrow for router in network.routers),
        "overload in one level": any(router.overloaded_in for router in network.routers),
        "LSPs": network.lsps,
        "SIDs": any(router.sid_index is not None for router in network.routers),
        "TE metrics and affinities": any(k.te_metric or k.affinities for k in network.links),
    }
    return [what for what, some in held.items() if some]


def _write_filled(always: dict[str, list[Cell]], optional: dict[str, list[Cell]]) -> str:
    columns = always | {
        name: cells
        for name, cells in optional.items()
        if any(cell not in (None, "") for cell in cells)
    }
    return write_table(list(columns), zip(*columns.values(), strict=True))


def _list_cell(names: Iterable[str]) -> str:
    cell = ";".join(names)
    return f"{cell};" if " " in cell and not SRLG_SEPARATOR.search(cell) else cell


def _format(cell: Cell) -> str:
    if isinstance(cell, str):
        text = cell.strip()
        return f"'{text}" if FORMULA.match(text) else text
    if isinstance(cell, datetime):
        return cell.astimezone(UTC).isoformat().replace("+00:00", "Z")
    return "" if cell is None else str(cell).removesuffix(".0")
