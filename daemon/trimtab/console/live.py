"""What the daemon's page shows of a network. These run in threads, on immutable values."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from trimtab.advisors.tunnels.installed import tunnel_links
from trimtab.analysis.doubts.answers import with_doubts
from trimtab.analysis.policies import statuses
from trimtab.analysis.what_if import network_in, simulation_message, what_if
from trimtab.api.questions import Asked
from trimtab.config.network import NetworkConfig
from trimtab.console.policies import listing
from trimtab.core import wire
from trimtab.core.counters import add_measured, utilizations
from trimtab.core.lifecycle import successor_of
from trimtab.core.naming import Hostnames
from trimtab.core.state import State
from trimtab.core.wording import percent
from trimtab.engine.assessing.assessment import Assessment
from trimtab.pages.blocks import encode
from trimtab.pages.distance import distance_to_bound
from trimtab.pages.layout import Layout
from trimtab.pages.scene import Json, Marks, scene
from trimtab.pages.scenes import scenes_of
from trimtab.pages.tunnels import planned_links
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab.v1.simulation_pb2 import Scenario, Simulation
from trimtab.v1.timeline_pb2 import GetTimelineResponse
from trimtab.views import daemon as daemon_views
from trimtab.views import progress
from trimtab.views.analysis import dropped_traffic, simulation_facts
from trimtab.views.blocks import Block, Note, Table, with_hostnames
from trimtab_adapters.spelling.values import format_rate
from trimtab_adapters.tables.writer import write_table
from trimtab_model import InputError, Network, routing

_MOST_DEMANDS = 2_000
_POLICIES_AT_A_GLANCE, _POLICIES_ON_A_LINK = 6, 30


def present(
    assessment: Assessment, config: NetworkConfig, advice: Sequence[Recommendation], layout: Layout
) -> Json:
    state = assessment.state
    if state.network is None:
        return {"scene": None}
    loads = _loads(assessment)
    # The assessment does not say where traffic is lost, steered or handed over.
    says_more = loads.unroutable_bps or state.network.tunnels or routing.handovers(state.network)
    if loads.links and says_more:
        loads = what_if(state.network, state.traffic[-1:], Scenario(), config.red_threshold)
    elif not loads.links:
        loads.policies.extend(statuses(state.network))
    add_measured(loads.links, state.measured_bps)
    furnished, marks = _furnished(state.network, config, advice)
    for index, ratio in utilizations(state.network, counters := state.current_counters).items():
        if counters[link := state.network.links[index].id].gap_bps:
            marks.notes[link] = f"{ratio:.0%} measured"
    picture = _picture("Now", state.network, furnished, marks, loads, layout)
    return picture | {"version": state.version}


def busiest(state: State) -> Json:
    """The map shows the newest traffic, but commands on the same files report the worst."""
    if state.network is None or len(state.traffic) < 2 or state.traffic[0].time is None:
        return {}
    worst = routing.simulate_worst(state.network, state.traffic, red_threshold=None)
    time = wire.timestamp(worst.traffic.time)
    found = {"time": time and time.ToJsonString(), "utilization": worst.max_utilization}
    return {"busiest": found | {"count": len(state.traffic)}}


def supposed(name: str, about: Asked, scenario: Scenario, layout: Layout) -> Json:
    """The network as the scenario has it. Without traffic, its links have no loads."""
    network, loads = _simulated(about, scenario)
    furnished, marks = _furnished(network, about.config, ())
    for old, new in zip(about.network.links, network.links, strict=False):
        if old.capacity_bps != new.capacity_bps and old.members_up == new.members_up:
            marks.add_links("upgrade", [new.id])
        if old.metric != new.metric:
            marks.add_links("changed", [new.id]).notes[new.id] = f"{old.metric} → {new.metric}"
    marks.add_links("new", (link.id for link in network.links[len(about.network.links) :]))
    facts = simulation_facts(loads) if loads.links else Note("There is no traffic to reroute yet.")
    picture = _picture(name, about.network, furnished, marks, loads, layout)
    drawn = [link for link in picture["only_drawn"] if link not in network.link_index]
    doubts = [wire.to_dict(each) for each in with_doubts(Simulation(), about.doubts).doubts]
    return picture | {"only_drawn": drawn, "blocks": encode([facts]), "doubts": doubts}


def _simulated(about: Asked, scenario: Scenario) -> tuple[Network, Simulation]:
    network = network_in(scenario, about.network)
    if not about.traffic:
        link = network.link_index.get(scenario.demands_on_link)
        return network, Simulation(policies=statuses(network, crossing=link))
    rest = Scenario(demands_on_link=scenario.demands_on_link)
    if scenario.HasField("scale"):
        rest.scale = scenario.scale
    return network, what_if(network, about.traffic[-1:], rest, about.config.red_threshold)


def _picture(
    name: str, real: Network, drawn: Network, marks: Marks, loads: Simulation, layout: Layout
) -> Json:
    drops: list[Block] = [dropped_traffic(loads.drops)] if loads.drops else []
    drops += [
        Note(f"The traffic of {each.router} goes by {' and '.join(each.fallbacks)} instead.")
        for each in loads.handovers
    ]
    return {
        "scene": scene(name, drawn, layout.of(real), loads.links, marks.add_drops(loads.drops)),
        "only_drawn": [link.id for link in drawn.links if link.id not in real.link_index],
        "max_utilization": loads.max_utilization if loads.links else None,
        "delivered_ratio": loads.delivered_ratio,
        "offered": loads.offered_bps,
        "unroutable": loads.unroutable_bps,
        "drops": encode(with_hostnames(drops, Hostnames(real))) if drops else [],
        "steered": listing(loads.policies, drawn, _POLICIES_AT_A_GLANCE),
        "estimated": loads.estimated,
        "time": loads.time.ToJsonString() if loads.HasField("time") else "",
        "warnings": real.warnings,
    }


def timeline(page: GetTimelineResponse, network: Network | None) -> Json:
    """The entries' times are exact, since the state just before one does not show it."""
    if not page.HasField("kept_from"):
        return {}
    table, *_ = with_hostnames(daemon_views.describe_timeline(page), Hostnames(network))
    return {
        "kept_from": page.kept_from.ToJsonString(),
        "times": [entry.time.ToJsonString() for entry in page.entries],
        "table": encode([table])[0],
        "more": bool(page.next_page_token),
    }


