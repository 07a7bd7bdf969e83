"""The calls that answer a question about one network, as it is or as it was."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from google.protobuf.message import Message

from trimtab.analysis.doubts.answers import with_doubts
from trimtab.analysis.doubts.silences import parse_silence
from trimtab.api.answer_size import PAGE_BYTES
from trimtab.config.network import NetworkConfig
from trimtab.core import wire
from trimtab.core.conventions import ConventionSettings
from trimtab.core.state import State
from trimtab.core.traffic_choice import note_choice
from trimtab.engine.live_network import LiveNetwork
from trimtab.engine.refusal import Ground, Refusal
from trimtab.engine.tasks import in_thread
from trimtab.v1 import audit_pb2, capacity_pb2, counters_pb2, drain_pb2, path_pb2, service_pb2
from trimtab.v1.simulation_pb2 import TrafficChoice
from trimtab.v1.steer_pb2 import PlanSteeringRequest, PlanSteeringResponse, SteerPlan
from trimtab.views.doubts import FAILING_SOURCE
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.router_config.policies import Numbering
from trimtab_model import Doubt, DoubtKind, InputError, Network, TrafficMatrix
from trimtab_model.errors import unknown
from trimtab_solvers import Limits

_DEFAULT_DAYS, _MAX_DAYS = 7, 366
_MAX_SILENCES = _MAX_CANDIDATES = 1_000


class Asked(NamedTuple):
    """What a question is about."""

    network: Network
    traffic: Sequence[TrafficMatrix]  # oldest first
    config: NetworkConfig
    version: int
    cautions: Sequence[str] = ()  # for the answer's warnings
    doubts: Sequence[Doubt] = ()
    measured_bps: Mapping[str, float] = MappingProxyType({})  # by link id, under this routing

    def with_any_history(self) -> Self:
        """For an answer that takes what history there is, and says itself if that is too little."""
        return self._replace(doubts=[d for d in self.doubts if d.kind != DoubtKind.SHORT_HISTORY])

    def qualify(self, answer: Any, silence: Sequence[str] = ()) -> None:
        """Every answer passes through here."""
        answer.warnings.extend([text for text in self.cautions if text not in answer.warnings])
        with_doubts(answer, self.doubts, [*self.config.doubts.silence, *silence])


class Case(NamedTuple):
    """All that a worker is told. The configuration stays here: not all of it can be pickled."""

    network: Network
    traffic: Sequence[TrafficMatrix]  # oldest first
    syntax: tuple[Vendor, IgpNames]
    red_threshold: float
    congestion_threshold: float
    conventions: ConventionSettings
    numbering: Numbering

    @classmethod
    def of(cls, about: Asked) -> Self:
        config = about.config
        network = config.routers.on(about.network)
        names = config.routers.names(IgpNames.for_area(config.area, network.protocol))
        syntax = config.routers.vendor, names
        return cls(
            network,
            about.traffic,
            syntax,
            config.red_threshold,
            config.congestion_threshold,
            config.conventions,
            config.steer.numbering,
        )

    def syntax_for(self, vendor: str) -> tuple[Vendor, IgpNames]:
        """With a request's vendor, if it names one, in place of the configured one."""
        if vendor and vendor not in list(Vendor):
            raise unknown("vendor", vendor, Vendor)
        return Vendor(vendor or self.syntax[0]), self.syntax[1]


async def asked(
    live: LiveNetwork, request: Message, *, needs_traffic: bool = False, days: float = 0
) -> Asked:
    """The state at the request's `at`, or now, with the traffic of so many days before."""
    at = wire.time_in(request, "at")
    assessment = await live.assessor.at(at)
    state, short = assessment.state, list[Doubt]()
    if days and state.traffic:
        state, short = await live.ledger.with_history(state, at, days)
        # A planning matrix stands for any day, unless the caller has named some.
        is_named = bool(getattr(request, "days", days))
        short = short if is_named or state.traffic[-1].time else []
    if state.network is None:
        raise Refusal(Ground.FAILED_PRECONDITION, f"{live.name} has no topology yet")
    if needs_traffic and not state.traffic:
        lack = "has no traffic yet" if at is None else "had no traffic at that time"
        raise Refusal(Ground.FAILED_PRECONDITION, f"{live.name} {lack}")
    cautions = _failing_sources(live) if at is None else _warnings_of_the_past(state)
    doubts = await in_thread(live.doubts, assessment, at, short)
    return Asked(
        state.network,
        state.traffic,
        live.config,
        state.version,
        cautions,
        doubts,
        state.measured_bps,
    )


def _failing_sources(live: LiveNetwork) -> list[str]:
    """For programs that know only `warnings`."""
    return [
        FAILING_SOURCE.format(name=source.name, error=source.health.error)
        for source in live.sources
        if source.health.error and source.health.error_count
    ]


def _warnings_of_the_past(state: State) -> list[str]:
    """What the history adds to the snapshot's own warnings."""
    assert state.topology is not None and state.snapshot is not None
    return [text for text in state.topology.warnings if text not in state.snapshot.network.warnings]


