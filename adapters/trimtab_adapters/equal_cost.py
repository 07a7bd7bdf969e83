"""The note for routers that use one of their equal-cost paths unless they are told otherwise."""

import heapq
from collections import defaultdict
from dataclasses import replace
from itertools import islice

from trimtab_adapters.lsdb.assembly.build import examples
from trimtab_adapters.router_config.names import Vendor, vendor_named
from trimtab_model import Link, Network

# What turns the split on.
_SETTINGS = {
    Vendor.JUNOS: "a `load-balance per-packet` policy on Junos",
    Vendor.SR_OS: "`ecmp` on SR OS",
    Vendor.SR_OS_CLASSIC: "`ecmp` on SR OS",
}
_OPENING = "an even split over equal-cost paths is assumed"
_SEARCHES = 20  # with more routers than these to try, some tie is taken for granted


def with_split_note(network: Network) -> Network:
    """In place of any earlier one, since a table may have stated the limits by now."""
    printed_by = (process.vendor for process in network.igp.processes)
    usual = next(filter(None, map(vendor_named, printed_by)), None)
    others = tuple(warning for warning in network.warnings if not warning.startswith(_OPENING))
    warnings = (*others, *split_notes(network, usual))
    return network if warnings == network.warnings else replace(network, warnings=warnings)


def has_split_note(network: Network) -> bool:
    return any(warning.startswith(_OPENING) for warning in network.warnings)


def split_notes(network: Network, usual: Vendor | None) -> list[str]:
    """`usual` is the vendor of routers that have none of their own."""
    settings = {
        router.name: _SETTINGS[vendor]
        for router in network.routers
        if not router.is_lan and not router.max_paths
        if (vendor := vendor_named(router.vendor) if router.vendor else usual) in _SETTINGS
    }
    if not settings:
        return []
    leaving: dict[str, list[Link]] = defaultdict(list)
    for link in network.links:
        leaving[link.source].append(link)
    tied = [name for name in islice(settings, _SEARCHES) if _has_a_tie(name, leaving)]
    if not tied and len(settings) <= _SEARCHES:
        return []
    needed = " or ".join(sorted({settings[name] for name in tied or settings}))
    return [
        f"{_OPENING} ({examples(tied or settings)}), but without {needed} a router uses only one. "
        "State max_paths in a routers table: 1, or the ECMP limit that is configured"
    ]


def _has_a_tie(router: str, leaving: dict[str, list[Link]]) -> bool:
    """Whether two of its links start shortest paths to one node, whatever the areas."""
    waiting = sorted((link.metric, link.target, link.id) for link in leaving[router])
    settled = {router: (0, "")}
    while waiting:
        cost, node, first = heapq.heappop(waiting)
        if node not in settled:
            settled[node] = cost, first
            for link in leaving[node]:
                heapq.heappush(waiting, (cost + link.metric, link.target, first))
        elif settled[node][0] == cost and settled[node][1] != first:
            return True
    return False
