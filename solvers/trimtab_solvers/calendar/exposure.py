"""Where, during the work, one further failure would cut off routers that it otherwise would not."""

from functools import cache
from typing import NamedTuple

import numpy as np

from trimtab_model.failures import REROUTING, Failure, single_failures
from trimtab_model.graph import DOWN, Bools, Floats
from trimtab_model.routing import Destinations, Routing
from trimtab_solvers.calendar.outages import Out, Outages


class Exposure(NamedTuple):
    failure: Failure
    routers: tuple[str, ...]


class Exposures:
    """Being cut off is losing the way to a hub, so a sweep needs only one destination."""

    def __init__(self, outages: Outages) -> None:
        self._outages, self._network = outages, outages.network.without_policies()
        self._failures = single_failures(self._network, REROUTING)
        graph = self._network.graph
        self._degree = np.bincount(graph.tail, self._network.metrics != DOWN, len(graph.is_lan))
        self._towards = cache(
            lambda n: Destinations(self._network, [self._network.routers[n].name])
        )
        self.during = cache(self._during)

    def _during(self, out: Out) -> list[Exposure]:
        """The largest first."""
        connected, hub = self._connected(out)
        units = connected[np.newaxis].astype(np.float64)
        suspects = self._stranded(out, hub, units) > self._stranded(frozenset(), hub, units) + 0.5
        found = []
        for failure, is_suspect in zip(self._failures, suspects, strict=True):
            spared = self._outages.remaining([failure])
            if is_suspect or not spared[hub]:
                alone, both = (self._connected(each | {failure})[0] for each in (frozenset(), out))
                if len(nodes := np.flatnonzero(connected & alone & ~both)):
                    names = tuple(self._network.routers[node].name for node in nodes)
                    found.append(Exposure(failure, names))
        return sorted(found, key=lambda exposure: -len(exposure.routers))

    def _stranded(self, out: Out, hub: int, units: Floats) -> Floats:
        sweep = self._towards(hub).loads_under(self._outages.metrics(out), units, self._failures)
        return np.concatenate([np.zeros(0), *(lost for _, _, lost in sweep)])

    def _connected(self, out: Out) -> tuple[Bools, int]:
        """The routers of the largest part that is left, and its hub."""
        remains, metrics = self._outages.remaining(out), self._outages.metrics(out)
        unseen, best = remains.copy(), (np.zeros_like(remains), 0)
        while unseen.sum() > best[0].sum():
            hub = int(np.where(unseen, self._degree, -1).argmax())
            part = Routing.to(self._towards(hub), metrics).reaches()[0] & remains
            unseen &= ~part
            unseen[hub] = False
            best = max(best, (part, hub), key=lambda each: each[0].sum())
        return best
