"""Rows of a table with a header, however it was saved. Every table is read through here."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import chain, islice
from typing import TypeVar

from trimtab_adapters.document import Document
from trimtab_adapters.spelling import values
from trimtab_adapters.tables.header import MAX_TITLE_LINES, Column, Header, date_joiner, find_header
from trimtab_adapters.tables.notation import Notation
from trimtab_model import InputError, Network
from trimtab_model.errors import located

__all__ = ["Column", "Row", "Table", "has_columns", "read_table"]

T = TypeVar("T")

_REMARK = re.compile(r"#+\s")
# A cell that starts like a formula or a remark stays text behind an apostrophe.
FORMULA = re.compile(rf"'*([-=+@\uff0d\uff1d\uff0b\uff20]|{_REMARK.pattern})")
_TOTALS = re.compile(r"(grand |sub)?totals?:?|sum:?", re.IGNORECASE)
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00\x1a\u200b\ufeff]")
_BLOCK = 2**20


class Row:
    """Cells by column name. `"name" in row` says whether an optional cell is filled."""

    __slots__ = ("_cells", "_document", "_header", "_notation", "line")

    def __init__(
        self,
        document: Document,
        line: int,
        cells: dict[str, str],
        header: Header | None = None,
        notation: Notation | None = None,
    ) -> None:
        self._document = document
        self._cells = cells
        self._header = header
        self._notation = notation or Notation()
        self.line = line

    def __contains__(self, column: str) -> bool:
        return bool(self._cells.get(column))

    def text(self, column: str) -> str:
        """The trimmed cell, or nothing if it is empty or absent."""
        return self._cells.get(column, "")

    def number(self, column: str) -> float:
        """A plain number, or milliseconds if the column's name ends in `_ms`."""
        if column.endswith("_ms"):
            return self._quantity(column, values.parse_delay)
        return self.parse(column, lambda text: values.parse_number(text, self._mark(column)))

    def integer(self, column: str) -> int:
        def read(text: str) -> int:
            return values.parse_integer(text, self._notation.decimal_mark(column, text, whole=True))

        return self.parse(column, read)

    def rate(self, column: str, unit: float | None = None) -> float:
        """Bit/s, from the cell's own unit, or else `unit`, or else the header's."""
        return self._quantity(column, values.parse_rate, unit)

    def time(self, column: str) -> datetime:
        day_first = self._notation.day_first(self.text(column))
        return self.parse(column, lambda text: values.parse_time(text, day_first))

    def parse(self, column: str, parser: Callable[[str], T]) -> T:
        """Parse a cell, and give an `InputError` its file, line and column."""
        try:
            return parser(self.text(column))
        except InputError as error:
            doubts = () if self.text(column).isascii() else self._document.warnings
            hint = "".join(f" ({doubt})" for doubt in doubts)
            raise self.error(f"{column}: {error.cause}{hint}") from None

    def with_cells(self, **cells: str) -> "Row":
        return Row(self._document, self.line, self._cells | cells, self._header, self._notation)

    def error(self, cause: str) -> InputError:
        return self._document.error(cause, self.line)

    def _quantity(
        self, column: str, parser: Callable[[str, float, str], float], unit: float | None = None
    ) -> float:
        def read(text: str) -> float:
            size = unit or (self._header.unit_size(column) if self._header else 1.0)
            return parser(text, size, self._mark(column))

        return self.parse(column, read)

    def _mark(self, column: str) -> str:
        return self._notation.decimal_mark(column, self.text(column))


