"""A picture that has lost traffic, or lags behind the routers, costs no plan its place."""

from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from trimtab.advisors.base import Advice, AdvisorSettings, Job, Verdict
from trimtab.core import wire
from trimtab.core.counters import Counters
from trimtab.core.lost_routers import with_lost_routers
from trimtab.core.state import State
from trimtab.core.wording import percent
from trimtab.engine.tasks import in_thread
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab_model import InputError, Network, TrafficMatrix

StateAt = Callable[[datetime], Awaitable[State]]

_NOTABLE = 0.01  # of all traffic
_AWAITED_FOR = timedelta(days=7)  # a router that is away for longer has been retired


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
    made, lately = _proposed_at(plans[0]), datetime.now(UTC) - _AWAITED_FOR
    then = await _recalled(state_at, made)
    recent = then if made >= lately else await _recalled(state_at, lately)
    share = await in_thread(_lost_share, job, then, recent)
    is_blind = lacks_counters and not job.network.background.any()
    if share >= _NOTABLE:
        reason = f"{percent(share)} of the traffic has lost its route, which is no relief"
    elif is_blind and await in_thread(lambda: any(then.background_bps.values())):
        reason = "the counters that showed part of the load are missing, which is no relief"
    else:
        return advice
    is_kept = standing is not None and not standing.undoes
    verdict = Verdict.KEEP if is_kept else Verdict.WITHDRAW
    return replace(advice, verdict=verdict, reason=reason, proposal=None, memory=None)


async def awaiting_topology(
    advice: Advice, job: Job[AdvisorSettings], state_at: StateAt, counters: Counters
) -> Advice:
    """`advice`, unless counters show the open plan at work before the topology shows its metrics.

    The traffic that it has moved then counts twice, as a demand and as background.
    """
    standing = job.standing
    is_off = any(counter.gap_bps for counter in counters.values())
    if advice.verdict is Verdict.KEEP or not (standing and job.traffic and is_off):
        return advice
    if not (standing.weights.changes and job.settings.can_be_carried_out(standing, job.network)):
        return advice
    earlier = (await _recalled(state_at, _proposed_at(standing))).counters

    def is_typed() -> bool:
        from trimtab.advisors.weights.progress import progress_of
        from trimtab.analysis.counters.gaps import shows_rerouting

        planned = job.network.with_changes(progress_of(standing, job.network).remaining)
        return shows_rerouting(job.network, planned, job.traffic[-1], counters, earlier)

    if not await in_thread(is_typed):
        return advice
    reason = "counters show the open plan at work, but the topology lacks its metrics; update that"
    return replace(advice, verdict=Verdict.KEEP, reason=reason, proposal=None, memory=None)


def _proposed_at(plan: Recommendation) -> datetime:
    return wire.time_from(plan.history[0].time)


async def _recalled(state_at: StateAt, time: datetime) -> State:
    with suppress(InputError):  # beyond the history that is kept
        return await state_at(time)
    return State()


def _lost_share(job: Job[AdvisorSettings], then: State, recent: State) -> float:
    """Some traffic may never have had a route, so only the increase counts."""
    share = _unroutable(job.network, job.traffic)
    if share >= _NOTABLE and then.network is not None:
        share -= _unroutable(then.network, then.traffic)
    if recent.network is None or recent.snapshot is None:
        return share
    # Measured traffic to a failed router soon stops, so what it used to get counts too.
    network = with_lost_routers(job.network, recent.traffic)
    was_deleted = recent.snapshot.is_edit and network is not job.network
    if was_deleted or (former := _unroutable(network, recent.traffic)) < _NOTABLE:
        return share
    return max(share, former - _unroutable(recent.network, recent.traffic))


def _unroutable(network: Network, series: Sequence[TrafficMatrix]) -> float:
    from trimtab_model.routing import simulate

    results = (simulate(network, matrix) for matrix in dict.fromkeys((*series[:1], *series[-1:])))
    return max((r.unroutable_bps / r.offered_bps for r in results if r.offered_bps), default=0)
