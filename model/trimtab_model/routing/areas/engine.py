"""All routers of a network, each choosing for itself among what its areas are told."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trimtab_model.graph import Bools, Ints
from trimtab_model.routing.areas.advertisements import ADVERT, BEYOND, VERTEX, Database, advertise
from trimtab_model.routing.areas.hop_by_hop import forward
from trimtab_model.routing.areas.rib import Rib, RibEntry
from trimtab_model.routing.areas.route_selection import CHOICE, RIB_ENTRY, Routers, Scratch, explore
from trimtab_model.routing.areas.vertices import Paths, Records
from trimtab_model.routing.forwarding import HOP_BY_HOP, Forwarding


class Converged(NamedTuple):
    """The network once it has settled on one set of metrics."""

    paths: Paths
    origins: Records


class AreaEngine:
    """A row for each list of RIB entries. It is built once, and serves any metrics."""

    def __init__(self, rib: Rib, rows: Sequence[Sequence[RibEntry]]) -> None:
        self.vertices, self.origins = vertices, origins = rib.tables.vertices, rib.tables.lay_out()
        self._row = vertices.rows_for(origins.vertices_needed(len(vertices.node)))
        self._vertices = np.zeros(len(vertices.node), VERTEX)
        columns = (
            self._row,
            vertices.node,
            vertices.area,
            vertices.graph.is_lan,
            vertices.graph.transit,
        )
        for name, column in zip(VERTEX.names or (), columns, strict=True):
            self._vertices[name] = column
        listed = [entry for row in rows for entry in row]
        self._chain = np.array([table for c in listed for table in c.tables], np.int64)
        ends = np.cumsum([0, *(len(entry.tables) for entry in listed)])
        self._rib = np.zeros(len(listed), RIB_ENTRY)
        self._rib["first_table"], self._rib["end_table"] = ends[:-1], ends[1:]
        for name in RibEntry._fields[1:]:
            self._rib[name] = [getattr(entry, name) for entry in listed]
        bounds = np.cumsum([0, *map(len, rows)])
        # By row, the first and the end of its RIB entries.
        self.bounds = np.stack([bounds[:-1], bounds[1:]], axis=1)
        self._chain_row = np.repeat(np.arange(len(rows)), np.diff(ends[bounds]))
        # Rows with routes of the same rank, between which routers choose by cost.
        self.weighs_routes = np.array([len({c.rank for c in r}) < len(r) for r in rows], np.bool_)

    @cached_property
    def present(self) -> Converged:
        return self._converge(self.vertices.network.metrics, None)

    def under(self, metrics: Ints, near: Converged | None = None) -> Converged:
        """`near` is the result for similar metrics, which saves work."""
        if near is None and metrics is self.vertices.network.metrics:
            return self.present
        return self._converge(metrics, (near or self.present).paths)

    def _converge(self, metrics: Ints, known: Paths | None) -> Converged:
        paths = self.vertices.paths(metrics, self._row, known)
        return Converged(paths, self.origins.priced(self.vertices, self._row, paths))

    def database(self, state: Converged, tables: Ints | None = None) -> Database:
        vertices, paths, laid_out = self.vertices, state.paths, self.origins.tables
        wanted = np.arange(len(laid_out)) if tables is None else tables
        database = Database(
            nodes=vertices.nodes,
            vertices=self._vertices,
            by_node=vertices.by_node,
            distances=paths.distances,
            roles=paths.roles,
            transit_areas=paths.transit_areas,
            tables=laid_out,
            adverts=np.empty(
                len(state.origins) + len(wanted) * vertices.is_border.sum() + 1, ADVERT
            ),
            heads=np.full((len(laid_out), len(vertices.areas)), -1),
        )
        count = advertise(database, state.origins, self.origins.filters, wanted, 0)
        return database._replace(adverts=database.adverts[:count])

    def forwarding(
        self, state: Converged, sources: Bools, rows: Ints | None = None, every_tie: bool = False
    ) -> Forwarding:
        """For these rows or all, from the nodes that are true in `sources[row]`.

        With `every_tie`, a router with `max_paths` has all the next hops that it might install.
        """
        bounds, tables = self.bounds, None
        if rows is not None:
            bounds, tables = bounds[rows], np.unique(self._chain[np.isin(self._chain_row, rows)])
        graph, database = self.vertices.network.graph, self.database(state, tables)
        if every_tie:
            database = database._replace(nodes=self._unlimited_nodes)
        sources = sources & ~graph.is_lan
        arrays = forward(graph, database, self.routers(state), bounds, sources, self.scratch())
        return Forwarding(np.full(len(bounds), HOP_BY_HOP), *arrays)

    @cached_property
    def _unlimited_nodes(self) -> Records:
        nodes = self.vertices.nodes.copy()
        nodes["max_paths"] = len(self.vertices.hops)
        return nodes

    def choices_of(self, node: int) -> list["Choice | None"]:
        """One router's route for each row, as the network stands."""
        database, routers = self.database(self.present), self.routers(self.present)
        scratch, sources = self.scratch(), np.arange(len(self.vertices.nodes)) == node
        choices: list[Choice | None] = []
        for first, end in self.bounds.tolist():
            explore(database, routers, first, end, sources, scratch)
            choice = scratch.choices[node]
            if choice["entry"] < 0:
                choices.append(None)
                continue
            leader = database.adverts[choice["leader"]]
            hops = routers.hops[scratch.chosen[choice["first"] : choice["end"]]]
            area = self.vertices.areas[self.vertices.area[leader["vertex"]]].name
            figures = int(choice["entry"]) - first, int(choice["cost"]), int(leader["kind"])
            choices.append(Choice(*figures, area, hops))
        return choices

    def routers(self, state: Converged) -> Routers:
        hops, metrics = self.vertices.hops, state.paths.arc_metrics
        costs = metrics[hops["arc"]] + np.where(hops["onward"] < 0, 0, metrics[hops["onward_arc"]])
        return Routers(hops, costs, state.paths.live, self._rib, self._chain)

    def scratch(self) -> Scratch:
        nodes = len(self.vertices.nodes)
        most_entries = np.diff(self.bounds).max(initial=1)
        most_adverts = len(self.origins.adverts) + 2 * len(self.vertices.node)
        sizes = most_entries * len(self.vertices.hops), nodes + 1, most_adverts
        return Scratch(np.zeros(nodes, CHOICE), *(np.empty(size, np.int64) for size in sizes))

    def ends(self, row: int) -> set[int]:
        """The nodes at which the row's traffic may arrive, under any metrics."""
        tables, adverts, ends = self.origins.tables, self.origins.adverts, set[int]()
        for entry in self._rib[slice(*self.bounds[row])]:
            ends.add(int(entry["owner"]))
            first = entry["first_table"] + entry["guarded"]
            for table in tables[self._chain[first : entry["end_table"]]]:
                made = adverts[table["first_origin"] : table["end_origin"]]
                kinds = made["kind"] == BEYOND if entry["astray"] else made["kind"] <= BEYOND
                ends.update(self.vertices.node[made["vertex"][kinds]].tolist())
        return ends - {-1}

    @property
    def distance_rows(self) -> Ints:
        """By vertex, where the distances to it start."""
        return self._row

    def rows_using(self, tables: Bools) -> Bools:
        """The rows that look at any of these tables."""
        return np.bincount(self._chain_row[tables[self._chain]], minlength=len(self.bounds)) > 0


class Choice(NamedTuple):
    entry: int  # its position in the row
    cost: int
    kind: int  # of the advert
    area: str
    hops: Records
