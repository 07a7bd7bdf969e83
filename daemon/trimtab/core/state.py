"""What the daemon knows of one network: an immutable state, and the inputs that move it on.

The state is a fold over the journal's inputs, so live operation and restart share this code.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

from trimtab.core.counters import Counters, background_of
from trimtab.core.lost_routers import with_lost_routers
from trimtab_adapters import Document
from trimtab_model import (
    Event,
    EventKind,
    InputError,
    Link,
    Network,
    TrafficMatrix,
    apply_events,
)

if TYPE_CHECKING:  # the readers load on first use, so that commands start quickly
    from trimtab_adapters.headends import Listing

RECENT_EVENTS = 100
# What tells parallel links apart, the surest first.
_MARKS = ("address", "interface", "area", "srlgs", "delay_ms", "capacity_bps", "metric")


@dataclass(frozen=True)
class SnapshotInput:
    """It supersedes every event so far that is not stamped later than `time`."""

    network: Network
    time: datetime
    observed: bool = False  # `time` is when routers showed it, so older events arriving are moot
    # From a file that people keep. It says nothing new of a failure unless it changes the status.
    is_edit: bool = False


@dataclass(frozen=True)
class TrafficInput:
    matrices: tuple[TrafficMatrix, ...]
    replaces: bool = False  # otherwise matrices that have a time join the window


@dataclass(frozen=True)
class EventsInput:
    events: tuple[Event, ...]


@dataclass(frozen=True)
class LoadsInput:
    """Interface counters, to hold beside the model."""

    measured_bps: Mapping[str, float]  # by link id
    counters: Counters | None = None  # all that are held from now on. The ledger works them out
    read_under: Network | None = None  # the ledger drops them if routing has changed since


@dataclass(frozen=True)
class PoliciesInput:
    """Policies and LSPs that come apart from the topology, and so outlast its snapshots."""

    source: str
    listings: tuple["Listing", ...]
    replaces: bool = False  # all from that source, and not only those of these headends


@dataclass(frozen=True)
class AttachmentInput:
    key: str
    document: Document


@dataclass(frozen=True)
class Hold:
    """Why newer inputs of one kind are not in force."""

    since: datetime
    reason: str
    remedy: str
    links: tuple[str, ...] = ()  # some of those that they lack


@dataclass(frozen=True)
class HoldInput:
    what: str  # "topology", "traffic", "policies" or "counters"
    hold: Hold | None  # None ends it


@dataclass(frozen=True)
class ClockInput:
    """The clock has stepped back to this time, so later stamps are wrong."""

    time: datetime


Input = (
    SnapshotInput
    | TrafficInput
    | EventsInput
    | LoadsInput
    | PoliciesInput
    | AttachmentInput
    | HoldInput
    | ClockInput
)


@dataclass(frozen=True, eq=False)
class State:
    version: int = 0
    snapshot: SnapshotInput | None = None
    topology: Network | None = None  # the snapshot with policies and events applied
    # The last word on each router's state, link's state and link's metric since the snapshot.
    overrides: Mapping[tuple[str, str], Event] = field(default_factory=dict)
    # Those that the snapshot superseded, so that a repeated or late line cannot revive them.
    superseded: Mapping[tuple[str, str], Event] = field(default_factory=dict)
    recent_events: tuple[Event, ...] = ()
    traffic: tuple[TrafficMatrix, ...] = ()  # oldest first
    measured_bps: Mapping[str, float] = field(default_factory=dict)  # under this routing
    # Each link's last reading, which outlasts a change of routing and a failing source.
    counters: Counters = field(default_factory=dict)
    attachments: Mapping[str, Document] = field(default_factory=dict)
    holds: Mapping[str, Hold] = field(default_factory=dict)
    policies: Mapping[str, tuple["Listing", ...]] = field(default_factory=dict)  # by source

    @cached_property
    def network(self) -> Network | None:
        """What is simulated, with the load that only counters show as background."""
        network = self.topology and with_lost_routers(self.topology, self.traffic)
        if network is None or not self.counters:
            return network
        return network.with_background(self.background_bps)

    @cached_property
    def background_bps(self) -> Mapping[str, float]:
        return background_of(self.counters)

    @property
    def current_counters(self) -> Counters:
        """Those that were read over a whole window of the present routing."""
        return {link: self.counters[link] for link in self.measured_bps if link in self.counters}

    @cached_property
    def latest_stamp(self) -> datetime | None:
        """Of the snapshot and the events in force."""
        stamps = (event.time for event in self.overrides.values())
        return max((self.snapshot.time, *stamps)) if self.snapshot else None

    def is_moot(self, time: datetime) -> bool:
        """Whether routers have shown the network as it was at a later time."""
        return self.snapshot is not None and self.snapshot.observed and time < self.snapshot.time

    def _was_shown(self, event: Event) -> bool:
        """A link-state database does not list a bundle's members."""
        return self.is_moot(event.time) and not event.kind.concerns_member

    def is_overtaken(self, event: Event) -> bool:
        """Whether the same or later news is known of all that the event concerns."""
        parts = _per_element(event, self.topology) if self.topology else ()
        known = ((self.overrides.get(k) or self.superseded.get(k), part) for k, part in parts)
        return self._was_shown(event) or all(k and not _follows(part, k) for k, part in known)

    def after(self, entry: Input, traffic_window: int) -> "State":
        """The next state, with the same version. Raises `InputError` if the input does not fit."""
        match entry:
            case SnapshotInput():
                return self._after_snapshot(entry)
            case EventsInput(events):
                return self._after_events(events)
            case TrafficInput():
                return replace(self, traffic=self._window_with(entry)[-traffic_window:])
            case LoadsInput(measured_bps, counters):
                return replace(self, measured_bps=measured_bps, counters=counters or {})
            case PoliciesInput():
                return self._after_policies(entry)
            case AttachmentInput(key, document):
                return replace(self, attachments={**self.attachments, key: document})
            case HoldInput(what, hold):
                others = {key: other for key, other in self.holds.items() if key != what}
                return replace(self, holds=others | ({what: hold} if hold else {}))
            case ClockInput(time):
                return self._after_step_back(time)

    def as_inputs(self) -> Iterator[Input]:
        """The fewest inputs that rebuild this state, to stand in for a long journal."""
        yield from self.topology_inputs()
        yield TrafficInput(self.traffic, replaces=True)
        yield LoadsInput(self.measured_bps, self.counters)
        for key, document in self.attachments.items():
            yield AttachmentInput(key, document)
        for what, hold in self.holds.items():
            yield HoldInput(what, hold)

    def topology_inputs(self) -> Iterator[Input]:
        if self.snapshot is not None:
            if self.superseded:
                yield from (self.snapshot, EventsInput(_by_time(self.superseded.values())))
            yield from (self.snapshot, EventsInput(_by_time(self.overrides.values())))
            for source, listings in self.policies.items():
                yield PoliciesInput(source, listings, replaces=True)

    def _after_snapshot(self, snapshot: SnapshotInput) -> "State":
        if snapshot.observed and self.is_moot(snapshot.time):
            return self
        if self.snapshot is not None and self.snapshot.network == snapshot.network:
            snapshot = replace(snapshot, network=self.snapshot.network)  # keep its cached arrays
        network, time = self._steered(snapshot.network), snapshot.time
        if self.policies and network == self.topology:
            network = self.topology
        newer = (event for event in self.overrides.values() if event.time > time)
        outliving = (*self._outliving(snapshot), *self._members_outliving(snapshot))
        later = _last_words((*outliving, *newer), network)
        known = () if snapshot.observed else (*self.superseded.values(), *self.overrides.values())
        earlier = _last_words((event for event in known if event.time <= time), network)
        return replace(
            self,
            snapshot=snapshot,
            topology=apply_events(network, later.values()) if later else network,
            overrides=later,
            superseded={key: event for key, event in earlier.items() if key not in later},
        )

    def _steered(self, network: Network) -> Network:
        """Where two sources tell of one policy, that which has changed last wins."""
        from trimtab_adapters.headends import with_listings

        return with_listings(network, (k for listings in self.policies.values() for k in listings))

    def _after_policies(self, entry: PoliciesInput) -> "State":
        if self.snapshot is None or self.topology is None:
            raise InputError("policies need a topology, and this network has none yet")
        policies = dict(self.policies)
        known, renewed = (
            policies.pop(entry.source, ()),
            {(k.headend, k.kind) for k in entry.listings},
        )
        kept = () if entry.replaces else (k for k in known if (k.headend, k.kind) not in renewed)
        if listings := (*kept, *entry.listings):
            policies[entry.source] = listings
        state = replace(self, policies=policies)
        new = state._steered(self.snapshot.network)
        topology = replace(self.topology, policies=new.policies, lsps=new.lsps, doubts=new.doubts)
        return state if topology == self.topology else replace(state, topology=topology)

    def _outliving(self, edit: SnapshotInput) -> Iterator[Event]:
        """The failures and repairs of whatever has the same status in the edited file."""
        if not edit.is_edit or self.snapshot is None or self.snapshot.time == edit.time:
            return  # `topology_inputs` repeats a snapshot in order to supersede events
        old, new = self.snapshot.network, edit.network
        for (aspect, name), event in self.overrides.items():
            if aspect == "router" and name in new.router_index:
                if old.routers[old.router_index[name]].up == new.routers[new.router_index[name]].up:
                    yield event
            elif aspect == "circuit":
                was = old.links[old.link_index[name]]
                if (link := _counterpart(was, old, new)) and link.up == was.up:
                    yield replace(event, link=link.id)

    def _members_outliving(self, snapshot: SnapshotInput) -> Iterator[Event]:
        """A member stays as it is until a snapshot gives its bundle another size."""
        if self.snapshot is None or self.snapshot.time == snapshot.time:
            return
        old, new = self.snapshot.network, snapshot.network
        for event in (event for event in self.overrides.values() if event.kind.concerns_member):
            was = old.links[old.link_index[event.link]]
            if (link := _counterpart(was, old, new)) and _size(link) == _size(was):
                yield replace(event, link=link.id)

    def _after_events(self, events: tuple[Event, ...]) -> "State":
        if self.topology is None:
            raise InputError("events need a topology, and this network has none yet")
        overrides = dict(self.overrides)
        fresh: dict[tuple[str, str], Event] = {}
        for event in events:
            for key, single in _per_element(event, self.topology):
                last = overrides.get(key) or self.superseded.get(key)
                if (last is None or _follows(single, last)) and not self._was_shown(event):
                    overrides[key] = fresh[key] = single
        return replace(
            self,
            topology=apply_events(self.topology, fresh.values()) if fresh else self.topology,
            overrides=overrides,
            recent_events=(*self.recent_events, *events)[-RECENT_EVENTS:],
        )

    def _after_step_back(self, now: datetime) -> "State":
        """What is known stays, and is dated as far behind the clock as it was ahead of it."""
        if self.snapshot is None or self.latest_stamp is None:
            return self
        earlier = now - (self.latest_stamp - now)
        shown = earlier if self.snapshot.time > now else self.snapshot.time
        return replace(
            self,
            snapshot=replace(self.snapshot, time=shown),
            overrides={
                key: replace(event, time=max(earlier, shown)) if event.time > now else event
                for key, event in self.overrides.items()
            },
            superseded={key: e for key, e in self.superseded.items() if e.time <= shown},
        )

    def _window_with(self, entry: TrafficInput) -> tuple[TrafficMatrix, ...]:
        if any(traffic.time is None for traffic in entry.matrices):
            return entry.matrices
        known = (*(() if entry.replaces else self.traffic), *entry.matrices)
        by_time = {traffic.time: traffic for traffic in known if traffic.time is not None}
        return tuple(by_time[time] for time in sorted(by_time))


