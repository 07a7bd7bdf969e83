"""Signs in a database that some traffic does not follow the IGP's shortest paths.

Vendors word them much alike, so one scan of the text serves every reader.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from trimtab_adapters.lsdb.records import Database, Lsa, Lsp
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
# A bare number is bytes a second, as on the wire.
_UNITS = {"": 8.0, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12}
# FRR has no RSVP. It advertises this many bytes a second as unreserved, unless told otherwise.
_FRR_UNRESERVED = 176_258_176
_RESERVED = "RSVP: bandwidth is reserved on"
_ACCOUNTED = 0.95  # of a reservation, which is known to two digits
_REMEDY = "Trimtab routes that traffic by the IGP's metrics, so check its loads against counters."


@dataclass
class Signs:
    algorithms: set[int] = field(default_factory=set)
    srv6: bool = False
    forwarding_adjacencies: bool = False
    repair_paths: bool = False
    # Bit/s by the interface's address, which is empty where it is unknown.
    reserved: dict[str, float] = field(default_factory=dict)


def signs_in(texts: Iterable[str]) -> Signs:
    signs = Signs()
    for text in map(str.lower, texts):
        listed = set(_ALGORITHMS.findall(text))
        signs.algorithms.update(int(n) for found in listed for n in re.findall(r"\d{1,4}", found))
        signs.srv6 |= any(sign.search(text) for sign in _SRV6)
        signs.forwarding_adjacencies |= bool(_ADJACENCY.search(text))
        signs.reserved.update(_reserved_interfaces(text))
    return signs


def has_repair_paths(database: Database) -> bool:
    """A router marks an adjacency SID as protected once it works out repair paths."""
    records: list[Lsp | Lsa] = [*database.lsps, *database.lsas]
    return any(sid.protected for r in records for link in r.links for sid in link.sids or ())


def reserved_of(reservable: float, unreserved: float) -> float:
    """The margin allows for figures that are printed rounded."""
    is_less = 0 <= unreserved < 0.9999 * reservable < 1e18
    return reservable - unreserved if is_less and not _is_frr_default(unreserved) else 0


def _is_frr_default(unreserved_bps: float) -> bool:
    return abs(unreserved_bps / 8 / _FRR_UNRESERVED - 1) < 1e-5


def _reserved_interfaces(text: str) -> Iterator[tuple[str, float]]:
    if "(bytes/sec)" in text:  # FRR, where these figures are only configuration
        return
    for spelling, usual in _SPELLINGS.items():
        text = text.replace(spelling, usual)
    for pattern, step in ((_MAXIMUM_FIRST, 1), (_MAXIMUM_LAST, -1)):
        previous = 0
        for found in pattern.finditer(text):
            rates = [_rate(*found.group(1, 2)), _rate(*found.group(3, 4))]
            if reserved := reserved_of(*rates[::step]):
                before = text[max(previous, found.start() - 600) : found.start()]
                yield next(reversed(_OWN_ADDRESS.findall(before)), ""), reserved
            previous = found.end()


def _rate(number: str, unit: str | None) -> float:
    try:
        return (float.fromhex if "x" in number else float)(number) * _UNITS[unit or ""]
    except (ValueError, OverflowError):
        return float("nan")


def with_signs(network: Network, signs: Signs) -> Network:
    """A doubt for each feature. Its summary starts with the name by which it is silenced."""
    found = []
    if signs.reserved:
        rates = {address: float(f"{rate:.2g}") for address, rate in signs.reserved.items()}
        links = tuple(
            replace(k, reserved_bps=rates[k.address]) if k.address and k.address in rates else k
            for k in network.links
        )
        network = with_reservations_checked(replace(network, links=links))
        if "" in rates or not any(link.reserved_bps for link in links):
            found.append("RSVP: some links have reservations, so tunnels take paths of their own.")
    if flexible := sorted(signs.algorithms.intersection(FLEX_ALGORITHMS)):
        names = ", ".join(map(str, flexible[:3])) + " and more" * (len(flexible) > 3)
        found.append(f"Flex-Algo: routers run algorithm {names}, with paths of its own.")
    if signs.srv6:
        found.append("SRv6: routers advertise segments that can steer traffic.")
    if signs.forwarding_adjacencies:
        found.append("Forwarding adjacency: a tunnel is advertised as if it were a link.")
    doubts = [Doubt(DoubtKind.UNMODELLED_FORWARDING, text, _REMEDY) for text in found]
    if signs.repair_paths:
        text = "TI-LFA: adjacencies are protected, so traffic takes repair paths after a failure."
        remedy = "Trimtab shows the loads once the IGP has converged. Until then they may differ."
        doubts.append(Doubt(DoubtKind.UNMODELLED_FORWARDING, text, remedy, minor=True))
    return network.with_doubts(*doubts)


def with_reservations_checked(network: Network) -> Network:
    """Doubt the reservations that the routes of the network's LSPs do not account for."""
    if not any(link.reserved_bps for link in network.links):
        return network
    known: dict[str, float] = defaultdict(float)
    for lsp in network.lsps:
        for hop in (hop for hop in lsp.route if hop.is_link):
            known[hop.name] += lsp.bandwidth_bps
    doubts = tuple(doubt for doubt in network.doubts if not doubt.summary.startswith(_RESERVED))
    if links := tuple(k.id for k in network.links if known[k.id] < _ACCOUNTED * k.reserved_bps):
        where = ", ".join(links[:3]) + f" and {len(links) - 3:,} more" * (len(links) > 3)
        text = f"{_RESERVED} {where}, so unknown tunnels carry traffic on paths of their own."
        remedy = f"Give their headends' LSPs beside the topology. Until then, {_REMEDY}"
        doubts = Doubt(DoubtKind.UNMODELLED_FORWARDING, text, remedy, links), *doubts
    return network if doubts == network.doubts else replace(network, doubts=doubts)
