"""Demands that are past their limits of delay, as messages and in words."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from trimtab.core.wording import counted
from trimtab.v1 import impact_pb2 as pb
from trimtab.v1.simulation_pb2 import FailureImpact, Simulation
from trimtab_model.failures import Failure

if TYPE_CHECKING:  # views use the words, and must load without the routing engine
    from trimtab_model.routing import Breach, DelayLimits

_LISTED = 100


def breach_messages(breaches: Sequence["Breach"], most: int = _LISTED) -> list[pb.DelayBreach]:
    return [
        pb.DelayBreach(
            source=breach.source,
            target=breach.target,
            traffic_class=breach.traffic_class,
            rate_bps=breach.rate_bps,
            delay_ms=breach.delay_ms if breach.delay_ms < math.inf else None,
            max_delay_ms=breach.max_delay_ms,
        )
        for breach in breaches[:most]
    ]


def milliseconds(delay: float) -> str:
    return f"{delay:,.3f}".rstrip("0").rstrip(".") + " ms"


def breach_clause(worst: pb.DelayBreach, count: int) -> str:
    """`voice from A to B takes 41 ms, against a limit of 20 ms`."""
    takes = (
        milliseconds(worst.delay_ms) if worst.HasField("delay_ms") else "a path of unknown delay"
    )
    others = f", the worst of {counted(count, 'demand')}" if count > 1 else ""
    return (
        f"{worst.traffic_class or 'traffic'} from {worst.source} to {worst.target} takes {takes}, "
        f"against a limit of {milliseconds(worst.max_delay_ms)}{others}"
    )


def unchecked(limits: "DelayLimits") -> list[str]:
    """A warning if some limits cannot be held against anything."""
    warning = (
        f"The max_delay_ms of {counted(limits.unknown_count, 'demand')} cannot be checked, because "
        "a link on the way has no delay. Give delay_ms in the links table or the inventory."
    )
    return [warning] if limits.unknown_count else []


def add_breaches(message: Simulation, limits: "DelayLimits") -> None:
    breaches = limits.breaches()
    message.breaches.extend(breach_messages(breaches))
    message.breach_count = len(breaches)
    message.warnings.extend(unchecked(limits))


def add_failure_breaches(
    messages: Sequence[FailureImpact], failures: Sequence[Failure], limits: "DelayLimits"
) -> None:
    if not limits:
        return
    for message, delays in zip(messages, limits.under(failures), strict=True):
        if count := int(limits.are_past(delays).sum()):
            message.breach_count = count
            message.worst_breach.CopyFrom(*breach_messages(limits.breaches(delays, most=1)))
