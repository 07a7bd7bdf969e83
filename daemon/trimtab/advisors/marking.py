"""A plan's progress, repeated in its rollout for whoever reads only that."""

from trimtab.advisors.weights.configuration import names_in, set_lines, write_configuration
from trimtab.advisors.weights.progress import metric_plan
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab.v1.weights_pb2 import RolloutStep
from trimtab_adapters.router_config import Vendor


def mark_rollout(recommendation: Recommendation) -> None:
    plan = metric_plan(recommendation)
    if plan is None:
        return
    rollout, ticks = plan.rollout, {step.item: step for step in recommendation.progress.steps}
    if any(map(_has_lost_lines, rollout.steps)):
        written = sum(bool(step.configuration) for step in rollout.steps)
        vendor = Vendor(rollout.vendor)
        write_configuration(rollout, plan.changes, vendor, names_in(rollout), written)
    for step in rollout.steps:
        if (tick := ticks.get(step.link)) is not None:
            step.applied = tick.parts_done == tick.parts
            step.stops_made = 0 if step.applied else tick.parts_done
            step.mistyped = bool(tick.found)
            set_lines(step, step.configuration_done + step.configuration)


def _has_lost_lines(step: RolloutStep) -> bool:
    """Stores of format 2 kept no lines for the stops that were made."""
    return bool(step.stops_made and step.configuration and not step.configuration_done)
