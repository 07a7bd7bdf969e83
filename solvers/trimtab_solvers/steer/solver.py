"""One solve: add the best policy of one waypoint, again and again."""

from itertools import product

from trimtab_model import CandidatePath, Policy, Segment, SegmentList, Steering
from trimtab_model.routing import demands_on_link, simulate_worst
from trimtab_solvers import weights
from trimtab_solvers.limits import Limits, OnProgress, Run
from trimtab_solvers.steer.problem import (
    CurvePoint,
    PolicyStep,
    SteerOptions,
    SteerProblem,
    SteerResult,
)


def warm_up() -> None:
    """Compile the kernels or load them from the cache, so that no time limit pays for it."""
    weights.warm_up()


def solve(
    problem: SteerProblem,
    options: SteerOptions,
    limits: Limits,
    on_progress: OnProgress | None = None,
) -> SteerResult:
    run, plan = Run(limits, on_progress), list[Policy]()

    def scored(policies: list[Policy]) -> weights.WeightsResult:
        posed = weights.WeightsProblem(problem.planned(policies), problem.traffic)
        return weights.solve(posed, weights.WeightsOptions(guard=False), Limits(iterations=0))

    def peak(policies: list[Policy]) -> float:
        return simulate_worst(problem.planned(policies), problem.traffic, None).max_utilization

    peaks = [peak(plan)]
    while len(plan) != options.max_policies and peaks[-1] > (options.target or 0):
        network, tried = problem.planned(plan), [(peaks[-1] * 0.999, plan)]
        now = simulate_worst(network, problem.traffic, None)
        crossing = demands_on_link(network, problem.traffic[0], int(now.utilization.argmax()))
        for demand, router in product(crossing[:3], network.routers):
            if run.expired or not {demand.target} <= network.router_index.keys():
                continue
            lists = (SegmentList((Segment(router.name),)), SegmentList())[: options.max_lists]
            new = Policy(
                headend=demand.source,
                endpoint=demand.target,
                steering=Steering(options.steering),
                paths=(CandidatePath(lists),),
            )
            tried.append((peak([*plan, new]), [*plan, new]))
        lowest, best = min(tried, key=lambda each: each[0])
        if best is plan:
            break
        plan, peaks = best, [*peaks, lowest]
    before, after = scored(list(problem.own)), scored(plan).before
    steps = [PolicyStep(old=p, new=None, max_utilization=peaks[0], rate_bps=0) for p in problem.own]
    for policy, reached in zip(plan, peaks[1:], strict=True):
        steps.append(PolicyStep(old=None, new=policy, max_utilization=reached, rate_bps=0))
    return SteerResult(
        policies=tuple(plan),
        changes=(),
        steps=tuple(steps),
        before=before.before,
        after=after,
        lower_bound=before.lower_bound,
        optimal=after.max_utilization <= before.lower_bound * 1.001,
        curve=tuple(CurvePoint(*point) for point in enumerate(peaks)),
        target_met=None if options.target is None else after.max_utilization <= options.target,
    )
