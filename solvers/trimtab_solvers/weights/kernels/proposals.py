"""Moves worth trying: the least change that turns some traffic away from a hot link."""

import math

import numpy as np

from trimtab_model.graph import UNREACHABLE
from trimtab_solvers.weights.kernels.lean import part, step
from trimtab_solvers.weights.kernels.repair import next_hops_over
from trimtab_solvers.weights.kernels.state import RELIEF, ROUGH_LOSS, Record, Records, Search
from trimtab_solvers.weights.kernels.trial import link_strain

NO_LINK = -1

# How often a proposal is of each kind. Results change little with any of these.
_TIE_BREAKING = 0.8  # while single-path mode has ties left
_MOVING_ALL = 0.4  # of the traffic at a fork, where the others split it
_RAISING_HOT = 0.2  # the hot link itself, where the others raise any link of its path
_LOWERING = 0.7  # the chance of a link on the detour, against one on the path in use
_SLACK_NOISE = 7  # the logarithm of the largest random factor on a detour's slack
_SCANNED = 0.2  # of the hot link's load, at most, to draw a destination

# Knuth's MMIX generator. Each search has its own, so threads do not disturb each other.
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)


@step
def uniform(control: Record) -> float:
    """A random number between 0 and 1, and never either."""
    control.random = control.random * _MULTIPLIER + _INCREMENT
    return (float(control.random >> np.uint64(12)) + 0.5) / 2.0**52


@step
def below(control: Record, count: int) -> int:
    return int(uniform(control) * count)


@part
def pick_hot(search: Search) -> tuple[int, int]:
    """A layer and a link, the more likely the more strain it is under."""
    control, heat, link_count = search.control[0], search.heat, len(search.routing.links)
    if control.heat_is_stale:
        control.heat_is_stale = False
        _add_up_heat(search)
    wanted, low, high = uniform(control) * heat[-1], 0, len(heat) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if heat[middle] < wanted else (low, middle)
    return low // link_count, low % link_count


@step
def _add_up_heat(search: Search) -> None:
    aim, per_capacity, total = search.control[0].aim, search.routing.per_capacity, 0.0
    # Under relief, links that are stuck far above the rest must not draw all the moves.
    most = 1.0 if aim == RELIEF else math.inf
    unguarded = 0.0
    for layer in range(len(search.layers)):
        load, guards = search.kept_load[layer], search.layers[layer].guards
        weight = search.layers[layer].strain if aim >= ROUGH_LOSS else 1.0
        if guards:  # links over the failure limit draw half of the moves
            weight = (unguarded + 1e-30) / (search.control[0].excess + 1e-30)
        for link in range(len(load)):
            strain = link_strain(search, layer, link, load[link] * per_capacity[link])
            total += weight * min(most, strain)
            search.heat[layer * len(load) + link] = total
        unguarded = unguarded if guards else total
    search.routing.tally[0].work += len(search.heat) // 8


@step
def pick_change(search: Search) -> int:
    """One of the links that the plan changes, or `NO_LINK`."""
    links, skip = search.routing.links, below(search.control[0], search.control[0].changes)
    for link in range(len(links)):
        if search.routing.metrics[0, link] != links[link].present:
            if skip == 0:
                return link
            skip -= 1
    return NO_LINK


@part
def propose(search: Search, layer: int, hot: int) -> tuple[int, int]:
    """A link and a new metric that the limits allow, or `NO_LINK`."""
    control, routing = search.control[0], search.routing
    if control.single_path and control.ties and uniform(control) < _TIE_BREAKING:
        link, difference = _break_tie(search)
    elif uniform(control) < control.blind:
        link, difference = _random_step(search, hot)
    else:
        copy = routing.links[hot].copy
        link, difference = _divert(search, layer, copy if copy >= 0 and below(control, 2) else hot)
        link = link if link == NO_LINK else int(routing.links[link].original)
    routing.tally[0].work += 8 + len(routing.targets) // 8
    if link == NO_LINK or not routing.links[link].tunable:
        return NO_LINK, 0
    old = routing.metrics[0, link]
    metric = min(max(old + difference, routing.links[link].lowest), routing.links[link].highest)
    return (NO_LINK if metric == old else link), metric


