"""A simulation's traffic by class."""

import numpy as np

from trimtab.v1.simulation_pb2 import Simulation
from trimtab_model import Network, TrafficMatrix
from trimtab_model.routing import Destinations, Routing


def add_class_loads(message: Simulation, network: Network, traffic: TrafficMatrix) -> None:
    """Split the total, and each link's load but for its background."""
    if traffic.classes is None:
        return
    destinations = Destinations.of(network, [traffic])
    routing = Routing.to(destinations, demand=destinations.demand(traffic))
    rates = np.bincount(traffic.classes, traffic.rates_bps)
    for position in np.argsort(-rates, kind="stable")[: np.count_nonzero(rates)].tolist():
        name = traffic.class_names[position]
        demand = destinations.demand(traffic.take(traffic.classes == position))
        message.classes.add(name=name, rate_bps=demand.sum())
        loads = routing.loads(demand)
        for link in np.flatnonzero(loads).tolist():
            message.links[link].classes.add(name=name, rate_bps=loads[link])
