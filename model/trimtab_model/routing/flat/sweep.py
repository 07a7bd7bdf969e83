"""Loads under failures where traffic takes every shortest path to a router."""

from collections.abc import Iterator, Sequence

import numpy as np

from trimtab_model.failures import Failure
from trimtab_model.graph import UNREACHABLE, Floats, Graph, Ints
from trimtab_model.routing.flat.reroute import load_shifts
from trimtab_model.routing.forwarding import carry, route

# Failures are taken in blocks, so that their loads never need more than 128 MB.
_CELLS_PER_BLOCK = 16_000_000


def loads_under(
    graph: Graph, metrics: Ints, demand: Floats, failures: Sequence[Failure]
) -> Iterator[tuple[slice, Floats, Floats]]:
    """For a block of failures at a time: loads as `[failure, link]`, and unroutable traffic."""
    targets = np.flatnonzero(demand.any(axis=1))
    forwarding, rows = route(graph, metrics, targets), demand[targets]
    load, _ = carry(graph, forwarding, rows, np.ones(len(metrics)))
    unroutable = rows[forwarding.distance == UNREACHABLE].sum()
    del forwarding, rows
    rounding = 1e-12 * demand.sum()
    block_size = max(1, _CELLS_PER_BLOCK // max(1, len(metrics)))
    for first in range(0, len(failures), block_size):
        block = slice(first, first + block_size)
        start = np.cumsum([0, *(len(failure.links) for failure in failures[block])])
        links = np.array([link for failure in failures[block] for link in failure.links], np.int64)
        shift, stranded = load_shifts(graph, metrics, demand, start, links)
        shift += load
        yield block, shift, unroutable + np.where(stranded > rounding, stranded, 0)
