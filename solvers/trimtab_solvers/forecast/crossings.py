"""How full each link gets in its busiest hour of the week, as the years go by."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trimtab_model import Network
from trimtab_model.failures import REROUTING, Failure, single_failures
from trimtab_model.graph import Floats, Ints
from trimtab_model.routing import Destinations, Routing
from trimtab_solvers.forecast.history import WEEK, YEAR
from trimtab_solvers.forecast.model import Forecast

_SWEEP_BUDGET = 400_000  # hours of the week, times destinations, times links
_SLOWER = 15  # with areas or policies
_STEPS = np.array([0, 0.3, 1])  # of the horizon


@dataclass(frozen=True)
class Filling:
    years: Floats  # from the end of the history
    utilization: Floats  # [step in `years`, link]
    failures: Sequence[Failure | None] = ()  # by link, the worst at the start

    def passes(self, threshold: float, margin: float = 0, faster: float = 0) -> Floats:
        """By link, in how many years, or infinity if not within the horizon.

        `faster` is further growth, as a logarithm. Between steps, growth is exponential.
        """
        level = np.log(np.maximum(self.utilization * (1 + margin), 1e-30) / threshold)
        level += faster * self.years[:, np.newaxis]
        found = np.full(level.shape[1], np.inf)
        for step in range(len(self.years) - 1, 0, -1):
            before, after = level[step - 1], level[step]
            crosses = (before <= 0) & (after > 0)
            part = before[crosses] / (before - after)[crosses]
            found[crosses] = self.years[step - 1] + part * np.diff(self.years)[step - 1]
        return np.where(level[0] > 1e-6, 0, found)


def filling(network: Network, forecast: Forecast, horizon_years: float) -> tuple[Filling, Filling]:
    """Intact, and under the worst failure of one circuit, router or shared-risk group."""
    destinations = Destinations.of(network, [forecast.demands])
    routing, failures = Routing.to(destinations), single_failures(network, REROUTING)
    years = horizon_years * _STEPS if forecast.growth else np.zeros(1)
    slots = list({forecast.pattern[slot].tobytes(): slot for slot in range(WEEK)}.values())
    intact, failed = np.zeros((2, len(years), len(network.links)))
    worst = np.full(failed.shape, -1)
    work = len(destinations) * len(network.links) * (1 if destinations.is_plain else _SLOWER)
    most = max(2, _SWEEP_BUDGET // max(1, work))
    for step, hour in enumerate((forecast.hours[-1] + years * YEAR).astype(int).tolist()):

        def demand(slot: int, hour: int = hour) -> Floats:
            return destinations.demand(forecast.matrix(hour, like=slot))

        loads = np.array([routing.loads(demand(slot)) + routing.background for slot in slots])
        intact[step] = failed[step] = loads.max(axis=0)
        for index in _telling(loads / network.capacities)[:most]:
            sweep = destinations.whole_loads_under(network.metrics, demand(slots[index]), failures)
            for block, load, _ in sweep:
                is_worse = load.max(axis=0) > failed[step] * (1 + 1e-9)
                worst[step, is_worse] = block.start + load.argmax(axis=0)[is_worse]
                failed[step] = np.maximum(failed[step], load.max(axis=0))
    named = [failures[index] if index >= 0 else None for index in worst[0].tolist()]
    room = network.capacities
    return Filling(years, intact / room), Filling(years, failed / room, named)


def _telling(utilization: Floats) -> Ints:
    """The rows in which the fullest links peak, and then the others, the busiest first."""
    peaks = np.bincount(utilization.argmax(axis=0), utilization.max(axis=0), len(utilization))
    return np.lexsort((-utilization.sum(axis=1), -peaks))
