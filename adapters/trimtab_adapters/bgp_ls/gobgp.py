"""GoBGP's table, from `gobgp global rib -a ls -j`, put as ExaBGP would have announced it.

GoBGP prints a route as text, which leaves out a link's level or area. Only nodes show a level.
"""

import base64
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from trimtab_adapters.bgp_ls.messages import Message, parse_message
from trimtab_adapters.document import Document
from trimtab_adapters.lsdb.parsing.fields import QUAD, SYSTEM_ID
from trimtab_adapters.lsdb.parsing.json_values import at, integer_at, objects, values_in
from trimtab_adapters.lsdb.parsing.terminal import clean_lines, without_noise
from trimtab_adapters.lsdb.records import Place

SIGNATURE = re.compile(r"NLRI \{ (?:NODE|LINK|PREFIXv[46]) \{")
_ID = rf"{SYSTEM_ID}(?:-[0-9a-f]{{2}})?|{QUAD}(?::{QUAD})?"
_NODE = re.compile(rf"NLRI \{{ NODE \{{ .* ({_ID}) (\S+):(\d{{1,20}}) ")
_LINK = re.compile(rf"NLRI \{{ LINK \{{ LOCAL_NODE: ({_ID}) REMOTE_NODE: ({_ID}) LINK: ([^ }}]+)")
_PREFIX = re.compile(
    rf"NLRI \{{ PREFIXv[46] \{{ LOCAL_NODE: ({_ID}) PREFIX: \[(\S+)\](?: OSPF_ROUTE_TYPE:(\S+))?"
)
_PROTOCOLS = {"ISIS-L1": 1, "ISIS-L2": 2, "OSPFv2": 3, "OSPFv3": 6}
_ROUTE_TYPES = {"INTRA-AREA": 1, "EXTERNAL1": 3, "EXTERNAL2": 4, "NSSA1": 3, "NSSA2": 4}
_LINK_STATE = 29  # the path attribute
_INSTEAD = "peer ExaBGP with GoBGP or the router, and give ExaBGP's log"

_Json = dict[str, Any]


def messages(document: Document, warnings: list[str]) -> Iterator[Message]:
    table = _table(document)
    levels: dict[str, set[int]] = defaultdict(set)
    for node in filter(None, map(_NODE.match, table)):
        levels[_router(node[1])].add(_PROTOCOLS.get(node[2], 0))
    routes = [(item, table[text]) for text in table for item in _items(text, levels)]
    # BGP's own peerings are links too, but they have no metric and lead out of the IGP.
    routes = [(item, given) for item, given in routes if not _is_peering(item, given, levels)]
    if any({1, 2} <= found for found in levels.values()):
        warnings.append(
            "GoBGP does not show a link's level, so what routers of both levels advertise is "
            f"taken as level 2; for exact levels, {_INSTEAD}"
        )
    if any(item["protocol-id"] > 2 for item, _ in routes):
        warnings.append(
            f"GoBGP does not show OSPF areas, so all is taken as one; if it is not, {_INSTEAD}"
        )
    # A border router repeats its area's prefixes, and GoBGP drops the metric that would show it.
    inner = {item.get("ip-reach-prefix") for item, _ in routes if item["protocol-id"] == 1} - {None}
    neighbor: _Json = {"address": {"peer": "GoBGP"}}
    place = Place(document.name)
    for item, attribute in routes:
        if item["protocol-id"] != 2 or item.get("ip-reach-prefix") not in inner:
            given = {"bgp-ls": _attributes(attribute, document)}
            update = {"attribute": given, "announce": {"bgp-ls bgp-ls": {"": [item]}}}
            body = {**neighbor, "message": {"update": update}}
            yield parse_message({"exabgp": "4", "type": "update", "neighbor": body}, place)
    end = {**neighbor, "message": {"eor": {"safi": "bgp-ls"}}}
    yield parse_message({"type": "update", "neighbor": end}, place)


def _table(document: Document) -> dict[str, _Json]:
    """The link-state attribute of each route's best path."""
    best: dict[str, _Json] = {}
    for _, value in values_in(document.name, clean_lines(without_noise(document.text))):
        for text, paths in value.items():
            live = [path for path in objects(paths) if not path.get("withdrawal")]
            if live and SIGNATURE.match(text):
                best[text] = max(live, key=lambda path: path.get("best") is True)
    if not best:
        raise document.error(
            f"GoBGP's table is read only as JSON: run `gobgp global rib -a ls -j`, or {_INSTEAD}"
        )
    if not any(path.get("attrs") for path in best.values()):
        raise document.error(
            "this GoBGP table has no metrics, since the gobgp command of older releases, such as "
            f"3.10, prints no BGP-LS attributes: use a newer one, or {_INSTEAD}"
        )
    return {
        text: next(
            (a for a in objects(path.get("attrs")) if integer_at(a, "type") == _LINK_STATE), {}
        )
        for text, path in best.items()
    }


