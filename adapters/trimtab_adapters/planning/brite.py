"""The output of the BRITE topology generator. Its plane is not a map, so routers get no place."""

import re

from trimtab_adapters.document import Document
from trimtab_adapters.planning.graph import Edge, Node, build_network
from trimtab_adapters.planning.sections import counted_section
from trimtab_adapters.spelling.values import parse_number, parse_rate
from trimtab_model import InputError, Network
from trimtab_model.errors import located

_TITLES = re.compile(r"\s*(Nodes|Edges):\s*\(\s*(\d{1,12})\s*\)[\s:]*")


def is_brite(document: Document) -> bool:
    return re.match(r"\s*Topology:\s*\(\s*\d+\s+Nodes", document.text) is not None


def read_brite(document: Document) -> Network:
    rows = counted_section(document, _TITLES, "Nodes")
    nodes = [Node(key=fields[0], line=line) for line, fields in rows]
    edges = []
    for line, fields in counted_section(document, _TITLES, "Edges"):
        with located(document.name, line):
            edges.append(_edge(fields, line))
    units = "BRITE's bandwidths are read as Mbit/s, and its delays as milliseconds"
    return build_network(document, nodes, edges, [units])


def _edge(fields: list[str], line: int) -> Edge:
    if len(fields) < 9:
        raise InputError("expected id, from, to, length, delay, bandwidth, two ASes and a type")
    label, source, target, _length, delay, bandwidth = fields[:6]
    delay_ms = parse_number(delay)
    return Edge(
        source=source,
        target=target,
        directed=fields[9:] == ["D"],
        label=label,
        capacity_bps=parse_rate(bandwidth, 1e6),
        delay_ms=delay_ms if delay_ms >= 0 else None,  # links between ASes have -1
        line=line,
    )
