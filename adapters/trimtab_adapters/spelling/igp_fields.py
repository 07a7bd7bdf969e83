"""Areas, prefixes and border policies, as a snapshot holds them."""

from trimtab_adapters.spelling.area_names import parse_area
from trimtab_adapters.spelling.values import parse_integer
from trimtab_adapters.text.keyed import Fields
from trimtab_model import (
    Addressing,
    Area,
    AreaKind,
    Border,
    BorderRule,
    ExitSet,
    Igp,
    Prefix,
    PrefixKind,
    Process,
    Protocol,
    Range,
)


def read_igp(item: Fields, protocol: Protocol) -> Igp:
    return Igp(
        areas=item.each("areas", lambda area: _area(area, protocol)),
        prefixes=item.each("prefixes", lambda prefix: read_prefix(prefix, protocol)),
        exits=item.each(
            "exits", lambda each: ExitSet(each.text("name", required=True), each.texts("routers"))
        ),
        rfc1583=item.flag("rfc1583"),
        border_rule=item.choice("border_rule", BorderRule.CISCO),
        addressing=item.choice("addressing", Addressing.IPV4),
        processes=item.each("processes", _process),
    )


def _process(item: Fields) -> Process:
    return Process(**{key: item.text(key) for key in ("router", "name", "vrf", "vendor")})


def read_prefix(item: Fields, protocol: Protocol) -> Prefix:
    return Prefix(
        prefix=item.text("prefix", required=True),
        router=item.text("router", required=True),
        metric=item.parse("metric", parse_integer) or 0,
        area=parse_area(item.text("area"), protocol),
        kind=item.choice("kind", PrefixKind.INTERNAL),
        link=item.text("link"),
        forwarding_address=item.text("forwarding_address"),
        propagate=not item.flag("area_only"),
        passes_on=item.flag("passes_on"),
    )


def read_range(item: Fields) -> Range:
    return Range(
        prefix=item.text("prefix", required=True),
        advertise=not item.flag("hidden"),
        metric=item.parse("metric", parse_integer),
        lowest=item.flag("lowest"),
    )


def _area(item: Fields, protocol: Protocol) -> Area:
    name, missing = item.text("name", required=True), item.flag("missing")
    return Area(
        name=name if missing else parse_area(name, protocol),  # a missing one's id may be unknown
        kind=item.choice("kind", AreaKind.NORMAL),
        borders=item.each("borders", _border),
        virtual_links=item.each(
            "virtual_links",
            lambda link: (link.text("source", required=True), link.text("target", required=True)),
        ),
        missing=missing,
    )


def _border(item: Fields) -> Border:
    allowed = item.texts("allowed")
    return Border(
        router=item.text("router"),
        ranges=item.each("ranges", read_range),
        allowed=allowed if item.flag("only_allowed") or allowed else None,
        blocked=item.texts("blocked"),
        default_metric=item.parse("default_metric", parse_integer),
        with_parts=item.flag("with_parts"),
    )
