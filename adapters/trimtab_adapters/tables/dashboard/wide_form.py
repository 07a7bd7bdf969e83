"""A row for each time, and a column for each pair of routers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from trimtab_adapters.document import Document
from trimtab_adapters.spelling import values
from trimtab_adapters.tables.dashboard.series import (
    ARROW,
    NO_SAMPLE,
    TIME,
    Sample,
    Series,
    names_pair,
)
from trimtab_adapters.tables.header import (
    DELIMITERS,
    date_joiner,
    fold,
    match_headings,
    split_record,
)
from trimtab_adapters.tables.notation import Notation
from trimtab_adapters.tables.reader import clean, first_lines, is_total, read_records
from trimtab_model import Demand, InputError, Network
from trimtab_model.errors import located

_STATISTIC = re.compile(r"min(imum)?|max(imum)?|peak|mean|average|avg|last|95th.*|p95")


@dataclass(frozen=True)
class _Heading:
    line: int
    delimiter: str
    cells: list[str]
    time_at: int


def fits(document: Document, network: Network | None) -> bool:
    return _find_heading(document, network) is not None


def samples(document: Document, series: Series) -> Iterator[Sample | None]:
    """None stands for a cell without a value."""
    heading = _find_heading(document, series.network)
    if heading is None:
        raise document.error("found no header with a time and columns such as 'oslo -> rome'")
    with located(document.name, heading.line):
        named = ((at, cell) for at, cell in enumerate(heading.cells) if at != heading.time_at)
        pairs = {at: p for at, cell in named if fold(cell) != "date" and (p := series.pair(cell))}
    rows = list(_rows(document, heading, series.network))
    kinds = {heading.time_at: "time"} | dict.fromkeys(pairs, "rate_bps")
    cells = ({kind: row[at]} for _, row in rows for at, kind in kinds.items())
    notation = Notation(heading.delimiter, cells)
    seen: dict[datetime, int] = {}
    for line, row in rows:
        with located(document.name, line):
            stamp = row[heading.time_at]
            time = values.parse_time(stamp, notation.day_first(stamp))
            if seen.setdefault(time, line) != line:
                raise InputError(f"the time {stamp!r} is already on line {seen[time]}")
            for at, (source, target, unit) in pairs.items():
                if (text := row[at]).casefold() in NO_SAMPLE:
                    yield None
                else:
                    mark = notation.decimal_mark("rate_bps", text)
                    rate = values.parse_rate(text, unit or 1, mark)
                    yield Sample(line, time, Demand(source, target, rate))


def _rows(
    document: Document, heading: _Heading, network: Network | None
) -> Iterator[tuple[int, list[str]]]:
    width, with_date = len(heading.cells), date_joiner(heading.cells, heading.time_at)
    for line, record in read_records(document, heading.delimiter, heading.line):
        row = [*map(clean, record), *[""] * (width - len(record))]
        if any(row[width:]):
            raise document.error(f"the row has {len(row)} cells but the header has {width}", line)
        stamp = row[heading.time_at]
        is_summary = is_total(stamp, network) or _STATISTIC.fullmatch(fold(stamp))
        if row[:width] != heading.cells and not (row[0].startswith("#") or is_summary):
            yield line, with_date(row)


def _find_heading(document: Document, network: Network | None) -> _Heading | None:
    for at, line in enumerate(first_lines(document)):
        for delimiter in (mark for mark in DELIMITERS if mark in line):
            cells = [clean(cell) for cell in split_record([line], delimiter)[0]]
            time_at = match_headings(cells, [TIME])[0].get("time")
            if time_at is None and cells and not cells[0] and all(map(ARROW.search, cells[1:])):
                time_at = 0  # as pandas writes its index
            if time_at is not None and any(names_pair(cell, network) for cell in cells):
                return _Heading(at + 1, delimiter, cells, time_at)
    return None
