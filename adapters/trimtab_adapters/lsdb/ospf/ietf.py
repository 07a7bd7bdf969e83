"""OSPFv2 and OSPFv3 in the JSON of RFC 9129."""

from collections.abc import Iterator
from typing import Any

from trimtab_adapters.lsdb.parsing import fields, yang
from trimtab_adapters.lsdb.parsing.json_values import at, integer_at, objects, quad_at, texts
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, Database, LinkKind, Lsa, LsaKind, Place, Scope

_LSA_KINDS = {
    "router-lsa": LsaKind.ROUTER,
    "network-lsa": LsaKind.NETWORK,
    "network-summary-lsa": LsaKind.SUMMARY,
    "inter-area-prefix-lsa": LsaKind.SUMMARY,
    "asbr-summary-lsa": LsaKind.ASBR_SUMMARY,
    "inter-area-router-lsa": LsaKind.ASBR_SUMMARY,
    "as-external-lsa": LsaKind.EXTERNAL,
    "nssa-lsa": LsaKind.NSSA,
    "intra-area-prefix-lsa": LsaKind.PREFIXES,
    "area-scope-opaque-lsa": LsaKind.OPAQUE,
    "router-information-lsa": LsaKind.OPAQUE,
}
_LINK_KINDS = {
    "transit-network-link": LinkKind.TRANSIT,
    "stub-network-link": LinkKind.STUB,
    "virtual-link": LinkKind.VIRTUAL,
}


def parse(file: str, lines: Lines, database: Database) -> None:
    for place, process, ospf in yang.instances(file, lines, "ietf-ospf:ospf"):
        scope = process._replace(viewer=quad_at(ospf, "router-id"))
        database.lsas += _lsas(ospf, "as", place, scope)
        for area in objects(at(ospf, "areas", "area")):
            name = fields.area_id(str(area.get("area-id")))
            lsas = list(_lsas(area, "area", place, scope._replace(area=name)))
            database.lsas += lsas
            database.networks_listed.update(lsa.scope for lsa in lsas)


def _lsas(owner: dict[str, Any], reach: str, place: Place, scope: Scope) -> Iterator[Lsa]:
    for of_type in objects(at(owner, "database", f"{reach}-scope-lsa-type")):
        for entry in objects(at(of_type, f"{reach}-scope-lsas", f"{reach}-scope-lsa")):
            decoded = entry.get("ospfv2") or entry.get("ospfv3")
            header, bodies = at(decoded, "header"), objects(at(decoded, "body"))
            if not isinstance(header, dict):
                continue
            lsa = Lsa(place, scope._replace(ospfv3="ospfv3" in entry))
            kind = str(header.get("type")).rpartition(":")[2].partition("-")[2]
            lsa.kind, lsa.router = (
                _LSA_KINDS.get(kind, LsaKind.OTHER),
                quad_at(header, "adv-router"),
            )
            lsa.id = fields.area_id(str(header.get("lsa-id", entry.get("lsa-id"))))
            lsa.age = integer_at(header, "age") or 0
            lsa.sequence = (integer_at(header, "seq-num") or 0) % 2**32
            _read_options(lsa, header, "lsa-options")
            _read_body(lsa, bodies[0] if bodies else {})
            yield lsa


def _read_options(lsa: Lsa, owner: dict[str, Any], key: str) -> None:
    if key in owner or (lsa.kind is LsaKind.NSSA and lsa.options is None):
        lsa.options = fields.options_in(" ".join(yang.identities(at(owner, key, key))))


def _read_body(lsa: Lsa, body: dict[str, Any]) -> None:
    lsa.mask = quad_at(body, "network-mask")
    if lsa.kind is LsaKind.ROUTER:
        _read_options(lsa, body, "lsa-options")
        lsa.link_count = integer_at(body, "num-of-links") or 0
        lsa.links = [_link(link) for link in objects(at(body, "links", "link"))]
    elif lsa.kind is LsaKind.NETWORK:
        lsa.attached = texts(at(body, "attached-routers", "attached-router"))
    elif lsa.kind is LsaKind.PREFIXES:
        if str(body.get("referenced-ls-type")).endswith("network-lsa"):
            lsa.lan_id = fields.area_id(str(body.get("referenced-link-state-id")))
        for entry in objects(at(body, "prefixes", "prefix")):
            if "nu-bit" not in yang.identities(at(entry, "prefix-options", "prefix-options")):
                prefix = fields.prefix_of(str(entry.get("prefix")))
                lsa.add_prefix(prefix, integer_at(entry, "metric") or 0)
    elif lsa.kind is LsaKind.OPAQUE:
        information = body.get("ri-opaque", body)
        lsa.hostname = str(at(information, "dynamic-hostname-tlv", "hostname") or "")
        if isinstance(link := at(body, "te-opaque", "link-tlv"), dict):
            lsa.links = [yang.te_link(LinkKind.POINT_TO_POINT, quad_at(link, "link-id"), link)]
        if isinstance(link := at(body, "extended-link-opaque", "extended-link-tlv"), dict):
            lsa.links.append(yang.te_link(LinkKind.POINT_TO_POINT, quad_at(link, "link-id"), link))
            lsa.links[-1].address = quad_at(link, "link-data")
        for entry in objects(at(body, "extended-prefix-opaque", "extended-prefix-tlv")):
            yang.read_prefix_sids(lsa, fields.prefix_of(str(entry.get("prefix"))), entry)
        yang.read_capabilities(lsa, information)
    else:
        route = _default_topology(body)
        _read_options(lsa, body, "prefix-options")
        lsa.metric = integer_at(route, "metric")
        lsa.target = quad_at(body, "destination-router-id") or str(body.get("prefix", ""))
        lsa.external_type = 2 if "E" in str(route.get("flags", "")).split() else 1
        lsa.forwarding_address = fields.address_of(str(route.get("forwarding-address", "")))


def _link(entry: dict[str, Any]) -> Adjacency:
    data = integer_at(entry, "link-data")
    return Adjacency(
        _LINK_KINDS.get(str(entry.get("type")), LinkKind.POINT_TO_POINT),
        quad_at(entry, "link-id") or quad_at(entry, "neighbor-router-id"),
        integer_at(_default_topology(entry), "metric"),
        quad_at(entry, "link-data") if data is None else fields.as_quad(data),
        index=integer_at(entry, "interface-id") or 0,
        remote_index=integer_at(entry, "neighbor-interface-id") or 0,
    )


def _default_topology(entry: dict[str, Any]) -> dict[str, Any]:
    """OSPFv3 has no others, and no list of them."""
    topologies = objects(at(entry, "topologies", "topology"))
    return next((each for each in topologies if not integer_at(each, "mt-id")), entry)
