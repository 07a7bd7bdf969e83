"""The best policies for one set of metrics: first the lowest peak, then the fewest that keep it.

The search sees only some scenarios. The judge sees all, and any that it finds broken joins them.
"""

import math
from dataclasses import dataclass

import numpy as np

from trimtab_model import MetricChange
from trimtab_model.graph import Floats
from trimtab_solvers.limits import Run
from trimtab_solvers.steer.drafts import Drafts
from trimtab_solvers.steer.judge import Judge, Outcome
from trimtab_solvers.steer.kernels.state import Shorts
from trimtab_solvers.steer.layout import Layout
from trimtab_solvers.steer.problem import SteerOptions, SteerProblem
from trimtab_solvers.steer.search import PolicySearch
from trimtab_solvers.weights.guard import SLACK
from trimtab_solvers.weights.scenarios import INTACT, Scenario
from trimtab_solvers.weights.search.effort import Effort

NEGLIGIBLE = 1e-3  # of the peak: no gain so small is worth a policy
# At the start of a round and at its end. The more policies there are, the less each can gain, so
# the temperature and the price are divided among them.
_TEMPERATURE, _PRICE, _SHARPNESS = (0.04, 0.001), (0.05, 0.002), (20, 300)
_MOST_SIMPLIFIED = 200  # policies
_ROUNDS = (0.03, 0.12, 0.72)  # of the effort. Each starts hot, from the best plan so far
_REPAIR, _COOL = 0.015, 0.6  # a short round's share, and how far into the cooling it starts
_FIRST_OFFERS = 4  # of the start, since each may show the search a further scenario
_MOVES = 60  # for each link squared, after which a network has little more to give
_PATIENCE = 100  # moves for each link, to do with one policy fewer
_MOST_LAYERS, _MOST_CELLS = 16, 13_000_000
_CELLS_PER_CALL = 4_000_000


@dataclass(frozen=True, eq=False)
class Plan:
    """One that the judge has passed."""

    drafts: Shorts
    outcome: Outcome
    untried: int = 0  # failures


@dataclass(frozen=True, eq=False)
class Task:
    problem: SteerProblem
    options: SteerOptions
    drafts: Drafts
    judge: Judge
    goal: float  # a peak that is low enough
    bound: float


