"""The delay of each demand's slowest path, held against its `max_delay_ms`.

An unknown delay is infinite here, so that no limit is ever met by not knowing.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trimtab_model.failures import Failure
from trimtab_model.graph import DOWN, Bools, Floats, Ints
from trimtab_model.network import Network
from trimtab_model.routing.destinations import Destinations
from trimtab_model.routing.routed import Routing
from trimtab_model.traffic import TrafficMatrix

ROUNDING_MS = 1e-9


def link_delays(network: Network) -> Floats:
    """The way out of a LAN takes no time unless it says so, since the way in counts."""
    unstated = (math.inf if link.metric else 0.0 for link in network.links)
    stated = zip((link.delay_ms for link in network.links), unstated, strict=True)
    return np.array([other if delay is None else delay for delay, other in stated], np.float64)


@dataclass(frozen=True, slots=True)
class Breach:
    """A demand whose slowest path takes longer than it may."""

    source: str
    target: str
    traffic_class: str
    rate_bps: float
    delay_ms: float
    max_delay_ms: float


def limited_demands(series: Sequence[TrafficMatrix]) -> TrafficMatrix | None:
    """Each demand that has a limit at some time, once and at its highest rate."""
    names: dict[str, int] = {}
    classes: dict[str, int] = {}
    keys, rates = [], []
    for matrix in series:
        if matrix.max_delays_ms is None:
            continue
        wanted = np.flatnonzero(np.isfinite(matrix.max_delays_ms) & (matrix.rates_bps > 0))
        ends = np.array([names.setdefault(name, len(names)) for name in matrix.routers], np.int64)
        kinds = np.array([classes.setdefault(c, len(classes)) for c in matrix.class_names or [""]])
        own = np.zeros(len(wanted), np.int64) if matrix.classes is None else matrix.classes[wanted]
        columns = ends[matrix.sources[wanted]], ends[matrix.targets[wanted]], kinds[own]
        distinct, which = _distinct(np.stack([*columns, matrix.max_delays_ms[wanted]], axis=1))
        keys.append(distinct)
        rates.append(np.bincount(which, matrix.rates_bps[wanted], len(distinct)))
    if not sum(map(len, keys)):
        return None
    distinct, which = _distinct(np.concatenate(keys))
    highest = np.zeros(len(distinct))
    np.maximum.at(highest, which, np.concatenate(rates))
    sources, targets, positions = distinct[:, :3].T.astype(np.int32, order="C")
    return TrafficMatrix(
        tuple(names),
        sources,
        targets,
        highest,
        class_names=tuple(classes),
        classes=positions,
        max_delays_ms=distinct[:, 3].copy(),
    )


def _distinct(rows: Floats) -> tuple[Floats, Ints]:
    distinct, which = np.unique(rows, axis=0, return_inverse=True)
    return distinct, which.ravel()


def has_delay_limits(series: Sequence[TrafficMatrix]) -> bool:
    return any(matrix.max_delays_ms is not None for matrix in series)


class DelayLimits:
    """The limits of some traffic on one network. Arrays have an entry for each of `demands`.

    A plan may take a demand up to its limit, or if it is past that already, to where it is now.
    Where today's delay is unknown there is nothing to hold a plan to.
    """

    def __init__(
        self, network: Network, series: Sequence[TrafficMatrix], present: Ints | None = None
    ) -> None:
        """`present` are today's metrics, if not the network's own."""
        self.network, self._present = network, network.metrics if present is None else present
        self.demands = limited_demands(series) or TrafficMatrix.from_demands([])
        stated = self.demands.max_delays_ms
        self.limits: Floats = np.zeros(0) if stated is None else stated

    def __bool__(self) -> bool:
        return bool(len(self.limits))

    @cached_property
    def now(self) -> Floats:
        return self.delays(self._present)

    @property
    def allowed(self) -> Floats:
        return np.maximum(self.limits, self.now) + ROUNDING_MS

    def delays(self, state: Network | Ints) -> Floats:
        """In another network, or under other metrics. It is 0 for a demand with no path."""
        if not self:
            return np.zeros(0)
        if isinstance(state, Network):
            other = DelayLimits(state, ())
            other.demands, other.limits = self.demands, self.limits
            return other.now
        rows, sources = self._cells
        slowest = self._routing(state).longest(self._link_delays)
        return np.where(rows < 0, 0.0, slowest[rows, sources])

    def are_kept(self, state: Network | Ints) -> bool:
        return not (self.delays(state) > self.allowed).any()

    def broken_by(self, state: Network | Ints) -> list[Breach]:
        """The demands that a plan takes past their limits, further past, or onto unknown delays."""
        delays = self.delays(state)
        return self._breaches(delays, np.flatnonzero(delays > self.allowed))

    def are_past(self, delays: Floats) -> Bools:
        return np.isfinite(delays) & (delays > self.limits + ROUNDING_MS)

    def breaches(self, delays: Floats | None = None, most: int | None = None) -> list[Breach]:
        """Those known to be past their limits now, or with these delays. The furthest is first."""
        delays = self.now if delays is None else delays
        return self._breaches(delays, np.flatnonzero(self.are_past(delays)), most)

    @property
    def unknown_count(self) -> int:
        return int(np.isinf(self.now).sum())

    def under(self, failures: Sequence[Failure]) -> Iterator[Floats]:
        """The delays after each failure."""
        metrics, used = self._present, np.ones(len(self.network.links), np.bool_)
        if self and self._destinations.is_plain:  # elsewhere a far link can move a summary
            used = self._routing(metrics).loads(self._demand) > 0
        for failure in failures:
            failed = metrics.copy()
            failed[list(failure.links)] = DOWN
            yield self.delays(failed) if used[list(failure.links)].any() else self.now

    def by_cell(self, destinations: Destinations) -> Floats:
        """`allowed` as `[row, source]` of other destinations, infinite where nothing is limited."""
        rows, sources = destinations.cells(self.demands)
        allowed = np.full((len(destinations), len(self.network.routers)), math.inf)
        np.minimum.at(allowed, (rows[rows >= 0], sources[rows >= 0]), self.allowed[rows >= 0])
        return allowed

    def _breaches(self, delays: Floats, found: Ints, most: int | None = None) -> list[Breach]:
        found = found[np.argsort((self.limits - delays)[found], kind="stable")][:most]
        chosen = self.demands.take(found)
        columns = chosen, chosen.class_of_each, delays[found].tolist(), self.limits[found].tolist()
        return [
            Breach(demand.source, demand.target, name, demand.rate_bps, delay, limit)
            for demand, name, delay, limit in zip(*columns, strict=True)
        ]

    def _routing(self, metrics: Ints) -> Routing:
        return Routing.to(self._destinations, metrics, self._demand)

    @cached_property
    def _destinations(self) -> Destinations:
        return Destinations.of(self.network, [self.demands])

    @cached_property
    def _demand(self) -> Floats:
        return self._destinations.demand(self.demands)

    @cached_property
    def _cells(self) -> tuple[Ints, Ints]:
        return self._destinations.cells(self.demands)

    @cached_property
    def _link_delays(self) -> Floats:
        return link_delays(self.network)
