"""How one router reaches a target: every branch, the way back, and what failures would leave."""

from collections.abc import Iterator, Sequence
from copy import copy
from itertools import islice

import numpy as np

from trimtab.analysis.policies import status_messages
from trimtab.analysis.what_if import network_in, traffic_in
from trimtab.core.traffic_choice import note_choice
from trimtab.v1 import path_pb2 as pb
from trimtab.v1.simulation_pb2 import Scenario
from trimtab_model import Demand, InputError, Link, Network, TrafficMatrix
from trimtab_model.failures import Failure, FailureKind, after_failures, single_failures
from trimtab_model.graph import DOWN, UNREACHABLE, Floats
from trimtab_model.igp import LEVEL_1, LEVEL_2
from trimtab_model.routing import (
    Branch,
    Destinations,
    PolicyState,
    Route,
    handovers,
    is_plain,
    policy_states,
    routing_table,
    simulate_worst,
    ways_to,
)

_MOST_BRANCHES = 1_000
_MOST_DETOURS = 60
_MOST_WAYS_BACK = 8
_UINT32 = 2**32 - 1


def trace_path(
    network: Network, series: Sequence[TrafficMatrix], request: pb.TracePathRequest
) -> pb.PathTrace:
    """Of several matrices, the one that gives the highest utilization sets the loads."""
    source, target = _ends(network, request)
    changed = network_in(request.scenario, network)
    traffic = _busiest(changed, traffic_in(request.scenario, series))
    load = _load(changed, traffic)
    way = _Way(changed, source, target, load, traffic_class := request.traffic_class)
    trace = way.message()
    trace.warnings.extend(
        f"{router} is down or cut off, so its traffic goes by {' and '.join(fallbacks)} instead."
        for router, fallbacks in handovers(changed).items()
        if router in (source, target)
    )
    note_choice(trace.traffic, traffic, series, "worst")
    ends = [changed.routers[node] for node, drop in way.branches.ends if drop is None]
    for end in ends[:_MOST_WAYS_BACK]:
        if not end.is_lan and end.name != source:
            trace.back.append(_Way(changed, end.name, source, load, traffic_class).message())
    returning = {changed.link_index[hop.link] for back in trace.back for hop in back.hops}
    trace.symmetric = returning == {int(changed.reverse[link]) for link in way.branches.shares}
    failures = way.failures_on_it()
    trace.detours.extend(_detours(way, traffic, failures[:_MOST_DETOURS]))
    if len(failures) > _MOST_DETOURS:
        trace.warnings.append(
            f"Only the first {_MOST_DETOURS} of {len(failures):,} failures on the path were tried."
        )
    if _changes_routing(request.scenario):
        before = _Way(network, source, target, _load(network, traffic), traffic_class)
        trace.before.CopyFrom(before.message())
    return trace


