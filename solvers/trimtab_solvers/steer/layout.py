"""A network without the plan's policies, laid out as the kernels' arrays."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trimtab_model import Network, Steering
from trimtab_model.graph import DOWN, Floats, Ints
from trimtab_model.routing import Destinations, PolicyState, Routing, link_delays, policy_states
from trimtab_model.routing.kernels import Records
from trimtab_model.selectors import select_all
from trimtab_solvers.steer.drafts import Drafts, Pair
from trimtab_solvers.steer.judge import Judge
from trimtab_solvers.steer.kernels import state
from trimtab_solvers.steer.kernels.annealing import carry_demand
from trimtab_solvers.steer.kernels.hops import list_hops
from trimtab_solvers.steer.kernels.lists import MOST_STOPS
from trimtab_solvers.steer.kernels.state import NONE, TAKEN, Parts, Routes, Rules, Scratch, Search
from trimtab_solvers.steer.problem import SteerOptions
from trimtab_solvers.steer.sids import legs_of, sids_in
from trimtab_solvers.weights.guard import SLACK
from trimtab_solvers.weights.kernels.lean import addresses
from trimtab_solvers.weights.scenarios import INTACT, Scenario

_MOST_POLICIES = 50_000
_MOST_SHARES, _MOST_UNDOS = 8_000_000, 16_000_000


class _Topology(NamedTuple):
    routing: Routing
    metrics: Ints
    up: dict[Pair, list[PolicyState]]  # others' tunnels


class Layout:
    def __init__(
        self, network: Network, options: SteerOptions, drafts: Drafts, judge: Judge
    ) -> None:
        self.network, self.sids = network, sids_in(network, options)
        self._options, self._drafts, self._judge = options, drafts, judge
        self._scenarios = judge.present.scenarios
        routers = [router.name for router in network.routers if not router.is_lan]
        targets = (name for matrix in self._scenarios.series for name in matrix.target_names)
        self._destinations = Destinations(network, [*routers, *targets], fallbacks=True)
        shortcuts = (t for t in network.tunnels if t.steering == Steering.SHORTCUT)
        pairs = (drafts.pair(tunnel.headend, tunnel.endpoint) for tunnel in shortcuts)
        self._fixed = list(dict.fromkeys(pair for pair in pairs if pair))
        self.cells = len(self._destinations) * len(network.routers)
        self.is_frozen = np.array([network.is_drained(link) for link in network.links], np.bool_)
        self.is_frozen[select_all(network, options.frozen_links)] = True
        most = _MOST_POLICIES if options.max_policies is None else options.max_policies
        self.most_policies = min(most, _MOST_POLICIES, len(routers) ** 2)

    def new_search(self, layers: Sequence[Scenario], seed: int) -> Search:
        """With no policies of its own yet. The first layer must be of the intact network."""
        network, nodes = self.network, len(self.network.routers)
        failures = list(dict.fromkeys(layer.failure for layer in layers))
        topologies = list(map(self._topology, failures))
        topology = np.array([failures.index(layer.failure) for layer in layers], np.int64)
        routes, fixed = self._routes(topologies), len(self._fixed)
        slots = fixed + self.most_policies + len(self._drafts.present) + 1
        policies = np.full((slots, *self._drafts.shape), NONE, np.int32)
        slot_of, active = (
            np.full((nodes, nodes), NONE, np.int32),
            np.zeros((len(layers), slots), bool),
        )
        for pair in self._drafts.taken:
            slot_of[pair] = TAKEN
        for slot, pair in enumerate(self._fixed):
            policies[slot, 0, :3], slot_of[pair] = (*pair, True), slot
            active[:, slot] = [bool(_shortcuts(topologies[each], pair)) for each in topology]
        demand = np.zeros((len(layers), nodes, len(self._destinations)))
        load = np.zeros((len(layers), len(network.links)))
        for number, (layer, at) in enumerate(zip(layers, topology, strict=True)):
            offered = self._destinations.demand(self._scenarios.series[layer.matrix])
            load[number] = topologies[at].routing.loads(offered) + topologies[at].routing.background
            demand[number] = topologies[at].routing.handed_over(offered).T
            self._leave_out_steered(demand[number], routes.exit[at], topologies[at])
        per_capacity, rules = 1 / network.capacities, self._rules(topologies[0])
        search = Search(
            parts=Parts(),
            control=self._control(routes, float(demand.max(initial=0)), seed),
            graph=network.graph,
            routes=routes,
            rules=rules,
            scratch=self._scratch(len(layers), slots, routes),
            topology=topology,
            demand=demand,
            carried=np.zeros((len(layers), self.cells + slots)),
            load=load.flatten(),
            scale=np.outer(topology == 0, per_capacity).ravel(),
            ceiling=np.concatenate(
                [self._ceiling(*each) for each in zip(layers, load, strict=True)]
            ),
            strain=np.zeros(load.size),
            per_capacity=per_capacity,
            policies=policies,
            active=active,
            worth=np.zeros(slots),
            position=np.arange(slots) - fixed,
            roster=np.arange(fixed, slots),
            slot_of=slot_of,
            shortcuts_at=np.bincount(policies[:fixed, 0, state.HEADEND], minlength=nodes),
            best=policies.copy(),
        )
        search = search._replace(parts=Parts(**addresses(Parts._fields, search)))
        carry_demand(search)
        search.load[:] = load.ravel()  # the model's own, which hold all that the kernels leave out
        return search

    def _ceiling(self, layer: Scenario, load: Floats) -> Floats:
        if layer.failure != INTACT:
            return self.network.capacities * (self._judge.limit * (1 + SLACK / 2))
        return np.where(self.is_frozen, load + SLACK / 2 * load.max(initial=0), math.inf)

    def _control(self, routes: Routes, largest_bps: float, seed: int) -> Records:
        control = _records(1, state.CONTROL)
        control["sharpness"], control["dust"] = 64, 1e-13 * largest_bps
        control["most_lists"] = self._options.max_lists
        control["shortcuts"] = self._options.steering == Steering.SHORTCUT
        control["checks_catching"] = (self.sids.has_sid & ~self.sids.is_strict).any()
        control["random"] = np.random.default_rng(seed).integers(1, 2**63)
        control["cached"] = control["kept"] = routes.fixed_at[-1, -1]
        return control

    def _topology(self, failure: int) -> _Topology:
        network, up = self.network, defaultdict(list)
        metrics = self._scenarios.metrics_under(network.metrics, failure)
        if network.tunnels and failure != INTACT:
            links = zip(network.links, (metrics == DOWN).tolist(), strict=True)
            network = replace(
                network, links=tuple(replace(k, up=False) if d else k for k, d in links)
            )
        for each in policy_states(network):
            pair = self._drafts.pair(each.tunnel.headend, each.tunnel.endpoint)
            if each.is_up and pair:
                up[pair].append(each)
        return _Topology(Routing.to(self._destinations, metrics), metrics, dict(up))

    def _routes(self, topologies: list[_Topology]) -> Routes:
        graph, rows, nodes = self.network.graph, len(self._destinations), len(self.network.routers)
        ways = 1 + (np.diff(graph.out_start) * graph.is_lan)[graph.head]  # that a link stands for
        spare = sum(int(ways[each.routing.forwarding.links].sum()) for each in topologies)
        hops = _records(spare + int(ways.sum()) + nodes, state.HOP)
        start = np.zeros((len(topologies), rows + 1), np.int64)
        span = np.zeros((len(topologies), rows, nodes, 2), np.int32)
        exits = np.zeros((len(topologies), nodes, rows), np.int32)
        distance = np.zeros(exits.shape, np.int64)
        shares, fixed_at = list[tuple[float, int]](), []
        for number, each in enumerate(topologies):
            start[number, 0], forwarding = start.max(), each.routing.forwarding
            list_hops(graph, forwarding, hops, start[number], span[number], exits[number])
            if self._destinations.areas is None:
                distance[number] = forwarding.distance.T
            for pair in self._fixed:
                fixed_at.append(len(shares))
                shares += [*_mean_shares(_shortcuts(each, pair)), (0.0, NONE)]
            fixed_at.append(len(shares))
        room = min(_MOST_SHARES, 32 * exits.size) + 4 * int(ways.sum()) + 1
        legs = _records(len(shares) + room, state.SHARE)
        legs[: len(shares)] = shares
        row_of = self._destinations.row_of
        return Routes(
            hops=hops,
            spare=spare,
            start=start,
            span=span,
            exit=exits,
            distance=distance,
            metrics=np.array([each.metrics for each in topologies]),
            row_to=np.array([row_of.get(router.name, 0) for router in self.network.routers]),
            legs=legs,
            leg_at=np.full(span.shape[:3], NONE, np.int32),
            fixed_at=np.array(fixed_at, np.int64).reshape(len(topologies), -1),
            copies=np.array(
                [len(_shortcuts(topologies[0], p)) or 1 for p in self._fixed], np.int64
            ),
        )

    def _leave_out_steered(self, demand: Floats, exits: state.Shorts, topology: _Topology) -> None:
        """What others' ingress policies take stays where it is, whatever the plan."""
        classes = np.full(len(self._destinations), "", object)
        for (_, name), row in self._destinations.class_rows.items():
            classes[row] = name
        for (headend, endpoint), states in topology.up.items():
            for tunnel in (s.tunnel for s in states if s.tunnel.steering == Steering.INGRESS):
                is_of_class = classes == tunnel.traffic_class if tunnel.traffic_class else True
                demand[headend, (exits[headend] == endpoint) & is_of_class] = 0

    def _rules(self, intact: _Topology) -> Rules:
        network, sids, limits = self.network, self.sids, self._judge.delay_limits
        delay, slowest, allowed = link_delays(network), np.zeros((0, 0)), np.zeros((0, 0))
        fixed_delay = np.zeros(len(self._fixed))
        if limits:
            slowest = Routing(network.graph, intact.routing.forwarding).longest(delay)
            allowed = limits.by_cell(self._destinations)
            for slot, pair in enumerate(self._fixed):
                ways = (_longest(network, each, delay) for each in _shortcuts(intact, pair))
                fixed_delay[slot] = max(ways, default=0)
            for (headend, endpoint), states in intact.up.items():
                if any(each.tunnel.steering == Steering.INGRESS for each in states):
                    allowed[self._destinations.homes == endpoint, headend] = math.inf
        limited = np.flatnonzero(np.isfinite(allowed).any(axis=1))
        legs = {leg for policy in network.policies for leg in legs_of(network, policy)}
        loose = sorted(leg for leg in legs if not sids.is_strict[leg[1]])
        return Rules(
            depth=sids.depth,
            has_sid=sids.has_sid,
            is_strict=sids.is_strict,
            can_cross=sids.can_cross,
            is_frozen=self.is_frozen,
            loose_legs=np.array(loose, np.int64).reshape(-1, 2),
            delay=delay,
            slowest=slowest,
            fixed_delay=fixed_delay,
            limited_rows=limited,
            allowed_delay=allowed[limited],
        )

    def _scratch(self, layers: int, slots: int, routes: Routes) -> Scratch:
        nodes, links = len(self.network.routers), len(self.network.links)
        lines, columns = self._drafts.shape
        stops, longest_leg = nodes + columns + MOST_STOPS, 2 * int(np.diff(routes.start).max()) + 1
        return Scratch(
            nodes=_records(nodes, state.NODE),
            heap=np.zeros((nodes + links + 1, 2), np.int64),
            stack=np.zeros(nodes + 1, np.int64),
            found=np.zeros(nodes + 1, np.int64),
            footprint=_records(lines * columns * longest_leg + links, state.SHARE),
            diverted=np.zeros(slots, np.int64),
            diversion=np.zeros(slots),
            is_diverted=np.zeros(slots, np.bool_),
            links=_records(links, state.LINK),
            prices=np.zeros(links, np.int64),
            distance=np.zeros(nodes, np.int64),
            stops=np.zeros(stops, np.int64),
            via=np.zeros(stops, np.int64),
            cost=np.zeros((stops, columns)),
            came=np.zeros((stops, columns, 2), np.int64),
            log=_records(min(_MOST_UNDOS, 32 * layers * (self.cells + slots)), state.UNDO),
            touched=np.zeros(layers * links, np.int64),
            is_touched=np.zeros(layers * links, np.bool_),
            old_load=np.zeros(layers * links),
            old_policy=np.zeros(self._drafts.shape, np.int32),
            old_active=np.zeros(layers, np.bool_),
        )


def _records(count: int, kind: np.dtype[np.void]) -> Records:
    """Their fields are attributes, in Python as in kernels."""
    return np.zeros(count, kind).view(np.recarray)


def _shortcuts(topology: _Topology, pair: Pair) -> list[PolicyState]:
    return [s for s in topology.up.get(pair, ()) if s.tunnel.steering == Steering.SHORTCUT]


def _mean_shares(states: list[PolicyState]) -> list[tuple[float, int]]:
    shares = defaultdict[int, float](float)
    for each in states:
        for link, share in each.shares.items():
            shares[link] += share / len(states)
    return [(share, link) for link, share in shares.items()]


def _longest(network: Network, tunnel: PolicyState, delay: Floats) -> float:
    graph, reached = network.graph, defaultdict[int, float](float)
    for link in tunnel.shares:  # in the order of travel
        through = reached[graph.tail[link]] + delay[link]
        reached[graph.head[link]] = max(reached[graph.head[link]], through)
    return max(reached.values(), default=0.0)
