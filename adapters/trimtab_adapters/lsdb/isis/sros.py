"""IS-IS as Nokia SR OS prints it with `detail`: a title for each TLV, and a field to a line."""

import re
from dataclasses import dataclass

from trimtab_adapters.lsdb.isis.sids import read_sid_line
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, Database, LinkKind, Lsp, Place, Scope

_PROCESS = re.compile(r"(?:Rtr|Router) (\S+) ISIS Instance (\d+) Database")
_HEADER = re.compile(r"LSP ID ?: (\S+)\.(\w\w)-([0-9a-fA-F]{2}) Level ?: L([12])")
_LINK_KINDS = {"te is nbrs": LinkKind.WIDE, "mt is nbrs": LinkKind.IPV6}
# Titles within a TLV, which do not end it.
_SUBTITLES = ("unresvd bw", "te app link attr", "sub tlv", "srlgs")
# As the other vendors call them.
_TE_KEYS = {
    "if addr": "interface address",
    "nbr ip": "neighbor address",
    "ipv6 addr": "ipv6 interface address",
    "nbr ipv6": "ipv6 neighbor address",
    "lclid": "local interface id",
    "rmtid": "remote interface id",
    "maxlink bw": "maximum bandwidth",
    "resvble bw": "maximum reservable bandwidth",
    "te metric": "te metric",
    "admin grp": "administrative group",
    "delay": "delay",
    "delay min": "delay min",
}


@dataclass
class _Entry:
    """What is printed ahead of the prefix, or the narrow link, that it belongs to."""

    metric: int = 0
    external: bool = False
    leaked: bool = False
    length: str = "32"
    address: str = ""


def parse(file: str, lines: Lines, database: Database) -> None:
    scope, tlv, entry = Scope(), "", _Entry()
    lsp: Lsp | None = None
    for number, line in lines:
        key, colon, value = line.partition(":")
        key, value = key.rstrip().lower(), value.strip()
        if header := _HEADER.match(line):
            level = scope._replace(area=f"level-{header[4]}")
            name = header[1], header[2].lower(), int(header[3], 16)
            lsp, tlv = Lsp(Place(file, number), level, *name, 0, False, None), ""
            database.lsps.append(lsp)
        elif process := _PROCESS.match(line):
            scope, lsp = Scope("", process[2], "" if process[1] == "Base" else process[1]), None
        elif lsp is None:
            continue
        elif colon and not value:
            tlv = tlv if key in _SUBTITLES else key
        elif not tlv:
            _read_header(lsp, key, line)
        elif read_sid_line(lsp, lsp.links[-1] if lsp.links else None, line):
            continue
        elif not _read_fact(lsp, key, value):
            if tlv in _LINK_KINDS:
                _read_link(lsp, _LINK_KINDS[tlv], key, value)
            else:
                _read_entry(lsp, entry, key, value)


def _read_header(lsp: Lsp, key: str, line: str) -> None:
    if key == "sequence":
        lsp.sequence = fields.hex_in(line.partition(":")[2])
        lsp.purged = fields.integer_in(line.partition("Lifetime")[2]) == 0
    elif key in ("attributes", "ov"):  # the last flag may be wrapped onto a line of its own
        lsp.overloaded = "OV" in line.split()
        lsp.attached = lsp.attached or "ATT" in line.split()


def _read_fact(lsp: Lsp, key: str, value: str) -> bool:
    match key:
        case "is-hostname":
            lsp.hostname = value
        case "area address":
            lsp.area_addresses.append(value.split()[-1])
        case "router id":
            lsp.router_id = fields.quad_in(value)
        case "i/f address":
            lsp.addresses.append(fields.quad_in(value))
        case _:
            return False
    return True


def _read_link(lsp: Lsp, kind: LinkKind, key: str, value: str) -> None:
    if key == "nbr":
        lsp.links.append(Adjacency(kind, value))
    elif key == "default metric" and lsp.links:
        lsp.links[-1].metric = fields.integer_in(value)
    elif key in _TE_KEYS and lsp.links:
        fields.read_te_attribute(lsp.links[-1], _TE_KEYS[key], value)


def _read_entry(lsp: Lsp, entry: _Entry, key: str, value: str) -> None:
    match key:
        case "default metric" | "metric":
            entry.metric = fields.integer_in(value) or 0
            flags = value.partition(")")[0] if ")" in value else ""
            entry.external, entry.leaked = key != "metric" and "E" in flags, "D" in flags
        case "control info":
            flags, _, entry.length = value.partition("prefLen")
            entry.leaked = "D" in flags
        case "neighbor":
            lsp.links.append(Adjacency(LinkKind.NARROW, value, entry.metric))
        case "ip address":
            entry.address = fields.quad_in(value)
        case "ip mask" if entry.address:
            prefix = fields.subnet_of(entry.address, value)
            lsp.add_prefix(prefix, entry.metric, leaked=entry.leaked, external=entry.external)
        case "prefix" if "/" in value:
            lsp.add_prefix(value.lower(), entry.metric, leaked=entry.leaked)
        case "prefix" if address := fields.quad_in(value):
            lsp.add_prefix(f"{address}/{entry.length.strip()}", entry.metric, leaked=entry.leaked)
