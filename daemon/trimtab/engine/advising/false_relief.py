"""Traffic that has lost its route has not been relieved, so no plan goes because of it."""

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


async def guarded(advice: Advice, job: Job[AdvisorSettings], state_at: StateAt) -> Advice:
    """`advice`, unless it withdraws or undoes a plan while traffic is newly without a route."""
    standing, proposal = job.standing, advice.proposal
    if advice.verdict is Verdict.WITHDRAW and standing and not standing.undoes:
        plans = [standing] if job.settings.can_be_carried_out(standing, job.network) else []
    else:
        undone = proposal.undoes if proposal else ()
        plans = [plan for plan in job.memory.plans if plan.id in undone]
    if not (plans and job.settings.uses_network and job.traffic):
        return advice
    if (share := await in_thread(_unroutable, job.network, job.traffic)) < _NOTABLE:
        return advice
    try:  # some traffic may never have had a route
        then = await state_at(wire.time_from(plans[0].history[0].time))
    except InputError:
        then = State()
    if then.network is not None:
        share -= await in_thread(_unroutable, then.network, then.traffic)
    if share < _NOTABLE:
        return advice
    reason = f"{percent(share)} of the traffic has lost its route, which is no relief"
    is_kept = standing is not None and not standing.undoes
    verdict = Verdict.KEEP if is_kept else Verdict.WITHDRAW
    return replace(advice, verdict=verdict, reason=reason, proposal=None, memory=None)


def _unroutable(network: Network, series: Sequence[TrafficMatrix]) -> float:
    """Measured traffic to a failed router soon stops, so the oldest matrix counts too."""
    from trimtab_model.routing import simulate

    results = (simulate(network, matrix) for matrix in dict.fromkeys((*series[:1], *series[-1:])))
    return max((r.unroutable_bps / r.offered_bps for r in results if r.offered_bps), default=0)
