"""OSPF areas and IS-IS levels, in the ways that people write them."""

import re
from functools import lru_cache
from ipaddress import IPv4Address

from trimtab_adapters.spelling.values import quoted
from trimtab_model import InputError, Protocol
from trimtab_model.igp import LEVEL_1, LEVEL_2

_LEVEL = re.compile(r"(?:l|level)[ _-]?(?:2(?:[ -]only)?|(1)(?:[ -]only|/([0-9a-f][\w.:+-]*))?)")
_NUMBER = re.compile(r"(?:area[ _-]?)?(?:([0-9]{1,10})(?:[.,]0+)?|([0-9]{1,3}(?:\.[0-9]{1,3}){3}))")


def level_named(text: str) -> str | None:
    """`level-1` for `L1` or `Level 1`, and so on."""
    if (level := _LEVEL.fullmatch(text.strip().lower())) is None:
        return None
    return LEVEL_2 if not level[1] else "/".join(filter(None, (LEVEL_1, level[2])))


@lru_cache(maxsize=256)
def area_named(text: str, protocol: Protocol) -> str | None:
    """The name that the model uses, or None if this is no area in that protocol."""
    text = text.strip().lower()
    if text == "backbone":
        return protocol.backbone
    number = _NUMBER.fullmatch(text)
    if protocol is not Protocol.OSPF:
        return level_named(f"l{number[1]}" if number else text)
    try:
        return str(IPv4Address(number[2] or int(number[1]))) if number else None
    except ValueError:
        return None


def parse_area(text: str, protocol: Protocol) -> str:
    """Empty stays empty, which is the backbone."""
    if (name := text and area_named(text, protocol)) is None:
        expected = (
            "an OSPF area, such as 0 or 0.0.0.1"
            if protocol is Protocol.OSPF
            else "an IS-IS level, such as L1 or level-2"
        )
        raise InputError(f"{quoted(text)} is not {expected}")
    return name
