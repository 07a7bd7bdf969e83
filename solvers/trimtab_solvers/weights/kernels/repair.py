"""Change one metric, and mend only the distances, next hops and loads that it disturbs.

Distances are repaired as shifts from their old values (after Ramalingam and Reps), so that the
old routing can still be read when its traffic is taken back. Only the difference in traffic then
travels downstream, and it stops where the old and new paths meet.
"""

from trimtab_model.graph import DOWN, UNREACHABLE, Ints
from trimtab_model.routing.kernels import pop, push
from trimtab_solvers.weights.kernels.lean import part, step
from trimtab_solvers.weights.kernels.state import (
    DIRTY,
    HANDS_OVER,
    PINNED,
    SHIFTED,
    WAITING,
    Record,
    Records,
    Routing,
    Search,
)


@step
def next_hops_over(arc: Record, cells: Records, metrics: Ints, distance: int, target: int) -> int:
    """How many next hops a node at `distance` has over an outgoing arc. A LAN can hide several."""
    after = cells[arc.node]
    if after.distance + metrics[arc.link] != distance:
        return 0
    if arc.node == target:
        return 1
    return int(after.fanout) if arc.is_lan else int(arc.transit)


@part
def set_metric(search: Search, layer: int, link: int, new: int, first: int, end: int) -> None:
    """Reroute a layer's destinations at `turns[first:end]`.

    If `tally.overflowed` is set, it stopped early and must be undone.
    """
    routing = search.routing
    metrics, tally = routing.metrics[layer], routing.tally[0]
    old = metrics[link]
    if old in (DOWN, new):
        return
    tail, head = routing.links[link].tail, routing.links[link].head
    tally.work += (end - first) // 8
    for turn in range(first, end):
        destination = routing.turns[turn]
        target = routing.targets[destination]
        row = layer * len(routing.targets) + destination
        cells = routing.cells[row]
        gap = cells[head].distance - cells[tail].distance
        if gap + min(old, new) > 0 or cells[head].distance == UNREACHABLE:
            continue
        if not routing.nodes[head].transit and head != target:
            continue
        metrics[link] = old
        tally.rows += 1
        if new > old:
            hops = cells[head].fanout if routing.nodes[head].is_lan and head != target else 1
            _raise_upstream(routing, cells, metrics, tail, hops, new - old)
            queued = _find_detours(routing, cells, metrics, target, link)
        else:
            queued = _relax(routing, cells[tail], tail, gap + new, gap + old == 0, 0)
        _settle_shifts(routing, cells, metrics, queued)
        _move_traffic(routing, layer, row, target, link, new)
        if tally.overflowed:
            break
    metrics[link] = new


@step
def set_derived_metrics(search: Search, layer: int, link: int) -> None:
    """Pass a link's new metric on to its copies, and to the costs of their areas' ranges."""
    routing, count = search.routing, len(search.routing.targets)
    metric = routing.metrics[layer, link]
    while link >= 0:
        _set_derived(search, layer, link, metric)
        cost = 0
        for position in range(routing.links[link].first_part, routing.links[link].end_part):
            member = routing.range_parts[position]
            distance = routing.cells[layer * count + member.destination, member.node].distance
            cost = max(cost, distance + member.added if distance < UNREACHABLE else 0)
            if member.is_last:
                _set_derived(search, layer, member.link, cost)
                cost = 0
        link = routing.links[link].copy


@step
def _set_derived(search: Search, layer: int, link: int, metric: int) -> None:
    routing, tally = search.routing, search.routing.tally[0]
    if metric != routing.metrics[layer, link] and not tally.overflowed:
        note = routing.old_metrics[tally.derived]
        note[0], note[1], note[2] = layer, link, routing.metrics[layer, link]
        tally.derived += 1
        set_metric(search, layer, link, metric, 0, len(routing.targets))


@step
def _mark_dirty(routing: Routing, node: int) -> None:
    if not routing.nodes[node].dirty:
        routing.nodes[node].dirty = True
        routing.lists[DIRTY, routing.tally[0].dirty] = node
        routing.tally[0].dirty += 1


@step
def _set_shift(routing: Routing, node: int, shift: int) -> None:
    if routing.nodes[node].shift == 0:
        routing.lists[SHIFTED, routing.tally[0].shifted] = node
        routing.tally[0].shifted += 1
    routing.nodes[node].shift = shift


@step
def _lose_hops(routing: Routing, cell: Record, node: int, hops: int, rise: int) -> None:
    if cell.fanout > 1:
        _mark_dirty(routing, node)
        routing.nodes[node].lost += hops
        hops = routing.nodes[node].lost
    if hops == cell.fanout:
        _set_shift(routing, node, rise)


