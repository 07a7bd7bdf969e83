"""What the search lowers: a soft maximum of utilization, and any load above a ceiling."""

import math

from trimtab_model.jit import inline_step, step
from trimtab_solvers.steer.kernels.state import HEADEND, NONE, WEIGHT, Search, Shorts
from trimtab_solvers.weights.kernels.lean import part

_SQUARINGS = 9
_BREACH = 0.005  # the energy of being above a ceiling at all, on top of the utilization above it
_SEGMENT = 0.05  # of a policy's price, so that lists are no longer than they need be


@inline_step
def strain_at(search: Search, cell: int, load: float) -> float:
    """Nearly `exp(sharpness * (utilization / reference - 1))`, and several times as fast."""
    control = search.control[0]
    slope = control.sharpness / 2**_SQUARINGS
    base = 1 - slope + load * search.scale[cell] * (slope / control.reference)
    strain = min(max(base, 0.5), 3.0)  # within the range of a float, once raised
    for _ in range(_SQUARINGS):
        strain *= strain
    return float(strain)


@inline_step
def excess_at(search: Search, cell: int, load: float) -> float:
    if load <= search.ceiling[cell]:
        return 0.0
    per_capacity = search.per_capacity[cell % len(search.per_capacity)]
    return float(_BREACH + (load - search.ceiling[cell]) * per_capacity)


@part
def energy(search: Search) -> float:
    """With the move in hand, but without the price of the policies."""
    control, scratch = search.control[0], search.scratch
    strain, excess = control.strain, control.excess
    for cell in scratch.touched[: control.touched]:
        strain += strain_at(search, cell, search.load[cell]) - search.strain[cell]
        excess += excess_at(search, cell, search.load[cell])
        excess -= excess_at(search, cell, scratch.old_load[cell])
    return float(math.log(max(strain, 1e-14 * control.strain)) / control.sharpness + excess)


@step
def price_of(search: Search, policy: Shorts) -> float:
    if policy[0, HEADEND] == NONE:
        return 0.0
    segments = 0
    for line in range(1, len(policy)):
        for column in range(1, policy.shape[1] if policy[line, WEIGHT] else 0):
            segments += 1
            if policy[line, column] == NONE:
                break
    return float(search.control[0].price * (1 + _SEGMENT * segments))


@step
def survey(search: Search) -> tuple[float, float, float]:
    """The peak, and the sums of the stored strains and of the excess."""
    peak = strain = excess = 0.0
    for cell in range(len(search.load)):
        peak = max(peak, search.load[cell] * search.scale[cell])
        strain += search.strain[cell]
        excess += excess_at(search, cell, search.load[cell])
    return peak, strain, excess


@part
def take_stock(search: Search) -> None:
    """Measure strain from the present peak, at the present sharpness."""
    control = search.control[0]
    control.reference = max(survey(search)[0], 1e-100)
    for cell in range(len(search.load)):
        search.strain[cell] = strain_at(search, cell, search.load[cell])
    control.peak, control.strain, control.excess = survey(search)


@part
def keep(search: Search, slot: int) -> None:
    """Make the move in hand part of the plan."""
    control = search.control[0]
    for cell in search.scratch.touched[: control.touched]:
        search.strain[cell] = strain_at(search, cell, search.load[cell])
    control.peak, control.strain, control.excess = survey(search)
    if not 1e-30 < control.strain < 1e30:
        take_stock(search)
    if search.scratch.old_policy[0, HEADEND] == NONE:  # it is the first free slot
        control.count += search.policies[slot, 0, HEADEND] != NONE
    elif search.policies[slot, 0, HEADEND] == NONE:
        control.count -= 1
        last, place = search.roster[control.count], search.position[slot]
        search.roster[place], search.position[last] = last, place
        search.roster[control.count], search.position[slot] = slot, control.count
