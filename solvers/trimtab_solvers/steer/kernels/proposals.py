"""One move: a policy is added, swapped, moved, rerouted or removed, for a link that is hot."""

from trimtab_model.jit import inline_step, step
from trimtab_solvers.steer.kernels.costs import energy, excess_at
from trimtab_solvers.steer.kernels.flows import begin, load_lists, open_policy, remove, trace
from trimtab_solvers.steer.kernels.lists import balance, reroute, shift_weight, wander
from trimtab_solvers.steer.kernels.state import (
    ENDPOINT,
    HEADEND,
    NONE,
    PARTS,
    WEIGHT,
    Search,
    below,
    copy_policy,
    uniform,
)
from trimtab_solvers.weights.kernels.lean import part

_NEW = 0.45  # the share of moves that try a new pair
_REMOVE, _SLIDE, _NUDGE = 0.08, 0.25, 0.15  # of the others, of which the rest reroute
_LOOKS = 12  # at random policies, for one that crosses the hot link
_VICTIMS = 3  # of which the least worthy makes room


@inline_step
def _hot_cell(search: Search) -> int:
    control = search.control[0]
    by_excess = control.excess > 0 and uniform(search) < 0.7
    left = uniform(search) * (control.excess if by_excess else control.strain)
    for cell in range(len(search.load)):
        left -= excess_at(search, cell, search.load[cell]) if by_excess else search.strain[cell]
        if left < 0:
            return cell
    return 0


@inline_step
def _row_on(search: Search, layer: int, link: int) -> int:
    """A destination, by its traffic on the link."""
    routes, rows, topology = search.routes, search.demand.shape[2], search.topology[layer]
    graph, chosen, total = search.graph, NONE, 0.0
    sender = graph.tail[link]
    if graph.is_lan[sender]:
        sender = wander(search, sender, 1)
    for row in range(rows):
        amount = search.carried[layer, sender * rows + row]
        if amount <= search.control[0].dust:
            continue
        for at in range(
            routes.span[topology, row, sender, 0], routes.span[topology, row, sender, 1]
        ):
            hop = routes.hops[at]
            if link in (hop.link, hop.onward):
                total += amount * hop.share
                chosen = row if uniform(search) * total < amount * hop.share else chosen
    return chosen


@step
def _pair_across(search: Search, layer: int, link: int) -> tuple[int, int]:
    """A headend, by the traffic that it could take off the link, and an endpoint beyond that."""
    routes, nodes, topology = search.routes, search.scratch.nodes, search.topology[layer]
    row, shortcuts = _row_on(search, layer, link), search.control[0].shortcuts
    if row == NONE:
        return NONE, NONE
    for node in range(len(nodes)):
        nodes[node].value = 0
    headend, endpoint, total, favours_large = NONE, NONE, 0.0, uniform(search) < 0.6
    for at in range(routes.start[topology, row], routes.start[topology, row + 1]):
        hop = routes.hops[at]
        node, crosses = hop.sender, link in (hop.link, hop.onward)
        endpoint = hop.neighbour if crosses else endpoint
        nodes[node].value += hop.share * (crosses + nodes[hop.neighbour].value)
        if nodes[node].value and at + 1 == routes.span[topology, row, node, 1]:
            amount = search.carried[layer, node * search.demand.shape[2] + row]
            amount = amount if shortcuts else min(amount, search.demand[layer, node, row])
            amount = max(amount, 0.0) * nodes[node].value * (search.rules.depth[node] > 0)
            amount *= amount if favours_large and not shortcuts else 1.0
            total += amount
            headend = node if uniform(search) * total < amount else headend
    if headend == NONE:
        return NONE, NONE
    if not shortcuts:
        return headend, int(routes.exit[topology, headend, row])
    while uniform(search) < 0.6:
        first, end = (
            routes.span[topology, row, endpoint, 0],
            routes.span[topology, row, endpoint, 1],
        )
        if first < end:
            endpoint = routes.hops[first + below(search, end - first)].neighbour
    return headend, endpoint


@inline_step
def _slot_on(search: Search, layer: int, link: int) -> int:
    slot = NONE
    for _ in range(_LOOKS if uniform(search) < 0.7 else 1):
        slot = search.roster[below(search, search.control[0].count)]
        for at in range(trace(search, search.topology[layer], slot)[0]):
            if search.scratch.footprint[at].link == link:
                return int(slot)
    return int(slot)


