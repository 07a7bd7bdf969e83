"""Policies and LSPs by position in one network, and the choice among their candidate paths."""

from collections import deque
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain, repeat
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trimtab_model.bulk import in_bulk
from trimtab_model.graph import UNREACHABLE, Bools, Floats, Ints
from trimtab_model.network import Network
from trimtab_model.policies import Segment, Steering

LEG = -1  # in place of a step's link, where it follows the IGP to a router
ANY_CLASS = -1
_PLACE_BITS = 24  # among paths of one preference, the first is preferred


class Lists(NamedTuple):
    """Segment lists, each as the steps `start[list]:start[list + 1]`. An invalid one has none."""

    start: Ints
    source: Ints
    target: Ints
    link: Ints

    @property
    def owner(self) -> Ints:
        """The list that each step is in."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def then(self, more: "Lists") -> "Lists":
        start = np.concatenate([self.start, more.start[1:] + self.start[-1]])
        return Lists(start, *map(np.concatenate, zip(self[1:], more[1:], strict=True)))


class Tunnels:
    """Arrays follow `Network.tunnels`. The policies' `lists` are followed by one for each LSP."""

    @in_bulk()
    def __init__(self, network: Network) -> None:
        self._network, tunnels = network, network.tunnels
        self._nodes = network.label_index | network.router_index
        self.headend = self._routers([tunnel.headend for tunnel in tunnels])
        self.endpoint = self._routers([tunnel.endpoint for tunnel in tunnels])
        shortcut, classes = Steering.SHORTCUT, [tunnel.traffic_class for tunnel in tunnels]
        self.is_shortcut = np.array([tunnel.steering is shortcut for tunnel in tunnels], np.bool_)
        self.classes = {name: n for n, name in enumerate(dict.fromkeys(filter(None, classes)))}
        self.traffic_class = _ints(map(self.classes.get, classes, repeat(ANY_CLASS)))
        listed = [
            (number, place - (path.preference << _PLACE_BITS), each)
            for number, policy in enumerate(network.policies)
            for place, path in enumerate(policy.paths)
            for each in path.lists
        ]
        lsps = range(len(network.policies), len(tunnels))
        # By list: its tunnel, its candidate path's rank (the lowest is preferred), and its weight.
        self.tunnel = _ints([number for number, _, _ in listed] + list(lsps))
        self.rank = _ints([rank for _, rank, _ in listed] + [0] * len(lsps))
        self.weight = np.array([each.weight for _, _, each in listed] + [1.0] * len(lsps), float)
        own, of_lsps = np.split(self.tunnel, [len(listed)])
        self.lists = self._resolved(own, [each.segments for _, _, each in listed])
        self.routes = self._resolved(of_lsps, [lsp.route for lsp in network.lsps])

    @classmethod
    def of(cls, network: Network) -> "Tunnels":
        """The last few are kept, since a network's changed copies have the same."""
        for known in tuple(_RECENT):
            if known._fits(network):
                return known
        _RECENT.appendleft(tunnels := cls(network))
        return tunnels

    def __len__(self) -> int:
        return len(self.headend)

    @cached_property
    def waypoints(self) -> Ints:
        """The routers that any leg leads to."""
        return np.unique(self.lists.target[self.lists.link == LEG])

    @cached_property
    def classes_by_endpoint(self) -> dict[int, list[str]]:
        """Those that some tunnel singles out. Under -1, for any endpoint, stand all of them."""
        found: dict[int, list[str]] = {}
        for name, number in self.classes.items():
            for node in {-1, *self.endpoint[self.traffic_class == number].tolist()}:
                found.setdefault(node, []).append(name)
        return found

    def shares(self, valid: Bools) -> Floats:
        """By list, its part of its tunnel's traffic: by weight, in the best path that has any."""
        best = np.full(len(self), UNREACHABLE)
        np.minimum.at(best, self.tunnel, np.where(valid, self.rank, UNREACHABLE))
        weight = self.weight * (valid & (self.rank == best[self.tunnel]))
        total = totals(self.tunnel, weight, len(self))[self.tunnel]
        shares: Floats = weight / np.where(total > 0, total, 1)
        return shares

    def _fits(self, other: Network) -> bool:
        own = self._network
        return own is other or (
            own.policies is other.policies
            and own.lsps is other.lsps
            and self._nodes == other.label_index | other.router_index
            and own.link_index == other.link_index
            and all(map(np.array_equal, own.graph, other.graph))
        )

    def _routers(self, names: Iterable[str]) -> Ints:
        """-1 for a name that is no router's."""
        nodes = _ints(map(self._nodes.get, names, repeat(-1)))
        return np.where(np.append(self._network.graph.is_lan, True)[nodes], -1, nodes)

    def _resolved(self, tunnels: Ints, lists: Sequence[Sequence[Segment]]) -> Lists:
        """A list is invalid if it names what is not there, or a link that starts elsewhere."""
        network, graph = self._network, self._network.graph
        segments = list(chain.from_iterable(lists))
        names = list(map(itemgetter(0), segments))
        is_link = np.fromiter(map(itemgetter(1), segments), np.bool_)
        link = np.where(is_link, _ints(map(network.link_index.get, names, repeat(-1))), LEG)
        target = np.where(is_link, np.append(graph.head, -1)[link], self._routers(names))
        sizes = _ints(map(len, lists))
        ends, owner = np.cumsum(sizes), np.repeat(np.arange(len(lists)), sizes + 1)
        headend, endpoint = self.headend[tunnels], self.endpoint[tunnels]
        source = np.insert(target, ends - sizes, headend)
        target, link = np.insert(target, ends, endpoint), np.insert(link, ends, LEG)
        is_broken = np.minimum(source, target) < 0
        is_broken |= (link != LEG) & (np.append(graph.tail, -1)[link] != source)
        # An adjacency on a LAN is to one of its routers.
        for at in np.flatnonzero((link == LEG) & np.append(graph.is_lan, False)[source]):
            beyond = np.flatnonzero((graph.tail == source[at]) & (graph.head == target[at]))
            link[at], is_broken[at] = (beyond[0], False) if len(beyond) else (LEG, True)
        is_valid = (np.bincount(owner, is_broken, len(lists)) == 0) & (headend != endpoint)
        kept = is_valid[owner] & (source != target)
        start = owner[kept].searchsorted(np.arange(len(lists) + 1))
        return Lists(start, source[kept], target[kept], link[kept])


_RECENT: deque[Tunnels] = deque(maxlen=4)


def totals(places: NDArray[np.integer], amounts: Floats, size: int) -> Floats:
    """The amounts summed by place. NumPy would give integers where there are none."""
    return np.bincount(places, amounts, size).astype(np.float64, copy=False)


def _ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)
