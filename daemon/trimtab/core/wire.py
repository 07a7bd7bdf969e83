"""The model to and from its protobuf messages, which are also how it is stored."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import numpy as np
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from trimtab.core.wire_igp import igp_from, igp_message
from trimtab.core.wire_policies import lsp_from, lsp_message, policy_from, policy_message
from trimtab.v1 import doubt_pb2, policy_pb2
from trimtab.v1 import network_pb2 as pb
from trimtab_model import (
    Doubt,
    Event,
    EventKind,
    InputError,
    Link,
    MetricChange,
    Network,
    Protocol,
    Router,
    TrafficMatrix,
)
from trimtab_model.sids import AdjacencySid, PrefixSid

PROTOCOLS = {protocol: pb.Protocol.Value(f"PROTOCOL_{protocol.name}") for protocol in Protocol}
_PROTOCOL_OF = {number: p for p, number in PROTOCOLS.items()} | {
    pb.PROTOCOL_UNSPECIFIED: Protocol.OSPF
}
_EVENT_KINDS = {kind: pb.EventKind.Value(f"EVENT_KIND_{kind.name}") for kind in EventKind}
_EVENT_KIND_OF = {number: kind for kind, number in _EVENT_KINDS.items()}


def to_dict(message: Message) -> dict[str, Any]:
    """A message with proto field names and with zero values present."""
    return MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )


def to_json(message: Message) -> str:
    """`to_dict` on one line."""
    return json.dumps(to_dict(message))


def timestamp(time: datetime | None) -> Timestamp | None:
    if time is None:
        return None
    message = Timestamp()
    message.FromDatetime(time)
    return message


def time_from(message: Timestamp) -> datetime:
    try:
        return message.ToDatetime(UTC)
    except (ValueError, OverflowError):
        raise InputError(f"{message.seconds} seconds since 1970 is not a valid time") from None


def time_in(message: Message, field: str) -> datetime | None:
    return time_from(getattr(message, field)) if message.HasField(field) else None


def snapshot_message(network: Network) -> pb.Snapshot:
    routers = [
        pb.Router(
            name=router.name,
            label=router.label,
            latitude=router.latitude,
            longitude=router.longitude,
            is_lan=router.is_lan,
            overloaded=router.overloaded,
            down=not router.up,
            loopback=router.loopback,
            max_paths=router.max_paths,
            vendor=router.vendor,
            narrow=router.narrow,
            tags=router.tags,
            overloaded_in=router.overloaded_in,
            sid_index=router.sid_index,
            strict_sid_index=router.strict_sid_index,
            label_block=[policy_pb2.LabelRange(first=a, size=n) for a, n in router.label_block],
            stack_depth=router.stack_depth,
            fallback=router.fallback,
            prefix_sids=[policy_pb2.PrefixSid(**asdict(sid)) for sid in router.prefix_sids],
        )
        for router in network.routers
    ]
    links = [
        pb.Link(
            id=link.id,
            source=link.source,
            target=link.target,
            metric=link.metric,
            capacity_bps=link.capacity_bps,
            delay_ms=link.delay_ms,
            interface=link.interface,
            address=link.address,
            srlgs=link.srlgs,
            tags=link.tags,
            circuit=link.circuit,
            red_threshold=link.red_threshold,
            down=not link.up,
            capacity_assumed=link.capacity_assumed,
            background_bps=link.background_bps,
            fixed=link.fixed,
            area=link.area,
            other_areas=[pb.OtherArea(area=area, metric=cost) for area, cost in link.other_areas],
            adjacency_sid=link.adjacency_sid,
            te_metric=link.te_metric,
            affinities=link.affinities,
            reservable_bps=link.reservable_bps,
            members=link.members if link.members > 1 else 0,
            failed_members=link.failed_members,
            other_sids=[policy_pb2.AdjacencySid(**sid._asdict()) for sid in link.other_sids],
            reserved_bps=link.reserved_bps,
        )
        for link in network.links
    ]
    return pb.Snapshot(
        routers=routers,
        links=links,
        protocol=PROTOCOLS[network.protocol],
        warnings=network.warnings,
        igp=igp_message(network.igp),
        doubts=doubt_messages(network.doubts),
        policies=map(policy_message, network.policies),
        lsps=map(lsp_message, network.lsps),
    )


def network_from(snapshot: pb.Snapshot) -> Network:
    if snapshot.protocol not in _PROTOCOL_OF:
        raise InputError(f"unknown protocol number {snapshot.protocol}")
    routers = tuple(
        Router(
            name=router.name,
            label=router.label,
            latitude=router.latitude if router.HasField("latitude") else None,
            longitude=router.longitude if router.HasField("longitude") else None,
            is_lan=router.is_lan,
            overloaded=router.overloaded,
            up=not router.down,
            loopback=router.loopback,
            max_paths=router.max_paths if router.HasField("max_paths") else None,
            vendor=router.vendor,
            narrow=router.narrow,
            tags=tuple(router.tags),
            overloaded_in=tuple(router.overloaded_in),
            sid_index=_optional(router, "sid_index"),
            strict_sid_index=_optional(router, "strict_sid_index"),
            label_block=tuple((labels.first, labels.size) for labels in router.label_block),
            stack_depth=_optional(router, "stack_depth"),
            fallback=tuple(router.fallback),
            prefix_sids=tuple(
                PrefixSid(s.prefix, s.index, s.strict, s.no_php, s.explicit_null, s.passed_on)
                for s in router.prefix_sids
            ),
        )
        for router in snapshot.routers
    )
    links = tuple(
        Link(
            id=link.id,
            source=link.source,
            target=link.target,
            metric=link.metric,
            capacity_bps=link.capacity_bps if link.HasField("capacity_bps") else None,
            delay_ms=link.delay_ms if link.HasField("delay_ms") else None,
            interface=link.interface,
            address=link.address,
            srlgs=tuple(link.srlgs),
            tags=tuple(link.tags),
            circuit=link.circuit,
            red_threshold=link.red_threshold if link.HasField("red_threshold") else None,
            up=not link.down,
            capacity_assumed=link.capacity_assumed,
            background_bps=link.background_bps,
            fixed=link.fixed,
            area=link.area,
            other_areas=tuple(
                (other.area, other.metric if other.HasField("metric") else None)
                for other in link.other_areas
            ),
            adjacency_sid=_optional(link, "adjacency_sid"),
            te_metric=_optional(link, "te_metric"),
            affinities=link.affinities,
            reservable_bps=_optional(link, "reservable_bps"),
            members=link.members or 1,
            failed_members=tuple(link.failed_members),
            other_sids=tuple(AdjacencySid(s.label, s.neighbour) for s in link.other_sids),
            reserved_bps=link.reserved_bps,
        )
        for link in snapshot.links
    )
    protocol = _PROTOCOL_OF[snapshot.protocol]
    return Network(
        routers,
        links,
        protocol,
        tuple(snapshot.warnings),
        igp_from(snapshot.igp),
        doubts=doubts_from(snapshot.doubts),
        policies=tuple(map(policy_from, snapshot.policies)),
        lsps=tuple(map(lsp_from, snapshot.lsps)),
    )


def _optional(message: Message, field: str) -> Any:
    return getattr(message, field) if message.HasField(field) else None


def doubt_messages(doubts: Iterable[Doubt]) -> list[doubt_pb2.Doubt]:
    return [
        doubt_pb2.Doubt(
            kind=d.kind,
            summary=d.summary,
            remedy=d.remedy,
            links=d.links,
            routers=d.routers,
            minor=d.minor,
        )
        for d in doubts
    ]


def doubts_from(messages: Iterable[doubt_pb2.Doubt]) -> tuple[Doubt, ...]:
    return tuple(
        Doubt(m.kind, m.summary, m.remedy, tuple(m.links), tuple(m.routers), m.minor)
        for m in messages
    )


def traffic_message(traffic: TrafficMatrix) -> pb.TrafficMatrix:
    return pb.TrafficMatrix(
        routers=traffic.routers,
        sources=traffic.sources.tolist(),
        targets=traffic.targets.tolist(),
        rates_bps=traffic.rates_bps.tolist(),
        priorities=None if traffic.priorities is None else traffic.priorities.tolist(),
        time=timestamp(traffic.time),
        estimated=traffic.estimated,
        class_names=traffic.class_names,
        classes=None if traffic.classes is None else traffic.classes.tolist(),
        max_delays_ms=None if traffic.max_delays_ms is None else traffic.max_delays_ms.tolist(),
    )


def traffic_from(message: pb.TrafficMatrix) -> TrafficMatrix:
    return TrafficMatrix(
        routers=tuple(message.routers),
        sources=np.array(message.sources, np.uint32).astype(np.int32),
        targets=np.array(message.targets, np.uint32).astype(np.int32),
        rates_bps=np.array(message.rates_bps, np.float64),
        priorities=np.array(message.priorities, np.float64) if message.priorities else None,
        time=time_from(message.time) if message.HasField("time") else None,
        estimated=message.estimated,
        class_names=tuple(message.class_names),
        classes=np.array(message.classes, np.uint32).astype(np.int32) if message.classes else None,
        max_delays_ms=np.array(message.max_delays_ms) if message.max_delays_ms else None,
    )


def event_message(event: Event) -> pb.Event:
    if event.metric is not None and not 0 <= event.metric < 2**32:
        raise InputError(f"{event.metric} is not a metric")
    return pb.Event(
        time=timestamp(event.time),
        kind=_EVENT_KINDS[event.kind],
        source=event.source,
        target=event.target,
        link=event.link,
        router=event.router,
        metric=event.metric,
        member=event.member,
    )


def event_from(message: pb.Event) -> Event:
    if message.kind not in _EVENT_KIND_OF:
        raise InputError("an event needs a kind")
    return Event(
        time=time_from(message.time) if message.HasField("time") else datetime.now(UTC),
        kind=_EVENT_KIND_OF[message.kind],
        source=message.source,
        target=message.target,
        link=message.link,
        router=message.router,
        metric=message.metric if message.HasField("metric") else None,
        member=message.member,
    )


def change_messages(changes: Iterable[MetricChange]) -> list[pb.MetricChange]:
    return [
        pb.MetricChange(
            link=c.link, source=c.source, target=c.target, old=c.old, new=c.new, area=c.area
        )
        for c in changes
    ]


def changes_from(messages: Iterable[pb.MetricChange]) -> tuple[MetricChange, ...]:
    return tuple(MetricChange(m.link, m.source, m.target, m.old, m.new, m.area) for m in messages)
