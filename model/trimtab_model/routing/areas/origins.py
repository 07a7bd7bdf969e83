"""Where each prefix starts: what routers advertise before any summary is derived."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from trimtab_model.addresses import Block, block_of
from trimtab_model.elements import Protocol
from trimtab_model.graph import UNREACHABLE, Bools, Ints
from trimtab_model.igp import AreaKind, Prefix, PrefixKind
from trimtab_model.network import Network
from trimtab_model.routing.areas import advertisements
from trimtab_model.routing.areas.advertisements import BEYOND, NOBODY, OWN, RANGE, SUMMARY
from trimtab_model.routing.areas.border_filters import BorderFilters
from trimtab_model.routing.areas.vertices import (
    ANCHORED,
    BACKBONE,
    BORDER,
    INTERIOR,
    Paths,
    Records,
    Vertices,
)


class Origin(NamedTuple):
    vertex: int
    kind: int = OWN
    metric: int = 0
    arc: int = -1  # whose metric it has instead
    range: int = -1  # whose cost it has, or which only has to be active if there is a metric
    # An NSSA translator advertises only while the first vertex reaches the second.
    needs: tuple[int, int] = (-1, -1)


class _Ranks(NamedTuple):
    """Of adverts in the backbone and in other areas. The lowest wins."""

    own: tuple[int, int]
    summary: tuple[int, int]


_SUMMARIES = PrefixKind.SUMMARY, PrefixKind.ASBR_SUMMARY
_RANGE_RANK = 1
_OSPF = _Ranks(own=(0, 0), summary=(2, 2))
_BOUNDARY_ROUTER = _Ranks(own=(2, 0), summary=(2, 2))  # RFC 2328 section 16.4.1
_BOUNDARY_ROUTER_RFC_1583 = _Ranks(own=(2, 2), summary=(2, 2))
_ISIS = _Ranks(own=(2, 0), summary=(2, 3))  # RFC 5302 section 3.3


class _Table(NamedTuple):
    origins: tuple[Origin, ...]
    filtering: int
    is_router: bool


class Tables:
    """Prefixes with the same origins and the same filters share a table, named by its position."""

    def __init__(self, network: Network) -> None:
        self._network, self.vertices = network, Vertices(network)
        self.filters = BorderFilters(self.vertices)
        self._is_ospf = self._network.protocol is Protocol.OSPF
        self._ceiling = 63 if self._network.protocol is Protocol.ISIS_NARROW else UNREACHABLE
        self._tables: dict[_Table, int] = {}
        self._ranges: dict[tuple[int, Block], int] = {}

    def of_prefix(
        self, block: Block, prefixes: Iterable[Prefix], priced: bool = True
    ) -> int | None:
        """The internal route to a prefix, with the ranges and defaults that have its name.

        Unless it is to be `priced`, a lone origin's metric is dropped, so that more share a table.
        """
        origins = [origin for prefix in prefixes for origin in self.origins_of(prefix)]
        for vertex, summed in self.filters.ranges.entries.get(block, ()):
            number = self._ranges.setdefault((vertex, block), len(self._ranges))
            metric = -1 - summed.lowest if summed.metric is None else summed.metric
            origins.append(Origin(vertex, RANGE, metric, range=number))
        if block.length == 0:
            defaults = ((vertex, b.default_metric) for vertex, b in self.filters.borders.items())
            origins += [
                Origin(vertex, SUMMARY, cost) for vertex, cost in defaults if cost is not None
            ]
        is_lone = len(origins) == 1 and origins[0].kind == OWN
        if is_lone and not priced and self._ceiling == UNREACHABLE:
            origins = [Origin(origins[0].vertex, arc=origins[0].arc)]
        return self.add(origins, self.filters.of(block))

    def of_router(self, node: int) -> int | None:
        """A router without a host route is found in each area that it is in."""
        return self.add(map(Origin, self.vertices.of(node)), self.filters.of(None))

    def of_boundary_router(self, name: str) -> int | None:
        """The way to a router whose external routes are of type 5."""
        node, block = self._network.router_index.get(name), block_of(name)
        origins = [] if node is None else list(map(Origin, self.normal_vertices(node)))
        for prefix in self._network.igp.table.entries.get(block, ()) if block else ():
            if prefix.kind is PrefixKind.ASBR_SUMMARY:
                origins += self.origins_of(prefix)
        return self.add(origins, self.filters.for_boundary_routers, is_router=True)

    def of_translators(self, vertex: int) -> int | None:
        """The way to the border routers that pass on the type 7 routes of this vertex."""
        vertices = self.vertices
        origins = [
            Origin(outside, needs=(inside, vertex))
            for inside in self.filters.borders
            if vertices.area[inside] == vertices.area[vertex]
            for outside in self.normal_vertices(vertices.node[inside])
        ]
        return self.add(origins, self.filters.for_boundary_routers, is_router=True)

    def normal_vertices(self, node: int) -> list[int]:
        areas, area = self.vertices.areas, self.vertices.area
        return [
            vertex
            for vertex in self.vertices.of(node)
            if areas[area[vertex]].kind is AreaKind.NORMAL
        ]

    def vertex_of(self, prefix: Prefix) -> int | None:
        node = self._network.router_index.get(prefix.router, -1)
        return self.vertices.index.get((self.vertices.area_name(prefix), node))

    def origins_of(self, prefix: Prefix) -> Iterator[Origin]:
        if (vertex := self.vertex_of(prefix)) is None:
            return
        if (link := self._network.link_index.get(prefix.link)) is None:
            yield Origin(vertex, BEYOND if prefix.kind in _SUMMARIES else OWN, prefix.metric)
        else:
            yield Origin(
                vertex, OWN, 0, self.vertices.arc_of(link, self.vertices.area_name(prefix))
            )

    def add(self, origins: Iterable[Origin], filtering: int, is_router: bool = False) -> int | None:
        found = tuple(sorted(set(origins)))
        if not found:
            return None
        return self._tables.setdefault(_Table(found, filtering, is_router), len(self._tables))

    def lay_out(self) -> "Origins":
        tables = np.zeros(len(self._tables), advertisements.TABLE)
        rows: list[tuple[int, ...]] = []
        for table, number in self._tables.items():
            ranks, first = self._ranks(table), len(rows)
            for origin in table.origins:
                rows.append(self._advert(origin, number, ranks))
            limit = ANCHORED if self._is_ospf else NOBODY
            fields = table.filtering, table.is_router, *ranks.summary, limit, self._ceiling
            tables[number] = first, len(rows), *fields
        origins = [origin for table in self._tables for origin in table.origins]
        records = np.array(rows, advertisements.ADVERT)
        return Origins(tables, records, self.filters.as_array(), _columns(origins), self._parts())

    def _ranks(self, table: _Table) -> _Ranks:
        if table.is_router:
            return _BOUNDARY_ROUTER_RFC_1583 if self._network.igp.rfc1583 else _BOUNDARY_ROUTER
        return _OSPF if self._is_ospf else _ISIS

    def _advert(self, origin: Origin, table: int, ranks: _Ranks) -> tuple[int, ...]:
        in_area, ignored_from = int(self.vertices.area[origin.vertex] != BACKBONE), NOBODY
        rank = {OWN: ranks.own[in_area], RANGE: _RANGE_RANK}.get(
            origin.kind, ranks.summary[in_area]
        )
        if origin.kind == SUMMARY:  # a default, which two border routers must not send each other
            ignored_from = BORDER if self._is_ospf else ANCHORED
        elif origin.kind == BEYOND and in_area and self._is_ospf:
            ignored_from = ANCHORED
        return 0, origin.vertex, table, -1, rank, origin.kind, ignored_from

    def _extremes(self) -> Iterator[tuple[Block, list[Prefix]]]:
        """Of each family, the prefixes with the lowest and the highest metric."""
        entries = self._network.igp.table.entries
        for family in self._network.igp.families.members:
            if family[0] in entries:
                ordered = sorted(family, key=lambda block: entries[block][0].metric)
                yield from ((block, entries[block]) for block in {ordered[0], ordered[-1]})

    def _parts(self) -> "_Parts":
        """The prefixes that each range sums up. Those with the same origins count once."""
        area, ranges = self.vertices.area.tolist(), self.filters.ranges
        parts: dict[int, set[tuple[Origin, ...]]] = defaultdict(set)
        for block, prefixes in self._extremes() if self._ranges else ():
            if not (around := list(ranges.matches(block))):
                continue
            internal = (prefix for prefix in prefixes if prefix.kind is PrefixKind.INTERNAL)
            origins = [origin for prefix in internal for origin in self.origins_of(prefix)]
            taken = set()  # by a longer range of the same router
            for wider, entries in around:
                for vertex, _ in entries:
                    inside = tuple(o for o in origins if area[o.vertex] == area[vertex])
                    if inside and vertex not in taken and (vertex, wider) in self._ranges:
                        parts[self._ranges[vertex, wider]].add(inside)
                    taken.add(vertex)
        vertices = [vertex for vertex, _ in self._ranges]
        listed = [(number, part) for number, found in parts.items() for part in found]
        return _Parts(
            len(vertices),
            _columns([origin for _, part in listed for origin in part]),
            np.array([vertices[number] for number, part in listed for _ in part], np.int64),
            np.cumsum([0, *(len(part) for _, part in listed)])[:-1],
            np.array([number for number, _ in listed], np.int64),
        )


class _Columns(NamedTuple):
    vertex: Ints
    kind: Ints
    metric: Ints  # of a range, -1 for the highest of its parts and -2 for the lowest
    arc: Ints
    range: Ints
    needs_from: Ints
    needs_to: Ints

    def metrics(self, paths: Paths) -> Ints:
        metrics, follows = self.metric.copy(), self.arc >= 0
        metrics[follows] = paths.arc_metrics[self.arc[follows]]
        return metrics


def _columns(origins: list[Origin]) -> _Columns:
    rows = np.array([(*origin[:-1], *origin.needs) for origin in origins], np.int64)
    return _Columns(*rows.reshape(-1, len(_Columns._fields)).T)


class _Parts(NamedTuple):
    range_count: int
    origins: _Columns
    border: Ints  # by origin, the vertex that has the range
    start: Ints  # by part, its first origin
    range: Ints  # by part


class Origins(NamedTuple):
    """All tables as arrays."""

    tables: Records
    adverts: Records  # but for their costs
    filters: Records
    columns: _Columns
    parts: _Parts

    def vertices_needed(self, vertex_count: int) -> Bools:
        needed = np.zeros(vertex_count + 1, np.bool_)
        for vertices in (self.columns.vertex, self.columns.needs_to, self.parts.origins.vertex):
            needed[vertices] = True
        return needed[:-1]  # -1 is none

    def priced(self, vertices: Vertices, row: Ints, paths: Paths) -> Records:
        """The adverts under these paths. Those that are not sent cost UNREACHABLE."""
        origins, parts = self.columns, self.parts
        cost, roles = origins.metrics(paths), paths.roles[vertices.node[origins.vertex]]
        if parts.range_count:
            lowest, highest = self._range_costs(row, paths)[:, origins.range]
            summed = np.select([cost == -1, cost == -2], [highest, lowest], cost)
            cost = np.where(origins.range < 0, cost, np.where(highest < 0, UNREACHABLE, summed))
        silent = (origins.kind >= RANGE) & (roles == INTERIOR)
        if vertices.network.protocol is not Protocol.OSPF:
            is_attached = (roles == ANCHORED) & vertices.graph.transit[origins.vertex]
            silent |= (origins.kind == SUMMARY) & ~is_attached
        if len(translators := (origins.needs_to >= 0).nonzero()[0]):
            cells = row[origins.needs_to[translators]] + origins.needs_from[translators]
            is_apart = paths.distances[cells] >= UNREACHABLE
            silent[translators] = is_apart | (roles[translators] == INTERIOR)
        priced = self.adverts.copy()
        priced["cost"] = np.where(silent, UNREACHABLE, cost)
        return priced

    def _range_costs(self, row: Ints, paths: Paths) -> Ints:
        """The lowest and the highest cost among each range's parts. The highest of none is -1."""
        parts = self.parts
        costs = np.repeat([[UNREACHABLE], [-1]], parts.range_count, axis=1)
        if len(parts.start):
            each = paths.distances[row[parts.origins.vertex] + parts.border]
            least = np.minimum.reduceat(each + parts.origins.metrics(paths), parts.start)
            reached = least < UNREACHABLE
            np.minimum.at(costs[0], parts.range[reached], least[reached])
            np.maximum.at(costs[1], parts.range[reached], least[reached])
        return costs
