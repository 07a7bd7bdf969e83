"""Checking advice against the newest state, when failures come faster than solves end."""

from dataclasses import replace

from trimtab.advisors.base import Advice, AdvisorSettings, Job, Verdict
from trimtab.core.lifecycle import Subject
from trimtab.core.state import State
from trimtab.engine.advising import jobs

_SHARE_OF_TIME = 0.1


def only_failures_differ(
    subject: Subject, settings: AdvisorSettings, before: State, after: State
) -> bool:
    """A poll shows a failed link by leaving it out, so only links that both have are compared."""
    if before.topology is None or after.topology is None:
        return False
    metrics = {link.id: link.metric for link in before.topology.links}
    if any(metrics.get(link.id, link.metric) != link.metric for link in after.topology.links):
        return False
    return not jobs.has_moved_on(subject, settings, replace(before, topology=after.topology), after)


def job_to_check(advice: Advice, job: Job[AdvisorSettings]) -> Job[AdvisorSettings]:
    """Every advisor knows how to judge a standing plan, so a new proposal is shown as one."""
    standing = advice.proposal if advice.verdict is Verdict.PROPOSE else job.standing
    limits = replace(job.limits, seconds=_SHARE_OF_TIME * job.settings.seconds)
    return replace(job, standing=standing, limits=limits)


def confirmed(advice: Advice, check: Advice) -> Advice | None:
    """The advice with the newest figures, or None if it no longer holds."""
    if advice.verdict is Verdict.PROPOSE and check.proposal is not None:
        return replace(advice, proposal=check.proposal, reason=check.proposal.summary)
    return replace(advice, proposal=check.proposal) if check.verdict is advice.verdict else None