def what_if(about: Asked, request: service_pb2.WhatIfRequest) -> service_pb2.WhatIfResponse:
    from trimtab.analysis import what_if as simulating

    threshold = about.config.red_threshold
    result = simulating.what_if(about.network, about.traffic[-1:], request.scenario, threshold)
    about.qualify(result)
    if result.ByteSize() > PAGE_BYTES:  # an answer that is cut loses the ends of its lists
        result.links.sort(key=lambda link: -link.utilization)
    return service_pb2.WhatIfResponse(simulation=result, version=about.version)


def path(about: Asked, request: path_pb2.TracePathRequest) -> path_pb2.TracePathResponse:
    from trimtab.analysis.path import trace_path

    trace = trace_path(about.network, about.traffic[-1:], request)
    _note_newest(trace.traffic, about)
    about.qualify(trace)
    return path_pb2.TracePathResponse(path=trace, version=about.version)


def audit(about: Asked, request: audit_pb2.AuditRequest) -> audit_pb2.AuditResponse:
    from trimtab.analysis.audit import report as auditing
    from trimtab.analysis.what_if import network_in, traffic_in

    if len(request.silence) > _MAX_SILENCES:
        raise InputError(f"a request may have {_MAX_SILENCES:,} silences at most")
    report = auditing.audit(
        network_in(request.scenario, about.network),
        traffic_in(request.scenario, about.traffic[-1:]),
        [*about.config.audit.silence, *request.silence],
    )
    _note_newest(report.traffic, about)
    about.qualify(report)
    return audit_pb2.AuditResponse(report=report, version=about.version)


def _note_newest(choice: TrafficChoice, about: Asked) -> None:
    note_choice(choice, about.traffic[-1] if about.traffic else None, about.traffic, "newest")


def reconcile(about: Asked, _: counters_pb2.ReconcileRequest) -> counters_pb2.ReconcileResponse:
    from trimtab.analysis.counters.reconciling import reconciliation

    loads = {k: rate for k, rate in about.measured_bps.items() if k in about.network.link_index}
    if not loads:
        cause = "give the network a `prometheus` source, or run `trimtab reconcile` on files"
        if source := about.config.prometheus:
            cause = (
                f"they are read once routing has stood still for {source.window_seconds} s, and "
                "while the source `prometheus` is good"
            )
        raise Refusal(Ground.FAILED_PRECONDITION, f"there are no counters to compare: {cause}")
    is_fitted = bool(about.config.flows.folder)  # the daemon corrects flows by the counters
    result = reconciliation(about.network, about.traffic[-1], loads, is_fitted)
    about.qualify(result)
    return counters_pb2.ReconcileResponse(reconciliation=result, version=about.version)


def days_in(request: Any, default: float = _DEFAULT_DAYS) -> float:
    days = request.days if request.HasField("days") else default
    if not 0 <= days <= _MAX_DAYS:
        raise InputError(f"the days of history must be from 0 to {_MAX_DAYS}, not {days:g}")
    return days


def capacity(
    about: Asked, _: object, plan: capacity_pb2.CapacityPlan
) -> capacity_pb2.PlanCapacityResponse:
    about.qualify(plan)
    return capacity_pb2.PlanCapacityResponse(plan=plan, version=about.version)


def drain(
    about: Asked, request: drain_pb2.PlanDrainRequest, plan: drain_pb2.DrainPlan
) -> drain_pb2.PlanDrainResponse:
    about.qualify(plan, request.silenced_doubts)
    return drain_pb2.PlanDrainResponse(plan=plan, version=about.version)


def steer(about: Asked, _: object, plan: SteerPlan) -> PlanSteeringResponse:
    about.qualify(plan)
    return PlanSteeringResponse(plan=plan, version=about.version)


# What a worker runs.


def search_capacity(
    case: Case, request: capacity_pb2.PlanCapacityRequest, limits: Limits
) -> capacity_pb2.CapacityPlan:
    from trimtab.advisors.capacity.planner import plan_capacity

    if len(request.candidates) > _MAX_CANDIDATES:
        raise InputError(
            f"the daemon plans for {_MAX_CANDIDATES:,} candidates at most; for more, run "
            "`trimtab capacity` on files"
        )
    case.conventions.bind(request)
    return plan_capacity(
        case.network, case.traffic, request, limits, case.syntax_for(request.vendor)
    )


def search_steer(case: Case, request: PlanSteeringRequest, limits: Limits) -> SteerPlan:
    from trimtab.advisors.steer.planner import plan_steering

    case.conventions.bind(request)
    syntax = case.syntax_for(request.vendor)
    return plan_steering(
        case.network,
        case.traffic,
        request,
        limits,
        syntax,
        case.numbering,
        None,
        case.red_threshold,
    )


def search_drain(
    case: Case, request: drain_pb2.PlanDrainRequest, limits: Limits
) -> drain_pb2.DrainPlan:
    from trimtab.advisors.drain.planner import plan_drain

    if not request.HasField("target"):
        request.target = case.congestion_threshold
    request.color = request.color or case.numbering.color
    if case.numbering.binding_sid and not request.binding_sid:
        request.binding_sid = case.numbering.binding_sid
    if len(request.silenced_doubts) > _MAX_SILENCES:
        raise InputError(f"a request may have {_MAX_SILENCES:,} silences at most")
    for silence in request.silenced_doubts:
        parse_silence(silence)
    case.conventions.bind(request)
    return plan_drain(
        case.network,
        case.traffic,
        request,
        limits,
        case.syntax_for(request.vendor),
        red_threshold=case.red_threshold,
    )
