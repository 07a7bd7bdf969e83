"""From the best plan that the search found to one in which every change earns its place."""

from dataclasses import dataclass
from functools import partial

from trimtab_solvers.weights.finishing.pruning import busy_level, dismantle, prune, tolerated
from trimtab_solvers.weights.kernels import state
from trimtab_solvers.weights.scenarios import Verdict
from trimtab_solvers.weights.search.effort import Effort
from trimtab_solvers.weights.search.front import ROUNDING, Plan
from trimtab_solvers.weights.search.schedule import Schedule
from trimtab_solvers.weights.search.team import Team

_RELIEF_TRIES, _GUARDED_PRUNINGS = 4, 8
_JUDGED_RELIEF = 10  # the most changes that relief adds where the judge must confirm each
_QUICK_CELLS = 200_000  # destinations times routers, up to which nobody notices a check
_LITTLE_LOST = 10  # seconds of searching


@dataclass(frozen=True)
class Finished:
    verdict: Verdict
    pruned: bool  # False if time ran out first


class Finisher:
    def __init__(self, team: Team, schedule: Schedule, effort: Effort, present: Verdict) -> None:
        self._team, self._schedule, self._effort, self._present = team, schedule, effort, present
        self._search, self._for_delivery = team.leader, team.scenarios.for_delivery

    def finish(self) -> Finished:
        """Relieve the next links, prune, and with any time left fill in the smaller plans."""
        team, search = self._team, self._search
        del team.searches[1:]
        run = self._effort.run
        is_pressed = run.interrupted and team.guard and team.scenarios.envelope.size > _QUICK_CELLS
        if is_pressed and team.fall_back(if_only_to_the_present=run.elapsed < _LITTLE_LOST):
            audited = team.front.choice()
            return Finished(team.judge(audited.metrics) if audited.size else self._present, False)
        chosen = team.front.choice()
        search.move_to(chosen.metrics)
        self._aim_at_harm()
        if not (self._for_delivery or team.front.meets_target):
            self._relieve(chosen)
        finished = self._prune(chosen)
        size = int(search.control.changes)
        for _ in dismantle(search, self._effort.has_time_to_spare):
            team.consider(search.metrics, search.harm)
        # Several changes can be needless together though each is needed alone.
        smaller = team.front.choice()
        better = tolerated(smaller.harm, self._for_delivery) < finished.verdict.harm
        wanted = smaller.size < size and (better or team.front.meets_target)
        if wanted and self._has_time_to_audit() and team.is_safe(smaller.metrics):
            search.move_to(smaller.metrics)
            finished = self._prune(smaller)
        return finished

    def confirm(self, finished: Finished) -> Finished | None:
        """This plan if it passes the failures that audits leave out, or else the next that does."""
        team, guard, effort = self._team, self._team.guard, self._effort
        while guard and not guard.passes_the_rest(finished.verdict.metrics, effort.to_confirm):
            team.least_refused = min(team.least_refused, finished.verdict.harm)
            while team.front.plans and guard.breaches(team.front.choice().metrics):
                team.front.plans.remove(team.front.choice())
            if not team.front.plans:
                return None
            chosen = team.front.choice()
            self._search.move_to(chosen.metrics)
            finished = self._prune(chosen)
        return finished

    def _aim_at_harm(self) -> None:
        self._search.aim_at(state.LOSS if self._for_delivery else state.PEAK, 16)

    def _relieve(self, chosen: Plan) -> None:
        """Relief under the active scenarios can hurt under another, which then joins them."""
        team, search = self._team, self._search
        most_changes = len(chosen.metrics) if team.sees_all else chosen.size + _JUDGED_RELIEF
        share = 1 if team.sees_all and not team.guard else 0.5
        for _ in range(_RELIEF_TRIES):
            if self._effort.spent == 1 or not chosen.harm:
                return
            self._schedule.relieve(chosen.harm, most_changes, share)
            self._aim_at_harm()
            if self._has_time_to_audit() and not team.is_safe(search.metrics):
                search.move_to(chosen.metrics)
                continue
            if team.sees_all:
                return
            verdict = team.judge(search.metrics)
            if verdict.harm > chosen.harm * (1 + 1e-9):
                search.move_to(chosen.metrics)
            if not team.activate(verdict, hot_spots_above=busy_level(chosen.harm)):
                return

    def _has_time_to_audit(self) -> bool:
        """Once more than the published plan needs."""
        guard = self._team.guard
        return guard is None or self._effort.run.remaining > 3 * guard.check_seconds

    def _prune(self, chosen: Plan) -> Finished:
        """Prune under the active scenarios, until the others and the guard agree."""
        team, search = self._team, self._search
        inexact = 1e-7 if self._for_delivery else 0  # the fixed point is found only so closely
        tries = _GUARDED_PRUNINGS
        while True:
            start, pruned = search.metrics, self._prune_as_seen()
            verdict = team.judge(search.metrics) if search.control.changes else self._present
            agreed = team.sees_all or verdict.harm <= search.harm * (1 + 1e-9) + inexact
            agreed &= verdict.harm <= self._ceiling
            if agreed and team.is_safe(search.metrics):
                return Finished(verdict, pruned)
            tries -= agreed  # the guard's scenarios can push each other out for ever
            if not (
                tries and self._effort.has_time_to_finish() and (agreed or team.activate(verdict))
            ):
                chosen = self._safe_choice(chosen)
                return Finished(team.judge(chosen.metrics), pruned=False)
            search.move_to(start)
            if search.control.excess:
                chosen = self._safe_choice(chosen)

    def _safe_choice(self, chosen: Plan) -> Plan:
        """Go back to the chosen plan, or if the guard refuses that to the best that it passed."""
        if not self._team.is_safe(chosen.metrics):
            self._team.audit()
            chosen = self._team.front.choice()
        self._search.move_to(chosen.metrics)
        return chosen

    def _prune_as_seen(self) -> bool:
        team, search = self._team, self._search
        checking = team.guard.check_seconds if team.guard else 0
        has_time = partial(self._effort.has_time_to_finish, checking)
        prune_by = partial(prune, search, self._is_needless, has_time)
        if self._for_delivery or team.front.meets_target:
            return prune_by(None)
        # What seems to relieve a link may not, in a scenario that the search does not follow.
        return prune_by(lambda: search.peaks) and (
            team.sees_all or prune_by(lambda: team.judge(search.metrics).peaks)
        )

    def _is_needless(self, harm: float, without: float) -> bool:
        front = self._team.front
        if front.target is not None and front.meets_target:
            return without <= front.target
        return without <= min(tolerated(harm, self._for_delivery), self._ceiling)

    @property
    def _ceiling(self) -> float:
        """The harm of the present metrics, or if they have forbidden ties of the smallest plan."""
        return self._team.front.plans[0].harm * (1 + ROUNDING)
