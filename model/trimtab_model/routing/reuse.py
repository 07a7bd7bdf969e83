"""Shortest paths that are computed once for a whole plan.

A search, its guard, the rollout and the report each route the same few sets of metrics. Within
`reusing_routes` they share the work, and metrics near known ones cost only the rows that differ.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from trimtab_model.graph import UNREACHABLE, Bools, Graph, Ints
from trimtab_model.routing.forwarding import Forwarding, route

_LEAST_CELLS = 40_000  # rows times nodes, below which routing is as quick as looking it up
_MOST_BYTES, _MOST_KEPT = 256 * 2**20, 12
_MOST_CHANGES = 100  # links, beyond which hardly a row stays the same


class _Known(NamedTuple):
    graph: Graph
    metrics: Ints
    forwarding: Forwarding


_known: ContextVar[list[_Known] | None] = ContextVar("known_routes", default=None)


@contextmanager
def reusing_routes() -> Iterator[None]:
    """For this thread, and also as a decorator. Nobody may write to a `Forwarding` meanwhile."""
    outer = _known.get()
    token = _known.set([] if outer is None else outer)
    try:
        yield
    finally:
        _known.reset(token)


def route_or_reuse(graph: Graph, metrics: Ints, targets: Ints) -> Forwarding:
    known = _known.get()
    if known is None or len(targets) * len(graph.is_lan) < _LEAST_CELLS:
        return route(graph, metrics, targets)
    alike = [k for k in _of(graph) if np.array_equal(k.forwarding.targets, targets)]
    nearest = min(alike, key=lambda k: np.count_nonzero(k.metrics != metrics), default=None)
    changes = np.count_nonzero(nearest.metrics != metrics) if nearest else 0
    if nearest is None or changes > _MOST_CHANGES:
        forwarding = route(graph, metrics, targets)
    elif (stale := _rows_at_stake(nearest, metrics)).any():
        forwarding = _spliced(nearest.forwarding, stale, route(graph, metrics, targets[stale]))
    else:
        forwarding = nearest.forwarding
    known[:] = [k for k in known if changes or k is not nearest]
    known.append(_Known(graph, metrics.copy(), forwarding))
    while len(known) > _MOST_KEPT or _bytes(known) > _MOST_BYTES:
        del known[0]
    return forwarding


def known_rows(graph: Graph, metrics: Ints, targets: Ints) -> tuple[Forwarding, Ints]:
    """What is routed already under these metrics, and each target's row in it or else -1."""
    rows = np.full(len(graph.is_lan), -1)
    same = [k.forwarding for k in _of(graph) if np.array_equal(k.metrics, metrics)]
    nothing = np.zeros(0, np.int64)
    empty = Forwarding(
        nothing, nothing.reshape(0, 0), nothing, nothing.astype(np.int32), np.zeros(0)
    )
    forwarding = max(same, key=lambda each: len(each.targets), default=empty)
    rows[forwarding.targets] = np.arange(len(forwarding.targets))
    return forwarding, rows[targets]


def _of(graph: Graph) -> list[_Known]:
    """Each copy of a network builds a graph of its own, so they are compared by content."""
    return [k for k in _known.get() or () if all(map(np.array_equal, k.graph, graph))]


def _rows_at_stake(known: _Known, metrics: Ints) -> Bools:
    """Where a link that changes is on a shortest path, at the lower of its two metrics."""
    links, distance = np.flatnonzero(known.metrics != metrics), known.forwarding.distance
    onward = distance[:, known.graph.head[links]] + np.minimum(known.metrics, metrics)[links]
    is_tight = (onward <= distance[:, known.graph.tail[links]]) & (onward < UNREACHABLE)
    return np.asarray(is_tight.any(axis=1))


def _spliced(old: Forwarding, stale: Bools, fresh: Forwarding) -> Forwarding:
    distance, sizes = old.distance.copy(), np.diff(old.start)
    distance[stale], sizes[stale] = fresh.distance, np.diff(fresh.start)
    is_fresh, stays = np.repeat(stale, sizes), np.repeat(~stale, np.diff(old.start))
    links, share = np.empty(len(is_fresh), np.int32), np.empty(len(is_fresh))
    links[is_fresh], share[is_fresh] = fresh.links, fresh.share
    links[~is_fresh], share[~is_fresh] = old.links[stays], old.share[stays]
    return Forwarding(old.targets, distance, np.append(0, sizes.cumsum()), links, share)


def _bytes(known: list[_Known]) -> int:
    distinct = {id(k.forwarding): k.forwarding for k in known}
    return sum(array.nbytes for forwarding in distinct.values() for array in forwarding)
