"""The most traffic that a budget carries on the tree: exactly, or to within epsilon.

A row has a cost, the traffic `sure` to be delivered, and the `most` that could be: if all that
it sends finds room, or if its sink is filled. Joins only add such figures or take the smaller,
so dropping a row that a cheaper one nearly matches loses no more than that factor. Nothing is
rounded, so every row respects the true capacities.
"""

from typing import NamedTuple

import numpy as np

from trimtab_model.graph import Floats, Ints
from trimtab_model.jit import kernel
from trimtab_solvers.tunnels.assessment import ROUNDING
from trimtab_solvers.tunnels.layout import NONE, Layout, Routing, loaded_nodes
from trimtab_solvers.tunnels.tree import Group, Precision, TooLargeError, Traces, Tree, walk, within

_MOST_PAIRS = 2_000_000  # in one join
_MOST_WORK = 8_000_000  # in all


class MostCarried(NamedTuple):
    exits: Ints
    carried_bps: float
    epsilon: float
    curve: tuple[tuple[float, float], ...]  # (spend, carried) up to the budget


class _Table(NamedTuple):
    cost: Floats
    sure: Floats
    most: Floats
    left: Ints  # the two halves of the trace, which are joined only for the rows that stay
    right: Ints


def most_carried_on_tree(
    layout: Layout, tree: Tree, budget: float, epsilon: float = 0.0
) -> MostCarried:
    def run(precision: Precision) -> MostCarried:
        program = _MostDelivered(layout, tree, budget, precision.step)
        table = walk(tree, program)
        exits = program.traces.exits(layout, tree, int(table.left[-1]))
        curve = tuple(zip(table.cost.tolist(), table.sure.tolist(), strict=True))
        return MostCarried(exits, curve[-1][1], precision.epsilon, curve)

    return within(tree, epsilon, run)


class _MostDelivered:
    def __init__(self, layout: Layout, tree: Tree, budget: float, step: float) -> None:
        self.traces = Traces()
        self._layout, self._tree, self._step = layout, tree, step
        self._budget = budget * (1 + ROUNDING)
        self._work = 0

    def alone(self, node: int) -> Group[_Table]:
        rate, tunnel = self._layout.rate[node], self._tree.tunnel[node]
        sinking = None
        if tunnel != NONE and (cost := self._layout.cost[tunnel]) <= self._budget:
            size = self._layout.capacity[tunnel]
            sinking = _row(cost, min(rate, size), size, Traces.taking(tunnel))
        return Group(_row(0.0, 0.0, rate, 0), sinking)

    def join(self, left: Group[_Table], right: Group[_Table]) -> Group[_Table]:
        a, b = self._pairs(left.sending, right.sending)
        sending = _Table(a.cost + b.cost, a.sure + b.sure, a.most + b.most, a.left, b.left)
        sinking = []
        for sender, sink in ((left.sending, right.sinking), (right.sending, left.sinking)):
            if sink is not None:
                a, b = self._pairs(sender, sink)
                most = a.sure + b.most
                sure = np.minimum(a.most + b.sure, most)
                sinking.append(_Table(a.cost + b.cost, sure, most, a.left, b.left))
        return Group(self._best([sending]), self._best(sinking) if sinking else None)

    def leave(self, node: int, group: Group[_Table]) -> Group[_Table]:
        sending, sinking = [self._through(group.sending, self._tree.up[node])], None
        if (sink := group.sinking) is not None:
            sending.append(sink._replace(most=sink.sure))
            if (down := self._tree.down[node]) != NONE:
                taken = np.full(len(sink.cost), Traces.taking(down))
                sinking = self._best([self._through(sink, down)._replace(right=taken)])
        return Group(self._best(sending), sinking)

    def arrive(self, group: Group[_Table]) -> Group[_Table]:
        return Group(self._best([group.sending._replace(sure=group.sending.most)], 1.0), None)

    def _through(self, table: _Table, link: int) -> _Table:
        return table._replace(most=np.minimum(table.most, table.sure + self._layout.capacity[link]))

    def _pairs(self, a: _Table, b: _Table) -> tuple[_Table, _Table]:
        """Every pair of rows within the budget."""
        partners = np.searchsorted(b.cost, self._budget - a.cost, side="right")
        count = int(partners.sum())
        self._work += count
        if count > _MOST_PAIRS or self._work > _MOST_WORK:
            raise TooLargeError
        in_a = np.repeat(np.arange(len(a.cost)), partners)
        in_b = np.arange(count) - (np.cumsum(partners) - partners)[in_a]
        return _rows(a, in_a), _rows(b, in_b)

    def _best(self, tables: list[_Table], step: float | None = None) -> _Table:
        table = _Table(*map(np.concatenate, zip(*tables, strict=True)))
        order = np.lexsort((-table.sure - table.most, table.cost))
        factor = (step or self._step) * (1 + ROUNDING)
        table = _rows(table, _unbeaten(order, table.sure, table.most, factor))
        return table._replace(left=self.traces.join(table.left, table.right), right=0 * table.right)


def _row(cost: float, sure: float, most: float, trace: int) -> _Table:
    return _Table(
        np.array([cost]), np.array([sure]), np.array([most]), np.array([trace]), np.array([0])
    )


def _rows(table: _Table, rows: Ints) -> _Table:
    cost, sure, most, left, right = table
    return _Table(cost[rows], sure[rows], most[rows], left[rows], right[rows])


@kernel
def _unbeaten(order: Ints, sure: Floats, most: Floats, factor: float) -> Ints:
    """The rows of `order` that no earlier one matches on both figures, to within `factor`."""
    kept, stairs = np.empty_like(order), np.empty_like(order)  # `sure` rises and `most` falls
    count = size = 0
    for row in order:
        low, high = 0, size
        while low < high:
            middle = (low + high) // 2
            if sure[stairs[middle]] * factor < sure[row]:
                low = middle + 1
            else:
                high = middle
        if low < size and most[stairs[low]] * factor >= most[row]:
            continue
        kept[count] = row
        count += 1
        remaining = 0
        for position in range(size):
            other = stairs[position]
            if sure[other] > sure[row] or most[other] > most[row]:
                stairs[remaining] = other
                remaining += 1
        size = remaining + 1
        while remaining and sure[stairs[remaining - 1]] > sure[row]:
            stairs[remaining] = stairs[remaining - 1]
            remaining -= 1
        stairs[remaining] = row
    return kept[:count]


def whole_sources_that_fit(layout: Layout, exits: Ints) -> Routing:
    """A start for all-or-nothing sources: the largest first, while their paths have room."""
    room, rates = layout.capacity.copy(), np.zeros(len(exits))
    for source in sorted(loaded_nodes(layout, exits), key=lambda node: -layout.rate[node]):
        path, node = [], source
        while node != layout.gateway:
            path.append(exits[node])
            node = layout.graph.head[exits[node]]
        if room[path].min() >= layout.rate[source]:
            room[path] -= layout.rate[source]
            rates[source] = layout.rate[source]
    return Routing(exits, rates)
