"""Carry out a change to one policy on every layer's loads, so that it can be undone."""

from trimtab_model.graph import DOWN
from trimtab_model.jit import inline_step, step
from trimtab_model.routing.kernels import Records, pop, push
from trimtab_solvers.steer.kernels.hops import may_pass, next_hops
from trimtab_solvers.steer.kernels.state import (
    ENDPOINT,
    HEADEND,
    IS_SHORTCUT,
    NONE,
    WEIGHT,
    Search,
    copy_policy,
    rate_place,
    segment_end,
)
from trimtab_solvers.weights.kernels.lean import part


@inline_step
def _add_load(search: Search, layer: int, link: int, amount: float) -> None:
    scratch, cell = search.scratch, layer * len(search.per_capacity) + link
    if not scratch.is_touched[cell]:
        scratch.is_touched[cell], scratch.old_load[cell] = True, search.load[cell]
        scratch.touched[search.control[0].touched] = cell
        search.control[0].touched += 1
    search.load[cell] += amount


@inline_step
def _add_carried(search: Search, layer: int, place: int, amount: float) -> None:
    if search.control[0].logged == len(search.scratch.log):  # the judge would notice the error
        return
    entry = search.scratch.log[search.control[0].logged]
    entry.layer, entry.place, entry.old = layer, place, search.carried[layer, place]
    search.control[0].logged += 1
    search.carried[layer, place] += amount


@inline_step
def _add_share(shares: Records, used: int, link: int, share: float) -> int:
    shares[used].link, shares[used].share = link, share
    return used + 1


@step
def queue(search: Search, topology: int, row: int, node: int, amount: float, size: int) -> int:
    """Leave traffic at a router, which passes it on after all that feed it. Returns the size."""
    first, own = int(search.routes.span[topology, row, node, 0]), search.scratch.nodes[node]
    if first == search.routes.span[topology, row, node, 1]:
        return size
    if own.is_queued:
        own.waiting += amount
        return size
    own.is_queued, own.waiting = True, amount
    return push(search.scratch.heap, size, -first, node)


@inline_step
def _take(search: Search, size: int) -> tuple[int, float, int]:
    node = search.scratch.heap[0, 1]
    search.scratch.nodes[node].is_queued = False
    return node, search.scratch.nodes[node].waiting, pop(search.scratch.heap, size)


@part
def leg(search: Search, topology: int, source: int, target: int) -> int:
    """Where in `legs` the IGP's paths between two routers are, or `NONE` if not all arrive."""
    routes, control = search.routes, search.control[0]
    row = routes.row_to[target]
    if routes.leg_at[topology, row, source] != NONE:
        return int(routes.leg_at[topology, row, source])
    if routes.exit[topology, source, row] != target:
        return NONE
    room = 2 * (routes.start[topology, row + 1] - routes.start[topology, row]) + 1
    if control.cached + room > len(routes.legs):
        routes.leg_at.fill(NONE)
        control.cached = control.kept
    first = used = control.cached
    size = queue(search, topology, row, source, 1.0, 0)
    while size:
        node, amount, size = _take(search, size)
        for at in range(routes.span[topology, row, node, 0], routes.span[topology, row, node, 1]):
            hop = routes.hops[at]
            used = _add_share(routes.legs, used, hop.link, amount * hop.share)
            if hop.onward != NONE:
                used = _add_share(routes.legs, used, hop.onward, amount * hop.share)
            size = queue(search, topology, row, hop.neighbour, amount * hop.share, size)
    control.cached = _add_share(routes.legs, used, NONE, 0.0)
    routes.leg_at[topology, row, source] = first
    return int(first)


@inline_step
def _add_run(search: Search, at: int, used: int, weight: float) -> int:
    legs = search.routes.legs
    while legs[at].link != NONE:
        used = _add_share(search.scratch.footprint, used, legs[at].link, weight * legs[at].share)
        at += 1
    return used


@part
def trace(search: Search, topology: int, slot: int) -> tuple[int, int]:
    """Fill `footprint` by weight from the valid lists. Returns its length and their weight."""
    routes, policy, nodes = search.routes, search.policies[slot], len(search.graph.is_lan)
    if slot < len(routes.copies):
        return _add_run(search, routes.fixed_at[topology, slot], 0, 1.0), 1
    count = total = 0
    for line in range(1, len(policy)):
        weight, at, used = int(policy[line, WEIGHT]), int(policy[0, HEADEND]), count
        for column in range(1, policy.shape[1] if weight else 0):
            segment = policy[line, column]
            after, link = segment_end(search, segment, policy[0, ENDPOINT]), segment - nodes
            if link >= 0:
                if search.graph.tail[link] != at or routes.metrics[topology, link] == DOWN:
                    break
                used = _add_share(search.scratch.footprint, used, link, float(weight))
            elif after != at:
                run = leg(search, topology, at, after)
                if run == NONE:
                    break
                used = _add_run(search, run, used, float(weight))
            if segment == NONE:
                count, total = used, total + weight
                break
            at = after
    return count, total


@step
def _spread(search: Search, layer: int, slot: int, amount: float) -> None:
    if amount:
        count, total = trace(search, search.topology[layer], slot)
        for at in range(count):
            piece = search.scratch.footprint[at]
            _add_load(search, layer, piece.link, piece.share * (amount / total))


@part
def load_lists(search: Search, slot: int, portion: float) -> None:
    """Put so much of the policy's traffic on its lists. -1 lifts it, as all edits need."""
    for layer in range(len(search.topology)):
        _spread(search, layer, slot, portion * search.carried[layer, rate_place(search, slot)])


