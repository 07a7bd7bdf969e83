"""From LSAs to a network."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from trimtab_adapters.lsdb.assembly import wires
from trimtab_adapters.lsdb.assembly.build import build_network, examples
from trimtab_adapters.lsdb.assembly.nodes import Node, with_loopbacks
from trimtab_adapters.lsdb.assembly.scopes import Choice, choose
from trimtab_adapters.lsdb.assembly.segments import with_segments
from trimtab_adapters.lsdb.ospf import areas as ospf_areas
from trimtab_adapters.lsdb.ospf import vertices as ospf_nodes
from trimtab_adapters.lsdb.ospf.areas import AreaLsas
from trimtab_adapters.lsdb.ospf.vertices import is_whole
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.records import MAX_AGE, Database, LinkKind, Lsa, LsaKind
from trimtab_adapters.spelling.wording import counted
from trimtab_model import Addressing, Igp, Network, Protocol

_DO_NOT_AGE = 0x8000  # RFC 1793 section 2.2
_SIGN = 0x80000000  # sequence numbers are signed (RFC 2328 section 12.1.6)
_TOPOLOGY = (LsaKind.ROUTER, LsaKind.NETWORK)
_ROUTES = (LsaKind.SUMMARY, LsaKind.ASBR_SUMMARY, LsaKind.EXTERNAL, LsaKind.NSSA)


def has_routers(database: Database) -> bool:
    return any(
        lsa.kind is LsaKind.ROUTER and _origin(lsa) and not _is_flushed(lsa)
        for lsa in database.lsas
    )


def network_of(database: Database, area: str | None, commands: str) -> Network:
    lsas = [lsa for lsa in database.lsas if lsa.id and lsa.kind is not LsaKind.OTHER]
    choice = choose(((_origin(lsa), lsa) for lsa in lsas if lsa.kind is LsaKind.ROUTER), area)
    areas, externals, flushed = _sorted_out(lsas, choice)
    listed = {scope.area for scope in database.networks_listed if choice.holds(scope)}
    listed |= {lsa.scope.area for lsa in flushed if lsa.kind is LsaKind.NETWORK}
    nodes: list[Node] = []
    inferred = 0
    for name, live in areas.items():
        if any(lsa.scope.ospfv3 for lsa in live[LsaKind.ROUTER]):
            parts = live[LsaKind.ROUTER], live[LsaKind.NETWORK], live[LsaKind.PREFIXES]
            live[LsaKind.ROUTER] = ospf_nodes.as_version_2(*parts)
        routers = ospf_nodes.router_nodes(live[LsaKind.ROUTER], live[LsaKind.OPAQUE])
        networks = live[LsaKind.NETWORK]
        if not networks and not {name, ""} & listed and (name or not listed):
            networks = ospf_nodes.inferred_networks(routers)
            inferred += len(networks)
        # With name lookup on, a router prints names for some router ids.
        ids = {lsa.router: lsa.id for lsa in live[LsaKind.ROUTER]}
        nodes += [*routers, *ospf_nodes.lan_nodes(networks, routers, ids)] if routers else []
    kinds = {s.area: kind for s, kind in database.area_kinds.items() if choice.holds(s)}
    described = ospf_areas.areas_of(areas, kinds, nodes) if choice.is_whole else []
    warnings = [*choice.warnings, *_warnings(flushed, areas, nodes, commands)]
    if inferred:
        warnings.append(
            f"there are no network LSAs, so the members of {counted(inferred, 'LAN')} are "
            "inferred from router LSAs, and a failed router may still seem attached; "
            f"give the output of {commands}"
        )
    igp = Igp(addressing=_addressing(areas, nodes), processes=choice.processes(database))
    network = build_network(nodes, Protocol.OSPF, warnings, commands, igp)
    opaque = (lsa for live in areas.values() for lsa in live[LsaKind.OPAQUE])
    network = with_segments(network, ((lsa.router, lsa.segments) for lsa in opaque))
    if not choice.is_whole:
        return network
    last = {lsa.place.file: lsa for lsa in database.lsas}
    network = ospf_areas.with_routes(network, described, areas, externals, last.values())
    if len(areas) > 1 and any(lsa.kind is LsaKind.PREFIXES for lsa in lsas):
        return replace(network, routers=with_loopbacks(network))
    return network


def _addressing(areas: dict[str, AreaLsas], nodes: list[Node]) -> Addressing:
    scopes = {lsa.scope for live in areas.values() for lsa in live[LsaKind.ROUTER]}
    if not any(scope.ospfv3 for scope in scopes):
        return Addressing.IPV4
    has_ipv4 = any(":" not in subnet for node in nodes for subnet in node.subnets)
    is_ipv4 = has_ipv4 or any(scope.ipv4_family for scope in scopes)
    return Addressing.OSPFV3_IPV4 if is_ipv4 else Addressing.OSPFV3


def _origin(lsa: Lsa) -> str:
    """The router that a router LSA describes."""
    return fields.quad_in(lsa.router) if lsa.scope.ospfv3 else lsa.id


def _sorted_out(
    lsas: list[Lsa], choice: Choice
) -> tuple[dict[str, AreaLsas], list[Lsa], list[Lsa]]:
    """Each area's LSAs by kind, the externals, and those at MaxAge."""
    held = {scope: choice.holds(scope) for scope in {lsa.scope for lsa in lsas}}
    printed: dict[str, list[Lsa]] = {area: [] for area in choice.areas}
    externals = []
    for lsa in lsas:
        if not held[lsa.scope]:
            continue
        if lsa.kind is LsaKind.EXTERNAL:
            externals.append(lsa)
        elif lsa.scope.area in printed:
            printed[lsa.scope.area].append(lsa)
        # Network and TE LSAs fit their routers even where one of the two lacks an area.
        elif lsa.kind in (LsaKind.NETWORK, LsaKind.OPAQUE):
            for area, found in printed.items():
                found += [lsa] * (not area or not lsa.scope.area)
    areas: dict[str, AreaLsas] = {area: defaultdict(list) for area in printed}
    flushed: list[Lsa] = []
    for area, found in printed.items():
        for lsa in _newest(found):
            (flushed if _is_flushed(lsa) else areas[area][lsa.kind]).append(lsa)
    return areas, [lsa for lsa in _newest(externals) if not _is_flushed(lsa)], flushed


