"""Put a move on trial, price it, and keep it or take it back."""

import math

from trimtab_model.graph import DOWN
from trimtab_solvers.weights.kernels.fluid import is_too_slow, settled_loss
from trimtab_solvers.weights.kernels.lean import part, step
from trimtab_solvers.weights.kernels.repair import close_journal, set_derived_metrics, set_metric
from trimtab_solvers.weights.kernels.state import (
    LARGEST_SIZE,
    LOSS,
    PEAK,
    REFUSED,
    RELIEF,
    ROUGH_LOSS,
    Record,
    Search,
)

ANY_COST = 1e300  # a limit that every move meets, unless it breaks a rule
NO_LOSS = 1e-4  # added to a loss, so that its logarithm stays finite
_TIE_COST = 1.0  # in single-path mode, more than a move can gain otherwise
_TIE_COST_IN_RELIEF = 1e9  # relief starts without ties, and must end so
_CAUTION = 0.7  # an extrapolated shift is scaled down by this
_LEAST_EXCESS = 0.01  # what it adds to be over the failure limit at all


@step
def _raised(base: float, power: int) -> float:
    """`base ** power` for a power below 256, in a form that vectorizes."""
    result = 1.0
    for bit in range(8):
        result *= base if power >> bit & 1 else 1.0
        base *= base
    return result


@step
def _busy_strain(relative: float, power: int, knee: float) -> float:
    """A power of utilization that goes on as a straight line beyond the knee."""
    # The floor keeps high powers out of the slow subnormal range.
    return _raised(min(max(relative, 0.07), knee), power) + power * max(relative - knee, 0.0)


@step
def _knee(control: Record) -> float:
    """In relief it keeps a stuck link from drowning the rest. Otherwise it only stops overflow."""
    return 1.0 if control.aim == RELIEF else 8.0


@step
def link_strain(search: Search, layer: int, link: int, utilization: float) -> float:
    """What one link adds to its layer: a power of its utilization, or the traffic that it drops."""
    control = search.control[0]
    if search.layers[layer].guards:
        return float(max(0.0, utilization - control.failure_limit) / control.failure_limit)
    if control.aim < ROUGH_LOSS:
        relative = utilization * search.emphasis[link] / control.scale
        return _busy_strain(relative, control.power, _knee(control))
    excess = utilization - search.fluid.thresholds[link]
    if excess <= 0:
        return 0.0
    own = (utilization - search.fluid.background[link]) / search.routing.per_capacity[link]
    return float(max(own, 0.0) * excess / (1 + excess))


@step
def _measure(search: Search, layer: int) -> None:
    """Fill in a layer of `trial_layers` from its loads."""
    control, trial = search.control[0], search.trial_layers[layer]
    load, per_capacity = search.routing.load[layer], search.routing.per_capacity
    search.routing.tally[0].work += 4 + len(load) // 16
    total = 0.0
    if trial.guards:
        limit = control.failure_limit
        for link in range(len(load)):
            total += max(0.0, load[link] * per_capacity[link] - limit)
        trial.strain = total / limit
        return
    if control.aim < ROUGH_LOSS:
        power, per_scale, emphasis = control.power, 1 / control.scale, search.emphasis
        knee = _knee(control)
        for link in range(len(load)):
            total += _busy_strain(
                load[link] * emphasis[link] * per_capacity[link] * per_scale, power, knee
            )
        trial.strain = total
        return
    for link in range(len(load)):
        total += link_strain(search, layer, link, load[link] * per_capacity[link])
    trial.value = trial.rough_loss = trial.stranded + total / trial.offered
    if control.aim == LOSS:
        # An optimistic estimate, to decide whether the fixed point is worth finding.
        kept = search.layers[layer]
        rise = (trial.rough_loss - kept.rough_loss) * kept.value / (kept.rough_loss + NO_LOSS)
        hope = 0.02 if control.prioritized else 0.002
        trial.value = max(0.0, kept.value * (1 - hope) + min(rise / 4, rise * 2))
    trial.strain = _loss_strain(control, trial.value)


@step
def _loss_strain(control: Record, loss: float) -> float:
    return _raised(min((loss + NO_LOSS) / control.scale, 1e4), control.power)


