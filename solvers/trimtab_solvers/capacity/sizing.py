"""From the peak load on each link to the modules that each circuit needs, and their cost."""

from dataclasses import replace

import numpy as np

from trimtab_model import InputError
from trimtab_model.additions import with_circuits
from trimtab_model.graph import DOWN, Bools, Floats, Ints
from trimtab_model.selectors import tied_links
from trimtab_solvers.capacity.problem import CapacityOptions, CapacityProblem
from trimtab_solvers.conventions import highest_in_set, leaders

ROUNDING = 1e-9
_MOST_MODULES = 100_000  # on one circuit


class Sizing:
    """Its network has every candidate, and metrics say which are built: the others are `DOWN`."""

    def __init__(self, problem: CapacityProblem, options: CapacityOptions) -> None:
        self.options, existing = options, len(problem.network.links)
        circuits = (replace(c.circuit, capacity_bps=options.module_bps) for c in problem.candidates)
        self.network = network = with_circuits(problem.network, circuits)
        links = np.arange(len(network.links))
        # A circuit's two links, which are the same if it has only one.
        self.first = links[(network.reverse < 0) | (network.reverse > links)]
        self.second = np.maximum(network.reverse[self.first], self.first)
        self.circuit_of = np.empty(len(links), np.int64)
        self.circuit_of[self.first] = self.circuit_of[self.second] = np.arange(len(self.first))
        self.is_new: Bools = self.first >= existing
        self.capacities = np.where(links < existing, network.capacities, 0)
        self._member_bps = np.array(
            [(k.capacity_bps or 0) / (k.members_up or 1) for k in network.links]
        )
        self.present: Ints = np.where(links < existing, network.metrics, DOWN)
        sized = np.isfinite(self.capacities)
        twins = (
            [k for k in tied if sized[k]] for tied in tied_links(problem.network, options.ties)
        )
        # By circuit, the first of those that are upgraded with it.
        self.leader = leaders(len(self.first), (self.circuit_of[k].tolist() for k in twins))
        self.price = np.full(len(self.first), float(options.module_cost))
        self.setup = np.zeros(len(self.first))
        for name, cost in problem.module_costs.items():
            self.price[self.circuit_of[list(problem.network.find_links(name))]] = cost
        for circuit, candidate in zip(np.flatnonzero(self.is_new), problem.candidates, strict=True):
            self.setup[circuit] = candidate.setup_cost
            if candidate.module_cost is not None:
                self.price[circuit] = candidate.module_cost

    def built(self, metrics: Ints) -> Bools:
        return np.where(metrics[self.first] == DOWN, False, self.is_new)

    def shortfall(self, peak: Floats) -> Floats:
        """By link, in modules and their fractions. It is negative where there is room."""
        return (peak / self.options.target - self.capacities) / self.options.module_bps

    def largest_member(self, modules: Ints | Bools) -> Floats:
        """By link, with so many modules on each. A module is one more member of its bundle."""
        return np.asarray(np.maximum(self._member_bps, (modules > 0) * self.options.module_bps))

    def with_spare(self, load: Floats) -> Floats:
        """The load that needs as many modules as this one does once a member has failed."""
        target, members = self.options.target, self._member_bps
        is_short = self.shortfall(load + target * members) > ROUNDING
        return load + target * self.largest_member(is_short)

    def need(self, peak: Floats) -> Floats:
        """By circuit. Twins need as much as the fullest of them."""
        shortfall = self.shortfall(peak)
        own = np.maximum(np.maximum(shortfall[self.first], shortfall[self.second]), 0)
        return highest_in_set(self.leader, own) if self.options.ties else own

    def modules(self, metrics: Ints, need: Floats) -> Floats:
        return np.maximum(np.ceil(need - ROUNDING), self.built(metrics))

    def costs(self, modules: Floats) -> Floats:
        return np.where(modules > 0, self.price * modules + self.setup, 0.0)

    def check_scale(self, peak: Floats) -> None:
        if (need := self.need(peak)).max(initial=0) > _MOST_MODULES:
            link = self.network.links[self.first[need.argmax()]]
            raise InputError(
                f"{link.id} would need {need.max():.3g} modules of {self.options.module_bps:g} "
                "bit/s; give the module's rate with its unit, such as 100G"
            )
