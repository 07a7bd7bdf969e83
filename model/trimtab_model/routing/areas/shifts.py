"""Move the traffic of routers that changed their choice, and leave all other traffic alone.

Routing is linear in traffic. So a router that changes takes its flow back from its old next hops
and gives it to its new ones, and those gains and losses then travel on by the new choices.
"""

from typing import NamedTuple

from trimtab_model.borrowing import borrow
from trimtab_model.graph import Floats, Ints
from trimtab_model.jit import inline_step, kernel, step
from trimtab_model.routing.areas.disturbance import ALIKE, SAME, UNEVEN, Disturbance, View
from trimtab_model.routing.areas.hop_by_hop import CUT, cut_loops, sort_nodes
from trimtab_model.routing.areas.route_selection import Scratch, choose_at
from trimtab_model.routing.areas.vertices import Records, record

ROW = record(
    first="i4",  # its RIB entries
    end="i4",
    depth="i4",  # no router that its traffic passes looks at an entry of a higher rank
    has_loop="?",
    weighs_routes="?",  # routers choose by cost between some of its entries
    dust="f8",  # traffic so small that it can only be rounding error
    lost="f8",
    forks="i8",  # routers that split it over several next hops
)
ALL_RANKS = 2**30


class Flows(NamedTuple):
    """Where a change is entered. Only one that is kept is entered in `flow`."""

    keep: bool
    rows: Records
    load: Floats  # [link, matrix]
    demand: Floats  # [row, node, matrix]
    flow: Floats  # the same: all that starts at or passes through the node
    # Working space, left clean for the next row.
    surplus: Floats  # [node, matrix]: traffic gained or lost, and not yet passed on
    order: Ints
    old: Scratch
    new: Scratch


@kernel
def route_rows(view: View, flows: Flows) -> None:
    view, flows = borrow(view), borrow(flows)
    for row in range(len(flows.rows)):
        _route_afresh(view, row, 1, flows)


@kernel
def shift_rows(before: View, after: View, change: Disturbance, flows: Flows) -> int:
    """Returns the number of nodes asked."""
    before, after, change, flows = borrow(before), borrow(after), borrow(change), borrow(flows)
    asked = 0
    for number, row in enumerate(flows.rows):
        count, everyone = list_suspects(before, after, change, row, flows.flow[number], flows.new)
        asked += count
        if everyone or row.has_loop:
            forget(flows.new, count)
        elif not count or _shift_row(before, after, number, count, flows):
            continue
        _route_afresh(before, number, -1, flows)
        _route_afresh(after, number, 1, flows)
    return asked


@inline_step
def list_suspects(
    before: View, after: View, change: Disturbance, row: Records, flow: Floats, scratch: Scratch
) -> tuple[int, bool]:
    """Visit the nodes with some flow that may choose otherwise.

    Returns their number, and whether any other may too, since an exit came or went.
    """
    database, was_live, is_live = before.database, before.routers.live, after.routers.live
    count, everyone = 0, False
    for node in change.everywhere:
        count = _visit_if_used(flow, node, scratch, count)
    for entry in before.routers.rib[row.first : row.end]:
        if entry.own_rank > row.depth:
            break
        everyone |= entry.needs >= 0 and was_live[entry.needs] != is_live[entry.needs]
        for table in before.routers.chain[entry.first_table : entry.end_table]:
            for area in range(database.heads.shape[1] if change.stale[table] else 0):
                repriced = change.repriced[table, area]
                only_borders = repriced == ALIKE and not row.weighs_routes
                first, end = change.area_start[area], change.area_start[area + 1]
                for vertex in database.vertices[first : first if repriced == SAME else end]:
                    router = database.nodes[vertex.node]
                    if not only_borders or router.end_vertex - router.first_vertex > 1:
                        count = _visit_if_used(flow, vertex.node, scratch, count)
            for area in change.areas:
                is_done = change.repriced[table, area] == UNEVEN
                following = -1 if is_done else database.heads[table, area]
                while following >= 0:
                    advert = database.adverts[following]
                    for slot in range(change.start[advert.vertex], change.start[advert.vertex + 1]):
                        count = _visit_if_used(flow, change.moved[slot], scratch, count)
                    following = advert.next
    return count, everyone


@inline_step
def _visit(node: int, scratch: Scratch, count: int) -> int:
    if scratch.choices[node].seen:
        return count
    scratch.choices[node].seen, scratch.visited[count] = True, node
    return count + 1


@inline_step
def _visit_if_used(flow: Floats, node: int, scratch: Scratch, count: int) -> int:
    for matrix in range(flow.shape[1]):
        if flow[node, matrix] > 0:
            return _visit(node, scratch, count)
    return count


@inline_step
def forget(scratch: Scratch, count: int) -> None:
    for node in scratch.visited[:count]:
        scratch.choices[node].seen, scratch.choices[node].feeders = False, 0


