"""From a network's state to an advisor's job, and whether its answer still applies."""

from dataclasses import replace
from typing import Any

from trimtab.advisors import advisor_of
from trimtab.advisors.base import Advice, AdvisorSettings, Job, Verdict
from trimtab.core.lifecycle import Subject
from trimtab.core.naming import Hostnames
from trimtab.core.state import State
from trimtab_adapters import Document

# Live traffic never stands still. A plan survives this much change in it during the solve.
_TRAFFIC_DRIFT = 0.1
# Neither do counters. These are changes in a link's background, as shares of its capacity.
_BACKGROUND_NEWS, _BACKGROUND_DRIFT = 0.02, 0.1


def advise(kind: str, job: Job[Any]) -> Advice:
    """What a worker runs."""
    advisor = advisor_of(kind)
    advisor.warm_up()
    advice: Advice = advisor.advise(job)
    return advice


def best_of(advice: list[Advice]) -> Advice:
    """Among several seeds, the proposal that gains most, or else the first seed's word."""
    gains = [a.proposal.gain if a.proposal and a.verdict is Verdict.PROPOSE else -1 for a in advice]
    return advice[gains.index(max(gains))]


def with_hostnames(advice: Advice, state: State) -> Advice:
    """Its sentences are for people, who know routers by hostname."""
    hostnames = Hostnames(state.topology)
    if advice.proposal is not None:
        advice.proposal.summary = hostnames.in_text(advice.proposal.summary)
    return replace(advice, reason=hostnames.in_text(advice.reason))


def attachment_key(subject: Subject, name: str) -> str:
    """Its key in the state, which is also the name of its source."""
    return ".".join(filter(None, (subject.kind, subject.name, name)))


def attachments_of(
    subject: Subject, settings: AdvisorSettings, state: State
) -> dict[str, Document]:
    keys = {name: attachment_key(subject, name) for name in settings.attachments(subject.name)}
    return {name: state.attachments[key] for name, key in keys.items() if key in state.attachments}


def missing_input(subject: Subject, settings: AdvisorSettings, state: State) -> str | None:
    """What the job still waits for."""
    if settings.uses_network and state.topology is None:
        return "a topology"
    present = attachments_of(subject, settings, state)
    absent = (name for name in settings.attachments(subject.name) if name not in present)
    return next((f"a good {attachment_key(subject, name)} file" for name in absent), None)


def inputs_differ(subject: Subject, settings: AdvisorSettings, before: State, after: State) -> bool:
    """A quick test for whether the job should run again."""
    return (
        (settings.uses_network and before.topology is not after.topology)
        or (settings.uses_traffic and before.traffic is not after.traffic)
        or _background_moved(settings, before, after, _BACKGROUND_NEWS)
        or attachments_of(subject, settings, before) != attachments_of(subject, settings, after)
    )


def has_moved_on(subject: Subject, settings: AdvisorSettings, before: State, after: State) -> bool:
    """Whether advice made for `before` is no longer safe to publish."""
    return (
        (settings.uses_network and before.topology != after.topology)
        or attachments_of(subject, settings, before) != attachments_of(subject, settings, after)
        or (settings.uses_traffic and _traffic_drifted(before, after))
        or _background_moved(settings, before, after, _BACKGROUND_DRIFT)
    )


def _background_moved(settings: AdvisorSettings, before: State, after: State, by: float) -> bool:
    old, new, network = before.background_bps, after.background_bps, after.topology
    if not (settings.uses_network and settings.uses_traffic and network):
        return False
    return any(
        abs(new.get(link, 0) - old.get(link, 0)) > by * network.capacities[network.link_index[link]]
        for link in (old.keys() | new.keys()) & network.link_index.keys()
    )


def _traffic_drifted(before: State, after: State) -> bool:
    if before.traffic is after.traffic or after.network is None:
        return False
    if not before.traffic or not after.traffic or before.network is None:
        return True
    if before.network.with_background({}) != after.network.with_background({}):
        return True
    old, new = before.traffic[-1], after.traffic[-1]
    return old.distance_to(new) > _TRAFFIC_DRIFT * old.total_bps
