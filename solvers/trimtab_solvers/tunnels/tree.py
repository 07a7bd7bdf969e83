"""The gateway's shortest-path tree, and the walk that both dynamic programs make up it.

The programs follow Bhatia et al., "Traffic Engineering of Management Flows by Link
Augmentations on Confluent Trees", sections 3 and 4, which give them for binary trees. For any
degree, a group of branches at one router has two tables: `sending`, where the router's exit is
still open, and `sinking`, where it is the router's tunnel or the link down to one of these
branches. Two groups join with at most one of them sinking, which keeps the flow confluent.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from trimtab_model.graph import Ints
from trimtab_solvers.tunnels.layout import NONE, Layout

T = TypeVar("T")

_MOST_TRACES = 40_000_000


@dataclass(frozen=True)
class Tree:
    """Lists are by node. Links are `NONE` where there is none."""

    order: list[int]  # the gateway first, and parents before children
    children: list[list[int]]
    up: list[int]  # the link to the parent
    down: list[int]  # the link from the parent
    tunnel: list[int]

    @property
    def links(self) -> list[int]:
        return [link for link in (*self.up, *self.down, *self.tunnel) if link != NONE]


def shortest_path_tree(layout: Layout) -> Tree:
    """Of tied or parallel links, the tree takes the widest."""
    tail, head = layout.graph.tail.tolist(), layout.graph.head.tolist()
    count = len(layout.rate)
    up, down, tunnel = [NONE] * count, [NONE] * count, [NONE] * count
    narrowest_first = np.lexsort((-np.arange(len(tail)), layout.capacity))
    for link in narrowest_first[layout.shortest[narrowest_first]].tolist():
        up[tail[link]] = link
    for link in narrowest_first[layout.usable[narrowest_first]].tolist():
        if link >= layout.first_tunnel:
            tunnel[tail[link]] = link
        elif up[head[link]] != NONE and head[up[head[link]]] == tail[link]:
            down[head[link]] = link
    children: list[list[int]] = [[] for _ in range(count)]
    for node, link in enumerate(up):
        if link != NONE:
            children[head[link]].append(node)
    order = [layout.gateway]
    for node in order:
        order += children[node]
    return Tree(order, children, up, down, tunnel)


class TooLargeError(Exception):
    """The tables have outgrown their limit, so only a coarser program will finish."""


class Traces:
    """How each table row came about, as one number: 0 for nothing, below 0 for an exit taken,
    and above 0 for a pair of traces."""

    def __init__(self) -> None:
        self._starts = [1]
        self._pairs: list[Ints] = []

    @staticmethod
    def taking(link: int) -> int:
        return -1 - link

    def join(self, left: Ints, right: Ints | int) -> Ints:
        joined = left + right  # already right wherever one side is 0
        both = np.flatnonzero(left * right)
        if len(both):
            start = self._starts[-1]
            if start > _MOST_TRACES:
                raise TooLargeError
            self._pairs.append(np.array([left[both], joined[both] - left[both]], np.int32))
            self._starts.append(start + len(both))
            joined[both] = np.arange(start, start + len(both))
        return joined

    def exits(self, layout: Layout, tree: Tree, trace: int) -> Ints:
        """The routing of a row. Nodes that it does not mention send up the tree."""
        exits, waiting = np.array(tree.up, np.int64), [trace]
        while waiting:
            trace = waiting.pop()
            if trace < 0:
                exits[layout.graph.tail[-1 - trace]] = -1 - trace
            elif trace > 0:
                block = bisect_right(self._starts, trace) - 1
                waiting += self._pairs[block][:, trace - self._starts[block]].tolist()
        return exits


@dataclass(frozen=True, slots=True)
class Group(Generic[T]):
    sending: T
    sinking: T | None  # None when it has no rows


class Program(Protocol[T]):
    """The tables of one dynamic program. Only `join` and `leave` may approximate, once each."""

    def alone(self, node: int) -> Group[T]:
        """A router without its branches."""

    def join(self, left: Group[T], right: Group[T]) -> Group[T]:
        """Two groups at the same router."""

    def leave(self, node: int, group: Group[T]) -> Group[T]:
        """A whole subtree, as a branch of its parent."""

    def arrive(self, group: Group[T]) -> Group[T]:
        """A branch of the gateway, where all that is sent is delivered."""


def walk(tree: Tree, program: Program[T]) -> T:
    """The gateway's table. Groups join in rounds, which keeps errors and memory logarithmic."""
    branches: dict[int, Group[T]] = {}

    def gather(node: int, groups: list[Group[T]]) -> Group[T]:
        groups.append(program.alone(node))
        while len(groups) > 1:
            odd = groups[-1:] if len(groups) % 2 else []
            groups = [*map(program.join, groups[::2], groups[1::2]), *odd]
        return groups[0]

    for node in reversed(tree.order[1:]):
        group = gather(node, [branches.pop(child) for child in tree.children[node]])
        branches[node] = program.leave(node, group)
    return gather(tree.order[0], [program.arrive(group) for group in branches.values()]).sending


class Precision(NamedTuple):
    epsilon: float  # of the whole program
    step: float  # the factor that one approximation may lose


def within(tree: Tree, epsilon: float, run: Callable[[Precision], T]) -> T:
    """Run a program to within `epsilon`, or as near to that as its tables allow."""
    steps = [0] * len(tree.up)
    for node in reversed(tree.order):
        below = tree.children[node]
        steps[node] = max((steps[child] for child in below), default=0)
        steps[node] += math.ceil(math.log2(len(below) + 1)) + 1
    while True:
        try:
            return run(Precision(epsilon, (1 + epsilon) ** (1 / steps[tree.order[0]])))
        except TooLargeError:
            epsilon = max(0.01, epsilon * 5 if epsilon < 1 else (1 + epsilon) ** 3)
