"""Segment routing in ExaBGP's attributes (RFC 9085, RFC 8814)."""

import re
from typing import Any, NamedTuple

from trimtab_adapters.lsdb.records import LinkSid, Segments
from trimtab_model.sids import PrefixSid

# ExaBGP repeats its keys for each further SID, of which JSON would keep only the last.
_REPEATED = (
    (
        re.compile(
            r'"sr-prefix-flags": (\{[^{}]*\}), "sids": \[(\d+)\], "undecoded-sids": \[\], '
            r'"sr-algorithm": (\d+)'
        ),
        r'"sr-prefix-\3": {"sr-prefix-flags": \1, "sids": [\2], "sr-algorithm": \3}',
    ),
    (
        re.compile(r'"sr-adj-flags": (\{[^{}]*\}), "sids": \[(\d+)\]'),
        r'"sr-adj-\2": {"flags": \1, "sids": [\2]}',
    ),
    (
        re.compile(r'"sr-adj": (\{"flags": \{[^{}]*\}, "sids": \[(\d+)\])'),
        r'"sr-adj-\2": \1',
    ),
)
_NODE_MSD = "generic-lsid-266"


class Sids(NamedTuple):
    """Flags go by IS-IS's letters for their bits, as ExaBGP has them for either protocol."""

    label_block: tuple[tuple[int, int], ...] = ()
    stack_depth: int | None = None
    of_prefix: tuple[tuple[int, int, frozenset[str]], ...] = ()  # index, algorithm and flags
    of_link: tuple[tuple[int, frozenset[str]], ...] = ()  # label and flags

    def link_sids(self, is_isis: bool) -> tuple[LinkSid, ...] | None:
        backup = "B" if is_isis else "F"
        return tuple(LinkSid(label, backup in flags) for label, flags in self.of_link) or None

    def prefix_sids(self, prefix: str, is_isis: bool, passed_on: bool) -> list[PrefixSid]:
        return [
            PrefixSid(
                prefix,
                index,
                strict=algorithm == 1,
                no_php=("P" if is_isis else "N") in flags,
                explicit_null="E" in flags,
                passed_on="R" in flags if is_isis else passed_on,
            )
            for index, algorithm, flags in self.of_prefix
            if algorithm in (0, 1) and "V" not in flags
        ]

    def segments(self, sids: list[PrefixSid]) -> Segments | None:
        if not (sids or self.label_block or self.stack_depth):
            return None
        return Segments(dict(self.label_block), self.stack_depth, sids)


def keyed_apart(text: str) -> str:
    for pattern, replacement in _REPEATED if '"sr-' in text else ():
        text = pattern.sub(replacement, text)
    return text


def sids_in(given: dict[str, Any]) -> Sids:
    parts = [v for key, v in given.items() if key.startswith("sr-") and isinstance(v, dict)]
    of_prefix = [
        (int(index), int(part.get("sr-algorithm", 0)), _set(part["sr-prefix-flags"]))
        for part in (given, *parts)
        for index in (part.get("sids", ()) if "sr-prefix-flags" in part else ())
    ]
    of_link = [
        (label, _set(part["sr-adj-flags" if "sr-adj-flags" in part else "flags"]))
        for part in (given, *parts)
        if "sr-adj-flags" in part or (part is not given and "flags" in part)
        for label in _labels(part)
    ]
    ranges = given.get("sids", ()) if "sr-capability-flags" in given else ()
    block = tuple((int(first), int(size)) for size, first in ranges)
    pairs = b"".join(bytes.fromhex(text.removeprefix("0x")) for text in given.get(_NODE_MSD, ()))
    depth = dict(zip(pairs[::2], pairs[1::2], strict=False)).get(1)
    return Sids(block, depth, tuple(of_prefix), tuple(of_link))


def _labels(part: dict[str, Any]) -> list[int]:
    """OSPF's are left undecoded, since its flags stand elsewhere."""
    raw = (text.removeprefix("0x") for text in part.get("undecoded-sids", ()))
    return [*map(int, part.get("sids", ())), *(int(text, 16) for text in raw if len(text) == 6)]


def _set(flags: dict[str, Any]) -> frozenset[str]:
    return frozenset(letter for letter, is_set in flags.items() if is_set)
