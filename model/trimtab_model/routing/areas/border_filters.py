"""Which prefixes each border router lets across: its filters and its ranges."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trimtab_model.addresses import Block, BlockTable, parse_block
from trimtab_model.igp import AreaKind, Border, Range
from trimtab_model.routing.areas.advertisements import BLOCKED, HIDDEN, REVEALED
from trimtab_model.routing.areas.vertices import Vertices

Filtering = NDArray[np.uint8]  # by vertex
_ALLOWED = 0


class _Rule(NamedTuple):
    vertex: int
    effect: int
    itself: bool  # it applies to the very prefix that it names
    longer: bool  # and to those within it


class BorderFilters:
    """Prefixes that all borders treat alike share a row of flags, named by its position."""

    def __init__(self, vertices: Vertices) -> None:
        self._filters: dict[bytes, int] = {}
        self._by_rules: dict[tuple[tuple[Block, bool], ...], int] = {}
        self.borders: dict[int, Border] = {
            vertex: vertices.areas[vertices.area[vertex]].border_of(
                vertices.network.routers[vertices.node[vertex]].name
            )
            for vertex in np.flatnonzero(vertices.is_border).tolist()
        }
        self._unlisted = np.zeros(len(vertices.node), np.uint8)
        rules: dict[Block, list[_Rule]] = defaultdict(list)
        ranges: dict[Block, list[tuple[int, Range]]] = defaultdict(list)
        for vertex, border in self.borders.items():
            self._unlisted[vertex] = BLOCKED * (border.allowed is not None)
            self._unlisted[vertex] |= REVEALED * border.with_parts
            for effect, patterns in ((_ALLOWED, border.allowed or ()), (BLOCKED, border.blocked)):
                for pattern in patterns:
                    rule = _Rule(vertex, effect, True, pattern.endswith("+"))
                    rules[parse_block(pattern.removesuffix("+"))].append(rule)
            for summed in border.ranges:
                block = parse_block(summed.prefix)
                rules[block].append(_Rule(vertex, HIDDEN, not summed.advertise, True))
                if summed.advertise:
                    ranges[block].append((vertex, summed))
        self._rules = BlockTable(dict(rules))
        self.ranges = BlockTable(dict(ranges))  # those that are advertised, with their vertices
        is_stubby = np.array(
            [area.kind is not AreaKind.NORMAL for area in vertices.areas], np.bool_
        )
        self.for_boundary_routers = self._number(
            (is_stubby[vertices.area] * BLOCKED).astype(np.uint8)
        )
        self.for_one_area = self._number(np.full(len(vertices.node), BLOCKED, np.uint8))

    def of(self, block: Block | None) -> int:
        """None is a router that has no address, which only an unfiltered border lets across."""
        matches = list(self._rules.matches(block)) if block else []
        key = tuple((wider, wider == block) for wider, _ in matches)
        if key not in self._by_rules:
            filtering = self._unlisted.copy()
            rules = (
                rule
                for wider, rules in matches
                for rule in rules
                if (rule.itself if wider == block else rule.longer)
            )
            for rule in sorted(rules, key=lambda rule: rule.effect):
                kept = filtering[rule.vertex] if rule.effect else filtering[rule.vertex] & REVEALED
                filtering[rule.vertex] = kept | rule.effect
            self._by_rules[key] = self._number(filtering)
        return self._by_rules[key]

    def as_array(self) -> Filtering:
        joined = np.frombuffer(b"".join(self._filters), np.uint8)
        return joined.reshape(len(self._filters), len(self._unlisted)).copy()

    def _number(self, filtering: Filtering) -> int:
        return self._filters.setdefault(filtering.tobytes(), len(self._filters))