@step
def _raise_upstream(
    routing: Routing, cells: Records, metrics: Ints, tail: int, hops: int, rise: int
) -> None:
    """Shift by `rise` every node whose shortest paths all cross the raised link."""
    _lose_hops(routing, cells[tail], tail, hops, rise)
    position = 0
    while position < routing.tally[0].shifted:
        index = routing.lists[SHIFTED, position]
        node, distance = routing.nodes[index], cells[index].distance
        position += 1
        if node.transit:
            hops = cells[index].fanout if node.is_lan else 1
            for slot in range(node.first_in, node.end_in):
                arc = routing.arcs[slot]
                if cells[arc.node].distance == distance + metrics[arc.link]:
                    _lose_hops(routing, cells[arc.node], arc.node, hops, rise)


@step
def _find_detours(routing: Routing, cells: Records, metrics: Ints, target: int, link: int) -> int:
    """Queue the shifted nodes that do as well by way of a node that has not shifted."""
    queued = 0
    for position in range(routing.tally[0].shifted):
        index = routing.lists[SHIFTED, position]
        node, nearest = routing.nodes[index], UNREACHABLE
        for slot in range(node.first_out, node.end_out):
            arc = routing.arcs[slot]
            usable = (arc.transit | (arc.node == target)) & (arc.link != link)
            usable &= routing.nodes[arc.node].shift == 0
            through = cells[arc.node].distance + metrics[arc.link]
            nearest = min(nearest, through if usable else UNREACHABLE)
        queued = _relax(
            routing, cells[index], index, nearest - cells[index].distance, False, queued
        )
    return queued


@step
def _relax(routing: Routing, cell: Record, node: int, shift: int, in_use: bool, queued: int) -> int:
    """Relax a node by a way that would shift it this much. Returns the size of the heap."""
    if shift <= routing.nodes[node].shift and cell.role != PINNED:
        if not in_use or cell.fanout > 1:
            _mark_dirty(routing, node)
        if shift < routing.nodes[node].shift:
            _set_shift(routing, node, shift)
            queued = push(routing.heap, queued, shift, node)
    return queued


@step
def _settle_shifts(routing: Routing, cells: Records, metrics: Ints, queued: int) -> None:
    """Dijkstra's algorithm on shifts, upstream from the queued nodes."""
    heap = routing.heap
    while queued:
        shift, index = heap[0, 0], heap[0, 1]
        queued = pop(heap, queued)
        node = routing.nodes[index]
        if shift == node.shift and node.transit:
            for slot in range(node.first_in, node.end_in):
                arc = routing.arcs[slot]
                before = cells[arc.node]
                slack = cells[index].distance + metrics[arc.link] - before.distance
                queued = _relax(routing, before, arc.node, shift + slack, slack == 0, queued)


@step
def _move_traffic(routing: Routing, layer: int, row: int, target: int, link: int, new: int) -> None:
    """Take back what the dirty nodes sent, adopt the new routing, and send it again."""
    cells, metrics, tally = routing.cells[row], routing.metrics[layer], routing.tally[0]
    position, lans = 0, 0
    while position < tally.dirty:
        index = routing.lists[DIRTY, position]
        if routing.nodes[index].is_lan:
            _mark_feeders(routing, cells, metrics, index)
            # Routers count the next hops beyond a LAN, so LANs are split first.
            routing.lists[DIRTY, position] = routing.lists[DIRTY, lans]
            routing.lists[DIRTY, lans] = index
            lans += 1
        _send(routing, layer, cells, target, index, -cells[index].flow)
        position += 1
    metrics[link] = new
    for position in range(tally.shifted):
        index = routing.lists[SHIFTED, position]
        _save(routing, row, index)
        cells[index].distance += routing.nodes[index].shift
        routing.nodes[index].shift = 0
    for position in range(tally.dirty):
        index = routing.lists[DIRTY, position]
        _split(routing, layer, row, target, index)
        _send(routing, layer, cells, target, index, cells[index].flow)
    tally.work += 1 + tally.shifted + 2 * tally.dirty
    tally.shifted = tally.dirty = 0
    _pass_on_surplus(routing, layer, row, target)


@step
def _mark_feeders(routing: Routing, cells: Records, metrics: Ints, lan: int) -> None:
    for slot in range(routing.nodes[lan].first_in, routing.nodes[lan].end_in):
        arc = routing.arcs[slot]
        if cells[arc.node].distance == cells[lan].distance + metrics[arc.link]:
            _mark_dirty(routing, arc.node)


