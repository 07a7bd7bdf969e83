"""Files that are read whole, and again when they change."""

import asyncio
import hashlib
import time
from abc import abstractmethod
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from trimtab.advisors.base import Attachment
from trimtab.core.state import AttachmentInput, Input, SnapshotInput, TrafficInput
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.sources.base import Source
from trimtab.engine.tasks import in_thread
from trimtab_adapters import (
    Document,
    FlowOptions,
    TopologyOptions,
    lsdb,
    read_demands,
    read_topology,
)
from trimtab_adapters.snapshot import is_snapshot
from trimtab_model import InputError

_PAUSE_SECONDS = 0.2
_CATCH_UP_SECONDS = 5


class WatchedFiles(Source):
    def __init__(self, ledger: Ledger, name: str, paths: Sequence[Path], reading: str = "") -> None:
        """`reading` describes the options, so that changing them reads the same bytes again."""
        super().__init__(ledger, name, _PAUSE_SECONDS)
        self.paths, self._reading = paths, reading
        self._last_seen = self._signature()
        self._good: object = None
        self._bad: object = None
        self._tried: object = None

    @abstractmethod
    def parse(self, documents: list[Document]) -> Input:
        """Runs in a thread."""

    def judged_by(self) -> object:
        """A refused file is tried again when this changes, as unknown routers may be known then."""
        snapshot = self.ledger.state.snapshot
        return snapshot and snapshot.time

    async def read(self) -> None:
        signature, previous = self._signature(), self._last_seen
        self._last_seen = signature
        if signature == self._good:
            self.succeeded(changed=False)
            return
        attempt = (signature, self.judged_by())
        if signature != previous or attempt == self._bad:  # still being written, or known bad
            return
        try:
            digest, entry = await in_thread(self._load)
            if self._signature() != signature:
                return
            if entry is not None:
                await self.ledger.submit(entry, cursors={self.name: digest})
        except InputError as error:
            self._good, self._bad, self._tried = None, attempt, signature
            self.failed(str(error))
            return
        self._good = self._tried = signature
        self.succeeded(changed=entry is not None)

    async def catch_up(self) -> None:
        """Wait until the files have been tried as they are now, unless they never hold still."""
        deadline = time.monotonic() + _CATCH_UP_SECONDS
        while self._signature() != self._tried and time.monotonic() < deadline:
            await asyncio.sleep(_PAUSE_SECONDS / 4)

    def _load(self) -> tuple[str, Input | None]:
        documents = [Document.open(path) for path in self.paths]
        digest = hashlib.sha256(self._reading.encode())
        for document in documents:
            digest.update(hashlib.sha256(document.data).digest())
        # Content that was taken before must not undo the pushes and events that came after it.
        is_new = digest.hexdigest() != self.ledger.cursors.get(self.name)
        return digest.hexdigest(), self.parse(documents) if is_new else None

    def _signature(self) -> list[tuple[int, ...]]:
        return [_signature_of(path) for path in self.paths]


def _signature_of(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class TopologyFiles(WatchedFiles):
    def __init__(self, ledger: Ledger, paths: Sequence[Path], options: TopologyOptions) -> None:
        reading = f"{options.format} {options.area} {options.default_capacity_bps}"
        if options.rfc1583 is not None or options.border_rule:  # others keep their stored digest
            reading += f" {options.rfc1583} {options.border_rule}"
        super().__init__(ledger, "topology", paths, reading)
        self._options = options

    def judged_by(self) -> object:
        return self.ledger.traffic_received  # speeds without a unit may fit the next traffic

    def parse(self, documents: list[Document]) -> Input:
        # The change time, because a file that is copied into place may keep an old mtime.
        changed_ns = max((_signature_of(path) or (0,))[-1] for path in self.paths)
        changed = datetime.fromtimestamp(changed_ns / 1e9, UTC)
        network = read_topology(documents, self._options)
        for warning in network.warnings:
            self.note(warning)
        is_observed = self._options.format in lsdb.FORMATS or any(map(_shows_failures, documents))
        return SnapshotInput(network, changed, is_edit=not is_observed)


def _shows_failures(document: Document) -> bool:
    """A link-state database or a snapshot does. A table or a planning file lists what is built."""
    try:
        return bool(lsdb.detect(document) or is_snapshot(document))
    except InputError:  # a workbook, which has no text
        return False


class DemandsFile(WatchedFiles):
    def __init__(self, ledger: Ledger, path: Path, scale: float, flows: FlowOptions) -> None:
        reading = f"{scale} {ledger.traffic_window}"
        if flows != FlowOptions():
            reading += f" {flows}"
        super().__init__(ledger, "demands", [path], reading)
        self._scale, self._flows = scale, flows

    def parse(self, documents: list[Document]) -> Input:
        series = read_demands(
            documents[0], self.ledger.state.network, warn=self.note, flows=self._flows
        )
        window = series[-self.ledger.traffic_window :]
        return TrafficInput(tuple(traffic.scaled(self._scale) for traffic in window), replaces=True)


class AttachmentFile(WatchedFiles):
    def __init__(self, ledger: Ledger, name: str, attachment: Attachment) -> None:
        super().__init__(ledger, name, [attachment.path])
        self._check = attachment.check

    def parse(self, documents: list[Document]) -> Input:
        (document,) = documents
        self._check(document, self.ledger.state.network)
        # A fresh one, so that the state does not also hold the decoded text.
        return AttachmentInput(self.name, Document(document.name, document.data))
