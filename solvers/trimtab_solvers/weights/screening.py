"""Find the failures that take a link above some utilization, exactly, while trying few of them.

Traffic whose path avoids the failed links stays on it, so no link gains more than the failed links
carried. A failure is therefore cleared once the traffic that it displaces, and that was not yet
rerouted, fits into the spare capacity of every link. Many are cleared at once, and most of the
others after the few destinations that draw most traffic.
"""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from trimtab_model.failures import Failure, FailureKind
from trimtab_model.graph import Floats, Ints
from trimtab_model.routing.kernels import load_shifts
from trimtab_solvers.weights.scenarios import Scenarios

_CELLS_PER_BLOCK = 16_000_000  # failures times links, tried at once
_STAGES = (0.04, 0.1, 0.2, 0.35, 0.55)  # shares of the destinations, after which to look again
_FEW_DESTINATIONS = 50  # so few that they make one stage
_FEW_FAILURES = 4  # these are tried however late it is
_USUAL_PACE = 4e-7  # seconds for each pair of routers that is rerouted
_CELLS_PER_TURN = 100_000  # destinations times routers, between two looks at the clock

SecondsLeft = Callable[[], float]


def unhurried() -> float:
    return math.inf


def displacement(failures: Sequence[Failure], link_count: int) -> csr_array:
    """`[failure, link]`: times the loads, the most traffic that needs another path."""
    sizes = [len(failure.links) for failure in failures]
    # What a router passes on is counted both coming in and going out.
    shares = [0.5 if failure.kind is FailureKind.ROUTER else 1.0 for failure in failures]
    links = np.array([link for failure in failures for link in failure.links], np.int64)
    entries = np.repeat(shares, sizes), links, np.cumsum([0, *sizes])
    return csr_array(entries, shape=(len(failures), link_count))


class Guess(NamedTuple):
    peaks: Floats
    dearer: float  # how many times as long it would take to be sure


