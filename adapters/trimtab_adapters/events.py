"""Event logs, as JSON Lines or CSV: whole, or followed as they grow."""

import csv
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import TypedDict

from trimtab_adapters.document import LINE_TOO_LONG, Document, is_compressed
from trimtab_adapters.tables.header import (
    MAX_TITLE_LINES,
    Column,
    Header,
    find_header,
    fold,
    match_headings,
)
from trimtab_adapters.tables.notation import Notation
from trimtab_adapters.tables.reader import Row, checked_cells, has_columns, read_table
from trimtab_adapters.text.json_text import item_lines, parse_json, scalar_text
from trimtab_adapters.text.line_splitter import LineSplitter
from trimtab_model import Event, EventKind, InputError, Network
from trimtab_model.errors import located, unknown

COLUMNS = (
    Column("time"),
    Column("kind", ("event", "type", "event_type", "event_kind")),
    Column("source", required=False),
    Column("target", required=False),
    Column("link", ("link_id",), required=False),
    Column("router", required=False),
    Column("metric", ("new_metric",), required=False),
    Column("member", required=False),
)
_REQUIRED = [column.name for column in COLUMNS if column.required]
_KINDS = {fold(kind): kind for kind in EventKind}
_REMARK = re.compile(r"\s*(#|//|```|$)")
_NO_HEADER = "expected a JSON object, or a CSV header with the columns time and kind"


def is_event_log(document: Document) -> bool:
    """By its first entry, if it has one, since other tables have a time and a type too."""
    try:
        return any(map(_event, _rows(document))) or has_columns(document, COLUMNS)
    except InputError:
        return False


def read_events(document: Document, network: Network | None = None) -> tuple[Event, ...]:
    """Events in the order written. Given a network, each must name something in it."""
    events = []
    sheet = document.sheet(lambda s: has_columns(s, COLUMNS), "the columns time and kind")
    for row in _rows(sheet):
        with located(document.name, row.line):
            event = _event(row)
            if network is not None:
                event.affected(network)
        events.append(event)
    return tuple(events)


class Bookmark(TypedDict):
    """What a stream must know to go on from a line without reading those before it."""

    consumed: int
    line: int
    day_first: list[bool]


class EventStream:
    """Reads a log as it grows, and carries on past bad lines."""

    def __init__(self, name: str) -> None:
        self._document = Document(name, b"")
        self._splitter = LineSplitter()
        self._line = 0
        self._header: Header | None = None
        self._notation = Notation()
        self._may_have_title = not re.search(r"\.(nd)?jsonl?$", name, re.IGNORECASE)

    @property
    def consumed(self) -> int:
        """How many of the bytes fed belong to completed lines."""
        return self._splitter.consumed

    @property
    def bookmark(self) -> Bookmark:
        return Bookmark(
            consumed=self.consumed, line=self._line, day_first=sorted(self._notation.date_orders)
        )

    def resume(self, head: bytes, bookmark: Bookmark) -> None:
        """Go on at the bookmark. The log's first bytes tell its encoding and any header."""
        self.feed(head[: bookmark["consumed"]])
        self._splitter.skip_to(bookmark["consumed"])
        self._line = bookmark["line"]
        self._notation.date_orders.update(bookmark["day_first"])

    def feed(self, data: bytes) -> list[tuple[int, Event | InputError]]:
        """Take the file's next bytes, and give each newly completed line's event or error."""
        was_compressed = len(self._splitter.start) == 4 and is_compressed(self._splitter.start)
        if was_compressed:
            return []
        lines = list(self._splitter.skim(data))
        if len(self._splitter.start) == 4 and is_compressed(self._splitter.start):
            return [(1, self._document.error("a compressed log cannot be followed: unpack it", 1))]
        results: list[tuple[int, Event | InputError]] = []
        for count, text in lines:
            self._line += count
            try:
                if (row := self._row(text)) is not None:
                    results.append((self._line, _event(row)))
            except InputError as error:
                results.append((self._line, self._document.error(error.cause, self._line)))
        return results

    def _row(self, text: str | None) -> Row | None:
        if text is None:
            raise InputError(LINE_TOO_LONG)
        if text.lstrip().startswith("{"):
            self._may_have_title = False
            return _json_line(self._document, self._line, text, self._notation)
        if self._header is None:
            self._read_heading(text)
            return None
        try:
            delimiter = self._header.delimiter
            record = next(
                csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True)
            )
        except csv.Error as error:
            raise InputError(f"not valid CSV: {error}") from None
        is_remark = len(record) == 1 and _REMARK.match(text)
        if is_remark or record == self._header.cells or not "".join(record).strip():
            return None
        cells = checked_cells(record, self._header, _REQUIRED)
        self._notation.observe(cells)
        return Row(self._document, self._line, cells, self._header, self._notation)

    def _read_heading(self, text: str) -> None:
        """Take a line that comes before any header: the header, a title or a fault."""
        try:
            self._header = find_header([text], COLUMNS)
            self._notation = Notation(self._header.delimiter)
        except InputError:
            is_title = self._may_have_title and self._line < MAX_TITLE_LINES
            is_event = any(kind in fold(text) for kind in _KINDS) and re.search(r"\d", text)
            if not _REMARK.match(text) and (is_event or not is_title):
                raise InputError(_NO_HEADER) from None


def _rows(document: Document) -> Iterator[Row]:
    if re.match(r"\s*\[\s*[{\]]", document.text):
        with located(document.name):
            records = parse_json(document.text)
        notation = Notation()
        for line, record in zip(item_lines(document.text), records, strict=True):
            yield _json_row(document, line, record, notation)
        return
    lines = [(number, text) for number, text in document.lines() if not _REMARK.match(text)]
    is_json = any(text.lstrip().startswith("{") for _, text in lines[:MAX_TITLE_LINES])
    if has_columns(document, COLUMNS) or (lines and not is_json):
        yield from read_table(document, COLUMNS)
        return
    notation = Notation()
    for number, text in lines:
        yield _json_line(document, number, text, notation)


def _json_line(document: Document, line: int, text: str, notation: Notation) -> Row:
    try:
        record = parse_json(text.rstrip().removesuffix(","))
    except InputError as error:
        raise document.error(error.cause, line) from None
    return _json_row(document, line, record, notation)


def _json_row(document: Document, line: int, record: object, notation: Notation) -> Row:
    if not isinstance(record, dict):
        raise document.error("an event must be a JSON object", line)
    fields = list(record.values())
    with located(document.name, line):
        positions = _positions(tuple(record))
        cells = {name: scalar_text(fields[at], name) for name, at in positions.items()}
    for name in _REQUIRED:
        if not cells.get(name):
            raise document.error(f"the event has no {name}", line)
    notation.observe(cells)
    return Row(document, line, cells, notation=notation)


@lru_cache(maxsize=32)
def _positions(keys: tuple[str, ...]) -> dict[str, int]:
    return match_headings(keys, COLUMNS)[0]


def _event(row: Row) -> Event:
    kind = _KINDS.get(fold(row.text("kind")).removeprefix("eventkind"))
    if kind is None:
        raise unknown("kind of event", row.text("kind"), map(str, EventKind))
    return Event(
        time=row.time("time"),
        kind=kind,
        source=row.text("source"),
        target=row.text("target"),
        link=row.text("link"),
        router=row.text("router"),
        metric=row.integer("metric") if "metric" in row else None,
        member=row.text("member"),
    )
