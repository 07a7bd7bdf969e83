"""A live network as messages."""

from datetime import datetime

from trimtab.analysis.doubts.answers import with_doubts
from trimtab.core import wire
from trimtab.core.counters import add_measured, utilizations
from trimtab.engine.assessing.assessment import Assessment
from trimtab.engine.live_network import LiveNetwork
from trimtab.v1 import state_pb2 as pb


def summary_message(live: LiveNetwork, assessment: Assessment) -> pb.NetworkSummary:
    return with_doubts(_summary(live, assessment), live.doubts(assessment))


def _summary(live: LiveNetwork, assessment: Assessment) -> pb.NetworkSummary:
    network, simulation = assessment.state.network, assessment.simulation
    measured = utilizations(network, assessment.state.current_counters) if network else {}
    sources = [
        pb.SourceHealth(
            name=source.name,
            healthy=not source.health.error,
            error=source.health.error,
            last_success=wire.timestamp(source.health.last_success),
            last_change=wire.timestamp(source.health.last_change),
            error_count=min(source.health.error_count, 2**32 - 1),
        )
        for source in live.sources
    ]
    return pb.NetworkSummary(
        name=live.name,
        version=assessment.state.version,
        router_count=network.router_count if network else 0,
        link_count=len(network.links) if network else 0,
        max_utilization=simulation.max_utilization if simulation else None,
        measured_max_utilization=max(measured.values(), default=None),
        delivered_ratio=simulation.delivered_ratio if simulation else None,
        congestion_threshold=live.config.congestion_threshold,
        sources=sources,
        solves=[solver.record.latest for solver in live.solvers if solver.record.latest],
        flapping=live.damper.names,
        traffic_time=wire.timestamp(simulation.traffic.time) if simulation else None,
    )


def state_message(
    live: LiveNetwork, assessment: Assessment, at: datetime | None = None
) -> pb.NetworkState:
    """With `at` it is of the past, for which sources, solves and worst failures are not kept."""
    state = assessment.state
    message = pb.NetworkState(
        summary=_summary(live, assessment),
        snapshot=wire.snapshot_message(state.network) if state.network else None,
        recent_events=map(wire.event_message, state.recent_events),
        measured_bps=state.measured_bps,
        at=wire.timestamp(at),
    )
    live.bookings.mark_planned(message.recent_events, state.network)
    if at is not None:
        del message.summary.sources[:], message.summary.solves[:], message.summary.flapping[:]
    if state.network and assessment.simulation:
        from trimtab.analysis.what_if import simulation_message

        message.simulation.CopyFrom(simulation_message(state.network, assessment.simulation))
        add_measured(message.simulation.links, state.measured_bps)
        if at is None:
            message.simulation.failures.extend(live.assessor.worst_failures)
            message.simulation.warnings.extend(filter(None, [live.assessor.left_to_sweep]))
    return with_doubts(message, live.doubts(assessment, at))
