"""Better lists and weights for one policy, by what its traffic would cost on each link."""

import math

from trimtab_model.graph import DOWN, UNREACHABLE
from trimtab_model.jit import inline_step, step
from trimtab_model.routing.kernels import shortest_paths_to
from trimtab_solvers.steer.kernels.costs import energy, excess_at, strain_at
from trimtab_solvers.steer.kernels.flows import lay, leg, load_lists
from trimtab_solvers.steer.kernels.rules import is_barred, mark_usual_links
from trimtab_solvers.steer.kernels.state import (
    ENDPOINT,
    HEADEND,
    NONE,
    WEIGHT,
    Search,
    below,
    rate_place,
    segment_end,
    uniform,
)
from trimtab_solvers.weights.kernels.lean import part

_BY_PATH = 0.6  # the share of new lists that follow the cheapest path
_FEW_STOPS, MOST_STOPS = 10, 24  # random candidates, for lists of several waypoints and of one
_UNIT, _DEAREST = 2.0**34, 2.0**48  # of a link's price as a whole number, for SPF


@inline_step
def _added(search: Search, slot: int, link: int, share: float) -> float:
    """What so much of the list's traffic would add on a link, as a part of all strain."""
    control, links = search.control[0], len(search.per_capacity)
    strain = excess = 0.0
    for layer in range(len(search.topology)):
        cell, rate = layer * links + link, search.carried[layer, rate_place(search, slot)]
        before, after = search.load[cell], search.load[cell] + rate * control.portion * share
        if search.scale[cell]:
            strain += strain_at(search, cell, after) - strain_at(search, cell, before)
        excess += excess_at(search, cell, after) - excess_at(search, cell, before)
    length = min(search.rules.delay[link], 1e3) if len(search.rules.limited_rows) else 1.0
    price = strain / control.strain + excess * control.sharpness + control.toll * length * share
    return float(max(price, 0.0))


@step
def _set_prices(search: Search, slot: int, link: int) -> None:
    own = search.scratch.links[link]
    own.half, own.full = _added(search, slot, link, 0.5), _added(search, slot, link, 1.0)
    own.priced = search.control[0].markings


@inline_step
def _price(search: Search, slot: int, link: int, share: float) -> float:
    """As `_added`, along straight lines between a few shares."""
    own = search.scratch.links[link]
    if is_barred(search, link):
        return math.inf
    if own.priced != search.control[0].markings:
        _set_prices(search, slot, link)
    return float(max(2 * share * own.half, own.half + (2 * share - 1) * (own.full - own.half)))


@step
def _leg_price(search: Search, slot: int, source: int, target: int) -> float:
    legs, at, price = search.routes.legs, leg(search, 0, source, target), 0.0
    if at == NONE:
        return math.inf
    while legs[at].link != NONE:
        price, at = price + _price(search, slot, legs[at].link, legs[at].share), at + 1
    return price


@step
def _stops_on_cheapest_path(search: Search, slot: int) -> int:
    graph, scratch, ends = search.graph, search.scratch, search.policies[slot, 0]
    prices, distance, endpoint = scratch.prices, scratch.distance, ends[ENDPOINT]
    for link in range(len(prices)):
        price = _price(search, slot, link, 1.0)
        is_open = price < math.inf and search.routes.metrics[0, link] != DOWN
        prices[link] = 2 + int(min(price * _UNIT, _DEAREST)) if is_open else DOWN
    shortest_paths_to(graph, prices, endpoint, distance, scratch.stack, scratch.heap)
    node, count = int(ends[HEADEND]), 1
    while node != endpoint and distance[node] < UNREACHABLE:
        for link in graph.out_links[graph.out_start[node] : graph.out_start[node + 1]]:
            after = graph.head[link]
            is_open = graph.transit[after] or after == endpoint
            if is_open and distance[node] == distance[after] + prices[link]:
                scratch.stops[count], scratch.via[count] = after, link
                node, count = after, count + 1
                break
    return count


@step
def wander(search: Search, node: int, steps: int) -> int:
    graph = search.graph
    for _ in range(steps):
        degree = graph.out_start[node + 1] - graph.out_start[node]
        if degree:
            node = graph.head[graph.out_links[graph.out_start[node] + below(search, degree)]]
    return node


