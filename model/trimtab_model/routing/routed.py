"""A routed network, and all that can be asked of it about traffic."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from trimtab_model.graph import UNREACHABLE, Bools, Floats, Graph, Ints
from trimtab_model.network import Network
from trimtab_model.plain import is_plain
from trimtab_model.routing import forwarding as flows
from trimtab_model.routing.destinations import Destinations
from trimtab_model.routing.forwarding import HOP_BY_HOP, Forwarding
from trimtab_model.routing.longest import longest_paths
from trimtab_model.routing.red import settle

WHOLE = 1 - 1e-9  # a share that is everything, but for rounding


@dataclass(frozen=True, eq=False)
class Routing:
    """Next hops under one set of metrics, for any traffic.

    Demands are `[row, source]`, as `Destinations.demand` gives them. `survival` is by link: the
    part of what reaches it that it passes on. Left out, nothing is lost to congestion.

    `loads` and `carry` give the demand's own load. A link's whole load adds `background`.
    Every answer includes the network's policies and LSPs, but `forwarding` is the IGP's alone.
    """

    graph: Graph
    forwarding: Forwarding
    background: Floats | float = 0.0  # by link: load that belongs to no demand

    @staticmethod
    def to(
        destinations: Destinations, metrics: Ints | None = None, demand: Floats | None = None
    ) -> "Routing":
        """With `demand`, routers that none of it reaches may be left out, which is quicker."""
        network, steering = destinations.network, destinations.steering
        metrics = network.metrics if metrics is None else metrics
        handover = destinations.handover(metrics)
        demand = None if steering or demand is None else handover.moved(demand)
        igp = network.graph, destinations.route(metrics, demand), network.background_under(metrics)
        routing = steering.steer(Routing(*igp), metrics) if steering else Routing(*igp)
        if not handover:
            return routing
        from trimtab_model.routing.handed_over import HandedOver

        return HandedOver(*igp, inner=routing, handover=handover)

    @classmethod
    def to_routers(
        cls, network: Network, nodes: Ints | None = None, metrics: Ints | None = None
    ) -> "Routing":
        """A row for each of these nodes, or for every node, for traffic of no class."""
        nodes = np.arange(len(network.routers)) if nodes is None else nodes
        if is_plain(network, ()):
            metrics = network.metrics if metrics is None else metrics
            forwarding = flows.route(network.graph, metrics, nodes)
            return cls(network.graph, forwarding, network.background_under(metrics))
        names = [network.routers[node].name for node in nodes]
        destinations = Destinations(network, names)
        routing = cls.to(destinations, metrics)
        rows = np.array([destinations.row_of[name] for name in names], np.int64)
        return routing if np.array_equal(rows, np.arange(len(destinations))) else routing.rows(rows)

    @classmethod
    def by_shortest_paths(cls, graph: Graph, metrics: Ints, nodes: Ints | None = None) -> Self:
        """Over a bare graph, such as a solver's own relaxation. It knows nothing of a network."""
        return cls(graph, flows.route(graph, metrics, nodes))

    @property
    def distance(self) -> Ints:
        """As `[row, source]`, and `UNREACHABLE` or more where there is no path."""
        return self.forwarding.distance

    @property
    def direct(self) -> "Routing":
        """The same, without any fallback standing in for a router."""
        return self

    def handed_over(self, demand: Floats) -> Floats:
        """The demand as it enters and leaves, once fallbacks stand in for routers that are out."""
        return demand

    def rows(self, rows: Ints) -> Self:
        """These rows alone, in this order."""
        return replace(self, forwarding=flows.rows_of(self.forwarding, rows))

    def loads(self, demand: Floats, survival: Floats | None = None) -> Floats:
        """What is offered to each link."""
        return self.carry(demand, survival)[0]

    def carry(self, demand: Floats, survival: Floats | None = None) -> tuple[Floats, float]:
        """The `loads`, and the total that arrives."""
        return flows.carry(self.graph, self.forwarding, demand, self._or_lossless(survival))

    def unroutable(self, demand: Floats, arrived: float | None = None) -> float:
        """What has no path, or meets a black hole or a loop. Pass `arrived` if it is known."""
        return flows.unroutable(self.graph, self.forwarding, demand, arrived)

    def under_red(
        self, demand: Floats, capacities: Floats, thresholds: Floats
    ) -> tuple[Floats, float]:
        """Each link's survival once RED has settled, and the total that arrives."""
        # Background uses up the room below each threshold, and is thinned by nothing upstream.
        room = thresholds - self.background / capacities
        survival = self._settle(demand, capacities, room)
        return survival, self.carry(demand, survival)[1]

    def _settle(self, demand: Floats, capacities: Floats, thresholds: Floats) -> Floats:
        return settle(self.graph, self.forwarding, demand, capacities, thresholds)

    def trace(self, row: int, sent: Floats) -> tuple[Floats, Floats]:
        """One row's traffic by source, as the load on each link and as what each node drops."""
        return flows.follow(self.graph, self.forwarding, row, sent)

    def entry(self, row: int, source: int) -> tuple["Routing", list[tuple[int, int, float]]]:
        """The rows that a demand follows, after any tunnels: each with its endpoint and share."""
        return self, []

    def charges(
        self,
        on_link: Floats | None = None,
        on_arrival: Floats | None = None,
        survival: Floats | None = None,
    ) -> Floats:
        """The transpose of `carry`: what a unit from each `[row, source]` pays on its way.

        It pays `on_link` for what each link passes on, and `on_arrival` at the node it reaches.
        """
        on_link = np.zeros(len(self.graph.tail)) if on_link is None else on_link
        on_arrival = np.zeros(len(self.graph.is_lan)) if on_arrival is None else on_arrival
        survival = self._or_lossless(survival)
        return flows.collect(self.graph, self.forwarding, survival, on_link, on_arrival)

    def longest(self, on_link: Floats) -> Floats:
        """For every `[row, source]`, the most that any one of its paths adds up to."""
        return longest_paths(self.graph, self.forwarding, on_link)

    def share_arriving(self, survival: Floats | None = None) -> Floats:
        """For every `[row, source]`, the part of that demand which reaches its target."""
        return self.charges(on_arrival=np.ones(len(self.graph.is_lan)), survival=survival)

    def share_crossing(self, link: int) -> Floats:
        """For every `[row, source]`, the part of that demand which crosses this link."""
        return self.charges(on_link=(np.arange(len(self.graph.tail)) == link).astype(np.float64))

    def reaches(self) -> Bools:
        """For every `[row, source]`, whether all of that demand arrives."""
        if (self.forwarding.targets != HOP_BY_HOP).all():
            return self.distance < UNREACHABLE
        return self.share_arriving() > WHOLE

    def _or_lossless(self, survival: Floats | None) -> Floats:
        return np.ones(len(self.graph.tail)) if survival is None else survival
