"""OSPF as Nokia SR OS prints it with `detail`, two fields to a line."""

import re

from trimtab_adapters.lsdb.ospf import lsa_words
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, Database, Lsa, LsaKind, Place, Scope

_TITLE = re.compile(r"(?:Rtr (\S+) )?OSPF(v[23])? .{0,30}?Link State Database(.*)", re.IGNORECASE)
# Spaces no longer part the columns, so a field ends where the next known one starts.
_KEY = re.compile(
    r"(?:^| )(Area Id|Adv Router Id|Link State Id|LSA Type|Sequence No|Checksum|Age|Length|Options"
    r"|Flags|Link Count|Link Type|(?:Nbr|DR) Rtr Id|I/F (?:Address|Index)|Network(?: Mask)?|Mask"
    r"|No of (?:TOS|Adj Rtrs)|Router Id|Metric-0|Metric Type|F\w+ Address|Ext Route Tag)"
    r"(?: ?\(\d+\))? ?: ?"
)


def parse(file: str, lines: Lines, database: Database) -> None:
    scope, lists_all = Scope(), False
    lsa: Lsa | None = None
    for number, line in lines:
        if title := _TITLE.match(line):
            instance = fields.integer_in(re.sub(r".*?OSPF(v\d)?", "", line))
            vrf = "" if title[1] in (None, "Base") else title[1]
            scope = Scope("", "" if instance is None else str(instance), vrf, title[2] == "v3")
            lsa, lists_all = None, "all" in title[3].lower()
            continue
        parts = _KEY.split(line)
        for key, value in zip(parts[1::2], parts[2::2], strict=True):
            if key == "Area Id" and not scope.ospfv3:
                lsa = Lsa(Place(file, number), scope._replace(area=fields.quad_in(value)))
                database.lsas.append(lsa)
                if lists_all:
                    database.networks_listed.add(lsa.scope)
            elif lsa is not None and lsa.kind is not LsaKind.OPAQUE:
                _read_field(lsa, key, value)


def _read_field(lsa: Lsa, key: str, value: str) -> None:
    match key:
        case "Adv Router Id":
            lsa.router = fields.quad_in(value)
        case "Link State Id":
            lsa.id = fields.quad_in(value)
        case "LSA Type":
            lsa.kind = lsa_words.lsa_kind(value)
        case "Sequence No":
            lsa.sequence = fields.hex_in(value)
        case "Age":
            lsa.age = fields.integer_in(value) or 0
        case "Options":
            lsa.options = lsa_words.option_bits(value)
        case "Link Count":
            lsa.link_count = fields.integer_in(value) or 0
        case "Link Type":
            lsa.links.append(Adjacency(lsa_words.link_kind(value)))
        case "Nbr Rtr Id" | "DR Rtr Id" | "Network" if lsa.links:
            lsa.links[-1].neighbour = fields.quad_in(value)
        case "I/F Address" | "I/F Index" | "Mask" if lsa.links:
            lsa.links[-1].address = fields.area_id(value)  # an ifIndex too goes as a dotted quad
        case "Metric-0" if lsa.links:
            lsa.links[-1].metric = fields.integer_in(value)
        case "Metric-0":
            lsa.metric = fields.integer_in(value)
        case "Network Mask":
            lsa.mask = value
        case "Router Id":
            lsa.attached.append(fields.quad_in(value))
        case "Metric Type":
            lsa.external_type = fields.integer_in(value) or 2
        case _ if key.startswith("F") and key.endswith("Address"):
            lsa.forwarding_address = fields.quad_in(value)
