"""Simulation of a scenario, shared by `trimtab simulate` and the WhatIf call."""

import math
from collections.abc import Iterable, Iterator, Sequence

from trimtab.analysis.classes import add_class_loads
from trimtab.analysis.delays import add_breaches, add_failure_breaches
from trimtab.analysis.policies import statuses, with_changed_policies
from trimtab.core.wire import timestamp
from trimtab.v1 import simulation_pb2 as pb
from trimtab_adapters.spelling.area_names import parse_area
from trimtab_adapters.spelling.values import format_rate
from trimtab_adapters.tables.bare_speeds import check_capacities
from trimtab_model import InputError, Network, TrafficMatrix, failures, routing
from trimtab_model.additions import NewCircuit, with_capacities, with_circuits
from trimtab_model.errors import unknown
from trimtab_model.graph import DOWN
from trimtab_model.routing import DelayLimits, Drop, find_drops

_DROPS = 100
_MOST_ADDED = 500
_NAMED_TARGETS = 3


def what_if(
    network: Network, series: Sequence[TrafficMatrix], scenario: pb.Scenario, red_threshold: float
) -> pb.Simulation:
    real, network, series = network, network_in(scenario, network), traffic_in(scenario, series)
    simulation = routing.simulate_worst(network, series, red_threshold)
    message = simulation_message(network, simulation)
    message.warnings.extend(_displaced_background(real, network))
    delay_limits = DelayLimits(network, series)
    add_breaches(message, delay_limits)
    add_class_loads(message, network, simulation.traffic)
    if simulation.unroutable_bps:
        message.drops.extend(map(_drop_message, find_drops(network, simulation.traffic, _DROPS)))
    if scenario.sweep:
        candidates = failures.single_failures(network, failure_kinds(scenario.sweep))
        impacts = routing.sweep_failures(network, series, candidates)
        message.failures.extend(impact_message(network, impact) for impact in impacts)
        add_failure_breaches(message.failures, [i.failure for i in impacts], delay_limits)
    for router, fallbacks in routing.handovers(network).items():
        message.handovers.add(router=router, fallbacks=fallbacks)
    link = None
    if scenario.demands_on_link:
        link, *parallel = network.find_links(scenario.demands_on_link)
        if parallel:
            ids = ", ".join(network.links[index].id for index in (link, *parallel))
            raise InputError(f"{scenario.demands_on_link!r} is several links; choose from {ids}")
        for demand in routing.demands_on_link(network, simulation.traffic, link):
            message.demands.add(
                source=demand.source, target=demand.target, rate_bps=demand.rate_bps
            )
    message.policies.extend(statuses(network, simulation.traffic, link))
    return message


def _displaced_background(real: Network, supposed: Network) -> Iterator[str]:
    for link, before, after in zip(real.links, real.background, supposed.background, strict=False):
        if before > after:
            yield (
                f"Link {link.id} carries {format_rate(before)} that no demand explains. Where that "
                "goes is not known, so these loads leave it out."
            )


def network_in(scenario: pb.Scenario, network: Network) -> Network:
    """The network with the scenario's new links, capacities, metrics, policies and failures."""
    if len(scenario.added_links) > _MOST_ADDED:
        raise InputError(f"a scenario may add {_MOST_ADDED} links at most")
    if max(len(scenario.failed_members), len(scenario.removed_policies)) > _MOST_ADDED:
        raise InputError(f"a scenario may take out {_MOST_ADDED} members or policies at most")
    added = (link.capacity_bps for link in scenario.added_links)
    check_capacities(network, [*scenario.capacities_bps.values(), *added])
    network = with_circuits(network, (new_circuit(link, network) for link in scenario.added_links))
    capacities: dict[int, float] = {}
    for name, capacity in sorted(scenario.capacities_bps.items()):
        for index in failures.link_failure(network, name).links:
            if (other := capacities.setdefault(index, capacity)) < capacity or other > capacity:
                raise InputError(f"{name} has two capacities; give one, which sets both directions")
    network = with_capacities(network, capacities)
    metrics = {
        network.links[index].id: metric
        for name, metric in scenario.metrics.items()
        for index in network.find_links(name)
    }
    failed = [
        *(failures.link_failure(network, name) for name in scenario.failed_links),
        *(failures.router_failure(network, name) for name in scenario.failed_routers),
        *(failures.srlg_failure(network, name) for name in scenario.failed_srlgs),
        *(failures.member_failure(network, name) for name in scenario.failed_members),
    ]
    network = with_changed_policies(network, scenario)
    return failures.after_failures(network.with_metrics(metrics), failed)


def traffic_in(scenario: pb.Scenario, series: Sequence[TrafficMatrix]) -> Sequence[TrafficMatrix]:
    if not scenario.HasField("scale"):
        return series
    if not 0 <= scenario.scale < math.inf:
        raise InputError(f"the scale must be 0 or more, not {scenario.scale}")
    return [traffic.scaled(scenario.scale) for traffic in series]


def new_circuit(link: pb.NewLink, network: Network) -> NewCircuit:
    return NewCircuit(
        source=link.source,
        target=link.target,
        metric=link.metric,
        capacity_bps=link.capacity_bps,
        area=parse_area(link.area, network.protocol),
        delay_ms=link.delay_ms if link.HasField("delay_ms") else None,
        srlgs=tuple(link.srlgs),
    )


def failure_kinds(names: Iterable[str]) -> list[failures.FailureKind]:
    for name in names:
        if name not in list(failures.FailureKind):
            raise unknown("kind of failure", name, failures.FailureKind)
    return [failures.FailureKind(name) for name in names]


def simulation_message(network: Network, simulation: routing.Simulation) -> pb.Simulation:
    columns = (simulation.load_bps, simulation.utilization, simulation.loss_ratio, network.metrics)
    links = [
        pb.LinkLoad(
            id=link.id,
            source=link.source,
            target=link.target,
            metric=link.metric,
            load_bps=load,
            utilization=utilization,
            capacity_bps=link.capacity_bps,
            loss_ratio=loss,
            down=metric == DOWN,
            background_bps=0 if metric == DOWN else link.background_bps,
        )
        for link, load, utilization, loss, metric in zip(
            network.links, *(column.tolist() for column in columns), strict=True
        )
    ]
    return pb.Simulation(
        max_utilization=simulation.max_utilization,
        delivered_ratio=simulation.delivered_ratio,
        links=links,
        offered_bps=simulation.offered_bps,
        unroutable_bps=simulation.unroutable_bps,
        time=timestamp(simulation.traffic.time),
        warnings=network.warnings,
        estimated=simulation.traffic.estimated,
    )


def _drop_message(drop: Drop) -> pb.Drop:
    return pb.Drop(
        router=drop.router,
        targets=drop.targets[:_NAMED_TARGETS],
        target_count=len(drop.targets),
        cause=drop.cause,
        rate_bps=drop.rate_bps,
    )


def impact_message(network: Network, impact: routing.FailureImpact) -> pb.FailureImpact:
    return pb.FailureImpact(
        kind=impact.failure.kind,
        name=impact.failure.name,
        max_utilization=impact.max_utilization,
        hottest_link=network.links[impact.hottest_link].id,
        unroutable_bps=impact.unroutable_bps,
    )