@inline_step
def _is_lost(choice: Records) -> bool:
    return bool(choice.entry < 0 or choice.dropped)


@inline_step
def _deepen(row: Records, rib: Records, choice: Records) -> None:
    row.depth = max(row.depth, ALL_RANKS if choice.entry < 0 else rib[choice.entry].rank)


@step
def compare_choices(
    before: View, after: View, row: Records, count: int, flows: Flows
) -> tuple[int, int]:
    """Ask the visited nodes again. Keep those that change, and visit all that lie downstream.

    Returns the number that change, which come first, and the number visited.
    """
    old, new, hops = flows.old, flows.new, after.routers.hops
    for position in range(count):
        old.visited[position] = new.visited[position]
    choose_at(before.database, before.routers, row.first, row.end, count, 0, old)
    choose_at(after.database, after.routers, row.first, row.end, count, 0, new)
    changed = 0
    for position in range(count):
        node = new.visited[position]
        was, now = old.choices[node], new.choices[node]
        _deepen(row, after.routers.rib, now)
        differs = was.end - was.first != now.end - now.first or _is_lost(was) != _is_lost(now)
        for slot in range(0 if differs else now.end - now.first):
            differs |= old.chosen[was.first + slot] != new.chosen[now.first + slot]
        now.seen, new.visited[changed] = differs, node
        changed += differs
    count = changed
    for position in range(changed):
        was = old.choices[new.visited[position]]
        for slot in range(was.first, was.end):
            count = _visit(hops[old.chosen[slot]].neighbour, new, count)
    every = len(flows.order)
    return changed, choose_at(after.database, after.routers, row.first, row.end, count, every, new)


@step
def _shift_row(before: View, after: View, number: int, count: int, flows: Flows) -> bool:
    """False, with nothing entered, if a loop forms."""
    row, old, new, hops = flows.rows[number], flows.old, flows.new, after.routers.hops
    changed, count = compare_choices(before, after, row, count, flows)
    if sort_nodes(hops, new, count, flows.order) < count:
        forget(new, count)
        return False
    flow = flows.flow[number]
    for node in new.visited[:changed]:
        was, now = old.choices[node], new.choices[node]
        row.forks += (now.end - now.first > 1) - (was.end - was.first > 1)
        for matrix in range(flow.shape[1]):
            _send(hops, was, old.chosen, matrix, -flow[node, matrix], row, flows)
            flows.surplus[node, matrix] += flow[node, matrix]
            if flows.keep:
                flow[node, matrix] = 0
    _pass_on(after, number, count, flows)
    return True


@step
def _route_afresh(view: View, number: int, sign: int, flows: Flows) -> None:
    """Enter all of a row's traffic, or with a sign of -1 take it out."""
    row, new, hops, count = flows.rows[number], flows.new, view.routers.hops, 0
    demand = flows.demand[number]
    for node in range(len(demand)):
        count = _visit_if_used(demand, node, new, count)
    for node in new.visited[:count]:
        for matrix in range(demand.shape[1]):
            flows.surplus[node, matrix] = sign * demand[node, matrix]
    count = choose_at(view.database, view.routers, row.first, row.end, count, len(flows.order), new)
    row.has_loop = False
    while sort_nodes(hops, new, count, flows.order) < count:
        cut_loops(hops, new, count)
        row.has_loop = True
    for node in new.visited[:count]:
        row.forks += sign * (new.choices[node].end - new.choices[node].first > 1)
    _pass_on(view, number, count, flows)


@step
def _pass_on(view: View, number: int, count: int, flows: Flows) -> None:
    row, new, surplus, flow = flows.rows[number], flows.new, flows.surplus, flows.flow[number]
    for node in flows.order[:count]:
        choice = new.choices[node]
        _deepen(row, view.routers.rib, choice)
        for matrix in range(flow.shape[1]):
            _send(view.routers.hops, choice, new.chosen, matrix, surplus[node, matrix], row, flows)
            if flows.keep:
                total = flow[node, matrix] + surplus[node, matrix]
                flow[node, matrix] = total if total > row.dust else 0.0
            surplus[node, matrix] = 0
        choice.seen = False
    row.lost = row.lost if abs(row.lost) > row.dust else 0.0


@inline_step
def _send(
    hops: Records,
    choice: Records,
    chosen: Ints,
    matrix: int,
    rate: float,
    row: Records,
    flows: Flows,
) -> None:
    row.lost += rate * _is_lost(choice)
    for slot in range(choice.first, choice.end):
        part = rate / (choice.end - choice.first)
        if chosen[slot] == CUT:
            row.lost += part
            continue
        hop = hops[chosen[slot]]
        flows.surplus[hop.neighbour, matrix] += part
        flows.load[hop.link, matrix] += part
        if hop.onward >= 0:
            flows.load[hop.onward, matrix] += part
