"""The equipment that is taken out, and what that does to each demand."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trimtab_model import InputError, MetricChange, Network, Protocol, TrafficMatrix
from trimtab_model.failures import after_failures, link_failure, router_failure
from trimtab_model.graph import DOWN, Bools, Floats, Ints
from trimtab_model.routing import Destinations, PolicyState, Routing, handovers, policy_states
from trimtab_solvers.drain.problem import DrainProblem

_ROUNDING = 1e-9


class Work:
    def __init__(self, problem: DrainProblem) -> None:
        self.network, self._traffic = network, traffic = problem.network, problem.traffic
        self._problem = problem
        self._circuits = [link_failure(network, name) for name in problem.links]
        self._routers = [router_failure(network, name) for name in problem.routers]
        graph = network.graph
        self._is_out = np.zeros(len(network.routers), np.bool_)
        self._is_out[[network.router_index[failure.name] for failure in self._routers]] = True
        for node in np.flatnonzero(self._is_out & graph.is_lan):
            raise InputError(f"{network.routers[node].name} is a LAN; name the links to it instead")
        self._on_circuit = np.zeros(len(network.links), np.bool_)
        self._on_circuit[[link for failure in self._circuits for link in failure.links]] = True
        self._leaves, self._enters = self._is_out[graph.tail], self._is_out[graph.head]
        self._crossing = (self._on_circuit & ~self._leaves) | self._enters
        self.links: Ints = np.flatnonzero(self._on_circuit | self._leaves | self._enters)
        routers = (router.name for router in network.routers if not router.is_lan)
        targets = (target for matrix in traffic for target in matrix.target_names)
        self._targets = dict.fromkeys([*routers, *targets])
        self._destinations = Destinations(network, self._targets, fallbacks=True)
        self._separate: tuple[MetricChange, ...] = ()  # the changes that are built into those
        self._routings: dict[bytes, Routing] = {}
        # By `[row, source]`: neither end is a router that is taken out.
        ends_there = np.append(self._is_out, False)[self._destinations.homes]
        self._is_others = ~ends_there[:, np.newaxis] & ~self._is_out & ~graph.is_lan

    def changes(self) -> tuple[MetricChange, ...]:
        """A router is emptied by its own links. Some of what it advertises, such as an area's
        default route, does not follow their metrics, and then its neighbours' must rise too.
        """
        own = self._raised(self._on_circuit | self._leaves)
        if not self._routers:
            return own
        both = self._raised(self._on_circuit | self._leaves | self._enters)
        helps = self.remaining_bps(both).sum() < self.remaining_bps(own).sum() * (1 - _ROUNDING)
        return both if helps else own

    def _raised(self, wanted: Bools) -> tuple[MetricChange, ...]:
        """In every level or area where a link has a metric of its own."""
        network, changes = self.network, []
        for index in np.flatnonzero(wanted & (network.metrics != DOWN)):
            link = network.links[index]
            highest = network.last_resort_metric(link)
            changes += [
                MetricChange(link.id, link.source, link.target, metric, highest, area)
                for area, metric in (("", link.metric), *link.other_areas)
                if metric and metric < highest and not link.fixed
            ]
        return tuple(changes)

    def is_held_by_narrow_metrics(self, remaining_bps: Floats) -> bool:
        """Whether traffic stays that wide metrics would move."""
        network, wide = self.network, Protocol.ISIS_WIDE
        highest = (network.last_resort_metric(network.links[link]) for link in self.links)
        if not remaining_bps.any() or Protocol.ISIS_NARROW.max_metric not in highest:
            return False
        routers = tuple(replace(router, narrow=False) for router in network.routers)
        work = Work(
            replace(self._problem, network=replace(network, routers=routers, protocol=wide))
        )
        return bool(
            work.remaining_bps(work.changes()).sum() < remaining_bps.sum() * (1 - _ROUNDING)
        )

    def taken_out(self, changes: Sequence[MetricChange]) -> Network:
        return after_failures(self.network.with_changes(changes), self._circuits + self._routers)

    def to_plan_on(self, changes: Sequence[MetricChange]) -> Network:
        """Nothing may cross the equipment, but a router's own traffic flows until it is off.

        Where fallbacks then take that over, it is their traffic that needs room.
        """
        takers = handovers(self.taken_out(changes))
        handing = [failure for failure in self._routers if failure.name in takers]
        network = after_failures(self.network.with_changes(changes), self._circuits + handing)
        routers = (
            replace(router, overloaded=True) if is_out else router
            for router, is_out in zip(network.routers, self._is_out, strict=True)
        )
        return replace(network, routers=tuple(routers))

    def peaks(self, changes: Sequence[MetricChange]) -> Floats:
        """By matrix, the highest utilization once the changes are made or the equipment is out."""
        metrics = self._metrics(changes)
        loads = np.maximum(self._loads(metrics), self._loads(self._without(metrics)))
        return np.asarray((loads / self.network.capacities).max(axis=1, initial=0))

    def remaining_bps(self, changes: Sequence[MetricChange]) -> Floats:
        loads = self._loads(self._metrics(changes), others_only=True)
        return np.asarray(loads[:, self._crossing].sum(axis=1))

    def pinned(
        self, changes: Sequence[MetricChange], traffic: TrafficMatrix
    ) -> tuple[PolicyState, ...]:
        """The tunnels that the changes leave on the equipment, but for the routers' own."""
        out, changed = (
            {failure.name for failure in self._routers},
            self.network.with_changes(changes),
        )
        states = policy_states(changed, traffic, crossing=np.flatnonzero(self._crossing).tolist())
        others = (s for s in states if out.isdisjoint((s.tunnel.headend, s.tunnel.endpoint)))
        return tuple(sorted(others, key=lambda state: -state.rate_bps))

    def losses(self, changes: Sequence[MetricChange]) -> tuple[tuple[str, ...], Floats, Floats]:
        """What is cut off, and by matrix its traffic and that of the routers themselves."""
        destinations = self._destinations
        metrics = self._without(self.network.with_changes(changes).metrics), self.network.metrics
        then, now = (self._routing(each).share_arriving() for each in metrics)
        lost = np.where(now - then > _ROUNDING, now - then, 0)
        # What stops with the routers, unless fallbacks take it over.
        is_kept = destinations.handover(metrics[0]).moved(np.ones(now.shape)) == 0
        others, own = lost * self._is_others, np.where(is_kept, lost, now) * ~self._is_others
        demands = map(destinations.demand, self._traffic)
        rates = np.array([((each * others).sum(), (each * own).sum()) for each in demands])
        return self._cut_off(others, then * self._is_others), rates[:, 0], rates[:, 1]

    def _cut_off(self, lost: Floats, arriving: Floats) -> tuple[str, ...]:
        """The smaller side of a cut, as the best connected router sees it."""
        if not lost.any():
            return ()
        routers, row_of = self.network.routers, self._destinations.row_of
        hub = int(arriving.sum(axis=0).argmax())
        apart = lost[row_of[routers[hub].name]] > 0
        names = [router.name for router, is_apart in zip(routers, apart, strict=True) if is_apart]
        # Across areas, a target can be lost to some routers although all are still connected.
        rows = np.count_nonzero(lost[:, ~apart], axis=1)
        homes = np.append(apart, False)[self._destinations.homes]
        return (*names, *(name for name, row in row_of.items() if rows[row] and not homes[row]))

    def _metrics(self, changes: Sequence[MetricChange]) -> Ints:
        """A link's metrics in further areas are no part of the array, but of the destinations."""
        if (separate := tuple(change for change in changes if change.area)) != self._separate:
            changed = self.network.with_changes(separate)
            self._destinations = Destinations(changed, self._targets, fallbacks=True)
            self._separate, self._routings = separate, {}
        return self.network.with_changes(changes).metrics

    def _routing(self, metrics: Ints) -> Routing:
        """The last two are kept, since questions come in runs: once drained, and once out."""
        if (key := metrics.tobytes()) not in self._routings:
            self._routings = dict(list(self._routings.items())[-1:])
            self._routings[key] = Routing.to(self._destinations, metrics)
        return self._routings[key]

    def _without(self, metrics: Ints) -> Ints:
        failed = metrics.copy()
        failed[self.links] = DOWN
        return failed

    def _loads(self, metrics: Ints, *, others_only: bool = False) -> Floats:
        routing = self._routing(metrics)

        def load(traffic: TrafficMatrix) -> Floats:
            demand = self._destinations.demand(traffic)
            if others_only:
                return routing.loads(demand * self._is_others)
            return routing.loads(demand) + routing.background

        return np.array([load(traffic) for traffic in self._traffic])
