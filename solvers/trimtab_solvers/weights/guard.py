"""Check by the model's own engine that a plan makes no single failure worse than it may be.

Failures are tried in the order of the traffic that they displace. Where that takes long, a check
during the search takes on only the first, and the rest are tried once, on the final plan.
"""

import math
import time
from collections.abc import Iterator, Sequence

import numpy as np

from trimtab_model import MetricChange
from trimtab_model.failures import FailureKind
from trimtab_model.graph import Floats, Ints
from trimtab_solvers.limits import Run
from trimtab_solvers.weights.general.screening import GeneralScreen, SteeredScreen
from trimtab_solvers.weights.problem import WeightsOptions, WeightsProblem
from trimtab_solvers.weights.scenarios import Scenario, Scenarios
from trimtab_solvers.weights.screening import (
    FallbackScreen,
    Screen,
    SecondsLeft,
    displacement,
    unhurried,
)

SLACK = 1e-9  # over the limit, for loads that are only added up in another order

_NAMED = 3  # breaches, the worst first
_FIRST_FAILURES = 8  # the present failures that give the first limit
_SMALL = 200_000  # destinations times routers, up to which the others follow at once
_HUGE = 2_000_000  # and from which a sample of the destinations is asked first
_MOST_GUESSES = 300
_SWEPT_PER_TRIAL = 6  # of the busiest failures, by a `SteeredScreen`
_QUICK_SECONDS, _LEAST_FAILURES = 0.3, 40  # of a check, where no failure is cleared untried
_BUSIEST = 2  # the failures that displace most take so many times as long as a usual trial
_SHARE_OF_TIME = 0.3  # the most that one check may take
# What a check may take however late it is, on a small network and on others.
_GRACE_IF_SMALL, _GRACE = 3.0, 0.3
_PATIENCE = 15  # seconds, after which a standing plan's least failures go untried


def limit_kept_by(problem: WeightsProblem, changes: Sequence[MetricChange]) -> float | None:
    """The guard's limit if these changes keep to it, and None if they do not."""
    guard = Guard(Scenarios(problem, WeightsOptions()))
    metrics = problem.network.with_changes(changes).metrics
    return guard.limit if guard.passes_the_rest(metrics, _PATIENCE) else None


