"""The simple paths that gain most, where links may gain or lose.

That is the longest path problem, so this is a beam search. Few links gain, which keeps it exact
in practice.
"""

import heapq
from typing import NamedTuple

from trimtab_model.graph import Floats, Graph

_BEAM, _MOST_HOPS = 24, 24


class Path(NamedTuple):
    gain: float
    nodes: tuple[int, ...]  # from where the search began
    links: tuple[int, ...]


class PathSearch:
    def __init__(self, graph: Graph) -> None:
        self._leaving: list[list[tuple[int, int]]] = [[] for _ in graph.is_lan]
        self._entering: list[list[tuple[int, int]]] = [[] for _ in graph.is_lan]
        ends = zip(graph.tail.tolist(), graph.head.tolist(), strict=True)
        for link, (tail, head) in enumerate(ends):
            self._leaving[tail].append((link, head))
            self._entering[head].append((link, tail))

    def neighbours(self, node: int) -> set[int]:
        return {other for _, other in (*self._leaving[node], *self._entering[node])}

    def best(
        self, gains: Floats, start: int, *, backwards: bool = False, avoiding: int = -1
    ) -> dict[int, Path]:
        """For each node that is reached, the best path between `start` and it."""
        steps, gain_of = self._entering if backwards else self._leaving, gains.tolist()
        found = {start: Path(0.0, (start,), ())}
        beam = [found[start]]
        for _ in range(_MOST_HOPS):
            improved = {}
            for gain, nodes, links in beam:
                for link, node in steps[nodes[-1]]:
                    total = gain + gain_of[link]
                    is_better = node not in found or total > found[node].gain
                    if is_better and node != avoiding and node not in nodes:
                        found[node] = improved[node] = Path(total, (*nodes, node), (*links, link))
            beam = heapq.nlargest(_BEAM, improved.values())
        return found
