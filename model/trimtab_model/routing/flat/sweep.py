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
from trimtab_model.routing.flat.resuming import take_up
from trimtab_model.routing.forwarding import Forwarding
from trimtab_model.routing.reuse import known_rows

# Failures are taken in blocks, so that their loads never need more than 128 MB.
_CELLS_PER_BLOCK = 16_000_000


def loads_under(
    graph: Graph, metrics: Ints, demand: Floats, failures: Sequence[Failure]
) -> Iterator[tuple[slice, Floats, Floats]]:
    """For a block of failures at a time: loads as `[failure, link]`, and unroutable traffic."""
    block_size = max(1, _CELLS_PER_BLOCK // max(1, len(metrics)))
    for first in range(0, len(failures), block_size):
        block = slice(first, first + block_size)
        start = np.cumsum([0, *(len(failure.links) for failure in failures[block])])
        links = np.array([link for failure in failures[block] for link in failure.links], np.int64)
        swept = _sweep(graph, metrics, demand, start, links)
        loads = np.add(swept.shift, swept.load, out=swept.shift)
        yield block, loads, swept.unroutable + swept.stranded


def load_shifts(
    graph: Graph, metrics: Ints, demand: Floats, failure_start: Ints, failure_links: Ints
) -> tuple[Floats, Floats]:
    """Per failure, the change in every link's load and the traffic that newly has no path.

    Failure `f` takes down `failure_links[failure_start[f]:failure_start[f + 1]]`.
    """
    swept = _sweep(graph, metrics, demand, failure_start, failure_links)
    return swept.shift, swept.stranded


class _Sweep(NamedTuple):
    start: Ints
    links: Ints
    shift: Floats  # [failure, link]
    stranded: Floats
    # Without any failure:
    load: Floats
    unroutable: Floats  # one number
    flow: Floats  # by node, towards the destination at hand


def _sweep(graph: Graph, metrics: Ints, demand: Floats, start: Ints, links: Ints) -> _Sweep:
    count, nodes = len(start) - 1, len(graph.is_lan)
    intact = np.zeros(len(metrics)), np.zeros(1), np.zeros(nodes)
    sweep = _Sweep(start, links, np.zeros((count, len(metrics))), np.zeros(count), *intact)
    old, new = spf.new_paths(metrics, nodes), spf.new_paths(metrics, nodes)
    targets = np.flatnonzero(demand.any(axis=1))
    known, rows = known_rows(graph, metrics, targets)
    _try_failures(graph, demand, targets, known, rows, sweep, old, new, spf.new_scratch(graph))
    return sweep


@kernel
def _try_failures(
    graph: Graph,
    demand: Floats,
    targets: Ints,
    known: Forwarding,
    rows: Ints,
    sweep: _Sweep,
    old: Paths,
    new: Paths,
    scratch: Scratch,
) -> None:
    """One destination at a time, so that its paths stay in the cache for all failures."""
    graph, sweep, scratch = borrow(graph), borrow(sweep), borrow(scratch)
    old, new, known, flow = borrow(old), borrow(new), borrow(known), sweep.flow
    for position, target in enumerate(targets):
        for node in range(len(flow)):
            flow[node] = demand[target, node]
        if rows[position] < 0:
            spf.route_afresh(graph, old, target, scratch, flow, sweep.load)
        else:
            take_up(graph, known, rows[position], old, flow, sweep.load)
        for node in range(len(flow)):
            sweep.unroutable[0] += flow[node] * (old.distance[node] == UNREACHABLE)
        spf.copy_paths(old, new)
        for failure in range(len(sweep.stranded)):
            failed = sweep.links[sweep.start[failure] : sweep.start[failure + 1]]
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
            spf.shift(graph, old, new, nodes, scratch, flow, sweep.shift[failure], False)
            for node in nodes:
                if new.distance[node] == UNREACHABLE:
                    sweep.stranded[failure] += demand[target, node]
            for link in failed:
                new.metrics[link] = old.metrics[link]
            spf.copy_nodes(graph, old, new, nodes, scratch)
