"""An event log, followed as it grows."""

import copy
import json
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from trimtab.core.state import EventsInput, SnapshotInput, fits
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.sources.base import Source
from trimtab.engine.sources.files import TopologyFiles
from trimtab.engine.sources.following import FollowedFile, Mark
from trimtab.engine.tasks import in_thread
from trimtab_adapters.events import Bookmark, EventStream
from trimtab_model import Event, EventKind, InputError, Network

_PAUSE_SECONDS = 0.1
# A last line with no line end may still be growing. JSON shows when it is whole; CSV does not.
_UNFINISHED_CSV_SECONDS = 2
_LINE_END = b"\n\0"  # ends a line in UTF-8 and in little-endian UTF-16 alike

Lines = list[tuple[int, Event | InputError]]


@dataclass(frozen=True)
class _Cursor:
    size: int = Mark.size
    digest: str = Mark.digest
    line: int = 0  # the last one that was dealt with
    unfinished: str = ""  # the event taken from the next line before its line end arrived
    bookmark: Bookmark | None = None  # where to go on reading. Format 1 stored none


class EventLog(Source):
    """A bad line is reported and skipped, since the lines after it still matter."""

    def __init__(self, ledger: Ledger, path: Path, topology: TopologyFiles | None) -> None:
        super().__init__(ledger, "events", _PAUSE_SECONDS)
        self._path, self._topology = path, topology
        # The order in which the very first files were put in place means nothing.
        self._is_first_reading = ledger.state.snapshot is None
        self._cursor = _Cursor(**json.loads(ledger.cursors.get(self.name, "{}")))
        self._file: FollowedFile | None = None
        self._stream = EventStream(str(path))
        self._unsent: Lines = []
        self._last_data, self._last_data_time = b"", 0.0
        self._last_line_was_bad = False

    async def run(self) -> None:
        try:
            await super().run()
        finally:
            if self._file is not None:
                self._file.close()

    async def read(self) -> None:
        if self.ledger.state.topology is None:
            raise InputError("events wait for a topology", str(self._path))
        if self._file is None:
            self._file = await in_thread(self._open, Mark(self._cursor.size, self._cursor.digest))
        await self._send(self._file)
        while (data := await in_thread(self._advance, self._file)) != b"":
            if data is None:
                await self._send_unfinished(self._file)
                old, self._file = self._file, None
                mark = await in_thread(old.successor_mark)
                old.close()
                self._file = await in_thread(self._open, mark)
            await self._send(self._file)
        idle = time.monotonic() - self._last_data_time
        if self._last_data.rstrip().endswith(b"}") or idle > _UNFINISHED_CSV_SECONDS:
            await self._send_unfinished(self._file)
        self._is_first_reading = False
        if not self._last_line_was_bad:
            self.succeeded(changed=False)

    def _open(self, mark: Mark) -> FollowedFile:
        file = FollowedFile(self._path, mark)
        self._stream = EventStream(str(self._path))
        if not file.resumes:
            self._cursor = _Cursor()
        elif self._cursor.bookmark:
            self._stream.resume(file.head(), self._cursor.bookmark)
            file.skip(self._stream.consumed)
        return file

    def _advance(self, file: FollowedFile) -> bytes | None:
        if data := file.read():
            self._last_data, self._last_data_time = data[-16:], time.monotonic()
            self._unsent = [line for line in self._stream.feed(data) if line[0] > self._cursor.line]
        return data

    async def _send(self, file: FollowedFile) -> None:
        """Lines stay in `_unsent` until they are stored, so a full disk loses none."""
        if self._unsent:
            lines = self._unsent
            if repr(lines[0][1]) == self._cursor.unfinished:
                lines = lines[1:]
            last, bookmark = self._unsent[-1][0], self._stream.bookmark
            await self._submit(
                file, lines, _Cursor(**asdict(file.mark), line=last, bookmark=bookmark)
            )
            self._unsent = []

    async def _send_unfinished(self, file: FollowedFile) -> None:
        if self._last_data and self._stream.consumed < file.mark.size:
            for line, event in copy.deepcopy(self._stream).feed(_LINE_END):
                if isinstance(event, Event) and repr(event) != self._cursor.unfinished:
                    cursor = replace(self._cursor, **asdict(file.mark), unfinished=repr(event))
                    await self._submit(file, [(line, event)], cursor)
        self._last_data = b""

    async def _submit(self, file: FollowedFile, lines: Lines, cursor: _Cursor) -> None:
        if self._topology is not None:  # or an edit would undo the lines written just after it
            await self._topology.catch_up()
        network = self.ledger.state.topology
        assert network is not None
        events, bad = await in_thread(_sorted_out, lines, network)
        events = self._not_superseded(events, file)
        entries = [EventsInput(events)] if events else []
        await self.ledger.submit(*entries, cursors={self.name: json.dumps(asdict(cursor))})
        self._cursor = cursor
        if events:
            self.succeeded(changed=True)
        self._last_line_was_bad = bool(bad)
        if bad:
            error = await in_thread(self._fault, *bad[0], network)
            more = f" (and {len(bad) - 1} more lines)" if len(bad) > 1 else ""
            self.failed(f"{error}{more}", count=len(bad))

    def _not_superseded(self, events: tuple[Event, ...], file: FollowedFile) -> tuple[Event, ...]:
        """Lines written before an edit of the topology may be read after it, as on a restart."""
        snapshot = self.ledger.state.snapshot
        if self._topology is None or self._is_first_reading or snapshot is None:
            return events
        if file.last_change >= snapshot.time:
            return events
        return tuple(e for e in events if e.time > snapshot.time or _outlives(e, snapshot))

    def _fault(self, line: int, event: Event | InputError, network: Network) -> str:
        if isinstance(event, Event):
            try:
                event.affected(network)
            except InputError as error:
                event = InputError(error.cause, str(self._path), line)
        return str(event)


def _outlives(event: Event, snapshot: SnapshotInput) -> bool:
    """An edit undoes no failure, and no repair of what it has in service."""
    if event.kind.concerns_member:
        return True
    if not snapshot.is_edit or event.kind is EventKind.METRIC_CHANGE:
        return False
    network = snapshot.network
    elements = network.routers if event.kind.concerns_router else network.links
    return all(elements[index].up for index in event.affected(network))


def _sorted_out(lines: Lines, network: Network) -> tuple[tuple[Event, ...], Lines]:
    """The events that fit the network, and all other lines."""
    events, bad = [], []
    for line, event in lines:
        if isinstance(event, Event) and fits(event, network):
            events.append(event)
        else:
            bad.append((line, event))
    return tuple(events), bad
