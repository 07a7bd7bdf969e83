"""What the attributes of nodes and edges mean in GML, GraphML and node-link JSON."""

import re
from collections.abc import Mapping
from functools import lru_cache

from trimtab_adapters.document import Document
from trimtab_adapters.planning.graph import Edge, Node, build_network
from trimtab_adapters.spelling import values
from trimtab_adapters.tables.header import Column, match_headings
from trimtab_model import InputError, Network
from trimtab_model.errors import located

_NODE = (Column("label", ("name",)), Column("latitude", ("lat",)), Column("longitude", ("lon",)))
_EDGE = (
    Column("id", ("label", "name")),
    Column("metric"),
    Column("capacity_bps", ("LinkSpeedRaw",)),
    Column("delay_ms"),
    Column("LinkLabel"),
)
_SONET_LEVEL = re.compile(r"OC-?(\d{1,3})c?(/STM-?\d+)?")
_OC1_BPS = 51.84e6


class AttributedGraph:
    """Gathers a file's nodes and edges, and what had to be assumed about them."""

    def __init__(self, document: Document) -> None:
        self.nodes: list[Node] = []
        self._document = document
        self._edges: list[Edge] = []
        self._warnings: dict[str, None] = {}

    def add_node(self, key: str, attributes: Mapping[str, str], line: int | None) -> None:
        found = {name: attributes[key] for name, key, _ in _match(tuple(attributes), _NODE)}
        with located(self._document.name, line):
            latitude, longitude = (
                values.parse_number(found[name]) if found.get(name) else None
                for name in ("latitude", "longitude")
            )
        label = found.get("label", "")
        self.nodes.append(
            Node(key=key, label=label, latitude=latitude, longitude=longitude, line=line)
        )

    def add_edge(
        self, ends: tuple[str, str], attributes: Mapping[str, str], directed: bool, line: int | None
    ) -> None:
        if "" in ends:
            raise self._document.error("an edge needs a source and a target", line)
        # The Topology Zoo's LinkSpeed leaves its unit to another attribute.
        keys = tuple(key for key, text in attributes.items() if text and key != "LinkSpeed")
        texts, numbers = {}, {}
        for name, key, unit in _match(keys, _EDGE):
            texts[name] = attributes[key]
            try:
                if name in ("metric", "capacity_bps", "delay_ms"):
                    numbers[name] = self._number(name, key, unit, texts[name])
            except InputError as error:
                raise self._document.error(f"{key}: {error.cause}", line) from None
        level = _SONET_LEVEL.fullmatch(texts.get("LinkLabel", ""))
        if level and "capacity_bps" not in numbers:
            numbers["capacity_bps"] = int(level[1]) * _OC1_BPS
            self._warnings["a link labelled OC-n has that line rate as its capacity"] = None
        edge = Edge(
            source=ends[0],
            target=ends[1],
            directed=directed,
            label=texts.get("id", ""),
            weight=numbers.get("metric"),
            capacity_bps=numbers.get("capacity_bps"),
            delay_ms=numbers.get("delay_ms"),
            line=line,
        )
        self._edges.append(edge)

    def network(self) -> Network:
        return build_network(self._document, self.nodes, self._edges, self._warnings)

    def _number(self, name: str, key: str, unit: str, text: str) -> float:
        if name == "metric":
            return values.parse_number(text)
        is_rate = name == "capacity_bps"
        if not unit and key not in (name, "LinkSpeedRaw") and text[-1].isdigit():
            assumed = "bit/s" if is_rate else "milliseconds"
            self._warnings[f"{key!r} names no unit, so its numbers are read as {assumed}"] = None
        size = (values.rate_unit if is_rate else values.delay_unit)(unit) if unit else 1.0
        if size is None:
            raise InputError(f"{unit!r} is not a known unit")
        return values.parse_rate(text, size) if is_rate else values.parse_delay(text, size)


@lru_cache(maxsize=64)
def _match(keys: tuple[str, ...], columns: tuple[Column, ...]) -> list[tuple[str, str, str]]:
    """Each meaning that is present, with its attribute's key and unit."""
    positions, units = match_headings(keys, columns)
    return [(name, keys[at], units.get(name, "")) for name, at in positions.items()]
