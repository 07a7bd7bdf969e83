"""The calls that answer a question about one network, as it is or as it was."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from google.protobuf.message import Message

from trimtab.analysis.doubts.answers import with_doubts
from trimtab.analysis.doubts.silences import parse_silence
from trimtab.api import paging
from trimtab.config.network import NetworkConfig
from trimtab.core import wire
from trimtab.core.state import State
from trimtab.engine.live_network import LiveNetwork
from trimtab.engine.refusal import Ground, Refusal
from trimtab.engine.tasks import in_thread
from trimtab.engine.workers.local import JobFailed, Workers
from trimtab.v1 import audit_pb2, capacity_pb2, drain_pb2, path_pb2, service_pb2
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_model import Doubt, InputError, Network, TrafficMatrix
from trimtab_solvers import Limits

P = TypeVar("P")
R = TypeVar("R", capacity_pb2.PlanCapacityRequest, drain_pb2.PlanDrainRequest)

_DEFAULT_SECONDS, _MAX_SECONDS = 10, 300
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

    def qualify(self, answer: Any, silence: Sequence[str] = ()) -> None:
        """Every answer passes through here."""
        answer.warnings.extend([text for text in self.cautions if text not in answer.warnings])
        with_doubts(answer, self.doubts, [*self.config.doubts.silence, *silence])


async def asked(
    live: LiveNetwork, request: Message, *, needs_traffic: bool = False, days: float = 0
) -> Asked:
    """The state at the request's `at`, or now, with the traffic of so many days before."""
    at = wire.time_in(request, "at")
    assessment = await live.assessor.at(at)
    state = assessment.state
    if days and state.traffic:
        state = await live.ledger.with_history(state, at, days)
    if state.network is None:
        raise Refusal(Ground.FAILED_PRECONDITION, f"{live.name} has no topology yet")
    if needs_traffic and not state.traffic:
        lack = "has no traffic yet" if at is None else "had no traffic at that time"
        raise Refusal(Ground.FAILED_PRECONDITION, f"{live.name} {lack}")
    cautions = _failing_sources(live) if at is None else _warnings_of_the_past(state)
    doubts = await in_thread(live.doubts, assessment, at)
    return Asked(state.network, state.traffic, live.config, state.version, cautions, doubts)


def _failing_sources(live: LiveNetwork) -> list[str]:
    """For programs that know only `warnings`."""
    return [
        f"This may be out of date, since the source {source.name} is failing: {source.health.error}"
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
    return service_pb2.WhatIfResponse(simulation=paging.trimmed(result), version=about.version)


def path(about: Asked, request: path_pb2.TracePathRequest) -> path_pb2.TracePathResponse:
    from trimtab.analysis.path import trace_path

    trace = trace_path(about.network, about.traffic[-1:], request)
    about.qualify(trace)
    if trace.ByteSize() > paging.PAGE_BYTES:
        for way in (trace, trace.before, *trace.back):
            del way.branches[len(paging.fitting(way.branches, paging.PAGE_BYTES // 16)) :]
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
    about.qualify(report)
    if report.ByteSize() > paging.PAGE_BYTES:
        del report.silenced[len(paging.fitting(report.silenced, paging.PAGE_BYTES // 8)) :]
        del report.findings[len(paging.fitting(report.findings, paging.PAGE_BYTES)) :]
        report.warnings.append("Only the top findings fit in one message. The counts are of all.")
    return audit_pb2.AuditResponse(report=report, version=about.version)


def days_in(request: drain_pb2.PlanDrainRequest) -> float:
    days = request.days if request.HasField("days") else _DEFAULT_DAYS
    if not 0 <= days <= _MAX_DAYS:
        raise InputError(f"the days of history must be from 0 to {_MAX_DAYS}, not {days:g}")
    return days


class PlanningDesk:
    """One plan at a time, so that questions never take every worker from the advisors."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()

    async def capacity(
        self, workers: Workers, about: Asked, request: capacity_pb2.PlanCapacityRequest
    ) -> capacity_pb2.PlanCapacityResponse:
        if len(request.candidates) > _MAX_CANDIDATES:
            raise InputError(
                f"the daemon plans for {_MAX_CANDIDATES:,} candidates at most; for more, run "
                "`trimtab capacity` on files"
            )
        plan = await self._run(workers, _plan_capacity, about, request)
        about.qualify(plan)
        if plan.ByteSize() > paging.PAGE_BYTES:
            plan.ClearField("peaks")
        return capacity_pb2.PlanCapacityResponse(plan=plan, version=about.version)

    async def drain(
        self, workers: Workers, about: Asked, request: drain_pb2.PlanDrainRequest
    ) -> drain_pb2.PlanDrainResponse:
        if not request.HasField("target"):
            request.target = about.config.congestion_threshold
        if len(request.silenced_doubts) > _MAX_SILENCES:
            raise InputError(f"a request may have {_MAX_SILENCES:,} silences at most")
        for silence in request.silenced_doubts:
            parse_silence(silence)
        plan = await self._run(workers, _plan_drain, about, request)
        about.qualify(plan, request.silenced_doubts)
        if plan.ByteSize() > paging.PAGE_BYTES:
            del plan.loads_before[:], plan.loads_during[:]
        return drain_pb2.PlanDrainResponse(plan=plan, version=about.version)

    async def _run(
        self, workers: Workers, plan: Callable[[Asked, R, Limits], P], about: Asked, request: R
    ) -> P:
        seconds = request.seconds if request.HasField("seconds") else _DEFAULT_SECONDS
        iterations = request.iterations if request.HasField("iterations") else None
        limits = Limits(seconds=seconds, iterations=iterations, seed=request.seed)
        if seconds > _MAX_SECONDS:
            raise InputError(
                f"the daemon plans for {_MAX_SECONDS} seconds at most; for more, run the command "
                "on files"
            )
        try:
            async with self._turn:
                return await workers.run(seconds, plan, about, request, limits)
        except JobFailed as failure:
            if failure.cause == "input":
                raise InputError(str(failure)) from None
            if failure.cause == "error":
                raise
            raise Refusal(Ground.RESOURCE_EXHAUSTED, str(failure)) from None


# What a worker runs.


def _plan_capacity(
    about: Asked, request: capacity_pb2.PlanCapacityRequest, limits: Limits
) -> capacity_pb2.CapacityPlan:
    from trimtab.advisors.capacity.planner import plan_capacity

    network, syntax = _to_type_on(about)
    return plan_capacity(network, about.traffic, request, limits, syntax)


def _plan_drain(
    about: Asked, request: drain_pb2.PlanDrainRequest, limits: Limits
) -> drain_pb2.DrainPlan:
    from trimtab.advisors.drain.planner import plan_drain

    (network, syntax), threshold = _to_type_on(about), about.config.red_threshold
    return plan_drain(network, about.traffic, request, limits, syntax, red_threshold=threshold)


def _to_type_on(about: Asked) -> tuple[Network, tuple[Vendor, IgpNames]]:
    routers = about.config.routers
    network = routers.on(about.network)
    names = routers.names(IgpNames.for_area(about.config.area, network.protocol))
    return network, (routers.vendor, names)
