"""Prometheus metrics, built afresh at each scrape so that a removed link's series vanish.

Names follow Prometheus: base units, so rates are bytes a second and shares are 0 to 1 ratios.
"""

from collections import Counter
from collections.abc import Callable
from datetime import datetime
from functools import partial

from prometheus_client import ProcessCollector, generate_latest

from trimtab.api.exposition import Exposition, Labels, labels
from trimtab.api.link_metrics import add_links, measured_links
from trimtab.core.lifecycle import status_name, status_since
from trimtab.core.wire import time_from
from trimtab.engine.advising.solving import OUTCOMES, Solver
from trimtab.engine.assessing.assessment import Assessment
from trimtab.engine.daemon import Daemon
from trimtab.engine.live_network import LiveNetwork
from trimtab.engine.sources import syslog
from trimtab.engine.sources.flows import FlowFolder
from trimtab.engine.workers.local import FAILURE_CAUSES
from trimtab_model import DoubtKind

_HELP = {
    "network_max_utilization_ratio": "The highest utilization of any link.",
    "network_congestion_threshold_ratio": "The utilization above which a link is congested.",
    "network_delivered_ratio": "The share of traffic that arrives.",
    "network_red_loss_ratio": "The share of traffic that RED drops.",
    "network_offered_bytes_per_second": "All traffic.",
    "network_unroutable_bytes_per_second": "Traffic that has no path.",
    "network_traffic_estimated": "Whether traffic is estimated from link loads.",
    "network_traffic_received_timestamp_seconds": "When traffic last came, from any source.",
    "network_model_error_ratio": "The sum of |modelled - measured| load over that of measured.",
    "network_failure_max_utilization_ratio": "The highest utilization after any single failure.",
    "network_state_version": "The version of the state that the figures are for.",
    "doubts": "Reasons to think that the real network differs, without silenced or minor ones.",
    "network_flapping": "Links and routers that advice counts as down because they flap.",
    "audit_findings": "Findings of the audit that are not silenced, by kind.",
    "audit_silenced_findings": "Findings of the audit that are silenced, by kind.",
    "booking_safe": "Whether a booked job that is not yet over is safe.",
    "booking_start_timestamp_seconds": "When such a job begins.",
    "events_total": "Events accepted.",
    "source_up": "Whether the source's latest read succeeded.",
    "source_errors_total": "Failed reads and rejected lines.",
    "source_last_success_timestamp_seconds": "When the source was last found good; 0 if never.",
    "source_last_change_timestamp_seconds": "When the source last brought something new.",
    "syslog_lines_total": "Syslog lines, by what became of them.",
    "flow_unplaced_ratio": "The share of the latest flow records' traffic that has no place.",
    "solver_runs_total": "Solves, by outcome.",
    "solver_failures_total": "Failed solves, by cause.",
    "solver_failing": "Whether the latest solve failed.",
    "solver_duration_seconds": "Time from handing a job to the workers to their answer.",
    "recommendations_open": "Open recommendations.",
    "recommendation_gain_ratio": "The relative improvement that an open recommendation promises.",
    "recommendation_status_timestamp_seconds": "When an open recommendation took its status.",
    "recommendation_contradicted": "1 for an applied plan that counters contradict.",
    "workers_replaced_total": "Worker processes that were replaced, by cause.",
    "subscribers": "Open subscriptions.",
    "store_writable": "Whether the latest write to the store succeeded.",
    "config_last_reload_successful": "Whether the latest reload took effect.",
}


class _Families(Exposition):
    def put(self, name: str, own: Labels, value: float) -> None:
        """One sample of a series in `_HELP`."""
        kind = "counter" if name.endswith("_total") else "gauge"
        self.add(f"trimtab_{name}", _HELP[name], [(own, value)], kind)


def scrape(daemon: Daemon) -> Callable[[], bytes]:
    """Read the daemon now, on its own loop. The function returned may run in any thread."""
    families = _Families()
    _add_daemon(families, daemon)
    assessments = {name: live.assessor.latest for name, live in daemon.networks.items()}
    for live in daemon.networks.values():
        _add_network(families, live)
        for solver in live.solvers:
            _add_solver(families, solver)

    def render() -> bytes:
        for name, assessment in assessments.items():
            _add_loads(families, name, assessment)
            add_links(families, name, assessment)
        return families.encode() + generate_latest(ProcessCollector(registry=None))

    return render


def _add_daemon(families: _Families, daemon: Daemon) -> None:
    families.put("subscribers", labels(), len(daemon.board.subscriptions))
    families.put("store_writable", labels(), daemon.store.writable)
    families.put("config_last_reload_successful", labels(), daemon.last_reload_succeeded)
    for cause in ("crash", "timeout", "memory"):
        families.put("workers_replaced_total", labels(cause=cause), daemon.workers.replaced[cause])


