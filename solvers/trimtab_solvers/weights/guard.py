"""Check by the model's own engine that a plan makes no single failure worse than it may be."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from trimtab_model.failures import FailureKind
from trimtab_model.graph import Floats, Ints
from trimtab_solvers.weights.scenarios import Scenario, Scenarios
from trimtab_solvers.weights.screening import Screen, displacement

SLACK = 1e-9  # over the limit, for loads that are only added up in another order

_NAMED = 3  # breaches, the worst first
_FIRST_FAILURES = 8  # the present failures that give the first limit
_SMALL = 200_000  # destinations times routers, up to which the others follow at once
_HUGE = 2_000_000  # and from which a sample of the destinations is asked first
_MOST_GUESSES = 300


class Guard:
    rest_seconds = 0.0  # roughly what `passes_the_rest` takes
    untried = 0  # the failures that it had no time for

    def __init__(self, scenarios: Scenarios) -> None:
        self.check_seconds = 0.0  # what the last check took
        self._scenarios, present = scenarios, scenarios.network.metrics
        self._displaces = displacement(scenarios.every_failure, len(present))
        self._present = self._screen(present, scenarios.envelope)
        self._passed = {present.tobytes()}
        self._limit, self._limit_is_final = 0.0, False

    @property
    def limit(self) -> float:
        """The larger of 100% and the worst present failure found. More are tried on a breach."""
        if not self._limit:
            self._limit = 1.0
            if not self._guesses:
                self._raise_limit(self._first_failures())
            if self._guesses or self._scenarios.envelope.size <= _SMALL:
                self._settle_limit()
        return self._limit

    def has_passed(self, metrics: Ints) -> bool:
        return metrics.tobytes() in self._passed

    def breaches(self, metrics: Ints) -> list[Scenario]:
        """The worst few scenarios above the limit. If there is none, all failures were checked."""
        if self.has_passed(metrics):
            return []
        bar, started = self.limit * (1 + SLACK), time.monotonic()
        screen = self._screen(metrics, self._scenarios.envelope)
        found = self._worst(screen, screen.suspects(bar), bar)
        self.check_seconds = time.monotonic() - started
        if found and not self._limit_is_final:
            self._settle_limit()
            found = {key: peak for key, peak in found.items() if peak > self.limit * (1 + SLACK)}
        if not found:
            self._passed.add(metrics.tobytes())
        return list(found)

    def looks_safe(self, metrics: Ints) -> bool:
        """On a huge network, whether the likeliest failures pass. A check must still follow."""
        if not self._guesses:
            return False
        limit, started = self.limit, time.monotonic()
        screen = self._screen(metrics, self._scenarios.envelope)
        screened = time.monotonic()
        guess = screen.guess(suspects := screen.suspects(limit), limit)
        self.check_seconds = screened - started + guess.dearer * (time.monotonic() - screened)
        likeliest = suspects[np.argsort(-guess.peaks, kind="stable")[:_NAMED]]
        return bool((screen.peaks(likeliest, limit) <= limit * (1 + SLACK)).all())

    def passes_the_rest(self, metrics: Ints, has_time: Callable[[], bool]) -> bool:
        """Try any failures that `breaches` leaves out. With flat routing there are none."""
        return True

    def _screen(self, metrics: Ints, demand: Floats) -> Screen:
        return Screen(self._scenarios, self._displaces, metrics, demand)

    @property
    def _guesses(self) -> bool:
        return self._scenarios.envelope.size > _HUGE

    def _first_failures(self) -> Ints:
        failures, suspects = self._scenarios.every_failure, self._present.suspects(1.0)
        # Routers displace most, but a circuit's traffic has fewer ways to spread over.
        circuits = [i for i in suspects if failures[i].kind is not FailureKind.ROUTER]
        first = [*suspects[:_FIRST_FAILURES], *circuits[:_FIRST_FAILURES]]
        return np.unique(np.array(first, np.int64))

    def _likely_worst(self, failures: Ints) -> Ints:
        """All of them, unless the network is huge. Too low a limit errs on the safe side."""
        if not (self._guesses and len(failures)):
            return failures
        return failures[[self._present.guess(failures[:_MOST_GUESSES], 1.0).peaks.argmax()]]

    def _settle_limit(self) -> None:
        self._raise_limit(self._likely_worst(self._present.suspects(self._limit)))
        self._limit_is_final = True

    def _raise_limit(self, failures: Ints) -> None:
        found = self._worst(self._present, failures, self._limit)
        self._limit = max([self._limit, *found.values()])

    def _worst(self, screen: Screen, failures: Ints, bar: float) -> dict[Scenario, float]:
        """Of these failures the worst few above the bar, each under its worst matrix."""
        ceilings = screen.peaks(failures, bar)
        order = np.argsort(-ceilings, kind="stable")[: np.count_nonzero(ceilings > bar)]
        failures, ceilings = failures[order], ceilings[order]
        by_matrix: Iterator[Floats] = iter(ceilings[:, None])
        if len(self._scenarios.demands) > 1:
            by_matrix = self._peaks_by_matrix(screen.metrics, failures, bar)
        found: list[tuple[float, Scenario]] = []
        for failure, ceiling in zip(failures.tolist(), ceilings, strict=True):
            if len(found) == _NAMED and ceiling <= found[-1][0]:
                break
            if (peaks := next(by_matrix)).max() > bar:
                found.append((float(peaks.max()), Scenario(failure, int(peaks.argmax()))))
                found = sorted(found, reverse=True)[:_NAMED]
        return {scenario: peak for peak, scenario in found}

    def _peaks_by_matrix(self, metrics: Ints, failures: Ints, bar: float) -> Iterator[Floats]:
        """For each failure in turn. It takes a routing per matrix or per failure, the fewer."""
        scenarios, demands = self._scenarios, self._scenarios.demands
        if len(demands) < len(failures):
            screens = (self._screen(metrics, demand) for demand in demands)
            yield from np.transpose([screen.peaks(failures, bar) for screen in screens])
            return
        for failure in failures.tolist():
            loads = scenarios.loads(scenarios.routing(metrics, failure))
            yield (loads / scenarios.network.capacities).max(axis=1)