class Screen:
    """One set of metrics and one matrix. Failures are positions in `displaces`."""

    def __init__(
        self, scenarios: Scenarios, displaces: csr_array, metrics: Ints, demand: Floats
    ) -> None:
        self._scenarios, self._displaces = scenarios, displaces
        self.metrics, self._demand = metrics, demand
        heaviest = np.argsort(-demand.sum(axis=1), kind="stable")
        ends = [int(share * len(demand)) for share in _STAGES if len(demand) > _FEW_DESTINATIONS]
        self._stages = np.split(heaviest, ends)
        routing, part = scenarios.routing(metrics), np.zeros_like(demand)
        self._load_to_come = [np.zeros(len(metrics))]  # from each stage on
        for rows in reversed(self._stages):
            part[rows] = demand[rows]
            self._load_to_come.insert(0, routing.loads(part))
        self._load = self._load_to_come[0] + routing.background

    def suspects(self, bar: float) -> Ints:
        """The failures that cannot be cleared at once, those that displace most first."""
        displaced = self._displaces @ self._load_to_come[0]
        spare = (bar * self._scenarios.network.capacities - self._load).min(initial=math.inf)
        return np.argsort(-displaced, kind="stable")[: np.count_nonzero(displaced > spare)]

    def guess(self, failures: Ints, bar: float) -> Guess:
        """What the destinations that draw most traffic foretell of these failures."""
        capacities = self._scenarios.network.capacities
        failed, (load, *later) = self._displaces[failures], self._load_to_come
        displaced, sampled = failed @ load, np.maximum(failed @ (load - later[0]), 1e-9)
        peaks, spare = np.zeros((2, len(failures)))
        for first in range(0, len(failures), self._block_size):
            block = slice(first, first + self._block_size)
            task = partial(self._shifts, failed[block], self._stages[0])
            shift = np.sum(self._scenarios.workers.each(task), axis=0)
            then = self._load + shift * (displaced / sampled)[block, None]
            peaks[block] = (then / capacities).max(axis=1)
            spare[block] = (bar * capacities - then).min(axis=1)
        # The work on a failure grows with the traffic that it displaces.
        work = [
            len(rows) * displaced[failed @ to_come > spare].sum()
            for rows, to_come in zip(self._stages[1:], later, strict=False)
        ]
        return Guess(peaks, 1 + sum(work) / (len(self._stages[0]) * displaced.sum() or 1))

    def peaks(self, failures: Ints, bar: float, seconds_left: SecondsLeft) -> Floats:
        """The highest utilization under each failure, or 0 if that is within the bar.

        If time runs out, it covers only the first failures.
        """
        peaks, work = np.zeros(len(failures)), self._work(failures).cumsum()
        done, pace = 0, _USUAL_PACE
        while done < len(failures):
            # Each block routes every destination afresh, so it is as large as time allows.
            behind, started = work[done - 1] if done else 0, time.monotonic()
            fitting = int(work.searchsorted(behind + 0.7 * seconds_left() / pace, "right"))
            end = min(max(fitting, done + _FEW_FAILURES), done + self._block_size, len(failures))
            found = self._above(
                failures[done:end], bar, seconds_left if done or end > _FEW_FAILURES else unhurried
            )
            if found is None:
                break
            peaks[done + found[0]], done = found[1], end
            pace = max(_USUAL_PACE, (time.monotonic() - started) / (work[end - 1] - behind + 1))
        return peaks[:done]

    def _work(self, failures: Ints) -> Floats:
        """Roughly, the pairs of routers that each failure reroutes."""
        displaced = self._displaces[failures] @ self._load_to_come[0]
        return np.asarray(displaced * self._demand.size / (self._demand.sum() or 1))

    @property
    def _block_size(self) -> int:
        return max(1, _CELLS_PER_BLOCK // (len(self.metrics) * self._scenarios.workers.count or 1))

    def _above(
        self, failures: Ints, bar: float, seconds_left: SecondsLeft
    ) -> tuple[Ints, Floats] | None:
        """The positions and peaks of the failures that pass the bar, or None if time ran out."""
        capacities = self._scenarios.network.capacities
        left, load = np.arange(len(failures)), np.tile(self._load, (len(failures), 1))
        routers = self._demand.shape[1]
        down = self._displaces[failures].nonzero()
        load[down] -= self._scenarios.network.background[down[1]]
        for rows, to_come in zip(self._stages, self._load_to_come[1:], strict=True):
            failed = self._displaces[failures[left]]
            for turn in np.array_split(rows, 1 + min(len(rows) * routers // _CELLS_PER_TURN, 4)):
                if seconds_left() <= 0:
                    return None
                for shift in self._scenarios.workers.each(partial(self._shifts, failed, turn)):
                    load += shift
            unclear = failed @ to_come > (bar * capacities - load).min(axis=1)
            left, load = left[unclear], load[unclear]
            if not len(left):
                break
        return left, (load / capacities).max(axis=1)

    def _shifts(self, failed: csr_array, rows: Ints, worker: int) -> Floats:
        """What each failure does to the loads, for one worker's share of these destinations."""
        scenarios, rows = self._scenarios, rows[worker :: self._scenarios.workers.count]
        demand = np.zeros((len(scenarios.network.routers),) * 2)
        demand[scenarios.targets[rows]] = self._demand[rows]
        start, links = failed.indptr.astype(np.int64), failed.indices.astype(np.int64)
        return load_shifts(scenarios.network.graph, self.metrics, demand, start, links)[0]


class FallbackScreen(Screen):
    """A fallback draws traffic onto links that no argument from paths can clear."""

    def __init__(
        self, scenarios: Scenarios, displaces: csr_array, metrics: Ints, demand: Floats
    ) -> None:
        moved = scenarios.destinations.handover(metrics).moved(demand)
        super().__init__(scenarios, displaces, metrics, moved)
        self._offered = demand

    def suspects(self, bar: float) -> Ints:
        ranked = dict.fromkeys([*self._scenarios.handing_over, *super().suspects(bar).tolist()])
        return np.array(list(ranked), np.int64)

    def peaks(self, failures: Ints, bar: float, seconds_left: SecondsLeft) -> Floats:
        scenarios, peaks = self._scenarios, super().peaks(failures, bar, seconds_left)
        for position in np.flatnonzero(np.isin(failures[: len(peaks)], scenarios.handing_over)):
            routing = scenarios.routing(self.metrics, int(failures[position]))
            load = routing.loads(self._offered) + routing.background
            peaks[position] = (load / scenarios.network.capacities).max()
        return peaks
