"""Link events from syslog, heard on sockets or followed in files."""

from collections import Counter
from collections.abc import Callable, Mapping
from datetime import UTC, datetime

from trimtab.config.sources import SyslogSettings
from trimtab.core.state import EventsInput, SnapshotInput
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.sources.base import Source
from trimtab.engine.sources.syslog_files import SyslogFile
from trimtab.engine.sources.syslog_listeners import Listeners
from trimtab.engine.tasks import in_thread
from trimtab_adapters.syslog import Interpreter, Line, Outcome
from trimtab_model import Event, InputError

OUTCOMES = (*(outcome.value for outcome in Outcome), "refused", "dropped")

_PAUSE_SECONDS = 0.1
_MAX_WAITING_LINES = 5000
_MAX_UNSENT_EVENTS = 10_000
_NOTED_LINES = 10
_WORTH_A_POLL = (Outcome.APPLIED, Outcome.LATE, Outcome.UNMATCHED)


class Syslog(Source):
    def __init__(
        self, ledger: Ledger, settings: SyslogSettings, on_news: Callable[[], None] = lambda: None
    ) -> None:
        """`on_news` hears that something has changed, even if it could not be applied."""
        super().__init__(ledger, "syslog", _PAUSE_SECONDS)
        self.counts: Counter[str] = Counter()  # lines, by outcome
        self._on_news = on_news
        self._listeners = Listeners(settings, self.counts, self._take, self.note)
        self._files = {
            (key := f"syslog:{path}"): SyslogFile(path, ledger.cursors.get(key, ""))
            for path in settings.files
        }
        self._interpreter = Interpreter(
            aliases=settings.routers,
            zone=settings.timezone or UTC,
            trust_clocks=settings.trust_clocks,
            isis_level=settings.isis_level,
        )
        self._snapshot: SnapshotInput | None = None
        self._waiting: list[Line] = []
        self._unsent: list[Event] = []
        self._unsent_cursors: dict[str, str] = {}

    async def start(self) -> None:
        """Nothing is opened outside `run`, which is what closes it."""

    async def run(self) -> None:
        try:
            await self.attempt()
            await super().run()
        finally:
            await self._listeners.close()
            for file in self._files.values():
                file.close()

    async def read(self) -> None:
        """A socket or file that fails does not hold up the others."""
        errors = []
        try:
            await self._listeners.open()
        except InputError as error:
            errors.append(error)
        if self.ledger.state.snapshot is not None:  # until then, lines wait
            await self._send()
            lines, self._waiting = self._waiting, []
            await self._apply(lines, {})
            for key, file in self._files.items():
                try:
                    await self._catch_up(key, file)
                except InputError as error:
                    errors.append(error)
        if errors:
            raise errors[0]
        self.succeeded(changed=False)

    def _take(self, data: bytes, sender: str) -> bool:
        has_room = len(self._waiting) < _MAX_WAITING_LINES
        if has_room:
            self._waiting.append(Line(data.decode(errors="replace"), datetime.now(UTC), sender))
        return has_room

    async def _catch_up(self, key: str, file: SyslogFile) -> None:
        while (texts := await in_thread(file.read)) is not None:
            now = datetime.now(UTC)
            self.counts["dropped"] += texts.count(None)
            await self._apply([Line(text, now) for text in texts if text], {key: file.cursor})

    async def _apply(self, lines: list[Line], cursors: Mapping[str, str]) -> None:
        if not lines:
            return
        news = False
        for line, (outcome, events) in zip(
            lines, await in_thread(self._interpret, lines), strict=True
        ):
            self.counts[outcome] += 1
            self._unsent += events
            news |= outcome in _WORTH_A_POLL
            if outcome is Outcome.UNMATCHED and self.counts[outcome] <= _NOTED_LINES:
                self.note(f"cannot tell which link this line is about: {line.text[:300]!r}")
        del self._unsent[:-_MAX_UNSENT_EVENTS]
        self._unsent_cursors.update(cursors)
        if news:
            self._on_news()
        await self._send()

    def _interpret(self, lines: list[Line]) -> list[tuple[Outcome, list[Event]]]:
        snapshot = self.ledger.state.snapshot
        if snapshot is not None and snapshot is not self._snapshot:
            self._interpreter.use(snapshot.network, snapshot.time, snapshot.observed)
            self._snapshot = snapshot
        return [self._interpreter.interpret(line) for line in lines]

    async def _send(self) -> None:
        """Events stay in `_unsent` until they are stored, so a full disk loses none."""
        while self._unsent and (network := self.ledger.state.topology):
            events = tuple(event for event in self._unsent if event.link in network.link_index)
            try:
                if events:
                    await self.ledger.submit(EventsInput(events), cursors=self._unsent_cursors)
                    self.succeeded(changed=True)
            except InputError:
                if self.ledger.state.topology is network:
                    raise
            else:  # otherwise a poll took a link away meanwhile
                self._unsent, self._unsent_cursors = [], {}
