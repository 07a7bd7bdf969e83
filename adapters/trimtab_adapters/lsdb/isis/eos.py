"""IS-IS as Arista EOS prints it with `detail`."""

import re

from trimtab_adapters.lsdb.isis.sids import read_sid_line
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, Database, LinkKind, Lsp, Place, Scope

_PROCESS = re.compile(r"IS-?IS Instance: (\S+)(?: VRF: (\S+))?")
_LEVEL = re.compile(r"IS-?IS Level ([12]) Link State Database")
_HEADER = re.compile(
    r"(?:[HU] ){0,2}(\S+)\.(\w\w)-([0-9a-fA-F]{2}) (\d{1,12}) \d+ (\d+) .*?<([^>]*)>"
)
_RECEIVED_ID = re.compile(rf" ({fields.SYSTEM_ID})\.\w\w-")
_METRIC = r" Metric: (\d{1,12})"
_LINK = re.compile(rf"IS Neighbor ?(\([^)]*\))? ?: (\S+\.[0-9a-fA-F]{{2}}){_METRIC}")
_PREFIX = re.compile(rf"Reachability ?(?:\([^)]*\))? ?: ([\da-fA-F.:]+/\d+){_METRIC}(.*)")
# As the other vendors call them.
_TE_KEYS = {
    "ipv4 interface address": "interface address",
    "ipv4 neighbor address": "neighbor address",
    "maximum link bw": "maximum bandwidth",
    "maximum reservable link bw": "maximum reservable bandwidth",
    "te default metric": "te metric",
}


def parse(file: str, lines: Lines, database: Database) -> None:
    scope = Scope()
    lsp: Lsp | None = None
    for number, line in lines:
        if header := _HEADER.match(line):
            system, pseudonode, fragment, sequence, life, flags = header.groups()
            numbers = int(fragment, 16), int(sequence)
            states = life == "0", "Overload" in flags
            lsp = Lsp(Place(file, number), scope, system, pseudonode.lower(), *numbers, *states)
            lsp.attached = "Att" in flags
            lsp.unreachable = "U" in line[: header.start(1)]
            if received := _RECEIVED_ID.search(line, header.end(5)):
                lsp.system_id = received[1]
            database.lsps.append(lsp)
        elif process := _PROCESS.match(line):
            scope, lsp = Scope("", process[1], fields.vrf_name(process[2])), None
        elif level := _LEVEL.match(line):
            scope, lsp = scope._replace(area=f"level-{level[1]}"), None
        elif lsp is not None:
            _read_line(lsp, line)


def _read_line(lsp: Lsp, line: str) -> None:
    key, _, value = line.partition(":")
    key, value = key.rstrip().lower(), value.strip()
    if link := _LINK.match(line):
        remark = link[1] or ""
        kind = LinkKind.NARROW if "Narrow" in remark else LinkKind.IPV6 if remark else LinkKind.WIDE
        lsp.links.append(Adjacency(kind, link[2], int(link[3])))
    elif prefix := _PREFIX.match(line):
        lsp.add_prefix(prefix[1].lower(), int(prefix[2]), leaked="Down" in prefix[3])
    elif key == "hostname":
        lsp.hostname = value
    elif key in ("area address", "area addresses"):
        lsp.area_addresses += value.replace(",", " ").split()
    elif key == "interface address":
        lsp.addresses += filter(None, [fields.quad_in(value)])
    elif key in ("te ipv4 router id", "router capabilities"):
        lsp.router_id = lsp.router_id or fields.quad_in(value)
    elif read_sid_line(lsp, lsp.links[-1] if lsp.links else None, line):
        return
    elif lsp.links and (key in _TE_KEYS or key.endswith(("delay", "address"))):
        fields.read_te_attribute(lsp.links[-1], _TE_KEYS.get(key, key), value)
