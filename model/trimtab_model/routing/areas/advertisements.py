"""What each area is told about a prefix, and which of those offers a router takes.

An *offer* says that a prefix can be had at a seat for a cost: a stub link, an IP reachability or a
summary. A *table* is all the offers of one prefix, or of the way to one AS boundary router.
"""

from typing import NamedTuple

import numpy as np

from trimtab_model.borrowing import borrow
from trimtab_model.graph import UNREACHABLE, Bools, Ints
from trimtab_model.jit import inline_step, kernel
from trimtab_model.routing.areas.vertices import ANCHORED, BACKBONE, INTERIOR, Records, record

# Kinds of offer.
OWN = 0  # the router has the prefix
BEYOND = 1  # it lies past the router, in an area whose database is missing
RANGE = 2  # the router sums up an area by it, and discards what matches nothing longer
SUMMARY = 3

NOBODY = ANCHORED + 1  # the role from which an offer that any router may take is ignored
# A border router's policy for one prefix at one seat.
BLOCKED = 1  # not sent into this area
HIDDEN = 2  # not sent out of it, since a range covers it
REVEALED = 4  # sent into this area even so

OFFER = record(cost="i8", seat="i4", table="i4", next="i4", rank="i1", kind="i1", ignored_from="i1")
TABLE = record(
    first_origin="i4",
    end_origin="i4",
    policy="i4",
    is_router="?",  # the way to a boundary router, which keeps to one area
    # For the summaries that are derived. The lowest rank wins, whatever the cost.
    backbone_rank="i1",
    area_rank="i1",
    ignored_from="i1",
    ceiling="i8",
)
SEAT = record(row="i8", node="i4", area="i4", is_lan="?", transit="?")


class Database(NamedTuple):
    """The link-state databases of all areas, with the distances within each."""

    nodes: Records
    seats: Records
    by_node: Ints
    distances: Ints
    roles: Ints
    transit_areas: Bools
    tables: Records
    offers: Records
    heads: Ints  # [table, area]: the first offer of a list that `next` continues, or -1


@inline_step
def best_offers(
    database: Database, node: int, table: int, winners: Ints
) -> tuple[int, int, int, int]:
    """Put the offers that a router takes at `winners[:end]` (RFC 2328 section 16.1 to 16.3).

    Returns `end`, the cost, the offer that gives the route its type and area, and any offer that
    ends traffic at this very router. The last two are -1 for none.
    """
    seats, offers = database.seats, database.offers
    role, is_router = database.roles[node], database.tables[table].is_router
    first, last = database.nodes[node].first_seat, database.nodes[node].end_seat
    end, rank, cost, leader, own = 0, 127, UNREACHABLE, -1, -1
    for slot in range(first, last):
        seat = database.by_node[slot]
        area = seats[seat].area
        following = database.heads[table, area]
        while following >= 0:
            number, offer = following, offers[following]
            following = offer.next
            through = offer.cost + database.distances[seats[offer.seat].row + seat]
            if offer.seat == seat:
                usable = offer.kind != SUMMARY
                own = number if offer.kind <= BEYOND else own
            else:
                usable = offer.kind != RANGE and role < offer.ignored_from
            if not usable or through >= UNREACHABLE or offer.rank > rank:
                continue
            # Of equal ways to a boundary router, the area with the highest id wins (16.4).
            moves_on = is_router and through == cost and seats[offers[leader].seat].area != area
            if offer.rank < rank or through < cost or moves_on:
                end, rank, cost, leader = 0, offer.rank, through, number
            if through == cost:
                winners[end] = number
                end += 1
    if role == ANCHORED and leader >= 0 and seats[offers[leader].seat].area == BACKBONE:
        # A transit area may have a better way, and gives a virtual link its real next hops.
        for slot in range(first, last):
            seat = database.by_node[slot]
            area = seats[seat].area
            following = database.heads[table, area] if database.transit_areas[area] else -1
            while following >= 0:
                number, offer = following, offers[following]
                following = offer.next
                through = offer.cost + database.distances[seats[offer.seat].row + seat]
                is_summary = offer.kind == SUMMARY or offer.kind == BEYOND
                if is_summary and offer.seat != seat and through <= cost:
                    end, cost = 0 if through < cost else end, through
                    winners[end] = number
                    end += 1
    return end, cost, leader, own


@kernel
def advertise(
    database: Database, origins: Records, policies: Records, wanted: Ints, used: int
) -> int:
    """Fill in `heads` and `offers[used:]` for the wanted tables, and return the offers' new end.

    Summaries go into the backbone first, and from there into the other areas (RFC 2328 section
    12.4.3, RFC 5302 section 3). Each transit area can improve routes once more.
    """
    borders = np.flatnonzero(database.roles != INTERIOR)
    rounds = 2 + database.transit_areas.sum()
    database = borrow(database)
    seats, offers, heads = database.seats, database.offers, database.heads
    winners, latest = np.empty(len(origins) + 2 * len(seats), np.int64), np.full(len(seats), -1)
    for number in wanted:
        table = database.tables[number]
        for origin in range(table.first_origin, table.end_origin):
            if origins[origin].cost < UNREACHABLE:
                offers[used] = origins[origin]
                area = seats[offers[used].seat].area
                offers[used].next, heads[number, area] = heads[number, area], used
                used += 1
        derived = used
        for turn in range(rounds * len(borders)):
            node, into_backbone = borders[turn % len(borders)], turn < len(borders)
            end, cost, leader, _ = best_offers(database, node, number, winners)
            if leader < 0:
                continue
            kind, home = offers[leader].kind, seats[offers[leader].seat].area
            from_backbone, hidden = home == BACKBONE, False
            if not (from_backbone or kind in (OWN, RANGE)):
                continue
            own_seats = range(database.nodes[node].first_seat, database.nodes[node].end_seat)
            for slot in own_seats:
                seat = database.by_node[slot]
                if kind == OWN and seats[seat].area == home:
                    hidden = policies[table.policy, seat] & HIDDEN != 0
            for slot in own_seats:
                seat = database.by_node[slot]
                area = seats[seat].area
                if (area == BACKBONE) != into_backbone or area == home:
                    continue
                # The backbone's ranges do not apply in a transit area.
                silent = hidden and policies[table.policy, seat] & REVEALED == 0
                silent = kind == RANGE if from_backbone and database.transit_areas[area] else silent
                silent |= policies[table.policy, seat] & BLOCKED != 0
                for winner in range(end):
                    silent |= seats[offers[winners[winner]].seat].area == area
                # An area that holds a boundary router has no use for a summary of it.
                for origin in range(table.first_origin, table.end_origin if table.is_router else 0):
                    inside, made = seats[origins[origin].seat], origins[origin].cost < UNREACHABLE
                    if made and inside.area == area and origins[origin].kind == OWN:
                        silent |= database.distances[inside.row + seat] < UNREACHABLE
                if latest[seat] < derived and not silent:
                    latest[seat], offer = used, offers[used]
                    offer.seat, offer.table, offer.kind = seat, number, SUMMARY
                    offer.rank = table.backbone_rank if into_backbone else table.area_rank
                    offer.ignored_from = NOBODY if into_backbone else table.ignored_from
                    offer.next, heads[number, area] = heads[number, area], used
                    used += 1
                if latest[seat] >= derived:
                    offers[latest[seat]].cost = UNREACHABLE if silent else min(cost, table.ceiling)
    return used