@step
def _random_step(search: Search, hot: int) -> tuple[int, int]:
    """An unguided step, so that no plan is out of reach."""
    control, kind = search.control[0], uniform(search.control[0])
    link = hot if kind < 0.3 else below(control, len(search.routing.links))
    if kind > 0.6 and control.changes:
        link = pick_change(search)
    scale = min(search.routing.metrics[0, link], search.routing.links[link].highest)
    stride = 1 + int(scale * 2 * uniform(control) ** 3)
    return link, stride if kind < 0.3 or uniform(control) < 0.5 else -stride


@step
def _break_tie(search: Search) -> tuple[int, int]:
    """Nudge a link on one of two equal paths."""
    control, routing = search.control[0], search.routing
    node_count, cell_count = len(routing.nodes), len(routing.nodes) * len(routing.targets)
    start = below(control, cell_count)
    for offset in range(cell_count):
        destination, index = divmod((start + offset) % cell_count, node_count)
        cells, target = routing.cells[destination], routing.targets[destination]
        if cells[index].fanout > 1 and not routing.nodes[index].is_lan:
            routing.tally[0].work += offset // 8
            link = _random_hop(search, 0, cells, target, index)
            while uniform(control) < 0.5 and routing.links[link].head != target:
                link = _random_hop(search, 0, cells, target, int(routing.links[link].head))
            stride = 1 + int(-math.log(uniform(control)) * 3)
            return link, stride if uniform(control) < 0.6 else -stride
    return NO_LINK, 0


@step
def _random_hop(search: Search, layer: int, cells: Records, target: int, index: int) -> int:
    routing, cell = search.routing, cells[index]
    if cell.fanout > 1:
        skip = below(search.control[0], cell.fanout)
        for slot in range(routing.nodes[index].first_out, routing.nodes[index].end_out):
            arc = routing.arcs[slot]
            skip -= next_hops_over(arc, cells, routing.metrics[layer], cell.distance, target)
            if skip < 0:
                return int(arc.link)
    return int(cell.hop)


@step
def _pick_destination(search: Search, layer: int, hot: int) -> int:
    """A destination whose traffic crosses the hot link, the more likely the more it puts there."""
    routing, control = search.routing, search.control[0]
    tail, head = routing.links[hot].tail, routing.links[hot].head
    count, chosen = len(routing.targets), -1
    start = below(control, count)
    wanted = uniform(control) * search.kept_load[layer, hot] * _SCANNED
    for offset in range(count):
        destination = start + offset - (count if start + offset >= count else 0)
        cells = routing.cells[layer * count + destination]
        tight = cells[tail].distance == cells[head].distance + routing.metrics[layer, hot]
        usable = routing.nodes[head].transit or head == routing.targets[destination]
        if tight and usable and cells[tail].fanout and cells[tail].flow > routing.tally[0].dust:
            chosen = destination
            wanted -= cells[tail].flow / cells[tail].fanout
            if wanted <= 0:
                break
    return chosen


@step
def _pick_feeder(search: Search, layer: int, cells: Records, index: int) -> int:
    """A link that brings traffic to a node, by its share of that traffic, or `NO_LINK`."""
    routing, chosen, total, node = search.routing, NO_LINK, 0, index
    while routing.nodes[node].transit:
        for slot in range(routing.nodes[node].first_in, routing.nodes[node].end_in):
            arc = routing.arcs[slot]
            before = cells[arc.node]
            tight = before.distance == cells[node].distance + routing.metrics[layer, arc.link]
            if tight and before.fanout and before.flow > routing.tally[0].dust:
                total += before.flow / before.fanout
                if uniform(search.control[0]) * total < before.flow / before.fanout:
                    chosen = int(arc.link)
        node = routing.nodes[node].sibling
        if node == index:
            break
    return chosen


