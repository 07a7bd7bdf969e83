"""What a running daemon can tell the judge of doubts."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from trimtab.analysis.doubts.evidence import Evidence, FailingSource
from trimtab.analysis.doubts.judge import judge
from trimtab.config.network import NetworkConfig
from trimtab.core.state import State
from trimtab.engine.assessing.assessment import Assessment
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.sources.base import Source
from trimtab_model import Doubt

_SHOW_TOPOLOGY = ("poll", "bgp_ls")  # each success confirms it
_GIVE_TOPOLOGY = ("topology", *_SHOW_TOPOLOGY, "events", "syslog", "policies", "policies.poll")


def doubts_of(
    assessment: Assessment,
    config: NetworkConfig,
    ledger: Ledger,
    sources: Sequence[Source],
    at: datetime | None,
    found: Iterable[Doubt],
    counters_are_overdue: bool = False,
) -> tuple[Doubt, ...]:
    """How sources were doing is not kept, so the past is judged by its state alone."""
    state, is_present = assessment.state, at is None
    if state.network is None:
        return ()
    sources = sources if is_present else ()
    # A source that has doubts of its own has said what is wrong.
    failing = (s for s in sources if s.health.error and s.health.error_count and not s.doubts)
    reasons = [hold.reason for hold in state.holds.values()]  # and so has a hold
    failing = (s for s in failing if not any(reason in s.health.error for reason in reasons))
    evidence = Evidence(
        network=state.network,
        traffic=state.traffic,
        state=state,
        simulation=assessment.simulation,
        now=at or datetime.now(UTC),
        found=[*found, *(doubt for source in sources for doubt in source.doubts)],
        settings=config.doubts,
        failing=[FailingSource(s.name, _gives(s, config), s.health.error) for s in failing],
        topology_confirmed=_confirmed(ledger.state, sources) if is_present else None,
        traffic_received=ledger.traffic_received if is_present else None,
        counters_are_overdue=counters_are_overdue,
    )
    return judge(evidence)


def _gives(source: Source, config: NetworkConfig) -> str:
    if source.name in _GIVE_TOPOLOGY:
        return "topology"
    if source.name == "prometheus" and config.prometheus:
        estimates = config.prometheus.estimate is not False
        return (
            "traffic" if estimates and not (config.demands or config.flows.folder) else "counters"
        )
    return "traffic" if source.name in ("demands", "flows") else ""


def _confirmed(state: State, sources: Sequence[Source]) -> datetime | None:
    """When routers last told of it. A file, or a push without a time, makes no such claim."""
    if state.snapshot is None or not state.snapshot.observed:
        return None
    shown = (s.health.last_success for s in sources if s.name in _SHOW_TOPOLOGY)
    events = (event.time for event in state.overrides.values())
    return max([state.snapshot.time, *filter(None, shown), *events])