class Guard:
    def __init__(self, scenarios: Scenarios, run: Run | None = None) -> None:
        """With a `run`, checks keep to its time limit and stop when its caller asks."""
        self.check_seconds = 0.0  # what the last check took
        self.untried = 0  # the failures that `passes_the_rest` had no time for
        self._scenarios, self._run, present = scenarios, run, scenarios.network.metrics
        self._displaces = displacement(scenarios.every_failure, len(present))
        self._present = self._screen(present, scenarios.envelope)
        self._passed: dict[bytes, Ints] = {}  # plans, each with the failures that it was spared
        self._limit, self._limit_is_settled = 0.0, False
        self._in_limit: set[int] = set()  # failures that are known to be within it today
        self._culprits: list[int] = []  # failures that broke the limit under some plan
        self._quick = count = len(scenarios.every_failure)
        each = scenarios.seconds_per_trial / (_SWEPT_PER_TRIAL if scenarios.is_steered_flat else 1)
        if not scenarios.is_plain:
            self._quick = max(_LEAST_FAILURES, int(_QUICK_SECONDS / each))
        # Roughly what `passes_the_rest` takes.
        self.rest_seconds = max(0, count - self._quick) * each
        # And the first check with its limit, where that is known to grow with the failures tried.
        first = min(count, self._quick) + 2 * _FIRST_FAILURES
        is_known = not (scenarios.is_plain or scenarios.network.tunnels)
        self.first_seconds = is_known * first * _BUSIEST * each

    @property
    def limit(self) -> float:
        """The larger of 100% and the worst present failure found. More are tried on a breach."""
        if not self._limit:
            self._limit = 1.0
            if not (self._guesses or self._is_rushed):
                self._raise_limit(self._first_failures())
            if self._guesses or self._scenarios.envelope.size <= _SMALL:
                self._settle_limit()
        return self._limit

    def has_passed(self, metrics: Ints) -> bool:
        is_present = np.array_equal(metrics, self._present.metrics)
        return is_present or metrics.tobytes() in self._passed

    def breaches(self, metrics: Ints) -> list[Scenario]:
        """The worst few scenarios above the limit, among the failures that one check takes on."""
        if self.has_passed(metrics):
            return []
        bar, started = self.limit * (1 + SLACK), time.monotonic()
        screen = self._screen(metrics, self._scenarios.envelope)
        ranked = dict.fromkeys([*self._culprits, *screen.suspects(bar).tolist()])
        suspects, count = np.array(list(ranked), np.int64), self._quick + len(self._culprits)
        found, tried = self._worst(screen, suspects[:count], bar, self._one_check())
        self.check_seconds = time.monotonic() - started
        if found and not self._limit_is_settled and tried == len(suspects[:count]):
            self._settle_limit()
        if not (breaches := self._confirmed(found)):
            self._passed[metrics.tobytes()] = suspects[tried:]
        return breaches

    def passes_the_rest(self, metrics: Ints, seconds: float) -> bool:
        """Go on, for about so long, with the failures that `breaches` has left out."""
        if self.breaches(metrics):
            return False
        rest, seconds_left = (
            self._passed.get(metrics.tobytes(), np.zeros(0, np.int64)),
            self._countdown(seconds),
        )
        self.untried = len(rest)
        if not len(rest) or self._is_rushed:
            return True
        screen = self._screen(metrics, self._scenarios.envelope)
        found, tried = self._worst(screen, rest, self.limit * (1 + SLACK), seconds_left)
        self.untried -= tried
        if self._confirmed(found):
            self._passed.clear()  # other plans must now face these failures too
            return False
        return True

    def _confirmed(self, found: dict[Scenario, float]) -> list[Scenario]:
        """Those that are above the limit even once it allows for what these failures do today."""
        if unknown := [s.failure for s in found if s.failure not in self._in_limit]:
            self._raise_limit(np.array(unknown))
        breaches = [s for s, peak in found.items() if peak > self.limit * (1 + SLACK)]
        self._culprits += [s.failure for s in breaches if s.failure not in self._culprits]
        return breaches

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
        return bool((screen.peaks(likeliest, limit, unhurried) <= limit * (1 + SLACK)).all())

    def _one_check(self) -> SecondsLeft:
        """With an iteration limit the clock may end a run, but must not steer it."""
        if (run := self._run) is None or run.limits.seconds is None:
            return self._countdown(math.inf)
        by_clock = run.limits.iterations is None
        return self._countdown(_SHARE_OF_TIME * run.limits.seconds if by_clock else run.remaining)

    def _countdown(self, seconds: float) -> SecondsLeft:
        run, started = self._run, time.monotonic()
        is_small = self._scenarios.envelope.size <= _SMALL
        if is_small and self._scenarios.is_plain:
            return unhurried
        grace = _GRACE_IF_SMALL if is_small else _GRACE

        def seconds_left() -> float:
            used = time.monotonic() - started
            if run and used > _GRACE:
                run.poll()
            return (_GRACE if run and run.interrupted else max(seconds, grace)) - used

        return seconds_left

    def _screen(self, metrics: Ints, demand: Floats) -> Screen:
        plain = FallbackScreen if self._scenarios.destinations.fallbacks else Screen
        kind = plain if self._scenarios.is_plain else GeneralScreen
        kind = SteeredScreen if self._scenarios.is_steered_flat else kind
        return kind(self._scenarios, self._displaces, metrics, demand)

    @property
    def _is_rushed(self) -> bool:
        """Whether a check has no more than its grace. The limit then rises only on a breach."""
        return self._one_check()() <= _GRACE

    @property
    def _guesses(self) -> bool:
        return self._scenarios.is_plain and self._scenarios.envelope.size > _HUGE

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
        self._raise_limit(self._likely_worst(self._present.suspects(self._limit)[: self._quick]))
        self._limit_is_settled = True

    def _raise_limit(self, failures: Ints) -> None:
        found, tried = self._worst(self._present, failures, self._limit, self._one_check())
        self._limit = max([self._limit, *found.values()])
        self._in_limit.update(failures[:tried].tolist())

    def _worst(
        self, screen: Screen, failures: Ints, bar: float, seconds_left: SecondsLeft
    ) -> tuple[dict[Scenario, float], int]:
        """The worst few failures above the bar, with their worst matrices, and the number tried."""
        ceilings = screen.peaks(failures, bar, seconds_left)
        tried = len(ceilings)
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
        return {scenario: peak for peak, scenario in found}, tried

    def _peaks_by_matrix(self, metrics: Ints, failures: Ints, bar: float) -> Iterator[Floats]:
        """For each failure in turn. It takes a routing per matrix or per failure, the fewer."""
        scenarios, demands = self._scenarios, self._scenarios.demands
        if len(demands) < len(failures):
            screens = (self._screen(metrics, demand) for demand in demands)
            yield from np.transpose([screen.peaks(failures, bar, unhurried) for screen in screens])
            return
        for failure in failures.tolist():
            loads = scenarios.loads(scenarios.routing(metrics, failure))
            yield (loads / scenarios.network.capacities).max(axis=1)


def untried_warning(untried: int, count: int) -> str:
    return (
        f"To keep to the time limit, the guard tried {count - untried:,} of {count:,} single "
        "failures, those that displace most traffic. More seconds let it try them all."
    )
