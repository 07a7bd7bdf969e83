"""Ports from snmp_exporter's series: a scrape, a federation, or a reply from the query API."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import PurePath

from trimtab_adapters.document import Document
from trimtab_adapters.equipment.devices import Device, Devices
from trimtab_adapters.prometheus import vector_in
from trimtab_model.addresses import block_of

# Each gives an ifIndex as its value, for the address in this label.
_ADDRESS_LABELS = {"ipAdEntIfIndex": "ipAdEntAddr", "ipAddressIfIndex": "ipAddressAddr"}
_NAMES = "|".join(["if(?:HighSpeed|Speed|Name|Descr|HCOutOctets)", "sysName", *_ADDRESS_LABELS])
_LINE = re.compile(rf"(?:{_NAMES})\{{")
_SIGNATURE = re.compile(rf'^{_LINE.pattern}|"__name__"\s*:\s*"(?:{_NAMES})"', re.MULTILINE)
_REPLY = re.compile(r'"(?:resultType|errorType)"\s*:')  # anywhere, as `jq -S` sorts the keys
_ROUTER_LABELS = ("instance", "sysName", "hostname", "host", "router", "device", "target")
_OWN_LABELS = ("ifIndex", "ifName", "ifDescr", "sysName", *_ADDRESS_LABELS.values())
_IF_SPEED_CEILING = 2**32 - 1  # which it shows for anything faster (RFC 2863)

_Series = tuple[str, dict[str, str], float]


def is_series(document: Document) -> bool:
    text = document.text
    is_reply = text[:200].lstrip().startswith("{") and _REPLY.search(text) is not None
    return is_reply or (
        any(f"{label}=" in text for label in _OWN_LABELS) and _SIGNATURE.search(text) is not None
    )


def read_series(document: Document, devices: Devices) -> None:
    by_target: dict[str, list[_Series]] = defaultdict(list)
    for series in _series(document):
        # A scrape of the exporter itself does not say whom it asked.
        names = (series[1].get(label) for label in _ROUTER_LABELS if label != "sysName")
        by_target[next(filter(None, names), document.name)].append(series)
    if not by_target:
        raise document.error("there are no series such as ifHighSpeed here: check the query")
    for target, own in by_target.items():
        # Scrapes of one exporter for different routers may all bear its name.
        is_taken = target == document.name and target in devices
        device = devices[f"{target} {len(devices)}" if is_taken else target]
        said = {key: tags[key] for key in _ROUTER_LABELS for _, tags, _ in own if key in tags}
        device.hostname = said.get("sysName", device.hostname)
        device.names = [*said.values()] + [PurePath(target).stem] * (target == document.name)
        _add_ports(device, own, document)


def _add_ports(device: Device, series: list[_Series], document: Document) -> None:
    labelled: dict[str, dict[str, str]] = defaultdict(dict)
    speeds: dict[str, dict[str, float]] = defaultdict(dict)
    addresses: dict[str, list[str]] = defaultdict(list)
    for name, labels, value in series:
        if name in _ADDRESS_LABELS:
            if block_of(address := labels.get(_ADDRESS_LABELS[name], "")):
                addresses[f"{value:.0f}"].append(address)
        elif index := labels.get("ifIndex") or labels.get("ifName") or labels.get("ifDescr"):
            if len({labelled[index].get("ifName"), labels.get("ifName")} - {None}) > 1:
                raise document.error(
                    f"ifIndex {index} has two names, so these series are from several routers. "
                    "Give a file for each, or keep the `instance` label"
                )
            labelled[index] |= labels
            speeds[index][name] = value
    for index, labels in labelled.items():
        if name := labels.get("ifName") or labels.get("ifDescr", ""):
            port = device.port(name)
            port.ifindex = int(index) if index.isdecimal() and "ifIndex" in labels else None
            port.speed_bps = _speed(speeds[index]) or port.speed_bps
            port.addresses += addresses[index] if "ifIndex" in labels else []


def _speed(values: dict[str, float]) -> float:
    """0 is unknown. ifHighSpeed counts whole Mbit/s, so ifSpeed is finer where it agrees."""
    fine, coarse = values.get("ifSpeed", 0), values.get("ifHighSpeed", 0) * 1e6
    is_usable = 0 < fine < _IF_SPEED_CEILING and (not coarse or abs(fine - coarse) < 1e6)
    return fine if is_usable else coarse


def _series(document: Document) -> Iterator[_Series]:
    return (s for s in _any_series(document) if _LINE.match(f"{s[0]}{{") and 0 <= s[2] < math.inf)


def _any_series(document: Document) -> Iterator[_Series]:
    from prometheus_client.parser import text_string_to_metric_families

    if document.text.lstrip().startswith("{"):
        yield from ((labels.get("__name__", ""), labels, v) for labels, v in vector_in(document))
        return
    for number, line in document.lines():
        if _LINE.match(line := line.strip()):
            try:
                for family in text_string_to_metric_families(line):
                    yield from ((s.name, s.labels, s.value) for s in family.samples)
            except (ValueError, IndexError):
                raise document.error("this series is damaged or cut short", number) from None
