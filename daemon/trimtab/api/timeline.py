"""A page of a network's timeline, as a message."""

import itertools
from datetime import UTC, datetime
from sqlite3 import Connection

from trimtab.api import paging
from trimtab.core import wire
from trimtab.store.timeline import reading
from trimtab.v1 import timeline_pb2 as pb
from trimtab_model import InputError

_DEFAULT_PAGE_SIZE = 500
_MAX_PAGE_SIZE = 5_000


def timeline_page(
    connection: Connection, network: str, request: pb.GetTimelineRequest
) -> pb.GetTimelineResponse:
    now, kept_from = datetime.now(UTC), reading.kept_from(connection, network)
    page = pb.GetTimelineResponse(kept_from=wire.timestamp(kept_from), now=wire.timestamp(now))
    start = wire.time_from(request.start)
    end = wire.time_from(request.end) if request.HasField("end") else max(now, start)
    if end < start:
        raise InputError("the end of the period is before its start")
    if kept_from is None:
        return page
    first = paging.page_start(request.page_token)
    size = min(request.page_size or _DEFAULT_PAGE_SIZE, _MAX_PAGE_SIZE)
    found = reading.newest_first(connection, network, max(start, kept_from), end, first)
    entries = list(itertools.islice(found, size + 1))
    page.entries.extend(paging.fitting(map(_entry_message, entries[:size])))
    if len(page.entries) < len(entries):
        page.next_page_token = str(entries[len(page.entries)].position)
    return page


def _entry_message(entry: reading.Entry) -> pb.TimelineEntry:
    time = wire.timestamp(entry.time)
    if entry.event is None:
        return pb.TimelineEntry(time=time, new_topology=entry.note)
    return pb.TimelineEntry(time=time, event=wire.event_message(entry.event))
