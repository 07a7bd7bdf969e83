"""Loads under failures where traffic takes every shortest path to a router."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trimtab_model.borrowing import borrow
from trimtab_model.failures import Failure
from trimtab_model.graph import DOWN, UNREACHABLE, Floats, Graph, Ints
from trimtab_model.jit import kernel
from trimtab_model.routing.flat import incremental as spf
from trimtab_model.routing.flat.incremental import Paths, Scratch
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
    block_size = max(1, _CELLS_PER_BLOCK // max(1, len(metrics)))
    for first in range(0, len(failures), block_size):
        block = slice(first, first + block_size)
        start = np.cumsum([0, *(len(failure.links) for failure in failures[block])])
        links = np.array([link for failure in failures[block] for link in failure.links], np.int64)
        shift, stranded = load_shifts(graph, metrics, demand, start, links)
        shift += load
        yield block, shift, unroutable + stranded


class _Failures(NamedTuple):
    start: Ints
    links: Ints
    shift: Floats  # [failure, link]
    stranded: Floats


def load_shifts(
    graph: Graph, metrics: Ints, demand: Floats, failure_start: Ints, failure_links: Ints
) -> tuple[Floats, Floats]:
    """Per failure, the change in every link's load and the traffic that newly has no path.

    Failure `f` takes down `failure_links[failure_start[f]:failure_start[f + 1]]`.
    """
    count, nodes = len(failure_start) - 1, len(graph.is_lan)
    shift, stranded = np.zeros((count, len(metrics))), np.zeros(count)
    failures = _Failures(failure_start, failure_links, shift, stranded)
    old, new = spf.new_paths(metrics, nodes), spf.new_paths(metrics, nodes)
    targets, traffic = np.flatnonzero(demand.any(axis=1)), (np.zeros(nodes), np.zeros(len(metrics)))
    _try_failures(graph, demand, targets, failures, old, new, spf.new_scratch(graph), *traffic)
    return shift, stranded


@kernel
def _try_failures(
    graph: Graph,
    demand: Floats,
    targets: Ints,
    failures: _Failures,
    old: Paths,
    new: Paths,
    scratch: Scratch,
    flow: Floats,
    load: Floats,
) -> None:
    """One destination at a time, so that its paths stay in the cache for all failures."""
    graph, failures, scratch = borrow(graph), borrow(failures), borrow(scratch)
    old, new, flow, load = borrow(old), borrow(new), borrow(flow), borrow(load)
    for target in targets:
        for node in range(len(flow)):
            flow[node] = demand[target, node]
        spf.route_afresh(graph, old, target, scratch, flow, load)
        spf.copy_paths(old, new)
        for failure in range(len(failures.stranded)):
            failed = failures.links[failures.start[failure] : failures.start[failure + 1]]
            carries, waiting = False, 0
            for link in failed:
                carries |= old.share[link] > 0
            if not carries:
                continue
            for link in failed:
                if new.metrics[link] != DOWN and old.share[link] > 0:
                    scratch.pending[waiting], waiting = link, waiting + 1
                new.metrics[link] = DOWN
            nodes = spf.disturb(graph, old, new, waiting, scratch)
            spf.lengthen(graph, new.metrics, new.distance, target, nodes, scratch)
            spf.split_again(graph, new, target, nodes)
            spf.shift(graph, old, new, nodes, scratch, flow, failures.shift[failure], False)
            for node in nodes:
                if new.distance[node] == UNREACHABLE:
                    failures.stranded[failure] += demand[target, node]
            for link in failed:
                new.metrics[link] = old.metrics[link]
            spf.copy_nodes(graph, old, new, nodes, scratch)
