"""One router's ways to one target, each from end to end."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from trimtab_model.graph import UNREACHABLE, Ints
from trimtab_model.network import Network
from trimtab_model.plain import is_plain
from trimtab_model.routing.destinations import Destinations
from trimtab_model.routing.forwarding import LOOP, Forwarding
from trimtab_model.routing.questions.drops import DropCause
from trimtab_model.routing.routed import Routing

if TYPE_CHECKING:
    from trimtab_model.routing.steering.routed import SteeredRouting

_ROUNDING = 1e-9
_NO_LINK = -1  # into one of a tunnel's lists


def ways_to(
    network: Network, target: str, traffic_class: str = ""
) -> Callable[[int, Ints], tuple["Branches", int]]:
    """From a source and any metrics, to its branches and the IGP's cost."""
    route = _route_to(network.without_policies(), target)
    steered = Destinations(network, [target]) if network.tunnels else None

    def ways(source: int, metrics: Ints) -> tuple[Branches, int]:
        routing, row = Routing(network.graph, route(metrics)), 0
        cost = int(routing.distance[0, source])
        if steered is not None:
            routing, row = Routing.to(steered, metrics), steered.row_for(target, traffic_class)
        return Branches.of(routing, row, source), cost

    return ways


def _route_to(network: Network, target: str) -> Callable[[Ints], Forwarding]:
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
    """A node on the way. It has one for each leg of a policy that passes it.

    A LAN also has one for each router that crosses it by its own next hops.
    """

    def __init__(self, node: int, drop: DropCause | None = None) -> None:
        self.node, self.drop = node, drop
        self.onward: dict[tuple[int, _Stop], float] = defaultdict(float)  # by link and next stop
        self.branch_count = 1

    @property
    def kept(self) -> float:
        """The part that goes no further."""
        rest = 1 - sum(self.onward.values())
        return rest if rest > _ROUNDING else 0.0


class _Stops:
    """Lays stops from the end backwards."""

    def __init__(self, routing: Routing) -> None:
        self.senders: list[_Stop] = []  # each after those that it feeds
        self._steered = cast("SteeredRouting", routing)  # which it is, wherever a tunnel is met

    def along(
        self, routing: Routing, row: int, sources: Iterable[int], then: _Stop | None = None
    ) -> Callable[[int], _Stop]:
        """Gives the first stop of each of the sources. What arrives goes on from `then`."""
        graph, rows, starts = routing.graph, routing.forwarding, set(sources)

        def first_stop(node: int) -> _Stop:
            if node not in latest:
                distance, cause = rows.distance[row, node], DropCause.BLACK_HOLE
                if distance == LOOP:
                    cause = DropCause.LOOP
                elif distance == UNREACHABLE and node in starts:
                    cause = DropCause.NO_ROUTE
                latest[node] = (
                    _Stop(node, cause) if distance >= UNREACHABLE else then or _Stop(node)
                )
            return latest[node]

        own = slice(rows.start[row], rows.start[row + 1])
        links, reached, runs = rows.links[own], set(starts), []
        columns = (graph.tail[links], graph.head[links], links, rows.share[own])
        hops = zip(*(column.tolist() for column in columns), strict=True)
        for tail, listed in groupby(hops, key=itemgetter(0)):
            if tail in reached:
                runs.append((tail, run := list(listed)))
                reached.remove(tail)  # a LAN's next run takes only what comes after this
                reached.update(head for _, head, _, _ in run)
        latest: dict[int, _Stop] = {}
        for tail, run in reversed(runs):
            stop = _Stop(tail, DropCause.LOOP)  # what its shares leave out
            for _, head, link, share in reversed(run):
                if (tunnel := link - len(self._steered.graph.tail)) >= 0:
                    self.through(tunnel, stop, share, first_stop(head))
                else:
                    stop.onward[link, first_stop(head)] += share
            latest[tail] = stop
            self.senders.append(stop)
        return first_stop

    def through(self, tunnel: int, headend: _Stop, share: float, then: _Stop) -> None:
        virtual = self._steered.virtual
        for part, steps in reversed(list(virtual.lists_of(tunnel))):
            stop = then
            for source, target, link in reversed(steps):
                if link < 0:
                    stop = self.along(virtual.igp, virtual.row_to[target], [source], stop)(source)
                else:
                    stop, after = _Stop(source), stop
                    stop.onward[link, after] = 1.0
                    self.senders.append(stop)
            headend.onward[_NO_LINK, stop] += share * part


class Branches:
    """Equal-cost branches multiply, so only listing them takes longer than the links do."""

    def __init__(self, first: _Stop, senders: list[_Stop]) -> None:
        for stop in senders:
            onward = sum(after.branch_count for _, after in stop.onward)
            stop.branch_count = onward + bool(stop.kept)
        self._first, self.count = first, first.branch_count
        # The part of the traffic on each link, in the order of travel, and where it all ends.
        self.shares: dict[int, float] = {}
        self.ends: dict[tuple[int, DropCause | None], float] = {}
        self._spread(senders)

    @classmethod
    def of(cls, routing: Routing, row: int, source: int) -> "Branches":
        stops = _Stops(routing.direct)
        rows, entered = routing.direct.entry(row, source)
        first_stop = stops.along(rows, row, [end for _, end, _ in entered] or [source])
        if not entered:
            return cls(first_stop(source), stops.senders)
        first = _Stop(source)
        for tunnel, endpoint, share in reversed(entered):
            stops.through(tunnel, first, share, first_stop(endpoint))
        return cls(first, [*stops.senders, first])

    @classmethod
    def of_tunnel(cls, routing: "SteeredRouting", tunnel: int) -> "Branches":
        graph, stops = routing.overlay.graph, _Stops(routing)
        link = len(routing.graph.tail) + tunnel
        first = _Stop(int(graph.tail[link]), DropCause.NO_ROUTE)
        stops.through(tunnel, first, 1.0, _Stop(int(graph.head[link])))
        return cls(first, [*stops.senders, first])

    def _spread(self, senders: list[_Stop]) -> None:
        present = defaultdict(float, {self._first: 1.0})
        for stop in reversed(senders):
            for (link, after), share in reversed(stop.onward.items()) if stop in present else ():
                if link != _NO_LINK:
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
            for (link, after), part in stop.onward.items():
                waiting.append((after, links if link == _NO_LINK else (*links, link), share * part))
