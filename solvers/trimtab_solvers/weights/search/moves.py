"""Metric changes that are likely to move traffic off a link, for searches driven from Python."""

from collections.abc import Callable, Sequence
from random import Random

import numpy as np

from trimtab_model.graph import DOWN, UNREACHABLE, Graph, Ints
from trimtab_model.routing import route
from trimtab_solvers.weights.rules import Rules

_SAMPLED_TARGETS = 6

# Draws a link to relieve, and the links that are down when it is busy.
DrawHot = Callable[[], tuple[int, Sequence[int]]]


class Moves:
    """The rules cover the first of the graph's links. No move touches any others."""

    def __init__(self, graph: Graph, present: Ints, rules: Rules, random: Random) -> None:
        self._graph, self._present, self._rules, self._random = graph, present, rules, random
        self._tunable = np.flatnonzero(rules.tunable).tolist() if rules.budget else []
        self._routers = np.flatnonzero(~graph.is_lan).tolist()
        self._existing = len(rules.tunable)
        self.budget = rules.budget
        self._worth: dict[int, float] = {}  # what each change has gained

    def set(self, metrics: Ints, link: int, metric: int) -> int:
        """Set the nearest metric that the limits allow, and return it."""
        metric = min(max(metric, int(self._rules.lowest[link])), int(self._rules.highest[link]))
        metrics[self._with_twins(link)] = metric
        return metric

    def undo(self, metrics: Ints, link: int) -> None:
        links = self._with_twins(link)
        metrics[links] = self._present[links]

    def relieving(self, metrics: Ints, draw_hot: DrawHot) -> Ints:
        """A copy within the limits, which may be no different."""
        trial, changed, roll = metrics.copy(), self.changed(metrics), self._random.random
        if changed and roll() < 0.08:
            self.undo(trial, self._random.choice(changed))
        else:
            for _ in range(1 + (roll() < 0.1)):
                self._retune(trial, *draw_hot(), changed)
        return self.trimmed(trial, metrics)

    def changed(self, metrics: Ints) -> list[int]:
        differs = metrics[: self._existing] != self._present[: self._existing]
        return list(np.flatnonzero(differs).tolist())

    def credit(self, before: Ints, moved: list[int], gain: float) -> None:
        for link in moved:
            is_old = before[link] != self._present[link]
            self._worth[link] = self._worth.get(link, 0) * is_old + gain

    def trimmed(self, trial: Ints, before: Ints) -> Ints:
        """A copy within the budget. Older changes that gained little are the likeliest to go."""
        trial = trial.copy()
        while len(changed := self.changed(trial)) > self.budget:
            old = [link for link in changed if trial[link] == before[link]] or changed
            few = self._random.choices(old, k=3)
            self.undo(trial, min(few, key=lambda link: self._worth.get(link, 0)))
        return trial

    def _with_twins(self, link: int) -> list[int]:
        return self._rules.with_twins(link)

    def _retune(self, metrics: Ints, hot: int, failed: Sequence[int], changed: list[int]) -> None:
        random, rules = self._random, self._rules
        link, direction, roll = hot, 1, random.random()
        if roll < 0.25:
            link, direction = random.choice(self._tunable), random.choice((-1, 1))
        elif roll < 0.45 and changed:
            link, direction = random.choice(changed), random.choice((-1, 1))
        elif roll < 0.7:
            link, direction = self._near(hot), random.choice((-1, 1))
        if link >= self._existing or not rules.tunable[link]:
            link, direction = random.choice(self._tunable), random.choice((-1, 1))
        self.set(metrics, link, self._tipping_point(metrics, link, failed, direction))

    def _near(self, link: int) -> int:
        """Another link out of its tail or into its head, or one that feeds or follows it."""
        graph, random = self._graph, self._random
        node = random.choice((graph.tail, graph.head))[link]
        sides = (graph.out_start, graph.out_links), (graph.in_start, graph.in_links)
        start, links = random.choice(sides)
        return int(random.choice(links[start[node] : start[node + 1]].tolist() or [link]))

    def _tipping_point(
        self, metrics: Ints, link: int, failed: Sequence[int], direction: int
    ) -> int:
        """A metric at or just past one where some router's way to some target ties.

        Areas are passed over here, which can only make the guess a poor one.
        """
        graph, random, metric = self._graph, self._random, int(metrics[link])
        without = metrics.copy()
        without[[link, *failed]] = DOWN
        targets = np.array(random.choices(self._routers, k=random.randint(1, _SAMPLED_TARGETS)))
        ends = np.append(targets, graph.tail[link])
        distance = route(graph, without, ends).distance
        to_tail, onward = distance[-1], distance[:-1, graph.head[link], None]
        ties = (distance[:-1] - to_tail - onward)[
            (distance[:-1] < UNREACHABLE) & (to_tail < UNREACHABLE) & (onward < UNREACHABLE)
        ]
        ties = np.unique(ties[(ties > 0) & (direction * (ties - metric) >= 0)])[::direction]
        if not len(ties):
            usual = int(self._present[link])
            return random.randint(1, 3 * usual) if random.random() < 0.3 else metric
        tie = int(ties[min(int(random.expovariate(0.5)), len(ties) - 1)])
        return tie + direction * (tie == metric or random.random() < 0.5)
