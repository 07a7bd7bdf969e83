"""Which tunnels exist already, by the topology or by the configuration."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from trimtab.advisors.weights.progress import progress_of
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab.v1.tunnels_pb2 import TunnelPlan
from trimtab_model import InputError, Link, MetricChange, Network

_TUNNEL_INTERFACE = re.compile(r"(tunnel(-ip|-te)?|tun?|gre|gr-|wg)\s?\d", re.IGNORECASE)


@dataclass(frozen=True)
class TunnelLinks:
    network: Network  # with a link for each tunnel that only the configuration knows
    gateway: str
    ids: frozenset[str]
    outside_igp: frozenset[str]  # those that only the configuration knows

    def link_of(self, tunnel: TunnelPlan.Tunnel) -> str | None:
        """The id of a new link that is this planned tunnel, whatever it is called."""
        wanted = (tunnel.router, self.gateway, tunnel.metric, True)
        return next(
            (
                link.id
                for link in self.network.links
                if (link.source, link.target, link.metric, link.up) == wanted
                and link.id not in tunnel.beside
            ),
            None,
        )

    def unbuilt(self, plan: TunnelPlan) -> list[TunnelPlan.Tunnel]:
        return [tunnel for tunnel in plan.tunnels if self.link_of(tunnel) is None]

    def remaining(self, item: Recommendation) -> tuple[list[TunnelPlan.Tunnel], list[MetricChange]]:
        """The parts of a plan that the network does not show yet."""
        return self.unbuilt(item.tunnels), list(progress_of(item, self.network).remaining)


def tunnel_links(network: Network, gateway: str, installed: Mapping[str, int | str]) -> TunnelLinks:
    """Find the tunnels to the gateway: links named like one, and those in `installed`."""
    gateway = _name(network, gateway, "gateway")
    found = [link for link in network.links if link.target == gateway and _is_named_tunnel(link)]
    shown, added = {link.source for link in found}, []
    for router, known_by in installed.items():
        router = _name(network, router, "installed")
        if isinstance(known_by, str):
            link = network.links[network.find_link(known_by)]
            if (link.source, link.target) != (router, gateway):
                raise InputError(
                    f"installed: link {link.id!r} is not from {router!r} to the gateway"
                )
            found.append(link)
        elif router not in shown:
            name, area = f"tunnel:{router}", network.home_area(gateway)
            added.append(
                Link(
                    id=name, source=router, target=gateway, metric=known_by, circuit=name, area=area
                )
            )
    if added:
        network = replace(network, links=(*network.links, *added))
    unseen = frozenset(link.id for link in added)
    return TunnelLinks(network, gateway, unseen.union(link.id for link in found), unseen)


def _is_named_tunnel(link: Link) -> bool:
    # An id such as "Tunnelton>gw" is made of router names, and says nothing.
    by_id = link.id.casefold().startswith("tunnel") and not link.id.startswith(link.source + ">")
    return by_id or bool(_TUNNEL_INTERFACE.match(link.interface))


def _name(network: Network, router: str, key: str) -> str:
    try:
        return network.routers[network.find_router(router)].name
    except InputError as error:
        raise InputError(f"{key}: {error.cause}") from None
