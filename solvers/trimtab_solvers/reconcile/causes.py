"""The causes that could leave a residual, each as the pattern that it would leave on the links.

With `f` the shares of the IGP's paths between two routers, a bit/s of each cause adds:

    traffic that the matrix lacks      f
    a tunnel along path P              P - f, or P alone if the matrix lacks its traffic too
    a router that favours a next hop   that hop and the ways on from it, less the even split
    a bad counter                      one link
    another level of all traffic       the modelled loads

A cause's gain is the fall in the weighted sum of squares at its best rate. It is charged about
twice the logarithm of the number of causes like it, so that noise alone pays for none.
"""

import heapq
from collections.abc import Iterator
from enum import Enum, auto
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from trimtab_model import Network
from trimtab_model.graph import DOWN, Floats
from trimtab_model.routing import Routing
from trimtab_solvers.reconcile.comparison import Comparison
from trimtab_solvers.reconcile.paths import Path, PathSearch

_SEEDS, _ENDS, _PAIRS, _REFINED = 4, 10, 40, 4  # how many of each are tried
_NOTABLE = 2.5  # standard deviations, for a link to start a search from
_PER_HOP = 1.5
_NOISY_LOSS, _WARINESS = 9, 8


class Shape(Enum):
    LEVEL = auto()
    COUNTER = auto()
    DEMAND = auto()
    SPLIT = auto()
    DETOUR = auto()
    EXTRA_PATH = auto()


_CHARGE = {
    Shape.LEVEL: 25,
    Shape.COUNTER: 32,
    Shape.SPLIT: 34,
    Shape.DEMAND: 38,
    Shape.DETOUR: 30,
    Shape.EXTRA_PATH: 44,
}


class Cause(NamedTuple):
    shape: Shape
    pattern: Floats
    links: tuple[int, ...] = ()
    ends: tuple[int, ...] = ()  # routers

    @property
    def has_path(self) -> bool:
        return self.shape in (Shape.DETOUR, Shape.EXTRA_PATH)

    @property
    def charge(self) -> float:
        return _CHARGE[self.shape] + _PER_HOP * len(self.links) * self.has_path


class Fit(NamedTuple):
    score: float  # the gain less the charge
    rate: float
    cause: Cause


