"""What the JSON of the IETF's routing models has in common (RFC 7951, RFC 8349)."""

from collections.abc import Iterator
from typing import Any

from trimtab_adapters.lsdb import fields
from trimtab_adapters.lsdb.json_values import at, texts, values_in
from trimtab_adapters.lsdb.records import Adjacency, LinkKind, Place, Scope
from trimtab_adapters.lsdb.terminal import Lines

_MAX_DEPTH = 12  # a reply may start at the root, or at the protocol itself


def instances(file: str, lines: Lines, key: str) -> Iterator[tuple[Place, Scope, dict[str, Any]]]:
    """Each container of this name, with its process and VRF."""
    for place, value in values_in(file, lines):
        for scope, found in _search(value, key, Scope(), _MAX_DEPTH):
            yield place, scope, found


def _search(
    value: Any, key: str, scope: Scope, depth: int
) -> Iterator[tuple[Scope, dict[str, Any]]]:
    if isinstance(found := at(value, key), dict):
        yield scope._replace(process=str(value.get("name", ""))), found
    elif depth and isinstance(value, dict | list):
        if at(value, "vrf-root") is not None:  # RFC 8529
            scope = scope._replace(vrf=fields.vrf_name(str(at(value, "name"))))
        for item in value.values() if isinstance(value, dict) else value:
            yield from _search(item, key, scope, depth - 1)


def identities(value: Any) -> list[str]:
    """Without the name of their module, which is optional."""
    return [text.rpartition(":")[2] for text in texts(value)]


def te_link(kind: LinkKind, neighbour: str, entry: dict[str, Any]) -> Adjacency:
    link = Adjacency(kind, neighbour)
    for key, side in (("interface address", "local"), ("neighbor address", "remote")):
        addresses = texts(at(entry, f"{side}-if-ipv4-addrs", f"{side}-if-ipv4-addr"))
        fields.read_te_attribute(link, key, " ".join(addresses))
        addresses = texts(at(entry, f"{side}-if-ipv6-addrs", f"{side}-if-ipv6-addr"))
        fields.read_te_attribute(link, f"ipv6 {key}", " ".join(addresses))
    fields.read_te_attribute(link, "delay", str(at(entry, "unidirectional-link-delay", "value")))
    try:
        bandwidth = str(entry.get("max-bandwidth"))  # bytes per second, as a hexadecimal float
        number = float.fromhex(bandwidth) if "x" in bandwidth.lower() else float(bandwidth)
    except (ValueError, OverflowError):
        return link
    link.capacity_bps = number * 8 if 1 <= number < 1e18 else None
    return link
