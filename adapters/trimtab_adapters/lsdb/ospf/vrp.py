"""OSPF as Huawei VRP prints it."""

import re

from trimtab_adapters.lsdb.ospf import lsa_words
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.fields import QUAD
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, Database, LinkKind, Lsa, LsaKind, Place, Scope

_PROCESS = re.compile(rf"OSPF Process (\d+) with Router ID ({QUAD})")


def parse(file: str, lines: Lines, database: Database) -> None:
    scope = Scope()
    lsa: Lsa | None = None
    for number, line in lines:
        key, _, value = line.partition(":")
        key, value = key.strip("* ").lower(), value.strip()
        if process := _PROCESS.match(line):
            scope, lsa = Scope(process=process[1], viewer=process[2]), None
        elif key == "area":
            scope, lsa = scope._replace(area=fields.area_id(value)), None
        elif key == "type":
            lsa = Lsa(Place(file, number), scope, lsa_words.lsa_kind(value))
            database.lsas.append(lsa)
            if lsa.kind is LsaKind.NETWORK:
                database.networks_listed.add(scope)
        elif lsa is not None and lsa.kind is not LsaKind.OPAQUE:
            _read_line(lsa, key, value)


def _read_line(lsa: Lsa, key: str, value: str) -> None:
    match key:
        case "ls id":
            lsa.id = fields.quad_in(value)
        case "adv rtr":
            lsa.router = fields.quad_in(value)
        case "ls age":
            lsa.age = fields.integer_in(value) or 0
        case "options":
            lsa.options = lsa_words.option_bits(value)
        case "seq#":
            lsa.sequence = fields.hex_in(value)
        case "link count":
            lsa.link_count = fields.integer_in(value) or 0
        case "link id":
            lsa.links.append(Adjacency(LinkKind.POINT_TO_POINT, fields.quad_in(value)))
        case "data" if lsa.links:
            lsa.links[-1].address = fields.quad_in(value)
        case "link type" if lsa.links:
            lsa.links[-1].kind = lsa_words.link_kind(value)
        case "metric" if lsa.links and lsa.links[-1].metric is None:
            lsa.links[-1].metric = fields.integer_in(value)
        case "net mask":
            lsa.mask = value
        case "tos 0 metric" | "mtid 0 metric":
            lsa.metric = fields.integer_in(value)
        case "e type":
            lsa.external_type = fields.integer_in(value) or 2
        case "forwarding address":
            lsa.forwarding_address = fields.quad_in(value)
        case _ if key.startswith("attached router"):
            lsa.attached.append(fields.quad_in(key + value))
