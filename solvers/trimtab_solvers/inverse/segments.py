"""The fewest segments that hold traffic to a wanted path, under the metrics as they are."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trimtab_model import Link, Network, Segment
from trimtab_model.routing import Routing


class Encoding(NamedTuple):
    """The better of two compares lower. A router's SID outlives a link's, and so is preferred."""

    labels: int
    adjacencies: int
    segments: tuple[Segment, ...]  # the waypoints before the endpoint

    @property
    def is_shortest_path(self) -> bool:
        return not self.segments


def shortest_list(network: Network, link_ids: Sequence[str]) -> Encoding | None:
    """None if SIDs are missing. In a network that shows none of a kind, all are taken to exist."""
    network = network.without_policies()
    path = [network.find_link(link_id) for link_id in link_ids]
    links, nodes = [network.links[index] for index in path], network.graph.head[path]
    ends = np.unique(nodes)
    routing = Routing.to_routers(network, ends)
    has_node_sids = any(router.sid_index is not None for router in network.routers)
    has_link_sids = any(_has_sid(link) for link in network.links)

    def is_followed(start: int, end: int) -> bool:
        sent = np.eye(1, len(network.routers), network.graph.tail[path[start]])[0]
        shares, _ = routing.trace(int(ends.searchsorted(nodes[end - 1])), sent)
        return bool(shares[path[start:end]].min() > 1 - 1e-9)

    if is_followed(0, len(path)):
        return Encoding(1, 0, ())
    # By how many of the path's links have been crossed. No segment ends at a LAN.
    best = {0: Encoding(0, 0, ())}

    def ways_to(end: int) -> Iterator[Encoding]:
        router = network.routers[nodes[end - 1]]
        there = (Segment(router.name),) * (end < len(path))
        if router.sid_index is not None or not has_node_sids:
            for start, (labels, adjacencies, segments) in best.items():
                if is_followed(start, end):
                    yield Encoding(labels + 1, adjacencies, segments + there)
        over_lan = links[end - 1].metric == 0
        start = end - 1 - over_lan
        if start in best and (_has_sid(links[start]) or not has_link_sids):
            labels, adjacencies, segments = best[start]
            crossing = (Segment(links[start].id, is_link=True), *there * over_lan)
            yield Encoding(labels + 1, adjacencies + 1, segments + crossing)

    for end, node in enumerate(nodes, 1):
        if not network.routers[node].is_lan and (ways := list(ways_to(end))):
            best[end] = min(ways)
    return best.get(len(path))


def _has_sid(link: Link) -> bool:
    return link.adjacency_sid is not None or bool(link.other_sids)