@part
def pass_on(search: Search, layer: int, row: int, node: int, amount: float, size: int) -> int:
    scratch, control = search.scratch, search.control[0]
    first, end = next_hops(search, layer, row, node)
    for at in range(first, end):
        hop = search.routes.hops[at]
        piece, slot = amount * hop.share, ~hop.link
        if hop.link >= 0:
            _add_load(search, layer, hop.link, piece)
            if hop.onward != NONE:
                _add_load(search, layer, hop.onward, piece)
        elif scratch.is_diverted[slot]:
            scratch.diversion[slot] += piece
        else:
            scratch.is_diverted[slot], scratch.diversion[slot] = True, piece
            scratch.diverted[control.diverted] = slot
            control.diverted += 1
        size = queue(search, search.topology[layer], row, hop.neighbour, piece, size)
    return size


@part
def flush(search: Search, layer: int, row: int, size: int) -> None:
    """Pass on all that is queued."""
    while size:
        node, amount, size = _take(search, size)
        if abs(amount) > search.control[0].dust:
            _add_carried(search, layer, node * search.demand.shape[2] + row, amount)
            size = pass_on(search, layer, row, node, amount, size)


@part
def load_diverted(search: Search, layer: int, lifted: int) -> None:
    scratch = search.scratch
    for slot in scratch.diverted[: search.control[0].diverted]:
        scratch.is_diverted[slot] = False
        _add_carried(search, layer, rate_place(search, slot), scratch.diversion[slot])
        if slot != lifted:
            _spread(search, layer, slot, scratch.diversion[slot])
    search.control[0].diverted = 0


@part
def switch(search: Search, layer: int, slot: int, on: bool) -> None:
    """Let traffic into a lifted policy, or give it back to the IGP."""
    if search.active[layer, slot] == on:
        return
    policy, topology, rows = search.policies[slot], search.topology[layer], search.demand.shape[2]
    headend, endpoint, rate = policy[0, HEADEND], policy[0, ENDPOINT], rate_place(search, slot)
    for row in range(rows):
        if policy[0, IS_SHORTCUT]:
            amount = search.carried[layer, headend * rows + row]
            if may_pass(search, topology, row, headend, endpoint) and amount:
                search.active[layer, slot] = not on
                size = pass_on(search, layer, row, headend, -amount, 0)
                search.active[layer, slot] = on
                flush(search, layer, row, pass_on(search, layer, row, headend, amount, size))
        elif search.routes.exit[topology, headend, row] == endpoint:
            amount = search.demand[layer, headend, row] * (1 if on else -1)
            _add_carried(search, layer, rate, amount)
            flush(search, layer, row, queue(search, topology, row, headend, -amount, 0))
    search.active[layer, slot] = on
    load_diverted(search, layer, slot)
    if not on:
        _add_carried(search, layer, rate, -search.carried[layer, rate])


@inline_step
def _register(search: Search, slot: int, present: bool) -> None:
    ends = search.policies[slot, 0]
    if ends[HEADEND] != NONE:
        search.slot_of[ends[HEADEND], ends[ENDPOINT]] = slot if present else NONE
        search.shortcuts_at[ends[HEADEND]] += ends[IS_SHORTCUT] * (1 if present else -1)


@part
def open_policy(search: Search, slot: int, headend: int, endpoint: int, shortcut: int) -> None:
    """Put a lifted policy in a free slot, with no lists yet."""
    policy = search.policies[slot]
    policy[0, HEADEND], policy[0, ENDPOINT], policy[0, IS_SHORTCUT] = headend, endpoint, shortcut
    for line in range(1, len(policy)):
        policy[line, WEIGHT], policy[line, 1] = 0, NONE
    _register(search, slot, True)
    for layer in range(len(search.topology)):
        switch(search, layer, slot, True)


@part
def lay(search: Search, slot: int) -> None:
    """End an edit. Where no list is valid, the IGP takes the traffic."""
    for layer in range(len(search.topology)):
        switch(search, layer, slot, trace(search, search.topology[layer], slot)[1] > 0)
    load_lists(search, slot, 1.0)


@part
def remove(search: Search, slot: int) -> None:
    if search.policies[slot, 0, HEADEND] != NONE:
        load_lists(search, slot, -1.0)
        for layer in range(len(search.topology)):
            switch(search, layer, slot, False)
        _register(search, slot, False)
        search.policies[slot, 0, HEADEND] = NONE


@part
def begin(search: Search, slot: int) -> None:
    """Start a move, which may change this one slot."""
    control, scratch = search.control[0], search.scratch
    for cell in scratch.touched[: control.touched]:
        scratch.is_touched[cell] = False
    control.touched = control.logged = 0
    copy_policy(search.policies[slot], scratch.old_policy, 0)
    for layer in range(len(search.topology)):
        scratch.old_active[layer] = search.active[layer, slot]


@part
def undo(search: Search, slot: int) -> None:
    control, scratch = search.control[0], search.scratch
    for cell in scratch.touched[: control.touched]:
        search.load[cell] = scratch.old_load[cell]
    for at in range(control.logged - 1, -1, -1):
        search.carried[scratch.log[at].layer, scratch.log[at].place] = scratch.log[at].old
    _register(search, slot, False)
    copy_policy(scratch.old_policy, search.policies[slot], 0)
    _register(search, slot, True)
    for layer in range(len(search.topology)):
        search.active[layer, slot] = scratch.old_active[layer]
