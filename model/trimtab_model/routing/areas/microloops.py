"""Which destinations can loop while some routers forward by old metrics and the rest by new ones.

Borders, prefixes and limits on paths leave no formula for next hops, so routers are asked. Packets
can loop if one whose choice changes lies on a cycle of old and new next hops.
"""

import numpy as np

from trimtab_model.borrowing import borrow
from trimtab_model.graph import Bools
from trimtab_model.jit import inline_step, kernel
from trimtab_model.routing.areas.disturbance import Disturbance, View
from trimtab_model.routing.areas.hop_by_hop import CUT, cut_loops, sort_nodes
from trimtab_model.routing.areas.route_selection import Scratch
from trimtab_model.routing.areas.shifts import Flows, compare_choices, forget, list_suspects
from trimtab_model.routing.areas.vertices import Records


@kernel
def find_loops(
    before: View, after: View, change: Disturbance, flows: Flows, among: Bools
) -> tuple[Bools, int]:
    """By row, with the number of nodes visited. Both views have the same links in service."""
    before, after, change, flows = borrow(before), borrow(after), borrow(change), borrow(flows)
    hops, new, loops, visited = after.routers.hops, flows.new, np.zeros_like(among), 0
    everywhere = np.ones((len(flows.order), 1))  # packets loop whether or not they were measured
    for number in np.flatnonzero(among):
        asked, _ = list_suspects(before, after, change, flows.rows[number], everywhere, new)
        changed, count = compare_choices(before, after, flows.rows[number], asked, flows)
        visited += asked + count
        if changed:
            first, end = _add_old_hops(hops, flows.old, new, changed, count)
            if sort_nodes(hops, new, count, flows.order) < count:
                cut_loops(hops, new, count)
                for slot in range(first, end):
                    loops[number] |= new.chosen[slot] == CUT
            forget(new, count)
    return loops, visited


@inline_step
def _add_old_hops(
    hops: Records, old: Scratch, new: Scratch, changed: int, count: int
) -> tuple[int, int]:
    """Give the changed nodes both sets of next hops, and return where in `chosen` these stand."""
    first = end = new.choices[new.visited[count - 1]].end
    for node in new.visited[:changed]:
        was, now, start = old.choices[node], new.choices[node], end
        for slot in range(now.first, now.end):
            new.chosen[end], end = new.chosen[slot], end + 1
        for slot in range(was.first, was.end):
            new.chosen[end], end = old.chosen[slot], end + 1
            new.choices[hops[old.chosen[slot]].neighbour].feeders += 1
        now.first, now.end = start, end
    return first, end
