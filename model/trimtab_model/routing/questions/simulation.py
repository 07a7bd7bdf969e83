"""What a network does with its traffic."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trimtab_model.errors import InputError
from trimtab_model.graph import Floats
from trimtab_model.network import Network
from trimtab_model.routing.destinations import Destinations
from trimtab_model.routing.forwarding import Forwarding
from trimtab_model.routing.red import red_thresholds
from trimtab_model.routing.routed import Routing
from trimtab_model.traffic import TrafficMatrix

DEFAULT_RED_THRESHOLD = 0.8


@dataclass(frozen=True, eq=False)
class Simulation:
    """Arrays are per link. Load and utilization are as offered, before any loss.

    They include the network's background. The totals are of the demands alone.
    """

    traffic: TrafficMatrix
    load_bps: Floats
    utilization: Floats
    loss_ratio: Floats  # the part of what reaches the link that RED drops there
    offered_bps: float
    delivered_bps: float
    unroutable_bps: float
    delivered_ratio: float  # traffic with no path, or with a black hole or a loop on it, is lost

    @property
    def max_utilization(self) -> float:
        return float(self.utilization.max(initial=0))


def simulate(
    network: Network,
    traffic: TrafficMatrix,
    red_threshold: float | None = DEFAULT_RED_THRESHOLD,
    forwarding: Forwarding | None = None,
) -> Simulation:
    """Route `traffic`. A `red_threshold` of None leaves loss out.

    Pass `forwarding`, routed to every node of a flat network, to reuse its shortest paths.
    Those alone cannot serve a network with policies, which is routed afresh.
    """
    if forwarding is None or network.tunnels:
        return simulate_worst(network, [traffic], red_threshold)
    routing = Routing(network.graph, forwarding, network.background)
    return simulate_routed(network, traffic, red_threshold, routing, traffic.dense(network))


def simulate_routed(
    network: Network,
    traffic: TrafficMatrix,
    red_threshold: float | None,
    routing: Routing,
    demand: Floats,
) -> Simulation:
    """`demand` is the traffic by the rows of `routing`."""
    if red_threshold is not None and not 0 <= red_threshold <= 1:
        raise InputError(f"the RED threshold must be from 0 to 1, not {red_threshold}")
    capacities = network.capacities
    offered = float(demand.sum())
    survival = np.ones(len(capacities))
    load, arrived = routing.carry(demand)
    load = load + routing.background
    lost = routing.unroutable(demand, arrived)
    delivered = offered - lost
    if red_threshold is not None:
        thresholds = red_thresholds(network, red_threshold)
        if (load / capacities > thresholds).any():
            survival, delivered = routing.under_red(demand, capacities, thresholds)
    return Simulation(
        traffic=traffic,
        load_bps=load,
        utilization=load / capacities,
        loss_ratio=1 - survival,
        offered_bps=offered,
        delivered_bps=delivered,
        unroutable_bps=lost,
        delivered_ratio=delivered / offered if offered else 1.0,
    )


def simulate_worst(
    network: Network,
    series: Sequence[TrafficMatrix],
    red_threshold: float | None = DEFAULT_RED_THRESHOLD,
) -> Simulation:
    """The simulation of the matrix with the highest utilization.

    Its `delivered_ratio` alone is the lowest of all the matrices, which may be another's.
    """
    if not series:
        raise InputError("there is no traffic to simulate")
    destinations = Destinations.of(network, series)
    only = destinations.demand(series[0]) if len(series) == 1 else None
    routing, demands = Routing.to(destinations, demand=only), map(destinations.demand, series)
    runs = [
        simulate_routed(network, traffic, red_threshold, routing, demand)
        for traffic, demand in zip(series, demands if only is None else [only], strict=True)
    ]
    busiest = max(runs, key=lambda run: run.max_utilization)
    return replace(busiest, delivered_ratio=min(run.delivered_ratio for run in runs))
