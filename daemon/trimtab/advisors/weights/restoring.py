"""The way back: when the metrics from before a plan would do again, propose them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from trimtab.advisors.base import Advice, Job, Memory, Verdict
from trimtab.advisors.weights.case import Case
from trimtab.advisors.weights.peaks import busiest_by_day, still_telling
from trimtab.advisors.weights.recommendations import links_in_service, overload_in, was_rejected
from trimtab.advisors.weights.settings import Settings
from trimtab.core.lifecycle import is_in_hand
from trimtab.core.wording import counted, listed, percent
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab.v1.weights_pb2 import WeightsPlan
from trimtab_model import MetricChange, Network

# Beyond undoing everything, only this many of the newest plans are tried on their own.
_NEWEST = 3


@dataclass(frozen=True)
class _WayBack:
    plans: tuple[Recommendation, ...]  # those that it undoes, oldest first
    changes: tuple[MetricChange, ...]


class Restorer:
    """What is left of earlier plans in one job's network, and whether it is still needed."""

    def __init__(self, job: Job[Settings], case: Case) -> None:
        self._job, self._case = job, case
        self._standing = job.standing if job.standing and job.standing.undoes else None
        self._plans = _still_in_force(job.memory.plans, job.network, self._standing)
        # Whoever declines the way back has made those metrics the normal ones.
        for way in list(self._ways()):
            if was_rejected(way.changes, job.rejected):
                self._plans = tuple(plan for plan in self._plans if plan not in way.plans)
        self._peaks = still_telling(
            job.memory.traffic, job.traffic, job.network, job.settings.restore_after_days
        )
        self.why_not = ""  # set by `advice`, if only a failure's cost or a delay holds the way back

    def memory(self) -> Memory:
        """The plans in force, and the traffic that may call for them again."""
        job, case = self._job, self._case
        undone = [job.network.with_changes(way.changes) for way in self._ways()]
        if case.level(case.now) > job.congestion_threshold:
            undone.append(job.network)
        elif job.standing and not undone:
            return Memory(self._plans, self._peaks)
        days = job.settings.restore_after_days
        return Memory(self._plans, busiest_by_day(self._peaks, job.traffic, undone, days))

    def advice(self) -> Advice | None:
        """None unless a way back is to be proposed or kept."""
        if not self._job.settings.restore:
            return None
        if self._standing and (kept := self._kept(self._standing)):
            return kept
        for way in self._ways():
            if proposal := self._recommend(way, self._case.calm_level):
                return Advice(Verdict.PROPOSE, proposal.summary, proposal)
        return None

    def _kept(self, standing: Recommendation) -> Advice | None:
        applied, remaining = self._case.progress(standing)
        plans = tuple(plan for plan in self._plans if plan.id in standing.undoes)
        if not (plans and remaining and all(map(self._case.can_be_typed, remaining))):
            return None
        case, reason = self._case, "the earlier metrics would still carry the traffic"
        kept = self._recommend(_WayBack(plans, remaining), case.release_level, reorder=False)
        if kept is None or not (applied or is_in_hand(standing)):
            return kept and Advice(Verdict.KEEP, reason, kept)
        cautions = case.recheck(standing, case.score_after(remaining, self._job.traffic))
        return None if case.hazard else Advice(Verdict.KEEP, reason, cautions=cautions)

    def _ways(self) -> Iterator[_WayBack]:
        """The one that undoes most comes first."""
        plans, seen = self._plans, set()
        newest = range(max(0, len(plans) - _NEWEST), len(plans))
        for chosen in (plans, *(plans[i:] for i in newest), *(plans[i : i + 1] for i in newest)):
            changes = self._changes_undoing(chosen)
            if changes and changes not in seen:
                seen.add(changes)
                links = {change.link for change in changes}
                undone = (p for p in chosen if any(c.link in links for c in p.weights.changes))
                yield _WayBack(tuple(undone), changes)

    def _changes_undoing(self, plans: Sequence[Recommendation]) -> tuple[MetricChange, ...]:
        """A twin that somebody has since set to a metric of their own holds the others still."""
        earlier: dict[str, set[int]] = {}
        for change in (change for plan in plans for change in plan.weights.changes):
            earlier.setdefault(change.link, set()).add(change.old)
        changes = list(filter(self._case.can_be_typed, _undoing(plans, self._job.network)))
        return tuple(
            change
            for change, apart in self._case.twins_apart(changes).items()
            if all(metric in earlier[twin] for twin, metric in apart.items() if twin in earlier)
        )

    def _recommend(
        self, way: _WayBack, highest: float, *, reorder: bool = True
    ) -> Recommendation | None:
        job, case = self._job, self._case
        after = case.score_after(way.changes, job.traffic)
        no_worse = min(case.level(case.now), case.release_level)
        if case.level(after) > max(highest, no_worse):
            return None
        if self._peaks:
            at_peaks = case.level(case.score_after(way.changes, self._peaks))
            if at_peaks > job.congestion_threshold:  # the plan would be proposed all over again
                return None
        if breach := case.too_slow(way.changes):
            self.why_not = f"; the earlier metrics are not restored, because with them {breach}"
            return None
        proposal = case.recommend(case.result_of(way.changes, after), reorder=reorder)
        if job.settings.guard and self._harms(way, proposal.weights):
            worst = proposal.weights.after.worst_failure
            self.why_not = (
                f"; the earlier metrics are not restored, because a failure of {worst.kind} "
                f"{worst.name} would then take a link to {percent(worst.max_utilization)}"
            )
            return None
        for change, step in zip(
            proposal.weights.changes, proposal.weights.rollout.steps, strict=True
        ):
            step.why = f"Restores metric {change.new}, since the traffic fits without the change."
        proposal.undoes.extend(undone.id for undone in way.plans)
        proposal.gain = proposal.gain if case.level(after) < case.level(case.now) else 0
        plans = listed(proposal.undoes)
        subject = f"Plan {plans} is" if len(way.plans) == 1 else f"Plans {plans} are"
        verb = "restores" if len(way.changes) == 1 else "restore"
        proposal.summary = (
            f"{subject} no longer needed; {counted(len(way.changes), 'change')} {verb} the "
            "earlier metrics, with the worst link at "
            f"{case.level(after):.0%} ({case.level(case.now):.0%} now)."
            f"{overload_in(proposal.weights)}"
        )
        return proposal

    def _harms(self, way: _WayBack, plan: WeightsPlan) -> bool:
        """Whether the worst failure ends above what it is now and what it was before the plans."""
        # A plan made during a failure has no figure for the whole network. Undoing it and all
        # that followed it leads to just the network that there was before that failure.
        repaired = links_in_service(self._job.network) > way.plans[0].links_in_service
        if repaired and way.plans == self._plans[-len(way.plans) :]:
            return False
        earlier = (undone.weights.before for undone in way.plans)
        limit = max(1, *(score.worst_failure.max_utilization for score in (plan.before, *earlier)))
        return plan.after.worst_failure.max_utilization > limit + 1e-9


