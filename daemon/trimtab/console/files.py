"""The files that `trimtab explore` has open."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from operator import methodcaller

from trimtab.core.state import EventsInput, Input, LoadsInput, SnapshotInput, TrafficInput
from trimtab_adapters import Document, FlowOptions, TopologyOptions, read_demands, read_topology
from trimtab_adapters.events import read_events
from trimtab_adapters.file_roles import misfits, only_adds, roles_of
from trimtab_adapters.tables.ends import may_lack_routers
from trimtab_model import Event, InputError, Network, TrafficMatrix
from trimtab_model.errors import unknown

_NO_TOPOLOGY = "no topology is open"


@dataclass(frozen=True, kw_only=True)
class Files:
    """What is open, and how files are read."""

    options: TopologyOptions = field(default_factory=TopologyOptions)
    flows: FlowOptions = field(default_factory=FlowOptions)
    scale: float = 1
    topology: Sequence[Document] = ()
    network: Network | None = None
    demands: str = ""  # the name of the traffic's file
    traffic: tuple[TrafficMatrix, ...] = ()
    log: str = ""  # and of the events'
    events: tuple[Event, ...] = ()
    loads: str = ""  # and of the counters'
    loads_bps: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()
    # By name, why a file does not fit the topology. It stays open, since it may fit the next one.
    set_aside: Mapping[str, str] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        names = (*(document.name for document in self.topology), self.demands, self.log, self.loads)
        return list(dict.fromkeys(filter(None, names)))

    def opening(self, documents: Sequence[Document], *, adding: bool = False) -> "Files":
        """Each replaces what is open of its kind, but a routers table or inventory adds to it."""
        roles, files = roles_of(documents, self.network), replace(self, notes=())
        demands, log = _only(roles.demands, "traffic"), _only(roles.events, "event log")
        if roles.topology:
            adding |= all(map(only_adds, roles.topology))
            renewed = {document.name for document in roles.topology}
            kept = [old for old in self.topology if adding or only_adds(old)]
            kept = [old for old in kept if old.name not in renewed]
            files = files._with_topology(kept, roles.topology)
        if log:
            events = read_events(log, files._network_for(log, "an event log"))
            files = replace(files, log=log.name, events=events)
        if demands:
            files = files._with_demands(demands)
        elif roles.perhaps_demands:
            try:
                files = files._with_demands(roles.perhaps_demands[0])
            except InputError as error:
                files = files._noting(f"No traffic was taken from {error}")
        return files._checked()

    def closing(self, name: str) -> "Files":
        if name not in self.names:
            raise unknown("open file", name, self.names)
        files = replace(self, notes=())
        if name == self.demands:
            files = replace(files, demands="", traffic=())
        if name == self.log:
            files = replace(files, log="", events=())
        if name == self.loads:
            files = replace(files, loads="", loads_bps={})
        kept = [document for document in self.topology if document.name != name]
        if len(kept) < len(self.topology):
            files = files._with_topology(kept, ())
        return files._checked()

    def inputs(self) -> list[Input]:
        """For an empty ledger, one at a time, so that its history starts before the events."""
        if self.network is None:
            return []
        traffic, events = self._in_use()
        has_counters = self.loads_bps and self.loads not in self.set_aside
        return [
            SnapshotInput(self.network, datetime.now(UTC)),
            *([TrafficInput(traffic, replaces=True)] if traffic else []),
            *([EventsInput(tuple(sorted(events, key=_time)))] if events else []),
            *([LoadsInput(self.loads_bps)] if has_counters else []),
        ]

    def last_time(self) -> datetime | None:
        """Where their history ends. Files that tell of one moment have none."""
        traffic, events = self._in_use()
        series = traffic if len(traffic) > 1 or events else ()
        times = [*(matrix.time for matrix in series if matrix.time), *map(_time, events)]
        return min(max(times), datetime.now(UTC)) if times else None

    def _in_use(self) -> tuple[tuple[TrafficMatrix, ...], tuple[Event, ...]]:
        return (
            () if self.demands in self.set_aside else self.traffic,
            () if self.log in self.set_aside else self.events,
        )

    def _with_topology(self, kept: Sequence[Document], new: Sequence[Document]) -> "Files":
        """A new file must fit. One that was open and only adds to a topology may be set aside."""
        every = [*kept, *new]
        main = [document for document in every if not only_adds(document)]
        if not main and not new:
            aside = {document.name: _NO_TOPOLOGY for document in kept}
            return replace(self, topology=kept, network=None, set_aside=aside)
        reasons: dict[Document, str] = {}
        if main and any(map(only_adds, kept)):
            additions = [document for document in every if document not in main]
            reasons = misfits(read_topology(main, self.options), additions)
        used = [*(document for document in kept if document not in reasons), *new]
        aside = {document.name: reasons[document] for document in kept if document in reasons}
        network = read_topology(used, self.options)
        return replace(self, topology=every, network=network, set_aside=aside)

    def _with_demands(self, document: Document) -> "Files":
        network, notes = self._network_for(document, "traffic"), [*self.notes]
        series = read_demands(document, network, warn=notes.append, flows=self.flows)
        traffic = tuple(matrix.scaled(self.scale) for matrix in series)
        return replace(self, demands=document.name, traffic=traffic, notes=notes)

    def _network_for(self, document: Document, what: str) -> Network:
        if self.network is None:
            raise document.error(f"this is {what}, so open a topology first, or both together")
        return self.network

    def _checked(self) -> "Files":
        """With the traffic and the events set aside or taken up again, as the topology allows."""
        additions = {document.name for document in self.topology if only_adds(document)}
        aside = {name: why for name, why in self.set_aside.items() if name in additions}
        checks: list[tuple[str, Callable[[Network], object]]] = []
        if self.network is None or not may_lack_routers(self.network):
            checks += [(self.demands, matrix.check) for matrix in self.traffic]
        checks += [(self.loads, methodcaller("find_link", link)) for link in self.loads_bps]
        for name, check in [*checks, *((self.log, event.affected) for event in self.events)]:
            try:
                if self.network is None:
                    aside[name] = _NO_TOPOLOGY
                elif name not in aside:
                    check(self.network)
            except InputError as error:
                aside[name] = str(error)
        return replace(self, set_aside=aside)

    def _noting(self, note: str) -> "Files":
        return replace(self, notes=[*self.notes, note])


def _only(documents: Sequence[Document], what: str) -> Document | None:
    if len(documents) > 1:
        raise documents[1].error(f"{documents[0].name} is already the {what}; open one of the two")
    return documents[0] if documents else None


def _time(event: Event) -> datetime:
    return event.time
