"""The best plan known for each number of changes."""

import math
from dataclasses import dataclass

from trimtab_model.graph import Ints
from trimtab_solvers.weights.finishing.pruning import tolerated

ROUNDING = 1e-12  # the relative difference between two ways of adding up the same loads


@dataclass(frozen=True, eq=False)
class Plan:
    metrics: Ints
    size: int  # the number of changes
    harm: float  # over all scenarios


class Front:
    """Plans from the smallest up, each with less harm than the one before."""

    def __init__(self, for_delivery: bool, target: float | None) -> None:
        self.plans: list[Plan] = []
        self._for_delivery = for_delivery
        self.target = None if target is None else target * (1 + ROUNDING)

    def least_harm(self, size: float = math.inf) -> float:
        """Among the plans of at most this size."""
        return min((plan.harm for plan in self.plans if plan.size <= size), default=math.inf)

    def add(self, plan: Plan) -> None:
        if plan.harm < self.least_harm(plan.size):
            kept = [own for own in self.plans if own.size < plan.size or own.harm < plan.harm]
            self.plans = sorted([*kept, plan], key=lambda own: own.size)

    def keep_only(self, plans: list[Plan]) -> None:
        self.plans = []
        for plan in plans:
            self.add(plan)

    @property
    def meets_target(self) -> bool:
        return self.target is not None and self.least_harm() <= self.target

    def choice(self) -> Plan:
        """The smallest plan that meets the target, or else is as good as the best."""
        enough = tolerated(self.least_harm(), self._for_delivery)
        if self.target is not None and self.meets_target:
            enough = self.target
        return next(plan for plan in self.plans if plan.harm <= enough)
