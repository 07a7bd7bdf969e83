"""Which pairs send a second copy through which relay, and the load that the copies add."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from trimtab_model import TrafficMatrix
from trimtab_model.graph import Floats, Ints
from trimtab_model.routing import Destinations, Routing, by_exit
from trimtab_solvers.relays.overlay import Overlay
from trimtab_solvers.relays.penalty import NO_RELAY, Placement
from trimtab_solvers.relays.problem import RelayProblem


class Detour(NamedTuple):
    source: str
    relay: str
    target: str
    default_penalty: float
    penalty: float
    rate_bps: float  # the most in any matrix


class CopyLoads(NamedTuple):
    """Each figure is the most in any matrix."""

    copied_bps: float
    without: Floats  # by link
    with_copies: Floats


class Detours:
    """The pairs that a relay helps, those that gain most first. Given traffic, only those with it.

    `traffic` is what the links carry, whether or not the problem weights pairs by it.
    """

    def __init__(
        self, problem: RelayProblem, relays: Iterable[str], traffic: Sequence[TrafficMatrix]
    ) -> None:
        self._overlay = overlay = Overlay(problem)
        self._traffic = traffic
        placement, found = Placement(overlay, overlay.find(relays)), []
        for target, weight in enumerate(overlay.weight):
            sources = np.flatnonzero(weight)
            targets = np.full_like(sources, target)
            found.append((sources, targets, *placement.choose(sources, targets)))
        sources, targets, relay, penalty, default = map(np.concatenate, zip(*found, strict=True))
        gain = overlay.weight[targets, sources] * (default - penalty)
        order = np.argsort(-gain, kind="stable")
        order = order[relay[order] != NO_RELAY]
        self._ends: Ints = overlay.paths.nodes[np.stack([sources, relay, targets])[:, order]]
        self._penalties: Floats = np.stack([default[order], penalty[order]])
        self._peak_rates = np.zeros(len(order))
        self.loads = self._add_copies() if traffic else None
        # A relay at a pair's own end sends the copy along the shortest paths.
        self._steered = np.flatnonzero((self._ends[1] != self._ends[::2]).all(axis=0))

    @property
    def steered_count(self) -> int:
        return len(self._steered)

    def steered(self, most: int | None = None) -> list[Detour]:
        """Those whose copies leave the shortest paths, and so need a policy."""
        names, chosen = [r.name for r in self._overlay.network.routers], self._steered[:most]
        columns = *self._ends[:, chosen], *self._penalties[:, chosen], self._peak_rates[chosen]
        return [
            Detour(names[source], names[relay], names[target], default, penalty, rate)
            for source, relay, target, default, penalty, rate in zip(
                *(column.tolist() for column in columns), strict=True
            )
        ]

    def _add_copies(self) -> CopyLoads:
        """First copies follow today's policies. Second ones take the IGP's paths, leg by leg."""
        network, bare = self._overlay.problem.network, self._overlay.network
        destinations, size = Destinations.of(network, self._traffic), len(network.routers)
        first, second = Routing.to(destinations), Routing.to_routers(bare, np.arange(size))
        sources, relays, targets = self._ends
        legs = np.concatenate([relays * size + sources, targets * size + relays])
        copied, peaks = 0.0, np.zeros((2, len(network.links)))
        for matrix in self._traffic:
            rates = by_exit(bare, matrix).dense(bare)[targets, sources]
            sent = np.bincount(legs, np.tile(rates, 2), size * size).astype(np.float64)
            sent[:: size + 1] = 0
            load = first.loads(destinations.demand(matrix)) + first.background
            peaks = np.maximum(peaks, [load, load + second.loads(sent.reshape(size, size))])
            self._peak_rates = np.maximum(self._peak_rates, rates)
            copied = max(copied, float(rates.sum()))
        return CopyLoads(copied, *peaks)
