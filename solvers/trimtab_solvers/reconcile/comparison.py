"""What each counter should read, and which of them are further from it than noise allows."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trimtab_model import Network, TrafficMatrix
from trimtab_model.graph import Floats
from trimtab_model.routing import DEFAULT_RED_THRESHOLD, Destinations, Routing, red_thresholds

# A gap counts once it is above both. The first is 4.5 standard deviations of 2% noise.
_OF_LOAD, _OF_CAPACITY = 0.09, 0.03


class Comparison(NamedTuple):
    """Arrays are by link."""

    traffic: TrafficMatrix
    routing: Routing
    demand: Floats
    measured: Floats  # NaN where there is no counter
    modelled: Floats  # as offered
    expected: Floats  # what is left of that once full links have dropped their excess
    gap: Floats  # how far `measured` lies outside those two, and 0 where that is noise

    @property
    def misfit(self) -> float:
        return float(np.nansum(np.abs(self.measured - self.expected)))


def compare(network: Network, traffic: TrafficMatrix, loads_bps: Mapping[str, float]) -> Comparison:
    """The network's own background is left out, since it is what counters are to decide."""
    return best_comparison(network, [traffic], loads_bps)


def best_comparison(
    network: Network, series: Sequence[TrafficMatrix], loads_bps: Mapping[str, float]
) -> Comparison:
    """With the matrix that fits best, for counters whose time is not known."""
    network = network.with_background({})
    measured = np.array([loads_bps.get(link.id, np.nan) for link in network.links], np.float64)
    destinations = Destinations.of(network, series)
    routing = Routing.to(destinations)

    def misfit(loads: Floats) -> float:
        return float(np.nansum(np.abs(measured - loads)))

    traffic = series[0]
    if len(series) > 1:
        traffic = min(series, key=lambda each: misfit(routing.loads(destinations.demand(each))))
    demand = destinations.demand(traffic)
    modelled = routing.loads(demand)
    # Routers may drop early, only when full, or not at all below a capacity that is understated.
    readings = [modelled]
    for thresholds in (np.ones(len(modelled)), red_thresholds(network, DEFAULT_RED_THRESHOLD)):
        if (modelled / network.capacities > thresholds).any():
            survival, _ = routing.under_red(demand, network.capacities, thresholds)
            readings.append(routing.loads(demand, survival) * survival)
    expected = min(readings, key=misfit)
    gap = np.nan_to_num(measured - np.clip(measured, expected, np.maximum(expected, modelled)))
    gap[np.abs(gap) <= tolerance(network, modelled)] = 0
    return Comparison(traffic, routing, demand, measured, modelled, expected, gap)


def tolerance(network: Network, loads: Floats) -> Floats:
    """By link, the largest gap from these loads that is still noise."""
    return np.maximum(_OF_LOAD * loads, _OF_CAPACITY * sizes(network, loads))


def sizes(network: Network, loads: Floats) -> Floats:
    """Capacities. Where one is unknown or only assumed, the highest load may stand in."""
    is_stated = [bool(link.capacity_bps) and not link.capacity_assumed for link in network.links]
    highest = float(loads.max(initial=0)) or np.inf
    guess = np.minimum(network.capacities, highest)
    return np.where(is_stated, network.capacities, np.where(np.isfinite(guess), guess, 1.0))
