"""OSPFv3 as FRR's `show ipv6 ospf6 database detail` prints it, as text or JSON."""

import re
from collections.abc import Iterator
from typing import Any

from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.json_values import at, objects, texts, values_in
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, Database, LinkKind, Lsa, LsaKind, Place, Scope

_TITLE = re.compile(r"(?:Area|AS|I/F) Scoped Link State Database(?: \(Area ([\d.]+))?")
_FIELD = re.compile(r"([A-Z][A-Za-z -]*): (\S+)")
_LSA_KINDS = {
    "Router": LsaKind.ROUTER,
    "Network": LsaKind.NETWORK,
    "Inter-Prefix": LsaKind.SUMMARY,
    "Inter-Router": LsaKind.ASBR_SUMMARY,
    "AS-External": LsaKind.EXTERNAL,
    "NSSA": LsaKind.NSSA,
    "Intra-Prefix": LsaKind.PREFIXES,
}
_LINK_KINDS = {"Transit-Network": LinkKind.TRANSIT, "Virtual-Link": LinkKind.VIRTUAL}


def parse(file: str, lines: Lines, database: Database) -> None:
    if any("ScopedLinkStateDb" in line for _, line in lines):
        _parse_json(file, lines, database)
    scope: Scope | None = None
    lsa: Lsa | None = None
    for number, line in lines:
        if title := _TITLE.match(line):
            scope, lsa = Scope(fields.area_id(title[1]) if title[1] else "", ospfv3=True), None
        elif line.startswith(("LS age:", "Area ")):  # another protocol's output
            lsa = None
        elif scope is not None:
            if line.startswith("Age: ") and "Type: " in line:
                database.lsas.append(lsa := Lsa(Place(file, number), scope))
            for key, value in _FIELD.findall(line) if lsa else ():
                _read(database.lsas[-1], re.sub("[ -]", "", key).lower(), value)


def _parse_json(file: str, lines: Lines, database: Database) -> None:
    """It has the fields of the text, in the same order and under much the same names."""
    for place, value in values_in(file, lines):
        for listing in (
            *_listed(value, "areaScopedLinkStateDb"),
            *_listed(value, "asScopedLinkStateDb"),
        ):
            area = fields.area_id(str(listing["areaId"])) if "areaId" in listing else ""
            for entry in objects(listing.get("lsa")):
                if "lsSequenceNumber" in entry:  # the summary has `seqNum`
                    database.lsas.append(lsa := Lsa(place, Scope(area, ospfv3=True)))
                    for key, text in _fields(entry):
                        _read(lsa, key.lower(), text)


def _listed(value: Any, key: str) -> list[dict[str, Any]]:
    return objects(at(value, key))


def _fields(entry: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in entry.items():
        if not isinstance(value, list):
            yield (
                key,
                hex(value) if key == "lsSequenceNumber" and isinstance(value, int) else str(value),
            )
        elif inner := objects(value):
            yield from ((name, str(text)) for item in inner for name, text in item.items())
        else:
            yield from ((key, text) for text in texts(value))


def _read(lsa: Lsa, key: str, value: str) -> None:
    match key:
        case "age":
            lsa.age = fields.integer_in(value) or 0
        case "type" if not lsa.id:
            lsa.kind = _LSA_KINDS.get(value, LsaKind.OTHER)
        case "linkstateid":
            lsa.id = lsa.id or fields.quad_in(value)
        case "advertisingrouter":
            lsa.router = lsa.router or fields.quad_in(value)
        case "lssequencenumber":
            lsa.sequence = fields.hex_in(value)
        case "options" | "prefixoptions":
            lsa.options = fields.options_in(value)
        case _ if lsa.kind is LsaKind.ROUTER:
            _read_link(lsa.links, key, value)
        case "attachedrouter":
            lsa.attached.append(fields.quad_in(value))
        case "bits":
            lsa.external_type = 2 if "E" in value else 1
        case "forwardingaddress":
            lsa.forwarding_address = fields.address_of(value)
        case "destinationrouterid":
            lsa.target = fields.quad_in(value)
        case "reference":
            lsa.lan_id = "?" if value == "Network" else ""
        case "id" | "referenceid" if lsa.lan_id:
            lsa.lan_id = fields.quad_in(value)
        case "prefix":
            lsa.target = fields.prefix_of(value)
        case "metric" if lsa.kind is LsaKind.PREFIXES:
            lsa.add_prefix(lsa.target, fields.integer_in(value) or 0)
        case "metric" if lsa.metric is None:
            lsa.metric = fields.integer_in(value)


def _read_link(links: list[Adjacency], key: str, value: str) -> None:
    if key == "type":
        links.append(Adjacency(_LINK_KINDS.get(value, LinkKind.POINT_TO_POINT)))
    elif links and key == "metric":
        links[-1].metric = fields.integer_in(value)
    elif links and key == "interfaceid":
        links[-1].index = fields.quad_value(fields.area_id(value))
    elif links and key == "neighborinterfaceid":
        links[-1].remote_index = fields.quad_value(fields.area_id(value))
    elif links and key == "neighborrouterid":
        links[-1].neighbour = fields.quad_in(value)
