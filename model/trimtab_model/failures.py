"""The things that can fail alone: a circuit, a router, a shared-risk group, a bundle's member."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import count

from trimtab_model.errors import unknown
from trimtab_model.graph import DOWN
from trimtab_model.network import Network


class FailureKind(StrEnum):
    LINK = "link"
    ROUTER = "router"
    SRLG = "srlg"
    MEMBER = "member"


# These change paths. A member's failure only lowers a capacity.
REROUTING = (FailureKind.LINK, FailureKind.ROUTER, FailureKind.SRLG)


@dataclass(frozen=True, slots=True)
class Failure:
    kind: FailureKind
    name: str
    links: tuple[int, ...]  # every directed link that stops carrying traffic
    thinned: tuple[int, ...] = ()  # both directions of the bundle that loses a member


def link_failure(network: Network, name: str) -> Failure:
    """Both directions of the circuit with this link id, or of all at `SOURCE>TARGET`."""
    links = (link for index in network.find_links(name) for link in network.circuit_of(index))
    return Failure(FailureKind.LINK, name, tuple(links))


def router_failure(network: Network, name: str) -> Failure:
    graph, node = network.graph, network.find_router(name)
    leaving = graph.out_links[graph.out_start[node] : graph.out_start[node + 1]]
    entering = graph.in_links[graph.in_start[node] : graph.in_start[node + 1]]
    links = (*leaving.tolist(), *entering.tolist())
    return Failure(FailureKind.ROUTER, network.routers[node].name, links)


def srlg_failure(network: Network, name: str) -> Failure:
    groups = _shared_risk_groups(network)
    if name not in groups:
        raise unknown("shared-risk group", name, groups)
    return groups[name]


def member_failure(network: Network, name: str) -> Failure:
    """One member of the bundle with this link id, or at `SOURCE>TARGET`."""
    bundle = network.bundle_of(network.one_bundle(network.find_links(name)))
    return Failure(FailureKind.MEMBER, name, (), bundle)


def single_failures(
    network: Network, kinds: Iterable[FailureKind] = (FailureKind.LINK,)
) -> tuple[Failure, ...]:
    """Every failure of these kinds that would take down something now in service."""
    wanted = set(kinds)
    failures: list[Failure] = []
    if FailureKind.LINK in wanted:
        failures += [
            Failure(FailureKind.LINK, link.id, circuit)
            for index, link in enumerate(network.links)
            if index == min(circuit := network.circuit_of(index))
        ]
    if FailureKind.ROUTER in wanted:
        failures += [router_failure(network, r.name) for r in network.routers if not r.is_lan]
    if FailureKind.SRLG in wanted:
        failures += _shared_risk_groups(network).values()
    in_service = (network.metrics != DOWN).tolist()
    if FailureKind.MEMBER in wanted:  # the loss of a last member is the circuit's own failure
        failures += [
            Failure(FailureKind.MEMBER, link.id, (), bundle)
            for index, link in enumerate(network.links)
            if link.members_up > 1 and index == min(bundle := network.bundle_of(index))
        ]
    return tuple(
        each for each in failures if any(in_service[k] for k in each.links or each.thinned)
    )


def after_failures(network: Network, failures: Iterable[Failure]) -> Network:
    """The network with all of these failed at once."""
    routers, links = list(network.routers), list(network.links)
    for failure in failures:
        if failure.kind is FailureKind.ROUTER:
            node = network.find_router(failure.name)
            routers[node] = replace(routers[node], up=False)
        for index in failure.links:
            links[index] = replace(links[index], up=False)
        for index in failure.thinned:
            names = (f"#{number}" for number in count(1))
            unused = next(name for name in names if name not in links[index].failed_members)
            links[index] = links[index].with_member(unused, up=False)
    return replace(network, routers=tuple(routers), links=tuple(links))


def _shared_risk_groups(network: Network) -> dict[str, Failure]:
    members: dict[str, set[int]] = defaultdict(set)
    for index, link in enumerate(network.links):
        for group in link.srlgs:
            members[group].update(network.circuit_of(index))
    return {
        name: Failure(FailureKind.SRLG, name, tuple(sorted(links)))
        for name, links in members.items()
    }
