"""Move the traffic of routers that changed their choice, and leave all other traffic alone.

Routing is linear in traffic. So a router that changes takes its flow back from its old next hops
and gives it to its new ones, and those gains and losses then travel on by the new choices.
"""

from typing import NamedTuple

from trimtab_model.borrowing import borrow
from trimtab_model.graph import Floats, Ints
from trimtab_model.jit import inline_step, kernel, step
from trimtab_model.routing.areas.disturbance import Disturbance, View
from trimtab_model.routing.areas.hop_by_hop import CUT, cut_loops, sort_nodes
from trimtab_model.routing.areas.route_selection import Scratch, choose_at
from trimtab_model.routing.areas.vertices import Records, record

ROW = record(
    first="i4",  # its RIB entries
    end="i4",
    depth="i4",  # no router that its traffic passes looks at an entry of a higher rank
    has_loop="?",
    dust="f8",  # traffic so small that it can only be rounding error
    lost="f8",
    forks="i8",  # routers that split it over several next hops
)
_ALL_RANKS = 2**30


class Flows(NamedTuple):
    """Where a change is entered. Only one that is kept is entered in `flow`."""

    keep: bool
    rows: Records
    load: Floats
    demand: Floats  # [row, node]
    flow: Floats  # [row, node]: all that starts at or passes through the node
    # Working space, left clean for the next row.
    surplus: Floats  # by node: traffic gained or lost, and not yet passed on
    order: Ints
    old: Scratch
    new: Scratch


@kernel
def route_rows(view: View, flows: Flows) -> None:
    view, flows = borrow(view), borrow(flows)
    for row in range(len(flows.rows)):
        _route_afresh(view, row, 1, flows)


@kernel
def shift_rows(
    before: View, after: View, change: Disturbance, area_start: Ints, flows: Flows
) -> None:
    before, after, change, flows = borrow(before), borrow(after), borrow(change), borrow(flows)
    rows, flow, choices, visited = flows.rows, flows.flow, flows.new.choices, flows.new.visited
    heads, adverts, vertices = (
        before.database.heads,
        before.database.adverts,
        before.database.vertices,
    )
    rib, chain = before.routers.rib, before.routers.chain
    retuned, areas, start, moved = change.retuned, change.areas, change.start, change.moved
    stale, repriced = change.stale, change.repriced
    was_live, is_live = before.routers.live, after.routers.live
    for row in range(len(rows)):
        count, everyone = 0, rows[row].has_loop
        for node in retuned:
            count = _suspect(flow[row, node], node, choices, visited, count)
        for number in range(rows[row].first, rows[row].end):
            entry = rib[number]
            if entry.own_rank > rows[row].depth:
                break
            everyone |= entry.needs >= 0 and was_live[entry.needs] != is_live[entry.needs]
            for position in range(entry.first_table, entry.end_table):
                table = chain[position]
                for area in range(heads.shape[1] if stale[table] else 0):
                    for vertex in range(
                        area_start[area], area_start[area + 1] * repriced[table, area]
                    ):
                        node = vertices[vertex].node
                        count = _suspect(flow[row, node], node, choices, visited, count)
                for area in areas:
                    following = -1 if repriced[table, area] else heads[table, area]
                    while following >= 0:
                        goal, following = adverts[following].vertex, adverts[following].next
                        for slot in range(start[goal], start[goal + 1]):
                            node = moved[slot]
                            count = _suspect(flow[row, node], node, choices, visited, count)
        if everyone:
            _forget(choices, visited, count)
        if everyone or (count and not _shift_row(before, after, row, count, flows)):
            _route_afresh(before, row, -1, flows)
            _route_afresh(after, row, 1, flows)


@inline_step
def _suspect(flow: float, node: int, choices: Records, visited: Ints, count: int) -> int:
    if flow > 0 and not choices[node].seen:
        choices[node].seen, visited[count] = True, node
        return count + 1
    return count


@inline_step
def _forget(choices: Records, visited: Ints, count: int) -> None:
    for position in range(count):
        choices[visited[position]].seen, choices[visited[position]].feeders = False, 0


@inline_step
def _is_lost(choice: Records) -> bool:
    return bool(choice.entry < 0 or choice.dropped)


@inline_step
def _deepen(row: Records, rib: Records, choice: Records) -> None:
    row.depth = max(row.depth, _ALL_RANKS if choice.entry < 0 else rib[choice.entry].rank)


@step
def _shift_row(before: View, after: View, number: int, count: int, flows: Flows) -> bool:
    """Ask the first `count` visited nodes again. False, with nothing entered, if a loop forms."""
    row, old, new, hops = flows.rows[number], flows.old, flows.new, after.routers.hops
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
    if not changed:
        return True
    count = changed
    for position in range(changed):
        was = old.choices[new.visited[position]]
        for slot in range(was.first, was.end):
            count = _suspect(1.0, hops[old.chosen[slot]].neighbour, new.choices, new.visited, count)
    count = choose_at(
        after.database, after.routers, row.first, row.end, count, len(flows.order), new
    )
    if sort_nodes(hops, new, count, flows.order) < count:
        _forget(new.choices, new.visited, count)
        return False
    for position in range(changed):
        node = new.visited[position]
        was, now, flow = old.choices[node], new.choices[node], flows.flow[number, node]
        _send(hops, was, old.chosen, -flow, row, flows.surplus, flows.load)
        row.forks += (now.end - now.first > 1) - (was.end - was.first > 1)
        flows.surplus[node] += flow
        if flows.keep:
            flows.flow[number, node] = 0
    _pass_on(after, number, count, flows)
    return True


@step
def _route_afresh(view: View, number: int, sign: int, flows: Flows) -> None:
    """Enter all of a row's traffic, or with a sign of -1 take it out."""
    row, new, hops, count = flows.rows[number], flows.new, view.routers.hops, 0
    for node in range(len(flows.surplus)):
        flows.surplus[node] = sign * flows.demand[number, node]
        count = _suspect(flows.demand[number, node], node, new.choices, new.visited, count)
    count = choose_at(view.database, view.routers, row.first, row.end, count, len(flows.order), new)
    row.has_loop = False
    while sort_nodes(hops, new, count, flows.order) < count:
        cut_loops(hops, new, count)
        row.has_loop = True
    for position in range(count):
        choice = new.choices[new.visited[position]]
        row.forks += sign * (choice.end - choice.first > 1)
    _pass_on(view, number, count, flows)


@step
def _pass_on(view: View, number: int, count: int, flows: Flows) -> None:
    row, new, surplus, flow = flows.rows[number], flows.new, flows.surplus, flows.flow
    for position in range(count):
        node = flows.order[position]
        choice = new.choices[node]
        _deepen(row, view.routers.rib, choice)
        _send(view.routers.hops, choice, new.chosen, surplus[node], row, surplus, flows.load)
        if flows.keep:
            total = flow[number, node] + surplus[node]
            flow[number, node] = total if total > row.dust else 0.0
        choice.seen, surplus[node] = False, 0.0
    row.lost = row.lost if abs(row.lost) > row.dust else 0.0


@inline_step
def _send(
    hops: Records,
    choice: Records,
    chosen: Ints,
    traffic: float,
    row: Records,
    surplus: Floats,
    load: Floats,
) -> None:
    row.lost += traffic * _is_lost(choice)
    for slot in range(choice.first, choice.end):
        part = traffic / (choice.end - choice.first)
        if chosen[slot] == CUT:
            row.lost += part
            continue
        hop = hops[chosen[slot]]
        surplus[hop.neighbour] += part
        load[hop.link] += part
        if hop.onward >= 0:
            load[hop.onward] += part
