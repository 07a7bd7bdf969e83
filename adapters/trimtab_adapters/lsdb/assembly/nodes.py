"""A router or LAN as one area sees it, and which of its prefixes are the subnets of its links."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.records import Adjacency, Place
from trimtab_model import Link, Network, Prefix, PrefixKind, Router
from trimtab_model.addresses import parse_block

# Without an address to go by, only a prefix of such a length is taken for a link's subnet.
_IPV4_LENGTHS, _IPV6_LENGTHS = range(24, 32), range(64, 128)


@dataclass(slots=True)
class Node:
    """A router or a LAN, with what it advertises. Each link's `neighbour` is a node's name."""

    place: Place
    router: Router
    links: list[Adjacency]
    subnets: dict[str, int] = field(default_factory=dict)  # all its prefixes, with their metrics
    area: str = ""


def prefixes_of(nodes: Sequence[Node], links: Sequence[Link]) -> list[Prefix]:
    """The prefixes of one area. A link's subnet names the link, if it has the link's metric."""
    subnets = {node.router.name: node.subnets for node in nodes}
    lans: dict[str, list[Link]] = {node.router.name: [] for node in nodes if node.router.is_lan}
    circuits: dict[str, list[Link]] = defaultdict(list)
    for link in links:
        if link.source not in lans and not link.fixed:
            (lans[link.target] if link.target in lans else circuits[link.circuit]).append(link)
    owners: dict[tuple[str, str], str] = {}
    for ports in filter(None, (*lans.values(), *circuits.values())):
        shared = subnets[ports[0].source].keys() & subnets[ports[-1].source].keys()
        free = [s for s in shared if (ports[0].source, s) not in owners]
        is_named = len(free) == 1 and ports[0].id.endswith(f"@{free[0]}")
        found = free if is_named or not free else [*_subnets_of(ports, free, subnets)]
        for port, far in zip(ports, reversed(ports), strict=True):
            # On a point-to-point link, OSPF may give the far end's address instead.
            for subnet in found or [f"{far.address}/32"] * (far is not port):
                if subnets[port.source].get(subnet) == port.metric:
                    owners[port.source, subnet] = port.id
    return [
        Prefix(
            prefix=prefix,
            router=node.router.name,
            metric=metric,
            area=node.area,
            link=owners.get((node.router.name, prefix), ""),
        )
        for node in nodes
        for prefix, metric in node.subnets.items()
    ]


def bound_in_all_areas(prefixes: list[Prefix]) -> list[Prefix]:
    """IS-IS may advertise a link's subnet in a level that the link is not in."""
    links = {(p.router, p.prefix, p.metric): p.link for p in prefixes if p.link}
    return [
        replace(p, link=link)
        if not p.link and (link := links.get((p.router, p.prefix, p.metric)))
        else p
        for p in prefixes
    ]


def _subnets_of(
    ports: list[Link], shared: list[str], subnets: dict[str, dict[str, int]]
) -> Iterator[str]:
    """One of each family: by the link's name or address, or else by the metrics at every end."""
    first = ports[0]
    own_ipv6 = parse_block(first.address) if ":" in first.address else None
    ipv4, ipv6 = [], []
    for subnet in shared:
        length = int(subnet[subnet.index("/") + 1 :])
        if ":" in subnet:
            fits = not own_ipv6 or parse_block(subnet).covers(own_ipv6)
            ipv6 += [(length, subnet)] * (fits and length in _IPV6_LENGTHS)
        elif first.id.endswith(f"@{subnet}") or subnet == first.target:
            ipv4.append((33, subnet))
        elif first.address and not own_ipv6 and 0 < length < 32:
            if fields.subnet_of(first.address, str(length)) == subnet:
                ipv4.append((length + 1, subnet))
        elif length in _IPV4_LENGTHS and _has_their_metrics(subnet, ports, subnets):
            ipv4.append((length, subnet))
    ipv6 = [each for each in ipv6 if _has_their_metrics(each[1], ports, subnets)]
    for fitting in filter(None, (ipv4, ipv6)):
        yield min(fitting, key=lambda each: (-each[0], each[1]))[1]


def _has_their_metrics(subnet: str, ports: list[Link], subnets: dict[str, dict[str, int]]) -> bool:
    return len(ports) > 1 and all(subnets[p.source].get(subnet) == p.metric for p in ports)


def with_loopbacks(network: Network) -> tuple[Router, ...]:
    """Where a router has no address to stand for it, its cheapest host route that no other has."""
    own: dict[str, list[tuple[int, bool, str]]] = defaultdict(list)
    for block, prefixes in network.igp.table.entries.items():
        internal = [prefix for prefix in prefixes if prefix.kind is PrefixKind.INTERNAL]
        if block.length == block.width and len({prefix.router for prefix in internal}) == 1:
            first = internal[0]
            own[first.router].append((first.metric, ":" in first.prefix, first.prefix))
    return tuple(
        replace(router, loopback=min(own[router.name])[2].partition("/")[0])
        if router.name in own and not router.loopback
        else router
        for router in network.routers
    )
