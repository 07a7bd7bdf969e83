"""Each router's own choice of route and next hops for a destination.

A destination is a list of RIB entries, in order of preference: the prefixes that match it, the
longest first, and for each the external routes after the internal one.
"""

from typing import NamedTuple

from trimtab_model.borrowing import borrow
from trimtab_model.graph import DOWN, UNREACHABLE, Bools, Ints
from trimtab_model.jit import inline_step, kernel, step
from trimtab_model.routing.areas.advertisements import BEYOND, OWN, RANGE, Database, best_adverts
from trimtab_model.routing.areas.vertices import BACKBONE, Records, record

RIB_ENTRY = record(
    added_cost="i8",
    # The first of its tables that gives a route counts. If it is `guarded`, the first table is only
    # a condition: a route with a forwarding address needs its boundary router to be reachable.
    first_table="i4",
    end_table="i4",
    guarded="?",
    rank="i4",
    own_rank="i4",  # at the router that has it, which trusts itself above the IGP
    prefers_area="?",  # a way within an area other than the backbone (RFC 2328 section 16.4.1)
    ignored_from="i1",
    passes_on="?",  # the router that advertises it does not use it itself
    astray="?",  # it is less specific than the target, so traffic that ends by it is lost
    needs="i4",  # a router that must be in service, or -1
    # For an interface's address: its router, and the link there from the rest of its subnet.
    owner="i4",
    last_link="i4",
)
CHOICE = record(
    cost="i8",
    entry="i4",  # -1 without a route
    leader="i4",  # the advert that gives the route its type
    first="i4",  # its hops are `chosen[first:end]`
    end="i4",
    feeders="i4",  # next hops of other routers that lead here
    dropped="?",
    seen="?",
)


class Routers(NamedTuple):
    """What routers go by, besides the databases."""

    hops: Records
    hop_costs: Ints
    live: Bools
    rib: Records
    chain: Ints  # the entries' tables


class Scratch(NamedTuple):
    choices: Records  # by node
    chosen: Ints
    visited: Ints
    winners: Ints


@kernel
def explore(
    database: Database, routers: Routers, first: int, end: int, sources: Bools, scratch: Scratch
) -> int:
    """Choose among `rib[first:end]` at the sources and wherever their traffic goes.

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
    choice, adverts = scratch.choices[node], database.adverts
    choice.entry, choice.cost = -1, UNREACHABLE
    best, used, tied, stays, arrives = UNREACHABLE, choice.first, False, False, False
    for number in range(first, end):
        entry = routers.rib[number]
        if 3 * entry.own_rank > best:
            break
        if database.roles[node] >= entry.ignored_from:
            continue
        if entry.needs >= 0 and not routers.live[entry.needs]:
            continue
        winners, cost, leader, own = 0, UNREACHABLE, -1, -1
        for position in range(entry.first_table, entry.end_table):
            table = routers.chain[position]
            winners, cost, leader, own = best_adverts(database, node, table, scratch.winners)
            if (leader < 0) == (entry.guarded and position == entry.first_table):
                break
        if leader < 0 or (own >= 0 and entry.passes_on):
            continue
        # Within a rank: the router's own, then by the preferred kind of way, then the rest.
        kind, area = adverts[leader].kind, database.vertices[adverts[leader].vertex].area
        rank = 3 * entry.rank + 2 - (entry.prefers_area and kind == OWN and area != BACKBONE)
        if own >= 0 and not entry.guarded:
            rank = 3 * entry.own_rank
        cost += entry.added_cost
        if rank > best or (rank == best and cost > choice.cost):
            continue
        tied = rank == best and cost == choice.cost
        if not tied:
            best, used, stays, arrives = rank, choice.first, False, False
            choice.entry, choice.leader, choice.cost = number, leader, cost
        is_end, before = own >= 0 or node == entry.owner, used
        goals = 0 if is_end or kind == RANGE else winners
        used = _add_hops(database, routers, node, area, goals, entry.last_link, used, scratch)
        if is_end and used == before:
            stays, arrives = True, arrives or kind == BEYOND or not entry.astray
    if tied:
        used = _merge(scratch.chosen, choice.first, used)
    choice.end = choice.first if stays else min(used, choice.first + database.nodes[node].max_paths)
    choice.dropped = choice.entry >= 0 and choice.end == choice.first and not arrives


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
    """Put the hops that are on a shortest way to a winning advert at `chosen[first:end]`."""
    vertices, distances, router = database.vertices, database.distances, database.nodes[node]
    end, connected = first, False
    for number in range(router.first_hop, router.end_hop):
        hop, cost = routers.hops[number], routers.hop_costs[number]
        if cost >= DOWN:
            continue
        after, tight, on_subnet = vertices[hop.after], False, False
        for winner in range(winners):
            goal = database.adverts[scratch.winners[winner]].vertex
            if after.is_lan:
                on_subnet |= goal == hop.after
            elif vertices[goal].area == after.area and (after.transit or goal == hop.after):
                row = vertices[goal].row
                tight |= distances[row + hop.vertex] == distances[row + hop.after] + cost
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
    """Sort the hops of entries that tie, keep each once, and return the new end."""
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
