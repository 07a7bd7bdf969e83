"""From the LSAs of one area to its routers and LANs."""

from collections import defaultdict
from dataclasses import replace

from trimtab_adapters.lsdb.assembly import wires
from trimtab_adapters.lsdb.assembly.nodes import Node
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.records import R_BIT, Adjacency, LinkKind, Lsa, LsaKind, Scope
from trimtab_model import Router


def is_whole(link: Adjacency) -> bool:
    return bool(link.neighbour) and link.metric is not None


def as_version_2(routers: list[Lsa], networks: list[Lsa], prefixes: list[Lsa]) -> list[Lsa]:
    """Give OSPFv3's LANs ids of their own and all their prefixes, and return one LSA per router."""
    joined: dict[str, Lsa] = {}
    for lsa in sorted(routers, key=lambda lsa: fields.quad_value(lsa.id)):
        if (first := joined.setdefault(lsa.router, lsa)) is not lsa:
            first.links += lsa.links
            first.link_count += lsa.link_count
    owners = {("", router): lsa for router, lsa in joined.items()}
    owners |= {(lsa.id, lsa.router): lsa for lsa in networks}
    for lsa in prefixes:
        if owner := owners.get((lsa.lan_id, lsa.router)):
            for prefix, metric in (lsa.prefixes or {}).items():
                owner.add_prefix(prefix, metric)
    for lsa in networks:
        lsa.id = f"{lsa.router}:{fields.quad_value(lsa.id)}"
    for router, lsa in joined.items():
        lsa.id = router
        for link in lsa.links:
            if link.kind is LinkKind.TRANSIT and link.neighbour:
                link.neighbour = f"{link.neighbour}:{link.remote_index}"
    return [lsa for lsa in joined.values() if lsa.id]


def router_nodes(routers: list[Lsa], opaque: list[Lsa]) -> list[Node]:
    hostnames = {lsa.router: lsa.hostname for lsa in opaque if lsa.hostname}
    te_links: dict[str, list[Adjacency]] = defaultdict(list)
    for lsa in opaque:
        te_links[lsa.router] += lsa.links
    nodes = []
    for lsa in routers:
        looked_up = "" if fields.quad_in(lsa.router) == lsa.id else lsa.router
        no_transit = lsa.scope.ospfv3 and lsa.options is not None and not lsa.options & R_BIT
        label = hostnames.get(lsa.router, looked_up)
        router = Router(name=lsa.id, label=label, overloaded=no_transit)
        node = Node(lsa.place, router, [], lsa.prefixes or {}, lsa.scope.area)
        for link in filter(is_whole, lsa.links):
            if link.kind is LinkKind.STUB:
                subnet, metric = fields.subnet_of(link.neighbour, link.address), link.metric or 0
                node.subnets[subnet] = min(metric, node.subnets.get(subnet, metric))
            elif link.address.startswith("0."):  # an ifIndex (RFC 2328 section 12.4.1.1)
                node.links.append(replace(link, address="", index=fields.quad_value(link.address)))
            else:
                node.links.append(link)
        for attributes in te_links.get(lsa.router, ()):
            _add_te(node.links, attributes)
        nodes.append(node)
    return nodes


def _add_te(links: list[Adjacency], te: Adjacency) -> None:
    matching = [
        link
        for link in links
        if (te.address and te.address == link.address) or (te.index and te.index == link.index)
    ]
    if not matching:
        matching = [link for link in links if not link.address and link.neighbour == te.neighbour]
    elif len(matching) > 1:
        matching = [link for link in matching if link.neighbour == te.neighbour]
    if len(matching) == 1:
        (link,) = matching
        link.remote_address = link.remote_address or te.remote_address
        link.remote_index = link.remote_index or (te.remote_index if link.index else 0)
        link.capacity_bps = link.capacity_bps or te.capacity_bps
        link.delay_ms = te.delay_ms if link.delay_ms is None else link.delay_ms
        link.least_delay_ms = link.least_delay_ms or te.least_delay_ms
        for name in wires.TE_ATTRIBUTES:
            if getattr(link, name) is None:
                setattr(link, name, getattr(te, name))


def inferred_networks(nodes: list[Node]) -> list[Lsa]:
    """Routers that name the same designated router share a LAN."""
    networks: dict[str, Lsa] = {}
    for node in nodes:
        for link in node.links:
            if link.kind is LinkKind.TRANSIT:
                lsa = Lsa(node.place, Scope(), LsaKind.NETWORK, link.neighbour)
                networks.setdefault(link.neighbour, lsa).attached.append(node.router.name)
    return list(networks.values())


def lan_nodes(networks: list[Lsa], routers: list[Node], ids: dict[str, str]) -> list[Node]:
    """Name each LAN for its subnet, which outlasts its designated router, and point links at it."""
    ports: dict[str, list[Adjacency]] = defaultdict(list)
    for node in routers:
        for link in node.links:
            if link.kind is LinkKind.TRANSIT:
                ports[link.neighbour].append(link)
    youngest = {lsa.id: lsa for lsa in sorted(networks, key=lambda lsa: -lsa.age)}
    lans: dict[str, Node] = {}
    # A failed designated router leaves its LSA behind. The one that most routers use comes first.
    for lsa in sorted(youngest.values(), key=lambda lsa: (-len(ports[lsa.id]), lsa.age, lsa.id)):
        subnets = lsa.prefixes or {}
        if lsa.mask and (address := fields.quad_in(lsa.id)):
            subnets = {fields.subnet_of(address, lsa.mask): 0}
        name = min(subnets, default="") or _lan_name(lsa, ports[lsa.id])
        name = f"{name}~{lsa.id}" if name in lans else name
        for link in ports.pop(lsa.id):
            link.neighbour = name
        members = dict.fromkeys(ids.get(router, router) for router in lsa.attached)
        links = [Adjacency(LinkKind.TRANSIT, member, 0) for member in members]
        lans[name] = Node(
            lsa.place, Router(name=name, is_lan=True), links, subnets, routers[0].area
        )
    for designated, links in ports.items():
        for link in links:
            link.neighbour = f"lan:{designated}"  # an address may also be some router's id
    return [lans[name] for name in sorted(lans)]


def _lan_name(lsa: Lsa, ports: list[Adjacency]) -> str:
    """Where its subnet is unknown."""
    if ":" in lsa.id:
        return f"lan:{'+'.join(sorted(lsa.attached)[:2])}"
    addresses = [port.address for port in ports if port.address]
    return f"lan:{min(addresses, key=fields.quad_value, default=lsa.id)}"
