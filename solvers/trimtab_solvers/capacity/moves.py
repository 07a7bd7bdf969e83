"""Small edits of a plan that are likely to move traffic off the circuits that need modules."""

from random import Random

import numpy as np

from trimtab_model.graph import DOWN, Ints
from trimtab_solvers.capacity.sizing import Sizing
from trimtab_solvers.capacity.stress import Peaks, Stress
from trimtab_solvers.weights.rules import Rules
from trimtab_solvers.weights.search.moves import Moves


class CapacityMoves(Moves):
    """Besides changing metrics, it builds candidates and gives them up."""

    def __init__(self, sizing: Sizing, stress: Stress, rules: Rules, random: Random) -> None:
        super().__init__(sizing.network.graph, sizing.present, rules, random)
        self._sizing, self._stress = sizing, stress
        buildable = sizing.network.metrics[sizing.first] != DOWN
        self._candidates = np.flatnonzero(sizing.is_new & buildable).tolist()
        self.any = bool(self._tunable or self._candidates)

    def propose(self, metrics: Ints, peaks: Peaks) -> Ints:
        """A copy within the limits, which may be no different."""
        if self._candidates and (not self._tunable or self._random.random() < 0.15):
            trial = metrics.copy()
            for _ in range(self._random.choice((1, 1, 2, 3))):
                self._toggle(trial, self._random.choice(self._candidates))
            return trial
        return self.relieving(metrics, lambda: self._costly_link(peaks))

    def _with_twins(self, link: int) -> list[int]:
        """A candidate's two directions go together."""
        is_new = link >= self._existing
        return list(self._sizing.network.circuit_of(link)) if is_new else super()._with_twins(link)

    def _toggle(self, metrics: Ints, circuit: int) -> None:
        links = [self._sizing.first[circuit], self._sizing.second[circuit]]
        metrics[links] = self._sizing.network.metrics[links] if metrics[links[0]] == DOWN else DOWN

    def _costly_link(self, peaks: Peaks) -> tuple[int, tuple[int, ...]]:
        """Likelier the dearer its last module is, and the less of that module it uses."""
        sizing, load = self._sizing, peaks.load
        shortfall = np.maximum(sizing.shortfall(load), 0)
        last = np.ceil(shortfall) == np.ceil(sizing.need(load))[sizing.circuit_of]
        odds = sizing.price[sizing.circuit_of] * (shortfall > 0) * last / (0.2 + shortfall % 1)
        ladder = np.cumsum(odds + 1e-12)
        link = int(np.searchsorted(ladder, self._random.random() * ladder[-1]))
        return link, self._stress.failure_of(int(peaks.case[link])).links
