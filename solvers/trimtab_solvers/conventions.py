"""A network's own rules for its metrics, which every solver that changes them keeps to."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trimtab_model import InputError, Network
from trimtab_model.graph import Bools, Ints
from trimtab_model.selectors import select_all, select_links, tied_links


class MetricRange(NamedTuple):
    selector: str
    lowest: int
    highest: int | None


def parse_range(text: str) -> MetricRange:
    """`SELECTOR=10-200`. Either number may be left out."""
    found = re.fullmatch(r"(.+)= *([0-9]{0,9}) *(?:-|\.\.) *([0-9]{0,9}) *", text)
    if not (found and (found[2] or found[3])):
        raise InputError(f"a range of metrics is as tag:core=10-200, not {text!r}")
    lowest, highest = int(found[2] or 1), int(found[3]) if found[3] else None
    if not 1 <= lowest <= (lowest if highest is None else highest):
        raise InputError(f"the range {text!r} must run upwards, from 1 or more")
    return MetricRange(found[1].strip(), lowest, highest)


@dataclass(frozen=True, kw_only=True)
class Conventions:
    """They bind the metrics that a plan sets. One that breaks them today may stay as it is."""

    # Selectors, as `select_links` takes them. A frozen link holds its twins still too.
    frozen_links: tuple[str, ...] = ()
    # Make twins of the two directions of every circuit.
    symmetric: bool = False
    min_metric: int = 1
    # None is the largest metric of the network's protocol that is not a drain.
    max_metric: int | None = None
    # As `parse_range` takes them. A link keeps to all that select it.
    metric_ranges: tuple[str, ...] = ()
    # As `tied_links` takes them. Twins change together, to the same metric.
    ties: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.min_metric < 1:
            raise InputError(f"the least metric must be 1 or more, not {self.min_metric}")
        if self.max_metric is not None and self.max_metric < self.min_metric:
            raise InputError(
                f"the least metric ({self.min_metric}) is above the largest ({self.max_metric})"
            )
        for text in self.metric_ranges:
            parse_range(text)

    @property
    def conventions(self) -> dict[str, Any]:
        """As keywords for another solver's options."""
        return {field.name: getattr(self, field.name) for field in fields(Conventions)}


@dataclass(frozen=True, eq=False)
class Leeway:
    """Conventions as they fall on one network, by link. Twins are alike in all of it."""

    tunable: Bools
    leader: Ints  # the first of the twins that the link is among, or else itself
    lowest: Ints
    highest: Ints

    def with_twins(self, link: int) -> list[int]:
        return self._sets[self.leader[link]]

    @cached_property
    def sizes(self) -> Ints:
        """How many metrics change with each, its own included."""
        return np.bincount(self.leader)[self.leader]

    @cached_property
    def _sets(self) -> list[list[int]]:
        sets: list[list[int]] = [[] for _ in self.leader]
        for link, leader in enumerate(self.leader.tolist()):
            sets[leader].append(link)
        return sets


def leeway_in(network: Network, conventions: Conventions) -> Leeway:
    """Raises `InputError` for a selector that matches nothing, or limits that cannot all hold."""
    count, graph = len(network.links), network.graph
    held = np.array([not network.is_tunable(index) for index in range(count)], np.bool_)
    held[select_all(network, conventions.frozen_links)] = True
    # The way out of a LAN has no metric to match.
    leaves_lan = graph.is_lan[graph.tail]
    sets = [
        [k for k in twins if not leaves_lan[k]] for twins in tied_links(network, conventions.ties)
    ]
    if conventions.symmetric:
        off_lan = np.flatnonzero(~(leaves_lan | graph.is_lan[graph.head])).tolist()
        sets += (list(network.circuit_of(link)) for link in off_lan)
    leader = leaders(count, sets)
    lowest, highest = (np.full(count, end, np.int64) for end in _whole_range(network, conventions))
    for selector, least, most in map(parse_range, conventions.metric_ranges):
        links = list(select_links(network, selector))
        lowest[links] = np.maximum(lowest[links], least)
        highest[links] = np.minimum(highest[links], most or highest[links])
    tunable = ~highest_in_set(leader, held)
    lowest, highest = highest_in_set(leader, lowest), -highest_in_set(leader, -highest)
    for link in np.flatnonzero(tunable & (lowest > highest)):
        twins = " and its twins" * bool(np.count_nonzero(leader == leader[link]) > 1)
        raise InputError(
            f"no metric suits {network.links[link].id!r}{twins}: the ranges ask for at least "
            f"{lowest[link]} and at most {highest[link]}"
        )
    return Leeway(tunable, leader, lowest, highest)


def leaders(count: int, sets: Iterable[Sequence[int]]) -> Ints:
    """For each of so many things, the first that these sets join it to, however indirectly."""
    leader = list(range(count))

    def first(member: int) -> int:
        while leader[member] != member:
            leader[member] = leader[leader[member]]
            member = leader[member]
        return member

    for members in sets:
        firsts = set(map(first, members))
        least = min(firsts, default=0)
        for each in firsts:
            leader[each] = least
    return np.array(list(map(first, range(count))), np.int64)


def highest_in_set(leader: Ints, values: NDArray[Any]) -> NDArray[Any]:
    highest = values.copy()
    np.maximum.at(highest, leader, values)
    return highest[leader]


def _whole_range(network: Network, conventions: Conventions) -> tuple[int, int]:
    protocol, limit = network.protocol, network.max_planned_metric
    least, most = conventions.min_metric, conventions.max_metric
    where = f"under {protocol}" if limit == protocol.max_planned_metric else "on narrow routers"
    allowed = f"the most that a plan may set {where} ({limit})"
    if least > limit:
        raise InputError(f"the least metric ({least}) is above {allowed}")
    if most is not None and most > protocol.max_metric:
        raise InputError(f"the largest metric ({most}) is above {allowed}")
    return least, min(most or protocol.max_metric, limit)
