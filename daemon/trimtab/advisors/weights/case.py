"""One network with its traffic, and the judgements about plans for it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from trimtab.advisors.base import Job
from trimtab.advisors.weights.planner import Planner, score
from trimtab.advisors.weights.progress import Progress, progress_of
from trimtab.advisors.weights.rechecking import recheck
from trimtab.advisors.weights.recommendations import recommendation_of, was_rejected
from trimtab.advisors.weights.settings import Settings
from trimtab.advisors.weights.wording import capacity_verdict, guard_verdict
from trimtab.analysis.delays import breach_clause, breach_messages
from trimtab.core.lifecycle import is_in_hand
from trimtab.core.wording import percent
from trimtab.v1.impact_pb2 import BlockedPlan
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab.v1.weights_pb2 import WeightsScore
from trimtab_model import MetricChange, TrafficMatrix
from trimtab_model.routing import DelayLimits
from trimtab_solvers.conventions import leeway_in
from trimtab_solvers.weights import Objective, Score, WeightsOptions, WeightsProblem, WeightsResult

# Of the threshold. A plan that only just got under it would be followed by another tomorrow.
_DEFAULT_TARGET = 0.9
# Of the threshold. A plan stands until here, so that it does not come and go at the margin.
_RELEASE = 0.97
# Changes that together gain less than this are not worth typing.
_NEGLIGIBLE = 0.02
# A plan in hand gets a caution when a figure is worse than it said by this much.
_NOTICEABLE = 0.02
_TRIES_AFTER_REJECTION = 2


@dataclass(frozen=True)
class Standing:
    """The open recommendation, as it would do today."""

    recommendation: Recommendation
    remaining: tuple[MetricChange, ...]
    after: Score
    under_way: bool  # somebody has accepted it or begun to type it
    cautions: tuple[str, ...] = ()


class Case:
    def __init__(self, job: Job[Settings], problem: WeightsProblem) -> None:
        self._job, self._problem, settings = job, problem, job.settings
        self._for_delivery = settings.objective == "delivery"
        options = WeightsOptions(
            objective=Objective(settings.objective),
            max_changes=None if settings.max_changes == "all" else settings.max_changes,
            red_threshold=job.red_threshold,
            single_path=settings.single_path,
            failures=settings.failures,
            guard=settings.guard,
            symmetric=settings.symmetric,
            min_metric=settings.min_metric,
            max_metric=settings.max_metric,
            max_added_delay_ms=settings.max_added_delay_ms,
            **job.conventions.keywords(*settings.freeze),
        )
        self._leeway = leeway_in(problem.network, options)
        self.hazard = ""  # set by `recheck`
        self.now = score(problem, options)
        self._target = settings.target or _DEFAULT_TARGET * job.congestion_threshold
        self.release_level = _RELEASE * job.congestion_threshold
        self.calm_level = min(self._target, self.release_level)
        if not self._for_delivery:
            # Stopping short of the least gain would leave a plan that is never proposed.
            worthwhile = self.now.objective_value * (1 - settings.min_gain)
            options = replace(options, target=min(self._target, worthwhile or self._target))
        limits = replace(job.limits, workers=max(settings.workers, job.limits.workers))
        self._planner = Planner(problem, options, limits, job.vendor, job.igp_names)

    def level(self, state: Score | WeightsScore) -> float:
        """The utilization that is held against the congestion threshold."""
        return state.max_utilization if self._for_delivery else state.objective_value

    def _gain(self, old: Score, new: Score) -> float:
        """The part of the utilization, or for delivery of the loss, that goes away."""
        harm = 1 - old.objective_value if self._for_delivery else old.objective_value
        relief = old.objective_value - new.objective_value
        return (-relief if self._for_delivery else relief) / max(harm, 1e-9)

    def is_worthwhile(self, result: WeightsResult) -> bool:
        gain = self._gain(self.now, result.after)
        return bool(result.changes) and gain > 0 and gain >= self._job.settings.min_gain - 1e-9

    def standing(self) -> Standing | None:
        """None unless the rest of the plan can still be typed, is still needed and still helps."""
        job = self._job
        if job.standing is None or job.standing.undoes:
            return None
        applied, remaining = progress = self.progress(job.standing)
        if not all(self.can_be_typed(c) and self._is_in_range(c) for c in remaining):
            return None
        if any(self.twins_apart(remaining).values()):  # tied since the plan was made
            return None
        under_way = bool(applied) or is_in_hand(job.standing)
        # The relief that a plan's first steps bring is no reason to drop its last ones.
        undone = [replace(change, old=change.new, new=change.old) for change in applied]
        without = self.score_after(undone, job.traffic) if applied else self.now
        level = max(self.level(without), self.level(self.now))
        needed = level > (self.calm_level if under_way else self.release_level)
        if not (needed or progress.is_midway):  # nobody should be left at a stop
            return None
        if not progress.is_midway and self.too_slow(remaining):
            return None
        after = self.score_after(remaining, job.traffic)
        harmless = bool(applied) and self.level(after) <= job.congestion_threshold
        least_gain = -1e-9 if applied else 1e-9 if under_way else job.settings.min_gain / 2
        if self._gain(self.now, after) <= least_gain and not harmless:
            return None
        if job.settings.guard and self._planner.failure_limit(remaining, applied) is None:
            return None
        cautions = self.recheck(job.standing, after) if under_way else ()
        if self.hazard:
            return None
        return Standing(job.standing, remaining, after, under_way, cautions)

    def recheck(self, in_hand: Recommendation, after: Score) -> tuple[str, ...]:
        """Cautions where the rest of a plan would do worse than it says. May set `hazard`."""
        plan, threshold = in_hand.weights, self._job.congestion_threshold
        self.hazard, peak = recheck(in_hand, self._problem.network, self._job.traffic)
        cautions = []
        if self.level(after) > self.level(plan.after) + _NOTICEABLE:
            cautions.append(
                f"As the network is now, the plan would leave the worst link at "
                f"{self.level(after):.0%}, and not at {self.level(plan.after):.0%}."
            )
        foreseen = (max(s.max_utilization, s.via_max_utilization) for s in plan.rollout.steps)
        ends = self.now.max_utilization, after.max_utilization
        if peak > max(threshold, *ends, *foreseen) + _NOTICEABLE:
            cautions.append(f"Between the steps that are left, utilization rises to {peak:.0%}.")
        return tuple(cautions)

    def progress(self, plan: Recommendation) -> Progress:
        return progress_of(plan, self._problem.network)

    def can_be_typed(self, change: MetricChange) -> bool:
        network = self._problem.network
        index = network.link_index.get(change.link)
        if index is None or not self._leeway.tunable[index]:
            return False
        return network.links[index].metric == change.old

    def twins_apart(self, changes: Sequence[MetricChange]) -> dict[MetricChange, dict[str, int]]:
        """For each change, the twins that end at another metric once all are made, with theirs."""
        network, ends = self._problem.network, {change.link: change.new for change in changes}
        apart = {}
        for change in changes:
            twins = (
                network.links[k] for k in self._leeway.with_twins(network.link_index[change.link])
            )
            metrics = ((twin.id, ends.get(twin.id, twin.metric)) for twin in twins)
            apart[change] = {twin: metric for twin, metric in metrics if metric != change.new}
        return apart

    def _is_in_range(self, change: MetricChange) -> bool:
        index = self._problem.network.find_link(change.link)
        return bool(self._leeway.lowest[index] <= change.new <= self._leeway.highest[index])

    def too_slow(self, changes: Sequence[MetricChange]) -> str:
        """The demand that these changes take past its limit of delay, if there is one."""
        network = self._problem.network
        limits = DelayLimits(network, self._problem.series)
        found = limits.broken_by(network.with_changes(changes)) if limits else []
        return breach_clause(breach_messages(found, 1)[0], len(found)) if found else ""

    def score_after(
        self, changes: Sequence[MetricChange], traffic: tuple[TrafficMatrix, ...]
    ) -> Score:
        problem = WeightsProblem(self._problem.network.with_changes(changes), traffic)
        return score(problem, self._planner.options)

    def result_of(self, changes: tuple[MetricChange, ...], after: Score) -> WeightsResult:
        """Changes that no search found, with the bound that a search would give."""
        options = replace(self._planner.options, max_changes=0, single_path=False)
        bare = self._planner.search_again(options)
        return replace(bare, changes=changes, after=after, optimal=False, curve=(), warnings=())

    def holds_up(self, standing: Standing, rival: WeightsResult) -> bool:
        """A plan stands if it ends the congestion, or if the rival is not clearly better."""
        if self.level(standing.after) <= self._job.congestion_threshold:
            return True
        promised = standing.recommendation.weights.after
        is_begun = self.progress(standing.recommendation).applied
        if is_begun and self.level(standing.after) <= self.level(promised) + _NOTICEABLE:
            return True  # a rival that starts from halfway has more changes to spend
        margin = self._job.settings.min_gain * (2 if standing.under_way else 1)
        return self._gain(standing.after, rival.after) <= margin

    def search(self) -> WeightsResult:
        """The best plan, or a shorter one if its last changes gain next to nothing."""
        best = self._planner.search()
        if best.target_met is not False or not self.is_worthwhile(best):
            return best
        value, threshold = best.after.objective_value, self._job.congestion_threshold
        enough = min(value * (1 + _NEGLIGIBLE), threshold if value <= threshold else 2 * value)
        if not any(point.objective_value <= enough for point in best.curve[:-1]):
            return best
        shorter = self._planner.search_again(replace(self._planner.options, target=enough))
        fewer = shorter.target_met and len(shorter.changes) < len(best.changes)
        return _in_place_of(best, shorter) if fewer and self.is_worthwhile(shorter) else best

    def unrejected(self, best: WeightsResult) -> WeightsResult | None:
        """`best`, or if it was rejected a worthwhile plan that leaves its links alone."""
        result, frozen = best, self._planner.options.frozen_links
        for _ in range(_TRIES_AFTER_REJECTION):
            if not was_rejected(result.changes, self._job.rejected):
                break
            frozen += tuple(change.link for change in result.changes)
            result = self._planner.search_again(replace(self._planner.options, frozen_links=frozen))
        wanted = self.is_worthwhile(result) and not was_rejected(result.changes, self._job.rejected)
        return result if wanted else None

    def recommend(self, result: WeightsResult, *, reorder: bool = True) -> Recommendation:
        plan = self._planner.describe(result, reorder=reorder)
        if plan.HasField("target"):
            if result.after.objective_value > self.now.objective_value:  # as on the way back
                plan.target = self._target
            plan.target_met = result.after.objective_value <= plan.target
        # Capacity is only news when the threshold, and not merely the target, is out of reach.
        plan.capacity_limit = self._job.congestion_threshold
        if plan.lower_bound <= plan.capacity_limit:
            del plan.needs_capacity[:]
        return recommendation_of(plan, self._problem.network)

    def refreshed(self, standing: Standing, best: WeightsResult) -> Recommendation:
        as_good = self._gain(standing.after, best.after) <= 0
        rest = replace(best, changes=standing.remaining, after=standing.after, warnings=())
        if self._job.settings.guard:
            limit = self._planner.failure_limit(standing.remaining)
            rest = replace(rest, failure_limit=limit)
        return self.recommend(replace(rest, optimal=best.optimal and as_good), reorder=False)

    def blocked_relief(self) -> list[BlockedPlan]:
        """The limits that keep a plan from ending the congestion."""
        threshold = self._job.congestion_threshold
        return self._planner.blocked(lambda other: self.level(other.after) <= threshold)

    def why_quiet(self, best: WeightsResult) -> str:
        threshold, state = self._job.congestion_threshold, percent(self.level(self.now))
        if self.is_worthwhile(best):
            why = "the best plan was rejected, and no other gains enough"
        elif best.held_back is not None and best.failure_limit is not None:
            why = guard_verdict(best.held_back, best.failure_limit, self._job.settings.objective)
        elif not (best.optimal or best.cut_short) and (
            blocked := self._planner.blocked(self.is_worthwhile)
        ):
            why = "; ".join(plan.summary for plan in blocked)
        elif best.lower_bound > threshold and best.needs_capacity:
            why = capacity_verdict(best.needs_capacity, threshold, best.lower_bound)
        elif best.cut_short:
            why = "the search ran out of time before it found a plan"
        else:
            least = percent(self._job.settings.min_gain)
            why = f"no plan was found that gains the {least} that weights.min_gain asks for"
        return f"the worst link is at {state}, but {why}"


def _in_place_of(best: WeightsResult, shorter: WeightsResult) -> WeightsResult:
    """The shorter plan, with what the first search learnt about the network."""
    plan = replace(best, changes=shorter.changes, after=shorter.after, optimal=shorter.optimal)
    return replace(plan, failure_limit=shorter.failure_limit)
