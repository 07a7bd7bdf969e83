"""The jobs table: maintenance at fixed times, or to be placed within a range."""

import re
from datetime import MAXYEAR, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from trimtab_adapters.document import Document
from trimtab_adapters.spelling.values import parse_number
from trimtab_adapters.tables.links import split_srlgs
from trimtab_adapters.tables.reader import Column, Row, read_table
from trimtab_model import InputError, Network
from trimtab_model.errors import located
from trimtab_model.jobs import Job

COLUMNS = (
    Column("name", ("job", "job_name"), fallbacks=("ticket", "change")),
    Column("link", ("link_id", "circuit", "circuit_id"), required=False),
    Column("router", ("device", "node"), required=False),
    Column("srlg", ("srlgs",), required=False),
    Column("start", ("start_time", "begin"), required=False),
    Column("end", ("end_time", "finish"), required=False),
    Column("hours", ("duration", "duration_hours"), required=False),
    Column("earliest", ("not_before",), required=False),
    Column("latest", ("not_after", "deadline"), required=False),
    Column("zone", ("timezone", "time_zone", "tz"), required=False),
)
_TIMES = ("start", "end", "earliest", "latest")
_NAMED_ZONE = re.compile(r"(.*?)[\s\[]+([A-Za-z]+/[-+\w/]+)\]?")
_HAS_ZONE = re.compile(r":\d\d(\.\d+)?\s*([AP]M)?\s*(Z|[-+]\d.*|(?![AP]M$)[A-Z]{2,5}.*)$", re.I)
_TIME_OF_DAY = re.compile(r":|\dT\d|\d ?[AP]M\b|\d{9}", re.IGNORECASE)
_DAY_COUNT = re.compile(r"[45]\d{4}([.,]\d+)?")
_SHORT_NUMBER = re.compile(r"\d{1,7}([.,]\d+)?")  # as seconds since the epoch, it would be in 1970


def read_jobs_table(document: Document, network: Network) -> list[Job]:
    """Rows with one name are one job, and only one of them needs to give its times."""
    jobs: dict[str, dict[str, Any]] = {}
    lines: dict[str, int | None] = {}
    for row in read_table(document, COLUMNS, network):
        name = row.text("name")
        fields = jobs.setdefault(name, {"links": (), "routers": (), "srlgs": ()})
        lines.setdefault(name, row.line)
        for column, value in _times(row).items():
            if fields.setdefault(column, value) != value:
                raise row.error(
                    f"an earlier row gives job {name!r} another {column}; rows with one name are "
                    "one job"
                )
        out: dict[str, Any] = {f"{c}s": (row.text(c),) for c in ("link", "router") if c in row}
        out["srlgs"] = split_srlgs(row.text("srlg"))
        with located(document.name, row.line):
            Job(name=name, cancelled=True, **out).check(network)
        for kind, names in out.items():
            fields[kind] = tuple(dict.fromkeys((*fields[kind], *names)))
    found = []
    for name, fields in jobs.items():
        with located(document.name, lines[name]):
            found.append(Job(name=name, **fields))
    return found


def _times(row: Row) -> dict[str, object]:
    times: dict[str, object] = {column: _time(row, column) for column in _TIMES if column in row}
    if "hours" in row:
        times["hours"] = row.parse("hours", _parse_hours)
    return times


def _time(row: Row, column: str) -> datetime:
    """A date alone as the `latest` includes that day."""
    text, zone = row.text(column), row.text("zone")
    if named := _NAMED_ZONE.fullmatch(text):
        text, zone = named.groups()
    if _DAY_COUNT.fullmatch(text):
        raise row.error(
            f"{column}: {text} looks like a spreadsheet's day count: format it as a date"
        )
    if _SHORT_NUMBER.fullmatch(text):
        raise row.error(f"{column}: {text} has no date: write it as YYYY-MM-DD HH:MM")
    time = row.with_cells(**{column: text}).time(column)
    if column == "latest" and not _TIME_OF_DAY.search(text) and time.year < MAXYEAR:
        time += timedelta(days=1)
    if not zone or _HAS_ZONE.search(text) or text.isdigit():
        return time
    try:
        local = time.replace(tzinfo=ZoneInfo(zone))
        if local.utcoffset() == local.replace(fold=1).utcoffset():
            return local.astimezone(time.tzinfo)
    except (KeyError, ValueError, OSError, OverflowError):
        raise row.error(f"{column}: {zone!r} is not a time zone such as Europe/Oslo") from None
    raise row.error(f"{column}: the clocks of {zone} change at {text}; give an offset as in +01:00")


def _parse_hours(text: str) -> float:
    if clock := re.fullmatch(r"(\d{1,4}):([0-5]\d)(:00)?", text):
        return int(clock[1]) + int(clock[2]) / 60
    if not (
        given := re.fullmatch(
            r"(-?[\d.,]+(?:e[-+]?\d+)?) ?(h|hrs?|hours?|(min)\w*)?", text, re.IGNORECASE
        )
    ):
        raise InputError(f"{text[:50]!r} is not a length such as 4, 1.5, 1:30 or 90 min")
    return parse_number(given[1].replace(",", ".")) / (60 if given[3] else 1)
