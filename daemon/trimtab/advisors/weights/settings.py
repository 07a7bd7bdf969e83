"""The table `[networks.NAME.weights]`."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trimtab.advisors.base import AdvisorSettings, Uptake
from trimtab.advisors.weights.progress import can_be_typed, metric_ticks
from trimtab.core.lifecycle import is_open
from trimtab.core.sections import Ratio, Utilization
from trimtab.core.ticks import is_done
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab_model import MetricChange, Network, TrafficMatrix
from trimtab_model.failures import FailureKind


class Settings(AdvisorSettings):
    objective: Literal["utilization", "delivery"] = "utilization"
    max_changes: Annotated[int, Field(ge=0)] | Literal["all"] = 10
    target: Utilization | None = None  # None leaves room below the threshold
    min_gain: Ratio = 0.05
    restore: bool = True  # propose the way back once a plan is no longer needed
    restore_after_days: float = Field(default=7, ge=0, le=60)  # since traffic last called for it
    failures: tuple[FailureKind, ...] = ()
    guard: bool = True
    single_path: bool = False
    max_added_delay_ms: float | None = Field(default=None, ge=0)
    workers: int = Field(default=1, ge=1, le=1024)

    freeze: tuple[str, ...] = ()
    symmetric: bool = False
    min_metric: int = Field(default=1, ge=1)
    max_metric: int | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.max_metric is not None and self.max_metric < self.min_metric:
            raise ValueError("min_metric is above max_metric")
        if self.target is not None and self.objective == "delivery":
            raise ValueError("target is a utilization, so it cannot go with objective delivery")
        if self.symmetric and self.max_changes == 1:
            raise ValueError("symmetric changes two directions at once, but max_changes is 1")
        return self

    def can_be_carried_out(self, recommendation: Recommendation, network: Network) -> bool:
        return can_be_typed(recommendation, network)

    def uptake(
        self, recommendation: Recommendation, network: Network, traffic: Sequence[TrafficMatrix]
    ) -> Uptake:
        steps = metric_ticks(recommendation, network)
        if not (traffic and is_open(recommendation) and all(map(is_done, steps))):
            return Uptake(steps)
        from trimtab.advisors.weights.planner import observe

        return Uptake(steps, observe(recommendation.weights, network, traffic))


def shows(network: Network, change: MetricChange) -> bool:
    index = network.link_index.get(change.link)
    return index is not None and network.links[index].metric == change.new
