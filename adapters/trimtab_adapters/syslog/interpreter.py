"""From syslog lines to link events, whatever the order in which they arrive."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from enum import StrEnum
from typing import NamedTuple

from trimtab_adapters.spelling.device_names import DeviceNames
from trimtab_adapters.syslog.envelope import Envelope, read_envelope
from trimtab_adapters.syslog.framing import MAX_LINE_BYTES
from trimtab_adapters.syslog.matching import concerns, links_of, reporter
from trimtab_adapters.syslog.messages import Report, Subject, read_report
from trimtab_model import Event, EventKind, Network, Protocol

# A router whose stamps go back by more than this has had its clock set.
_CLOCK_STEP = timedelta(minutes=30)
_DISORDER = timedelta(seconds=5)  # between lines from sockets and from files
_NEVER = datetime.min.replace(tzinfo=UTC)


class Outcome(StrEnum):
    APPLIED = "applied"
    LATE = "late"  # something newer is known of the link
    UNMATCHED = "unmatched"  # it fits no link, or several
    IGNORED = "ignored"  # a step on the way, or another protocol's adjacency
    NOT_UNDERSTOOD = "not_understood"


class Line(NamedTuple):
    text: str
    arrived: datetime
    sender: str = ""  # its address, which names the router if the line does not


@dataclass
class _Circuit:
    changed: datetime = _NEVER
    adjacency_lost: bool = False
    stamps: dict[str, datetime] = field(default_factory=dict)  # each end's latest, by its clock


class Interpreter:
    def __init__(
        self,
        *,
        aliases: Mapping[str, str] | None = None,
        zone: tzinfo = UTC,
        trust_clocks: bool = True,
        isis_level: int | None = None,
    ) -> None:
        self._aliases, self._zone = aliases, zone
        self._trust_clocks, self._isis_level = trust_clocks, isis_level
        self._last_arrival = _NEVER
        self._names = DeviceNames(Network((), ()))
        self._subjects = set(Subject)
        self._circuits: dict[str, _Circuit] = {}
        self._known_until = _NEVER

    def use(self, network: Network, time: datetime | None = None, observed: bool = False) -> None:
        """Take a snapshot as of `time`. If routers showed it then, older lines are late."""
        self._known_until = time if time and observed else _NEVER
        if network is not self._names.network:
            self._names = DeviceNames(network, self._aliases)
            self._subjects = {Subject.INTERFACE, *_protocols_of(network)}
        self._circuits = {
            link: circuit
            for link, circuit in self._circuits.items()
            if link in network.link_index and circuit.changed > (time or _NEVER)
        }

    def interpret(self, line: Line) -> tuple[Outcome, list[Event]]:
        text = line.text[:MAX_LINE_BYTES]
        if (found := read_report(text)) is None:
            return Outcome.NOT_UNDERSTOOD, []
        start, report = found
        other_level = report.level and self._isis_level and report.level != self._isis_level
        if report.up is None or report.subject not in self._subjects or other_level:
            return Outcome.IGNORED, []
        envelope = read_envelope(text[:start], line.arrived, self._zone)
        router = reporter(self._names, report, (*envelope.hosts, line.sender))
        if router is None or not (links := links_of(self._names, router, report)):
            return Outcome.UNMATCHED, []
        if not (links := [i for i in links if concerns(self._names.network.links[i], report)]):
            return Outcome.IGNORED, []
        time = line.arrived
        if envelope.time and envelope.clock_is_set and self._trust_clocks:
            time = min(time, envelope.time)
        kind = EventKind.LINK_UP if report.up else EventKind.LINK_DOWN
        network = self._names.network
        ids = (network.links[min(network.circuit_of(index))].id for index in links)
        self._note_arrival(line.arrived)
        outcomes = {link: self._take(link, router, report, envelope, time) for link in ids}
        applied = [link for link, outcome in outcomes.items() if outcome is Outcome.APPLIED]
        events = [Event(time=time, kind=kind, link=link) for link in applied]
        return Outcome.APPLIED if events else next(iter(outcomes.values())), events

    def _note_arrival(self, arrived: datetime) -> None:
        """Lines arrive in order, unless the daemon's own clock has stepped back."""
        if arrived + _DISORDER < self._last_arrival:
            for circuit in self._circuits.values():
                circuit.changed = _NEVER
        self._last_arrival = arrived

    def _take(
        self, link: str, router: str, report: Report, envelope: Envelope, time: datetime
    ) -> Outcome:
        circuit = self._circuits.setdefault(link, _Circuit())
        stamp = envelope.time
        overtaken = stamp and timedelta(0) < circuit.stamps.get(router, stamp) - stamp < _CLOCK_STEP
        if overtaken or time < max(circuit.changed, self._known_until):
            return Outcome.LATE
        if report.subject is not Subject.INTERFACE:
            circuit.adjacency_lost = not report.up
        elif report.up and circuit.adjacency_lost:
            return Outcome.IGNORED  # these routers log adjacencies, and it is not back yet
        circuit.changed = time
        if stamp:
            circuit.stamps[router] = stamp
        return Outcome.APPLIED


def _protocols_of(network: Network) -> set[Subject]:
    """A links table is taken for OSPF by default, so only router ids prove that it is."""
    if network.protocol is not Protocol.OSPF:
        return {Subject.ISIS}
    names = (router.name for router in network.routers if not router.is_lan)
    has_ids = all(re.fullmatch(r"\d+(\.\d+){3}", name) for name in names)
    return {Subject.OSPF} if has_ids else {Subject.OSPF, Subject.ISIS}
