"""A relay plan's detours as policies, and what their second copies do to the links."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from trimtab.advisors.steer.steps import on_typing, step_message
from trimtab.core.wording import percent
from trimtab.v1 import relays_pb2 as pb
from trimtab_adapters.router_config import Vendor
from trimtab_adapters.router_config.policies import OWN_PREFIX, Numbering, PolicyWriter, name_for
from trimtab_model import CandidatePath, Network, Policy, Segment, SegmentList
from trimtab_solvers.relays.detours import CopyLoads, Detour, Detours
from trimtab_solvers.steer import PolicyStep

COPY_CLASS = "second-copy"
_MOST_LINKS = 20


def policies_of(network: Network, detours: Iterable[Detour]) -> list[Policy]:
    """Each takes only second copies: if the first took it too, nothing would be protected."""
    policies = (
        Policy(
            headend=detour.source,
            endpoint=detour.target,
            traffic_class=COPY_CLASS,
            paths=(CandidatePath((SegmentList((Segment(detour.relay),)),)),),
        )
        for detour in detours
    )
    return [
        replace(policy, name="relay-" + name_for(network, policy).removeprefix(OWN_PREFIX))
        for policy in policies
    ]


def add_detours(
    plan: pb.RelayPlan,
    network: Network,
    detours: Detours,
    most: int | None,
    vendor: Vendor,
    numbering: Numbering,
) -> None:
    plan.policy_count, written = detours.steered_count, detours.steered(most)
    writer = PolicyWriter(network, vendor, numbering)
    for detour, policy in zip(written, policies_of(network, written), strict=True):
        why = (
            f"Failures that stop this pair: {detour.default_penalty:.2f} without the copy, "
            f"{detour.penalty:.2f} with it."
        )
        step = PolicyStep(old=None, new=policy, max_utilization=0, rate_bps=detour.rate_bps)
        plan.policy_steps.append(step_message(writer, network, step, why))
    # Relays need no segment routing, so a network without it is not warned of missing labels.
    if any(router.label_block for router in network.routers):
        plan.warnings.extend(on_typing(plan.policy_steps, numbering))
    if detours.loads:
        _add_loads(plan, network, detours.loads)


def _add_loads(plan: pb.RelayPlan, network: Network, loads: CopyLoads) -> None:
    copies, capacities = plan.copies, [link.capacity_bps or np.inf for link in network.links]
    before, after = loads.without / capacities, loads.with_copies / capacities
    added = loads.with_copies - loads.without
    copies.rate_bps = loads.copied_bps
    copies.max_utilization_before = before.max(initial=0)
    copies.max_utilization_after = after.max(initial=0)
    loaded = (index for index in np.lexsort((-added, -after)) if added[index] > 0)
    for index in list(loaded)[:_MOST_LINKS]:
        link = network.links[index].id
        copies.links.add(
            link=link, added_bps=added[index], before=before[index], after=after[index]
        )
    if copies.links and (worst := copies.links[0]).after > 1:
        plan.warnings.append(
            f"second copies of all this traffic would take {worst.link} from "
            f"{percent(worst.before)} to {percent(worst.after)}; copy only what cannot wait"
        )
