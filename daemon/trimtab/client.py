"""A small typed client for the daemon's gRPC API.

with Client("127.0.0.1:8746") as client:
    for recommendation in client.recommendations():
        print(recommendation.summary)
"""

import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Self, TypeVar

import grpc

from trimtab.core import wire, wire_policies
from trimtab.v1 import relays_pb2
from trimtab.v1 import service_pb2 as pb
from trimtab.v1.audit_pb2 import AuditReport, AuditRequest
from trimtab.v1.calendar_pb2 import BookJobsRequest, Calendar, PlanCalendarRequest
from trimtab.v1.capacity_pb2 import CapacityPlan, PlanCapacityRequest
from trimtab.v1.counters_pb2 import ReconcileRequest, Reconciliation
from trimtab.v1.drain_pb2 import DrainPlan, PlanDrainRequest
from trimtab.v1.forecast_pb2 import ForecastRequest, TrafficForecast
from trimtab.v1.path_pb2 import PathTrace, TracePathRequest
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab.v1.service_pb2_grpc import TrimtabServiceStub
from trimtab.v1.simulation_pb2 import Scenario, Simulation
from trimtab.v1.state_pb2 import NetworkState, NetworkSummary, SolveResult
from trimtab.v1.steer_pb2 import PlanSteeringRequest, SteerPlan
from trimtab.v1.timeline_pb2 import GetTimelineRequest, GetTimelineResponse
from trimtab_adapters import Document, FlowOptions
from trimtab_model import Event, Lsp, Network, Policy, TrafficMatrix, TrimtabError

__all__ = ["CallError", "Client"]

R = TypeVar("R")

DEFAULT_ADDRESS = "127.0.0.1:8746"
_OPTIONS = (
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.max_reconnect_backoff_ms", 2_000),
)


class CallError(TrimtabError):
    """The daemon refused a call, or could not be reached."""

    def __init__(self, code: grpc.StatusCode, reason: str) -> None:
        super().__init__(reason)
        self.code = code


