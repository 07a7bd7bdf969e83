"""The network while several things are out at once. Each answer is worked out only once."""

from collections.abc import Iterable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from trimtab_model import Network
from trimtab_model.failures import Failure, FailureKind, after_failures
from trimtab_model.graph import DOWN, Bools, Floats, Ints
from trimtab_model.routing import DelayLimits, Destinations, Routing, has_delay_limits
from trimtab_solvers.calendar.outlook import Outlook, Sample

Out = frozenset[Failure]

ROUNDING = 1e-9
_KEPT_BYTES = 40_000_000  # for demands, and again for routings


class Peak(NamedTuple):
    utilization: float
    link: int
    sample: Sample


class Outages:
    def __init__(self, network: Network, outlook: Outlook) -> None:
        self.network, self.outlook = network, outlook
        routers = (router.name for router in network.routers if not router.is_lan)
        targets = (target for matrix in outlook.series for target in matrix.target_names)
        everywhere = dict.fromkeys([*routers, *targets])
        self._destinations = Destinations(network, everywhere, fallbacks=True)
        kept = max(2, _KEPT_BYTES // max(1, 8 * len(self._destinations) * len(network.routers)))
        self._demand = lru_cache(kept)(lambda s: self._destinations.demand(outlook.matrix(s)))
        self._routing = lru_cache(max(2, min(kept // 5, 200)))(self._route)
        self._peak = cache(self._find_peak)
        self._arriving = self._routing(frozenset()).share_arriving()
        has_limits = has_delay_limits(outlook.series)
        self._limits = DelayLimits(network, outlook.series) if has_limits else None
        self.cut_off, self.is_too_slow = cache(self._cut_off), cache(self._is_too_slow)

    def release(self) -> None:
        """The caches refer back to this object, so they would wait for the cycle collector."""
        self._demand.cache_clear()
        self._routing.cache_clear()

    def peak(self, out: Out, samples: Iterable[Sample]) -> Peak:
        return max(self._peak(out, sample) for sample in samples)

    def utilization(self, out: Out, sample: Sample) -> Floats:
        routing = self._routing(out)
        loads = routing.loads(self._demand(sample)) + routing.background
        return np.asarray(loads / self.network.capacities)

    def lost_bps(self, out: Out, sample: Sample) -> float:
        """The traffic of what is `cut_off`."""
        return float((self._lost(out) * self._demand(sample)).sum())

    def metrics(self, out: Iterable[Failure]) -> Ints:
        metrics = self.network.metrics.copy()
        metrics[[link for failure in out for link in failure.links]] = DOWN
        return metrics

    def remaining(self, out: Iterable[Failure]) -> Bools:
        """By node, whether it is a router that is not itself taken out."""
        remains = ~self.network.graph.is_lan
        names = (failure.name for failure in out if failure.kind is FailureKind.ROUTER)
        remains[[self.network.router_index[name] for name in names]] = False
        return remains

    def _route(self, out: Out) -> Routing:
        return Routing.to(self._destinations, self.metrics(out))

    def _find_peak(self, out: Out, sample: Sample) -> Peak:
        utilization = self.utilization(out, sample)
        return Peak(float(utilization.max()), int(utilization.argmax()), sample)

    def _lost(self, out: Out) -> Floats:
        """By `[row, source]`, the share that no longer arrives. A router's own does not count."""
        remains = self.remaining(out)
        is_others = np.append(remains, True)[self._destinations.homes][:, np.newaxis] & remains
        lost = self._arriving - self._routing(out).share_arriving()
        return np.where(is_others & (lost > ROUNDING), lost, 0)

    def _cut_off(self, out: Out) -> tuple[str, ...]:
        """What the least hit router loses, or if that is nothing, the routers that lose any."""
        if not (is_lost := self._lost(out) > 0).any():
            return ()
        losses, routers = is_lost.sum(axis=0), self.network.routers
        is_live = self.remaining(out) & (self._arriving.sum(axis=0) > 1)
        hub = int(np.where(is_live, losses, is_lost.size).argmin())
        homes = self._destinations.homes
        names = dict.fromkeys(
            routers[homes[row]].name if homes[row] >= 0 else target
            for target, row in self._destinations.row_of.items()
            if is_lost[row, hub]
        )
        return tuple(names or (routers[node].name for node in np.flatnonzero(losses)))

    def _is_too_slow(self, out: Out) -> bool:
        """Whether a demand's `max_delay_ms` is broken."""
        return bool(self._limits and self._limits.broken_by(after_failures(self.network, out)))
