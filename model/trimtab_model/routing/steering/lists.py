"""Policies and LSPs by position in one network, and the choice among their candidate paths."""

from collections import deque
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trimtab_model.graph import UNREACHABLE, Bools, Floats, Ints
from trimtab_model.network import Network
from trimtab_model.policies import Segment, Steering, Tunnel

LEG = -1  # in place of a step's link, where it follows the IGP to a router
ANY_CLASS = -1
_PLACE_BITS = 24  # among paths of one preference, the first is preferred
_Step = tuple[int, int, int]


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

    def __init__(self, network: Network) -> None:
        self._network, tunnels = network, network.tunnels
        self._nodes = network.label_index | network.router_index
        self._tail, self._head = network.graph.tail.tolist(), network.graph.head.tolist()
        self.headend = _ints(self._router(tunnel.headend) for tunnel in tunnels)
        self.endpoint = _ints(self._router(tunnel.endpoint) for tunnel in tunnels)
        self.is_shortcut = np.array([t.steering is Steering.SHORTCUT for t in tunnels], np.bool_)
        names = dict.fromkeys(t.traffic_class for t in tunnels if t.traffic_class)
        self.classes = {name: number for number, name in enumerate(names)}
        self.traffic_class = _ints(self.classes.get(t.traffic_class, ANY_CLASS) for t in tunnels)
        listed = [
            (number, place - (path.preference << _PLACE_BITS), policy, each)
            for number, policy in enumerate(network.policies)
            for place, path in enumerate(policy.paths)
            for each in path.lists
        ]
        self.lists = _packed([self._steps(p, each.segments) for _, _, p, each in listed])
        self.routes = _packed([self._steps(lsp, lsp.route) for lsp in network.lsps])
        lsps = range(len(network.policies), len(tunnels))
        # By list: its tunnel, its candidate path's rank (the lowest is preferred), and its weight.
        self.tunnel = _ints([*(number for number, _, _, _ in listed), *lsps])
        self.rank = _ints([*(rank for _, rank, _, _ in listed), *(0 for _ in lsps)])
        self.weight = np.array([each.weight for _, _, _, each in listed] + [1.0] * len(lsps), float)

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
        total = np.bincount(self.tunnel, weight, len(self))[self.tunnel]
        return weight / np.where(total > 0, total, 1)

    def _fits(self, other: Network) -> bool:
        own = self._network
        return own is other or (
            own.policies is other.policies
            and own.lsps is other.lsps
            and self._nodes == other.label_index | other.router_index
            and own.link_index == other.link_index
            and all(map(np.array_equal, own.graph, other.graph))
        )

    def _router(self, name: str) -> int:
        node = self._nodes.get(name, -1)
        return -1 if node < 0 or self._network.routers[node].is_lan else node

    def _steps(self, tunnel: Tunnel, segments: Iterable[Segment]) -> list[_Step]:
        """None, if it names what is not there, or a link that does not start where it must."""
        at, steps = self._router(tunnel.headend), list[_Step]()
        if at == self._router(tunnel.endpoint):
            return []
        for name, is_link in (*segments, (tunnel.endpoint, False)):
            if is_link:
                link = self._network.link_index.get(name, -1)
                after = self._head[link] if link >= 0 and self._tail[link] == at else -1
            else:
                link, after = LEG, self._router(name)
            if at < 0 or after < 0:
                return []
            if link == LEG and self._network.routers[at].is_lan:
                link = self._off_lan(at, after)
                if link == LEG:
                    return []
            if after != at:
                steps.append((at, after, link))
            at = after
        return steps

    def _off_lan(self, lan: int, router: int) -> int:
        """An adjacency on a LAN is to one of its routers."""
        graph = self._network.graph
        leaving = graph.out_links[graph.out_start[lan] : graph.out_start[lan + 1]].tolist()
        return int(next((link for link in leaving if self._head[link] == router), LEG))


_RECENT: deque[Tunnels] = deque(maxlen=4)


def _ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def _packed(lists: Sequence[list[_Step]]) -> Lists:
    steps = _ints(part for each in lists for step in each for part in step).reshape(-1, 3)
    return Lists(np.cumsum(_ints([0, *map(len, lists)])), *steps.T.copy())
