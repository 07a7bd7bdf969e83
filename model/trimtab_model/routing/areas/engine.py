"""All routers of a network, each choosing for itself among what its areas are told."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trimtab_model.graph import Bools, Ints
from trimtab_model.routing.areas.advertisements import BEYOND, OFFER, SEAT, Database, advertise
from trimtab_model.routing.areas.hop_by_hop import forward
from trimtab_model.routing.areas.origins import Tables
from trimtab_model.routing.areas.prefix_matches import Candidate
from trimtab_model.routing.areas.route_selection import CANDIDATE, CHOICE, Routers, Scratch, explore
from trimtab_model.routing.areas.vertices import Paths, Records
from trimtab_model.routing.forwarding import HOP_BY_HOP, Forwarding


class Converged(NamedTuple):
    """The network once it has settled on one set of metrics."""

    paths: Paths
    origins: Records


class AreaEngine:
    """A row for each list of candidates. It is built once, and serves any metrics."""

    def __init__(self, tables: Tables, rows: Sequence[Sequence[Candidate]]) -> None:
        self.seats, self.origins = seats, origins = tables.seats, tables.lay_out()
        self._row = seats.rows_for(origins.seats_needed(len(seats.node)))
        self._seats = np.zeros(len(seats.node), SEAT)
        columns = self._row, seats.node, seats.area, seats.graph.is_lan, seats.graph.transit
        for name, column in zip(SEAT.names or (), columns, strict=True):
            self._seats[name] = column
        listed = [candidate for row in rows for candidate in row]
        self._chain = np.array([table for c in listed for table in c.tables], np.int64)
        ends = np.cumsum([0, *(len(candidate.tables) for candidate in listed)])
        self._candidates = np.zeros(len(listed), CANDIDATE)
        self._candidates["first_table"], self._candidates["end_table"] = ends[:-1], ends[1:]
        for name, values in list(zip(Candidate._fields, zip(*listed, strict=True), strict=False))[
            1:
        ]:
            self._candidates[name] = values
        bounds = np.cumsum([0, *map(len, rows)])
        self._bounds = np.stack([bounds[:-1], bounds[1:]], axis=1)
        self._chain_row = np.repeat(np.arange(len(rows)), np.diff(ends[bounds]))
        # Rows with routes of the same rank, between which routers choose by cost.
        self.weighs_routes = np.array([len({c.rank for c in r}) < len(r) for r in rows], np.bool_)

    @cached_property
    def present(self) -> Converged:
        return self._converge(self.seats.network.metrics, None)

    def under(self, metrics: Ints, near: Converged | None = None) -> Converged:
        """`near` is the result for similar metrics, which saves work."""
        if near is None and metrics is self.seats.network.metrics:
            return self.present
        return self._converge(metrics, (near or self.present).paths)

    def _converge(self, metrics: Ints, known: Paths | None) -> Converged:
        paths = self.seats.paths(metrics, self._row, known)
        return Converged(paths, self.origins.priced(self.seats, self._row, paths))

    def database(self, state: Converged, tables: Ints | None = None) -> Database:
        seats, paths, laid_out = self.seats, state.paths, self.origins.tables
        wanted = np.arange(len(laid_out)) if tables is None else tables
        database = Database(
            nodes=seats.nodes,
            seats=self._seats,
            by_node=seats.by_node,
            distances=paths.distances,
            roles=paths.roles,
            transit_areas=paths.transit_areas,
            tables=laid_out,
            offers=np.empty(len(state.origins) + len(wanted) * seats.is_border.sum() + 1, OFFER),
            heads=np.full((len(laid_out), len(seats.areas)), -1),
        )
        count = advertise(database, state.origins, self.origins.policies, wanted, 0)
        return database._replace(offers=database.offers[:count])

    def forwarding(
        self, state: Converged, sources: Bools, rows: Ints | None = None, every_tie: bool = False
    ) -> Forwarding:
        """For these rows or all, from the nodes that are true in `sources[row]`.

        With `every_tie`, a router with `max_paths` has all the next hops that it might install.
        """
        bounds, tables = self._bounds, None
        if rows is not None:
            bounds, tables = bounds[rows], np.unique(self._chain[np.isin(self._chain_row, rows)])
        graph, database = self.seats.network.graph, self.database(state, tables)
        if every_tie:
            database = database._replace(nodes=self._unlimited_nodes)
        sources = sources & ~graph.is_lan
        arrays = forward(graph, database, self.routers(state), bounds, sources, self.scratch())
        return Forwarding(np.full(len(bounds), HOP_BY_HOP), *arrays)

    @cached_property
    def _unlimited_nodes(self) -> Records:
        nodes = self.seats.nodes.copy()
        nodes["max_paths"] = len(self.seats.hops)
        return nodes

    def choices_of(self, node: int) -> list["Choice | None"]:
        """One router's route for each row, as the network stands."""
        database, routers = self.database(self.present), self.routers(self.present)
        scratch, sources = self.scratch(), np.arange(len(self.seats.nodes)) == node
        choices: list[Choice | None] = []
        for first, end in self._bounds.tolist():
            explore(database, routers, first, end, sources, scratch)
            choice = scratch.choices[node]
            if choice["candidate"] < 0:
                choices.append(None)
                continue
            leader = database.offers[choice["leader"]]
            hops = routers.hops[scratch.chosen[choice["first"] : choice["end"]]]
            area = self.seats.areas[self.seats.area[leader["seat"]]].name
            figures = int(choice["candidate"]) - first, int(choice["cost"]), int(leader["kind"])
            choices.append(Choice(*figures, area, hops))
        return choices

    def routers(self, state: Converged) -> Routers:
        hops, metrics = self.seats.hops, state.paths.arc_metrics
        costs = metrics[hops["arc"]] + np.where(hops["onward"] < 0, 0, metrics[hops["onward_arc"]])
        return Routers(hops, costs, state.paths.live, self._candidates, self._chain)

    def scratch(self) -> Scratch:
        nodes = len(self.seats.nodes)
        most_candidates = np.diff(self._bounds).max(initial=1)
        most_offers = len(self.origins.offers) + 2 * len(self.seats.node)
        sizes = most_candidates * len(self.seats.hops), nodes + 1, most_offers
        return Scratch(np.zeros(nodes, CHOICE), *(np.empty(size, np.int64) for size in sizes))

    @property
    def bounds(self) -> Ints:
        """By row, its first candidate and the end of its candidates."""
        return self._bounds

    def ends(self, row: int) -> set[int]:
        """The nodes at which the row's traffic may arrive, under any metrics."""
        tables, offers, ends = self.origins.tables, self.origins.offers, set[int]()
        for candidate in self._candidates[slice(*self._bounds[row])]:
            ends.add(int(candidate["owner"]))
            first = candidate["first_table"] + candidate["guarded"]
            for table in tables[self._chain[first : candidate["end_table"]]]:
                made = offers[table["first_origin"] : table["end_origin"]]
                kinds = made["kind"] == BEYOND if candidate["astray"] else made["kind"] <= BEYOND
                ends.update(self.seats.node[made["seat"][kinds]].tolist())
        return ends - {-1}

    @property
    def distance_rows(self) -> Ints:
        """By seat, where the distances to it start."""
        return self._row

    def rows_using(self, tables: Bools) -> Bools:
        """The rows that look at any of these tables."""
        return np.bincount(self._chain_row[tables[self._chain]], minlength=len(self._bounds)) > 0


class Choice(NamedTuple):
    candidate: int  # its position in the row
    cost: int
    kind: int  # of the offer
    area: str
    hops: Records
