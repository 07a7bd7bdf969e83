"""One search as flat arrays.

A topology is the network intact (0) or after one failure. A layer is one matrix on one topology,
and a cell is one link in one layer. Each policy has a slot, and others' shortcuts have the first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trimtab_model.graph import Bools, Floats, Graph, Ints
from trimtab_model.jit import inline_step
from trimtab_model.routing.kernels import Records

Shorts = NDArray[np.int32]

NONE = -1
TAKEN = -2  # in place of the slot of a pair that another's ingress policy serves
PARTS = 16  # what the weights of a policy's lists add up to

# A policy is a small table. Its first line has these columns, and no headend if the slot is free.
HEADEND, ENDPOINT, IS_SHORTCUT = range(3)
# Each further line is a list: its weight, its waypoints, and `NONE`. Links number after nodes.
WEIGHT = 0


def _record(**fields: str) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


# A way to one neighbour. `onward` is the link out of a LAN. A shortcut's `link` is `~slot`.
HOP = _record(share="f8", link="i4", onward="i4", sender="i4", neighbour="i4")
SHARE = _record(share="f8", link="i4")
UNDO = _record(old="f8", layer="i4", place="i4")
NODE = _record(
    waiting="f8",  # traffic that has yet to be passed on
    value="f8",  # for any pass over one row
    seen="i8",  # the last exploration that came here
    cursor="i4",
    is_queued="?",
    is_clear="?",  # some path goes on from here without meeting an endpoint
)
LINK = _record(
    marked="i8",  # the last marking in which the IGP's own path had it
    priced="i8",  # the last in which these prices were set
    half="f8",  # for half of a list's traffic
    full="f8",
)
CONTROL = _record(
    # What the caller sets.
    sharpness="f8",  # how much more a fuller link counts
    temperature="f8",  # in relative utilization, as all energies are
    price="f8",  # of one policy
    goal="f8",  # a peak at which to stop
    most_policies="i8",
    most_lists="i8",
    shortcuts="?",
    checks_catching="?",
    random="u8",
    dust="f8",  # a rate that is only rounding
    # The plan as it stands.
    count="i8",
    reference="f8",  # the utilization whose strain is 1
    strain="f8",
    excess="f8",
    peak="f8",
    best_peak="f8",
    best_count="i8",
    moves="i8",
    # The move in hand.
    toll="f8",
    portion="f8",
    touched="i8",
    logged="i8",
    diverted="i8",
    explorations="i8",
    markings="i8",
    cached="i8",
    kept="i8",  # the part of `legs` that outlives a purge
)


class Routes(NamedTuple):
    """The IGP's next hops. A router's are after those of every router that it sends to."""

    hops: Records  # with room at the end for one headend's, shortcuts included
    spare: int  # where that room starts
    start: Ints  # [topology, row] and one more: its first hop
    span: Shorts  # [topology, row, node, 2]: the node's first hop and their end
    exit: Shorts  # [topology, node, row]: the one router at which all paths end
    distance: Ints  # [topology, node, row]; all 0 where distances do not add up, as across areas
    metrics: Ints  # [topology, link]
    row_to: Ints  # by node
    legs: Records  # runs of each link's share of a unit of traffic, each ended by `NONE`
    leg_at: Shorts  # [topology, row, source], filled on demand
    fixed_at: Ints  # [topology, slot]: the run of another's shortcut
    copies: Ints  # by slot of another's: how many tunnels join that pair


class Rules(NamedTuple):
    depth: Ints  # by node: the most segments in its lists, or 0 if it can be no headend
    has_sid: Bools
    is_strict: Bools
    can_cross: Bools  # by link: it can be a segment
    is_frozen: Bools
    loose_legs: Ints  # [leg, 2]: the ends of others' legs that a shortcut could catch
    delay: Floats  # by link
    slowest: Floats  # [row, source] by the IGP
    fixed_delay: Floats  # by slot of another's
    limited_rows: Ints
    allowed_delay: Floats  # [position in `limited_rows`, source]


class Scratch(NamedTuple):
    nodes: Records
    heap: Ints
    stack: Ints
    found: Ints  # the shortcuts that an exploration met
    footprint: Records
    diverted: Ints  # slots whose lists have yet to get a change of rate
    diversion: Floats  # that change, by slot
    is_diverted: Bools
    links: Records
    prices: Ints
    distance: Ints
    stops: Ints  # candidates for waypoints, in order
    via: Ints  # by stop: a link that leads to it
    cost: Floats  # [stop, segments so far]
    came: Ints  # [stop, segments so far, 2]: the stop before, and the segment from it
    # What undoes the move in hand.
    log: Records
    touched: Ints
    is_touched: Bools
    old_load: Floats
    old_policy: Shorts
    old_active: Bools


class Parts(NamedTuple):
    """The addresses of the steps that are compiled each on its own."""

    explore: int = 0
    next_hops: int = 0
    leg: int = 0
    trace: int = 0
    load_lists: int = 0
    pass_on: int = 0
    flush: int = 0
    load_diverted: int = 0
    switch: int = 0
    open_policy: int = 0
    lay: int = 0
    remove: int = 0
    begin: int = 0
    undo: int = 0
    energy: int = 0
    take_stock: int = 0
    keep: int = 0
    is_allowed: int = 0
    reroute: int = 0
    balance: int = 0
    shift_weight: int = 0
    propose_move: int = 0


class Search(NamedTuple):
    parts: Parts
    control: Records
    graph: Graph
    routes: Routes
    rules: Rules
    scratch: Scratch
    topology: Ints  # by layer
    demand: Floats  # [layer, node, row]
    carried: Floats  # [layer, place]: what each node sends on in each row, then each slot's rate
    # By cell.
    load: Floats
    scale: Floats  # from load to the utilization that is to fall; 0 after a failure
    ceiling: Floats  # a load that it must not exceed
    strain: Floats
    per_capacity: Floats  # by link
    # By slot.
    policies: Shorts
    active: Bools  # [layer, slot]: it has a valid list
    worth: Floats  # what its removal cost when last tried
    position: Ints  # in the roster
    roster: Ints  # own slots, those in use first
    slot_of: Shorts  # [headend, endpoint]
    shortcuts_at: Ints  # by node
    best: Shorts  # the policies of the best plan


@inline_step
def uniform(search: Search) -> float:
    """From 0 to just under 1, by Marsaglia's xorshift."""
    control = search.control[0]
    control.random ^= control.random << np.uint64(13)
    control.random ^= control.random >> np.uint64(7)
    control.random ^= control.random << np.uint64(17)
    return float(control.random >> np.uint64(11)) * 2.0**-53


@inline_step
def below(search: Search, count: int) -> int:
    return int(uniform(search) * count)


@inline_step
def rate_place(search: Search, slot: int) -> int:
    return int(search.demand.shape[1] * search.demand.shape[2] + slot)


@inline_step
def segment_end(search: Search, segment: int, endpoint: int) -> int:
    """The router that a segment leads to. The `NONE` that ends a list stands for the endpoint."""
    nodes = len(search.graph.is_lan)
    if segment >= nodes:
        return int(search.graph.head[segment - nodes])
    return endpoint if segment == NONE else segment


@inline_step
def copy_policy(source: Shorts, target: Shorts, first_line: int) -> None:
    for line in range(first_line, source.shape[0]):
        for column in range(source.shape[1]):
            target[line, column] = source[line, column]