@step
def _divert(search: Search, layer: int, hot: int) -> tuple[int, int]:
    """Follow some of the hot link's traffic upstream, and pick a detour from somewhere on the way.

    A detour's slack is how much longer it is. A small one tends to move little else, so those are
    preferred, though by a random factor that gives every detour a chance.
    """
    routing, control = search.routing, search.control[0]
    destination = _pick_destination(search, layer, hot)
    if destination < 0:
        return NO_LINK, 0
    cells = routing.cells[layer * len(routing.targets) + destination]
    metrics, target = routing.metrics[layer], routing.targets[destination]
    best_rank, best_link, best_difference = math.inf, NO_LINK, 0
    used, to_raise, choices = hot, hot, 0
    for _ in range(len(cells)):  # bounded, since across areas traffic can meet a loop
        to_raise, choices = _draw(search, used, to_raise, choices)
        fork = routing.links[used].tail
        for slot in range(routing.nodes[fork].first_out, routing.nodes[fork].end_out):
            arc = routing.arcs[slot]
            through = cells[arc.node].distance + metrics[arc.link]
            if (
                arc.link == used
                or through >= UNREACHABLE
                or not (arc.transit or arc.node == target)
            ):
                continue
            slack = through - cells[fork].distance
            rank = (slack + 0.1 * metrics[hot] + 0.5) * math.exp(_SLACK_NOISE * uniform(control))
            if rank < best_rank:
                link, difference = _close_gap(
                    search, cells, hot, arc.link, slack, to_raise, choices
                )
                if link != NO_LINK:
                    best_rank, best_link, best_difference = rank, link, difference
        used = _pick_feeder(search, layer, cells, fork)
        if used == NO_LINK:
            break
    return best_link, best_difference


@step
def _draw(search: Search, link: int, drawn: int, choices: int) -> tuple[int, int]:
    """One step of reservoir sampling over links. A full plan can only retune its own links."""
    routing, control = search.routing, search.control[0]
    own = routing.links[routing.links[link].original]
    changed = routing.metrics[0, own.original] != own.present
    chance = int(own.tunable and (changed or control.changes < control.budget))
    return link if uniform(control) * (choices + chance) < chance else drawn, choices + chance


@step
def _close_gap(
    search: Search, cells: Records, hot: int, detour: int, slack: int, to_raise: int, raises: int
) -> tuple[int, int]:
    """Walk the detour and the path in use until they meet, and draw a link of either to change.

    Closing the slack splits the traffic, and one more moves it all. `to_raise` was drawn from
    the path up to the hot link.
    """
    control, links, metrics = search.control[0], search.routing.links, search.routing.metrics[0]
    gap = slack + int(slack == 0 or control.single_path or uniform(control) < _MOVING_ALL)
    to_lower, lowers = NO_LINK, 0
    on_path, link = links[hot].head, int(detour)
    while link != NO_LINK:
        if link == hot:
            return NO_LINK, 0
        if metrics[link] - gap >= links[link].lowest:
            to_lower, lowers = _draw(search, link, to_lower, lowers)
        on_detour = links[link].head
        while cells[on_path].fanout and cells[on_path].distance > cells[on_detour].distance:
            to_raise, raises = _draw(search, cells[on_path].hop, to_raise, raises)
            on_path = links[cells[on_path].hop].head
        met = on_path == on_detour or not cells[on_detour].fanout
        link = NO_LINK if met else int(cells[on_detour].hop)
    if not raises + lowers:
        return NO_LINK, 0
    if uniform(control) * (lowers * _LOWERING + raises) < lowers * _LOWERING:
        return to_lower, -gap
    at_hot = control.changes < control.budget and uniform(control) < _RAISING_HOT
    return hot if at_hot and links[hot].tunable else to_raise, gap
