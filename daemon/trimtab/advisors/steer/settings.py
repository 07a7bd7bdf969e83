"""The table `[networks.NAME.steer]`."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from trimtab.advisors.base import AdvisorSettings, Uptake, are_in_service
from trimtab.advisors.steer.progress import policy_ticks, swaps_in
from trimtab.core.lifecycle import is_open
from trimtab.core.sections import Ratio, Utilization
from trimtab.core.ticks import is_done
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab_adapters.router_config.policies import Numbering
from trimtab_model import Network, TrafficMatrix


class Settings(AdvisorSettings):
    steering: Literal["ingress", "shortcut"] = "ingress"
    max_policies: int = Field(default=10, ge=0, le=1000)
    max_lists: int | None = Field(default=None, ge=1, le=8)  # None is as many as all routers take
    max_segments: int = Field(default=3, ge=1, le=16)
    target: Utilization | None = None  # None leaves room below the threshold
    min_gain: Ratio = 0.05
    guard: bool = True
    freeze: tuple[str, ...] = ()
    remove: bool = True  # propose removing its own policies once they are not needed
    remove_after_days: float = Field(default=7, ge=0, le=60)  # since traffic last called for them
    workers: int = Field(default=1, ge=1, le=1024)
    color: int = Field(default=Numbering.color, ge=1, lt=2**32 - 1)
    binding_sid: int | None = Field(default=None, ge=16, lt=2**20)

    @property
    def numbering(self) -> Numbering:
        return Numbering(self.color, self.binding_sid)

    def can_be_carried_out(self, recommendation: Recommendation, network: Network) -> bool:
        routers, links = set(), set()
        for swap in swaps_in(recommendation.steer.policy_steps):
            routers |= {swap.policy.headend, swap.policy.endpoint}
            for each in swap.new.paths[0].lists if swap.new else ():
                routers |= {segment.name for segment in each.segments if not segment.is_link}
                links |= {segment.name for segment in each.segments if segment.is_link}
        in_service = (link.id for link in network.links if link.in_service)
        return are_in_service(routers, network) and links.issubset(in_service)

    def uptake(
        self, recommendation: Recommendation, network: Network, traffic: Sequence[TrafficMatrix]
    ) -> Uptake:
        steps = policy_ticks(recommendation.steer.policy_steps, network)
        if not (traffic and is_open(recommendation) and all(map(is_done, steps))):
            return Uptake(steps)
        from trimtab_model.routing import simulate_worst

        return Uptake(steps, simulate_worst(network, traffic, None).max_utilization)
