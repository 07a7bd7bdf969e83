"""What the search for policies is asked, and what it answers."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from trimtab_model import InputError, MetricChange, Network, Policy, Steering, TrafficMatrix
from trimtab_solvers.conventions import Conventions
from trimtab_solvers.weights import Score, WeightsOptions

MOST_LISTS, MOST_SEGMENTS = 8, 16


@dataclass(frozen=True)
class SteerProblem:
    """A network, and the traffic that one set of policies has to carry."""

    network: Network
    traffic: tuple[TrafficMatrix, ...]
    # Those of the network's policies that a plan may replace or remove. It leaves the rest alone.
    own: tuple[Policy, ...] = ()

    def __post_init__(self) -> None:
        if not self.traffic:
            raise InputError("there is no traffic to plan for")
        for policy in set(self.own).difference(self.network.policies):
            raise InputError(f"the network has no policy {policy.title} to plan again")

    @cached_property
    def bare(self) -> Network:
        """The network without its `own` policies."""
        own = set(self.own)
        others = (tunnel for tunnel in self.network.tunnels if tunnel not in own)
        return self.network.without_policies().with_policies(others) if own else self.network

    def planned(self, policies: Iterable[Policy], changes: Iterable[MetricChange] = ()) -> Network:
        """The network with these policies in place of its `own`, and these changes made."""
        network = self.bare.with_changes(made) if (made := tuple(changes)) else self.bare
        return network.with_policies(policies)


@dataclass(frozen=True, kw_only=True)
class SteerOptions(Conventions):
    """The goal of a plan and the limits on it. Policies add no load to `frozen_links`."""

    steering: Steering = Steering.INGRESS
    # The problem's `own` policies count, if they stay. None allows any number.
    max_policies: int | None = 10
    max_lists: int = 2  # in one policy
    max_segments: int = 3  # in one list, the endpoint included
    # Metrics that may change as well, each direction counting as one. None allows any number.
    max_changes: int | None = 0
    # Use the fewest policies that bring utilization down to this, instead of as low as it goes.
    target: float | None = None
    guard: bool = True  # as for `weights`
    red_threshold: float = 0.8  # for the scores, on links that have no threshold of their own
    # A topology that gives no SIDs at all is taken to have them everywhere. These are strict-SPF
    # SIDs, unless this is off. A topology that gives any speaks for itself.
    assume_strict_sids: bool = True
    barred_headends: tuple[str, ...] = ()  # routers that get no policy, though lists may pass them

    def __post_init__(self) -> None:
        if self.steering not in tuple(Steering):
            raise InputError(f"steering is ingress or shortcut, not {self.steering!r}")
        if self.max_policies is not None and self.max_policies < 0:
            raise InputError(
                f"the number of policies cannot be negative, as {self.max_policies} is"
            )
        if not 1 <= self.max_lists <= MOST_LISTS:
            raise InputError(f"a policy may have 1 to {MOST_LISTS} lists, not {self.max_lists}")
        if not 1 <= self.max_segments <= MOST_SEGMENTS:
            raise InputError(
                f"a list may have 1 to {MOST_SEGMENTS} segments, its endpoint included, "
                f"not {self.max_segments}"
            )
        self.for_weights()

    def for_weights(self) -> WeightsOptions:
        return WeightsOptions(
            max_changes=self.max_changes,
            target=self.target,
            guard=self.guard,
            red_threshold=self.red_threshold,
            **self.conventions,
        )


@dataclass(frozen=True, kw_only=True)
class PolicyStep:
    """One policy to add (no `old`), to remove (no `new`) or to replace."""

    old: Policy | None
    new: Policy | None
    max_utilization: float  # once it is made, under the worst matrix
    rate_bps: float  # the most that `new` carries in the finished plan


class CurvePoint(NamedTuple):
    policy_count: int
    max_utilization: float


@dataclass(frozen=True, kw_only=True)
class SteerResult:
    """`problem.planned(policies, changes)` is the network as the plan leaves it."""

    # All that stand in place of the problem's `own`. One that stays as it is keeps its value, and
    # one that is replaced its name. New ones have no name, and one candidate path.
    policies: tuple[Policy, ...]
    changes: tuple[MetricChange, ...]  # to be made first; in the order of the network's links
    steps: tuple[PolicyStep, ...]  # in the order in which to make them
    before: Score
    after: Score
    lower_bound: float  # no routing at all has a lower worst utilization
    optimal: bool  # `after` is within 0.1% of the bound
    # With the `changes` made: no policy, then the first of `policies`, the first two, and so on.
    curve: tuple[CurvePoint, ...]
    target_met: bool | None = None  # None without a target
    needs_capacity: tuple[str, ...] = ()  # as for `weights`
    iterations: int = 0  # moves tried, over all workers
    warnings: tuple[str, ...] = ()  # sentences for the operator
    # With the guard, the utilization that the plan was checked to stay within under every single
    # failure. None if the guard is off or had no plan to check.
    failure_limit: float | None = None
    held_back: float | None = None  # the utilization of a better plan that the guard refused
    cut_short: bool = False  # time ran out, or the caller said stop, before a fair go
    untried_failures: int = 0  # left out by the guard for lack of time
