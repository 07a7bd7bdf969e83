"""Speeds as people name ports and bundles: `10GigE`, `100GBASE-LR4`, `2x10G`, `STM-64`."""

import re
from collections.abc import Callable

_FLAGS = re.IGNORECASE | re.ASCII
_COUNT = r"[1-9]\d{0,2}"
_BUNDLE = re.compile(rf"({_COUNT}) ?[x*] ?(\d.*|[a-z]{{2}}.*)|(.*[a-z]) ?[x*] ?({_COUNT})", _FLAGS)
_BRACKETS = re.compile(r"(.*?) ?\((.*)\)")
# Words beside a speed that leave it as it is: bundling, optics, form factor and duplex.
_DETAIL = (
    r"lag|lacp|bundle|wave(length)?|[cd]wdm\d*|[ds]ac|aoc|psm4|bidi|[lw]an(-phy)?|phy|fib(er|re)"
    r"|copper|dia|ev?pl|[a-z]{0,2}[sxc]fp(\d*|\+|-dd)|[cdefklsz][rx]\d*\+?|full([- ]?duplex)?|fdx?"
)
_DETAILS = re.compile(rf"^(?:{_DETAIL}|a)[-_ ]+|(?:[-_ /,]+(?:{_DETAIL}))+$", _FLAGS)
_BASE = re.compile(r"(\d+(?:\.\d+)?) ?(g?)-?base[-a-z\d/+ ]*", _FLAGS)
_GIGABITS = re.compile(
    r"(\d+(?:\.\d+)?|[a-z]*?)[- ]?(?:g|gb|gigs?|gigabit)[- ]?(e|eth|ethernet)?", _FLAGS
)
_NUMBER_WORDS = {
    "": 1,
    "two": 2.5,
    "five": 5,
    "ten": 10,
    "x": 10,
    "twentyfive": 25,
    "forty": 40,
    "fifty": 50,
    "hundred": 100,
    "twohundred": 200,
    "fourhundred": 400,
    "eighthundred": 800,
}
_SONET = re.compile(r"(oc|stm)[- ]?([1-9]\d{0,2})c?(?: ?/ ?stm-?\d+c?)?", _FLAGS)
_OC1_BPS = 51.84e6


def port_speed(text: str, plain_rate: Callable[[str], float | None]) -> float | None:
    """Bit/s, or None if this names no speed. `plain_rate` reads a part such as `10 Gbps`."""

    def speed(part: str) -> float | None:
        part = _DETAILS.sub("", part.strip())
        if brackets := _BRACKETS.fullmatch(part):
            said = {speed(brackets[1]), speed(brackets[2])} - {None}
            return said.pop() if len(said) == 1 else None
        if len(members := re.split(r"\+(?= ?\d)", part)) > 1:
            speeds = [rate for rate in map(speed, members) if rate is not None]
            return sum(speeds) if len(speeds) == len(members) else None
        if bundle := _BUNDLE.fullmatch(part):
            member = speed(bundle[2] or bundle[3])
            return None if member is None else int(bundle[1] or bundle[4]) * member
        rate = plain_rate(part)
        return _named(part) if rate is None else rate

    return speed(re.sub(r"(?<=\d),(?=\d(?!\d))", ".", text.replace("\u00d7", "x")))


def _named(text: str) -> float | None:
    if base := _BASE.fullmatch(text):
        return float(base[1]) * (1e9 if base[2] else 1e6)
    if sonet := _SONET.fullmatch(text):
        return int(sonet[2]) * (3 if sonet[1].lower() == "stm" else 1) * _OC1_BPS
    if re.fullmatch(r"fe|fast[- ]?e(thernet)?", text, _FLAGS):
        return 1e8
    gigabits = _GIGABITS.fullmatch(text)
    # Without the word Ethernet, `10GB` is a volume and `G` is nothing.
    if gigabits is None or not (gigabits[2] or "gig" in text.lower()):
        return None
    count = gigabits[1].lower()
    number = float(count) if count[:1].isdigit() else _NUMBER_WORDS.get(count)
    return None if number is None else number * 1e9
