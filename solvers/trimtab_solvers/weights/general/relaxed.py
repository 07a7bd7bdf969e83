"""The network without its areas, for the lower bound.

Traffic may take any path there, to any router that could end it. Whatever the routers really do is
one such routing, so what bounds those bounds every plan.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from trimtab_model import Link, Network, Router, TrafficMatrix
from trimtab_model.graph import Floats, Ints
from trimtab_solvers.weights.general.losses import Losses
from trimtab_solvers.weights.problem import WeightsOptions, WeightsProblem
from trimtab_solvers.weights.scenarios import Scenario, Scenarios

# Each set of several ends costs the flow programs a node. Leaving traffic out keeps a bound valid.
_MOST_SINKS = 32


class Relaxed(Scenarios):
    """The real nodes and links come first, and then a sink for each set of several ends."""

    def __init__(self, real: Scenarios) -> None:
        self._losses, size = Losses(real), len(real.network.routers)
        engine, homes = real.destinations.areas, enumerate(real.targets.tolist())
        ends = [frozenset(engine.ends(row) if engine else [home]) for row, home in homes]
        volumes: Counter[frozenset[int]] = Counter()
        for nodes, volume in zip(ends, real.envelope.sum(axis=1).tolist(), strict=True):
            volumes[nodes] += volume if len(nodes) > 1 else 0
        shared = [nodes for nodes, volume in volumes.most_common(_MOST_SINKS) if volume]
        node_of = {frozenset([node]): node for node in range(size)}
        node_of |= {nodes: size + sink for sink, nodes in enumerate(shared)}
        network = _with_sinks(real.network, shared)
        rows = [row for row, nodes in enumerate(ends) if nodes in node_of]
        entries = np.ones(len(rows)), ([node_of[ends[row]] for row in rows], rows)
        self._merging = csr_array(entries, (len(network.routers), len(ends)))
        traffic = (TrafficMatrix.from_dense(network, self._merged(d)) for d in real.demands)
        super().__init__(WeightsProblem(network, tuple(traffic)), WeightsOptions(), real.workers)
        self.for_delivery, self.failures = real.for_delivery, real.failures

    def metrics_under(self, metrics: Ints, failure: int) -> Ints:
        to_sinks = self.network.metrics[len(metrics) :]
        return super().metrics_under(np.concatenate([metrics, to_sinks]), failure)

    def routable(self, metrics: Ints, scenario: Scenario) -> Floats:
        return self._merged(self._losses.sure_to_arrive(scenario))[self.targets]

    def _merged(self, demand: Floats) -> Floats:
        merged = np.zeros((self._merging.shape[0],) * 2)
        merged[:, : demand.shape[1]] = self._merging @ demand
        np.fill_diagonal(merged, 0)
        return merged


def _with_sinks(network: Network, shared: list[frozenset[int]]) -> Network:
    """An overloaded router may still be a border or an end, so here it carries anything."""
    routers = [
        replace(router, overloaded=False, max_paths=None, fallback=()) for router in network.routers
    ]
    links = [replace(link, area="", other_areas=()) for link in network.links]
    for number, nodes in enumerate(shared):
        sink = f"\0{number}"  # no real name has that character
        for end in (routers[node] for node in sorted(nodes)):
            metric = int(not end.is_lan)
            links.append(Link(id=f"{sink} {end.name}", source=end.name, target=sink, metric=metric))
        routers.append(Router(name=sink, overloaded=True))
    return Network(tuple(routers), tuple(links), network.protocol)
