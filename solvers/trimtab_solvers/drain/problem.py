"""What a drain is asked, and what it answers."""

from dataclasses import dataclass

from trimtab_model import InputError, MetricChange, Network, Policy, Steering, TrafficMatrix
from trimtab_model.graph import Floats
from trimtab_model.routing import PolicyState
from trimtab_solvers.conventions import Conventions
from trimtab_solvers.steer import PolicyStep, SteerOptions
from trimtab_solvers.weights import WeightsOptions
from trimtab_solvers.weights.blocking import Blocked


@dataclass(frozen=True)
class DrainProblem:
    """A network, its traffic over time, and what is to be taken out all at once."""

    network: Network
    traffic: tuple[TrafficMatrix, ...]
    links: tuple[str, ...] = ()  # by id or as SOURCE>TARGET; each stands for its whole circuit
    routers: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.links and not self.routers:
            raise InputError("there is nothing to drain; name at least one link or router")
        if not self.traffic:
            raise InputError("there is no traffic to plan for")


@dataclass(frozen=True, kw_only=True)
class DrainOptions(Conventions):
    """The work is safe while no link is above `target`. The rest limits compensating changes."""

    target: float = 0.8
    max_changes: int | None = 5
    guard: bool = True  # as for `weights`, against a further failure during the work
    max_policies: int = 0  # for what the compensating changes leave above the target
    steering: Steering = Steering.INGRESS
    max_lists: int = SteerOptions.max_lists
    barred_headends: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.for_weights()
        SteerOptions(steering=self.steering, max_policies=self.max_policies)

    def for_weights(self) -> WeightsOptions:
        return WeightsOptions(
            target=self.target, max_changes=self.max_changes, guard=self.guard, **self.conventions
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class DrainResult:
    """Arrays are by matrix. A peak is the worse of once drained and once taken out."""

    own: tuple[MetricChange, ...]  # those that empty the circuits and routers
    compensating: tuple[MetricChange, ...]
    during: Network  # with all changes made and the equipment out
    peaks: Floats
    plain_peaks: Floats  # without the compensating changes
    cut_off: tuple[str, ...]  # other routers and targets that can no longer be reached
    cut_off_bps: Floats
    routers_own_bps: Floats  # from and to the routers that are taken out
    # What still crosses the equipment once it is drained, apart from those routers' own.
    remaining_bps: Floats
    planned_for: tuple[TrafficMatrix, ...]  # all, or the worst if they are too many to hold
    held_back: bool = False  # the guard refused better compensating changes
    warnings: tuple[str, ...] = ()
    held_by_narrow_metrics: bool = False  # 63 is too low to move some of `remaining_bps`
    too_slow: bool = False  # emptying the equipment takes a demand past its limit of delay
    blocked: tuple[Blocked, ...] = ()  # compensating changes that would meet the target
    pinned: tuple[PolicyState, ...] = ()  # the tunnels that stay on the equipment, largest first
    # Compensating policies to add, which `during` and `peaks` include. They come before the metric
    # changes or else after them, whichever keeps utilization lower meanwhile.
    policy_steps: tuple[PolicyStep, ...] = ()
    policies_first: bool = False

    @property
    def policies(self) -> tuple[Policy, ...]:
        return tuple(step.new for step in self.policy_steps if step.new)

    @property
    def is_pinned(self) -> bool:
        return any(state.rate_bps for state in self.pinned)

    @property
    def can_be_safe(self) -> bool:
        """At any level of traffic."""
        return not (self.cut_off or self.held_by_narrow_metrics or self.too_slow or self.is_pinned)
