"""The rollout of a drain, which may change one link's metrics in several levels or areas."""

from collections.abc import Sequence
from dataclasses import replace

from trimtab_model import MetricChange, Network, TrafficMatrix
from trimtab_model.routing import simulate_worst
from trimtab_solvers.limits import OnProgress
from trimtab_solvers.rollout import Rollout, plan_rollout


def plan_steps(
    network: Network,
    traffic: Sequence[TrafficMatrix],
    changes: Sequence[MetricChange],
    effort_seconds: float = 1.0,
    on_progress: OnProgress | None = None,
) -> Rollout:
    """Each separate metric is a step of its own, with the stops that its level needs."""
    # The changes keep to each router's range already, and none is left for a search to respect.
    routers = tuple(replace(r, narrow=False) if r.narrow else r for r in network.routers)
    if not any(change.area for change in changes):
        same = network if routers == network.routers else replace(network, routers=routers)
        return plan_rollout(same, traffic, changes, effort_seconds, on_progress)
    stand_ins = {_stand_in(change): change for change in changes}
    apart = _with_links_apart(replace(network, routers=routers), changes)
    planned = plan_rollout(apart, traffic, list(stand_ins), effort_seconds, on_progress)
    steps = []
    for step in planned.steps:
        # Only the real network adds up the loads of a link's levels.
        change = stand_ins[step.change]
        peaks = [
            simulate_worst(network.with_changes([replace(change, new=metric)]), traffic)
            for metric in (*step.via, change.new)
        ]
        *at_stops, after = (simulation.max_utilization for simulation in peaks)
        on_the_way = max(at_stops, default=0.0)
        steps.append(
            replace(step, change=change, max_utilization=after, via_utilization=on_the_way)
        )
        network = network.with_changes([change])
    return Rollout(tuple(steps))


def _stand_in(change: MetricChange) -> MetricChange:
    return (
        replace(change, link=f"{change.link} in {change.area}", area="") if change.area else change
    )


def _with_links_apart(network: Network, changes: Sequence[MetricChange]) -> Network:
    """A copy in which each separate metric that changes is a link of its own."""
    ids = {(c.link, c.area): _stand_in(c).link for c in changes if c.area}
    kept, added = [], []
    for link in network.links:
        others = tuple(other for other in link.other_areas if (link.id, other[0]) not in ids)
        kept.append(link if others == link.other_areas else replace(link, other_areas=others))
        added += [
            replace(
                link,
                id=ids[link.id, area],
                metric=metric or link.metric,
                circuit=f"{link.circuit} in {area}",
                area=area,
                other_areas=(),
            )
            for area, metric in link.other_areas
            if (link.id, area) in ids
        ]
    backbone = network.protocol.backbone
    prefixes = tuple(
        replace(prefix, link=ids.get((prefix.link, prefix.area or backbone), prefix.link))
        for prefix in network.igp.prefixes
    )
    return replace(network, links=(*kept, *added), igp=replace(network.igp, prefixes=prefixes))
