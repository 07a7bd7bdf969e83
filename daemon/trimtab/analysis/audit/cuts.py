"""Single points of failure. The graph names the suspects, and the routing engine judges them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import networkx as nx
import numpy as np

from trimtab.analysis.audit.scope import Finding, Scope
from trimtab.core.wording import counted, listed
from trimtab_model import Network, PrefixKind
from trimtab_model.failures import REROUTING, Failure, FailureKind, single_failures
from trimtab_model.graph import DOWN, Floats, Ints
from trimtab_model.routing import Destinations, Routing

_ROUNDING = 1e-9
_MOST_ROUTERS_FOR_ALL = 200


def is_screened(network: Network) -> bool:
    """Whether a cut may be missed. Across areas, a mere change of cost can begin a loop."""
    return len(network.area_names) > 1 and network.router_count > _MOST_ROUTERS_FOR_ALL


def single_points_of_failure(scope: Scope) -> Iterator[Finding]:
    """A group counts only if it does more harm than any one of its circuits."""
    network = scope.network
    tries_all = len(network.area_names) > 1 and not is_screened(network)
    suspects = list(single_failures(network, REROUTING)) if tries_all else _suspects(network)
    if not suspects:
        return
    lost = np.stack([_lost(scope, demand, suspects) for demand in scope.demands], axis=1)
    relieved = set(scope.with_fallbacks.handing_over(network.metrics, suspects))
    if scope.traffic is not None:
        offered = scope.destinations.demand(scope.traffic)
        for position in relieved:
            lost[position, 1] = _lost_despite_fallbacks(scope, offered, suspects[position])
    by_circuit = np.zeros((len(network.links), len(scope.demands)))
    cut_off = _CutOff(scope)
    for position, (failure, stake) in enumerate(zip(suspects, lost, strict=True)):
        excused: Floats | float = 0.0
        if failure.kind is FailureKind.LINK:
            by_circuit[list(failure.links)] = stake
        elif failure.kind is FailureKind.SRLG:
            excused = by_circuit[list(failure.links)].max(axis=0)
        if (stake > excused + _ROUNDING * scope.totals).any():
            givers = _givers(scope, failure) if position in relieved else []
            yield _finding(failure, stake, cut_off.by(failure), givers)


def _finding(failure: Failure, stake: Floats, routers: list[str], givers: list[str]) -> Finding:
    if routers:
        harm = f"{listed(routers)} {'is' if len(routers) == 1 else 'are'} cut off"
    elif pairs := math.ceil(stake[0] - _ROUNDING):
        harm = f"the routes between {counted(pairs, 'pair')} of routers stop working"
    else:
        harm = "traffic loses its only way out"
    if givers:
        harm += f", though fallbacks take the traffic of {listed(givers)}"
    noun = {"link": "circuit", "router": "router", "srlg": "shared-risk group"}[failure.kind]
    return Finding(
        kind=f"cut_{failure.kind}",
        summary=f"If {noun} {failure.name} fails, {harm}.",
        stake=stake,
        affected=routers,
        **{str(failure.kind): failure.name},
    )


def _lost(scope: Scope, demand: Floats, failures: list[Failure]) -> Floats:
    """The traffic that arrives now and then would not. A failed router's own is no finding."""
    network, destinations = scope.network, scope.destinations
    # What a router delivers to itself, as the holder of a prefix, crosses no link.
    sends = np.zeros(demand.shape, np.bool_)
    rows = np.repeat(np.arange(len(demand)), np.diff(scope.routing.forwarding.start))
    sends[rows, network.graph.tail[scope.routing.forwarding.links]] = True
    demand = demand * (scope.arrives & sends)
    lost = np.zeros(len(failures))
    for block, _, dropped in destinations.loads_under(network.metrics, demand, failures):
        lost[block] = dropped
    for position, failure in enumerate(failures):
        if failure.kind is FailureKind.ROUTER:
            node = network.router_index[failure.name]
            lost[position] -= demand[:, node].sum() + demand[destinations.homes == node].sum()
    return np.maximum(lost, 0)


