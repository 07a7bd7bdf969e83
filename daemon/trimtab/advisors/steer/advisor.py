"""When policies are worth an engineer's time, and when the plan that they have will do."""

from dataclasses import replace

from trimtab.advisors.base import Advice, Gauge, Job, Memory, Verdict
from trimtab.advisors.steer.case import Case
from trimtab.advisors.steer.planner import warm_up
from trimtab.advisors.steer.progress import Swap, policy_ticks, swapped, swaps_in
from trimtab.advisors.steer.removal import fits, harm_of, recommend_removal, removal
from trimtab.advisors.steer.settings import Settings
from trimtab.advisors.weights.peaks import busiest_by_day
from trimtab.core.lifecycle import is_in_hand
from trimtab.core.ticks import is_done
from trimtab.core.wording import percent
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab_solvers.steer import SteerResult

__all__ = ["advise", "warm_up"]

_NOTICEABLE = 0.02  # of utilization
_STANDS = "the open plan is still about as good"


def advise(job: Job[Settings]) -> Advice:
    if not job.traffic:
        return Advice(Verdict.WITHDRAW, "there is no traffic to plan for")
    case, standing = Case(job), job.standing
    if standing and all(map(is_done, policy_ticks(standing.steer.policy_steps, job.network))):
        return Advice(Verdict.APPLIED, "the network shows every policy", observed=case.now)
    kept = standing and _kept(case, standing)
    if case.now > job.congestion_threshold:
        advice = _on_congestion(case, kept)
    else:
        advice = kept or removal(case)
    meaning = "Trimtab's own policies that the network shows."
    gauges = (*advice.gauges, Gauge("trimtab_steer_policies", meaning, len(case.own)))
    return replace(advice, memory=_memory(case), gauges=gauges)


def _kept(case: Case, standing: Recommendation) -> Advice | None:
    """None unless the rest of the plan can still be typed, is still needed and still helps."""
    job, steps = case.job, standing.steer.policy_steps
    if not job.settings.can_be_carried_out(standing, job.network):
        return None
    swaps, ticks = swaps_in(steps), policy_ticks(steps, job.network)
    rest = [swap for swap, tick in zip(swaps, ticks, strict=True) if not is_done(tick)]
    after, in_hand = swapped(job.network, rest), is_in_hand(standing)
    if any(swap.new is None for swap in rest):
        untouchable = set(case.own).difference(case.removable)
        if case.blind_spot or not untouchable.issubset(after.policies):
            return None
    if not any(swap.new for swap in swaps):
        if not (job.settings.remove and fits(case, after, case.release_level)):
            return None
        today = recommend_removal(case, rest)
        return None if harm_of(case, today) else Advice(Verdict.KEEP, _STANDS, today)
    # The relief that a plan's first steps bring is no reason to drop its last ones.
    without = swapped(job.network, [swap.undone() for swap in reversed(swaps)])
    if max(case.now, case.level(without)) <= (case.calm_level if in_hand else case.release_level):
        return None
    plan = case.plan_of(rest, standing.steer.lower_bound)
    level, promised = plan.after.max_utilization, standing.steer.after.max_utilization
    if level > case.now * (1 if in_hand else 1 - job.settings.min_gain / 2) + 1e-9:
        return None
    scores = plan.before, standing.steer.before, standing.steer.after
    limit = max(1, *(score.worst_failure.max_utilization for score in scores)) + _NOTICEABLE
    is_riskier = job.settings.guard and plan.after.worst_failure.max_utilization > limit
    if is_riskier or plan.impact.breach_count:
        return None
    caution = (
        f"As the network is now, the plan would leave the worst link at {level:.0%}, and not at "
        f"{promised:.0%}."
    )
    cautions = (caution,) * (level > promised + _NOTICEABLE)
    today = case.recommend(plan)
    if abs(level - promised) <= _NOTICEABLE / 2 and not in_hand:
        today.CopyFrom(standing)  # it keeps its curve and its guard, which only a search gives
        today.ClearField("history")
        today.ClearField("progress")
    return Advice(Verdict.KEEP, _STANDS, today, cautions=cautions)


def _on_congestion(case: Case, kept: Advice | None) -> Advice:
    job, settings = case.job, case.job.settings
    held = kept.proposal.outcome.predicted if kept and kept.proposal else None
    if kept and job.standing and held is not None and held <= job.congestion_threshold:
        return replace(kept, gauges=(_bound_gauge(job.standing.steer.lower_bound),))
    # Policies that yesterday's peak needs must not be traded for relief today.
    times = {matrix.time for matrix in job.traffic}
    earlier = [peak for peak in case.peaks if case.own and peak.time not in times]
    planner = case.planner(case.removable if settings.remove else (), [*earlier, *job.traffic])
    best = planner.search(replace(job.limits, workers=max(settings.workers, job.limits.workers)))
    swaps = [Swap(step.old, step.new) for step in best.steps]
    level = case.level(swapped(job.network, swaps))
    gains = level < case.now and level <= case.now * (1 - settings.min_gain) + 1e-9
    is_wanted = gains and not case.was_rejected(swaps)
    margin = settings.min_gain * (2 if job.standing and is_in_hand(job.standing) else 1)
    if kept and held is not None and (not is_wanted or level >= held * (1 - margin)):
        advice = kept
    elif is_wanted:
        proposal = case.recommend(planner.describe(best))
        advice = Advice(Verdict.PROPOSE, proposal.summary, proposal)
    else:
        why = "the best plan was rejected" if gains else _why_quiet(case, best)
        advice = Advice(Verdict.WITHDRAW, f"the worst link is at {percent(case.now)}, but {why}")
    cut_short = best.cut_short and level > job.congestion_threshold
    return replace(advice, gauges=(_bound_gauge(best.lower_bound),), cut_short=cut_short)


def _bound_gauge(bound: float) -> Gauge:
    meaning = "No routing had a lower worst utilization at the latest search for policies."
    return Gauge("trimtab_steer_lower_bound_ratio", meaning, bound)


def _why_quiet(case: Case, best: SteerResult) -> str:
    if best.held_back is not None:
        return f"the guard holds back a plan that reaches {percent(best.held_back)}"
    if best.cut_short:
        return "the search ran out of time before it found a plan"
    least = percent(case.job.settings.min_gain)
    return (
        f"no policies were found that gain the {least} that steer.min_gain asks for (no routing "
        f"can beat {percent(best.lower_bound)})"
    )


def _memory(case: Case) -> Memory:
    """The plans in force, and the traffic that may call for their policies again."""
    job, plans = case.job, case.job.memory.plans
    bare = swapped(job.network, [Swap(policy, None) for policy in case.own])
    is_needed = case.own or plans or job.standing or case.now > job.congestion_threshold
    days = job.settings.remove_after_days
    peaks = busiest_by_day(case.peaks, job.traffic, [bare] if is_needed else [], days)
    # A policy that an input has stopped showing may be back with the next, so the last plan stays.
    in_force = (
        plan
        for plan in plans
        if plan is plans[-1]
        or any(
            t.parts_done or t.missing for t in policy_ticks(plan.steer.policy_steps, job.network)
        )
    )
    return Memory(tuple(in_force), peaks)