@step
def _split(routing: Routing, layer: int, row: int, target: int, index: int) -> None:
    """Find a dirty node's next hops again."""
    cells, node = routing.cells[row], routing.nodes[index]
    cell, fanout = cells[index], 0
    _save(routing, row, index)
    for slot in range(node.first_out, node.end_out):
        arc = routing.arcs[slot]
        hops = next_hops_over(arc, cells, routing.metrics[layer], cell.distance, target)
        if hops:
            cell.hop = arc.link
            fanout += hops
    if layer == 0 and not node.is_lan and cell.role != HANDS_OVER and node.max_paths > 1:
        routing.tally[0].ties += int(fanout > 1) - int(cell.fanout > 1)
    cell.fanout, node.dirty, node.lost = fanout, False, 0


@step
def _send(
    routing: Routing, layer: int, cells: Records, target: int, index: int, amount: float
) -> None:
    """Share an amount of traffic among a node's next hops."""
    cell, node = cells[index], routing.nodes[index]
    if cell.fanout == 1:
        _add_load(routing, layer, cell.hop, routing.links[cell.hop].head, amount)
    elif cell.fanout > 1:
        left = min(int(cell.fanout), node.max_paths)
        amount /= left
        for slot in range(node.first_out, node.end_out):
            arc = routing.arcs[slot]
            hops = next_hops_over(arc, cells, routing.metrics[layer], cell.distance, target)
            if hops and left:
                hops = min(hops, left)
                left -= hops
                _add_load(routing, layer, arc.link, arc.node, amount * hops)


@step
def _add_load(routing: Routing, layer: int, over: int, head: int, amount: float) -> None:
    tally, link = routing.tally[0], routing.links[over].original
    routing.load[layer, link] += amount
    too_full = routing.load[layer, link] * routing.per_capacity[link] > tally.ceiling
    tally.overflowed |= too_full & (amount > 0)
    _add_surplus(routing, head, amount)


@step
def _add_surplus(routing: Routing, index: int, amount: float) -> None:
    tally, node = routing.tally[0], routing.nodes[index]
    node.surplus += amount
    if not node.queued:
        node.queued = True
        routing.lists[WAITING, tally.waiting] = index
        tally.waiting += 1


@step
def _pass_on_surplus(routing: Routing, layer: int, row: int, target: int) -> None:
    """Carry each node's surplus downstream, farthest first so that gains and losses cancel."""
    cells, heap, tally = routing.cells[row], routing.heap, routing.tally[0]
    queued, last_work = 0, tally.work + 20 * len(cells)  # across areas, traffic can meet a loop
    while queued or tally.waiting:
        for position in range(tally.waiting):
            waiting = routing.lists[WAITING, position]
            rank = 2 * cells[waiting].distance + routing.nodes[waiting].is_lan
            queued = push(heap, queued, -rank, waiting)
        tally.waiting = 0
        index = heap[0, 1]
        queued = pop(heap, queued)
        node = routing.nodes[index]
        amount, node.surplus, node.queued = node.surplus, 0.0, False
        if abs(amount) > tally.dust and tally.work < last_work:
            tally.work += 1
            if cells[index].role == HANDS_OVER:
                _add_surplus(routing, node.sibling, amount)
                continue
            _save(routing, row, index)
            cells[index].flow += amount
            _send(routing, layer, cells, target, index, amount)


@step
def _save(routing: Routing, row: int, node: int) -> None:
    cell = routing.cells[row, node]
    if not cell.saved:
        cell.saved = True
        note = routing.journal[routing.tally[0].journaled]
        routing.tally[0].journaled += 1
        note.row, note.node = row, node
        note.distance, note.flow = cell.distance, cell.flow
        note.hop, note.fanout = cell.hop, cell.fanout


@step
def close_journal(routing: Routing, restore: bool) -> None:
    """Keep or restore the cells written since the journal was last closed."""
    for position in range(routing.tally[0].journaled):
        note = routing.journal[position]
        cell = routing.cells[note.row, note.node]
        cell.saved = False
        if restore:
            cell.distance, cell.flow = note.distance, note.flow
            cell.hop, cell.fanout = note.hop, note.fanout
    for position in range(routing.tally[0].derived - 1 if restore else -1, -1, -1):
        old = routing.old_metrics[position]
        routing.metrics[old[0], old[1]] = old[2]
    routing.tally[0].journaled = routing.tally[0].derived = 0
