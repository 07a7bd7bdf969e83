"""From a management domain in a flat network to a plan that has been simulated from scratch."""

import math
from dataclasses import replace

import numpy as np

from trimtab_model import MetricChange, Network, TrimtabError
from trimtab_model.graph import DOWN, Floats, Ints
from trimtab_model.routing import Routing
from trimtab_solvers.limits import Run
from trimtab_solvers.tunnels.assessment import (
    congestion,
    management_capacities,
    management_load,
    with_tunnels,
    worst_ratio,
)
from trimtab_solvers.tunnels.budget import most_carried_on_tree
from trimtab_solvers.tunnels.layout import Layout, build_layout
from trimtab_solvers.tunnels.planner import LARGE, Plan, Planner
from trimtab_solvers.tunnels.problem import (
    Admission,
    Tunnel,
    TunnelsOptions,
    TunnelsProblem,
    TunnelsResult,
)
from trimtab_solvers.tunnels.sizing import cost_by_size, find_obstacle
from trimtab_solvers.tunnels.tree import Tree, shortest_path_tree

_MOST_BUDGETS = 30  # points on that curve
_ROLLOUT_LINK_VISITS = 20_000_000


class NoMetrics(TrimtabError):
    """There are tunnels enough, but SPF could not be made to use them."""


def solve_flat(problem: TunnelsProblem, options: TunnelsOptions, run: Run) -> TunnelsResult:
    """The tree program always finishes, whatever the limits."""
    before = congestion(problem)
    layout = build_layout(problem)
    tree = shortest_path_tree(layout)
    sizes: tuple[tuple[float, float], ...] = ()
    budgets = sizes
    if before > 1 and (len(tree.order) <= LARGE if options.curves is None else options.curves):
        run.report("trade-offs")
        sizes, budgets = cost_by_size(layout, tree, run), _carried_by_budget(layout, tree)
    planner = Planner(layout, tree, options, run)
    carried_before = float(planner.best.rates.sum())
    planner.plan()

    plan, obstacle = planner.best, None
    if plan.held_back_bps and options.budget is None:
        obstacle = find_obstacle(problem.network, layout, tree, planner.lower_bound == math.inf)
        if obstacle is None:
            raise NoMetrics(
                f"tunnels could carry all traffic, but no metrics from 1 to {layout.max_metric} "
                "were found that make SPF use them; look at drained links and LANs on the way"
            )
        plan = Plan(layout.metrics, 0 * layout.rate, float(layout.rate.sum()), 0.0, 0)

    changes, during = _rollout(problem.network, layout, plan)
    tunnels = _tunnels(problem.network, layout, plan.metrics)
    built = with_tunnels(problem, tunnels, changes)
    load = management_load(built, plan.rates)
    lower_bound = 0.0 if planner.lower_bound == math.inf else planner.lower_bound
    warnings = []
    if planner.epsilon > options.epsilon:
        warnings.append(
            "There were too many choices of tunnels to try them all, so the first stage may miss "
            f"its best answer by up to {planner.epsilon:.2%} (epsilon {planner.epsilon:g})."
        )
    return TunnelsResult(
        tunnels=tuple(
            replace(tunnel, load_bps=carried)
            for tunnel, carried in zip(tunnels, load[layout.first_tunnel :].tolist(), strict=True)
        ),
        changes=changes,
        cost=plan.cost,
        congestion_before=before,
        congestion_after=congestion(built),
        congestion_admitted=worst_ratio(load, management_capacities(built)),
        congestion_during=during,
        admissions=admissions_at(problem, plan.rates),
        carried_before_bps=carried_before,
        # Ties that the network already has can beat what is proved for single next hops.
        lower_bound=lower_bound if plan.held_back_bps else min(lower_bound, plan.cost),
        carried_bound_bps=max(planner.carried_bound_bps, float(plan.rates.sum())),
        optimal=planner.optimal,
        tree_cost=planner.tree_cost,
        epsilon=planner.epsilon,
        obstacle=obstacle,
        cost_by_size=sizes,
        carried_by_budget=budgets,
        warnings=tuple(warnings),
    )


def _carried_by_budget(layout: Layout, tree: Tree) -> tuple[tuple[float, float], ...]:
    curve = most_carried_on_tree(layout, tree, math.fsum(layout.cost), epsilon=0.01).curve
    spread = np.unique(np.linspace(0, len(curve) - 1, _MOST_BUDGETS).round().astype(int))
    return tuple(curve[index] for index in spread)


def _tunnels(network: Network, layout: Layout, metrics: Ints) -> tuple[Tunnel, ...]:
    return tuple(
        Tunnel(
            router=network.routers[layout.graph.tail[link]].name,
            metric=int(metrics[link]),
            capacity_bps=float(layout.capacity[link]),
            cost=float(layout.cost[link]),
        )
        for link in range(layout.first_tunnel, len(metrics))
        if metrics[link] != DOWN
    )


def admissions_at(problem: TunnelsProblem, rates: Floats) -> tuple[Admission, ...]:
    network = problem.network
    gateway = network.find_router(problem.gateway)
    return tuple(
        Admission(
            router=network.routers[node].name,
            rate_bps=source.rate_bps,
            carried_bps=float(rates[node]),
        )
        for source in problem.sources
        if source.rate_bps and (node := network.find_router(source.router)) != gateway
    )


def _rollout(
    network: Network, layout: Layout, plan: Plan
) -> tuple[tuple[MetricChange, ...], float]:
    """With the tunnels up, take next the change that leaves the least congestion.

    Returns the order and its worst step. A very long plan compares only a few at each step.
    """
    real = layout.first_tunnel
    metrics = np.concatenate([layout.metrics[:real], plan.metrics[real:]])
    capacity = np.where(layout.capacity > 0, layout.capacity, math.inf)

    def congestion_with(changes: list[MetricChange]) -> float:
        trial = metrics.copy()
        trial[[network.link_index[change.link] for change in changes]] = [c.new for c in changes]
        routing = Routing.by_shortest_paths(layout.graph, trial, np.array([layout.gateway]))
        return worst_ratio(routing.loads(plan.rates[None]), capacity)

    waiting, order = list(network.changes_to(plan.metrics[:real])), []
    choices = max(1, _ROLLOUT_LINK_VISITS // max(1, len(metrics) * len(waiting)))
    worst = congestion_with([])
    while waiting:
        steps = [congestion_with([change]) for change in waiting[:choices]]
        order.append(change := waiting.pop(int(np.argmin(steps))))
        metrics[network.link_index[change.link]] = change.new
        worst = max(worst, min(steps))
    return tuple(order), worst