def _is_flushed(lsa: Lsa) -> bool:
    return lsa.age & ~_DO_NOT_AGE >= MAX_AGE


def _newest(lsas: Iterable[Lsa]) -> list[Lsa]:
    """One instance of each LSA (RFC 2328 section 13.1), and of equals the least cut short."""

    def rank(lsa: Lsa) -> tuple[int, bool, int]:
        if lsa.kind in _ROUTES:
            size = (lsa.metric is not None) + bool(lsa.forwarding_address) + bool(lsa.target)
        elif lsa.kind is LsaKind.OPAQUE:  # a listing of headers must not erase its TE attributes
            measures = (getattr(link, name) for link in lsa.links for name in wires.MEASURES)
            size = bool(lsa.hostname or lsa.segments) + len(lsa.links) + sum(map(bool, measures))
        else:
            size = sum(map(is_whole, lsa.links)) + len(lsa.attached) + len(lsa.prefixes or ())
        if lsa.kind is LsaKind.OPAQUE and not size and not _is_flushed(lsa):
            return -1, False, 0
        return (
            (lsa.sequence ^ _SIGN, _is_flushed(lsa), size)
            if lsa.sequence
            else (0, _is_flushed(lsa), 0)
        )

    newest: dict[tuple[int, str, str], Lsa] = {}
    for lsa in lsas:
        by_id_alone = lsa.kind is LsaKind.ROUTER and not lsa.scope.ospfv3
        key = id(lsa.kind), lsa.id, "" if by_id_alone else lsa.router  # an Enum hashes slowly
        if key not in newest or rank(lsa) >= rank(newest[key]):
            newest[key] = lsa
    return list(newest.values())


def _warnings(
    flushed: list[Lsa], areas: dict[str, AreaLsas], nodes: list[Node], commands: str
) -> Iterable[str]:
    if gone := [_origin(lsa) for lsa in flushed if lsa.kind in _TOPOLOGY]:
        yield f"left out {counted(len(gone), 'LSA')} at MaxAge ({examples(gone)})"
    routers = (lsa for live in areas.values() for lsa in live[LsaKind.ROUTER])
    short = [r for r in routers if sum(map(is_whole, r.links)) < max(r.link_count, len(r.links))]
    if short:
        yield (
            f"links are missing from {counted(len(short), 'router LSA')}, first at "
            f"{short[0].place}; turn paging off and give the whole output of {commands}"
        )
    virtual = [
        f"{node.router.name}>{link.neighbour}"
        for node in nodes
        for link in node.links
        if link.kind is LinkKind.VIRTUAL
    ]
    if virtual:
        yield (
            f"virtual links are routed like real ones ({examples(virtual)}), but their metrics "
            "come from the transit area, so no plan changes them"
        )
