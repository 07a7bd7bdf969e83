"""Steps of policies as messages, with their lines and reasons, for any plan that has some."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from trimtab.advisors.steer.progress import Swap, swapped
from trimtab.core.wire_policies import policy_message
from trimtab.core.wording import counted, percent
from trimtab.v1 import steer_pb2 as pb
from trimtab.v1.policy_pb2 import STEERING_SHORTCUT
from trimtab.v1.weights_pb2 import BareLines
from trimtab_adapters.router_config import Vendor
from trimtab_adapters.router_config.policies import Numbering, PolicyLines, PolicyWriter, name_for
from trimtab_adapters.router_config.policy_dialects import POLICY_DIALECTS
from trimtab_adapters.spelling.values import format_rate
from trimtab_adapters.tables.policies import segment_texts
from trimtab_model import Network, Policy, TrafficMatrix
from trimtab_model.routing import simulate_worst
from trimtab_solvers.steer import PolicyStep

# Each reason takes a simulation. They are counted, not timed, so that a plan is repeatable.
_MOST_WEIGHED, _MOST_CELLS = 30, 2_000_000
_NOTICED = 5e-4  # of a link's capacity


def named(network: Network, policy: Policy) -> Policy:
    return replace(policy, name=name_for(network, policy))


def planned_message(network: Network, policy: Policy) -> pb.PlannedPolicy:
    lists = (
        pb.PlannedPolicy.List(segments=segment_texts(network, each.segments), weight=each.weight)
        for each in max(policy.paths, key=lambda path: path.preference).lists
    )
    return pb.PlannedPolicy(
        headend=policy.headend,
        endpoint=policy.endpoint,
        steering=policy.steering,
        lists=lists,
        name=name_for(network, policy),
    )


def step_messages(
    network: Network,
    after: Network,
    series: Sequence[TrafficMatrix],
    steps: Sequence[PolicyStep],
    vendor: Vendor,
    numbering: Numbering,
) -> Iterator[pb.PolicyStep]:
    """`network` is the one to type into, and `after` is as the finished plan leaves it."""
    writer, reasons = PolicyWriter(network, vendor, numbering), _reasons(after, series, steps)
    for step, why in zip(steps, reasons, strict=True):
        yield step_message(writer, network, step, why)


def step_message(
    writer: PolicyWriter, network: Network, step: PolicyStep, why: str
) -> pb.PolicyStep:
    old, new = swap = Swap(*(p and named(network, p) for p in (step.old, step.new)))
    forward, back = writer.lines(old, new), writer.lines(new, old)
    return pb.PolicyStep(
        item=f"policy {swap.policy.name} on {forward.router}",
        old=policy_message(old) if old else None,
        new=policy_message(new) if new else None,
        max_utilization=step.max_utilization,
        rate_bps=step.rate_bps,
        why=why,
        configuration=forward.text,
        rollback=back.text,
        lines=_bare(forward),
        rollback_lines=_bare(back),
    )


def _bare(lines: PolicyLines) -> BareLines:
    return BareLines(
        router=lines.router, vendor=lines.vendor, lines=lines.bare, obstacle=lines.obstacle
    )


def _reasons(
    after: Network, series: Sequence[TrafficMatrix], steps: Sequence[PolicyStep]
) -> Iterator[str]:
    """The fullest link that each step relieves, by what the finished plan would do without it."""
    weighed = min(_MOST_WEIGHED, _MOST_CELLS // max(1, len(after.routers)) ** 2)
    planned = simulate_worst(after, series, None) if weighed and steps else None
    for position, step in enumerate(steps):
        why = f"Steers {format_rate(step.rate_bps)}, and works together with the other steps."
        if step.new is None:
            why = "The traffic fits without this policy."
        elif planned and position < weighed:
            undone = swapped(after, [Swap(step.new, step.old)])
            low, high = (
                planned.utilization,
                simulate_worst(undone, [planned.traffic], None).utilization,
            )
            if len(relieved := np.flatnonzero(high - low > _NOTICED)):
                link = int(relieved[high[relieved].argmax()])
                rate = format_rate((high[link] - low[link]) * after.capacities[link])
                why = (
                    f"Keeps {rate} off {after.links[link].id}: {percent(low[link])} with this "
                    f"step, {percent(high[link])} without."
                )
        yield why


def on_typing(steps: Sequence[pb.PolicyStep], numbering: Numbering) -> Iterator[str]:
    """Warnings of what the lines alone do not achieve."""
    if obstacles := Counter(step.lines.obstacle for step in steps if step.lines.obstacle):
        yield (
            f"The lines of {counted(obstacles.total(), 'step')} are only comments. "
            f"{obstacles.most_common(1)[0][0]}."
        )
    typed = (step for step in steps if step.HasField("new") and step.lines.lines)
    for_all = (step for step in typed if not step.new.traffic_class)
    ingress = (step for step in for_all if step.new.steering != STEERING_SHORTCUT)
    if any(POLICY_DIALECTS[Vendor(step.lines.vendor)].steers_by_color for step in ingress):
        yield (
            "Except on Junos, an ingress policy takes only BGP routes that carry color "
            f"{numbering.color}. Give that color to all routes of its endpoint, or it stays empty."
        )
