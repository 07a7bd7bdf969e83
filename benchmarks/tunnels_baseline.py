"""The method of Bhatia et al., section 5, for networks that are not trees."""

from typing import NamedTuple

import numpy as np

from trimtab_model.routing import Routing
from trimtab_solvers.tunnels.cheapest import cheapest_on_tree
from trimtab_solvers.tunnels.layout import NONE, build_layout
from trimtab_solvers.tunnels.tree import shortest_path_tree

LARGE_METRIC = 65_535


class Outcome(NamedTuple):
    congestion: float
    cost: float
    changes: int


def section_5(problem, tunnel_metric):
    """Solve the tree, make tunnels short, and make the circuits that it gave up long.

    The paper gives tunnels metric 0; the least that OSPF allows is 1. None if the tree has no
    solution. A circuit given up is changed only in the direction that the tree used.
    """
    domain = build_layout(problem)
    tree = shortest_path_tree(domain)
    found = cheapest_on_tree(domain, tree)
    if found is None:
        return None
    used, metrics = set(found.exits.tolist()) - {NONE}, domain.metrics.copy()
    metrics[[link for link in used if link >= domain.first_tunnel]] = tunnel_metric
    given_up = [
        tree.up[node] for node in tree.order[1:] if not {tree.up[node], tree.down[node]} & used
    ]
    metrics[given_up] = LARGE_METRIC
    routing = Routing.by_shortest_paths(domain.graph, metrics, np.array([domain.gateway]))
    load = routing.loads(domain.rate[None])
    congestion = (load[load > 0] / domain.capacity[load > 0]).max()
    return Outcome(float(congestion), found.cost, len(given_up))
