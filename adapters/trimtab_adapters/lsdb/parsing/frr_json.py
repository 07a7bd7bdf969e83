"""FRR's JSON: the OSPF database, and the TE databases that add to either protocol."""

import re
from typing import Any

from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.json_values import integer_at, objects, quad_at, texts, values_in
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, Database, LinkKind, Lsa, LsaKind, Place, Scope

_AREA = re.compile(rf"({fields.QUAD})(?: \[\w+\])?")
_LSA_KINDS = {
    "router-LSA": LsaKind.ROUTER,
    "network-LSA": LsaKind.NETWORK,
    "summary-LSA": LsaKind.SUMMARY,
    "AS-external-LSA": LsaKind.EXTERNAL,
    "NSSA-LSA": LsaKind.NSSA,
}
_MAX_DEPTH = 8  # LSAs lie six deep at most


def parse(file: str, lines: Lines, database: Database) -> None:
    for place, value in values_in(file, lines):
        _walk(value, place, Scope(), database, _MAX_DEPTH)


def _walk(
    value: Any, place: Place, scope: Scope, database: Database, depth: int, of_asbrs: bool = False
) -> None:
    """Find LSAs at any depth, since the nesting differs by release, VRF and command."""
    if not depth:
        return
    if isinstance(value, list):
        for item in value:
            _walk(item, place, scope, database, depth - 1, of_asbrs)
    elif not isinstance(value, dict):
        return
    elif "lsaType" in value:
        database.lsas.append(_lsa(value, place, scope, of_asbrs))
    elif isinstance(value.get("ted"), dict):
        _read_te_database(value["ted"], place, database)
    else:
        if "vrfName" in value:
            scope = scope._replace(vrf=fields.vrf_name(str(value["vrfName"])))
        if "routerId" in value:
            scope = scope._replace(viewer=quad_at(value, "routerId"))
        if isinstance(listed := value.get("networkLinkStates"), dict):
            areas = listed.get("areas")
            for name in areas if isinstance(areas, dict) else ():
                database.networks_listed.add(scope._replace(area=fields.area_id(name)))
        for key, item in value.items():
            area = _AREA.fullmatch(key)
            inner = scope._replace(area=area[1]) if area else scope
            _walk(
                item, place, inner, database, depth - 1, of_asbrs or key.startswith("asbrSummary")
            )


def _lsa(entry: dict[str, Any], place: Place, scope: Scope, of_asbrs: bool) -> Lsa:
    """Only the list that it stands in tells an ASBR summary from a summary."""
    address = entry.get("forwardAddress") or entry.get("nssaForwardAddress")
    attached = entry.get("attchedRouters") or entry.get("attachedRouters")  # FRR 8 misspells it
    return Lsa(
        place,
        scope,
        kind=LsaKind.ASBR_SUMMARY
        if of_asbrs
        else _LSA_KINDS.get(str(entry["lsaType"]), LsaKind.OTHER),
        id=quad_at(entry, "linkStateId"),
        router=quad_at(entry, "advertisingRouter"),
        age=integer_at(entry, "lsaAge") or 0,
        sequence=fields.hex_in(str(entry.get("lsaSeqNumber", ""))),
        links=[_link(link) for link in objects(entry.get("routerLinks"))],
        link_count=integer_at(entry, "numOfLinks") or 0,
        mask=str(entry.get("networkMask", "")),
        attached=[fields.quad_in(router) for router in texts(attached)],
        options=fields.options_in(str(entry["options"])) if "options" in entry else None,
        metric=integer_at(entry, "tos0Metric" if "tos0Metric" in entry else "metric"),
        external_type=1 if str(entry.get("metricType")).startswith("E1") else 2,
        forwarding_address=fields.address_of(str(address)) if address else "",
    )


def _link(entry: dict[str, Any]) -> Adjacency:
    metric, address = integer_at(entry, "tos0Metric"), quad_at(entry, "routerInterfaceAddress")
    if "networkAddress" in entry:
        subnet, mask = quad_at(entry, "networkAddress"), quad_at(entry, "networkMask")
        return Adjacency(LinkKind.STUB, subnet, metric, mask)
    if "designatedRouterAddress" in entry:
        return Adjacency(
            LinkKind.TRANSIT, quad_at(entry, "designatedRouterAddress"), metric, address
        )
    virtual = "virtual" in str(entry.get("linkType")).lower()
    kind = LinkKind.VIRTUAL if virtual else LinkKind.POINT_TO_POINT
    return Adjacency(kind, quad_at(entry, "neighborRouterId"), metric, address)


def _read_te_database(ted: dict[str, Any], place: Place, database: Database) -> None:
    """Its LAN edges have no far end, so it only adds to a database and never stands for one."""
    if ted.get("name") == "ISIS":
        for vertex in objects(ted.get("vertices")):
            if isinstance(number := vertex.get("vertex-id"), int) and "name" in vertex:
                digits = f"{number:012x}"
                database.hostnames[f"{digits[:4]}.{digits[4:8]}.{digits[8:]}"] = str(vertex["name"])
        return
    for edge in objects(ted.get("edges")):
        if not isinstance(attributes := edge.get("edge-attributes"), dict):
            continue
        link = Adjacency(LinkKind.POINT_TO_POINT)
        for key, name in (
            ("interface address", "local-address"),
            ("neighbor address", "remote-address"),
            ("maximum bandwidth", "max-link-bandwidth"),
            ("delay", "delay"),
        ):
            fields.read_te_attribute(link, key, str(attributes.get(name, "")))
        router = quad_at(edge, "advertised-router")
        database.lsas.append(
            Lsa(place, Scope(), LsaKind.OPAQUE, link.address, router, links=[link])
        )
