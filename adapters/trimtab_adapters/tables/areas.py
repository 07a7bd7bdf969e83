"""The `area` column of a links table."""

import re
from collections.abc import Sequence
from dataclasses import replace

from trimtab_adapters.spelling.area_names import area_named, level_named, parse_area
from trimtab_adapters.spelling.values import parse_integer, quoted
from trimtab_adapters.spelling.wording import counted
from trimtab_adapters.tables.reader import Row
from trimtab_model import Link, Network, Protocol
from trimtab_model.igp import LEVEL_1, LEVEL_2

_BOTH_LEVELS = re.compile(r"(?:l|level)[ _-]?1[ /_&,-]*(?:(?:l|level)[ _-]?)?2", re.IGNORECASE)


class AreaColumn:
    """A cell names one area, or several as in `level-2 + level-1=20`, which has 20 in level 1."""

    def __init__(self, rows: Sequence[Row]) -> None:
        cells = list(dict.fromkeys(row.text("area") for row in rows if "area" in row))
        firsts = [_parts(cell)[0] for cell in cells]
        self.has_levels = any(map(level_named, firsts))
        # Many sheets have a column of this name for regions, such as `North`.
        self._is_used = self.has_levels or any(
            area_named(first, Protocol.OSPF) and first.lower() != "backbone" for first in firsts
        )
        self.warnings = []
        if cells and not self._is_used:
            self.warnings.append(
                f"the area column is ignored, because {quoted(cells[-1])} is not an OSPF area's "
                "number or an IS-IS level"
            )
        elif cells and (blank := [row.line for row in rows if "area" not in row]):
            self.warnings.append(
                f"{counted(len(blank), 'row', 'have')} no area, so the backbone is assumed, as on "
                f"line {blank[0]}"
            )

    def placed(self, link: Link, row: Row, protocol: Protocol) -> Link:
        if not self._is_used or "area" not in row:
            return link
        area, *parts = _parts(row.text("area"))
        others = tuple(
            (parse_area(name.strip(), protocol), parse_integer(metric.strip()) if metric else None)
            for name, _, metric in (part.partition("=") for part in parts)
        )
        link = replace(link, area=parse_area(area, protocol), other_areas=others)
        link.check_other_areas(protocol)
        return link


def area_cell(network: Network, link: Link) -> str:
    if (network.area_of(link), link.other_areas) == (LEVEL_2, ((LEVEL_1, None),)):
        return "L1L2"
    others = (name if cost is None else f"{name}={cost}" for name, cost in link.other_areas)
    return " + ".join((network.area_of(link), *others))


def _parts(cell: str) -> list[str]:
    if _BOTH_LEVELS.fullmatch(cell.replace("+", "")):
        return [LEVEL_2, LEVEL_1]
    return [part.strip() for part in cell.split("+")]
