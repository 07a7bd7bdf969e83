"""The table `[networks.NAME]`."""

from collections.abc import Iterator
from typing import Self

from pydantic import Field, model_validator

from trimtab.advisors import KINDS
from trimtab.advisors.base import AdvisorSettings
from trimtab.advisors.connectivity.settings import Settings as ConnectivitySettings
from trimtab.advisors.discovery.settings import Settings as DiscoverySettings
from trimtab.advisors.relays.settings import Settings as RelaySettings
from trimtab.advisors.steer.settings import Settings as SteerSettings
from trimtab.advisors.tunnels.settings import Settings as TunnelSettings
from trimtab.advisors.weights.settings import Settings as WeightSettings
from trimtab.analysis.doubts.settings import DoubtSettings
from trimtab.config.audit import AuditSettings
from trimtab.config.routers import RouterSettings
from trimtab.config.sources import (
    BgpLsSettings,
    FlowSettings,
    Paths,
    PolicySettings,
    PollSettings,
    PrometheusSettings,
    SyslogSettings,
)
from trimtab.core.conventions import ConventionSettings
from trimtab.core.sections import ConfigPath, Rate, Ratio, Section, Utilization
from trimtab_adapters import TopologyOptions
from trimtab_model import BorderRule


class NetworkConfig(Section):
    topology: Paths = ()
    format: str | None = None
    area: str | None = None
    rfc1583: bool | None = None
    border_rule: BorderRule | None = Field(default=None, strict=False)
    default_capacity: Rate = 10e9
    demands: ConfigPath | None = None
    scale: float = Field(default=1, ge=0)
    events: ConfigPath | None = None
    traffic_window: int = Field(default=24, ge=1, le=10_000)
    red_threshold: Ratio = 0.8
    congestion_threshold: Utilization = 0.8
    flap_seconds: float = Field(default=60, ge=0, le=86_400)  # 0 turns damping off
    hold_seconds: float = Field(default=600, ge=0, le=604_800)  # 0 takes every input as whole

    routers: RouterSettings = RouterSettings()
    conventions: ConventionSettings = ConventionSettings()
    audit: AuditSettings = AuditSettings()
    doubts: DoubtSettings = DoubtSettings()

    flows: FlowSettings = FlowSettings()
    policies: PolicySettings = PolicySettings()
    bgp_ls: BgpLsSettings | None = None
    poll: PollSettings | None = None
    syslog: SyslogSettings | None = None
    prometheus: PrometheusSettings | None = None

    weights: WeightSettings = Field(default_factory=WeightSettings)
    steer: SteerSettings = SteerSettings(enabled=False)
    tunnels: TunnelSettings = Field(default_factory=TunnelSettings)
    relays: RelaySettings = Field(default_factory=RelaySettings)
    connectivity: ConnectivitySettings = Field(default_factory=ConnectivitySettings)
    discovery: DiscoverySettings = Field(default_factory=DiscoverySettings)

    @model_validator(mode="after")
    def _has_one_origin_for_each_input(self) -> Self:
        if self.topology and self.poll:
            raise ValueError("give topology or poll, not both; an inventory goes in poll.inventory")
        if self.bgp_ls and (self.topology or self.poll):
            raise ValueError("bgp_ls gives the topology; an inventory goes in bgp_ls.inventory")
        if self.demands and self.prometheus and self.prometheus.estimate:
            raise ValueError("give demands or prometheus.estimate, not both")
        if self.demands and self.demands.is_dir():
            raise ValueError("demands is one file; a flow collector's folder goes in flows.folder")
        if self.flows.folder and (self.demands or (self.prometheus and self.prometheus.estimate)):
            raise ValueError("flows.folder gives the traffic, so leave out demands and estimate")
        return self

    @property
    def topology_options(self) -> TopologyOptions:
        return TopologyOptions(
            lenient_policies=True,
            format=self.format,
            area=self.area,
            default_capacity_bps=self.default_capacity,
            rfc1583=self.rfc1583,
            border_rule=self.border_rule,
        )

    def advisors(self) -> Iterator[tuple[str, str, AdvisorSettings]]:
        """Kind, subject and settings of every job that is to run."""
        for kind in KINDS:
            settings: AdvisorSettings = getattr(self, kind)
            if settings.enabled:
                yield from ((kind, subject, settings) for subject in settings.subjects())
