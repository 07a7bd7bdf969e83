"""What sources that ask another machine share: they never delay the start, and they back off."""

from trimtab.config.sources import Fetching
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.sources.base import Source

_FIRST_RETRY_SECONDS = 5


class FetchedSource(Source):
    def __init__(self, ledger: Ledger, name: str, settings: Fetching) -> None:
        super().__init__(ledger, name, settings.interval_seconds)
        self._max_backoff_seconds = settings.max_backoff_seconds
        self._backoff_seconds = 0.0

    async def start(self) -> None:
        pass

    async def attempt(self) -> None:
        counted = self.health.error_count
        await super().attempt()
        if not self.health.error:
            self._backoff_seconds = 0
            return
        self.health.error_count = counted + 1  # a repeated fault is logged once, but always counts
        first = min(_FIRST_RETRY_SECONDS, self.pause_seconds)
        self._backoff_seconds = min(2 * self._backoff_seconds or first, self._max_backoff_seconds)

    @property
    def rest_seconds(self) -> float:
        return self._backoff_seconds or self.pause_seconds
