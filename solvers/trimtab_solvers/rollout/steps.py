"""What a rollout tells the person who types it."""

from dataclasses import dataclass

from trimtab_model import MetricChange


@dataclass(frozen=True, slots=True)
class Step:
    change: MetricChange
    max_utilization: float  # once this and all earlier steps have converged; the worst matrix
    loop_targets: tuple[str, ...]  # destinations whose packets can loop if it is typed at once
    via: tuple[int, ...] = ()  # the fewest metrics to stop at, so that they do not
    via_utilization: float = 0.0  # the highest at any of those stops
    unprotected: tuple[str, ...] = ()  # destinations that can loop whatever the stops
    is_checked: bool = True  # False if the caller left no time to look for loops


@dataclass(frozen=True)
class Rollout:
    steps: tuple[Step, ...]
    optimal: bool = False  # proved: no order has a lower peak

    @property
    def peak_utilization(self) -> float:
        return max((step.max_utilization for step in self.steps), default=0.0)

    @property
    def stop_count(self) -> int:
        return sum(len(step.via) for step in self.steps)

    def moves_above(self, level: float) -> int:
        """How many of the steps and stops leave a link above this utilization."""
        return sum(
            (step.max_utilization > level) + len(step.via) * (step.via_utilization > level)
            for step in self.steps
        )

    @property
    def changes(self) -> tuple[MetricChange, ...]:
        return tuple(step.change for step in self.steps)