def _lost_despite_fallbacks(scope: Scope, offered: Floats, failure: Failure) -> float:
    """As `_lost`, for a failure that hands some router's traffic over."""
    metrics, destinations = _metrics_after(scope.network, failure), scope.destinations
    missing = 1 - Routing.to(destinations, metrics).share_arriving()
    if failure.kind is FailureKind.ROUTER:
        node = scope.network.router_index[failure.name]
        missing[:, node] = missing[destinations.homes == node] = 0
    lost = (scope.with_fallbacks.handover(metrics).moved(offered) * missing).sum()
    lost -= scope.routing.unroutable(scope.demands[-1])
    return float(lost) if lost > _ROUNDING * scope.totals[-1] else 0.0


def _givers(scope: Scope, failure: Failure) -> list[str]:
    """The routers that hand their traffic over because of this failure."""
    network, handover = scope.network, scope.with_fallbacks.handover
    then, now = handover(_metrics_after(network, failure)), handover(network.metrics)
    return [network.routers[node].name for node in sorted(then.sources) if node not in now.sources]


def _metrics_after(network: Network, failure: Failure) -> Ints:
    metrics = network.metrics.copy()
    metrics[list(failure.links)] = DOWN
    return metrics


def _suspects(network: Network) -> list[Failure]:
    """Circuits first. No other failure splits an area, or takes away a router that announces."""
    graph, reverse, up = network.graph, network.reverse, network.metrics != DOWN
    # The way round these is not for everybody, or not both ways.
    odd = (reverse < 0) | ~up[reverse] | ~graph.transit[graph.tail] | ~graph.transit[graph.head]
    links = set(np.flatnonzero(up & odd).tolist())
    routers = {end for i in links for end in (network.links[i].source, network.links[i].target)}
    members = defaultdict(list)
    for index in np.flatnonzero(up).tolist():
        link = network.links[index]
        for area, metric in ((network.area_of(link), None), *link.other_areas):
            members[area].append(index)
            if metric is not None and metric == network.protocol.drain_metric:
                links.add(index)
                odd[list(network.circuit_of(index))] = True
                routers |= {link.source, link.target}
    areas_of = Counter[str]()
    for indices in members.values():
        areas_of.update({network.links[index].source for index in indices})
        # A circuit is a node between its ends, so parallel circuits make a cycle.
        plain = (index for index in indices if not odd[index])
        ends = ((network.links[index].source, min(network.circuit_of(index))) for index in plain)
        for point in nx.articulation_points(nx.Graph(ends)):
            if isinstance(point, str):
                routers.add(point)
            else:
                links.add(point)
    routers |= {name for name, count in areas_of.items() if count > 1}
    routers |= {p.router for p in network.igp.prefixes if p.kind is not PrefixKind.INTERNAL}
    routers |= {name for exits in network.igp.exits for name in exits.routers}
    return [
        failure
        for failure in single_failures(network, REROUTING)
        if failure.kind is FailureKind.SRLG
        or (failure.kind is FailureKind.ROUTER and failure.name in routers)
        or (failure.kind is FailureKind.LINK and not links.isdisjoint(failure.links))
    ]


class _CutOff:
    """Names the smaller side of a cut, as it looks from one of the best connected routers."""

    def __init__(self, scope: Scope) -> None:
        self._scope, network = scope, scope.network
        reached = scope.arrives[[scope.destinations.row_of[name] for name in scope.routers]]
        degree = np.diff(network.graph.out_start)[~network.graph.is_lan]
        best = np.lexsort((-degree, -reached.sum(axis=1)))[:2]
        self._anchors = Destinations(network, [scope.routers[position] for position in best])

    def by(self, failure: Failure) -> list[str]:
        scope, network = self._scope, self._scope.network
        failed = failure.name if failure.kind is FailureKind.ROUTER else None
        anchor, row = next(item for item in self._anchors.row_of.items() if item[0] != failed)
        after = Routing.to(self._anchors, _metrics_after(network, failure)).reaches()[row]
        before = scope.arrives[scope.destinations.row_of[anchor]]
        sides: tuple[list[str], list[str]] = [], []
        for name in scope.routers:
            if name != failed and before[node := network.router_index[name]]:
                sides[int(after[node])].append(name)
        return min(sides, key=len)
