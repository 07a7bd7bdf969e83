"""Link loads under lengths that all change at once, many times faster than routing afresh.

They are a guide and no proof: sums have single precision, and a LAN counts as one next hop.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from trimtab_model.graph import DOWN, Floats, Ints, build_graph
from trimtab_solvers.weights.kernels.blocks import FAR, Block, Positions, route_block
from trimtab_solvers.weights.scenarios import Scenarios

_COLUMNS = 64
_REORDERING = 8  # calls from one sorting of the nodes to the next


class _Destinations(NamedTuple):
    targets: Positions
    demand: NDArray[np.float32]  # [source, column]
    order: Positions


class BulkRouter:
    def __init__(self, scenarios: Scenarios, metrics: Ints, demand: Floats) -> None:
        """`metrics` say which links are down, and which destinations lie close together."""
        graph, targets, up = scenarios.network.graph, scenarios.targets, metrics != DOWN
        self._background = scenarios.network.background_under(metrics)
        self._workers, self._calls = scenarios.workers, 0
        self._unit = float(demand.max(initial=0)) or 1.0
        self._links = links = graph.out_links[up[graph.out_links]]
        # Paths into an overloaded router end at a copy of it, which has no way out.
        count = len(graph.transit)
        arrival = np.where(graph.transit, np.arange(count), count + np.cumsum(~graph.transit) - 1)
        nodes = np.ones(count + np.count_nonzero(~graph.transit), np.bool_)
        split = build_graph(graph.tail[links], arrival[graph.head[links]], ~nodes, nodes)
        shape = split.tail, split.head, split.out_start, split.in_start, split.in_links
        self._shape = [array.astype(np.uint32) for array in shape]
        near = csr_array((metrics[links] + 1.0, (split.head, split.tail)), (len(nodes),) * 2)
        self._blocks = []
        for rows in _neighbourhoods(near, arrival[targets], np.arange(len(targets))):
            ends = arrival[targets[rows]]
            columns = np.zeros((len(nodes), _COLUMNS), np.float32)
            columns[:count, : len(rows)] = demand[rows].T / self._unit
            columns[targets[rows], np.arange(len(rows))] = 0
            order = np.argsort(dijkstra(near, indices=ends[0])).astype(np.uint32)
            self._blocks.append(_Destinations(ends.astype(np.uint32), columns, order))

    def load(self, lengths: Ints) -> Floats:
        own = np.minimum(lengths[self._links], FAR - 1).astype(np.int32)
        self._calls += 1
        load = self._background.copy()
        shares = self._workers.each(lambda worker: self._route(own, worker))
        load[self._links] += np.sum(shares, axis=0) * self._unit
        return load

    def _route(self, lengths: NDArray[np.int32], worker: int) -> Floats:
        load, share = np.zeros(len(lengths)), np.zeros(_COLUMNS, np.float32)
        for targets, demand, order in self._blocks[worker :: self._workers.count]:
            distance, due = np.full(demand.shape, FAR, np.int32), np.zeros(len(order), np.bool_)
            arrays = lengths, targets, order, distance, demand.copy(), share, due, load
            route_block(Block._make([*self._shape, *arrays]))
            if self._calls % _REORDERING == 1:
                order[:] = np.argsort(distance.sum(axis=1), kind="stable")
        return load


def _neighbourhoods(near: csr_array, targets: Ints, rows: Ints) -> list[Ints]:
    """Halve the destinations, by which of two far ones they are nearer to, until they fit."""
    if len(rows) <= _COLUMNS:
        return [rows]

    def distances(row: int) -> Floats:
        found: Floats = dijkstra(near, directed=False, indices=targets[row])[targets[rows]]
        return np.minimum(found, 1e18)

    from_one_end = distances(rows[distances(rows[0]).argmax()])
    rows = rows[np.argsort(from_one_end - distances(rows[from_one_end.argmax()]), kind="stable")]
    half = -(-len(rows) // (2 * _COLUMNS)) * _COLUMNS
    return _neighbourhoods(near, targets, rows[:half]) + _neighbourhoods(near, targets, rows[half:])
