"""NetworkX's node-link JSON, with the places and demands that TopoHub adds."""

import re
from collections.abc import Callable
from typing import Any

from trimtab_adapters.document import Document
from trimtab_adapters.planning.attributes import AttributedGraph
from trimtab_adapters.planning.graph import router_names
from trimtab_adapters.planning.traffic import ListedDemand, build_traffic
from trimtab_adapters.spelling.values import parse_rate
from trimtab_adapters.text.json_text import item_lines, objects_in, parse_json, scalar_text
from trimtab_model import InputError, Network, TrafficMatrix
from trimtab_model.errors import located, unknown


def is_node_link(document: Document) -> bool:
    text = document.text
    return bool(re.match(r"\s*\{", text) and re.search(r'"nodes"\s*:\s*\[', text))


def read_node_link(document: Document) -> Network:
    content, graph = _with_nodes(document)
    key = "edges" if "edges" in content else "links"  # NetworkX has used both
    for line, edge in _items(document, content, key):
        with located(document.name, line):
            source, target = (_key(edge.get(end)) for end in ("source", "target"))
        graph.add_edge((source, target), _scalars(edge), bool(content.get("directed")), line)
    return graph.network()


def read_demands(
    document: Document, network: Network | None, warn: Callable[[str], None]
) -> TrafficMatrix:
    content, graph = _with_nodes(document)
    names = router_names(document, graph.nodes)
    about = content.get("graph")
    by_source = about.get("demands", {}) if isinstance(about, dict) else {}
    demands = []
    with located(document.name):
        if not isinstance(by_source, dict) or not all(
            isinstance(rates, dict) for rates in by_source.values()
        ):
            raise InputError("graph.demands must map each source to its targets and their rates")
        for source, rates in by_source.items():
            for target, rate in rates.items():
                for end in (source, target):
                    if end not in names:
                        raise unknown("node in graph.demands", end, names)
                rate_bps = parse_rate(scalar_text(rate, "a demand"), 1e6)
                demands.append(ListedDemand(names[source], names[target], rate_bps))
    warn(f"{document.name} names no unit, so its demands are read as Mbit/s")
    return build_traffic(document, demands, network, warn)


def _with_nodes(document: Document) -> tuple[dict[str, Any], AttributedGraph]:
    with located(document.name):
        content = parse_json(document.text)
    if not isinstance(content, dict):
        raise document.error("expected a JSON object with nodes and edges")
    graph = AttributedGraph(document)
    for line, node in _items(document, content, "nodes"):
        if isinstance(place := node.get("pos"), list) and len(place) == 2:
            node = {"longitude": place[0], "latitude": place[1]} | node
        with located(document.name, line):
            graph.add_node(_key(node.get("id")), _scalars(node), line)
    return content, graph


def _items(
    document: Document, content: dict[str, Any], key: str
) -> list[tuple[int, dict[str, Any]]]:
    with located(document.name):
        items = objects_in(content, key)
    return list(zip(item_lines(document.text, key), items, strict=True)) if items else []


def _key(node: object) -> str:
    """NetworkX writes a tuple, such as a grid's node, as a list."""
    parts = node if isinstance(node, list) else [node]
    return "_".join(scalar_text(part, "a node's id") for part in parts)


def _scalars(item: dict[str, Any]) -> dict[str, str]:
    return {
        key: scalar_text(value, key)
        for key, value in item.items()
        if not isinstance(value, dict | list | bool)
    }
