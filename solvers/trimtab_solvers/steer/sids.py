"""What routers can put in a segment list, and which labels a shortcut can catch."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from trimtab_model import Network, Policy
from trimtab_model.graph import Bools, Ints
from trimtab_model.routing import policy_states
from trimtab_solvers.steer.problem import SteerOptions


@dataclass(frozen=True, eq=False)
class Sids:
    depth: Ints  # by node: the most segments in its lists, or 0 if it can be no headend
    has_sid: Bools
    is_strict: Bools
    can_cross: Bools  # by link
    reads_labels: Bools  # by node
    are_assumed: bool  # the topology gives none


def sids_in(network: Network, options: SteerOptions) -> Sids:
    routers, graph, most = network.routers, network.graph, options.max_segments
    is_strict = np.array([router.strict_sid_index is not None for router in routers], np.bool_)
    has_sid = is_strict | np.array([router.sid_index is not None for router in routers], np.bool_)
    can_cross = np.array([link.adjacency_sid is not None for link in network.links], np.bool_)
    if are_assumed := not (has_sid.any() or can_cross.any()):
        has_sid, can_cross = ~graph.is_lan, ~can_cross
        is_strict = has_sid & options.assume_strict_sids
    pushes = has_sid | np.array([bool(router.label_block) for router in routers], np.bool_)
    depth = [most if r.stack_depth is None else min(most, r.stack_depth) for r in routers]
    for name in options.barred_headends:
        depth[network.find_router(name)] = 0
    # A table of policies could not tell such a link from the router of the same name.
    can_cross &= np.array([link.id not in network.router_index for link in network.links], np.bool_)
    can_cross &= ~(graph.is_lan[graph.tail] | graph.is_lan[graph.head])
    return Sids(
        np.array(depth, np.int64) * pushes, has_sid, is_strict, can_cross, pushes, are_assumed
    )


def passing_unlabelled(planned: Network, policies: Collection[Policy], sids: Sids) -> list[Policy]:
    """Those that pass through a router without segment routing."""
    links = np.flatnonzero(~(sids.reads_labels | planned.graph.is_lan)[planned.graph.head])
    states = policy_states(planned, crossing=links.tolist()) if len(links) and policies else ()
    passing = {state.tunnel for state in states}
    return [policy for policy in policies if policy in passing]


def legs_of(network: Network, policy: Policy) -> Iterator[tuple[int, int]]:
    """The two ends of each stretch that follows a router's SID, in all of its lists."""
    nodes, links = network.label_index | network.router_index, network.link_index
    for each in (each for path in policy.paths for each in path.lists):
        at = nodes.get(policy.headend)
        for name, is_link in (*each.segments, (policy.endpoint, False)):
            if is_link:
                at = int(network.graph.head[links[name]]) if name in links else None
                continue
            before, at = at, nodes.get(name)
            if before is not None and at is not None and not network.graph.is_lan[at]:
                yield before, at
