"""Opaque LSAs, a field at a time: TE links (RFC 3630) and segment routing (RFC 7684, RFC 8665).

Vendors name the fields alike, but a `Label` or `Flags` means what the title above it says.
"""

import re
from functools import lru_cache

from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.records import Adjacency, LinkKind, Lsa, segments_of
from trimtab_model.sids import PrefixSid

# The first that fits counts. Nothing is read of those named "other".
_TITLES = {
    "other": r"local (?:block|range)|prefix range|link msd|srms|invalid",
    "block": r"routing (?:global )?range|sid/label range",
    "depth": r"node msd|routing msd",
    "prefix": r"^extended prefix",
    "adjacency": r"^(?:lan[ -])?adj(?:acency)?[ -](?:sid|sub-tlv)",
}
_BITS = {"np": 0x40, "e": 0x10, "v": 0x08, "b": 0x80}  # the last is an adjacency SID's
_ALGORITHMS = {"0": False, "spf": False, "1": True, "strict spf": True}  # whether it is strict


class OpaqueReader:
    """For the fields of one LSA, in order. Keys are in lower case."""

    def __init__(self, lsa: Lsa) -> None:
        self._lsa, self._section = lsa, ""
        self._seen: dict[str, str] = {}

    def read(self, key: str, value: str) -> None:
        lsa, value = self._lsa, value.strip()
        if not value and " = " in key:
            key, _, value = key.partition(" = ")
        if section := _section(value.lower() if key.endswith("tlv type") else key):
            self._section, self._seen = section, {}
        elif key in ("link id", "link-id", "linkid") or key.startswith("(link id)"):
            lsa.links.append(Adjacency(LinkKind.POINT_TO_POINT, fields.quad_in(value)))
        elif key == "hostname":
            lsa.hostname = value
        elif lsa.links and key.startswith(("link data", "(link data)")):
            address = fields.quad_in(value)
            if address.startswith("0."):  # an ifIndex
                lsa.links[-1].index = fields.quad_value(address)
            else:
                lsa.links[-1].address = address
        elif not self._read_segments(key, value) and lsa.links:
            fields.read_te_attribute(lsa.links[-1], key, value)

    def _read_segments(self, key: str, value: str) -> bool:
        """A SID or label is the last of its fields."""
        lsa, seen, number = self._lsa, self._seen, fields.integer_in(value)
        if not self._section:
            return False
        number = number if number is not None and number < 2**32 else None
        match self._section, key:
            case "block", "label" | "sid label" if number is not None:
                size = fields.integer_in(seen.get("range size", "")) or 0
                segments_of(lsa).label_block[number] = size % 2**24
            case "depth", _ if depth := _depth(key, value, seen):
                segments_of(lsa).stack_depth = depth
            case "prefix", "sid" | "sid index" | "index" if number is not None:
                self._add_prefix_sid(number)
            case "adjacency", "label" if number is not None and lsa.links:
                neighbour = fields.quad_in(seen.get("neighbor id", ""))
                lsa.links[-1].add_sid(number, _has(seen.get("flags", ""), "b"), neighbour)
            case _:
                seen[key] = value
                return False
        return True

    def _add_prefix_sid(self, index: int) -> None:
        seen = self._seen
        address = seen.get("prefix", seen.get("address", ""))
        length = f"/{seen['prefix length']}" if "prefix length" in seen else ""
        prefix, flags = fields.prefix_of(address + length), seen.get("flags", "")
        strict = _ALGORITHMS.get(seen.get("algo", seen.get("algorithm", "0")).lower())
        route = seen.get("route-type", seen.get("route type", "")).lower()
        if prefix and strict is not None and not _has(flags, "v"):
            last_hop = _has(flags, "np"), _has(flags, "e")
            sid = PrefixSid(prefix, index, strict, *last_hop, passed_on=route in ("3", "inter"))
            segments_of(self._lsa).sids.append(sid)


@lru_cache(512)
def _section(title: str) -> str:
    return next((name for name, words in _TITLES.items() if re.search(words, title)), "")


def _has(flags: str, flag: str) -> bool:
    if "0x" in flags:
        return bool(fields.hex_in(flags) & _BITS[flag])
    return flag in re.findall("[a-z]+", flags.lower())


def _depth(key: str, value: str, seen: dict[str, str]) -> int | None:
    """Of the kinds of depth, only that of the labels which a router can push."""
    if key == "node maximum stack depth" or (key == "value" and seen.get("type") == "1"):
        return (fields.integer_in(value) or 0) % 256
    found = re.match(r"(?:1|Node Max Sid Depth), Value:? (\d{1,3})", value)
    return int(found[1]) if found else None
