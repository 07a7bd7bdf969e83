"""Routing as an operator asks about it: one router's table, or one link's demands."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from trimtab_model.elements import Protocol
from trimtab_model.graph import UNREACHABLE
from trimtab_model.igp import LEVEL_2, PrefixKind
from trimtab_model.network import Network
from trimtab_model.routing.destinations import Destinations
from trimtab_model.routing.forwarding import route
from trimtab_model.routing.routed import Routing
from trimtab_model.traffic import Demand, TrafficMatrix

if TYPE_CHECKING:
    from trimtab_model.routing.areas.engine import Choice
    from trimtab_model.routing.areas.rib import Match


@dataclass(frozen=True, slots=True)
class Route:
    """One without next hops ends at the router itself, or is discarded there."""

    target: str
    cost: int  # of a type 2 external, the cost of the way there
    next_hops: tuple[str, ...]  # a neighbouring router per equal-cost link, so names can repeat
    links: tuple[str, ...]  # the link that leads to each
    prefix: str = ""  # the one that matches, unless the route is to the router as such
    # intra-area, inter-area, external-1, external-2, level-1, level-2, or discard
    kind: str = ""
    external_metric: int | None = None  # of type 2


def routing_table(
    network: Network, source: str, targets: Sequence[str] | None = None
) -> tuple[Route, ...]:
    """The routes of `source` to these targets, or to every other router, where it has one.

    With `targets` or with several areas, a router stands for its host route.
    """
    origin = network.find_router(source)
    if targets is None and network.is_flat:
        return tuple(_shortest_paths(network, origin))
    if targets is None:
        targets = [r.name for i, r in enumerate(network.routers) if not r.is_lan and i != origin]
    return tuple(_chosen_routes(network, origin, targets))


def _shortest_paths(network: Network, origin: int) -> Iterator[Route]:
    graph = network.graph
    forwarding = route(graph, network.metrics, np.flatnonzero(~graph.is_lan))
    for row, target in enumerate(forwarding.targets):
        cost = int(forwarding.distance[row, origin])
        if target == origin or cost == UNREACHABLE:
            continue
        used = forwarding.links[forwarding.start[row] : forwarding.start[row + 1]]
        tails = graph.tail[used]
        hops: list[tuple[int, int]] = []
        for link in used[tails == origin]:
            after = graph.head[link]
            beyond = graph.head[used[tails == after]] if graph.is_lan[after] else [after]
            hops += [(node, link) for node in beyond]
        yield Route(network.routers[target].name, cost, *_named(network, hops))


def _chosen_routes(network: Network, origin: int, targets: Sequence[str]) -> Iterator[Route]:
    from trimtab_model.routing.areas.engine import AreaEngine
    from trimtab_model.routing.areas.rib import Rib

    for target in targets:
        network.check_target(target)
    rib = Rib(network)
    rows = list(map(rib.of, targets))
    engine = AreaEngine(rib, [[match.entry for match in row] for row in rows])
    for target, row, choice in zip(targets, rows, engine.choices_of(origin), strict=True):
        if choice is None:
            continue
        match = row[choice.entry]
        hops = [(node, link) for node, link in choice.hops[["neighbour", "link"]].tolist()]
        named = _named(network, [hop for hop in hops if not network.routers[hop[0]].is_lan])
        is_type_2 = match.external is not None and match.external.kind is PrefixKind.EXTERNAL_2
        metric = match.external.metric if match.external and is_type_2 else None
        kind = _kind(network, match, choice)
        yield Route(target, choice.cost, *named, str(match.prefix or ""), kind, metric)


def _kind(network: Network, match: "Match", choice: "Choice") -> str:
    from trimtab_model.routing.areas.advertisements import OWN, RANGE

    if choice.kind == RANGE:
        return "discard"
    if match.external:
        return match.external.kind.value
    if network.protocol is Protocol.OSPF:
        return "intra-area" if choice.kind == OWN else "inter-area"
    return LEVEL_2 if choice.area == LEVEL_2 else "level-1"


def _named(
    network: Network, hops: list[tuple[int, int]]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    named = sorted((network.routers[node].name, network.links[link].id) for node, link in hops)
    return tuple(router for router, _ in named), tuple(link for _, link in named)


def demands_on_link(
    network: Network, traffic: TrafficMatrix, link: int, limit: int | None = None
) -> tuple[Demand, ...]:
    """The demands that cross a link, largest first, each with the rate that it puts there."""
    destinations = Destinations.of(network, [traffic])
    routing = Routing.to(destinations, demand=destinations.demand(traffic))
    rows, sources = destinations.cells(traffic)
    carried = routing.share_crossing(link)[rows, sources] * traffic.rates_bps
    crossing = (rows >= 0) & (carried > 0)
    # Routers go by their names, and other targets follow them as they were given.
    names = [*(router.name for router in network.routers), *traffic.routers]
    known = network.label_index | network.router_index
    position = [known.get(name, len(network.routers) + i) for i, name in enumerate(traffic.routers)]
    targets = np.array(position, np.int64)[traffic.targets[crossing]]
    pairs, which = np.unique(targets * len(names) + sources[crossing], return_inverse=True)
    rates = np.bincount(which, carried[crossing])
    return tuple(
        Demand(names[pairs[i] % len(names)], names[pairs[i] // len(names)], float(rates[i]))
        for i in np.argsort(-rates, kind="stable")[:limit]
    )
