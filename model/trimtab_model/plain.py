"""The one judgement of where shortest paths are the whole of routing, so that fast paths apply.

It stands beside the routing package since it must answer without loading the compiler.
"""

from collections.abc import Iterable

from trimtab_model.addresses import parse_block
from trimtab_model.igp import PrefixKind
from trimtab_model.network import Network


def is_plain(network: Network, targets: Iterable[str] | None = None) -> bool:
    """Whether traffic for each of these targets, or for any, takes all shortest paths to a node."""
    if network.policies or network.lsps:
        return False
    if targets is None:
        return network.is_flat and not (network.igp.prefixes or network.igp.exits)
    return network.is_flat and all(home_of(network, target) >= 0 for target in targets)


def home_of(network: Network, target: str) -> int:
    """The one router where all routes to the target end, or -1."""
    node = network.router_index.get(target, network.label_index.get(target))
    if node is not None:
        return node
    network.check_target(target)
    if target in network.igp.exit_index:
        return -1
    block = parse_block(target)
    _, prefixes = next(network.igp.table.matches(block), (block, []))
    if len(prefixes) != 1 or prefixes[0].kind is not PrefixKind.INTERNAL or prefixes[0].link:
        return -1
    node = network.router_index.get(prefixes[0].router, -1)
    return -1 if node < 0 or network.routers[node].is_lan else node
