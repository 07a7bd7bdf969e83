"""What each kind of result looks like on the map."""

from collections.abc import Sequence

from google.protobuf.message import Message

from trimtab.advisors.discovery.networks import underlay
from trimtab.advisors.steer.progress import swapped, swaps_in
from trimtab.analysis.what_if import simulation_message
from trimtab.pages import ahead, as_paths, questions
from trimtab.pages.drain import drain_scenes
from trimtab.pages.layout import Layout, Places, place
from trimtab.pages.scene import Json, Marks, scene
from trimtab.pages.steer import before_and_after, mark_policies
from trimtab.pages.tunnels import tunnel_scenes
from trimtab.v1.audit_pb2 import AuditReport
from trimtab.v1.calendar_pb2 import Calendar
from trimtab.v1.capacity_pb2 import CapacityPlan
from trimtab.v1.connectivity_pb2 import ConnectivityReport, UpstreamPlan
from trimtab.v1.counters_pb2 import Reconciliation
from trimtab.v1.diff_pb2 import SnapshotDiff
from trimtab.v1.discovery_pb2 import DiscoveredMap
from trimtab.v1.drain_pb2 import DrainPlan
from trimtab.v1.forecast_pb2 import TrafficForecast
from trimtab.v1.network_pb2 import MetricChange
from trimtab.v1.path_pb2 import PathTrace
from trimtab.v1.realization_pb2 import Realization
from trimtab.v1.relays_pb2 import RelayPlan, RelayReplay
from trimtab.v1.simulation_pb2 import RoutingTable, Simulation
from trimtab.v1.steer_pb2 import SteerPlan
from trimtab.v1.tunnels_pb2 import TunnelPlan
from trimtab.v1.weights_pb2 import WeightsPlan
from trimtab_model import Network, TrafficMatrix, routing


def scenes_of(
    result: Message,
    network: Network | None,
    traffic: Sequence[TrafficMatrix],
    layout: Layout,
    red_threshold: float = routing.DEFAULT_RED_THRESHOLD,
) -> list[Json]:
    match result:
        case ConnectivityReport():
            return as_paths.report_scenes(result)
        case UpstreamPlan():
            return as_paths.plan_scenes(result)
        case DiscoveredMap():
            return [_discovered(result)]
    if network is None:
        return []
    places = layout.of(network)
    match result:
        case Realization() if result.policy_steps:
            steered = swapped(network, swaps_in(result.policy_steps))
            marks = mark_policies(Marks(), steered, result.policy_steps, 1)
            return [
                _loaded("Before", network, places, traffic, red_threshold, Marks()),
                _loaded("After", steered, places, traffic, red_threshold, marks),
            ]
        case WeightsPlan() | Realization() if result.changes:
            return _metric_scenes(result.changes, network, places, traffic, red_threshold)
        case SteerPlan():
            return [
                _loaded(name, state, places, traffic, red_threshold, marks)
                for name, state, marks in before_and_after(result, network)
            ]
        case DrainPlan():
            return drain_scenes(result, network, places)
        case TunnelPlan():
            return tunnel_scenes(result, network, places)
        case PathTrace():
            return questions.path_scenes(result, network, places)
        case AuditReport():
            return questions.audit_scenes(result, network, places)
        case Reconciliation():
            return questions.reconcile_scenes(result, network, places)
        case CapacityPlan():
            return questions.capacity_scenes(result, network, places)
        case Calendar():
            return ahead.calendar_scenes(result, network, places)
        case TrafficForecast():
            return ahead.forecast_scenes(result, network, places)
        case Simulation():
            return [
                scene("Network", network, places, result.links, Marks().add_drops(result.drops))
            ]
        case WeightsPlan() | Realization():
            return [_loaded("Network", network, places, traffic, red_threshold, Marks())]
        case RelayPlan():
            kept = [relay for relay in result.relays if relay not in result.add]
            before = Marks().add_routers("relay", [*kept, *result.remove])
            after = Marks().add_routers("relay", kept).add_routers("new-relay", result.add)
            after.add_routers("old-relay", result.remove)
            return [
                scene("Before", network, places, marks=before),
                scene("After", network, places, marks=after),
            ]
    return [scene("Network", network, places, marks=_marks_of(result))]


def _marks_of(result: Message) -> Marks:
    marks = Marks()
    match result:
        case RelayReplay():
            marks.add_routers("relay", result.relays)
        case RoutingTable():
            marks.add_routers("end", [result.source])
            marks.add_links("first-hop", (link for route in result.routes for link in route.links))
        case SnapshotDiff():
            marks.add_changes(result.metric_changes)
            marks.add_routers("new", (router.name for router in result.routers_added))
            marks.add_links("new", (link.id for link in result.links_added))
    return marks


def _metric_scenes(
    changes: Sequence[MetricChange],
    network: Network,
    places: Places,
    traffic: Sequence[TrafficMatrix],
    red_threshold: float,
) -> list[Json]:
    """The plan may be older than the network, and so be partly typed in or name lost links."""
    changes = [change for change in changes if change.link in network.link_index]
    before = network.with_metrics({change.link: change.old for change in changes})
    after = network.with_metrics({change.link: change.new for change in changes})
    to_change = Marks().add_links("changed", (change.link for change in changes))
    return [
        _loaded("Before", before, places, traffic, red_threshold, to_change),
        _loaded("After", after, places, traffic, red_threshold, Marks().add_changes(changes)),
    ]


def _loaded(
    name: str,
    network: Network,
    places: Places,
    traffic: Sequence[TrafficMatrix],
    red_threshold: float,
    marks: Marks,
) -> Json:
    if not traffic:
        return scene(name, network, places, marks=marks)
    loads = simulation_message(network, routing.simulate_worst(network, traffic, red_threshold))
    caption = f"The worst of {len(traffic)} traffic matrices." if len(traffic) > 1 else ""
    return scene(name, network, places, loads.links, marks, caption)


def _discovered(plan: DiscoveredMap) -> Json:
    network = underlay(plan)
    marks = Marks().add_routers("host", plan.hosts)
    for shared in plan.bottlenecks:
        link = network.links[network.links_between(shared.source, shared.target)[0]]
        marks.links[link.id], marks.notes[link.id] = "shared", str(len(shared.tunnels))
    caption = "Figures count the tunnels in each direction. The routers' names are invented."
    return scene("Discovered map", network, place(network), marks=marks, caption=caption)
