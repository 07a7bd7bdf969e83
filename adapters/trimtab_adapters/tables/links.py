"""The links table."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from unicodedata import normalize

from trimtab_adapters.document import Document
from trimtab_adapters.spelling.link_ids import LinkIds
from trimtab_adapters.spelling.stated_areas import area_doubts
from trimtab_adapters.spelling.values import quoted, rate_unit
from trimtab_adapters.spelling.wording import counted
from trimtab_adapters.tables.areas import AreaColumn
from trimtab_adapters.tables.bare_speeds import unit_doubts
from trimtab_adapters.tables.cables import circuits_of
from trimtab_adapters.tables.directions import read_directions, with_neighbours_respelled
from trimtab_adapters.tables.flags import read_flags, with_flags
from trimtab_adapters.tables.header import Header
from trimtab_adapters.tables.link_columns import columns_of, is_cables
from trimtab_adapters.tables.members import members_of, with_members_both_ways
from trimtab_adapters.tables.reader import Row, Table
from trimtab_adapters.tables.status import InService, Status, status_of
from trimtab_adapters.tables.tags import with_tags
from trimtab_adapters.tables.unused import unused_columns
from trimtab_model import Link, Network, Protocol, Router
from trimtab_model.errors import located, unknown

SRLG_SEPARATOR = re.compile(r"[;,|]")
_MAX_ROWS, _MAX_PARALLEL = 200_000, 1_000
_LINK_FLAGS = ("one-way", "down", "fixed")
_HINTS = {
    "metric": re.compile("metric|cost|weight", re.IGNORECASE),
    "capacity_bps": re.compile("speed|bandwidth|bw|capacity|rate|size|bps", re.IGNORECASE),
}


def read_links(document: Document) -> Network:
    table = Table(document, columns_of(document))
    in_service = InService(table, skips_incomplete=is_cables(document))
    listed = list(_within_limits(in_service))
    rows, tracing = circuits_of(listed) if is_cables(document) else (listed, [])
    rows, respellings = with_neighbours_respelled(rows)
    if not rows:
        raise document.error(
            ": ".join(["the table has a header but no links", *in_service.warnings, *tracing])
        )
    routers = _routers(rows)
    areas = AreaColumn(rows)
    protocol, protocol_warnings = _protocol(rows, areas.has_levels)
    two_way = [row for row in rows if "one-way" not in read_flags(row, "link_flags", _LINK_FLAGS)]
    circuits, keys, warnings, gaps = read_directions(two_way)
    ids = LinkIds()
    links: list[Link] = []
    for row in rows:
        with located(document.name, row.line):
            link = _link(row, ids, _metric(row, "metric", routers[row.text("source")], protocol))
            link = areas.placed(link, row, protocol)
            if row.line not in circuits:
                links.append(replace(link, circuit=link.circuit or keys.get(row.line, "")))
                continue
            forward, backward = ids.both_ways(link, labelled="id" in row)
            metric = _metric(row, "reverse_metric", routers[link.target], protocol, link.metric)
            interface = row.text("reverse_interface")
            links += [forward, replace(backward, metric=metric, interface=interface)]
    warnings += [*protocol_warnings, *ids.warnings, *_doubts(table, rows), *_twins(routers)]
    warnings += [*areas.warnings, *in_service.warnings, *tracing, *respellings]
    if hashed := [name for name in routers if name.startswith("#")]:
        warnings.append(f"{hashed[0]!r} is read as a router; a remark needs a space after its #")
    with located(document.name):
        network = Network(tuple(routers.values()), tuple(links), protocol, tuple(warnings))
    network = with_members_both_ways(network)
    doubts = list(area_doubts(network))
    return (network.with_warnings(*doubts) if doubts else network).with_doubts(*gaps)


def _within_limits(rows: Iterable[Row]) -> Iterator[Row]:
    parallel: Counter[tuple[str, str]] = Counter()
    for count, row in enumerate(rows, start=1):
        parallel[ends := (row.text("source"), row.text("target"))] += 1
        if parallel[ends] > _MAX_PARALLEL:
            source, target = map(quoted, ends)
            raise row.error(f"over {_MAX_PARALLEL:,} rows link {source} to {target}")
        if count > _MAX_ROWS:
            raise row.error(f"a links table has at most {_MAX_ROWS:,} rows")
        yield row


def _routers(rows: Iterable[Row]) -> dict[str, Router]:
    routers: dict[str, Router] = {}
    for row in rows:
        for end in ("source", "target"):
            name = row.text(end)
            routers[name] = with_flags(routers.get(name) or Router(name=name), row, f"{end}_flags")
    return routers


def _protocol(rows: Sequence[Row], has_levels: bool) -> tuple[Protocol, list[str]]:
    stated = None
    for row in rows:
        if style := row.text("metric_style").lower():
            if style not in list(Protocol):
                raise row.error(unknown("metric_style", style, Protocol).cause)
            if stated not in (None, style):
                raise row.error(f"metric_style is {style} here, but {stated} above")
            stated = Protocol(style)
    if stated:
        return stated, []
    if has_levels:
        return Protocol.ISIS_WIDE, ["the areas are IS-IS levels, so metrics are read as wide"]
    metrics = (row.integer(c) for row in rows for c in ("metric", "reverse_metric") if c in row)
    if max(metrics, default=1) > Protocol.OSPF.max_metric:
        return Protocol.ISIS_WIDE, ["a metric is above 65535, so metrics are read as IS-IS wide"]
    return Protocol.OSPF, []


def _link(row: Row, ids: LinkIds, metric: int) -> Link:
    source, target = row.text("source"), row.text("target")
    flags = read_flags(row, "link_flags", _LINK_FLAGS)
    return Link(
        id=ids.claim(source, target, row.text("id")),
        source=source,
        target=target,
        metric=metric,
        capacity_bps=row.rate("capacity_bps") if "capacity_bps" in row else None,
        delay_ms=row.number("delay_ms") if "delay_ms" in row else None,
        interface=row.text("interface"),
        address=row.text("interface_address"),
        srlgs=split_srlgs(row.text("srlg")),
        tags=with_tags((), row),
        circuit=row.text("circuit_key"),
        red_threshold=row.number("red_threshold") if "red_threshold" in row else None,
        fixed="fixed" in flags,
        members=members_of(row),
        up="down" not in flags and status_of(row.text("status")) is not Status.DOWN,
    )


def _metric(row: Row, column: str, sender: Router, protocol: Protocol, default: int = 1) -> int:
    if column not in row:
        return 0 if sender.is_lan else default or 1
    metric = row.integer(column)
    if sender.is_lan and metric != 0:
        raise row.error(f"{column} out of a LAN is always 0, not {metric}")
    if not sender.is_lan and not 1 <= metric <= protocol.max_metric:
        raise row.error(f"{column} must be from 1 to {protocol.max_metric}, not {metric}")
    return metric


def split_srlgs(text: str) -> tuple[str, ...]:
    names = SRLG_SEPARATOR.split(text) if SRLG_SEPARATOR.search(text) else text.split()
    return tuple(filter(None, map(str.strip, names)))


def _doubts(table: Table, rows: Sequence[Row]) -> list[str]:
    warnings = []
    if missing := sum("metric" not in row for row in rows):
        warnings.append(f"{counted(missing, 'row', 'have')} no metric, so 1 is assumed")
    warnings += _near_misses(table.header)
    warnings += unused_columns(table, " ".join(warnings))
    if down := sum(status_of(row.text("status")) is Status.DOWN for row in rows):
        warnings.append(f"{counted(down, 'row', 'are')} down by status, and no traffic goes there")
    groups = (row.text("srlg") for row in rows)
    if spaced := next((g for g in groups if " " in g and not SRLG_SEPARATOR.search(g)), None):
        warnings.append(f"srlg {spaced!r} is split at spaces; end it with ; if it is one name")
    warnings += unit_doubts(table.header, rows)
    return warnings


def _near_misses(header: Header) -> Iterator[str]:
    """An ignored column that may hold what the table seems to lack."""
    ignored = [cell for at, cell in enumerate(header.cells) if at not in header.positions.values()]
    for name, words in _HINTS.items():
        alike = next(filter(words.search, ignored), None)
        if alike and name not in header.positions:
            word = name.removesuffix("_bps")
            better = f"{word} ({alike.strip()})" if rate_unit(alike.strip()) else word
            yield f"the column {quoted(alike)} is ignored; if it is the {word}, call it {better!r}"


def _twins(names: Iterable[str]) -> list[str]:
    """Names so alike that one is probably a slip."""
    seen: dict[str, str] = {}
    for name in names:
        key = re.sub(r"\s|\.$", "", normalize("NFKC", name).casefold())
        if seen.setdefault(key, name) != name:
            return [f"{seen[key]!r} and {name!r} are spelled differently, so they are two routers"]
    for key, name in seen.items():
        if (host := key.partition(".")[0]) != key and host in seen and not host.isdecimal():
            return [f"{seen[host]!r} and {name!r} differ by a domain, so they are two routers"]
    return []
