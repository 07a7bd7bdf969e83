"""The cheapest tunnels that carry everything on the tree: exactly, or to within epsilon.

A table holds the rows that no other beats on both cost and flow. That is exact for any costs,
and has at most one row per tunnel when they are equal. The approximation scheme keeps one row
of those whose costs are within a small factor, so it needs no guess at the dearest tunnel.
"""

import math
from typing import NamedTuple

import numpy as np

from trimtab_model.graph import Floats, Ints
from trimtab_model.jit import kernel
from trimtab_solvers.tunnels.assessment import ROUNDING
from trimtab_solvers.tunnels.layout import NONE, Layout, cost_of
from trimtab_solvers.tunnels.tree import Group, Precision, TooLargeError, Traces, Tree, walk, within


class Cheapest(NamedTuple):
    exits: Ints
    cost: float
    epsilon: float


class _Table(NamedTuple):
    cost: Floats  # rising
    flow: Floats  # falling: what must still leave, or below 0 the room left in the sink
    trace: Ints


def cheapest_on_tree(layout: Layout, tree: Tree, epsilon: float = 0.0) -> Cheapest | None:
    """None if the tree cannot carry everything at any cost."""

    def run(precision: Precision) -> Cheapest | None:
        program = _LeastFlow(layout, tree, precision.step)
        table = walk(tree, program)
        if not len(table.cost):
            return None
        exits = program.traces.exits(layout, tree, int(table.trace[0]))
        return Cheapest(exits, cost_of(layout, exits), precision.epsilon)

    return within(tree, epsilon, run)


class _LeastFlow:
    def __init__(self, layout: Layout, tree: Tree, step: float) -> None:
        self.traces = Traces()
        self._layout, self._tree, self._band = layout, tree, math.log(step)
        self._most_rows = max(8192, 4 * len(tree.order))
        self._capacity = (layout.capacity * (1 + ROUNDING / 2)).tolist()

    def alone(self, node: int) -> Group[_Table]:
        rate, tunnel = self._layout.rate[node], self._tree.tunnel[node]
        sinking = None
        if tunnel != NONE and rate <= self._capacity[tunnel]:
            cost, room = self._layout.cost[tunnel], self._capacity[tunnel] - rate
            sinking = _row(cost, -room, Traces.taking(tunnel))
        return Group(_row(0.0, rate, 0), sinking)

    def join(self, left: Group[_Table], right: Group[_Table]) -> Group[_Table]:
        sending = self._best([self._sums(left.sending, right.sending, math.inf)])
        pairs = ((left.sending, right.sinking), (right.sending, left.sinking))
        sinking = self._best([self._sums(a, b, 0.0) for a, b in pairs if b is not None])
        return Group(sending, sinking if len(sinking.cost) else None)

    def leave(self, node: int, group: Group[_Table]) -> Group[_Table]:
        cost, flow, trace = group.sending
        fits = flow <= self._capacity[self._tree.up[node]]
        sending = [_Table(cost[fits], flow[fits], trace[fits])]
        sinking, down = None, self._tree.down[node]
        if group.sinking is not None:
            cost, flow, trace = group.sinking
            sending.append(_row(cost[0], 0.0, trace[0]))
            if down != NONE:
                trace = self.traces.join(trace, Traces.taking(down))
                sinking = self._best([_Table(cost, np.maximum(flow, -self._capacity[down]), trace)])
        return Group(self._best(sending), sinking)

    def arrive(self, group: Group[_Table]) -> Group[_Table]:
        cost, flow, trace = group.sending
        return Group(_Table(cost[:1], 0 * flow[:1], trace[:1]), None)

    def _sums(self, a: _Table, b: _Table, most_flow: float) -> _Table:
        if len(a.cost) < len(b.cost):
            a, b = b, a
        cost, flow, pair = _best_sums(
            a.cost, a.flow, b.cost, b.flow, self._band, most_flow, self._most_rows
        )
        if len(cost) > self._most_rows:
            raise TooLargeError
        in_b, in_a = np.divmod(pair, max(1, len(a.cost)))
        return _Table(cost, flow, self.traces.join(a.trace[in_a], b.trace[in_b]))

    def _best(self, tables: list[_Table]) -> _Table:
        """The unbeaten rows of up to two tables, thinned to the program's precision."""
        first, second = (*tables, _EMPTY, _EMPTY)[:2]
        return _Table(*_merge(*first, *second, self._band))


def _row(cost: float, flow: float, trace: int) -> _Table:
    return _Table(np.array([cost]), np.array([flow]), np.array([trace]))


_EMPTY = _Table(np.empty(0), np.empty(0), np.empty(0, np.int64))


@kernel
def _merge(
    a_cost: Floats,
    a_flow: Floats,
    a_tag: Ints,
    b_cost: Floats,
    b_flow: Floats,
    b_tag: Ints,
    band: float,
) -> tuple[Floats, Floats, Ints]:
    """The unbeaten rows of two lists in order of cost. A full tie goes to the first list.

    Logarithms of costs fall into fixed bands this wide, and each keeps its least flow.
    """
    total = len(a_cost) + len(b_cost)
    costs, flows, tags = np.empty(total), np.empty(total), np.empty(total, np.int64)
    a = b = size = 0
    ceiling = -1.0
    for _ in range(total):
        if b == len(b_cost) or (a < len(a_cost) and a_cost[a] <= b_cost[b]):
            cost, flow, tag = a_cost[a], a_flow[a], a_tag[a]
            a += 1
        else:
            cost, flow, tag = b_cost[b], b_flow[b], b_tag[b]
            b += 1
        if size and flow >= flows[size - 1]:
            continue
        if cost <= ceiling:
            size -= 1
        elif band and cost:
            ceiling = math.exp((np.floor(math.log(cost) / band) + 1) * band) * (1 - ROUNDING)
        else:
            ceiling = cost * (1 + ROUNDING)
        costs[size], flows[size], tags[size] = cost, flow, tag
        size += 1
    return costs[:size], flows[:size], tags[:size]


@kernel
def _best_sums(
    a_cost: Floats,
    a_flow: Floats,
    b_cost: Floats,
    b_flow: Floats,
    band: float,
    most_flow: float,
    most_rows: int,
) -> tuple[Floats, Floats, Ints]:
    """The unbeaten sums of a row of each table, tagged `b * len(a) + a`. Stops past `most_rows`."""
    count = len(a_cost)
    cost, flow, tag = np.empty(count), np.empty(count), np.empty(count, np.int64)
    costs, flows, tags = cost[:0], flow[:0], tag[:0]
    for b in range(len(b_cost)):
        size = 0
        for a in range(count):
            if a_flow[a] + b_flow[b] <= most_flow:
                cost[size], flow[size] = a_cost[a] + b_cost[b], a_flow[a] + b_flow[b]
                tag[size] = b * count + a
                size += 1
        costs, flows, tags = _merge(costs, flows, tags, cost[:size], flow[:size], tag[:size], band)
        if len(costs) > most_rows:
            break
    return costs, flows, tags