def _undoing(plans: Sequence[Recommendation], network: Network) -> list[MetricChange]:
    """A metric that somebody has since set to something else is theirs, and stays."""
    earlier = {link: metric for _, link, metric in _steps_back(plans, network)}
    links = ((network.links[network.link_index[link]], earlier[link]) for link in sorted(earlier))
    return [
        MetricChange(link.id, link.source, link.target, link.metric, metric)
        for link, metric in links
        if link.metric != metric
    ]


def _steps_back(
    plans: Sequence[Recommendation], network: Network
) -> Iterator[tuple[str, str, int]]:
    """Plan, link and earlier metric of each change that led to a present metric, newest first."""
    metrics = {link.id: link.metric for link in network.links}
    for plan in reversed(plans):
        for change, step in zip(plan.weights.changes, plan.weights.rollout.steps, strict=True):
            if metrics.get(change.link) in (change.new, *step.via):
                metrics[change.link] = change.old
                yield plan.id, change.link, change.old


def _still_in_force(
    plans: Sequence[Recommendation], network: Network, way_back: Recommendation | None
) -> tuple[Recommendation, ...]:
    """A link that is gone from the topology or drained may return with the metric that it had."""
    kept = {plan_id for plan_id, _, _ in _steps_back(plans, network)}
    kept.update(way_back.undoes if way_back else ())
    settled = {link.id for link in network.links if not network.is_drained(link)}
    return tuple(
        plan
        for plan in plans
        if plan.id in kept or any(change.link not in settled for change in plan.weights.changes)
    )
