"""Signs in a database that some traffic does not follow the IGP's shortest paths.

Vendors word them much alike, so one scan of the text serves every reader.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from trimtab_model import Doubt, DoubtKind, Network

FLEX_ALGORITHMS = range(128, 256)  # RFC 9350
_ALGORITHMS = re.compile(r'algo(?:rithm)?s?"?(?:[ \t]*[:=][\s\[]*+| )(\d+(?:,\s*\d+)*)\b(?!\.)')
_SRV6 = re.compile(r"srv6[ -]locator"), re.compile(r"end\.x[ -]sid")
_ADJACENCY = re.compile(r"forwarding[ -]adjacency")

_RATE = r"(0x[\da-f.]++p\+?\d{1,2}|\d++(?:\.\d++)?(?:e\+?\d{1,2})?) *+([kmgt]b)?"
_RESERVABLE = r'reservable(?: global pool| link)?[ -](?:bw|bandwidth)(?: global)?"?\s*:\s*"?'
# RSVP takes each reservation off the lowest priority's unreserved bandwidth (RFC 5305 3.6).
_LOWEST = r'(?:\[ ?7\]|priority 7|te class 7|"priority": ?7,\s*"unreserved-bandwidth")\s*[:=,]\s*"?'
_SAME_LINK = rf"(?:(?!{_RESERVABLE}).){{0,1200}}?"
_MAXIMUM_FIRST = re.compile(_RESERVABLE + _RATE + _SAME_LINK + _LOWEST + _RATE, re.DOTALL)
_MAXIMUM_LAST = re.compile(
    rf"current {_RESERVABLE}{_SAME_LINK}{_LOWEST}{_RATE}\S*\s+maximum {_RESERVABLE}{_RATE}",
    re.DOTALL,
)
_SPELLINGS = {"resvble bw": "reservable bw", "maxrsvbw (7), length 4": "reservable bw"}
_OWN_ADDRESS = re.compile(
    r"^\s*(?:(?:local |ipv4 )?(?:interface )?(?:ip )?address|if addr|locifadr \(3\), length 4)"
    r"\s*:\s*(\d+(?:\.\d+){3})",
    re.MULTILINE,
)
_UNITS = {"": 1.0, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12}
# FRR has no RSVP. It advertises this many bytes a second as unreserved, unless told otherwise.
_FRR_UNRESERVED = 176_258_176


@dataclass
class Signs:
    algorithms: set[int] = field(default_factory=set)
    srv6: bool = False
    forwarding_adjacencies: bool = False
    reserved: set[str] = field(default_factory=set)  # interfaces' addresses, empty where unknown


def signs_in(texts: Iterable[str]) -> Signs:
    signs = Signs()
    for text in map(str.lower, texts):
        listed = set(_ALGORITHMS.findall(text))
        signs.algorithms.update(int(n) for found in listed for n in re.findall(r"\d{1,4}", found))
        signs.srv6 |= any(sign.search(text) for sign in _SRV6)
        signs.forwarding_adjacencies |= bool(_ADJACENCY.search(text))
        signs.reserved.update(_reserved_interfaces(text))
    return signs


def has_reservations(reservable: float, unreserved: float) -> bool:
    """The margin allows for figures that are printed rounded."""
    return unreserved < 0.9999 * reservable and abs(unreserved / _FRR_UNRESERVED - 1) > 1e-5


def _reserved_interfaces(text: str) -> Iterator[str]:
    if "(bytes/sec)" in text:  # FRR, where these figures are only configuration
        return
    for spelling, usual in _SPELLINGS.items():
        text = text.replace(spelling, usual)
    for pattern, step in ((_MAXIMUM_FIRST, 1), (_MAXIMUM_LAST, -1)):
        previous = 0
        for found in pattern.finditer(text):
            rates = [_rate(*found.group(1, 2)), _rate(*found.group(3, 4))]
            if has_reservations(*rates[::step]):
                before = text[max(previous, found.start() - 600) : found.start()]
                yield next(reversed(_OWN_ADDRESS.findall(before)), "")
            previous = found.end()


def _rate(number: str, unit: str | None) -> float:
    try:
        return (float.fromhex if "x" in number else float)(number) * _UNITS[unit or ""]
    except (ValueError, OverflowError):
        return float("nan")


def with_signs(network: Network, signs: Signs) -> Network:
    """A doubt for each feature. Its summary starts with the name by which it is silenced."""
    found: list[tuple[str, tuple[str, ...]]] = []
    if signs.reserved:
        links = tuple(k.id for k in network.links if k.address and k.address in signs.reserved)
        where = ", ".join(links[:3]) + f" and {len(links) - 3:,} more" * (len(links) > 3)
        text = f"RSVP: bandwidth is reserved on {where or 'some links'}, so tunnels carry traffic"
        found.append((f"{text} on paths of their own.", links))
    if flexible := sorted(signs.algorithms.intersection(FLEX_ALGORITHMS)):
        names = ", ".join(map(str, flexible[:3])) + " and more" * (len(flexible) > 3)
        found.append((f"Flex-Algo: routers run algorithm {names}, with paths of its own.", ()))
    if signs.srv6:
        found.append(("SRv6: routers advertise segments that can steer traffic.", ()))
    if signs.forwarding_adjacencies:
        found.append(("Forwarding adjacency: a tunnel is advertised as if it were a link.", ()))
    remedy = (
        "Trimtab routes that traffic by the IGP's metrics, so check its loads against counters."
    )
    kind = DoubtKind.UNMODELLED_FORWARDING
    return network.with_doubts(*(Doubt(kind, text, remedy, links) for text, links in found))
