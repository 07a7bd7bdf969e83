"""A tunnel plan on the map: management traffic, against the capacity that it may use."""

from collections.abc import Mapping
from dataclasses import replace

from trimtab.advisors.tunnels.installed import tunnel_links
from trimtab.analysis.what_if import simulation_message
from trimtab.pages.layout import Places
from trimtab.pages.scene import Json, Marks, scene
from trimtab.v1.tunnels_pb2 import TunnelPlan
from trimtab_model import Demand, Link, Network, TrafficMatrix, routing

_MEASURE = "Management load over its allowance"


def tunnel_scenes(plan: TunnelPlan, network: Network, places: Places) -> list[Json]:
    if plan.gateway not in network.router_index:
        return []
    known = tunnel_links(network, plan.gateway, {})
    built = {known.link_of(tunnel) for tunnel in plan.tunnels}
    # A plan says how large an installed tunnel is only where it is congested.
    allowed = {link.link: link.capacity_bps for link in plan.bottlenecks}
    links = [
        replace(link, capacity_bps=allowed.get(link.id) or _share(link, plan, known.ids))
        for link in network.links
        if link.id not in built
    ]
    changes = [change for change in plan.changes if change.link in network.link_index]
    before = _with(network, links, {change.link: change.old for change in changes})
    marks = Marks().add_routers("gateway", [plan.gateway]).add_links("tunnel", known.ids)
    offered = {source.router: source.rate_bps for source in plan.sources}
    scenes = [_managed("Before", before, plan.gateway, offered, places, marks)]
    if plan.feasible and (plan.tunnels or plan.changes):
        tunnels = planned_links(plan, before)
        after = _with(network, links + tunnels, {change.link: change.new for change in changes})
        marks.add_links("new-tunnel", (link.id for link in tunnels)).add_changes(changes)
        carried = {source.router: source.carried_bps for source in plan.sources}
        scenes.append(_managed("After", after, plan.gateway, carried, places, marks))
    return scenes


def planned_links(plan: TunnelPlan, network: Network) -> list[Link]:
    """A link for each of the plan's tunnels that the network does not show yet."""
    if plan.gateway not in network.router_index:
        return []
    missing = tunnel_links(network, plan.gateway, {}).unbuilt(plan)
    names = {tunnel.router: f"planned tunnel:{tunnel.router}>{plan.gateway}" for tunnel in missing}
    return [
        Link(
            id=names[tunnel.router],
            circuit=names[tunnel.router],
            source=tunnel.router,
            target=plan.gateway,
            metric=tunnel.metric,
            capacity_bps=tunnel.capacity_bps,
        )
        for tunnel in missing
        if tunnel.router in network.router_index and names[tunnel.router] not in network.link_index
    ]


def _share(link: Link, plan: TunnelPlan, tunnels: frozenset[str]) -> float | None:
    return link.capacity_bps * plan.share if link.capacity_bps and link.id not in tunnels else None


def _with(network: Network, links: list[Link], metrics: Mapping[str, int]) -> Network:
    changed = (replace(link, metric=metrics.get(link.id, link.metric)) for link in links)
    return replace(network, links=tuple(changed))


def _managed(
    name: str,
    network: Network,
    gateway: str,
    rates: Mapping[str, float],
    places: Places,
    marks: Marks,
) -> Json:
    traffic = TrafficMatrix.from_demands(
        Demand(router, gateway, rate)
        for router, rate in rates.items()
        if router in network.router_index
    )
    loads = simulation_message(network, routing.simulate(network, traffic, None)).links
    return scene(name, network, places, loads, marks, "Management traffic only.", _MEASURE)
