"""Areas, prefixes and border policies to and from their protobuf messages."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import TypeVar

from trimtab.v1 import network_pb2 as pb
from trimtab_model import (
    Addressing,
    Area,
    AreaKind,
    Border,
    BorderRule,
    ExitSet,
    Igp,
    InputError,
    Prefix,
    PrefixKind,
    Process,
    Range,
)

T = TypeVar("T")

_PREFIX_KINDS = {kind: pb.PrefixKind.Value(f"PREFIX_KIND_{kind.name}") for kind in PrefixKind}
_AREA_KINDS = {kind: pb.AreaKind.Value(f"AREA_KIND_{kind.name}") for kind in AreaKind}
_BORDER_RULES = {rule: pb.BorderRule.Value(f"BORDER_RULE_{rule.name}") for rule in BorderRule}
_ADDRESSING = {each: pb.Addressing.Value(f"ADDRESSING_{each.name}") for each in Addressing}


def igp_message(igp: Igp) -> pb.Igp | None:
    if igp == Igp():
        return None
    return pb.Igp(
        areas=[_area_message(area) for area in igp.areas],
        prefixes=prefix_messages(igp.prefixes),
        exits=[pb.ExitSet(name=exits.name, routers=exits.routers) for exits in igp.exits],
        rfc1583=igp.rfc1583,
        border_rule=_BORDER_RULES[igp.border_rule],
        addressing=addressing_number(igp.addressing),
        processes=map(process_message, igp.processes),
    )


def igp_from(message: pb.Igp) -> Igp:
    return Igp(
        areas=tuple(map(_area_from, message.areas)),
        prefixes=tuple(map(_prefix_from, message.prefixes)),
        exits=tuple(ExitSet(exits.name, tuple(exits.routers)) for exits in message.exits),
        rfc1583=message.rfc1583,
        border_rule=_member(_BORDER_RULES, message.border_rule, "border rule"),
        addressing=addressing_from(message.addressing),
        processes=tuple(map(process_from, message.processes)),
    )


def addressing_number(addressing: Addressing) -> pb.Addressing.ValueType:
    return _ADDRESSING[addressing]


def addressing_from(number: int) -> Addressing:
    return _member(_ADDRESSING, number, "addressing")


def process_message(process: Process) -> pb.Process:
    return pb.Process(**asdict(process))


def process_from(message: pb.Process) -> Process:
    return Process(router=message.router, name=message.name, vrf=message.vrf, vendor=message.vendor)


def prefix_messages(prefixes: Iterable[Prefix]) -> list[pb.Prefix]:
    return [
        pb.Prefix(
            prefix=prefix.prefix,
            router=prefix.router,
            metric=prefix.metric,
            area=prefix.area,
            kind=_PREFIX_KINDS[prefix.kind],
            link=prefix.link,
            forwarding_address=prefix.forwarding_address,
            area_only=not prefix.propagate,
            passes_on=prefix.passes_on,
        )
        for prefix in prefixes
    ]


def _prefix_from(message: pb.Prefix) -> Prefix:
    return Prefix(
        prefix=message.prefix,
        router=message.router,
        metric=message.metric,
        area=message.area,
        kind=_member(_PREFIX_KINDS, message.kind, "kind of prefix"),
        link=message.link,
        forwarding_address=message.forwarding_address,
        propagate=not message.area_only,
        passes_on=message.passes_on,
    )


def _area_message(area: Area) -> pb.Area:
    return pb.Area(
        name=area.name,
        kind=_AREA_KINDS[area.kind],
        borders=[_border_message(border) for border in area.borders],
        virtual_links=[pb.VirtualLink(source=a, target=b) for a, b in area.virtual_links],
        missing=area.missing,
    )


def _area_from(message: pb.Area) -> Area:
    return Area(
        name=message.name,
        kind=_member(_AREA_KINDS, message.kind, "kind of area"),
        borders=tuple(map(_border_from, message.borders)),
        virtual_links=tuple((link.source, link.target) for link in message.virtual_links),
        missing=message.missing,
    )


def _border_message(border: Border) -> pb.Border:
    return pb.Border(
        router=border.router,
        ranges=[
            pb.AreaRange(prefix=r.prefix, hidden=not r.advertise, metric=r.metric, lowest=r.lowest)
            for r in border.ranges
        ],
        only_allowed=border.allowed is not None,
        allowed=border.allowed,
        blocked=border.blocked,
        default_metric=border.default_metric,
        with_parts=border.with_parts,
    )


def _border_from(message: pb.Border) -> Border:
    return Border(
        router=message.router,
        ranges=tuple(
            Range(
                prefix=each.prefix,
                advertise=not each.hidden,
                metric=each.metric if each.HasField("metric") else None,
                lowest=each.lowest,
            )
            for each in message.ranges
        ),
        allowed=tuple(message.allowed) if message.only_allowed or message.allowed else None,
        blocked=tuple(message.blocked),
        default_metric=message.default_metric if message.HasField("default_metric") else None,
        with_parts=message.with_parts,
    )


def _member(numbers: Mapping[T, int], wanted: int, what: str) -> T:
    """An unspecified value is the first, which is the default in each of these."""
    for member, number in numbers.items():
        if wanted in (number, 0):
            return member
    raise InputError(f"unknown {what}: number {wanted}")
