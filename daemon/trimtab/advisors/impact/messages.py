"""The difference that a plan makes to the traffic, as its `impact`."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Protocol

from google.protobuf.internal.containers import RepeatedScalarFieldContainer

from trimtab.analysis.delays import breach_messages, unchecked
from trimtab.v1 import impact_pb2 as pb
from trimtab_model import Network, TrafficMatrix
from trimtab_model.routing import DelayLimits, Move, Way, impact_of

_MOVES = 50
_MOST_PATHS = 2**63 - 1


class Plan(Protocol):
    @property
    def impact(self) -> pb.Impact: ...
    @property
    def warnings(self) -> RepeatedScalarFieldContainer[str]: ...


def add_impact(
    plan: Plan, before: Network, after: Network, series: Sequence[TrafficMatrix]
) -> None:
    """The networks may differ in metrics, links or policies. Without traffic it stays unset."""
    if not series:
        return
    impact, limits = impact_of(before, after, series, _MOVES), DelayLimits(before, series)
    breaches = limits.broken_by(after)
    message = pb.Impact(
        rerouted_bps=impact.rerouted_bps,
        max_added_delay_ms=impact.max_added_delay_ms,
        offered_bps=impact.offered_bps,
        demand_count=impact.demand_count,
        unknown_delay_bps=impact.unknown_delay_bps,
        classes=[pb.ClassRate(name=name, rate_bps=rate) for name, rate in impact.by_class],
        moves=map(_move_message, impact.moves),
        breaches=breach_messages(breaches),
        breach_count=len(breaches),
    )
    plan.impact.CopyFrom(message)
    plan.warnings.extend(unchecked(limits))


def _move_message(move: Move) -> pb.Move:
    old, new = move.before.delay_ms, move.after.delay_ms
    return pb.Move(
        source=move.source,
        target=move.target,
        traffic_class=move.traffic_class,
        rate_bps=move.rate_bps,
        before=_way_message(move.before),
        after=_way_message(move.after),
        added_delay_ms=None if old is None or new is None else new - old,
        max_delay_ms=move.max_delay_ms,
    )


def _way_message(way: Way) -> pb.Way:
    return pb.Way(**asdict(replace(way, path_count=min(way.path_count, _MOST_PATHS))))
