"""Each router's own choice of route and next hops for a destination.

A destination is a list of *candidates*, in order of preference: the prefixes that match it, the
longest first, and for each the external routes after the internal one.
"""

from typing import NamedTuple

from trimtab_model.borrowing import borrow
from trimtab_model.graph import DOWN, UNREACHABLE, Bools, Ints
from trimtab_model.jit import inline_step, kernel, step
from trimtab_model.routing.areas.advertisements import BEYOND, OWN, RANGE, Database, best_offers
from trimtab_model.routing.areas.vertices import BACKBONE, Records, record

CANDIDATE = record(
    added_cost="i8",
    # The first of its tables that gives a route counts. A guard is a table before those, in which
    # the router must have a route too, as to the boundary router behind a forwarding address.
    first_table="i4",
    end_table="i4",
    guarded="?",
    rank="i4",
    own_rank="i4",  # at the router that has it, which trusts itself above the IGP
    prefers_area="?",  # a way within an area other than the backbone (RFC 2328 section 16.4.1)
    ignored_from="i1",
    passes_on="?",
    astray="?",  # traffic that it brings to an end has missed its target
    needs="i4",  # a router that must be in service, or -1
    # For an interface's address: its router, and the link there from the rest of its subnet.
    owner="i4",
    last_link="i4",
)
CHOICE = record(
    cost="i8",
    candidate="i4",  # -1 without a route
    leader="i4",  # the offer that gives the route its type
    first="i4",  # its hops are `chosen[first:end]`
    end="i4",
    feeders="i4",
    dropped="?",
    seen="?",
)


class Routers(NamedTuple):
    """What routers go by, besides the databases."""

    hops: Records
    hop_costs: Ints
    live: Bools
    candidates: Records
    chain: Ints  # the candidates' tables


class Scratch(NamedTuple):
    choices: Records  # by node
    chosen: Ints
    visited: Ints
    winners: Ints


@kernel
def explore(
    database: Database, routers: Routers, first: int, end: int, sources: Bools, scratch: Scratch
) -> int:
    """Choose among `candidates[first:end]` at the sources and wherever their traffic goes.

    Returns the number of nodes in `visited`.
    """
    database, routers, scratch = borrow(database), borrow(routers), borrow(scratch)
    choices, visited = scratch.choices, scratch.visited
    count = 0
    for node in range(len(sources)):
        choices[node].seen, choices[node].feeders = sources[node], 0
        visited[count] = node
        count += sources[node]
    return choose_at(database, routers, first, end, count, len(sources), scratch)


@step
def choose_at(
    database: Database,
    routers: Routers,
    first: int,
    end: int,
    count: int,
    followed: int,
    scratch: Scratch,
) -> int:
    """Choose at `visited[:count]`, which are `seen`, and return the new count.

    The next hops of the first `followed` nodes are visited too.
    """
    choices, visited = scratch.choices, scratch.visited
    done = used = 0
    while done < count:
        node, choice = visited[done], choices[visited[done]]
        done += 1
        choice.first = used
        _choose(database, routers, node, first, end, scratch)
        used = choice.end
        for slot in range(choice.first, used if done <= followed else 0):
            after = routers.hops[scratch.chosen[slot]].neighbour
            choices[after].feeders += 1
            if not choices[after].seen:
                choices[after].seen, visited[count] = True, after
                count += 1
    return count


@inline_step
def _choose(
    database: Database, routers: Routers, node: int, first: int, end: int, scratch: Scratch
) -> None:
    """Fill in the node's choice, with its hops from `chosen[choice.first]` on."""
    choice, offers = scratch.choices[node], database.offers
    choice.candidate, choice.cost = -1, UNREACHABLE
    best, used, tied, stays, arrives = UNREACHABLE, choice.first, False, False, False
    for number in range(first, end):
        candidate = routers.candidates[number]
        if 3 * candidate.own_rank > best:
            break
        if database.roles[node] >= candidate.ignored_from:
            continue
        if candidate.needs >= 0 and not routers.live[candidate.needs]:
            continue
        winners, cost, leader, own = 0, UNREACHABLE, -1, -1
        for position in range(candidate.first_table, candidate.end_table):
            table = routers.chain[position]
            winners, cost, leader, own = best_offers(database, node, table, scratch.winners)
            if (leader < 0) == (candidate.guarded and position == candidate.first_table):
                break
        if leader < 0 or (own >= 0 and candidate.passes_on):
            continue
        # Within a rank: the router's own, then by the preferred kind of way, then the rest.
        kind, area = offers[leader].kind, database.seats[offers[leader].seat].area
        rank = (
            3 * candidate.rank + 2 - (candidate.prefers_area and kind == OWN and area != BACKBONE)
        )
        if own >= 0 and not candidate.guarded:
            rank = 3 * candidate.own_rank
        cost += candidate.added_cost
        if rank > best or (rank == best and cost > choice.cost):
            continue
        tied = rank == best and cost == choice.cost
        if not tied:
            best, used, stays, arrives = rank, choice.first, False, False
            choice.candidate, choice.leader, choice.cost = number, leader, cost
        is_end, before = own >= 0 or node == candidate.owner, used
        goals = 0 if is_end or kind == RANGE else winners
        used = _add_hops(database, routers, node, area, goals, candidate.last_link, used, scratch)
        if is_end and used == before:
            stays, arrives = True, arrives or kind == BEYOND or not candidate.astray
    if tied:
        used = _merge(scratch.chosen, choice.first, used)
    choice.end = choice.first if stays else min(used, choice.first + database.nodes[node].max_paths)
    choice.dropped = choice.candidate >= 0 and choice.end == choice.first and not arrives


@inline_step
def _add_hops(
    database: Database,
    routers: Routers,
    node: int,
    area: int,
    winners: int,
    last_link: int,
    first: int,
    scratch: Scratch,
) -> int:
    """Put the hops that are on a shortest way to a winning offer at `chosen[first:end]`."""
    seats, distances, router = database.seats, database.distances, database.nodes[node]
    end, connected = first, False
    for number in range(router.first_hop, router.end_hop):
        hop, cost = routers.hops[number], routers.hop_costs[number]
        if cost >= DOWN:
            continue
        after, tight, on_subnet = seats[hop.after], False, False
        for winner in range(winners):
            goal = database.offers[scratch.winners[winner]].seat
            if after.is_lan:
                on_subnet |= goal == hop.after
            elif seats[goal].area == after.area and (after.transit or goal == hop.after):
                row = seats[goal].row
                tight |= distances[row + hop.seat] == distances[row + hop.after] + cost
        direct = on_subnet
        if last_link >= 0:
            direct = after.area == area and last_link == (
                hop.link if hop.onward < 0 else hop.onward
            )
        if (direct or on_subnet) and not connected:  # that beats any route that the IGP computes
            end, connected = first, True
        if direct or (tight and not connected):
            scratch.chosen[end] = number
            end += 1
    return end


@inline_step
def _merge(chosen: Ints, first: int, end: int) -> int:
    """Sort the hops of candidates that tie, keep each once, and return the new end."""
    kept = first
    for slot in range(first, end):
        least = slot
        for other in range(slot + 1, end):
            least = other if chosen[other] < chosen[least] else least
        hop, chosen[least] = chosen[least], chosen[slot]
        if kept == first or chosen[kept - 1] != hop:
            chosen[kept] = hop
            kept += 1
    return kept
