"""Wanted paths to a `Realization`: the inverse solver's answer, with its rollout."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trimtab.advisors.impact.messages import add_impact
from trimtab.advisors.weights import messages
from trimtab.advisors.weights.pinning import add_policies
from trimtab.core.wording import listed
from trimtab.v1.realization_pb2 import Realization
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.router_config.policies import Numbering
from trimtab_model import MetricChange, Network, TrafficMatrix
from trimtab_model.routing import Routing, simulate_worst
from trimtab_solvers import OnProgress
from trimtab_solvers.inverse import InverseProblem, InverseResult
from trimtab_solvers.rollout import plan_rollout


def realization_message(
    problem: InverseProblem,
    result: InverseResult,
    traffic: Sequence[TrafficMatrix],
    vendor: Vendor,
    names: IgpNames,
    numbering: Numbering,
    on_progress: OnProgress | None = None,
) -> Realization:
    network = problem.network
    message = Realization(
        realized=result.realized,
        optimal=result.optimal,
        lower_bound=result.lower_bound,
        conflict_from_limits=result.conflict_from_limits,
        overruled=result.overruled,
    )
    for name in result.conflict:
        links = [network.links[network.find_link(link_id)] for link_id in problem.paths[name]]
        hops = [links[0].source, *(link.target for link in links)]
        message.conflict.add(name=name, hops=hops, links=problem.paths[name])
    changed = network.with_changes(result.changes)
    add_impact(message, network, changed, traffic)
    if message.impact.breach_count:
        message.realized = message.optimal = False
        return message
    rollout = plan_rollout(network, traffic, result.changes, on_progress=on_progress)
    messages.add_rollout(message, network, rollout, vendor, names)
    changes = {change.link: change for change in result.changes}
    for step in message.rollout.steps:
        step.why = _why(problem, changed, changes[step.link])
    if traffic and result.realized:
        message.max_utilization_before = simulate_worst(network, traffic, None).max_utilization
        message.max_utilization_after = simulate_worst(changed, traffic, None).max_utilization
    if result.conflict or result.overruled:
        add_policies(message, problem, traffic, vendor, numbering)
    return message


def _why(problem: InverseProblem, realized: Network, change: MetricChange) -> str:
    """By the wanted paths that traffic would leave without this change."""
    network = realized.with_changes([replace(change, new=change.old)])
    paths = {name: list(map(network.find_link, ids)) for name, ids in problem.paths.items()}
    graph, left = network.graph, []
    ends = np.unique([graph.head[path[-1]] for path in paths.values()])
    routing = Routing.to_routers(network, ends)
    for name, path in paths.items():
        sent = np.eye(1, len(network.routers), graph.tail[path[0]])[0]
        shares, _ = routing.trace(int(ends.searchsorted(graph.head[path[-1]])), sent)
        left += [name] * bool(shares[path].min() < 1 - 1e-9)
    if not left:
        return "Keeps the two directions of its circuit alike, or makes room for another step."
    return (
        f"Without it, traffic would leave {'path' if len(left) == 1 else 'paths'} {listed(left)}."
    )
