"""Plans that a limit holds back, as messages that name the limit."""

from collections.abc import Iterable

from trimtab.core.wording import counted, percent
from trimtab.v1.impact_pb2 import BlockedPlan
from trimtab_solvers.weights import Objective, WeightsOptions
from trimtab_solvers.weights.blocking import Blocked, Limit


def blocked_messages(found: Iterable[Blocked], options: WeightsOptions) -> list[BlockedPlan]:
    return [
        BlockedPlan(
            limits=blocked.limits,
            objective_value=blocked.objective_value,
            change_count=blocked.change_count,
            summary=_summary(blocked, options),
        )
        for blocked in found
    ]


def _summary(blocked: Blocked, options: WeightsOptions) -> str:
    *others, last = (_called(limit, options) for limit in blocked.limits)
    subject = f"{', '.join(others)} and {last} together hold" if others else f"{last} holds"
    value = blocked.objective_value
    is_delivery = options.objective == Objective.DELIVERY
    gain = f"delivers {value:.2%}" if is_delivery else f"reaches {percent(value)}"
    return f"{subject} back a plan of {counted(blocked.change_count, 'change')} that {gain}"


def _called(limit: Limit, options: WeightsOptions) -> str:
    added = options.max_added_delay_ms or 0
    return {
        Limit.MAX_DELAY: "a demand's max_delay_ms",
        Limit.MAX_ADDED_DELAY: f"the limit of {added:g} ms on added delay",
        Limit.FREEZE: "the freeze on links",
        Limit.METRIC_RANGE: "the range of metrics",
        Limit.SYMMETRIC: "the symmetry of metrics",
        Limit.TIES: "the tie between twin links",
        Limit.MAX_CHANGES: f"the limit of {counted(options.max_changes or 0, 'change')}",
        Limit.GUARD: "the failure guard",
    }[limit]
