"""How far a plan is from its bound, as a few bars and a verdict."""

from collections.abc import Callable

from google.protobuf.message import Message

from trimtab.advisors.tunnels.wording import holds_back
from trimtab.core.wording import percent
from trimtab.pages.scene import Json
from trimtab.v1.capacity_pb2 import CapacityPlan
from trimtab.v1.connectivity_pb2 import UpstreamPlan
from trimtab.v1.discovery_pb2 import DiscoveredMap
from trimtab.v1.realization_pb2 import Realization
from trimtab.v1.relays_pb2 import RelayPlan
from trimtab.v1.steer_pb2 import SteerPlan
from trimtab.v1.tunnels_pb2 import TunnelPlan
from trimtab.v1.weights_pb2 import WeightsPlan
from trimtab.views.capacity import money
from trimtab_adapters.spelling.values import format_rate

_NUMBER = "{:,.4g}".format


def distance_to_bound(plan: Message) -> Json | None:
    match plan:
        case WeightsPlan() if plan.objective == "utilization":
            measure = "Max utilization" + " under failure" * bool(plan.failures)
            figures = plan.before.objective_value, plan.after.objective_value, plan.lower_bound
            return _bars(measure, *figures, plan.optimal, percent)
        case WeightsPlan():  # the bound is on utilization, so delivery has only the whole
            figures = plan.before.objective_value, plan.after.objective_value, 1.0
            return _bars("Traffic delivered", *figures, plan.optimal, "{:.2%}".format)
        case SteerPlan() if plan.lower_bound:
            figures = plan.before.max_utilization, plan.after.max_utilization, plan.lower_bound
            return _bars("Max utilization", *figures, plan.optimal, percent)
        case RelayPlan():
            before = plan.installed_penalty_ratio if plan.HasField("installed_penalty_ratio") else 1
            figures = before, plan.penalty_ratio, plan.lower_bound_ratio
            return _bars("Traffic still interrupted", *figures, plan.optimal, "{:.2%}".format)
        case TunnelPlan() if plan.feasible and holds_back(plan):
            figures = plan.carried_before_bps, plan.carried_bps, plan.carried_bound_bps
            return _bars("Traffic carried" + _scope(plan), *figures, plan.optimal, format_rate)
        case TunnelPlan() if plan.feasible and plan.tunnels:
            return _bars("Cost" + _scope(plan), None, plan.cost, plan.lower_bound, plan.optimal)
        case CapacityPlan() if plan.present_cost:
            figures = plan.present_cost, plan.cost, plan.lower_bound
            return _bars("Cost", *figures, plan.optimal, money)
        case UpstreamPlan():
            figures = plan.mean_cut_before, plan.mean_cut_after, plan.upper_bound
            return _bars("Failures to cut off, on average", *figures, plan.optimal, "{:.2f}".format)
        case DiscoveredMap() if not plan.mismatches:
            return _bars("Links in the map", None, len(plan.links), plan.lower_bound, plan.optimal)
        case Realization() if plan.changes:
            return _bars("Metric changes", None, len(plan.changes), plan.lower_bound, plan.optimal)
    return None


def _scope(plan: TunnelPlan) -> str:
    return " along today's paths" if plan.tree_only else ""


def _bars(
    measure: str,
    before: float | None,
    after: float,
    bound: float,
    optimal: bool,
    text: Callable[[float], str] = _NUMBER,
) -> Json:
    gap = text(abs(after - bound)).replace("%", " points")
    bars = (("Before", before), ("Found" if before is None else "After", after), ("Bound", bound))
    return {
        "measure": measure,
        "verdict": "proved optimal" if optimal else f"{gap} from the bound",
        "bars": [{"name": n, "value": v, "text": text(v)} for n, v in bars if v is not None],
    }
