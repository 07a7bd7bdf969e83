"""Trial changes: what traffic would do under other metrics, without routing all of it again."""

from typing import TYPE_CHECKING

import numpy as np

from trimtab_model.graph import Bools, Floats, Ints
from trimtab_model.routing.destinations import Destinations
from trimtab_model.routing.flat.rerouting import FlatRerouting
from trimtab_model.routing.shift import Shift

if TYPE_CHECKING:
    from trimtab_model.routing.areas.rerouting import AreaRerouting
    from trimtab_model.routing.steering.rerouting import SteeredLoads


def seconds_per_trial(cells: int, *, steered: bool = False) -> float:
    """Roughly, for so many rows times nodes. It is an estimate, so that plans can repeat."""
    if steered:
        return 1e-3 + 2e-7 * cells
    return max(4e-4 + 5e-10 * cells, 2.5e-9 * cells)


class Rerouting:
    """Traffic that is routed once. After that, work grows only with what a change disturbs.

    `demand` is `[row, source]`. If it has a last axis for several matrices, then so have loads.
    Loads are the demand's own, without the links' background. They include its policies, while
    forks and microloops are the IGP's, whose rows the policies' legs follow.
    """

    def __init__(self, destinations: Destinations, metrics: Ints, demand: Floats) -> None:
        self._destinations, self._offered = destinations, demand
        self._route(metrics)

    def _route(self, metrics: Ints) -> None:
        destinations = self._destinations
        self._handover = destinations.handover(metrics)
        demand = self._handover.moved(self._offered)
        self.metrics, nodes = metrics, destinations.nodes
        self.flat: FlatRerouting | None = None
        self.areas: AreaRerouting | None = None
        if len(nodes) or destinations.areas is None:
            self.flat = FlatRerouting(
                destinations.network.graph, nodes, metrics, demand[: len(nodes)]
            )
        if destinations.areas is not None:
            from trimtab_model.routing.areas import rerouting

            self.areas = rerouting.AreaRerouting(destinations.areas, metrics, demand[len(nodes) :])
        self._parts = [part for part in (self.flat, self.areas) if part]
        self._plain_rows = len(nodes)
        self._steered: SteeredLoads | None = None
        if destinations.steering:
            from trimtab_model.routing.steering import rerouting as steering

            self._steered = steering.SteeredLoads(destinations, demand)

    @property
    def work(self) -> float:
        """All that was done so far, in nodes visited. Unlike time, it is the same in every run."""
        return sum(part.work for part in (*self._parts, self._steered) if part)

    @property
    def load(self) -> Floats:
        """That of `now`, but quicker."""
        if self._steered:
            return self._steered.under(self.metrics)[0]
        first, *rest = (part.load for part in self._parts)
        return sum(rest, first)

    @property
    def now(self) -> Shift:
        return self._whole([part.now for part in self._parts], self.metrics)

    def trial(self, metrics: Ints) -> Shift:
        """Any metrics may differ, and links may be `DOWN`."""
        if self._destinations.handover(metrics) != self._handover:
            return Rerouting(self._destinations, metrics, self._offered).now
        return self._whole([part.trial(metrics) for part in self._parts], metrics)

    def _whole(self, shifts: list[Shift], metrics: Ints) -> Shift:
        shift = _joined(shifts)
        return Shift(*self._steered.under(metrics), shift.forks) if self._steered else shift

    def adopt(self, metrics: Ints) -> None:
        """Go on from these metrics, which must not be changed afterwards."""
        if self._destinations.handover(metrics) != self._handover:
            self._route(metrics)
        for part in self._parts:
            part.adopt(metrics)
        self.metrics = metrics

    def hazards(self, link: int, metric: int) -> Ints:
        """The microloops that a formula foretells, as the link goes to this metric.

        Each is a row, and the two ends of a stretch of metrics that one step must not span.
        """
        return self.flat.hazards(link, metric) if self.flat else np.zeros((0, 3), np.int64)

    def looping(self, link: int, first: int, second: int, among: Bools) -> Bools:
        """Which rows can loop between two metrics of a link, of those that `hazards` leaves out."""
        loops, rest = np.zeros_like(among), slice(self._plain_rows, None)
        if self.areas and among[rest].any():
            loops[rest] = self.areas.looping(link, first, second, among[rest])
        return loops


def _joined(shifts: list[Shift]) -> Shift:
    if len(shifts) == 1:
        return shifts[0]
    load, lost, forks = zip(*shifts, strict=True)
    return Shift(np.sum(load, axis=0), np.concatenate(lost), np.concatenate(forks))
