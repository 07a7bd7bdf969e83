"""IS-IS as Cisco IOS, IOS-XR and NX-OS print it with `detail` or `verbose`."""

import re

from trimtab_adapters.lsdb.isis.sids import read_sid_line
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.fields import PREFIX, QUAD
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, Database, LinkKind, Lsp, Place, Scope

_PROCESS = re.compile(r"(?:Tag|Area) (\S+):$|IS-IS Process: (\S+) LSP database(?: VRF: (\S+))?")
_LEVEL = re.compile(r"IS-IS (?:(\S+) )?\(?Level-([12])\)? (?:Link State Database|LSP )")
_HEADER = re.compile(
    r"(\S+)\.(\w\w)-([0-9a-fA-F]{2})[ *]+(0x\w+) 0x\w+ (\S+).*? ([01])/[01]/([01])\b"
)
_NODE = r"(?P<node>\S+\.[0-9a-fA-F]{2})"
_METRIC = r"Metric ?: ?(?P<metric>\d{1,12})"
_LINKS = (
    (re.compile(rf"{_METRIC} IS-Extended {_NODE}$"), LinkKind.WIDE),
    (re.compile(rf"{_METRIC} IS {_NODE}$"), LinkKind.NARROW),
    (re.compile(rf"{_METRIC} IS(?:-Extended)? \(MT-IPv6\) {_NODE}$"), LinkKind.IPV6),
    (re.compile(rf"{_METRIC} MT \(IPv6 Unicast\) IS-Extended {_NODE}$"), LinkKind.IPV6),
    (re.compile(rf"Extended IS ?: {_NODE} {_METRIC}"), LinkKind.WIDE),
    (re.compile(rf"IS(?: Neighbou?r)? ?: {_NODE} {_METRIC}"), LinkKind.NARROW),
    (re.compile(rf"MtExtend IS ?: {_NODE} {_METRIC}"), LinkKind.IPV6),
)
_FURTHER_LINK = re.compile(rf"{_NODE} {_METRIC}$")  # NX-OS titles only a TLV's first neighbour
_PREFIXES = (
    re.compile(
        rf"{_METRIC} (?:MT \(IPv6 Unicast\) )?(?P<kind>IP\S*) (?:\(MT-IPv6\) )?"
        rf"(?P<prefix>{PREFIX}|{QUAD} {QUAD})"
    ),
    re.compile(rf"(?:[\w -]*IP[\w ]*: )?(?P<prefix>{PREFIX}) {_METRIC}(?P<kind>.*)"),
)
_LEAKED = re.compile(r"Interarea|InAr|\(D")
_NARROW_METRICS = 64  # above them, IOS adds the bit for the external type to what it prints
_NX_OS_ENTRY = re.compile(r"[./]\w{1,3} Metric ?:")
# TLVs with lines that would pass for attributes of the link above them.
_OTHER_TLVS = ("ip address", "ipv6 address", "mpls srlg", "application specific srlg", "srlg")


def parse(file: str, lines: Lines, database: Database) -> None:
    scope, kind = Scope(), LinkKind.WIDE
    lsp: Lsp | None = None
    link: Adjacency | None = None
    for number, line in lines:
        key, _, value = line.partition(":")
        key = key.rstrip().lower()
        if key != "metric" and (header := _HEADER.match(line)):
            holdtime, attached, overload = header.groups()[4:]
            purged = holdtime.startswith("(") or fields.integer_in(holdtime) == 0
            lsp = fields.lsp_in(header, Place(file, number), scope, purged, overload == "1")
            lsp.attached = attached == "1"
            database.lsps.append(lsp)
            link = None
        elif process := _PROCESS.match(line):
            name = process[1] or process[2]
            scope, lsp = (
                Scope("", "" if name == "null" else name, fields.vrf_name(process[3])),
                None,
            )
        elif level := _LEVEL.match(line):
            scope, lsp = Scope(f"level-{level[2]}", level[1] or scope.process, scope.vrf), None
        elif lsp is None:
            continue
        elif key == "hostname":
            lsp.hostname, link = value.strip().partition(" ")[0], None
        elif key == "metric" or _NX_OS_ENTRY.search(line):
            link = (
                None
                if ("/" in line or "IP" in line) and _read_prefix(lsp, line)
                else _link(line, kind)
            )
            if link is not None:
                lsp.links.append(link)
                kind = link.kind
        elif key == "area address":
            lsp.area_addresses.append(value.strip())
        elif key == "router id":
            lsp.router_id = lsp.router_id or fields.address_of(value)
        elif key in _OTHER_TLVS:
            lsp.addresses += value.split() if key == "ip address" else ()
            link = None
        elif not read_sid_line(lsp, link, line) and link is not None:
            fields.read_te_attribute(link, key, value)


def _link(line: str, kind_above: LinkKind) -> Adjacency | None:
    for pattern, kind in (*_LINKS, (_FURTHER_LINK, kind_above)):
        if match := pattern.match(line):
            return Adjacency(kind, match["node"], int(match["metric"]))
    return None


def _read_prefix(lsp: Lsp, line: str) -> bool:
    for pattern in _PREFIXES:
        if match := pattern.match(line):
            address, _, mask = match["prefix"].partition(" ")
            metric, leaked = int(match["metric"]), bool(_LEAKED.search(match["kind"]))
            external = match["kind"] == "IP-External" and metric >= _NARROW_METRICS
            if prefix := fields.subnet_of(address, mask) if mask else fields.prefix_of(address):
                metric = metric % _NARROW_METRICS if external else metric
                lsp.add_prefix(prefix, metric, leaked=leaked, external=external)
            return True
    return False