@step
def _stops_at_random(search: Search, slot: int, line: int) -> int:
    """The list's own, with others from nearby and from anywhere in one of its gaps."""
    policy, scratch, nodes = search.policies[slot], search.scratch, len(search.graph.is_lan)
    length, count = 1, 1
    while policy[line, length] != NONE:
        length += 1
    gap, is_short = 1 + below(search, length), search.rules.depth[policy[0, HEADEND]] <= 2
    for column in range(1, length + 1):
        end = segment_end(search, policy[line, column], policy[0, ENDPOINT])
        previous, extra = scratch.stops[count - 1], MOST_STOPS if is_short else _FEW_STOPS
        for number in range(extra if column == gap else 0):
            near = wander(search, previous if 2 * number < extra else end, 1 + below(search, 4))
            scratch.stops[count] = near if uniform(search) < 0.6 else below(search, nodes)
            scratch.via[count], count = NONE, count + 1
        scratch.stops[count], scratch.via[count] = end, max(policy[line, column] - nodes, NONE)
        count += 1
    return count


@step
def _choose_among_stops(search: Search, slot: int, line: int, count: int) -> None:
    """Write the cheapest list that visits some of the stops in order, within the stack depth."""
    policy, scratch, rules = search.policies[slot], search.scratch, search.rules
    stops, cost, came, last = scratch.stops, scratch.cost, scratch.came, count - 1
    depth, nodes, toll = rules.depth[stops[0]], len(search.graph.is_lan), search.control[0].toll
    for stop in range(count):
        for used in range(depth + 1):
            cost[stop, used] = math.inf if stop or used else 0.0
    for stop in range(1, count):
        node, link = stops[stop], scratch.via[stop]
        room = depth if stop == last else (depth - 1) * search.graph.transit[node]
        for before in range(stop if room > 1 else room):
            can_gain = False
            for used in range(1, room + 1):
                can_gain |= cost[before, used - 1] < min(cost[stop, used], cost[stop, 1])
            if stops[before] == node or not can_gain:
                continue
            by_node = by_link = math.inf
            if rules.has_sid[node]:
                by_node = _leg_price(search, slot, stops[before], node) + toll
            if link != NONE and rules.can_cross[link] and search.graph.tail[link] == stops[before]:
                by_link = _price(search, slot, link, 1.0) + 2 * toll
            for used in range(1, room + 1):
                # After a link to the endpoint, the endpoint still counts as a segment.
                price = min(by_node, by_link if used < depth else math.inf)
                if cost[before, used - 1] + price < cost[stop, used]:
                    cost[stop, used] = cost[before, used - 1] + price
                    came[stop, used, 0] = before
                    came[stop, used, 1] = node if price == by_node else nodes + link
    best = 0
    for used in range(1, depth + 1):
        best = used if cost[last, used] < cost[last, best] else best
    stop = last
    for used in range(best, 0, -1):
        policy[line, used], stop = came[stop, used, 1], came[stop, used, 0]
    if best:
        policy[line, best + (policy[line, best] >= nodes)] = NONE


@part
def reroute(search: Search, slot: int, line: int) -> None:
    """Choose one list of a lifted policy anew, with the others in place, and lay the policy."""
    policy, control, total = search.policies[slot], search.control[0], 0
    for each in range(1, len(policy)):
        total += policy[each, WEIGHT]
    weight, policy[line, WEIGHT] = policy[line, WEIGHT], 0
    control.portion, control.toll = weight / total, 10 ** (-7 + 5 * uniform(search))
    if len(search.rules.limited_rows) and uniform(search) < 0.3:
        control.toll *= 100
    load_lists(search, slot, 1 - control.portion)
    mark_usual_links(search, slot)
    search.scratch.stops[0] = policy[0, HEADEND]
    if uniform(search) < _BY_PATH:
        count = _stops_on_cheapest_path(search, slot)
    else:
        count = _stops_at_random(search, slot, line)
    _choose_among_stops(search, slot, line, count)
    load_lists(search, slot, control.portion - 1)
    policy[line, WEIGHT] = weight
    lay(search, slot)


@part
def shift_weight(search: Search, slot: int, giver: int, taker: int, parts: int) -> None:
    load_lists(search, slot, -1.0)
    search.policies[slot, giver, WEIGHT] -= parts
    search.policies[slot, taker, WEIGHT] += parts
    lay(search, slot)


@part
def balance(search: Search, slot: int, giver: int, taker: int) -> None:
    """Move weight between two lists for as long as that lowers the energy."""
    policy, least = search.policies[slot], energy(search)
    for parts in (4, 1):
        turns = 0
        while turns < 2:
            if policy[giver, WEIGHT] >= parts:
                shift_weight(search, slot, giver, taker, parts)
                reached = energy(search)
                if reached < least - 1e-12:
                    least, turns = reached, 1
                    continue
                shift_weight(search, slot, taker, giver, parts)
            giver, taker, turns = taker, giver, turns + 1
