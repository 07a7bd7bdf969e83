"""Where traffic is lost for want of a working route, and why."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from trimtab_model.graph import UNREACHABLE
from trimtab_model.network import Network
from trimtab_model.routing.destinations import Destinations
from trimtab_model.routing.forwarding import BLACK_HOLE
from trimtab_model.routing.routed import Routing
from trimtab_model.traffic import TrafficMatrix


class DropCause(StrEnum):
    NO_ROUTE = "no route"
    BLACK_HOLE = "black hole"  # a summary or a default drew it to a router that has no way on
    LOOP = "loop"


@dataclass(frozen=True, slots=True)
class Drop:
    router: str
    targets: tuple[str, ...]  # one class, which all routers forward alike
    cause: DropCause
    rate_bps: float


def find_drops(network: Network, traffic: TrafficMatrix, limit: int) -> tuple[Drop, ...]:
    """The largest first."""
    destinations = Destinations.of(network, [traffic])
    demand = destinations.demand(traffic)
    routing = Routing.to(destinations, demand=demand)
    demand, routing = routing.handed_over(demand), routing.direct
    dropped = np.zeros(demand.shape)
    for row, rates in enumerate(demand):
        dropped[row] = routing.trace(row, rates)[1] if rates.any() else 0
    for (row, _), copy in destinations.class_rows.items():  # a drop is for all classes together
        dropped[row], demand[row] = dropped[row] + dropped[copy], demand[row] + demand[copy]
        dropped[copy] = 0
    distance, targets = routing.forwarding.distance, destinations.targets_by_row
    rows, nodes = np.nonzero(dropped)
    drops = []
    for position in np.argsort(-dropped[rows, nodes], kind="stable")[:limit]:
        cell = row, node = rows[position], nodes[position]
        cause = DropCause.BLACK_HOLE if distance[cell] == BLACK_HOLE else DropCause.LOOP
        if distance[cell] == UNREACHABLE:
            is_own = dropped[cell] <= demand[cell] * (1 + 1e-9)
            cause = DropCause.NO_ROUTE if is_own else DropCause.BLACK_HOLE
        name = network.routers[node].name
        drops.append(Drop(name, tuple(targets[row]), cause, float(dropped[cell])))
    return tuple(drops)
