"""Proofs that a flow problem needs some utilization, whatever the routing.

Give every link a length of 0 or more. Each demand travels at least its shortest distance, so some
link is at least `(sum(demand * distance) + sum(background * length)) / sum(capacity * length)`
full. Any lengths give a valid bound, and the best are the dual of the multicommodity flow program.
All bounds here are computed by that formula, so none rests on a solver's tolerances or on its
having finished.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from trimtab_model.graph import DOWN, Bools, Floats, Graph, Ints, build_graph
from trimtab_model.routing import Routing
from trimtab_solvers.weights.bounds.flow_program import dual_lengths

RESOLUTION = 2**36  # lengths become integers up to this, for the routing engine


@dataclass(frozen=True, eq=False)
class Flow:
    """One scenario as a flow problem. A link that is down has no capacity."""

    graph: Graph
    capacities: Floats
    targets: Ints
    demand: Floats  # [destination, source], without the demands that have no path
    background: Floats


@dataclass(frozen=True, eq=False)
class Proof:
    value: float
    lengths: Floats


def _is_limited(capacities: Floats) -> Bools:
    return (capacities > 0) & (capacities < math.inf)


def fullness(ends: Ints, capacities: Floats, volume: Floats) -> Floats:
    """Each router's volume over the capacity of the links that have it as this end."""
    room = np.bincount(ends, capacities, len(volume))
    return volume / np.where(room > 0, room, math.inf)


def best_router_cut(flow: Flow) -> Proof:
    """All that a router sends has to leave it, and all that it receives has to enter.

    Nor can a link carry less than its background.
    """
    received = np.zeros(len(flow.graph.is_lan))
    received[flow.targets] = flow.demand.sum(axis=1)
    limited, proofs = _is_limited(flow.capacities), []
    for ends, volume in ((flow.graph.tail, flow.demand.sum(axis=0)), (flow.graph.head, received)):
        full = fullness(
            ends, flow.capacities, volume + np.bincount(ends, flow.background, len(volume))
        )
        proofs.append(Proof(float(full.max()), 1.0 * ((ends == full.argmax()) & limited)))
    full = flow.background / np.where(limited, flow.capacities, math.inf)
    proofs.append(Proof(float(full.max()), 1.0 * (np.arange(len(full)) == full.argmax())))
    return max(proofs, key=lambda proof: proof.value)


def prove(flow: Flow, lengths: Floats) -> float:
    """The bound that these lengths give."""
    limited = _is_limited(flow.capacities)
    lengths = np.where(limited, lengths, 0)
    if not lengths.any():
        return 0.0
    whole = (lengths / lengths.max() * RESOLUTION).astype(np.int64)
    # One more on every link keeps the routing free of loops, and is taken off again below.
    metrics = np.where(flow.capacities > 0, whole + 1, DOWN)
    load = Routing.by_shortest_paths(flow.graph, metrics, flow.targets).loads(flow.demand)
    travelled = (load + flow.background) @ whole - flow.demand.sum() * len(flow.graph.is_lan)
    return float(travelled / (flow.capacities[limited] @ whole[limited]))


def solve_regions(flow: Flow, region: Ints, seconds: float) -> Proof:
    """Solve the flow program exactly, with each region as one node.

    That only relaxes the problem, and loses nothing if the links that matter join regions.
    """
    merged, bundle = _merge(flow, region)
    lengths = dual_lengths(
        merged.graph, merged.capacities, merged.demand, max(seconds, 1e-3), merged.background
    )
    lengths[~_is_limited(merged.capacities)] = 0
    return Proof(prove(merged, lengths), np.append(lengths, 0)[bundle])


def finest_regions(flow: Flow, pressure: Floats, size: int) -> Ints:
    """Number the regions that remain when as many pressed links are cut as `size` allows."""
    graph, up = flow.graph, flow.capacities > 0
    limited = np.flatnonzero(_is_limited(flow.capacities))
    hardest = limited[np.argsort(-pressure[limited], kind="stable")]

    def regions_without(count: int) -> Ints:
        calm = up & graph.transit[graph.tail] & graph.transit[graph.head]
        calm[hardest[:count]] = False
        ends = graph.tail[calm], graph.head[calm]
        joined = coo_array((np.ones(calm.sum()), ends), shape=(len(graph.is_lan),) * 2)
        return np.array(connected_components(joined, connection="strong")[1], np.int64)

    low, high = 0, len(hardest)
    while low < high:
        middle = (low + high + 1) // 2
        region = regions_without(middle)
        count, tail, head = region.max() + 1, region[graph.tail], region[graph.head]
        bundles = len(np.unique((tail * count + head)[up & (tail != head)]))
        low, high = (middle, high) if count * bundles <= size else (low, middle - 1)
    return regions_without(low)


def _merge(flow: Flow, region: Ints) -> tuple[Flow, Ints]:
    """The flow problem between regions, and for each link the bundle that it joins, or -1."""
    count, tail, head = region.max() + 1, region[flow.graph.tail], region[flow.graph.head]
    crossing = (flow.capacities > 0) & (tail != head)
    bundle = np.full(len(tail), -1)
    pairs, bundle[crossing] = np.unique((tail * count + head)[crossing], return_inverse=True)
    transit = np.ones(count, np.bool_)
    transit[region[~flow.graph.transit]] = False
    graph = build_graph(pairs // count, pairs % count, np.zeros(count, np.bool_), transit)
    capacities, background = (
        np.bincount(bundle[crossing], by_link[crossing], len(pairs)).astype(np.float64)
        for by_link in (flow.capacities, flow.background)
    )
    cells = region[flow.targets, None] * count + region
    demand = np.bincount(cells.ravel(), flow.demand.ravel(), count * count).astype(np.float64)
    demand[:: count + 1] = 0
    return Flow(graph, capacities, np.arange(count), demand.reshape(count, -1), background), bundle
