"""The solver's result as a `TunnelPlan`, and a plan's figures on the network as it is now."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace

from trimtab.advisors.impact.messages import add_impact
from trimtab.advisors.impact.reasons import explain_steps
from trimtab.advisors.weights.messages import add_rollout, on_loops
from trimtab.core.wording import counted, percent
from trimtab.v1.impact_pb2 import Move
from trimtab.v1.tunnels_pb2 import TunnelPlan
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_model import Demand, MetricChange, TrafficMatrix
from trimtab_model.additions import with_capacities
from trimtab_solvers import OnProgress
from trimtab_solvers.rollout import trace_rollout
from trimtab_solvers.tunnels import (
    Tunnel,
    TunnelsOptions,
    TunnelsProblem,
    TunnelsResult,
    congestion,
    data_impact,
    link_loads,
    with_tunnels,
)
from trimtab_solvers.tunnels.assessment import management_capacities
from trimtab_solvers.tunnels.steering import with_prefix

_MOST_BOTTLENECKS = 20


def plan_message(
    problem: TunnelsProblem, options: TunnelsOptions, result: TunnelsResult
) -> TunnelPlan:
    network = problem.network
    gateway = network.routers[network.find_router(problem.gateway)].name
    direct = [link for link in network.links if link.target == gateway]
    return TunnelPlan(
        gateway=gateway,
        share=problem.share,
        feasible=result.obstacle is None and not result.blocked_by_data,
        blocked_by_data=result.blocked_by_data,
        cost=result.cost,
        congestion_before=result.congestion_before,
        congestion_after=result.congestion_after,
        congestion_admitted=result.congestion_admitted,
        congestion_during=result.congestion_during,
        tunnels=[
            TunnelPlan.Tunnel(
                **asdict(tunnel),
                beside=[link.id for link in direct if link.source == tunnel.router],
            )
            for tunnel in result.tunnels
        ],
        lower_bound=result.lower_bound,
        optimal=result.optimal,
        tree_cost=result.tree_cost,
        tree_only=options.tree_only,
        epsilon=result.epsilon,
        budget=options.budget,
        whole_sources=options.whole_sources,
        offered_bps=result.offered_bps,
        carried_bps=result.carried_bps,
        carried_before_bps=result.carried_before_bps,
        carried_bound_bps=result.carried_bound_bps,
        sources=[TunnelPlan.Source(**asdict(admission)) for admission in result.admissions],
        bottlenecks=_bottlenecks(problem),
        obstacle=TunnelPlan.Obstacle(**asdict(result.obstacle)) if result.obstacle else None,
        cost_by_size=[
            TunnelPlan.SizePoint(tunnel_capacity_bps=size, cost=cost)
            for size, cost in result.cost_by_size
        ],
        carried_by_budget=[
            TunnelPlan.BudgetPoint(budget=budget, carried_bps=carried)
            for budget, carried in result.carried_by_budget
        ],
        warnings=result.warnings,
    )


def add_steps(
    plan: TunnelPlan,
    problem: TunnelsProblem,
    result: TunnelsResult,
    vendor: Vendor,
    names: IgpNames,
    on_progress: OnProgress | None = None,
) -> None:
    """Give the plan its changes, with stops that keep both data and management from looping."""
    (network, _), plan.vendor = with_prefix(with_tunnels(problem, result.tunnels)), vendor
    rollout = trace_rollout(network, (), result.changes, on_progress)
    add_rollout(plan, network, rollout, vendor, names)
    after = with_tunnels(problem, result.tunnels, result.changes)
    allowances = enumerate(management_capacities(after).tolist())
    allowed = with_capacities(after.network, {k: c for k, c in allowances if c < math.inf})
    management = [_with_management(TrafficMatrix.from_demands([]), problem, problem.gateway)]
    explain_steps(plan.changes, plan.rollout, allowed.with_background({}), management)
    for change, step in zip(plan.changes, plan.rollout.steps, strict=True):
        if step.configuration:
            plan.steps.add(
                router=change.source,
                vendor=step.vendor,
                configuration=step.configuration,
                rollback=step.rollback,
                via=step.via,
            )


def add_data_impact(
    plan: TunnelPlan,
    problem: TunnelsProblem,
    tunnels: Sequence[Tunnel],
    changes: Sequence[MetricChange],
    traffic: Sequence[TrafficMatrix],
    threshold: float,
) -> None:
    """Add what these parts of the plan do to data traffic, and warn of any harm."""
    if not plan.HasField("impact"):  # that of a standing plan stays the whole plan's
        before, prefix = with_prefix(problem)
        after, _ = with_prefix(with_tunnels(problem, tunnels, changes))
        series = traffic or [TrafficMatrix.from_demands([])]
        add_impact(plan, before, after, [_with_management(m, problem, prefix) for m in series])
        for move in plan.impact.moves:
            if move.target == prefix:
                _end_at_gateway(move, plan.gateway)
    if not traffic or not (tunnels or changes):
        return
    impact = data_impact(problem, tunnels, changes, traffic, threshold)
    plan.data.CopyFrom(TunnelPlan.DataImpact(**asdict(impact), threshold=threshold))
    if impact.pushed_over:
        worst = impact.pushed_over[0]
        plan.warnings.append(
            f"This plan adds data traffic to {counted(len(impact.pushed_over), 'link')} that will "
            f"then be above {percent(threshold)}: {worst.source} to {worst.target} goes from "
            f"{percent(worst.before)} to {percent(worst.after)}."
        )


def _end_at_gateway(move: Move, gateway: str) -> None:
    """The last hop, to the management prefix, is no link of the network."""
    move.target = gateway
    for way in (move.before, move.after):
        if way.links:
            del way.links[-1], way.hops[-1]
            way.hops[-1] = gateway


def _with_management(data: TrafficMatrix, problem: TunnelsProblem, target: str) -> TrafficMatrix:
    added = [Demand(source.router, target, source.rate_bps) for source in problem.sources]
    return data.with_demands(added).with_classes(data.class_of_each + ["management"] * len(added))


def restated(
    standing: TunnelPlan,
    problem: TunnelsProblem,
    tunnels: Sequence[Tunnel],
    changes: Sequence[MetricChange],
) -> TunnelPlan:
    """A standing plan with today's loads, given the parts of it that are still to do."""
    plan = TunnelPlan()
    plan.CopyFrom(standing)
    del plan.sources[:], plan.bottlenecks[:], plan.warnings[:]
    plan.ClearField("data")
    plan.warnings.extend(on_loops(plan.rollout))
    held = {s.router: s.carried_bps for s in standing.sources if s.carried_bps < s.rate_bps}
    admitted = []
    for source in problem.sources:
        if source.rate_bps and source.router != plan.gateway:
            rate = min(source.rate_bps, held.get(source.router, source.rate_bps))
            plan.sources.add(router=source.router, rate_bps=source.rate_bps, carried_bps=rate)
            admitted.append(replace(source, rate_bps=rate))
    built = with_tunnels(problem, tunnels, changes)
    policed = replace(built, sources=tuple(admitted))
    plan.share = problem.share
    plan.congestion_before = congestion(problem)
    plan.congestion_after = congestion(built)
    plan.congestion_admitted = congestion(policed)
    plan.offered_bps = sum(source.rate_bps for source in plan.sources)
    plan.carried_bps = sum(source.carried_bps for source in plan.sources)
    plan.bottlenecks.extend(_bottlenecks(problem))
    loads = {
        load.source: load.load_bps for load in link_loads(policed) if load.link in built.installed
    }
    for tunnel in plan.tunnels:
        tunnel.load_bps = loads.get(tunnel.router, 0.0)
    return plan


def _bottlenecks(problem: TunnelsProblem) -> list[TunnelPlan.Bottleneck]:
    worst = link_loads(problem)[:_MOST_BOTTLENECKS]
    return [
        TunnelPlan.Bottleneck(**asdict(load)) for load in worst if load.load_bps > load.capacity_bps
    ]