class Planner:
    def __init__(
        self, task: Task, changes: tuple[MetricChange, ...], seed: int, start: Shorts | None = None
    ) -> None:
        """It starts from what the rules allow of this plan, or else of the present one."""
        self.task, self.changes, self._seed = task, changes, seed
        self.first: Plan | None = None  # the start, pruned
        self.best: Plan | None = None
        self.least_refused = math.inf  # the peak of a plan that the guard refused
        self.is_exact = len(task.problem.traffic) == 1  # the search's peaks are the judge's
        drafts, network = task.drafts, task.problem.planned((), changes)
        self.layout = Layout(network, task.options, drafts, task.judge)
        self._earlier_moves, self._judging_seconds = 0, 0.0
        self._frozen_loads = self._loads_on_frozen()
        worst = Scenario(INTACT, int(task.judge.present.peaks.argmax()))
        self.search = search = PolicySearch(self.layout, drafts, [worst], seed)
        start = drafts.present if start is None else start
        search.move_to(drafts.stack(filter(drafts.fits_options, start)))
        search.drop_forbidden()
        search.drop(max(0, search.control.count - self.layout.most_policies))
        self._start = search.plan

    @property
    def moves(self) -> int:
        return self._earlier_moves + int(self.search.control.moves)

    def improve(self, run: Run, closing_seconds: float, *, thin: bool = True) -> None:
        """Without `thin` it is one round, to see what these metrics promise."""
        first, links = self.moves, len(self.layout.network.links)
        self._effort = effort = Effort(run, links, lambda: self.moves - first, closing_seconds)
        if run.limits.iterations is None:
            effort.moves = min(effort.moves, _MOVES * links**2)
        for _ in range(_FIRST_OFFERS if self.best is None else 0):
            if self._offer():
                self.first = self.best
                break
        effort.keep_back(self._judging_seconds)
        most = self.layout.most_policies
        for share in _ROUNDS if thin else (1.0,):
            if self._is_low_enough or effort.spent == 1 or not most:
                break
            is_dear = effort.by_clock and 2 * self._judging_seconds > share * effort.seconds
            if is_dear and share < _ROUNDS[-1] and self.best is not self.first:
                continue  # the time is better spent on the long round than on judging a short one
            self._anneal(share, self.task.goal, most)
            while not self._offer() and effort.spent < 1:
                self._anneal(_REPAIR, self.task.goal, most, _COOL)
            if self.best:
                self.search.move_to(self.best.drafts)
        if thin and self.best:
            peak = self.best.outcome.peak
            level = min(peak * (1 + NEGLIGIBLE), max(peak, self.task.judge.present.peak))
            ceiling = self.task.goal if self._is_low_enough else level
            while self._thin(ceiling) and not self._offer(ceiling) and effort.spent < 1:
                pass

    @property
    def _is_low_enough(self) -> bool:
        return self.best is not None and self.best.outcome.peak <= self.task.goal * (1 + SLACK)

    def _anneal(
        self, share: float, goal: float, most: int, start: float = 0.0, moves: float = math.inf
    ) -> bool:
        """One round, which ends at its best plan. Returns whether that reaches the goal."""
        search, effort, control = self.search, self._effort, self.search.control
        search.aim(goal, most)
        began, first, done = effort.spent, self.moves, 0.0
        at_once = min(moves, share * effort.moves) / 30, _CELLS_PER_CALL / self.layout.cells, 300
        while done < 1 and control.best_peak > goal:
            along = start + (1 - start) * done
            control.temperature = _between(_TEMPERATURE, along) / (3 + control.count)
            control.price = _between(_PRICE, along) / (3 + control.count)
            control.sharpness = _between(_SHARPNESS, along)
            search.anneal(max(4, min(int(min(at_once)), effort.moves - self.moves)))
            best = min(control.best_peak, self.best.outcome.peak if self.best else search.peak)
            effort.run.report("steering", float(best), self.task.bound, spent := effort.spent)
            done = max((spent - began) / share, (self.moves - first) / moves, spent == 1)
        if (found := search.best) is not None:
            search.move_to(found)
        return bool(control.best_peak <= goal)

    def _thin(self, ceiling: float) -> bool:
        """Drop the least missed, and win the peak back. Returns whether the plan got smaller."""
        assert self.best
        search, links = self.search, len(self.layout.network.links)
        search.move_to(self.best.drafts)
        search.prune(ceiling)
        plan = search.plan
        patience = _PATIENCE * links * (4 if self.task.options.target else 1)
        moves, step = 2 * links, 1 + len(plan) // 20
        while len(plan) and moves <= patience and self._effort.spent < 1:
            search.move_to(plan)
            search.drop(step := min(step, len(plan)))
            if self._anneal(1.0, ceiling, len(plan) - step, _COOL * (moves < 20 * links), moves):
                plan = search.plan
            else:
                moves, step = moves * 2, max(1, step // 2)
        search.move_to(plan)
        return len(plan) < len(self.best.drafts)

    def _offer(self, ceiling: float = 0.0) -> bool:
        """Prune the search's plan and judge it. False if the search has learnt something."""
        search, task, started = self.search, self.task, self._effort.run.elapsed
        ceiling = max(ceiling, task.goal, search.peak)
        self._earlier_moves += 1  # so that offers alone use up an iteration limit
        if search.control.excess:
            return False
        search.prune(ceiling)
        if self.best and not self._beats_best(search.peak, search.control.count, ceiling):
            return True
        if search.control.count <= _MOST_SIMPLIFIED:
            search.simplify(max(search.peak, task.goal), self._effort.has_time_to_finish)
            search.prune(ceiling)
        plan = search.plan
        policies = list(map(task.drafts.policy, plan))
        planned = task.problem.planned(policies, self.changes)
        is_today = not self.changes and set(policies) == set(task.problem.own)
        outcome = task.judge.present if is_today else task.judge.outcome(planned)
        differed = search.correct(outcome)
        self.is_exact &= not differed
        unseen = self._matrices_unseen(outcome)
        is_fine = not self._frozen_excess(outcome).any() and task.judge.delay_limits.are_kept(
            planned
        )
        breaches, untried = list[Scenario](), 0
        if task.options.guard and is_fine and not is_today:
            breaches, untried = task.judge.breaches(outcome)
        if breaches:
            self.least_refused = min(self.least_refused, outcome.peak)
            search.correct(outcome, list({s.failure for s in breaches if s in search.layers}))
        elif is_fine and self._beats_best(outcome.peak, len(plan), ceiling):
            self.best = Plan(plan, outcome, untried)
        self._watch([*unseen, *breaches], outcome)
        self._judging_seconds = 1.2 * (self._effort.run.elapsed - started)
        self._effort.keep_back(self._judging_seconds)
        if not is_fine and not unseen:  # the kernels cannot see why, so they start over
            self.search.move_to(self.best.drafts if self.best else self._start)
        return is_fine and not (breaches or unseen or (differed and outcome.peak > ceiling))

    def _beats_best(self, peak: float, count: int, ceiling: float) -> bool:
        if self.best is None:
            return True
        known, level = self.best, ceiling * (1 + SLACK)
        if max(peak, known.outcome.peak) <= level and count != len(known.drafts):
            return count < len(known.drafts)
        return peak < known.outcome.peak * (1 - SLACK)

    def _loads_on_frozen(self) -> Floats:
        layout, judge = self.layout, self.task.judge
        if not layout.is_frozen.any():
            return judge.present.loads[:, layout.is_frozen]
        return judge.outcome(layout.network).loads[:, layout.is_frozen]

    def _frozen_excess(self, outcome: Outcome) -> Floats:
        """By matrix."""
        rise = outcome.loads[:, self.layout.is_frozen] - self._frozen_loads
        rounding = SLACK * outcome.loads.max(axis=1)
        return np.asarray(np.maximum(0, rise.max(axis=1, initial=0) - rounding))

    def _matrices_unseen(self, outcome: Outcome) -> list[Scenario]:
        """The worst few of those that are fuller than the search thinks, or break a freeze."""
        over = outcome.peaks - self.search.peak * (1 + SLACK) + self._frozen_excess(outcome)
        over[self._frozen_excess(outcome) > 0] = math.inf
        worst = (Scenario(INTACT, int(matrix)) for matrix in np.argsort(-over, kind="stable")[:2])
        return [s for s in worst if over[s.matrix] > 0 and s not in self.search.layers]

    def _watch(self, scenarios: list[Scenario], outcome: Outcome) -> None:
        """Add layers. Where there is no room, the oldest but the first give way."""
        first, *others = self.search.layers
        room = max(1, min(_MOST_LAYERS, _MOST_CELLS // self.layout.cells) - 1)
        new = [scenario for scenario in scenarios if scenario not in self.search.layers][:room]
        if not new or self._effort.spent == 1:
            return
        plan, self._earlier_moves = self.search.plan, self.moves
        del self.search  # frees its memory first
        layers, seed = [first, *[*others, *new][-room:]], self._seed + self._earlier_moves
        self.search = PolicySearch(self.layout, self.task.drafts, layers, seed)
        self.search.move_to(plan)
        self.search.correct(outcome)


def _between(ends: tuple[float, float], along: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** along)
