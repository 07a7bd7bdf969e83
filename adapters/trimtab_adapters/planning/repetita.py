"""REPETITA's `.graph` and `.demands` files. Rates are in kbit/s and delays in microseconds."""

import math
import re
from collections.abc import Callable
from functools import cache, partial

from trimtab_adapters.document import Document
from trimtab_adapters.planning.graph import Edge, Node, build_network
from trimtab_adapters.planning.sections import Rows, counted_section
from trimtab_adapters.spelling.values import parse_integer, parse_number
from trimtab_model import Demand, InputError, Network, TrafficMatrix
from trimtab_model.errors import located

_TITLES = re.compile(r"\s*(NODES|EDGES|DEMANDS)\s+(\d{1,12})\s*")


def is_graph(document: Document) -> bool:
    return re.match(r"\s*NODES\s+\d+", document.text) is not None


def is_demands(document: Document) -> bool:
    return re.match(r"\s*DEMANDS\s+\d+", document.text) is not None


def read_graph(document: Document) -> Network:
    nodes, edges = [], []
    for index, (line, (label, x, y)) in enumerate(_section(document, "NODES", 3)):
        with located(document.name, line):
            east, north = parse_number(x), parse_number(y)
        nodes.append(Node(key=str(index), label=label, longitude=east, latitude=north, line=line))
    keys = [node.key for node in nodes]
    for line, (label, tail, head, weight, bandwidth, delay) in _section(document, "EDGES", 6):
        with located(document.name, line):
            edge = Edge(
                source=_at(keys, tail),
                target=_at(keys, head),
                directed=True,
                label=label,
                weight=parse_number(weight),
                capacity_bps=_rate(bandwidth),
                delay_ms=parse_number(delay) / 1e3,
                line=line,
            )
        edges.append(edge)
    return build_network(document, nodes, edges)


def read_demands(
    document: Document, network: Network | None, _: Callable[[str], None]
) -> TrafficMatrix:
    if network is None:
        raise document.error("REPETITA demands number their routers, so they need the .graph file")
    name_at, demands = cache(partial(_at, [router.name for router in network.routers])), []
    for line, (_label, source, target, rate) in _section(document, "DEMANDS", 4):
        try:
            demands.append(Demand(name_at(source), name_at(target), _rate(rate)))
        except InputError as error:
            raise document.error(error.cause, line) from None
    return TrafficMatrix.from_demands(demands)


def _section(document: Document, title: str, width: int) -> Rows:
    rows = counted_section(document, _TITLES, title, has_header=True)
    for line, fields in rows:
        if len(fields) != width:
            raise document.error(f"expected {width} fields, found {len(fields)}", line)
    return rows


def _rate(kbps: str) -> float:
    rate_bps = parse_number(kbps) * 1e3
    if not 0 <= rate_bps < math.inf:
        raise InputError(f"a rate must be finite and not negative, unlike {kbps}")
    return rate_bps


def _at(names: list[str], position: str) -> str:
    index = parse_integer(position)
    if not 0 <= index < len(names):
        raise InputError(f"there is no node {index}: they are numbered 0 to {len(names) - 1}")
    return names[index]
