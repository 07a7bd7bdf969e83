"""Traffic that has lost its route or its counters has not been relieved, so no plan goes for it."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from datetime import datetime

from trimtab.advisors.base import Advice, AdvisorSettings, Job, Verdict
from trimtab.core import wire
from trimtab.core.state import State
from trimtab.core.wording import percent
from trimtab.engine.tasks import in_thread
from trimtab_model import InputError, Network, TrafficMatrix

StateAt = Callable[[datetime], Awaitable[State]]

_NOTABLE = 0.01  # of all traffic


async def guarded(
    advice: Advice, job: Job[AdvisorSettings], state_at: StateAt, *, lacks_counters: bool = False
) -> Advice:
    """`advice`, unless it withdraws or undoes a plan for want of traffic that it was made for."""
    standing, proposal = job.standing, advice.proposal
    if advice.verdict is Verdict.WITHDRAW and standing and not standing.undoes:
        plans = [standing] if job.settings.can_be_carried_out(standing, job.network) else []
    else:
        undone = proposal.undoes if proposal else ()
        plans = [plan for plan in job.memory.plans if plan.id in undone]
    if not (plans and job.settings.uses_network and job.traffic):
        return advice
    share = await in_thread(_unroutable, job.network, job.traffic)
    is_blind = lacks_counters and not job.network.background.any()
    if share < _NOTABLE and not is_blind:
        return advice
    try:
        then = await state_at(wire.time_from(plans[0].history[0].time))
    except InputError:
        then = State()
    if then.network is not None:  # some traffic may never have had a route
        share -= await in_thread(_unroutable, then.network, then.traffic)
    if share >= _NOTABLE:
        reason = f"{percent(share)} of the traffic has lost its route, which is no relief"
    elif is_blind and await in_thread(lambda: any(then.background_bps.values())):
        reason = "the counters that showed part of the load are missing, which is no relief"
    else:
        return advice
    is_kept = standing is not None and not standing.undoes
    verdict = Verdict.KEEP if is_kept else Verdict.WITHDRAW
    return replace(advice, verdict=verdict, reason=reason, proposal=None, memory=None)


def _unroutable(network: Network, series: Sequence[TrafficMatrix]) -> float:
    """Measured traffic to a failed router soon stops, so the oldest matrix counts too."""
    from trimtab_model.routing import simulate

    results = (simulate(network, matrix) for matrix in dict.fromkeys((*series[:1], *series[-1:])))
    return max((r.unroutable_bps / r.offered_bps for r in results if r.offered_bps), default=0)
