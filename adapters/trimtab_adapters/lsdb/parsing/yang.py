"""What the JSON of the IETF's routing models has in common (RFC 7951, RFC 8349)."""

from collections.abc import Iterator
from typing import Any

from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.json_values import at, integer_at, objects, texts, values_in
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, LinkKind, Lsa, Lsp, Place, Scope, segments_of
from trimtab_model.sids import PrefixSid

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
    link.capacity_bps = _bandwidth(entry.get("max-bandwidth")) or None
    link.reservable_bps = _bandwidth(entry.get("max-reservable-bandwidth"))
    fields.read_te_attribute(link, "te metric", str(entry.get("te-metric")))
    fields.read_te_attribute(link, "affinity", str(entry.get("admin-group")))
    for sid in _sub_tlvs(entry, "adj-sid-sub-tlv") + _sub_tlvs(entry, "lan-adj-sid-sub-tlv"):
        if (label := _sid_value(sid)) is not None:
            far = sid.get("neighbor-router-id", sid.get("neighbor-id", ""))
            link.add_sid(label, "b" in _flags(sid.get("adj-sid-flags")), str(far))
    return link


def read_prefix_sids(record: Lsa | Lsp, prefix: str, entry: dict[str, Any]) -> None:
    for sid in _sub_tlvs(entry, "prefix-sid-sub-tlv"):
        flags, index = _flags(sid.get("prefix-sid-flags")), _sid_value(sid)
        algorithm = str(sid.get("algorithm", 0))
        strict = algorithm == "1" or "strict" in algorithm
        if prefix and index is not None and (strict or algorithm == "0" or "shortest" in algorithm):
            passed_on = "r" in flags or entry.get("route-type") == "inter-area"
            last_hop = bool(flags & {"p", "np"}), "e" in flags
            segments_of(record).sids.append(PrefixSid(prefix, index, strict, *last_hop, passed_on))


def read_capabilities(record: Lsa | Lsp, entry: dict[str, Any]) -> None:
    capability = _augmented(entry, "sr-capability")
    for block in _sub_tlvs(entry, "sid-range-tlv") + _sub_tlvs(capability, "global-block"):
        first = _sid_value(block.get("sid-sub-tlv", block))
        if first is not None and (size := integer_at(block, "range-size")):
            segments_of(record).label_block[first] = size % 2**24
    for depth in objects(at(_augmented(entry, "node-msd-tlv"), "node-msds")):
        if str(depth.get("msd-type")).endswith(("1", "base-mpls-imposition-msd")):
            segments_of(record).stack_depth = (integer_at(depth, "msd-value") or 0) % 256


def _augmented(entry: Any, name: str) -> Any:
    """By a name that another module has added, and that drafts of it have had too."""
    items = entry.items() if isinstance(entry, dict) else ()
    return next((value for key, value in items if key.rpartition(":")[2] == name), None)


def _sub_tlvs(entry: Any, name: str) -> list[dict[str, Any]]:
    return objects(at(_augmented(entry, f"{name}s"), name))


def _sid_value(entry: Any) -> int | None:
    if not isinstance(entry, dict):
        return None
    values = (integer_at(entry, key) for key in ("sid", "index-value", "label-value"))
    return next((value for value in values if value is not None and 0 <= value < 2**32), None)


def _flags(container: Any) -> set[str]:
    """`np` for both `np-bit` and `np-flag`."""
    lists = container.values() if isinstance(container, dict) else ()
    return {name.partition("-")[0] for names in lists for name in identities(names)}


def _bandwidth(value: Any) -> float | None:
    """Bit/s, from bytes per second as a hexadecimal float."""
    text = str(value)
    try:
        number = float.fromhex(text) if "x" in text.lower() else float(text)
    except (ValueError, OverflowError):
        return None
    return number * 8 if number == 0 or 1 <= number < 1e18 else None
