"""A topology from the log of BGP-LS messages that ExaBGP keeps."""

import time
from datetime import UTC, datetime

from trimtab.config.sources import BgpLsSettings
from trimtab.core.state import SnapshotInput
from trimtab.engine.journal.holding import TOPOLOGY, Vetting
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.sources.base import Source
from trimtab.engine.sources.syslog_files import SyslogFile
from trimtab.engine.tasks import in_thread
from trimtab_adapters import Document, TopologyOptions
from trimtab_adapters.bgp_ls import network_of
from trimtab_adapters.bgp_ls.feed import Feed
from trimtab_adapters.bgp_ls.messages import Kind, parse_line
from trimtab_adapters.lsdb.records import Place
from trimtab_adapters.topology import completed
from trimtab_model import InputError, Network
from trimtab_model.errors import located

_PAUSE_SECONDS = 0.25
_MAX_DELAY_SECONDS = 5  # that a stream of updates may put off a new topology


class BgpLs(Source):
    """It keeps no cursor: routes are not journalled, so a restart reads the log from its top."""

    def __init__(self, ledger: Ledger, settings: BgpLsSettings, options: TopologyOptions) -> None:
        super().__init__(ledger, "bgp_ls", _PAUSE_SECONDS)
        self._settings, self._options = settings, options
        self._file, self._feed = SyslogFile(settings.file, ""), Feed()
        self._built: object = None  # what the present topology was built from
        self._built_at = time.monotonic()
        self._fault = self._missed = ""

    async def run(self) -> None:
        try:
            await super().run()
        finally:
            self._file.close()

    async def start(self) -> None:
        pass  # a long log would hold up everything else

    async def read(self) -> None:
        feed, before = self._feed, self._feed.revision
        while await in_thread(self._take_lines):
            pass
        feed.pass_time(time.time(), self._settings.silence_seconds)
        if not feed.changed:
            raise InputError(
                "no peer has sent its whole topology yet; if the peering is up, the log has lost "
                "its beginning, so restart ExaBGP"
            )
        inputs = (
            feed.revision,
            [p.exists() and p.stat().st_ctime_ns for p in self._settings.inventory],
            # A quiet feed still vouches for its topology, so one that is held back comes again.
            TOPOLOGY in self.ledger.state.holds and time.monotonic() // _MAX_DELAY_SECONDS,
        )
        changed = False
        if inputs == self._built:
            self._built_at = time.monotonic()
        elif feed.revision == before or time.monotonic() - self._built_at > _MAX_DELAY_SECONDS:
            # The two ends of a link are withdrawn moments apart, so this waits for a lull.
            changed = await self._publish()
            self._built, self._built_at = inputs, time.monotonic()
        if self._fault or self._missed:
            raise InputError(self._fault or self._missed)
        if self._built is not None:
            self.succeeded(changed=changed)

    def _take_lines(self) -> bool:
        """Returns whether there may be more."""
        lines = self._file.read()
        for line in lines or ():
            try:
                message = parse_line(line or "", Place(str(self._settings.file)))
            except InputError as error:
                self._missed = f"{error}. The topology may lack that message, so restart ExaBGP"
                continue
            self._feed.take(message)
            if message.kind is Kind.UP:
                self._missed = ""
        return lines is not None

    async def _publish(self) -> bool:
        before = self.ledger.state
        try:
            network = await in_thread(self._network)
            as_of = datetime.fromtimestamp(self._feed.changed, UTC)
            entry = SnapshotInput(network, as_of, observed=True)
            receipt = await self.ledger.submit(entry, vetting=Vetting())
        except InputError as error:
            self._fault = str(error)
            return False
        self._fault = self._feed.staleness()
        known = before.snapshot.network.warnings if before.snapshot else ()
        for warning in network.warnings:
            if warning not in (*known, self._fault):
                self.note(warning)
        return receipt.version != before.version

    def _network(self) -> Network:
        with located(str(self._settings.file)):
            network = network_of(self._feed, self._options.area)
        inventories = [Document.open(path) for path in self._settings.inventory]
        return completed(network, inventories, self._options)
