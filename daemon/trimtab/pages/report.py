"""A command's result as one HTML file that needs no daemon and fetches nothing."""

import base64
import hashlib
import json
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from string import Template

from google.protobuf.message import Message

from trimtab.advisors.tunnels import wording as tunnel_wording
from trimtab.advisors.weights.recommendations import recommendation_of
from trimtab.core.naming import Hostnames
from trimtab.core.wire import to_dict
from trimtab.pages.assets import STATIC
from trimtab.pages.blocks import encode, in_full
from trimtab.pages.distance import distance_to_bound
from trimtab.pages.layout import Layout
from trimtab.pages.scenes import scenes_of
from trimtab.v1.tunnels_pb2 import TunnelPlan
from trimtab.v1.weights_pb2 import WeightsPlan
from trimtab.views.blocks import Block, Facts, Note, with_hostnames
from trimtab_model import Network, TrafficMatrix, routing

_STYLES = ("theme.css", "blocks.css", "map.css", "report.css")
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+\.js)";\n', re.MULTILINE)
_TITLES = {
    "AuditReport": "Audit",
    "CapacityPlan": "Capacity plan",
    "ConnectivityReport": "AS connectivity",
    "DiscoveredMap": "Discovered map",
    "DrainPlan": "Maintenance plan",
    "Inspection": "Topology",
    "PathTrace": "Path",
    "Realization": "Metrics for wanted paths",
    "RelayPlan": "Relay placement",
    "RelayReplay": "Relays against past failures",
    "RelationshipAudit": "Audit of AS relationships",
    "RoutingTable": "Routes",
    "Simulation": "Simulation",
    "SnapshotDiff": "Changes between snapshots",
    "SteerPlan": "Segment routing policies",
    "TunnelPlan": "Management tunnels",
    "UpstreamPlan": "Upstreams to buy",
    "WeightsPlan": "Metric changes",
}


def report_page(
    result: Message,
    blocks: Iterable[Block],
    network: Network | None = None,
    traffic: Sequence[TrafficMatrix] = (),
    inputs: Sequence[tuple[str, str]] = (),
) -> str:
    """`inputs` name the network, and what the result rests on."""
    hostnames = Hostnames(network)
    summary = hostnames.in_text(_summary(result, network))
    blocks = with_hostnames(in_full(result, blocks), hostnames)
    blocks = [b for b in blocks if not (isinstance(b, Note) and b.text == summary)]
    # What a terminal gets on standard error belongs on the ticket too.
    said = {block.text for block in blocks if isinstance(block, Note)}
    warnings = dict.fromkeys([*getattr(result, "warnings", ()), *getattr(network, "warnings", ())])
    blocks += [Note(text, warning=True) for text in warnings if not any(text in s for s in said)]
    red_threshold = getattr(result, "red_threshold", routing.DEFAULT_RED_THRESHOLD)
    content = {
        "title": _TITLES.get(result.DESCRIPTOR.name, "Report"),
        "made": f"Trimtab {version('trimtab')}, {datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        "network": dict(inputs).get("Network", "").rpartition(": ")[0],
        "inputs": encode([Facts(inputs)] if inputs else []),
        "summary": summary,
        "doubts": [to_dict(doubt) for doubt in getattr(result, "doubts", ())],
        "distance": distance_to_bound(result),
        "scenes": scenes_of(result, network, traffic, Layout(), red_threshold),
        "blocks": encode(blocks),
    }
    script, style = _bundle("report.js", set()), "".join(map(_read, _STYLES))
    return Template(_read("report.html")).substitute(
        policy=f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}",
        style=style,
        script=script,
        # Without a `<`, no name can close the element or open a comment in it.
        content=json.dumps(content, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _summary(result: Message, network: Network | None) -> str:
    if isinstance(result, WeightsPlan) and result.changes and network:
        return recommendation_of(result, network).summary
    return tunnel_wording.summary(result) if isinstance(result, TunnelPlan) else ""


def _bundle(name: str, included: set[str]) -> str:
    """A module after all that it imports, as one module. Their top-level names must differ."""
    if name in included:
        return ""
    included.add(name)
    source = _read(name)
    needed = (_bundle(other, included) for other in _IMPORT.findall(source))
    return "".join(needed) + _IMPORT.sub("", source)


def _read(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