class Table:
    """A header and the records below it. Iterate for rows, or use `records` for speed."""

    def __init__(
        self, document: Document, columns: Sequence[Column], network: Network | None = None
    ) -> None:
        self.required = [column.name for column in columns if column.required]
        wanted = f"the columns {', '.join(self.required)}"
        self._document = document = document.sheet(lambda s: has_columns(s, columns), wanted)
        self._network = network
        if not document.text or document.text.isspace():
            raise document.error("the file is empty")
        with located(document.name):
            header = find_header(first_lines(document), columns)
        headings = [cell.strip().casefold() for cell in header.cells]
        for at in header.positions.values():
            if headings.count(headings[at]) > 1:
                raise document.error(f"two columns are called {headings[at]!r}", header.line)
        self.header = header
        line, record = next(self.records(), (0, []))
        if record and (with_units := header.with_units_row(record)):
            self.header = replace(with_units, line=line)
        cells = (cells_of(record, self.header) for _, record in self.records())
        self._notation = Notation(header.delimiter, cells)
        if len(document.code_pages) > 1:
            self._refuse_doubtful_cells()

    def __iter__(self) -> Iterator[Row]:
        return (self.row(line, record) for line, record in self.records())

    def records(self) -> Iterator[tuple[int, list[str]]]:
        """The raw cells of every row that holds data, with its line number."""
        header = self.header
        totals = None
        with_date = date_joiner(header.cells, header.positions.get("time"))
        for line, record in read_records(self._document, header.delimiter, header.line):
            first = record[0].strip() or next(filter(None, map(str.strip, record)))
            if record == header.cells or (first[0] == "#" and _is_remark(record)):
                continue
            if totals:  # more rows follow, so it may be a router of that name
                yield totals
                totals = None
            if first[0] in "TtSsGg" and is_total(first, self._network) and _holds_only_sums(record):
                totals = line, record
            else:
                yield line, with_date(record)
        if totals and self._is_named_above(*totals):
            yield totals

    def row(self, line: int, record: list[str]) -> Row:
        with located(self._document.name, line):
            cells = checked_cells(record, self.header, self.required)
        return Row(self._document, line, cells, self.header, self._notation)

    def _is_named_above(self, line: int, record: list[str]) -> bool:
        """Whether a last row starts with the name of a router such as `SUM`, and not a label."""
        name = next(filter(None, map(str.strip, record)))
        rows = read_records(self._document, self.header.delimiter, self.header.line)
        return any(name in cells_of(row, self.header).values() for at, row in rows if at < line)

    def _refuse_doubtful_cells(self) -> None:
        """Titles and ignored columns may be misread without harm, but not names."""
        for line, record in self.records():
            if not all(map(str.isascii, cells_of(record, self.header).values())):
                pages = " or ".join(self._document.code_pages)
                cause = f"the file is not UTF-8, and could be {pages}: save it as UTF-8"
                raise self._document.error(cause, line)


def is_total(name: str, network: Network | None) -> bool:
    """Whether a row or column of this name holds sums, and is not a router's."""
    if not _TOTALS.fullmatch(name):
        return False
    return network is None or not (name in network.router_index or name in network.label_index)


def has_columns(document: Document, columns: Sequence[Column]) -> bool:
    """Whether the document is a table whose header has all the required columns."""
    if document.sheets:
        return any(has_columns(sheet, columns) for sheet in document.sheets)
    try:
        find_header(first_lines(document), columns)
    except InputError:
        return False
    return True


def read_table(
    document: Document, columns: Sequence[Column], network: Network | None = None
) -> Iterator[Row]:
    """Every row below the header. A `network` tells its routers from a row of totals."""
    yield from Table(document, columns, network)


def first_lines(document: Document) -> list[str]:
    """The lines among which a header may stand. JSON and XML have none."""
    start = document.text[:_BLOCK]
    if re.match(r'\s*(\{\s*"|\[\s*\{|<[?!a-z])', start):
        return []
    return start.split("\n", MAX_TITLE_LINES)[:MAX_TITLE_LINES]


def read_records(document: Document, delimiter: str, after: int) -> Iterator[tuple[int, list[str]]]:
    """The records that are not blank below line `after`, each with the line where it ends."""
    lines = islice(chain.from_iterable(_blocks(document.text)), after, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = after
    try:
        for record in reader:
            line = after + reader.line_num
            if any(map(str.strip, record)):
                yield line, record
    except csv.Error as error:
        cause = "a quote is never closed" if "end of data" in str(error) else str(error)
        raise document.error(f"not valid CSV: {cause}", line + 1) from None


def _blocks(text: str) -> Iterator[io.StringIO]:
    """One `StringIO` of the whole would take four bytes a character."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield io.StringIO(text[start:stop])
        start = stop


def clean(cell: str) -> str:
    """Trimmed, without invisible debris, and without the `'` that keeps a formula text."""
    if not cell.isprintable():
        cell = _INVISIBLE.sub("", cell)
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def cells_of(record: Sequence[str], header: Header) -> dict[str, str]:
    return {name: clean(record[at]) for name, at in header.positions.items() if at < len(record)}


def checked_cells(record: Sequence[str], header: Header, required: Sequence[str]) -> dict[str, str]:
    if any(map(clean, record[len(header.cells) :])):
        raise InputError(
            f"the row has {len(record)} cells but the header has {len(header.cells)}: "
            f"put quotes round a value that holds {header.delimiter!r}"
        )
    cells = cells_of(record, header)
    for name in required:
        if not cells.get(name):
            raise InputError(f"{name} is empty")
    return cells


def _is_remark(record: Sequence[str]) -> bool:
    """A remark may hold the separator, but `#1` before more cells is an id."""
    return len(record) == 1 or _REMARK.match(record[0].lstrip()) is not None


def _holds_only_sums(record: Sequence[str]) -> bool:
    filled = [cell for cell in map(str.strip, record) if cell]
    return all(re.match(r"=|-?\d[\d\s.,]*\D*$", cell[:100]) for cell in filled[1:])
