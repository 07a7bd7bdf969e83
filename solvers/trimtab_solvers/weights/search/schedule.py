"""The stages of the search, and the temperature and norm within each."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from trimtab_solvers.weights.bounds.bound import LowerBound
from trimtab_solvers.weights.finishing.pruning import DELIVERY_GAIN, dismantle
from trimtab_solvers.weights.kernels import state
from trimtab_solvers.weights.rules import Rules
from trimtab_solvers.weights.search.effort import Effort
from trimtab_solvers.weights.search.exhaustive import is_in_reach, try_every_plan
from trimtab_solvers.weights.search.front import ROUNDING
from trimtab_solvers.weights.search.local_search import BLIND, LocalSearch
from trimtab_solvers.weights.search.pricing import priced_metrics
from trimtab_solvers.weights.search.team import Team

OPTIMALITY_GAP = 1e-3

_BATCH_WORK = 300_000  # about 10 ms
_CHECKS = 60  # how often in a whole search the searches' plans are judged
_FEW_CHANGES = 30  # up to here, reworking a plan beats annealing it
_GROWN_SIZE = 10  # each smaller size gets a short search of its own, for the curve
# Shares of the whole effort.
_GROWTH, _RELIEF, _SHRINKING_STEP = 0.1, 0.05, 0.25
_AUDITS, _MENDING, _PRICING = 0.06, 0.015, 0.4
_BEFORE_PROOF, _PROOF = 0.25, 0.7
_COUNTED_AUDITS = 20  # in a search that the clock must not steer
# Annealing alone is enough with fewer hot links than this, or with so many moves for each.
_MANY_HOT_LINKS, _MOVES_PER_HOT_LINK, _MOVES_TO_A_TARGET = 40, 1_000, 50
# Destinations times links, up to which RED's fixed point is found for all moves, or for the last.
_ALWAYS_EXACT, _EXACT_AT_LAST = 2_000, 200_000
# From so many links, a hot start pays only with so many moves for each.
_MANY_LINKS, _MOVES_PER_LINK = 300, 1_200
_LOSS_POWER = 16  # of the norm over scenarios


@dataclass(frozen=True)
class Cooling:
    """Each pair runs from the start of a stage to its end.

    Costs are logarithms, so a temperature or a price of 0.01 is 1% of the peak or of the loss.
    """

    power: tuple[float, float]
    temperature: tuple[float, float]
    price: tuple[float, float]  # of one change
    reworking: float  # the share of batches; the others anneal
    emphasis: float  # added to the busiest links after each batch
    blind: float = BLIND
    overshoot: float = math.inf  # a move is given up when a link gets this many times the peak
    follows: bool = True  # the worst search jumps to the best, which may mean routing afresh

    @property
    def end(self) -> "Cooling":
        """A stage that stays as this one ends."""
        power, temperature, price = self.power[1], self.temperature[1], self.price[1]
        return replace(
            self, power=(power, power), temperature=(temperature, temperature), price=(price, price)
        )


_GROWING = Cooling((16, 32), (2e-3, 2e-3), (1e-4, 1e-4), reworking=0.8, emphasis=0.006)
_FEW = Cooling((20, 64), (3e-2, 1e-3), (1e-4, 1e-4), reworking=0.7, emphasis=0.006)
_FEW_IN_HASTE = replace(_FEW, temperature=(1e-2, 1.5e-3))
_MANY = Cooling((12, 96), (3e-3, 1e-4), (1e-3, 5e-5), reworking=0.4, emphasis=0.003)
_ANY = Cooling((10, 128), (2.5e-3, 5e-5), (5e-4, 5e-5), reworking=0.0, emphasis=0.002)
_PRICED = Cooling(
    (8, 48),
    (1e-4, 1e-5),
    (1e-4, 2e-5),
    reworking=0.0,
    emphasis=0.002,
    blind=0.03,
    overshoot=1.03,
    follows=False,
)
# Here the unit of cost is the strain on one link at the peak.
_RELIEVING = Cooling((4, 4), (1e-2, 1e-3), (0.04, 0.04), reworking=0.5, emphasis=0.0)


class Schedule:
    def __init__(
        self, team: Team, rules: Rules, effort: Effort, bound: LowerBound, judging_seconds: float
    ) -> None:
        self._team, self._rules, self._effort, self._bound = team, rules, effort, bound
        self._judging_seconds = judging_seconds
        self._for_delivery = team.scenarios.for_delivery
        self.proved_harm = 0.0  # no plan within the limits has less
        self._batches = 0
        self._audited = 0.0  # the effort spent at the last audit

    def search(self) -> None:
        """Grow a plan a change at a time, improve it at full size, and shrink it to a target."""
        team, budget = self._team, self._rules.budget
        if not budget:
            return
        stride = int(np.median(self._rules.sizes[self._rules.tunable]))
        sizes = range(stride, min(budget, _GROWN_SIZE), stride) if team.front.plans else range(0)
        cooling = _ANY if self._rules.unlimited else _cooling_for(budget)
        for done, size in enumerate(sizes, 1):
            self._cool(_GROWING, size, until=_GROWTH * done / len(sizes))
            if self._effort.spent > _GROWTH / 4 and self._is_overwhelmed():
                cooling = _PRICED
                break
        if cooling is _FEW and self._is_in_haste():
            cooling = _FEW_IN_HASTE
        if cooling is _PRICED:
            self._start_from_prices()
        elif is_in_reach(team, self._rules) and self._prove(cooling):
            return
        else:
            self._cool(cooling, budget, until=0.6)
        self._cool(cooling, budget, until=1 - _RELIEF * bool(team.guard or not self._for_delivery))
        while self._can_afford_audits() and not team.audit() and (spent := self._effort.spent) < 1:
            self._cool(cooling.end, budget, until=min(1, spent + _MENDING))
        if team.front.meets_target:
            self._shrink(stride)

    def _prove(self, cooling: Cooling) -> bool:
        """Search a little, then try every plan, unless that looks like taking too long."""
        team, effort = self._team, self._effort
        self._cool(cooling, self._rules.budget, until=_BEFORE_PROOF)
        start, resume = effort.spent, team.leader.metrics

        def goes_on(done: float) -> bool:
            self._report("trying every plan")
            return effort.spent < min(1, start + _PROOF * (0.05 + done))

        if team.front.least_harm() > self._goal and try_every_plan(team, self._rules, goes_on):
            self.proved_harm = team.front.least_harm()
        team.gather_at(resume)
        return self.proved_harm > 0

    def _is_overwhelmed(self) -> bool:
        """Whether any metric may change, and there are too few moves for so many hot links."""
        team, spent = self._team, self._effort.spent
        free = self._rules.unlimited and not (self._for_delivery or team.leader.checks_paths)
        if not free or not 0 < spent < 1 or team.front.least_harm() <= self._goal:
            return False
        hot = int((team.leader.peaks > self._goal).sum())
        wanted = hot * (_MOVES_PER_HOT_LINK if team.front.target is None else _MOVES_TO_A_TARGET)
        return hot >= _MANY_HOT_LINKS and team.moves / spent < wanted

    def _is_in_haste(self) -> bool:
        team, links = self._team, len(self._rules.tunable)
        if self._for_delivery or not team.scenarios.is_plain or links < _MANY_LINKS:
            return False
        return team.moves < _MOVES_PER_LINK * links * self._effort.spent

    def _start_from_prices(self) -> None:
        team, effort = self._team, self._effort
        start, seconds = effort.run.elapsed, effort.seconds_for(_PRICING)

        def time_used() -> float:
            self._report("raising the metrics of hot links")
            if effort.spent == 1:
                return 1
            return (effort.run.elapsed - start) / seconds if effort.by_clock else 0

        metrics = priced_metrics(team.scenarios, team.active, self._rules, self._goal, time_used)
        team.gather_at(metrics)

    def _shrink(self, stride: int) -> None:
        """Look for a plan that meets the target with fewer changes, again and again."""
        team, effort = self._team, self._effort
        while effort.spent < 1:
            team.audit()
            if (plan := team.front.choice()).size <= stride:
                return
            team.leader.move_to(plan.metrics)
            for _ in dismantle(team.leader, lambda: effort.spent < 1):
                team.consider(team.leader.metrics, team.leader.harm)
                if team.leader.control.changes < team.front.choice().size:
                    break
            budget = team.front.choice().size - 1
            if budget < max(stride, team.leader.control.changes):
                return
            team.gather_at(team.leader.metrics)
            self._cool(_cooling_for(budget), budget, min(1, effort.spent + _SHRINKING_STEP))

    def relieve(self, peak: float, most_changes: int, share: float) -> None:
        """Spend what changes are left on the next busiest links, without raising the peak."""
        effort, search, control = self._effort, self._team.leader, self._team.leader.control
        control.ceiling, control.budget = (
            peak * (1 + ROUNDING / 2),
            min(most_changes, self._rules.budget),
        )
        start, first_move = effort.spent, control.moves
        length = min(1 - start, _RELIEF) * share
        moves = max(1, min(100 * len(self._rules.tunable), int(effort.moves * length)))
        best_cost, best_metrics, done = math.inf, search.metrics, 0.0
        while length and done < 1:
            _tune(search, _RELIEVING, done, state.RELIEF, scale=min(peak, 1.0))
            if control.cost < best_cost:
                best_cost, best_metrics = control.cost, search.metrics
            reworking = self._is_rework_turn(_RELIEVING) and control.changes <= _FEW_CHANGES
            search.run(max(1, moves // 20), _BATCH_WORK, reworking=reworking)
            self._report("relieving the next links")
            spent = effort.spent
            done = max((spent - start) / length, (control.moves - first_move) / moves, spent // 1)
        if best_cost < control.cost:
            search.move_to(best_metrics)
        control.ceiling = math.inf

    def _cool(self, cooling: Cooling, budget: int, until: float) -> None:
        """Run one stage, until the effort spent reaches `until` or a plan is good enough."""
        team, effort = self._team, self._effort
        start = checked = effort.spent
        while (spent := effort.spent) < until:
            if team.front.least_harm(budget) <= self._goal and team.audit():
                break
            done, aim = (spent - start) / (until - start), self._aim(spent)
            if aim != team.leader.control.aim:
                team.collect()
            reworking = self._is_rework_turn(cooling)
            started = effort.run.elapsed
            team.each(partial(self._batch, cooling, budget, done, aim, reworking))
            self._keep_time_back(effort.run.elapsed - started)
            due = spent - checked > 1 / _CHECKS
            wanted = due or team.least_new_harm() <= self._goal
            if team.sees_all or (wanted and effort.within_share(team.judging_seconds, 0.3)):
                team.collect()
            if due:
                checked = spent
                if cooling.follows and effort.within_share(team.following_seconds, 0.05):
                    team.follow_the_best()
                self._raise_bound()
                self._audit_if_due()
            self._report("searching")
        team.collect()
        self._audit_if_due()

    def _can_afford_audits(self) -> bool:
        """If not, the plan is audited once on the way, and then only as it is published."""
        effort = self._effort
        affordable = not effort.by_clock or self._audit_seconds < _AUDITS * effort.seconds
        return affordable and not effort.run.interrupted

    def _audit_if_due(self) -> None:
        team, effort = self._team, self._effort
        if team.guard is None or not team.front.plans or effort.run.interrupted:
            return
        spent = effort.spent
        if effort.by_clock:
            if not team.guard.check_seconds and team.guard.first_seconds > effort.seconds_for(1):
                return  # it would take the rest of the search, which could not act on it
            gap = self._audit_seconds / (_AUDITS * effort.seconds)
        else:
            gap = 1 / _COUNTED_AUDITS
        # However dear audits are, too few would risk all the work since the last.
        if spent - self._audited > min(gap, 0.55) and not team.guard.has_passed(
            team.front.choice().metrics
        ):
            team.collect()
            if self._can_afford_audits() or not team.guard.looks_safe(team.front.choice().metrics):
                team.audit()
            self._audited = effort.spent

    def _batch(
        self,
        cooling: Cooling,
        budget: int,
        done: float,
        aim: int,
        reworking: bool,
        search: LocalSearch,
    ) -> None:
        search.control.budget = budget
        _tune(search, cooling, done, aim)
        search.control.blind = cooling.blind
        search.control.ceiling = cooling.overshoot * (search.harm or 1)
        search.adapt_penalty()
        if aim == state.PEAK:
            search.emphasize_peak(cooling.emphasis)
        moves = max(1, self._effort.moves // (200 * len(self._team.searches)))
        search.run(moves, _BATCH_WORK, reworking=reworking)

    def _keep_time_back(self, batch_seconds: float) -> None:
        """The next batch must end, and pruning tries each change thrice and may ask the judge."""
        team = self._team
        per_change = team.leader.seconds_per_change
        if team.leader.control.aim == state.ROUGH_LOSS:
            per_change += team.leader.seconds_per_fixed_point
        judging = 0 if team.sees_all else (4 if self._for_delivery else 15) * self._judging_seconds
        judging += (2 if self._can_afford_audits() else 1) * self._audit_seconds
        tries = 3 * (int(team.leader.control.changes) + 2)
        # A plan of thousands of changes cannot be pruned in full, and is better off searching.
        pruning, seconds = tries * per_change, self._effort.seconds
        if tries > 1_000:
            pruning = min(pruning, (0.15 if pruning < seconds / 2 else 0.02) * seconds)
        self._effort.keep_back(batch_seconds + pruning + judging)

    def _raise_bound(self) -> None:
        team, effort = self._team, self._effort
        if len(team.scenarios) > 1 and effort.within_share(self._bound.seconds, 0.1):
            self._bound.study(team.worst_scenario, team.leader.metrics, effort.seconds_for(0.05))

    @property
    def _audit_seconds(self) -> float:
        """What the last audit took, or before the first a guess."""
        guard = self._team.guard
        return (guard.check_seconds or 3 * self._judging_seconds) if guard else 0

    @property
    def _goal(self) -> float:
        """The harm at which to stop: the target, or if that is out of reach nearly the least."""
        if self._for_delivery:
            return float(self._team.leader.arrays.layers["stranded"].max()) + DELIVERY_GAIN
        target = self._team.front.target
        if target is not None and target >= self._bound.value:
            return target
        return self._bound.value * (1 + OPTIMALITY_GAP / 2)  # pruning may give up the other half

    def _aim(self, spent: float) -> int:
        if not self._for_delivery:
            return state.PEAK
        size = len(self._team.scenarios.targets) * len(self._rules.tunable)
        exact = size <= (_EXACT_AT_LAST if spent >= 0.6 else _ALWAYS_EXACT)
        return state.LOSS if exact else state.ROUGH_LOSS

    def _is_rework_turn(self, cooling: Cooling) -> bool:
        self._batches += 1
        return self._batches * 0.618 % 1 < cooling.reworking  # the golden ratio spreads them evenly

    def _report(self, stage: str) -> None:
        harm = self._team.front.least_harm()
        best = self._team.scenarios.objective_value(harm) if harm < math.inf else None
        bound = None if self._for_delivery else self._bound.value
        self._effort.run.report(stage, best, bound, self._effort.spent)


def _cooling_for(budget: int) -> Cooling:
    return _FEW if budget <= _FEW_CHANGES else _MANY


def _tune(
    search: LocalSearch, cooling: Cooling, done: float, aim: int, scale: float | None = None
) -> None:
    def between(ends: tuple[float, float]) -> float:
        return float(ends[0] * (ends[1] / ends[0]) ** round(done, 2))

    power = _LOSS_POWER if aim >= state.ROUGH_LOSS else round(between(cooling.power))
    search.aim_at(aim, power, scale, between(cooling.price))
    search.control.temperature = between(cooling.temperature)
