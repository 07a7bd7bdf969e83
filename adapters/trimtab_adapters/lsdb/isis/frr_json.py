"""IS-IS as newer FRR prints it with `show isis database detail json`.

Older releases have no list of `lsps`, and keep only the last LSP and the last of its neighbours.
"""

import re
from typing import Any

from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.json_values import at, integer_at, objects, values_in
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import (
    Adjacency,
    Database,
    LinkKind,
    Lsp,
    Place,
    Scope,
    segments_of,
)
from trimtab_model import InputError
from trimtab_model.sids import PrefixSid

_LSP_ID = re.compile(r"(\S+)\.([0-9a-f]{2})-([0-9a-f]{2})")
_PREFIXES = {
    "extIpReach": ("ipReach", "ipReachMetric"),
    "ipv6Reach": ("prefix", "metric"),
    "oldIpReachStyle": ("prefix", "metric"),
}
# As its text calls them.
_TE_KEYS = {
    "localIfaceIp": "local interface ip address(es)",
    "remoteIfaceIp": "remote interface ip address(es)",
    "localIfaceIpv6": "local interface ipv6 address(es)",
    "remoteIfaceIpv6": "remote interface ipv6 address(es)",
    "linkLocalId": "link local id",
    "linkRemoteId": "link remote id",
    "maxBandwithBytesSec": "maximum bandwidth",
    "maxResBandwithBytesSec": "maximum reservable bandwidth",
    "teMetric": "te metric",
    "admGroup": "administrative group",
}
_DELAY_BITS = 2**24 - 1  # the average is printed with the flag that marks it as anomalous


def parse(file: str, lines: Lines, database: Database) -> None:
    for place, value in values_in(file, lines):
        for vrf in objects(value.get("vrfs")) or [value]:
            name = fields.vrf_name(at(vrf, "vrf", "name"))
            for area in objects(vrf.get("areas")):
                for level in objects(area.get("levels")):
                    number = 1 if integer_at(level, "id") == 1 else 2
                    scope = Scope(f"level-{number}", str(at(area, "area", "name") or ""), name)
                    entries = (entry for entry in objects(level.get("lsps")) if "pduLen" in entry)
                    database.lsps += (_lsp(entry, place, scope) for entry in entries)


def _lsp(entry: dict[str, Any], place: Place, scope: Scope) -> Lsp:
    if not (name := _LSP_ID.fullmatch(str(at(entry, "lsp", "id")).strip())):
        raise InputError("an LSP here has no id; save the output again", *place)
    bits, holdtime = str(entry.get("attPOl")), str(entry.get("holdtime"))
    numbers = int(name[3], 16), fields.hex_in(str(entry.get("seqNumber")))
    purged = holdtime.startswith("(") or holdtime == "0"
    lsp = Lsp(place, scope, name[1], name[2], *numbers, purged, bits.endswith("/1"))
    lsp.attached = bits.startswith("1/")
    lsp.hostname = str(entry.get("hostname") or "")
    lsp.router_id = fields.address_of(str(entry.get("teRouterId")))
    lsp.area_addresses = [str(entry["areaAddr"])] if "areaAddr" in entry else []
    lsp.addresses = list(filter(None, [fields.address_of(str(entry.get("ipv4")))]))
    for item in objects(entry.get("oldReachStyle")):
        lsp.links.append(_link(LinkKind.NARROW, item, "isReach", place))
    for item in filter(_is_unicast, objects(entry.get("extReach"))):
        is_ipv6 = item.get("mtName") == "ipv6-unicast"
        lsp.links.append(_link(LinkKind.IPV6 if is_ipv6 else LinkKind.WIDE, item, "id", place))
    for key, (prefix_key, metric_key) in _PREFIXES.items():
        # Of narrow prefixes FRR prints only one, and not in a list.
        items = [entry[key]] if at(entry, key, prefix_key) else objects(entry.get(key))
        for item in filter(_is_unicast, items):
            prefix = fields.prefix_of(str(item.get(prefix_key)))
            if prefix and (metric := integer_at(item, metric_key)) is not None:
                lsp.add_prefix(prefix, metric, leaked=item.get("down") in (True, "yes"))
                _read_prefix_sids(lsp, prefix, item)
    for block in objects([entry.get("segmentRoutingGb")]):
        first, size = integer_at(block, "globalBlockBase"), integer_at(block, "globalBlockRange")
        if first and size:
            segments_of(lsp).label_block[first] = size
    if depth := integer_at(entry, "msd"):
        segments_of(lsp).stack_depth = depth
    return lsp


def _read_prefix_sids(lsp: Lsp, prefix: str, item: dict[str, Any]) -> None:
    for sid in objects(item.get("sr")):
        index, algorithm = integer_at(sid, "index"), integer_at(sid, "alg")
        flags = (at(sid, "flags", key) is True for key in ("noPHP", "explicitNull", "readvertised"))
        if index is not None and algorithm in (0, 1):
            segments_of(lsp).sids.append(PrefixSid(prefix, index, algorithm == 1, *flags))


def _is_unicast(item: dict[str, Any]) -> bool:
    return item.get("mtName") in (None, "standard", "ipv4-unicast", "ipv6-unicast")


def _link(kind: LinkKind, item: dict[str, Any], id_key: str, place: Place) -> Adjacency:
    if (metric := integer_at(item, "metric")) is None or id_key not in item:
        raise InputError("a neighbour here has no id or no metric; give the text instead", *place)
    link = Adjacency(kind, str(item[id_key]), metric)
    for key in _TE_KEYS.keys() & item.keys():
        fields.read_te_attribute(link, _TE_KEYS[key], str(item[key]))
    if isinstance(delay := at(item, "avgDelay", "microSec"), int):
        link.delay_ms = (delay & _DELAY_BITS) / 1000
    fields.read_te_attribute(link, "delay min", str(at(item, "maxMinDelay", "microSec")))
    for sid in objects(item.get("adjSid")):
        if (label := integer_at(sid, "sid")) is not None:
            link.add_sid(label, sid.get("flagB") is True)
    return link
