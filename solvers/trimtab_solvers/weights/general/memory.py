"""What moves did to the loads, since a forecast is far cheaper than a trial."""

import numpy as np

from trimtab_model.graph import Floats, Ints

Retuning = tuple[int, int, int]  # a link, its old metric and its new one

_MOVES, _EFFECTS = 512, 24


class Memory:
    """The latest moves, each with its largest effects on the utilization of busy links."""

    def __init__(self) -> None:
        self._effects: dict[Retuning, tuple[Ints, Floats]] = {}

    def remember(self, move: Retuning, before: Floats, after: Floats) -> None:
        """The way back is remembered too."""
        (link, old, new), shift, effects = move, after - before, self._effects
        weight = np.abs(shift) * np.maximum(before, after) ** 4
        links = np.argpartition(-weight, min(_EFFECTS, len(weight)) - 1)[:_EFFECTS].copy()
        effects[move], effects[link, new, old] = (links, shift[links]), (links, -shift[links])
        while len(effects) > _MOVES:
            del effects[next(iter(effects))]

    def forecasts(self, metrics: Ints, utilization: Floats, power: int) -> dict[Retuning, float]:
        """What each move that still applies would add to the sum of powers, with the peak as 1."""
        if not (moves := [move for move in self._effects if metrics[move[0]] == move[1]]):
            return {}
        links, shifts = map(np.array, zip(*map(self._effects.__getitem__, moves), strict=True))
        now, peak = utilization[links], utilization.max() or 1.0
        added = np.clip((now + shifts) / peak, 0, 4) ** power - (now / peak) ** power
        return dict(zip(moves, added.sum(axis=1).tolist(), strict=True))
