"""The one way into a network's state: check an input, journal it, and only then show it."""

import asyncio
import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from sqlite3 import Connection
from typing import NamedTuple

from trimtab.core.state import (
    ClockInput,
    EventsInput,
    Input,
    LoadsInput,
    SnapshotInput,
    State,
    TrafficInput,
)
from trimtab.engine.journal import admission, clock, counting, holding, outlines, past, remarks
from trimtab.engine.refusal import Ground, Refusal
from trimtab.engine.tasks import in_thread, uninterrupted
from trimtab.store import journal
from trimtab.store.database import Store, StoreError
from trimtab.store.timeline import writing
from trimtab.store.timeline.retention import Retention
from trimtab.v1.service_pb2 import Receipt
from trimtab_model import Doubt

log = logging.getLogger(__name__)

# The journal is rewritten once it has grown by this much, which bounds the time to restart.
_COMPACT_AFTER_ENTRIES = 100
_COMPACT_AFTER_BYTES = 32 * 2**20


class _Admitted(NamedTuple):
    entries: tuple[Input, ...]  # what to journal
    after: State
    remarks: Sequence[str] = ()
    held_because: str = ""


class Ledger:
    def __init__(self, name: str, store: Store, traffic_window: int) -> None:
        self.name = name
        self.state = State()
        self.traffic_window = traffic_window
        self.retention = Retention()
        self.hold_seconds: float = holding.DEFAULT_HOLD_SECONDS
        self.cursors: dict[str, str] = {}  # how far each source has read
        self.events_accepted = 0
        self.traffic_received = datetime.now(UTC)  # stored traffic counts from the start
        self.on_change: Callable[[State], None] = lambda state: None
        self._store = store
        self._is_closed = False
        self._writing = asyncio.Lock()
        self._new_entries = self._new_bytes = 0
        self._snapshot_time_is_stored = True

    async def replay(self) -> None:
        """Rebuild the state from the journal."""
        entries = await self._store.run(journal.read, self.name)
        self.cursors = await self._store.run(journal.cursors, self.name)
        if entries:
            state = await in_thread(self._fold, State(), [entry for _, entry in entries])
            self.state = replace(state, version=entries[-1][0])
            try:
                await self._store.run(writing.begin, self.name, self.state, self.retention)
            except StoreError as error:  # the stored state is still worth serving
                log.warning("%s: cannot begin its history: %s", self.name, error)
        self._new_entries = len(entries)

    async def state_at(self, time: datetime | None) -> State:
        """The network as it was then, or now if None. Raises `InputError` outside its history."""
        return self.state if time is None else await past.state_at(self._store, self.name, time)

    async def with_history(
        self, state: State, time: datetime | None, days: float
    ) -> tuple[State, list[Doubt]]:
        return await past.with_history(self._store, self.name, state, time, days)

    async def watch_clock(self) -> None:
        """Sources compare times with the state's, so a step back cannot wait for an input."""
        if clock.has_stepped_back(self.state, datetime.now(UTC)):
            with suppress(StoreError):
                await self.submit()

    @uninterrupted
    async def submit(
        self,
        *entries: Input,
        cursors: Mapping[str, str] | None = None,
        push: journal.Push | None = None,
        vetting: holding.Vetting | None = None,
    ) -> Receipt:
        """Take all of `entries` or none. Raises `InputError` or `StoreError`.

        `cursors` are stored with them, so that a restart neither repeats nor skips an input.
        With `vetting`, inputs that seem cut short are only noted, and `HeldBack` is raised.
        """
        async with self._writing:
            if self._is_closed:
                raise Refusal(Ground.NOT_FOUND, f"network {self.name!r} has been forgotten")
            if push is not None and (receipt := await self.receipt_of(push)):
                return receipt
            before, outline = self.state, self.cursors.get(holding.OUTLINE, "")
            if vetting and vetting.outline:
                vetting = replace(vetting, ends_early=outlines.ends_early(outline, vetting.outline))
            entries, after, said, held_because = await in_thread(
                self._admit, before, entries, vetting
            )
            if held_because:
                cursors = push = None
            elif vetting and vetting.outline and (not outline or _differ(before, after)):
                cursors = {**(cursors or {}), holding.OUTLINE: vetting.outline}
            if push is None:  # nobody reads a source's receipt
                for remark in said:
                    log.info("%s: %s", self.name, remark)
            if held_because and not entries:
                raise holding.HeldBack(held_because)
            if push is None and not cursors and _only_confirms(before, after, entries):
                self.state, self._snapshot_time_is_stored = after, False
                return Receipt(version=after.version, warnings=said, unchanged=True)
            after = replace(after, version=before.version + bool(entries))
            # A replay must judge these by the same snapshot time as they were judged by now.
            timed = any(isinstance(e, SnapshotInput | EventsInput | ClockInput) for e in entries)
            if timed and before.snapshot and not self._snapshot_time_is_stored:
                entries = (before.snapshot, *entries)

            def write(connection: Connection) -> int:
                writing.record(connection, self.name, before, entries, after, self.retention)
                brief = [_within_window(entry, after) for entry in entries]
                return journal.append(
                    connection, self.name, after.version, brief, cursors or {}, push
                )

            self._new_bytes += await self._store.run(write)
            self._new_entries += len(entries)
            self._snapshot_time_is_stored |= timed
            self.state = after
            self.cursors.update(cursors or {})
            self.events_accepted += sum(
                len(e.events) for e in entries if isinstance(e, EventsInput)
            )
            if any(isinstance(entry, TrafficInput) for entry in entries):
                self.traffic_received = datetime.now(UTC)
            self.on_change(after)
            await self._compact_if_due()
            if held_because:
                raise holding.HeldBack(held_because)
            unchanged = remarks.changed_nothing(before, after)
            return Receipt(version=after.version, warnings=said, unchanged=unchanged)

    async def receipt_of(self, push: journal.Push) -> Receipt | None:
        """The answer to a retry, or None if this push is new."""
        earlier = await self._store.run(journal.earlier_push, self.name, push.id)
        if earlier is None:
            return None
        digest, version = earlier
        if digest != push.digest:
            reason = f"push_id {push.id!r} was already used for different content"
            raise Refusal(Ground.ALREADY_EXISTS, reason)
        return Receipt(version=version, duplicate=True)

    async def drain(self) -> None:
        """Wait for the inputs that are being written."""
        async with self._writing:
            pass

    async def close(self) -> None:
        """Take no more input, not even from a call that is already under way."""
        async with self._writing:
            self._is_closed = True

    def _admit(
        self, before: State, entries: Sequence[Input], vetting: holding.Vetting | None
    ) -> _Admitted:
        now = datetime.now(UTC)
        tidied = tuple(admission.tidied(entry, now) for entry in entries)
        if corrections := tuple(clock.corrections(before, tidied, now)):
            log.warning("%s: stamps from the future are moved back; is the clock right?", self.name)
        sound = self._fold(before, corrections)
        after = self._fold(sound, tidied)
        if any(isinstance(entry, SnapshotInput | TrafficInput) for entry in tidied):
            admission.check_size(after)
            admission.check_units(after)
        holds, why = (
            holding.vetted(sound, tidied, after, vetting, self.hold_seconds)
            if vetting
            else ([], "")
        )
        if why:
            return _Admitted(tuple(holds), self._fold(before, holds), held_because=why)
        said = [text for e in entries for text in remarks.remarks(e, sound, now, self.retention)]
        if sound.counters or after.measured_bps:
            tidied = counting.with_counters(sound, tidied, after, now)
            after = self._fold(after, [e for e in tidied if isinstance(e, LoadsInput)])
        return _Admitted((*corrections, *tidied, *holds), self._fold(after, holds), said)

    def _fold(self, state: State, entries: Sequence[Input]) -> State:
        for entry in entries:
            state = state.after(entry, self.traffic_window)
        return state

    async def _compact_if_due(self) -> None:
        if self._new_entries < _COMPACT_AFTER_ENTRIES and self._new_bytes < _COMPACT_AFTER_BYTES:
            return
        state = self.state
        self._new_entries = self._new_bytes = 0
        try:
            await self._store.run(journal.rewrite, self.name, state.version, state.as_inputs())
        except StoreError as error:  # the input itself is safe, so its sender need not know
            log.warning("%s: cannot shorten the journal: %s", self.name, error)


def _differ(before: State, after: State) -> bool:
    old, new = before.snapshot, after.snapshot
    return old is None or new is None or old.network is not new.network


def _within_window(entry: Input, after: State) -> Input:
    """The timeline keeps all of a long import, so a restart need read only what is in force."""
    if isinstance(entry, TrafficInput) and len(entry.matrices) > len(after.traffic):
        return TrafficInput(after.traffic, replaces=True)
    return entry


def _only_confirms(before: State, after: State, entries: Sequence[Input]) -> bool:
    """Whether these are polled snapshots that show just what was known."""
    return (
        all(isinstance(entry, SnapshotInput) for entry in entries)
        and before.snapshot is not None
        and after.snapshot is not None
        and before.snapshot.network is after.snapshot.network
        and before.snapshot.observed == after.snapshot.observed
        and not after.snapshot.is_edit
        and before.overrides == after.overrides
    )
