"""The recommendations: every change is stored first, and then told to subscribers."""

import asyncio
import copy
import logging
import secrets
from collections.abc import AsyncGenerator, Callable, Sequence
from datetime import UTC, datetime

from trimtab.advisors.base import Advice, Memory, Uptake, Verdict
from trimtab.advisors.marking import mark_rollout
from trimtab.analysis.doubts.answers import with_only_doubts
from trimtab.core import lifecycle, ticks
from trimtab.core.lifecycle import Subject, moved, status_name, subject_of
from trimtab.engine.advising.subscriptions import Subscription
from trimtab.engine.refusal import Ground, Refusal
from trimtab.engine.tasks import in_thread, uninterrupted
from trimtab.store import history, memories
from trimtab.store.database import Store
from trimtab.v1 import recommendation_pb2 as pb
from trimtab.v1.counters_pb2 import PlanCheck
from trimtab.v1.service_pb2 import Resync, SubscribeRequest, SubscribeResponse, Synced
from trimtab_model import Doubt

log = logging.getLogger(__name__)


class Board:
    def __init__(self, store: Store) -> None:
        self.open: dict[Subject, pb.Recommendation] = {}
        self.subscriptions: set[Subscription] = set()
        self.judges: dict[str, Callable[[Subject], Sequence[Doubt]]] = {}  # by network
        self._store = store
        self._last_typed: dict[Subject, pb.Recommendation | None] = {}  # read on demand
        self._sequence = 0
        self._changing = asyncio.Lock()

    async def load(self) -> None:
        standing = await self._store.run(history.open_recommendations)
        self.open = {subject_of(recommendation): recommendation for recommendation in standing}
        self._sequence = await self._store.run(history.last_sequence)

    async def get(self, recommendation_id: str) -> pb.Recommendation:
        recommendation = await self._store.run(history.get, recommendation_id)
        if recommendation is None:
            raise Refusal(Ground.NOT_FOUND, f"there is no recommendation {recommendation_id!r}")
        return self.with_current_doubts(recommendation)

    def with_current_doubts(self, item: pb.Recommendation) -> pb.Recommendation:
        """A closed one keeps those that it had last."""
        if not lifecycle.is_open(item) or item.network not in self.judges:
            return item
        return with_only_doubts(item, self.judges[item.network](subject_of(item)))

    @uninterrupted
    async def note_doubts(self, network: str) -> None:
        """Subscribers hear when a doubt comes or goes, and not each time its figures drift."""
        async with self._changing:
            for subject, standing in list(self.open.items()):
                if subject.network == network and network in self.judges:
                    kinds = [doubt.kind for doubt in self.judges[network](subject)]
                    if kinds != [doubt.kind for doubt in standing.doubts]:
                        await self._publish(copy.deepcopy(standing))

    @property
    def sequence(self) -> int:
        """The number of the latest update."""
        return self._sequence

    async def applied_since(self, network: str, since: datetime) -> list[pb.Recommendation]:
        return await self._store.run(history.applied_since, network, since)

    @uninterrupted
    async def note_check(self, applied_id: str, check: PlanCheck, measured: float | None) -> None:
        async with self._changing:
            item = lifecycle.checked(await self.get(applied_id), check, measured, datetime.now(UTC))
            await self._publish_closed(item)

    async def rejected(self, subject: Subject) -> frozenset[str]:
        return await self._store.run(history.rejected_fingerprints, subject)

    async def recall(self, subject: Subject) -> Memory:
        plans = await self._store.run(memories.plans_in_force, subject)
        return Memory(plans, await self._store.run(memories.traffic, subject))

    async def remember(self, subject: Subject, recalled: Memory, kept: Memory) -> None:
        """A plan that was applied since `recalled` stays in force."""
        spent = {plan.id for plan in recalled.plans} - {plan.id for plan in kept.plans}
        await self._store.run(memories.release_plans, spent)
        await self._store.run(memories.keep_traffic, subject, kept.traffic)

    @uninterrupted
    async def take_advice(
        self, subject: Subject, advice: Advice, seen: pb.Recommendation | None, version: int
    ) -> tuple[str, str]:
        """Act on advice that was given with `seen` standing. Returns the outcome and its reason."""
        async with self._changing:
            standing, now, plan = self.open.get(subject), datetime.now(UTC), advice.proposal
            if not lifecycle.is_at_same_step(standing, seen):
                return "stale", "the open recommendation changed during the solve"
            mistakes = ticks.mistakes(standing.progress.steps if standing else ())
            faults = list(filter(None, [*mistakes, advice.hazard]))
            same = standing and plan and plan.fingerprint == standing.fingerprint
            is_again = same and advice.verdict is Verdict.PROPOSE and not faults
            if standing and (is_again or advice.verdict is Verdict.KEEP):
                await self._keep(standing, advice, plan if same else None, version)
                return "kept", advice.reason
            if standing and advice.verdict is Verdict.APPLIED:
                applied = moved(standing, pb.STATUS_APPLIED, advice.reason, now)
                if advice.observed is not None:
                    applied.outcome.observed = advice.observed
                await self._publish(applied)
                return "applied", advice.reason
            reason = advice.reason
            if plan and advice.verdict is Verdict.PROPOSE:
                if plan.fingerprint not in await self.rejected(subject):
                    new = lifecycle.proposed(
                        plan, subject, secrets.token_hex(6), version, reason, now
                    )
                    why = "; ".join(faults)
                    old = [lifecycle.superseded(standing, new.id, why, now)] if standing else []
                    await self._publish(*old, new)
                    return "proposed", reason
                reason = "the best plan is one that was rejected"
            if standing:
                why = "; ".join([*faults, reason])
                await self._publish(moved(standing, pb.STATUS_WITHDRAWN, why, now))
            return "quiet", reason

    async def _keep(
        self,
        standing: pb.Recommendation,
        advice: Advice,
        today: pb.Recommendation | None,
        version: int,
    ) -> None:
        if lifecycle.is_in_hand(standing):
            fresh = lifecycle.cautioned(standing, advice.cautions, version)
        elif today is not None:
            fresh = lifecycle.refreshed(standing, today, version)
        else:
            return
        if await in_thread(lifecycle.reads_differently, standing, fresh):
            await self._publish(fresh)

    async def being_undone(self, subject: Subject) -> pb.Recommendation | None:
        async with self._changing:
            return await self._being_undone(subject)

    async def _being_undone(self, subject: Subject) -> pb.Recommendation | None:
        """The closed plan whose undo is followed: until that is through, or another is begun."""
        if subject not in self._last_typed:
            self._last_typed[subject] = await self._store.run(history.last_typed, subject)
        item = self._last_typed[subject]
        if item is None or lifecycle.is_open(item):
            return None
        return item if any(map(ticks.parts_to_undo, item.progress.steps)) else None

    @uninterrupted
    async def note_uptake(self, seen: pb.Recommendation, uptake: Uptake) -> None:
        async with self._changing:
            subject = subject_of(seen)
            standing = self.open.get(subject)
            item = standing if lifecycle.is_open(seen) else await self._being_undone(subject)
            if item is None or item.id != seen.id:
                return
            noted = lifecycle.after_uptake(item, uptake.steps, uptake.observed, datetime.now(UTC))
            if noted is not None:
                await in_thread(mark_rollout, noted)
                await (self._publish if item is standing else self._publish_closed)(noted)

    @uninterrupted
    async def decide(
        self, recommendation_id: str, status: pb.Status.ValueType, actor: str, reason: str
    ) -> pb.Recommendation:
        """Accept or reject. Repeating a decision changes nothing, so a retry is harmless."""
        async with self._changing:
            standing = await self.get(recommendation_id)
            if lifecycle.is_repeated(standing, status, actor, reason):
                return standing
            if not lifecycle.is_open(standing):
                state = status_name(standing.status)
                raise Refusal(Ground.FAILED_PRECONDITION, f"{standing.id} is already {state}")
            decided = moved(standing, status, reason, datetime.now(UTC), actor)
            if status == pb.STATUS_ACCEPTED and standing.status == pb.STATUS_PARTLY_APPLIED:
                decided.status = standing.status
            await self._publish(decided)
            return decided

    @uninterrupted
    async def withdraw_unless(self, is_configured: Callable[[Subject], bool]) -> None:
        async with self._changing:
            reason, now = "its solver is no longer configured", datetime.now(UTC)
            orphans = [item for subject, item in self.open.items() if not is_configured(subject)]
            if orphans:
                await self._publish(*(moved(o, pb.STATUS_WITHDRAWN, reason, now) for o in orphans))

    async def subscribe(
        self, request: SubscribeRequest, limit: int
    ) -> AsyncGenerator[SubscribeResponse]:
        subscription = Subscription(request.network, request.kind)
        async with self._changing:  # so that nothing falls between the backlog and the live feed
            if len(self.subscriptions) >= limit:
                reason = f"the daemon already has {limit} subscribers; raise limits.max_subscribers"
                raise Refusal(Ground.RESOURCE_EXHAUSTED, reason)
            backlog = await self._backlog(request, subscription)
            self.subscriptions.add(subscription)
        try:
            while backlog:
                yield backlog.pop(0)
            while update := await subscription.next():
                yield update
        finally:
            self.subscriptions.discard(subscription)
        raise Refusal(Ground.UNAVAILABLE, "subscribe again: the daemon is stopping or reloading")

    async def end_subscriptions(self) -> None:
        async with self._changing:
            for subscription in self.subscriptions:
                subscription.close()

    async def _backlog(
        self, request: SubscribeRequest, subscription: Subscription
    ) -> list[SubscribeResponse]:
        synced = SubscribeResponse(sequence=self._sequence, synced=Synced())
        notices = []
        if request.HasField("after_sequence"):
            missed = await self._store.run(history.updates_after, request.after_sequence)
            if missed is not None:
                wanted = (update for update in missed if subscription.wants(update[1]))
                return [
                    *(SubscribeResponse(sequence=n, recommendation=r) for n, r in wanted),
                    synced,
                ]
            notices.append(SubscribeResponse(resync=Resync()))
        wanted_open = filter(subscription.wants, self.open.values())
        standing = (self.with_current_doubts(copy.deepcopy(item)) for item in wanted_open)
        return [*notices, *(SubscribeResponse(recommendation=item) for item in standing), synced]

    async def _publish_closed(self, item: pb.Recommendation) -> None:
        """Any open one follows it, as subscribers take the last for a subject as its state."""
        standing = self.open.get(subject_of(item))
        await self._publish(item, *([copy.deepcopy(standing)] if standing else []))

    async def _publish(self, *changed: pb.Recommendation) -> None:
        changed = tuple(map(self.with_current_doubts, changed))
        self._sequence = await self._store.run(history.record, changed, datetime.now(UTC))
        for sequence, item in enumerate(changed, start=self._sequence - len(changed) + 1):
            subject = subject_of(item)
            if lifecycle.is_open(item):
                self.open[subject] = item
            else:
                self.open.pop(subject, None)
            known = self._last_typed.get(subject)
            if known and known.id == item.id:
                self._last_typed[subject] = item
            elif lifecycle.was_typed(item):
                self._last_typed.pop(subject, None)
            log.info("%s: %s is %s: %s", subject, item.id, status_name(item.status), item.summary)
            update = SubscribeResponse(sequence=sequence, recommendation=item)
            for subscription in self.subscriptions:
                subscription.offer(update)