def _add_network(families: _Families, live: LiveNetwork) -> None:
    own = labels(network=live.name)
    families.put("network_congestion_threshold_ratio", own, live.config.congestion_threshold)
    families.put("network_flapping", own, len(live.damper.names))
    doubts = live.doubts(live.assessor.latest)
    for job in live.booked_work.verdicts(doubts):
        of_job = labels(network=live.name, booking=job.name)
        families.put("booking_safe", of_job, job.safe)
        families.put("booking_start_timestamp_seconds", of_job, job.start.seconds)
    kinds = Counter(doubt.kind for doubt in doubts if not doubt.minor)
    for kind in dict.fromkeys([*map(str, DoubtKind), *kinds]):
        families.put("doubts", labels(network=live.name, kind=kind), kinds[kind])
    for plan in live.counter_watch.contradicted or [""]:
        families.put("recommendation_contradicted", labels(network=live.name, id=plan), bool(plan))
    families.put("events_total", own, live.ledger.events_accepted)
    if live.ledger.state.traffic:
        received = _seconds(live.ledger.traffic_received)
        families.put("network_traffic_received_timestamp_seconds", own, received)
    for worst in live.assessor.worst_failures[:1]:
        families.put("network_failure_max_utilization_ratio", own, worst.max_utilization)
    for found in live.auditor.counts:
        of_kind = labels(network=live.name, kind=found.kind)
        families.put("audit_findings", of_kind, found.count)
        families.put("audit_silenced_findings", of_kind, found.silenced)
    for source in live.sources:
        named, health = labels(network=live.name, source=source.name), source.health
        families.put("source_up", named, not health.error)
        families.put("source_errors_total", named, health.error_count)
        families.put("source_last_success_timestamp_seconds", named, _seconds(health.last_success))
        families.put("source_last_change_timestamp_seconds", named, _seconds(health.last_change))
        if isinstance(source, FlowFolder):
            for cause, ratio in source.unplaced_ratios.items():
                families.put("flow_unplaced_ratio", labels(network=live.name, cause=cause), ratio)
        if isinstance(source, syslog.Syslog):
            for outcome in syslog.OUTCOMES:
                counted = labels(network=live.name, outcome=outcome)
                families.put("syslog_lines_total", counted, source.counts[outcome])


def _add_solver(families: _Families, solver: Solver) -> None:
    network, kind, subject = solver.subject
    own_and = partial(labels, network=network, kind=kind, subject=subject)
    own, record = own_and(), solver.record
    for outcome in OUTCOMES:
        families.put("solver_runs_total", own_and(outcome=outcome), record.outcomes[outcome])
    for cause in FAILURE_CAUSES:
        families.put("solver_failures_total", own_and(cause=cause), record.failures[cause])
    families.put("solver_failing", own, record.last_outcome == "failed")
    name = "solver_duration_seconds"
    for suffix, value in (("_count", record.finished), ("_sum", record.total_seconds)):
        families.add(f"trimtab_{name}", _HELP[name], [(own, value)], "summary", suffix)
    for gauge in record.gauges:
        families.add(
            gauge.name, gauge.help, [(labels(network=network, **gauge.labels), gauge.value)]
        )
    standing = solver.board.open.get(solver.subject)
    families.put("recommendations_open", own, standing is not None)
    if standing is not None:
        since = _seconds(time_from(status_since(standing)))
        families.put("recommendation_gain_ratio", own, standing.gain)
        with_status = own_and(status=status_name(standing.status))
        families.put("recommendation_status_timestamp_seconds", with_status, since)


def _add_loads(families: _Families, name: str, assessment: Assessment) -> None:
    state, simulation, own = assessment.state, assessment.simulation, labels(network=name)
    families.put("network_state_version", own, state.version)
    if simulation is None:
        return
    offered, routed = simulation.offered_bps, simulation.offered_bps - simulation.unroutable_bps
    dropped = max(0.0, routed - simulation.delivered_bps)
    families.put("network_max_utilization_ratio", own, simulation.max_utilization)
    families.put("network_delivered_ratio", own, simulation.delivered_ratio)
    families.put("network_red_loss_ratio", own, dropped / offered if offered else 0)
    families.put("network_offered_bytes_per_second", own, offered / 8)
    families.put("network_unroutable_bytes_per_second", own, simulation.unroutable_bps / 8)
    families.put("network_traffic_estimated", own, simulation.traffic.estimated)
    compared = measured_links(assessment)
    if total := sum(measured for _, _, measured in compared):
        error = sum(abs(modelled - measured) for _, modelled, measured in compared)
        families.put("network_model_error_ratio", own, error / total)


def _seconds(time: datetime | None) -> float:
    return time.timestamp() if time else 0