@step
def _cost(search: Search, ties: int) -> float:
    """The cost of `trial_layers`. Except for relief it is a logarithm, so it has no unit."""
    control, total, excess = search.control[0], 1e-300, 0.0
    for layer in range(len(search.layers)):
        if search.trial_layers[layer].guards:
            excess += search.trial_layers[layer].strain
        else:
            total += search.trial_layers[layer].strain
    control.trial_excess = excess
    if control.aim != RELIEF:
        total = math.log(control.scale) + math.log(total) / control.power
    penalty = control.penalty * (excess + _LEAST_EXCESS) if excess else 0.0
    if control.single_path:
        penalty += ties * (_TIE_COST_IN_RELIEF if control.aim == RELIEF else _TIE_COST)
    return float(total + penalty + control.price * control.trial_changes)


@step
def _measure_exactly(search: Search) -> None:
    """Complete `trial_layers` with the figures that only a move worth keeping needs."""
    control, routing = search.control[0], search.routing
    control.trial_value = 0.0
    for layer in range(len(search.layers)):
        trial = search.trial_layers[layer]
        if trial.guards:
            break
        if control.aim == LOSS:
            # Without rows, the caller routes the traffic and has entered its loss.
            given = search.layers[layer].value
            trial.value = max(0.0, settled_loss(search, layer) if len(routing.targets) else given)
            trial.strain = _loss_strain(control, trial.value)
        elif control.aim != ROUGH_LOSS:
            peak = 0.0
            for link in range(len(routing.links)):
                peak = max(peak, routing.load[layer, link] * routing.per_capacity[link])
            trial.value = peak
        control.trial_value = max(control.trial_value, trial.value)
    control.trial_cost = _cost(search, routing.tally[0].ties)


@step
def changes_after(search: Search, link: int, metric: int) -> int:
    """The size of the plan if a link and its twins took this metric."""
    links, metrics = search.routing.links, search.routing.metrics[0]
    changes, twin = search.control[0].changes, link
    while True:
        twin = links[twin].twin
        changes += int(_twin_metric(search, link, twin, metric) != links[twin].present)
        changes -= int(metrics[twin] != links[twin].present)
        if twin == link:
            return int(changes)


@step
def _twin_metric(search: Search, link: int, twin: int, metric: int) -> int:
    """Twins are either as the network has them, even if that is lopsided, or all alike."""
    links = search.routing.links
    return int(links[twin].present) if metric == links[link].present else metric


@part
def attempt(
    search: Search, link: int, metric: int, first_layer: int, limit: float, to_beat: float
) -> float:
    """Make a move and return the new cost, or infinity as soon as it looks to be above `limit`.

    `conclude` must follow. A move that fails to help `first_layer` is not tried on the others.
    An infinite limit forces the move through, whatever the delay or the ceiling. A move that
    already costs more than `to_beat` is spared the guard's layers, and must not be kept.
    """
    routing, control, tally = search.routing, search.control[0], search.routing.tally[0]
    control.trial_link, twin, forced = link, link, limit == math.inf
    while True:
        twin = routing.links[twin].twin
        routing.links[twin].before_trial = routing.metrics[0, twin]
        if twin == link:
            break
    control.trial_changes = changes_after(search, link, metric)
    ceiling = math.inf if forced else control.ceiling
    if control.aim == PEAK and not forced:
        # No link can be above the norm.
        norm = math.exp(min(limit - control.price * control.trial_changes, 100.0))
        ceiling = min(norm, ceiling) if limit < ANY_COST else norm
    for turn in range(len(search.layers)):
        layer = (first_layer + turn) % len(search.layers)
        guards = search.layers[layer].guards
        if turn and (turn == 1 or guards):
            cost = _cost(search, tally.ties if search.rerouted[0] else 0)
            if cost > limit or (guards and cost > to_beat):
                return math.inf if cost > limit else cost
        # Twins move one by one, and in between one plane may have all the traffic of both.
        checks_late = routing.links[link].is_tied and not guards
        tally.ceiling = math.inf if guards or checks_late else ceiling
        search.rerouted[layer] = True
        sampled = turn == 0 and not guards and control.aim < ROUGH_LOSS and limit < ANY_COST
        if not _reroute(search, layer, metric, limit if sampled and control.sample else math.inf):
            return math.inf
        if checks_late and _rises_above(search, layer, ceiling):
            return math.inf
        _measure(search, layer)
    if _cost(search, tally.ties) > limit:
        return math.inf
    if len(search.fluid.slowest) and not forced and is_too_slow(search):
        return math.inf
    _measure_exactly(search)
    return float(control.trial_cost) if control.trial_cost <= limit else math.inf


