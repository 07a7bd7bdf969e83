"""Link-state routes as the LSAs and LSPs that they were made from."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from trimtab_adapters.bgp_ls.feed import Table
from trimtab_adapters.bgp_ls.messages import Attributes, Node, Route
from trimtab_adapters.lsdb.parsing.fields import global_ipv6_in, quad_value
from trimtab_adapters.lsdb.records import (
    NP_BIT,
    Adjacency,
    Database,
    LinkKind,
    Lsa,
    LsaKind,
    Lsp,
    Scope,
    Segments,
)
from trimtab_model import InputError

_IPV6_TOPOLOGY = 2  # RFC 5120 section 7.5
_INTER_AREA = 2
# By OSPF route type (RFC 9552 section 5.2.3.1): the LSA, and its type of external metric.
_BEYOND_THE_AREA = {
    _INTER_AREA: (LsaKind.SUMMARY, 2),
    3: (LsaKind.EXTERNAL, 1),
    4: (LsaKind.EXTERNAL, 2),
    5: (LsaKind.NSSA, 1),
    6: (LsaKind.NSSA, 2),
}


@dataclass
class _Origin:
    """All that one router or LAN advertises in one area."""

    scope: Scope
    node: Node
    own: Attributes
    is_announced: bool = False
    links: list[tuple[Route, Node, Attributes]] = field(default_factory=list)
    prefixes: list[tuple[Route, Attributes]] = field(default_factory=list)


def database_of(routes: Table) -> Database:
    database = Database(names_processes=False)
    for origin in _origins(routes):
        if origin.scope.area.startswith("level"):
            database.lsps.append(_lsp(origin))
        else:
            database.lsas += [_lan_lsa(origin)] if origin.node.lan else _lsas(origin)
    return database


def _origins(routes: Table) -> list[_Origin]:
    """In an order that does not depend on that of the announcements."""
    origins: dict[tuple[Scope, Node], _Origin] = {}
    for route, attributes in sorted(routes.items(), key=lambda item: _order(item[0])):
        own = routes.get(
            Route(route.scope, route.node), attributes and Attributes(attributes.place)
        )
        if attributes is None or own is None:
            continue
        origin = origins.setdefault(
            (route.scope, route.node), _Origin(route.scope, route.node, own)
        )
        if route.neighbour and route.topology in (0, _IPV6_TOPOLOGY):
            origin.links.append((route, route.neighbour, attributes))
        elif route.prefix:
            origin.prefixes.append((route, attributes))
        else:
            origin.is_announced = True
    return list(origins.values())


def _order(route: Route) -> Route:
    return route._replace(neighbour=route.neighbour or Node(""))


def _adjacency(kind: LinkKind, neighbour: str, route: Route, given: Attributes) -> Adjacency:
    metric = 0 if route.node.lan else given.metric
    if metric is None:
        cause = f"the link from {route.node.router} to {neighbour} has no igp-metric"
        raise InputError(cause, *given.place)
    link = Adjacency(kind, neighbour, metric, *route.addresses, *route.indexes, given.capacity_bps)
    link.ipv6_address, link.remote_ipv6_address = map(global_ipv6_in, route.ipv6_addresses)
    link.te_metric, link.affinities = given.te_metric, given.affinities
    link.reservable_bps = given.reservable_bps
    link.sids = given.sids.link_sids(is_isis=route.scope.area.startswith("level"))
    return link


def _segments(origin: _Origin, is_isis: bool) -> Segments | None:
    sids = [
        sid
        for route, given in origin.prefixes
        for sid in given.sids.prefix_sids(route.prefix, is_isis, route.ospf_type == _INTER_AREA)
    ]
    return origin.own.sids.segments(sids)


def _lsp(origin: _Origin) -> Lsp:
    own, (system, lan) = origin.own, origin.node
    lsp = Lsp(own.place, origin.scope, system, lan or "00", 0, 0, False, "O" in own.flags)
    lsp.hostname, lsp.router_id = "" if lan else own.name, own.router_id
    lsp.attached = "T" in own.flags if own.flags else None  # routers may leave the flags out
    lsp.area_addresses, lsp.segments = list(own.area_addresses), _segments(origin, is_isis=True)
    for route, far, given in origin.links:
        kind = LinkKind.IPV6 if route.topology else LinkKind.WIDE
        lsp.links.append(_adjacency(kind, f"{far.router}.{far.lan or '00'}", route, given))
    for route, given in origin.prefixes:
        lsp.add_prefix(route.prefix, given.metric or 0, leaked="D" in given.flags)
    return lsp


def _lsas(origin: _Origin) -> Iterator[Lsa]:
    scope, place, name = origin.scope, origin.own.place, origin.node.router
    inside: dict[str, int] = {}
    router = Lsa(place, scope, LsaKind.ROUTER, name, name, prefixes=inside)
    for route, far, given in origin.links:
        kind = LinkKind.TRANSIT if far.lan else LinkKind.POINT_TO_POINT
        neighbour = far.router if scope.ospfv3 else far.lan or far.router
        link = _adjacency(kind, neighbour, route, given)
        if scope.ospfv3 and far.lan:
            link.remote_index = quad_value(far.lan)
        router.links.append(link)
    for route, given in origin.prefixes:
        if route.ospf_type in _BEYOND_THE_AREA:
            yield _beyond(origin, route, given)
        else:
            inside[route.prefix] = given.metric or 0
    # An external route has no area of its own, so it must not seat its router in one.
    if origin.is_announced or router.links or inside:
        yield router
    if scope.ospfv3:
        yield Lsa(place, scope, LsaKind.PREFIXES, name, name, prefixes=inside)
    if (segments := _segments(origin, is_isis=False)) or origin.own.name:
        hostname = origin.own.name
        yield Lsa(
            place, scope, LsaKind.OPAQUE, "4.0.0.0", name, hostname=hostname, segments=segments
        )


def _beyond(origin: _Origin, route: Route, given: Attributes) -> Lsa:
    kind, external_type = _BEYOND_THE_AREA[route.ospf_type]
    lsa = Lsa(
        given.place, origin.scope, kind, route.prefix, origin.node.router, target=route.prefix
    )
    lsa.metric, lsa.external_type = given.metric or 0, external_type
    lsa.forwarding_address = given.forwarding_address
    if kind is LsaKind.NSSA and given.flags:
        lsa.options = NP_BIT * ("P" in given.flags)
    return lsa


def _lan_lsa(origin: _Origin) -> Lsa:
    scope, place, (router, lan) = origin.scope, origin.own.place, origin.node
    network = Lsa(place, scope, LsaKind.NETWORK, lan, router)
    network.attached = [far.router for _, far, _ in origin.links]
    network.prefixes = {route.prefix: 0 for route, _ in origin.prefixes}
    return network
