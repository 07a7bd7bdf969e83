"""One subscriber's queue. It never blocks the publisher, and never grows without bound."""

import asyncio
from collections import deque

from trimtab.core.lifecycle import subject_of
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab.v1.service_pb2 import SubscribeResponse

# A subscriber this far behind is slow, and keeps only the newest update per subject.
_PATIENCE = 64


class Subscription:
    def __init__(self, network: str, kind: str) -> None:
        self._network, self._kind = network, kind
        self._waiting: deque[SubscribeResponse] = deque()
        self._stirred = asyncio.Event()
        self._closed = False

    def wants(self, recommendation: Recommendation) -> bool:
        return self._network in ("", recommendation.network) and (
            self._kind in ("", recommendation.kind)
        )

    def offer(self, update: SubscribeResponse) -> None:
        if not self.wants(update.recommendation):
            return
        self._waiting.append(update)
        if len(self._waiting) > _PATIENCE:
            newest = {subject_of(waiting.recommendation): waiting for waiting in self._waiting}
            self._waiting = deque(sorted(newest.values(), key=lambda kept: kept.sequence))
        self._stirred.set()

    def close(self) -> None:
        self._closed = True
        self._stirred.set()

    async def next(self) -> SubscribeResponse | None:
        """The next update, or None once it is closed and empty."""
        while not self._waiting and not self._closed:
            self._stirred.clear()
            await self._stirred.wait()
        return self._waiting.popleft() if self._waiting else None
