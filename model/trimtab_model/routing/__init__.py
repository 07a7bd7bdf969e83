"""The one way into routing, for simulation, the solvers and the check of every plan.

`Destinations` picks the engine for each target, `Routing` answers questions about traffic under
one set of metrics, and `Rerouting` tries others.

Only the names in `__all__` are public. The others serve Trimtab's own packages, and may change.
"""

from trimtab_model.plain import is_plain as is_plain
from trimtab_model.routing.destinations import Destinations
from trimtab_model.routing.fallbacks import handovers as handovers
from trimtab_model.routing.forwarding import Forwarding, route
from trimtab_model.routing.questions.alternates import unprotected_links as unprotected_links
from trimtab_model.routing.questions.branches import Branch as Branch
from trimtab_model.routing.questions.branches import Branches as Branches
from trimtab_model.routing.questions.branches import ways_to as ways_to
from trimtab_model.routing.questions.delays import Breach as Breach
from trimtab_model.routing.questions.delays import DelayLimits as DelayLimits
from trimtab_model.routing.questions.delays import has_delay_limits as has_delay_limits
from trimtab_model.routing.questions.delays import link_delays as link_delays
from trimtab_model.routing.questions.drops import Drop as Drop
from trimtab_model.routing.questions.drops import find_drops as find_drops
from trimtab_model.routing.questions.exits import by_exit as by_exit
from trimtab_model.routing.questions.impact import Impact as Impact
from trimtab_model.routing.questions.impact import Move as Move
from trimtab_model.routing.questions.impact import Way as Way
from trimtab_model.routing.questions.impact import impact_of as impact_of
from trimtab_model.routing.questions.policies import PolicyState as PolicyState
from trimtab_model.routing.questions.policies import policy_states as policy_states
from trimtab_model.routing.questions.simulation import (
    DEFAULT_RED_THRESHOLD,
    Simulation,
    simulate,
    simulate_worst,
)
from trimtab_model.routing.questions.simulation import simulate_routed as simulate_routed
from trimtab_model.routing.questions.summaries import summary_costs as summary_costs
from trimtab_model.routing.questions.sweep import FailureImpact, sweep_failures
from trimtab_model.routing.questions.sweep import impacts_of as impacts_of
from trimtab_model.routing.questions.tables import Route, demands_on_link, routing_table
from trimtab_model.routing.red import red_thresholds as red_thresholds
from trimtab_model.routing.red import survival_at as survival_at
from trimtab_model.routing.rerouting import Rerouting as Rerouting
from trimtab_model.routing.rerouting import seconds_per_trial as seconds_per_trial
from trimtab_model.routing.reuse import reusing_routes as reusing_routes
from trimtab_model.routing.routed import Routing as Routing
from trimtab_model.routing.shift import Shift as Shift

__all__ = [
    "DEFAULT_RED_THRESHOLD",
    "Destinations",
    "FailureImpact",
    "Forwarding",
    "Route",
    "Simulation",
    "demands_on_link",
    "route",
    "routing_table",
    "simulate",
    "simulate_worst",
    "sweep_failures",
]
