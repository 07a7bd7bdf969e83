"""Loads under failures, where policies steer."""

from collections.abc import Iterator, Sequence

import numpy as np

from trimtab_model.failures import Failure
from trimtab_model.graph import DOWN, Bools, Floats, Ints
from trimtab_model.routing.areas.vertices import Records
from trimtab_model.routing.destinations import Destinations
from trimtab_model.routing.routed import Routing
from trimtab_model.routing.steering.engine import Choice, SteeringEngine
from trimtab_model.routing.steering.lists import LEG
from trimtab_model.routing.steering.reachability import open_steps
from trimtab_model.routing.steering.shifts import EXTRA, Cases, Shifts, shifts_under
from trimtab_model.routing.steering.shortcuts import Shortcuts

_CELLS_PER_BLOCK = 16_000_000  # so that a block of failures needs about 128 MB
_DUST = 1e-15  # of all traffic


def steered_loads_under(
    destinations: Destinations, metrics: Ints, demand: Floats, failures: Sequence[Failure]
) -> Iterator[tuple[slice, Floats, Floats]]:
    """See `Destinations.loads_under`. Across areas, each failure is routed afresh."""
    if destinations.areas is None and destinations.steering:
        sweep = _FlatSweep(destinations.steering, destinations.nodes, metrics, demand)
        for first in range(0, len(failures), sweep.block_size):
            block = slice(first, first + sweep.block_size)
            yield block, *sweep.under(failures[block])
        return
    for position, failure in enumerate(failures):
        routing = Routing.to(destinations, _without(metrics, failure))
        load, arrived = routing.carry(demand)
        lost = np.array([routing.unroutable(demand, arrived)])
        yield slice(position, position + 1), load[np.newaxis], lost


class _FlatSweep:
    """One pass over the destinations gives each tunnel's rate, and a second carries their legs."""

    def __init__(
        self, engine: SteeringEngine, targets: Ints, metrics: Ints, demand: Floats
    ) -> None:
        self._engine, self._targets, self._metrics = engine, targets, metrics
        self._graph, self._dust = engine.network.graph, _DUST * demand.sum()
        self._unconstrained = engine.rsvp.unconstrained(metrics) if engine.network.lsps else None
        self._is_open = open_steps(self._graph, metrics, engine.tunnels.lists)
        self._intact = engine.choose(self._is_open, metrics, self._unconstrained)
        self._pairs = pairs = engine.home_pairs
        self._offered = demand[pairs.row, pairs.headend]
        self._taken = self._offered * pairs.shares(self._intact.active)
        # Here an ingress tunnel ends at its row's own router, so what it takes has left the row.
        self._demand, entries = demand.copy(), self._taken > 0
        self._demand[pairs.row[entries], pairs.headend[entries]] = 0
        placed = 4 * (len(self._intact.lists.link) - len(self._is_open))
        cells = 4 * (len(metrics) + len(engine.tunnels.tunnel)) + 2 * placed
        self.block_size = max(1, _CELLS_PER_BLOCK // cells)

    def under(self, failures: Sequence[Failure]) -> tuple[Floats, Floats]:
        links, choices = len(self._metrics), list(map(self._choice, failures))
        rates, extras = np.zeros((len(failures), len(self._intact.active))), []
        pairs = self._pairs
        for number, choice in enumerate(choices):
            taken = self._taken
            if choice is not self._intact:
                taken = self._offered * pairs.shares(choice.active)
                extras.append(self._extras(number, pairs.row, pairs.headend, self._taken - taken))
            rates[number] = np.bincount(pairs.tunnel, taken, len(choice.active))
        active = np.array([*(choice.active for choice in choices), self._intact.active])
        outside = self._pass(failures, self._engine.shortcuts, active, self._demand, extras)
        rates += outside.load[:, links:]
        load = outside.load[:, :links] + self._inside(failures, choices, rates)
        return np.maximum(load, 0), outside.lost * (outside.lost > 1e3 * self._dust)

    def _choice(self, failure: Failure) -> Choice:
        engine, metrics = self._engine, _without(self._metrics, failure)
        is_open = open_steps(self._graph, metrics, engine.tunnels.lists)
        if not engine.network.lsps and np.array_equal(is_open, self._is_open):
            return self._intact
        return engine.choose(is_open, metrics, self._unconstrained)

    def _inside(self, failures: Sequence[Failure], choices: list[Choice], rates: Floats) -> Floats:
        """What the tunnels put on the links. Legs are reckoned from their usual rates."""
        engine, lists, links = self._engine, self._engine.tunnels.lists, len(self._metrics)
        tunnel, legs = engine.tunnels.tunnel, np.flatnonzero(lists.link == LEG)
        rows, sources, owner = (
            engine.row_to[lists.target[legs]],
            lists.source[legs],
            lists.owner[legs],
        )
        few = rates[:: max(1, len(rates) // 7)]
        usual = (np.median(few, axis=0)[tunnel] * self._intact.share)[owner]
        load, extras, known = np.zeros((len(failures), links)), [], None
        for number, choice in enumerate(choices):
            if choice.lists is not known:
                known, is_link = choice.lists, choice.lists.link != LEG
                crossed, crossing = known.link[is_link], known.owner[is_link]
            by_list = rates[number, tunnel] * choice.share
            load[number] = np.bincount(crossed, by_list[crossing], links)
            extras.append(self._extras(number, rows, sources, by_list[owner] - usual))
        demand = np.zeros(self._demand.shape)
        np.add.at(demand, (rows, sources), usual)
        none = np.zeros(0, np.int64)
        plain = engine.shortcuts._replace(
            start=0 * engine.shortcuts.start, tunnel=none, endpoint=none
        )
        active = np.zeros((len(failures) + 1, 0), np.bool_)
        return load + self._pass(failures, plain, active, demand, extras).load

    def _extras(self, failure: int, rows: Ints, nodes: Ints, rates: Floats) -> Records:
        changed = np.flatnonzero(np.abs(rates) > self._dust)
        extras = np.empty(len(changed), EXTRA)
        extras["row"], extras["node"], extras["rate"] = (
            rows[changed],
            nodes[changed],
            rates[changed],
        )
        extras["failure"] = failure
        return extras

    def _pass(
        self,
        failures: Sequence[Failure],
        shortcuts: Shortcuts,
        active: Bools,
        demand: Floats,
        extras: list[Records],
    ) -> Shifts:
        failure, which = np.nonzero((active[:-1] != active[-1])[:, shortcuts.tunnel])
        toggled = shortcuts.tunnel[which]
        joined = np.frombuffer(b"".join(each.tobytes() for each in extras), EXTRA)
        cases = Cases(
            start=np.cumsum([0, *(len(failure.links) for failure in failures)]),
            links=np.array([link for failure in failures for link in failure.links], np.int64),
            active=active,
            toggled_start=failure.searchsorted(np.arange(len(failures) + 1)),
            toggled=np.stack([toggled, self._engine.tunnels.headend[toggled]], axis=1),
            extras=joined[np.argsort(joined["row"], kind="stable")],
        )
        return shifts_under(self._graph, self._metrics, shortcuts, self._targets, demand, cases)


def _without(metrics: Ints, failure: Failure) -> Ints:
    failed = metrics.copy()
    failed[list(failure.links)] = DOWN
    return failed
