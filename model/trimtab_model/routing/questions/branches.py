"""One router's ways to one target, each from end to end."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from trimtab_model.graph import UNREACHABLE, Graph, Ints
from trimtab_model.network import Network
from trimtab_model.plain import is_plain
from trimtab_model.routing.destinations import Destinations
from trimtab_model.routing.forwarding import LOOP, Forwarding
from trimtab_model.routing.questions.drops import DropCause

_ROUNDING = 1e-9


def routing_to(network: Network, target: str) -> Callable[[Ints], Forwarding]:
    """From any metrics to one row. Unlike a class's, its distances count a prefix's own metric."""
    if is_plain(network):
        return Destinations(network, [target]).route
    from trimtab_model.routing.areas.engine import AreaEngine
    from trimtab_model.routing.areas.rib import Rib

    rib, everyone = Rib(network), np.ones((1, len(network.routers)), np.bool_)
    engine = AreaEngine(rib, [[match.entry for match in rib.of(target)]])
    return lambda metrics: engine.forwarding(engine.under(metrics), everyone)


class Branch(NamedTuple):
    links: tuple[int, ...]
    share: float
    end: int  # the node where it arrives or is dropped
    drop: DropCause | None


class _Stop:
    """A node on the way. A LAN has one for each router that crosses it by its own next hops."""

    def __init__(self, node: int, drop: DropCause | None = None) -> None:
        self.node, self.drop = node, drop
        self.onward: dict[int, tuple[float, _Stop]] = {}  # by link
        self.branch_count = 1

    @property
    def kept(self) -> float:
        """The part that goes no further."""
        rest = 1 - sum(share for share, _ in self.onward.values())
        return rest if rest > _ROUNDING else 0.0


class Branches:
    """Equal-cost branches multiply, so only listing them takes longer than the links do."""

    def __init__(self, graph: Graph, forwarding: Forwarding, row: int, source: int) -> None:
        def dead_end(node: int) -> _Stop:
            distance = forwarding.distance[row, node]
            if distance == UNREACHABLE and node == source:
                return _Stop(node, DropCause.NO_ROUTE)
            cause = DropCause.LOOP if distance == LOOP else DropCause.BLACK_HOLE
            return _Stop(node, cause if distance >= UNREACHABLE else None)

        entries = slice(forwarding.start[row], forwarding.start[row + 1])
        hops = zip(
            forwarding.links[entries].tolist(), forwarding.share[entries].tolist(), strict=True
        )
        latest: dict[int, _Stop] = {}
        self._senders: list[_Stop] = []  # each after those that it feeds
        for link, share in reversed(list(hops)):
            tail, head = int(graph.tail[link]), int(graph.head[link])
            if not self._senders or self._senders[-1].node != tail:
                latest[tail] = _Stop(tail, DropCause.LOOP)  # what its shares leave out
                self._senders.append(latest[tail])
            after = latest.get(head) or latest.setdefault(head, dead_end(head))
            earlier, _ = latest[tail].onward.get(link, (0.0, after))
            latest[tail].onward[link] = earlier + share, after
        for stop in self._senders:
            onward = sum(after.branch_count for _, after in stop.onward.values())
            stop.branch_count = onward + bool(stop.kept)
        self._first = latest.get(source) or dead_end(source)
        self.count = self._first.branch_count
        # The part of the traffic on each link, in the order of travel, and where it all ends.
        self.shares: dict[int, float] = {}
        self.ends: dict[tuple[int, DropCause | None], float] = {}
        self._spread()

    def _spread(self) -> None:
        present = defaultdict(float, {self._first: 1.0})
        for stop in reversed(self._senders):
            for link, (share, after) in reversed(stop.onward.items()) if stop in present else ():
                self.shares[link] = self.shares.get(link, 0) + present[stop] * share
                present[after] += present[stop] * share
        for stop, share in present.items():
            if stop.kept:
                end = stop.node, stop.drop
                self.ends[end] = self.ends.get(end, 0) + share * stop.kept

    def __iter__(self) -> Iterator[Branch]:
        waiting: list[tuple[_Stop, tuple[int, ...], float]] = [(self._first, (), 1.0)]
        while waiting:
            stop, links, share = waiting.pop()
            if stop.kept:
                yield Branch(links, share * stop.kept, stop.node, stop.drop)
            for link, (part, after) in stop.onward.items():
                waiting.append((after, (*links, link), share * part))
