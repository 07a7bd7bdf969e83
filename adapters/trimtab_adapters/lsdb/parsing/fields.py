"""Addresses, numbers and TE attributes, which the vendors spell in much the same way."""

import re
from functools import lru_cache
from socket import inet_ntoa

from trimtab_adapters.lsdb.records import E_BIT, NP_BIT, R_BIT, Adjacency, Lsp, Place, Scope
from trimtab_model.addresses import block_of

QUAD = r"[0-9]{1,3}(?:\.[0-9]{1,3}){3}"
PREFIX = r"[0-9a-fA-F.:]+/[0-9]{1,3}"  # of either family
SYSTEM_ID = r"[0-9a-fA-F]{4}\.[0-9a-fA-F]{4}\.[0-9a-fA-F]{4}"

_QUAD = re.compile(QUAD)
_INTEGER = re.compile(r"[0-9]{1,12}")
_HEX = re.compile(r"(?:0x)?([0-9a-fA-F]{1,8})\b")
_BANDWIDTH = re.compile(r"(\d{1,15}(?:\.\d+)?(?:e[+-]?\d\d?)?) ?\(?(?:([kmgt]?)(bps|bit|byte))?")
_DELAY = re.compile(r"(\d{1,12}(?:\.\d{1,6})?)(?:/[\d.]+)? ?(ms)?")
_JUNOS_COMMAND = re.compile(r"show (?:ospf3?|isis) data(?:.* instance (\S+))?")
_OPTIONS = {"e": E_BIT, "n": NP_BIT, "p": NP_BIT, "np": NP_BIT, "r": R_BIT}
_REMEMBERED = 2**15  # every border router repeats the same prefixes
_MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}


@lru_cache(2**16)
def quad_in(text: str) -> str:
    """The first dotted quad, or nothing."""
    match = _QUAD.search(text)
    return match[0] if match else ""


@lru_cache(2**12)
def integer_in(text: str) -> int | None:
    match = _INTEGER.search(text)
    return int(match[0]) if match else None


def hex_in(text: str) -> int:
    match = _HEX.search(text)
    return int(match[1], 16) if match else 0


def quad_value(quad: str) -> int:
    first, second, third, fourth = map(int, quad.split("."))
    return (first << 24 | second << 16 | third << 8 | fourth) & 0xFFFFFFFF


def as_quad(value: int) -> str:
    return inet_ntoa((value & 0xFFFFFFFF).to_bytes(4))


def area_id(text: str) -> str:
    """`0.0.0.1` for both `1` and `0.0.0.1`."""
    return quad_in(text) or as_quad(integer_in(text) or 0)


def vrf_name(text: str | None) -> str:
    return "" if text in (None, "default") else str(text)


def junos_instance(line: str) -> str | None:
    """The routing instance in a title or else in the command, which is often all that names it."""
    if line.startswith("Instance: "):
        name = line.split()[1]
    elif "show " in line and (command := _JUNOS_COMMAND.search(line)):
        name = command[1] or ""
    else:
        return None
    return "" if name in ("master", "all") else name


@lru_cache(_REMEMBERED)
def subnet_of(address: str, mask: str) -> str:
    """`10.0.0.0/24` from an address in it and `24`, `/24` or `255.255.255.0`."""
    length = _mask_length(mask)
    return f"{as_quad(quad_value(address) & -1 << 32 - length)}/{length}"


@lru_cache(256)
def _mask_length(mask: str) -> int:
    if dotted := quad_in(mask):
        return quad_value(dotted).bit_count()
    return 32 if (length := integer_in(mask)) is None else min(length, 32)


@lru_cache(_REMEMBERED)
def prefix_of(text: str) -> str:
    """A prefix of either family in its one usual spelling, or nothing."""
    return str(block_of(text.strip()) or "")


def address_of(text: str) -> str:
    """Nothing also for `0.0.0.0` and `::`, which stand for no address."""
    block = block_of(text.strip())
    return str(block).partition("/")[0] if block and block.first else ""


@lru_cache(256)
def options_in(text: str) -> int:
    """From `0x22`, `*|-|N/P|E`, `(V6-Bit E-Bit)` or `v2-e-bit`."""
    if number := re.search(r"0x\w+", text):
        return hex_in(number[0])
    return sum({_OPTIONS.get(word, 0) for word in re.findall("[a-z]+", text.lower())})


