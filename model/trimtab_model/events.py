"""Changes to a running network."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum

from trimtab_model.errors import InputError
from trimtab_model.network import Network

_UNNAMED = "unnamed"


class EventKind(StrEnum):
    LINK_DOWN = "link_down"
    LINK_UP = "link_up"
    ROUTER_DOWN = "router_down"
    ROUTER_UP = "router_up"
    METRIC_CHANGE = "metric_change"
    MEMBER_DOWN = "member_down"
    MEMBER_UP = "member_up"

    @property
    def concerns_member(self) -> bool:
        return self in (EventKind.MEMBER_DOWN, EventKind.MEMBER_UP)

    @property
    def concerns_router(self) -> bool:
        return self in (EventKind.ROUTER_DOWN, EventKind.ROUTER_UP)


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """Down and up affect both directions of a circuit, and a metric change only one.

    `source` and `target` mean every parallel link between the two; `link` means one.
    """

    time: datetime
    kind: EventKind
    source: str = ""
    target: str = ""
    link: str = ""
    router: str = ""
    metric: int | None = None
    member: str = ""  # of a bundle. Events that name none are all about the same one

    def __post_init__(self) -> None:
        if self.kind.concerns_router:
            if not self.router:
                raise InputError(f"{self.kind} needs a router")
        elif not self.link and not (self.source and self.target):
            raise InputError(f"{self.kind} needs a link, or a source and a target")
        if self.kind is EventKind.METRIC_CHANGE and self.metric is None:
            raise InputError("metric_change needs a metric")

    def affected(self, network: Network) -> tuple[int, ...]:
        """The positions of the routers or links that it sets. Raises if it does not fit."""
        if self.kind.concerns_router:
            return (network.find_router(self.router),)
        if self.link:
            named: tuple[int, ...] = (network.find_link(self.link),)
        else:
            named = network.links_between(self.source, self.target)
        if self.kind.concerns_member:
            return network.bundle_of(network.one_bundle(named))
        if self.kind is not EventKind.METRIC_CHANGE:
            return tuple(link for index in named for link in network.circuit_of(index))
        if network.links[named[0]].metric == 0:
            raise InputError("the metric out of a LAN is always 0")
        if not 1 <= (self.metric or 0) <= network.protocol.max_metric:
            limit = network.protocol.max_metric
            raise InputError(f"metric {self.metric} is outside 1 to {limit} ({network.protocol})")
        return named


def apply_events(network: Network, events: Iterable[Event]) -> Network:
    """The network after these events, taken in the order given."""
    routers, links = list(network.routers), list(network.links)
    for event in events:
        for index in event.affected(network):
            if event.kind.concerns_router:
                routers[index] = replace(routers[index], up=event.kind is EventKind.ROUTER_UP)
            elif event.kind is EventKind.METRIC_CHANGE:
                links[index] = replace(links[index], metric=event.metric or 0)
            elif event.kind.concerns_member:
                is_up = event.kind is EventKind.MEMBER_UP
                links[index] = links[index].with_member(event.member or _UNNAMED, up=is_up)
            else:
                links[index] = replace(links[index], up=event.kind is EventKind.LINK_UP)
    return replace(network, routers=tuple(routers), links=tuple(links))
