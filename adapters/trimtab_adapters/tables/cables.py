"""NetBox's cables as circuits: traced through patch panels, without power or console leads."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from trimtab_adapters.spelling.wording import counted
from trimtab_adapters.tables.reader import Row

_NO_TRAFFIC_PORT = re.compile(
    r"(?i)console|power|outlet|inlet|mgmt|management|^(?:con|aux|psu?|pem|pwr|fxp|usb)(?![a-z])"
)
_NO_TRAFFIC_TYPE = re.compile(r"(?i)power|console|usb")
_PANEL = re.compile(r"(?i)panel|cassette|(?<![a-z])(?:patch|odf(?![a-z]))")
_SIDE = re.compile(r"(?i)front|rear")
_PANEL_SIDE = re.compile(r"(?i)^(?:(f)|r|back|mpo|mtp|trunk)(?![a-z])")
_SIDE_AND_NUMBER = re.compile(r"[FR][- ]?\d+")  # no router names its ports so
_NUMBERED = re.compile(r"(?i)(?:port)?\W*\d+")


class _End(NamedTuple):
    device: str
    port: str
    side: str  # `front` or `rear`, where its type or name says so
    line: int

    @property
    def number(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d{1,9}", self.port)))


def circuits_of(cables: Iterable[Row]) -> tuple[list[Row], list[str]]:
    """A row for each path between two devices' interfaces, and notes on the rest."""
    listed = list(cables)
    rows = list(filter(_carries_traffic, listed))
    plant = _Plant(rows)
    circuits, reached, lost = [], set[_End](), 0
    for row in rows:
        ends = _ends(row)
        near = next((end for end in ends if end.device not in plant.panels), None)
        if near is None or near in reached:
            continue
        if (far := plant.trace(near)) is None:
            lost += 1
        elif far in ends:
            circuits.append(row)
        else:
            reached.add(far)
            ports = {"interface": near.port, "reverse_interface": far.port}
            circuits.append(row.with_cells(source=near.device, target=far.device, **ports))
    notes = []
    if others := len(listed) - len(rows):
        notes.append(f"{counted(others, 'cable', 'are')} for power or management, and left out")
    if plant.panels:
        notes.append(
            f"cables are traced by port number through {counted(len(plant.panels), 'patch panel')}"
            f", such as {min(plant.panels)!r}"
            + f", but {counted(lost, 'port', 'lead')} to no sure end" * bool(lost)
            + "; NetBox's list of interface connections has the exact paths"
        )
    return circuits, notes


def _carries_traffic(row: Row) -> bool:
    kinds = (row.text(column) for column in ("cable_type", "source_type", "target_type"))
    ports = (row.text(column) for column in ("interface", "reverse_interface"))
    return not (
        any(map(_NO_TRAFFIC_TYPE.search, kinds)) or any(map(_NO_TRAFFIC_PORT.search, ports))
    )


def _ends(row: Row) -> tuple[_End, _End]:
    def end(which: str, column: str) -> _End:
        device, port = row.text(which), row.text(column)
        said = _SIDE.search(row.text(f"{which}_type") or port)
        side = said[0].lower() if said else ""
        is_panels = _PANEL.search(device) or _SIDE_AND_NUMBER.fullmatch(port)
        if not side and is_panels and (short := _PANEL_SIDE.match(port)):
            side = "front" if short[1] else "rear"
        return _End(device, port, side, row.line)

    return end("source", "interface"), end("target", "reverse_interface")


class _Plant:
    """The export does not say which front port maps to which rear one, so their numbers must."""

    def __init__(self, rows: list[Row]) -> None:
        self._across = {a: b for ends in map(_ends, rows) for a, b in (ends, ends[::-1])}
        self._at: dict[str, list[_End]] = defaultdict(list)
        for end in self._across:
            self._at[end.device].append(end)
        self.panels = {device for device, ends in self._at.items() if self._is_panel(ends)}

    def _is_panel(self, ends: list[_End]) -> bool:
        if _PANEL.search(ends[0].device) or all(end.side for end in ends):
            return True
        # A front and a rear port may have one name, but an interface takes only one cable.
        cables = {(end.port, self._across[end][:2]) for end in ends}
        is_doubled = len(cables) > len({end.port for end in ends})
        return is_doubled and all(end.side or _NUMBERED.fullmatch(end.port) for end in ends)

    def trace(self, start: _End) -> _End | None:
        positions: list[tuple[int, ...]] = []  # in the trunks that the path is inside
        end = self._across[start]
        for _ in self._across:  # cables may form a loop
            if end.device not in self.panels:
                return end if end.device != start.device or end.line == start.line else None
            if len(exits := self._through(end, positions)) != 1:
                return None
            end = self._across[exits[0]]
        return None

    def _through(self, entry: _End, positions: list[tuple[int, ...]]) -> list[_End]:
        ends = self._at[entry.device]
        rears = [end for end in ends if end.side == "rear"]
        fronts = [end for end in ends if end.side != "rear"]
        if not rears:
            return [end for end in ends if end.port == entry.port and end != entry]
        is_one_to_one = {end.number for end in fronts} <= {end.number for end in rears}
        if len(rears) > 1 and not is_one_to_one:
            return []
        if entry.side == "rear":
            number = positions.pop() if positions and len(rears) == 1 else entry.number
            return [end for end in fronts if end.number == number]
        if is_one_to_one:
            return [end for end in rears if end.number == entry.number]
        positions.append(entry.number)
        return rears
