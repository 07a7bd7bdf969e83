"""Lets old counters expire, and holds applied plans against fresh ones."""

import asyncio
import logging
import time
from datetime import UTC, datetime, timedelta

from trimtab.advisors.steer.progress import policy_ticks, swapped, swaps_in
from trimtab.analysis.doubts.counters import contradiction
from trimtab.config.network import NetworkConfig
from trimtab.core import lifecycle, wire
from trimtab.core.counters import utilizations
from trimtab.core.state import LoadsInput, State
from trimtab.engine.advising.board import Board
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.tasks import in_thread
from trimtab.store.database import StoreError
from trimtab.v1.counters_pb2 import PlanCheck
from trimtab.v1.recommendation_pb2 import STATUS_APPLIED, STATUS_PARTLY_APPLIED, Recommendation
from trimtab_model import Doubt, InputError, Network

log = logging.getLogger(__name__)

_WATCHED_FOR = timedelta(days=1)  # after a plan was applied
_LEAST_LIFE_SECONDS, _READINGS_MISSED = 900, 3
_PAUSE_SECONDS = 0.5


class CounterWatch:
    def __init__(self, ledger: Ledger, config: NetworkConfig, board: Board) -> None:
        self.contradicted: dict[str, Doubt] = {}  # by id, such plans as are still in the network
        self.lets_expire = True  # counters from a file are as old as the files beside them
        self._ledger, self._board, self._life = ledger, board, _life_of_counters(config)
        self._started = time.monotonic()
        self._has_expired = False
        self._corrects_flows = bool(config.flows.folder)

    @property
    def is_overdue(self) -> bool:
        """Whether counters are configured, have had time to come, and are not there."""
        if not self._life or self._ledger.state.counters:
            return False
        return self._has_expired or time.monotonic() - self._started > self._life.total_seconds()

    async def keep_current(self) -> None:
        seen = None
        while True:
            await asyncio.sleep(_PAUSE_SECONDS)
            await self.expire()
            # By the hour too, so that a plan's day ends even if nothing else changes.
            mark = self._ledger.state.version, self._board.sequence, datetime.now(UTC).hour
            if self._life and mark != seen:
                seen = mark
                try:
                    await self._check_plans(self._ledger.state)
                except Exception:
                    log.exception("%s: cannot check plans against counters", self._ledger.name)

    async def expire(self) -> None:
        state, now = self._ledger.state, datetime.now(UTC)
        kept = {
            link: counter
            for link, counter in state.counters.items()
            if counter.time and abs(now - counter.time) < self._life
        }
        if kept and state.topology:  # one counter's silence does not show that its load has gone
            loaded = state.background_bps.keys() & state.topology.link_index.keys()
            kept |= {link: state.counters[link] for link in loaded}
        is_due = len(kept) < len(state.counters) or (state.measured_bps and not self._life)
        if is_due and self.lets_expire:
            try:
                await self._ledger.submit(LoadsInput({}, kept))
            except StoreError:
                return  # tried again in a moment
            self._has_expired = True

    async def _check_plans(self, state: State) -> None:
        network, contradicted = state.network, {}
        recent = await self._board.applied_since(
            self._ledger.name, datetime.now(UTC) - _WATCHED_FOR
        )
        for plan in recent:
            latest = plan.check
            if (
                network is None
                or latest.verdict == lifecycle.CONFIRMED
                or not all(_shown(plan, network))
            ):
                continue
            check = await self._check(plan, state)
            if check and _is_news(check, plan.check):
                figure = _measured_figure(plan, check, state)
                await self._board.note_check(plan.id, check, figure)
                latest = check
            if latest.verdict == lifecycle.CONTRADICTED:
                contradicted[plan.id] = contradiction(plan.id, latest)
        self.contradicted = contradicted

    async def _check(self, plan: Recommendation, state: State) -> PlanCheck | None:
        counters, network = state.current_counters, state.network
        if not (counters and state.traffic and network):
            return None
        earlier = await self._before(plan)
        # A matrix that is fitted to these counters would agree with any plan.
        is_fitted = state.traffic[-1].estimated or self._corrects_flows
        traffic = earlier.traffic if is_fitted else state.traffic
        if not earlier.traffic:
            reason = "The history lacks the network from before the plan, to compare with."
            return PlanCheck(verdict=lifecycle.UNMEASURED, summary=reason)

        def judge() -> PlanCheck:
            from trimtab.analysis.counters.plan_check import Baseline, check_plan

            baseline = Baseline(traffic[-1], earlier.background_bps)
            swaps = [swap.undone() for swap in reversed(swaps_in(plan.steer.policy_steps))]
            changes = wire.changes_from(plan.weights.changes)
            unsteered = swapped(network, swaps) if swaps else None
            return check_plan(network, changes, baseline, counters, unsteered)

        return await in_thread(judge)

    async def _before(self, plan: Recommendation) -> State:
        """The latest state whose counters, if any, were read before the plan's first change."""
        typed = (STATUS_PARTLY_APPLIED, STATUS_APPLIED)
        first = next(n for n, step in enumerate(plan.history) if step.status in typed)
        for step in plan.history[first::-1]:
            try:
                state = await self._ledger.state_at(wire.time_from(step.time))
            except InputError:  # beyond the history that is kept
                break
            if not (state.measured_bps and state.network and any(_shown(plan, state.network))):
                return state
        return State()


def _life_of_counters(config: NetworkConfig) -> timedelta:
    if (source := config.prometheus) is None:
        return timedelta()  # nothing would ever refresh them
    between = max(source.interval_seconds, config.poll.interval_seconds if config.poll else 0)
    usual = max(_LEAST_LIFE_SECONDS, _READINGS_MISSED * (source.window_seconds + between))
    return timedelta(seconds=source.expire_seconds or usual)


def _shown(plan: Recommendation, network: Network) -> list[bool]:
    from trimtab.advisors.weights.progress import progress_of

    progress = progress_of(plan, network)
    policies = [bool(tick.parts_done) for tick in policy_ticks(plan.steer.policy_steps, network)]
    return [True] * len(progress.applied) + [False] * len(progress.remaining) + policies


def _is_news(check: PlanCheck, known: PlanCheck) -> bool:
    """A counter that goes missing clears no plan."""
    if check.verdict == lifecycle.UNMEASURED:
        return known.verdict != lifecycle.CONTRADICTED and check.summary != known.summary
    return check.verdict != known.verdict


def _measured_figure(plan: Recommendation, check: PlanCheck, state: State) -> float | None:
    """Counters cannot show what a failure would do, or what share of traffic arrives."""
    if check.verdict == lifecycle.UNMEASURED or plan.outcome.measure != "max_utilization":
        return None
    assert state.network is not None
    return max(utilizations(state.network, state.current_counters).values())
