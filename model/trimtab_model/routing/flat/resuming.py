"""Starting incremental SPF from a destination that is routed already."""

from trimtab_model.graph import Floats, Graph
from trimtab_model.jit import inline_step
from trimtab_model.routing.flat.incremental import Paths, _add
from trimtab_model.routing.forwarding import Forwarding


@inline_step
def take_up(
    graph: Graph, known: Forwarding, row: int, paths: Paths, flow: Floats, load: Floats
) -> None:
    """As `route_afresh`, from this row of a routing under the same metrics."""
    for node in range(len(paths.distance)):
        paths.distance[node], paths.fanout[node] = known.distance[row, node], 0
    for link in range(len(paths.share)):
        paths.share[link] = 0
    first, last = known.start[row], known.start[row + 1]
    for entry in range(last - 1, first - 1, -1):
        link = known.links[entry]
        head = graph.head[link]
        goes_on = graph.is_lan[head] and head != known.targets[row]
        paths.fanout[graph.tail[link]] += paths.fanout[head] if goes_on else 1
    for entry in range(first, last):
        link, share = known.links[entry], known.share[entry]
        paths.share[link] = share
        _add(flow, graph.head[link], flow, graph.tail[link], share)
        _add(load, link, flow, graph.tail[link], share)
