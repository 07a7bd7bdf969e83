"""The peak load on each link, over every matrix under every chosen failure or over a few."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trimtab_model import Network, TrafficMatrix
from trimtab_model.failures import Failure, FailureKind, single_failures
from trimtab_model.graph import DOWN, Floats, Ints
from trimtab_model.routing import Destinations, Routing

INTACT = 0  # in place of a failure's position


class Peaks(NamedTuple):
    load: Floats  # by link
    case: Ints  # by link, the case that brings that load
    lost: Floats  # by case, the traffic that does not arrive; 0 for those not tried


class Stress:
    """A *case* is a matrix under a failure, numbered `matrix * len(failures) + failure`."""

    def __init__(
        self,
        network: Network,
        traffic: Sequence[TrafficMatrix],
        kinds: Iterable[FailureKind],
        with_spare: Callable[[Floats], Floats] = lambda load: load,
    ) -> None:
        """A member's failure counts as the load that `with_spare` makes of the intact one."""
        self._with_spare = with_spare
        self.network = network
        self.failures = (Failure(FailureKind.LINK, "", ()), *single_failures(network, kinds))
        self.destinations = Destinations.of(network, traffic)
        self.demands = [self.destinations.demand(matrix) for matrix in traffic]
        self.count = len(self.demands) * len(self.failures)
        self.everything = self.grouped(range(self.count))

    def grouped(self, cases: Iterable[int]) -> dict[int, Ints]:
        """The failures among these cases by matrix, as `peaks` takes them."""
        matrices, failures = np.divmod(np.array(sorted(cases), np.int64), len(self.failures))
        return {int(matrix): failures[matrices == matrix] for matrix in np.unique(matrices)}

    def failure_of(self, case: int) -> Failure:
        return self.failures[case % len(self.failures)]

    def demand_of(self, case: int) -> Floats:
        return self.demands[case // len(self.failures)]

    def metrics_in(self, case: int, metrics: Ints) -> Ints:
        failed = metrics.copy()
        failed[list(self.failure_of(case).links)] = DOWN
        return failed

    def real_loads(self, metrics: Ints, peaks: Peaks | None = None) -> tuple[Floats, Floats]:
        """By link, the peak with no spare room in it, and the load under a member's failure."""
        thinned = [link for failure in self.failures for link in failure.thinned]
        on_bundles = np.zeros(len(metrics))
        if not thinned:
            return (peaks or self.peaks(metrics)).load, on_bundles
        cases = range(self.count)
        intact = self.peaks(metrics, self.grouped(cases[:: len(self.failures)])).load
        on_bundles[thinned] = intact[thinned]
        rerouting = self.grouped(case for case in cases if not self.failure_of(case).thinned)
        return self.peaks(metrics, rerouting).load, on_bundles

    def peaks(self, metrics: Ints, cases: dict[int, Ints] | None = None) -> Peaks:
        size = len(metrics)
        peaks = Peaks(np.zeros(size), np.zeros(size, np.int64), np.zeros(self.count))
        for numbers, loads, lost in self._loads(metrics, cases or self.everything):
            highest = loads.max(axis=0)
            # Among loads that differ only by rounding, the first case is the simplest to explain.
            first = (loads >= highest * (1 - 1e-12)).argmax(axis=0)
            np.copyto(peaks.case, numbers[first], where=highest > peaks.load * (1 + 1e-12))
            np.maximum(peaks.load, highest, out=peaks.load)
            peaks.lost[numbers] = lost
        return peaks

    def _loads(
        self, metrics: Ints, cases: dict[int, Ints]
    ) -> Iterator[tuple[Ints, Floats, Floats]]:
        routing = None
        for matrix, failures in cases.items():
            demand, numbers = self.demands[matrix], matrix * len(self.failures) + failures
            if failures[-1] == INTACT:  # no sweep is needed, and matrices can share the routing
                routing = routing or Routing.to(self.destinations, metrics)
                load = routing.loads(demand) + routing.background
                yield numbers, load[None], np.array([routing.unroutable(demand)])
                continue
            chosen = [self.failures[failure] for failure in failures.tolist()]
            for block, loads, lost in self.destinations.whole_loads_under(metrics, demand, chosen):
                for row, failure in enumerate(chosen[block]):
                    if links := list(failure.thinned):
                        loads[row, links] = self._with_spare(loads[row])[links]
                yield numbers[block], loads, lost
