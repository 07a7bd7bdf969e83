"""IS-IS as FRR prints it: `show isis database detail` and `show isis hostname`."""

import re

from trimtab_adapters.lsdb.isis.sids import read_sid_line
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.fields import PREFIX, SYSTEM_ID
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, Database, LinkKind, Lsp, Place, Scope

_PROCESS = re.compile(r"Area (\S+):$")
_LEVEL = re.compile(r"IS-IS Level-([12]) link-state database")
# A purged LSP has, in brackets, the time until it is dropped.
_HEADER = re.compile(
    r"(\S+)\.(\w\w)-([0-9a-f]{2})[ *]+\d+ (0x\w+) 0x\w+ (\( ?\d+\)|\d+) ([01])/[01]/([01])$"
)
_HOSTNAME = re.compile(rf"(?:[12] |\* )+({SYSTEM_ID}) (\S+)$")
_LINK = re.compile(r" (\S+\.[0-9a-f]{2}) \(Metric: (\d{1,12})\)(.*)")
_PREFIX = re.compile(rf" ({PREFIX}) \(Metric: (\d{{1,12}})\)(.*)")
_LINK_KINDS = {
    "extended reachability": LinkKind.WIDE,
    "is reachability": LinkKind.NARROW,
    "mt reachability": LinkKind.IPV6,
}


def parse(file: str, lines: Lines, database: Database) -> None:
    scope = Scope()
    lsp: Lsp | None = None
    link: Adjacency | None = None
    for number, line in lines:
        key, _, value = line.partition(":")
        key = key.rstrip().lower()
        if key.endswith("reachability") and lsp is not None:  # most lines, so asked first
            link = _link(key, value)
            if link is not None:
                lsp.links.append(link)
            elif (found := _PREFIX.match(value)) and (prefix := fields.prefix_of(found[1])):
                lsp.add_prefix(prefix, int(found[2]), leaked="Down" in found[3])
        elif header := _HEADER.match(line):
            holdtime, attached, overload = header.groups()[4:]
            purged = holdtime.startswith("(") or holdtime == "0"
            lsp = fields.lsp_in(header, Place(file, number), scope, purged, overload == "1")
            lsp.attached = attached == "1"
            database.lsps.append(lsp)
            link = None
        elif process := _PROCESS.match(line):
            scope, lsp = Scope(process=process[1]), None
        elif level := _LEVEL.match(line):
            scope, lsp = scope._replace(area=f"level-{level[1]}"), None
        elif known := _HOSTNAME.match(line):
            database.hostnames[known[1].lower()] = known[2]
        elif lsp is None:
            continue
        elif key == "hostname":
            lsp.hostname = value.strip()
        elif key == "area address":
            lsp.area_addresses.append(value.strip())
        elif key == "te router id":
            lsp.router_id = fields.address_of(value)
        elif key == "ipv4 interface address":
            lsp.addresses.append(value.strip())
        elif not read_sid_line(lsp, link, line) and link is not None:
            fields.read_te_attribute(link, key, value)


def _link(key: str, value: str) -> Adjacency | None:
    if (kind := _LINK_KINDS.get(key)) is None or (match := _LINK.match(value)) is None:
        return None
    if kind is LinkKind.IPV6 and "ipv6-unicast" not in match[3]:
        return None
    return Adjacency(kind, match[1], int(match[2]))
