"""The steps and arrays of routing that solvers may compile into kernels of their own.

They know only the IGP's next hops. Loads that anyone is told of come from `Routing`.
"""

from trimtab_model.routing.areas.advertisements import RANGE
from trimtab_model.routing.areas.engine import AreaEngine
from trimtab_model.routing.areas.rerouting import AreaRerouting
from trimtab_model.routing.areas.route_selection import explore
from trimtab_model.routing.areas.vertices import Records
from trimtab_model.routing.flat.heap import new_heap, pop, push
from trimtab_model.routing.flat.spf import settle_distances, shortest_paths_to, split_traffic
from trimtab_model.routing.flat.sweep import load_shifts
from trimtab_model.routing.forwarding import with_one_run_per_lan

__all__ = [
    "RANGE",
    "AreaEngine",
    "AreaRerouting",
    "Records",
    "explore",
    "load_shifts",
    "new_heap",
    "pop",
    "push",
    "settle_distances",
    "shortest_paths_to",
    "split_traffic",
    "with_one_run_per_lan",
]
