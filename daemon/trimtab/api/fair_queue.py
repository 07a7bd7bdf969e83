"""Long questions take turns by caller, so that nobody's backlog is anybody else's wait."""

import asyncio
import itertools
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from trimtab.engine.access import Caller
from trimtab.engine.refusal import Ground, Refusal

R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class Quota:
    """How much work of one kind may run. It waits only for its own kind."""

    at_once: float
    per_caller: float  # fewer, so that one caller always leaves room for another


@dataclass(eq=False)
class _Place:
    owner: str
    quota: Quota
    called: asyncio.Event = field(default_factory=asyncio.Event)


class FairQueue:
    """When it is full, whoever holds most places gives one up to a caller who holds fewer."""

    def __init__(self, limit: Callable[[], int]) -> None:
        self._limit = limit  # of places, waiting or running; a reload may change it
        self._waiting: list[_Place] = []
        self._running: list[_Place] = []
        self._turns = itertools.count(1)
        self._last_turn: dict[str, int] = {}  # of those who hold a place

    @asynccontextmanager
    async def turn(self, caller: Caller, quota: Quota) -> AsyncIterator[None]:
        """For work that stops when it is cancelled."""
        place = await self._enter(caller, quota)
        try:
            yield
        finally:
            self._leave(place)

    async def run(self, caller: Caller, quota: Quota, work: Callable[[], Awaitable[R]]) -> R:
        """For work in threads, which cannot be cancelled and so keeps its turn until it ends."""
        place = await self._enter(caller, quota)
        task = asyncio.ensure_future(work())
        task.add_done_callback(lambda _: self._leave(place))
        return await asyncio.shield(task)

    async def _enter(self, caller: Caller, quota: Quota) -> _Place:
        place = _Place(caller.name or caller.connection, quota)
        if len(self._waiting) + len(self._running) >= self._limit():
            self._make_room_for(place.owner)
        self._waiting.append(place)
        self._call_next(quota)
        try:
            await place.called.wait()
        except asyncio.CancelledError:
            self._leave(place)
            raise
        if place not in self._running:
            raise self._full()
        return place

    def _make_room_for(self, owner: str) -> None:
        held = Counter(place.owner for place in (*self._waiting, *self._running))
        newest = max(reversed(self._waiting), key=lambda place: held[place.owner], default=None)
        if newest is None or held[newest.owner] <= held[owner] + 1:
            raise self._full()
        self._waiting.remove(newest)
        newest.called.set()

    def _leave(self, place: _Place) -> None:
        for places in (self._waiting, self._running):
            if place in places:
                places.remove(place)
        if all(other.owner != place.owner for other in (*self._waiting, *self._running)):
            self._last_turn.pop(place.owner, None)
        self._call_next(place.quota)

    def _call_next(self, quota: Quota) -> None:
        """The caller whose last turn is longest ago."""
        busy = Counter(place.owner for place in self._running if place.quota is quota)
        ready = [p for p in self._waiting if p.quota is quota and busy[p.owner] < quota.per_caller]
        if ready and busy.total() < quota.at_once:
            place = min(ready, key=lambda each: self._last_turn.get(each.owner, 0))
            self._last_turn[place.owner] = next(self._turns)
            self._waiting.remove(place)
            self._running.append(place)
            place.called.set()

    def _full(self) -> Refusal:
        reason = f"the limit of {self._limit()} waiting solves and what-ifs is reached; retry later"
        return Refusal(Ground.RESOURCE_EXHAUSTED, reason)
