"""SNDlib's networks and demand matrices, in its native and XML forms.

A link's routing cost is money per unit of flow, so it is not read as a metric.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from trimtab_adapters.document import Document
from trimtab_adapters.planning.graph import Edge, Node, build_network
from trimtab_adapters.planning.traffic import ListedDemand, build_traffic
from trimtab_adapters.planning.xml_tree import has_tag, parse_xml
from trimtab_adapters.spelling.values import parse_number, parse_rate, parse_time, quoted, rate_unit
from trimtab_model import InputError, Network, TrafficMatrix
from trimtab_model.errors import located

_SECTION = re.compile(r"([A-Z_]+)\s*\(\s*(\))?")
_FORMS = {
    "NODES": "id ( longitude latitude )",
    "LINKS": "id ( source target ) capacity capacity_cost routing_cost setup_cost ( modules )",
    "DEMANDS": "id ( source target ) routing_unit value max_path_length",
}


@dataclass
class _Content:
    """What either form holds, with rates in bit/s."""

    meta: dict[str, str] = field(default_factory=dict)
    nodes: list[Node] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    demands: list[ListedDemand] = field(default_factory=list)

    @property
    def unit(self) -> float:
        written = self.meta.get("unit") or "MBITPERSEC"
        size = rate_unit(written.lower())
        if size is None:
            raise InputError(f"the unit {quoted(written)} is not one such as MBITPERSEC")
        return size

    def add_node(self, name: str, x: str, y: str, line: int) -> None:
        longitude, latitude = (parse_number(text) if text else None for text in (x, y))
        self.nodes.append(Node(key=name, longitude=longitude, latitude=latitude, line=line))

    def add_link(self, name: str, source: str, target: str, capacity: str, line: int) -> None:
        capacity_bps = parse_rate(capacity or "0", self.unit)
        edge = Edge(source=source, target=target, directed=False, label=name, line=line)
        self.edges.append(replace(edge, capacity_bps=capacity_bps))

    def add_demand(self, source: str, target: str, size: str, count: str, line: int) -> None:
        """A demand's value counts routing units, each of which takes `size` of capacity."""
        if not source or not target:
            raise InputError("a demand needs a source and a target")
        rate_bps = parse_rate(count, parse_rate(size or "1", self.unit))
        self.demands.append(ListedDemand(source, target, rate_bps, line))


def is_sndlib(document: Document) -> bool:
    native = re.search(
        r"^[ \t]*(\?SNDlib native|NODES[ \t]*\()", document.text[:8192], re.MULTILINE
    )
    return native is not None or has_tag(document, "networkStructure")


def read_sndlib(document: Document) -> Network:
    content = _read(document)
    if content.demands and not content.edges:
        raise document.error("this SNDlib file has demands but no links: give it as --demands")
    ends = Counter((edge.source, edge.target) for edge in content.edges)
    directed = all(count == ends[target, source] for (source, target), count in ends.items())
    warnings = [
        "every link has its reverse, so each is read as one direction"
        if directed
        else "each link is read as a circuit with its capacity in both directions"
    ]
    if not all(edge.capacity_bps for edge in content.edges):
        warnings.append("only pre-installed capacity counts, not modules that could be bought")
    if "unit" not in content.meta and any(edge.capacity_bps for edge in content.edges):
        warnings.append("the file names no unit, so its capacities are read as Mbit/s")
    edges = [replace(edge, directed=directed) for edge in content.edges]
    return build_network(document, content.nodes, edges, warnings)


def read_demands(
    document: Document, network: Network | None, warn: Callable[[str], None]
) -> TrafficMatrix:
    content = _read(document)
    if "unit" not in content.meta:
        warn(f"{document.name} names no unit, so its demands are read as Mbit/s")
    stamp = content.meta.get("time", "")  # of a measured matrix; otherwise it is free text
    with located(document.name):
        time = parse_time(stamp) if re.fullmatch(r"\d{8}-\d{4}", stamp) else None
    return build_traffic(document, content.demands, network, warn, time)


def _read(document: Document) -> _Content:
    return _read_xml(document) if re.match(r"\s*<", document.text) else _read_native(document)


def _read_xml(document: Document) -> _Content:
    root = parse_xml(document)
    content = _Content(
        {item.tag: item.text for meta in root.find("meta") for item in meta.children}
    )
    for nodes in root.find("networkStructure", "nodes"):
        is_placed = nodes.attributes.get("coordinatesType") != "pixel"
        for node in nodes.find("node"):
            x, y = (node.text_at("coordinates", axis) if is_placed else "" for axis in "xy")
            with located(document.name, node.line):
                content.add_node(node.attributes.get("id", ""), x, y, node.line)
    for link in root.find("networkStructure", "links", "link"):
        source, target = link.text_at("source"), link.text_at("target")
        capacity = link.text_at("preInstalledModule", "capacity")
        with located(document.name, link.line):
            content.add_link(link.attributes.get("id", ""), source, target, capacity, link.line)
    for demand in root.find("demands", "demand"):
        source, target, size, count = map(
            demand.text_at, ("source", "target", "routingUnit", "demandValue")
        )
        with located(document.name, demand.line):
            content.add_demand(source, target, size, count, demand.line)
    return content


def _read_native(document: Document) -> _Content:
    content, section, depth, line = _Content(), "", 0, None
    for line, whole in document.lines():
        text = whole.partition("#")[0].strip()
        if not text or text.startswith("?"):
            continue
        if depth == 0:
            opening = _SECTION.fullmatch(text)
            if opening is None:
                raise document.error(f"expected a section like `NODES (`, not {quoted(text)}", line)
            section, depth = opening[1], int(not opening[2])
        elif text == ")":
            depth -= 1
        elif section == "META":
            key, _, value = text.partition("=")
            content.meta[key.strip().lower()] = value.strip()
        elif section in _FORMS:
            with located(document.name, line):
                _read_entry(content, section, text, line)
        else:  # admissible paths, which nest and mean nothing to an IGP
            depth = max(0, depth + text.count("(") - text.count(")"))
    if depth:
        raise document.error(f"the {section} section is never closed: the file is cut short", line)
    return content


def _read_entry(content: _Content, section: str, text: str, line: int) -> None:
    match section, re.findall(r"[()]|[^\s()]+", text):
        case "NODES", [name] | [name, "(", ")", *_]:
            content.add_node(name, "", "", line)
        case "NODES", [name, "(", x, y, ")", *_]:
            content.add_node(name, x, y, line)
        case "LINKS", [name, "(", source, target, ")", capacity, *_]:
            content.add_link(name, source, target, capacity, line)
        case "DEMANDS", [_, "(", source, target, ")", size, count, *_]:
            content.add_demand(source, target, size, count, line)
        case _:
            raise InputError(f"expected `{_FORMS[section]}`")
