"""Of plans that are about as good, one with fewer changes, each of them small and round.

Trials are routed under the few scenarios that bind the plan. The outcome is judged from scratch,
and any scenario that fails it joins those few for another try.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from trimtab_model.graph import Floats, Ints
from trimtab_model.routing import Rerouting
from trimtab_solvers.rollout.walk import WORK_PER_SECOND
from trimtab_solvers.weights.finishing.easing import checks_within, harm_of, in_place_of
from trimtab_solvers.weights.finishing.pruning import is_worse
from trimtab_solvers.weights.general.losses import Losses
from trimtab_solvers.weights.guard import Guard
from trimtab_solvers.weights.problem import WeightsOptions, WeightsProblem, WeightsResult
from trimtab_solvers.weights.rules import rules_for
from trimtab_solvers.weights.scenarios import INTACT, Scenario, Scenarios
from trimtab_solvers.weights.search.layout import delay_limits

NEGLIGIBLE = 0.004  # of the utilization or the loss, for all that tidying gives up
_MUCH_LESS = 0.9  # of the traffic moved, for which a smaller change may cost anything at all
_HOT_SPOTS = 6  # scenarios that are watched from the start, besides the worst
_TRIALS_PER_ROUTING = 5
_NOTHING = 1e-9
_PATIENCE = 15  # seconds for the guard's least failures


def tidied(
    problem: WeightsProblem,
    options: WeightsOptions,
    result: WeightsResult,
    effort_seconds: float,
    *,
    least_harm: float | None = None,
    outwards: bool = True,
) -> WeightsResult:
    """Within all of the result's limits, and within `NEGLIGIBLE` of its harm or of `least_harm`.

    Rounding `outwards` may make a change a little larger than the search made it.
    """
    checks = checks_within(problem.network, effort_seconds)
    # Single paths rest on metrics that are odd on purpose.
    if options.single_path or not (result.changes and checks):
        return result
    harm = harm_of(result.after, options)
    ceiling = (harm if least_harm is None else least_harm) * (1 + NEGLIGIBLE)
    for level in filter(None, (options.target, 1.0)):
        ceiling = min(ceiling, level) if harm <= level * (1 + _NOTHING) else ceiling
    tidying = _Tidying(problem, options, result, max(ceiling, harm), outwards, effort_seconds / 2)
    for _ in range(checks):
        metrics = tidying.run()
        if (metrics == tidying.start).all():
            break
        watched = len(tidying.watched)
        if passed := tidying.checked(metrics):
            return passed
        if len(tidying.watched) == watched:
            break
    return result


def round_metrics(old: int, needed: int) -> Iterator[int]:
    """Round ones at or a little beyond `needed`, as seen from `old`. The roundest comes first."""
    room = min(max(abs(needed - old) / 4, old / 10), needed / 2)
    for power in range(len(str(needed)), -1, -1):
        for step in (5 * 10**power, 10**power):
            metric = step * (-(-needed // step) if needed > old else needed // step)
            if abs(metric - needed) <= room:
                yield metric


class _Tidying:
    def __init__(
        self,
        problem: WeightsProblem,
        options: WeightsOptions,
        result: WeightsResult,
        ceiling: float,
        outwards: bool,
        seconds: float,
    ) -> None:
        self._network, self._options, self._result = problem.network, options, result
        self._ceiling, self._outwards = ceiling * (1 + _NOTHING), outwards
        self._scenarios = scenarios = Scenarios(problem, options)
        self._rules, self._losses = rules_for(problem.network, options), Losses(scenarios)
        self._guard = Guard(scenarios) if options.guard else None
        self._present = problem.network.metrics
        self.start = self._metrics = problem.network.with_changes(result.changes).metrics
        self._slowest = delay_limits(scenarios, self._rules, options.max_added_delay_ms)
        verdict = scenarios.judge(self.start)
        intact = Scenario(INTACT, verdict.worst.matrix)
        # Whether each counts in the objective, or only for the guard. The first is intact.
        self.watched = dict.fromkeys(
            [intact, verdict.worst, *islice(verdict.hot_spots, _HOT_SPOTS)], True
        )
        self._reroutings: dict[Scenario, Rerouting] = {}
        self._seconds, self._trials, self._work = seconds, 0, 0.0

    def run(self) -> Ints:
        """The most drastic changes are the first to be dropped, and then to be made smaller."""
        scenarios, present = self._scenarios, self._present
        self._metrics = self.start
        self._work += sum(each.work for each in self._reroutings.values())
        self._reroutings = {
            s: scenarios.rerouting(
                scenarios.metrics_under(self.start, s.failure), scenarios.demands[s.matrix]
            )
            for s in self.watched
        }
        self._unmoved = self._route(present)[0]
        self._first = self._kept = self._route(self.start)
        changed = np.flatnonzero(self.start != present)
        drastic = changed[np.argsort(-np.abs(np.log(self.start[changed] / present[changed])))]
        links = list({self._rules.leader[link]: link for link in drastic.tolist()}.values())
        for link in links:
            self._take(link, int(present[link]))
        for link in links:
            if self._metrics[link] != present[link]:
                self._soften(link)
        for link in links:  # a smaller change may have left another with nothing to do
            self._take(link, int(present[link]))
        return self._metrics

    def _soften(self, link: int) -> None:
        """Bisect for the smallest change that does the job, and then round it."""
        old, found = int(self._present[link]), int(self._metrics[link])
        works, fails = found, old
        while abs(works - fails) > 1 and self._has_time():
            middle = (works + fails) // 2
            works, fails = (middle, fails) if self._take(link, middle) else (works, middle)
        for metric in dict.fromkeys(round_metrics(old, works)):
            is_allowed = self._outwards or abs(metric - old) <= abs(found - old)
            if metric == works or (is_allowed and self._take(link, metric)):
                return

    def _take(self, link: int, metric: int) -> bool:
        """Give a link and its twins this metric, if the plan stays about as good."""
        rules, twins = self._rules, self._rules.with_twins(link)
        is_dropped, metrics = metric == self._present[link], self._metrics.copy()
        metrics[twins] = self._present[twins] if is_dropped else metric
        in_range = is_dropped or rules.lowest[link] <= metric <= rules.highest[link]
        if not (in_range and self._has_time()) or (metrics == self._metrics).all():
            return False
        loads = self._route(metrics)
        if not (self._is_as_good(loads, is_dropped) and self._keeps_delays(metrics)):
            return False
        self._metrics, self._kept = metrics, loads
        for scenario, rerouting in self._reroutings.items():
            rerouting.adopt(self._scenarios.metrics_under(metrics, scenario.failure))
        return True

    def _is_as_good(self, loads: Floats, is_dropped: bool) -> bool:
        counts, capacities = np.array(list(self.watched.values())), self._network.capacities
        if np.isnan(loads).any():
            return False
        if self._guard and (loads[~counts] / capacities > self._guard.limit * (1 + _NOTHING)).any():
            return False
        moved, moved_now = (np.abs(k[0] - self._unmoved).sum() for k in (loads, self._kept))
        if not is_dropped:
            longer = (loads[0] - self._kept[0]) @ np.nan_to_num(self._rules.delay_ms, posinf=0)
            dust = _NOTHING * self._unmoved.sum()
            if moved > moved_now + dust or longer > dust:
                return False
        peaks, kept, first = (
            (each[counts] / capacities).max(axis=0) for each in (loads, self._kept, self._first)
        )
        if self._scenarios.for_delivery:  # no link may drop more
            busiest = np.maximum(self._first[counts] / capacities, self._scenarios.thresholds)
            return bool((loads[counts] / capacities <= busiest + _NOTHING).all())
        may_cost = is_dropped or moved < _MUCH_LESS * moved_now
        ceiling = self._ceiling if may_cost else kept.max() * (1 + _NOTHING)
        return bool(peaks.max() <= ceiling) and not is_worse(peaks, first)

    def _route(self, metrics: Ints) -> Floats:
        """Loads as `[watched, link]`. They are NaN where more is lost than today."""
        loads = []
        for scenario, rerouting in self._reroutings.items():
            failed = self._scenarios.metrics_under(metrics, scenario.failure)
            shift, self._trials = rerouting.trial(failed), self._trials + 1
            loses = self.watched[scenario] and self._losses.exceed(shift.lost, scenario)
            loads.append(shift.load + self._network.background_under(failed))
            loads[-1] *= math.nan if loses else 1
        return np.array(loads)

    def _has_time(self) -> bool:
        """By work and not by the clock, so that plans repeat."""
        work = sum(each.work for each in self._reroutings.values()) + self._work
        spent = max(work / WORK_PER_SECOND, self._trials * self._scenarios.seconds_per_trial / 2)
        return spent < self._seconds

    def _keeps_delays(self, metrics: Ints) -> bool:
        if not len(self._slowest):
            return True
        self._trials += _TRIALS_PER_ROUTING
        delays = self._scenarios.routing(metrics).longest(self._rules.delay_ms)
        return not (delays > self._slowest).any()

    def checked(self, metrics: Ints) -> WeightsResult | None:
        """Judged from scratch. If it falls short, the scenarios to blame become watched."""
        scenarios, guard = self._scenarios, self._guard
        verdict = self._losses.held_against(scenarios.judge(metrics))
        if verdict.harm > self._ceiling + 1e-12:
            self.watched |= {s: True for s, harm in verdict.harms.items() if harm > self._ceiling}
            return None
        if guard and not guard.passes_the_rest(metrics, _PATIENCE):
            self.watched |= {s: False for s in guard.breaches(metrics) if s not in self.watched}
            return None
        changes = self._network.changes_to(metrics)
        limit = guard.limit if guard and (changes or self._result.held_back is not None) else None
        after = scenarios.score(verdict)
        other = replace(self._result, changes=changes, after=after, failure_limit=limit)
        return in_place_of(self._result, other, self._options)