class Client:
    """`network` may be left out wherever the daemon has only one.

    Each push gets a fresh id unless it is given one. Give the same id to retry safely.
    """

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        token: str | None = None,
        tls: bool = False,
        ca: Path | None = None,
        certificate: Path | None = None,
        key: Path | None = None,
        timeout: float | None = 60,
    ) -> None:
        """TLS is on with `tls`, `ca` or `certificate`. Without `ca`, public authorities count."""
        if tls or ca or certificate:
            pems = (Document.open(path).data if path else None for path in (ca, key, certificate))
            credentials = grpc.ssl_channel_credentials(*pems)
            self._channel = grpc.secure_channel(address, credentials, _OPTIONS)
        else:
            self._channel = grpc.insecure_channel(address, _OPTIONS)
        self._address, self._timeout = address, timeout
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._stub = TrimtabServiceStub(self._channel)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._channel.close()

    def push_snapshot(
        self,
        topology: Network | Sequence[Document],
        *,
        network: str = "",
        push_id: str = "",
        force: bool = False,
    ) -> pb.Receipt:
        push_id = push_id or uuid.uuid4().hex
        request = pb.PushSnapshotRequest(network=network, push_id=push_id, force=force)
        if isinstance(topology, Network):
            request.snapshot.CopyFrom(wire.snapshot_message(topology))
        else:
            request.documents.extend(map(_document_message, topology))
        return self._call(self._stub.PushSnapshot, request).receipt

    def push_policies(
        self,
        policies: Sequence[Policy | Lsp | Document],
        *,
        network: str = "",
        headend: str = "",
        replace_all: bool = False,
        push_id: str = "",
        force: bool = False,
    ) -> pb.Receipt:
        """Values, or else tables and routers' output. They replace those of the same headends."""
        request = pb.PushPoliciesRequest(
            network=network,
            push_id=push_id or uuid.uuid4().hex,
            policies=(wire_policies.policy_message(p) for p in policies if isinstance(p, Policy)),
            lsps=(wire_policies.lsp_message(p) for p in policies if isinstance(p, Lsp)),
            documents=(_document_message(p) for p in policies if isinstance(p, Document)),
            headend=headend,
            replace_all=replace_all,
            force=force,
        )
        return self._call(self._stub.PushPolicies, request).receipt

    def push_traffic(
        self,
        traffic: Iterable[TrafficMatrix] | Document,
        *,
        network: str = "",
        scale: float | None = None,
        push_id: str = "",
        flows: FlowOptions | None = None,
        force: bool = False,
    ) -> pb.Receipt:
        push_id = push_id or uuid.uuid4().hex
        request = pb.PushTrafficRequest(network=network, push_id=push_id, scale=scale, force=force)
        if flows is not None:
            request.MergeFrom(
                pb.PushTrafficRequest(
                    flow_seconds=flows.seconds,
                    flow_sampling=flows.sampling,
                    flow_routers=flows.routers,
                )
            )
        if isinstance(traffic, Document):
            request.document.CopyFrom(_document_message(traffic))
        else:
            request.matrices.extend(map(wire.traffic_message, traffic))
        return self._call(self._stub.PushTraffic, request).receipt

    def push_events(
        self, events: Iterable[Event] | Document, *, network: str = "", push_id: str = ""
    ) -> pb.Receipt:
        request = pb.PushEventsRequest(network=network, push_id=push_id or uuid.uuid4().hex)
        if isinstance(events, Document):
            request.document.CopyFrom(_document_message(events))
        else:
            request.events.extend(map(wire.event_message, events))
        return self._call(self._stub.PushEvents, request).receipt

    def networks(self) -> list[NetworkSummary]:
        return list(self._call(self._stub.ListNetworks, pb.ListNetworksRequest()).networks)

    def forget(self, network: str) -> None:
        """Delete all that is stored of a network that has been removed from the configuration."""
        self._call(self._stub.ForgetNetwork, pb.ForgetNetworkRequest(network=network))

    def state(self, *, network: str = "", at: datetime | None = None) -> NetworkState:
        """With `at`, the network as it was then. A time without a zone is UTC."""
        request = pb.GetNetworkStateRequest(network=network, at=wire.timestamp(at))
        state = NetworkState()
        while True:
            page = self._call(self._stub.GetNetworkState, request)
            state.MergeFrom(page.state)
            if not page.next_page_token:
                return state
            request.page_token = page.next_page_token

    def timeline(
        self,
        *,
        network: str = "",
        start: datetime | None = None,
        end: datetime | None = None,
        limit: int | None = None,
    ) -> GetTimelineResponse:
        """The span of the history, and its entries between two times, newest first."""
        request = GetTimelineRequest(
            network=network, start=wire.timestamp(start), end=wire.timestamp(end)
        )
        whole = GetTimelineResponse()
        while True:
            request.page_size = min(limit - len(whole.entries), 2**31) if limit else 0
            page = self._call(self._stub.GetTimeline, request)
            whole.MergeFrom(page)
            whole.next_page_token = request.page_token = page.next_page_token
            if not page.next_page_token or len(whole.entries) == limit:
                return whole

    def recommendations(
        self, *, network: str = "", kind: str = "", include_closed: bool = False
    ) -> Iterator[Recommendation]:
        """Newest first."""
        request = pb.ListRecommendationsRequest(
            network=network, kind=kind, include_closed=include_closed
        )
        while True:
            page = self._call(self._stub.ListRecommendations, request)
            yield from page.recommendations
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def recommendation(self, recommendation_id: str) -> Recommendation:
        request = pb.GetRecommendationRequest(id=recommendation_id)
        return self._call(self._stub.GetRecommendation, request).recommendation

    def subscribe(
        self, *, network: str = "", kind: str = "", after_sequence: int | None = None
    ) -> Iterator[pb.SubscribeResponse]:
        """Updates until the daemon stops, which raises. Resume from the last `sequence` seen."""
        request = pb.SubscribeRequest(network=network, kind=kind, after_sequence=after_sequence)
        stream = self._stub.Subscribe(request, metadata=self._metadata)
        try:
            with self._errors():
                yield from stream
        finally:
            stream.cancel()

    def accept(
        self, recommendation_id: str, *, reason: str = "", actor: str = ""
    ) -> Recommendation:
        request = pb.AcceptRecommendationRequest(id=recommendation_id, reason=reason, actor=actor)
        return self._call(self._stub.AcceptRecommendation, request).recommendation

    def reject(
        self, recommendation_id: str, *, reason: str = "", actor: str = ""
    ) -> Recommendation:
        request = pb.RejectRecommendationRequest(id=recommendation_id, reason=reason, actor=actor)
        return self._call(self._stub.RejectRecommendation, request).recommendation

    def what_if(
        self, scenario: Scenario, *, network: str = "", at: datetime | None = None
    ) -> Simulation:
        request = pb.WhatIfRequest(network=network, scenario=scenario, at=wire.timestamp(at))
        return self._call(self._stub.WhatIf, request).simulation

    def path(self, request: TracePathRequest) -> PathTrace:
        return self._call(self._stub.TracePath, request).path

    def audit(self, request: AuditRequest | None = None) -> AuditReport:
        return self._call(self._stub.Audit, request or AuditRequest()).report

    def reconcile(self, request: ReconcileRequest | None = None) -> Reconciliation:
        return self._call(self._stub.Reconcile, request or ReconcileRequest()).reconciliation

    def capacity(self, request: PlanCapacityRequest) -> CapacityPlan:
        """Waits as long as the plan takes, whatever the client's timeout."""
        with self._errors():
            return self._stub.PlanCapacity(request, metadata=self._metadata).plan

    def drain(self, request: PlanDrainRequest) -> DrainPlan:
        """Waits as long as the plan takes, whatever the client's timeout."""
        with self._errors():
            return self._stub.PlanDrain(request, metadata=self._metadata).plan

    def steer(self, request: PlanSteeringRequest) -> SteerPlan:
        """Waits as long as the plan takes, whatever the client's timeout."""
        with self._errors():
            return self._stub.PlanSteering(request, metadata=self._metadata).plan

    def forecast(self, request: ForecastRequest | None = None) -> TrafficForecast:
        """Waits as long as the fit takes, whatever the client's timeout."""
        request = request or ForecastRequest()
        with self._errors():
            return self._stub.Forecast(request, metadata=self._metadata).forecast

    def calendar(self, request: PlanCalendarRequest | None = None) -> Calendar:
        """The bookings, judged with any further jobs. It waits as `drain` does."""
        request = request or PlanCalendarRequest()
        with self._errors():
            return self._stub.PlanCalendar(request, metadata=self._metadata).calendar

    def book(self, request: BookJobsRequest) -> Calendar:
        """Jobs go by their names, so a retry books none twice."""
        with self._errors():
            return self._stub.BookJobs(request, metadata=self._metadata).calendar

    def solve(self, *, network: str = "", kind: str = "") -> list[SolveResult]:
        """Waits as long as the solvers take, whatever the client's timeout."""
        request = pb.SolveRequest(network=network, kind=kind)
        with self._errors():
            return list(self._stub.Solve(request, metadata=self._metadata).results)

    def relay_assignments(
        self, request: relays_pb2.ListRelayAssignmentsRequest
    ) -> relays_pb2.ListRelayAssignmentsResponse:
        """One page."""
        return self._call(self._stub.ListRelayAssignments, request)

    def _call(self, method: Callable[..., R], request: object) -> R:
        with self._errors():
            return method(request, metadata=self._metadata, timeout=self._timeout)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as error:
            reason = error.details() or error.code().name
            if error.code() is grpc.StatusCode.UNAVAILABLE:
                reason = f"no daemon answers at {self._address}: {_plain(reason)}"
            raise CallError(error.code(), reason) from None


def _plain(reason: str) -> str:
    """gRPC buries the commonest cause under its own retries. Others, as of TLS, stay whole."""
    if any(cause in reason for cause in ("Connection refused", "No such file or directory")):
        return "nothing listens there. Start one with `trimtab serve`, or check the address"
    return reason


def _document_message(document: Document) -> pb.Document:
    return pb.Document(name=document.name, content=document.data)
