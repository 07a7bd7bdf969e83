"""A plan whose every move is tried by the exact engine, behind the flat walker's handle."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from trimtab_model.graph import Floats, Ints
from trimtab_model.routing.kernels import Rerouting, Shift
from trimtab_solvers.weights.areas.costs import Costs, Layer, Standing
from trimtab_solvers.weights.areas.losses import Losses
from trimtab_solvers.weights.kernels import state
from trimtab_solvers.weights.kernels.trial import ANY_COST
from trimtab_solvers.weights.problem import WeightsOptions
from trimtab_solvers.weights.rules import Rules
from trimtab_solvers.weights.scenarios import Scenario, Scenarios
from trimtab_solvers.weights.search.layout import slowest_paths
from trimtab_solvers.weights.search.walker import Walker


@dataclass(frozen=True)
class Trial:
    metrics: Ints
    standings: list[Standing]
    ties: int
    cost: float
    harm: float
    excess: float


class ExactWalker(Walker):
    """It can try, keep and shelve plans. `AreaWalker` adds the choice of what to try."""

    search: Any  # only the arrays that the handle and the schedule read

    def __init__(
        self,
        scenarios: Scenarios,
        rules: Rules,
        options: WeightsOptions,
        slowest: Floats,
        seed: Sequence[int],
    ) -> None:
        super().__init__(scenarios, rules, options, slowest, seed)
        self._costs, self._losses = Costs(scenarios, self._controls[0]), Losses(scenarios)
        self._present = self._plan = scenarios.network.metrics
        self._layers: list[Layer] = []
        self._trial: Trial | None = None
        self._last_tried: Standing | None = None  # the first layer of the last trial
        self._forks: Rerouting | None = None  # a little traffic between all routers
        if options.single_path:
            self._forks = scenarios.sweep(self._plan, _between_routers(scenarios))

    def start(
        self, metrics: Ints, active: Sequence[Scenario], watched: Sequence[Scenario] = ()
    ) -> None:
        scenarios = self._scenarios
        self._active, self._watched = tuple(active), tuple(watched)
        wanted = [(s, False) for s in active] + [(s, True) for s in watched]
        kept = {key: k for k in self._layers if (key := (k.scenario, k.guards)) in wanted}
        self._layers = []  # frees the others first
        self._layers = [kept.get(key) or self._new_layer(*key) for key in wanted]
        self._costs.emphasis[:] = 1
        self.search = SimpleNamespace(
            layers=np.zeros(len(wanted), state.LAYER),
            emphasis=self._costs.emphasis,
            shelf_value=np.full(state.REFUSED + 1, math.inf),
            shelf_metrics=np.zeros((state.REFUSED + 1, len(metrics)), np.int64),
        )
        for position, scenario in enumerate(active if scenarios.for_delivery else ()):
            self.search.layers["stranded"][position] = scenarios.stranded(self._present, scenario)
        started = time.monotonic()
        self._refresh()
        if self.control.aim == state.LOSS:
            self.seconds_per_fixed_point = time.monotonic() - started
        self.move_to(metrics)
        if any(self._loses(layer, layer.now) for layer in self._layers):
            self.move_to(self._present)
        self.clear_shelves()

    def _new_layer(self, scenario: Scenario, guards: bool) -> Layer:
        scenarios, demand = self._scenarios, self._scenarios.demands[scenario.matrix]
        sweep = scenarios.sweep(scenarios.metrics_under(self._plan, scenario.failure), demand)
        layer = Layer(scenario, guards, sweep, float(demand.sum()) or 1.0)
        layer.now = self._standing(sweep.metrics, sweep.now)
        return layer

    @property
    def metrics(self) -> Ints:
        return (self._trial.metrics if self._trial else self._plan).copy()

    @property
    def checks_paths(self) -> bool:
        return True

    @property
    def peaks(self) -> Floats:
        standings = self._trial.standings if self._trial else [k.now for k in self._layers]
        peaks: Floats = np.max([s.utilization for s in standings[: len(self._active)]], axis=0)
        return peaks

    @property
    def watched_peaks(self) -> Floats:
        return np.array([layer.now.value for layer in self._layers if layer.guards])

    def attempt(self, link: int, metric: int) -> float:
        trial = self._trial = self._try(self._with(link, metric), ANY_COST)
        if trial is None:
            return math.inf
        self.control.trial_cost = trial.cost
        return math.inf if trial.ties or trial.excess else trial.harm

    def conclude(self, *, keep: bool) -> None:
        trial, self._trial = self._trial, None
        if keep and trial:
            self._adopt(trial)

    def move_to(self, metrics: Ints) -> None:
        if (metrics != self._plan).any() and (trial := self._try(metrics.copy(), math.inf)):
            self._adopt(trial)

    def _with(self, link: int, metric: int, plan: Ints | None = None) -> Ints:
        """A circuit is either as the network has it, even if that is lopsided, or symmetric."""
        metrics, twin = (self._plan if plan is None else plan).copy(), self._rules.twin[link]
        metrics[link] = metric
        if twin >= 0:
            metrics[twin] = self._present[twin] if metric == self._present[link] else metric
        return metrics

    def _size(self, metrics: Ints) -> int:
        return int(np.count_nonzero(metrics != self._present))

    def _standing(self, metrics: Ints, shift: Shift) -> Standing:
        return Standing(metrics, shift, shift.load / self._scenarios.network.capacities)

    def _loses(self, layer: Layer, standing: Standing) -> bool:
        return not layer.guards and self._losses.exceed(standing.shift.lost, layer.scenario)

    def _try(self, metrics: Ints, limit: float, first: int = 0) -> Trial | None:
        """None as soon as the cost looks to be over the limit. An infinite one waives the rules."""
        layers, forced, size = self._layers, limit == math.inf, self._size(metrics)
        standings, ceiling = [layer.now for layer in layers], self._controls[0]["ceiling"]
        ties = int(self._forks.trial(metrics).forks.sum()) if self._forks else 0
        for position in sorted(range(len(layers)), key=lambda position: position != first):
            layer = layers[position]
            failed = self._scenarios.metrics_under(metrics, layer.scenario.failure)
            standing = self._standing(failed, layer.sweep.trial(failed))
            standings[position] = self._costs.measure(layer, standing)
            self._last_tried = standing if position == first else self._last_tried
            if not forced and (
                self._priced(metrics, standings, ties, size).cost > limit
                or (not layer.guards and standing.value > ceiling)
                or self._loses(layer, standing)
            ):
                return None
        if not forced and self._is_too_slow(metrics):
            return None
        if self._controls[0]["aim"] == state.LOSS:
            standings = list(map(self._costs.settle, layers, standings))
        trial = self._priced(metrics, standings, ties, size)
        return trial if trial.cost <= limit else None

    def _priced(self, metrics: Ints, standings: list[Standing], ties: int, size: int) -> Trial:
        active, watched = standings[: len(self._active)], standings[len(self._active) :]
        excess = sum(standing.strain for standing in watched)
        cost = self._costs.total(sum(standing.strain for standing in active), excess, ties, size)
        return Trial(metrics, standings, ties, cost, max(s.value for s in active), excess)

    def _is_too_slow(self, metrics: Ints) -> bool:
        if not len(self._slowest):
            return False
        graph, forwarding = (
            self._scenarios.network.graph,
            self._scenarios.routing(metrics).forwarding,
        )
        return bool((slowest_paths(graph, forwarding, self._rules.delay_ms) > self._slowest).any())

    def _adopt(self, trial: Trial) -> None:
        for layer, standing in zip(self._layers, trial.standings, strict=True):
            layer.sweep.adopt(standing.metrics)
            layer.now = standing
        if self._forks:
            self._forks.adopt(trial.metrics)
        self._plan = trial.metrics
        self._publish(trial)

    def _publish(self, trial: Trial) -> None:
        control = self._controls[0]
        control["cost"], control["value"], control["excess"] = trial.cost, trial.harm, trial.excess
        control["changes"], control["ties"] = self._size(trial.metrics), trial.ties
        self.search.layers["value"] = [
            0 if layer.guards else layer.now.value for layer in self._layers
        ]

    def _refresh(self) -> None:
        standings = [self._costs.settle(layer, layer.now) for layer in self._layers]
        ties = int(self._forks.now.forks.sum()) if self._forks else 0
        self._publish(self._priced(self._plan, standings, ties, self._size(self._plan)))
        self._shelve()

    def _shelve(self) -> None:
        """Keep the plan if it is the best so far of its size."""
        control, search = self._controls[0], self.search
        shelf = state.REFUSED if control["excess"] else min(control["changes"], state.SHELVES)
        if control["value"] < search.shelf_value[shelf] * (1 - 1e-9) and not control["ties"]:
            search.shelf_value[shelf], search.shelf_metrics[shelf] = control["value"], self._plan


def _between_routers(scenarios: Scenarios) -> Floats:
    network, demand = scenarios.network, np.zeros(scenarios.envelope.shape)
    names = (router.name for router in network.routers if not router.is_lan)
    demand[[scenarios.destinations.row_of[name] for name in names]] = ~network.graph.is_lan
    return demand
