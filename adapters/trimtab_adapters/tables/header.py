"""Finding a table's header, and what each of its headings means."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from trimtab_adapters.spelling.values import delay_unit, quoted, rate_unit
from trimtab_model import InputError

MAX_TITLE_LINES = 40
DELIMITERS = ",;\t|"

# Every table accepts these, beside a column's own synonyms.
_USUAL_SYNONYMS = {
    "source": "src from origin ingress source_router source_node src_router src_node from_router"
    " from_node a_end node_a router_a node1 router1",
    "target": "dst dest destination to egress target_router target_node destination_router"
    " destination_node dst_router dst_node to_router to_node z_end b_end node_b node_z router_b"
    " node2 router2",
    "router": "node device router_id",
    "metric": "cost weight igp_metric igp_cost ospf_cost ospf_metric isis_metric link_cost",
    "capacity_bps": "bandwidth bw speed link_capacity link_speed if_high_speed",
    "rate_bps": "demand traffic volume load bandwidth bw throughput value",
    "delay_ms": "latency",
    "time": "timestamp datetime date ts",
}
_UNIT_READERS: dict[str, Callable[[str], float | None]] = {"bps": rate_unit, "ms": delay_unit}
_UNSAID_UNITS = {"commitrate": "kbps", "ifhighspeed": "Mbps"}  # of NetBox, and of RFC 2863
_BRACKETED = re.compile(r"([^(\[]*)[(\[](?:in )?([^)\]]*)[)\]]")
_WORD_START = re.compile(r"(?:[ _,/-]+in)?[ _,/-]+|(?<=[a-z])(?=[A-Z])")
_MAX_HEADING_LENGTH = 80
_MAX_COLUMNS = 256


@dataclass(frozen=True)
class Column:
    """A name that ends in `_bps` or `_ms` also matches other units, such as `rate (Mbps)`."""

    name: str
    synonyms: tuple[str, ...] = ()
    required: bool = True  # in the header and in every row
    fallbacks: tuple[str, ...] = ()  # synonyms that yield to the usual ones


_DATE_AND_CLOCK = (Column("day", ("date",)), Column("clock", ("time", "hour", "time_of_day")))
_CLOCK = re.compile(r"\d\d?(:\d\d.*)?")


@dataclass(frozen=True)
class Header:
    cells: list[str]
    delimiter: str
    line: int  # its last, should a heading hold a line break
    positions: dict[str, int]  # by column name
    units: dict[str, str]  # by column name, as written

    def unit_size(self, column: str) -> float:
        """How many bit/s or milliseconds a bare number in this column counts."""
        if column not in self.units:
            return 1.0
        size = _unit_size(column, self.units[column])
        if size is None:
            raise InputError(f"the header's {quoted(self.units[column])} is not a known unit")
        return size

    def with_units_row(self, record: Sequence[str]) -> "Header | None":
        """The header with the units that this row gives, or None if the row is data."""
        cells = [cell.strip() for cell in record]
        if all(re.fullmatch(r":?[-=]*:?", cell) for cell in cells):
            return self  # a rule below the header
        found = {name: cells[at] for name, at in self.positions.items() if at < len(cells)}
        units = {
            name: cell.strip("()[]")
            for name, cell in found.items()
            if _unit_size(name, cell.strip("()[]"))
        }
        if units and not any(re.search(r"\d", cell) for cell in found.values()):
            return replace(self, units=self.units | units)
        return None


@lru_cache(2**12)  # every column is tried on every heading
def fold(text: str) -> str:
    """A heading or keyword without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def compounds(firsts: str, seconds: str) -> tuple[str, ...]:
    """Every first word with every second, as synonyms."""
    return tuple(f"{first}_{second}" for first in firsts.split() for second in seconds.split())


def date_joiner(headings: Sequence[str], time_at: int | None) -> Callable[[list[str]], list[str]]:
    """Puts the whole time in a record's time cell, where date and time of day stand apart."""
    parts = match_headings(headings, _DATE_AND_CLOCK)[0]
    if len(parts) < 2 or time_at is None or time_at not in parts.values():
        return lambda record: record

    def join(record: list[str]) -> list[str]:
        if len(record) > max(parts.values()):
            date, clock = record[parts["day"]].strip(), record[parts["clock"]].strip()
            if date and _CLOCK.fullmatch(clock):
                clock = f"{clock:0>2}:00" if clock.isdecimal() else clock
                # A workbook's dates come with a midnight.
                record[time_at] = f"{date.removesuffix(' 00:00:00')} {clock}"
        return record

    return join


