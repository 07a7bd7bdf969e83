"""Why a step helps: what the finished plan would do without it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trimtab.core.wording import percent
from trimtab.v1.network_pb2 import MetricChange
from trimtab.v1.weights_pb2 import Rollout
from trimtab_adapters.spelling.values import format_rate
from trimtab_model import Network, TrafficMatrix, failures
from trimtab_model.failures import Failure
from trimtab_model.graph import DOWN, Floats
from trimtab_model.routing import Destinations, Rerouting
from trimtab_model.selectors import tied_links
from trimtab_solvers.conventions import leaders

_MOST_CELLS = 20_000_000  # destinations times routers times matrices
# In nodes visited, and not by the clock, so that a plan is repeatable.
_MOST_STEPS, _MOST_WORK = 200, 3_000_000
_ALWAYS_EXPLAINED = 10
_NOTICED = 5e-4  # of a link's capacity, so that the two figures differ as they are printed
_OF_KIND = {
    "link": failures.link_failure,
    "router": failures.router_failure,
    "srlg": failures.srlg_failure,
    "member": failures.member_failure,
}
_UNTRIED = "Works together with the other steps. There are too many to weigh each."
_NO_RELIEF = "Relieves no link by itself, but keeps the other steps within the plan's limits."


class _Relief(NamedTuple):
    without: float  # the link's utilization
    sentence: str


def failures_named(network: Network, names: Iterable[tuple[str, str]]) -> list[Failure]:
    """By kind and name, as messages give them. An empty name stands for none."""
    return [_OF_KIND[kind](network, name) for kind, name in dict.fromkeys(names) if name]


def explain_steps(
    changes: Sequence[MetricChange],
    rollout: Rollout,
    after: Network,
    series: Sequence[TrafficMatrix],
    likely: Sequence[Failure] = (),
    *,
    for_failures: bool = False,
    ties: Sequence[str] = (),
) -> None:
    """Give each step that has no `why` the fullest link that it relieves. `after` has them all.

    The `likely` failures count if the plan is made `for_failures`, or if a step does nothing else.
    Twins under `ties` are weighed together: one alone only pushes traffic onto the other's plane.
    """
    waiting = [pair for pair in zip(changes, rollout.steps, strict=True) if not pair[1].why]
    if not (waiting and series):
        return
    weigher, best = _Weigher(after, series), dict[int, _Relief]()
    together = _with_twins([change for change, _ in waiting], after, ties)
    for failure in (None, *(each for each in likely if each.links)):  # a member's moves nothing
        positions = range(min(len(waiting), _MOST_STEPS))
        wanted = [position for position in positions if for_failures or position not in best]
        reliefs = weigher.reliefs([together[position] for position in wanted], failure)
        for position, relief in zip(wanted, reliefs, strict=False):
            if relief:
                best[position] = max(relief, best.get(position, relief))
            elif failure is None:
                waiting[position][1].why = _NO_RELIEF
    for position, (_, step) in enumerate(waiting):
        step.why = best[position].sentence if position in best else step.why or _UNTRIED


def _with_twins(
    changes: Sequence[MetricChange], network: Network, ties: Sequence[str]
) -> list[list[MetricChange]]:
    leader = leaders(len(network.links), tied_links(network, ties))
    keys = [leader[network.link_index[change.link]] for change in changes]
    sets: dict[int, list[MetricChange]] = {}
    for key, change in zip(keys, changes, strict=True):
        sets.setdefault(key, []).append(change)
    return [sets[key] for key in keys]


class _Weigher:
    def __init__(self, after: Network, series: Sequence[TrafficMatrix]) -> None:
        self._network, self._destinations = after, Destinations.of(after, series)
        count = max(1, _MOST_CELLS // max(1, len(self._destinations) * len(after.routers)))
        busiest = sorted(series, key=lambda matrix: -matrix.total_bps)[:count]
        self._demand = np.stack(list(map(self._destinations.demand, busiest)), axis=-1)

    def reliefs(
        self, sets: Sequence[Sequence[MetricChange]], failure: Failure | None
    ) -> Iterator[_Relief | None]:
        """For the first of these sets of changes, as far as the work allows."""
        if not sets:
            return
        network, metrics = self._network, self._network.metrics.copy()
        metrics[list(failure.links if failure else ())] = DOWN
        routing = Rerouting(self._destinations, metrics, self._demand)
        background, set_up = network.background_under(metrics), routing.work
        planned = routing.load.max(axis=1) + background
        for position, twins in enumerate(sets):
            if position >= _ALWAYS_EXPLAINED and routing.work - set_up > _MOST_WORK:
                return
            without = metrics.copy()
            for change in twins:
                link = network.link_index[change.link]
                without[link] = DOWN if metrics[link] == DOWN else change.old
            load = routing.trial(without).load.max(axis=1) + background
            yield self._relief(planned, load, failure, len(twins))

    def _relief(
        self, planned: Floats, without: Floats, failure: Failure | None, count: int
    ) -> _Relief | None:
        capacities = self._network.capacities
        relieved = np.flatnonzero((without - planned) / capacities > _NOTICED)
        if not len(relieved):
            return None
        link = int(relieved[(without / capacities)[relieved].argmax()])
        low, high = planned[link] / capacities[link], without[link] / capacities[link]
        when = f" if {failure.kind} {failure.name} fails" if failure else ""
        twins = "" if count == 1 else " and its twin" if count == 2 else " and its twins"
        return _Relief(
            high,
            f"Keeps {format_rate(without[link] - planned[link])} off "
            f"{self._network.links[link].id}{when}: {percent(low)} with this step{twins}, "
            f"{percent(high)} without.",
        )