@inline_step
def _is_free(search: Search, headend: int, endpoint: int) -> bool:
    if headend == endpoint or min(headend, endpoint) == NONE:
        return False
    can_serve = search.rules.depth[headend] > 0 and search.rules.has_sid[endpoint]
    return bool(can_serve and search.slot_of[headend, endpoint] == NONE)


@step
def _two_lines(search: Search, slot: int) -> tuple[int, int]:
    """A list that is in use, and any other, which is the same if there may be only one."""
    policy, lists = search.policies[slot], search.control[0].most_lists
    used = below(search, len(policy) - 1)
    while not policy[1 + used, WEIGHT]:
        used = (used + 1) % (len(policy) - 1)
    return 1 + used, 1 + (used + 1 + below(search, lists - 1)) % lists


@step
def _improve(search: Search, slot: int, line: int, partner: int) -> None:
    """Reroute one list of a lifted policy. If it is unused, the partner gives it some weight."""
    policy = search.policies[slot]
    if not policy[line, WEIGHT]:
        parts = 1 + below(search, policy[partner, WEIGHT])
        policy[line, WEIGHT], policy[line, 1] = parts, NONE
        policy[partner, WEIGHT] -= parts
    reroute(search, slot, line)
    if line != partner:
        balance(search, slot, line, partner)


@step
def _add(search: Search, headend: int, endpoint: int) -> int:
    control = search.control[0]
    slot = search.roster[control.count]
    if control.count >= control.most_policies:
        slot = search.roster[below(search, control.count)]
        for _ in range(below(search, _VICTIMS + 1)):
            other = search.roster[below(search, control.count)]
            slot = other if search.worth[other] < search.worth[slot] else slot
    begin(search, slot)
    if control.count >= control.most_policies:
        before = energy(search)
        remove(search, slot)
        search.worth[slot] = energy(search) - before
    open_policy(search, slot, headend, endpoint, int(control.shortcuts))
    search.policies[slot, 1, WEIGHT] = PARTS
    _improve(search, slot, min(2, control.most_lists), 1)
    if control.most_lists > 1 and uniform(search) < 0.5:
        load_lists(search, slot, -1.0)
        _improve(search, slot, 1, 2)
    return int(slot)


@step
def _slide(search: Search, slot: int) -> None:
    """Move one end of a shortcut to a router nearby, and leave it lifted."""
    old, which = search.scratch.old_policy, below(search, 2)
    moved = wander(search, old[0, which], 1 + below(search, 2))
    headend = moved if which == HEADEND else old[0, HEADEND]
    endpoint = moved if which == ENDPOINT else old[0, ENDPOINT]
    if _is_free(search, headend, endpoint):
        remove(search, slot)
        open_policy(search, slot, headend, endpoint, 1)
        copy_policy(old, search.policies[slot], 1)
    else:
        load_lists(search, slot, -1.0)


@part
def propose_move(search: Search) -> int:
    """Begin a move and carry it out. Returns its slot, or `NONE` if there was nothing to try."""
    control, slot = search.control[0], NONE
    layer, link = divmod(_hot_cell(search), len(search.per_capacity))
    if control.most_policies and (not control.count or uniform(search) < _NEW):
        headend, endpoint = _pair_across(search, layer, link)
        if _is_free(search, headend, endpoint):
            return _add(search, headend, endpoint)
        slot = NONE if endpoint == NONE else search.slot_of[headend, endpoint]
    if not control.count:
        return NONE
    if slot < len(search.routes.copies):
        slot = _slot_on(search, layer, link)
    begin(search, slot)
    (used, other), choice = _two_lines(search, slot), uniform(search)
    if choice < _REMOVE:
        remove(search, slot)
    elif choice > 1 - _NUDGE and used != other and search.policies[slot, other, WEIGHT]:
        shift_weight(search, slot, used, other, 1)
    else:
        if control.shortcuts and choice < _REMOVE + _SLIDE:
            _slide(search, slot)
        else:
            load_lists(search, slot, -1.0)
        if uniform(search) < 0.5 and search.policies[slot, other, WEIGHT]:
            used, other = other, used
        if uniform(search) < 0.5 or search.policies[slot, other, WEIGHT]:
            _improve(search, slot, other, used)
        else:
            _improve(search, slot, used, used)
    return int(slot)
