"""What a topology holds, and how one router sees it."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from trimtab.analysis.policies import statuses
from trimtab.core.wire import PROTOCOLS
from trimtab.v1 import simulation_pb2 as pb
from trimtab_model import Network
from trimtab_model.graph import DOWN
from trimtab_model.labels import LabelTable

_MAX_PATH_COST = 2**32 - 1


def inspection(network: Network) -> pb.Inspection:
    graph, size = network.graph, len(network.routers)
    used = network.metrics != DOWN
    adjacency = coo_array((np.ones(used.sum()), (graph.tail[used], graph.head[used])), (size, size))
    _, component = connected_components(adjacency, connection="strong")
    components = len(np.unique(component[~graph.is_lan]))
    warnings = list(network.warnings)
    if components > 1:
        warnings.append(f"the network is in {components} parts that cannot all reach each other")
    return pb.Inspection(
        router_count=network.router_count,
        link_count=len(network.links),
        warnings=warnings,
        lan_count=size - network.router_count,
        component_count=components,
        protocol=PROTOCOLS[network.protocol],
        drained_links=[link.id for link in network.links if network.is_drained(link)],
        overloaded_routers=[
            router.name for router in network.routers if router.overloaded or router.overloaded_in
        ],
        areas=_areas(network),
        prefix_count=len(network.igp.table.entries),
        policies=statuses(network),
        bundle_count=len(
            {min(network.circuit_of(at)) for at, k in enumerate(network.links) if k.members > 1}
        ),
        routers_with_fallback=[router.name for router in network.routers if router.fallback],
    )


def _areas(network: Network) -> Iterator[pb.AreaSize]:
    members: dict[str, set[str]] = {name: set() for name in network.area_names}
    for link in (link for link in network.links if link.metric):
        for name in (network.area_of(link), *(name for name, _ in link.other_areas)):
            members[name].add(link.source)
    areas_of = Counter(router for routers in members.values() for router in routers)
    for name, routers in members.items():
        yield pb.AreaSize(
            name=name,
            kind=network.igp.area(name).kind,
            router_count=len(routers),
            border_routers=sorted(router for router in routers if areas_of[router] > 1),
        )


def routes_from(network: Network, source: str, targets: Sequence[str] = ()) -> pb.RoutingTable:
    """To these targets, or else to every other router."""
    from trimtab_model.routing import routing_table  # `inspect` need not wait for Numba

    origin = network.routers[network.find_router(source)].name
    labels = LabelTable(network)
    routes = [
        pb.Route(
            target=route.target,
            cost=min(route.cost, _MAX_PATH_COST),
            next_hops=route.next_hops,
            links=route.links,
            prefix=route.prefix,
            kind=route.kind,
            external_metric=route.external_metric,
            labels=labels.sent(origin, route.target, route.prefix, route.next_hops),
        )
        for route in routing_table(network, origin, targets or None)
    ]
    asked = targets or [r.name for r in network.routers if not r.is_lan and r.name != origin]
    reached = {route.target for route in routes}
    unreachable = [target for target in asked if target not in reached]
    return pb.RoutingTable(source=origin, routes=routes, unreachable=unreachable)
