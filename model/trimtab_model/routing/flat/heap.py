"""A binary min-heap of (key, node) rows in a preallocated array. The caller keeps its size."""

import numpy as np

from trimtab_model.graph import Graph, Ints
from trimtab_model.jit import inline_step, kernel


@kernel
def new_heap(graph: Graph) -> Ints:
    """Room for one entry per link and per node, the most that Dijkstra can queue."""
    return np.empty((len(graph.tail) + len(graph.is_lan) + 1, 2), np.int64)


@inline_step
def push(heap: Ints, size: int, key: int, node: int) -> int:
    """Add an entry and return the new size."""
    slot = size
    while slot > 0:
        parent = (slot - 1) >> 1
        if heap[parent, 0] <= key:
            break
        heap[slot, 0], heap[slot, 1] = heap[parent, 0], heap[parent, 1]
        slot = parent
    heap[slot, 0], heap[slot, 1] = key, node
    return size + 1


@inline_step
def pop(heap: Ints, size: int) -> int:
    """Drop the least entry, which is row 0, and return the new size."""
    size -= 1
    key, node = heap[size, 0], heap[size, 1]
    slot, child = 0, 1
    while child < size:
        child += child + 1 < size and heap[child + 1, 0] < heap[child, 0]
        if key <= heap[child, 0]:
            break
        heap[slot, 0], heap[slot, 1] = heap[child, 0], heap[child, 1]
        slot, child = child, 2 * child + 1
    heap[slot, 0], heap[slot, 1] = key, node
    return size
