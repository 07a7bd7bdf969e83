"""What each call of `TrimtabService` does, whichever way it arrived."""

import asyncio
import itertools
from collections.abc import AsyncGenerator, Callable
from functools import partial
from sqlite3 import Connection

from trimtab.advisors import KINDS
from trimtab.analysis.doubts.answers import across_networks, with_doubts
from trimtab.api import ahead, answer_size, paging, pushes, questions
from trimtab.api.desk import Desk
from trimtab.api.state_messages import state_message, summary_message
from trimtab.api.timeline import timeline_page
from trimtab.core import wire
from trimtab.core.lifecycle import Subject, subject_of
from trimtab.core.state import EventsInput, Input, SnapshotInput
from trimtab.engine.access import Caller
from trimtab.engine.assessing.booked_work import HISTORY_DAYS
from trimtab.engine.daemon import Daemon
from trimtab.engine.live_network import LiveNetwork
from trimtab.engine.refusal import Ground, Refusal
from trimtab.engine.tasks import in_thread
from trimtab.store import history
from trimtab.v1 import (
    audit_pb2,
    calendar_pb2,
    capacity_pb2,
    counters_pb2,
    drain_pb2,
    forecast_pb2,
    path_pb2,
    relays_pb2,
    steer_pb2,
    timeline_pb2,
)
from trimtab.v1 import service_pb2 as pb
from trimtab.v1.recommendation_pb2 import STATUS_ACCEPTED, STATUS_REJECTED
from trimtab.v1.state_pb2 import NetworkState
from trimtab_model import InputError, Network
from trimtab_model.errors import unknown

_DEFAULT_PAGE_SIZE = 100
_MAX_REASON_LENGTH = 2_000


