"""IS-IS as Junos prints it with `detail` or `extensive`."""

import re

from trimtab_adapters.lsdb.isis.sids import read_sid_line
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.fields import PREFIX
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, Database, LinkKind, Lsp, Place, Scope

_LEVEL = re.compile(r"IS-IS level ([12]) link-state database")
_HEADER = re.compile(
    r"(\S+)\.(\w\w)-([0-9a-f]{2}),? Sequence: (0x\w+), Checksum: \w+,(?: Lifetime: (\d+))?"
)
_LINK = re.compile(
    r"(?:(IPV[46]) Unicast ?)?IS (extended )?neighbor: (\S+\.[0-9a-f]{2}),?"
    r"( Internal,| External,)? Metric: (?:default )?(\d{1,12})"
)
_PREFIX = re.compile(
    rf"(?:IPV[46] Unicast ?)?(?:IP|V6|IP extended|IPv6) prefix: ({PREFIX}) [Mm]etric:? "
    r"(\d{1,12})(.*)"
)


def parse(file: str, lines: Lines, database: Database) -> None:
    scope = Scope()
    lsp: Lsp | None = None
    link: Adjacency | None = None
    digest_only = True  # `extensive` lists the neighbours twice: in a digest, then as TLVs
    for number, line in lines:
        if header := _HEADER.match(line):
            purged = header[5] == "0"
            lsp = fields.lsp_in(header, Place(file, number), scope, purged, overloaded=None)
            lsp.shows_style = False
            database.lsps.append(lsp)
            link, digest_only = None, True
        elif level := _LEVEL.match(line):
            scope, lsp = scope._replace(area=f"level-{level[1]}"), None
        elif (vrf := fields.junos_instance(line)) is not None:
            scope, lsp = Scope(vrf=vrf), None
        elif lsp is None:
            continue
        elif neighbour := _LINK.match(line):
            if digest_only and "Metric: default" in line:
                lsp.links, digest_only = [], False
                lsp.shows_style = True
            topology, extended, node, narrow, metric = neighbour.groups()
            if topology != "IPV6" and (extended or digest_only):
                kind = LinkKind.WIDE
            else:
                kind = LinkKind.NARROW if narrow else LinkKind.IPV6
            link = Adjacency(kind, node, int(metric))
            lsp.links.append(link)
        elif (found := _PREFIX.match(line)) and (prefix := fields.prefix_of(found[1])):
            lsp.add_prefix(prefix, int(found[2]), leaked="down" in found[3].lower())
            link = None
        elif line.startswith("Checksum:") and "Attributes:" in line:
            lsp.overloaded, lsp.attached = "Overload" in line, "Attached" in line
        elif line.startswith("Area address: "):
            lsp.area_addresses.append(line.split()[2])
        elif line.startswith("IP router id: "):
            lsp.router_id = fields.address_of(line.split()[3])
        elif line.startswith("Hostname: "):
            lsp.hostname, link = line.split()[1], None
        elif read_sid_line(lsp, link, line):
            continue
        elif line == "TLVs:" or " prefix: " in line or "neighbor: " in line:
            link = None
        elif link is not None and not digest_only:
            key, _, value = line.partition(":")
            fields.read_te_attribute(link, key.lower(), value)