class _Way:
    """The path on one network, whose links carry `load` if that is known."""

    def __init__(
        self, network: Network, source: str, target: str, load: Floats | None, traffic_class: str
    ) -> None:
        self._class = traffic_class
        self.network, self.source, self.target = network, source, target
        self._ways = ways_to(network, target, traffic_class)
        self._follow(None, load)

    def after(self, failure: Failure, load: Floats | None) -> "_Way":
        way = copy(self)
        way._follow(failure, load)
        return way

    def _follow(self, failure: Failure | None, load: Floats | None) -> None:
        self._failure, self._load, metrics = failure, load, self.network.metrics.copy()
        metrics[list(failure.links if failure else ())] = DOWN
        self.branches, distance = self._ways(self.network.router_index[self.source], metrics)
        self.delivered = sum(part for (_, drop), part in self.branches.ends.items() if not drop)
        self.cost = distance if distance < UNREACHABLE else 0
        self._hops = {link: self._hop(link, part) for link, part in self.branches.shares.items()}

    def message(self) -> pb.PathTrace:
        network = self.network
        is_bare = is_plain(network.without_policies())
        routes = () if is_bare else routing_table(network, self.source, [self.target])
        carrying = self._policies()
        return pb.PathTrace(
            source=self.source,
            target=self.target,
            cost=min(self.cost, _UINT32),
            hops=self._hops.values(),
            branches=map(self._branch, self._largest()),
            branch_count=min(self.branches.count, _UINT32),
            delivered_share=self.delivered,
            prefix=routes[0].prefix if routes else "",
            kind=routes[0].kind if routes else "",
            policies=status_messages(network, carrying, with_rates=False),
            policy_shares=[state.rate_bps for state in carrying],
        )

    def _policies(self) -> list[PolicyState]:
        """Those that a unit of this traffic enters."""
        unit = TrafficMatrix.from_demands([Demand(self.source, self.target, 1)])
        states = policy_states(self.network, unit.with_classes([self._class])) if self._hops else ()
        return [state for state in states if state.rate_bps]

    def as_detour(self, failure: Failure) -> pb.PathDetour:
        fullest, utilization = self._fullest(list(self._hops))
        return pb.PathDetour(
            kind=failure.kind,
            name=failure.name,
            cost=min(self.cost, _UINT32),
            delivered_share=self.delivered,
            branch_count=min(self.branches.count, _UINT32),
            branch=self._branch(self._largest()[0]),
            fullest_link=fullest,
            utilization=utilization,
        )

    def failures_on_it(self) -> list[Failure]:
        """In the order of travel, with each circuit named by the direction that is taken."""
        network, order = self.network, {link: place for place, link in enumerate(self._hops)}
        target = network.router_index.get(self.target)
        ends = {self.source, "" if target is None else self.target}
        found = []
        for failure in single_failures(network, FailureKind):
            crossed = [link for link in failure.links if link in order]
            if crossed and not (failure.kind is FailureKind.ROUTER and failure.name in ends):
                first = min(crossed, key=order.__getitem__)
                name = network.links[first].id if failure.kind is FailureKind.LINK else failure.name
                found.append((order[first], Failure(failure.kind, name, failure.links)))
        return [failure for _, failure in sorted(found, key=lambda pair: pair[0])]

    def _largest(self) -> list[Branch]:
        return sorted(islice(self.branches, _MOST_BRANCHES), key=lambda branch: -branch.share)

    def _hop(self, index: int, share: float) -> pb.PathHop:
        link, load = self.network.links[index], self._load
        area, metric = self._crossed_in(link)
        return pb.PathHop(
            link=link.id,
            source=link.source,
            target=link.target,
            share=share,
            metric=metric,
            area=area if len(self.network.area_names) > 1 else "",
            delay_ms=link.delay_ms,
            utilization=load[index] / link.capacity_bps
            if load is not None and link.capacity_bps
            else None,
        )

    def _crossed_in(self, link: Link) -> tuple[str, int]:
        """A link in both IS-IS levels counts in the level of its sender's route."""
        network, routes = self.network, tuple[Route, ...]()
        # A detour does not show its areas, so there only a metric of its own is worth the look.
        if any(self._failure is None or metric is not None for _, metric in link.other_areas):
            failed = after_failures(network, [self._failure]) if self._failure else network
            routes = routing_table(failed, link.source, [self.target])
        for area, metric in link.other_areas:
            if any(r.kind in (LEVEL_1, LEVEL_2) and area.startswith(r.kind) for r in routes):
                return area, link.metric if metric is None else metric
        return network.area_of(link), link.metric

    def _branch(self, branch: Branch) -> pb.PathBranch:
        hops = [self._hops[link] for link in branch.links]
        timed = all(hop.HasField("delay_ms") or not hop.metric for hop in hops)
        fullest, utilization = self._fullest(branch.links)
        return pb.PathBranch(
            routers=[self.source, *(hop.target for hop in hops)],
            links=[hop.link for hop in hops],
            share=branch.share,
            cost=min(sum(hop.metric for hop in hops), _UINT32),
            delay_ms=sum(hop.delay_ms for hop in hops) if hops and timed else None,
            fullest_link=fullest,
            utilization=utilization,
            drop=branch.drop or "",
        )

    def _fullest(self, links: Sequence[int]) -> tuple[str, float | None]:
        known = (hop for link in links if (hop := self._hops[link]).HasField("utilization"))
        fullest = max(known, key=lambda hop: hop.utilization, default=None)
        return (fullest.link, fullest.utilization) if fullest else ("", None)


def _ends(network: Network, request: pb.TracePathRequest) -> tuple[str, str]:
    """Routers by their names in the network, and any other target as it was given."""
    source = network.routers[network.find_router(request.source)]
    if source.is_lan:
        raise InputError(f"{source.name!r} is a LAN; a path starts at one of its routers")
    target = network.spellings.router(request.target) or request.target
    if network.is_target(request.target):
        target = request.target
    network.check_target(target)
    node = network.router_index.get(target, network.label_index.get(target))
    return source.name, target if node is None else network.routers[node].name


def _changes_routing(scenario: Scenario) -> bool:
    failed = scenario.failed_links or scenario.failed_routers or scenario.failed_srlgs
    steered = scenario.removed_policies or scenario.added_policies
    return bool(
        failed or steered or scenario.failed_members or scenario.metrics or scenario.added_links
    )


def _busiest(network: Network, series: Sequence[TrafficMatrix]) -> TrafficMatrix | None:
    if len(series) > 1:
        return simulate_worst(network, series, None).traffic
    return series[0] if series else None


def _load(network: Network, traffic: TrafficMatrix | None) -> Floats | None:
    return None if traffic is None else simulate_worst(network, [traffic], None).load_bps


def _detours(
    way: _Way, traffic: TrafficMatrix | None, failures: list[Failure]
) -> Iterator[pb.PathDetour]:
    network, loads = way.network, np.zeros((len(failures), len(way.network.links)))
    if traffic is not None and failures:
        destinations = Destinations.of(network, [traffic])
        demand = destinations.demand(traffic)
        for block, load, _ in destinations.whole_loads_under(network.metrics, demand, failures):
            loads[block] = np.maximum(load, 0)
    for failure, load in zip(failures, loads, strict=True):
        yield way.after(failure, None if traffic is None else load).as_detour(failure)
