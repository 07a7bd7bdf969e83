"""Recommendations and live networks, for a person."""

from collections.abc import Iterable
from importlib import import_module

from google.protobuf.timestamp_pb2 import Timestamp

from trimtab.core.lifecycle import CONFIRMED, status_name, subject_of, successor_of
from trimtab.core.ticks import is_done
from trimtab.core.wire import time_from
from trimtab.core.wording import clock, listed, percent
from trimtab.v1 import network_pb2, state_pb2, timeline_pb2
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab.views import progress
from trimtab.views.analysis import describe_simulation
from trimtab.views.blocks import Block, Facts, Note, Table


def status_text(recommendation: Recommendation) -> str:
    return status_name(recommendation.status).replace("_", " ")


def headline(recommendation: Recommendation) -> str:
    subject, status = subject_of(recommendation), status_text(recommendation)
    # Once it is past being proposed, what happened to it is the news.
    news = recommendation.history[-1].reason if len(recommendation.history) > 1 else ""
    return f"{recommendation.id} {subject} {status}: {news or recommendation.summary}"


def list_recommendations(recommendations: Iterable[Recommendation]) -> Table:
    rows = [(r.id, str(subject_of(r)), status_text(r), r.summary) for r in recommendations]
    return Table("Recommendations", ("Id", "For", "Status", "Summary"), rows)


def describe_plan(recommendation: Recommendation, *, in_full: bool = False) -> list[Block]:
    """With its steps ticked off. A terminal gets only the next few, unless `in_full`."""
    kind = recommendation.WhichOneof("plan")
    if kind is None:
        return []
    every = {"every_snippet": in_full}
    options = {"weights": every, "steer": every, "tunnels": {"by_step": True}}.get(kind, {})
    view = import_module(f"trimtab.views.{kind}")
    blocks = view.describe(getattr(recommendation, kind), **options)
    return list(progress.ticked(blocks, recommendation.progress.steps))


def describe_recommendation(recommendation: Recommendation) -> list[Block]:
    fate = progress.fate(recommendation)
    if successor := successor_of(recommendation):
        fate += f" See `trimtab show {successor}`."
    plan = describe_plan(recommendation)
    said = {block.text for block in plan if isinstance(block, Note)}
    return [
        *([Note(fate, warning=True)] if fate else []),
        *progress.alerts(recommendation),
        *([] if recommendation.summary in said else [Note(recommendation.summary)]),
        *describe_check(recommendation),
        record_facts(recommendation),
        *(Note(text, warning=True) for text in recommendation.warnings if text not in said),
        *plan,
        *progress.without_lines(plan, recommendation.progress.steps),
        history_table(recommendation),
    ]


def record_facts(recommendation: Recommendation) -> Facts:
    outcome = recommendation.outcome
    facts = [
        ("Id", recommendation.id),
        ("For", str(subject_of(recommendation))),
        ("Status", status_text(recommendation)),
    ]
    if how_far := progress.how_far(recommendation):
        facts.append(("In place", how_far))
    if outcome.HasField("observed"):
        figures = f"predicted {outcome.predicted:.4g}, simulated {outcome.observed:.4g}"
        figures += f", measured {outcome.measured:.4g}" * outcome.HasField("measured")
        facts.append((outcome.measure.replace("_", " ").capitalize(), figures))
    if verdict := recommendation.check.verdict:
        facts.append(("By counters", verdict))
    return Facts(facts)


def history_table(recommendation: Recommendation) -> Table:
    steps = [
        (_clock(step.time), status_name(step.status).replace("_", " "), step.actor, step.reason)
        for step in recommendation.history
    ]
    return Table("History", ("Time", "Status", "By", "Reason"), steps)


