"""Push requests as inputs for a ledger."""

import hashlib
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from trimtab.config.network import NetworkConfig
from trimtab.core import wire, wire_policies
from trimtab.core.state import EventsInput, Input, PoliciesInput, SnapshotInput, State, TrafficInput
from trimtab.engine.journal.holding import HeldBack, Vetting, vetting_of
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.refusal import Ground, Refusal
from trimtab.engine.tasks import in_thread
from trimtab.store.journal import Push
from trimtab.v1 import service_pb2 as pb
from trimtab_adapters import Document, FlowOptions, read_demands, read_events, read_topology
from trimtab_adapters.document import sent_together
from trimtab_adapters.headends import listings_of
from trimtab_adapters.overlays import read_policies
from trimtab_adapters.spelling.stated_areas import area_doubts, with_standard_area_names
from trimtab_adapters.tables.ends import Ends
from trimtab_adapters.topology import with_default_capacity
from trimtab_model import InputError
from trimtab_model.errors import located

PushRequest = (
    pb.PushSnapshotRequest | pb.PushTrafficRequest | pb.PushEventsRequest | pb.PushPoliciesRequest
)

_MAX_PUSH_ID_LENGTH = 200


def push_of(request: PushRequest) -> Push | None:
    if len(request.push_id) > _MAX_PUSH_ID_LENGTH:
        raise InputError(f"a push_id has at most {_MAX_PUSH_ID_LENGTH} characters")
    if not request.push_id:
        return None
    digest = hashlib.sha256(request.SerializeToString(deterministic=True)).hexdigest()
    return Push(request.push_id, digest, datetime.now(UTC))


async def submitted(
    ledger: Ledger, entry: Input, request: PushRequest, config: NetworkConfig, push: Push | None
) -> pb.Receipt:
    """One that is held back gets a receipt too, since its sender has made no mistake."""
    documents = [_document(message) for message in getattr(request, "documents", ())]
    vetting = Vetting()
    if documents and isinstance(entry, SnapshotInput):
        vetting = await in_thread(vetting_of, documents, config.topology_options)
    vetting = replace(vetting, force=getattr(request, "force", False))
    try:
        return await ledger.submit(entry, push=push, vetting=vetting)
    except HeldBack as held:
        version = ledger.state.version
        return pb.Receipt(version=version, warnings=[str(held)], unchanged=True, held_back=True)


def snapshot_input(request: pb.PushSnapshotRequest, config: NetworkConfig) -> SnapshotInput:
    _require_one(snapshot=request.snapshot.routers, documents=request.documents)
    if request.documents:
        documents = sent_together([_document(message) for message in request.documents])
        network = read_topology(documents, config.topology_options)
    else:
        network = with_standard_area_names(wire.network_from(request.snapshot))
        doubts = [doubt for doubt in area_doubts(network) if doubt not in network.warnings]
        network = with_default_capacity(network.with_warnings(*doubts), config.default_capacity)
    if request.HasField("time"):
        return SnapshotInput(network, wire.time_from(request.time), observed=True)
    return SnapshotInput(network, datetime.now(UTC))


def traffic_input(
    request: pb.PushTrafficRequest, state: State, config: NetworkConfig, warn: Callable[[str], None]
) -> TrafficInput:
    _require_one(matrices=request.matrices, document=request.document.content)
    if request.matrices:
        known_as = Ends(state.network, warn).target
        series = tuple(
            replace(traffic, routers=tuple(map(known_as, traffic.routers)))
            for traffic in map(wire.traffic_from, request.matrices)
        )
        if state.network is not None:
            for traffic in series:
                traffic.check(state.network)
    else:
        flows = config.flows.options
        flows = FlowOptions(
            seconds=request.flow_seconds if request.HasField("flow_seconds") else flows.seconds,
            sampling=request.flow_sampling or flows.sampling,
            routers={**flows.routers, **request.flow_routers},
        )
        series = read_demands(_document(request.document), state.network, warn=warn, flows=flows)
    if request.HasField("scale"):
        if not 0 <= request.scale < math.inf:
            raise InputError(f"the scale must be 0 or more, not {request.scale}")
        series = tuple(traffic.scaled(request.scale) for traffic in series)
    return TrafficInput(series)


def events_input(request: pb.PushEventsRequest, state: State) -> EventsInput:
    _require_one(events=request.events, document=request.document.content)
    if state.topology is None:
        raise Refusal(Ground.FAILED_PRECONDITION, "events need a topology; push one first")
    if not request.events:
        return EventsInput(read_events(_document(request.document), state.topology))
    events = []
    for position, message in enumerate(request.events):
        with located(f"events[{position}]"):
            events.append(wire.event_from(message))
            events[-1].affected(state.topology)
    return EventsInput(tuple(events))


def policies_input(
    request: pb.PushPoliciesRequest, state: State, warn: Callable[[str], None]
) -> PoliciesInput:
    values = [*request.policies, *request.lsps]
    if values or request.documents or not request.replace_all:
        _require_one(policies=values, documents=request.documents)
    if state.snapshot is None:
        raise Refusal(Ground.FAILED_PRECONDITION, "policies need a topology; push one first")
    network = state.snapshot.network
    if values:
        tunnels = [*map(wire_policies.policy_from, request.policies)]
        listings = listings_of([*tunnels, *map(wire_policies.lsp_from, request.lsps)])
    else:
        documents = sent_together([_document(message) for message in request.documents])
        listings = read_policies(documents, network, warn, request.headend)
    for listing in listings:
        if listing.headend not in network.router_index:  # or it would stay, and never be used
            raise InputError(
                f"the topology has no headend {listing.headend!r}: use its name there, keep the "
                "prompt in its output, or give --headend"
            )
        for doubt in listing.doubts:
            warn(doubt.summary)
    return PoliciesInput("push", tuple(listings), request.replace_all)


class EventAllowance:
    """A token bucket that holds one second's worth of events."""

    def __init__(self) -> None:
        self._spent, self._time = 0.0, time.monotonic()

    def spend(self, count: int, per_second: int) -> None:
        now = time.monotonic()
        self._spent, self._time = max(0, self._spent - (now - self._time) * per_second), now
        if self._spent + count > per_second:
            advice = "send smaller batches" if count > per_second else "retry in a second"
            reason = f"the limit is {per_second} events a second; {advice}"
            raise Refusal(Ground.RESOURCE_EXHAUSTED, reason)
        self._spent += count


def _require_one(**choices: Sequence[object]) -> None:
    if sum(len(choice) > 0 for choice in choices.values()) != 1:
        raise InputError(f"give exactly one of {' and '.join(choices)}, and not empty")


def _document(message: pb.Document) -> Document:
    return Document(message.name or "the pushed document", message.content)
