"""Trimtab's JSON snapshot: the JSON form of the `trimtab.v1.Snapshot` message."""

import re

from trimtab_adapters.document import Document
from trimtab_adapters.spelling.area_names import parse_area
from trimtab_adapters.spelling.igp_fields import read_igp
from trimtab_adapters.spelling.link_ids import LinkIds
from trimtab_adapters.spelling.policy_fields import (
    read_adjacency_sid,
    read_label_range,
    read_lsp,
    read_policy,
    read_prefix_sid,
)
from trimtab_adapters.spelling.values import parse_integer, parse_number, parse_rate, quoted
from trimtab_adapters.spelling.wording import counted
from trimtab_adapters.text.json_text import in_item, objects_in, parse_json
from trimtab_adapters.text.keyed import Fields
from trimtab_model import Doubt, InputError, Link, Network, Protocol, Router
from trimtab_model.errors import located, unknown

# By the message's names and numbers, and by the words that Trimtab prints.
_PROTOCOLS = {
    **dict.fromkeys(("", "0", "unspecified", "1", "ospf"), Protocol.OSPF),
    **dict.fromkeys(("2", "isis_narrow"), Protocol.ISIS_NARROW),
    **dict.fromkeys(("3", "isis_wide"), Protocol.ISIS_WIDE),
}


def is_snapshot(document: Document) -> bool:
    """Any JSON object, so this is asked last: the reader then says what is wrong with it."""
    return re.match(r"\s*(//.*\n\s*)?\{", document.text) is not None


def read_snapshot(document: Document) -> Network:
    with located(document.name):
        content = parse_json(document.text)
        if not isinstance(content, dict) or not {"routers", "links"} & content.keys():
            raise InputError("expected a snapshot with routers and links, or node-link JSON")
        router_items = [Fields(item) for item in objects_in(content, "routers")]
        link_items = [Fields(item) for item in objects_in(content, "links")]
        top = Fields({key: content[key] for key in content if key not in ("routers", "links")})
        protocol = top.parse("protocol", _protocol) or Protocol.OSPF
        warnings = list(top.texts("warnings"))
        igp = read_igp(top.child("igp"), protocol)
        doubts = tuple(map(_doubt, top.children("doubts")))
        tunnels = top.each("policies", read_policy) + top.each("lsps", read_lsp)
    routers: dict[str, Router] = {}
    for index, item in enumerate(router_items):
        with in_item(document, "routers", index):
            router = _router(item, protocol)
            if routers.setdefault(router.name, router) is not router:
                raise InputError(f"router {router.name!r} appears more than once")
    if missing := sum(item.unread.get("metric") is None for item in link_items):
        warnings.append(
            f"{counted(missing, 'link', 'have')} no metric, so 1 is assumed, or 0 out of a LAN"
        )
    links, ids = [], LinkIds()
    for index, item in enumerate(link_items):
        with in_item(document, "links", index):
            link = _link(item, ids, routers, protocol)
            for end in (link.source, link.target):
                if router_items and end not in routers:
                    raise unknown("router", end, routers)
                routers.setdefault(end, Router(name=end))
            # A network of this one link checks its metric, while the line is known.
            Network((routers[link.source], routers[link.target]), (link,), protocol)
        links.append(link)
    if not routers:
        raise document.error("the snapshot has no routers")
    if ignored := sorted(
        {key for item in (top, *router_items, *link_items) for key in item.left_over()}
    ):
        warnings.append(f"unknown keys are ignored: {', '.join(map(quoted, ignored[:10]))}")
    warnings += ids.warnings
    network = Network(tuple(routers.values()), tuple(links), protocol, tuple(warnings), igp)
    return network.with_doubts(*doubts).with_policies(tunnels)


def _doubt(item: Fields) -> Doubt:
    item.text("network")  # it only tells apart the doubts of several networks
    kind, summary = item.text("kind", required=True), item.text("summary", required=True)
    concerned = item.texts("links"), item.texts("routers")
    return Doubt(kind, summary, item.text("remedy"), *concerned, item.flag("minor"))


def _router(item: Fields, protocol: Protocol) -> Router:
    return Router(
        name=item.text("name", required=True),
        label=item.text("label"),
        latitude=item.parse("latitude", parse_number),
        longitude=item.parse("longitude", parse_number),
        is_lan=item.flag("is_lan"),
        overloaded=item.flag("overloaded"),
        vendor=item.text("vendor"),
        up=not item.flag("down"),
        loopback=item.text("loopback"),
        max_paths=item.parse("max_paths", parse_integer),
        narrow=item.flag("narrow"),
        tags=item.texts("tags"),
        overloaded_in=tuple(parse_area(area, protocol) for area in item.texts("overloaded_in")),
        sid_index=item.parse("sid_index", parse_integer),
        strict_sid_index=item.parse("strict_sid_index", parse_integer),
        label_block=item.each("label_block", read_label_range),
        stack_depth=item.parse("stack_depth", parse_integer),
        fallback=item.texts("fallback"),
        prefix_sids=item.each("prefix_sids", read_prefix_sid),
    )


def _link(item: Fields, ids: LinkIds, routers: dict[str, Router], protocol: Protocol) -> Link:
    source, target = item.text("source", required=True), item.text("target", required=True)
    metric = item.parse("metric", parse_integer)
    if metric is None:
        metric = 0 if source in routers and routers[source].is_lan else 1
    return Link(
        id=ids.claim(source, target, item.text("id")),
        source=source,
        target=target,
        metric=metric,
        capacity_bps=item.parse("capacity_bps", parse_rate),
        capacity_assumed=item.flag("capacity_assumed"),
        background_bps=item.parse("background_bps", parse_number) or 0.0,
        delay_ms=item.parse("delay_ms", parse_number),
        interface=item.text("interface"),
        address=item.text("address"),
        srlgs=item.texts("srlgs"),
        tags=item.texts("tags"),
        circuit=item.text("circuit"),
        red_threshold=item.parse("red_threshold", parse_number),
        fixed=item.flag("fixed"),
        area=parse_area(item.text("area"), protocol),
        other_areas=tuple(
            (
                parse_area(other.text("area", required=True), protocol),
                other.parse("metric", parse_integer),
            )
            for other in item.children("other_areas")
        ),
        adjacency_sid=item.parse("adjacency_sid", parse_integer),
        te_metric=item.parse("te_metric", parse_integer),
        affinities=item.parse("affinities", parse_integer) or 0,
        reservable_bps=item.parse("reservable_bps", parse_rate),
        members=item.parse("members", parse_integer) or 1,
        failed_members=item.texts("failed_members"),
        other_sids=item.each("other_sids", read_adjacency_sid),
        reserved_bps=item.parse("reserved_bps", parse_number) or 0.0,
        up=not item.flag("down"),
    )


def _protocol(text: str) -> Protocol:
    key = text.lower().replace("-", "_").removeprefix("protocol_")
    if key not in _PROTOCOLS:
        raise unknown("protocol", text, (f"PROTOCOL_{protocol.name}" for protocol in Protocol))
    return _PROTOCOLS[key]
