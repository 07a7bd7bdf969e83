"""What LSAs say beyond links: kinds of area, virtual links, summaries and external routes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from trimtab_adapters.lsdb.assembly.nodes import Node
from trimtab_adapters.lsdb.borders.derived import DEFAULTS
from trimtab_adapters.lsdb.borders.inference import Seen, with_borders
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.records import E_BIT, NP_BIT, Adjacency, LinkKind, Lsa, LsaKind
from trimtab_model import Area, AreaKind, Network, Prefix, PrefixKind
from trimtab_model.addresses import parse_block
from trimtab_model.igp import OSPF_BACKBONE

AreaLsas = dict[LsaKind, list[Lsa]]

_LS_INFINITY = 0xFFFFFF


def areas_of(
    areas: Mapping[str, AreaLsas], stated: Mapping[str, AreaKind], nodes: list[Node]
) -> list[Area]:
    """A virtual link moves out of `nodes` and into the area that it crosses, if that is here."""
    kinds = {name: _kind(name, live, stated.get(name)) for name, live in areas.items()}
    crossings = _take_virtual_links(nodes, kinds)
    return [
        Area(name=name, kind=kind, virtual_links=tuple(crossings[name]))
        for name, kind in kinds.items()
        if name
    ]


def _kind(name: str, live: AreaLsas, stated: AreaKind | None) -> AreaKind:
    if name == OSPF_BACKBONE:
        return AreaKind.NORMAL
    if live[LsaKind.NSSA] or stated:
        return stated or AreaKind.NSSA
    if options := [lsa.options for lsa in live[LsaKind.ROUTER] if lsa.options is not None]:
        if any(bits & E_BIT for bits in options):
            return AreaKind.NORMAL
        return AreaKind.NSSA if any(bits & NP_BIT for bits in options) else AreaKind.STUB
    has_default = any(_target(lsa) in DEFAULTS for lsa in live[LsaKind.SUMMARY])
    return AreaKind.STUB if has_default and not live[LsaKind.ASBR_SUMMARY] else AreaKind.NORMAL


def _take_virtual_links(
    nodes: list[Node], kinds: Mapping[str, AreaKind]
) -> dict[str, list[tuple[str, str]]]:
    ends = [(n, link) for n in nodes for link in n.links if link.kind is LinkKind.VIRTUAL]
    addresses: dict[str, dict[str, set[str]]] = defaultdict(dict)  # by router and area
    for node in nodes if ends else ():
        if node.area != OSPF_BACKBONE and kinds[node.area] is AreaKind.NORMAL:
            addresses[node.router.name][node.area] = {link.address for link in node.links}
    placed: dict[tuple[str, str, str], tuple[Node, Adjacency]] = {}
    for node, link in ends:
        near, far = node.router.name, link.neighbour
        for area in sorted(addresses[near].keys() & addresses[far].keys()):
            # Its address is that of the interface that it leaves by.
            fits = not link.address or addresses[near][area] & {link.address, ""}
            if fits and (area, near, far) not in placed:
                placed[area, near, far] = node, link
                break
    crossings: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for (area, near, far), (node, link) in placed.items():
        if (area, far, near) in placed:
            crossings[area] += [(near, far)] * (near < far)
            node.links = [other for other in node.links if other is not link]
    return crossings


def with_routes(
    network: Network,
    described: list[Area],
    areas: Mapping[str, AreaLsas],
    externals: list[Lsa],
    last_printed: Iterable[Lsa],
) -> Network:
    """Add the external routes, and what the border routers are seen to do."""
    ids = {lsa.router: lsa.id for live in areas.values() for lsa in live[LsaKind.ROUTER]}
    members: dict[str, set[str]] = defaultdict(set)
    for name, live in areas.items():
        for lsa in live[LsaKind.ROUTER]:
            members[lsa.id].add(name)
    seen = _summaries(areas, ids)
    seen.ends_a_file = {lsa.scope.area for lsa in last_printed if lsa.kind is LsaKind.SUMMARY}
    type_5 = list(_externals(externals, ids, ""))
    type_7 = [p for name, live in areas.items() for p in _externals(live[LsaKind.NSSA], ids, name)]
    prefixes = [
        *_without_translations(type_5, type_7, members),
        *_asbr_summaries(areas, ids, members),
    ]
    # An NSSA that gets a default and no summaries shows that only by their absence.
    if seen.complete:
        seen.complete |= {p.area for p in prefixes if p.area and p.passes_on}
    if prefixes:
        igp = replace(network.igp, prefixes=(*network.igp.prefixes, *prefixes))
        network = replace(network, igp=igp)
    return with_borders(network, described, seen)


def _target(lsa: Lsa) -> str:
    """The prefix of a summary or an external, or nothing if it is withdrawn or cut short."""
    if lsa.metric is None or lsa.metric >= _LS_INFINITY:
        return ""
    if lsa.kind is LsaKind.ASBR_SUMMARY:
        return fields.prefix_of(lsa.target or ("" if lsa.scope.ospfv3 else lsa.id))
    if lsa.target:
        return fields.prefix_of(lsa.target)
    return fields.subnet_of(lsa.id, lsa.mask) if lsa.mask else ""


def _summaries(areas: Mapping[str, AreaLsas], ids: Mapping[str, str]) -> Seen:
    seen = Seen(complete={name for name, live in areas.items() if live[LsaKind.SUMMARY]})
    for name, live in areas.items():
        for lsa in live[LsaKind.SUMMARY]:
            place, metric = (ids.get(lsa.router, lsa.router), name), lsa.metric or 0
            if (prefix := _target(lsa)) in DEFAULTS and name != OSPF_BACKBONE:
                seen.defaults[place] = metric
            elif prefix:
                sent = seen.summaries[place]
                if sent.setdefault(prefix, metric) > metric:
                    sent[prefix] = metric
    return seen


def _externals(lsas: list[Lsa], ids: Mapping[str, str], area: str) -> Iterator[Prefix]:
    for lsa in lsas:
        if lsa.router and (prefix := _target(lsa)):
            yield Prefix(
                prefix=prefix,
                router=ids.get(lsa.router, lsa.router),
                metric=lsa.metric or 0,
                area=area,
                kind=PrefixKind.EXTERNAL_1 if lsa.external_type == 1 else PrefixKind.EXTERNAL_2,
                forwarding_address=lsa.forwarding_address,
                propagate=not area or lsa.options is None or bool(lsa.options & NP_BIT),
            )


def _without_translations(
    type_5: list[Prefix], type_7: list[Prefix], members: Mapping[str, set[str]]
) -> Iterator[Prefix]:
    """The engine translates type 7 routes itself, so a faithful translation is dropped.

    Any other stays, and then its type 7 is kept within its area (RFC 3101 section 3.2).
    """
    by_prefix: dict[str, list[Prefix]] = defaultdict(list)
    for inner in type_7:
        by_prefix[inner.prefix].append(inner)
    nssas = {inner.area for inner in type_7}
    translated, outside = set(), {outer.prefix for outer in type_5}
    unseen = [p for p in type_7 if p.propagate and p.prefix not in outside]
    for outer in type_5:
        areas = members.get(outer.router, set()) & nssas
        inside = [p for p in by_prefix.get(outer.prefix, ()) if p.area in areas]
        if not areas or any(inner.router == outer.router for inner in inside):
            yield outer
        elif any(_is_copy(outer, inner) for inner in inside):
            translated.update(inside)  # the best of them, which another may succeed
        elif outer.forwarding_address or outer.prefix in DEFAULTS:
            yield outer
        else:
            block = parse_block(outer.prefix)
            inside += [p for p in unseen if p.area in areas and block.covers(parse_block(p.prefix))]
            yield replace(outer, passes_on=any(inner.propagate for inner in inside))
    for inner in type_7:
        is_border = len(members.get(inner.router, ())) > 1
        if is_border and inner.prefix in DEFAULTS and not inner.forwarding_address:
            yield replace(inner, passes_on=True, propagate=False)
        else:
            yield inner if inner in translated or not type_5 else replace(inner, propagate=False)


def _is_copy(outer: Prefix, inner: Prefix) -> bool:
    same = replace(inner, router=outer.router, area="") == outer
    return same and bool(outer.forwarding_address)


def _asbr_summaries(
    areas: Mapping[str, AreaLsas], ids: Mapping[str, str], members: Mapping[str, set[str]]
) -> Iterator[Prefix]:
    """Those that the areas given do not explain."""
    backbone = areas[OSPF_BACKBONE][LsaKind.ASBR_SUMMARY] if OSPF_BACKBONE in areas else []
    in_backbone = {_target(lsa) for lsa in backbone}
    for name, live in areas.items():
        for lsa in live[LsaKind.ASBR_SUMMARY]:
            router, target = ids.get(lsa.router, lsa.router), _target(lsa)
            own, its = members.get(router, set()), members.get(target.partition("/")[0], set())
            is_relayed = name != OSPF_BACKBONE and OSPF_BACKBONE in own
            if not own or not target or name in its or own & its:
                continue
            if not (is_relayed and (its or target in in_backbone)):
                kind, metric = PrefixKind.ASBR_SUMMARY, lsa.metric or 0
                yield Prefix(prefix=target, router=router, metric=metric, area=name, kind=kind)
