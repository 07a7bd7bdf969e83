"""Scores and rollouts as protobuf messages."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import accumulate
from typing import Protocol

from google.protobuf.internal.containers import (
    RepeatedCompositeFieldContainer,
    RepeatedScalarFieldContainer,
)

from trimtab.advisors.weights.configuration import add_step, write_configuration
from trimtab.advisors.weights.survey import Survey
from trimtab.advisors.weights.wording import guard_verdict
from trimtab.analysis.what_if import impact_message
from trimtab.core.wire import PROTOCOLS, change_messages
from trimtab.core.wording import counted, listed, percent
from trimtab.v1 import network_pb2
from trimtab.v1 import weights_pb2 as pb
from trimtab_adapters.equal_cost import has_split_note, split_notes
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_model import Network
from trimtab_solvers.rollout import Rollout, Step
from trimtab_solvers.weights import Score

# Beyond these a plan would outgrow a gRPC message. `trimtab configure` writes every step.
_CONFIGURED_STEPS, _CONFIGURED_MOVES = 200, 1000
_NAMED_LOOP_TARGETS = 3


def score_message(network: Network, score: Score, found: Survey) -> pb.WeightsScore:
    worst = impact_message(network, found.worst_failure) if found.worst_failure else None
    return pb.WeightsScore(
        **asdict(score),
        hottest_link=found.hottest_link,
        worst_failure=worst,
        partial_sweep=bool(found.left_out),
    )


class Plan(Protocol):
    """Any message with metric changes to type."""

    @property
    def changes(self) -> RepeatedCompositeFieldContainer[network_pb2.MetricChange]: ...
    @property
    def rollout(self) -> pb.Rollout: ...
    @property
    def warnings(self) -> RepeatedScalarFieldContainer[str]: ...


def add_rollout(
    plan: Plan,
    network: Network,
    rollout: Rollout,
    vendor: Vendor,
    names: IgpNames,
) -> None:
    """Give the plan its changes and their steps."""
    message = plan.rollout
    message.protocol = PROTOCOLS[network.protocol]
    message.peak_utilization, message.optimal = rollout.peak_utilization, rollout.optimal
    changes = rollout.changes
    for step in rollout.steps:
        _add_figures(add_step(message, network, step.change), step)
    plan.changes.extend(change_messages(changes))
    moves = accumulate(1 + len(step.via) for step in message.steps[:_CONFIGURED_STEPS])
    limit = sum(count <= _CONFIGURED_MOVES for count in moves)
    write_configuration(message, plan.changes, vendor, names.on(network), limit)
    plan.warnings.extend(on_loops(message))
    if changes and not has_split_note(network):  # the topology did not say whose routers they are
        plan.warnings.extend(f"{n[0].upper()}{n[1:]}." for n in split_notes(network, vendor))


def _add_figures(message: pb.RolloutStep, step: Step) -> None:
    message.max_utilization = step.max_utilization
    message.via_max_utilization = step.via_utilization
    message.via.extend(step.via)
    message.transient_loop = bool(step.loop_targets) or not step.is_checked
    message.loop_target_count = len(step.loop_targets)
    message.loop_targets.extend(step.loop_targets[:_NAMED_LOOP_TARGETS])
    message.unprotected_count = len(step.unprotected)
    message.unprotected.extend(step.unprotected[:_NAMED_LOOP_TARGETS])


def on_loops(rollout: pb.Rollout) -> Iterator[str]:
    if stopping := sum(bool(step.via) for step in rollout.steps):
        yield (
            f"{counted(stopping, 'step')} can cause a brief forwarding loop if typed at once. "
            "Type the metrics under 'Stop at' first, and let the network converge after each."
        )
    unchecked = (step.transient_loop and not step.loop_target_count for step in rollout.steps)
    if count := sum(unchecked):
        yield (
            f"The run was interrupted before {counted(count, 'step')} could be checked for brief "
            "forwarding loops. Run it again to get their stops before you type them."
        )
    if exposed := [str(n) for n, step in enumerate(rollout.steps, start=1) if step.unprotected]:
        yield (
            f"No stops can keep {'step' if len(exposed) == 1 else 'steps'} {listed(exposed)} from "
            "looping: for some destinations, routers follow summaries or routes that disagree. "
            "Choose a quiet time, and check the paths to those destinations afterwards."
        )


def on_the_way(rollout: pb.Rollout, before: float, after: float) -> list[str]:
    """A warning if some step or stop is worse than both the start and the end."""
    peak = _highest(rollout)
    rises = peak > 1.001 * max(before, after)
    warning = (
        f"Between steps, utilization rises to {percent(peak)}, so do not stop part of the way."
    )
    return [warning] if rises else []


def overload_on_the_way(rollout: pb.Rollout, before: float, after: float) -> str:
    """A further sentence for a summary, which is all that an alert or a list shows of a plan."""
    peak = _highest(rollout)
    overfills = peak > 1.005 * max(1.0, before, after)
    return f" Between the steps, though, a link reaches {peak:.0%}." if overfills else ""


def _highest(rollout: pb.Rollout) -> float:
    return max([rollout.peak_utilization, *(step.via_max_utilization for step in rollout.steps)])


def cautions(plan: pb.WeightsPlan) -> list[str]:
    """What the plan's own figures should make an operator think twice about."""
    before, after, found = plan.before, plan.after, []
    if plan.estimated:
        found.append("The traffic is estimated from link loads, not measured.")
    found += on_the_way(plan.rollout, before.max_utilization, after.max_utilization)
    if plan.HasField("held_back"):
        verdict = guard_verdict(plan.held_back, plan.failure_limit, plan.objective)
        found.append(
            f"{verdict.capitalize()}. To accept that risk, use --no-guard, or `guard = false` "
            "in the daemon."
        )
    old, new = before.worst_failure.max_utilization, after.worst_failure.max_utilization
    if new > max(1.01 * old, plan.red_threshold):
        found.append(
            f"The worst single failure gets worse, from {percent(old)} to {percent(new)}. "
            "To plan for failures too, use --failures, or `failures` in the daemon."
        )
    return found
