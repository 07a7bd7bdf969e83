"""Which routers may choose otherwise after a metric changes, and towards which destinations."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trimtab_model.graph import UNREACHABLE, Bools, Ints
from trimtab_model.routing.kernels import AreaEngine, Converged, Records


class State(NamedTuple):
    converged: Converged
    offers: Records  # of its database


def unsettled(domain: AreaEngine, first: State, second: State) -> Iterator[tuple[Bools, Ints]]:
    """Pairs of some rows and the nodes to ask about them. Both states have the same links up."""
    before, after = first.offers, second.offers
    if all(np.array_equal(before[name], after[name]) for name in ("table", "seat")):
        yield from _by_distance(domain, first, second)
        yield from _by_price(domain, before, after)
    else:
        yield np.ones(len(domain.bounds), np.bool_), domain.seats.node


def _rows_of(domain: AreaEngine, tables: Ints) -> Bools:
    return domain.rows_using(np.bincount(tables, minlength=len(domain.origins.tables)) > 0)


def _by_distance(domain: AreaEngine, first: State, second: State) -> Iterator[tuple[Bools, Ints]]:
    """Routers whose own way to an offer changes, or that of a neighbour."""
    seats, graph, row = domain.seats, domain.seats.graph, domain.distance_rows
    old, new, offers = first.converged.paths, second.converged.paths, first.offers
    in_use = np.flatnonzero(np.bincount(offers["seat"]))
    for arc in np.flatnonzero(old.arc_metrics != new.arc_metrics):
        tail, area = graph.tail[arc], seats.area[graph.tail[arc]]
        goals = in_use[seats.area[in_use] == area]
        is_tight = np.zeros(len(goals), np.bool_)
        for paths in (old, new):
            onward = paths.distances[row[goals] + graph.head[arc]] + paths.arc_metrics[arc]
            is_tight |= onward <= paths.distances[row[goals] + tail]
        members = np.arange(seats.area_start[area], seats.area_start[area + 1])
        # Borders go apart, since they offer most rows and few routers reach them over one link.
        for is_border in (True, False):
            chosen = goals[is_tight & (seats.is_border[goals] == is_border)]
            cells, near = row[chosen, np.newaxis] + members, np.zeros(len(seats.node), np.bool_)
            near[members] = (old.distances[cells] != new.distances[cells]).any(axis=0)
            near[graph.tail[near[graph.head]]] = True
            near[graph.tail[(near & graph.is_lan)[graph.head]]] = near[tail] = True
            tables = offers["table"][np.isin(offers["seat"], chosen, kind="table")]
            yield _rows_of(domain, tables), seats.node[near]


def _by_price(domain: AreaEngine, before: Records, after: Records) -> Iterator[tuple[Bools, Ints]]:
    """Routers in whose area a summary or a subnet changes its cost."""
    seats, rises = domain.seats, after["cost"] - before["cost"]
    areas, tables = seats.area[before["seat"]], before["table"]
    is_lost = (rises != 0) & (np.maximum(before["cost"], after["cost"]) >= UNREACHABLE)
    typical = np.zeros((len(seats.areas), len(domain.origins.tables)), np.int64)
    typical[areas, tables] = rises
    is_uneven = np.zeros(typical.shape, np.bool_)
    odd = is_lost | (rises != typical[areas, tables])
    is_uneven[areas[odd], tables[odd]] = True
    for area in np.unique(areas[rises != 0]).tolist():
        members = np.arange(seats.area_start[area], seats.area_start[area + 1])
        # Where all offers rise alike, only a router that weighs them against others can change.
        alike = domain.rows_using(typical[area] != 0)
        yield alike, seats.node[members[seats.is_border[members]]]
        uneven = domain.rows_using(is_uneven[area])
        yield uneven | (alike & domain.weighs_routes), seats.node[members]
