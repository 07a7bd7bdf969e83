"""What capacity planning is asked, and what it answers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from trimtab_model import InputError, MetricChange, Network, TrafficMatrix
from trimtab_model.additions import NewCircuit
from trimtab_model.failures import Failure, FailureKind
from trimtab_solvers.conventions import Conventions
from trimtab_solvers.weights.problem import WeightsOptions

_MAX_COST = 1e15
_MAX_YEARS = 50


@dataclass(frozen=True)
class Candidate:
    """A circuit that could be built. All of its capacity comes in modules, one at least."""

    circuit: NewCircuit
    module_cost: float | None = None  # None is the usual one
    setup_cost: float = 0.0  # once, besides its modules

    def __post_init__(self) -> None:
        name = f"{self.circuit.source}>{self.circuit.target}"
        _check_cost(self.module_cost or 0, f"the cost of a module on {name}")
        _check_cost(self.setup_cost, f"the setup cost of {name}")


@dataclass(frozen=True)
class CapacityProblem:
    network: Network
    traffic: tuple[TrafficMatrix, ...]
    candidates: tuple[Candidate, ...] = ()
    # Circuits whose modules have a cost of their own, by link id or SOURCE>TARGET.
    module_costs: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.traffic:
            raise InputError("there is no traffic to plan for")
        for name, cost in self.module_costs.items():
            _check_cost(cost, f"the cost of a module on {name}")


@dataclass(frozen=True, kw_only=True)
class CapacityOptions(Conventions):
    """Circuits whose links are tied also get the same number of modules."""

    target: float  # the utilization that no link may pass
    module_bps: float  # what one module adds to each direction of a circuit
    module_cost: float = 1.0
    # The target holds in the intact network, and under each single failure of these kinds.
    failures: tuple[FailureKind, ...] = ()
    # With a yearly growth, such as 0.3, the plan is for the traffic after `years`.
    growth: float | None = None
    years: float = 1.0
    max_changes: int | None = 10  # of metrics

    def __post_init__(self) -> None:
        self.for_weights()
        if not 0 < self.module_bps < math.inf:
            raise InputError(f"a module needs a rate above 0, not {self.module_bps:g}")
        _check_cost(self.module_cost, "the cost of a module")
        if self.growth is not None and not 0 < self.growth <= 100:
            raise InputError(f"the yearly growth must be above 0, such as 30%, not {self.growth:g}")
        if not 0 <= self.years <= _MAX_YEARS:
            raise InputError(f"plan for 0 to {_MAX_YEARS} years, not {self.years:g}")

    def for_weights(self) -> WeightsOptions:
        return WeightsOptions(
            target=self.target,
            failures=tuple(kind for kind in self.failures if kind != FailureKind.MEMBER),
            max_changes=self.max_changes,
            guard=False,
            **self.conventions,
        )

    @property
    def growth_factor(self) -> float:
        return math.pow(1 + (self.growth or 0), self.years)


@dataclass(frozen=True, kw_only=True)
class Upgrade:
    link: str  # the direction of the circuit that needs it most
    modules: int
    cost: float
    is_new: bool
    failure: Failure | None  # the one that loads it most, unless the intact network does
    # With a growth rate, the years from now until each module is needed. 0 is at once.
    needed_in_years: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class CapacityResult:
    upgrades: tuple[Upgrade, ...]  # one per circuit
    changes: tuple[MetricChange, ...]  # in the order of the network's links, not of rollout
    upgraded: Network  # with the upgrades and new circuits, and still the present metrics
    cost: float
    # No routing at all that delivers the same traffic costs less, whatever it changes.
    lower_bound: float
    optimal: bool  # proved: no plan within the limits costs less
    # What the present metrics would need without new circuits.
    present_cost: float
    present_modules: int
    # The highest utilization over the chosen failures, as things are and with the whole plan.
    utilization_before: float
    utilization_after: float
    # Likewise the highest load on each link of `upgraded`. These figures are after any growth.
    peak_loads_bps: tuple[tuple[float, ...], tuple[float, ...]]
    # Failures of circuits and groups that cut traffic off. No upgrade helps that traffic.
    cutting_failures: tuple[Failure, ...] = ()
    iterations: int = 0
    warnings: tuple[str, ...] = ()


def _check_cost(cost: float, what: str) -> None:
    if not 0 <= cost <= _MAX_COST:
        raise InputError(f"{what} must be from 0 to {_MAX_COST:g}, not {cost:g}")
