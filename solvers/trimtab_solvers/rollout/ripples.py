"""Which routers may choose otherwise after a metric changes, and towards which destinations."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trimtab_model.graph import UNREACHABLE, Bools, Ints
from trimtab_model.routing.kernels import AreaEngine, Converged, Records


class State(NamedTuple):
    converged: Converged
    adverts: Records  # of its database


def unsettled(engine: AreaEngine, first: State, second: State) -> Iterator[tuple[Bools, Ints]]:
    """Pairs of some rows and the nodes to ask about them. Both states have the same links up."""
    before, after = first.adverts, second.adverts
    if all(np.array_equal(before[name], after[name]) for name in ("table", "vertex")):
        yield from _by_distance(engine, first, second)
        yield from _by_price(engine, before, after)
    else:
        yield np.ones(len(engine.bounds), np.bool_), engine.vertices.node


def _rows_of(engine: AreaEngine, tables: Ints) -> Bools:
    return engine.rows_using(np.bincount(tables, minlength=len(engine.origins.tables)) > 0)


def _by_distance(engine: AreaEngine, first: State, second: State) -> Iterator[tuple[Bools, Ints]]:
    """Routers whose own way to an advert changes, or that of a neighbour."""
    vertices, graph, row = engine.vertices, engine.vertices.graph, engine.distance_rows
    old, new, adverts = first.converged.paths, second.converged.paths, first.adverts
    in_use = np.flatnonzero(np.bincount(adverts["vertex"]))
    for arc in np.flatnonzero(old.arc_metrics != new.arc_metrics):
        tail, area = graph.tail[arc], vertices.area[graph.tail[arc]]
        goals = in_use[vertices.area[in_use] == area]
        is_tight = np.zeros(len(goals), np.bool_)
        for paths in (old, new):
            onward = paths.distances[row[goals] + graph.head[arc]] + paths.arc_metrics[arc]
            is_tight |= onward <= paths.distances[row[goals] + tail]
        members = np.arange(vertices.area_start[area], vertices.area_start[area + 1])
        # Borders go apart, since they advert most rows and few routers reach them over one link.
        for is_border in (True, False):
            chosen = goals[is_tight & (vertices.is_border[goals] == is_border)]
            cells, near = row[chosen, np.newaxis] + members, np.zeros(len(vertices.node), np.bool_)
            near[members] = (old.distances[cells] != new.distances[cells]).any(axis=0)
            near[graph.tail[near[graph.head]]] = True
            near[graph.tail[(near & graph.is_lan)[graph.head]]] = near[tail] = True
            tables = adverts["table"][np.isin(adverts["vertex"], chosen, kind="table")]
            yield _rows_of(engine, tables), vertices.node[near]


def _by_price(engine: AreaEngine, before: Records, after: Records) -> Iterator[tuple[Bools, Ints]]:
    """Routers in whose area a summary or a subnet changes its cost."""
    vertices, rises = engine.vertices, after["cost"] - before["cost"]
    areas, tables = vertices.area[before["vertex"]], before["table"]
    is_lost = (rises != 0) & (np.maximum(before["cost"], after["cost"]) >= UNREACHABLE)
    typical = np.zeros((len(vertices.areas), len(engine.origins.tables)), np.int64)
    typical[areas, tables] = rises
    is_uneven = np.zeros(typical.shape, np.bool_)
    odd = is_lost | (rises != typical[areas, tables])
    is_uneven[areas[odd], tables[odd]] = True
    for area in np.unique(areas[rises != 0]).tolist():
        members = np.arange(vertices.area_start[area], vertices.area_start[area + 1])
        # Where all adverts rise alike, only a router that weighs them against others can change.
        alike = engine.rows_using(typical[area] != 0)
        yield alike, vertices.node[members[vertices.is_border[members]]]
        uneven = engine.rows_using(is_uneven[area])
        yield uneven | (alike & engine.weighs_routes), vertices.node[members]
