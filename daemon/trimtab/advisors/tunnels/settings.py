"""`[networks.NAME.tunnels]`: one management domain, or several under `domains`."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Self

from pydantic import AfterValidator, Field, StrictInt, StrictStr, model_validator

from trimtab.advisors.base import AdvisorSettings, Attachment, Uptake, are_in_service
from trimtab.advisors.tunnels.installed import tunnel_links
from trimtab.advisors.tunnels.wording import tunnel_item
from trimtab.advisors.weights.progress import can_be_typed, metric_ticks
from trimtab.core.sections import ConfigPath, Rate, Ratio, Section
from trimtab.v1.progress_pb2 import StepProgress
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab_adapters.router_config.gre import management_prefix
from trimtab_adapters.tables.sources import read_sources
from trimtab_model import InputError, Network, TrafficMatrix

_Metric = Annotated[StrictInt, Field(ge=1, le=65_535)]
_OWN_KEYS = {"gateway", "sources", "management_prefix", "installed"}  # which no domain inherits


def _subnet(text: str) -> str:
    try:
        return str(management_prefix(text))
    except InputError as error:
        raise ValueError(error.cause) from None


class DomainSettings(Section):
    gateway: str | None = None
    sources: ConfigPath | None = None
    management_prefix: Annotated[str, AfterValidator(_subnet)] | None = None
    share: Ratio = Field(default=1, gt=0)
    budget: float | None = Field(default=None, ge=0)  # for all tunnels, installed ones included
    whole_sources: bool = False
    epsilon: Ratio = 0
    tree_only: bool = False
    guard: bool = True  # against congesting data traffic
    tunnel_capacity: Rate = 10e6  # for sources that give none
    tunnel_cost: float = Field(default=1, ge=0)
    min_gain: Ratio = 0.05  # of all traffic, for a plan that carries only part of it
    # By router: its tunnel's link id, or the metric of a tunnel that the topology does not show.
    installed: dict[str, _Metric | StrictStr] = Field(default_factory=dict)


class Settings(AdvisorSettings, DomainSettings):
    domains: dict[str, DomainSettings] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _domains_are_whole(self) -> Self:
        if self.domains and (stray := sorted(_OWN_KEYS & self.model_fields_set)):
            raise ValueError(f"with several domains, each has its own {' and '.join(stray)}")
        for name in self.subjects():
            domain, called = self.domain(name), f"domain {name!r}" if name else "a domain"
            if not domain.gateway or domain.sources is None:
                raise ValueError(f"{called} needs both gateway and sources")
            if domain.whole_sources and domain.budget is None:
                raise ValueError(f"{called} needs a budget for whole_sources")
        return self

    def subjects(self) -> tuple[str, ...]:
        return tuple(self.domains) or (("",) if self.gateway or self.sources else ())

    def domain(self, subject: str) -> DomainSettings:
        """A domain's own keys, over those of the table above it."""
        if subject not in self.domains:
            return self
        own = self.domains[subject]
        inherited = DomainSettings.model_fields.keys() - own.model_fields_set
        return own.model_copy(update={key: getattr(self, key) for key in inherited})

    def attachments(self, subject: str) -> Mapping[str, Attachment]:
        path = self.domain(subject).sources
        return {} if path is None else {"sources": Attachment(path, read_sources)}

    def can_be_carried_out(self, recommendation: Recommendation, network: Network) -> bool:
        plan = recommendation.tunnels
        ends = (plan.gateway, *(tunnel.router for tunnel in plan.tunnels))
        return are_in_service(ends, network) and can_be_typed(recommendation, network)

    def uptake(
        self, recommendation: Recommendation, network: Network, traffic: Sequence[TrafficMatrix]
    ) -> Uptake | None:
        plan = recommendation.tunnels
        try:
            known = tunnel_links(
                network, plan.gateway, self.domain(recommendation.subject).installed
            )
        except InputError:  # the next solve tells the operator
            return None
        built = (
            StepProgress(item=tunnel_item(t), parts=1, parts_done=int(bool(known.link_of(t))))
            for t in plan.tunnels
        )
        steps = (*built, *metric_ticks(recommendation, network))
        return Uptake(steps) if steps else None
