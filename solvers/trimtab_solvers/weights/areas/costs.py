"""The cost that a walker lowers, for a plan that is routed exactly under a few scenarios.

It is the cost of `kernels.trial`, so that one schedule serves both kinds of walker.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from trimtab_model.graph import Floats, Ints
from trimtab_model.routing.kernels import Rerouting, Shift
from trimtab_solvers.weights.areas.detours import Detours
from trimtab_solvers.weights.kernels.state import LOSS, RELIEF, ROUGH_LOSS, Record
from trimtab_solvers.weights.kernels.trial import NO_LOSS
from trimtab_solvers.weights.scenarios import Scenario, Scenarios

_TIE_COST, _TIE_COST_IN_RELIEF = 1.0, 1e9
_LEAST_EXCESS = 0.01  # what it adds to be over the failure limit at all


@dataclass
class Standing:
    """How one layer fares under some metrics."""

    metrics: Ints  # with the layer's failure
    shift: Shift
    utilization: Floats
    strain: float = 0.0  # its term of the cost; for the guard, how far its links are over the limit
    value: float = 0.0  # its peak utilization or its loss
    rough_loss: float = 0.0
    exact_loss: float | None = None


@dataclass
class Layer:
    scenario: Scenario
    guards: bool
    sweep: Rerouting
    offered: float
    now: Standing = field(init=False)
    detours: Detours | None = None


class Costs:
    def __init__(self, scenarios: Scenarios, control: Record) -> None:
        self._scenarios, self._control = scenarios, control
        self._capacities = scenarios.network.capacities
        self.emphasis = np.ones(len(self._capacities))

    def strains(
        self, guards: bool, utilization: Floats, links: Ints | slice = slice(None)
    ) -> Floats:
        """What each link adds to its layer: a power of its utilization, or what it drops."""
        control = self._control
        if guards:
            strains = np.maximum(utilization / control["failure_limit"] - 1, 0)
        elif (aim := control["aim"]) < ROUGH_LOSS:
            relative, power = (
                utilization * self.emphasis[links] / control["scale"],
                control["power"],
            )
            knee = 1.0 if aim == RELIEF else 8.0
            strains = relative.clip(0.07, knee) ** power + power * np.maximum(relative - knee, 0)
        else:
            excess = np.maximum(utilization - self._scenarios.thresholds[links], 0)
            load = utilization * np.where(excess > 0, self._capacities[links], 0)
            strains = load * excess / (1 + excess)
        return np.asarray(strains, np.float64)

    def measure(self, layer: Layer, standing: Standing) -> Standing:
        """Where the exact loss is wanted but not known yet, this makes a hopeful guess at it."""
        control = self._control
        standing.strain = float(self.strains(layer.guards, standing.utilization).sum())
        if layer.guards or control["aim"] < ROUGH_LOSS:
            standing.value = float(standing.utilization.max())
            return standing
        loss = standing.rough_loss = (standing.strain + standing.shift.lost.sum()) / layer.offered
        if control["aim"] == LOSS and standing.exact_loss is not None:
            loss = standing.exact_loss
        elif control["aim"] == LOSS:
            kept, hope = layer.now, 0.02 if control["prioritized"] else 0.002
            rise = (loss - kept.rough_loss) * kept.value / (kept.rough_loss + NO_LOSS)
            loss = max(0.0, kept.value * (1 - hope) + min(rise / 4, rise * 2))
        standing.value = loss
        standing.strain = min((loss + NO_LOSS) / control["scale"], 1e4) ** control["power"]
        return standing

    def settle(self, layer: Layer, standing: Standing) -> Standing:
        if self._control["aim"] == LOSS and not layer.guards and standing.exact_loss is None:
            routing, load = self._scenarios.routing(standing.metrics), standing.shift.load
            standing.exact_loss = self._scenarios.loss(routing, layer.scenario.matrix, load)
        return self.measure(layer, standing)

    def total(self, strain: float, excess: float, ties: int, changes: int) -> float:
        control, relieving = self._control, self._control["aim"] == RELIEF
        if not relieving:
            strain = math.log(control["scale"]) + math.log(strain + 1e-300) / control["power"]
        penalty = control["penalty"] * (excess + _LEAST_EXCESS) if excess else 0.0
        penalty += ties * (_TIE_COST_IN_RELIEF if relieving else _TIE_COST)
        return float(strain + penalty + control["price"] * changes)
