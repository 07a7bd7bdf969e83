"""The other way to drain a router, by one command, as a message."""

from trimtab.advisors.weights.messages import add_rollout, on_the_way
from trimtab.advisors.weights.patience import Patience
from trimtab.core.wording import counted, listed, percent
from trimtab.v1.drain_pb2 import DrainPlan
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.router_config.overload import overload_lines
from trimtab_adapters.spelling.values import format_rate
from trimtab_model import Network, Protocol
from trimtab_solvers.drain import DrainOptions, DrainProblem, DrainResult
from trimtab_solvers.drain.overload import Obstacle, Overload, by_overload
from trimtab_solvers.drain.steps import plan_steps

_NAMED = 20


def add_overload(
    plan: DrainPlan,
    problem: DrainProblem,
    options: DrainOptions,
    result: DrainResult,
    syntax: tuple[Vendor, IgpNames],
    patience: Patience,
) -> None:
    """Beside the plan's own changes, which stay as they are."""
    network, effort = problem.network, min(patience.seconds, 1)
    if (found := by_overload(problem, options, result, patience.seconds)) is None:
        return
    message = plan.overload
    message.usable, message.summary = found.obstacle is None, _summary(found, network, plan)
    message.loop_targets.extend(found.loop_targets[:_NAMED])
    message.max_utilization, message.remaining_bps = found.peak, found.remaining_bps
    if not message.usable:
        return
    if found.changes:
        rollout = plan_steps(network, result.planned_for, found.changes, effort, patience)
        add_rollout(message, network, rollout, *syntax)
        message.warnings.extend(
            on_the_way(message.rollout, plan.before.max_utilization, found.peak)
        )
    for router in found.routers:
        do, undo = (overload_lines(network, router, *syntax, undo=u) for u in (False, True))
        message.steps.add(
            router=_called(network, router),
            vendor=do.vendor,
            configuration=do.configuration,
            rollback=undo.configuration,
            lines=do.lines,
            rollback_lines=undo.lines,
            obstacle=do.obstacle,
        )


def _called(network: Network, name: str) -> str:
    index = network.router_index.get(name)
    return name if index is None else network.routers[index].label or name


def _summary(found: Overload, network: Network, plan: DrainPlan) -> str:
    what = "OSPF's max-metric" if network.protocol is Protocol.OSPF else "the overload bit"
    what += f" on {listed([_called(network, router) for router in found.routers])}"
    figures = f"the busiest link reaches {percent(found.peak)}"
    if found.remaining_bps:
        figures += f", and {format_rate(found.remaining_bps)} still crosses the equipment"
    match found.obstacle:
        case Obstacle.LOOPS:
            targets = listed([_called(network, target) for target in found.loop_targets])
            return f"Use the steps, and not {what}: traffic to {targets} could loop on the way."
        case Obstacle.UNCHECKED:
            return f"There was no time to check whether {what} could loop; allow more seconds."
        case Obstacle.WORSE:
            return f"Use the steps, and not {what}, which does worse in load or delay: {figures}."
    saved = counted(len(plan.changes) - len(found.changes), "change")
    return f"In place of {saved}, you can set {what}. That cannot loop, and {figures}."
