"""The measures that follow traffic hop by hop: RED loss and delay.

They cost a pass over whole rows, so the search takes them only of moves that it would keep.
"""

from trimtab_model.graph import Floats
from trimtab_solvers.weights.kernels.lean import part, step
from trimtab_solvers.weights.kernels.repair import next_hops_over
from trimtab_solvers.weights.kernels.state import WAITING, Fluid, Routing, Search

_TOLERANCE = 1e-8
_MAX_ROUNDS = 300


@step
def _list_hops(routing: Routing, fluid: Fluid, layer: int, destination: int, end: int) -> int:
    """Append a row's hops, each before those that it feeds. Returns their new end."""
    cells = routing.cells[layer * len(routing.targets) + destination]
    metrics, target = routing.metrics[layer], routing.targets[destination]
    feeders, ready, count = fluid.per_node, routing.lists[WAITING], 0
    for index in range(len(cells)):
        feeders[index] = 0
    for index in range(len(cells)):
        if cells[index].fanout == 1:
            feeders[routing.links[cells[index].hop].head] += 1
        elif cells[index].fanout:
            for slot in range(routing.nodes[index].first_out, routing.nodes[index].end_out):
                arc = routing.arcs[slot]
                if next_hops_over(arc, cells, metrics, cells[index].distance, target):
                    feeders[arc.node] += 1
    for index in range(len(cells)):
        ready[count] = index
        count += feeders[index] == 0
    while count:
        count -= 1
        tail = ready[count]
        if not cells[tail].fanout:
            continue
        for slot in range(routing.nodes[tail].first_out, routing.nodes[tail].end_out):
            arc = routing.arcs[slot]
            hops = next_hops_over(arc, cells, metrics, cells[tail].distance, target)
            if hops:
                hop = fluid.hops[end]
                hop.tail, hop.head, hop.link = tail, arc.node, arc.link
                hop.share = hops / cells[tail].fanout
                end += 1
                feeders[arc.node] -= 1
                ready[count] = arc.node
                count += feeders[arc.node] == 0
    routing.tally[0].work += len(cells)
    return end


@part
def is_too_slow(search: Search) -> bool:
    """Whether the move on trial gives any demand a path slower than it is allowed."""
    routing, fluid = search.routing, search.fluid
    checked, delay = -1, fluid.per_node
    for position in range(routing.tally[0].journaled):
        row = routing.journal[position].row
        if row == checked or row >= len(fluid.slowest):
            continue
        checked = row
        end = _list_hops(routing, fluid, 0, row, 0)
        for node in range(len(delay)):
            delay[node] = 0
        for slot in range(end - 1, -1, -1):
            hop = fluid.hops[slot]
            delay[hop.tail] = max(delay[hop.tail], delay[hop.head] + routing.links[hop.link].delay)
            if delay[hop.tail] > fluid.slowest[row, hop.tail]:
                return True
    return False


@part
def settled_loss(search: Search, layer: int) -> float:
    """The weighted share of a layer's traffic that is lost, as in `trimtab_model.routing.red`.

    It starts from the last fixed point, which one move seldom shifts far.
    """
    routing, fluid, end = search.routing, search.fluid, 0
    for destination in range(len(routing.targets)):
        end = fluid.row_end[destination] = _list_hops(routing, fluid, layer, destination, end)
    survival, load, previous = fluid.survival[layer], fluid.per_link[0], fluid.per_link[1]
    for link in range(len(load)):
        previous[link] = 0
    stride = 1.0
    for _ in range(_MAX_ROUNDS):
        _carry(routing, fluid, layer, fluid.demand)
        largest = along = before = 0.0
        for link in range(len(load)):
            utilization = load[link] * routing.per_capacity[link] + fluid.background[link]
            excess = max(0.0, utilization - fluid.thresholds[link])
            wanted = 1 / (1 + excess)
            error = (wanted - survival[link]) / max(wanted, survival[link])
            along, before = along + error * previous[link], before + previous[link] ** 2
            largest, previous[link], load[link] = max(largest, abs(error)), error, wanted
        if largest < _TOLERANCE:
            break
        stride = stride * 0.6 if along < -0.3 * before else min(1.0, stride * 1.05)
        for link in range(len(load)):
            survival[link] += stride * (load[link] - survival[link])
    return 1 - _carry(routing, fluid, layer, fluid.worth)


@step
def _carry(routing: Routing, fluid: Fluid, layer: int, demand: Floats) -> float:
    """Fill `per_link[0]` with the load that reaches each link, and return all that arrives."""
    load, present, survival = fluid.per_link[0], fluid.per_node, fluid.survival[layer]
    for link in range(len(load)):
        load[link] = 0
    start, arrived = 0, 0.0
    for destination, target in enumerate(routing.targets):
        for node in range(len(present)):
            present[node] = demand[layer * len(routing.targets) + destination, node]
        for slot in range(start, fluid.row_end[destination]):
            hop = fluid.hops[slot]
            offered = present[hop.tail] * hop.share
            load[hop.link] += offered
            present[hop.head] += offered * survival[hop.link]
        start = fluid.row_end[destination]
        arrived += present[target]
    routing.tally[0].work += start // 8
    return arrived
