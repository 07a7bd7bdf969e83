"""Routers that traffic names and the topology lacks."""

from collections.abc import Sequence
from dataclasses import replace

from trimtab_model import Network, Router, TrafficMatrix


def with_lost_routers(network: Network, series: Sequence[TrafficMatrix]) -> Network:
    """With those as failed routers, so that their traffic counts as unroutable."""
    sources = {name for traffic in series for name in traffic.source_names}
    named = {name for traffic in series for name in traffic.routers}
    unknown = named - network.router_index.keys() - network.label_index.keys()
    lost = sorted(name for name in unknown if name in sources or not network.is_target(name))
    if not lost:
        return network
    routers = (*network.routers, *(Router(name=name, up=False) for name in lost))
    return replace(network, routers=routers).with_warnings(
        f"traffic names {len(lost)} routers that the topology lacks, such as {lost[0]!r}; "
        "it counts as unroutable"
    )
