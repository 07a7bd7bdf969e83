"""When new metrics are worth an engineer's time, and when the plan that they have will do."""

from dataclasses import replace

from trimtab.advisors.base import Advice, Gauge, Job, Verdict
from trimtab.advisors.weights.case import Case, Standing
from trimtab.advisors.weights.planner import observe, warm_up
from trimtab.advisors.weights.restoring import Restorer
from trimtab.advisors.weights.settings import Settings, shows
from trimtab.core.wire import changes_from
from trimtab.core.wording import percent
from trimtab_model.routing import reusing_routes
from trimtab_solvers.weights import WeightsProblem, WeightsResult

__all__ = ["advise", "warm_up"]


@reusing_routes()
def advise(job: Job[Settings]) -> Advice:
    network = job.network
    if not job.traffic:
        return Advice(Verdict.WITHDRAW, "there is no traffic to plan for")
    if job.standing and all(shows(network, c) for c in changes_from(job.standing.weights.changes)):
        observed = observe(job.standing.weights, network, job.traffic)
        return Advice(Verdict.APPLIED, "the network shows every change", observed=observed)
    case = Case(job, WeightsProblem(network, job.traffic))
    restorer = Restorer(job, case)
    standing = case.standing()
    # A plan that is being typed in is seen through before anything is undone.
    way_back = None if standing and standing.under_way else restorer.advice()
    advice = way_back or _on_congestion(job, case, standing, restorer.why_not)
    return replace(advice, memory=restorer.memory(), hazard=case.hazard)


def _on_congestion(
    job: Job[Settings], case: Case, standing: Standing | None, remark: str
) -> Advice:
    threshold = job.congestion_threshold
    congested = case.level(case.now) > threshold
    if not congested and standing is None:
        level, limit = percent(case.level(case.now)), percent(threshold)
        return Advice(Verdict.WITHDRAW, f"the worst link is at {level}, within {limit}{remark}")

    best = case.search()
    advice = _judged(case, standing, best, congested)
    # More time is only worth having while the congestion has no answer.
    kept = standing.after if standing and advice.verdict is Verdict.KEEP else case.now
    plan = advice.proposal.weights.after if advice.proposal else kept
    if best.cut_short and case.level(plan) > threshold:
        if advice.proposal:
            advice.proposal.warnings.append(
                "The search ran out of time, so a better plan may exist."
            )
        advice = replace(advice, cut_short=True)
    elif advice.proposal and case.level(plan) > threshold >= best.lower_bound:
        advice.proposal.weights.blocked.extend(case.blocked_relief())
    return replace(advice, gauges=_gauges(best))


def _judged(case: Case, standing: Standing | None, best: WeightsResult, congested: bool) -> Advice:
    fresh = case.unrejected(best) if congested and case.is_worthwhile(best) else None
    if standing and (fresh is None or case.holds_up(standing, fresh)):
        kept = None if standing.under_way else case.refreshed(standing, best)
        reason = "the open plan is still about as good"
        return Advice(Verdict.KEEP, reason, kept, cautions=standing.cautions)
    if fresh is None:
        return Advice(Verdict.WITHDRAW, case.why_quiet(best))
    proposal = case.recommend(fresh)
    return Advice(Verdict.PROPOSE, proposal.summary, proposal)


def _gauges(result: WeightsResult) -> tuple[Gauge, ...]:
    meaning = "No routing has a lower worst utilization. Present while there is congestion."
    return (Gauge("trimtab_weights_lower_bound_ratio", meaning, result.lower_bound),)
