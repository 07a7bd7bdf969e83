"""Which routers may choose otherwise after metrics change or links fail, and for which tables."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trimtab_model.graph import DOWN, UNREACHABLE, Bools, Ints
from trimtab_model.jit import inline_kernel, kernel
from trimtab_model.routing.areas.advertisements import NOBODY, Database, advertise
from trimtab_model.routing.areas.engine import Converged
from trimtab_model.routing.areas.route_selection import Routers
from trimtab_model.routing.areas.vertices import ANCHORED, INTERIOR, NO_ROW, Records

# How the adverts of one table changed in one area.
SAME = 0
ALIKE = 1  # all by the same amount, so that a router which sees only these keeps its choice
UNEVEN = 2


class View(NamedTuple):
    """All that routers go by, under one set of metrics."""

    database: Database
    routers: Routers
    state: Converged


class Disturbance(NamedTuple):
    everywhere: Ints  # nodes whose own links or role changed, which may affect any of their routes
    areas: Ints  # those in which a metric changed
    area_start: Ints  # by area, its first vertex
    # The nodes whose ways to vertex `s` changed are `moved[start[s]:start[s + 1]]`.
    start: Ints
    moved: Ints
    stale: Bools  # by table: its summaries were derived again
    repriced: NDArray[np.int8]  # [table, area]
    used: int  # the end of the adverts


@kernel
def disturb(
    before: View,
    after: View,
    area_start: Ints,
    arc_area: Ints,
    filters: Records,
    tables: Bools,
    used: int,
) -> Disturbance:
    """`after` comes with the adverts of `before`. Those that change are appended from `used`."""
    old, new = before.database, after.database
    areas = np.unique(arc_area[before.state.paths.arc_metrics != after.state.paths.arc_metrics])
    start, moved, least_role = _moved(before, after, area_start, areas)
    affected = (old.roles != new.roles) | (old.transit_areas != new.transit_areas).any()
    stale = np.full(len(old.tables), affected.any())
    for number, origin in enumerate(before.state.origins):
        stale[origin.table] |= origin.cost != after.state.origins[number].cost
    for table in range(len(stale)):
        for area in areas:
            following = old.heads[table, area]
            while following >= 0:
                advert = old.adverts[following]
                ignored_from = NOBODY if old.transit_areas[area] else advert.ignored_from
                stale[table] |= least_role[advert.vertex] < ignored_from
                following = advert.next
    wanted, repriced = np.flatnonzero(stale & tables), np.zeros(old.heads.shape, np.int8)
    for cleared in wanted:
        for area in range(new.heads.shape[1]):
            new.heads[cleared, area] = -1
    used = advertise(new, after.state.origins, filters, wanted, used)
    for redone in wanted:
        for area in range(new.heads.shape[1]):
            repriced[redone, area] = _compare(
                new.adverts, old.heads[redone, area], new.heads[redone, area]
            )
    for number in range(len(before.routers.hops)):
        if before.routers.hop_costs[number] != after.routers.hop_costs[number]:
            affected[old.vertices[before.routers.hops[number].vertex].node] = True
    return Disturbance(
        np.flatnonzero(affected), areas, area_start, start, moved, stale, repriced, used
    )


@inline_kernel
def _compare(adverts: Records, one: int, other: int) -> int:
    """Of two lists of adverts."""
    rise = adverts[other].cost - adverts[one].cost if min(one, other) >= 0 else 0
    while one >= 0 and other >= 0:
        a, b = adverts[one], adverts[other]
        is_withdrawn = rise != 0 and max(a.cost, b.cost) >= UNREACHABLE
        if b.cost - a.cost != rise or is_withdrawn or a.vertex != b.vertex or a.kind != b.kind:
            return UNEVEN
        one, other = a.next, b.next
    return UNEVEN if one >= 0 or other >= 0 else ALIKE if rise else SAME


@inline_kernel
def _moved(before: View, after: View, area_start: Ints, areas: Ints) -> tuple[Ints, Ints, Ints]:
    """`start`, `moved`, and by vertex the least role of a border whose distance to it changed."""
    vertices, hops, nodes = before.database.vertices, before.routers.hops, before.database.nodes
    old, new, roles = before.database.distances, after.database.distances, after.database.roles
    old_costs, new_costs = before.routers.hop_costs, after.routers.hop_costs
    start, least_role = np.zeros(len(vertices) + 1, np.int64), np.full(len(vertices), ANCHORED + 1)
    moved, count = np.empty(((area_start[areas + 1] - area_start[areas]) ** 2).sum(), np.int64), 0
    for area in areas:
        first, end = area_start[area], area_start[area + 1]
        for goal in range(first, end):
            row, changed = vertices[goal].row, False
            for vertex in range(first, first if row == NO_ROW else end):
                changed |= old[row + vertex] != new[row + vertex]
            for vertex in range(first, end if changed else first):
                node = vertices[vertex].node
                differs = old[row + vertex] != new[row + vertex]
                if differs and roles[node] != INTERIOR:
                    least_role[goal] = min(least_role[goal], roles[node])
                for number in range(nodes[node].first_hop, nodes[node].end_hop):
                    onward = row + hops[number].after
                    if hops[number].vertex == vertex and old_costs[number] < DOWN:
                        was_tight = old[row + vertex] == old[onward] + old_costs[number]
                        is_tight = new[row + vertex] == new[onward] + new_costs[number]
                        differs |= was_tight != is_tight
                moved[count] = node
                count += differs
                start[goal + 1] += differs
    return np.cumsum(start), moved, least_role