@step
def _rises_above(search: Search, layer: int, ceiling: float) -> bool:
    routing, kept = search.routing, search.kept_load[layer]
    for link in range(len(kept)):
        load = routing.load[layer, link]
        if (
            load > kept[link] + routing.tally[0].dust
            and load * routing.per_capacity[link] > ceiling
        ):
            return True
    return False


@step
def _reroute(search: Search, layer: int, metric: int, limit: float) -> bool:
    """False if a link overflows, or if a sample of the destinations suggests too high a cost."""
    routing, control, tally = search.routing, search.control[0], search.routing.tally[0]
    link, count = control.trial_link, len(routing.targets)
    twin, first, end = link, 0, count if limit == math.inf else count // 16
    tally.rows = 0
    while True:
        _restore_metrics(search, layer)
        while True:
            twin = routing.links[twin].twin
            set_metric(search, layer, twin, _twin_metric(search, link, twin, metric), first, end)
            if tally.overflowed:
                return False
            if twin == link:
                break
        while end == count:
            set_derived_metrics(search, layer, twin)
            twin = routing.links[twin].twin
            if twin == link:
                return not tally.overflowed
        if tally.rows >= control.sample and _extrapolate(search, layer, count / end) > limit:
            load, kept = routing.load[layer], search.kept_load[layer]
            for index in range(len(load)):  # for whoever remembers this move
                load[index] += (load[index] - kept[index]) * (count / end - 1)
            return False
        first, end = end, 2 * end + 1 if 3 * end < count else count


@step
def _extrapolate(search: Search, layer: int, factor: float) -> float:
    """The cost if the loads were to shift by somewhat less than `factor` times what they have."""
    control, routing = search.control[0], search.routing
    load, kept, emphasis = routing.load[layer], search.kept_load[layer], search.emphasis
    power, per_scale, knee, total = control.power, 1 / control.scale, _knee(control), 0.0
    factor *= _CAUTION
    for link in range(len(load)):
        expected = kept[link] + (load[link] - kept[link]) * factor
        relative = expected * emphasis[link] * routing.per_capacity[link] * per_scale
        total += _busy_strain(relative, power, knee)
    routing.tally[0].work += 4 + len(load) // 16
    search.trial_layers[layer].strain = total
    return _cost(search, 0)


@step
def _restore_metrics(search: Search, layer: int) -> None:
    control, metrics = search.control[0], search.routing.metrics[layer]
    links, twin = search.routing.links, control.trial_link
    while True:
        twin = links[twin].twin
        if metrics[twin] != DOWN:
            metrics[twin] = links[twin].before_trial
        if twin == control.trial_link:
            return


@part
def conclude(search: Search, keep: bool) -> None:
    """End the trial. Only a move whose cost was finite can be kept."""
    routing, control = search.routing, search.control[0]
    close_journal(routing, not keep)
    routing.tally[0].overflowed = False
    for layer in range(len(search.layers)):
        if not search.rerouted[layer]:
            continue
        search.rerouted[layer] = False
        source, copy = routing.load[layer], search.kept_load[layer]
        if not keep:
            source, copy = copy, source
            search.trial_layers[layer] = search.layers[layer]
            _restore_metrics(search, layer)
        for index in range(len(source)):
            copy[index] = source[index]
    if keep:
        _adopt(search)
    routing.tally[0].ties = control.ties


@step
def _adopt(search: Search) -> None:
    control = search.control[0]
    for layer in range(len(search.layers)):
        search.layers[layer] = search.trial_layers[layer]
    control.cost, control.value = control.trial_cost, control.trial_value
    control.changes, control.ties = control.trial_changes, search.routing.tally[0].ties
    control.excess = control.trial_excess
    control.commits += 1
    control.heat_is_stale = True


@part
def record_best(search: Search) -> None:
    """Keep the plan if it is the best so far of its size."""
    control = search.control[0]
    slot = REFUSED if control.excess else min(control.changes, LARGEST_SIZE)
    tied = control.single_path and control.ties
    if control.value < search.best_value[slot] * (1 - 1e-9) and not tied:
        search.best_value[slot] = control.value
        for link in range(len(search.routing.links)):
            search.best_metrics[slot, link] = search.routing.metrics[0, link]


@part
def reprice(search: Search) -> None:
    """Work out the cost afresh, after the caller has changed what it means."""
    search.control[0].trial_changes = search.control[0].changes
    for layer in range(len(search.layers)):
        _measure(search, layer)
    _measure_exactly(search)
    _adopt(search)
