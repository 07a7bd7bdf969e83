"""Interface counters as the daemon holds them: each beside the model that it was read under."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from trimtab.core import wire
from trimtab.v1.counters_pb2 import LinkCounter, LinkCounters
from trimtab.v1.simulation_pb2 import LinkLoad
from trimtab_model import Network


@dataclass(frozen=True, slots=True)
class Counter:
    measured_bps: float
    modelled_bps: float | None = None  # None if there was no traffic to route
    gap_bps: float = 0.0  # measured less modelled, or 0 where that is noise
    time: datetime | None = None  # a file may not say


Counters = Mapping[str, Counter]  # by link id


def background_of(counters: Counters) -> dict[str, float]:
    """A shortfall is never taken off a link: the traffic may be back at any moment."""
    return {link: counter.gap_bps for link, counter in counters.items() if counter.gap_bps > 0}


def utilizations(network: Network, counters: Counters) -> dict[int, float]:
    """By position, for links that are in service and have a capacity."""
    known = ((network.link_index.get(link), counter) for link, counter in counters.items())
    return {
        index: counter.measured_bps / capacity
        for index, counter in known
        if index is not None
        and (capacity := network.links[index].capacity_bps)
        and network.metrics[index] <= network.protocol.max_metric
    }


def add_measured(links: Iterable[LinkLoad], measured_bps: Mapping[str, float]) -> None:
    for link in links:
        if link.id in measured_bps:
            link.measured_bps = measured_bps[link.id]


def routes_alike(first: Network | None, second: Network | None) -> bool:
    """Whether counters that were read under one are also true of the other."""
    if first is None or second is None or first is second:
        return first is second
    return (
        first.link_index == second.link_index
        and np.array_equal(first.metrics, second.metrics)
        and np.array_equal(first.graph.transit, second.graph.transit)
        and first.tunnels == second.tunnels
    )


def counter_message(link: str, counter: Counter) -> LinkCounter:
    return LinkCounter(
        id=link,
        measured_bps=counter.measured_bps,
        modelled_bps=counter.modelled_bps,
        gap_bps=counter.gap_bps,
        time=wire.timestamp(counter.time),
    )


def encode(counters: Counters) -> bytes:
    links = (counter_message(link, counter) for link, counter in counters.items())
    return LinkCounters(links=links).SerializeToString()


def decode(data: bytes) -> Counters:
    return {
        link.id: Counter(
            link.measured_bps,
            link.modelled_bps if link.HasField("modelled_bps") else None,
            link.gap_bps,
            wire.time_in(link, "time"),
        )
        for link in LinkCounters.FromString(data).links
    }
