"""Metrics that look like slips: drains that are still in place, and circuits that disagree."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from statistics import median_low

import numpy as np

from trimtab.analysis.audit.scope import Finding, Scope
from trimtab_model import Network
from trimtab_model.graph import DOWN, Floats


def asymmetric_metrics(scope: Scope) -> Iterator[Finding]:
    """The way out of a LAN has no metric to compare, and a drain is a finding of its own."""
    network = scope.network
    for index, other in enumerate(network.reverse.tolist()):
        if other < index or DOWN in (network.metrics[index], network.metrics[other]):
            continue
        link, back = network.links[index], network.links[other]
        exempt = any(not k.metric or k.fixed or network.is_drained(k) for k in (link, back))
        if link.metric != back.metric and not exempt:
            yield Finding(
                kind="asymmetric_metric",
                link=link.id,
                summary=f"Circuit {link.id} has metric {link.metric} from {link.source}, but "
                f"{back.metric} from {back.source}.",
                stake=scope.load_on_circuit(index),
            )


def forgotten_drains(scope: Scope) -> Iterator[Finding]:
    """At stake is the traffic that each would carry if all drains were lifted."""
    network, graph = scope.network, scope.network.graph
    leaving, drained = defaultdict(list), set()
    for index, link in enumerate(network.links):
        if link.in_service and all(
            network.routers[end[index]].up for end in (graph.tail, graph.head)
        ):
            leaving[link.source].append(index)
            drained |= {index} if network.is_drained(link) else set()
    routers = {r.name: "refuses transit traffic" for r in network.routers if r.overloaded and r.up}
    for name, links in leaving.items():
        if len(links) > 1 and drained.issuperset(links):  # a stub router, as in RFC 6987
            routers[name] = "has the largest metric on all of its links"
    if not (routers or drained):
        return
    loads = _loads_without(scope, drained)
    for name, state in routers.items():
        own = np.array([demand[:, network.router_index[name]].sum() for demand in scope.demands])
        yield Finding(
            kind="forgotten_drain",
            router=name,
            summary=f"Router {name} is drained: it {state}.",
            stake=np.maximum(loads[leaving[name]].sum(axis=0) - own, 0),
        )
    drained = {index for index in drained if network.links[index].source not in routers}
    for index in sorted(drained):
        link, other = network.links[index], int(network.reverse[index])
        if other not in drained or index < other:
            where = "in both directions" if other in drained else f"from {link.source}"
            yield Finding(
                kind="forgotten_drain",
                link=link.id,
                summary=f"Circuit {link.id} is drained: it has metric {link.metric} {where}.",
                stake=loads[list(drained & {index, other})].sum(axis=0),
            )


def _loads_without(scope: Scope, drained: set[int]) -> Floats:
    network = scope.network
    restored = network.with_metrics({network.links[i].id: _usual(network, i) for i in drained})
    routers = tuple(replace(router, overloaded=False) for router in network.routers)
    return scope.loads_on(replace(restored, routers=routers))


def _usual(network: Network, index: int) -> int:
    """The metric of the other direction, or else the network's median."""
    for links in ((network.links[k] for k in network.circuit_of(index)), network.links):
        if metrics := [k.metric for k in links if k.metric and not network.is_drained(k)]:
            return median_low(metrics)
    return 1
