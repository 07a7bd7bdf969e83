"""Files that are read whole, and again when they change."""

import asyncio
import hashlib
import time
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from trimtab.advisors.base import Attachment
from trimtab.core.state import AttachmentInput, Input, SnapshotInput, TrafficInput
from trimtab.core.wording import clock
from trimtab.engine.journal import holding
from trimtab.engine.journal.cut_topology import Loss
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.sources.base import Source
from trimtab.engine.tasks import in_thread
from trimtab_adapters import (
    Document,
    FlowOptions,
    TopologyOptions,
    read_demands,
    read_topology,
)
from trimtab_model import InputError

_PAUSE_SECONDS = 0.2
_CATCH_UP_SECONDS = 5
_SPAN = "demands.span"  # the cursor that holds the first and the last time in the file


class WatchedFiles(Source):
    gives = ""  # the kind of input, if it is one that may be held back

    def __init__(self, ledger: Ledger, name: str, paths: Sequence[Path], reading: str = "") -> None:
        """`reading` describes the options, so that changing them reads the same bytes again."""
        super().__init__(ledger, name, _PAUSE_SECONDS)
        self.paths, self._reading = paths, reading
        self._last_seen = self._signature()
        self._good: object = None
        self._bad: object = None
        self._tried: object = None
        self._is_due = False

    @abstractmethod
    def parse(self, documents: list[Document]) -> Input:
        """Runs in a thread."""

    def judged_by(self) -> object:
        """A refused file is tried again when this changes, as unknown routers may be known then."""
        snapshot = self.ledger.state.snapshot
        return snapshot and snapshot.time

    async def offer(self, entry: Input, digest: str, vetting: holding.Vetting) -> None:
        await self.ledger.submit(entry, cursors={self.name: digest}, vetting=vetting)

    async def read(self) -> None:
        signature, previous = self._signature(), self._last_seen
        self._last_seen = signature
        if signature == self._good:
            self.succeeded(changed=False)
            return
        attempt = self._attempt_at(signature)
        if signature != previous or attempt == self._bad:  # still being written, or known bad
            return
        try:
            digest, entry = await in_thread(self._load)
            if self._signature() != signature:
                return
            if entry is not None:
                await self.offer(entry, digest, holding.Vetting(seen=self._changed()))
            elif self.gives in self.ledger.state.holds:  # it is whole again, just as it was
                await self.ledger.submit(vetting=holding.Vetting(lacks=(self.gives, None)))
        except InputError as error:
            if isinstance(error, holding.HeldBack):
                attempt = self._attempt_at(signature)
            self._good, self._bad, self._tried = None, attempt, signature
            self.failed(str(error))
            return
        self._good = self._tried = signature
        self._is_due = False
        self.succeeded(changed=entry is not None)

    def read_again(self) -> None:
        """Even if the files are just as they were."""
        self._good, self._is_due = None, True

    async def catch_up(self) -> None:
        """Wait until the files have been tried as they are now, unless they never hold still."""
        deadline = time.monotonic() + _CATCH_UP_SECONDS
        while self._signature() != self._tried and time.monotonic() < deadline:
            await asyncio.sleep(_PAUSE_SECONDS / 4)

    def _attempt_at(self, signature: object) -> object:
        return signature, self.judged_by(), self.gives in self.ledger.state.holds

    def _changed(self) -> datetime:
        """The change time, because a file that is copied into place may keep an old mtime."""
        changed_ns = max((_signature_of(path) or (0,))[-1] for path in self.paths)
        return datetime.fromtimestamp(changed_ns / 1e9, UTC)

    def _load(self) -> tuple[str, Input | None]:
        documents = [Document.open(path) for path in self.paths]
        digest = hashlib.sha256(self._reading.encode())
        for document in documents:
            digest.update(hashlib.sha256(document.data).digest())
        # Content that was taken before must not undo the pushes and events that came after it.
        is_new = self._is_due or digest.hexdigest() != self.ledger.cursors.get(self.name)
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
    gives = holding.TOPOLOGY

    def __init__(self, ledger: Ledger, paths: Sequence[Path], options: TopologyOptions) -> None:
        reading = f"{options.format} {options.area} {options.default_capacity_bps}"
        if options.rfc1583 is not None or options.border_rule:  # others keep their stored digest
            reading += f" {options.rfc1583} {options.border_rule}"
        super().__init__(ledger, "topology", paths, reading)
        self._options, self._vetting = options, holding.Vetting()

    def judged_by(self) -> object:
        return self.ledger.traffic_received  # speeds without a unit may fit the next traffic

    def parse(self, documents: list[Document]) -> Input:
        changed = self._changed()
        network = read_topology(documents, self._options)
        for warning in network.warnings:
            self.note(warning)
        self._vetting = holding.vetting_of(documents, self._options)
        return SnapshotInput(network, changed, is_edit=self._vetting.is_table)

    async def offer(self, entry: Input, digest: str, vetting: holding.Vetting) -> None:
        await super().offer(entry, digest, replace(self._vetting, seen=vetting.seen))


class DemandsFile(WatchedFiles):
    gives = holding.TRAFFIC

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
        return TrafficInput(tuple(traffic.scaled(self._scale) for traffic in series), replaces=True)

    async def offer(self, entry: Input, digest: str, vetting: holding.Vetting) -> None:
        """A file of many times that begins as it did, but ends sooner, has been cut."""
        assert isinstance(entry, TrafficInput)
        times = [clock(matrix.time) for matrix in entry.matrices if matrix.time] or [""]
        first, _, last = self.ledger.cursors.get(_SPAN, "").partition("/")
        if min(times) == first and max(times) < last:
            loss = Loss(f"it ends at {max(times)}, but went on until {last} before")
            vetting = replace(vetting, lacks=(self.gives, loss))
        cursors = {self.name: digest, _SPAN: f"{min(times)}/{max(times)}"}
        await self.ledger.submit(entry, cursors=cursors, vetting=vetting)


class AttachmentFile(WatchedFiles):
    def __init__(self, ledger: Ledger, name: str, attachment: Attachment) -> None:
        super().__init__(ledger, name, [attachment.path])
        self._check = attachment.check

    def parse(self, documents: list[Document]) -> Input:
        (document,) = documents
        self._check(document, self.ledger.state.network)
        # A fresh one, so that the state does not also hold the decoded text.
        return AttachmentInput(self.name, Document(document.name, document.data))
