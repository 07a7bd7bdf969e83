"""Which routers may choose otherwise after metrics change or links fail, and for which tables."""

from typing import NamedTuple

import numpy as np

from trimtab_model.graph import DOWN, Bools, Ints
from trimtab_model.jit import inline_kernel, kernel
from trimtab_model.routing.areas.advertisements import NOBODY, Database, advertise
from trimtab_model.routing.areas.route_selection import Routers
from trimtab_model.routing.areas.vertices import ANCHORED, INTERIOR, NO_ROW, Records


class View(NamedTuple):
    """All that routers go by, under one set of metrics."""

    database: Database
    routers: Routers
    origins: Records
    arc_metrics: Ints


class Disturbance(NamedTuple):
    retuned: Ints  # nodes whose own links or role changed, which may affect any of their routes
    areas: Ints  # those in which a metric changed
    # The nodes whose ways to seat `s` changed are `moved[start[s]:start[s + 1]]`.
    start: Ints
    moved: Ints
    stale: Bools  # by table: its summaries were derived again
    repriced: Bools  # [table, area]: its offers there changed
    used: int  # the end of the offers


@kernel
def disturb(
    before: View, after: View, area_start: Ints, arc_area: Ints, policies: Records, used: int
) -> Disturbance:
    """Bring `after`, which comes with the offers of `before`, up to date behind `offers[:used]`."""
    old, new = before.database, after.database
    areas = np.unique(arc_area[before.arc_metrics != after.arc_metrics])
    start, moved, least_role = _moved(before, after, area_start, areas)
    recast = (old.roles != new.roles) | (old.transit_areas != new.transit_areas).any()
    stale = np.full(len(old.tables), recast.any())
    for number in range(len(before.origins)):
        if before.origins[number].cost != after.origins[number].cost:
            stale[before.origins[number].table] = True
    for table in range(len(stale)):
        for area in areas:
            following = old.heads[table, area]
            while following >= 0:
                offer = old.offers[following]
                ignored_from = NOBODY if old.transit_areas[area] else offer.ignored_from
                stale[table] |= least_role[offer.seat] < ignored_from
                following = offer.next
    wanted, repriced = np.flatnonzero(stale), np.zeros(old.heads.shape, np.bool_)
    for cleared in wanted:
        for area in range(new.heads.shape[1]):
            new.heads[cleared, area] = -1
    used = advertise(new, after.origins, policies, wanted, used)
    for redone in wanted:
        for area in range(new.heads.shape[1]):
            repriced[redone, area] = _differ(
                new.offers, old.heads[redone, area], new.heads[redone, area]
            )
    for number in range(len(before.routers.hops)):
        if before.routers.hop_costs[number] != after.routers.hop_costs[number]:
            recast[old.seats[before.routers.hops[number].seat].node] = True
    return Disturbance(np.flatnonzero(recast), areas, start, moved, stale, repriced, used)


@inline_kernel
def _differ(offers: Records, one: int, other: int) -> bool:
    while one >= 0 and other >= 0:
        a, b = offers[one], offers[other]
        if a.cost != b.cost or a.seat != b.seat or a.kind != b.kind:
            return True
        one, other = a.next, b.next
    return one >= 0 or other >= 0


@inline_kernel
def _moved(before: View, after: View, area_start: Ints, areas: Ints) -> tuple[Ints, Ints, Ints]:
    """`start` and `moved`, and by seat the least role of a border whose distance to it changed."""
    seats, hops, nodes = before.database.seats, before.routers.hops, before.database.nodes
    old, new, roles = before.database.distances, after.database.distances, after.database.roles
    old_costs, new_costs = before.routers.hop_costs, after.routers.hop_costs
    start, least_role = np.zeros(len(seats) + 1, np.int64), np.full(len(seats), ANCHORED + 1)
    moved, count = np.empty(((area_start[areas + 1] - area_start[areas]) ** 2).sum(), np.int64), 0
    for area in areas:
        first, end = area_start[area], area_start[area + 1]
        for goal in range(first, end):
            row, changed = seats[goal].row, False
            for seat in range(first, first if row == NO_ROW else end):
                changed |= old[row + seat] != new[row + seat]
            for seat in range(first, end if changed else first):
                node = seats[seat].node
                differs = old[row + seat] != new[row + seat]
                if differs and roles[node] != INTERIOR:
                    least_role[goal] = min(least_role[goal], roles[node])
                for number in range(nodes[node].first_hop, nodes[node].end_hop):
                    onward = row + hops[number].after
                    if hops[number].seat == seat and old_costs[number] < DOWN:
                        was_tight = old[row + seat] == old[onward] + old_costs[number]
                        differs |= was_tight != (new[row + seat] == new[onward] + new_costs[number])
                moved[count] = node
                count += differs
                start[goal + 1] += differs
    return np.cumsum(start), moved, least_role
