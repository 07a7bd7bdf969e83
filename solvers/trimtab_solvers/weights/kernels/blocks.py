"""Route to a block of destinations at once, a column each, in loops that vectorize.

Destinations that lie close together are reached from afar in nearly the same order. So a few
sweeps over the nodes in that order do what Dijkstra's algorithm would do for each of them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trimtab_model.borrowing import borrow
from trimtab_model.graph import Bools, Floats
from trimtab_solvers.weights.kernels.lean import entry, step

FAR = 1 << 30  # the distance without a path. With any length added it still fits 32 bits

Positions = NDArray[np.uint32]


class Block(NamedTuple):
    """Links are sorted by tail: those out of `v` run from `out_start[v]` to `out_start[v + 1]`."""

    tail: Positions
    head: Positions
    out_start: Positions
    in_start: Positions
    in_links: Positions
    length: NDArray[np.int32]
    targets: Positions  # [column]
    order: Positions  # nodes, roughly the nearest to the targets first
    distance: NDArray[np.int32]  # [node, column]; FAR on entry
    waiting: NDArray[np.float32]  # [node, column]: traffic to send on; the demand on entry
    share: NDArray[np.float32]  # [column]
    due: Bools  # [node]
    load: Floats  # [link], added to


@entry
def route_block(arrays: Block) -> None:
    block = borrow(arrays)
    for column in range(len(block.targets)):
        block.distance[block.targets[column], column] = 0
        block.due[block.targets[column]] = True
    _find_distances(block)
    for node in range(len(block.due)):
        block.due[node] = True
    _send_traffic(block)


@step
def _find_distances(block: Block) -> None:
    settled = False
    while not settled:
        settled = True
        for node in block.order:
            if not block.due[node]:
                continue
            block.due[node] = settled = False
            own = block.distance[node]
            for slot in range(block.in_start[node], block.in_start[node + 1]):
                link = block.in_links[slot]
                before, length = block.distance[block.tail[link]], block.length[link]
                shorter = False
                for column in range(len(own)):
                    through = np.int32(own[column] + length)
                    shorter |= through < before[column]
                    before[column] = min(before[column], through)
                block.due[block.tail[link]] |= shorter


@step
def _send_traffic(block: Block) -> None:
    settled = False
    while not settled:
        settled = True
        for position in range(len(block.order) - 1, -1, -1):
            node = block.order[position]
            if block.due[node]:
                block.due[node] = settled = False
                _split(block, node)


@step
def _split(block: Block, node: int) -> None:
    own, waiting, share = block.distance[node], block.waiting[node], block.share
    none, one = np.float32(0), np.float32(1)
    for link in range(block.out_start[node], block.out_start[node + 1]):
        after, length = block.distance[block.head[link]], block.length[link]
        for column in range(len(own)):
            share[column] += one if np.int32(after[column] + length) == own[column] else none
    for column in range(len(own)):
        waiting[column] /= max(share[column], one)
        share[column] = none
    for link in range(block.out_start[node], block.out_start[node + 1]):
        after, length = block.distance[block.head[link]], block.length[link]
        onward, total = block.waiting[block.head[link]], none
        for column in range(len(own)):
            sent = waiting[column] * (
                one if np.int32(after[column] + length) == own[column] else none
            )
            onward[column] += sent
            total += sent
        block.load[link] += total
        block.due[block.head[link]] |= total > 0
    for column in range(len(own)):
        waiting[column] = none
