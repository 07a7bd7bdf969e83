"""What each area is told about a prefix, and which of those advertisements a router takes.

An *advert* says that a prefix is reached at a vertex for a cost: a stub link, an IP reachability
or a summary LSA. A *table* is all the adverts of one prefix, or of one AS boundary router.
"""

from typing import NamedTuple

import numpy as np

from trimtab_model.borrowing import borrow
from trimtab_model.graph import UNREACHABLE, Bools, Ints
from trimtab_model.jit import inline_step, kernel
from trimtab_model.routing.areas.vertices import ANCHORED, BACKBONE, INTERIOR, Records, record

# Kinds of advert.
OWN = 0  # the router has the prefix
BEYOND = 1  # it lies past the router, in an area whose database is missing
RANGE = 2  # the router sums up an area by it, and discards what matches nothing longer
SUMMARY = 3

NOBODY = ANCHORED + 1  # as `ignored_from`, the least role that ignores an advert: none does
# What a border router does with one prefix in one of its areas.
BLOCKED = 1  # not sent into this area
HIDDEN = 2  # not sent out of this area, since a range covers it
REVEALED = 4  # sent into this area although a range hides it

ADVERT = record(
    cost="i8", vertex="i4", table="i4", next="i4", rank="i1", kind="i1", ignored_from="i1"
)
TABLE = record(
    first_origin="i4",
    end_origin="i4",
    filtering="i4",
    is_router="?",  # the way to a boundary router, which keeps to one area
    # For the summaries that are derived. The lowest rank wins, whatever the cost.
    backbone_rank="i1",
    area_rank="i1",
    ignored_from="i1",
    ceiling="i8",
)
VERTEX = record(row="i8", node="i4", area="i4", is_lan="?", transit="?")


class Database(NamedTuple):
    """The link-state databases of all areas, with the distances within each."""

    nodes: Records
    vertices: Records
    by_node: Ints
    distances: Ints
    roles: Ints
    transit_areas: Bools
    tables: Records
    adverts: Records
    heads: Ints  # [table, area]: the first advert of a list that `next` continues, or -1


@inline_step
def best_adverts(
    database: Database, node: int, table: int, winners: Ints
) -> tuple[int, int, int, int]:
    """Put the adverts that a router takes at `winners[:end]` (RFC 2328 section 16.1 to 16.3).

    Returns `end`, the cost, the advert that gives the route its type and area, and any advert that
    ends traffic at this very router. The last two are -1 for none.
    """
    vertices, adverts = database.vertices, database.adverts
    role, is_router = database.roles[node], database.tables[table].is_router
    first, last = database.nodes[node].first_vertex, database.nodes[node].end_vertex
    end, rank, cost, leader, own = 0, 127, UNREACHABLE, -1, -1
    for slot in range(first, last):
        vertex = database.by_node[slot]
        area = vertices[vertex].area
        following = database.heads[table, area]
        while following >= 0:
            number, advert = following, adverts[following]
            following = advert.next
            through = advert.cost + database.distances[vertices[advert.vertex].row + vertex]
            if advert.vertex == vertex:
                usable = advert.kind != SUMMARY
                own = number if advert.kind <= BEYOND else own
            else:
                usable = advert.kind != RANGE and role < advert.ignored_from
            if not usable or through >= UNREACHABLE or advert.rank > rank:
                continue
            # Of equal ways to a boundary router, the area with the highest id wins (16.4).
            moves_on = (
                is_router and through == cost and vertices[adverts[leader].vertex].area != area
            )
            if advert.rank < rank or through < cost or moves_on:
                end, rank, cost, leader = 0, advert.rank, through, number
            if through == cost:
                winners[end] = number
                end += 1
    if role == ANCHORED and leader >= 0 and vertices[adverts[leader].vertex].area == BACKBONE:
        # A transit area may have a better way, and gives a virtual link its real next hops.
        for slot in range(first, last):
            vertex = database.by_node[slot]
            area = vertices[vertex].area
            following = database.heads[table, area] if database.transit_areas[area] else -1
            while following >= 0:
                number, advert = following, adverts[following]
                following = advert.next
                through = advert.cost + database.distances[vertices[advert.vertex].row + vertex]
                is_summary = advert.kind == SUMMARY or advert.kind == BEYOND
                if is_summary and advert.vertex != vertex and through <= cost:
                    end, cost = 0 if through < cost else end, through
                    winners[end] = number
                    end += 1
    return end, cost, leader, own


