"""The daemon's parts, and how a configuration brings them up, changes them and ends them."""

import asyncio
import logging
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from trimtab.config.daemon import Config
from trimtab.config.network import NetworkConfig
from trimtab.core.lifecycle import Subject
from trimtab.core.wording import listed
from trimtab.engine.access import Access, Calls
from trimtab.engine.advising.board import Board
from trimtab.engine.assessing.booked_work import Bookings
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.live_network import LiveNetwork
from trimtab.engine.refusal import Ground, Refusal
from trimtab.engine.tasks import Tasks, uninterrupted
from trimtab.engine.workers.cluster import workers_for
from trimtab.store import bookings, forgetting, history, journal
from trimtab.store.database import Store, StoreError
from trimtab.store.timeline import retention
from trimtab_model import InputError
from trimtab_model.errors import unknown

log = logging.getLogger(__name__)

_PUSH_IDS_KEPT = timedelta(days=1)


class Daemon:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.access = Access(config)
        self.calls = Calls(lambda: self.access)
        self.store = Store(config.state_dir)
        self.board = Board(self.store)
        self.workers = workers_for(config.workers)
        self.networks: dict[str, LiveNetwork] = {}
        self.last_reload_succeeded = True
        self.stopping = False
        self._ledgers: dict[str, Ledger] = {}  # kept across reloads, so that each has one writer
        self._bookings: dict[str, Bookings] = {}  # likewise
        self._tasks = Tasks()
        self._has_been_ready = False
        self._changing = asyncio.Lock()  # which networks there are

    async def start(self) -> None:
        """Returns once the stored state can be served. Sources are read in the background."""
        await self.board.load()
        await self._forget_the_past()
        # Hourly, unless so little is kept that an hour's worth would be much of it.
        pause = min(3_600, max(10, timedelta(self.config.history_days).total_seconds() / 20))
        self._tasks.start(self._keep_forgetting(pause))
        await self._apply(self.config)

    async def reload(self, config: Config) -> None:
        """Take a new configuration whole, or raise and keep the old."""
        for key, value in _fixed(config).items():
            if value != _fixed(self.config)[key]:
                raise InputError(f"a change to {key} needs a restart")
        if self.config.lists_callers and not config.lists_callers:
            raise InputError("turning authentication off needs a restart")
        access = Access(config)
        async with self._changing:
            await self._apply(config)
        previous, self.config, self.access = self.access, config, access
        self.calls.end_revoked()
        if previous.rules != access.rules:  # a revoked token must not keep its stream
            await self.board.end_subscriptions()

    async def stop(self) -> None:
        await asyncio.gather(*(network.stop() for network in self.networks.values()))
        await self.workers.close()
        await self._tasks.stop()
        await self.board.end_subscriptions()
        self.store.close()

    @uninterrupted
    async def forget(self, name: str) -> None:
        """Delete all that is stored of a network that has left the configuration."""
        async with self._changing:
            if name in self.networks:
                reason = f"{name} is still configured; remove it from the file and reload first"
                raise Refusal(Ground.FAILED_PRECONDITION, reason)
            if name not in (removed := await self._removed_networks()):
                others = f"the store holds {listed(removed, 20)}" if removed else "there is none"
                raise Refusal(Ground.NOT_FOUND, f"{name!r} is not a removed network: {others}")
            if ledger := self._ledgers.pop(name, None):
                await ledger.close()
            self._bookings.pop(name, None)
            await self.board.withdraw_unless(self._is_configured)
            await self.store.run(forgetting.forget_network, name)
            log.info("%s: forgotten", name)

    def network(self, name: str) -> LiveNetwork:
        """The network of this name, or the only one."""
        if not name and len(self.networks) == 1:
            return next(iter(self.networks.values()))
        if not name:
            raise InputError(f"name a network, as with --network: {', '.join(self.networks)}")
        if name not in self.networks:
            raise Refusal(Ground.NOT_FOUND, str(unknown("network", name, self.networks)))
        return self.networks[name]

    async def until_ready(self) -> None:
        while self.why_not_ready():
            await asyncio.sleep(0.05)

    def why_not_ready(self) -> str | None:
        if self.stopping:
            return "stopping"
        networks = self.networks.values()
        if not self._has_been_ready:
            if not all(network.started.is_set() for network in networks):
                return "starting"
            if all(network.sources and not network.ledger.state.version for network in networks):
                return "no source has been read yet; see the log"
        self._has_been_ready = True
        return None

    async def _apply(self, config: Config) -> None:
        """Networks whose configuration is the same keep running undisturbed."""
        networks = {}
        for name, settings in config.networks.items():
            running = self.networks.get(name)
            same = running is not None and running.config == settings
            networks[name] = running if running and same else await self._build(name, settings)
        previous, self.networks = self.networks, networks
        for name, network in previous.items():
            if networks.get(name) is not network:
                await network.stop()
        for name, network in networks.items():
            network.ledger.retention = _retention(config)
            if previous.get(name) is not network:
                network.start()
        try:
            await self.board.withdraw_unless(self._is_configured)
        except StoreError as error:
            log.error("cannot withdraw recommendations that are no longer configured: %s", error)
        with suppress(StoreError):
            for name in await self._removed_networks():
                log.info("%s: stored but not configured; `trimtab forget` deletes it", name)

    async def _removed_networks(self) -> list[str]:
        stored = await self.store.run(forgetting.stored_networks)
        return [name for name in stored if name not in self.networks]

    async def _build(self, name: str, settings: NetworkConfig) -> LiveNetwork:
        if name not in self._ledgers:
            ledger = Ledger(name, self.store, settings.traffic_window)
            await ledger.replay()
            booked = Bookings(name, self.store)
            await booked.load()
            self._ledgers[name], self._bookings[name] = ledger, booked
        ledger, booked = self._ledgers[name], self._bookings[name]
        return LiveNetwork(settings, ledger, self.board, self.workers, booked)

    def _is_configured(self, subject: Subject) -> bool:
        network = self.networks.get(subject.network)
        return network is not None and subject in network.schedules

    async def _keep_forgetting(self, pause_seconds: float) -> None:
        while True:
            await asyncio.sleep(pause_seconds)
            await self._forget_the_past()

    async def _forget_the_past(self) -> None:
        now = datetime.now(UTC)
        try:
            await self.store.run(history.forget_closed, now - timedelta(self.config.history_days))
            await self.store.run(bookings.expire, now - timedelta(self.config.history_days))
            await self.store.run(journal.forget_pushes, now - _PUSH_IDS_KEPT)
            await self.store.run(retention.expire, _retention(self.config), now)
        except StoreError as error:
            log.error("cannot drop expired history: %s", error)


def _retention(config: Config) -> retention.Retention:
    return retention.Retention(config.history_days, config.history_max_bytes)


def _fixed(config: Config) -> dict[str, object]:
    """What a running daemon cannot change."""
    return {
        "state_dir": config.state_dir,
        "grpc.listen": config.grpc.listen,
        "http.listen": config.http.listen,
        "the use of TLS or mutual TLS": config.tls and config.tls.client_ca is not None,
        "workers": config.workers,
        "limits.max_message_bytes": config.limits.max_message_bytes,
    }
