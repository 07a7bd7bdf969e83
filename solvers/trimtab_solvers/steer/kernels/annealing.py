"""The kernels that Python calls."""

import math

from trimtab_model.borrowing import borrow
from trimtab_model.graph import Floats
from trimtab_model.jit import kernel
from trimtab_solvers.steer.kernels import flows
from trimtab_solvers.steer.kernels.costs import energy, keep, price_of, survey, take_stock
from trimtab_solvers.steer.kernels.proposals import propose_move
from trimtab_solvers.steer.kernels.rules import is_allowed
from trimtab_solvers.steer.kernels.state import (
    ENDPOINT,
    HEADEND,
    IS_SHORTCUT,
    NONE,
    WEIGHT,
    Search,
    Shorts,
    copy_policy,
    uniform,
)

ENERGY, PEAK, IS_ALLOWED = range(3)  # what `revise` says of each draft
NEVER, ALWAYS = -1.0, math.inf  # as its ceiling; the second waives the rules too

_GAIN = 2e-8  # for each policy, that makes a plan worth copying


@kernel
def carry_demand(search: Search) -> None:
    """Fill `carried`, at the start."""
    search = borrow(search)
    for layer in range(len(search.topology)):
        for row in range(search.demand.shape[2]):
            size = search.control[0].logged = 0
            for node in range(search.demand.shape[1]):
                amount = search.demand[layer, node, row]
                if amount:
                    size = flows.queue(search, search.topology[layer], row, node, amount, size)
            flows.flush(search, layer, row, size)
        flows.load_diverted(search, layer, NONE)


@kernel
def anneal(search: Search, moves: int) -> None:
    """Try so many moves, or until a plan reaches the goal."""
    search = borrow(search)
    control = search.control[0]
    take_stock(search)
    for move in range(moves + 1):
        is_better = control.peak < control.best_peak * (1 - _GAIN * (1 + control.count))
        if not control.excess and (is_better or control.peak <= control.goal):
            control.best_peak, control.best_count = control.peak, control.count
            for at in range(control.count):
                copy_policy(search.policies[search.roster[at]], search.best[at], 0)
        if move == moves or control.best_peak <= control.goal:
            return
        control.moves += 1
        slot = propose_move(search)
        if slot == NONE:
            continue
        policy, old = search.policies[slot], search.scratch.old_policy
        rise = energy(search) - math.log(control.strain) / control.sharpness - control.excess
        rise += price_of(search, policy) - price_of(search, old)
        if rise < -control.temperature * math.log(1 - uniform(search)) and is_allowed(search, slot):
            keep(search, slot)
        else:
            flows.undo(search, slot)


@kernel
def revise(search: Search, drafts: Shorts, ceiling: float, results: Floats) -> None:
    """Try each draft in place of its pair's policy, and keep those within a ceiling on the peak.

    A draft with no lists removes the policy.
    """
    search, drafts = borrow(search), borrow(drafts)
    control = search.control[0]
    take_stock(search)
    for number in range(len(drafts)):
        draft, ends = drafts[number], drafts[number, 0]
        slot = int(search.slot_of[ends[HEADEND], ends[ENDPOINT]])
        slot = search.roster[control.count] if slot == NONE else slot
        flows.begin(search, slot)
        flows.remove(search, slot)
        weight = 0
        for line in range(1, len(draft)):
            weight += draft[line, WEIGHT]
        if weight:
            flows.open_policy(search, slot, ends[HEADEND], ends[ENDPOINT], ends[IS_SHORTCUT])
            copy_policy(draft, search.policies[slot], 1)
            flows.lay(search, slot)
        peak, _, excess = survey(search)
        allowed = ceiling == ALWAYS or (excess <= control.excess and is_allowed(search, slot))
        results[number, ENERGY], results[number, PEAK] = energy(search), peak
        results[number, IS_ALLOWED] = allowed
        if allowed and peak <= ceiling:
            keep(search, slot)
        else:
            flows.undo(search, slot)
