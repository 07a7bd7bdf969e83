"""How files come into `trimtab explore`, from its command line and from the page."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

from aiohttp import web

from trimtab.api.http_body import read_body
from trimtab.api.request_size import from_json
from trimtab.config.daemon import ServiceLimits
from trimtab.console import address
from trimtab.console.files import Files
from trimtab.console.wording import without_flags
from trimtab.engine.daemon import Daemon
from trimtab.engine.refusal import Refusal
from trimtab.engine.tasks import in_thread, uninterrupted
from trimtab.v1.service_pb2 import PushSnapshotRequest
from trimtab_adapters import Document
from trimtab_adapters.document import sent_together
from trimtab_model import InputError

NETWORK = "network"  # its name stands in messages, as in "network has no traffic yet"
_STAND_IN = "opening"  # a daemon must have some network while the other is replaced
_UNDO_DEPTH = 20
MAX_UPLOAD_BYTES = 32 * 2**20  # in base64 it stays under the listener's own limit
_TOO_LARGE = (
    f"the page takes {MAX_UPLOAD_BYTES >> 20} MiB at a time; "
    "compress the files with gzip, or name them after `trimtab explore`"
)


class Workbench:
    """Makes the open files a daemon's one network. Files that are refused change nothing."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self.files = daemon, Files()
        self._settings = daemon.config.networks[NETWORK]
        self._earlier: deque[Files] = deque(maxlen=_UNDO_DEPTH)
        self._number = 0
        self._changing = asyncio.Lock()
        self.ready = asyncio.Event()  # clear while the network is being replaced

    def listing(self) -> dict[str, object]:
        last_time = self.files.last_time()
        return {
            "number": self._number,
            "open": [
                {"name": n, "set_aside": self.files.set_aside.get(n)} for n in self.files.names
            ],
            "can_undo": bool(self._earlier),
            "topology": [document.name for document in self.files.topology],
            "demands": self.files.demands,
            "log": self.files.log,
            "last_time": last_time and last_time.isoformat(),
            "notes": self.files.notes,
            "max_bytes": MAX_UPLOAD_BYTES,
            "too_large": _TOO_LARGE,
        }

    async def show(self, files: Files) -> None:
        """As a new network, so that no history and no advice is left of the files before."""
        self.ready.clear()
        try:
            await self._load(files)
            self.files = files
        except Exception:
            await self._load(self.files)
            raise
        finally:
            self._number += 1
            self.ready.set()

    async def upload(self, request: web.Request) -> web.Response:
        try:
            body, limits = await read_body(request), self._daemon.config.limits
            documents = await in_thread(_documents, body, limits)
        except web.HTTPRequestEntityTooLarge:
            raise InputError(_TOO_LARGE) from None
        await self._change(lambda files: files.opening(documents, adding="add" in request.query))
        return await self._changed(request)

    async def close(self, request: web.Request) -> web.Response:
        await self._change(lambda files: files.closing(request.query.get("name", "")))
        return await self._changed(request)

    async def undo(self, request: web.Request) -> web.Response:
        await self._undo()
        return await self._changed(request)

    async def _changed(self, request: web.Request) -> web.Response:
        """The page sends its scenario along, and learns how much of it still applies."""
        fitting = await in_thread(address.changes_that_fit, request, self.files.network)
        return web.json_response(self.listing() | {"fitting": fitting})

    @uninterrupted  # the ledger and the listing must not part
    async def _change(self, change: Callable[[Files], Files]) -> None:
        async with self._changing:
            before = self.files
            try:
                await self.show(await in_thread(change, before))
            except InputError as error:
                raise InputError(without_flags(error.cause), error.file, error.line) from None
            self._earlier.append(before)

    @uninterrupted
    async def _undo(self) -> None:
        async with self._changing:
            if not self._earlier:
                raise InputError("there is nothing to undo")
            await self.show(self._earlier[-1])
            self._earlier.pop()

    async def _load(self, files: Files) -> None:
        await self._configure(_STAND_IN)
        with suppress(Refusal):  # nothing was stored of it
            await self._daemon.forget(NETWORK)
        await self._configure(NETWORK)
        live = self._daemon.network(NETWORK)
        live.counter_watch.lets_expire = False
        for entry in files.inputs():
            await live.ledger.submit(entry)

    async def _configure(self, name: str) -> None:
        networks = {name: self._settings}
        await self._daemon.reload(self._daemon.config.model_copy(update={"networks": networks}))


def _documents(body: bytes, limits: ServiceLimits) -> Sequence[Document]:
    sent = from_json(body, PushSnapshotRequest, limits).documents
    if not sent:
        raise InputError("there is no file to open")
    if sum(len(each.content) for each in sent) > MAX_UPLOAD_BYTES:
        raise InputError(_TOO_LARGE)
    return sent_together([Document(d.name or "the pasted text", d.content) for d in sent])
