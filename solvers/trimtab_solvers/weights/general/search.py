"""A local search that is right for any routing engine, and fast where shortest paths come close.

The compiled search runs ahead on shortest paths, starting from the engine's own loads, so only the
effect of its moves is approximate. The engine then routes the plan that it has reached. As in a
trust-region method, the next run is longer if the prediction held, and shorter if it did not.
Moves that the engine alone judges fill in for what shortest paths cannot see.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from random import Random

import numpy as np

from trimtab_model.graph import Floats, Ints
from trimtab_model.routing import Rerouting, Routing
from trimtab_solvers.weights.general.losses import Losses
from trimtab_solvers.weights.kernels import state
from trimtab_solvers.weights.problem import WeightsOptions
from trimtab_solvers.weights.rules import Rules
from trimtab_solvers.weights.scenarios import Scenario, Scenarios
from trimtab_solvers.weights.search.layout import Layout
from trimtab_solvers.weights.search.local_search import LocalSearch
from trimtab_solvers.weights.search.moves import Moves

_WORK_PER_TRIAL, _CELLS_PER_WORK = 15_000, 10  # of one layer, in the compiled search's units
_STEERED = 100  # times as much for each cell, where policies have every trial routed afresh
_SHORTEST_RUN, _LENGTHENING = 8, 1.5  # in moves
_RUN_TO_TRIAL = 4  # a run may do this many times the work of the trial that checks it
_SHARED = ["power", "scale", "ceiling", "temperature", "price", "failure_limit", "penalty"]
_SHARED += ["budget", "blind", "changes"]


@dataclass(frozen=True, eq=False)
class _Routed:
    """A plan as the engine routes it. Lists are by layer."""

    metrics: Ints
    failed: list[Ints]  # the metrics, with the layer's failure
    loads: Floats  # [layer, link], with the background
    ties: int
    drops_more: bool
    losses: list[float] = field(default_factory=list)  # under RED, once they are asked for


class GeneralSearch(LocalSearch):
    """Its own arrays route nothing. They price the engine's loads, and keep the best plans."""

    _kept: _Routed
    _shown: _Routed  # the plan on trial, or else the one that is kept

    def __init__(
        self,
        layout: Layout,
        rules: Rules,
        options: WeightsOptions,
        slowest: Floats,
        seed: Sequence[int],
    ) -> None:
        scenarios, network = layout.scenarios, layout.scenarios.network
        super().__init__(Layout(scenarios, routes=False), rules, options, slowest[:0], seed)
        limits = _predicted_limits(layout, rules, slowest)
        self._predictor = LocalSearch(layout, rules, options, limits, seed)
        self._predictor_is_ready, self._run_length, self._trials = False, 64.0, 0
        self._random = Random(int(self.control.random))
        self._moves = Moves(network.graph, network.metrics, rules, self._random)
        self._delay_limits, self._losses = slowest, Losses(scenarios)
        self._reroutings: dict[Scenario, Rerouting] = {}
        self._forks: Rerouting | None = None  # a little traffic between all routers
        if options.single_path:
            self._forks = scenarios.rerouting(network.metrics, _between_routers(scenarios))

    def start(
        self, metrics: Ints, active: Sequence[Scenario], watched: Sequence[Scenario] = ()
    ) -> None:
        scenarios, wanted = self._scenarios, [*active, *watched]
        self._active, self._watched = tuple(active), tuple(watched)
        self._reroutings = {s: kept for s, kept in self._reroutings.items() if s in wanted}
        for scenario in set(wanted) - set(self._reroutings):
            failed = scenarios.metrics_under(metrics, scenario.failure)
            self._reroutings[scenario] = scenarios.rerouting(failed, scenarios.demand_in(scenario))
        routed = self._route(metrics)
        self._keep(self._route(scenarios.network.metrics) if routed.drops_more else routed)
        self._predictor_is_ready = False
        super().start(self._kept.metrics, active, watched)

    @property
    def checks_paths(self) -> bool:
        return True

    def attempt(self, link: int, metric: int) -> float:
        metrics = self._with(link, metric)
        is_valid = self._try(metrics) < math.inf and not (self.control.ties or self.control.excess)
        return self.harm if is_valid else math.inf

    def _with(self, link: int, metric: int) -> Ints:
        metrics = self._kept.metrics.copy()
        if metric == self._layout.present[link]:
            self._moves.undo(metrics, link)
        else:
            self._moves.set(metrics, link, metric)
        return metrics

    def conclude(self, *, keep: bool) -> None:
        if keep:
            self._keep(self._shown)
        elif self._shown is not self._kept:
            self._shown = self._kept
            self._refresh()

    def move_to(self, metrics: Ints) -> None:
        if (metrics != self._kept.metrics).any():
            self._keep(self._route(metrics))
            self._refresh()

    def run(self, moves: int, work: int, *, reworking: bool) -> None:
        control = self._controls[0]
        cells, end = self._scenarios.envelope.size, control["moves"] + moves
        cells *= _STEERED if self._scenarios.network.tunnels else 1
        trial_work = len(self._reroutings) * (_WORK_PER_TRIAL + cells // _CELLS_PER_WORK)
        run_work = max(work, _RUN_TO_TRIAL * trial_work)
        while control["moves"] < end and work > 0:
            length, before = int(min(self._run_length, end - control["moves"])), self._kept
            work -= trial_work + self._follow_prediction(length, run_work, reworking)
            if self._kept is before:
                self._move_unaided()

    def _follow_prediction(self, moves: int, work: int, reworking: bool) -> int:
        """Let the compiled search run, and follow it if the engine agrees. Returns its work."""
        predictor, count = self._aligned_predictor(), len(self._kept.metrics)
        own, theirs, tally = self._controls[0], predictor.control, predictor.arrays.routing.tally[0]
        cost, their_cost, first_move, first_work = (
            own["cost"],
            theirs.cost,
            theirs.moves,
            tally["work"],
        )
        predictor.run(moves, work, reworking=reworking)
        made, reached = theirs.moves - first_move, predictor.metrics[:count]
        own["moves"] += made
        # The best plan on the way counts too.
        harm, best = min(predictor.take_new_best(), key=lambda pair: pair[0], default=(0, reached))
        best = best[:count]
        sizes = min(int((best != self._layout.present).sum()), state.LARGEST_SIZE) + 1
        if harm < self.arrays.best_value[:sizes].min() * (1 - 1e-9) and (best != reached).any():
            self._try(best)
            self.conclude(keep=False)
        if (reached != self._kept.metrics).any():
            holds = self._move(reached, cost + max(theirs.cost - their_cost, 0) + 1e-9)
            length = min(self._run_length, made) * (_LENGTHENING if holds else 1 / 2)
            self._run_length = max(length, self._run_length if holds else _SHORTEST_RUN)
        return int(tally["work"] - first_work)

    def _aligned_predictor(self) -> LocalSearch:
        """The compiled search at this plan, with this cost function and the engine's loads."""
        predictor, kept, count = self._predictor, self._kept, len(self._kept.metrics)
        predictor.control.aim = min(self.control.aim, state.ROUGH_LOSS)
        if not self._predictor_is_ready:
            predictor.start(predictor._layout.present, self._active, self._watched)
            self._predictor_is_ready = True
        arrays = predictor.arrays
        for link in np.flatnonzero(arrays.routing.metrics[0, :count] != kept.metrics).tolist():
            predictor.force(link, kept.metrics[link])
        predictor._controls[_SHARED] = self._controls[_SHARED]
        arrays.emphasis[:count] = self.arrays.emphasis
        arrays.routing.load[:, :count] = arrays.kept_load[:, :count] = kept.loads
        arrays.routing.tally["ties"] = kept.ties
        predictor.forget_best()
        return predictor

    def _move_unaided(self) -> None:
        control, kept = self._controls[0], self._kept
        control["moves"] += 1
        self._moves.budget, cost = int(control["budget"]), control["cost"]
        metrics = self._moves.relieving(kept.metrics, self._draw_hot)
        if (metrics != kept.metrics).any() and self._move(metrics, cost) and control["cost"] < cost:
            self._run_length = max(_SHORTEST_RUN, self._run_length / _LENGTHENING)

    def _draw_hot(self) -> tuple[int, list[int]]:
        layer, hot = self._draw_hot_layer()
        return hot, np.flatnonzero(self._kept.failed[layer] != self._kept.metrics).tolist()

    def _draw_hot_layer(self) -> tuple[int, int]:
        """A layer and a link, the more likely the fuller it is."""
        kept = self._kept
        utilization = kept.loads / self._scenarios.network.capacities
        utilization[len(self._active) :] *= bool(self.control.excess)
        odds = np.cumsum((utilization / (utilization.max() or 1)) ** 16)
        drawn = int(odds.searchsorted(self._random.random() * odds[-1]))
        return divmod(drawn, len(kept.metrics))

    def _move(self, metrics: Ints, limit: float) -> bool:
        """Go to this plan if its cost is within the limit, by the Metropolis rule."""
        limit += self.control.temperature * self._random.expovariate(1)
        keep = bool(self._try(metrics) <= limit and self.harm <= self.control.ceiling)
        self.conclude(keep=keep)
        return keep

    def _try(self, metrics: Ints) -> float:
        """Put a plan on trial, and return its cost, or infinity if it breaks a rule."""
        started, routed = time.monotonic(), self._route(metrics)
        if is_allowed := not (routed.drops_more or self._is_too_slow(metrics)):
            self._shown = routed
            self._refresh()
        self._seconds, self._trials = self._seconds + time.monotonic() - started, self._trials + 1
        return float(self.control.cost) if is_allowed else math.inf

    def _route(self, metrics: Ints) -> _Routed:
        scenarios, layers, metrics = self._scenarios, self._layers, metrics.copy()
        failed = [scenarios.metrics_under(metrics, scenario.failure) for scenario in layers]
        shifts = {s: self._reroutings[s].trial(own) for s, own in zip(layers, failed, strict=True)}
        loads = np.array([shifts[scenario].load for scenario in layers])
        loads += scenarios.network.background_under(np.array(failed))
        ties = int(self._forks.trial(metrics).forks.sum()) if self._forks else 0
        drops_more = any(self._losses.exceed(shifts[s].lost, s) for s in self._active)
        return _Routed(metrics, failed, loads, ties, drops_more)

    @property
    def _layers(self) -> list[Scenario]:
        return [*self._active, *self._watched]

    def _is_too_slow(self, metrics: Ints) -> bool:
        if not len(self._delay_limits):
            return False
        delays = self._scenarios.routing(metrics).longest(self._rules.delay_ms)
        return bool((delays > self._delay_limits).any())

    def _keep(self, routed: _Routed) -> None:
        self._kept = self._shown = routed
        for scenario, failed in dict(zip(self._layers, routed.failed, strict=True)).items():
            self._reroutings[scenario].adopt(failed)
        if self._forks:
            self._forks.adopt(routed.metrics)

    def _refresh(self) -> None:
        arrays, shown, scenarios = self.arrays, self._shown, self._scenarios
        arrays.routing.metrics[0], arrays.routing.tally["ties"] = shown.metrics, shown.ties
        arrays.routing.load[:] = arrays.kept_load[:] = shown.loads
        self.control.changes = np.count_nonzero(shown.metrics != self._layout.present)
        if self.control.aim == state.LOSS:
            for layer in range(len(shown.losses), len(self._active)):
                routing, matrix = scenarios.routing(shown.failed[layer]), self._active[layer].matrix
                shown.losses.append(scenarios.loss(routing, matrix, shown.loads[layer]))
            arrays.layers["value"][: len(self._active)] = shown.losses
        super()._refresh()

    @property
    def seconds_per_change(self) -> float:
        return self._seconds / max(1, self._trials)


def _predicted_limits(layout: Layout, rules: Rules, slowest: Floats) -> Floats:
    """The compiled search knows no policies, so it may keep the delays that the IGP has now."""
    if not len(slowest):
        return slowest
    network = layout.scenarios.network
    igp = Routing(network.graph, layout.scenarios.routing(network.metrics).forwarding)
    return layout.by_own_nodes(np.maximum(slowest, igp.longest(rules.delay_ms) + 1e-9), math.inf)


def _between_routers(scenarios: Scenarios) -> Floats:
    network, demand = scenarios.network, np.zeros(scenarios.envelope.shape)
    names = (router.name for router in network.routers if not router.is_lan)
    demand[[scenarios.destinations.row_of[name] for name in names]] = ~network.graph.is_lan
    return demand