def _per_element(event: Event, network: Network) -> Iterator[tuple[tuple[str, str], Event]]:
    """The event once for each thing that it sets, however it was named."""
    both_ways = network.bundle_of if event.kind.concerns_member else network.circuit_of
    for index in event.affected(network):
        if event.kind.concerns_router:
            name = network.routers[index].name
            yield ("router", name), Event(time=event.time, kind=event.kind, router=name)
        elif event.kind is EventKind.METRIC_CHANGE or index == min(both_ways(index)):
            link = network.links[index].id
            aspect = "metric" if event.kind is EventKind.METRIC_CHANGE else "circuit"
            if event.kind.concerns_member:
                aspect = f"member {event.member}"
            yield (aspect, link), replace(event, link=link, source="", target="", router="")


def _size(link: Link) -> tuple[float | None, int, int]:
    return link.capacity_bps, link.members, link.members_up


def _counterpart(link: Link, old: Network, new: Network) -> Link | None:
    """The same link after an edit, which may have renumbered the links."""

    def parallel(network: Network) -> list[Link]:
        return [k for k in network.links if (k.source, k.target) == (link.source, link.target)]

    before, now = parallel(old), parallel(new)
    # An id such as `a>b#2` is only a row's rank among its like, so other marks come first.
    is_rank = link.id.startswith(f"{link.source}>{link.target}")
    for mark in _MARKS if is_rank else ("id", *_MARKS):
        own = getattr(link, mark)
        was, found = ([getattr(k, mark) for k in links] for links in (before, now))
        # Rows may have come, gone or moved. A value that was edited tells nothing.
        is_kept = mark == "id" or {*was} <= {*found} or {*found} <= {*was}
        if is_kept and was.count(own) == found.count(own) == 1:
            return now[found.index(own)]
        if is_kept and own not in found and len(now) < len(before):
            return None
    lone = now[0] if len(now) == len(before) == 1 else None
    return next((k for k in now if k.id == link.id), lone)


def _follows(event: Event, last: Event) -> bool:
    """A stamp in whole seconds may be from any moment of that second."""
    earliest = last.time if event.time.microsecond else last.time.replace(microsecond=0)
    return event.time >= earliest and event != last


def _last_words(events: Iterable[Event], network: Network) -> dict[tuple[str, str], Event]:
    fitting = (event for event in _by_time(events) if fits(event, network))
    return {key: single for event in fitting for key, single in _per_element(event, network)}


def _by_time(events: Iterable[Event]) -> tuple[Event, ...]:
    return tuple(sorted(events, key=lambda event: event.time))


def fits(event: Event, network: Network) -> bool:
    """Names are tried first, since the error for an unknown one searches for the nearest."""
    if event.kind.concerns_router:
        return _finds(network, event.router)
    ends_known = _finds(network, event.source) and _finds(network, event.target)
    if not (event.link in network.link_index if event.link else ends_known):
        return False
    try:
        event.affected(network)
    except InputError:
        return False
    return True


def _finds(network: Network, router: str) -> bool:
    return _knows(network, router) or len(network.spellings.candidates(router)) == 1


def _knows(network: Network, router: str) -> bool:
    return router in network.router_index or router in network.label_index
