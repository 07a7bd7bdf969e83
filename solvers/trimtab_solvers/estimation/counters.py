"""Counters as a linear function of demands, which is never stored as a matrix.

A vector over counters holds every link, then every node's ingress, then every node's egress.
"""

import numpy as np

from trimtab_model import Network
from trimtab_model.graph import Bools, Floats, Graph
from trimtab_model.routing import Routing


class Counters:
    def __init__(self, network: Network, survival: Floats) -> None:
        """`survival` is the part of what reaches each link that it sends on, and so counts."""
        self._graph, self._survival = network.graph, survival
        self._routing = Routing.to_routers(network)
        self._arriving = self._routing.share_arriving(survival)
        is_router = ~network.graph.is_lan
        self.pairs: Bools = (self._arriving > 0) & np.outer(is_router, is_router)
        np.fill_diagonal(self.pairs, False)

    def read(self, demand: Floats) -> Floats:
        """What every counter shows under demands `[target, source]`."""
        offered = self._routing.loads(demand, self._survival)
        egress = np.einsum("ts,ts->t", demand, self._arriving)
        return np.concatenate([offered * self._survival, demand.sum(axis=0), egress])

    def charge(self, prices: Floats) -> Floats:
        """The transpose of `read`: what a unit of each demand pays at the counters it passes."""
        links, ingress, egress = split(prices, self._graph)
        paid = self._routing.charges(links, egress, self._survival)
        paid += ingress
        return paid


def split(values: Floats, graph: Graph) -> list[Floats]:
    """Views of a vector's links, ingress and egress."""
    return np.split(values, [len(graph.tail), len(graph.tail) + len(graph.is_lan)])
