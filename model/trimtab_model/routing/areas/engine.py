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
        graph = vertices.graph
        columns = self._row, vertices.node, vertices.area, graph.is_lan, graph.transit
        self._vertices = np.array(list(zip(*columns, strict=True)), VERTEX)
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

    def database(self, state: Converged) -> Database:
        database, used = self.database_with_room(state, 1)
        return database._replace(adverts=database.adverts[:used])

    def database_with_room(self, state: Converged, times: int) -> tuple[Database, int]:
        """It can hold so many times the most adverts that there can be. Some are used."""
        vertices, paths, tables = self.vertices, state.paths, self.origins.tables
        most = len(state.origins) + len(tables) * vertices.is_border.sum() + 1
        database = Database(
            nodes=vertices.nodes,
            vertices=self._vertices,
            by_node=vertices.by_node,
            distances=paths.distances,
            roles=paths.roles,
            transit_areas=paths.transit_areas,
            tables=tables,
            adverts=np.empty(times * most, ADVERT),
            heads=np.full((len(tables), len(vertices.areas)), -1),
        )
        filters, wanted = self.origins.filters, np.arange(len(tables))
        return database, advertise(database, state.origins, filters, wanted, 0)

    def forwarding(self, state: Converged, sources: Bools) -> Forwarding:
        """From the nodes that are true in `sources[row]`."""
        graph, views = self.vertices.network.graph, (self.database(state), self.routers(state))
        arrays = forward(graph, *views, self.bounds, sources & ~graph.is_lan, self.scratch())
        return Forwarding(np.full(len(self.bounds), HOP_BY_HOP), *arrays)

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
        metrics, (arcs, on_lans, onward_arcs) = state.paths.arc_metrics, self._hop_arcs
        costs = metrics[arcs]
        costs[on_lans] += metrics[onward_arcs]
        return Routers(self.vertices.hops, costs, state.paths.live, self._rib, self._chain)

    @cached_property
    def _hop_arcs(self) -> tuple[Ints, Ints, Ints]:
        """Each hop's arc, the hops that cross a LAN, and their arcs out of it."""
        hops = self.vertices.hops
        on_lans = np.flatnonzero(hops["onward"] >= 0)
        return hops["arc"].astype(np.int64), on_lans, hops["onward_arc"][on_lans].astype(np.int64)

    def scratch(self) -> Scratch:
        nodes = len(self.vertices.nodes)
        most_entries = np.diff(self.bounds).max(initial=1) + 2  # and `find_loops` adds two more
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

    def tables_of(self, rows: Bools) -> Bools:
        """The tables that any of these rows looks at."""
        used = self._chain[rows[self._chain_row]]
        return np.bincount(used, minlength=len(self.origins.tables)) > 0


class Choice(NamedTuple):
    entry: int  # its position in the row
    cost: int
    kind: int  # of the advert
    area: str
    hops: Records