def describe_check(recommendation: Recommendation) -> list[Note]:
    check = recommendation.check
    if not all(map(is_done, recommendation.progress.steps)):  # it was about the whole plan
        return []
    stops = {step.link: step.via[::-1] for step in recommendation.weights.rollout.steps}
    undo = ", then ".join(
        f"{change.link} to {metric}"
        for change in check.undo
        for metric in (*stops.get(change.link, ()), change.new)
    )
    text = check.summary + (f" They set {undo}." if undo else "")
    return [Note(text, warning=check.verdict != CONFIRMED)] if text else []


def list_networks(networks: Iterable[state_pb2.NetworkSummary]) -> Table:
    rows: list[tuple[str | int, ...]] = [
        (
            network.name,
            network.router_count,
            network.link_count,
            percent(network.max_utilization) if network.HasField("max_utilization") else "-",
            ", ".join(source.name for source in network.sources if not source.healthy) or "none",
        )
        for network in networks
    ]
    columns = ("Network", "Routers", "Directed links", "Max utilization", "Failing sources")
    return Table("Networks", columns, rows)


def describe_state(state: state_pb2.NetworkState) -> list[Block]:
    blocks: list[Block] = [list_networks([state.summary])]
    if state.HasField("at"):
        blocks.insert(0, Note(f"This is the network as it was at {_clock(state.at)}."))
        blocks += (Note(warning, warning=True) for warning in state.snapshot.warnings)
    if flapping := state.summary.flapping:
        text = f"Flapping, and counted as down for advice: {listed(flapping, 20)}."
        blocks.append(Note(text, warning=True))
    if state.HasField("simulation"):
        blocks += describe_simulation(state.simulation)
        blocks += (Note(w) for w in state.simulation.warnings if w not in state.snapshot.warnings)
    blocks += [list_solves(state.summary.solves), list_sources(state.summary.sources)]
    return [*blocks, list_events(state.recent_events)]


def list_solves(results: Iterable[state_pb2.SolveResult]) -> Table:
    rows = [
        (f"{r.kind} {r.subject}".strip(), r.outcome, r.recommendation_id, r.reason) for r in results
    ]
    return Table("Latest solves", ("Solver", "Outcome", "Recommendation", "Reason"), rows)


def list_sources(sources: Iterable[state_pb2.SourceHealth]) -> Table:
    rows: list[tuple[str | int, ...]] = [
        (s.name, _clock(s.last_success), _clock(s.last_change), s.error_count, s.error or "good")
        for s in sources
    ]
    return Table("Sources", ("Source", "Last good", "Last change", "Errors", "State"), rows)


def list_events(events: Iterable[network_pb2.Event]) -> Table:
    rows = [(_clock(event.time), *_event_cells(event)) for event in events]
    return Table("Recent events", ("Time", "Event", "Where", "Detail"), rows[::-1], limit=10)


def describe_timeline(timeline: timeline_pb2.GetTimelineResponse) -> list[Block]:
    if not timeline.HasField("kept_from"):
        return [Note("There is no history yet, because the network has never had a topology.")]
    rows = [
        (_clock(entry.time), *_event_cells(entry.event))
        if entry.HasField("event")
        else (_clock(entry.time), "new topology", entry.new_topology, "")
        for entry in timeline.entries
    ]
    more = " There are earlier entries; see them with --until or --limit."
    span = f"The history goes back to {_clock(timeline.kept_from)}."
    return [
        Table("Timeline", ("Time", "Event", "Where", "Detail"), rows, limit=len(rows)),
        Note(span + (more if timeline.next_page_token else "")),
    ]


def _event_cells(event: network_pb2.Event) -> tuple[str, str, str]:
    kind = network_pb2.EventKind.Name(event.kind).removeprefix("EVENT_KIND_").lower()
    return (
        f"{kind}, planned ({event.planned_job})" if event.planned_job else kind,
        event.router or event.link or f"{event.source}>{event.target}",
        f"metric {event.metric}" if event.HasField("metric") else event.member,
    )


def _clock(time: Timestamp) -> str:
    return clock(time_from(time)) if time.seconds else "never"
