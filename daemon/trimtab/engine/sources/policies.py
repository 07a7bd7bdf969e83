"""Policies and LSPs from files and from their headends, apart from the topology.

Labels are resolved as they come in. A link that later fails takes its label with it, and the
policy must still name it.
"""

import asyncio
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress

from trimtab.config.sources import Command, PolicySettings
from trimtab.core.state import Input, PoliciesInput
from trimtab.engine.journal import holding
from trimtab.engine.journal.cut_policies import listing_loss
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.sources.base import Source
from trimtab.engine.sources.commands import output_of
from trimtab.engine.sources.files import WatchedFiles
from trimtab.engine.tasks import in_thread
from trimtab.store.database import StoreError
from trimtab_adapters import Document
from trimtab_adapters.headends import Listing
from trimtab_adapters.headends.resolving import Resolver
from trimtab_adapters.overlays import read_policies
from trimtab_model import InputError, Lsp, Network, Policy

FILES, POLL = "policies", "policies.poll"
_WAIT_SECONDS = 0.2
_AT_ONCE = 8  # headends


class PolicyFiles(WatchedFiles):
    gives = holding.POLICIES

    def __init__(self, ledger: Ledger, settings: PolicySettings) -> None:
        super().__init__(ledger, FILES, settings.files)
        self._read_under: Network | None = None

    async def read(self) -> None:
        """What one topology could not resolve, the next may."""
        snapshot = self.ledger.state.snapshot
        if snapshot is not None and snapshot.network is not self._read_under:
            self._read_under = snapshot.network
            listings = self.ledger.state.policies.get(FILES, ())
            if any(not _is_resolved(listing, snapshot.network) for listing in listings):
                self.read_again()
        await super().read()

    def parse(self, documents: list[Document]) -> Input:
        listings = read_policies(documents, _topology(self.ledger), self.note)
        return PoliciesInput(FILES, tuple(listings), replaces=True)


class PolicyPoll(Source):
    """One headend that fails, or whose output is cut, keeps what it had and delays no other."""

    def __init__(self, ledger: Ledger, settings: PolicySettings) -> None:
        super().__init__(ledger, POLL, settings.interval_seconds)
        self._settings, self._turns = settings, asyncio.Semaphore(_AT_ONCE)
        self._held: dict[tuple[str, str], tuple[Listing, float]] = {}
        self._said: set[str] = set()

    async def start(self) -> None:
        pass

    async def run(self) -> None:
        while self.ledger.state.topology is None:
            await asyncio.sleep(_WAIT_SECONDS)
        await self.attempt()
        await super().run()

    async def read(self) -> None:
        faults: list[str] = []
        commands = self._settings.commands_by_headend
        polls = await asyncio.gather(*(self._poll(*each, faults) for each in commands.items()))
        known = self.ledger.state.policies.get(POLL, ())
        found = {(k.headend, k.kind): k for listings in polls for k in listings}
        taken = {key: k for key, k in found.items() if self._is_whole(known, k, faults)}
        if "" not in commands:  # then each headend is named, and others are no longer polled
            polled = await in_thread(self._polled)
            kept = {(k.headend, k.kind): k for k in known if k.headend in polled}
        else:
            kept = {(k.headend, k.kind): k for k in known}
        # A note that the topology lacks a headend stands only for as long as it is repeated.
        listings = tuple(({key: k for key, k in kept.items() if k.tunnels} | taken).values())
        if is_new := set(listings) != set(known):
            await self.ledger.submit(PoliciesInput(POLL, listings, replaces=True))
        if faults:
            more = f" (and {len(faults) - 1:,} more)" * (len(faults) > 1)
            raise InputError(f"{min(faults)}{more}; what was known of them stays in force")
        self.succeeded(changed=is_new)

    async def _poll(
        self, headend: str, commands: Sequence[Command], faults: list[str]
    ) -> list[Listing]:
        try:
            documents = []
            async with self._turns:
                for number, command in enumerate(commands, start=1):
                    name = f"command {number}" + f" for {headend}" * bool(headend)
                    documents.append(Document(name, await output_of(command, name, self._settings)))
            # A router without LSPs may print nothing of them.
            filled = [document for document in documents if document.data.strip()] or documents
            network = _topology(self.ledger)
            return await in_thread(read_policies, filled, network, self._note_once, headend)
        except InputError as error:
            faults.append(str(error))
            return []

    def _polled(self) -> set[str]:
        """One that the topology has lost cannot be told by its address, so all such are kept."""
        network = _topology(self.ledger)
        resolve = Resolver(network).router
        known = {listing.headend for listing in self.ledger.state.policies.get(POLL, ())}
        named = {resolve(name) or name for name in self._settings.commands_by_headend}
        return named | (known - network.router_index.keys())

    def _is_whole(self, known: Sequence[Listing], new: Listing, faults: list[str]) -> bool:
        """A loss is believed once the same output has come for `hold_seconds`."""
        key, now = (new.headend, new.kind), time.monotonic()
        last, since = self._held.pop(key, (new, now))
        since = since if last == new else now
        loss = listing_loss(known, new) if self.ledger.hold_seconds else None
        if loss is None or (not loss.is_certain and now - since >= self.ledger.hold_seconds):
            return True
        self._held[key] = new, since
        faults.append(loss.reason)
        return False

    def _note_once(self, assumption: str) -> None:
        if assumption not in self._said:
            self._said.add(assumption)
            self.note(assumption)


async def forget_unconfigured(ledger: Ledger, settings: PolicySettings) -> None:
    """Nothing else would ever remove the policies of a source that has left the configuration."""
    for source, is_set in ((FILES, settings.files), (POLL, settings.commands_by_headend)):
        if not is_set and source in ledger.state.policies:
            with suppress(StoreError):
                gone = PoliciesInput(source, (), replaces=True)
                await ledger.submit(gone, cursors={source: ""}, vetting=holding.Vetting(force=True))


def _topology(ledger: Ledger) -> Network:
    if ledger.state.snapshot is None:
        raise InputError("policies need a topology, and this network has none yet")
    return ledger.state.snapshot.network


def _is_resolved(listing: Listing, network: Network) -> bool:
    """A table keeps a name that it cannot find as it was written, such as a hostname."""
    names = {name for tunnel in listing.tunnels for name in _names_in(tunnel)}
    misspelt = names - network.router_index.keys()
    return not listing.doubts and not any(map(network.spellings.candidates, misspelt))


def _names_in(tunnel: Policy | Lsp) -> Iterator[str]:
    yield from (tunnel.headend, tunnel.endpoint)
    for path in tunnel.paths if isinstance(tunnel, Policy) else ():
        yield from (segment.name for each in path.lists for segment in each.segments)