def read_te_attribute(link: Adjacency, key: str, value: str) -> None:
    """Take one `key: value` line of a TE link (RFC 3630, 5305, 7471, 8570); `key` is lower case.

    The first value stands: later ones belong to single applications, or to another TLV.
    """
    match key:
        case (
            "interface address" | "interface ip address" | "local interface ip address(es)"
            | "ip address" | "locifadr" | "link data"
        ):  # fmt: skip
            link.address = link.address or quad_in(value)
        case (
            "neighbor address" | "neighbor ip address" | "remote interface ip address(es)"
            | "ip neighbor address" | "neighbor's ip address" | "remifadr"
        ):  # fmt: skip
            link.remote_address = link.remote_address or quad_in(value)
        case (
            "interface ipv6 address" | "ipv6 interface address" | "global ipv6 interface address"
            | "local interface ipv6 address(es)" | "ipv6 address"
        ):  # fmt: skip
            link.ipv6_address = link.ipv6_address or global_ipv6_in(value)
        case (
            "neighbor ipv6 address" | "ipv6 neighbor address" | "neighbor's ipv6 address"
            | "remote interface ipv6 address(es)" | "global ipv6 neighbor address"
        ):  # fmt: skip
            link.remote_ipv6_address = link.remote_ipv6_address or global_ipv6_in(value)
        case (
            "local interface id" | "local interface index" | "link local id"
            | "linklocalremoteidentifier"
        ):  # fmt: skip
            local, _, remote = value.partition(",")
            link.index = link.index or integer_in(local) or 0
            link.remote_index = link.remote_index or integer_in(remote) or 0
        case "remote interface id" | "link remote id":
            link.remote_index = link.remote_index or integer_in(value) or 0
        case "maximum bandwidth" | "physical bw" | "physical link bw" | "maxbw":
            link.capacity_bps = link.capacity_bps or _bandwidth(value)
        case (
            "admin. weight" | "admin metric" | "traffic engineering metric" | "temetric"
            | "te metric" | "te default metric"
        ) if link.te_metric is None:  # fmt: skip
            link.te_metric = _word(value)
        case (
            "affinity" | "affinity bit" | "administrative group" | "administrative groups"
            | "resource class/color" | "color" | "admin grp" | "ag value"
        ) if link.affinities is None:  # fmt: skip
            link.affinities = _word(value)
        case (
            "reservable global pool bw" | "maximum reservable bandwidth" | "maxrsvbw"
            | "maximum reservable bandwidth global" | "resvble bw" | "maximum reservable link bw"
        ) if link.reservable_bps is None and integer_in(value) is not None:  # fmt: skip
            link.reservable_bps = _bandwidth(value) or 0.0
        case _ if "delay" in key and "var" not in key:
            if "min" in key and link.least_delay_ms is None:
                link.least_delay_ms = _delay(key, value)
            elif "min" not in key and "max" not in key and link.delay_ms is None:
                link.delay_ms = _delay(key, value)


def _word(text: str) -> int | None:
    """A field of 32 bits, in either base."""
    number = hex_in(text) if text.lstrip().startswith("0x") else integer_in(text)
    return number if number is not None and number < 2**32 else None


def _delay(key: str, value: str) -> float | None:
    """Milliseconds. IOS-XE puts a flag first, as in `Uni Link Delay(Avg.) A-bit:0 Value:2500`."""
    if key.endswith("a-bit"):
        value = value.partition(":")[2]
    elif not key.endswith(("delay", "delay min", "delay minimum")):
        return None
    match = _DELAY.search(value)
    return float(match[1]) / (1 if match[2] == "ms" else 1000) if match else None


def global_ipv6_in(text: str) -> str:
    addresses = map(address_of, text.replace(",", " ").split())
    return next((a for a in addresses if ":" in a and not a.startswith("fe80:")), "")


def _bandwidth(text: str) -> float | None:
    """Bit/s. A bare number is bytes per second, as on the wire."""
    match = _BANDWIDTH.search(text.lower())
    if match is None:
        return None
    bits = 1 if match[3] in ("bps", "bit") else 8
    return float(match[1]) * _MULTIPLES[match[2] or ""] * bits or None


def lsp_in(
    header: re.Match[str], place: Place, scope: Scope, purged: bool, overloaded: bool | None
) -> Lsp:
    """Every vendor's header starts with system, pseudonode, fragment and sequence number."""
    system, pseudonode, fragment, sequence = header.groups()[:4]
    numbers = int(fragment, 16), hex_in(sequence)
    return Lsp(place, scope, system, pseudonode.lower(), *numbers, purged, overloaded)