def _router(node: str) -> str:
    return re.split("[-:]", node)[0]


def _items(text: str, levels: dict[str, set[int]]) -> Iterator[_Json]:
    def protocol(*nodes: str) -> int:
        known = [found for node in nodes if (found := levels.get(_router(node), set()) - {0})]
        shared = set.intersection(*known) if known else set()
        return max(shared, default=2 if re.match(SYSTEM_ID, nodes[0]) else 3)

    if node := _NODE.match(text):
        item = {"ls-nlri-type": "bgpls-node", "protocol-id": _PROTOCOLS.get(node[2], 0)}
        yield item | {"node-descriptors": _descriptors(node[1])}
    elif link := _LINK.match(text):
        item = {"ls-nlri-type": "bgpls-link", "protocol-id": protocol(link[1], link[2])}
        ends = {"local-node-descriptors": link[1], "remote-node-descriptors": link[2]}
        yield item | {key: _descriptors(end) for key, end in ends.items()} | _link_ends(link[3])
    elif (prefix := _PREFIX.match(text)) and prefix[3] != "INTER-AREA":
        item = {"ls-nlri-type": "bgpls-prefix-v4", "protocol-id": protocol(prefix[1])}
        yield item | {
            "node-descriptors": _descriptors(prefix[1]),
            "ip-reach-prefix": prefix[2],
            "ospf-route-type": _ROUTE_TYPES.get(prefix[3], 0),
        }


def _is_peering(item: _Json, attribute: _Json, levels: dict[str, set[int]]) -> bool:
    far = at(item, "remote-node-descriptors", "router-id")
    is_outside = far and re.fullmatch(QUAD, far) and not levels.get(far, set()) - {0}
    return bool(is_outside) and at(attribute, "link", "igp_metric") is None


def _descriptors(node: str) -> _Json:
    router, _, lan = node.partition(":")
    return {"router-id": router.replace("-", ""), "designated-router-id": lan}


def _link_ends(text: str) -> _Json:
    """From two addresses or two interface ids, either of which may be `UNKNOWN`."""
    near, _, far = text.replace("UNKNOWN", "").partition("->")
    if f"{near}{far}".isdecimal():
        return {"link-identifiers": {"link-local-id": near or 0, "link-remote-id": far or 0}}
    return {"interface-addresses": [near] * bool(near), "neighbor-addresses": [far] * bool(far)}


def _attributes(attribute: _Json, document: Document) -> _Json:
    try:
        area = base64.b64decode(at(attribute, "node", "isis_area") or "").hex()
        algorithms = list(base64.b64decode(at(attribute, "node", "sr_algorithms") or ""))
    except (ValueError, TypeError):
        raise document.error(
            "an isis_area or sr_algorithms in GoBGP's table is not base64"
        ) from None
    flags = at(attribute, "node", "flags")
    found = {
        "node-name": at(attribute, "node", "name"),
        "node-flags": flags and {"O": at(flags, "overload"), "T": at(flags, "attached")},
        "area-id": area or None,
        "local-te-router-id": at(attribute, "node", "local_router_id_ipv4"),
        "igp-metric": at(attribute, "link", "igp_metric"),
        "maximum-link-bandwidth": at(attribute, "link", "bandwidth"),
        "maximum-reservable-link-bandwidth": at(attribute, "link", "reservable_bandwidth"),
        "unreserved-bandwidth": at(attribute, "link", "unreserved_bandwidth"),
        "sr-algorithms": algorithms,
        "shared-risk-link-groups": at(attribute, "link", "srlgs"),
        "te-metric": at(attribute, "link", "default_te_metric"),
        "admin-group-mask": at(attribute, "link", "admin_group"),
    }
    if (label := at(attribute, "link", "adjacency_sid")) is not None:
        found["sr-adj"] = {"flags": {}, "sids": [label]}
    if (index := at(attribute, "prefix", "sr_prefix_sid")) is not None:
        found["sr-prefix"] = {"sr-prefix-flags": {}, "sids": [index]}
    if ranges := objects(at(attribute, "node", "sr_capabilities", "ranges")):
        ends = [(integer_at(each, "begin") or 0, integer_at(each, "end") or 0) for each in ranges]
        found |= {"sr-capability-flags": {}, "sids": [(end - first, first) for first, end in ends]}
    return {key: value for key, value in found.items() if value is not None}
