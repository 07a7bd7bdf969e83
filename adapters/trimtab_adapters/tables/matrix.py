"""A square traffic matrix: a row for each source and a column for each target."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from trimtab_adapters.document import Document
from trimtab_adapters.spelling import values
from trimtab_adapters.tables.ends import Ends
from trimtab_adapters.tables.header import DELIMITERS, split_record
from trimtab_adapters.tables.notation import Notation
from trimtab_adapters.tables.reader import clean, first_lines, is_total, read_records
from trimtab_model import Demand, InputError, Network, TrafficMatrix
from trimtab_model.errors import located

_NO_TRAFFIC = {"", "-", "\u2013", "\u2014", "x", "X"}
_TARGETS_FIRST = re.compile(r"(to|target|dst|dest\w*)\W+(from|source|src|origin)", re.IGNORECASE)
_UNIT = re.compile(r"[a-z]{0,4}(?:bps|b/s|bits?/s|bytes?/s)\b", re.IGNORECASE)


@dataclass(frozen=True)
class _Heading:
    line: int
    delimiter: str
    corner: str
    names: list[str]


def is_matrix(document: Document) -> bool:
    return _find_heading(document) is not None


def read_matrix(
    document: Document, network: Network | None, warn: Callable[[str], None]
) -> TrafficMatrix:
    heading = _find_heading(document)
    if heading is None:
        raise document.error("found no matrix whose rows and columns name the same routers")
    above = " ".join([*first_lines(document)[: heading.line - 1], heading.corner])
    written = next(filter(values.rate_unit, reversed(_UNIT.findall(above[-2000:]))), "bit/s")
    unit = values.rate_unit(written) or 1.0
    transposed = _TARGETS_FIRST.match(heading.corner) is not None
    warn(
        f"{document.name} is read as a matrix in {written}, with a row for each "
        f"{'target' if transposed else 'source'}"
    )
    ends = Ends(network, warn)
    of_row, of_column = (ends.target, ends.source) if transposed else (ends.source, ends.target)
    with located(document.name, heading.line):
        if len(set(heading.names)) < len(heading.names):
            raise InputError("a router has more than one column")
        others = [None if is_total(name, network) else of_column(name) for name in heading.names]
    cells = ({"rate_bps": text} for _, _, row in _rows(document, heading, network) for text in row)
    notation = Notation(heading.delimiter, cells)
    demands = []
    for line, name, row in _rows(document, heading, network):
        with located(document.name, line):
            if not name:
                raise InputError("the row names no router")
            own = of_row(name)
            for other, text in zip(others, row, strict=True):
                if text not in _NO_TRAFFIC and other:
                    rate = values.parse_rate(text, unit, notation.decimal_mark("rate_bps", text))
                    pair = (other, own) if transposed else (own, other)
                    demands.append(Demand(*pair, rate))
    return TrafficMatrix.from_demands(demand for demand in demands if demand.rate_bps)


def _find_heading(document: Document) -> _Heading | None:
    """The first line whose names come again at the start of the lines below."""
    lines = first_lines(document)
    for at, line in enumerate(lines):
        for delimiter in [mark for mark in DELIMITERS if mark in line] or " ":
            cells = [clean(cell) for cell in split_record([line], delimiter)[0]]
            while cells and not cells[-1]:
                cells.pop()
            if len(cells) < 2 or "" in cells[1:]:
                continue
            below = [split_record([text], delimiter)[0] for text in lines[at + 1 :]]
            starts = [clean(row[0]) for row in below if len(row) > 1 and any(row)]
            if not set(starts) <= set(cells):  # the header may be in capitals
                spelling = {start.casefold(): start for start in starts}
                cells = [c if c in starts else spelling.get(c.casefold(), c) for c in cells]
            if 2 * len(set(starts) & set(cells)) > max(len(starts), 2):
                # R and pandas may leave out the corner.
                corner = "" if cells[0] in starts else cells.pop(0)
                if max(map(len, below)) > len(cells):
                    return _Heading(at + 1, delimiter, corner, cells)
    return None


def _rows(
    document: Document, heading: _Heading, network: Network | None
) -> Iterator[tuple[int, str, list[str]]]:
    width = len(heading.names)
    for line, record in read_records(document, heading.delimiter, heading.line):
        name, *cells = map(clean, record)
        if is_total(name, network):
            continue
        if len(cells) < width or any(cells[width:]):
            raise document.error(f"expected {width} rates, found {len(cells)}", line)
        yield line, name, cells[:width]
