"""SR policies and RSVP-TE LSPs to and from their protobuf messages."""

from collections.abc import Iterable
from typing import Any

from trimtab.v1 import policy_pb2 as pb
from trimtab_model import CandidatePath, InputError, Lsp, Policy, Segment, SegmentList, Steering
from trimtab_model.policies import DEFAULT_PREFERENCE, LOWEST_PRIORITY, Tunnel

STEERING = {Steering.INGRESS: pb.STEERING_INGRESS, Steering.SHORTCUT: pb.STEERING_SHORTCUT}
_STEERING_OF = {n: s for s, n in STEERING.items()} | {pb.STEERING_UNSPECIFIED: Steering.INGRESS}
_LSP_FIELDS = ("pinned", "bandwidth_bps", "include_any", "include_all", "exclude_any")
_PRIORITIES = ("setup_priority", "hold_priority")


def policy_message(policy: Policy) -> pb.Policy:
    paths = [
        pb.CandidatePath(
            preference=path.preference,
            lists=[
                pb.SegmentList(segments=segment_messages(each.segments), weight=each.weight)
                for each in path.lists
            ],
        )
        for path in policy.paths
    ]
    return pb.Policy(paths=paths, **_shared_fields(policy))


def policy_from(message: pb.Policy) -> Policy:
    paths = tuple(
        CandidatePath(
            tuple(
                SegmentList(_segments(each.segments), each.weight if each.HasField("weight") else 1)
                for each in path.lists
            ),
            path.preference if path.HasField("preference") else DEFAULT_PREFERENCE,
        )
        for path in message.paths
    )
    return Policy(paths=paths, **_shared_values(message))


def lsp_message(lsp: Lsp) -> pb.Lsp:
    own = {field: getattr(lsp, field) for field in (*_LSP_FIELDS, *_PRIORITIES)}
    return pb.Lsp(route=segment_messages(lsp.route), **own, **_shared_fields(lsp))


def lsp_from(message: pb.Lsp) -> Lsp:
    own = {field: getattr(message, field) for field in _LSP_FIELDS}
    setup = message.setup_priority if message.HasField("setup_priority") else LOWEST_PRIORITY
    hold = message.hold_priority if message.HasField("hold_priority") else LOWEST_PRIORITY
    own |= {"setup_priority": setup, "hold_priority": hold}
    return Lsp(route=_segments(message.route), **own, **_shared_values(message))


def segment_messages(segments: Iterable[Segment]) -> list[pb.Segment]:
    return [pb.Segment(link=s.name) if s.is_link else pb.Segment(router=s.name) for s in segments]


def _segments(messages: Iterable[pb.Segment]) -> tuple[Segment, ...]:
    return tuple(Segment(m.link or m.router, bool(m.link)) for m in messages)


def _shared_fields(tunnel: Tunnel) -> dict[str, Any]:
    return _names(tunnel) | {"steering": STEERING[tunnel.steering]}


def _shared_values(message: pb.Policy | pb.Lsp) -> dict[str, Any]:
    if message.steering not in _STEERING_OF:
        raise InputError(f"unknown steering number {message.steering}")
    return _names(message) | {"steering": _STEERING_OF[message.steering]}


def _names(tunnel: Tunnel | pb.Policy | pb.Lsp) -> dict[str, Any]:
    return {key: getattr(tunnel, key) for key in ("headend", "endpoint", "name", "traffic_class")}