def demands(about: Asked, scenario: Scenario) -> Json:
    network, loads = _simulated(about, scenario)
    labels = {router.name: router.label for router in network.routers}
    total = sum(demand.rate_bps for demand in loads.demands) or 1
    rows = [
        (
            labels.get(demand.source) or demand.source,
            labels.get(demand.target) or demand.target,
            format_rate(demand.rate_bps),
            percent(demand.rate_bps / total),
        )
        for demand in loads.demands[:_MOST_DEMANDS]
    ]
    title = "Demands on the link"
    if len(rows) < len(loads.demands):
        title += f" (the largest {len(rows):,} of {len(loads.demands):,})"
    table = Table(title, ("Source", "Target", "Rate there", "Share"), rows, limit=12)
    blocks = [*_by_class(network, loads, scenario), table] if loads.links else []
    return {
        "blocks": encode(blocks),
        "steered": listing(loads.policies, network, _POLICIES_ON_A_LINK),
    }


def _by_class(network: Network, loads: Simulation, scenario: Scenario) -> list[Table]:
    if not loads.classes:
        return []
    link = loads.links[network.find_links(scenario.demands_on_link)[0]]
    rows = [
        (c.name or "no class", format_rate(c.rate_bps), percent(c.rate_bps / link.load_bps))
        for c in link.classes
    ]
    return [Table("Classes on the link", ("Class", "Rate there", "Share"), rows)] * bool(rows)


def explained(item: Recommendation, state: State, config: NetworkConfig, layout: Layout) -> Json:
    plan, network = getattr(item, item.kind), state.network
    if network and item.kind == "tunnels":
        with suppress(InputError):  # the solver tells the operator
            installed = config.tunnels.domain(item.subject).installed
            network = tunnel_links(network, plan.gateway, installed).network
    try:
        scenes = scenes_of(plan, network, state.traffic, layout, config.red_threshold)
    except InputError:  # an old plan whose metrics no longer fit the network
        scenes = []
    hostnames = Hostnames(network)
    blocks = with_hostnames(_details(item), hostnames)
    alerts = [*progress.alerts(item), *daemon_views.describe_check(item)]
    return {
        "network": item.network,
        "fate": hostnames.in_text(progress.fate(item)),
        "successor": successor_of(item),
        "alerts": encode(with_hostnames(alerts, hostnames)),
        "distance": distance_to_bound(plan),
        "scenes": scenes,
        "blocks": encode(blocks),
        "doubts": [wire.to_dict(doubt) for doubt in item.doubts],
    }


def loads_table(assessment: Assessment) -> str:
    columns = ("id", "source", "target", "metric", "capacity_bps", "load_bps", "utilization")
    hottest_first = sorted(_loads(assessment).links, key=lambda link: -link.utilization)
    return write_table(columns, ([getattr(link, c) for c in columns] for link in hottest_first))


def _loads(assessment: Assessment) -> Simulation:
    network, simulation = assessment.state.network, assessment.simulation
    return simulation_message(network, simulation) if network and simulation else Simulation()


def _details(item: Recommendation) -> list[Block]:
    """The plan first, and then its record. The page shows the summary above both."""
    plan = daemon_views.describe_plan(item, in_full=True)
    said = {item.summary, *(block.text for block in plan if isinstance(block, Note))}
    warnings = [Note(text, warning=True) for text in item.warnings if text not in said]
    rest: list[Block] = [daemon_views.record_facts(item), daemon_views.history_table(item)]
    details = [b for b in plan if not (isinstance(b, Note) and b.text == item.summary)]
    return [*warnings, *details, *progress.without_lines(plan, item.progress.steps), *rest]


def _furnished(
    network: Network, config: NetworkConfig, advice: Iterable[Recommendation]
) -> tuple[Network, Marks]:
    """With the gateways, tunnels and relays that are configured or proposed."""
    marks = Marks()
    for domain in map(config.tunnels.domain, config.tunnels.subjects()):
        with suppress(InputError):  # the solver tells the operator
            known = tunnel_links(network, domain.gateway or "", domain.installed)
            network = known.network
            marks.add_routers("gateway", [known.gateway]).add_links("tunnel", known.ids)
    for relay in config.relays.installed:
        with suppress(InputError):
            marks.add_routers("relay", [network.routers[network.find_router(relay)].name])
    for item in advice:
        marks.add_routers("new-relay", item.relays.add)
        if planned := planned_links(item.tunnels, network):
            network = replace(network, links=(*network.links, *planned))
            marks.add_links("new-tunnel", (link.id for link in planned))
    return network, marks
