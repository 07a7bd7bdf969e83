"""The stages of planning, each of which may improve on the best plan so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from trimtab_model.graph import DOWN, Floats, Ints
from trimtab_solvers.limits import Run
from trimtab_solvers.tunnels.budget import most_carried_on_tree, whole_sources_that_fit
from trimtab_solvers.tunnels.cheapest import cheapest_on_tree
from trimtab_solvers.tunnels.enforce import enforce
from trimtab_solvers.tunnels.layout import Layout, Routing, admit, loaded_nodes, new_flow
from trimtab_solvers.tunnels.problem import TunnelsOptions
from trimtab_solvers.tunnels.search import Goal, anneal
from trimtab_solvers.tunnels.tree import Tree

if TYPE_CHECKING:
    from trimtab_solvers.tunnels.program import Effort, FlowProgram

LARGE = 1000  # routers, above which a step of the search is too slow to be worth a wait
PROVED = 1e-6  # the gap at which a plan counts as optimal
_STEPS_PER_LINK = 3000  # of the search, unless the caller sets a limit
_MOST_LINK_VISITS = 10_000_000  # in one pass over a plan's changes
_STRICT, _LOOSE = (3.0, 12.0), (0.5, 12.0)  # the range of the search's penalty
_STEPS_PER_WORK = 100_000  # a unit of the integer program's deterministic time


@dataclass(frozen=True)
class Plan:
    metrics: Ints
    rates: Floats  # what each node may send
    held_back_bps: float
    cost: float
    edits: int  # tunnels and metric changes


class Planner:
    """Holds the best plan, as judged by real SPF, and what is proved about it."""

    def __init__(self, layout: Layout, tree: Tree, options: TunnelsOptions, run: Run) -> None:
        self._layout, self._tree, self._options, self._run = layout, tree, options, run
        self._flow = new_flow(layout)
        self._total = float(layout.rate.sum())
        self._budget = math.inf if options.budget is None else options.budget
        self._on_tree = np.zeros(len(layout.metrics), np.bool_)
        self._on_tree[tree.links] = True
        self._tree_is_all = options.tree_only or not (layout.usable & ~self._on_tree).any()
        limit = run.limits.iterations
        self._steps = _STEPS_PER_LINK * len(layout.metrics) if limit is None else limit
        self._steps_left = self._steps
        self.best = self._judge(layout.metrics, layout.rate)
        self.lower_bound = 0.0
        self.carried_bound_bps = self._total
        self.tree_cost: float | None = None
        self.epsilon = options.epsilon

    def plan(self) -> None:
        self._run.report("tree")
        start = self._cheapest_on_tree()
        if not self.best.held_back_bps and not self.best.edits:
            return
        if self._options.budget is not None and self.best.held_back_bps:
            start = self._most_for_budget()
        if not self._tree_is_all and not self._budget_binds:
            self._cheapest_on_graph(start)
        if self._worth_searching():
            self._search()
        self._drop_needless_changes()

    @property
    def _budget_binds(self) -> bool:
        return self._options.budget is not None and self.best.held_back_bps > 0

    @property
    def optimal(self) -> bool:
        if self.best.held_back_bps:
            carried = self._total - self.best.held_back_bps
            return self._budget < math.inf and carried >= self.carried_bound_bps * (1 - PROVED)
        return self.best.cost <= self.lower_bound * (1 + PROVED)

    # The programs.

    def _cheapest_on_tree(self) -> Routing | None:
        found = cheapest_on_tree(self._layout, self._tree, self._options.epsilon)
        bound = math.inf if found is None else found.cost / (1 + found.epsilon)
        self.lower_bound = bound if self._tree_is_all else self._gateway_bound()
        if found is None:
            return None
        self.tree_cost, self.epsilon = found.cost, found.epsilon
        routing = Routing(found.exits, self._layout.rate)
        self._follow(routing)
        return routing

    def _gateway_bound(self) -> float:
        """The cost of what the gateway's own links cannot take, at the best prices per bit/s."""
        layout = self._layout
        ways = np.flatnonzero(layout.usable & (layout.graph.head == layout.gateway))
        widths = np.minimum(layout.capacity[ways], self._total)
        ways, widths = ways[widths > 0], widths[widths > 0]
        bound, left = 0.0, self._total
        for price, width in sorted(zip(layout.cost[ways] / widths, widths, strict=True)):
            bound += price * min(width, left)
            left -= min(width, left)
        return float(bound)

    def _cheapest_on_graph(self, start: Routing | None) -> None:
        if self.optimal or self._exhausted:
            return
        from trimtab_solvers.tunnels.program import FlowProgram  # slow to load; a tree does without

        program = FlowProgram(self._layout, self._layout.usable)
        if start is None:
            start, impossible = program.any_routing(self._effort(0.6))
            if impossible:
                self.lower_bound = math.inf
                return
            self._follow(start)
        routing, bound = program.cheapest(start, self._effort(0.55))
        self.lower_bound = max(self.lower_bound, bound)
        self._follow(routing)
        self._follow_most_familiar(program, routing)

    def _most_for_budget(self) -> Routing | None:
        layout, whole = self._layout, self._options.whole_sources
        found = most_carried_on_tree(layout, self._tree, self._budget, self._options.epsilon)
        self.epsilon = found.epsilon
        if self._tree_is_all:
            self.carried_bound_bps = min(self._total, found.carried_bps * (1 + found.epsilon))
        start = Routing(found.exits, layout.rate)
        if whole:
            start = whole_sources_that_fit(layout, found.exits)
        self._follow(start)
        if (self._tree_is_all and not whole) or self._exhausted:
            return start
        from trimtab_solvers.tunnels.program import FlowProgram

        allowed = self._on_tree if self._tree_is_all else layout.usable
        program = FlowProgram(layout, allowed, self._budget, whole)
        routing, bound = program.most_carried(start, self._effort(0.55))
        self.carried_bound_bps = min(self.carried_bound_bps, bound)
        self._follow(routing)
        if self._budget_binds:
            self._follow_most_familiar(program, routing)
        return routing

    def _follow_most_familiar(self, program: "FlowProgram", routing: Routing | None) -> None:
        if routing is not None and self._changes_metrics and not self._exhausted:
            self._follow(program.most_familiar(routing, self._effort(0.2)))

    @property
    def _changes_metrics(self) -> bool:
        return bool((self.best.metrics != self._layout.metrics)[: self._layout.first_tunnel].any())

    @property
    def _exhausted(self) -> bool:
        return self._run.expired or not self._steps

    def _effort(self, share_of_time: float) -> "Effort":
        from trimtab_solvers.tunnels.program import Effort

        def should_stop() -> bool:
            self._report("integer program")
            return self._run.expired

        limits = self._run.limits
        timed = limits.seconds is not None and limits.iterations is None
        return Effort(
            seconds=self._run.remaining * share_of_time,
            work=math.inf if timed else 2 * share_of_time * self._steps / _STEPS_PER_WORK,
            seed=limits.seed,
            workers=limits.workers,
            should_stop=should_stop,
        )

    def _follow(self, routing: Routing | None) -> None:
        if routing is None:
            return
        layout = self._layout._replace(rate=routing.rates)
        if (metrics := enforce(layout, routing.exits)) is None:
            return
        self._offer(metrics, routing.rates)
        # Sources that the routing leaves out get a share, unless that crowds out more at a tie.
        routed = np.isin(np.arange(len(routing.rates)), loaded_nodes(layout, routing.exits))
        self._offer(metrics, routing.rates * routed)

    # The search.

    def _worth_searching(self) -> bool:
        if self.best.held_back_bps and self._options.budget is None:
            return not self._options.tree_only or self.tree_cost is not None
        if self._options.tree_only:
            return False
        return not self._tree_is_all or len(self._tree.order) <= LARGE

    def _search(self) -> None:
        """Spend up to half the effort on traffic and cost, and the rest on fewer changes."""
        if self.best.held_back_bps and not self._options.whole_sources and not self.optimal:
            goal = Goal(self._budget, 0.0, *_STRICT)
            self._anneal("more traffic", self._layout, self.best.metrics, goal, 0.5, self._fits)
        while self._fits() and not self.optimal and self._steps_left > self._steps / 2:
            goal = Goal(self.best.cost * (1 - PROVED), 0.0, *_STRICT)
            cheaper = partial(self._fits, goal.most_cost)
            if not self._anneal("lower cost", self._layout, self.best.metrics, goal, 0.3, cheaper):
                break
        if self._fits() or self._budget_binds:
            self._shorten()

    def _shorten(self) -> None:
        """Build up from today's metrics, which suits a loose plan, and then pare down the best."""
        best, layout = self.best, self._layout
        most_cost = self._budget if best.held_back_bps else best.cost
        goal = Goal(most_cost, best.held_back_bps * (1 + 1e-10), *_LOOSE)
        if self._options.whole_sources:
            layout, goal = layout._replace(rate=best.rates), Goal(most_cost, 0.0, *_LOOSE)

        def shortest() -> bool:
            return not self._changes_metrics

        self._anneal("fewer changes", layout, layout.metrics, goal, 0.3, shortest)
        self._anneal("fewer changes", layout, self.best.metrics, goal, 1.0, shortest)

    def _drop_needless_changes(self) -> None:
        """Such as one that breaks a harmless tie."""
        today, edits = self._layout.metrics, math.inf
        while self.best.edits < edits and self.best.edits * len(today) <= _MOST_LINK_VISITS:
            edits = self.best.edits
            rates = self.best.rates if self._options.whole_sources else self._layout.rate
            for link in np.flatnonzero((self.best.metrics != today)[: self._layout.first_tunnel]):
                metrics = self.best.metrics.copy()
                metrics[link] = today[link]
                self._offer(metrics, rates)

    def _fits(self, most_cost: float = math.inf) -> bool:
        return not self.best.held_back_bps and self.best.cost <= most_cost

    def _anneal(
        self,
        stage: str,
        layout: Layout,
        start: Ints,
        goal: Goal,
        share: float,
        done: Callable[[], bool],
    ) -> bool:
        """Search with this share of the effort that is left, and say if it was `done` first."""
        run = self._run
        last_step, until = self._steps_left * (1 - share), run.elapsed + run.remaining * share
        rounds = anneal(layout, start, goal, run.limits.seed)
        while not done() and self._steps_left > last_step and run.elapsed < until:
            if run.expired or (found := next(rounds, None)) is None:
                break
            self._steps_left -= found[0]
            self._offer(found[1], layout.rate)
            self._report(stage)
        return done()

    # The judge.

    def _judge(self, metrics: Ints, rates: Floats) -> Plan:
        layout = self._layout
        admit(layout._replace(rate=rates), metrics, self._flow)
        admitted = self._flow.admitted
        rates = rates * (admitted == 1 if self._options.whole_sources else admitted)
        idle = (self._flow.share == 0) | (self._flow.present[layout.graph.tail] == 0)
        idle[: layout.first_tunnel] = False
        if (metrics[idle] != DOWN).any():
            # No traffic passes such a tunnel's router on its way, so none will miss it.
            metrics = np.where(idle, DOWN, metrics)
        edited = metrics != layout.metrics
        held_back = float((layout.rate - rates).sum())
        return Plan(metrics, rates, held_back, math.fsum(layout.cost[edited]), int(edited.sum()))

    def _offer(self, metrics: Ints, rates: Floats) -> None:
        plan, best = self._judge(metrics, rates), self.best
        if plan.cost > self._budget * (1 + 1e-11):
            return
        same_traffic = math.isclose(plan.held_back_bps, best.held_back_bps, rel_tol=1e-9)
        if not same_traffic:
            better = plan.held_back_bps < best.held_back_bps
        elif not math.isclose(plan.cost, best.cost, rel_tol=1e-9):
            better = plan.cost < best.cost
        else:
            better = plan.edits < best.edits
        if better:
            self.best = plan

    def _report(self, stage: str) -> None:
        carries_all = not self.best.held_back_bps
        bound = self.lower_bound if carries_all and self.lower_bound < math.inf else None
        self._run.report(stage, self.best.cost if carries_all else None, bound)
