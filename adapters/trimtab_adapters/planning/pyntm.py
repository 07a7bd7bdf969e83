"""pyNTM's model files: sections of tab-separated rows, whose columns go by position."""

import re
from collections.abc import Callable

from trimtab_adapters.document import Document
from trimtab_adapters.planning.graph import Edge, Node, build_network, implied_nodes
from trimtab_adapters.planning.sections import Rows
from trimtab_adapters.planning.traffic import ListedDemand, build_traffic
from trimtab_adapters.spelling.values import parse_number, parse_rate
from trimtab_adapters.tables.header import split_record
from trimtab_model import Network, TrafficMatrix
from trimtab_model.errors import located

_TITLE = re.compile(r"\s*([A-Z_]+)_TABLE[\s,;]*")
_MBPS = 1e6  # pyNTM has no unit, and only the ratio of traffic to capacity matters


def is_pyntm(document: Document) -> bool:
    return re.match(r"\s*INTERFACES_TABLE", document.text) is not None


def read_pyntm(document: Document) -> Network:
    edges, nodes = [], []
    columns = "node, remote node, interface, cost and capacity"
    for line, fields in _section(document, "INTERFACES", 5, columns):
        source, target, name, cost, capacity, circuit, *_ = *fields, ""
        with located(document.name, line):
            edge = Edge(
                source=source,
                target=target,
                directed=True,
                label=name,
                interface=name,
                weight=parse_number(cost),
                capacity_bps=parse_rate(capacity, _MBPS),
                circuit=circuit,
                line=line,
            )
        edges.append(edge)
    if not edges:
        raise document.error("there are no rows under INTERFACES_TABLE")
    for line, fields in _section(document, "NODES", 1, "a name"):
        with located(document.name, line):
            east, north = (parse_number(text or "0") for text in [*fields, "", ""][1:3])
        nodes.append(Node(key=fields[0], longitude=east, latitude=north, line=line))
    warnings = ["pyNTM names no unit, so capacities and traffic are read as Mbit/s"]
    if lsps := _section(document, "RSVP_LSP", 0, ""):
        warnings.append(f"{len(lsps)} RSVP LSPs are ignored, so all traffic follows the IGP")
    return build_network(document, implied_nodes(edges, nodes), edges, warnings)


def read_demands(
    document: Document, network: Network | None, warn: Callable[[str], None]
) -> TrafficMatrix:
    demands: dict[tuple[str, ...], ListedDemand] = {}
    rows = _section(document, "DEMANDS", 3, "source, dest and traffic")
    for line, (source, target, traffic, *name) in rows:
        with located(document.name, line):
            demand = ListedDemand(source, target, parse_rate(traffic, _MBPS), line)
        demands.setdefault((source, target, *name[:1]), demand)
    if repeats := len(rows) - len(demands):
        warn(f"{repeats} demands repeat another's ends and name, so they are dropped, as in pyNTM")
    # Its demands are directed by definition, so one that has no reverse needs no remark.
    return build_traffic(document, list(demands.values()), network, lambda _: None)


def _section(document: Document, title: str, least: int, columns: str) -> Rows:
    """The rows below `TITLE_TABLE` and its header, each with `least` cells filled."""
    rows, inside = [], False
    for line, text in document.lines():
        if match := _TITLE.fullmatch(text):
            inside = match[1] == title
        elif inside:
            delimiter = next((mark for mark in "\t,;" if mark in text), " ")
            fields = [cell.strip() for cell in split_record([text], delimiter)[0]]
            if any(fields):
                rows.append((line, fields))
    for line, fields in rows[1:]:
        if len(fields) < least or not all(fields[:least]):
            raise document.error(f"expected {columns}", line)
    return rows[1:]
