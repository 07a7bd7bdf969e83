"""OSPFv2 and OSPFv3 as Junos prints it with `detail` or `extensive`."""

import re
from collections.abc import Callable

from trimtab_adapters.lsdb.ospf.opaque import OpaqueReader
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.fields import PREFIX, QUAD
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, Database, LinkKind, Lsa, LsaKind, Place, Scope

_AREA = re.compile(rf"OSPF3? (?:link state )?database, [Aa]rea ({QUAD})")
_HEADER = re.compile(
    rf"([A-Za-z]+)[ *]+({QUAD}) ({QUAD}) (0x[0-9a-f]+) (\d{{1,5}})\b(?: (0x\w+) 0x)?"
)
_LINK = re.compile(rf"id ({QUAD}), data ({QUAD}), [Tt]ype \w+ \(([1-4])\)")
_METRIC = re.compile(r"(?:Default|TOS 0) metric:? (\d{1,12})")
_TLV = re.compile(r"([\w /-]+) \(\d+\), length \d+:")
_V3_LINK = re.compile(r"Type \w+ \(([124])\), Metric (\d{1,12})")
_V3_ENDS = re.compile(rf"Loc-If-Id (\d{{1,12}}), Nbr-If-Id (\d{{1,12}}), Nbr-Rtr-Id ({QUAD})")
_V3_PREFIX = re.compile(rf"Prefix ({PREFIX})")
_ROUTE_FIELD = re.compile(
    r"\b(metric|type|fwd addr|prefix-options|ref-lsa-type|ref-lsa-id|dest-router-id):? ([\w.:]+)"
)
_LSA_KINDS = {
    "Router": LsaKind.ROUTER,
    "Network": LsaKind.NETWORK,
    "OpaqArea": LsaKind.OPAQUE,
    "Summary": LsaKind.SUMMARY,
    "InterArPfx": LsaKind.SUMMARY,
    "ASBRSum": LsaKind.ASBR_SUMMARY,
    "InterArRtr": LsaKind.ASBR_SUMMARY,
    "Extern": LsaKind.EXTERNAL,
    "NSSA": LsaKind.NSSA,
    "IntraArPfx": LsaKind.PREFIXES,
}
_LINK_KINDS = {
    "1": LinkKind.POINT_TO_POINT,
    "2": LinkKind.TRANSIT,
    "3": LinkKind.STUB,
    "4": LinkKind.VIRTUAL,
}


def parse(file: str, lines: Lines, database: Database) -> None:
    scope, previous = Scope(), ""
    read_body: Callable[[Lsa, str], bool] = _read_route
    lsa: Lsa | None = None
    opaque: OpaqueReader | None = None
    for number, line in lines:
        if header := _HEADER.match(line):
            kind = _LSA_KINDS.get(header[1], LsaKind.OTHER)
            lsa = Lsa(Place(file, number), scope, kind, header[2], header[3], int(header[5]))
            read_body = _BODY_READERS.get(kind, _read_route)
            lsa.sequence = fields.hex_in(header[4])
            lsa.options = fields.options_in(header[6]) if header[6] else None
            # The summary has the same headers, so an LSA counts once its body begins.
            opaque = OpaqueReader(lsa) if kind is LsaKind.OPAQUE else None
            if opaque is not None:
                database.lsas.append(lsa)
        elif line.startswith(("OSPF ", "OSPF3 ")) and "database" in line:
            area = _AREA.match(line)
            scope, lsa = Scope(area[1] if area else "", "", scope.vrf, line[4] == "3"), None
        elif (vrf := fields.junos_instance(line)) is not None:
            scope, lsa = Scope(vrf=vrf), None
        elif lsa is None or lsa.kind is LsaKind.OTHER:
            continue
        elif opaque is not None:
            if title := _TLV.fullmatch(previous):  # a TLV's value is on the line below its title
                opaque.read(title[1].lower(), "" if _TLV.fullmatch(line) else line)
        elif read_body(lsa, line) and (not database.lsas or database.lsas[-1] is not lsa):
            database.lsas.append(lsa)
        previous = line


def _read_router(lsa: Lsa, line: str) -> bool:
    """Like the other readers of a body's line, it says whether that begins the body."""
    if link := _LINK.match(line):
        lsa.links.append(Adjacency(_LINK_KINDS[link[3]], link[1], address=link[2]))
    elif lsa.links and lsa.links[-1].metric is None and (metric := _METRIC.search(line)):
        lsa.links[-1].metric = int(metric[1])
    elif line.startswith("bits "):
        lsa.link_count = fields.integer_in(line.partition("link count")[2]) or 0
        if options := line.partition("Options")[2]:
            lsa.options = fields.options_in(options)
        return "link count" in line or bool(options)
    elif link := _V3_LINK.match(line):
        lsa.links.append(Adjacency(_LINK_KINDS[link[1]], metric=int(link[2])))
    elif lsa.links and (ends := _V3_ENDS.match(line)):
        last = lsa.links[-1]
        last.index, last.remote_index, last.neighbour = int(ends[1]), int(ends[2]), ends[3]
    return False


def _read_network(lsa: Lsa, line: str) -> bool:
    if line.startswith("mask "):
        lsa.mask = line
    elif line.lower().startswith("attached router "):
        lsa.attached.append(fields.quad_in(line))
    return bool(lsa.mask or lsa.attached)


def _read_route(lsa: Lsa, line: str) -> bool:
    if line.startswith("mask "):
        lsa.mask = line
    elif prefix := _V3_PREFIX.match(line):
        lsa.target = fields.prefix_of(prefix[1])
    found = dict(_ROUTE_FIELD.findall(line.lower()))
    if "fwd addr" in found:
        lsa.forwarding_address = lsa.forwarding_address or fields.address_of(found["fwd addr"])
    if found.get("ref-lsa-type") == "network":
        lsa.lan_id = fields.quad_in(found.get("ref-lsa-id", ""))
    if "dest-router-id" in found:
        lsa.target = fields.quad_in(found["dest-router-id"])
    if (metric := fields.integer_in(found.get("metric", ""))) is None:
        return False
    if lsa.kind is LsaKind.PREFIXES:
        lsa.add_prefix(lsa.target, metric)
    elif lsa.metric is None:  # further topologies follow the default one
        lsa.metric, lsa.external_type = metric, 1 if found.get("type") == "1" else 2
        if "prefix-options" in found:
            lsa.options = fields.options_in(found["prefix-options"])
    return True


_BODY_READERS = {LsaKind.ROUTER: _read_router, LsaKind.NETWORK: _read_network}
