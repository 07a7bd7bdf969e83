"""The linear program for the least peak utilization of any splittable routing."""

import math
from typing import Any

import numpy as np
from ortools.linear_solver.python.model_builder_helper import (
    ModelBuilderHelper,
    ModelSolverHelper,
    SolveStatus,
)
from scipy.sparse import csr_matrix

from trimtab_model.graph import Floats, Graph


def dual_lengths(
    graph: Graph, capacities: Floats, demand: Floats, seconds: float, background: Floats | float = 0
) -> Floats:
    """The price of each link's capacity, or zeros if time ran out.

    `demand` is `[target, source]` over all nodes, and every demand has a path.
    """
    node_count, link_count = len(demand), len(capacities)
    limited = np.isfinite(capacities)
    if not limited.any() or not demand.any():
        return np.zeros(link_count)
    # One variable for each target's flow on each link that it may use, and last the peak.
    targets = np.arange(node_count)[:, None]
    usable = (graph.transit[graph.head] | (graph.head == targets)) & (graph.tail != targets)
    target, link = np.nonzero(usable & (demand.sum(axis=1, keepdims=True) > 0))
    flows, peak = np.arange(len(link)), len(link)
    room = np.where(limited, capacities, 0) / capacities[limited].mean()
    # One row for each link's capacity, then one for each target's balance at each node.
    balance = link_count + target * node_count
    entries = (
        (link, flows, np.ones(peak)),
        (np.arange(link_count), np.full(link_count, peak), -room),
        (balance + graph.tail[link], flows, np.ones(peak)),
        (balance + graph.head[link], flows, -np.ones(peak)),
    )
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    supply = (demand - np.diag(demand.sum(axis=1))).ravel() / demand.sum()
    at_target = np.eye(node_count, dtype=np.bool_).ravel()
    spare = np.where(limited, -background / demand.sum(), math.inf)
    model: Any = ModelBuilderHelper()  # its stubs give arrays the wrong type
    model.fill_model_from_sparse_data(
        np.zeros(peak + 1),
        np.full(peak + 1, math.inf),
        np.append(np.zeros(peak), 1.0),
        np.append(np.full(link_count, -math.inf), np.where(at_target, -math.inf, supply)),
        np.append(spare, np.where(at_target, math.inf, supply)),
        csr_matrix((values, (rows, columns)), shape=(link_count + len(supply), peak + 1)),
    )
    solver = ModelSolverHelper("glop")
    if seconds < math.inf:
        solver.set_time_limit_in_seconds(seconds)
    solver.solve(model)
    if solver.status() != SolveStatus.OPTIMAL:
        return np.zeros(link_count)
    return np.maximum(-np.array(solver.dual_values()[:link_count], np.float64), 0)
