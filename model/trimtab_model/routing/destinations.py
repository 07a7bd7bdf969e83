"""Targets gathered into classes that every router forwards alike, with a row for each."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from trimtab_model.addresses import Block, block_of
from trimtab_model.bulk import in_bulk
from trimtab_model.elements import Protocol
from trimtab_model.failures import Failure
from trimtab_model.graph import DOWN, Floats, Ints
from trimtab_model.network import Network
from trimtab_model.plain import home_of
from trimtab_model.routing.fallbacks import Fallbacks, Handover
from trimtab_model.routing.flat.sweep import loads_under
from trimtab_model.routing.forwarding import Forwarding
from trimtab_model.routing.reuse import route_or_reuse
from trimtab_model.traffic import TrafficMatrix

if TYPE_CHECKING:
    from trimtab_model.routing.areas.engine import AreaEngine
    from trimtab_model.routing.steering.engine import SteeringEngine

T = TypeVar("T")


class Destinations:
    """Any targets of any network, each given to the engine that suits it. It serves any metrics.

    Where a target is one router of a flat network, routing is plain shortest paths. Those rows
    come first, in the order of `nodes`. For the others, each router chooses for itself.
    The waypoints of the network's policies count among the targets.
    """

    def __init__(
        self,
        network: Network,
        targets: Iterable[str],
        *,
        uniform: bool = False,
        fallbacks: bool = False,
    ) -> None:
        """With `uniform`, if any row needs the area engine then all are routed by it.

        With `fallbacks`, demands are real traffic, which outlives a router that has a `fallback`.
        """
        self.fallbacks = (Fallbacks(network) or None) if fallbacks else None
        if self.fallbacks:
            targets = list(targets)
            targets += self.fallbacks.further_targets(targets)
        self.network, tunnels = network, None
        if network.policies or network.lsps:
            from trimtab_model.routing.steering.lists import Tunnels

            tunnels = Tunnels.of(network)
            targets = [*targets, *(network.routers[node].name for node in tunnels.waypoints)]
        heads = dict(_heads(network, targets))
        homes = {head: home_of(network, head) for head in dict.fromkeys(heads.values())}
        plain = {t: node for t, node in homes.items() if node >= 0 and network.is_flat}
        adopted, plain = (plain, {}) if uniform and len(plain) < len(homes) else ({}, plain)
        self._classes_to = tunnels.classes_by_endpoint if tunnels else {}
        if self.fallbacks and self._classes_to:
            self._classes_to = self.fallbacks.with_classes(self._classes_to)
        # By a target's row and a class of traffic that some policy singles out, a row of its own.
        self.class_rows: dict[tuple[int, str], int] = {}
        nodes = sorted(set(plain.values()))
        rows = {node: row for row, node in enumerate(nodes)}
        self.row_of = {target: rows[node] for target, node in plain.items()}
        self.nodes: Ints = np.array(self._with_class_rows(nodes, nodes, 0), np.int64)
        # By row, the one router that has all of its targets, or -1.
        self.homes: Ints = self.nodes
        self.areas: AreaEngine | None = None
        if len(plain) < len(homes):
            self._classify({t: node for t, node in homes.items() if t not in plain}, adopted)
        self.row_of = {target: self.row_of[head] for target, head in heads.items()}
        self._home_of = {target: homes[head] for target, head in heads.items()}
        self.steering: SteeringEngine | None = None
        if tunnels:
            from trimtab_model.routing.steering import engine

            self.steering = engine.SteeringEngine(self, tunnels)
        self.is_plain = self.areas is None and self.steering is None

    @classmethod
    def of(cls, network: Network, series: Iterable[TrafficMatrix]) -> "Destinations":
        """For every target that these matrices name."""
        names = dict.fromkeys(name for traffic in series for name in traffic.target_names)
        return cls(network, names, fallbacks=True)

    @in_bulk()
    def _classify(self, targets: dict[str, int], plain: dict[str, int]) -> None:
        """`targets` come with their homes."""
        from trimtab_model.routing.areas.engine import AreaEngine
        from trimtab_model.routing.areas.rib import Rib, RibEntry

        rib, classes = Rib(self.network), dict[tuple[RibEntry, ...], int]()
        home_by_class = {}
        for target, home in targets.items():
            if target in plain:
                table = rib.tables.of_router(plain[target])
                listed: tuple[RibEntry, ...] = () if table is None else (RibEntry((table,)),)
            else:
                listed = rib.class_of(target)
            self.row_of[target] = len(self.nodes) + classes.setdefault(listed, len(classes))
            home_by_class[listed] = home
        homes = list(home_by_class.values())
        rows = self._with_class_rows(list(home_by_class.items()), homes, len(self.nodes))
        self.homes = np.concatenate([self.nodes, [home for _, home in rows]])
        self.areas = AreaEngine(rib, [listed for listed, _ in rows])

    def _with_class_rows(self, rows: list[T], homes: list[int], first: int) -> list[T]:
        """These rows, which are numbered from `first`, and then their copies for `class_rows`."""
        copies = list[T]()
        for row, home in enumerate(homes if self._classes_to else ()):
            for name in self._classes_to.get(home, ()):
                self.class_rows[first + row, name] = first + len(rows) + len(copies)
                copies.append(rows[row])
        return rows + copies

    @cached_property
    def targets_by_row(self) -> list[list[str]]:
        targets: list[list[str]] = [[] for _ in range(len(self))]
        for target, row in self.row_of.items():
            targets[row].append(target)
        for (row, _), own in self.class_rows.items():
            targets[own] = targets[row]
        return targets

    @cached_property
    def owners(self) -> list[int]:
        """By row, the router whose fallbacks would take its traffic, or -1."""
        return self.fallbacks.owners(self.targets_by_row) if self.fallbacks else []

    def without_fallbacks(self) -> "Destinations":
        """The same rows, for asking which routers reach each other."""
        bare = copy(self)
        bare.fallbacks = None
        return bare

    def handover(self, metrics: Ints) -> Handover:
        """Whose traffic goes to fallbacks while these links are `DOWN`."""
        return self.fallbacks.handover(self, metrics) if self.fallbacks else Handover()

    def handing_over(self, metrics: Ints, failures: Sequence[Failure]) -> Iterator[int]:
        """The positions of the failures that change the `handover`."""
        if fallbacks := self.fallbacks:
            now = fallbacks.takers(metrics)
            for position, failure in enumerate(failures):
                if fallbacks.takers(_without(metrics, failure)) != now:
                    yield position

    def row_for(self, target: str, traffic_class: str = "") -> int:
        return self.class_rows.get((self.row_of[target], traffic_class), self.row_of[target])

    def __len__(self) -> int:
        return len(self.homes)

    def cells(self, traffic: TrafficMatrix) -> tuple[Ints, Ints]:
        """Each demand's row and source. The row is -1 for traffic from a router to itself."""
        table = np.full((3, len(traffic.routers)), -1)
        for position in np.flatnonzero(np.bincount(traffic.sources)).tolist():
            table[0, position] = self.network.find_router(traffic.routers[position])
        for position in np.flatnonzero(np.bincount(traffic.targets)).tolist():
            target = traffic.routers[position]
            table[1:, position] = self.row_of[target], self._home_of[target]
        sources = table[0][traffic.sources]
        rows = np.where(table[2][traffic.targets] == sources, -1, table[1][traffic.targets])
        if self.class_rows and traffic.classes is not None:
            for name in {name for _, name in self.class_rows}.intersection(traffic.class_names):
                own = np.array([*(self.class_rows.get((r, name), r) for r in range(len(self))), -1])
                is_of_class = np.array([each == name for each in traffic.class_names])
                rows = np.where(is_of_class[traffic.classes], own[rows], rows)
        return rows, sources

    def demand(self, traffic: TrafficMatrix, *, by_priority: bool = False) -> Floats:
        """Rates as `[row, source]`."""
        (rows, sources), size = self.cells(traffic), len(self.network.routers)
        rates = traffic.rates_bps
        if by_priority and traffic.priorities is not None:
            rates = rates * traffic.priorities
        summed = np.bincount((rows + 1) * size + sources, rates, (len(self) + 1) * size)
        return summed[size:].astype(np.float64, copy=False).reshape(len(self), size)

    def route(self, metrics: Ints | None = None, demand: Floats | None = None) -> Forwarding:
        """The IGP's rows. With `demand`, routers that none of it reaches may be left out."""
        metrics = self.network.metrics if metrics is None else metrics
        plain = route_or_reuse(self.network.graph, metrics, self.nodes)
        if self.areas is None:
            return plain
        shape = len(self) - len(self.nodes), len(self.network.routers)
        sources = np.ones(shape, np.bool_) if demand is None else demand[len(self.nodes) :] > 0
        rest = self.areas.forwarding(self.areas.under(metrics), sources)
        if not len(self.nodes):
            return rest
        return Forwarding(
            np.concatenate([plain.targets, rest.targets]),
            np.concatenate([plain.distance, rest.distance]),
            np.concatenate([plain.start, rest.start[1:] + plain.start[-1]]),
            np.concatenate([plain.links, rest.links]),
            np.concatenate([plain.share, rest.share]),
        )

    def whole_loads_under(
        self, metrics: Ints, demand: Floats, failures: Sequence[Failure]
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """As `loads_under`, with the background of each link that the failure leaves up."""
        background = self.network.background_under(metrics)
        has_background = background.any()
        for block, loads, lost in self.loads_under(metrics, demand, failures):
            if has_background:
                loads = loads + background
                for row, failure in enumerate(failures[block]):
                    loads[row, list(failure.links)] = 0
            yield block, loads, lost

    def loads_under(
        self, metrics: Ints, demand: Floats, failures: Sequence[Failure]
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """For a block of failures at a time: loads as `[failure, link]`, and unroutable traffic."""
        from trimtab_model.routing.routed import Routing

        moved = self.handover(metrics).moved(demand)
        for block, loads, lost in self._rerouted(metrics, moved, failures):
            for row in self.handing_over(metrics, failures[block]) if self.fallbacks else ():
                routing = Routing.to(self, _without(metrics, failures[block][row]), demand)
                loads[row], arrived = routing.carry(demand)
                lost[row] = routing.unroutable(demand, arrived)
            yield block, loads, lost

    def _rerouted(
        self, metrics: Ints, demand: Floats, failures: Sequence[Failure]
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        if self.steering:
            from trimtab_model.routing.steering.sweep import steered_loads_under

            yield from steered_loads_under(self, metrics, demand, failures)
            return
        graph, size, plain = self.network.graph, len(self.network.routers), len(self.nodes)
        by_node = np.zeros((size, size))
        by_node[self.nodes] = demand[:plain]
        blocks = loads_under(graph, metrics, by_node, failures)
        if self.areas is None:
            yield from blocks
            return
        from trimtab_model.routing.areas.rerouting import AreaRerouting

        rest = AreaRerouting(self.areas, metrics, demand[plain:])
        for block, loads, lost in blocks:
            # One at a time, since each takes long and the caller may have a deadline.
            for offset, failure in enumerate(failures[block]):
                shift = rest.trial(_without(metrics, failure))
                one = slice(offset, offset + 1)
                position = slice(block.start + offset, block.start + offset + 1)
                yield position, loads[one] + shift.load, lost[one] + shift.lost.sum()


def _without(metrics: Ints, failure: Failure) -> Ints:
    failed = metrics.copy()
    failed[list(failure.links)] = DOWN
    return failed


def _heads(network: Network, targets: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each target with the first that is plainly forwarded the same, which spares it the rest."""
    first: dict[Block, str] = {}
    interfaces: set[Block | None] | None = None
    # Narrow metrics are capped at a border, so there a prefix's own metric can matter.
    may_share = bool(network.igp.prefixes) and network.protocol is not Protocol.ISIS_NARROW
    for target in targets:
        is_named = target in network.router_index or target in network.label_index
        is_named = is_named or target in network.igp.exit_index
        block = block_of(target) if may_share and not is_named else None
        if block and block.length == block.width:  # an interface's address leads on to its router
            if interfaces is None:
                interfaces = {block_of(link.address.partition("/")[0]) for link in network.links}
            block = None if block in interfaces else block
        yield (
            target,
            first.setdefault(network.igp.families.head_for(block), target) if block else target,
        )
