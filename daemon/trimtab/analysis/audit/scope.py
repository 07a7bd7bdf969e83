"""What the checks share: the network routed once, and the traffic that they weigh findings by."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trimtab_model import Network, TrafficMatrix
from trimtab_model.graph import Floats
from trimtab_model.routing import Destinations, Routing


@dataclass(frozen=True, kw_only=True)
class Finding:
    kind: str
    summary: str
    stake: Floats  # in pairs of routers, and then in bit/s if traffic is known
    router: str = ""
    link: str = ""
    srlg: str = ""
    policy: str = ""
    affected: Sequence[str] = ()


class Scope:
    """The destinations are every router, and every other target that the traffic names."""

    def __init__(self, network: Network, traffic: TrafficMatrix | None) -> None:
        self.network = network
        self.routers = [router.name for router in network.routers if not router.is_lan]
        targets = [*self.routers, *(traffic.target_names if traffic else ())]
        self.with_fallbacks = Destinations(network, dict.fromkeys(targets), fallbacks=True)
        self.destinations = self.with_fallbacks.without_fallbacks()
        self.routing = Routing.to(self.destinations)
        self.arrives = self.routing.reaches()
        self.traffic = traffic
        self.demands = self._demands_for(self.with_fallbacks)
        self.totals = np.array([demand.sum() for demand in self.demands])
        self.loads = _loads(self.routing, self.demands)

    def loads_on(self, other: Network) -> Floats:
        """Like `loads`, for the same routers and links with other settings."""
        destinations = Destinations(other, self.destinations.row_of, fallbacks=True)
        return _loads(Routing.to(destinations.without_fallbacks()), self._demands_for(destinations))

    def load_on_circuit(self, link: int) -> Floats:
        return np.asarray(self.loads[list(self.network.circuit_of(link))].sum(axis=0))

    def _demands_for(self, destinations: Destinations) -> list[Floats]:
        """As in a finding's stake: one unit between each pair, and then the real traffic."""
        network, traffic = self.network, self.traffic
        pairs = np.zeros((len(destinations), len(network.routers)))
        for name in self.routers:
            pairs[destinations.row_of[name]] += ~network.graph.is_lan
            pairs[destinations.row_of[name], network.router_index[name]] -= 1
        if traffic is None:
            return [pairs]
        return [pairs, destinations.handover(network.metrics).moved(destinations.demand(traffic))]


def _loads(routing: Routing, demands: list[Floats]) -> Floats:
    """As `[link, kind of demand]`."""
    loads = np.stack([routing.loads(demand) for demand in demands], axis=1)
    loads[:, 1:] += np.reshape(routing.background, (-1, 1))
    return loads
