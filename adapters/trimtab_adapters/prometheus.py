"""Link loads from the replies of Prometheus's query API."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from trimtab_adapters.document import Document
from trimtab_adapters.spelling.device_names import DeviceNames, interface_key
from trimtab_adapters.tables.loads import LinkLoads
from trimtab_adapters.text.json_text import objects_in, parse_json, scalar_text
from trimtab_model import InputError
from trimtab_model.errors import located


@dataclass(frozen=True)
class Preset:
    """An exporter's byte counters."""

    transmit: str
    receive: str
    interface_label: str


PRESETS = {
    "snmp_exporter": Preset("ifHCOutOctets", "ifHCInOctets", "ifName"),
    "node_exporter": Preset(
        "node_network_transmit_bytes_total", "node_network_receive_bytes_total", "device"
    ),
}


class Sample(NamedTuple):
    router: str
    interface: str
    rate_bps: float | None  # None for NaN, infinity or less than 0


_Rates = Mapping[tuple[str, str], float | None]  # by router and interface key


def rate_query(counter: str, selector: str, window_seconds: int) -> str:
    """PromQL for bit/s. `selector` is label matchers, with or without their braces.

    `rate()` reads too low for a series that covers only part of the window, as when a router's
    scrapes begin to fail or have just resumed. Such a series is left out, as unmeasured.
    """
    matchers = selector.strip().removeprefix("{").removesuffix("}")
    series, window = f"{counter}{{{matchers}}}", f"{window_seconds}s"
    return f"rate({series}[{window}]) * 8 and {series} and {series} offset {window}"


def read_samples(reply: Document, router_label: str, interface_label: str) -> list[Sample]:
    """The instant vector in a reply from `/api/v1/query`."""
    return [
        Sample(
            labels.get(router_label, ""),
            labels.get(interface_label, ""),
            rate if 0 <= rate < math.inf else None,
        )
        for labels, rate in vector_in(reply)
    ]


def vector_in(reply: Document) -> list[tuple[dict[str, str], float]]:
    """The labels and the value of each series in a reply that is whole."""
    with located(reply.name):
        body = parse_json(reply.text)
        if isinstance(body, dict) and body.get("status") == "error":
            raise InputError(f"the query failed: {scalar_text(body.get('error'), 'error')[:200]}")
        data = body.get("data") if isinstance(body, dict) else None
        if not isinstance(data, dict) or data.get("resultType") != "vector":
            raise InputError("the reply is not an instant vector from Prometheus's query API")
        _require_whole(body)
        return list(map(_labels_and_value, objects_in(data, "result")))


def _require_whole(body: Any) -> None:
    """Thanos and Mimir warn of a store that did not answer, and VictoriaMetrics sets a flag."""
    warnings = body.get("warnings") or []
    # Prometheus 2 lists mere remarks here too, such as that a counter's name lacks `_total`.
    faults = [
        text
        for text in map(str, warnings if isinstance(warnings, list) else [warnings])
        if not text.startswith("PromQL info:")
    ]
    if faults:
        raise InputError(
            f"the reply may be partial, so it is not used. Its warning: {faults[0][:200]!r}"
        )
    if body.get("isPartial"):
        raise InputError("the reply is marked as partial (isPartial), so it is not used")


def _labels_and_value(series: dict[str, object]) -> tuple[dict[str, str], float]:
    match series:
        case {"metric": dict(labels), "value": [_, str(value)]}:
            texts = {name: scalar_text(text, name) for name, text in labels.items()}
        case _:
            raise InputError("a series in the reply has no labels or no value")
    try:
        return texts, float(value)
    except ValueError:
        raise InputError(f"{value[:40]!r} is not a number") from None


def link_loads(
    names: DeviceNames,
    transmitted: Sequence[Sample],
    received: Sequence[Sample],
    edge_interfaces: re.Pattern[str] | None = None,
) -> LinkLoads:
    """A link's load is what its interface sends, or else what the far one receives."""
    network = names.network
    sent, heard = _by_port(names, transmitted), _by_port(names, received)
    ports = [(link.source, interface_key(link.interface)) for link in network.links]
    uses = Counter(ports)
    # One counter cannot be shared out among the neighbours of a multipoint interface.
    own = {index: port for index, port in enumerate(ports) if port[1] and uses[port] == 1}
    loads = {}
    for index, reverse in enumerate(network.reverse.tolist()):
        rate = sent.get(own[index]) if index in own else None
        if rate is None and reverse in own:
            rate = heard.get(own[reverse])
        if rate is not None:
            loads[network.links[index].id] = rate
    if not loads:
        raise InputError(_why_nothing_fits(names, [*transmitted, *received]))
    if edge_interfaces is None:
        return LinkLoads(loads)
    edges = {
        interface_key(sample.interface)
        for sample in (*transmitted, *received)
        if edge_interfaces.fullmatch(sample.interface)
    }
    if not edges:
        raise InputError(f"no interface matches edge_interfaces, {edge_interfaces.pattern!r}")
    edge_ports = {port for port in (*sent, *heard) if port[1] in edges and port not in uses}
    return LinkLoads(loads, _totals(heard, edge_ports), _totals(sent, edge_ports))


def _by_port(names: DeviceNames, samples: Sequence[Sample]) -> _Rates:
    """Two jobs may scrape one router, so repeats are not added up."""
    routers = {name: names.router(name) for name in {sample.router for sample in samples}}
    rates: dict[tuple[str, str], float | None] = {}
    for sample in samples:
        if router := routers[sample.router]:
            port = router, interface_key(sample.interface)
            known = (rate for rate in (rates.get(port), sample.rate_bps) if rate is not None)
            rates[port] = max(known, default=None)
    return rates


def _totals(rates: _Rates, edge_ports: set[tuple[str, str]]) -> dict[str, float]:
    """A router that reports, but has no edge interface, only carries others' traffic."""
    totals = defaultdict(float, {r: 0.0 for (r, _), rate in rates.items() if rate is not None})
    for port in sorted(edge_ports):
        rate = rates.get(port)
        totals[port[0]] += math.nan if rate is None else rate
    return {router: total for router, total in totals.items() if math.isfinite(total)}


def _why_nothing_fits(names: DeviceNames, samples: Sequence[Sample]) -> str:
    if not samples:
        return "the queries return no series: check the preset, the selector and the window"
    if all(sample.rate_bps is None for sample in samples):
        return "every rate is NaN, infinite or negative"
    ours = [sample for sample in samples if names.router(sample.router)]
    if not ours:
        return (
            f"no series is for a known router, such as that for {samples[0].router[:80]!r}: "
            "set router_label or routers, or give hostnames in an inventory"
        )
    return (
        f"no series is for a link's interface, such as {ours[0].interface[:80]!r} of "
        f"{ours[0].router!r}: set interface_label, or name the interfaces in an inventory"
    )
