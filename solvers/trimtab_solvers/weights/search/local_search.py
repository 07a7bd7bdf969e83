"""The handle by which Python drives one compiled search."""

import math
import time
from collections.abc import Sequence

import numpy as np

from trimtab_model.graph import Floats, Ints
from trimtab_solvers.weights.kernels import state
from trimtab_solvers.weights.kernels.entries import (
    close_trial,
    linked,
    open_trial,
    refresh,
    run_moves,
)
from trimtab_solvers.weights.kernels.trial import ANY_COST, NO_LOSS
from trimtab_solvers.weights.problem import WeightsOptions
from trimtab_solvers.weights.rules import Rules
from trimtab_solvers.weights.scenarios import Scenario
from trimtab_solvers.weights.search.layout import Layout, new_search

BLIND = 0.12  # the usual share of moves that are random steps, and of those that are reverts

# With this many destinations, a move can be given up once it has disturbed a few of them.
_SAMPLED_FROM, _SAMPLE = 200, 4
_MEMO_FILES, _MEMO_SLOTS = 1021, 128
_EMPHASIS_KEPT = 0.9  # of its logarithm, from one batch to the next
# The guard's penalty grows while a search is over the failure limit, and eases while it is not.
_LEAST_PENALTY, _MOST_PENALTY, _STIFFENING, _EASING = 0.05, 50.0, 1.3, 0.88
_PENALTY_IN_RELIEF = 1e9  # relief starts within the limit, and must end so


