"""IS-IS as Huawei VRP prints it with `verbose`. A `+` marks a TLV with wide metrics."""

import re

from trimtab_adapters.lsdb.isis.sids import read_sid_line
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.fields import QUAD
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, Database, LinkKind, Lsp, Place, Scope

_PROCESS = re.compile(r"Database information for IS-?IS\((\d+)\)")
_LEVEL = re.compile(r"Level-([12]) Link State Database")
_HEADER = re.compile(
    r"(\S+)\.(\w\w)-([0-9a-fA-F]{2})[ *+]+(0x\w+) 0x\w+ (\d+).*? ([01])/[01]/([01])\b"
)
_COST = r"COST: ?(?P<metric>\d{1,12})"
_LINK = re.compile(rf"(?P<wide>\+)?(?P<other>MT )?NBR ID (?P<node>\S+\.[0-9a-fA-F]{{2}}) {_COST}")
_PREFIX = re.compile(
    rf"\+?(?:IP-(?P<kind>\w+)|(?:MT )?IPV6(?:-Ext)?)(?P<leaked> ?\*)? "
    rf"(?:(?P<address>{QUAD}) (?P<mask>{QUAD})|(?P<ipv6>[\da-fA-F:]+/\d+)) {_COST}"
)
_FACT = re.compile(r"(HOST NAME|AREA ADDR|INTF ADDR|Router ID) (\S+)$")
_EXTERNAL_TYPE = 64  # the bit beside a narrow metric, which is printed as part of it


def parse(file: str, lines: Lines, database: Database) -> None:
    scope = Scope()
    lsp: Lsp | None = None
    for number, line in lines:
        if header := _HEADER.match(line):
            lsp = fields.lsp_in(
                header, Place(file, number), scope, header[5] == "0", header[7] == "1"
            )
            lsp.attached = header[6] == "1"
            database.lsps.append(lsp)
        elif process := _PROCESS.match(line):
            scope, lsp = Scope(process=process[1]), None
        elif level := _LEVEL.match(line):
            scope, lsp = scope._replace(area=f"level-{level[1]}"), None
        elif lsp is not None:
            _read_line(lsp, line)


def _read_line(lsp: Lsp, line: str) -> None:
    if found := _LINK.match(line):
        kind = (
            LinkKind.IPV6 if found["other"] else LinkKind.WIDE if found["wide"] else LinkKind.NARROW
        )
        lsp.links.append(Adjacency(kind, found["node"], int(found["metric"])))
    elif found := _PREFIX.match(line):
        metric = int(found["metric"])
        external = found["kind"] == "External" and metric >= _EXTERNAL_TYPE
        lsp.add_prefix(
            (found["ipv6"] or "").lower() or fields.subnet_of(found["address"], found["mask"]),
            metric - _EXTERNAL_TYPE * external,
            leaked=bool(found["leaked"]),
            external=external,
        )
    elif found := _FACT.match(line):
        match found[1]:
            case "HOST NAME":
                lsp.hostname = found[2]
            case "AREA ADDR":
                lsp.area_addresses.append(found[2])
            case "INTF ADDR":
                lsp.addresses += filter(None, [fields.quad_in(found[2])])
            case "Router ID":
                lsp.router_id = fields.quad_in(found[2])
    else:
        read_sid_line(lsp, lsp.links[-1] if lsp.links else None, line)
