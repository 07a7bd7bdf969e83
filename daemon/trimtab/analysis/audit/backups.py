"""Backups that would not help: those that share a risk group, and those that are not ready."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from trimtab.analysis.audit.scope import Finding, Scope
from trimtab.core.wording import listed
from trimtab_model import Network
from trimtab_model.graph import DOWN, Bools
from trimtab_model.routing import Routing, unprotected_links


def shared_risks(scope: Scope) -> Iterator[Finding]:
    """A circuit's backup is the way between its ends, in either direction, once it has failed."""
    network = scope.network
    groups = [
        {group for member in network.circuit_of(index) for group in network.links[member].srlgs}
        for index in range(len(network.links))
    ]
    in_area: dict[str, Bools] = defaultdict(lambda: np.zeros(len(network.links), np.bool_))
    for index, link in enumerate(network.links):
        for area in (network.area_of(link), *(area for area, _ in link.other_areas)):
            in_area[area][index] = True
    for index, link in enumerate(network.links):
        circuit = network.circuit_of(index)
        if not groups[index] or index != min(circuit) or network.metrics[index] == DOWN:
            continue
        inside = in_area[network.area_of(link)]
        backup = {other for member in circuit for other in _backup(network, member, inside)}
        if sharing := {min(network.circuit_of(k)) for k in backup if groups[k] & groups[index]}:
            shared = sorted(groups[index] & {group for k in sharing for group in groups[k]})
            names = [network.links[other].id for other in sorted(sharing)]
            yield Finding(
                kind="shared_risk",
                link=link.id,
                srlg=shared[0],
                summary=f"The backup of circuit {link.id} crosses {listed(names)}, and they can "
                f"fail together as part of {listed(shared)}.",
                stake=scope.load_on_circuit(index),
                affected=names,
            )


def _backup(network: Network, link: int, inside: Bools) -> list[int]:
    """A way within the link's area is preferred to any other, as routers do."""
    graph, metrics = network.graph, network.metrics.copy()
    metrics[list(network.circuit_of(link))] = DOWN
    sent = (np.arange(len(network.routers)) == graph.tail[link]).astype(np.float64)
    routing = Routing.by_shortest_paths(
        graph, np.where(inside, metrics, DOWN), graph.head[link : link + 1]
    )
    load, _ = routing.trace(0, sent)
    if not (load.any() or inside.all()):
        routing = Routing.to_routers(network, graph.head[link : link + 1], metrics)
        load, _ = routing.trace(0, sent)
    return list(np.flatnonzero(load).tolist())


def missing_alternates(scope: Scope, cut_links: Collection[str]) -> Iterator[Finding]:
    """One finding for each link. A circuit whose failure cuts the network has one already."""
    network, destinations = scope.network, scope.destinations
    unprotected = unprotected_links(network, scope.routing.forwarding, scope.arrives)
    names = defaultdict(list)
    for target, row in destinations.row_of.items():
        node = network.router_index.get(target, network.label_index.get(target))
        if node is None or network.routers[node].name == target:
            names[row].append(target)
    stakes, targets = np.zeros(scope.loads.shape), defaultdict[int, list[str]](list)
    for row, links in enumerate(unprotected):
        links = links[links >= 0]
        for position, demand in enumerate(scope.demands):
            load, _ = scope.routing.trace(row, demand[row])
            stakes[links, position] += load[links]
        for index in links.tolist():
            targets[index] += names[row]
    for index, affected in targets.items():
        link = network.links[index]
        if not any(network.links[member].id in cut_links for member in network.circuit_of(index)):
            yield Finding(
                kind="no_alternate",
                router=link.source,
                link=link.id,
                summary=f"If {link.id} fails, {link.source} has no loop-free alternate for "
                f"{listed(affected, 3)}.",
                stake=stakes[index],
                affected=affected,
            )
