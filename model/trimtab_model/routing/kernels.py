"""The steps and arrays of routing that solvers may compile into kernels of their own.

They know only the IGP's next hops. Loads that anyone is told of come from `Routing`.
"""

from trimtab_model.routing.areas.advertisements import RANGE
from trimtab_model.routing.areas.disturbance import View
from trimtab_model.routing.areas.engine import AreaEngine, Converged
from trimtab_model.routing.areas.rerouting import Rerouting, Shift, seconds_per_trial
from trimtab_model.routing.areas.route_selection import Scratch, explore
from trimtab_model.routing.areas.vertices import Records
from trimtab_model.routing.flat.heap import new_heap, pop, push
from trimtab_model.routing.flat.reroute import load_shifts
from trimtab_model.routing.flat.spf import rank, settle_distances, shortest_paths_to, split_traffic
from trimtab_model.routing.forwarding import LOOP, with_one_run_per_lan

__all__ = [
    "LOOP",
    "RANGE",
    "AreaEngine",
    "Converged",
    "Records",
    "Rerouting",
    "Scratch",
    "Shift",
    "View",
    "explore",
    "load_shifts",
    "new_heap",
    "pop",
    "push",
    "rank",
    "seconds_per_trial",
    "settle_distances",
    "shortest_paths_to",
    "split_traffic",
    "with_one_run_per_lan",
]
