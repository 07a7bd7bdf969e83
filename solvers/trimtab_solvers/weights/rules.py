"""The operator's limits, checked against one network and turned into arrays."""

from dataclasses import dataclass

import numpy as np

from trimtab_model import InputError, Network
from trimtab_model.graph import DOWN, Floats, Ints
from trimtab_model.routing import link_delays
from trimtab_solvers.conventions import Leeway, leeway_in
from trimtab_solvers.weights.problem import WeightsOptions


@dataclass(frozen=True, eq=False)
class Rules(Leeway):
    budget: int  # the most changes
    unlimited: bool  # the budget covers every link that can change
    delay_ms: Floats  # infinite where it is unknown

    @property
    def next_twin(self) -> Ints:
        """Twins as rings. A link that has none is its own."""
        ring = np.arange(len(self.leader))
        for leader in np.unique(self.leader[self.sizes > 1]).tolist():
            ring[self.with_twins(leader)] = np.roll(self.with_twins(leader), -1)
        return ring


def rules_for(network: Network, options: WeightsOptions) -> Rules:
    """Raises `InputError`, naming the limits, where they cannot all hold."""
    leeway = leeway_in(network, options)
    count = int(leeway.tunable.sum())
    budget = count if options.max_changes is None else min(count, options.max_changes)
    if 0 < budget < (fewest := leeway.sizes[leeway.tunable].min(initial=count)):
        raise InputError(f"twins change {fewest} metrics at once, but at most {budget} may change")
    by_link = leeway.tunable, leeway.leader, leeway.lowest, leeway.highest
    return Rules(*by_link, budget, budget == count, _delays(network, options))


def has_every_delay(network: Network) -> bool:
    return not _without_delay(network)


def _without_delay(network: Network) -> list[str]:
    pairs = zip(network.links, network.metrics, strict=True)
    return [link.id for link, metric in pairs if link.delay_ms is None and 0 < metric < DOWN]


def _delays(network: Network, options: WeightsOptions) -> Floats:
    if options.max_added_delay_ms is not None and (unknown := _without_delay(network)):
        raise InputError(
            f"a limit on added delay needs every link's delay, but {unknown[0]!r} has none"
        )
    return link_delays(network)
