"""Rocketfuel's inferred `weights.intra` and `latencies.intra`, and its `.cch` router maps."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from trimtab_adapters.document import Document
from trimtab_adapters.planning.graph import Edge, Node, build_network, implied_nodes
from trimtab_adapters.spelling.values import parse_number
from trimtab_adapters.tables.reader import first_lines
from trimtab_model import InputError, Network
from trimtab_model.errors import located

_VALUE_ROW = re.compile(r"\s*\S*[^\s,;]\s+\S*[^\s,;]\s+\d+(\.\d*)?\s*")
_MAP_ROW = re.compile(r"\s*(\d+) @\S+ [^>]*->([^=]*)=(\S*)")


def is_rocketfuel(document: Document) -> bool:
    rows = [text for text in first_lines(document) if text.strip() and not text.startswith("#")]
    return bool(rows) and bool(_VALUE_ROW.fullmatch(rows[0]) or _MAP_ROW.match(rows[0]))


def read_rocketfuel(documents: Sequence[Document]) -> Network:
    """Weights and latencies look alike, so only a file's name tells them apart."""
    latencies = [d for d in documents if "latenc" in PurePath(d.name).name.lower()]
    weights = [d for d in documents if d not in latencies]
    if len(weights) > 1 or len(latencies) > 1:
        raise InputError("give one Rocketfuel file of weights, and at most one named latencies")
    main = (weights or latencies)[0]
    if any(_MAP_ROW.match(text) for _, text in _rows(main)[:1]):
        return _read_map(main)
    edges = _values(main)
    warnings = []
    if latencies:
        delays = {(edge.source, edge.target): edge.weight for edge in _values(latencies[0])}
        edges = [
            replace(
                e, weight=e.weight if weights else None, delay_ms=delays.get((e.source, e.target))
            )
            for e in edges
        ]
        warnings.append(f"{latencies[0].name} is read as delays in milliseconds")
    return build_network(main, implied_nodes(edges), _mirrored(edges, warnings), warnings)


def _rows(document: Document) -> list[tuple[int, str]]:
    return [(line, text) for line, text in document.lines() if not text.startswith("#")]


def _values(document: Document) -> list[Edge]:
    edges = []
    for line, text in _rows(document):
        with located(document.name, line):
            if len(fields := text.split()) != 3:
                raise InputError(f"expected two routers and a number, found {len(fields)} fields")
            value = parse_number(fields[2])
        edges.append(
            Edge(source=fields[0], target=fields[1], directed=True, weight=value, line=line)
        )
    return edges


def _read_map(document: Document) -> Network:
    """Rows are `id @place ... -> <neighbour> {-external} =name`. External ids are negative."""
    nodes, edges = [], []
    for line, text in _rows(document):
        if text.startswith("-"):
            continue
        if (row := _MAP_ROW.match(text)) is None:
            raise document.error("expected `id @place (count) -> <neighbour> ... =name`", line)
        nodes.append(Node(key=row[1], label=row[3].rstrip("!"), line=line))
        for neighbour in re.findall(r"<(\d+)>", row[2]):
            edges.append(Edge(source=row[1], target=neighbour, directed=True, line=line))
    warnings = ["links to other networks are left out"] if "{-" in document.text else []
    nodes = implied_nodes(edges, nodes)
    return build_network(document, nodes, _mirrored(edges, warnings), warnings)


def _mirrored(edges: list[Edge], warnings: list[str]) -> list[Edge]:
    pairs = {(edge.source, edge.target) for edge in edges}
    edges = [replace(edge, directed=(edge.target, edge.source) in pairs) for edge in edges]
    if lone := sum(not edge.directed for edge in edges):
        warnings.append(f"{lone} links have no reverse, so they are read as both directions")
    return edges
