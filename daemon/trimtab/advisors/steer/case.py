"""One network with its traffic and Trimtab's policies in it, and how plans for it are judged."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from trimtab.advisors.base import Job, fingerprint
from trimtab.advisors.steer.planner import Planner, barred_headends, senders, usual_lists
from trimtab.advisors.steer.progress import Swap, own_policies, shape_of, swapped, swaps_in
from trimtab.advisors.steer.settings import Settings
from trimtab.advisors.weights.patience import Patience
from trimtab.advisors.weights.peaks import still_telling
from trimtab.advisors.weights.planner import score
from trimtab.advisors.weights.recommendations import links_in_service
from trimtab.core.wording import listed
from trimtab.v1.recommendation_pb2 import Outcome, Recommendation
from trimtab.v1.steer_pb2 import SteerPlan
from trimtab_model import DoubtKind, Network, Policy, Steering, TrafficMatrix
from trimtab_model.routing import policy_states, simulate_worst
from trimtab_solvers.steer import PolicyStep, SteerOptions, SteerProblem, SteerResult
from trimtab_solvers.weights import WeightsOptions, WeightsProblem

# Of the threshold: a plan aims this low, and stands until here, so that it does not come and go.
_DEFAULT_TARGET, _RELEASE = 0.9, 0.97
_FEWEST_PAIRS = 0.9  # of those that had traffic when the policies were planned


class Case:
    def __init__(self, job: Job[Settings]) -> None:
        self.job, settings = job, job.settings
        self.own = own_policies(job.network, job.memory.plans)
        self.peaks = still_telling(
            job.memory.traffic, job.traffic, job.network, settings.remove_after_days
        )
        self.now = self.level(job.network)
        self.release_level = _RELEASE * job.congestion_threshold
        self.calm_level = min(self.target, self.release_level)

    @property
    def target(self) -> float:
        return self.job.settings.target or _DEFAULT_TARGET * self.job.congestion_threshold

    def level(self, network: Network, traffic: Sequence[TrafficMatrix] = ()) -> float:
        return simulate_worst(network, traffic or self.job.traffic, None).max_utilization

    @cached_property
    def blind_spot(self) -> str:
        """Why the picture shows too little to take a policy away, if it does."""
        job = self.job
        is_cut = any(doubt.kind is DoubtKind.INCOMPLETE_TOPOLOGY for doubt in job.network.doubts)
        if is_cut or job.network.one_way:
            return "the topology is incomplete"
        pair_count, sources = senders(job.traffic[-1])
        for plan in job.memory.plans[-1:]:
            if links_in_service(job.network) < plan.links_in_service:
                return f"fewer links are in service than when plan {plan.id} was made"
            if silent := [name for name in plan.steer.main_sources if name not in sources]:
                return f"no traffic is seen from {listed(silent, 3)}"
            if pair_count < _FEWEST_PAIRS * plan.steer.pair_count:
                return f"only {pair_count:,} of {plan.steer.pair_count:,} pairs show traffic"
        return ""

    @cached_property
    def removable(self) -> tuple[Policy, ...]:
        """Of a policy that is down or sees no traffic, nothing shows that it is not needed."""
        if not self.own or self.blind_spot:
            return ()
        states = policy_states(self.job.network, self.job.traffic[-1])
        busy = {state.tunnel for state in states if state.is_up and state.rate_bps > 0}
        return tuple(policy for policy in self.own if policy in busy)

    def planner(self, own: tuple[Policy, ...], traffic: Sequence[TrafficMatrix]) -> Planner:
        job, settings = self.job, self.job.settings
        # Stopping short of the least gain would leave a plan that is never proposed.
        worthwhile = self.now * (1 - settings.min_gain)
        steering = Steering(settings.steering)
        options = SteerOptions(
            steering=steering,
            barred_headends=tuple(barred_headends(job.network, job.vendor, steering, own)),
            max_policies=max(0, settings.max_policies - len(self.own) + len(own)),
            max_lists=settings.max_lists or usual_lists(job.network, job.vendor),
            max_segments=settings.max_segments,
            target=min(self.target, worthwhile or self.target),
            guard=settings.guard,
            red_threshold=job.red_threshold,
            **job.conventions.keywords(*settings.freeze),
        )
        problem, syntax = (
            SteerProblem(job.network, tuple(traffic), own),
            (job.vendor, job.igp_names),
        )
        return Planner(problem, options, Patience(job.limits), syntax, settings.numbering)

    def plan_of(self, swaps: Sequence[Swap], lower_bound: float = 0) -> SteerPlan:
        """Steps that no search has just found, with today's figures."""
        job, states = self.job, [self.job.network]
        for swap in swaps:
            states.append(swapped(states[-1], [swap]))
        after, levels = states[-1], list(map(self.level, states[1:]))
        busiest = simulate_worst(after, job.traffic, None).traffic
        rates = {state.tunnel: state.rate_bps for state in policy_states(after, busiest)}
        others = set(job.network.policies).difference(self.own)
        options = WeightsOptions(red_threshold=job.red_threshold)
        result = SteerResult(
            policies=tuple(policy for policy in after.policies if policy not in others),
            changes=(),
            steps=tuple(
                PolicyStep(
                    old=old, new=new, max_utilization=level, rate_bps=rates[new] if new else 0
                )
                for (old, new), level in zip(swaps, levels, strict=True)
            ),
            before=score(WeightsProblem(job.network, job.traffic), options),
            after=score(WeightsProblem(after, job.traffic), options),
            lower_bound=lower_bound,
            optimal=False,
            curve=(),
        )
        planner = self.planner(self.own, job.traffic)
        unsearched = replace(planner.options, target=None, barred_headends=())
        return replace(planner, options=unsearched).describe(result)

    def recommend(self, plan: SteerPlan) -> Recommendation:
        before, after = plan.before.max_utilization, plan.after.max_utilization
        return Recommendation(
            summary=plan.summary,
            gain=max(0, before - after) / (before or 1),
            outcome=Outcome(measure="max_utilization", before=before, predicted=after),
            warnings=plan.warnings,
            estimated=plan.estimated,
            fingerprint=fingerprint_of(swaps_in(plan.policy_steps)),
            links_in_service=links_in_service(self.job.network),
            steer=plan,
        )

    def was_rejected(self, swaps: Iterable[Swap]) -> bool:
        """Whoever declined policies between some routers is not asked again about other weights."""
        gist, _, _ = fingerprint_of(swaps).partition("-")
        return any(known.startswith(gist) for known in self.job.rejected)


def fingerprint_of(swaps: Iterable[Swap]) -> str:
    """The gist, which is where policies come and go, and then their exact lists."""
    ordered = sorted(swaps, key=lambda swap: (swap.policy.headend, swap.policy.endpoint))
    gist = [(swap.policy.headend, swap.policy.endpoint, swap.new is None) for swap in ordered]
    return f"{fingerprint(gist)}-{fingerprint([shape_of(swap.policy) for swap in ordered])}"
