"""What policies and LSPs make of the IGP's rows under one set of metrics."""

from collections import defaultdict
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trimtab_model.graph import DOWN, Bools, Floats, Ints
from trimtab_model.routing.forwarding import Forwarding, rows_of
from trimtab_model.routing.routed import Routing
from trimtab_model.routing.steering.lists import ANY_CLASS, LEG, Lists, Tunnels
from trimtab_model.routing.steering.routed import Ingress, SteeredRouting
from trimtab_model.routing.steering.shortcuts import shortcuts_of, with_shortcuts
from trimtab_model.routing.steering.virtual_links import VirtualLinks
from trimtab_model.routing.steering.walks import only_exits

if TYPE_CHECKING:
    from trimtab_model.routing.destinations import Destinations
    from trimtab_model.routing.steering.rsvp import Rsvp


class Choice(NamedTuple):
    """The lists that carry traffic."""

    lists: Lists  # all of them, with the LSPs as they are placed
    valid: Bools
    share: Floats  # of its tunnel's traffic
    active: Bools  # by tunnel


class Pairs(NamedTuple):
    """Each is a row, and an ingress tunnel that could take its traffic."""

    row: Ints
    headend: Ints
    endpoint: Ints
    tunnel: Ints
    cell: Ints  # the same for those of one row and headend
    is_specific: Bools  # the tunnel is for one class

    def shares(self, active: Bools) -> Floats:
        takes = active[self.tunnel]
        if self.is_specific.any():
            is_served = np.bincount(self.cell, takes & self.is_specific) > 0
            takes &= self.is_specific | ~is_served[self.cell]
        return takes / np.maximum(np.bincount(self.cell, takes), 1)[self.cell]

    def ingress(self, active: Bools) -> Ingress:
        shares = self.shares(active)
        return Ingress(self.row, self.headend, self.endpoint, self.tunnel, shares).take(shares > 0)


class SteeringEngine:
    """It is built once for some destinations, and serves any metrics."""

    def __init__(self, destinations: "Destinations", tunnels: Tunnels) -> None:
        self.network = network = destinations.network
        self.tunnels, self.shortcuts = tunnels, shortcuts_of(network, tunnels)
        self._homes = destinations.homes
        self._row_class = np.full(len(destinations), ANY_CLASS)
        for (_, name), row in destinations.class_rows.items():
            self._row_class[row] = tunnels.classes[name]
        self.row_to = np.full(len(network.routers), -1)  # by waypoint
        for node in tunnels.waypoints.tolist():
            self.row_to[node] = destinations.row_of[network.routers[node].name]
        # Tunnels are numbered after the links. An end that is missing is never looked at.
        self.graph = network.graph._replace(
            tail=np.concatenate([network.graph.tail, tunnels.headend]),
            head=np.concatenate([network.graph.head, tunnels.endpoint]),
        )
        is_known = np.minimum(tunnels.headend, tunnels.endpoint) >= 0
        self._ingress = np.flatnonzero(is_known & ~tunnels.is_shortcut)

    @cached_property
    def rsvp(self) -> "Rsvp":
        from trimtab_model.routing.steering.rsvp import Rsvp

        return Rsvp(self.network, self.tunnels)

    def steer(self, igp: Routing, metrics: Ints) -> SteeredRouting:
        """`igp` has every row, from every router."""
        own = self.tunnels.lists
        is_leg = own.link == LEG
        is_open = np.append(metrics, DOWN)[own.link] != DOWN
        is_open[is_leg] = igp.reaches()[self.row_to[own.target[is_leg]], own.source[is_leg]]
        choice, rows = self.choose(is_open, metrics), igp.forwarding
        if choice.active[self.shortcuts.tunnel].any():
            rows = with_shortcuts(igp.graph, rows, self.shortcuts, choice.active)
        return SteeredRouting(
            igp.graph,
            igp.forwarding,
            igp.background,
            overlay=Routing(self.graph, rows),
            virtual=VirtualLinks(igp, self.row_to, self.tunnels.tunnel, choice),
            ingress=self._pairs(igp.forwarding).ingress(choice.active),
        )

    def choose(self, is_open: Bools, metrics: Ints, unconstrained: Lists | None = None) -> Choice:
        """`is_open` is by step of the policies' lists."""
        tunnels, lists = self.tunnels, self.tunnels.lists
        valid = np.diff(lists.start) > 0
        valid[lists.start.searchsorted(np.flatnonzero(~is_open), "right") - 1] = False
        if self.network.lsps:
            placed = self.rsvp.place(metrics, unconstrained or self.rsvp.unconstrained(metrics))
            lists, valid = lists.then(placed), np.concatenate([valid, np.diff(placed.start) > 0])
        valid &= tunnels.weight > 0
        share = tunnels.shares(valid)
        return Choice(lists, valid, share, np.bincount(tunnels.tunnel, share, len(tunnels)) > 0)

    @cached_property
    def home_pairs(self) -> Pairs:
        """The pairs of the rows that are for one router, which no metric changes."""
        rows_at = defaultdict(list)
        for row, home in enumerate(self._homes.tolist()):
            rows_at[home].append(row)
        ends = self.tunnels.endpoint[self._ingress].tolist()
        rows = np.array([row for end in ends for row in rows_at[end]], np.int64)
        counts = np.array([len(rows_at[end]) for end in ends], np.int64)
        return self._of_one_class(rows, np.repeat(self._ingress, counts))

    def _pairs(self, igp: Forwarding) -> Pairs:
        """A target with several exits counts as the endpoint's where the IGP picks that alone."""
        shared, tunnels = np.flatnonzero(self._homes < 0), self._ingress
        if not (len(shared) and len(tunnels)):
            return self.home_pairs
        exits = only_exits(self.network.graph, rows_of(igp, shared)).astype(np.int32)
        ends = self.tunnels.headend[tunnels], self.tunnels.endpoint[tunnels]
        rows, which = np.nonzero(exits[:, ends[0]] == ends[1])
        rows = np.concatenate([self.home_pairs.row, shared[rows]])
        return self._of_one_class(rows, np.concatenate([self.home_pairs.tunnel, tunnels[which]]))

    def _of_one_class(self, rows: Ints, tunnels: Ints) -> Pairs:
        wanted = self.tunnels.traffic_class[tunnels]
        fits = (wanted == ANY_CLASS) | (wanted == self._row_class[rows])
        rows, tunnels, is_specific = rows[fits], tunnels[fits], wanted[fits] != ANY_CLASS
        headend, endpoint = self.tunnels.headend[tunnels], self.tunnels.endpoint[tunnels]
        _, cell = np.unique(rows * len(self.row_to) + headend, return_inverse=True)
        return Pairs(rows, headend, endpoint, tunnels, cell, is_specific)