class LocalSearch:
    """A plan that changes move by move, under a few scenarios of which the first is intact."""

    def __init__(
        self,
        layout: Layout,
        rules: Rules,
        options: WeightsOptions,
        slowest: Floats,
        seed: Sequence[int],
    ) -> None:
        self._scenarios = scenarios = layout.scenarios
        self._layout, self._rules, self._slowest = layout, rules, slowest
        self._controls = np.zeros(1, state.CONTROL)
        self.control = self._controls.view(np.recarray)[0]
        self.control.single_path = options.single_path
        self.control.prioritized = scenarios.prioritized
        self.control.random = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
        self.control.aim = state.LOSS if scenarios.for_delivery else state.PEAK
        self.control.power, self.control.scale, self.control.ceiling = 8, 1.0, math.inf
        self.control.blind = BLIND
        self.control.sample = _SAMPLE if len(scenarios.targets) >= _SAMPLED_FROM else 0
        self.control.failure_limit, self.control.penalty = math.inf, 1.0
        self._active: Sequence[Scenario] = ()
        self._watched: Sequence[Scenario] = ()
        self._taken = np.zeros(0)  # the best harms as `take_new_best` last saw them
        self._seconds = self.seconds_per_fixed_point = 0.0
        files = min(_MEMO_FILES, 4 * len(rules.tunable) + 1)
        self._memos = np.zeros((files, _MEMO_SLOTS), state.MEMO)

    def start(
        self, metrics: Ints, active: Sequence[Scenario], watched: Sequence[Scenario] = ()
    ) -> None:
        """Route these metrics afresh, and forget the best plans. The guard's are `watched`."""
        layout = self._layout
        self._active, self._watched = tuple(active), tuple(watched)
        vars(self).pop("arrays", None)  # or two sets of cells would be in memory at once
        lasting = self._slowest, self._controls, self._memos
        arrays = new_search(layout, self._rules, active, watched, metrics, *lasting)
        self.arrays = linked(arrays)
        self.control.changes = np.count_nonzero(metrics != layout.present)
        started = time.monotonic()
        self.forget_best()
        if self.control.aim == state.LOSS:
            self.seconds_per_fixed_point = time.monotonic() - started

    @property
    def metrics(self) -> Ints:
        metrics: Ints = self.arrays.routing.metrics[0].copy()
        return metrics

    @property
    def checks_paths(self) -> bool:
        """Whether more than loads decides if a plan is allowed: ties, delay or lost traffic."""
        return bool(self.control.single_path or len(self._slowest))

    @property
    def harm(self) -> float:
        """The peak utilization or the loss, in the worst of its scenarios."""
        return float(self.control.value)

    @property
    def peaks(self) -> Floats:
        """Each link's utilization in its worst active scenario, with any move on trial."""
        routing = self.arrays.routing
        peaks: Floats = routing.load[: len(self._active)].max(axis=0) * routing.per_capacity
        return peaks

    @property
    def watched_peaks(self) -> Floats:
        """The highest utilization in each watched scenario."""
        routing = self.arrays.routing
        peaks: Floats = (routing.load[len(self._active) :] * routing.per_capacity).max(axis=1)
        return peaks

    def aim_at(self, aim: int, power: int, scale: float | None = None, price: float = 0.0) -> None:
        """Set what the cost means. Unless it is given, the scale follows the harm."""
        control = self.control
        if aim != control.aim:
            control.aim = aim
            control.penalty = _PENALTY_IN_RELIEF if aim == state.RELIEF else 1.0
            self.arrays.emphasis[:] = 1
            self.forget_best()
        if scale is None:
            scale = self.harm + (NO_LOSS if aim >= state.ROUGH_LOSS else 1e-300)
            scale = control.scale if 0.98 < scale / control.scale < 1.02 else scale
        if (power, scale, price) != (control.power, control.scale, control.price):
            control.power, control.scale, control.price = power, scale, price
            self._refresh()

    def emphasize_peak(self, step: float) -> None:
        """Count the busiest links as a little fuller, so that none can stay on top unnoticed."""
        busy, emphasis = self.peaks, self.arrays.emphasis
        emphasis **= _EMPHASIS_KEPT
        emphasis[busy > 0.995 * busy.max()] *= 1 + step
        self._refresh()

    def adapt_penalty(self) -> None:
        """Keep the search near the failure limit, since the best plans often lie across it."""
        if self._watched:
            penalty = self.control.penalty * (_STIFFENING if self.control.excess else _EASING)
            self.control.penalty = min(max(penalty, _LEAST_PENALTY), _MOST_PENALTY)
            self._refresh()

    def run(self, moves: int, work: int, *, reworking: bool) -> None:
        started = time.monotonic()
        run_moves(self.arrays, moves, work, reworking)
        self._seconds += time.monotonic() - started

    @property
    def seconds_per_change(self) -> float:
        """Roughly what it takes to try one change under all layers."""
        per_move = self._seconds / max(1, int(self.control.moves))  # most moves are cut short
        return 1e-4 + 2 * per_move * math.sqrt(len(self.arrays.layers))

    def attempt(self, link: int, metric: int) -> float:
        """Put a move on trial. Returns its harm, or infinity if it breaks a rule."""
        cost = open_trial(self.arrays, link, metric, ANY_COST)
        tied = self.control.single_path and self.arrays.routing.tally["ties"][0]
        broken = tied or cost == math.inf or self.control.trial_excess
        return math.inf if broken else float(self.control.trial_value)

    def turning_points(self, link: int) -> list[int]:
        """A metric for each different routing that this link can give, in any of the layers."""
        routing, rules = self.arrays.routing, self._rules
        now, lowest, highest = map(
            int, (routing.metrics[0, link], rules.lowest[link], rules.highest[link])
        )
        self.force(link, highest)
        open_trial(self.arrays, link, lowest, math.inf)
        notes = routing.journal[: routing.tally["journaled"][0]]
        ties = lowest + notes["distance"] - routing.cells["distance"][notes["row"], notes["node"]]
        close_trial(self.arrays, False)
        self.force(link, now)
        points = {lowest, lowest + 1, *np.union1d(ties, ties + 1).tolist()}
        return sorted(int(metric) for metric in points if metric <= highest)

    def force(self, link: int, metric: int) -> None:
        """Make a move, whatever it costs."""
        open_trial(self.arrays, link, int(metric), math.inf)
        close_trial(self.arrays, True)

    def changed_links(self) -> list[int]:
        """The links that the plan changes. Of twins, only the first that does."""
        changed = np.flatnonzero(self.metrics != self._scenarios.network.metrics)
        _, firsts = np.unique(self._rules.leader[changed], return_index=True)
        return sorted(changed[firsts].tolist())

    def attempt_revert(self, link: int) -> float:
        return self.attempt(link, int(self._scenarios.network.metrics[link]))

    def conclude(self, *, keep: bool) -> None:
        close_trial(self.arrays, keep)

    def move_to(self, metrics: Ints) -> None:
        """Adopt another plan, by whichever is quicker: routing afresh, or a metric at a time."""
        now = self.arrays.routing.metrics[0]
        if np.count_nonzero(now != metrics) > (5 if self.control.aim == state.LOSS else 50):
            self.start(metrics, self._active, self._watched)
            return
        for link in np.flatnonzero(now != metrics).tolist():
            if now[link] != metrics[link]:
                self.force(link, metrics[link])

    def least_new_harm(self) -> float:
        """The least harm among the plans that `take_new_best` would give."""
        best = self.arrays.best_value[: state.REFUSED]
        return float(best[best < self._taken].min(initial=math.inf))

    def take_new_best(self) -> list[tuple[float, Ints]]:
        """The plans that became the best of their size since the last call, each with its harm."""
        best = self.arrays.best_value[: state.REFUSED]
        fresh, self._taken = np.flatnonzero(best < self._taken), best.copy()
        return [(float(best[i]), self.arrays.best_metrics[i].copy()) for i in fresh]

    def take_refused(self) -> tuple[float, Ints]:
        """The least harm since the last call of a plan over the failure limit, and that plan."""
        best = self.arrays.best_value
        harm, best[state.REFUSED] = float(best[state.REFUSED]), math.inf
        return harm, self.arrays.best_metrics[state.REFUSED].copy()

    def forget_best(self) -> None:
        self.arrays.best_value[:] = math.inf
        self._taken = np.full(state.REFUSED, math.inf)
        self._refresh()

    def _refresh(self) -> None:
        refresh(self.arrays)
