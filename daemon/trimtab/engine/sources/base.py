"""What all sources share: a loop that outlives any failure, and health as data."""

import asyncio
import logging
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import UTC, datetime

from trimtab.engine.journal.ledger import Ledger
from trimtab_model import Doubt, TrimtabError

log = logging.getLogger(__name__)


@dataclass
class Health:
    error: str = "not read yet"  # empty while all is well
    error_count: int = 0
    last_success: datetime | None = None
    last_change: datetime | None = None


class Source(ABC):
    """Submits inputs to a ledger. While it fails, the last good state stays in force."""

    def __init__(self, ledger: Ledger, name: str, pause_seconds: float) -> None:
        self.ledger, self.name, self.pause_seconds = ledger, name, pause_seconds
        self.health = Health()
        self.doubts: tuple[Doubt, ...] = ()  # every answer carries these while they stand

    @abstractmethod
    async def read(self) -> None:
        """Look once for something new, and say how it went: `succeeded`, `failed` or raise."""

    async def start(self) -> None:
        """The first solves wait for this, so a source that may be slow should do nothing here."""
        await self.attempt()

    async def run(self) -> None:
        while True:
            await asyncio.sleep(self.pause_seconds)
            await self.attempt()

    async def attempt(self) -> None:
        try:
            await self.read()
        except Exception as error:
            expected = isinstance(error, TrimtabError)
            reason = str(error) if expected else f"internal error: {error!r}"
            if reason != self.health.error:  # one fault is one line, however often it is met
                self.failed(reason, with_traceback=not expected)

    def note(self, assumption: str) -> None:
        log.info("%s: source %s: %s", self.ledger.name, self.name, assumption)

    def succeeded(self, *, changed: bool) -> None:
        health = self.health
        if health.error and health.error_count:
            log.info("%s: source %s is good again", self.ledger.name, self.name)
        health.error, health.last_success = "", datetime.now(UTC)
        if changed or health.last_change is None:
            health.last_change = health.last_success

    def failed(self, reason: str, *, count: int = 1, with_traceback: bool = False) -> None:
        log.error("%s: source %s: %s", self.ledger.name, self.name, reason, exc_info=with_traceback)
        self.health.error = reason
        self.health.error_count += count
