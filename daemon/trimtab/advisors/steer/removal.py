"""The way back: when the traffic fits without Trimtab's own policies, propose removing them."""

from collections.abc import Sequence

from trimtab.advisors.base import Advice, Verdict
from trimtab.advisors.steer.case import Case
from trimtab.advisors.steer.progress import Swap, shape_of, swapped, swaps_in
from trimtab.core.wording import percent
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab_model import Network


def removal(case: Case) -> Advice:
    job = case.job
    calm = f"the worst link is at {percent(case.now)}, within {percent(job.congestion_threshold)}"
    if not (case.own and job.settings.remove):
        return Advice(Verdict.WITHDRAW, calm)
    swaps = _spare(case)
    if case.blind_spot:
        why = case.blind_spot
    elif not case.removable:
        why = "they are down, or no traffic is seen in them"
    elif not swaps:
        why = "recent traffic needs them"
    elif case.was_rejected(swaps):
        why = "their removal was rejected"
    else:
        proposal = recommend_removal(case, swaps)
        if not (why := harm_of(case, proposal)):
            return Advice(Verdict.PROPOSE, proposal.summary, proposal)
    return Advice(Verdict.WITHDRAW, f"{calm}; Trimtab's policies stay, because {why}")


def fits(case: Case, network: Network, highest: float) -> bool:
    """Today, and at the recent peaks, at which a plan would be proposed all over again."""
    is_calm = case.level(network) <= max(highest, min(case.now, case.release_level))
    threshold = case.job.congestion_threshold
    return is_calm and not (case.peaks and case.level(network, case.peaks) > threshold)


def _spare(case: Case) -> list[Swap]:
    """In an order in which the traffic fits after every step. One removal can allow another."""
    network, swaps = case.job.network, list[Swap]()
    waiting = [Swap(policy, None) for policy in reversed(case.removable)]
    while True:
        for swap in waiting:
            if fits(case, without := swapped(network, [swap]), case.calm_level):
                network = without
                swaps.append(swap)
        if (left := [swap for swap in waiting if swap not in swaps]) == waiting:
            return swaps
        waiting = left


def recommend_removal(case: Case, swaps: Sequence[Swap]) -> Recommendation:
    plan, count = case.plan_of(swaps), len(swaps)
    subject = "1 policy is" if count == 1 else f"{count:,} policies are"
    plan.summary = (
        f"{subject} no longer needed; without {'it' if count == 1 else 'them'} the worst link is "
        f"at {plan.after.max_utilization:.0%} ({case.now:.0%} now)."
    )
    proposal = case.recommend(plan)
    gone = {shape_of(swap.policy) for swap in swaps}
    for earlier in case.job.memory.plans:
        if any(new and shape_of(new) in gone for _, new in swaps_in(earlier.steer.policy_steps)):
            proposal.undoes.append(earlier.id)
    return proposal


def harm_of(case: Case, proposal: Recommendation) -> str:
    """A limit of delay that it breaks, or a failure that is worse than it ever was."""
    plan, job = proposal.steer, case.job
    if plan.impact.breach_count:
        return "without them a demand would break its limit of delay"
    earlier = (each.steer.before for each in job.memory.plans if each.id in proposal.undoes)
    limit = max(1, *(score.worst_failure.max_utilization for score in (plan.before, *earlier)))
    if job.settings.guard and (worst := plan.after.worst_failure).max_utilization > limit + 1e-9:
        return (
            f"without them a failure of {worst.kind} {worst.name} would take a link to "
            f"{percent(worst.max_utilization)}"
        )
    return ""
