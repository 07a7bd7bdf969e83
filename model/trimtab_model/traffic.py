"""Traffic between routers at one time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trimtab_model.errors import InputError
from trimtab_model.graph import Bools, Floats, Ints
from trimtab_model.network import Network

_MAX_RATE = 1e30  # so that no sum or product of them overflows
_COLUMNS = ("sources", "targets", "rates_bps", "priorities", "classes", "max_delays_ms")


class Demand(NamedTuple):
    source: str
    target: str
    rate_bps: float
    priority: float = 1.0


@dataclass(frozen=True, eq=False)
class TrafficMatrix:
    """Demands as parallel arrays. They name their routers, so they outlive a topology.

    A target may also be an address, a prefix or a set of exits, whose name then stands in
    `routers` too. Repeated pairs add up.
    Traffic from a router to itself crosses no link and is ignored.
    """

    routers: tuple[str, ...]
    sources: NDArray[np.int32]  # positions in `routers`
    targets: NDArray[np.int32]
    rates_bps: Floats
    priorities: Floats | None = None  # None when all are 1
    time: datetime | None = None
    estimated: bool = False  # inferred from link loads, not measured per pair
    class_names: tuple[str, ...] = ()  # the empty name stands for no class
    classes: NDArray[np.int32] | None = None  # positions in `class_names`; None when none has one
    max_delays_ms: Floats | None = None  # infinite for a demand with no limit; None when none has

    def __post_init__(self) -> None:
        weights = [self.rates_bps] + ([] if self.priorities is None else [self.priorities])
        marks = (column for column in (self.classes, self.max_delays_ms) if column is not None)
        if len({len(self.sources), len(self.targets), *map(len, weights), *map(len, marks)}) > 1:
            raise InputError("the columns of a traffic matrix differ in length")
        if not all(np.isfinite(column).all() and (column >= 0).all() for column in weights):
            raise InputError("rates and priorities must be finite and not negative")
        if (largest := max(column.max(initial=0) for column in weights)) > _MAX_RATE:
            raise InputError(f"{largest:g} is too large for a rate or a priority")
        for ends in (self.sources, self.targets):
            if len(ends) and not 0 <= ends.min() <= ends.max() < len(self.routers):
                raise InputError("a demand points outside the list of routers")
        classes = np.zeros(0) if self.classes is None else self.classes
        if ((classes < 0) | (classes >= len(self.class_names))).any():
            raise InputError("a demand points outside the list of classes")
        if self.max_delays_ms is not None and not (self.max_delays_ms >= 0).all():
            raise InputError("a demand needs a max_delay_ms of 0 or more")

    @classmethod
    def from_demands(
        cls, demands: Iterable[Demand], time: datetime | None = None
    ) -> "TrafficMatrix":
        rows = list(demands)
        index: dict[str, int] = {}
        sources = np.array([index.setdefault(row.source, len(index)) for row in rows], np.int32)
        targets = np.array([index.setdefault(row.target, len(index)) for row in rows], np.int32)
        rates = np.array([row.rate_bps for row in rows], np.float64)
        priorities = np.array([row.priority for row in rows], np.float64)
        uniform = bool((priorities == 1).all())
        return cls(tuple(index), sources, targets, rates, None if uniform else priorities, time)

    @classmethod
    def from_dense(
        cls, network: Network, rates_bps: Floats, time: datetime | None = None
    ) -> "TrafficMatrix":
        """The inverse of `dense`."""
        targets, sources = np.nonzero(rates_bps)
        names = tuple(router.name for router in network.routers)
        rates = rates_bps[targets, sources].astype(np.float64)
        return cls(names, sources.astype(np.int32), targets.astype(np.int32), rates, time=time)

    def __iter__(self) -> Iterator[Demand]:
        priorities = np.ones(len(self.rates_bps)) if self.priorities is None else self.priorities
        columns = (self.sources, self.targets, self.rates_bps, priorities)
        for source, target, rate, priority in zip(*(c.tolist() for c in columns), strict=True):
            yield Demand(self.routers[source], self.routers[target], rate, priority)

    @property
    def class_of_each(self) -> list[str]:
        if self.classes is None:
            return [""] * len(self.rates_bps)
        return [self.class_names[position] for position in self.classes.tolist()]

    def with_classes(self, names: Sequence[str]) -> "TrafficMatrix":
        """A copy with a class for each demand. The empty name is none."""
        if not any(names):
            return replace(self, class_names=(), classes=None)
        index: dict[str, int] = {}
        classes = np.array([index.setdefault(name, len(index)) for name in names], np.int32)
        return replace(self, class_names=tuple(index), classes=classes)

    def take(self, demands: Ints | Bools) -> "TrafficMatrix":
        """These demands alone, by position or by a mask, with all that is known of each."""
        columns = {name: getattr(self, name) for name in _COLUMNS}
        return replace(self, **{n: c[demands] for n, c in columns.items() if c is not None})

    def with_demands(self, demands: Iterable[Demand]) -> "TrafficMatrix":
        """A copy with further demands, which have no class and no limit of delay."""
        whole = TrafficMatrix.from_demands([*self, *demands], self.time)
        added, limits = len(whole.rates_bps) - len(self.rates_bps), self.max_delays_ms
        limits = None if limits is None else np.append(limits, np.full(added, np.inf))
        whole = replace(whole, estimated=self.estimated, max_delays_ms=limits)
        return whole.with_classes(self.class_of_each + [""] * added)

    @property
    def total_bps(self) -> float:
        return float(self.rates_bps[self.sources != self.targets].sum())

    def distance_to(self, other: "TrafficMatrix") -> float:
        """The sum over all pairs of how much the two rates differ."""
        index = {name: i for i, name in enumerate(dict.fromkeys(self.routers + other.routers))}
        pairs, rates = [], []
        for traffic, sign in ((self, 1), (other, -1)):
            position = np.array([index[name] for name in traffic.routers], np.int64)
            pairs.append(position[traffic.sources] * len(index) + position[traffic.targets])
            rates.append(sign * traffic.rates_bps * (traffic.sources != traffic.targets))
        _, pair = np.unique(np.concatenate(pairs), return_inverse=True)
        return float(np.abs(np.bincount(pair, np.concatenate(rates))).sum())

    def scaled(self, factor: float) -> "TrafficMatrix":
        with np.errstate(over="ignore", invalid="ignore"):  # the constructor names the fault
            return replace(self, rates_bps=self.rates_bps * factor)

    @property
    def source_names(self) -> list[str]:
        return self._names_at(self.sources)

    @property
    def target_names(self) -> list[str]:
        return self._names_at(self.targets)

    def _names_at(self, ends: NDArray[np.int32]) -> list[str]:
        return [self.routers[position] for position in np.flatnonzero(np.bincount(ends)).tolist()]

    def check(self, network: Network) -> None:
        """Raises `InputError` unless the network knows every source and target."""
        for name in self.source_names:
            network.find_router(name)
        for name in self.routers:
            network.check_target(name)

    def positions(self, network: Network) -> Ints:
        """Where each of `routers` stands in the network, if all are routers."""
        return np.array([network.find_router(name) for name in self.routers], np.int64)

    def dense(self, network: Network, *, by_priority: bool = False) -> Floats:
        """Rates between routers as `[target, source]`. `routing.Destinations` takes any target."""
        size = len(network.routers)
        position = self.positions(network)
        rates = self.rates_bps
        if by_priority and self.priorities is not None:
            rates = rates * self.priorities
        cells = position[self.targets] * size + position[self.sources]
        dense = np.bincount(cells, rates, size * size).astype(np.float64, copy=False)
        dense[:: size + 1] = 0
        return dense.reshape(size, size)
