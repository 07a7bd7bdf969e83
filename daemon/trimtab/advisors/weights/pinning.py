"""Policies that hold traffic to wanted paths where no metrics do."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from trimtab.advisors.impact.messages import add_impact
from trimtab.advisors.steer.steps import on_typing, step_message
from trimtab.core.wording import counted
from trimtab.v1.realization_pb2 import Realization
from trimtab_adapters.router_config import Vendor
from trimtab_adapters.router_config.policies import OWN_PREFIX, Numbering, PolicyWriter, name_for
from trimtab_model import CandidatePath, Network, Policy, SegmentList, TrafficMatrix
from trimtab_model.policies import Tunnel
from trimtab_model.routing import policy_states, simulate_worst
from trimtab_solvers.inverse import InverseProblem
from trimtab_solvers.inverse.segments import shortest_list
from trimtab_solvers.steer import PolicyStep


def add_policies(
    message: Realization,
    problem: InverseProblem,
    traffic: Sequence[TrafficMatrix],
    vendor: Vendor,
    numbering: Numbering,
) -> None:
    """They are for today's metrics, and take only what enters the network at a path's start."""
    network, after, classes = problem.network, problem.network, Counter[tuple[str, str]]()
    wanted = list(_policies(problem, message))
    planned = network.with_policies([*network.policies, *(policy for policy, _ in wanted)])
    states = [state for matrix in traffic for state in policy_states(planned, matrix)]
    for policy, why in wanted:
        ends = policy.headend, policy.endpoint
        classes[ends] += bool(policy.traffic_class)
        after = after.with_policies([*after.policies, policy])
        step = PolicyStep(
            old=None,
            new=replace(policy, name=_name(network, policy, classes[ends])),
            max_utilization=simulate_worst(after, traffic, None).max_utilization if traffic else 0,
            rate_bps=max((state.rate_bps for state in states if state.tunnel == policy), default=0),
        )
        writer = PolicyWriter(network, vendor, _for_class(network, numbering, classes[ends]))
        message.policy_steps.append(step_message(writer, network, step, why))
        if any(_takes_the_same(policy, tunnel) for tunnel in network.tunnels):
            message.warnings.append(
                f"{policy.headend} already has a policy or an LSP for that traffic to "
                f"{policy.endpoint}. Remove it, or the two will share the traffic."
            )
    message.warnings.extend(on_typing(message.policy_steps, numbering))
    if wanted and traffic:
        message.max_utilization_before = simulate_worst(network, traffic, None).max_utilization
        message.max_utilization_after = message.policy_steps[-1].max_utilization
        add_impact(message, network, planned, traffic)


def _policies(problem: InverseProblem, message: Realization) -> Iterator[tuple[Policy, str]]:
    """Paths between the same two routers are each for the class of traffic that has their name."""
    network, links = problem.network, problem.network.links
    ends = {
        name: (links[network.find_link(ids[0])].source, links[network.find_link(ids[-1])].target)
        for name, ids in problem.paths.items()
    }
    sharing = Counter(ends.values())
    for name, (headend, endpoint) in ends.items():
        found = shortest_list(network, problem.paths[name])
        if found and found.is_shortest_path:
            continue
        depth = network.routers[network.find_router(headend)].stack_depth
        if found is None or (depth is not None and found.labels > depth):
            why = "a router or a link on it has no SID"
            if found:
                why = f"it takes {counted(found.labels, 'label')}, and {headend} can push {depth}"
            message.unsteered.append(name)
            message.warnings.append(f"No segment list holds traffic to {name}: {why}.")
            continue
        policy = Policy(
            headend=headend,
            endpoint=endpoint,
            traffic_class=name * (sharing[headend, endpoint] > 1),
            paths=(CandidatePath((SegmentList(found.segments),)),),
        )
        yield policy, f"Holds to {name} with {counted(found.labels, 'label')}, and no fewer do."


def _name(network: Network, policy: Policy, position: int) -> str:
    return f"path{position or ''}-{name_for(network, policy).removeprefix(OWN_PREFIX)}"


def _for_class(network: Network, numbering: Numbering, position: int) -> Numbering:
    """Policies with the same ends need a color and a binding SID each."""
    span = 1 + max(router.sid_index or 0 for router in network.routers)
    first = numbering.binding_sid
    return Numbering(numbering.color + position, first and first + position * span)


def _takes_the_same(policy: Policy, other: Tunnel) -> bool:
    keys = "headend", "endpoint", "steering", "traffic_class"
    return all(getattr(policy, key) == getattr(other, key) for key in keys)
