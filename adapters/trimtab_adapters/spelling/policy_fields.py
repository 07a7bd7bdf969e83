"""Policies and LSPs as a JSON snapshot spells them."""

from typing import Any

from trimtab_adapters.spelling.values import parse_integer, parse_number, parse_rate
from trimtab_adapters.text.keyed import Fields
from trimtab_model import CandidatePath, InputError, Lsp, Policy, Segment, SegmentList, Steering
from trimtab_model.sids import AdjacencySid, PrefixSid

_LSP_NUMBERS = ("setup_priority", "hold_priority", "include_any", "include_all", "exclude_any")


def read_policy(item: Fields) -> Policy:
    return Policy(paths=item.each("paths", _path), **_shared(item))


def read_lsp(item: Fields) -> Lsp:
    return Lsp(
        route=item.each("route", _segment),
        pinned=item.flag("pinned"),
        bandwidth_bps=item.parse("bandwidth_bps", parse_rate) or 0.0,
        **_given(**{key: item.parse(key, parse_integer) for key in _LSP_NUMBERS}),
        **_shared(item),
    )


def read_label_range(item: Fields) -> tuple[int, int]:
    return item.parse("first", parse_integer) or 0, item.parse("size", parse_integer) or 0


def read_prefix_sid(item: Fields) -> PrefixSid:
    flags = map(item.flag, ("strict", "no_php", "explicit_null", "passed_on"))
    index = item.parse("index", parse_integer) or 0
    return PrefixSid(item.text("prefix", required=True), index, *flags)


def read_adjacency_sid(item: Fields) -> AdjacencySid:
    return AdjacencySid(item.parse("label", parse_integer) or 0, item.text("neighbour"))


def _shared(item: Fields) -> dict[str, Any]:
    return {
        "headend": item.text("headend", required=True),
        "endpoint": item.text("endpoint", required=True),
        "name": item.text("name"),
        "steering": item.choice("steering", Steering.INGRESS),
        "traffic_class": item.text("traffic_class"),
    }


def _path(item: Fields) -> CandidatePath:
    preference = item.parse("preference", parse_integer)
    return CandidatePath(item.each("lists", _list), **_given(preference=preference))


def _list(item: Fields) -> SegmentList:
    weight = item.parse("weight", parse_number)
    return SegmentList(item.each("segments", _segment), **_given(weight=weight))


def _segment(item: Fields) -> Segment:
    router, link = item.text("router"), item.text("link")
    if bool(router) == bool(link):
        raise InputError("a segment names either a router or a link")
    return Segment(link or router, bool(link))


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
