"""Links and routers that flap count as down for advice, as on a router with dampening."""

import logging
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from trimtab.core.state import State, fits
from trimtab_model import Event, EventKind, Network

log = logging.getLogger(__name__)

_FAILURES = 3  # within the period, to count as flapping


class Element(NamedTuple):
    kind: str  # "router", or "link" for a circuit
    name: str

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"


class Damper:
    """It goes by the daemon's own clock, so the flaps in an old log hold nothing down."""

    def __init__(self, network: str, state: State, seconds: float) -> None:
        self.state = self._real = state  # the one to advise on, and the ledger's
        self._network, self._seconds = network, seconds
        self._failures: dict[Element, deque[float]] = {}  # the times of the latest few
        self._held: set[Element] = set()

    def take(self, state: State, now: float) -> None:
        before, self._real = self._real, state
        if self._seconds and before.topology and before.topology is not state.topology:
            for element, count in _failures_between(before, state, self._seconds).items():
                times = self._failures.setdefault(element, deque(maxlen=_FAILURES))
                times.extend([now] * count)
                flaps = len(times) == _FAILURES and now - times[0] <= self._seconds
                if flaps and element not in self._held:
                    log.warning(
                        "%s: %s is flapping, so advice counts it as down", self._network, element
                    )
                    self._held.add(element)
        self._damp(state)

    def release(self, now: float) -> None:
        """Let go of whatever has not failed for the whole period."""
        calm = {e for e, times in self._failures.items() if now - times[-1] >= self._seconds}
        for element in calm:
            del self._failures[element]
        if released := calm & self._held:
            for element in sorted(released):
                log.info("%s: %s has stopped flapping", self._network, element)
            self._held -= released
            self._damp(self._real)

    def _damp(self, state: State) -> None:
        topology = state.topology
        if self._held and topology is not None:
            topology = _without(topology, self._held)
        if topology == self.state.topology:
            topology = self.state.topology  # so that a flap is no change at all
        self.state = state if topology is state.topology else replace(state, topology=topology)

    @property
    def names(self) -> list[str]:
        return sorted(map(str, self._held))


def _failures_between(before: State, after: State, seconds: float) -> Counter[Element]:
    """A failure shows as an event, or as a new snapshot that lacks the link or has it down."""
    old, new = before.topology, after.topology
    assert old is not None
    assert new is not None
    links = {k.id for k in old.links if k.in_service} - {k.id for k in new.links if k.in_service}
    routers = {r.name for r in old.routers if r.up} - {r.name for r in new.routers if r.up}
    lost = {_circuit(old, old.link_index[link]) for link in links}
    lost.update(Element("router", name) for name in routers)
    # One batch of events may hold a failure and its repair, and then leaves no other trace.
    known, since = set(map(id, before.recent_events)), datetime.now(UTC) - timedelta(0, seconds)
    reported: Counter[Element] = Counter()
    is_up: dict[Element, bool] = {}
    for event in after.recent_events:
        if id(event) not in known and event.time >= since:
            for element, was_up in dict(_elements_of(event, old)).items():
                goes_up = event.kind in (EventKind.LINK_UP, EventKind.ROUTER_UP)
                reported[element] += is_up.get(element, was_up) and not goes_up
                is_up[element] = goes_up
    return Counter(lost) | reported


def _elements_of(event: Event, network: Network) -> Iterator[tuple[Element, bool]]:
    """What it fails or repairs, and whether the network has that up."""
    is_whole = event.kind is not EventKind.METRIC_CHANGE and not event.kind.concerns_member
    if is_whole and fits(event, network):
        for index in event.affected(network):
            if event.kind.concerns_router:
                yield Element("router", network.routers[index].name), network.routers[index].up
            else:
                yield _circuit(network, index), network.links[index].up


def _circuit(network: Network, link: int) -> Element:
    return Element("link", min(network.links[index].id for index in network.circuit_of(link)))


def _without(network: Network, held: set[Element]) -> Network:
    circuits = (network.link_index.get(name) for kind, name in held if kind == "link")
    down = {link for index in circuits if index is not None for link in network.circuit_of(index)}
    links = (replace(k, up=False) if i in down else k for i, k in enumerate(network.links))
    routers = (replace(r, up=False) if ("router", r.name) in held else r for r in network.routers)
    return replace(network, links=tuple(links), routers=tuple(routers))
