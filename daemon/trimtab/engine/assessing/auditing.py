"""The counts of a network's audit findings, kept up to date for the metrics."""

import asyncio
import logging
import time

from trimtab.config.audit import AuditSettings
from trimtab.core.state import State
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.tasks import in_thread
from trimtab.v1.audit_pb2 import FindingCount

log = logging.getLogger(__name__)

# It rests this many times as long as it worked, so that a storm of events costs little.
_REST, _MAX_REST_SECONDS = 10, 60
_LOOK_SECONDS = 0.5


class Auditor:
    def __init__(self, ledger: Ledger, settings: AuditSettings) -> None:
        self.counts: list[FindingCount] = []  # may trail the state
        self._ledger, self._settings = ledger, settings
        self._audited: object = None

    async def keep_current(self, started: asyncio.Event) -> None:
        await started.wait()
        seen = None
        while True:
            worked = 0.0
            if (state := self._ledger.state) is not seen:
                seen, worked = state, await in_thread(self._look_at, state)
            await asyncio.sleep(min(_LOOK_SECONDS + _REST * worked, _MAX_REST_SECONDS))

    def _look_at(self, state: State) -> float:
        """Returns the seconds of work."""
        began = time.thread_time()
        try:
            self._count(state)
        except Exception:
            log.exception("%s: cannot audit the network", self._ledger.name)
            self.counts, self._audited = [], None
        return time.thread_time() - began

    def _count(self, state: State) -> None:
        """Rates move the ranking but hardly the counts, so only new targets call for an audit."""
        network, traffic = state.network, state.traffic[-1:]
        if network is None or network.router_count > self._settings.max_routers:
            self.counts, self._audited = [], None
            return
        subject = network, [set(matrix.target_names) for matrix in traffic]
        if subject != self._audited:
            from trimtab.analysis.audit.report import audit

            report = audit(network, traffic, self._settings.silence)
            self.counts, self._audited = list(report.counts), subject
