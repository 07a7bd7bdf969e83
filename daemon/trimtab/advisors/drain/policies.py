"""The policies that compensate for a drain, as messages."""

from dataclasses import replace

from trimtab.advisors.steer.steps import on_typing, planned_message, step_messages
from trimtab.v1.drain_pb2 import DrainPlan
from trimtab_adapters.router_config import Vendor
from trimtab_adapters.router_config.policies import OWN_PREFIX, Numbering, name_for
from trimtab_model import Network, Policy
from trimtab_solvers.drain import DrainResult

# Not that of Trimtab's own policies, which the daemon would offer to remove before the work.
_PREFIX = "drain-"


def add_policies(
    plan: DrainPlan, network: Network, result: DrainResult, vendor: Vendor, numbering: Numbering
) -> None:
    def named(policy: Policy) -> Policy:
        return replace(policy, name=_PREFIX + name_for(network, policy).removeprefix(OWN_PREFIX))

    steps = [replace(step, new=step.new and named(step.new)) for step in result.policy_steps]
    plan.policies_first = result.policies_first
    plan.policies.extend(planned_message(network, named(policy)) for policy in result.policies)
    plan.policy_steps.extend(
        step_messages(network, result.during, result.planned_for, steps, vendor, numbering)
    )
    plan.warnings.extend(on_typing(plan.policy_steps, numbering))
