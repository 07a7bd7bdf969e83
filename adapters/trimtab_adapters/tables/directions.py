"""Whether a row of a links table is a whole circuit, or one direction of it."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from trimtab_adapters.spelling.device_names import interface_key
from trimtab_adapters.tables.reader import Row
from trimtab_model import Doubt, DoubtKind
from trimtab_model.spellings import Spellings

_FEWEST_PAIRED = 4  # rows. Two may well be a pair of parallel circuits


class Reading(NamedTuple):
    circuits: set[int]  # the lines that stand for both directions
    keys: dict[int, str]  # by line, for rows that show one circuit from its two ends
    warnings: list[str]
    doubts: tuple[Doubt, ...] = ()


def read_directions(rows: Sequence[Row]) -> Reading:
    ends = Counter(map(_ends, rows))
    paired = sum(min(count, ends[target, source]) for (source, target), count in ends.items())
    keys = _seen_from_both_ends(rows) if paired else {}
    if paired == len(rows):
        warnings = ["every row has its reverse, so each row is read as one direction"]
        if any("reverse_metric" in row or "reverse_interface" in row for row in rows) and not keys:
            warnings.append("reverse_metric and reverse_interface are ignored for that reason")
        return Reading(set(), keys if len(keys) == len(rows) else {}, warnings)
    if keys:
        rest = read_directions([row for row in rows if row.line not in keys])
        note = (
            f"{len(keys)} rows name the same two interfaces as another row, from the other end, "
            "so they are one direction each. Of the others, "
        )
        return rest._replace(keys=keys, warnings=[note + rest.warnings[0], *rest.warnings[1:]])
    warnings = ["each row is read as a circuit in both directions"]
    doubts: tuple[Doubt, ...] = ()
    if paired:
        lone = next((a, b) for (a, b), count in ends.items() if count > ends[b, a])
        warnings.append(
            f"{paired} rows have a reverse row and become parallel circuits; if each row is one "
            f"direction, add those that are missing, such as {lone[1]!r} to {lone[0]!r}"
        )
        are_circuits = any("reverse_metric" in row for row in rows)
        if paired >= _FEWEST_PAIRED and 2 * paired > len(rows) and not are_circuits:
            doubts = (_lacking_directions(paired, len(rows), lone),)
    return Reading({row.line for row in rows}, {}, warnings, doubts)


def _lacking_directions(paired: int, count: int, lone: tuple[str, str]) -> Doubt:
    """One row too few makes a table of directions read as twice as many circuits."""
    return Doubt(
        DoubtKind.INCOMPLETE_TOPOLOGY,
        f"Only {paired} of the links table's {count} rows have a reverse row, so each is read as "
        "a whole circuit. If each is one direction, that doubles their capacity.",
        f"Add the rows that are missing, such as {lone[1]} to {lone[0]}. If they are parallel "
        "circuits, write their ends in the same order.",
    )


def with_neighbours_respelled(rows: Sequence[Row]) -> tuple[list[Row], list[str]]:
    """A router reports its neighbours as they call themselves, which is often with a domain."""
    sources = {row.text("source") for row in rows}
    spellings = Spellings((name, name) for name in sources)
    respelled, notes = list[Row](), list[str]()
    for row in rows:
        target = row.text("target")
        is_report = "reverse_interface" in row and target not in sources
        router = row.parse("target", spellings.router) if is_report else None
        if router and router != row.text("source"):
            notes = notes or [f"neighbours are matched by host name: {target!r} is {router!r}"]
            row = row.with_cells(target=router)
        respelled.append(row)
    return respelled, notes


def _ends(row: Row) -> tuple[str, str]:
    return row.text("source"), row.text("target")


def _seen_from_both_ends(rows: Sequence[Row]) -> dict[int, str]:
    lines = {
        (
            *_ends(row),
            *(interface_key(row.text(c)) for c in ("interface", "reverse_interface")),
        ): row
        for row in rows
        if "interface" in row and "reverse_interface" in row
    }
    return {
        row.line: "{}:{}".format(*min((source, near), (target, far)))
        for (source, target, near, far), row in lines.items()
        if (target, source, far, near) in lines
    }