@kernel
def advertise(
    database: Database, origins: Records, filters: Records, wanted: Ints, used: int
) -> int:
    """Fill in `heads` and `adverts[used:]` for the wanted tables, and return the adverts' new end.

    Summaries go into the backbone first, and from there into the other areas (RFC 2328 section
    12.4.3, RFC 5302 section 3). Each transit area can improve routes once more.
    """
    borders = np.flatnonzero(database.roles != INTERIOR)
    rounds = 2 + database.transit_areas.sum()
    database = borrow(database)
    vertices, adverts, heads = database.vertices, database.adverts, database.heads
    winners, latest = (
        np.empty(len(origins) + 2 * len(vertices), np.int64),
        np.full(len(vertices), -1),
    )
    for number in wanted:
        table = database.tables[number]
        for origin in range(table.first_origin, table.end_origin):
            if origins[origin].cost < UNREACHABLE:
                adverts[used] = origins[origin]
                area = vertices[adverts[used].vertex].area
                adverts[used].next, heads[number, area] = heads[number, area], used
                used += 1
        derived = used
        for turn in range(rounds * len(borders)):
            node, into_backbone = borders[turn % len(borders)], turn < len(borders)
            end, cost, leader, _ = best_adverts(database, node, number, winners)
            if leader < 0:
                continue
            kind, home = adverts[leader].kind, vertices[adverts[leader].vertex].area
            from_backbone, hidden = home == BACKBONE, False
            if not (from_backbone or kind in (OWN, RANGE)):
                continue
            own_vertices = range(database.nodes[node].first_vertex, database.nodes[node].end_vertex)
            for slot in own_vertices:
                vertex = database.by_node[slot]
                if kind == OWN and vertices[vertex].area == home:
                    hidden = filters[table.filtering, vertex] & HIDDEN != 0
            for slot in own_vertices:
                vertex = database.by_node[slot]
                area = vertices[vertex].area
                if (area == BACKBONE) != into_backbone or area == home:
                    continue
                # The backbone's ranges do not apply in a transit area.
                silent = hidden and filters[table.filtering, vertex] & REVEALED == 0
                silent = kind == RANGE if from_backbone and database.transit_areas[area] else silent
                silent |= filters[table.filtering, vertex] & BLOCKED != 0
                for winner in range(end):
                    silent |= vertices[adverts[winners[winner]].vertex].area == area
                # An area that holds a boundary router has no use for a summary of it.
                for origin in range(table.first_origin, table.end_origin if table.is_router else 0):
                    inside, made = (
                        vertices[origins[origin].vertex],
                        origins[origin].cost < UNREACHABLE,
                    )
                    if made and inside.area == area and origins[origin].kind == OWN:
                        silent |= database.distances[inside.row + vertex] < UNREACHABLE
                if latest[vertex] < derived and not silent:
                    latest[vertex], advert = used, adverts[used]
                    advert.vertex, advert.table, advert.kind = vertex, number, SUMMARY
                    advert.rank = table.backbone_rank if into_backbone else table.area_rank
                    advert.ignored_from = NOBODY if into_backbone else table.ignored_from
                    advert.next, heads[number, area] = heads[number, area], used
                    used += 1
                if latest[vertex] >= derived:
                    adverts[latest[vertex]].cost = (
                        UNREACHABLE if silent else min(cost, table.ceiling)
                    )
    return used
