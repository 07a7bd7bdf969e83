"""When each module is needed, as traffic grows by the same ratio every year."""

import math

import numpy as np

from trimtab_model.graph import DOWN, Floats, Ints
from trimtab_solvers.capacity.sizing import ROUNDING, Sizing
from trimtab_solvers.capacity.stress import Peaks, Stress


def years_until_needed(
    sizing: Sizing, stress: Stress, metrics: Ints, peaks: Peaks, modules: Ints
) -> dict[int, tuple[float, ...]]:
    """By circuit, with the plan's metrics in place from the start.

    New circuits come together, when the network would pass the target without them.
    """
    options, old = sizing.options, ~sizing.is_new

    def limits(loads: tuple[Floats, Floats], circuit: int) -> Floats:
        """The part of the final traffic that it and its twins take with 0, 1, 2... modules."""
        links = np.flatnonzero(sizing.leader[sizing.circuit_of] == sizing.leader[circuit])
        added = np.arange(modules[circuit] + 1)[:, None] * options.module_bps
        room = options.target * (sizing.capacities[links] + added)
        peak, thinned = (np.maximum(load[links], ROUNDING) for load in loads)
        spare = options.target * np.where(added > 0, members[1][links], members[0][links])
        after_loss = np.where(thinned > ROUNDING, (room - spare) / thinned, math.inf)
        return np.asarray(np.minimum(room / peak, after_loss).min(axis=1))

    members = [sizing.largest_member(np.full(len(metrics), count)) for count in (0, 1)]
    peak = stress.real_loads(metrics, peaks)
    steps = {circuit: limits(peak, circuit)[:-1] for circuit in np.flatnonzero(modules).tolist()}
    if sizing.built(metrics).any():
        without = stress.real_loads(np.where(old[sizing.circuit_of], metrics, DOWN))
        opening = 1.0
        for circuit in np.flatnonzero(old).tolist():
            lasts, next_module = limits(without, circuit), np.append(steps.get(circuit, []), 1.0)
            opening = lasts[lasts < next_module * (1 - ROUNDING)].min(initial=opening)
        for circuit in np.flatnonzero(sizing.built(metrics)).tolist():
            steps[circuit] = np.maximum(steps[circuit], opening)
    yearly = math.log1p(options.growth or 0)
    return {
        circuit: tuple(
            max(0.0, options.years + math.log(part) / yearly) if part else 0.0 for part in parts
        )
        for circuit, parts in steps.items()
    }