class Causes:
    def __init__(self, network: Network, comparison: Comparison, weights: Floats) -> None:
        """`weights` are 1 / variance by link, and 0 where there is no counter."""
        self._graph, self._comparison, self._weights = network.graph, comparison, weights
        self._routing = Routing.to_routers(network)
        igp = Routing.to_routers(network.without_policies()) if network.tunnels else self._routing
        self._paths = PathSearch(network.graph)
        self._is_closed = (network.metrics == DOWN) & (weights == 0)
        # At least each pair's weighted sum of f², which is not linear and so costs more.
        self._spread = self._routing.charges(weights)
        self._residual = self._weighted = np.zeros(len(weights))
        self.shares = cache(partial(self._shares, self._routing))
        self._igp_shares = cache(partial(self._shares, igp)) if network.tunnels else None

    def best(self, residual: Floats) -> Fit:
        self._residual, self._weighted = residual, self._weights * residual
        deviations = residual * np.sqrt(self._weights)
        ranked = np.argsort(-np.abs(deviations), kind="stable")[:_ENDS].tolist()
        notable = [link for link in ranked if abs(deviations[link]) > _NOTABLE]
        fits = [
            self._fit(Cause(Shape.LEVEL, self._comparison.expected)),
            self._fit(Cause(Shape.COUNTER, self._along(ranked[:1]), (ranked[0],))),
        ]
        if notable:
            demands = sorted(map(self._demand, self._pairs(notable)), key=_by_score)
            fits += demands[:1]
            fits += map(self._fit, self._splits(notable[:_SEEDS]))
            excess = np.argsort(-deviations, kind="stable")[:_SEEDS].tolist()
            seeds = [link for link in excess if deviations[link] > _NOTABLE]
            fits += self._tunnels(seeds, [fit for fit in demands if fit.rate < 0][:_REFINED])
        return min(fits, key=_by_score)

    def _fit(self, cause: Cause) -> Fit:
        links = np.flatnonzero(cause.pattern)
        pattern, weights = cause.pattern[links], self._weights[links]
        size = float(pattern**2 @ weights)
        rate = float(pattern @ self._weighted[links]) / size if size else 0.0
        if cause.has_path and rate < 0:
            return Fit(-cause.charge, rate, cause)
        gains = weights * rate * pattern * (2 * self._residual[links] - rate * pattern)
        gain = gains.sum() if cause.shape is Shape.LEVEL else _wary(gains).sum()
        return Fit(float(gain) - cause.charge, rate, cause)

    def _shares(self, routing: Routing, source: int, target: int) -> Floats:
        sent = np.zeros(len(self._graph.is_lan))
        sent[source] = 1
        return routing.trace(target, sent)[0]

    def _along(self, links: list[int] | tuple[int, ...]) -> Floats:
        pattern = np.zeros(len(self._weights))
        pattern[list(links)] = 1
        return pattern

    def _is_pair(self, source: int, target: int) -> bool:
        return source != target and not (self._graph.is_lan[source] or self._graph.is_lan[target])

    def _pairs(self, notable: list[int]) -> list[tuple[int, int]]:
        """The routers between which a demand may be wrong."""
        paid = self._routing.charges(self._weighted)
        promise = paid * np.abs(paid) / np.where(self._spread > 0, self._spread, np.inf)
        flat, most = promise.ravel(), min(_PAIRS, promise.size - 1)
        cells = np.concatenate([np.argpartition(sign * flat, most)[:most] for sign in (1, -1)])
        targets, sources = np.unravel_index(cells, promise.shape)
        pairs = {
            *zip(sources.tolist(), targets.tolist(), strict=True),
            *product(self._graph.tail[notable].tolist(), self._graph.head[notable].tolist()),
        }
        return [pair for pair in sorted(pairs) if self._is_pair(*pair)]

    def _demand(self, ends: tuple[int, int]) -> Fit:
        return self._fit(Cause(Shape.DEMAND, self.shares(*ends), ends=ends))

    def _splits(self, links: list[int]) -> Iterator[Cause]:
        """A router sends more or less than its share down a link, whatever the destination."""
        routing, demand = self._comparison.routing, self._comparison.demand
        for link in links:
            router, crossing = int(self._graph.tail[link]), routing.share_crossing(link)
            share = crossing[:, router]
            split = (crossing * demand).sum(axis=1) * (share < 1 - 1e-9)
            if split.any():
                moved = np.zeros(demand.shape)
                moved[:, self._graph.head[link]], moved[:, router] = split, -split
                pattern = routing.loads(moved)
                pattern[link] += split.sum()
                yield Cause(Shape.SPLIT, pattern / pattern[link], (link,), (router,))

    def _tunnels(self, seeds: list[int], shortfalls: list[Fit]) -> Iterator[Fit]:
        """Searched from both sides: links that carry too much, and pairs that send too little."""
        starts = [(fit.cause.ends, -fit.rate) for fit in shortfalls]
        for seed in seeds:
            detours = []
            for ends, links in self._paths_through(seed):
                along = self._along(links)
                yield self._fit(Cause(Shape.EXTRA_PATH, along, links, ends))
                detours.append(self._detour(ends, links))
            detours.sort(key=_by_score)
            yield from detours[:1]
            starts += [(fit.cause.ends, fit.rate) for fit in detours[:2] if fit.rate > 0]
        fits = [fit for ends, rate in dict(starts).items() for fit in self._between(ends, rate)]
        for fit in heapq.nsmallest(2, fits, key=_by_score):
            yield self._with_best_ends(fit)

    def _paths_through(self, link: int) -> Iterator[tuple[tuple[int, int], tuple[int, ...]]]:
        gains = self._gains(self._residual, float(self._residual[link]))
        tail, head = int(self._graph.tail[link]), int(self._graph.head[link])

        def best(found: dict[int, Path]) -> list[Path]:
            return heapq.nlargest(_ENDS, found.values())

        before = best(self._paths.best(gains, tail, backwards=True, avoiding=head))
        for first, last in product(before, best(self._paths.best(gains, head, avoiding=tail))):
            ends = first.nodes[-1], last.nodes[-1]
            if self._is_pair(*ends) and {*first.nodes}.isdisjoint(last.nodes):
                yield ends, (*first.links[::-1], link, *last.links)

    def _gains(self, residual: Floats, rate: float) -> Floats:
        """By link, what it gains to put this rate on it."""
        gains = _wary(self._weights * rate * (2 * residual - rate)) - _PER_HOP
        return np.where(self._is_closed, -np.inf, gains)

    def _detour(self, ends: tuple[int, ...], links: tuple[int, ...]) -> Fit:
        """A known policy may also take traffic that the model leaves on the IGP's paths."""
        usual = (shares(*ends) for shares in (self.shares, self._igp_shares) if shares)
        causes = (Cause(Shape.DETOUR, self._along(links) - each, links, ends) for each in usual)
        return min(map(self._fit, causes), key=_by_score)

    def _between(self, ends: tuple[int, ...], rate: float) -> Iterator[Fit]:
        """The best tunnel between these routers, if there is one."""
        gains = self._gains(self._residual + rate * self.shares(*ends), rate)
        if path := self._paths.best(gains, ends[0]).get(ends[1]):
            yield self._detour(ends, path.links)

    def _with_best_ends(self, fit: Fit) -> Fit:
        """Noise or a missing counter can hide a tunnel's first or last hop, or add a false one."""
        while fit.score > -fit.cause.charge / 2:
            (source, target), rate = fit.cause.ends, fit.rate
            near = [(other, target) for other in sorted(self._paths.neighbours(source))]
            near += [(source, other) for other in sorted(self._paths.neighbours(target))]
            for node in self._graph.head[list(fit.cause.links)].tolist():
                near += [(source, node), (node, target)]
            rest = self._residual - rate * self._along(fit.cause.links)

            def misfit(ends: tuple[int, int], rest: Floats = rest, rate: float = rate) -> float:
                return float((rest + rate * self.shares(*ends)) ** 2 @ self._weights)

            pairs = heapq.nsmallest(_ENDS, (p for p in near if self._is_pair(*p)), key=misfit)
            tried = (new for ends in (fit.cause.ends, *pairs) for new in self._between(ends, rate))
            better = min(tried, key=_by_score, default=fit)
            if better.score <= fit.score + 1e-6:
                break
            fit = better
        return fit


def _wary(gains: Floats) -> Floats:
    """A loss beyond noise counts many times, or one long path would join up two tunnels."""
    excess: Floats = np.minimum(gains + _NOISY_LOSS, 0)
    return gains + _WARINESS * excess


def _by_score(fit: Fit) -> float:
    return -fit.score
