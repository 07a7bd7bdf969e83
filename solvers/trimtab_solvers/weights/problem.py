"""What the metric search is asked, and what it answers."""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from trimtab_model import InputError, MetricChange, Network, TrafficMatrix
from trimtab_model.failures import FailureKind
from trimtab_model.routing import Destinations, is_plain
from trimtab_solvers.conventions import Conventions


class Objective(StrEnum):
    """What a plan improves. Over several matrices, the worst of them counts."""

    UTILIZATION = "utilization"  # lower the busiest link, then the next ones
    DELIVERY = "delivery"  # raise the share of traffic that survives RED, weighted by priority


@dataclass(frozen=True)
class WeightsProblem:
    """A network, and the traffic that one set of metrics has to carry."""

    network: Network
    traffic: tuple[TrafficMatrix, ...]

    def __post_init__(self) -> None:
        if not self.traffic:
            raise InputError("there is no traffic to plan for")

    @cached_property
    def series(self) -> tuple[TrafficMatrix, ...]:
        """The traffic without its zeros, since a target that draws none needs no routing."""
        return tuple(_without_zeros(matrix, self.network) for matrix in self.traffic)

    @cached_property
    def is_plain(self) -> bool:
        return is_plain(self.network, {t for each in self.traffic for t in each.target_names})

    @cached_property
    def destinations(self) -> Destinations:
        names = dict.fromkeys(name for matrix in self.series for name in matrix.target_names)
        return Destinations(self.network, names, uniform=True, fallbacks=True)


def _without_zeros(traffic: TrafficMatrix, network: Network) -> TrafficMatrix:
    if (kept := traffic.rates_bps > 0).all():
        return traffic
    traffic.check(network)
    return traffic.take(kept)


@dataclass(frozen=True, kw_only=True)
class WeightsOptions(Conventions):
    """The goal of a plan and the limits on it."""

    objective: Objective = Objective.UTILIZATION
    # Each direction of a circuit is one change. None allows any number.
    max_changes: int | None = 10
    # Make the fewest changes that bring utilization down to this, instead of as low as it goes.
    target: float | None = None
    # For links that have no threshold of their own.
    red_threshold: float = 0.8
    # Leave every pair of routers one shortest path. This comes before the objective, so where
    # the present metrics have ties the plan can score worse than they do.
    single_path: bool = False
    # Judge metrics by the worst of the intact network and each single failure of these kinds.
    failures: tuple[FailureKind, ...] = ()
    # The most that any demand's slowest path may gain in the intact network.
    max_added_delay_ms: float | None = None
    # Let no single failure of a circuit, router or shared-risk group, under any matrix, take a
    # link above 100% or above the worst that such a failure does now, whichever is more.
    guard: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.objective not in tuple(Objective):
            raise InputError(f"the objective is utilization or delivery, not {self.objective!r}")
        for kind in self.failures:
            if kind not in tuple(FailureKind):
                raise InputError(f"a failure is of a link, router or srlg, not {str(kind)!r}")
        if self.max_changes is not None and self.max_changes < 0:
            raise InputError(f"the number of changes cannot be negative, as {self.max_changes} is")
        if self.target is not None and not 0 < self.target < math.inf:
            raise InputError(f"the target must be a utilization above 0, not {self.target}")
        if not 0 <= self.red_threshold <= 1:
            raise InputError(f"the RED threshold must be from 0 to 1, not {self.red_threshold}")
        if self.max_added_delay_ms is not None and not 0 <= self.max_added_delay_ms < math.inf:
            raise InputError(f"the added delay must be 0 ms or more, not {self.max_added_delay_ms}")
        self._check_agreement()

    def _check_agreement(self) -> None:
        if self.target is not None and self.objective == Objective.DELIVERY:
            raise InputError("a target is a utilization, so it cannot go with objective delivery")
        if self.symmetric and self.max_changes == 1:
            raise InputError(
                "symmetric metrics change two directions at once, but only 1 change is allowed"
            )


@dataclass(frozen=True, kw_only=True)
class Score:
    """One set of metrics, simulated from scratch. Each figure is the worst over the matrices."""

    max_utilization: float  # of the intact network, as offered
    delivered_ratio: float  # of the intact network, after RED
    weighted_delivered_ratio: float  # the same with each demand weighted by its priority
    # The figure that the plan is judged by: `max_utilization` or `weighted_delivered_ratio`,
    # or with `failures` the worst of that figure over the intact network and each failure.
    objective_value: float


@dataclass(frozen=True, kw_only=True)
class CurvePoint:
    """The best plan found with this many changes. It need not be part of the final plan."""

    change_count: int
    max_utilization: float  # of the intact network
    objective_value: float


@dataclass(frozen=True, kw_only=True)
class WeightsResult:
    changes: tuple[MetricChange, ...]  # in the order of the network's links, not of rollout
    before: Score
    after: Score
    # No routing at all has a lower worst utilization, over the matrices and any `failures`.
    lower_bound: float
    # Proved: no metrics have a better `objective_value`, to within 0.1%.
    optimal: bool
    # From no change up to the plan itself. Each point is better than the one before, except that
    # the plan's last changes may relieve only links other than the worst.
    curve: tuple[CurvePoint, ...]
    # Whether `after.objective_value` is within the target. None without a target.
    target_met: bool | None = None
    # When `lower_bound` is above the target (or above 1 without one), metrics cannot fix the
    # network. These are then the ids of the links that force the bound, which need capacity.
    needs_capacity: tuple[str, ...] = ()
    iterations: int = 0  # moves tried, over all workers
    warnings: tuple[str, ...] = ()  # sentences for the operator
    # With the guard, the utilization that the plan was checked to stay within under every single
    # failure. None if the guard is off or had no plan to check.
    failure_limit: float | None = None
    # The `objective_value` of a better plan that the guard refused. None if it refused none.
    held_back: float | None = None
    # Time ran out, or the caller said stop, before the search had a fair go. More time may help.
    cut_short: bool = False
    # Set when every plan of one or two changes was tried: the best `objective_value` of those
    # that keep to the options and pass the guard.
    best_within_limits: float | None = None
    untried_failures: int = 0  # left out by the guard for lack of time
