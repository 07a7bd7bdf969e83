"""The operator's limits, checked against one network and turned into arrays."""

from dataclasses import dataclass

import numpy as np

from trimtab_model import InputError, Network
from trimtab_model.graph import DOWN, Bools, Floats, Ints
from trimtab_solvers.weights.problem import WeightsOptions


@dataclass(frozen=True, eq=False)
class Rules:
    tunable: Bools
    twin: Ints  # the link that changes with each, or -1
    lowest: int
    highest: int
    budget: int  # the most changes
    unlimited: bool  # the budget covers every link that can change
    delay_ms: Floats


def rules_for(network: Network, options: WeightsOptions) -> Rules:
    """Raises `InputError`, naming the limits, where they cannot all hold."""
    tunable = np.array([network.is_tunable(i) for i in range(len(network.links))], np.bool_)
    for name in options.frozen_links:
        tunable[list(network.find_links(name))] = False
    twin = np.full(len(tunable), -1, np.int64)
    if options.symmetric:
        # The way out of a LAN has no metric to match.
        on_lan = network.graph.is_lan[network.graph.head] | network.graph.is_lan[network.graph.tail]
        twin = np.where(on_lan, -1, network.reverse)
        tunable &= (twin < 0) | tunable[twin]
    count = int(tunable.sum())
    budget = count if options.max_changes is None else min(count, options.max_changes)
    lowest, highest = _metric_range(network, options)
    return Rules(tunable, twin, lowest, highest, budget, budget == count, _delays(network, options))


def _metric_range(network: Network, options: WeightsOptions) -> tuple[int, int]:
    protocol, limit = network.protocol, network.max_planned_metric
    where = f"under {protocol}" if limit == protocol.max_planned_metric else "on narrow routers"
    allowed = f"the most that a plan may set {where} ({limit})"
    if options.min_metric > limit:
        raise InputError(f"the least metric ({options.min_metric}) is above {allowed}")
    if options.max_metric is not None and options.max_metric > protocol.max_metric:
        raise InputError(f"the largest metric ({options.max_metric}) is above {allowed}")
    highest = min(options.max_metric or protocol.max_metric, limit)
    return options.min_metric, highest


def _delays(network: Network, options: WeightsOptions) -> Floats:
    if options.max_added_delay_ms is not None:
        for link, metric in zip(network.links, network.metrics, strict=True):
            if link.delay_ms is None and 0 < metric < DOWN:
                raise InputError(
                    f"a limit on added delay needs every link's delay, but {link.id!r} has none"
                )
    return np.array([link.delay_ms or 0.0 for link in network.links], np.float64)
