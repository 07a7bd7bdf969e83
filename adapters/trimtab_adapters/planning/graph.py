"""Nodes and edges as planning files list them, made into a network in one place."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from trimtab_adapters.document import Document
from trimtab_adapters.spelling.link_ids import LinkIds
from trimtab_adapters.spelling.wording import counted
from trimtab_model import Link, Network, Protocol, Router
from trimtab_model.errors import located, unknown


@dataclass(frozen=True, kw_only=True)
class Node:
    key: str  # what edges call it
    label: str = ""
    longitude: float | None = None
    latitude: float | None = None
    line: int | None = None


@dataclass(frozen=True, kw_only=True)
class Edge:
    source: str
    target: str
    directed: bool
    label: str = ""
    weight: float | None = None
    capacity_bps: float | None = None
    delay_ms: float | None = None
    interface: str = ""
    circuit: str = ""
    line: int | None = None


def build_network(
    document: Document, nodes: Sequence[Node], edges: Sequence[Edge], warnings: Iterable[str] = ()
) -> Network:
    if not nodes:
        raise document.error("the file lists no nodes")
    notes = list(warnings)
    names = router_names(document, nodes)
    if renamed := [names[n.key] for n in nodes if n.label and names[n.key] != n.label]:
        notes.append(
            f"{len(renamed)} routers repeat a label, so their ids are added, as in {renamed[0]!r}"
        )
    for edge in edges:
        for end in (edge.source, edge.target):
            if end not in names:
                raise document.error(unknown("node", end, names).cause, edge.line)
    if loops := sum(edge.source == edge.target for edge in edges):
        notes.append(f"{counted(loops, 'link', 'are')} dropped for joining a router to itself")
        edges = [edge for edge in edges if edge.source != edge.target]
    labels = [edge.label for edge in edges if edge.label]
    if len(set(labels)) < len(labels):
        notes.append("the file's link labels repeat, so links are named SOURCE>TARGET")
        edges = [replace(edge, label="") for edge in edges]
    metrics, protocol = _metrics(document, edges, notes)
    links = _links(document, edges, names, metrics)
    routers = _routers(nodes, names, notes)
    with located(document.name):
        return Network(routers, links, protocol, tuple(notes))


def router_names(document: Document, nodes: Sequence[Node]) -> dict[str, str]:
    """By key: a node's label, or `LABEL#KEY` where it repeats, or its key where it has none."""
    uses = Counter(node.label or node.key for node in nodes)
    names = {}
    for node in nodes:
        if not node.key:
            raise document.error("a node has no id", node.line)
        if node.key in names:
            raise document.error(f"node {node.key!r} appears more than once", node.line)
        repeats = node.label and uses[node.label] > 1
        names[node.key] = f"{node.label}#{node.key}" if repeats else node.label or node.key
    return names


def implied_nodes(edges: Iterable[Edge], listed: Iterable[Node] = ()) -> list[Node]:
    """The listed nodes, then any others at which an edge ends."""
    nodes = {node.key: node for node in listed}
    for edge in edges:
        for end in (edge.source, edge.target):
            nodes.setdefault(end, Node(key=end, line=edge.line))
    return list(nodes.values())


def _routers(nodes: Sequence[Node], names: dict[str, str], notes: list[str]) -> tuple[Router, ...]:
    # Files put a node that has no known place at 0, 0.
    places = {
        node.key: (node.latitude, node.longitude)
        for node in nodes
        if node.latitude is not None
        and node.longitude is not None
        and (node.latitude or node.longitude)
    }
    if not all(abs(north) <= 90 and abs(east) <= 180 for north, east in places.values()):
        notes.append("the coordinates are not degrees, so they are ignored")
        places = {}
    return tuple(
        Router(name=name, latitude=places[key][0], longitude=places[key][1])
        if key in places
        else Router(name=name)
        for key, name in names.items()
    )


def _links(
    document: Document, edges: Sequence[Edge], names: dict[str, str], metrics: dict[float, int]
) -> tuple[Link, ...]:
    ids = LinkIds()
    links: list[Link] = []
    for edge in edges:
        source, target = names[edge.source], names[edge.target]
        with located(document.name, edge.line):
            link = Link(
                id=ids.claim(source, target, edge.label),
                source=source,
                target=target,
                metric=metrics[edge.weight or 1.0],
                capacity_bps=edge.capacity_bps or None,
                delay_ms=edge.delay_ms,
                interface=edge.interface,
                circuit=edge.circuit,
            )
        links += [link] if edge.directed else ids.both_ways(link, labelled=bool(edge.label))
    return tuple(links)


def _metrics(
    document: Document, edges: Sequence[Edge], notes: list[str]
) -> tuple[dict[float, int], Protocol]:
    """A whole metric for each weight. Multiplying all alike keeps shortest paths and ties."""
    for edge in edges:
        if edge.weight is not None and edge.weight <= 0:
            raise document.error(f"a weight must be above 0, not {edge.weight:g}", edge.line)
    if missing := sum(edge.weight is None for edge in edges):
        notes.append(f"{missing} of the file's links have no metric, so 1 is assumed")
    weights = {weight: Fraction(str(weight)) for weight in {edge.weight or 1.0 for edge in edges}}
    largest = max(weights.values(), default=1)
    factor = Fraction(math.lcm(*(weight.denominator for weight in weights.values())))
    ospf, wide = Protocol.OSPF, Protocol.ISIS_WIDE
    # A file's own 65535 is a drain, but scaling must not make one.
    needed = largest * factor + (factor != 1)
    protocol = ospf if needed <= ospf.max_metric else wide
    if needed > wide.max_metric:
        protocol, factor = ospf, ospf.max_planned_metric / Fraction(largest)
        notes.append(
            f"weights are scaled so that the largest is {ospf.max_planned_metric}, and rounded, "
            "which can change the choice between paths of nearly equal cost"
        )
    elif factor != 1:
        notes.append(
            f"weights are fractional, so all are multiplied by {factor}, "
            "which keeps shortest paths and ties"
        )
    if protocol is wide:
        notes.append("a metric is above 65535, so metrics are read as IS-IS wide")
    return {weight: max(1, round(exact * factor)) for weight, exact in weights.items()}, protocol
