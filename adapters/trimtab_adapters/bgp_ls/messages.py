"""ExaBGP's JSON messages, in the shapes of 4.2, 5 and 6, as link-state routes (RFC 9552)."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from trimtab_adapters.bgp_ls.segments import Sids, keyed_apart, sids_in
from trimtab_adapters.lsdb.doubts.unmodelled import reserved_of
from trimtab_adapters.lsdb.parsing.fields import address_of
from trimtab_adapters.lsdb.records import Place, Scope
from trimtab_adapters.spelling.values import quoted
from trimtab_adapters.text.json_text import scalar_text
from trimtab_model import InputError
from trimtab_model.addresses import parse_block

_FAMILY = "bgp-ls bgp-ls"
_LEVEL_1, _LEVEL_2, _OSPFV2, _OSPFV3 = 1, 2, 3, 6
# By name, and by number as early versions have it.
_NODE, _LINK = ("bgpls-node", 1), ("bgpls-link", 2)
_PREFIX = ("bgpls-prefix-v4", 3, "bgpls-prefix-v6", 4)
# Version 4.2 uuencodes a link's name and does not escape the result, which breaks the JSON.
_RAW_LINK_NAME = re.compile(r'''"link-name": "b(['"])[ -`]*?\\n\1"''')
_LATEST = 1e11


class Node(NamedTuple):
    router: str  # an OSPF router id, or an IS-IS system id such as 0000.0000.0001
    lan: str = ""  # if it is a LAN of that router: its address or interface id, or its pseudonode


class Route(NamedTuple):
    """What an announcement replaces and a withdrawal removes: a node, a link or a prefix."""

    scope: Scope
    node: Node
    neighbour: Node | None = None
    addresses: tuple[str, str] = ("", "")  # here and there
    indexes: tuple[int, int] = (0, 0)
    topology: int = 0
    prefix: str = ""
    ospf_type: int = 0
    ipv6_addresses: tuple[str, str] = ("", "")


@dataclass(frozen=True, slots=True)
class Attributes:
    place: Place = field(compare=False)
    name: str = ""
    router_id: str = ""
    area_addresses: tuple[str, ...] = ()
    flags: frozenset[str] = frozenset()  # the letters of a node's or a prefix's
    metric: int | None = None
    capacity_bps: float | None = None
    srlgs: tuple[str, ...] = ()
    forwarding_address: str = ""
    algorithms: tuple[int, ...] = ()  # of segment routing
    has_srv6: bool = False
    reserved_bps: float = 0.0
    reservable_bps: float | None = None
    te_metric: int | None = None
    affinities: int | None = None
    sids: Sids = Sids()  # noqa: RUF009


class Kind(Enum):
    UP = auto()
    DOWN = auto()  # of every peering, if it names no peer
    UPDATE = auto()
    END_OF_RIB = auto()
    KEEPALIVE = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Message:
    kind: Kind
    time: float
    peer: str
    withdrawn: tuple[Route, ...] = ()
    announced: dict[Route, Attributes] = field(default_factory=dict)


def repaired(text: str) -> str:
    return keyed_apart(_RAW_LINK_NAME.sub('"link-name": ""', text))


def parse_line(line: str, place: Place) -> Message:
    try:
        return parse_message(json.loads(repaired(line), strict=False), place)
    except (ValueError, RecursionError):
        raise InputError(f"{quoted(line)} is not valid JSON", *place) from None


def parse_message(content: Any, place: Place) -> Message:
    try:
        return _message(content, place)
    except InputError as error:
        raise InputError(error.cause, *place) from None
    except KeyError as error:
        raise InputError(f"this ExaBGP message lacks {error}", *place) from None
    except (AttributeError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"this is not a message of ExaBGP 4, 5 or 6 ({error})", *place) from None


def _message(content: dict[str, Any], place: Place) -> Message:
    neighbor, time = content.get("neighbor", {}), float(content.get("time", 0))
    peer = scalar_text(neighbor.get("address", {}).get("peer"), "peer")
    body, kind = neighbor.get("message", {}), Kind.OTHER
    if not 0 <= time < _LATEST:
        raise InputError(f"{time} is not a time")
    if neighbor.get("direction") in ("send", "out"):
        pass
    elif content.get("notification") == "shutdown" or neighbor.get("state") == "down":
        kind = Kind.DOWN
    elif neighbor.get("state") == "up":
        kind = Kind.UP
    elif content["type"] == "keepalive":
        kind = Kind.KEEPALIVE
    elif body.get("eor", {}).get("safi") == "bgp-ls":
        kind = Kind.END_OF_RIB
    elif update := body.get("update"):
        withdrawn = tuple(_routes(update.get("withdraw", {}).get(_FAMILY, ())))
        by_next_hop = update.get("announce", {}).get(_FAMILY, {})
        routes = [route for items in by_next_hop.values() for route in _routes(items)]
        version = str(content.get("exabgp"))
        attributes = _attributes(update.get("attribute", {}).get("bgp-ls", {}), version, place)
        if withdrawn or routes:
            return Message(Kind.UPDATE, time, peer, withdrawn, dict.fromkeys(routes, attributes))
    return Message(kind, time, peer)


def _routes(items: list[dict[str, Any]]) -> Iterator[Route]:
    """Static routes, BGP peerings and segment routing say nothing of the IGP."""
    for item in items:
        kind, protocol = item.get("ls-nlri-type"), int(item.get("protocol-id", 0))
        if protocol not in (_LEVEL_1, _LEVEL_2, _OSPFV2, _OSPFV3):
            continue
        if kind not in (*_NODE, *_LINK, *_PREFIX):
            continue
        is_isis = protocol in (_LEVEL_1, _LEVEL_2)
        local = _merged(item["local-node-descriptors" if kind in _LINK else "node-descriptors"])
        area = f"level-{protocol}" if is_isis else _quad(local.get("ospf-area-id", "0.0.0.0"))
        instance = int(item.get("l3-routing-topology", 0))
        scope = Scope(area, str(instance or ""), ospfv3=protocol == _OSPFV3)
        route = Route(scope, _node(local, is_isis))
        if kind in _LINK:
            ids = _merged(item.get("link-identifiers", {}))
            route = route._replace(
                neighbour=_node(_merged(item["remote-node-descriptors"]), is_isis),
                addresses=(_address(item, "interface"), _address(item, "neighbor")),
                ipv6_addresses=(_ipv6_address(item, "interface"), _ipv6_address(item, "neighbor")),
                indexes=(int(ids.get("link-local-id", 0)), int(ids.get("link-remote-id", 0))),
                topology=int(min(item.get("multi-topology-ids") or [0])),
            )
        elif kind not in _NODE:
            prefix = str(parse_block(item["ip-reach-prefix"]))
            if protocol == _OSPFV2 and ":" in prefix:
                raise InputError(f"OSPFv2 cannot carry {prefix}")
            route = route._replace(prefix=prefix, ospf_type=int(item.get("ospf-route-type", 0)))
        yield route


def _merged(parts: dict[str, Any] | list[dict[str, Any]]) -> dict[str, Any]:
    """Version 4.2 has one object where 5 has a list of them."""
    return parts if isinstance(parts, dict) else {k: v for part in parts for k, v in part.items()}


def _listed(attributes: dict[str, Any], key: str) -> list[str]:
    """A key that may repeat is singular in one version and plural in another."""
    value: Any = next((attributes[k] for k in (f"{key}s", f"{key}es", key) if k in attributes), [])
    values = list(value.values()) if isinstance(value, dict) else value
    return [scalar_text(each, key) for each in (values if isinstance(values, list) else [values])]


def _address(item: dict[str, Any], end: str) -> str:
    return next((_quad(a) for a in _listed(item, f"{end}-address") if ":" not in a), "")


def _ipv6_address(item: dict[str, Any], end: str) -> str:
    return next((address_of(a) for a in _listed(item, f"{end}-address") if ":" in a), "")


def _quad(text: str) -> str:
    if "/" in text or parse_block(text).width != 32:
        raise InputError(f"{text!r} is not a dotted quad")
    return text


def _node(descriptors: dict[str, Any], is_isis: bool) -> Node:
    if not is_isis:
        lan = descriptors.get("designated-router-id", "")
        return Node(_quad(descriptors["router-id"]), lan and _quad(lan))
    digits = descriptors["router-id"].replace(".", "").lower()
    if not re.fullmatch(r"[\da-f]{12}([\da-f]{2})?", digits):
        raise InputError(f"{descriptors['router-id']!r} is not an IS-IS system id")
    pseudonode = int(descriptors.get("psn", int(digits[12:] or "0", 16)))
    return Node(".".join(re.findall("....", digits)), f"{pseudonode:02x}" if pseudonode else "")


def _attributes(given: dict[str, Any], version: str, place: Place) -> Attributes:
    metric = given.get("igp-metric", given.get("prefix-metric"))
    if metric is not None and not 0 <= int(metric) < 2**32:
        raise InputError(f"{metric} is not a metric")
    capacity_bps = 8 * float(given.get("maximum-link-bandwidth", 0))
    flags = {**given.get("node-flags", {}), **given.get("igp-flags", {})}
    reservable = float(given.get("maximum-reservable-link-bandwidth", 0))
    has_reservable = "maximum-reservable-link-bandwidth" in given and 0 <= reservable < 1e18
    unreserved = given.get("unreserved-bandwidth") or [reservable]
    ids = _listed(given, "local-te-router-id") or _listed(given, "local-router-id")  # since 6
    own_ids = [text for text in ids if ":" not in text]
    return Attributes(
        place,
        name=scalar_text(given.get("node-name"), "node-name").strip("\0"),
        router_id=_quad(own_ids[0]) if own_ids else "",
        area_addresses=tuple(_area_address(text, version) for text in _listed(given, "area-id")),
        flags=frozenset(letter for letter, is_set in flags.items() if is_set),
        metric=None if metric is None else int(metric),
        # It travels as a 32-bit float, which has seven digits.
        capacity_bps=float(f"{capacity_bps:.7g}") if 1 <= capacity_bps < math.inf else None,
        srlgs=tuple(_listed(given, "shared-risk-link-group")),
        forwarding_address=scalar_text(given.get("ospf-forwarding-address"), "an address"),
        algorithms=tuple(map(int, _listed(given, "sr-algorithm"))),
        has_srv6=any(key.startswith("srv6-") for key in given),
        reserved_bps=reserved_of(8 * reservable, 8 * float(unreserved[-1])),
        reservable_bps=float(f"{8 * reservable:.7g}") if has_reservable else None,
        te_metric=_word(given, "te-metric"),
        affinities=_word(given, "admin-group-mask"),
        sids=sids_in(given),
    )


def _word(given: dict[str, Any], key: str) -> int | None:
    """Version 4.2 puts some numbers in a list."""
    values = _listed(given, key)
    return int(values[0]) % 2**32 if values and values[0] else None


def _area_address(text: str, version: str) -> str:
    """Version 4.2 writes it in hexadecimal, and 5 as a decimal number."""
    digits = text if version.startswith("4") or not text.isdecimal() else f"{int(text):x}"
    digits = "0" * (len(digits) % 2) + digits
    return ".".join([digits[:2], *re.findall(".{1,4}", digits[2:])])
