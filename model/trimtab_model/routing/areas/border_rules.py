"""Which prefixes each border router lets across: its filters and its ranges."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trimtab_model.addresses import Block, BlockTable, parse_block
from trimtab_model.igp import AreaKind, Border, Range
from trimtab_model.routing.areas.advertisements import BLOCKED, HIDDEN, REVEALED
from trimtab_model.routing.areas.vertices import Seats

Policy = NDArray[np.uint8]  # by seat
_ALLOWED = 0


class _Rule(NamedTuple):
    seat: int
    effect: int
    itself: bool  # it applies to the very prefix that it names
    longer: bool  # and to those within it


class Policies:
    """Prefixes that all borders treat alike share one policy, which is named by its position."""

    def __init__(self, seats: Seats) -> None:
        self._policies: dict[bytes, int] = {}
        self._by_rules: dict[tuple[tuple[Block, bool], ...], int] = {}
        self.borders: dict[int, Border] = {
            seat: seats.areas[seats.area[seat]].border_of(
                seats.network.routers[seats.node[seat]].name
            )
            for seat in np.flatnonzero(seats.is_border).tolist()
        }
        self._unlisted = np.zeros(len(seats.node), np.uint8)
        rules: dict[Block, list[_Rule]] = defaultdict(list)
        ranges: dict[Block, list[tuple[int, Range]]] = defaultdict(list)
        for seat, border in self.borders.items():
            self._unlisted[seat] = BLOCKED * (border.allowed is not None)
            self._unlisted[seat] |= REVEALED * border.with_parts
            for effect, patterns in ((_ALLOWED, border.allowed or ()), (BLOCKED, border.blocked)):
                for pattern in patterns:
                    rule = _Rule(seat, effect, True, pattern.endswith("+"))
                    rules[parse_block(pattern.removesuffix("+"))].append(rule)
            for summed in border.ranges:
                block = parse_block(summed.prefix)
                rules[block].append(_Rule(seat, HIDDEN, not summed.advertise, True))
                if summed.advertise:
                    ranges[block].append((seat, summed))
        self._rules = BlockTable(dict(rules))
        self.ranges = BlockTable(dict(ranges))  # those that are advertised, with their seats
        is_stubby = np.array([area.kind is not AreaKind.NORMAL for area in seats.areas], np.bool_)
        self.for_boundary_routers = self._number((is_stubby[seats.area] * BLOCKED).astype(np.uint8))
        self.for_one_area = self._number(np.full(len(seats.node), BLOCKED, np.uint8))

    def of(self, block: Block | None) -> int:
        """None is a router that has no address, which only an unfiltered border lets across."""
        matches = list(self._rules.matches(block)) if block else []
        key = tuple((wider, wider == block) for wider, _ in matches)
        if key not in self._by_rules:
            policy = self._unlisted.copy()
            rules = (
                rule
                for wider, rules in matches
                for rule in rules
                if (rule.itself if wider == block else rule.longer)
            )
            for rule in sorted(rules, key=lambda rule: rule.effect):
                kept = policy[rule.seat] if rule.effect else policy[rule.seat] & REVEALED
                policy[rule.seat] = kept | rule.effect
            self._by_rules[key] = self._number(policy)
        return self._by_rules[key]

    def as_array(self) -> Policy:
        joined = np.frombuffer(b"".join(self._policies), np.uint8)
        return joined.reshape(len(self._policies), len(self._unlisted)).copy()

    def _number(self, policy: Policy) -> int:
        return self._policies.setdefault(policy.tobytes(), len(self._policies))
