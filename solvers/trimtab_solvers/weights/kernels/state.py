"""The arrays of one search.

A *layer* is one scenario, a traffic matrix with or without a failure, routed in full. Layer 0 is
always the intact network. A *row* is the routing of one layer to one destination, and a *cell*
is one node's part in it. The last layers may be the guard's: they add nothing to the harm, but no
link in them may pass the failure limit.
"""

from typing import Any, NamedTuple

import numpy as np

from trimtab_model.graph import Bools, Floats, Ints

# A structured array, or one element of it. Kernels read the fields as attributes.
Records = Any
Record = Any

# What a search lowers.
PEAK = 0  # a high norm of utilization, which stands in for its maximum
RELIEF = 1  # the strain on all busy links, under a ceiling on the busiest
ROUGH_LOSS = 2  # RED loss, as if no loss upstream lightened a link
LOSS = 3  # RED loss at its fixed point, weighted by priority

# A node's role in a row. With flat routing, every node forwards.
FORWARDS = 0
PINNED = 1  # its distance is given, and no metric changes it
HANDS_OVER = 2  # its traffic goes to its `sibling`: the router chose a route in another area

LARGEST_SIZE = 32  # the best plan is kept for each number of changes up to this
REFUSED = LARGEST_SIZE + 1  # the slot of the best plan that the guard's layers refuse
EFFECTS = 40  # the links on which a remembered move's effect is kept


def _record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


# Positions are unsigned, which spares every lookup the test for a negative index.
LINK = _record(
    tail="u4",
    head="u4",
    twin="i8",  # the next in the ring of links that change together, which may be only this one
    is_tied="?",  # to more than its own other direction
    lowest="i8",
    highest="i8",
    before_trial="i8",  # its metric, if it is in the ring on trial
    tunable="?",
    present="i8",  # the metric that the network has now
    delay="f8",
    # A link that is in several areas has a copy in each further one.
    original="u4",  # where its load counts
    copy="i8",  # the next copy whose metric follows this one's, or -1
    first_part="u4",  # the `range_parts` whose distances its metric can change
    end_part="u4",
)
# An area range costs what its farthest part does (RFC 2328 section 12.4.3).
RANGE_PART = _record(link="u4", destination="u4", node="u4", added="i8", is_last="?")
ARC = _record(node="u4", link="u4", transit="?", is_lan="?")  # a link, and its far end
NODE = _record(
    first_out="u4",
    end_out="u4",
    first_in="u4",
    end_in="u4",
    max_paths="i8",  # traffic takes only so many of its next hops, the first in the order of arcs
    sibling="u4",  # the same router in its next area, or else this node
    is_lan="?",
    transit="?",
    # Working space for one row, left clean for the next.
    dirty="?",  # its next hops may change
    queued="?",
    lost="i4",  # next hops that lead over a raised link
    shift="i8",  # new distance less old
    surplus="f8",  # traffic gained or lost, and not yet passed on
)
CELL = _record(
    distance="i8",
    flow="f8",  # all that starts at or passes through the node
    hop="u4",  # a link to a next hop: the only one if `fanout` is 1
    fanout="u2",
    saved="?",  # the journal holds its old value
    role="u1",
)
JOURNAL = _record(row="i8", node="u4", distance="i8", flow="f8", hop="u4", fanout="u2")
TALLY = _record(
    journaled="i8",
    derived="i8",  # entries in `old_metrics`
    rows="i8",  # that the move on trial has disturbed
    dirty="i8",
    shifted="i8",
    waiting="i8",
    ties="i8",  # cells of layer 0 in which a router has several next hops
    work="i8",  # roughly, cells visited: a clock that is the same on every machine
    dust="f8",  # traffic so small that it can only be rounding error
    ceiling="f8",  # the utilization at which rerouting gives up
    overflowed="?",
)
HOP = _record(tail="u4", head="u4", link="u4", share="f8")
LAYER = _record(
    guards="?",
    strain="f8",  # its term of the cost; for the guard, how far its links are over the limit
    value="f8",  # its peak utilization or its loss
    rough_loss="f8",
    stranded="f8",  # the share of its traffic that has no path
    offered="f8",
)
MEMO = _record(
    link="i8",
    size="i8",
    old="i8",
    new="i8",
    forecast="f8",
    forecast_at="i8",  # the value of `commits` for which the forecast holds
    links=("u4", EFFECTS),
    shifts=("f4", EFFECTS),  # in utilization
)
CONTROL = _record(
    # Set by the caller.
    aim="i8",
    power="i8",
    scale="f8",  # the utilization whose strain is 1
    ceiling="f8",  # no link may go above this
    temperature="f8",
    price="f8",  # the cost of one change
    failure_limit="f8",
    penalty="f8",  # the cost of a link at twice that limit
    budget="i8",  # the most changes
    blind="f8",  # the share of moves that are random steps, and again of those that are reverts
    sample="i8",  # the disturbed rows that are enough to give a move up; 0 for never
    single_path="?",
    prioritized="?",
    random="u8",
    # The plan as it stands.
    cost="f8",
    value="f8",  # its harm, in the worst layer
    excess="f8",  # the strain of the guard's layers
    changes="i8",
    ties="i8",
    heat_is_stale="?",
    moves="i8",
    commits="i8",
    # The move on trial.
    trial_link="i8",
    trial_changes="i8",
    trial_cost="f8",
    trial_value="f8",
    trial_excess="f8",
)


