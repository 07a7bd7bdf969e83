"""The search across areas where there is no time to lay them out: every move is an exact trial."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

from trimtab_model.graph import Floats, Ints
from trimtab_solvers.limits import Limits
from trimtab_solvers.weights.general.detours import Detours, Move
from trimtab_solvers.weights.general.memory import Memory, Retuning
from trimtab_solvers.weights.general.search import GeneralSearch
from trimtab_solvers.weights.problem import WeightsOptions
from trimtab_solvers.weights.scenarios import Scenario, Scenarios

_LAYOUT_SECONDS_PER_CELL = 1e-6  # to lay areas out and route them, by destination and router
_LAYOUT_SHARE, _MOMENT = 0.05, 0.5  # it may take this share of the time, or so many seconds
_WEIGHED, _RECALLED, _PROPOSED = 5, 2, 10  # the most moves in one step
_AMPLE_GAIN = 0.02  # of the cost, after which a step weighs no more moves
_PROMISE = 0.01  # the least forecast gain, where a link at the peak counts 1
_SWAPPING, _REVERTING = 0.85, 0.05  # how often a step gives up a change: of a full plan, of others
_RECHECKING = 0.04  # how often a move is tried in spite of its forecast
_WANDERING = 0.3  # how often a blind move stands in where no detour is found


def is_worth_predicting(scenarios: Scenarios, options: WeightsOptions, limits: Limits) -> bool:
    """Whether an `AreaLayout` pays. This goes by estimates, so that plans can repeat."""
    # Detours break no ties, and with policies a trial is nearly as dear as the layout.
    if options.single_path or scenarios.network.tunnels:
        return True
    seconds = math.inf if limits.seconds is None else limits.seconds
    if limits.iterations is not None:
        seconds = limits.iterations * scenarios.seconds_per_trial
    layout_seconds = _LAYOUT_SECONDS_PER_CELL * scenarios.envelope.size
    return layout_seconds <= max(_MOMENT, _LAYOUT_SHARE * seconds)


class DetourSearch(GeneralSearch):
    """With so few trials it never goes uphill, and it remembers what each one showed."""

    def start(
        self, metrics: Ints, active: Sequence[Scenario], watched: Sequence[Scenario] = ()
    ) -> None:
        if tuple(active) != self._active:
            self._memory = Memory()
        super().start(metrics, active, watched)

    @cached_property
    def _detours(self) -> Detours:
        assert self._scenarios.destinations.areas
        return Detours(self._scenarios.destinations.areas, self._random, self._allows)

    def run(self, moves: int, work: int, *, reworking: bool) -> None:
        """Make the best of a few moves. A full plan first gives up a change, as a rule."""
        control, before = self._controls[0], self._kept
        self._moves.budget, cost, spared = int(control["budget"]), float(control["cost"]), -1
        control["moves"] += _WEIGHED
        is_full = control["changes"] >= control["budget"]
        if control["changes"] and self._random.random() < (_SWAPPING if is_full else _REVERTING):
            spared, _, new = revert = self._least_missed()
            if self._weigh(revert, self._with(spared, new)) < math.inf:
                self._keep(self._shown)
        best, least = self._kept, float(control["cost"])
        for move, metrics in islice(self._candidates(spared), _WEIGHED):
            if (its_cost := self._weigh(move, metrics)) < least:
                best, least = self._shown, its_cost
            self.conclude(keep=False)
            if least < cost - _AMPLE_GAIN:
                break
        if (best := best if least < cost else before) is not self._kept:
            self._keep(best)
            self._refresh()

    def _least_missed(self) -> Retuning:
        """The way back from a change, more likely one whose loss is not known to hurt."""
        metrics, present, known = self._kept.metrics, self._layout.present, self._forecasts()
        reverts = [(k, int(metrics[k]), int(present[k])) for k in self.changed_links()]
        reverts.sort(key=lambda move: known.get(move, 0))
        return reverts[int(len(reverts) * self._random.random() ** 3)]

    def _candidates(self, spared: int) -> Iterator[tuple[Retuning | None, Ints]]:
        """The remembered moves that promise most, then new ones. All are within the budget."""
        before, known = self._kept.metrics, self._forecasts()
        promising = (m for m in sorted(known, key=known.__getitem__) if known[m] < -_PROMISE)
        usable = (m for m in promising if m[0] != spared and self._allows((m[0], m[2] - m[1])))
        for link, old, new in list(islice(usable, _RECALLED)):
            yield (link, old, new), self._with(link, new)
        for _ in range(_PROPOSED):
            layer, hot = self._draw_hot_layer()
            routed = self._reroutings[self._layers[layer]].areas
            if routed and (detour := self._detours.divert(routed, hot)):
                link, step = detour
                move = link, int(before[link]), int(before[link]) + step
                # Forecasts say nothing of the failures that the guard has found.
                if move not in known or self.control.excess or self._random.random() < _RECHECKING:
                    known[move] = 0
                    yield move, self._with(link, move[2])
            elif self._random.random() < _WANDERING:
                yield None, self._moves.relieving(before, self._draw_hot)

    def _weigh(self, move: Retuning | None, metrics: Ints) -> float:
        """Put a plan on trial and return its cost, which is infinite if it may not be kept."""
        most = max(self.control.budget, self.control.changes)
        if len(self._moves.changed(metrics)) > most:  # by the link's twins
            return math.inf
        cost = self._try(metrics)
        if move:  # one that breaks a rule is not shown, and so promises nothing
            self._memory.remember(
                move, *map(self._utilization, (self._kept.loads, self._shown.loads))
            )
        if self.harm > self.control.ceiling:
            self.conclude(keep=False)
            return math.inf
        return cost

    def _forecasts(self) -> dict[Retuning, float]:
        utilization = self._utilization(self._kept.loads)
        return self._memory.forecasts(self._kept.metrics, utilization, int(self.control.power))

    def _utilization(self, loads: Floats) -> Floats:
        """Of all active layers, in one row."""
        return (loads[: len(self._active)] / self._scenarios.network.capacities).ravel()

    def _allows(self, move: Move) -> bool:
        """A full plan can only retune its own links."""
        (link, step), rules, control = move, self._rules, self._controls[0]
        metric = self._kept.metrics[link]
        has_room = metric != self._layout.present[link] or control["changes"] < control["budget"]
        in_range = rules.lowest[link] <= metric + step <= rules.highest[link]
        return bool(rules.tunable[link] and has_room and in_range)
