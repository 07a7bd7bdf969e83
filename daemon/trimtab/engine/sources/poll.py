"""A topology that is fetched again and again, from commands or URLs."""

import asyncio
import math
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from trimtab.config.sources import PollSettings
from trimtab.core.state import SnapshotInput
from trimtab.engine.journal.holding import TOPOLOGY, vetting_of
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.sources.commands import output_of
from trimtab.engine.sources.endpoint import Endpoint
from trimtab.engine.sources.fetched import FetchedSource
from trimtab.engine.tasks import in_thread
from trimtab_adapters import Document, TopologyOptions, read_topology
from trimtab_model import Network


class Poll(FetchedSource):
    def __init__(self, ledger: Ledger, settings: PollSettings, options: TopologyOptions) -> None:
        super().__init__(ledger, "poll", settings)
        self._settings, self._options = settings, options
        self._hurried = asyncio.Event()
        self._settled_at = -math.inf  # when the database must show all that syslog has told of

    def hurry(self) -> None:
        """Poll soon, and once more when the database has had time to catch up."""
        self._settled_at = time.monotonic() + self._settings.lag_seconds
        self._hurried.set()

    @property
    def rest_seconds(self) -> float:
        """While it is held back, the next whole poll may show a real failure."""
        is_held = TOPOLOGY in self.ledger.state.holds
        return min(super().rest_seconds, self.pause_seconds if is_held else math.inf)

    async def run(self) -> None:
        while True:
            self._hurried.clear()
            started = time.monotonic()
            await self.attempt()
            rest = self.rest_seconds
            if started < self._settled_at and not self.health.error:
                rest = min(rest, self._settled_at - time.monotonic())
            least = min(self._settings.min_interval_seconds, self.rest_seconds)
            await asyncio.sleep(least)
            with suppress(TimeoutError):
                async with asyncio.timeout(rest - least):
                    await self._hurried.wait()

    async def read(self) -> None:
        settings = self._settings
        # An event from just before the poll may not be in the database yet, so it must survive.
        as_of = datetime.now(UTC) - timedelta(seconds=settings.lag_seconds)
        documents = []
        for number, command in enumerate(settings.command, start=1):
            name = f"command {number} ({Path(command[0]).name})"
            documents.append(Document(name, await output_of(command, name, settings)))
        with ExitStack() as discretion:
            for url in settings.url:
                endpoint = await in_thread(Endpoint, url, settings)
                documents.append(await endpoint.get())
                discretion.enter_context(endpoint.discreetly(documents[-1]))
            network = await in_thread(self._parse, documents)
        before = self.ledger.state
        known = before.snapshot.network if before.snapshot else Network((), ())
        vetting = await in_thread(vetting_of, documents, self._options)
        entry = SnapshotInput(network, as_of, observed=True)
        receipt = await self.ledger.submit(entry, vetting=vetting)
        for warning in network.warnings:
            if warning not in known.warnings:
                self.note(warning)
        self.succeeded(changed=receipt.version != before.version)

    def _parse(self, documents: list[Document]) -> Network:
        for document in documents:
            if not document.data.strip() and len(documents) == 1:
                raise document.error("the output is empty")
        # A network without LANs has no network LSAs, so one command of several may say nothing.
        filled = [document for document in documents if document.data.strip()] or documents
        inventories = [Document.open(path) for path in self._settings.inventory]
        return read_topology([*filled, *inventories], self._options)
