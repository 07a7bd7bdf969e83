"""From LSPs to a network."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import groupby

from trimtab_adapters.lsdb.assembly.build import Node, build_network, examples
from trimtab_adapters.lsdb.assembly.scopes import choose
from trimtab_adapters.lsdb.assembly.segments import with_segments
from trimtab_adapters.lsdb.isis import copies, styles
from trimtab_adapters.lsdb.isis.levels import Levels
from trimtab_adapters.lsdb.isis.names import name_systems, resolve_listings
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.records import Adjacency, Database, Lsp
from trimtab_adapters.spelling.wording import counted
from trimtab_model import Igp, Network, Router

_ITSELF = "00"  # the pseudonode number of the router itself


def has_routers(database: Database) -> bool:
    """The summary has the same headers, so some LSP must have a body."""
    return any(lsp.links or lsp.prefixes or lsp.hostname for lsp in database.lsps)


def network_of(database: Database, level: str | None, commands: str) -> Network:
    database.lsps, stale = copies.without_stale(database.lsps)
    name_systems(database.lsps)
    choice = choose(((lsp.system, lsp) for lsp in database.lsps), level)
    printed = [lsp for lsp in database.lsps if lsp.scope.area in choice.areas]
    printed = [lsp for lsp in printed if choice.holds(lsp.scope)]
    listings = [list(run) for _, run in groupby(printed, lambda lsp: (lsp.place.file, lsp.scope))]
    warnings = choice.warnings
    if stale:
        warnings.append(
            "left out stale LSPs that have the hostname of a router in service, but another "
            f"system id ({examples(stale)})"
        )
    if repeated := [node for listing in listings for node in _printed_twice(listing)]:
        warnings.append(
            f"differing LSPs have the same name ({examples(repeated)}), and the newest is used; "
            "if these are different routers, give each a hostname of its own"
        )
    lsps = _in_force(copies.newest(printed), warnings)
    if any(lsp.overloaded is None for lsp in lsps if not lsp.fragment):
        warnings.append(f"this output does not show overload bits; give the output of {commands}")
    # Copies are matched by their neighbours' names: as printed, and again once they are whole.
    copies.complete(lsps, printed)
    resolve_listings([copies.newest(listing) for listing in listings], database.hostnames)
    copies.complete(lsps, printed)
    igp = Igp(
        addressing=styles.keep_one_topology(lsps, warnings), processes=choice.processes(database)
    )
    protocol, narrow = styles.metric_style(lsps, warnings)

    levels = Levels(lsps, choice.is_whole)
    nodes = [node for area, held in levels.lsps.items() for node in _nodes(held, area, levels)]
    for node in nodes:
        if node.router.name in narrow:
            node.router = replace(node.router, narrow=True)
        for link in (link for link in node.links if link.sids):
            link.sids = tuple(
                sid._replace(neighbour=database.hostnames.get(sid.neighbour, sid.neighbour))
                for sid in link.sids or ()
            )
    network = levels.with_routes(build_network(nodes, protocol, warnings, commands, igp))
    # Of two copies of an LSP, only one may have been printed with its sub-TLVs.
    shown = {_version(lsp): lsp.segments for lsp in printed if lsp.segments}
    return with_segments(network, ((lsp.system, shown.get(_version(lsp))) for lsp in lsps))


def _version(lsp: Lsp) -> tuple[str, str, int, int]:
    return lsp.scope.area, _node(lsp), lsp.fragment, lsp.sequence


def _in_force(newest: list[Lsp], warnings: list[str]) -> list[Lsp]:
    """Fragments count only beside their fragment zero (ISO 10589 section 7.2.5)."""
    firsts = {(lsp.scope.area, _node(lsp)) for lsp in newest if not lsp.fragment and not lsp.purged}
    lsps, dropped = list[Lsp](), list[Lsp]()
    for lsp in newest:
        (lsps if not lsp.purged and (lsp.scope.area, _node(lsp)) in firsts else dropped).append(lsp)
    if dropped:
        count, some = counted(len(dropped), "LSP"), examples(map(_node, dropped))
        warnings.append(f"left out {count}, purged or without fragment 0 ({some})")
    return lsps


def _nodes(lsps: list[Lsp], area: str, levels: Levels) -> list[Node]:
    firsts = sorted((lsp for lsp in lsps if not lsp.fragment), key=_node)
    nodes = {_node(lsp): Node(lsp.place, _router(lsp), [], {}, area) for lsp in firsts}
    for lsp in lsps:
        node = nodes[_node(lsp)]
        node.links += levels.links_of(lsp)
        node.subnets |= levels.own_prefixes(lsp)
        if loopback := "" if node.router.loopback else _loopback(lsp):
            node.router = replace(node.router, loopback=loopback)
    for node in nodes.values():
        node.links = styles.without_narrow_copies(node.links)
    _name_lans(nodes)
    for node in nodes.values():
        for link in node.links:
            known = nodes.get(link.neighbour)
            link.neighbour = known.router.name if known else link.neighbour.removesuffix(".00")
    return list(nodes.values())


def _loopback(lsp: Lsp) -> str:
    return lsp.router_id or next((a for a in lsp.addresses if f"{a}/32" in lsp.prefixes), "")


def _node(lsp: Lsp) -> str:
    return f"{lsp.system}.{lsp.pseudonode}"


def _router(lsp: Lsp) -> Router:
    if lsp.pseudonode == _ITSELF:
        return Router(name=lsp.system, overloaded=bool(lsp.overloaded))
    return Router(name=_node(lsp), is_lan=True)


def _printed_twice(lsps: list[Lsp]) -> list[str]:
    versions = {
        (_node(lsp), lsp.fragment, lsp.sequence, next(iter(lsp.prefixes)))
        for lsp in lsps
        if lsp.prefixes
    }
    uses = Counter((node, fragment) for node, fragment, _, _ in versions)
    return sorted(node for (node, _), count in uses.items() if count > 1)


def _name_lans(nodes: dict[str, Node]) -> None:
    """A pseudonode's id changes with the designated router, so name it for its subnet."""
    ports: dict[str, list[tuple[Node, Adjacency]]] = defaultdict(list)
    for node in nodes.values():
        for link in () if node.router.is_lan else node.links:
            ports[link.neighbour].append((node, link))
    taken = {node.router.name for node in nodes.values()}
    lans = [name for name, node in nodes.items() if node.router.is_lan and ports[name]]
    # A failed designated router leaves its LSP behind. The one that most routers use comes first.
    for pseudonode in sorted(lans, key=lambda name: -len(ports[name])):
        members = sorted({node.router.name for node, _ in ports[pseudonode]})
        choices = [*_likely_subnets(ports[pseudonode]), f"lan:{'+'.join(members[:2])}"]
        name = next((choice for choice in choices if choice not in taken), pseudonode)
        taken.add(name)
        nodes[pseudonode].router = Router(name=name, is_lan=True)


def _likely_subnets(ports: list[tuple[Node, Adjacency]]) -> list[str]:
    """The subnets that every member advertises, and that fit its address or else its metric."""
    shared = set.intersection(*(set(node.subnets) for node, _ in ports))
    subnets = sorted(s for s in shared if ":" not in s and not s.endswith(("/32", "/0")))
    if address := next((link.address for _, link in ports if link.address), ""):
        fitting = [s for s in subnets if fields.subnet_of(address, s.partition("/")[2]) == s]
        return fitting[::-1]
    if len(ports) < 2:
        return []
    fit = {s: sum(node.subnets[s] == link.metric for node, link in ports) for s in subnets}
    best = max(fit.values(), default=0)
    return [subnet for subnet in subnets if fit[subnet] == best]
