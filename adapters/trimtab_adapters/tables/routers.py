"""The routers table, which adds names, places and vendors to a network."""

import re
from dataclasses import replace

from trimtab_adapters.document import Document
from trimtab_adapters.spelling.values import parse_number
from trimtab_adapters.spelling.wording import counted
from trimtab_adapters.tables import tags, vendors
from trimtab_adapters.tables.flags import with_flags
from trimtab_adapters.tables.reader import Column, Row, Table, has_columns
from trimtab_adapters.tables.unused import unused_columns
from trimtab_model import Network, Router
from trimtab_model.addresses import block_of
from trimtab_model.errors import located, unknown

_DETAILS = (
    Column("name", ("label", "hostname"), required=False),
    Column("latitude", ("lat",), required=False),
    Column("longitude", ("lon", "lng", "long"), required=False),
    Column("router_flags", required=False),
    Column("max_paths", ("maximum_paths", "max_ecmp"), required=False),
    Column("loopback_address", required=False),
    Column("fallback", ("fallbacks", "fallback_routers"), required=False),
    *vendors.COLUMNS,
    tags.COLUMN,
)
COLUMNS = (Column("router"), *_DETAILS)
_KEYED_BY_NAME = (Column("router", ("id", "name", "hostname")), *_DETAILS)


def is_routers(document: Document) -> bool:
    placed = (_KEYED_BY_NAME[0], Column("latitude", ("lat",)))
    by_vendor = (_KEYED_BY_NAME[0], Column("vendor"))
    return any(has_columns(document, columns) for columns in (COLUMNS, placed, by_vendor))


def overlay_routers(network: Network, document: Document) -> Network:
    routers = {router.name: router for router in network.routers}
    added = []
    table = Table(document, COLUMNS if has_columns(document, COLUMNS) else _KEYED_BY_NAME)
    rows = list(table)
    for row in rows:
        name = row.text("router")
        if name not in routers and network.spellings.candidates(name):
            name = network.routers[row.parse("router", network.find_router)].name
        if name not in routers:
            routers[name] = Router(name=name)
            added.append(name)
        router = with_flags(routers[name], row, "router_flags")
        routers[name] = replace(
            router,
            label=row.text("name") or router.label,
            latitude=degrees(row, "latitude", 90, router.latitude),
            longitude=degrees(row, "longitude", 180, router.longitude),
            max_paths=_max_paths(row) or router.max_paths,
            loopback=_loopback(row) or router.loopback,
            vendor=vendors.vendor_of(row) or router.vendor,
            tags=tags.with_tags(router.tags, row),
        )
    network = network.with_warnings(*vendors.unknown_vendors(rows, document.name))
    network = network.with_warnings(*unused_columns(table))
    if added:
        example = unknown("router", added[0], network.router_index).cause
        network = network.with_warnings(
            f"{document.name} adds {counted(len(added), 'router')} without links ({example})"
        )
    with located(document.name):
        network = replace(network, routers=tuple(routers.values()))
    return _with_fallbacks(network, [row for row in rows if "fallback" in row], document.name)


def _with_fallbacks(network: Network, rows: list[Row], origin: str) -> Network:
    """A row may name a router by the label that a later row gives it."""
    routers, absent = list(network.routers), []
    for row in rows:
        names = []
        for text in _listed(row.text("fallback"), network):
            if network.spellings.candidates(text):
                with located(origin, row.line):
                    names.append(network.routers[network.find_router(text)].name)
            else:  # a database lacks a router for as long as that is down
                names.append(text)
                absent.append(f"line {row.line}: {unknown('router', text, network.router_index)}")
        with located(origin, row.line):
            node = network.find_router(row.text("router"))
            routers[node] = replace(routers[node], fallback=tuple(dict.fromkeys(names)))
    network = replace(network, routers=tuple(routers)) if rows else network
    if absent:
        return network.with_warnings(f"a fallback that is absent counts as down ({absent[0]})")
    return network


def _listed(text: str, network: Network) -> list[str]:
    """Names that hold spaces need another separator."""
    if network.spellings.candidates(text):
        return [text]
    parts = re.split(r"[;,|]", text) if re.search(r"[;,|]", text) else text.split()
    return list(filter(None, map(str.strip, parts)))


def _max_paths(row: Row) -> int | None:
    if "max_paths" not in row:
        return None
    if not 1 <= (count := row.integer("max_paths")) < 2**32:
        raise row.error(f"max_paths must be 1 or more, not {count}. Leave it empty for no limit")
    return count


def _loopback(row: Row) -> str:
    address = row.text("loopback_address").partition("/")[0]
    if address and block_of(address) is None:
        raise row.error(f"loopback_address {address!r} is not an IP address")
    return address


def degrees(row: Row, column: str, limit: int, default: float | None = None) -> float | None:
    if column not in row:
        return default
    # No angle is in the thousands, so a comma here can only mark decimals.
    angle = row.parse(column, lambda text: parse_number(text.replace(",", ".").rstrip("°")))
    if abs(angle) > limit:
        raise row.error(f"{column} must be from -{limit} to {limit}, not {angle:g}")
    return angle
