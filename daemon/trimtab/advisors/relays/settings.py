"""The table `[networks.NAME.relays]`. Relays are advised on without it."""

from typing import Self

from pydantic import Field, model_validator

from trimtab.advisors.base import AdvisorSettings, are_in_service
from trimtab.core.sections import Ratio, Seconds
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab_model import Network

MOST_POLICIES = 20
COPY_COLOR = 910  # not that of other plans' policies, which take all of a pair's traffic


class Settings(AdvisorSettings):
    seconds: Seconds = 30  # a limit: networks of a few hundred routers finish well within it
    count: int | None = Field(default=None, ge=1)  # else as many as are installed, or the knee
    allowed: tuple[str, ...] = ()  # every router when empty
    forbidden: tuple[str, ...] = ()
    installed: tuple[str, ...] = ()
    move_margin: Ratio = 0.1  # the share of the penalty that a move must remove
    weight_by_traffic: bool = True
    max_delay_ms: float | None = Field(default=None, gt=0)
    max_stretch: float | None = Field(default=None, ge=1)
    shared_risk: bool = False
    exact: bool = False
    max_policies: int = Field(default=MOST_POLICIES, ge=0, le=1000)  # that get their lines
    color: int = Field(default=COPY_COLOR, ge=1, lt=2**32 - 1)
    binding_sid: int | None = Field(default=None, ge=16, lt=2**20)

    @model_validator(mode="after")
    def _installed_are_not_forbidden(self) -> Self:
        if both := sorted(set(self.installed) & set(self.forbidden)):
            raise ValueError(f"relay {both[0]!r} is both installed and forbidden")
        return self

    def can_be_carried_out(self, recommendation: Recommendation, network: Network) -> bool:
        return are_in_service(recommendation.relays.relays, network)
