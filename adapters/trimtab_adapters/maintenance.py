"""Jobs from a table, or from suppliers' iCalendar notices with their X-MAINTNOTE properties."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from trimtab_adapters.document import Document
from trimtab_adapters.tables.jobs import read_jobs_table
from trimtab_model import InputError, Network
from trimtab_model.errors import located
from trimtab_model.jobs import Job, newest

_BEGIN = re.compile(r"^BEGIN:VCALENDAR", re.IGNORECASE | re.MULTILINE)
_END = re.compile(r"^END:VCALENDAR", re.IGNORECASE | re.MULTILINE)
_EVENT = re.compile(r"^BEGIN:VEVENT", re.IGNORECASE | re.MULTILINE)
_OVER = ("CANCELLED", "CANCELED", "COMPLETED")


def read_jobs(documents: Iterable[Document], network: Network) -> list[Job]:
    """Cancellations are among them, so that they can replace what is booked."""
    jobs: list[Job] = []
    tables: dict[str, str] = {}
    for document in documents:
        if not document.sheets and _BEGIN.search(document.text):
            jobs += _read_notices(document)
            continue
        for job in read_jobs_table(document, network):
            if job.name in tables and job not in jobs:
                raise document.error(f"job {job.name!r} is in {tables[job.name]} too, and differs")
            tables[job.name] = document.name
            jobs.append(job)
    return newest(jobs)


def _read_notices(document: Document) -> Iterator[Job]:
    """Text around the calendars, such as a mail's, is passed over."""
    from icalendar import Calendar

    text = document.text
    begins = [begin.start() for begin in _BEGIN.finditer(text)]
    line, counted = 1, 0

    def line_at(position: int) -> int:
        nonlocal line, counted
        line, counted = line + text.count("\n", counted, position), position
        return line

    for begin, limit in zip(begins, [*begins[1:], len(text)], strict=True):
        if not (end := _END.search(text, begin, limit)):
            raise document.error("the calendar is cut short: it has no END", line_at(begin))
        try:
            calendar = Calendar.from_ical(text[begin : end.end()].encode())
        except Exception as error:  # the library raises many kinds
            cause = f"not valid iCalendar: {str(error)[:200]}"
            raise document.error(cause, line_at(begin)) from None
        places = (event.start() for event in _EVENT.finditer(text, begin, end.end()))
        for event in calendar.walk("VEVENT"):
            with located(document.name, line_at(next(places, counted))):
                yield _job(event, is_withdrawn=_text(calendar, "METHOD").upper() == "CANCEL")


def _job(event: Any, *, is_withdrawn: bool) -> Job:
    """Any impact but NO-IMPACT counts as an outage, since a degraded circuit may well drop."""
    for key, cause in event.errors:
        if key in (None, "DTSTART", "DTEND", "DURATION", "SEQUENCE"):
            raise InputError(f"{key or 'a line of the notice'} cannot be read: {cause[:200]}")
    own_id = _text(event, "X-MAINTNOTE-MAINTENANCE-ID") or _text(event, "UID")
    name = f"{_text(event, 'X-MAINTNOTE-PROVIDER')} {own_id or _text(event, 'SUMMARY')}".strip()
    # A maintenance in several windows has an event for each, and only their UIDs differ.
    if (uid := _text(event, "UID")) and uid != own_id:
        name += f" ({uid})"
    sequence = _text(event, "SEQUENCE") or "0"
    if not re.fullmatch(r"-?\d{1,18}", sequence):
        raise InputError(f"SEQUENCE must be a whole number, not {sequence[:50]!r}")
    objects, impact = _all(event, "X-MAINTNOTE-OBJECT-ID"), _text(event, "X-MAINTNOTE-IMPACT")
    circuits = [
        _plain(each)
        for each in objects
        if str(each.params.get("X-MAINTNOTE-OBJECT-IMPACT", impact)).upper() != "NO-IMPACT"
    ]
    statuses = (_text(event, key).upper() for key in ("X-MAINTNOTE-STATUS", "STATUS"))
    if is_withdrawn or any(status in _OVER for status in statuses) or (objects and not circuits):
        return Job(name=name, sequence=int(sequence), cancelled=True)
    if "RRULE" in event or "RDATE" in event:
        raise InputError(f"notice {name!r} repeats; give each of its windows an event of its own")
    start = _time(event, "DTSTART")
    length = getattr(event.get("DURATION"), "dt", None)
    is_by_length = "DTEND" not in event and isinstance(length, timedelta)
    return Job(
        name=name,
        circuits=tuple(dict.fromkeys(circuits)) or ("(none is named)",),
        start=start,
        end=start + min(length, timedelta(999)) if is_by_length else _time(event, "DTEND"),  # type: ignore[type-var, operator]
        sequence=int(sequence),
    )


def _time(event: Any, key: str) -> datetime:
    given = event.get(key)
    moment = getattr(given, "dt", None)
    if not isinstance(moment, date) or not 1 < moment.year < 9_000:
        raise InputError(f"the notice needs one {key}, such as 20260301T020000Z")
    if not isinstance(moment, datetime):
        return datetime.combine(moment, time(), UTC)
    if moment.tzinfo is None and (zone := given.params.get("TZID")):
        raise InputError(f"{key} is in the time zone {zone!r}, which is unknown")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _all(component: Any, key: str) -> list[Any]:
    found = component.get(key, [])
    return found if isinstance(found, list) else [found]


def _text(component: Any, key: str) -> str:
    return next(map(_plain, _all(component, key)), "")


def _plain(value: object) -> str:
    """The library leaves escapes in the properties that it does not know."""
    return re.sub(r"\\([,;\\])", r"\1", str(value)).strip()