def match_headings(
    headings: Sequence[str], columns: Sequence[Column]
) -> tuple[dict[str, int], dict[str, str]]:
    """Each column's position, and its unit where the heading has one."""
    offers = []
    for column in columns:
        ranks = _spellings(column)
        for at, heading in enumerate(headings[:_MAX_COLUMNS]):
            for stem, unit in _readings(heading, column.name):
                if stem in ranks:
                    offers.append((ranks[stem], at, column.name, unit))
                    break
    positions: dict[str, int] = {}
    units = {}
    for _, at, name, unit in sorted(offers):
        if name not in positions and at not in positions.values():
            positions[name] = at
            if unit:
                units[name] = unit
    return positions, units


@cache
def _spellings(column: Column) -> dict[str, int]:
    """Folded, and ranked so that the column's own name beats a synonym."""
    stem, _, suffix = column.name.rpartition("_")
    own = [column.name, stem] if suffix in _UNIT_READERS else [column.name]
    usual = _USUAL_SYNONYMS.get(column.name, "").split()
    names = [*own, *column.synonyms, *usual, *column.fallbacks]
    return {fold(name): rank for rank, name in reversed(list(enumerate(names)))}


def _readings(heading: str, column: str) -> Iterator[tuple[str, str]]:
    """The ways to take a heading as a name and a unit."""
    heading = " ".join(unicodedata.normalize("NFKC", heading[:_MAX_HEADING_LENGTH]).split())
    has_unit = column.rpartition("_")[2] in _UNIT_READERS
    if bracketed := _BRACKETED.fullmatch(heading):
        yield fold(bracketed[1]), bracketed[2].strip() if has_unit else ""
    elif has_unit and fold(heading) != fold(column):
        for gap in _WORD_START.finditer(heading):
            if _unit_size(column, unit := heading[gap.end() :]):
                # In `Traffic Bps` the capital is title case, and does not mean bytes.
                yield fold(heading[: gap.start()]), "bps" if unit == "Bps" else unit
        if column == "rate_bps" and rate_unit(heading) and len(heading) > 2:
            yield "rate", heading
    yield fold(heading), _UNSAID_UNITS.get(fold(heading), "") if has_unit else ""


def _unit_size(column: str, unit: str) -> float | None:
    reader = _UNIT_READERS.get(column.rpartition("_")[2])
    return reader(unit) if reader else None


def split_record(lines: Sequence[str], delimiter: str) -> tuple[list[str], int]:
    """The first record in these lines, and how many of them it takes."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        return next(reader, []), reader.line_num
    except csv.Error:
        return [], 1


def find_header(lines: Sequence[str], columns: Sequence[Column]) -> Header:
    """The line that names the columns. Lines above it are a title."""
    required = {column.name for column in columns if column.required}

    def merit(header: Header) -> tuple[int, int]:
        return len(required & header.positions.keys()), len(header.positions)

    best = Header([], ",", 1, {}, {})
    for start, line in enumerate(lines):
        for delimiter in [mark for mark in DELIMITERS if mark in line] or ", ":
            cells, taken = split_record(lines[start : start + 4], delimiter)
            header = Header(cells, delimiter, start + taken, *match_headings(cells, columns))
            is_prose = delimiter == " " and len(header.positions) < len(line.split())
            if merit(header) > merit(best) and not is_prose:
                best = header
        if merit(best) >= (len(required), 2):
            break
    missing = [c.name for c in columns if c.required and c.name not in best.positions]
    if missing and not best.positions:
        raise InputError(f"found no header with the columns {', '.join(missing)}", line=1)
    if missing:
        found = quoted(", ".join(cell.strip() for cell in best.cells))
        raise InputError(f"the header has no column {missing[0]!r}, only {found}", line=best.line)
    return best