class Routing(NamedTuple):
    """Shortest paths and loads, kept up to date as metrics change."""

    links: Records
    nodes: Records
    arcs: Records
    per_capacity: Floats  # 1 / capacity
    targets: Ints  # the destinations of each layer's rows
    turns: Ints  # positions in `targets`, so ordered that the first few are a fair sample
    cells: Records  # [layer * len(targets) + destination, node]
    metrics: Ints  # [layer, link]
    load: Floats  # [layer, link]
    journal: Records  # the cells that the move on trial has overwritten
    range_parts: Records
    old_metrics: Ints  # layer, link and metric, of copies and ranges that the move on trial changed
    lists: Records  # [DIRTY | SHIFTED | WAITING, position]: nodes
    heap: Ints
    tally: Records  # one element


DIRTY, SHIFTED, WAITING = range(3)


class Fluid(NamedTuple):
    """What it takes to follow traffic hop by hop, for RED loss and for delay."""

    demand: Floats  # [row, source]; no rows unless the objective is delivery
    worth: Floats  # the same times priority, as a share of the layer's total
    thresholds: Floats
    background: Floats  # as a utilization
    survival: Floats  # [layer, link], at the last fixed point
    slowest: Floats  # [destination, source]: the most delay allowed; no rows without a limit
    hops: Records
    row_end: Ints  # where each destination's `hops` end
    per_node: Floats
    per_link: Floats  # [2, link]


class Parts(NamedTuple):
    """The addresses of the compiled functions of these names, or 0 for any that is not needed."""

    set_metric: int = 0
    attempt: int = 0
    conclude: int = 0
    reprice: int = 0
    record_best: int = 0
    pick_hot: int = 0
    propose: int = 0
    anneal: int = 0
    add_best: int = 0
    rework: int = 0
    settled_loss: int = 0
    is_too_slow: int = 0


class Search(NamedTuple):
    parts: Parts
    routing: Routing
    fluid: Fluid
    control: Records  # one element
    layers: Records  # as the plan stands
    trial_layers: Records  # with the move on trial
    kept_load: Floats  # [layer, link], without the move on trial
    rerouted: Bools  # the layers that the move on trial has reached
    emphasis: Floats  # by link, a factor of 1 or more on its utilization
    heat: Floats  # cumulative weights over layers and links, for drawing a link to relieve
    memos: Records  # [hot link, slot]: moves that were tried, and what they did
    fallback: Ints  # the metrics to which a failed rework returns
    best_value: Floats  # by number of changes; `LARGEST_SIZE` stands for all larger plans too
    best_metrics: Ints
