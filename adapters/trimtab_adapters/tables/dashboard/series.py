"""The pair of routers that a series is named for, as in `oslo -> rome (Mbps)`."""

import re
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from trimtab_adapters.spelling import values
from trimtab_adapters.tables.ends import Ends
from trimtab_adapters.tables.header import Column, match_headings
from trimtab_adapters.tables.reader import is_total
from trimtab_model import Demand, InputError, Network

TIME = Column("time", ("_time", "date_time", "time_stamp"), fallbacks=("period", "interval"))
_ENDS = (Column("source"), Column("target"))
_LABEL = re.compile(r'(\w+) ?[=:] ?"?([^\s",{}]+)')
ARROW = re.compile(r"<-*>|<=>|\u2194|(?P<back><-+|\u2190)|-*>|=>|[\u2192\u21d2\u27f6]|(?i: to )")
_JOINT = re.compile(r"[-_]to[-_]|[-\u2013\u2014_:/|,. ]+")
_QUANTITY = r"(?:traffic|demand|load|rate|throughput)\s+(?=\w)(?!to\s)"
_CAPTION = re.compile(rf"^\s*(?:[^:]*:\s+|{_QUANTITY})?(?:from\s+)?", re.IGNORECASE)
_UNIT = re.compile(r"(.*\S)\s*[(\[](?:in )?([^()\[\]]*)[)\]]|(.*\S)\s+(\S{3,})")
NO_SAMPLE = {"", "-", "nan", "null", "none", "n/a", "undefined", "no data"}
_MAX_HEADING_LENGTH = 300


class Sample(NamedTuple):
    line: int
    time: datetime | None
    demand: Demand


class Pair(NamedTuple):
    source: str
    target: str
    unit: float | None  # bit/s in a bare number, if the name says


class Series:
    """The series of one file, by name."""

    def __init__(self, network: Network | None, warn: Callable[[str], None]) -> None:
        self.network, self._ends = network, Ends(network, warn)
        self.others: list[str] = []  # the names that are no pair and no sum
        self._pairs: dict[str, Pair | None] = {}

    def pair(self, text: str) -> Pair | None:
        if text not in self._pairs:
            self._pairs[text] = self._read(text)
        return self._pairs[text]

    def _read(self, text: str) -> Pair | None:
        name, unit = _named(text)
        readings = _readings(name, self.network)
        if len(readings) > 1:
            ways = " or ".join(f"{source!r} to {target!r}" for source, target in readings[:2])
            raise InputError(f"{text!r} could be {ways}: write it as SOURCE -> TARGET")
        for source, target in readings:
            return Pair(self._ends.source(source), self._ends.target(target), unit)
        if text and not is_total(name, self.network):
            self.others.append(text)
        return None


def names_pair(text: str, network: Network | None) -> bool:
    return bool(_readings(_named(text)[0], network))


def _named(cell: str) -> tuple[str, float | None]:
    """A heading without its unit, and the bit/s in that unit."""
    cell = cell[:_MAX_HEADING_LENGTH]
    match = _UNIT.fullmatch(cell)
    if match and (unit := values.rate_unit(match[2] or match[4] or "")):
        return match[1] or match[3], unit
    return cell, None


def _readings(name: str, network: Network | None) -> list[tuple[str, str]]:
    """The sources and targets that a heading could mean."""
    labels = dict(_LABEL.findall(name))
    if len(found := match_headings(list(labels), _ENDS)[0]) == 2:
        texts = list(labels.values())
        return [(texts[found["source"]], texts[found["target"]])]
    name = _CAPTION.sub("", name)
    if arrow := ARROW.search(name):
        left, right = name[: arrow.start()].strip(), name[arrow.end() :].strip()
        if arrow["back"]:
            return [(right, left)]
        return [(left, right), (right, left)] if arrow[0][0] in "<\u2194" else [(left, right)]
    if network is None:
        left, dash, right = name.partition(" - ")
        return [(left, right)] if dash else []
    halves = ((name[: j.start()], name[j.end() :]) for j in _JOINT.finditer(name))
    known = network.spellings.candidates
    fitting = [(a, b) for a, b in halves if known(a) and (known(b) or network.is_target(b))]
    # Cuts that lead to the same two routers are one reading.
    return list({(*known(a), *(known(b) or [b])): (a, b) for a, b in fitting}.values())
