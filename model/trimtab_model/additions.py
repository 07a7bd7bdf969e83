"""A network with circuits or capacity that it does not have yet."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import count

from trimtab_model.elements import Link
from trimtab_model.errors import InputError, unknown
from trimtab_model.network import Network


@dataclass(frozen=True, kw_only=True)
class NewCircuit:
    """A point-to-point circuit, alike in both directions."""

    source: str
    target: str
    metric: int
    capacity_bps: float | None = None
    area: str = ""  # may be left out if its routers have just one in common
    delay_ms: float | None = None
    srlgs: tuple[str, ...] = ()


def with_circuits(network: Network, circuits: Iterable[NewCircuit]) -> Network:
    """Each adds two links at the end, named `SOURCE>TARGET`, with `#2` or more if that is taken."""
    links, taken = list(network.links), set(network.link_index)
    for circuit in circuits:
        a, b = (_router(network, name) for name in (circuit.source, circuit.target))
        suffixes = (f"#{number}" if number > 1 else "" for number in count(1))
        suffix = next(s for s in suffixes if taken.isdisjoint((f"{a}>{b}{s}", f"{b}>{a}{s}")))
        forward = Link(
            id=f"{a}>{b}{suffix}",
            source=a,
            target=b,
            metric=circuit.metric,
            capacity_bps=circuit.capacity_bps,
            delay_ms=circuit.delay_ms,
            srlgs=circuit.srlgs,
            circuit=f"new {a}>{b}{suffix}",
            area=_area(network, a, b, circuit.area),
        )
        links += [forward, replace(forward, id=f"{b}>{a}{suffix}", source=b, target=a)]
        taken.update(link.id for link in links[-2:])
    return replace(network, links=tuple(links)) if len(links) > len(network.links) else network


def with_capacities(network: Network, capacities_bps: Mapping[int, float]) -> Network:
    """By the position of each link."""
    links = list(network.links)
    for index, capacity in capacities_bps.items():
        links[index] = replace(links[index], capacity_bps=capacity, capacity_assumed=False)
    return replace(network, links=tuple(links)) if capacities_bps else network


def _router(network: Network, name: str) -> str:
    router = network.routers[network.find_router(name)]
    if router.is_lan:
        raise InputError(f"a new link joins two routers, and {name!r} is a LAN")
    return router.name


def _area(network: Network, a: str, b: str, wanted: str) -> str:
    at_a, at_b = (
        {
            area
            for link in network.links
            if link.source == end
            for area in (network.area_of(link), *(area for area, _ in link.other_areas))
        }
        for end in (a, b)
    )
    if wanted in network.area_names:
        return wanted
    fitting = {area for area in at_a & at_b if not wanted or area.startswith(f"{wanted}/")}
    if len(fitting) == 1:
        return fitting.pop()
    if wanted:
        raise unknown("area", wanted, network.area_names)
    if len(network.area_names) <= 1:
        return "".join(network.area_names)
    choice = ", ".join(sorted(fitting or at_a | at_b, key=network.area_order))
    raise InputError(f"say which area the new link from {a!r} to {b!r} is in, such as {choice}")
