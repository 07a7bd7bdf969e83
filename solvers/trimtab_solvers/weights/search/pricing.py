"""A start for plans with more hot links than there is time to relieve one by one.

Like the prices of the flow relaxation, the metric of every link above a level creeps up in
proportion to its excess, all at once. Traffic moves in lumps, and each round sends some from one
link to overfill the next. So ever fewer links are raised, until only the last lumps move.
"""

from collections.abc import Callable, Sequence

import numpy as np

from trimtab_model.graph import Floats, Ints
from trimtab_solvers.conventions import highest_in_set
from trimtab_solvers.weights.bounds.bulk import BulkRouter
from trimtab_solvers.weights.rules import Rules
from trimtab_solvers.weights.scenarios import Scenario, Scenarios

_ROUNDS = 150
# A round's rise, in typical metrics: for any link that is raised, and for one at e times the bar.
_LEAST_RISE, _RISE = 0.06, 0.3
_LAST_LINKS = 3  # those that the last round raises
_ROOM = 0.85  # links are priced from this share of the level, which leaves room for the lumps
_POWER = 16  # of the norm by which rounds are compared


def priced_metrics(
    scenarios: Scenarios,
    active: Sequence[Scenario],
    rules: Rules,
    level: float,
    time_used: Callable[[], float],
) -> Ints:
    """The best metrics on the way to `level`. `time_used` runs from 0 to 1, and sets the pace."""
    network = scenarios.network
    present = network.metrics
    routers = [
        BulkRouter(scenarios, scenarios.metrics_under(present, s.failure), scenarios.demand_in(s))
        for s in active
    ]
    base = highest_in_set(rules.leader, present)
    typical = np.median(present[rules.tunable])
    price, metrics, done = np.zeros(len(present)), present, 0.0
    best, least_strain = present, np.inf
    while done < 1:
        loads = np.max([router.load(metrics) for router in routers], axis=0)
        relative = loads / network.capacities / level
        if relative.max() <= 1:
            return metrics
        if (strain := (relative**_POWER).sum()) < least_strain:
            best, least_strain = metrics, strain
        done, fullness = (
            max(done + 1 / _ROUNDS, time_used()),
            highest_in_set(rules.leader, relative),
        )
        price += _rises(np.where(rules.tunable, fullness, 0), min(done, 1))
        raised = np.minimum(np.rint(base + typical * price), rules.highest).astype(np.int64)
        allowed = rules.tunable & (raised > base) & (raised >= rules.lowest)
        metrics = np.where(allowed, raised, present)
    return best


def _rises(fullness: Floats, done: float) -> Floats:
    """At first for all hot links, and in the end for the few fullest."""
    hot = np.count_nonzero(fullness > _ROOM)
    count = min(int(hot ** (1 - done) * _LAST_LINKS**done), len(fullness) - 1)
    bar = max(_ROOM, np.sort(fullness)[-1 - count])
    return np.where(fullness > bar, _LEAST_RISE + _RISE * np.log(np.clip(fullness / bar, 1, 8)), 0)