class Service:
    """A method per RPC. Each takes the request and a caller whose role has been checked."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._allowance = pushes.EventAllowance()
        self._state_pages = paging.LaterPages(NetworkState)
        self.desk = Desk(daemon)

    async def push_snapshot(
        self, request: pb.PushSnapshotRequest, _: Caller
    ) -> pb.PushSnapshotResponse:
        receipt = await self._push(
            request, lambda live: pushes.snapshot_input(request, live.config)
        )
        return pb.PushSnapshotResponse(receipt=receipt)

    async def push_traffic(
        self, request: pb.PushTrafficRequest, _: Caller
    ) -> pb.PushTrafficResponse:
        assumed: list[str] = []
        receipt = await self._push(
            request,
            lambda live: pushes.traffic_input(
                request, live.ledger.state, live.config, assumed.append
            ),
        )
        receipt.warnings.extend(assumed)
        return pb.PushTrafficResponse(receipt=receipt)

    async def push_events(self, request: pb.PushEventsRequest, _: Caller) -> pb.PushEventsResponse:
        receipt = await self._push(request, lambda n: pushes.events_input(request, n.ledger.state))
        return pb.PushEventsResponse(receipt=receipt)

    async def push_policies(
        self, request: pb.PushPoliciesRequest, _: Caller
    ) -> pb.PushPoliciesResponse:
        said: list[str] = []
        receipt = await self._push(
            request, lambda live: pushes.policies_input(request, live.ledger.state, said.append)
        )
        receipt.warnings.extend(said + ["--force takes it at once"] * receipt.held_back)
        return pb.PushPoliciesResponse(receipt=receipt)

    async def list_networks(
        self, request: pb.ListNetworksRequest, _: Caller
    ) -> pb.ListNetworksResponse:
        networks = list(self._daemon.networks.values())
        summaries = [summary_message(live, await live.assessor.current()) for live in networks]
        return across_networks(pb.ListNetworksResponse(networks=summaries), summaries)

    async def forget_network(
        self, request: pb.ForgetNetworkRequest, _: Caller
    ) -> pb.ForgetNetworkResponse:
        await self._daemon.forget(request.network)
        return pb.ForgetNetworkResponse()

    async def get_network_state(
        self, request: pb.GetNetworkStateRequest, caller: Caller
    ) -> pb.GetNetworkStateResponse:
        live, at = self._daemon.network(request.network), wire.time_in(request, "at")

        async def pages() -> list[NetworkState]:
            whole = await in_thread(state_message, live, await live.assessor.at(at), at)
            return await in_thread(answer_size.split, whole)

        if request.page_token:
            page, token = self._state_pages.next(request.page_token)
        else:
            made = pages() if at is None else self.desk.in_turn(caller, pages)
            page, token = self._state_pages.first(await made)
        return pb.GetNetworkStateResponse(state=page, next_page_token=token)

    async def get_timeline(
        self, request: timeline_pb2.GetTimelineRequest, _: Caller
    ) -> timeline_pb2.GetTimelineResponse:
        live = self._daemon.network(request.network)
        page = await self._daemon.store.run(timeline_page, live.name, request)
        events = (entry.event for entry in page.entries if entry.HasField("event"))
        await in_thread(live.bookings.mark_planned, events, live.ledger.state.network)
        return page if request.page_token else with_doubts(page, live.doubts(live.assessor.latest))

    async def list_recommendations(
        self, request: pb.ListRecommendationsRequest, _: Caller
    ) -> pb.ListRecommendationsResponse:
        self._check_filter(request.network, request.kind)
        page = await self._daemon.store.run(_recommendation_page, request)
        for item in page.recommendations:
            self._daemon.board.with_current_doubts(item)
        networks = (summary_message(n, n.assessor.latest) for n in self._daemon.networks.values())
        return across_networks(page, networks, request.network)

    async def get_recommendation(
        self, request: pb.GetRecommendationRequest, _: Caller
    ) -> pb.GetRecommendationResponse:
        return pb.GetRecommendationResponse(recommendation=await self._daemon.board.get(request.id))

    def subscribe(
        self, request: pb.SubscribeRequest, _: Caller
    ) -> AsyncGenerator[pb.SubscribeResponse]:
        self._check_filter(request.network, request.kind)
        return self._daemon.board.subscribe(request, self._daemon.config.limits.max_subscribers)

    async def accept_recommendation(
        self, request: pb.AcceptRecommendationRequest, caller: Caller
    ) -> pb.AcceptRecommendationResponse:
        actor = _actor(request, caller)
        decided = await self._daemon.board.decide(
            request.id, STATUS_ACCEPTED, actor, request.reason
        )
        return pb.AcceptRecommendationResponse(recommendation=decided)

    async def reject_recommendation(
        self, request: pb.RejectRecommendationRequest, caller: Caller
    ) -> pb.RejectRecommendationResponse:
        actor = _actor(request, caller)
        decided = await self._daemon.board.decide(
            request.id, STATUS_REJECTED, actor, request.reason
        )
        if live := self._daemon.networks.get(decided.network):
            live.solve_again(subject_of(decided))
        return pb.RejectRecommendationResponse(recommendation=decided)

    async def what_if(self, request: pb.WhatIfRequest, caller: Caller) -> pb.WhatIfResponse:
        return await self.desk.answer(caller, request, questions.what_if, needs_traffic=True)

    async def trace_path(
        self, request: path_pb2.TracePathRequest, caller: Caller
    ) -> path_pb2.TracePathResponse:
        return await self.desk.answer(caller, request, questions.path)

    async def audit(
        self, request: audit_pb2.AuditRequest, caller: Caller
    ) -> audit_pb2.AuditResponse:
        return await self.desk.answer(caller, request, questions.audit)

    async def reconcile(
        self, request: counters_pb2.ReconcileRequest, caller: Caller
    ) -> counters_pb2.ReconcileResponse:
        return await self.desk.answer(caller, request, questions.reconcile, needs_traffic=True)

    async def plan_capacity(
        self, request: capacity_pb2.PlanCapacityRequest, caller: Caller
    ) -> capacity_pb2.PlanCapacityResponse:
        days = ahead.days_for_capacity(request)
        return await self.desk.plan(
            caller, request, questions.search_capacity, ahead.capacity, days=days
        )

    async def plan_drain(
        self, request: drain_pb2.PlanDrainRequest, caller: Caller
    ) -> drain_pb2.PlanDrainResponse:
        days = questions.days_in(request)
        respond = partial(ahead.drain, self._daemon.network(request.network).bookings.ahead())
        return await self.desk.plan(caller, request, questions.search_drain, respond, days=days)

    async def forecast(
        self, request: forecast_pb2.ForecastRequest, caller: Caller
    ) -> forecast_pb2.ForecastResponse:
        days = questions.days_in(request, HISTORY_DAYS)
        return await self.desk.answer(
            caller, request, ahead.forecast, needs_traffic=True, days=days
        )

    async def plan_calendar(
        self, request: calendar_pb2.PlanCalendarRequest, caller: Caller
    ) -> calendar_pb2.PlanCalendarResponse:
        live = self._daemon.network(request.network)
        return await ahead.calendar(self.desk, live, request, caller)

    async def book_jobs(
        self, request: calendar_pb2.BookJobsRequest, caller: Caller
    ) -> calendar_pb2.BookJobsResponse:
        return await ahead.book(self.desk, self._daemon.network(request.network), request, caller)

    async def plan_steering(
        self, request: steer_pb2.PlanSteeringRequest, caller: Caller
    ) -> steer_pb2.PlanSteeringResponse:
        return await self.desk.plan(caller, request, questions.search_steer, questions.steer)

    async def solve(self, request: pb.SolveRequest, caller: Caller) -> pb.SolveResponse:
        live = self._daemon.network(request.network)
        self._check_filter(live.name, request.kind)
        schedules = [
            s for subject, s in live.schedules.items() if request.kind in ("", subject.kind)
        ]
        if not schedules:
            reason = f"{request.kind or 'every solver'} is off or not configured for {live.name}"
            raise Refusal(Ground.FAILED_PRECONDITION, reason)
        async with self.desk.solving(caller):
            results = await asyncio.gather(*(schedule.solve_now() for schedule in schedules))
        doubts = live.doubts(await live.assessor.current())
        return with_doubts(pb.SolveResponse(results=results), doubts)

    async def list_relay_assignments(
        self, request: relays_pb2.ListRelayAssignmentsRequest, caller: Caller
    ) -> relays_pb2.ListRelayAssignmentsResponse:
        live = self._daemon.network(request.network)
        network, traffic, settings = (
            _topology_of(live),
            live.ledger.state.traffic,
            live.config.relays,
        )
        recommendation = self._daemon.board.open.get(Subject(live.name, "relays"))
        if request.recommendation_id:
            recommendation = await self._daemon.board.get(request.recommendation_id)
        relays = request.relays or (
            recommendation.relays.relays if recommendation else settings.installed
        )
        if not relays:
            reason = "no relays are recommended or installed; name some, or a relay recommendation"
            raise Refusal(Ground.FAILED_PRECONDITION, reason)

        def answer() -> relays_pb2.ListRelayAssignmentsResponse:
            from trimtab.advisors.relays.assignments import assignment_page

            return assignment_page(network, traffic, settings, tuple(relays), request)

        page = await self.desk.in_turn(caller, partial(in_thread, answer))
        return with_doubts(page, live.doubts(await live.assessor.current()))

    async def _push(
        self, request: pushes.PushRequest, read: Callable[[LiveNetwork], Input]
    ) -> pb.Receipt:
        live, push = self._daemon.network(request.network), pushes.push_of(request)
        # A retry is answered before it is read, because the network may no longer fit it.
        if push is not None and (receipt := await live.ledger.receipt_of(push)):
            return receipt
        entry = await in_thread(read, live)
        if isinstance(entry, EventsInput):
            self._allowance.spend(
                len(entry.events), self._daemon.config.limits.max_events_per_second
            )
        receipt = await pushes.submitted(live.ledger, entry, request, live.config, push)
        if isinstance(entry, SnapshotInput):
            receipt.warnings.extend(entry.network.warnings)
        return receipt

    def _check_filter(self, network: str, kind: str) -> None:
        if network:
            self._daemon.network(network)
        if kind and kind not in KINDS:
            raise unknown("kind of recommendation", kind, KINDS)


def _topology_of(live: LiveNetwork) -> Network:
    if live.ledger.state.network is None:
        raise Refusal(Ground.FAILED_PRECONDITION, f"{live.name} has no topology yet")
    return live.ledger.state.network


def _actor(
    request: pb.AcceptRecommendationRequest | pb.RejectRecommendationRequest, caller: Caller
) -> str:
    """A claimed name never hides the one that was proved."""
    if len(request.actor) + len(request.reason) > _MAX_REASON_LENGTH:
        raise InputError(f"actor and reason may have {_MAX_REASON_LENGTH} characters together")
    if caller.name and request.actor not in ("", caller.name):
        return f"{caller.name} (for {request.actor})"
    return caller.name or request.actor or "anonymous"


def _recommendation_page(
    connection: Connection, request: pb.ListRecommendationsRequest
) -> pb.ListRecommendationsResponse:
    rows = history.newest_first(
        connection,
        request.network,
        request.kind,
        include_closed=request.include_closed,
        start=paging.page_start(request.page_token),
    )
    rows, again = itertools.tee(rows)
    wanted = itertools.islice((item for _, item in rows), request.page_size or _DEFAULT_PAGE_SIZE)
    page = paging.fitting(wanted)
    following = next(itertools.islice(again, len(page), None), None)
    token = str(following[0]) if following else ""
    return pb.ListRecommendationsResponse(recommendations=page, next_page_token=token)
