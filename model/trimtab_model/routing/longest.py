"""The longest of the paths that traffic takes, by any length of the links."""

import numpy as np

from trimtab_model.graph import Floats, Graph
from trimtab_model.jit import kernel
from trimtab_model.routing.forwarding import Forwarding


@kernel
def longest_paths(graph: Graph, forwarding: Forwarding, on_link: Floats) -> Floats:
    """As `[row, source]`. A link of infinite length makes every path over it infinite."""
    longest = np.zeros(forwarding.distance.shape)
    for row in range(len(longest)):
        sender = -1
        for entry in range(forwarding.start[row + 1] - 1, forwarding.start[row] - 1, -1):
            link = forwarding.links[entry]
            if graph.tail[link] != sender:  # a LAN may have a run of links for each of its routers
                sender = graph.tail[link]
                longest[row, sender] = 0
            through = longest[row, graph.head[link]] + on_link[link]
            longest[row, sender] = max(longest[row, sender], through)
    return longest
