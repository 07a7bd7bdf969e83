"""A network's present loads and worst failures, kept up to date off the event loop."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from trimtab.core.state import State
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.tasks import in_thread
from trimtab.v1.simulation_pb2 import FailureImpact

if TYPE_CHECKING:  # Numba loads in a thread, so that stored state is served without waiting for it
    from trimtab.engine.assessing.sweeping import Sweep
    from trimtab_model.routing import Simulation

log = logging.getLogger(__name__)

_SWEEP_REST, _MAX_SWEEP_REST_SECONDS = 4, 10


@dataclass(frozen=True)
class Assessment:
    state: State
    simulation: "Simulation | None" = None  # None until topology and traffic are both known


class Assessor:
    def __init__(self, ledger: Ledger, red_threshold: float) -> None:
        self.latest = Assessment(ledger.state)
        self.worst_failures: list[FailureImpact] = []  # may trail `latest` by one sweep
        self.left_to_sweep = ""  # a sentence, while those are of only some of the failures
        self._ledger, self._red_threshold = ledger, red_threshold
        self._assessing = asyncio.Lock()
        self._assessed = False
        self._changed, self._sweep_due = asyncio.Event(), asyncio.Event()

    def note_change(self) -> None:
        self._changed.set()

    async def current(self) -> Assessment:
        """An assessment that holds every input acknowledged before this call."""
        wanted = self._ledger.state.version
        async with self._assessing:
            if not self._assessed or self.latest.state.version < wanted:
                state = self._ledger.state
                self.latest = Assessment(state, await in_thread(self._simulate, state))
                self._assessed = True
                self._sweep_due.set()
            return self.latest

    async def at(self, time: datetime | None) -> Assessment:
        """An assessment of the network as it was then, or the current one if None."""
        if time is None:
            return await self.current()
        state = await self._ledger.state_at(time)
        return Assessment(state, await in_thread(self._simulate, state))

    async def keep_current(self, then: Callable[[State], Awaitable[None]]) -> None:
        async def assess() -> None:
            await then((await self.current()).state)

        await self._whenever(self._changed, assess, rest=1, max_rest_seconds=0.2)

    async def keep_swept(self) -> None:
        """A slice at a time, with rests between. A change of state begins the sweep anew."""
        sweep: Sweep | None = None
        swept: Assessment | None = None

        async def advance() -> None:
            nonlocal sweep, swept
            if swept is not self.latest:
                swept, sweep = self.latest, None
                sweep = await in_thread(self._new_sweep, swept)
            if sweep is not None:
                await in_thread(sweep.advance)
            self.worst_failures, self.left_to_sweep = sweep.worst if sweep else [], ""
            if sweep is not None and sweep.tried < sweep.total:
                self.left_to_sweep = (
                    f"The worst failures are those among the {sweep.tried:,} of {sweep.total:,} "
                    "that displace most traffic. The rest are still being tried."
                )
                self._sweep_due.set()

        await self._whenever(self._sweep_due, advance, _SWEEP_REST, _MAX_SWEEP_REST_SECONDS)

    def _new_sweep(self, assessment: Assessment) -> "Sweep | None":
        network, simulation = assessment.state.network, assessment.simulation
        if network is None or simulation is None:
            return None
        from trimtab.engine.assessing.sweeping import Sweep

        return Sweep(network, simulation, self.worst_failures)

    async def _whenever(
        self,
        due: asyncio.Event,
        work: Callable[[], Awaitable[None]],
        rest: float,
        max_rest_seconds: float,
    ) -> None:
        """Rest in proportion to the work, so that a storm of events cannot take a whole core."""
        while await due.wait():
            due.clear()
            started = time.monotonic()
            try:
                await work()
            except Exception:
                log.exception("%s: cannot assess the network", self._ledger.name)
            await asyncio.sleep(min(rest * (time.monotonic() - started), max_rest_seconds))

    def _simulate(self, state: State) -> "Simulation | None":
        if state.network is None or not state.traffic:
            return None
        from trimtab_model.routing import simulate

        try:
            return simulate(state.network, state.traffic[-1], self._red_threshold)
        except MemoryError:  # no figures beat old ones, and the other networks must be served
            log.error("%s: there is not enough memory to simulate it", self._ledger.name)
            return None
