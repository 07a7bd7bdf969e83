"""Whether routers can carry a change as it is planned, and within the limits of delay."""

from trimtab_model.jit import inline_step, step
from trimtab_solvers.steer.kernels.flows import leg, trace
from trimtab_solvers.steer.kernels.hops import explore, may_pass, next_hops
from trimtab_solvers.steer.kernels.state import (
    ENDPOINT,
    HEADEND,
    IS_SHORTCUT,
    NONE,
    WEIGHT,
    Search,
    Shorts,
    segment_end,
)
from trimtab_solvers.weights.kernels.lean import part


@step
def mark_usual_links(search: Search, slot: int) -> None:
    """Note the links that the policy's traffic would take by the IGP, for `is_barred`."""
    control, legs, ends = search.control[0], search.routes.legs, search.policies[slot, 0]
    control.markings += 1
    at = leg(search, 0, ends[HEADEND], ends[ENDPOINT])
    while at != NONE and legs[at].link != NONE:
        search.scratch.links[legs[at].link].marked, at = control.markings, at + 1


@inline_step
def is_barred(search: Search, link: int) -> bool:
    is_frozen = search.rules.is_frozen[link]
    return bool(is_frozen and search.scratch.links[link].marked != search.control[0].markings)


@inline_step
def _can_be_typed(search: Search, slot: int) -> bool:
    """Every list is valid, within the stack, made of SIDs that exist, and off frozen links."""
    policy, rules, nodes, weight = search.policies[slot], search.rules, len(search.graph.is_lan), 0
    for line in range(1, len(policy)):
        weight += policy[line, WEIGHT]
        for column in range(1, policy.shape[1] if policy[line, WEIGHT] else 0):
            segment = policy[line, column]
            end = segment_end(search, segment, policy[0, ENDPOINT])
            is_known = rules.can_cross[segment - nodes] if segment >= nodes else rules.has_sid[end]
            is_open = search.graph.transit[end] or end == policy[0, ENDPOINT]
            if column > rules.depth[policy[0, HEADEND]] or not (is_known and is_open):
                return False
            if segment == NONE:
                break
    mark_usual_links(search, slot)
    count, valid = trace(search, 0, slot)
    for at in range(count):
        if is_barred(search, search.scratch.footprint[at].link):
            return False
    return valid == weight


@step
def _is_caught(search: Search, source: int, target: int, exempt: int, first_slot: int) -> bool:
    """Whether a router on the way would put the target's label into one of its shortcuts."""
    legs, row = search.routes.legs, search.routes.row_to[target]
    at = NONE if search.rules.is_strict[target] else leg(search, 0, source, target)
    while at != NONE and legs[at].link != NONE:
        node, at = search.graph.tail[legs[at].link], at + 1
        for found in range(explore(search, 0, row, node) if search.shortcuts_at[node] else 0):
            slot = search.slot_of[node, search.scratch.found[found]]
            if slot != exempt and slot >= first_slot:
                return True
    return False


@step
def _has_caught_list(search: Search, slot: int) -> bool:
    policy, nodes = search.policies[slot], len(search.graph.is_lan)
    for line in range(1, len(policy) if policy[0, HEADEND] != NONE else 0):
        at = int(policy[0, HEADEND])
        for column in range(1, policy.shape[1] if policy[line, WEIGHT] else 0):
            segment = policy[line, column]
            end = segment_end(search, segment, policy[0, ENDPOINT])
            # A headend sends its first segment by the IGP, not into the policy itself.
            if segment < nodes and _is_caught(search, at, end, slot if column == 1 else NONE, 0):
                return True
            if segment == NONE:
                break
            at = end
    return False


@inline_step
def _catches_any(search: Search) -> bool:
    for at in range(search.control[0].count):
        if _has_caught_list(search, search.roster[at]):
            return True
    ends, first_own = search.rules.loose_legs, len(search.routes.copies)
    for at in range(len(ends)):
        if _is_caught(search, ends[at, 0], ends[at, 1], NONE, first_own):
            return True
    return False


@step
def _delay_inside(search: Search, slot: int) -> float:
    policy, rules, nodes, most = search.policies[slot], search.rules, len(search.graph.is_lan), 0.0
    if slot < len(rules.fixed_delay):
        return float(rules.fixed_delay[slot])
    for line in range(1, len(policy)):
        at, delay = int(policy[0, HEADEND]), 0.0
        for column in range(1, policy.shape[1] if policy[line, WEIGHT] else 0):
            segment = policy[line, column]
            end = segment_end(search, segment, policy[0, ENDPOINT])
            by_igp = rules.slowest[search.routes.row_to[end], at]
            at, delay = end, delay + (rules.delay[segment - nodes] if segment >= nodes else by_igp)
            if segment == NONE:
                break
        most = max(most, delay)
    return most


@inline_step
def _row_is_too_slow(search: Search, limited: int) -> bool:
    routes, rules, nodes = search.routes, search.rules, search.scratch.nodes
    row = rules.limited_rows[limited]
    for node in range(len(nodes)):
        nodes[node].value = 0
    for entry in range(routes.start[0, row], routes.start[0, row + 1]):
        node = routes.hops[entry].sender
        if entry != routes.span[0, row, node, 0]:
            continue
        first, end = next_hops(search, 0, row, node)
        for at in range(first, end):
            hop = routes.hops[at]
            delay = rules.delay[hop.link] if hop.link >= 0 else _delay_inside(search, ~hop.link)
            delay += rules.delay[hop.onward] if hop.onward != NONE else 0.0
            nodes[node].value = max(nodes[node].value, delay + nodes[hop.neighbour].value)
        delay, last = nodes[node].value, routes.exit[0, node, row]
        slot = search.slot_of[node, last] if last != NONE else NONE
        if slot >= 0 and search.active[0, slot] and not search.policies[slot, 0, IS_SHORTCUT]:
            delay = _delay_inside(search, slot)
        if delay > rules.allowed_delay[limited, node]:
            return True
    return False


@step
def _is_too_slow(search: Search, policy: Shorts) -> bool:
    """Whether a demand is past its limit, in any row that this policy bears on."""
    headend, endpoint = policy[0, HEADEND], policy[0, ENDPOINT]
    for limited in range(len(search.rules.limited_rows) if headend != NONE else 0):
        row = search.rules.limited_rows[limited]
        bears = search.routes.exit[0, headend, row] == endpoint
        bears |= policy[0, IS_SHORTCUT] != 0 and may_pass(search, 0, row, headend, endpoint)
        if bears and _row_is_too_slow(search, limited):
            return True
    return False


@part
def is_allowed(search: Search, slot: int) -> bool:
    """The move in hand. It is asked last, since few moves get that far."""
    policy, old = search.policies[slot], search.scratch.old_policy
    if policy[0, HEADEND] != NONE:
        if not _can_be_typed(search, slot):
            return False
        if search.control[0].checks_catching and (
            _has_caught_list(search, slot) or (policy[0, IS_SHORTCUT] != 0 and _catches_any(search))
        ):
            return False
    has_moved = old[0, HEADEND] != policy[0, HEADEND] or old[0, ENDPOINT] != policy[0, ENDPOINT]
    return not (_is_too_slow(search, policy) or (has_moved and _is_too_slow(search, old)))
