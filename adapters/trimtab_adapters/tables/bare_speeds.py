"""Speeds without a unit. They are bit/s, unless traffic shows that they cannot be."""

import re
from collections.abc import Iterable, Sequence

from trimtab_adapters.spelling.values import format_rate
from trimtab_adapters.tables.header import Header, fold
from trimtab_adapters.tables.reader import Row
from trimtab_model import InputError, Network

_NOTE = "names no unit, so its numbers are read as bit/s"
_HEADING = re.compile(rf"'(.*)' {_NOTE}")
_ABSURD = 50  # times a link's capacity
_MEGABIT, _GIGABIT = 1e6, 1e9


def unit_doubts(header: Header, rows: Sequence[Row]) -> list[str]:
    """The note for a capacity column whose bare numbers are small for bit/s."""
    if "capacity_bps" not in header.positions or "capacity_bps" in header.units:
        return []
    heading = header.cells[header.positions["capacity_bps"]].strip()
    bare = (r for r in rows if re.fullmatch(r"[\d.,\s]+", r.text("capacity_bps")))
    speeds = [speed for row in bare if (speed := row.rate("capacity_bps"))]
    if fold(heading).endswith("bps") or not speeds:
        return []
    if not _lacks_unit(min(speeds)) and max(speeds) >= _GIGABIT:
        return []
    return [f"'{heading}' {_NOTE}. {_advice(heading, speeds)}"]


def check_speeds(network: Network, largest_rate_bps: float) -> None:
    """Refuse to report a utilization of millions of percent for want of a unit."""
    doubt = next(filter(None, map(_HEADING.match, network.warnings)), None)
    speeds = [x.capacity_bps for x in network.links if x.capacity_bps and not x.capacity_assumed]
    if doubt is None or not speeds:
        return
    # Some may have a unit and others none. Where nothing has one, as in a textbook, all is well.
    slowest = (
        min(speeds) if _lacks_unit(min(speeds)) and largest_rate_bps >= _MEGABIT else max(speeds)
    )
    if largest_rate_bps >= _ABSURD * slowest:
        small = [speed for speed in speeds if speed * _ABSURD <= largest_rate_bps]
        raise InputError(
            f"the traffic has a rate of {format_rate(largest_rate_bps)}, but the topology's "
            f"column '{doubt[1]}' names no unit, which makes a link of {format_rate(slowest)}. "
            f"{_advice(doubt[1], small)}"
        )


def check_capacities(network: Network, rates: Iterable[float]) -> None:
    """Among links of gigabits, a new capacity of `10000` is one that has lost its unit."""
    bare = [rate for rate in rates if _lacks_unit(rate)]
    if bare and all((link.capacity_bps or 0) >= _GIGABIT for link in network.links):
        raise InputError(
            f"a capacity of {format_rate(bare[0])} is far below that of every link; give the "
            f"rate with its unit, such as {bare[0]:g}{_likely_prefix(bare[:1])}"
        )


def speed_doubts(network: Network, largest_rate_bps: float) -> list[str]:
    """The note for speeds that are said to be bit/s, and that traffic dwarfs all the same."""
    fastest = max((link.capacity_bps or 0 for link in network.links), default=0)
    if not 0 < fastest * _ABSURD**2 <= largest_rate_bps:
        return []
    return [
        f"the traffic has a rate of {format_rate(largest_rate_bps)}, but the fastest link has "
        f"{format_rate(fastest)}: check the units of both"
    ]


def _lacks_unit(speed: float) -> bool:
    return 0 < speed < _MEGABIT


def _likely_prefix(speeds: Iterable[float]) -> str:
    fastest = max(filter(_lacks_unit, speeds), default=_MEGABIT)
    return "G" if fastest < 1000 else "M" if fastest < _MEGABIT else "k"


def _advice(heading: str, speeds: Iterable[float]) -> str:
    prefix = _likely_prefix(speeds)
    return (
        f"The speeds look like {prefix}bit/s: if so, call the column '{heading} ({prefix}bps)', "
        "or give each a unit, as in 10G"
    )
