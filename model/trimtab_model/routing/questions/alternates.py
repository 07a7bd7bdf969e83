"""Which routers have no loop-free alternate (RFC 5286)."""

import numpy as np

from trimtab_model.graph import DOWN, Bools, Graph, Ints
from trimtab_model.jit import inline_kernel, kernel
from trimtab_model.network import Network
from trimtab_model.routing.forwarding import Forwarding

_NONE, _SEVERAL, _ANY_AREA = -1, -2, -1


def unprotected_links(network: Network, forwarding: Forwarding, arrives: Bools) -> Ints:
    """As `[row, router]`: its one link towards the target if it has no alternate, or else -1.

    A neighbour is an alternate if its own traffic arrives without coming back, and without
    crossing the same LAN. In one area those are inequalities 1 and 4 of the RFC. Across areas this
    also rules out the loops of its section 6.3. `forwarding` must be from every router.
    """
    drained = np.array([network.is_drained(link) for link in network.links], np.bool_)
    barred = drained | (network.metrics == DOWN)
    barred |= (network.reverse >= 0) & barred[network.reverse]  # section 3.5
    position = {name: number for number, name in enumerate(network.area_names)}
    areas = [_ANY_AREA if k.other_areas else position[network.area_of(k)] for k in network.links]
    return _unprotected(network.graph, forwarding, arrives, ~barred, np.array(areas, np.int64))


@kernel
def _unprotected(
    graph: Graph, forwarding: Forwarding, arrives: Bools, usable: Bools, area: Ints
) -> Ints:
    size = len(graph.is_lan)
    found = np.full(arrives.shape, _NONE)
    passed, primary = np.empty((size, size // 64 + 1), np.int64), np.empty(size, np.int64)
    for row in range(len(arrives)):
        _trace(graph, forwarding, row, passed, primary)
        for node in range(size):
            link = primary[node]
            if link < 0 or graph.is_lan[node] or not arrives[row, node]:
                continue
            protected = False
            for slot in range(graph.out_start[node], graph.out_start[node + 1]):
                other = graph.out_links[slot]
                same_area = area[other] == area[link] or min(area[other], area[link]) == _ANY_AREA
                if other != link and usable[other] and same_area and not protected:
                    protected = _protects(graph, other, link, arrives[row], usable, passed, primary)
            if not protected:
                found[row, node] = link
    return found


@kernel
def _trace(graph: Graph, forwarding: Forwarding, row: int, passed: Ints, primary: Ints) -> None:
    """Give each node the link that it sends on, and a bit for each node that its traffic passes."""
    primary[:], passed[:] = _NONE, 0
    for node in range(len(primary)):
        passed[node, node >> 6] = 1 << (node & 63)
    sender = -1
    for entry in range(forwarding.start[row + 1] - 1, forwarding.start[row] - 1, -1):
        link = forwarding.links[entry]
        if graph.tail[link] != sender:
            sender = graph.tail[link]
            primary[sender], passed[sender] = link, 0
            passed[sender, sender >> 6] = 1 << (sender & 63)
        elif primary[sender] != link:
            primary[sender] = _SEVERAL
        for word in range(passed.shape[1]):
            passed[sender, word] |= passed[graph.head[link], word]


@inline_kernel
def _protects(
    graph: Graph, other: int, link: int, arrives: Bools, usable: Bools, passed: Ints, primary: Ints
) -> bool:
    """Whether a router at the far end of `other`, or on its LAN, can stand in for `link`."""
    router, after, lan = graph.tail[link], graph.head[other], graph.head[link]
    avoided = lan if graph.is_lan[lan] else router
    first, end = (graph.out_start[after], graph.out_start[after + 1])
    for slot in range(first, end if graph.is_lan[after] else first + 1):
        last = graph.out_links[slot] if graph.is_lan[after] else other
        neighbour = graph.head[last]
        returns = passed[neighbour, router >> 6] >> (router & 63) & 1
        returns |= passed[neighbour, avoided >> 6] >> (avoided & 63) & 1
        willing = graph.transit[neighbour] or primary[neighbour] == _NONE
        if after != avoided and usable[last] and willing and arrives[neighbour] and not returns:
            return True
    return False
