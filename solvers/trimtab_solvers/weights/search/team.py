"""The searches of one solve, the few scenarios that they follow, and the plans that they find.

Searches see only the *active* scenarios. A plan counts once it is judged under all of them, and a
scenario that turns out worse than the active ones joins them. Likewise they *watch* only those
failures that the guard has found above its limit, so a plan is safe only once it is audited.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from trimtab_model.graph import Ints
from trimtab_solvers.limits import Limits, Run
from trimtab_solvers.weights.general.area_layout import AreaLayout
from trimtab_solvers.weights.general.detour_search import DetourSearch, is_worth_predicting
from trimtab_solvers.weights.general.losses import Losses
from trimtab_solvers.weights.general.search import GeneralSearch
from trimtab_solvers.weights.guard import SLACK, Guard
from trimtab_solvers.weights.kernels import state
from trimtab_solvers.weights.problem import WeightsOptions
from trimtab_solvers.weights.rules import Rules
from trimtab_solvers.weights.scenarios import INTACT, Scenario, Scenarios, Verdict
from trimtab_solvers.weights.search.front import Front, Plan
from trimtab_solvers.weights.search.layout import Layout, delay_limits
from trimtab_solvers.weights.search.local_search import LocalSearch

_FEW_SCENARIOS = 6  # so few that all are followed
_MOST_LAYERS, _MOST_WATCHED = 48, 10
_MOST_CELLS = 30_000_000  # for each search: 720 MB


def _search_for(
    scenarios: Scenarios, options: WeightsOptions, limits: Limits
) -> tuple[type[LocalSearch], Layout]:
    if not (engine := scenarios.destinations.areas):
        return LocalSearch if scenarios.is_plain else GeneralSearch, Layout(scenarios)
    if is_worth_predicting(scenarios, options, limits):
        return GeneralSearch, AreaLayout(scenarios, engine)
    return DetourSearch, Layout(scenarios)


class Team:
    def __init__(
        self,
        scenarios: Scenarios,
        rules: Rules,
        options: WeightsOptions,
        run: Run,
        present: Verdict,
    ) -> None:
        self.scenarios = scenarios
        self.front = Front(scenarios.for_delivery, options.target)
        self.guard = Guard(scenarios, run) if options.guard else None
        self.least_refused = math.inf  # the harm of the best plan that the guard has refused
        self.judging_seconds = self.following_seconds = 0.0
        self._watched: list[Scenario] = []
        self._safe = Front(scenarios.for_delivery, options.target)
        cells = scenarios.envelope.size * (1 if scenarios.is_plain else 2) + 1
        self._most_layers = min(_MOST_LAYERS, max(2, _MOST_CELLS // cells))
        intact = next(scenario for scenario in present.harms if scenario.failure == INTACT)
        wanted = [intact, *list(present.harms)[:2], *list(present.hot_spots)[:3]]
        if len(scenarios) <= _FEW_SCENARIOS:
            wanted += scenarios
        self.active = list(dict.fromkeys(wanted))[: self._most_layers]
        self._slowest = slowest = delay_limits(scenarios, rules, options.max_added_delay_ms)
        self._delay_ms = rules.delay_ms
        self._losses = Losses(scenarios)
        kind, layout = _search_for(scenarios, options, run.limits)
        self.searches = [
            kind(layout, rules, options, slowest, (run.limits.seed, worker))
            for worker in range(run.limits.workers)
        ]
        self.leader = self.searches[0]
        for search in self.searches:
            search.start(present.metrics, self.active)
        if not (options.single_path and self.leader.control.ties):
            self.front.add(Plan(present.metrics, 0, present.harm))
            self._safe.keep_only(self.front.plans)

    @property
    def moves(self) -> int:
        return sum(int(search.control.moves) for search in self.searches)

    @property
    def sees_all(self) -> bool:
        """Whether the harm that searches report is the true one."""
        return len(self.active) == len(self.scenarios) and not self._is_rough

    def each(self, task: Callable[[LocalSearch], None]) -> None:
        """Run a task on all searches at once."""
        if len(self.searches) == 1:
            task(self.leader)
        else:
            self.scenarios.workers.each(lambda worker: task(self.searches[worker]))

    def gather_at(self, metrics: Ints) -> None:
        """Bring all searches to one plan, and forget the larger ones that they have found."""
        for search in self.searches:
            search.move_to(metrics)
            search.forget_best()

    def follow_the_best(self) -> None:
        """Send the search that is doing worst to where the best one is."""
        ranked = sorted(self.searches, key=lambda search: search.control.cost)
        started = time.monotonic()
        ranked[-1].move_to(ranked[0].metrics)
        self.following_seconds += time.monotonic() - started

    def collect(self) -> None:
        """Take in what the searches have found. If that needs judging, only the best of it."""
        found = [pair for search in self.searches for pair in search.take_new_best()]
        found.sort(key=lambda pair: pair[0])
        for harm, metrics in found if self.sees_all else found[:1]:
            self.consider(metrics, harm)
        harm, metrics = min((w.take_refused() for w in self.searches), key=lambda pair: pair[0])
        if harm < min(self.least_refused, self.front.least_harm()):
            harm = harm if self.sees_all else self.judge(metrics).harm
            self.least_refused = min(self.least_refused, harm)

    def audit(self) -> bool:
        """Say if the front's choice is safe. If not, the front goes back to the plans that are."""
        if not self.front.plans:
            return True
        plan = self.front.choice()
        if self.is_safe(plan.metrics):
            self._safe.add(plan)
            return True
        self.least_refused = min(self.least_refused, plan.harm)
        self.front.keep_only(self._safe.plans)
        return False

    def fall_back(self, *, if_only_to_the_present: bool) -> bool:
        """Go back to the plans that were audited, with no further check. Says if it did."""
        if can := any(plan.size or if_only_to_the_present for plan in self._safe.plans):
            self.front.keep_only(self._safe.plans)
        return can

    def is_safe(self, metrics: Ints) -> bool:
        """Ask the guard, and from now on watch any failures that it finds above its limit."""
        if self.guard is None or not (breaches := self.guard.breaches(metrics)):
            return True
        room = min(_MOST_WATCHED, max(1, self._most_layers - len(self.active)))
        fullest = [self._watched[layer] for layer in np.argsort(-self.leader.watched_peaks)]
        # The worst breaches tend to have one cause, so a few stand for all.
        self._watched = list(dict.fromkeys([*breaches[:2], *fullest]))[:room]
        for search in self.searches:
            search.control.failure_limit = self.guard.limit * (1 + SLACK / 2)
        self._restart()
        return False

    def is_too_slow(self, metrics: Ints) -> bool:
        """For a plan that was forced, since a search checks only what each of its moves changes."""
        if not len(self._slowest):
            return False
        return bool((self.scenarios.routing(metrics).longest(self._delay_ms) > self._slowest).any())

    def _restart(self) -> None:
        started = time.monotonic()
        for search in self.searches:
            search.start(search.metrics, self.active, self._watched)
        self.judging_seconds += time.monotonic() - started

    def least_new_harm(self) -> float:
        return min(search.least_new_harm() for search in self.searches)

    def consider(self, metrics: Ints, seen_harm: float) -> None:
        """Add a plan to the front if it belongs there."""
        size = int(np.count_nonzero(metrics != self.scenarios.network.metrics))
        if self.sees_all:
            self.front.add(Plan(metrics, size, seen_harm))
        elif seen_harm < self.front.least_harm(size) * (1 - 1e-9) or self._is_rough:
            verdict = self.judge(metrics)
            self.front.add(Plan(metrics, size, verdict.harm))
            missed_peak = not self.scenarios.for_delivery and verdict.harm > seen_harm * (1 + 1e-9)
            self.activate(verdict, hot_spots_above=seen_harm if missed_peak else None)

    @property
    def _is_rough(self) -> bool:
        return bool(self.leader.control.aim == state.ROUGH_LOSS)

    def judge(self, metrics: Ints) -> Verdict:
        started = time.monotonic()
        verdict = self._losses.held_against(self.scenarios.judge(metrics))
        self.judging_seconds += time.monotonic() - started
        return verdict

    def activate(self, verdict: Verdict, *, hot_spots_above: float | None = None) -> bool:
        """Follow the scenarios that are worse than all the active ones. Says if there were any.

        `hot_spots_above` adds those that take a link above that utilization.
        """
        seen = max(verdict.harms.get(scenario, -math.inf) for scenario in self.active)
        worse = [scenario for scenario, harm in verdict.harms.items() if harm > seen * (1 + 1e-9)]
        missed = worse[:2]
        if hot_spots_above is not None:
            missed += [spot for spot, peak in verdict.hot_spots.items() if peak > hot_spots_above]
        missed = [scenario for scenario in dict.fromkeys(missed) if scenario not in self.active]
        missed = missed[: self._most_layers // 2]
        if not missed:
            return False
        self.active = [*self._worst_active(self._most_layers - len(missed)), *missed]
        self._restart()
        return True

    @property
    def worst_scenario(self) -> Scenario:
        """Of the active ones, as the leader's plan stands."""
        return self.active[int(self.leader.arrays.layers["value"].argmax())]

    def _worst_active(self, count: int) -> list[Scenario]:
        """The first, which is intact, and the worst of the others."""
        harms = self.leader.arrays.layers["value"]
        others = sorted(range(1, len(self.active)), key=lambda layer: -harms[layer])
        return [self.active[layer] for layer in [0, *sorted(others[: count - 1])]]
